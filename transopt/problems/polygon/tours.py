"""Shorten a path through a symmetric table of costs, by iterated local search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from transopt.core.budget import Budget
from transopt.core.kernels import helper, kernel
from transopt.core.numeric import Array

_NEIGHBOURS = 12
_KICKS_AT_A_TIME = 200


@helper
def _beside(tour: Array, place: Array, node: int, way: int) -> int:
    at = place[node] + way
    return tour[0 if at == len(tour) else at]  # type: ignore[no-any-return]


@helper
def _reconnect(tour: Array, place: Array, a: int, b: int, c: int, d: int) -> None:
    """Replace the legs a-b and c-d, which point the same way, with a-c and b-d."""
    size = len(tour)
    low, high = (place[b], place[c]) if _beside(tour, place, a, 1) == b else (place[a], place[d])
    span = (high - low + size) % size + 1
    if 2 * span > size:
        low, high, span = high + 1, low - 1, size - span
    for _ in range(span // 2):
        low, high = 0 if low == size else low, size - 1 if high < 0 else high
        tour[low], tour[high] = tour[high], tour[low]
        place[tour[low]], place[tour[high]] = low, high
        low, high = low + 1, high - 1


@helper
def _improve_at(cost: Array, near: Array, tour: Array, place: Array, a: int, least: float, touched: Array) -> float:
    """Make the first exchange of two or three legs, one of them at `a`, that saves more than `least`."""
    size = len(tour)
    for way in (1, -1):
        b = _beside(tour, place, a, way)
        for c in near[b]:
            opened = cost[a, b] - cost[b, c]
            if opened <= least or c == a or c == _beside(tour, place, b, way):
                continue
            reach = (place[c] - place[b]) * way % size
            for closes in (True, False):
                d = _beside(tour, place, c, -way if closes else way)
                gain = opened + cost[c, d]
                touched[0], touched[1], touched[2], touched[3], touched[4], touched[5] = a, b, c, d, a, a
                if closes and gain - cost[d, a] > least:
                    _reconnect(tour, place, a, b, d, c)
                    return gain - cost[d, a]  # type: ignore[no-any-return]
                for e in near[d]:
                    if gain - cost[d, e] <= least or e == c or a in (d, e):
                        continue
                    is_within = (place[e] - place[b]) * way % size < reach
                    # If c-d closes no tour, the third leg must open the loop from b to c.
                    if not (closes or is_within):
                        continue
                    f = _beside(tour, place, e, way if is_within else -way)
                    saving = gain - cost[d, e] + cost[e, f] - cost[f, a]
                    if saving > least and f != d:
                        if closes:
                            _reconnect(tour, place, a, b, d, c)
                            _reconnect(tour, place, a, d, f, e)
                        else:
                            _swap_stretches(tour, place, a, b, e, f, c, d)
                        touched[4], touched[5] = e, f
                        return saving  # type: ignore[no-any-return]
    return 0.0


@helper
def _swap_stretches(tour: Array, place: Array, a: int, b: int, c: int, d: int, e: int, f: int) -> None:
    """Turn a, b to c, d to e, f into a, d to e, b to c, f."""
    _reconnect(tour, place, a, b, e, f)
    _reconnect(tour, place, a, e, d, c)
    _reconnect(tour, place, e, c, b, f)


@kernel
def _search(cost: Array, near: Array, best: Array, kicks: Array, least: float) -> None:
    """Descend from `best`, then from each kick of it: the swap of two stretches, given by three positions."""
    size = len(best)
    tour, place = np.empty(size, np.int64), np.empty(size, np.int64)
    waiting, is_waiting, touched = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(6, np.int64)
    for at in range(size):
        tour[at], place[best[at]], waiting[at], is_waiting[at] = best[at], at, at, 1
    count, saved = size, 0.0
    for kick in range(len(kicks) + 1):
        while count:
            count -= 1
            is_waiting[waiting[count]] = 0
            saving = _improve_at(cost, near, tour, place, waiting[count], least, touched)
            saved += saving
            for at in range(6 if saving else 0):
                if not is_waiting[touched[at]]:
                    waiting[count], is_waiting[touched[at]] = touched[at], 1
                    count += 1
        for at in range(size):
            if saved >= 0:
                best[at] = tour[at]
            else:
                tour[at], place[best[at]] = best[at], at
        if kick < len(kicks):
            for at in range(6):
                touched[at] = node = tour[(kicks[kick, at // 2] + at % 2) % size]
                if not is_waiting[node]:
                    waiting[count], is_waiting[node] = node, 1
                    count += 1
            a, b, c, d, e, f = touched[0], touched[1], touched[2], touched[3], touched[4], touched[5]
            saved = cost[a, b] + cost[c, d] + cost[e, f] - cost[a, d] - cost[e, b] - cost[c, f]
            _swap_stretches(tour, place, a, b, c, d, e, f)


def path_cost(table: Array, order: Array) -> float:
    return float(table[order[:-1], order[1:]].sum())


def shorter_paths(
    table: Array, order: Array, closeness: Array, kicks: int, budget: Budget, *, from_first: bool
) -> Iterator[Array]:
    """The best order so far, after each batch of kicks. The legs tried are those lowest in `closeness`."""
    size, length = len(order), path_cost(table, order)
    if size < 4 or length == 0:
        return
    # One more node closes the path into a tour. No tour that is as short takes a leg at these prices.
    cost = np.pad(np.minimum(table, 4 * length), (0, 1))
    if from_first:
        cost[-1, :] = cost[:, -1] = 2 * length
        cost[-1, order[0]] = cost[order[0], -1] = 0
    ranked = np.argsort(closeness + np.diag(np.full(size, np.inf)), axis=1, kind="stable")
    near = np.column_stack((np.full(size, size), ranked[:, : min(_NEIGHBOURS, size - 1)]))
    near[near == np.arange(size)[:, None]] = size  # a stop with few allowed legs may have ranked itself
    near = np.vstack((near, np.resize(order, near.shape[1])))
    tour, rng = np.append(order, size), np.random.default_rng((budget.seed, kicks))
    search = _search.sized(100 * (kicks + size))
    for done in range(0, kicks, _KICKS_AT_A_TIME):
        if done and budget.expired:
            return
        batch = min(_KICKS_AT_A_TIME, kicks - done)
        # Stretches of every scale, since a whole wall may have to move.
        widths = np.exp(rng.uniform(0, np.log(size / 2), (batch, 3))).astype(np.int64)
        widths[:, 0] = rng.integers(size + 1, size=batch)
        search(cost, near, tour, widths.cumsum(axis=1), 1e-12 * length)
        found = np.roll(tour, -int(tour.argmax()))[1:]
        yield found[::-1] if from_first and found[0] != order[0] else found
