"""The shortest ways from each job to the next, worked out afresh so that they share nothing with the algorithms."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from math import inf
from typing import Any, NamedTuple

import numpy as np

from transopt.core.numeric import Number, is_less
from transopt.problems.routing.checker.replay import Replay
from transopt.problems.routing.checker.serving import Delivery
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.twin.road_map import RoadMap
from transopt.problems.routing.twin.vehicles import Job

START, FINISH = -1, -2
_NOWHERE = -1


class Errand(NamedTuple):
    """One way to do a job: serving a stop, or driving a required road in one direction."""

    job: int
    tail: int
    head: int
    cost: Number


class Transfer(NamedTuple):
    """From one errand to the next. `None` is the route's start or its end."""

    before: Errand | None
    after: Errand | None
    via: int | None
    """Where it loads: at the depot that it starts from, or at a depot or a refill on its way."""
    way: Number

    @property
    def loads(self) -> bool:
        return self.via is not None

    @property
    def link(self) -> tuple[int, int]:
        return START if self.before is None else self.before.job, FINISH if self.after is None else self.after.job

    @property
    def cost(self) -> Number:
        return self.way + (0 if self.after is None else self.after.cost)


Link = tuple[int, int]
"""Two jobs by number, one served next after the other. Either may be START or FINISH."""
Choice = tuple[int, int, Transfer]
"""A vehicle, the depot that it starts from, and a transfer that it may make."""


def by_end(flow: Any) -> tuple[dict[int, list[Any]], dict[int, list[Any]]]:
    """A flow's variables on the links into each job, and on those out of it."""
    arriving, leaving = defaultdict(list), defaultdict(list)
    for (a, b), variable in flow.items():
        leaving[a].append(variable)
        arriving[b].append(variable)
    return arriving, leaving


