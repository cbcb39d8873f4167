"""The least total of driving and service, for a fleet within some range."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from transopt.branch_and_cut.cutting import Cutting
from transopt.contract.family import Claim
from transopt.contract.incumbent import Incumbent
from transopt.core.budget import Budget
from transopt.core.numeric import Number
from transopt.problems.haulage.methods.flow import EmptyFlow
from transopt.problems.haulage.methods.site import Rounds, Site
from transopt.problems.haulage.methods.timing import TimedRounds
from transopt.problems.haulage.methods.units import Units

_FINER = 8
"""A grid is made again for a plan that is so many times cheaper than the grid allows for."""


def least_driving(
    site: Site, fewest: int, most: int, best: Incumbent, budget: Budget, *, branches: bool = True
) -> None:
    """Rounds and bounds go to `best`, which may hold rounds already. Shifts and queues are not looked at."""
    drives = site.drives
    while not best.is_final:
        known = best.claim.objective
        cap = None if known is None else 2 * known
        units = Units(site, cap, drives)
        inner = Incumbent(budget, best.method, units.grid.gap, partial(_pass_on, units, best))
        if known is not None:
            assert best.claim.plan is not None
            inner.claim = Claim(best.claim.plan, units.total(best.claim.plan))
        cutting = Cutting(EmptyFlow(units, fewest, most, inner.offer), inner, budget.seed)
        cutting.relax(budget)
        if branches and not _is_too_coarse(units, cap, best):
            if not best.is_final and (direct := site.direct_drives) is not None and direct is not drives:
                drives = direct
                continue
            cutting.branch(budget)
        if inner.claim.infeasible:
            best.prove_infeasible()
        if not _is_too_coarse(units, cap, best):
            return


def any_round(site: Site, best: Incumbent) -> None:
    """For when time ran out before the flow gave a plan or a bound.

    One truck takes the loads tip by tip, and the bound leaves out all empty driving.
    """
    if best.claim.plan is None and not best.claim.infeasible:
        pairs = np.argsort(site.tip, kind="stable")
        if site.can_drive(rounds := [np.repeat(pairs, site.least[pairs])]):
            best.offer(Claim(rounds, TimedRounds(site, rounds).total))
    if best.claim.bound is None and best.claim.objective is not None:
        units = Units(site, 2 * best.claim.objective or None)
        best.prove(units.grid.value(units.hauls(site.least)))


def _pass_on(units: Units, best: Incumbent, found: Claim[Rounds]) -> None:
    if found.plan is not None:
        best.offer(replace(found, objective=TimedRounds(units.site, found.plan).total))
    if found.bound is not None:
        best.prove(units.grid.value(int(found.bound)))


def _is_too_coarse(units: Units, cap: Number | None, best: Incumbent) -> bool:
    known = best.claim.objective
    return not units.grid.is_exact and known is not None and (cap is None or _FINER * known < cap)
