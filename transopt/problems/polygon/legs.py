"""The planner's own leg costs and forbidden legs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from transopt.core.errors import InputError
from transopt.core.immutable import Immutable
from transopt.core.numeric import LARGEST, Array, amount, count

MAX_TABLE_VERTICES = 2_000


class OwnLegs(Immutable):
    """The legs that do not cost their length, sorted by tail and then head. A forbidden one costs infinity.

    Every leg is listed in both directions.
    """

    tails: Array
    heads: Array
    costs: Array
    costs_back: Array

    def __init__(self, costs: Any, forbidden: Any, same: Array) -> None:
        """`same` maps each of the caller's indices to the one that stands for its place."""
        size = len(same)
        priced = (
            _from_mapping(costs or {}, same)
            if costs is None or isinstance(costs, Mapping)
            else _from_table(costs, same)
        )
        keys, values = _without_repeats(*priced, size)
        if isinstance(forbidden, str | Mapping) or not isinstance(forbidden, Iterable | None):
            raise InputError(f"forbidden is {forbidden!r}. Give a list of pairs of vertex indices, as in [(0, 4)].")
        listed = () if forbidden is None else forbidden
        banned = np.array([_leg(pair, "forbidden", same) for pair in listed], np.int64).reshape(-1, 2)
        # The first entry for a leg counts: a ban, then its own cost, then that of the way back.
        keys = np.concatenate((banned @ [size, 1], banned @ [1, size], keys, keys % size * size + keys // size))
        keys, first = np.unique(keys, return_index=True)
        values = np.concatenate((np.full(2 * len(banned), np.inf), values, values))[first]
        tails, heads = np.divmod(keys, size)
        self._set(
            tails=tails, heads=heads, costs=values, costs_back=values[np.searchsorted(keys, heads * size + tails)]
        )

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def has_prices(self) -> bool:
        return bool(np.isfinite(self.costs).any())

    @property
    def is_symmetric(self) -> bool:
        return np.array_equal(self.costs, self.costs_back)


def vertex_index(value: object, what: str, size: int) -> int:
    if isinstance(value, int | np.integer) and not 0 <= value < size:
        raise InputError(f"{what} is {value}, which is out of range. Give a vertex index from 0 to {size - 1}.")
    index = count(value, what)
    return index if index < size else vertex_index(index, what, size)


def _leg(pair: Any, option: str, same: Array) -> tuple[int, int]:
    ends = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(ends) != 2:
        raise InputError(f"{option} has {pair!r}, which is not a leg. Give a pair of vertex indices, as in (0, 4).")
    tail, head = (int(same[vertex_index(end, f"An end of the leg {pair!r} in {option}", len(same))]) for end in ends)
    if tail == head:
        raise InputError(f"The leg {pair!r} in {option} begins and ends at the same place. Leave it out.")
    return tail, head


def _from_mapping(costs: Mapping[Any, Any], same: Array) -> tuple[Array, Array]:
    legs = np.array([_leg(pair, "costs", same) for pair in costs], np.int64).reshape(-1, 2)
    values = [
        cost if isinstance(cost, float) and cost == math.inf else amount(cost, f"The cost of the leg {pair!r}")
        for pair, cost in costs.items()
    ]
    return legs @ [len(same), 1], np.array(values, np.float64)


def _from_table(costs: Any, same: Array) -> tuple[Array, Array]:
    size = len(same)
    if size > MAX_TABLE_VERTICES:
        raise InputError(
            f"A table of costs is limited to {MAX_TABLE_VERTICES:,} vertices, and the polygon has {size:,}. "
            "Give a mapping with only the legs that do not cost their length."
        )
    if isinstance(costs, Sized) and len(costs) == size - 1 and same[-1] == same[0]:
        same = same[:-1]  # a repeated closing point needs no row
    try:
        table = np.asarray(costs)
    except ValueError:
        table = np.empty(0)
    if table.shape != (len(same), len(same)) or table.dtype.kind not in "iuf":
        raise InputError(
            f"costs is neither a mapping such as {{(0, 4): 12.5}} nor a table of {size} by {size} numbers. "
            "Give one of these."
        )
    tails, heads = np.nonzero(same[:, None] != same)
    values = table[tails, heads].astype(np.float64)
    for at in np.flatnonzero(~((values >= 0) & (values <= LARGEST) | (values == np.inf)))[:1]:
        amount(float(values[at]), f"costs[{tails[at]}][{heads[at]}]")
    return same[tails] * size + same[heads], values


def _without_repeats(keys: Array, values: Array, size: int) -> tuple[Array, Array]:
    distinct, first, group = np.unique(keys, return_index=True, return_inverse=True)
    for at in np.flatnonzero(values != values[first][group])[:1]:
        raise InputError(
            f"The leg {divmod(int(keys[at]), size)} has two costs, as one of its ends is a repeated point. "
            "Give both copies the same cost."
        )
    return distinct, values[first]