class Transfers:
    def __init__(self, data: RoutingData, services: Mapping[Job, Number]) -> None:
        self.data, self.road_map = data, RoadMap(data)
        self.errands: dict[tuple[Job, int, int], Errand] = {}
        for number, (job, service) in enumerate(services.items()):
            ways = self.road_map.ways[job[1]] if job[0] else {(job[1], job[1]): service}
            self.errands |= {(job, *arc): Errand(number, *arc, cost) for arc, cost in ways.items()}
        self._searches: dict[tuple[int, int | None], dict[int, tuple[Number, int]]] = {}
        self._refills: list[int] = [] if data.refills is None else np.flatnonzero(data.refills).tolist()
        self._barred: set[int] = set()
        if not data.revisit:
            self._barred = {*np.flatnonzero(data.is_stop).tolist(), *self.road_map.depots} - {*self._refills}
        self._hours = [(0, inf) if on_road else data.window_at(target) for on_road, target in services]

    def around(self, home: int) -> Iterator[Transfer]:
        """Every transfer of a vehicle from this depot."""
        reached = self._reached_from(home, home)
        errands = [None, *(errand for errand in self.errands.values() if errand.tail in reached or self._barred)]
        for before, after in product(errands, repeat=2):
            if before is not after and (before is None or after is None or before.job != after.job):
                yield from (one for one in self._between(before, after, home) if self._may_be_in_time(one, home))

    def hours(self, errand: Errand | None, home: int) -> tuple[Number, Number]:
        """The window of an errand, or of the route's start or end."""
        return self.data.window_at(home) if errand is None else self._hours[errand.job]

    def _may_be_in_time(self, transfer: Transfer, home: int) -> bool:
        if self.data.windows is None:
            return True
        spent = transfer.way + (0 if transfer.before is None else transfer.before.cost)
        return not self.data.is_past(self.hours(transfer.after, home)[1], self.hours(transfer.before, home)[0], spent)

    def _loading_places(self, home: int) -> list[int]:
        return [home] * self.data.reloads + self._refills

    def _between(self, before: Errand | None, after: Errand | None, home: int) -> list[Transfer]:
        """The direct transfer and then the shortest that loads, of those that exist and are worth having."""
        transfers = []
        for places in [home if before is None else None], self._loading_places(home) if before and after else []:
            ways = []
            for via in places:
                transfer = Transfer(before, after, via, 0)
                legs = [self._reached_from(a, home).get(b) for a, b in pairwise(self._waypoints(transfer, home))]
                if None not in legs:
                    ways.append(transfer._replace(way=sum(leg[0] for leg in legs if leg)))
            transfers += sorted(ways, key=lambda one: one.way)[:1]
        return transfers[1:] if len(transfers) > 1 and not is_less(transfers[0].way, transfers[1].way) else transfers

    def outing(self, home: int) -> tuple[Number, list[int]] | None:
        """The shortest allowed route that leaves this depot at all, with its length."""
        routes, (opens, closes) = [], self.data.window_at(home)
        for node in self.road_map.around(home):
            if (first_leg := self.road_map.costs.get((home, node))) is not None:
                for transfer in self._between(Errand(START, node, node, 0), None, home):
                    rest = self.nodes_of(transfer, home)
                    if self._may_pass(node, home) or not (rest or self.data.is_stop[node]):
                        routes.append((first_leg + transfer.way, [home, node, *rest]))
        return min((route for route in routes if not self.data.is_past(closes, opens, route[0])), default=None)

    def made_by(self, run: Replay, home: int, deliveries: list[Delivery]) -> list[Transfer]:
        """The transfers of a route that serves these in turn."""
        transfers: list[Transfer] = []
        before, left_at = None, 0
        for at, on_road, target, _ in deliveries:
            errand = self.errands[(on_road, target), int(run.nodes[at - on_road]), int(run.nodes[at])]
            has_loaded = np.isin(run.nodes[left_at:at], self._loading_places(home)).any()
            transfers.append(self._between(before, errand, home)[-1 if has_loaded else 0])
            before, left_at = errand, at
        return transfers + self._between(before, None, home)

    def _waypoints(self, transfer: Transfer, home: int) -> list[int]:
        """The nodes between which a transfer takes the shortest way."""
        origin = home if transfer.before is None else transfer.before.head
        if transfer.after is not None:
            return [origin, *([] if transfer.via is None else [transfer.via]), transfer.after.tail]
        if self.data.is_end is None:
            return [origin, home] if self.data.returns else [origin]
        ends = self.data.is_end if self.data.revisit else self.data.is_end & ~self.data.is_stop
        if self.data.is_end[origin]:
            return [origin]
        return [origin, next((node for node in self._reached_from(origin, home) if ends[node]), _NOWHERE)]

    def nodes_of(self, transfer: Transfer, home: int) -> list[int]:
        """Those that a transfer passes after its first."""
        return [node for a, b in pairwise(self._waypoints(transfer, home)) for node in self._path(a, b, home)]

    def _path(self, origin: int, target: int, home: int) -> list[int]:
        """The nodes after `origin`."""
        reached, nodes = self._reached_from(origin, home), [target]
        while nodes[-1] != origin:
            nodes.append(reached[nodes[-1]][1])
        return nodes[-2::-1]

    def _may_pass(self, node: int, home: int) -> bool:
        return node not in self._barred or (self.data.reloads and node == home)

    def _reached_from(self, origin: int, home: int) -> dict[int, tuple[Number, int]]:
        """Each node that can be reached, nearest first, with its distance and the node before it."""
        key = origin, home if self._barred and self.data.reloads else None
        if key not in self._searches:
            reached = self._searches[key] = {}
            heap: list[tuple[Number, int, int]] = [(0, origin, origin)]
            while heap:
                distance, node, previous = heapq.heappop(heap)
                if node not in reached:
                    reached[node] = distance, previous
                    for other in self.road_map.neighbours[node] if node == origin or self._may_pass(node, home) else ():
                        if other not in reached and (cost := self.road_map.costs.get((node, other))) is not None:
                            heapq.heappush(heap, (distance + cost, other, node))
        return self._searches[key]
