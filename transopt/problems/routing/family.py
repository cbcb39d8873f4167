"""Ties open routing's methods, checker, models and view together."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation, Reduction
from transopt.contract.rules import Evaluator
from transopt.core.budget import Budget
from transopt.core.numeric import Array, Number
from transopt.present.view import View
from transopt.problems.routing.checker.check import check
from transopt.problems.routing.checker.replay import with_served
from transopt.problems.routing.fleet.reasons import why_no_plan
from transopt.problems.routing.methods import METHODS, choose_and_solve, is_solved_in_full
from transopt.problems.routing.statement.plan import RoutingPlan
from transopt.problems.routing.statement.problem import Routing, data_of
from transopt.problems.routing.total.choice import FOR_TREES
from transopt.problems.routing.twin.capping import capped, with_short_waits
from transopt.problems.routing.twin.forms import FORMS, formulation
from transopt.problems.routing.work_runs import in_runs


class RoutingFamily(Family[Routing, RoutingPlan]):
    name = "routing"
    problem_type = Routing
    methods = {method.name: method for method in METHODS}  # noqa: RUF012
    forms = (*FORMS, "fleet")

    def exact_method(self, problem: Routing) -> str | None:
        return next((method.name for method in FOR_TREES if method.scope.takes(data_of(problem))), None)

    def start(self, problem: Routing, budget: Budget) -> Claim[RoutingPlan]:
        return choose_and_solve(data_of(problem), budget)

    def start_is_complete(self, problem: Routing) -> bool:
        return is_solved_in_full(data_of(problem))

    def why_infeasible(self, problem: Routing) -> str:
        return why_no_plan(data_of(problem))

    def as_plan(self, problem: Routing, plan: object) -> RoutingPlan:
        return plan if isinstance(plan, RoutingPlan) else RoutingPlan(plan)  # type: ignore[arg-type]

    def check(self, problem: Routing, plan: RoutingPlan) -> Check:
        return check(data_of(problem), plan)

    def formulation(self, problem: Routing, form: str | None = None) -> Formulation[Routing, RoutingPlan]:
        if form != "fleet":
            return formulation(problem, form)
        from transopt.problems.routing.reductions.fleet_block import CurveFormulation

        return CurveFormulation(problem)

    def reduced(
        self,
        formulation: Formulation[Routing, RoutingPlan],
        block: Any,
        mentioned: Set[int],
        small: Any,
        budget: Budget,
    ) -> Reduction[RoutingPlan] | None:
        from transopt.problems.routing.reductions.choice import reduced

        return reduced(formulation, block, mentioned, small, budget)

    def evaluator(
        self,
        formulation: Formulation[Routing, RoutingPlan],
        block: Any,
        mentioned: Set[int],
        known: Claim[RoutingPlan] | None,
    ) -> Evaluator[RoutingPlan] | None:
        from transopt.problems.routing.reductions.choice import evaluator

        return evaluator(formulation, block, mentioned, known)

    def cost_parts(self, problem: Routing) -> list[Array]:
        return data_of(problem).cost_parts

    def for_milp(self, problem: Routing, known: Number | None) -> Routing:
        return with_short_waits(capped(problem, known), known)

    def from_milp(self, problem: Routing, plan: RoutingPlan) -> RoutingPlan:
        data = data_of(problem)
        return plan if data.windows is None else with_served(data, plan)

    def tidied(self, problem: Routing, plan: RoutingPlan) -> RoutingPlan:
        return in_runs(data_of(problem), plan)

    def challenge(self, problem: Routing, known: Number, budget: Budget) -> Claim[RoutingPlan]:
        from transopt.problems.routing.twin.proof.choice import challenge

        return challenge(data_of(problem), known, budget)

    def view(self) -> View[Routing, RoutingPlan]:
        from transopt.problems.routing.output.view import RoutingView

        return RoutingView()
