"""Ties haulage's methods, checker, models and view together."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation, Reduction
from transopt.core.budget import Budget
from transopt.core.numeric import Array
from transopt.present.annotations import annotations_of
from transopt.present.view import View
from transopt.problems.haulage.checker.check import check
from transopt.problems.haulage.methods.choice import by_flow, by_search, is_beyond_the_twin, why_no_plan
from transopt.problems.haulage.statement.plan import HaulagePlan, plan_on
from transopt.problems.haulage.statement.problem import Haulage, data_of


class HaulageFamily(Family[Haulage, HaulagePlan]):
    name = "haulage"
    problem_type = Haulage
    methods = {"flow": by_flow, "search": by_search}  # noqa: RUF012

    def exact_method(self, problem: Haulage) -> str | None:
        return None if data_of(problem).is_timed else "flow"

    def start(self, problem: Haulage, budget: Budget) -> Claim[HaulagePlan]:
        return by_search(problem, budget)

    def start_is_complete(self, problem: Haulage) -> bool:
        return is_beyond_the_twin(data_of(problem))

    def why_infeasible(self, problem: Haulage) -> str:
        return why_no_plan(problem)

    def as_plan(self, problem: Haulage, plan: object) -> HaulagePlan:
        own = plan if isinstance(plan, HaulagePlan) else HaulagePlan(plan)  # type: ignore[arg-type]
        return plan_on(data_of(problem), own.trips)

    def check(self, problem: Haulage, plan: HaulagePlan) -> Check:
        return check(data_of(problem), plan, annotations_of(problem).start)

    def formulation(self, problem: Haulage, form: str | None = None) -> Formulation[Haulage, HaulagePlan]:
        from transopt.problems.haulage.twin.counted import CountedLoads
        from transopt.problems.haulage.twin.queued import QueuedLoads

        data = data_of(problem)
        return QueuedLoads(problem) if data.is_timed and data.has_queues else CountedLoads(problem)

    def reduced(
        self,
        formulation: Formulation[Haulage, HaulagePlan],
        block: Any,
        mentioned: Set[int],
        small: Any,
        budget: Budget,
    ) -> Reduction[HaulagePlan] | None:
        from transopt.problems.haulage.reduction import pooled

        return pooled(formulation.problem, block, mentioned, small, budget)

    def cost_parts(self, problem: Haulage) -> list[Array]:
        data = data_of(problem)
        drives = np.append(data.forward, data.backward)
        return [drives, drives * float(data.loaded_cost), data.service, np.array([float(data.vehicle_cost)])]

    def view(self) -> View[Haulage, HaulagePlan]:
        from transopt.problems.haulage.output.view import HaulageView

        return HaulageView()
