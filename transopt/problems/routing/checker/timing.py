"""When the routes arrive and serve, if each leaves as early as it may and waits only where it must."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from transopt.contract.family import Violation
from transopt.core.numeric import Array, Number
from transopt.problems.routing.checker.serving import Delivery
from transopt.problems.routing.statement.data import RoutingData


class Timetable(NamedTuple):
    """Each has a time for every item of all routes' nodes in a row."""

    arrives: list[Number]
    begins: list[Number]
    """After any wait, which is only where a stop is served."""
    leaves: list[Number]


class Moment(NamedTuple):
    """A time in two parts, as a sum with a huge start would lose the digits of the rest."""

    since: Number
    """When the vehicle set out, or last stopped waiting."""
    spent: Number = 0

    @property
    def time(self) -> Number:
        return self.since + self.spent

    def after(self, span: Number) -> Moment:
        return Moment(self.since, self.spent + span)

    def once_open(self, data: RoutingData, stop: int) -> Moment:
        opens = data.window_at(stop)[0]
        return self if opens <= self.since or data.is_past(opens, *self) else Moment(opens)

    def is_late_for(self, data: RoutingData, place: int) -> bool:
        return data.is_past(data.window_at(place)[1], *self)


def timetable(data: RoutingData, nodes: Array, starts: Array, legs: Array, deliveries: list[Delivery]) -> Timetable:
    moments = list(_moments(data, nodes, starts, legs, deliveries))
    return Timetable(*([three[part].time for three in moments] for part in range(3)))


def _moments(
    data: RoutingData, nodes: Array, starts: Array, legs: Array, deliveries: list[Delivery]
) -> Iterator[tuple[Moment, Moment, Moment]]:
    """As in a `Timetable`."""
    calls = defaultdict[int, list[int]](list)
    for delivery in deliveries:
        if not delivery.on_road:
            calls[delivery.at].append(delivery.target)
    driven = legs.tolist()
    for start, end in pairwise(starts.tolist()):
        now = Moment(data.window_at(nodes[start])[0] if start < end and nodes[start] in data.depots else 0)
        for at in range(start, end):
            arrives = begins = now = now.after(driven[at])
            if at in calls:
                begins = now = now.once_open(data, nodes[at])
                if data.service is not None:
                    now = now.after(sum(data.service[calls[at]].tolist()))
            yield arrives, begins, now


def lateness(
    data: RoutingData, nodes: Array, starts: Array, legs: Array, deliveries: list[Delivery]
) -> Iterator[Violation]:
    if data.windows is None:
        return
    moments = list(_moments(data, nodes, starts, legs, deliveries))
    labels, show = data.network.labels, data.clock.in_full
    for at, on_road, stop, _ in deliveries:
        if not on_road and (begins := moments[at][1]).is_late_for(data, stop):
            route = int(starts.searchsorted(at, "right"))
            message = f"Route {route} reaches {labels[stop]!r} at {show(begins.time)}"
            yield Violation("late", f"{message}, and it closes at {show(data.window_at(stop)[1])}.")
    for route, (start, end) in enumerate(pairwise(starts.tolist()), 1):
        is_used = end - start > 1 and nodes[start] in data.depots
        if is_used and (finishes := moments[end - 1][2]).is_late_for(data, depot := nodes[start]):
            message = f"Route {route} finishes at {show(finishes.time)}, and its depot {labels[depot]!r}"
            yield Violation("late", f"{message} closes at {show(data.window_at(depot)[1])}.")
