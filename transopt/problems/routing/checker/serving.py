"""What the routes serve and carry. It is part of the checker, so nothing here relies on the algorithms."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from transopt.contract.family import Violation
from transopt.core.numeric import Array, Number, is_less, show, whole
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import Served


class Delivery(NamedTuple):
    """`at` counts into all routes' nodes in a row. `target` is the node there, or the road that leads to it."""

    at: int
    on_road: bool
    target: int
    amount: Number


def demand_of(data: RoutingData, on_road: bool, target: int) -> Number:
    demands = data.road_demand if on_road else data.demand
    return 0 if demands is None else whole(demands[target].item())


def pickup_of(data: RoutingData, on_road: bool, target: int) -> Number:
    return 0 if on_road or data.pickup is None else whole(data.pickup[target].item())


def needs_a_call(data: RoutingData) -> Array:
    """The stops that are not served just by passing them."""
    needs = np.zeros_like(data.is_stop)
    for amounts in (data.demand, data.service, data.pickup):
        if amounts is not None:
            needs |= amounts > 0
    if data.windows is not None:
        needs |= data.is_stop & (data.windows != (0, inf)).any(axis=1)
    return needs


def trip_starts(data: RoutingData, nodes: Array, starts: Array) -> Array:
    """The items of `nodes` at which a vehicle loads."""
    sizes = np.diff(starts)
    firsts = starts[:-1][sizes > 0]
    trips = np.flatnonzero(nodes == np.repeat(nodes[firsts], sizes[sizes > 0])) if data.reloads else firsts
    return trips if data.refills is None else np.union1d(trips, np.flatnonzero(np.append(data.refills, False)[nodes]))


def capacity_for(data: RoutingData, driver: int) -> Number:
    """A vehicle that the fleet lacks is a fault of its own."""
    return inf if data.capacity is None or (data.are_numbered and driver >= data.vehicles) else data.capacity_of(driver)


def stated_deliveries(
    data: RoutingData, served: list[list[Served]], nodes: Array, starts: Array, roads: Array
) -> tuple[list[Delivery], list[Violation]]:
    """What a plan says that it serves, and the claims that its routes do not bear out."""
    labels, deliveries, faults = data.network.labels, [], []
    for route, ((start, end), entries) in enumerate(zip(pairwise(starts.tolist()), served, strict=False), 1):
        for place, step, amount, on_road in entries:
            at, claim = start + step, f"Route {route} serves {place!r} at step {step}"
            named = [labels.find(label) for label in (place if on_road else [place])]
            passed = nodes[max(start, at - on_road) : min(at + 1, end)].tolist()
            if named not in (passed, passed[::-1]):
                faults.append(Violation("not-there", f"{claim}, but it is not there then."))
                continue
            target, is_work = (int(roads[at]), data.is_required) if on_road else (int(nodes[at]), data.is_stop)
            if target >= 0 and is_work is not None and is_work[target]:
                deliveries.append(Delivery(at, on_road, target, whole(amount)))
            elif target >= 0 and amount:
                faults.append(Violation("not-wanted", f"{claim}, but nothing is wanted there."))
    return deliveries, faults


def loads(data: RoutingData, nodes: Array, starts: Array, deliveries: list[Delivery]) -> dict[int, Number]:
    """What is loaded at each item of `nodes` that starts a trip: all that the trip delivers."""
    trips, loaded = trip_starts(data, nodes, starts), defaultdict[int, Number](int)
    begun = trips[trips.searchsorted([max(delivery.at, 1) for delivery in deliveries]) - 1]
    for trip, delivery in zip(begun.tolist(), deliveries, strict=True):
        loaded[trip] += delivery.amount
    return dict(loaded)


def loads_after_pickups(
    data: RoutingData, nodes: Array, starts: Array, deliveries: list[Delivery]
) -> dict[int, Number]:
    """What is on board on leaving each item of `nodes` at which something is taken on."""
    if data.pickup is None:
        return {}
    trips, by_trip, on_board = trip_starts(data, nodes, starts), defaultdict[int, list[Delivery]](list), {}
    for delivery in sorted(deliveries, key=lambda one: (one.at, not one.on_road)):
        by_trip[int(trips.searchsorted(delivery.at))].append(delivery)
    for calls in by_trip.values():
        taken = [pickup_of(data, call.on_road, call.target) for call in calls]
        to_deliver = list(accumulate((call.amount for call in reversed(calls[1:])), initial=0))[::-1]
        for call, new, picked, left in zip(calls, taken, accumulate(taken), to_deliver, strict=True):
            if new:
                on_board[call.at] = picked + left
    return on_board


def wrong_amounts(data: RoutingData, nodes: Array, roads: Array, deliveries: list[Delivery]) -> Iterator[Violation]:
    """Passing is enough for a place that needs no call. One that is never passed is a fault of its own."""
    network, times = data.network, Counter(delivery[1:3] for delivery in deliveries)
    given: dict[tuple[bool, int], Number] = defaultdict(int)
    at_stops = needs_a_call(data) & (data.must_visit if data.revisit else data.is_stop)
    for on_road, needs, passed in ((False, at_stops, nodes), (True, data.road_demand, roads)):
        for target in () if needs is None else np.intersect1d(np.flatnonzero(needs), passed).tolist():
            given[on_road, target] = 0
    for delivery in deliveries:
        given[delivery.on_road, delivery.target] += delivery.amount
    for job, amount in given.items():
        name, wanted = network.road_name(job[1]) if job[0] else repr(network.labels[job[1]]), demand_of(data, *job)
        if not times[job]:
            yield Violation("unserved", f"A route passes {name}, but none serves it.")
        elif times[job] > 1 and (job[0] or not data.split):
            remedy = "" if job[0] else " Only split=True allows that."
            yield Violation("served-twice", f"The plan serves {name} {times[job]} times.{remedy}")
        elif is_less(amount, wanted) or is_less(wanted, amount):
            yield Violation("wrong-amount", f"The plan delivers {show(amount)} to {name}, which needs {show(wanted)}.")
