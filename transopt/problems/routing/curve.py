"""The least total length for every size of fleet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.errors import InputError
from transopt.core.numeric import ROUNDING, Number
from transopt.core.small_costs import UNRESOLVED, widest_gap_in
from transopt.problems.routing.checker.replay import with_served
from transopt.problems.routing.methods import choose_and_solve
from transopt.problems.routing.shared.arcs import useful_fleet
from transopt.problems.routing.shared.costs import WholeCosts, guessed_cap
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan, driven_walks
from transopt.problems.routing.statement.problem import Routing, data_of
from transopt.problems.routing.statement.traits import PLAIN, TWO_WAY, Scope, Trait, has_only
from transopt.problems.routing.total.narrow.tables import FlowTable
from transopt.problems.routing.total.tree.chains import falling_savings
from transopt.problems.routing.total.tree.exact_sums import exact_curve, floats_may_mislead
from transopt.problems.routing.total.workbench import Workbench, whole_costs

MAX_PADDED_CURVE = 1_000_000
CURVE = Scope("The fleet curve", TWO_WAY - {Trait.DEPOTS, Trait.SERVICE}, "Solve once for each fleet size instead.")
_QUICK_SECONDS = 2.0


class ProvedCurve(NamedTuple):
    lengths: list[Number]
    """Perhaps without the items at its end that repeat."""
    plan_for: Callable[[int], RoutingPlan | None]
    """A shortest plan with at most so many vehicles. It takes no further search."""


def fleet_curve(problem: Routing, *, time_limit: float | None = 600) -> list[Number]:
    """Find what each further vehicle saves. On a network with loops, a later one may save more than an earlier one.

    Args:
        problem: A `Routing` with one depot and the total length as its objective.
        time_limit: Seconds, or `None` for no limit.

    Returns:
        A list whose item `k` is the proved least total length with at most `k + 1` vehicles, without any
            `vehicle_cost`. It covers the problem's own fleet. On a tree with no option but `stops`, it goes on to
            a vehicle for each dead end.

    Raises:
        InputError: If the proofs take too long, as they may on a wide network. Also for several depots, one-way
            roads, `service`, and options that tell the vehicles apart.
    """
    if not isinstance(problem, Routing):
        raise InputError(f"fleet_curve needs a Routing problem, not {type(problem).__name__}.")
    CURVE.require(data_of(problem))
    curve = proved_curve(data_of(problem), Budget(time_limit)).lengths
    return curve + curve[-1:] * (min(problem.vehicles, MAX_PADDED_CURVE) - len(curve))


def proved_curve(data: RoutingData, budget: Budget) -> ProvedCurve:
    curve = _in_one_pass(data, budget, min(budget.remaining / 2, _QUICK_SECONDS * data.vehicles))
    if curve is not None:
        return curve
    lengths, plans, size = list[Number](), list[RoutingPlan](), useful_fleet(data)
    while size:  # an optimum that leaves vehicles idle is that of the smaller fleets too
        claim = choose_and_solve(replace(data, vehicles=size, fleets=None, vehicle_cost=0), budget.aside(1))
        if claim.objective is not None and claim.optimal and _hides_a_road(data, claim.objective, claim.bound or 0):
            raise InputError(f"The fleet curve was not proved. {UNRESOLVED} Give the dearest roads a lower length.")
        if claim.plan is None or claim.objective is None or not claim.optimal or (lengths and budget.expired):
            raise InputError(
                f"The fleet curve was not proved for {size} vehicle{'s' * (size > 1)}. "
                f"{claim.reason or TIME_RAN_OUT} "
                "Allow fleet_curve more time or fewer vehicles, or solve once for each fleet size."
            )
        used = len(driven_walks(claim.plan, data.network))
        lengths[:0], plans[:0] = [claim.objective] * (size - used + 1), [claim.plan] * (size - used + 1)
        size = used - 1
    return ProvedCurve(lengths, lambda size: plans[size - 1])


def plan_on_tree(data: RoutingData, size: int) -> RoutingPlan:
    plan = choose_and_solve(replace(data, vehicles=size, fleets=None, vehicle_cost=0), Budget()).plan
    assert plan is not None
    return plan


def without_repeats(curve: list[Number]) -> list[Number]:
    """Up to the first vehicle after which nothing more is saved."""
    return curve[: curve.index(curve[-1]) + 2]


def curve_if_quick(data: RoutingData) -> list[Number] | None:
    """For a picture, which must not keep a planner waiting."""
    if not CURVE.takes(data) or (curve := _in_one_pass(data, Budget(5 * _QUICK_SECONDS), _QUICK_SECONDS)) is None:
        return None
    return without_repeats(curve.lengths + curve.lengths[-1:] * (data.vehicles > len(curve.lengths)))


def _in_one_pass(data: RoutingData, budget: Budget, most_seconds: float) -> ProvedCurve | None:
    plan_for: Callable[[int], RoutingPlan | None] = partial(plan_on_tree, data)
    if not data.has_work:
        return ProvedCurve([0], plan_for)
    if has_only(data, PLAIN):
        saved = np.cumsum(np.maximum(falling_savings(data.tree), 0))
        lengths = (2 * data.tree.length.sum() - saved).tolist()
        is_blurred = floats_may_mislead(replace(data, vehicle_cost=0), lengths[0])
        return ProvedCurve(exact_curve(data.tree) if is_blurred else lengths, plan_for)
    costs = whole_costs(replace(data, vehicle_cost=0), guessed_cap(data))
    bench, grid = Workbench(costs.data, costs.grid, budget), costs.grid
    if (folding := bench.folding) is not None and costs.data.whole_tree is not None:
        sums = folding.tree_costs().tolist()
    elif (
        folding is None
        or bench.why_no_tables
        or bench.elimination.seconds > most_seconds
        or (whole := bench.elimination.whole(budget)) is None
    ):
        return None
    else:
        by_size = dict(zip(whole.flows[:, 0].tolist(), whole.cost.tolist(), strict=True))
        sums = [by_size.get(size, by_size[1]) for size in range(1, bench.fleet + 1)]
        plan_for = partial(_traced, costs, bench, whole)
    curve = [folding.proved(least) for least in accumulate(sums, min)]
    # These are bounds. A plan meets each of them, unless it was capped, or rounding may have taken too much from it.
    routes, tree, roads = curve.index(curve[-1]) + 1, costs.data.whole_tree, data.network.road_count
    steps = roads + bench.most_misfit if tree is None else tree.height
    lost = 0 if grid.is_exact else 2 * roads + (routes + 1) * steps
    if (grid.cap is not None and curve[0] >= grid.cap) or lost > ROUNDING / 2 * curve[-1]:
        return None
    if _hides_a_road(data, grid.value(curve[-1] + int(lost)), grid.value(curve[-1])):
        return None
    return ProvedCurve(list(map(grid.value, curve)), plan_for)


def _hides_a_road(data: RoutingData, length: Number, bound: Number) -> bool:
    return length > bound and length - bound > widest_gap_in(replace(data, vehicle_cost=0).cost_parts, length)


def _traced(costs: WholeCosts, bench: Workbench, whole: FlowTable, size: int) -> RoutingPlan | None:
    """Of entries that cost the same, the one with fewer vehicles is taken."""
    within = replace(whole, cost=np.where(whole.flows[:, 0] <= size, whole.cost, whole.cost.max()))
    plan = costs.stated_claim(bench.elimination.best(within)).plan
    return None if plan is None else with_served(costs.stated, plan)
