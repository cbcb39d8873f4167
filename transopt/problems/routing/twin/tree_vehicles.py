"""The per-vehicle model on a tree: which nodes each vehicle visits, and which it never returns from."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from transopt.contract.formulation import Limits
from transopt.core.numeric import Number
from transopt.modeling.indexing import by_key, labelled
from transopt.problems.routing.checker.replay import with_served
from transopt.problems.routing.statement.plan import RoutingPlan, StepServed, plan_of_walks
from transopt.problems.routing.twin.road_map import RoadMap
from transopt.problems.routing.twin.vehicles import VehicleFormulation

ByVehicle = dict[tuple[int, int], Any]


class TreeVehicles(VehicleFormulation):
    """Variables: `visits[k, node]`, `one_way[k, node]`, `serves[k, stop]`, `used[k]` and `longest`."""

    @cached_property
    def road_map(self) -> RoadMap:
        return RoadMap(self.data)

    @cached_property
    def children(self) -> list[list[int]]:
        parent, neighbours = self.road_map.parent, self.road_map.neighbours
        return [[other for other in neighbours[node] if other != parent[node]] for node in self.road_map.nodes]

    @cached_property
    def keys(self) -> list[tuple[int, int]]:
        return [(vehicle, node) for vehicle in self.fleet for node in self.road_map.order[1:]]

    def size(self) -> int:
        return self.fleet_size * (12 * self.problem.network.road_count + 3 * self.data.job_count)

    def build(self, block: Any) -> None:
        road_map, problem = self.road_map, self.problem
        keys = [(vehicle, road_map.labels[node]) for vehicle, node in self.keys]
        block.visits = pyo.Var(labelled(keys), domain=pyo.Binary)
        block.one_way = pyo.Var(labelled(keys), domain=pyo.Binary, bounds=(0, 0) if problem.returns else None)
        block.used = pyo.Var(list(self.fleet), domain=pyo.Binary)
        visits, one_way = self._variables(block)

        block.walk = pyo.ConstraintList()
        block.route_length = pyo.Expression(list(self.fleet))
        for vehicle in self.fleet:
            self._add_walk(block, vehicle, visits, one_way)
        block.cover = pyo.ConstraintList()
        for node in road_map.order[1:]:
            if road_map.is_stop[node] and road_map.leads_to_work.isdisjoint(self.children[node]):
                block.cover.add(pyo.quicksum(visits[vehicle, node] for vehicle in self.fleet) >= 1)
        self._add_serving(block, visits)
        self.add_objective(block)

    def _add_serving(self, block: Any, visits: ByVehicle) -> None:
        self.declare_serves(block)
        serves, block.serving = self.serves(block), pyo.ConstraintList()
        for job in self.demands:
            block.serving.add(pyo.quicksum(serves[vehicle, job] for vehicle in self.fleet) == 1)
            for vehicle in self.fleet:
                block.serving.add(serves[vehicle, job] <= visits[vehicle, job[1]])

    def _add_walk(self, block: Any, vehicle: int, visits: ByVehicle, one_way: ByVehicle) -> None:
        road_map, used = self.road_map, block.used[vehicle]
        terms = []
        for node in road_map.order:
            is_depot, children = node == road_map.root, self.children[node]
            for child in children:
                block.walk.add(visits[vehicle, child] <= (used if is_depot else visits[vehicle, node]))
                block.walk.add(one_way[vehicle, child] <= visits[vehicle, child])
                length = road_map.costs[node, child]
                terms += [2 * length * visits[vehicle, child], -length * one_way[vehicle, child]]
            if children:
                staying = pyo.quicksum(one_way[vehicle, child] for child in children)
                block.walk.add(staying <= (used if is_depot else one_way[vehicle, node]))
        block.walk.add(used <= pyo.quicksum(visits[vehicle, child] for child in self.children[road_map.root]))
        block.route_length[vehicle] = pyo.quicksum(terms)

    def limits(self, block: Any, spare: Any) -> Limits:
        shifts = self.detours(block, spare)
        if (self.road_map.root, self.road_map.root) in self.road_map.costs:  # a route may be that loop alone
            spare.circles = pyo.Var(list(self.fleet), domain=pyo.Binary)
            for vehicle in self.fleet:
                spare.rules.add(block.used[vehicle] + spare.circles[vehicle] <= 1)
                shifts.append((block.used[vehicle], spare.circles[vehicle]))
        return Limits("drives further than it must to visit its nodes", shifts=shifts)

    def encode(self, block: Any, plan: RoutingPlan) -> Iterator[tuple[Any, Number]]:
        """A road that a route drives more often than it needs to counts as once or twice."""
        visits, one_way = self._variables(block)
        (run, by_route), serves = self.replayed(plan), self.serves(block)
        parent, costs, lengths = self.road_map.parent, self.road_map.costs, {}
        for route, vehicle in self.drivers(plan, run).items():
            legs = pairwise(run.nodes[run.starts[route] : run.starts[route + 1]].tolist())
            crossings = Counter(b if parent[b] == a else a for a, b in legs if a != b)
            yield block.used[vehicle], int(bool(crossings))
            yield from ((visits[vehicle, node], 1) for node in crossings)
            yield from ((one_way[vehicle, node], times % 2) for node, times in crossings.items())
            yield from ((serves[vehicle, (False, delivery.target)], 1) for delivery in by_route[route])
            lengths[vehicle] = sum((2 - times % 2) * costs[node, parent[node]] for node, times in crossings.items())
        yield from self.encode_longest(block, lengths)

    def decode(self, block: Any) -> RoutingPlan:
        visits, one_way = self._variables(block)
        serves, walks, served = self.serves(block), {}, defaultdict[int, list[StepServed]](list)
        for vehicle in self.fleet:
            walk, pending = [], [(self.road_map.root, True)]
            while pending:
                node, is_new = pending.pop()
                walk.append(node)
                if is_new:
                    if self.road_map.is_stop[node] and round(serves[vehicle, (False, node)].value):
                        served[vehicle].append((len(walk) - 1, 0, False))
                    below = [child for child in self.children[node] if round(visits[vehicle, child].value)]
                    pending += [(child, True) for child in below if round(one_way[vehicle, child].value)]
                    for child in below:
                        if not round(one_way[vehicle, child].value):
                            pending += [(node, False), (child, True)]
            if len(walk) > 1:
                walks[vehicle] = walk
        plan = plan_of_walks(self.data.network, list(walks.values()), walks, served=[served[k] for k in walks])
        return with_served(self.data, plan)

    def _variables(self, block: Any) -> tuple[ByVehicle, ByVehicle]:
        """`visits` and `one_way` by vehicle and node number."""
        return by_key(block.visits, self.keys), by_key(block.one_way, self.keys)
