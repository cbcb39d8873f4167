"""Ties the jeep problems' methods, checker, models and views together."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeVar

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation
from transopt.core.budget import Budget
from transopt.core.errors import InputError
from transopt.core.lists import ordered
from transopt.core.numeric import Number
from transopt.core.small_costs import widest_gap_in
from transopt.present.view import View
from transopt.problems.jeep import fine, routes, stages
from transopt.problems.jeep.check import check
from transopt.problems.jeep.plan import JeepPlan
from transopt.problems.jeep.problem import Jeep, JeepData, JeepLine, JeepNetwork, data_of

JeepT = TypeVar("JeepT", bound=Jeep[JeepData])


def _fine(problem: JeepLine, budget: Budget) -> Claim[JeepPlan]:
    if data_of(problem).has_fixed_depots:
        raise InputError('The method "fine" places its own depots. Leave the depots out, or use "stages".')
    return fine.cross_freely(data_of(problem), data_of(problem).course)


def _stages(problem: JeepLine, budget: Budget) -> Claim[JeepPlan]:
    if not data_of(problem).has_fixed_depots:
        raise InputError('The method "stages" needs fixed depots. Give their positions or count, or use "fine".')
    return stages.cross(data_of(problem), data_of(problem).course)


def _skip(problem: JeepLine, budget: Budget) -> Claim[JeepPlan]:
    if not isinstance(problem.depots, int):
        raise InputError('The method "skip" needs evenly spaced depots. Give their count, or use the method "auto".')
    return stages.cross(data_of(problem), data_of(problem).course, method_2=True)


def _dijkstra(problem: JeepNetwork, budget: Budget) -> Claim[JeepPlan]:
    return routes.dijkstra(data_of(problem))


def _bisection(problem: JeepNetwork, budget: Budget) -> Claim[JeepPlan]:
    return routes.bisection(data_of(problem))


class _JeepFamily(Family[JeepT, JeepPlan]):
    def why_infeasible(self, problem: JeepT) -> str:
        return self.run(problem, None, Budget()).reason or super().why_infeasible(problem)

    def check(self, problem: JeepT, plan: JeepPlan) -> Check:
        return check(data_of(problem), plan)

    def as_plan(self, problem: JeepT, plan: object) -> JeepPlan:
        if isinstance(plan, JeepPlan):
            return plan
        if isinstance(plan, Mapping) and "stages" in plan:
            return self.view().plan_from_json(problem, plan)
        if isinstance(problem, JeepNetwork):
            return routes.plan_for_route(data_of(problem), ordered(plan, "The plan", "nodes, or a JeepPlan"))
        return JeepPlan(plan)  # type: ignore[arg-type]


class JeepLineFamily(_JeepFamily[JeepLine]):
    name = "jeep-line"
    problem_type = JeepLine
    methods = {"fine": _fine, "stages": _stages, "skip": _skip}  # noqa: RUF012

    def exact_method(self, problem: JeepLine) -> str:
        return "stages" if data_of(problem).has_fixed_depots else "fine"

    def formulation(self, problem: JeepLine, form: str | None = None) -> Formulation[JeepLine, JeepPlan]:
        from transopt.problems.jeep.milp import FixedLine, FreeLine

        return FixedLine(problem) if data_of(problem).has_fixed_depots else FreeLine(problem)

    def view(self) -> View[JeepLine, JeepPlan]:
        from transopt.problems.jeep.view import LineView

        return LineView()


class JeepNetworkFamily(_JeepFamily[JeepNetwork]):
    name = "jeep-network"
    problem_type = JeepNetwork
    methods = {"dijkstra": _dijkstra, "bisection": _bisection}  # noqa: RUF012

    def exact_method(self, problem: JeepNetwork) -> str:
        return "dijkstra"

    def widest_gap(self, problem: JeepNetwork, cost: Number) -> float:
        """Past one tank, each further trip multiplies the short roads too. Equal floats tie, as trips count exactly."""
        burns = data_of(problem).network.length * float(problem.consumption)
        return max(widest_gap_in([burns[burns <= float(problem.tank)]], cost), math.ulp(cost) / 2)

    def formulation(self, problem: JeepNetwork, form: str | None = None) -> Formulation[JeepNetwork, JeepPlan]:
        from transopt.problems.jeep.milp_network import FixedRoute, FreeRoute

        return FixedRoute(problem) if data_of(problem).has_fixed_depots else FreeRoute(problem)

    def view(self) -> View[JeepNetwork, JeepPlan]:
        from transopt.problems.jeep.view import NetworkView

        return NetworkView()
