"""Fill in the amounts that a planner's own plan leaves out."""

from __future__ import annotations

from transopt.problems.fuel.check import drive
from transopt.problems.fuel.problem import FuelPlan, FuelTour
from transopt.problems.fuel.tours import plan_along


def completed(problem: FuelTour, plan: FuelPlan) -> FuelPlan:
    """A plan with a starting fuel and levels. One whose tour is broken stays as it is, for the checker."""
    levels = plan._level_array()
    if levels is not None and plan.starting_fuel is not None:
        return plan
    run = drive(problem, plan)
    if run.faults:
        return plan
    if levels is None:
        return plan_along(problem, run.nodes, plan.starting_fuel)
    lacking = problem._counted.tidy(levels[:1] - problem._stock[problem._depot_node])
    return FuelPlan._of_arrays(problem.network, run.nodes, max(0, lacking.item()), levels)
