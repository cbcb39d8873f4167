"""Ties the polygon path's methods, checker, model and view together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation
from transopt.core.budget import Budget
from transopt.core.numeric import EPSILON, Array
from transopt.present.view import View
from transopt.problems.polygon import intervals, search
from transopt.problems.polygon.check import check
from transopt.problems.polygon.distances import with_path
from transopt.problems.polygon.infeasible import general_reason
from transopt.problems.polygon.problem import (
    PolygonPath,
    PolygonPlan,
    data_of,
)


def _intervals(problem: PolygonPath, budget: Budget) -> Claim[PolygonPlan]:
    data = data_of(problem)
    claim = intervals.solve(data, budget)
    if not (claim.bound and data.own_legs.has_prices):
        return claim
    paid = np.concatenate([part[part <= claim.bound] for part in _cost_parts(problem)])
    is_exact = claim.bound < 2**53 and not (paid % 1).any()
    # Each addition to a huge cost drops digits, by which a dearer order may have won.
    return claim if is_exact else replace(claim, bound=claim.bound * (1 - len(data.stops) * EPSILON))


def _cost_parts(problem: PolygonPath) -> list[Array]:
    """The sides stand for the legs that cost their length."""
    data = data_of(problem)
    if not data.own_legs.has_prices:
        return []
    has_lengths = len(data.own_legs) < len(data.stops) * (len(data.stops) - 1)
    return [data.own_legs.costs, *([np.hypot(*np.diff(data.points, axis=0).T)] if has_lengths else [])]


class PolygonFamily(Family[PolygonPath, PolygonPlan]):
    name = "polygon"
    problem_type = PolygonPath
    methods = {"intervals": _intervals}  # noqa: RUF012

    def exact_method(self, problem: PolygonPath) -> str | None:
        return "intervals" if intervals.is_exact(data_of(problem)) else None

    def start(self, problem: PolygonPath, budget: Budget) -> Claim[PolygonPlan]:
        return (search.visit_once if problem.rule == "visit-once" else search.among_holes)(data_of(problem), budget)

    def why_infeasible(self, problem: PolygonPath) -> str:
        return general_reason(data_of(problem))

    def as_plan(self, problem: PolygonPath, plan: object) -> PolygonPlan:
        return with_path(data_of(problem), plan if isinstance(plan, PolygonPlan) else PolygonPlan(plan))  # type: ignore[arg-type]

    def check(self, problem: PolygonPath, plan: PolygonPlan) -> Check:
        return check(data_of(problem), plan)

    def formulation(self, problem: PolygonPath, form: str | None = None) -> Formulation[PolygonPath, PolygonPlan]:
        from transopt.problems.polygon.milp import PathModel

        return PathModel(problem)

    def cost_parts(self, problem: PolygonPath) -> list[Array]:
        return _cost_parts(problem)

    def view(self) -> View[PolygonPath, PolygonPlan]:
        from transopt.problems.polygon.view import PolygonView

        return PolygonView()
