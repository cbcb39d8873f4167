"""The stops and roads that some vehicle must be sent to, and the vehicles that can be sent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from transopt.core.kernels import kernel
from transopt.core.numeric import Array, Number
from transopt.problems.routing.shared.arcs import required_roads
from transopt.problems.routing.statement.data import RoutingData

RELOAD = -1
"""Among a round's visits, the shortest detour past a place where its vehicle may load again."""


class Tasks(NamedTuple):
    """Visit `2 * i` does task `i` one way round, and visit `2 * i + 1` the other. At a stop the two are alike."""

    first: Array
    """By visit: the node where it begins. It ends where the opposite visit, `visit ^ 1`, begins."""
    cost: Array
    """By visit: its road or its service. Infinite against a one-way road."""
    road: Array
    """By task, and -1 for a stop."""
    demand: Array
    pickup: Array
    prize: Array
    """Infinite unless the task is optional."""

    @property
    def size(self) -> int:
        return len(self.road)

    def of(self, visits: Array) -> Tasks:
        """A task for each of these visits, turned so that it is the even one."""
        both = np.column_stack((visits, visits ^ 1)).ravel()
        return Tasks(self.first[both], self.cost[both], *(by_task[visits // 2] for by_task in self[2:]))


class Truck(NamedTuple):
    number: int
    home: int | None
    """Its depot's node, unless it may start from any."""
    weight: Number
    capacity: Number


class Round(NamedTuple):
    """One vehicle's route, as what it serves."""

    truck: Truck
    depot: int
    visits: list[int]


class Draft(NamedTuple):
    """Rounds, which may still break a rule or lack a task."""

    tasks: Tasks
    rounds: list[Round]

    @property
    def trips(self) -> int:
        return sum(1 + one.visits.count(RELOAD) for one in self.rounds)


def tasks_of(data: RoutingData) -> Tasks:
    network, roads = data.network, required_roads(data)
    stops = np.flatnonzero(needs_a_call(data) | (data.is_stop & ~_is_on_the_way(data)))
    demand = np.zeros(len(stops)) if data.demand is None else data.demand[stops]
    pickup = np.zeros(len(stops)) if data.pickup is None else data.pickup[stops]
    prize = np.where(data.must_visit[stops], np.inf, 0 if data.prizes is None else data.prizes[stops])
    tasks = Tasks(
        np.append(np.repeat(stops, 2), np.column_stack((network.u[roads], network.v[roads]))),
        np.empty(0),
        np.append(np.full(len(stops), -1), roads),
        np.append(demand, np.zeros(len(roads)) if data.road_demand is None else data.road_demand[roads]),
        np.append(pickup, np.zeros(len(roads))),
        np.append(prize, np.full(len(roads), np.inf)),
    )
    return with_costs_of(data, tasks)


def with_costs_of(data: RoutingData, tasks: Tasks) -> Tasks:
    """For tasks as `tasks_of` lists them."""
    stops, roads = tasks.first[::2][tasks.road < 0], tasks.road[tasks.road >= 0]
    back = data.backward[roads] if data.is_one_way is None else np.where(data.is_one_way, np.inf, data.backward)[roads]
    service = np.zeros(len(stops)) if data.service is None else data.service[stops]
    cost = np.append(np.repeat(service, 2), np.column_stack((data.forward[roads], back)))
    return tasks._replace(cost=cost.astype(np.float64))


def needs_a_call(data: RoutingData) -> Array:
    """The stops that are not served just by passing them."""
    if not data.revisit:
        return data.is_stop.copy()
    needs = [by > 0 for by in (data.service, data.demand, data.pickup) if by is not None]
    needs += [] if data.windows is None else [data.is_stop & (data.windows != (0, np.inf)).any(axis=1)]
    return np.asarray(np.any(needs, axis=0)) if needs else np.zeros_like(data.is_stop)


def trucks_of(data: RoutingData, most: int) -> list[Truck]:
    """The cheapest and then the largest first. Of vehicles that are alike, `most` for each depot are enough."""
    homes: list[int | None] = [None] if data.fleets is None else data.depots.tolist()
    trucks, first = [], 0
    for home, size in zip(homes, data.fleets or (data.vehicles,), strict=True):
        for number in range(first, first + (size if data.are_numbered else min(size, most))):
            weight = 1 if data.weights is None else data.weights[number]
            trucks.append(Truck(number, home, weight, math.inf if data.capacity is None else data.capacity_of(number)))
        first += size
    return sorted(trucks, key=lambda truck: (truck.weight, -truck.capacity))


def truckloads(data: RoutingData) -> float:
    """How many of the smallest vehicle's loads the demand makes, if it may be split."""
    if not data.split:
        return 0.0
    smallest = min(data.capacity) if isinstance(data.capacity, tuple) else data.capacity_of(0)
    return float(np.ceil(total_demand(data) / smallest))


def most_trips(data: RoutingData, tasks: Tasks) -> float:
    """Some optimum shares no two stops among the same trips, nor round any circle, which limits its trips."""
    return tasks.size * (1 + data.split) + truckloads(data)


def windows_of(data: RoutingData, tasks: Tasks) -> Array:
    """When each task opens and closes, as in `lenient_times`."""
    always = np.tile((0, np.inf), (tasks.size, 1))
    return np.where((tasks.road < 0)[:, None], data.lenient_times[1][tasks.first[::2]], always)


def limit_of(data: RoutingData) -> Number:
    return math.inf if data.max_route_length is None else data.max_route_length


def total_demand(data: RoutingData) -> Number:
    return sum(sum(amounts[amounts > 0].tolist()) for amounts in (data.demand, data.road_demand) if amounts is not None)


def _is_on_the_way(data: RoutingData) -> Array:
    """The nodes that any plan passes on its way to other work."""
    network, roads, root = data.network, required_roads(data), data.network.node_count
    tail = np.concatenate((network.u, network.v, np.full(len(data.depots), root), data.depots))
    head = np.concatenate((network.v, network.u, data.depots, np.full(len(data.depots), root)))
    order = np.argsort(tail, kind="stable")
    is_road_end = np.zeros(root + 1, np.bool_)
    is_road_end[network.u[roads]] = is_road_end[network.v[roads]] = True
    starts, has_work = (
        np.searchsorted(tail[order], np.arange(root + 2)),
        is_road_end | np.append(data.must_visit, False),
    )
    return np.asarray((_separators.sized(len(tail))(starts, head[order], has_work) | is_road_end)[:root])


@kernel
def _separators(starts: Array, heads: Array, has_work: Array) -> Array:
    """The cut nodes between the last node and some work, by a depth-first search with low links."""
    size = len(has_work)
    found, low, parent = np.zeros(size, np.int64), np.zeros(size, np.int64), np.full(size, -1)
    cursor, separates = starts.copy(), np.zeros(size, np.bool_)
    node, clock = size - 1, 1
    found[node] = low[node] = clock
    while node >= 0:
        if cursor[node] < starts[node + 1]:
            other = heads[cursor[node]]
            cursor[node] += 1
            if found[other]:
                low[node] = min(low[node], found[other])
            else:
                clock += 1
                found[other], low[other], parent[other] = clock, clock, node
                node = other
            continue
        above = parent[node]
        if above >= 0:
            low[above] = min(low[above], low[node])
            has_work[above] |= has_work[node]
            separates[above] |= has_work[node] and low[node] >= found[above]
        node = above
    return separates
