"""What a route uses up, in whole numbers that are rounded towards allowing more.

One of time, load and length is the clock, by which labels are ordered and at whose middle they meet. Where it can, an
arc carries half of what is done at either end, so that a problem without directions is its own mirror image.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from transopt.core.numeric import EPSILON, ROUNDING, Array, Number
from transopt.problems.routing.fleet.bounds import FleetOnGrid
from transopt.problems.routing.fleet.tasks import windows_of

_BITS = 50
_NEVER = 2**58
_LENIENT = 1 + 1.01 * ROUNDING
"""The checker lets a sum of floats pass a limit by its rounding."""


class TaskLegs(NamedTuple):
    """Each leads from one vertex to another, and may pass a place where the vehicle loads again."""

    tail: Array
    head: Array
    refills: Array
    length: Array
    work: Array
    """By vertex: its service, or its road."""

    @property
    def doubled(self) -> Array:
        return np.asarray(2 * self.length + self.work[self.tail] + self.work[self.head])


class Rules(NamedTuple):
    """The arrays are by vertex."""

    opens: Array
    closes: Array
    drop: Array
    take: Array
    horizon: int
    limit: int
    capacity: int
    carries: bool
    """Whether there are loads that the clock does not count."""


class Resources:
    def __init__(self, bounds: FleetOnGrid, visits: Array, *, may_refill: bool) -> None:
        self._bounds, self._may_refill, tasks = bounds, may_refill, bounds.tasks
        self._hours = windows_of(bounds.stated, tasks)[visits // 2]
        self._drop, self._take = (np.append(amounts[visits // 2], 0.0) for amounts in (tasks.demand, tasks.pickup))
        self._most_load = float(tasks.demand.sum() + tasks.pickup.sum())

    def along(self, legs: TaskLegs, depot: int, capacity: Number) -> tuple[Rules, Array, Array, Array]:
        """The rules, what each leg adds to the clock and to the length, and which legs can be in a route."""
        (tail, head, *_), size = legs, self._bounds.tasks.size
        nothing, unused = np.zeros(len(legs.work), np.int64), np.zeros(len(tail), np.int64)
        drop, take, room = self._loads(capacity) if capacity < self._most_load else (nothing, nothing, 0)
        is_possible = np.maximum(drop, take)[[tail, head]].max(axis=0, initial=0) <= room
        together = np.maximum(np.maximum(drop[tail] + drop[head], take[tail] + take[head]), take[tail] + drop[head])
        is_possible &= (together <= room) | (legs.refills > 0)

        allowed = 2 * self._bounds.lengths_allowed(math.inf)[0]
        has_limit = allowed < min(_NEVER, (size + 1.0) * legs.doubled.max(initial=0))
        length, limit = (legs.doubled, int(allowed)) if has_limit else (unused, 0)
        opens, closes = nothing, None
        if self._bounds.stated.windows is not None:
            clock, opens, closes = self._times(legs, depot)
            horizon = max(0, int(closes[-1]))
        elif room and not self._may_refill and (drop.any() or take.any()):
            amounts, is_all = drop if drop.sum() >= take.sum() else take, not (drop.any() and take.any())
            clock, horizon = amounts[tail] + amounts[head], 2 * room
            drop, take = (nothing, nothing) if is_all else (drop, take)
        elif has_limit:
            clock, horizon, length, limit, has_limit = length, limit, unused, 0, False
        else:
            clock, horizon = unused + 1, size + 1
        closes = nothing + horizon if closes is None else closes
        is_possible &= (np.maximum(opens[head], opens[tail] + clock) <= closes[head]) & (opens[tail] <= closes[tail])
        is_possible &= length <= limit
        if not has_limit and self._may_circle(clock, head, horizon):
            length, limit = unused + 1, size + 1
        rules = Rules(opens, closes, drop, take, horizon, limit, room, bool(drop.any() or take.any()))
        return rules, clock, length, is_possible

    def _may_circle(self, clock: Array, head: Array, horizon: int) -> bool:
        """Whether a route could go to and fro between two tasks for far longer than any real one."""
        least = np.full(len(self._drop), float(horizon))
        np.minimum.at(least, head, clock)
        return bool(np.sort(least[:-1])[:2].mean() * 20 * len(least) < horizon or not horizon)

    def _loads(self, capacity: Number) -> tuple[Array, Array, int]:
        shift = _BITS - 10 - math.frexp(capacity)[1]  # a thousand loads still add up
        with np.errstate(over="ignore"):
            drop, take = (np.minimum(np.ldexp(amounts, shift), 2.0**_BITS) for amounts in (self._drop, self._take))
        stated = self._bounds.stated
        given = (stated.demand, stated.road_demand, stated.pickup)
        is_whole = isinstance(capacity, int) and all(part is None or not (part % 1).any() for part in given)
        is_whole &= self._most_load <= 2**53 or all(part is None or part.dtype.kind == "i" for part in given)
        room = math.ldexp(capacity, shift) * (1 + 4 * EPSILON if is_whole else _LENIENT)
        return drop.astype(np.int64), take.astype(np.int64), int(room)

    def _times(self, legs: TaskLegs, depot: int) -> tuple[Array, Array, Array]:
        """From the start of one service to that of the next, and the windows, counted from when the depot opens."""
        (pace, windows), grid = self._bounds.stated.lenient_times, self._bounds.grid
        hours = np.vstack((self._hours, windows[depot]))
        with np.errstate(over="ignore"):
            opens = np.minimum(hours[:, 0] / float(grid.unit), 1e300) * (1 - 4 * EPSILON)
            closes = hours[:, 1] / float(grid.unit) * (1 + 4 * EPSILON)
        steps: Array = pace * (legs.length + legs.work[legs.tail]).astype(np.float64)
        longest, is_last = np.zeros(len(hours)), legs.head == len(hours) - 1
        np.maximum.at(longest, legs.tail, steps)
        # A vehicle that waits only where it must has finished by then.
        latest = min(opens.max() + longest.sum(), (closes[legs.tail] + steps)[is_last].max(initial=0))
        horizon = min(closes[-1], latest * (1 + ROUNDING))
        shift = _BITS - math.frexp(max(horizon, 1))[1]
        with np.errstate(over="ignore"):
            steps, opens, closes = (
                np.minimum(np.ldexp(times, shift), _NEVER).astype(np.int64)
                for times in (steps, opens, np.minimum(closes, horizon))
            )
        return steps, np.maximum(opens - opens[-1], 0), closes - opens[-1]
