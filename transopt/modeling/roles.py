"""The part that each variable plays in a planner's rules, to tell which of them the rules treat alike."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Set

import numpy as np

from transopt.contract.formulation import Owned, RoleInRules
from transopt.modeling.matrix import Matrix


def roles_in(matrix: Matrix, owned: Mapping[int, Owned], narrowed: Set[int]) -> dict[int, RoleInRules]:
    """By column, for those that are `owned`. None of them can be negative. The planner has set `narrowed` bounds.

    A row on one owner equals another's only if every other column in it is the very same, and a row on several owners
    equals no other. So two owners whose columns are of the same kinds can swap, with all else left as it is.
    """
    at = np.isin(matrix.row, matrix.row[np.isin(matrix.column, list(owned))]) & (matrix.value != 0)
    rows = defaultdict[int, dict[int, float]](dict)
    for row, column, value in zip(*(a[at].tolist() for a in (matrix.row, matrix.column, matrix.value)), strict=True):
        rows[row][column] = value
    shapes: dict[Hashable, int] = {}
    entries = {column: Counter[tuple[int, float]]() for column in owned}
    in_sums = {column for column in owned if matrix.cost[column] < 0}
    ruled, asked = set(narrowed), {column for column in owned if matrix.lower[column] > 0}
    for row, terms in rows.items():
        own = {column: value for column, value in terms.items() if column in owned}
        lower, upper = matrix.row_lower[row], matrix.row_upper[row]
        wanted = {column for column, value in own.items() if np.isfinite(lower if value > 0 else upper)}
        shape: Hashable = row
        if len({owned[column].owner for column in own}) > 1:
            in_sums |= wanted
        else:
            named = ((owned[column].quantity if column in own else column, value) for column, value in terms.items())
            shape = lower, upper, frozenset(named)
            ruled.update(own)
            if len(own) < len(terms) or not lower <= 0 <= upper:
                asked |= wanted
        number = shapes.setdefault(shape, len(shapes))
        for column, value in own.items():
            entries[column][number, value] += 1
    return {
        column: RoleInRules(
            (matrix.lower[column], matrix.upper[column], matrix.cost[column], frozenset(found.items())),
            has_own_rule=column in ruled,
            is_asked_for=column in asked,
            is_wanted_in_sum=column in in_sums,
        )
        for column, found in entries.items()
    }
