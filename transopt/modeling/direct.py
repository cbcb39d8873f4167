"""Solve one problem through its MILP, for `solve` and `verify`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from transopt.contract.family import Claim, Problem, family_of
from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.errors import InputError
from transopt.core.numeric import Number, is_less
from transopt.core.small_costs import UNRESOLVED
from transopt.modeling.block import formulate, model_of, start_values
from transopt.modeling.compiler import compile_model
from transopt.modeling.driver import Search
from transopt.modeling.values import assign, point

# Building cannot be interrupted, so it is only begun if it should leave HiGHS most of the time.
_SECONDS_PER_COEFFICIENT = 6e-6
_DECODING_SECONDS_PER_COEFFICIENT = 1.2e-6


@dataclass(frozen=True)
class MilpClaim(Claim[Any]):
    start_used: bool = False
    ran: bool = True


def solve_milp(
    problem: Problem,
    budget: Budget,
    start: Claim[Any] | None = None,
    *,
    careful: bool = False,
    known: Number | None = None,
) -> MilpClaim:
    """What HiGHS finds from `start`'s plan, stopping at its bound. The plan is checked.

    `known` is the cost of some valid plan that HiGHS is not given. It only sets the scale.
    """
    family, start = family_of(problem), start or Claim()
    formulation = formulate(family.for_milp(problem, start.objective if known is None else known))
    size = formulation.size()
    too_big = f"The MILP would have about {size:,} coefficients, too many to help"
    if size > formulation.max_size:
        return MilpClaim(reason=f"{too_big} (the limit is {formulation.max_size:,}).", ran=False)
    if 2 * size * _SECONDS_PER_COEFFICIENT >= budget.remaining:
        reason = TIME_RAN_OUT if budget.expired else f"{too_big} within the time limit."
        return MilpClaim(reason=reason, ran=False)
    doubt = formulation.doubt()
    try:
        model = model_of(formulation)
        matrix = compile_model(model, budget)
    except OutOfTime:
        return MilpClaim(reason=TIME_RAN_OUT, ran=False)
    except InputError as error:  # the problem is valid, so its numbers are past what HiGHS takes
        return MilpClaim(reason=doubt or str(error), ran=False)

    block = model.transport
    encoded = start_values(block, start.plan)
    x = None if encoded is None else point(matrix.variables, encoded)
    known_bound = -math.inf if start.bound is None else start.bound - matrix.offset
    searching = budget.share(1, most=budget.remaining - size * _DECODING_SECONDS_PER_COEFFICIENT)
    search = Search(matrix, searching, known_bound=known_bound, doubt=doubt, careful=careful)
    findings = search.finish(x)

    claim = MilpClaim(
        bound=matrix.objective(findings.bound) if math.isfinite(findings.bound) else None,
        infeasible=findings.infeasible,
        reason=family.why_infeasible(problem) if findings.infeasible else findings.reason,
        start_used=findings.start_used,
    )
    if findings.x is None:
        return claim
    assign(matrix.variables, findings.x.tolist())
    plan = family.from_milp(problem, formulation.decode(block))
    replay = family.check(problem, plan)
    if replay.objective is None or not replay.valid:
        return replace(claim, reason=doubt or f"HiGHS's plan failed the check: {replay.violations[0]}")
    claim = replace(claim, plan=plan, objective=replay.objective)
    if claim.bound is None:
        return claim
    point_cost = matrix.objective(findings.cost)
    tolerance = search.scaled.tolerance(findings.x) + 1e-12 * abs(matrix.offset)
    if replay.objective < claim.bound - tolerance:
        return replace(claim, bound=None, reason="HiGHS's bound lies above its own plan's true cost.")
    if findings.optimal and replay.objective > claim.bound + tolerance:
        return replace(claim, reason="HiGHS's plan costs more when it is replayed than its model says.")
    if not findings.optimal and is_less(claim.bound, replay.objective):
        return claim
    if start.bound is not None and not is_less(start.bound, replay.objective):
        return replace(claim, bound=replay.objective, reason="")
    # The gap is that of the replayed plan, which may cost a little more than HiGHS's point.
    bound = (findings.highs_bound if findings.optimal else findings.bound) - (replay.objective - point_cost)
    is_whole = isinstance(replay.objective, int)
    if not matrix.is_free.any() or search.scaled.bound_and_proof(bound, findings.x, whole=is_whole)[1]:
        return replace(claim, bound=replay.objective, reason="")
    least = claim.bound - tolerance
    if is_whole:  # as a float it would pass for a proof once it is relatively close
        least = min(math.floor(least), replay.objective - 1)
    return replace(claim, bound=least, reason=claim.reason or UNRESOLVED)
