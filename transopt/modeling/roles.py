"""The part that each variable plays in a planner's rules, to tell which of them the rules treat alike."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np

from transopt.contract.formulation import RoleInRules
from transopt.core.numeric import Array
from transopt.graph.connectivity import joining
from transopt.modeling.matrix import Matrix

_MOST_ROUNDS = 8


def roles_in(matrix: Matrix) -> list[RoleInRules]:
    """By column."""
    size, priced = len(matrix.cost), np.flatnonzero(matrix.cost)
    columns = np.append(matrix.column, priced)
    rows = size + np.append(matrix.row, np.full(len(priced), len(matrix.constraints)))  # the objective is one more
    groups, _ = joining(size + len(matrix.constraints) + 1, columns, rows, np.arange(len(rows)))
    limit = np.where(matrix.value > 0, matrix.row_lower[matrix.row], matrix.row_upper[matrix.row])
    is_wanted = matrix.cost < 0
    is_wanted[matrix.column[np.isfinite(limit)]] = True
    return list(map(RoleInRules, _kinds(matrix), groups.tolist(), is_wanted.tolist()))


def _kinds(matrix: Matrix) -> list[int]:
    """Columns differ if their rows do, and rows if their columns do. If that takes too long to settle, all differ."""
    columns = _numbered(zip(matrix.lower, matrix.upper, matrix.cost, matrix.is_integer, strict=True))
    rows = _numbered(zip(matrix.row_lower, matrix.row_upper, strict=True))
    for _ in range(_MOST_ROUNDS):
        rows = _refined(rows, matrix.row, columns, matrix.column, matrix.value)
        if (finer := _refined(columns, matrix.column, rows, matrix.row, matrix.value)) == columns:
            return columns
        columns = finer
    return list(range(len(columns)))


def _refined(kinds: list[int], own: Array, other_kinds: list[int], other: Array, values: Array) -> list[int]:
    entries: list[list[tuple[int, float]]] = [[] for _ in kinds]
    for at, across, value in zip(own.tolist(), other.tolist(), values.tolist(), strict=True):
        entries[at].append((other_kinds[across], value))
    return _numbered((kind, *sorted(listed)) for kind, listed in zip(kinds, entries, strict=True))


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
