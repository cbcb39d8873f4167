"""Solve one problem through its MILP, for `solve` and `verify`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.errors import InputError
from transopt.core.family import Outcome, Problem, family_of
from transopt.core.numeric import is_less
from transopt.modeling.block import formulate, model_of
from transopt.modeling.compiler import compile_model
from transopt.modeling.driver import Search
from transopt.modeling.values import assign, point

# Building cannot be interrupted, so it is only begun if it should leave HiGHS most of the time.
_SECONDS_PER_COEFFICIENT = 6e-6
_DECODING_SECONDS_PER_COEFFICIENT = 1.2e-6


@dataclass(frozen=True)
class MilpOutcome(Outcome[Any]):
    start_used: bool = False
    ran: bool = True


def solve_milp(
    problem: Problem, budget: Budget, start: Outcome[Any] | None = None, *, careful: bool = False
) -> MilpOutcome:
    """What HiGHS finds from `start`'s plan, stopping at its bound. The plan is checked."""
    family, formulation = family_of(problem), formulate(problem)
    start = start or Outcome()
    size = formulation.size()
    too_big = f"The MILP would have about {size:,} coefficients, too many to help"
    if size > formulation.max_size:
        return MilpOutcome(reason=f"{too_big} (the limit is {formulation.max_size:,}).", ran=False)
    if 2 * size * _SECONDS_PER_COEFFICIENT >= budget.remaining:
        reason = TIME_RAN_OUT if budget.expired else f"{too_big} within the time limit."
        return MilpOutcome(reason=reason, ran=False)
    doubt = formulation.doubt()
    try:
        model = model_of(formulation)
        matrix = compile_model(model, budget)
    except OutOfTime:
        return MilpOutcome(reason=TIME_RAN_OUT, ran=False)
    except InputError as error:  # the problem is valid, so its numbers are past what HiGHS takes
        return MilpOutcome(reason=doubt or str(error), ran=False)

    block = model.transport
    encoded = block._start_from(start.plan)
    x = None if encoded is None else point(matrix.variables, encoded)
    known_bound = -math.inf if start.bound is None else start.bound - matrix.offset
    searching = budget.share(1, most=budget.remaining - size * _DECODING_SECONDS_PER_COEFFICIENT)
    search = Search(matrix, searching, known_bound=known_bound, doubt=doubt, careful=careful)
    answer = search.finish(x)

    outcome = MilpOutcome(
        bound=matrix.objective(answer.bound) if math.isfinite(answer.bound) else None,
        infeasible=answer.infeasible,
        reason=family.why_infeasible(problem) if answer.infeasible else answer.reason,
        start_used=answer.start_used,
    )
    if answer.x is None:
        return outcome
    assign(matrix.variables, answer.x.tolist())
    plan = formulation.decode(block)
    replay = family.check(problem, plan)
    if replay.objective is None or not replay.valid:
        return replace(outcome, reason=doubt or f"HiGHS's plan failed the check: {replay.violations[0]}")
    outcome = replace(outcome, plan=plan, objective=replay.objective)
    if outcome.bound is None:
        return outcome
    tolerance = search.tolerance(answer.x) + 1e-12 * abs(matrix.offset)
    if replay.objective < outcome.bound - tolerance:
        return replace(outcome, bound=None, reason="HiGHS's bound lies above its own plan's true cost.")
    if answer.optimal and replay.objective > outcome.bound + tolerance:
        return replace(outcome, reason="HiGHS's plan costs more when it is replayed than its model says.")
    if answer.optimal or not is_less(outcome.bound, replay.objective):
        return replace(outcome, bound=replay.objective, reason="")
    return outcome
