"""What the models with a part for each vehicle share: the fleet, the jobs, the objective and the limit on length."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from transopt.contract.formulation import Formulation, Limits, Roles
from transopt.core.errors import InputError
from transopt.core.numeric import ROUNDING, Array, Number
from transopt.modeling.indexing import by_key, labelled
from transopt.problems.routing.checker.guessing import first_passes
from transopt.problems.routing.checker.replay import Replay, replay
from transopt.problems.routing.checker.serving import Delivery, demand_of, needs_a_call
from transopt.problems.routing.statement.plan import RoutingPlan
from transopt.problems.routing.statement.problem import Routing, data_of
from transopt.problems.routing.twin.prizes import declare_skipped, lost_prizes, skipped
from transopt.problems.routing.twin.spare_vehicles import widened_to_the_fleet

Job = tuple[bool, int]
"""Whether it is a road, and its road or node number."""


def truckloads(amount: Number, capacity: Number) -> int:
    """As few as the checker allows, which for whole numbers has no tolerance."""
    if isinstance(amount, int) and isinstance(capacity, int):
        return -(-amount // capacity)
    return math.ceil(amount / capacity * (1 - ROUNDING))


class VehicleFormulation(Formulation[Routing, RoutingPlan]):
    """A subclass declares `used[k]` and `route_length[k]`, and then calls `add_objective`."""

    max_size = 1_000_000

    def __init__(self, problem: Routing) -> None:
        super().__init__(problem)
        self.data = data_of(problem)

    @cached_property
    def demands(self) -> dict[Job, Number]:
        """Of every stop and required road."""
        data = self.data
        roads = [] if data.is_required is None else np.flatnonzero(data.is_required).tolist()
        jobs = [(False, node) for node in np.flatnonzero(data.is_stop).tolist()] + [(True, road) for road in roads]
        return {job: demand_of(data, *job) for job in jobs}

    def service(self, job: Job) -> Number:
        return 0 if job[0] or self.data.service is None else self.data.service[job[1]].item()

    @cached_property
    def _most_at_work(self) -> int:
        data = self.data
        divided = self.demands.values() if data.split else ()
        return data.job_count + sum(truckloads(demand, data.capacity_of(0)) for demand in divided)

    @cached_property
    def shares(self) -> list[tuple[range, list[int]]]:
        """Vehicles by their numbers, with the depots that they may start from."""
        data, depots = self.data, self.data.depots.tolist()
        # Vehicles that are all alike cannot usefully outnumber the places and the full loads.
        most = data.network.node_count + self._most_at_work - int(data.is_stop.sum())
        sizes, homes = ([data.vehicles], [depots]) if data.fleets is None else (data.fleets, [[one] for one in depots])
        return [
            (range(first, first + (size if data.are_numbered else min(size, most))), own)
            for first, size, own in zip(accumulate(sizes, initial=0), sizes, homes, strict=False)
        ]

    @cached_property
    def fleet(self) -> dict[int, list[int]]:
        return {vehicle: homes for vehicles, homes in self.shares for vehicle in vehicles}

    @property
    def fleet_size(self) -> int:
        return sum(vehicles.stop - vehicles.start for vehicles, _ in self.shares)

    def weight(self, vehicle: int) -> Number:
        return 1 if self.data.weights is None else self.data.weights[vehicle]

    def declare_serves(self, block: Any) -> None:
        labels = self.data.network.labels
        stops = [(k, labels[node]) for k in self.fleet for on_road, node in self.demands if not on_road]
        block.serves = pyo.Var(labelled(stops), domain=pyo.Binary)
        declare_skipped(block, self.data)
        if self.data.is_required is not None:
            roads = [(k, road) for k in self.fleet for on_road, road in self.demands if on_road]
            block.serves_road = pyo.Var(roads, domain=pyo.Binary)

    def serves(self, block: Any) -> dict[tuple[int, Job], Any]:
        keys = [(k, job) for k in self.fleet for job in self.demands]
        serves = by_key(block.serves, [key for key in keys if not key[1][0]])
        return serves | {(k, job): block.serves_road[k, job[1]] for k, job in keys if job[0]}

    def declare_by_job(self, block: Any, name: str) -> None:
        """Amounts of 0 or more: `name[stop]`, and `name_road[road]` if some road is required."""
        stops = [self.data.network.labels[node] for on_road, node in self.demands if not on_road]
        block.add_component(name, pyo.Var(labelled(stops), domain=pyo.NonNegativeReals))
        if roads := [road for on_road, road in self.demands if on_road]:
            block.add_component(f"{name}_road", pyo.Var(roads, domain=pyo.NonNegativeReals))

    def by_job(self, block: Any, name: str) -> list[Any]:
        at_stops = by_key(getattr(block, name), [job for job in self.demands if not job[0]])
        return [getattr(block, f"{name}_road")[job[1]] if job[0] else at_stops[job] for job in self.demands]

    def done(self, block: Any) -> list[Any]:
        """By job: 1, or for an optional stop whether it is served."""
        left_out = skipped(block, self.data)
        return [1 if on_road or target not in left_out else 1 - left_out[target] for on_road, target in self.demands]

    @property
    def loads_again(self) -> bool:
        return self.data.reloads or self.data.refills is not None

    def add_objective(self, block: Any) -> None:
        data, fleet = self.data, list(self.fleet)
        if data.max_route_length is not None and data.network.road_count:
            block.route_limit = pyo.Constraint(fleet)
            for vehicle in fleet:
                block.route_limit[vehicle] = (None, block.route_length[vehicle], data.max_route_length)
        costs = {vehicle: self.weight(vehicle) * block.route_length[vehicle] for vehicle in fleet}
        block.vehicles_used = pyo.Expression(expr=pyo.quicksum(block.used.values()))
        block.length = pyo.Expression(expr=sum(block.route_length.values()))
        if data.objective == "longest":
            block.longest = pyo.Var(domain=pyo.NonNegativeReals)
            block.within_longest = pyo.Constraint(fleet)
            for vehicle in fleet:
                block.within_longest[vehicle] = costs[vehicle] <= block.longest
            block.cost = pyo.Expression(expr=block.longest)
        else:
            fixed = data.vehicle_cost * block.vehicles_used + lost_prizes(block, data)
            block.cost = pyo.Expression(expr=sum(costs.values()) + fixed)

    def units(self, block: Any) -> Iterator[tuple[Any, float]]:
        if self.data.objective == "longest":
            yield block.longest, self.typical_length * min(self.data.weights or [1])

    def amounts(self, component: Any) -> Iterable[Number]:
        data = self.data
        parts: tuple[Array | None, ...]
        if component.local_name.removesuffix("_road") in ("longest", "arrival", "driven", "time", "leaves"):
            parts = data.forward, data.backward, data.service
        else:
            parts = data.demand, data.road_demand, data.pickup
        weight = min(data.weights or [1]) if component.local_name == "longest" else 1
        return chain.from_iterable(part * float(weight) for part in parts if part is not None)

    @property
    def typical_length(self) -> float:
        data = self.data
        return float(
            np.maximum(data.forward, data.backward).sum() + (0 if data.service is None else data.service.sum())
        )

    def detours(self, block: Any, spare: Any) -> list[tuple[Any, Any]]:
        """Shifts that let each route be longer than the block makes it, by `spare.extra[k]`."""
        spare.extra, spare.rules = pyo.Var(list(self.fleet), domain=pyo.NonNegativeReals), pyo.ConstraintList()
        for vehicle in self.fleet:
            self.hold_within_limits(block, spare.rules, block.route_length[vehicle] + spare.extra[vehicle], vehicle)
        return [(block.route_length[vehicle], spare.extra[vehicle]) for vehicle in self.fleet]

    def under_rules(self, block: Any, spare: Any, limits: Limits, roles: Roles) -> Limits:
        if self.fleet_size == self.data.vehicles:
            return limits
        shares = [vehicles for vehicles, _ in self.shares]
        return widened_to_the_fleet(self.data, shares, self._most_at_work, block, spare, limits, roles)

    def hold_within_limits(self, block: Any, rows: Any, length: Any, vehicle: int) -> None:
        if self.data.max_route_length is not None:
            rows.add(length <= self.data.max_route_length)
        if self.data.objective == "longest":
            rows.add(self.weight(vehicle) * length <= block.longest)

    def encode_longest(self, block: Any, lengths: Mapping[int, Number]) -> Iterator[tuple[Any, Number]]:
        if self.data.objective == "longest":
            yield block.longest, max((self.weight(k) * length for k, length in lengths.items()), default=0)

    def drivers(self, plan: RoutingPlan, run: Replay) -> dict[int, int]:
        """The model's vehicle for each route that leaves its depot. The plan's own numbers stay if they all can."""
        routes = np.flatnonzero(np.diff(run.starts) > 1).tolist()
        homes = dict(zip(routes, run.nodes[run.starts[routes]].tolist(), strict=True))
        if all(home in self.fleet.get(plan.vehicles[route], ()) for route, home in homes.items()):
            return {route: plan.vehicles[route] for route in routes}
        free, drivers = dict(self.fleet), {}
        for route, home in homes.items():
            drivers[route] = next((vehicle for vehicle, own in free.items() if home in own), -1)
            if free.pop(drivers[route], None) is None:
                raise InputError(f"The plan has more routes than the model's {len(self.fleet)}. Leave out idle ones.")
        return drivers

    def replayed(self, plan: RoutingPlan) -> tuple[Replay, dict[int, list[Delivery]]]:
        """With what each route serves, in order. A place that the plan leaves out goes to the first that passes."""
        run = replay(self.data, plan)
        stated = {delivery[1:3] for delivery in run.deliveries}
        stated.update((False, stop) for stop in np.flatnonzero(needs_a_call(self.data)).tolist())  # or it is skipped
        passes = first_passes(
            replace(self.data, capacity=None), plan.vehicles, run.nodes, run.starts, run.roads, run.legs
        )
        by_route = defaultdict(list)
        deliveries = run.deliveries + [one for one in passes if one[1:3] not in stated]
        for delivery in sorted(deliveries, key=lambda one: (one.at, not one.on_road)):
            by_route[run.locate(delivery.at)[0]].append(delivery)
        return run, by_route
