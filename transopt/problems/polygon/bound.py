"""Held and Karp's bound: a path is a spanning tree, and prices on the stops push a tree towards a path."""

from __future__ import annotations

import numpy as np

from transopt.core.budget import Budget
from transopt.core.kernels import kernel
from transopt.core.numeric import Array, is_less

_ROUNDING_SHARE = 1e-13
_MOST_ROUNDS = 300


@kernel
def _spanning_tree(table: Array, price: Array) -> tuple[Array, Array]:
    """Prim's algorithm. Returns the stops in the order that they join, and the stop that each joins."""
    size = len(price)
    joined, parent, reach = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for stop in range(size):
        joined[stop], parent[stop], reach[stop] = stop, 0, np.inf
    for count in range(1, size):
        last, nearest, least = joined[count - 1], count, np.inf
        for at in range(count, size):
            stop = joined[at]
            cost = table[last, stop] + price[last] + price[stop]
            if cost < reach[stop]:
                reach[stop], parent[stop] = cost, last
            if reach[stop] < least:
                nearest, least = at, reach[stop]
        joined[count], joined[nearest] = joined[nearest], joined[count]
    return joined, parent


class TreeBound:
    """A bound on every path through a symmetric table, from stop `first` or from any."""

    def __init__(self, table: Array, first: int | None) -> None:
        self._table, self._first = table, first
        self._price = np.zeros(len(table))
        self.value = 0.0

    def climb(self, upper: float, steps: tuple[float, float], budget: Budget) -> None:
        """Move the prices along a smoothed subgradient, in steps that shrink.

        `upper` is the cost of a known path. `steps` are the first and the last, as parts of its mean leg.
        """
        size = len(self._table)
        rounds = min(_MOST_ROUNDS, 8 * size)
        span = _spanning_tree.sized(rounds * size * size // 2)
        price, direction = self._price, np.zeros(size)
        for step in np.geomspace(*steps, rounds) * upper / size:
            joined, parent = span(self._table, price)
            children = joined[1:]
            ends = np.argsort(price)[:2] if self._first is None else [self._first, self._other_end(price)]
            excess = np.bincount(np.concatenate((children, parent[children], ends)), minlength=size) - 2
            length = float(self._table[children, parent[children]].sum())
            value = length + float(price @ excess) - _ROUNDING_SHARE * (length + float(np.abs(price).sum()))
            if value > self.value:
                self.value, self._price = value, price
            if not excess.any() or not is_less(value, upper) or budget.expired:
                break
            direction = 0.9 * direction + 0.1 * excess
            price = price + step * direction
        budget.record(bound=self.value)

    def closeness(self) -> Array:
        """How much dearer the best priced tree gets if it must hold each leg. Good paths use the low ones."""
        size = len(self._table)
        priced = self._table + self._price + self._price[:, None]
        joined, parent = _spanning_tree.sized(size * size // 2)(self._table, self._price)
        dearest = np.full((size, size), -np.inf)  # the dearest leg on the tree's way between two stops
        for count, stop in enumerate(joined.tolist()[1:], 1):
            earlier = joined[:count]
            row = np.maximum(dearest[parent[stop], earlier], priced[stop, parent[stop]])
            dearest[stop, earlier] = dearest[earlier, stop] = row
        return np.asarray(priced - dearest)

    def _other_end(self, price: Array) -> int:
        return int(np.where(np.arange(len(price)) == self._first, np.inf, price).argmin())
