"""The per-vehicle model on any network: the pooled model's counts for each vehicle, or for each of its trips."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import pyomo.environ as pyo

from transopt.contract.formulation import Limits
from transopt.core.numeric import Number, is_less
from transopt.modeling.indexing import by_key, labelled
from transopt.problems.routing.checker.replay import Replay, with_served
from transopt.problems.routing.checker.serving import Delivery
from transopt.problems.routing.checker.shares import exact_shares
from transopt.problems.routing.statement.plan import RoutingPlan, StepServed, plan_of_walks
from transopt.problems.routing.twin.connected import flow_keys
from transopt.problems.routing.twin.counts import Counts
from transopt.problems.routing.twin.road_map import RoadMap
from transopt.problems.routing.twin.vehicles import Job, VehicleFormulation, truckloads
from transopt.problems.routing.twin.walks import Walks

_MOST_ROADS_TO_FOLD = 200_000  # folding more would take seconds, only to tell the model's size

TripKey = tuple[int, int]
"""A vehicle, and how many of its trips come after this one."""


@dataclass(frozen=True)
class _Trip:
    """The variables of one trip. Without reloads that is a whole route."""

    used: Any
    counts: Counts
    serves: dict[Job, Any]
    delivers: dict[Job, Any]
    """Only for the demands that may be split."""


@dataclass
class _Driven:
    """One trip of a plan. `roads` has one for each leg."""

    nodes: list[int]
    roads: list[int]
    delivered: list[Delivery] = field(default_factory=list)

    @property
    def load(self) -> Number:
        return sum(delivery.amount for delivery in self.delivered)


class PerVehicleRouting(VehicleFormulation):
    """Variables: `serves[k, stop]`, `serves_road[k, road]`, `delivers[k, stop]`, `used[k]` and `longest`.

    Each vehicle also has the pooled model's variables. With reloads each trip has them, in the block `trips`.
    """

    @cached_property
    def road_map(self) -> RoadMap:
        return RoadMap(self.data, folded=True)

    @cached_property
    def splittable(self) -> list[Job]:
        return [job for job, demand in self.demands.items() if demand and not job[0]] if self.data.split else []

    def trip_count(self, vehicle: int) -> int:
        """Two trips whose loads fit in one vehicle count as one here, which passes the depot on its way."""
        if not self.data.reloads:
            return 1
        most = 2 * truckloads(self.total_demand, self.data.capacity_of(vehicle)) - 1
        return most if self.data.split else min(most, self.data.job_count)

    @cached_property
    def total_demand(self) -> Number:
        return sum(self.demands.values())

    @cached_property
    def trip_keys(self) -> list[TripKey]:
        return [(vehicle, later) for vehicle in self.fleet for later in range(self.trip_count(vehicle))]

    @cached_property
    def walks(self) -> Walks:
        copies = [key if self.data.reloads else key[:1] for key in self.trip_keys]
        return Walks(self.road_map, copies, self.road_map.order[1:])

    def size(self) -> int:
        data = self.data
        trips = sum(map(self.trip_count, self.fleet)) if data.are_numbered else self.fleet_size * self.trip_count(0)
        walk = 56 * data.network.road_count
        if data.network.road_count <= _MOST_ROADS_TO_FOLD and 40 * trips * data.job_count <= 10 * self.max_size:
            walk = 28 * len(self.road_map.arcs) + 4 * len(flow_keys(self.road_map.areas))
        return trips * (walk + 8 * data.job_count)

    def build(self, block: Any) -> None:
        self._declare(block)
        trips = self._trips(block)
        block.walk, block.cover = pyo.ConstraintList(), pyo.ConstraintList()
        lengths, loads = defaultdict(list), defaultdict(list)
        for key, trip in trips.items():
            self._add_walk(block, key, trip)
            self._add_serving(block.cover, key[0], trip)
            lengths[key[0]].append(self._length(trip))
            loads[key[0]].append(self._load(trip))
        self._add_cover(block.cover, trips)
        if self.data.reloads:
            self._tie_trips(block, trips)
        block.route_length = pyo.Expression(list(self.fleet), initialize={k: sum(lengths[k]) for k in self.fleet})
        if self.data.has_demand:
            block.load = pyo.Expression(list(self.fleet), initialize={k: sum(loads[k]) for k in self.fleet})
        self.add_objective(block)

    def _declare(self, block: Any) -> None:
        block.used = pyo.Var(list(self.fleet), domain=pyo.Binary)
        self.declare_serves(block)
        if self.splittable:
            keys = [(k, self.road_map.labels[node]) for k, (_, node) in product(self.fleet, self.splittable)]
            block.delivers = pyo.Var(labelled(keys), domain=pyo.NonNegativeReals)
        if self.data.reloads:
            block.trips = pyo.Block(concrete=True)
            block.trips.used = pyo.Var(self.trip_keys, domain=pyo.Binary)
            block.trips.serves = pyo.Var(list(product(self.trip_keys, self.demands)), domain=pyo.Binary)
            block.trips.delivers = pyo.Var(list(product(self.trip_keys, self.splittable)), domain=pyo.NonNegativeReals)
        self.walks.declare(self._holder(block))

    def _holder(self, block: Any) -> Any:
        return block.trips if self.data.reloads else block

    def _delivers(self, block: Any) -> dict[tuple[int, Job], Any]:
        return by_key(block.delivers, list(product(self.fleet, self.splittable))) if self.splittable else {}

    def _trips(self, block: Any) -> dict[TripKey, _Trip]:
        holder = self._holder(block)
        owners: list[Any] = [key if self.data.reloads else key[0] for key in self.trip_keys]
        serves = holder.serves if self.data.reloads else self.serves(block)
        delivers = holder.delivers if self.data.reloads else self._delivers(block)
        counts = self.walks.counts(holder, [holder.used[owner] for owner in owners])
        return {
            key: _Trip(
                holder.used[owner],
                own_counts,
                {job: serves[owner, job] for job in self.demands},
                {job: delivers[owner, job] for job in self.splittable},
            )
            for key, owner, own_counts in zip(self.trip_keys, owners, counts, strict=True)
        }

    def _add_walk(self, block: Any, key: TripKey, trip: _Trip) -> None:
        walks, counts, rows = self.walks, trip.counts, block.walk
        for node in self.road_map.nodes:
            rows.add(walks.balance(counts, node))
        if len(counts.starts) > 1:
            rows.add(pyo.quicksum(counts.starts.values()) == trip.used)
        for depot, starts in counts.starts.items():
            rows.add(starts <= walks.leaving(counts.drives, depot))
            if depot not in self.fleet[key[0]]:
                starts.setub(0)
        for visited in counts.visits.values():
            rows.add(visited <= trip.used)
        walks.constrain(self._holder(block), counts, is_closed=self.data.returns or key[1] > 0, may_idle=True)

    def _add_serving(self, rows: Any, vehicle: int, trip: _Trip) -> None:
        visits = trip.counts.visits
        for (on_road, target), serves in trip.serves.items():
            for node in set(self.road_map.ends_of(target)) if on_road else [target]:
                rows.add(serves <= visits.get(node, trip.used))
            for driven in self.walks.drives_road(trip.counts, target) if on_road else ():
                rows.add(serves <= driven)
        if self.data.capacity is not None:
            capacity = min(self.data.capacity_of(vehicle), self.total_demand)
            rows.add(self._load(trip) <= capacity * trip.used)
            for job, delivers in trip.delivers.items():
                rows.add(delivers <= min(capacity, self.demands[job]) * trip.serves[job])

    def _add_cover(self, rows: Any, trips: dict[TripKey, _Trip]) -> None:
        largest = None if self.data.capacity is None else max(map(self.data.capacity_of, self.fleet))
        for job, demand in self.demands.items():
            serving = pyo.quicksum(trip.serves[job] for trip in trips.values())
            if largest is not None and self.data.split and not job[0]:
                rows.add(serving >= max(1, truckloads(demand, largest)))
            else:
                rows.add(serving == 1)
        for job in self.splittable:
            rows.add(pyo.quicksum(trip.delivers[job] for trip in trips.values()) == self.demands[job])
        if largest is not None:
            rows.add(pyo.quicksum(trip.used for trip in trips.values()) >= truckloads(self.total_demand, largest))

    def _tie_trips(self, block: Any, trips: dict[TripKey, _Trip]) -> None:
        rows = block.trips.ties = pyo.ConstraintList()
        serves, delivers = self.serves(block), self._delivers(block)
        for vehicle in self.fleet:
            own = [trips[vehicle, later] for later in range(self.trip_count(vehicle))]
            rows.add(block.used[vehicle] == own[0].used)
            for following, trip in pairwise(own):
                for depot, starts in trip.counts.starts.items():
                    rows.add(starts <= following.counts.starts[depot])
            for fuller, trip in pairwise(own if self.data.returns else own[1:]):  # round trips may come in any order
                rows.add(self._load(trip) <= self._load(fuller))
            for job in self.demands:
                rows.add(serves[vehicle, job] <= pyo.quicksum(trip.serves[job] for trip in own))
                for trip in own:
                    rows.add(trip.serves[job] <= serves[vehicle, job])
            for job in self.splittable:
                rows.add(delivers[vehicle, job] == pyo.quicksum(trip.delivers[job] for trip in own))

    def _load(self, trip: _Trip) -> Any:
        whole = (demand * trip.serves[job] for job, demand in self.demands.items() if job not in trip.delivers)
        return pyo.quicksum(whole) + pyo.quicksum(trip.delivers.values())

    def _length(self, trip: _Trip) -> Any:
        stays = (self.service(job) * serves for job, serves in trip.serves.items() if self.service(job))
        return self.walks.length(trip.counts) + pyo.quicksum(stays)

    def units(self, block: Any) -> Iterator[tuple[Any, float]]:
        yield from super().units(block)
        for holder in {id(one): one for one in (block, self._holder(block))}.values() if self.splittable else ():
            yield holder.delivers, float(max(self.demands.values()))

    def limits(self, block: Any, spare: Any) -> Limits:
        caps = list(self._holder(block).caps.values())
        beyond = f"drives a road more than {self.walks.most_drives} times, or further than it must to do its work"
        return Limits(beyond, caps, self.detours(block, spare))

    def encode(self, block: Any, plan: RoutingPlan) -> Iterator[tuple[Any, Number]]:
        run, by_route = self.replayed(plan)
        trips, serves, delivers = self._trips(block), self.serves(block), self._delivers(block)
        values: dict[int, tuple[Any, Number]] = {}
        lengths: dict[int, Number] = defaultdict(int)

        def value(variable: Any) -> Number:
            return values.get(id(variable), (None, 0))[1]

        for route, vehicle in self.drivers(plan, run).items():
            for later, driven in enumerate(self._driven_trips(run, route, vehicle, by_route[route])):
                trip, (walk, roads) = trips[vehicle, later], self.road_map.fold_walk(driven.nodes, driven.roads)
                pairs = [(trip.used, 1), (block.used[vehicle], 1), *self.walks.encode(trip.counts, [walk], [roads])]
                values |= {id(pair[0]): pair for pair in pairs}
                for _, on_road, target, amount in driven.delivered:
                    job = on_road, target
                    values |= {id(one): (one, 1) for one in (trip.serves[job], serves[vehicle, job])}
                    if job in trip.delivers:
                        sums = (trip.delivers[job], delivers[vehicle, job])
                        values |= {id(one): (one, value(one) + amount) for one in sums}
                counted = {name: getattr(trip.counts, name) for name in ("drives", "takes")}
                numbers = {name: {key: value(one) for key, one in table.items()} for name, table in counted.items()}
                served = {job: value(one) for job, one in trip.serves.items()}
                lengths[vehicle] += self._length(replace(trip, counts=replace(trip.counts, **numbers), serves=served))
        yield from values.values()
        yield from self.encode_longest(block, lengths)

    def _driven_trips(self, run: Replay, route: int, vehicle: int, deliveries: list[Delivery]) -> list[_Driven]:
        """The route's last trip first, and then the others from the fullest, joined wherever two loads fit in one."""
        start, last = int(run.starts[route]), int(run.starts[route + 1]) - 1
        reloads = [at for at in range(start + 1, last) if self.data.reloads and run.nodes[at] == run.nodes[start]]
        trips: list[_Driven] = []
        for a, b in reversed(list(pairwise([start, *reloads, last]))):
            own = [delivery for delivery in deliveries if a < delivery.at <= b]
            part = _Driven(run.nodes[a : b + 1].tolist(), run.roads[a + 1 : b + 1].tolist(), own)
            for trip in trips:
                if not is_less(self.data.capacity_of(vehicle), trip.load + part.load):
                    trip.nodes[:1], trip.roads[:0], trip.delivered[:0] = part.nodes, part.roads, part.delivered
                    break
            else:
                trips.append(part)
        fixed = 0 if self.data.returns else 1
        return trips[:fixed] + sorted(trips[fixed:], key=lambda trip: -trip.load)

    def decode(self, block: Any) -> RoutingPlan:
        trips = self._trips(block)
        shares = self._shares(trips)
        routes: dict[int, tuple[list[int], list[int], list[StepServed]]] = {}
        for key, trip in reversed(trips.items()):
            walks = self.walks.decode(trip.counts)
            for folded, taken in zip(walks, self.walks.roads_of(trip.counts, walks), strict=True):
                walk, roads = self.road_map.unfold_walk(folded, taken)
                nodes, all_roads, served = routes.setdefault(key[0], (walk[:1], [-1], []))
                for step, job in self._passes(walk, roads):
                    amount = shares.get((key, job[1]), 0) if job in trip.delivers else self.demands[job]
                    if round(trip.serves[job].value) and (amount or job not in trip.delivers):
                        served.append((len(nodes) - 1 + step, amount, job[0]))
                nodes += walk[1:]
                all_roads += roads[1:]
        vehicles = sorted(routes)
        walks, roads_taken = [routes[k][0] for k in vehicles], [routes[k][1] for k in vehicles]
        all_served = [routes[k][2] for k in vehicles]
        has_parallel = bool(self.walks.keys["takes"])
        plan = plan_of_walks(self.data.network, walks, vehicles, roads_taken if has_parallel else None, all_served)
        return with_served(self.data, plan)

    def _passes(self, walk: list[int], roads: list[int]) -> list[tuple[int, Job]]:
        """Each job that the walk passes, with the first step at which it does."""
        steps: dict[Job, int] = {}
        for step, (a, b) in enumerate(pairwise(walk), 1):
            between = self.road_map.between[min(a, b), max(a, b)]
            steps.setdefault((True, between[0] if len(between) == 1 else roads[step]), step)
            steps.setdefault((False, b), step)
        return [(step, job) for job, step in steps.items() if job in self.demands]

    def _shares(self, trips: dict[TripKey, _Trip]) -> dict[tuple[TripKey, int], Number]:
        if not self.splittable:
            return {}
        rough: dict[tuple[TripKey, int], float] = {}
        room = {}
        for key, trip in trips.items():
            served = [job for job, serves in trip.serves.items() if round(serves.value)]
            rough |= {(key, job[1]): trip.delivers[job].value for job in served if job in trip.delivers}
            whole = sum(self.demands[job] for job in served if job not in trip.delivers)
            room[key] = max(0, self.data.capacity_of(key[0]) - whole)
        return exact_shares(rough, room, {node: self.demands[False, node] for _, node in self.splittable})
