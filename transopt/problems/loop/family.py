"""Ties the loop's methods, checker, model and view together."""

from __future__ import annotations

import math

import numpy as np

from transopt.contract.family import Check, Claim, Family
from transopt.contract.formulation import Formulation
from transopt.core.budget import Budget
from transopt.core.errors import InputError
from transopt.core.grid import EXACT_IN_FLOATS
from transopt.core.numeric import EPSILON, Array, Number
from transopt.core.small_costs import LONGEST_ROAD, small_cost, widest_gap_in
from transopt.present.view import View
from transopt.problems.loop.check import check
from transopt.problems.loop.intervals import least_weighted_arrival
from transopt.problems.loop.problem import LoopPath, LoopPlan
from transopt.problems.loop.sweep import shortest_visit

_FADED = 1e-3
"""Weights may fade to nothing, which makes no huge ones of the first few."""


def _sweep(problem: LoopPath, budget: Budget) -> Claim[LoopPlan]:
    if problem.weights is not None:
        raise InputError('The method "sweep" finds the shortest visit and does not support weights. Use "intervals".')
    order, length = shortest_visit(problem.gaps, problem.start)
    return _claim(problem, order, length)


def _intervals(problem: LoopPath, budget: Budget) -> Claim[LoopPlan]:
    if problem.weights is None:
        raise InputError('The method "intervals" needs weights. Give them, or use "sweep" for the shortest visit.')
    order, cost = least_weighted_arrival(problem.gaps, problem.weights, problem.start)
    return _claim(problem, order, cost)


def _claim(problem: LoopPath, order: Array, cost: Number) -> Claim[LoopPlan]:
    """Each addition to a huge cost drops digits, by which a dearer order may have won."""
    parts = [part for part in (problem.gaps, problem.weights) if part is not None]
    if _widest_gap(problem, cost) == math.inf or (cost < EXACT_IN_FLOATS and not any((one % 1).any() for one in parts)):
        return Claim.exact(LoopPlan(order), cost)
    return Claim(LoopPlan(order), cost, cost * (1 - 2 * len(order) * EPSILON))


def _widest_gap(problem: LoopPath, cost: Number) -> float:
    """With weights it goes by what a short gap adds to the cost while light stops wait."""
    if isinstance(cost, int) or not cost:
        return math.inf
    gaps, weights = problem.gaps, problem.weights
    if weights is None:
        return widest_gap_in([np.maximum(gaps[gaps > 0], _floor(gaps))], cost)
    light = max(small_cost(weights), _floor(weights), _FADED * min(float(weights.max()), 1))
    step = max(small_cost(gaps), _floor(gaps)) * len(gaps) * light
    return widest_gap_in([np.full(len(gaps), step), np.array([cost])], cost)


def _floor(amounts: Array) -> float:
    """Amounts and differences below 1 may be slivers or noise, unless most of those that are not huge are as small."""
    ordinary = amounts[(amounts > 0) & (amounts < LONGEST_ROAD)]
    return min(float(np.median(ordinary)), 1) if len(ordinary) else 1


class LoopFamily(Family[LoopPath, LoopPlan]):
    name = "loop"
    problem_type = LoopPath
    methods = {"sweep": _sweep, "intervals": _intervals}  # noqa: RUF012

    def exact_method(self, problem: LoopPath) -> str:
        return "sweep" if problem.weights is None else "intervals"

    def as_plan(self, problem: LoopPath, plan: object) -> LoopPlan:
        return plan if isinstance(plan, LoopPlan) else LoopPlan(plan)  # type: ignore[arg-type]

    def check(self, problem: LoopPath, plan: LoopPlan) -> Check:
        return check(problem, plan)

    def formulation(self, problem: LoopPath, form: str | None = None) -> Formulation[LoopPath, LoopPlan]:
        from transopt.problems.loop.milp import GrowingStretch

        return GrowingStretch(problem)

    def widest_gap(self, problem: LoopPath, cost: Number) -> float:
        return _widest_gap(problem, cost)

    def view(self) -> View[LoopPath, LoopPlan]:
        from transopt.problems.loop.view import LoopView

        return LoopView()
