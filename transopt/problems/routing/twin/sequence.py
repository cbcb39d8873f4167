"""The sequence model: which stop or required road each vehicle serves after which, by the shortest way."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pyomo.environ as pyo

from transopt.contract.formulation import Limits
from transopt.core.numeric import Number
from transopt.modeling.indexing import by_key
from transopt.problems.routing.checker.replay import with_served
from transopt.problems.routing.statement.plan import RoutingPlan, StepServed, plan_of_walks
from transopt.problems.routing.twin.cargo import LoadFlows
from transopt.problems.routing.twin.clock import TimeFlow
from transopt.problems.routing.twin.prizes import encode_skipped
from transopt.problems.routing.twin.transfers import FINISH, START, Choice, Errand, Link, Transfer, Transfers, by_end
from transopt.problems.routing.twin.vehicles import VehicleFormulation


class SequenceRouting(VehicleFormulation):
    """Variables: `serves[k, stop]`, `arrival[stop]`, `on_board[stop]`, the same for roads, `used[k]` and `longest`.
    The options that need them add `skipped[stop]`, `collected[stop]` and `time[stop]`.

    Flows run along the links in use: the distance driven, the loads on board, the time, and a count of the jobs still
    to come, which rules out circles where roads have no length.
    """

    @cached_property
    def transfers(self) -> Transfers:
        return Transfers(self.data, {job: self.service(job) for job in self.demands})

    @cached_property
    def cargo(self) -> LoadFlows | None:
        return LoadFlows(self, self.links) if self.data.has_demand else None

    @cached_property
    def clock(self) -> TimeFlow | None:
        return None if self.data.windows is None else TimeFlow(self, self.transfers, self.links, self.horizon)

    @property
    def parts(self) -> list[LoadFlows | TimeFlow]:
        return [part for part in (self.cargo, self.clock) if part is not None]

    @cached_property
    def choices(self) -> list[Choice]:
        by_home = {home: list(self.transfers.around(home)) for home in self.data.depots.tolist()}
        return [(k, home, transfer) for k, homes in self.fleet.items() for home in homes for transfer in by_home[home]]

    @cached_property
    def outings(self) -> dict[tuple[int, int], tuple[Number, list[int]]]:
        """By vehicle and depot, the route for one that is used and serves nothing."""
        by_home = {home: self.transfers.outing(home) for home in self.data.depots.tolist()}
        return {(k, home): route for k, homes in self.fleet.items() for home in homes if (route := by_home[home])}

    @cached_property
    def links(self) -> list[Link]:
        return list(dict.fromkeys(transfer.link for *_, transfer in self.choices))

    @cached_property
    def horizon(self) -> Number:
        """No route of the block is longer."""
        dearest: dict[int, Number] = defaultdict(int)
        for *_, transfer in self.choices:
            dearest[transfer.link[1]] = max(dearest[transfer.link[1]], transfer.cost)
        limit = self.data.max_route_length
        return sum(dearest.values()) if limit is None else min(limit, sum(dearest.values()))

    def size(self) -> int:
        data = self.data
        errands = 2 * self.data.job_count - int(data.is_stop.sum()) + 1
        crews = self.fleet_size * (len(data.depots) if data.fleets is None else 1)
        per_crew = 8 + 3 * (data.windows is not None) + 2 * (data.pickup is not None)
        searches = (errands + len(data.depots)) * data.network.road_count // 4  # a road costs about a quarter as much
        return (per_crew * crews * (1 + self.loads_again) + 12) * errands**2 + searches

    def build(self, block: Any) -> None:
        self._declare(block)
        made = by_key(block.transfers, self.choices)
        block.walk, block.cover, block.flows = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
        self._add_walks(block, made)
        self._add_order(block)
        self._add_distance(block, made)
        for part in self.parts:
            part.build(block, made)
        lengths = defaultdict(list)
        for (vehicle, _, transfer), variable in made.items():
            lengths[vehicle].append(transfer.cost * variable)
        for key, (length, _) in self.outings.items():
            lengths[key[0]].append(length * block.outing[key])
        # A vehicle that can reach nothing still needs an expression.
        sums = {vehicle: pyo.quicksum(lengths[vehicle] or [0 * block.used[vehicle]]) for vehicle in self.fleet}
        block.route_length = pyo.Expression(list(self.fleet), initialize=sums)
        self.add_objective(block)
        for arrival in self.by_job(block, "arrival") if self.data.objective == "longest" else ():
            block.flows.add(min(map(self.weight, self.fleet)) * arrival <= block.longest)

    def _declare(self, block: Any) -> None:
        block.used = pyo.Var(list(self.fleet), domain=pyo.Binary)
        self.declare_serves(block)
        block.transfers = pyo.Var(range(len(self.choices)), domain=pyo.Binary)
        block.outing = pyo.Var(list(self.outings), domain=pyo.Binary)
        block.follows = pyo.Var(self.links, domain=pyo.Binary)
        block.to_come = pyo.Var([link for link in self.links if link[1] != FINISH], domain=pyo.NonNegativeReals)
        block.driven = pyo.Var([link for link in self.links if link[0] != START], domain=pyo.NonNegativeReals)
        self.declare_by_job(block, "arrival")

    def _add_walks(self, block: Any, made: dict[Choice, Any]) -> None:
        balance, leaving, entering, linking = (defaultdict(list) for _ in range(4))
        for (vehicle, home, transfer), variable in made.items():
            if transfer.before is None:
                leaving[vehicle].append(variable)
            else:
                balance[vehicle, home, transfer.before].append(-variable)
            if transfer.after is not None:
                balance[vehicle, home, transfer.after].append(variable)
                entering[vehicle, transfer.after.job].append(variable)
            linking[transfer.link].append(variable)
        for (vehicle, _), variable in block.outing.items():
            leaving[vehicle].append(variable)
        for terms in balance.values():
            block.walk.add(pyo.quicksum(terms) == 0)
        for link, terms in linking.items():
            block.walk.add(block.follows[link] == pyo.quicksum(terms))
        serves = self.serves(block)
        for vehicle in self.fleet:
            block.walk.add(block.used[vehicle] == pyo.quicksum(leaving[vehicle]))
            for number, job in enumerate(self.demands):
                block.cover.add(serves[vehicle, job] == pyo.quicksum(entering[vehicle, number]))
                block.cover.add(serves[vehicle, job] <= block.used[vehicle])
        for job, is_done in zip(self.demands, self.done(block), strict=True):
            block.cover.add(pyo.quicksum(serves[vehicle, job] for vehicle in self.fleet) == is_done)

    def _add_order(self, block: Any) -> None:
        arriving, leaving = by_end(block.to_come)
        for (a, b), to_come in block.to_come.items():
            block.flows.add(to_come <= (len(self.demands) - (a != START)) * block.follows[a, b])
            if a < b and a != START and (b, a) in block.follows:
                block.flows.add(block.follows[a, b] + block.follows[b, a] <= 1)
        for job, is_done in enumerate(self.done(block)):
            if arriving[job]:
                block.flows.add(pyo.quicksum(arriving[job]) - pyo.quicksum(leaving[job]) == is_done)

    def _add_distance(self, block: Any, made: dict[Choice, Any]) -> None:
        """`driven` is the route's length as it leaves a link's first job."""
        arriving, leaving = by_end(block.driven)
        working = defaultdict(list)
        for (_, _, transfer), variable in made.items():
            if transfer.after is not None:
                arriving[transfer.after.job].append(transfer.way * variable)
                working[transfer.after.job].append(transfer.after.cost * variable)
        for link, driven in block.driven.items():
            block.flows.add(driven <= self.horizon * block.follows[link])
        for job, arrival in enumerate(self.by_job(block, "arrival")):
            block.flows.add(arrival == pyo.quicksum(arriving[job]))
            block.flows.add(arrival + pyo.quicksum(working[job]) == pyo.quicksum(leaving[job]))

    def units(self, block: Any) -> Iterator[tuple[Any, float]]:
        yield from super().units(block)
        sizes = {"arrival": self.horizon, "driven": self.horizon}
        for part in self.parts:
            sizes |= part.sizes
        for name, size in sizes.items():
            yield from ((getattr(block, one), float(size)) for one in (name, f"{name}_road") if hasattr(block, one))

    def limits(self, block: Any, spare: Any) -> Limits:
        """A detour delays every later arrival of its route, so it flows along the links like the distance."""
        shifts = self.detours(block, spare)
        jobs = range(len(self.demands))
        spare.detour, spare.delay = (pyo.Var(jobs, domain=pyo.NonNegativeReals) for _ in range(2))
        spare.passed_on = pyo.Var(list(block.driven), domain=pyo.NonNegativeReals)
        spare.caps, extra = pyo.ConstraintList(), pyo.quicksum(spare.extra.values())
        spare.rules.add(pyo.quicksum(spare.detour.values()) <= extra)
        for link, passed_on in spare.passed_on.items():
            spare.caps.add(passed_on <= (self.horizon or 1) * block.follows[link])
        arriving, leaving = by_end(spare.passed_on)
        for job, arrival in enumerate(self.by_job(block, "arrival")):
            spare.rules.add(spare.delay[job] == spare.detour[job] + pyo.quicksum(arriving[job]))
            spare.rules.add(spare.delay[job] == pyo.quicksum(leaving[job]))
            self.hold_within_limits(block, spare.rules, arrival + spare.delay[job], min(self.fleet, key=self.weight))
            shifts.append((arrival, spare.delay[job]))
        for part in self.parts:
            shifts += part.shifts(block, spare)
        return Limits("takes a longer way than the shortest", list(spare.caps.values()), shifts, ceiling=extra)

    def encode(self, block: Any, plan: RoutingPlan) -> Iterator[tuple[Any, Number]]:
        run, by_route = self.replayed(plan)
        made, serves, jobs = by_key(block.transfers, self.choices), self.serves(block), list(self.demands)
        arrivals, lengths = self.by_job(block, "arrival"), {}
        for route, vehicle in self.drivers(plan, run).items():
            home = int(run.nodes[run.starts[route]])
            yield block.used[vehicle], 1
            if not by_route[route]:
                yield block.outing[vehicle, home], 1
                lengths[vehicle] = self.outings[vehicle, home][0]
                continue
            transfers = self.transfers.made_by(run, home, by_route[route])
            length: Number = 0
            for number, transfer in enumerate(transfers):
                yield from ((made[vehicle, home, transfer], 1), (block.follows[transfer.link], 1))
                if transfer.before is not None:
                    yield block.driven[transfer.link], length
                if transfer.after is not None:
                    yield from (
                        (serves[vehicle, jobs[transfer.after.job]], 1),
                        (arrivals[transfer.after.job], length + transfer.way),
                    )
                    yield block.to_come[transfer.link], len(transfers) - 1 - number
                length += transfer.cost
            lengths[vehicle] = length
            for part in self.parts:
                yield from part.encode(block, transfers, home)
        called_at = {one.target for route in by_route.values() for one in route if not one.on_road}
        yield from encode_skipped(block, self.data, called_at)
        yield from self.encode_longest(block, lengths)

    def decode(self, block: Any) -> RoutingPlan:
        made = [choice for choice, variable in by_key(block.transfers, self.choices).items() if round(variable.value)]
        homes = {vehicle: home for vehicle, home, transfer in made if transfer.before is None}
        idle = {key[0]: walk for key, (_, walk) in self.outings.items() if round(block.outing[key].value)}
        homes = dict(sorted((homes | {vehicle: walk[0] for vehicle, walk in idle.items()}).items()))
        following: dict[tuple[int, Errand | None], Transfer] = {
            (vehicle, transfer.before): transfer for vehicle, _, transfer in made
        }
        jobs, walks, all_roads, all_served = list(self.demands), [], [], []
        for vehicle, home in homes.items():
            walk, served = list(idle.get(vehicle, [home])), list[StepServed]()
            roads = [-1] * len(walk)
            transfer = following.pop((vehicle, None), None)
            while transfer is not None:
                walk += self.transfers.nodes_of(transfer, home)
                roads += [-1] * (len(walk) - len(roads))
                if (errand := transfer.after) is not None:
                    on_road, target = jobs[errand.job]
                    walk += [errand.head] * on_road
                    roads += [target] * on_road
                    served.append((len(walk) - 1, self.demands[on_road, target], on_road))
                transfer = following.pop((vehicle, errand), None)
            walks.append(walk)
            all_roads.append(roads)
            all_served.append(served)
        has_roads = self.data.is_required is not None
        plan = plan_of_walks(self.data.network, walks, homes, all_roads if has_roads else None, all_served)
        return with_served(self.data, plan)
