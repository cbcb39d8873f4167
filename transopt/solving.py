"""`solve` and `check`, for any problem."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from transopt.contract.family import Check, Claim, Problem, family_of
from transopt.contract.result import Result, Status
from transopt.core.budget import TIME_RAN_OUT, Budget, Snapshot, on_one_thread
from transopt.core.errors import InputError
from transopt.core.numeric import PROOF, choice, is_less, show
from transopt.core.small_costs import UNRESOLVED

_START_SHARE = 0.5
_log = logging.getLogger(__name__)


def solve(
    problem: Problem,
    method: str = "auto",
    time_limit: float | None = 60,
    warm_start: Any = True,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Find the best plan for a problem, and have the checker replay it.

    Args:
        problem: A `Routing`, `Haulage`, `FuelTour`, `JeepLine`, `JeepNetwork`, `PolygonPath` or `LoopPath`.
        method: `"auto"` chooses: an exact algorithm where there is one, and elsewhere a search, which HiGHS may
            continue. `"milp"` has HiGHS find its own proof. Any other name picks one of the problem's algorithms.
        time_limit: Seconds, or `None` for no limit. When they are over, the best plan so far is returned with its
            bound. The quick exact algorithms, such as those for trees, always run to their end.
        warm_start: Whether HiGHS starts from the algorithms' plan. It may also be a plan or a `Result` of your
            own, which is returned, with the method `"given"`, if a named method finds only dearer ones. No
            method's result is worse than it.
        seed: Seeds the searches, which on one thread repeat exactly unless the time limit cuts them short.
        threads: The most cores to use. With two or more, a search runs beside the bound. By default two, if the
            machine has them.

    Returns:
        The plan, its cost and its `status`. A problem without a plan is `infeasible`, and raises nothing.

    Raises:
        InputError: For a method that is unknown or does not take this problem, a start that is no valid plan, or
            a problem past a method's size limit.
        SolverError: If the checker rejects the answer, or HiGHS fails.

    Examples:
        >>> import transopt
        >>> result = transopt.solve(transopt.Routing([("Gate", "Mill", 1), ("Gate", "Pit", 5)], "Gate", 1))
        >>> print(result.status, result.objective, result.plan.routes)
        optimal 7 [['Gate', 'Mill', 'Gate', 'Pit']]
    """
    family = family_of(problem)
    choice(method, "The method", ("auto", *family.methods, "milp"))
    budget = Budget(time_limit, seed, threads)
    with on_one_thread() if budget.threads == 1 else nullcontext():
        return _solve(problem, method, budget, warm_start)


def _solve(problem: Problem, method: str, budget: Budget, warm_start: Any) -> Result:
    family = family_of(problem)
    own = (
        None if warm_start is None or isinstance(warm_start, bool) else family.valid_plan(problem, _plan_in(warm_start))
    )
    start: Claim[Any] = own or Claim()
    budget.given = own
    budget.record(start.objective)
    if start.objective is not None:
        _log.info("The given plan is valid, and costs %s.", show(start.objective))
    if method == "auto" and (exact := family.exact_method(problem)):
        _log.info("Running %s, which is exact for this problem.", exact)
        method = exact
    elif method != "auto":
        _log.info("Running %s, as asked.", method)
    if method in family.methods:
        return _result(problem, _best(start, family.run(problem, method, budget)), budget)

    if method == "auto" and family.start_is_complete(problem):
        _log.info("The algorithms get all the time, as the MILP could prove no more than they can.")
        start = _best(start, family.run(problem, None, budget))
        if start.plan is not None:
            return _result(problem, start, budget)
    elif warm_start is True or (own is not None and method == "auto"):
        _log.info("The algorithms get up to %.0f%% of the time, to find a start for HiGHS.", 100 * _START_SHARE)
        start = _best(start, family.run(problem, None, budget.share(_START_SHARE)))
    if method == "milp":  # HiGHS is asked for its own proof
        start = Claim(start.plan, start.objective, method=start.method)
    if start.settled:
        _log.info("That settles it, so HiGHS is not needed.")
        return _result(problem, start, budget)
    if budget.expired:  # so that loading Pyomo does not add to the delay
        _log.info("No time is left for HiGHS.")
        return _result(problem, replace(start, reason=TIME_RAN_OUT, method=start.method or "milp"), budget)

    from transopt.modeling.direct import solve_milp

    _log.info("Nothing is settled, so HiGHS gets the MILP, %s a start.", "without" if start.plan is None else "with")
    milp = solve_milp(problem, budget, start)
    _log.info("After %.2f s, milp: %s", budget.elapsed, milp)
    claim = replace(_best(start, milp, "HiGHS"), method="milp" if milp.ran else start.method or "milp")
    return _result(problem, claim, budget, warm_started=milp.start_used)


