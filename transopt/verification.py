"""`verify`: a second opinion. Anything may find a better plan, but only the twin and the checker confirm one."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from transopt.contract.family import Check, Claim, Problem, Violation, family_of
from transopt.contract.result import Result, Status, Verdict, Verification
from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.errors import InputError, SolverError
from transopt.core.numeric import PROOF, Number, is_less, show
from transopt.core.small_costs import UNRESOLVED, proves, undercuts
from transopt.solving import check, solve

# Each step's share of the remaining time, and its most seconds.
_GLANCE, _SHORT, _LONG, _TO_IMPROVE = (0.25, 0.5), (0.1, 10), (0.8, math.inf), (1, 2)
_ALGORITHMS = "algorithms"
_log = logging.getLogger(__name__)


def verify(problem: Problem, plan: Any = None, *, time_limit: float | None = 60) -> Verification:
    """Get a second opinion on a plan.

    The algorithms first look for a better one. If they find none, HiGHS works on a model that shares nothing with
    them, and gets no start and no bound from them. Only that can confirm the plan.

    Args:
        problem: The problem that the plan is for.
        plan: Anything that `check` takes, or an infeasible `Result`. By default, the answer of `solve`.
        time_limit: Seconds, or `None` for no limit. When they are over, the verdict is `undecided`.

    Returns:
        The `verdict`, which is `confirmed`, `refuted` or `undecided`, and any better plan.

    Raises:
        InputError: If `plan` does not have the shape of a plan. One that breaks the rules is `refuted` instead.
        SolverError: If HiGHS fails.
    """
    budget, is_given = Budget(time_limit), plan is not None
    try:
        if plan is None:
            plan = solve(problem, time_limit=budget.share(0.5).remaining)
        if isinstance(plan, Result) and plan.status is Status.UNKNOWN:
            reason = f"There is no plan to test. {plan.reason}"
            return Verification(verdict=Verdict.UNDECIDED, reason=reason, objective=None, seconds=budget.elapsed)
        plan = plan.plan if isinstance(plan, Result) else plan
        claim = Check(None) if plan is None else check(problem, plan)
    except SolverError as error:
        claim = Check(None, (Violation("method", str(error)),))

    found = _investigate(problem, claim.objective if claim.valid else None, budget, tries_algorithms=is_given)
    text = partial(family_of(problem).view().cost_text, problem)
    return replace(_compare(claim, found, text, _widest_gap(problem, claim.objective)), seconds=budget.elapsed)


def _investigate(problem: Problem, known: Number | None, budget: Budget, *, tries_algorithms: bool) -> Claim[Any]:
    """Quick steps come before slow ones, until one decides. `known` is the cost of the plan, if it is valid."""
    family, small = family_of(problem), Claim[Any](reason=TIME_RAN_OUT)
    widest = _widest_gap(problem, known)
    for for_algorithms, for_small_model in ((_GLANCE, _SHORT), (_SHORT, _LONG)):
        if tries_algorithms and not budget.expired:
            found = _from_algorithms(problem, budget.aside(*for_algorithms))
            if _beats(found, known, widest):
                return _improved(problem, found, budget)
            tries_algorithms = not found.settled
        # The small models prove no more finely than the usual tolerance.
        if known is not None and widest == math.inf and small.reason == TIME_RAN_OUT and not budget.expired:
            small = family.challenge(problem, known, budget.aside(*for_small_model))
            if _beats(small, known, widest) or proves(small.bound, known, widest):
                _log.info("After %.2f s, the small model settles it.", budget.elapsed)
                return small
    milp = _from_milp(problem, known, budget)
    if small.bound is not None and (milp.bound is None or milp.bound < small.bound):
        return replace(milp, bound=small.bound, reason=milp.reason or small.reason)
    return milp


def _widest_gap(problem: Problem, cost: Number | None) -> float:
    return math.inf if cost is None else family_of(problem).widest_gap(problem, cost)


def _beats(found: Claim[Any], known: Number | None, widest: float) -> bool:
    if found.objective is None or known is None:
        return found.objective is not None
    return undercuts(found.objective, known, widest)


def _from_algorithms(problem: Problem, budget: Budget) -> Claim[Any]:
    """Their checked plan. They may be what is under test, so their failure must not end the test."""
    _log.info("The algorithms look for a better plan.")
    try:
        return family_of(problem).run(problem, None, budget)
    except (InputError, SolverError) as error:
        _log.info("They give no plan: %s", error)
        return Claim()


def _improved(problem: Problem, found: Claim[Any], budget: Budget) -> Claim[Any]:
    """The algorithms' plan without their bound, or HiGHS's if they need its help and it soon does better."""
    if not (found.optimal or family_of(problem).start_is_complete(problem)):
        milp = _from_milp(problem, found.objective, budget.share(*_TO_IMPROVE))
        if _beats(milp, found.objective, _widest_gap(problem, found.objective)):
            return milp
    return Claim(found.plan, found.objective, method=_ALGORITHMS)


def _from_milp(problem: Problem, known: Number | None, budget: Budget) -> Claim[Any]:
    from transopt.modeling.direct import solve_milp

    _log.info("Verifying with HiGHS, which gets no start and no bound.")
    milp = solve_milp(problem, budget, known=known)
    if _contradicts(milp, known):
        _log.info("HiGHS contradicts the checked plan, so it runs again with more careful settings.")
        milp = solve_milp(problem, budget, careful=True, known=known)
    _log.info("After %.2f s, milp: %s", budget.elapsed, milp)
    return milp


def _contradicts(milp: Claim[Any], cost: Number | None) -> bool:
    """Whether HiGHS claims that a plan which is known to exist does not."""
    if cost is None:
        return False
    return milp.infeasible or (milp.bound is not None and is_less(cost, float(milp.bound), PROOF))


def _compare(claim: Check, found: Claim[Any], text: Callable[[Number], str], widest: float) -> Verification:
    """A valid claim without an objective is the claim that no plan exists."""
    cost = claim.objective
    undecided = Verification(verdict=Verdict.UNDECIDED, reason=found.reason, objective=cost, bound=found.bound)
    confirmed = replace(undecided, verdict=Verdict.CONFIRMED)
    refuted = replace(undecided, verdict=Verdict.REFUTED, better_plan=found.plan, better_objective=found.objective)
    if not claim.valid:
        return replace(refuted, reason=f"The plan is not valid: {claim.violations[0]}", violations=claim.violations)
    if found.objective is not None and _beats(found, cost, widest):
        if cost is not None and text(cost) == text(found.objective):
            text = show
        against = "although none was said to exist" if cost is None else f"against {text(cost)}"
        finder = "The algorithms" if found.method == _ALGORITHMS else "HiGHS"
        return replace(refuted, reason=f"{finder} found a plan that costs {text(found.objective)}, {against}.")
    if cost is None:
        return replace(confirmed, reason="HiGHS confirms that no plan exists.") if found.infeasible else undecided
    if _contradicts(found, cost):
        return replace(undecided, reason="HiGHS's proof contradicts this checked plan.", bound=None)
    if proves(found.bound, cost, widest):
        return replace(confirmed, reason=f"HiGHS confirms that {text(cost)} is optimal.", bound=cost)
    return replace(undecided, reason=found.reason or UNRESOLVED)
