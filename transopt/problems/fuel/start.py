"""A plan and a bound for a tour with a tank or `before`, or the reason why there is no plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from transopt.contract.family import Claim
from transopt.core.budget import Budget, OutOfTime
from transopt.core.numeric import show
from transopt.core.tuning import tuning
from transopt.problems.fuel.beam import Beam
from transopt.problems.fuel.precedence import Precedence
from transopt.problems.fuel.problem import (
    FuelData,
    FuelPlan,
)
from transopt.problems.fuel.tours import plan_of
from transopt.problems.fuel.trips import CAP, NEED, Trips, sorted_trips, trips_of

# A wider beam costs several times as much, and past this HiGHS makes better use of the time.
_ENOUGH_WORK = 3_000_000


def start(data: FuelData, budget: Budget) -> Claim[FuelPlan]:
    precedence = Precedence(data)
    if precedence.conflict:
        return Claim(infeasible=True, reason=precedence.conflict)
    ideal = sorted_trips(data)
    if reason := beyond_the_tank(data, ideal):
        return Claim(infeasible=True, reason=reason)
    best: Claim[FuelPlan] = Claim(bound=data.whole_amounts.amount(ideal.starting_fuel))
    if data.has_mixed_sizes:  # a share of a huge burn could hide a better order
        best = replace(best, tolerance=0)
    first = trips_of(data, precedence.imposed_on(ideal.order))
    best = _better(data, best, first, budget)
    if best.optimal or budget.expired:
        return best

    beam = Beam(data, precedence, ideal, first, budget)
    for width in () if beam.is_too_wide else tuning().beam_widths:
        try:
            order = beam.run(width)
        except OutOfTime:
            break
        if beam.dead_end >= 0:
            return Claim(infeasible=True, reason=no_order_works(data, beam.dead_end))
        if order is not None:
            best = _better(data, best, trips_of(data, order), budget)
        if not beam.open:
            return replace(best, bound=best.objective)
        if best.optimal or beam.work > _ENOUGH_WORK * (1 if best.plan else 4):
            break
    return best


def _better(data: FuelData, best: Claim[FuelPlan], trips: Trips, budget: Budget) -> Claim[FuelPlan]:
    if trips.works[0] and (best.objective is None or data.whole_amounts.amount(trips.starting_fuel) < best.objective):
        plan = plan_of(data, trips)
        best = replace(best, plan=plan, objective=plan.starting_fuel)
    budget.record(best.objective, best.bound)
    return best


def beyond_the_tank(data: FuelData, ideal: Trips) -> str:
    """A trip that the tank does not allow even at best, or "" if there is none."""
    if ideal.works[0]:
        return ""
    tree, whole, labels = data.tree, data.whole_amounts, data.network.labels
    place = int(np.flatnonzero(~ideal.works)[-1])
    site, above = labels[tree.node[place]], labels[tree.node[tree.parent[place]]]
    burn, tank = whole.amount(whole.burn[place]), show(data.tank or 0)
    need = show(whole.amount(ideal.table[place, NEED]))
    if whole.burn[place] > whole.tank:
        return f"The road from {above!r} to {site!r} burns {show(burn)}, and the tank holds {tank}."
    if ideal.table[place, CAP] < 0:
        most = show(whole.amount(ideal.table[place, CAP] + whole.burn[place]))
        return (
            f"The road back from {site!r} to {above!r} burns {show(burn)}, but with a tank of {tank} "
            f"at most {most} is left on leaving {site!r}."
        )
    if place == 0:
        return f"The tour needs a starting fuel of at least {need}, and the tank holds {tank}."
    beyond = " and all that lies beyond it" if len(ideal.order.of(place)) else ""
    return (
        f"The round trip from {above!r} to {site!r}{beyond} needs at least {need} on setting out, "
        f"and the tank holds {tank}."
    )


def no_order_works(data: FuelData, place: int = 0) -> str:
    tree = data.tree
    is_inside = [False] * len(tree)
    for below, above in enumerate(tree.parent.tolist()):
        is_inside[below] = below == place or is_inside[above]
    burn = 2 * data.burn(tree.length[is_inside]).sum().item()
    stock = data.stock[tree.node[is_inside]].sum().item()
    site = data.network.labels[tree.node[place]]
    part = "The tour" if place == 0 else f"The round trip to {site!r} and beyond"
    orders = "every order that `before` allows" if data.before else "every order of the branches"
    return (
        f"{part} burns {show(burn)} and passes {show(stock)} of fuel, "
        f"but a tank of {show(data.tank or 0)} runs dry in {orders}."
    )
