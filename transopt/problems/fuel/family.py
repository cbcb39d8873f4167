"""Ties the fuel tour's methods, checker, model and view together."""

from __future__ import annotations

import math

import numpy as np

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation
from transopt.core.budget import Budget
from transopt.core.errors import InputError
from transopt.core.numeric import Number
from transopt.core.small_costs import widest_gap_in
from transopt.present.view import View
from transopt.problems.fuel.bisection import papers_order
from transopt.problems.fuel.check import check
from transopt.problems.fuel.completion import completed, hidden_shortfall
from transopt.problems.fuel.precedence import Precedence
from transopt.problems.fuel.problem import (
    FuelPlan,
    FuelTour,
    data_of,
)
from transopt.problems.fuel.start import beyond_the_tank, no_order_works, start
from transopt.problems.fuel.tours import plan_of
from transopt.problems.fuel.trips import sorted_trips, trips_of


def _sort(problem: FuelTour, budget: Budget) -> Claim[FuelPlan]:
    _require_plain(problem, "sort")
    data = data_of(problem)
    plan = plan_of(data, sorted_trips(data))
    return Claim(plan, plan.starting_fuel, plan.starting_fuel)


def _bisection(problem: FuelTour, budget: Budget) -> Claim[FuelPlan]:
    _require_plain(problem, "bisection")
    data = data_of(problem)
    plan = plan_of(data, trips_of(data, papers_order(data)))
    reason = 'The paper\'s method can miss the optimum. The method "sort" is exact.'
    return Claim(plan, plan.starting_fuel, 0 if plan.starting_fuel == 0 else None, reason=reason)


def _require_plain(problem: FuelTour, method: str) -> None:
    if problem.tank is not None or problem.before:
        option = "before" if problem.tank is None else "tank"
        raise InputError(f'The method {method!r} does not support the option {option}. Use the method "auto".')


class FuelFamily(Family[FuelTour, FuelPlan]):
    name = "fuel"
    problem_type = FuelTour
    methods = {"sort": _sort, "bisection": _bisection}  # noqa: RUF012

    def exact_method(self, problem: FuelTour) -> str | None:
        return "sort" if problem.tank is None and not problem.before else None

    def start(self, problem: FuelTour, budget: Budget) -> Claim[FuelPlan]:
        return start(data_of(problem), budget)

    def why_infeasible(self, problem: FuelTour) -> str:
        data = data_of(problem)
        return Precedence(data).conflict or beyond_the_tank(data, sorted_trips(data)) or no_order_works(data)

    def as_plan(self, problem: FuelTour, plan: object) -> FuelPlan:
        return completed(data_of(problem), plan if isinstance(plan, FuelPlan) else FuelPlan(plan))  # type: ignore[arg-type]

    def check(self, problem: FuelTour, plan: FuelPlan) -> Check:
        data = data_of(problem)
        plan = completed(data, plan)
        replay = check(data, plan)
        return Check(replay.objective, replay.violations or hidden_shortfall(data, plan))

    def formulation(self, problem: FuelTour, form: str | None = None) -> Formulation[FuelTour, FuelPlan]:
        from transopt.problems.fuel.milp import OrderedBranches
        from transopt.problems.fuel.milp_tank import OrderedBranchesWithTank

        return OrderedBranches(problem) if problem.tank is None else OrderedBranchesWithTank(problem)

    def widest_gap(self, problem: FuelTour, cost: Number) -> float:
        """The cost stands for a huge burn that stocks partly meet. It is rounded once, so equal floats tie."""
        data = data_of(problem)
        parts = [data.burn(data.network.length), data.stock, np.array([float(cost)])]
        return max(widest_gap_in(parts, cost), math.ulp(cost) / 2)

    def view(self) -> View[FuelTour, FuelPlan]:
        from transopt.problems.fuel.view import FuelView

        return FuelView()