def check(problem: Problem, plan: Any) -> Check:
    """Replay a plan, transopt's or your own, and list what is wrong with it. It does not solve.

    Args:
        problem: The problem that the plan is for.
        plan: A `Result`, a plan object or plain lists: a list of routes for `Routing`, each truck's trips for
            `Haulage`, the tour for `FuelTour`,
            the stages for `JeepLine`, the route for `JeepNetwork`, and the order for `PolygonPath` and `LoopPath`.

    Returns:
        The plan's cost and its faults. It is true if there are none.

    Raises:
        InputError: If `plan` does not have the shape of a plan, or is a result without one.

    Examples:
        >>> import transopt
        >>> problem = transopt.Routing([("Gate", "Mill", 1), ("Gate", "Pit", 5)], "Gate", 1)
        >>> print(*transopt.check(problem, [["Gate", "Pit"]]).violations)
        No route visits 'Mill'.
    """
    family = family_of(problem)
    return family.check(problem, family.as_plan(problem, _plan_in(plan)))


def _plan_in(given: Any) -> Any:
    if isinstance(given, Result) and given.plan is None:
        raise InputError(f"The result is {given.status} and holds no plan. Give one that has a plan.")
    return given.plan if isinstance(given, Result) else given


def _best(first: Claim[Any], second: Claim[Any], prover: str = "The method") -> Claim[Any]:
    """The cheaper plan with the higher bound, and the later word on everything else.

    A checked plan outweighs a proof, so one that `first`'s plan refutes is dropped.
    """
    cost = first.objective
    if cost is not None and (second.infeasible or (second.bound is not None and is_less(cost, second.bound, PROOF))):
        second = replace(second, bound=None, infeasible=False, reason=f"{prover}'s proof contradicts a checked plan.")
        _log.info("%s", second.reason)
    keeps_first = cost is not None and (second.objective is None or cost < second.objective)
    if keeps_first:
        _log.info("The earlier plan is kept, as nothing cheaper was found.")
    cheaper = first if keeps_first else second
    bound = max((side.bound for side in (first, second) if side.bound is not None), default=None)
    if isinstance(whole := cheaper.objective, int) and bound is not None and whole - bound >= 1:
        bound = bound if is_less(bound, whole) else int(bound)  # as a float it would pass for a proof
    return Claim(cheaper.plan, cheaper.objective, bound, second.infeasible, second.reason, cheaper.method)


def _leaves_small_costs_open(problem: Problem, claim: Claim[Any]) -> bool:
    """Beside a huge cost that every plan pays, any bound of an unfinished run is within the usual tolerance."""
    assert claim.objective is not None
    assert claim.bound is not None
    gap = claim.objective - claim.bound
    return gap > 0 and gap > family_of(problem).widest_gap(problem, claim.objective)


def _result(problem: Problem, claim: Claim[Any], budget: Budget, *, warm_started: bool = False) -> Result:
    bound, reason = claim.bound, claim.reason
    if claim.optimal and not _leaves_small_costs_open(problem, claim):
        status, bound, reason = Status.OPTIMAL, claim.objective, ""
    elif claim.optimal:
        status, reason = Status.FEASIBLE, reason or UNRESOLVED
    elif claim.plan is not None:
        status, reason = Status.FEASIBLE, reason or "This method does not prove its plan optimal."
    elif claim.infeasible:
        status, bound = Status.INFEASIBLE, None
    else:
        status = Status.UNKNOWN
    is_own = claim.plan is not None and claim.method != "given"
    plan = family_of(problem).tidied(problem, claim.plan) if is_own else claim.plan
    seconds = budget.elapsed
    return Result(
        status=status,
        objective=claim.objective,
        bound=bound,
        plan=plan,
        method=claim.method,
        seconds=seconds,
        reason=reason,
        warm_started=warm_started,
        history=(*budget.history, Snapshot(seconds, claim.objective, bound)),
        problem=problem,
    )
