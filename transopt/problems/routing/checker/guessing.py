"""Who serves what, for a plan that does not say. It is part of the checker, which judges the guess like any other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from transopt.core.numeric import Array, Number, is_less
from transopt.problems.routing.checker.serving import Delivery, capacity_for, demand_of, pickup_of, trip_starts
from transopt.problems.routing.checker.timing import Moment
from transopt.problems.routing.statement.data import RoutingData


def first_passes(
    data: RoutingData, drivers: Sequence[int], nodes: Array, starts: Array, roads: Array, legs: Array
) -> list[Delivery]:
    """Each place is served by the first vehicle that passes in time and with room, or that may not pass it by."""
    is_stop = np.append(worth_serving(data), False)[nodes]
    is_required = np.zeros_like(is_stop) if data.is_required is None else np.append(data.is_required, False)[roads]
    trips, deliveries = trip_starts(data, nodes, starts), []
    clock = None if data.windows is None else _Clock(data, nodes, starts, legs)
    waiting: dict[tuple[bool, int], Number | None] = {}
    passes = np.flatnonzero(is_stop | is_required)
    fullest, picked = defaultdict[int, Number](int), defaultdict[int, Number](int)
    routes = np.searchsorted(starts, passes, "right") - 1
    for at, route, trip in zip(*(part.tolist() for part in (passes, routes, trips.searchsorted(passes))), strict=True):
        capacity = capacity_for(data, drivers[route])
        for job in [(True, int(roads[at]))] * bool(is_required[at]) + [(False, int(nodes[at]))] * bool(is_stop[at]):
            wanted, taken = waiting.setdefault(job, demand_of(data, *job)), pickup_of(data, *job)
            if wanted is None or (clock and not job[0] and data.revisit and not clock.suits(route, at)):
                continue
            if not (data.revisit and is_less(capacity, max(fullest[trip] + wanted, picked[trip] + taken))):
                amount, waiting[job] = wanted, None
            elif data.split and not job[0] and is_less(fullest[trip], capacity):
                amount = capacity - fullest[trip]
                waiting[job] = wanted - amount
            else:
                continue
            picked[trip] += taken
            fullest[trip] = max(fullest[trip] + amount, picked[trip])  # a delivery is on board from the trip's start
            deliveries.append(Delivery(at, *job, amount))
            if clock and not job[0]:
                clock.serve(route, at)
    return deliveries


def worth_serving(data: RoutingData) -> Array:
    if data.prizes is None or data.service is None or not data.revisit:
        return data.is_stop
    return np.asarray(data.must_visit | (data.is_stop & (data.prizes >= data.service)))


class _Clock:
    """Follows the routes in order."""

    def __init__(self, data: RoutingData, nodes: Array, starts: Array, legs: Array) -> None:
        self._data, self._nodes, self._starts, self._legs = data, nodes, starts, legs
        self._left: dict[int, tuple[int, Moment]] = {}

    def _arrival(self, route: int, at: int) -> Moment:
        start = int(self._starts[route])
        last, time = self._left.get(route, (start, Moment(self._data.window_at(self._nodes[start])[0])))
        return time.after(sum(self._legs[last + 1 : at + 1].tolist()))

    def suits(self, route: int, at: int) -> bool:
        """Not if it is too early and the route is back in time. A last chance is taken, to show how late it is."""
        data, stop, now = self._data, self._nodes[at], self._arrival(route, at)
        later = at + 1 + np.flatnonzero(self._nodes[at + 1 :] == stop)
        if now.is_late_for(data, stop):
            return not len(later) and bool(self._data.must_visit[stop])
        is_back = len(later) and later[0] < self._starts[route + 1]
        is_early = now.time < data.window_at(stop)[0]
        return not (is_early and is_back and not self._arrival(route, later[0]).is_late_for(data, stop))

    def serve(self, route: int, at: int) -> None:
        data, stop = self._data, self._nodes[at]
        stay = 0 if data.service is None else data.service[stop].item()
        self._left[route] = at, self._arrival(route, at).once_open(data, stop).after(stay)
