"""Judge a replayed plan by the problem's rules. Nothing here relies on the algorithms."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, islice

import numpy as np

from transopt.contract.family import Check, Violation
from transopt.core.errors import listing
from transopt.core.numeric import Array, is_less, show
from transopt.problems.routing.checker.replay import Replay, replay
from transopt.problems.routing.checker.serving import (
    capacity_for,
    loads,
    loads_after_pickups,
    needs_a_call,
    wrong_amounts,
)
from transopt.problems.routing.checker.timing import lateness
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan, stated_roads, stated_served

_MOST_LISTED = 20


def check(data: RoutingData, plan: RoutingPlan) -> Check:
    run = replay(data, plan)
    broken = list(islice(_broken_steps(data, plan, run), _MOST_LISTED))
    used = np.flatnonzero(np.diff(run.starts) > 1).tolist()
    drivers = [plan.vehicles[route] for route in used]
    faults = [
        *broken,
        *islice(_fleet_faults(data, drivers, run.nodes[run.starts[used]].tolist()), 1),
        *islice(_wrong_starts(data, plan, run), _MOST_LISTED),
        *islice(_wrong_ends(data, plan, run, used), _MOST_LISTED),
        *_too_long(data, run),
        *_missed_stops(data, run),
        *_missed_roads(data, run),
        *islice(_serving_faults(data, plan, run), _MOST_LISTED),
        *islice(_revisits(data, run), _MOST_LISTED),
        *islice(lateness(data, run.nodes, run.starts, run.legs, run.deliveries), _MOST_LISTED),
    ]
    if broken or (data.weights is not None and max(drivers, default=0) >= data.vehicles):
        return Check(None, tuple(faults))
    costs = [run.lengths[route] for route in used]
    if data.weights is not None:
        costs = [data.weights[driver] * cost for driver, cost in zip(drivers, costs, strict=True)]
    if data.objective == "longest":
        return Check(max(costs, default=0), tuple(faults))
    lost = 0 if data.prizes is None else (data.prizes * _is_left_out(data, run)).sum().item()
    if lost and any(np.asarray(part).dtype.kind == "f" for part in (data.forward, data.service, data.weights)):
        lost = float(lost)  # also with no route, or it would be judged as a whole cost
    return Check(sum(costs) + data.vehicle_cost * len(used) + lost, tuple(faults))


def _is_left_out(data: RoutingData, run: Replay) -> Array:
    is_served = np.isin(np.arange(data.network.node_count), run.nodes) & ~needs_a_call(data)
    is_served[[delivery.target for delivery in run.deliveries if not delivery.on_road]] = True
    return ~is_served


def _broken_steps(data: RoutingData, plan: RoutingPlan, run: Replay) -> Iterator[Violation]:
    network, suspects = data.network, np.flatnonzero(run.roads < 0)
    is_first = np.isin(suspects, run.starts)
    is_unknown = run.nodes[suspects] < 0
    for at in suspects[is_unknown | (~is_first & (run.nodes[suspects - 1] >= 0))].tolist():
        route, step = run.locate(at)
        walk, stated = plan.routes[route], stated_roads(plan)
        if run.nodes[at] < 0:
            yield Violation("unknown-node", f"Route {route + 1} names {walk[step]!r}, which is no node.")
            continue
        tail, head = run.nodes[at - 1 : at + 1]
        joining = np.flatnonzero((network.u == tail) & (network.v == head) | (network.u == head) & (network.v == tail))
        leg = f"Route {route + 1} goes from {walk[step - 1]!r} to {walk[step]!r}"
        if not len(joining):
            yield Violation("no-road", f"{leg}, but no road joins them.")
        elif stated is not None and stated[at] >= 0 and stated[at] not in joining:
            message = f"{leg} by road {stated[at]}, but the roads that join them are {listing(joining.tolist())}."
            yield Violation("wrong-road", message)
        else:
            yield Violation("wrong-way", f"{leg}, against a one-way road.")


def _fleet_faults(data: RoutingData, drivers: list[int], homes: list[int]) -> Iterator[Violation]:
    labels, depots = data.network.labels, data.depots.tolist()
    if len(drivers) > data.vehicles:
        message = f"The plan uses {len(drivers)} vehicles, but there are only {data.vehicles}."
        yield Violation("too-many-vehicles", message)
    if len(set(drivers)) < len(drivers):
        yield Violation("wrong-vehicle", "Two routes have the same vehicle.")
    if data.are_numbered and max(drivers, default=0) >= data.vehicles:
        known = "weights" if data.weights else "capacities"
        yield Violation("wrong-vehicle", f"A route has a vehicle beyond the {data.vehicles} with {known}.")
        return
    if data.fleets is None:
        return
    leaving = Counter(homes)
    for depot, most in zip(depots, data.fleets, strict=True):
        if leaving[depot] > most:
            message = f"The depot {labels[depot]!r} has {most} of the vehicles, but the plan uses {leaving[depot]}."
            yield Violation("too-many-vehicles", message)
    if data.are_numbered:  # vehicles that are all alike may have any number
        last_numbers = list(accumulate(data.fleets))
        for route, (driver, home) in enumerate(zip(drivers, homes, strict=True), 1):
            if home in depots and home != (own := depots[bisect_right(last_numbers, driver)]):
                message = f"Route {route} starts at {labels[home]!r}, but its vehicle belongs to {labels[own]!r}."
                yield Violation("wrong-vehicle", message)


def _wrong_starts(data: RoutingData, plan: RoutingPlan, run: Replay) -> Iterator[Violation]:
    filled, depots = np.flatnonzero(np.diff(run.starts) > 0), data.network.labels.of(data.depots)
    allowed = f"the depot {depots[0]!r}" if len(depots) == 1 else f"one of the depots {listing(depots)}"
    for route in filled[~np.isin(run.nodes[run.starts[filled]], data.depots)].tolist():
        yield Violation("wrong-start", f"Route {route + 1} starts at {plan.routes[route][0]!r}, not at {allowed}.")


def _wrong_ends(data: RoutingData, plan: RoutingPlan, run: Replay, used: list[int]) -> Iterator[Violation]:
    for route in used if data.returns or data.is_end is not None else ():
        first, last = run.nodes[run.starts[route]], run.nodes[run.starts[route + 1] - 1]
        if data.returns and last != first:
            allowed = f"its depot {plan.routes[route][0]!r}"
        elif data.is_end is not None and last >= 0 and not data.is_end[last]:
            ends = np.flatnonzero(data.is_end)
            allowed = f"one of the ends {listing(data.network.labels.of(ends[:8]), len(ends))}"
        else:
            continue
        yield Violation("wrong-end", f"Route {route + 1} ends at {plan.routes[route][-1]!r}, not at {allowed}.")


def _too_long(data: RoutingData, run: Replay) -> Iterator[Violation]:
    if (limit := data.max_route_length) is not None:
        for route, length in enumerate(run.lengths, 1):
            if data.is_too_long(length):
                yield Violation("too-long", f"Route {route} is {show(length)} long, and the limit is {show(limit)}.")


def _missed_stops(data: RoutingData, run: Replay) -> Iterator[Violation]:
    is_waiting = np.append(data.must_visit, False)  # the extra item takes unknown nodes
    is_waiting[run.nodes] = False
    if len(missed := np.flatnonzero(is_waiting)):
        yield Violation("unvisited", f"No route visits {listing(data.network.labels.of(missed[:8]), len(missed))}.")


def _missed_roads(data: RoutingData, run: Replay) -> Iterator[Violation]:
    if data.is_required is None:
        return
    network, is_waiting = data.network, np.append(data.is_required, False)
    is_waiting[run.roads] = False
    if len(missed := np.flatnonzero(is_waiting)):
        first, driven = int(missed[0]), run.roads[run.roads >= 0]
        message = f"No route drives {network.road_name(first)}"
        message += f", nor {len(missed) - 1:,} more of the required roads." if len(missed) > 1 else "."
        ends = network.u[first], network.v[first]
        if (np.isin(network.u[driven], ends) & (network.u[driven] ^ network.v[driven] == ends[0] ^ ends[1])).any():
            message += f" A parallel road is driven. To take this one, name road {first} in the plan's roads."
        yield Violation("undriven", message)


def _serving_faults(data: RoutingData, plan: RoutingPlan, run: Replay) -> Iterator[Violation]:
    yield from run.false_claims
    if not (data.needs_serving or run.deliveries):
        return
    guess = (
        ""
        if stated_served(plan) is not None
        else " The plan does not say who serves it, and no choice was found that fits."
    )
    for fault in wrong_amounts(data, run.nodes, run.roads, run.deliveries):
        yield Violation(fault.cause, fault.message + guess)
    for at, load in loads(data, run.nodes, run.starts, run.deliveries).items():
        route, step = run.locate(at)
        if is_less(capacity := capacity_for(data, plan.vehicles[route]), load):
            message = f"Route {route + 1} must load {show(load)} at step {step}, and its capacity is {show(capacity)}."
            yield Violation("overloaded", message)
    for at, load in loads_after_pickups(data, run.nodes, run.starts, run.deliveries).items():
        route, step = run.locate(at)
        if is_less(capacity := capacity_for(data, plan.vehicles[route]), load):
            message = f"Route {route + 1} carries {show(load)} after picking up at {plan.routes[route][step]!r}"
            yield Violation("overloaded", f"{message}, and its capacity is {show(capacity)}.")


def _revisits(data: RoutingData, run: Replay) -> Iterator[Violation]:
    if data.revisit:
        return
    labels, passes = data.network.labels, np.bincount(run.nodes[run.nodes >= 0], minlength=len(data.is_stop))
    for stop in np.flatnonzero(data.is_stop & (passes > 1)).tolist():
        yield Violation("revisited", f"The plan passes {labels[stop]!r} {passes[stop]} times, and may do so only once.")
    for at in np.flatnonzero(np.isin(run.nodes, data.depots)).tolist():
        (route, step), depot = run.locate(at), run.nodes[at]
        loads_there = (data.reloads and depot == run.nodes[at - step]) or (
            data.refills is not None and data.refills[depot]
        )
        if step > 0 and at + 1 < run.starts[route + 1] and not loads_there:
            message = f"Route {route + 1} passes the depot {labels[depot]!r} at step {step}"
            yield Violation("revisited", f"{message}, but does not start, load or end there.")
