"""Which bounds a fleet gets, and how they share the time."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from transopt.contract.incumbent import Incumbent
from transopt.core.budget import Budget, OutOfTime
from transopt.core.numeric import Number
from transopt.core.tuning import tuning
from transopt.graph.ways import WaysAmong
from transopt.problems.routing.fleet.assembly import claim_of_draft
from transopt.problems.routing.fleet.bounds import FleetBounds, FleetOnGrid, loosened
from transopt.problems.routing.fleet.drafts import draft_of
from transopt.problems.routing.fleet.proving import Prover
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.reasons import why_too_much_driving
from transopt.problems.routing.fleet.tasks import Draft, Round, Tasks, Truck, tasks_of, trucks_of
from transopt.problems.routing.statement.plan import RoutingPlan
from transopt.problems.routing.statement.traits import POOLED, Trait, with_only
from transopt.problems.routing.total.choice import solve_total

if TYPE_CHECKING:
    from transopt.problems.routing.fleet.routes.proof import RouteProof

TOTAL_SECONDS = 20.0
_COUNTING_SECONDS_A_TASK, _COUNTING_SECONDS = 0.2, 30.0
_ROUTE_SECONDS_A_TASK = 0.4
"""With these a solve ends without a time limit too."""
_LEAST_SECONDS_A_TASK = 0.005
"""With less, routes would not get to a bound, and loading their code would overrun the limit."""
_MOST_ARCS = 3_000_000
_TASKS_WITHOUT_LIMITS = 30
"""Where nothing ends a route, labels are too many for more."""
_SHORT_TRIP = 13


class Proofs:
    """What they prove goes to `best`, with any plan that they meet."""

    def __init__(self, reach: Reach, tasks: Tasks, trucks: list[Truck], best: Incumbent, budget: Budget) -> None:
        self._reach, self._tasks, self._trucks, self._best, self._budget = reach, tasks, trucks, best, budget
        self._data, loose = reach.data, loosened(reach.data)
        self._loose = (
            (reach, tasks, trucks)
            if loose is reach.data
            else (Reach(loose), tasks_of(loose), trucks_of(loose, tasks.size))
        )
        self._bounds = FleetBounds(*self._loose) if loose.has_work else None
        pooled = with_only(loose, POOLED - {Trait.SERVICE, Trait.VISIT_ONCE})
        self.pooled = pooled if loose.weights is None else replace(pooled, vehicle_cost=0)
        self._least: Number = 0

    def by_total_length(self) -> RoutingPlan | None:
        """Bounds from the least total length. Returns the plan for that, unless it shows that none fits."""
        data, bounds, budget = self._data, self._bounds, self._budget
        if bounds is None or self._best.claim.settled:
            return None
        share = 0.05 if data.windows is not None else 0.4 if data.capacity is None else 0.12
        whole = solve_total(self.pooled, budget.aside(share, TOTAL_SECONDS))
        if whole.plan is None and not whole.infeasible:
            whole = solve_total(self.pooled, budget.aside(0.8))
        self._least = whole.bound or 0
        driving = bounds.least_driving(bounds.least_total(self._least))
        reason = why_too_much_driving(bounds.stated, driving, len(bounds.trucks))
        if whole.infeasible or reason:
            self._best.prove_infeasible(whole.reason if whole.infeasible else reason)
            return None
        self._prove_quickly(bounds)
        return whole.plan

    def _prove_quickly(self, bounds: FleetBounds) -> None:
        self._best.prove(max(bounds.objective_from(bounds.least_total(self._least)), bounds.farthest()))

    def prove(self, table: WaysAmong | None, budget: Budget) -> None:
        """The counted drives and the routes each have a turn, and whichever proves more has the rest of the time."""
        best, data, size = self._best, self._data, self._tasks.size
        if best.is_final:
            return
        counting = min(_COUNTING_SECONDS, 1 + _COUNTING_SECONDS_A_TASK * size)
        prover = self._prover()
        if prover is not None:
            prover.by_knapsack(budget.share(1, counting))
        if table is None or not self._suits_routes():
            if prover is not None:
                prover.by_counted_drives(budget.share(1, counting))
            return
        rounds = self._best_rounds()
        if prover is not None and data.windows is None:
            has_short_trips = size <= _SHORT_TRIP * Draft(self._tasks, rounds).trips
            prover.by_counted_drives(
                budget.share(0.1, counting / 8) if has_short_trips else budget.share(0.5, counting / 2)
            )
        longer = budget.remaining / 4 if math.isfinite(budget.remaining) else 0
        allowed, before = budget.share(1, max(longer, 2 + _ROUTE_SECONDS_A_TASK * size)), best.claim.bound
        has_time = allowed.remaining > _LEAST_SECONDS_A_TASK * size
        if has_time and not best.is_final and (routes := self.route_proof(table, allowed)) is not None:
            try:
                routes.run(allowed.share(0.75 if data.windows is not None else 0.5))
                if best.claim.bound != before or prover is None:
                    routes.run(allowed)
            finally:
                routes.close()
        if prover is not None:
            prover.by_counted_drives(budget.share(1, counting))

    def _prover(self) -> Prover | None:
        if (bounds := self._bounds) is None:
            return None
        known = self._best.claim.objective
        if known is not None and (bounds.grid.cap is not None or not bounds.grid.is_exact):  # a plan gives a truer cap
            self._prove_quickly(bounds := FleetBounds(*self._loose, known))
        return Prover(bounds, self._best)

    def _suits_routes(self) -> bool:
        data, tasks, depots = self._data, self._tasks, len(self._reach.depots)
        kinds = sum(depots if home is None else 1 for home, *_ in {truck[1:] for truck in self._trucks})
        arcs = kinds * (tasks.size + int((tasks.road >= 0).sum())) ** 2
        is_limited = any(rule is not None for rule in (data.capacity, data.windows, data.max_route_length))
        most = min(tuning().tasks_for_routes, math.inf if is_limited else _TASKS_WITHOUT_LIMITS)
        return data.objective == "total" and not data.split and tasks.size <= most and arcs <= _MOST_ARCS

    def _best_rounds(self) -> list[Round]:
        plan = self._best.claim.plan
        return [] if plan is None else draft_of(self._data, self._tasks, self._trucks, plan).rounds

    def route_proof(self, table: WaysAmong, budget: Budget) -> RouteProof | None:
        """`None` if the time is too short for the ways between the tasks in whole numbers."""
        from transopt.problems.routing.fleet.routes.graph import RouteGraph
        from transopt.problems.routing.fleet.routes.proof import RouteProof

        def offer(rounds: list[Round]) -> None:
            self._best.offer(claim_of_draft(self._reach.allowed, Draft(self._tasks, rounds), table.way))

        known = self._best.claim.objective
        fleet = FleetOnGrid(self._reach, self._tasks, self._trucks, known)
        reach = fleet.reach.allowed
        with suppress(OutOfTime):
            ways = (
                table if fleet.reach is self._reach else WaysAmong(reach.graph, table.sources, budget, reach.is_barred)
            )
            graph = RouteGraph(fleet, ways, known)
            return RouteProof(graph, self._tasks, self._best_rounds(), self._best, offer, budget.seed)
        return None
