"""Another choice of who serves what, where the first passes break a rule. The checker judges it like any other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from transopt.core.numeric import Array, Number, is_less, whole
from transopt.problems.routing.checker.guessing import worth_serving
from transopt.problems.routing.checker.serving import (
    Delivery,
    capacity_for,
    demand_of,
    pickup_of,
    trip_starts,
    wrong_amounts,
)
from transopt.problems.routing.checker.shares import exact_shares
from transopt.problems.routing.checker.timing import Moment
from transopt.problems.routing.statement.data import RoutingData

_MOST_STEPS = 200_000
"""Calls looked at in the search, which takes about a second."""
_MOST_SHARES = 300


class Assigner:
    """Serving more never mends a route, which is what lets the search drop a choice for good."""

    def __init__(
        self, data: RoutingData, drivers: Sequence[int], nodes: Array, starts: Array, roads: Array, legs: Array
    ) -> None:
        self._data, self._drivers, self._nodes, self._roads = data, drivers, nodes, roads
        self._starts, places = starts.tolist(), np.arange(len(nodes))
        self._route = (starts.searchsorted(places, "right") - 1).tolist()
        self._trip = trip_starts(data, nodes, starts).searchsorted(places).tolist()
        self._steps = 0
        self._driven = [list(accumulate(legs[start:end].tolist())) for start, end in pairwise(self._starts)]

    def mended(self, first: list[Delivery]) -> list[Delivery]:
        """`first` if it keeps the rules, or if no choice that does is found."""
        if self._is_right(first):
            return first
        passes = self._passes()
        for find in (self._searched, self._shared)[: 1 + self._data.split]:
            if (found := find(passes)) is not None and self._is_right(found):
                return sorted(found, key=_in_order)
        return first

    def _is_right(self, deliveries: list[Delivery]) -> bool:
        by_route = defaultdict[int, list[Delivery]](list)
        for delivery in deliveries:
            by_route[self._route[delivery.at]].append(delivery)
        is_complete = next(wrong_amounts(self._data, self._nodes, self._roads, deliveries), None) is None
        return is_complete and all(map(self._fits, by_route.values()))

    def _fits(self, calls: list[Delivery]) -> bool:
        """Whether one route has the room and the time for them."""
        data, route = self._data, self._route[calls[0].at]
        start, driven, capacity = self._starts[route], self._driven[route], capacity_for(data, self._drivers[route])
        depot, length, trip, last = self._nodes[start], driven[-1], -1, start
        now = Moment(data.window_at(depot)[0])
        fullest: Number = 0
        picked: Number = 0
        self._steps += len(calls)
        for at, on_road, target, amount in sorted(calls, key=_in_order):
            if self._trip[at] != trip:
                trip, fullest, picked = self._trip[at], 0, 0
            picked += pickup_of(data, on_road, target)
            if is_less(capacity, fullest := max(fullest + amount, picked)):
                return False
            stay = 0 if on_road or data.service is None else data.service[target].item()
            length += stay
            if data.windows is not None and not on_road:
                now = now.after(driven[at - start] - driven[last - start]).once_open(data, target)
                if now.is_late_for(data, target):
                    return False
                now, last = now.after(stay), at
        return not (data.is_too_long(length) or now.after(driven[-1] - driven[last - start]).is_late_for(data, depot))

    def _passes(self) -> list[list[Delivery]]:
        """For each job, where it could be done. Those with the fewest choices come first, and then the largest."""
        data, passes = self._data, defaultdict[tuple[bool, int], list[Delivery]](list)
        for on_road, is_job, passed in (True, data.is_required, self._roads), (False, worth_serving(data), self._nodes):
            for at in () if is_job is None else np.flatnonzero(np.append(is_job, False)[passed]).tolist():
                job = on_road, int(passed[at])
                passes[job].append(Delivery(at, *job, demand_of(data, *job)))
        return sorted(passes.values(), key=lambda own: (len({self._trip[one.at] for one in own}), -own[0].amount))

    def _is_optional(self, choices: list[Delivery]) -> bool:
        is_optional = self._data.is_optional
        return is_optional is not None and not choices[0].on_road and bool(is_optional[choices[0].target])

    def _searched(self, passes: list[list[Delivery]]) -> list[Delivery] | None:
        """Each job in one piece. From a dead end it goes back to the last job on a route that is to blame."""
        jobs, by_route = [own for own in passes if not self._is_optional(own)], defaultdict[int, list[Delivery]](list)
        tried, blamed, routes = [0] * len(jobs), [set[int]() for _ in jobs], list[int]()
        last_step = self._steps + _MOST_STEPS + sum(map(len, jobs))
        while (depth := len(routes)) < len(jobs):
            if self._steps > last_step:
                return None
            if tried[depth] < len(jobs[depth]):
                call = jobs[depth][tried[depth]]
                tried[depth] += 1
                blamed[depth].add(route := self._route[call.at])
                if self._fits([*by_route[route], call]):
                    by_route[route].append(call)
                    routes.append(route)
                continue
            back = next((job for job in reversed(range(depth)) if routes[job] in blamed[depth]), None)
            if back is None:
                return None
            blamed[back] |= blamed[depth]
            self._steps += depth - back
            for job in range(depth, back, -1):
                tried[job], blamed[job] = 0, set()
                by_route[routes.pop()].pop()
        for own in filter(self._is_optional, passes):
            for call in own:
                if self._steps <= last_step and self._fits([*by_route[self._route[call.at]], call]):
                    by_route[self._route[call.at]].append(call)
                    break
        return [call for calls in by_route.values() for call in calls]

    def _shared(self, passes: list[list[Delivery]]) -> list[Delivery] | None:
        """The stops' demands are shared out over the room that the other jobs leave."""
        passes = [own for own in passes if not self._is_optional(own)]
        loads = [own for own in passes if own[0].amount and not own[0].on_road]
        calls = {(self._trip[call.at], call.target): call for own in loads for call in reversed(own)}
        if len(calls) > _MOST_SHARES:
            return None
        if (others := self._searched([own for own in passes if own[0].on_road or not own[0].amount])) is None:
            return None
        room = {
            trip: capacity_for(self._data, self._drivers[self._route[call.at]]) for (trip, _), call in calls.items()
        }
        for call in (call for call in others if self._trip[call.at] in room):
            room[self._trip[call.at]] = max(0, room[self._trip[call.at]] - call.amount)
        if np.inf in room.values():  # a vehicle that the fleet lacks
            return None
        shares = exact_shares(dict.fromkeys(calls, 0.0), room, {own[0].target: own[0].amount for own in loads})
        return others + [calls[key]._replace(amount=whole(share)) for key, share in shares.items() if share]


def _in_order(call: Delivery) -> tuple[int, bool]:
    return call.at, not call.on_road
