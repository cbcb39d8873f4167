"""Follow routes along the raw list of roads. Nothing here relies on the algorithms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise, repeat

import numpy as np

from transopt.contract.family import Violation
from transopt.core.numeric import Array, Number
from transopt.graph.road_lookup import cheapest_along, roads_along
from transopt.problems.routing.checker.guessing import first_passes
from transopt.problems.routing.checker.reassigning import Assigner
from transopt.problems.routing.checker.serving import Delivery, stated_deliveries
from transopt.problems.routing.checker.timing import Timetable, timetable
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import (
    RoutingPlan,
    Served,
    StepServed,
    find_served_with,
    nodes_of,
    stated_roads,
    stated_served,
    with_places,
)


@dataclass(frozen=True)
class Replay:
    nodes: Array
    starts: Array
    roads: Array
    """The road that leads to each item of `nodes`, or -1 where none may be driven."""
    legs: Array
    """Its cost in that direction, or 0 where there is none."""
    stays: Array | None
    """The service at each item, if the problem has any."""
    lengths: list[Number]
    deliveries: list[Delivery]
    """Empty if neither the problem nor the plan speaks of serving."""
    false_claims: list[Violation]

    def locate(self, at: int) -> tuple[int, int]:
        """The route that holds this item of `nodes`, and the step within it."""
        route = int(np.searchsorted(self.starts, at, side="right")) - 1
        return route, at - int(self.starts[route])


def replay(data: RoutingData, plan: RoutingPlan) -> Replay:
    nodes, starts = nodes_of(plan, data.network)
    roads = _roads_taken(data, nodes, stated_roads(plan))
    is_filled = np.diff(starts) > 0
    firsts = starts[:-1][is_filled]
    roads[firsts] = -1
    legs = np.append(data.forward, 0)[roads]
    if data.has_directed_costs:
        legs = np.where(np.append(data.network.v, -1)[roads] == nodes, legs, np.append(data.backward, 0)[roads])
    if (served := stated_served(plan)) is not None:
        deliveries, false_claims = stated_deliveries(data, served, nodes, starts, roads)
    else:
        deliveries, false_claims, driven = [], [], (data, plan.vehicles, nodes, starts, roads, legs)
        if data.needs_serving:
            deliveries = first_passes(*driven)
            if data.revisit and any(rule is not None for rule in (data.capacity, data.windows, data.max_route_length)):
                deliveries = Assigner(*driven).mended(deliveries)
    stays = None
    if data.service is not None:
        at_stops = np.array([delivery.at for delivery in deliveries if not delivery.on_road], np.intp)
        stays = np.append(data.service, 0)[nodes] * np.bincount(at_stops, minlength=len(nodes))
    steps = legs if stays is None else legs + stays
    if steps.dtype.kind == "i" and steps.sum(dtype=np.float64) > 2**62:
        steps = steps.astype(object)
    lengths = np.zeros(len(is_filled), steps.dtype)
    lengths[is_filled] = np.add.reduceat(steps, firsts)
    return Replay(nodes, starts, roads, legs, stays, lengths.tolist(), deliveries, false_claims)


def with_served(data: RoutingData, plan: RoutingPlan) -> RoutingPlan:
    """The plan, whose `served` now gives the first passes if it had none, and the times."""
    if (stated := stated_served(plan)) is not None:
        run = replay(data, plan)
        vars(plan)["served"] = _timed(stated, run, timetable(data, run.nodes, run.starts, run.legs, run.deliveries))
    find_served_with(plan, partial(_first_served, data))
    if data.needs_serving:
        plan.served  # noqa: B018  # from now on the plan states it, also when it is saved
    return plan


def _first_served(data: RoutingData, plan: RoutingPlan) -> list[list[Served]]:
    run = replay(data, plan)
    served: list[list[StepServed]] = [[] for _ in run.lengths]
    deliveries = run.deliveries
    if not data.needs_serving:
        deliveries = first_passes(data, plan.vehicles, run.nodes, run.starts, run.roads, run.legs)
    for at, on_road, _, amount in deliveries:
        route, step = run.locate(at)
        served[route].append((step, amount, on_road))
    times = timetable(data, run.nodes, run.starts, run.legs, deliveries)
    return _timed(with_places(data.network, run.nodes, run.starts, served), run, times)


def _timed(served: list[list[Served]], run: Replay, times: Timetable) -> list[list[Served]]:
    def with_time(one: Served, start: int, end: int) -> Served:
        at = start + one.step
        return Served(*one, time=None if at >= end else times.leaves[at - 1] if one.on_road else times.begins[at])

    spans = chain(pairwise(run.starts.tolist()), repeat((0, 0)))  # an edit may have left the lists unequal
    return [[with_time(one, *span) for one in route] for route, span in zip(served, spans, strict=False)]


def _roads_taken(data: RoutingData, nodes: Array, stated: Array | None) -> Array:
    network = data.network
    if data.is_directed:
        roads = cheapest_along(network, nodes, data.forward, data.backward, data.is_one_way)
    else:
        roads = roads_along(network, nodes, data.forest)
    if stated is not None:
        roads[stated >= 0] = -1
        at = np.flatnonzero((stated >= 0) & (stated < network.road_count))
        road, tail, head = stated[at], nodes[at - 1], nodes[at]
        is_ahead = (network.u[road] == tail) & (network.v[road] == head)
        is_back = (network.v[road] == tail) & (network.u[road] == head)
        fits = is_ahead | (is_back if data.is_one_way is None else is_back & ~data.is_one_way[road])
        roads[at[fits]] = road[fits]
    return roads
