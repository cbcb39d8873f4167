"""The model for the order of the jobs: one link into each place and one out, with enough trips into every set."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from transopt.core.budget import Budget
from transopt.core.numeric import ROUNDING, Array
from transopt.problems.routing.checker.serving import demand_of
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan, StepServed, plan_of_walks
from transopt.problems.routing.twin.proof.cuts import crowded_sets, distinct, starved_sets, trips_into
from transopt.problems.routing.twin.proof.hours import OpeningHours
from transopt.problems.routing.twin.proof.legs import JobDistances
from transopt.problems.routing.twin.proof.program import BROKEN, LinearRow, Program, sum_of

_LEEWAY = 1 + 3 * ROUNDING
"""The checker lets a delivery fall short by a rounding, and a load or a length run over by one."""
_ROWS_A_ROUND = 40
_MOST_FORBIDDEN = 60
"""Trips are forbidden one by one. Past so many the checker's refusal ends the search, as the full twin does better."""


class _Link(NamedTuple):
    """Its place in the list is its column. The places are numbered first, then the depots, and then the open end."""

    tail: int
    head: int
    length: float
    road: int = -1
    """The required road that it serves, which has a place at each end. Otherwise it is a shortest way."""


class RoundsProgram(Program):
    def __init__(self, data: RoutingData, budget: Budget) -> None:
        super().__init__()
        self.data, network = data, data.network
        self.stops = np.flatnonzero(data.is_stop).tolist()
        roads = [] if data.is_required is None else np.flatnonzero(data.is_required).tolist()
        nodes = self.stops + [int(ends[road]) for road in roads for ends in (network.u, network.v)]
        self.size, self.open_end = len(nodes), len(nodes) + len(data.depots)
        self.legs = JobDistances(data, nodes + data.depots.tolist(), budget)
        amounts = [demand_of(data, False, stop) for stop in self.stops]
        amounts += [demand_of(data, True, road) / 2 for road in roads for _ in range(2)]
        self.loads = np.array(amounts, np.float64) / (math.inf if data.capacity is None else data.capacity_of(0))
        self.loads /= _LEEWAY
        self.stays = np.zeros(self.open_end + 1)
        self.stays[: len(self.stops)] = 0 if data.service is None else data.service[self.stops]
        self.constant += math.fsum(self.stays)
        self.has_trip_rules = len(data.depots) > 1 or data.max_route_length is not None
        self._forbidden = 0
        self.is_two_way = data.returns and data.windows is None and not (data.is_directed or self.has_trip_rules)
        """Then a trip is as good as its reverse, so a link has no direction."""
        self.links = [link for link in self._links(roads) if link.length < math.inf]
        self.hours = self._hours()
        if self.hours is not None:
            self.links = [link for link in self.links if self.hours.allows(*link[:3])]
        self.tails, self.heads, self.roads = (np.array([link[at] for link in self.links], np.intp) for at in (0, 1, 3))
        for link in self.links:
            self.column(link.length, 1 + (self.is_two_way and link.head >= self.size))
        self.rows += [sum_of(_chosen(self.roads == road), 1, 1) for road in roads]
        for place in range(self.size):
            sides = [self.tails == place, self.heads == place]
            sides, times = ([sides[0] | sides[1]], 2) if self.is_two_way else (sides, 1)
            self.rows += [sum_of(_chosen(side), times, times) for side in sides]
        self._add_fleet()

    def _hours(self) -> OpeningHours | None:
        """Only with one depot, whose window is also that of the open end."""
        if self.data.windows is None:
            return None
        pace, by_node = self.data.lenient_times
        windows = np.tile((0, math.inf), (self.open_end + 1, 1))
        windows[: len(self.stops)], windows[self.size :] = by_node[self.stops], by_node[self.data.depot]
        return OpeningHours(windows, self.stays, self.size, pace)

    def _links(self, roads: list[int]) -> Iterator[_Link]:
        data, partner = self.data, dict[int, int]()
        for at, road in enumerate(roads):
            tail = len(self.stops) + 2 * at
            partner |= {tail: tail + 1, tail + 1: tail}
            yield _Link(tail, tail + 1, float(data.forward[road]), road)
            if not self.is_two_way and (data.is_one_way is None or not data.is_one_way[road]):
                yield _Link(tail + 1, tail, float(data.backward[road]), road)
        finishes = range(self.size, self.open_end) if data.returns or data.reloads else ()
        for tail, lengths in enumerate(self.legs.costs.tolist()):
            heads = [*range(self.size), *finishes, *[self.open_end] * (not data.returns)]
            for head in heads if tail < self.size else range(self.size):
                if head not in (tail, partner.get(tail)) and (tail < head or not self.is_two_way):
                    yield _Link(tail, head, lengths[head])

    def _add_fleet(self) -> None:
        """A route that serves nothing can be left out. With reloads, one vehicle can make all the trips that return."""
        data, most = self.data, min(self.data.vehicles, self.size)
        self.leading = [self.column(float(data.vehicle_cost), most), self.column(upper=self.size)]
        routes, trips = self.leading
        leaving = _chosen((self.heads if self.is_two_way else self.tails) >= self.size)
        self.rows.append(LinearRow([trips, *leaving], [-1 - self.is_two_way] + [1] * len(leaving), 0, 0))
        self.rows.append(sum_of([routes], 1))
        if not (data.reloads and data.returns):
            counted = _chosen(self.heads == self.open_end) if data.reloads else [trips]
            self.rows.append(LinearRow([routes, *counted], [-1] + [1] * len(counted), 0, 0))
        for depot, own in enumerate(data.fleets or () if not data.reloads else (), self.size):
            self.rows.append(sum_of(_chosen(self.tails == depot), upper=min(own, most)))
        for depot in range(self.size, self.open_end) if data.returns and not self.is_two_way else ():
            signs = (self.tails == depot).astype(int) - (self.heads == depot)
            self.rows.append(LinearRow(_chosen(signs != 0), signs[signs != 0].tolist(), 0, 0))

    def broken_rows(self, x: Array) -> list[LinearRow]:
        size, taken = self.size, x[: len(self.links)]
        both_ways = np.zeros((size + 1, size + 1))  # the depots and the open end come first, as one
        np.add.at(both_ways, tuple(np.where(ends < size, ends + 1, 0) for ends in (self.tails, self.heads)), taken)
        both_ways += both_ways.T.copy()
        between = both_ways[1:, 1:]
        sets = crowded_sets(between, self.loads) if self.loads.any() else np.empty((0, size), np.bool_)
        if not len(sets):
            tails, heads = np.nonzero(both_ways)
            starved = starved_sets(tails, heads, both_ways[tails, heads] / 2, np.append(0, np.ones(size)))
            sets = np.array([inside[1:] for _, inside in starved], np.bool_).reshape(-1, size)
        sets = distinct(sets[sets.any(axis=1)])
        needed = np.maximum(np.ceil(sets @ self.loads), 1)
        shortfall = needed - trips_into(sets, between)
        worst = np.argsort(-shortfall, kind="stable")[:_ROWS_A_ROUND]
        rows = [self._enough_trips(sets[at], int(needed[at])) for at in worst if shortfall[at] > BROKEN / 2]
        rows += self._odd_sets(taken) if size > len(self.stops) else ()
        rows += () if self.hours is None else islice(self.hours.broken_rows(self.links, taken), _ROWS_A_ROUND)
        if rows or not self.has_trip_rules or np.abs(taken - np.round(taken)).max() > BROKEN / size:
            return rows
        rows = [sum_of(trip, upper=len(trip) - 1) for trip in self._trips(x) if self._is_forbidden(trip)]
        self._forbidden += len(rows)
        return rows if self._forbidden <= _MOST_FORBIDDEN else []

    def _odd_sets(self, taken: Array) -> Iterator[LinearRow]:
        """An even number of links cross the edge of any set of places. If the roads among them are odd, a way is too.

        The sets tried are the places at one node, and those that the ways taken join to them.
        """
        nodes = [*self.legs.nodes, self.legs.nodes[self.size]]
        at_node, is_way = np.unique(nodes, return_inverse=True)[1], self.roads < 0
        is_taken, piece = is_way & (taken > BROKEN), at_node.copy()
        for tail, head in zip(self.tails[is_taken].tolist(), self.heads[is_taken].tolist(), strict=True):
            piece[piece == piece[tail]] = piece[head]
        for inside in distinct(np.array([group == one for group in (at_node, piece) for one in np.unique(group)])):
            inside[:] = inside != inside[self.size]  # the side without the first depot
            inside[self.size :] = False
            is_crossing = inside[self.tails] != inside[self.heads]
            ways = _chosen(is_crossing & is_way)
            if len(set(self.roads[is_crossing & ~is_way].tolist())) % 2 and taken[ways].sum() < 1 - BROKEN:
                yield sum_of(ways, 1)

    def _enough_trips(self, inside: Array, trips: int) -> LinearRow:
        """At least `2 * trips` links cross the set's edge. As each place has two, that is said in fewer terms."""
        side = np.append(np.where(inside, 1, -1), np.zeros(self.open_end + 1 - self.size, int))
        tails, heads, count = side[self.tails], side[self.heads], int(inside.sum())
        if 2 * count <= self.size:
            return sum_of(_chosen(tails + heads == 2), upper=count - trips)
        values = np.where(tails + heads == 2, 0, tails + heads)
        return LinearRow(_chosen(values != 0), values[values != 0].tolist(), 2 * (trips - self.size + count))

    def _is_forbidden(self, trip: list[int]) -> bool:
        links, limit = [self.links[at] for at in trip], self.data.max_route_length
        if self.data.returns and links[0].tail != links[-1].head:
            return True
        return limit is not None and sum(link.length + self.stays[link.head] for link in links) > limit * _LEEWAY

    def _trips(self, x: Array) -> Iterator[list[int]]:
        """The columns of each trip in order, at a whole point whose places all hang together with a depot."""
        waiting = defaultdict[int, list[int]](list)
        for at, link in enumerate(self.links):
            for end in (link.tail, link.head)[: 1 + self.is_two_way]:
                waiting[end] += [at] * round(x[at])
        for depot in range(self.size, self.open_end):
            while waiting[depot]:
                trip, place = list[int](), depot
                while not trip or place < self.size:
                    trip.append(waiting[place].pop())
                    place = sum(self.links[trip[-1]][:2]) - place
                    if self.is_two_way:
                        waiting[place].remove(trip[-1])
                yield trip

    def plan(self, x: Array) -> RoutingPlan:
        routes = sorted(self._trips(x), key=lambda trip: self.links[trip[-1]].head == self.open_end)
        if self.data.reloads:  # the first vehicle makes the trips that return, and then one that does not
            joined = 1 + sum(self.links[trip[-1]].head != self.open_end for trip in routes)
            routes[:joined] = [[at for trip in routes[:joined] for at in trip]]
        walks, roads, served = (list(part) for part in zip(*map(self._driven, routes), strict=True))
        return plan_of_walks(self.data.network, walks, roads=roads, served=served)

    def _driven(self, route: list[int]) -> tuple[list[int], list[int], list[StepServed]]:
        place = max(self.links[route[0]][:2])
        walk, roads = [self.legs.nodes[place]], [-1]
        served: list[StepServed] = []
        for tail, head, _, road in (self.links[at] for at in route):
            following = tail + head - place
            way = self.legs.way(place, following) if road < 0 else [self.legs.nodes[following]]
            walk, roads, place = walk + way, roads + [road] * len(way), following
            if road >= 0:
                served.append((len(walk) - 1, demand_of(self.data, True, road), True))
            if place < len(self.stops):
                served.append((len(walk) - 1, demand_of(self.data, False, walk[-1]), False))
        return walk, roads, served


def _chosen(mask: Array) -> list[int]:
    return list(np.flatnonzero(mask).tolist())
