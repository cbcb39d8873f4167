"""`audit`: whether a hand-written model states the problem that its modeller means."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from transopt.contract.family import Check, Claim, family_of
from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.errors import InputError
from transopt.core.numeric import PROOF, Array, show
from transopt.core.small_costs import SUMMING_ERROR, UNRESOLVED, widest_gap_in
from transopt.modeling.compiler import compile_model
from transopt.modeling.direct import solve_milp
from transopt.modeling.driver import Findings, Search
from transopt.modeling.own.fitting import fit, why_rejected
from transopt.modeling.own.reading import Recognition, read_model
from transopt.modeling.own.solving import Attempt

_EXPLAINING_SECONDS = 2
_OTHER_TERMS = "The problem that was read from the model leaves out part of its objective. State it with problem=."
_IF_MEANT = "If you mean that, it is no mistake: the problem that was read from the model has no such rule."


@dataclass(frozen=True)
class Audit:
    """What `audit` found, for this data.

    Attributes:
        verdict: `"agrees"` if the model's optimum is the problem's, and its solution passes the checker.
            `"too-loose"` if the model accepts something that is no plan, or understates its cost. `"too-tight"` if
            its optimum is worse than a checked plan. `"undecided"` if the time ran out first, or if no problem was
            given and the objective has more in it than one cost for each arc.
        reason: The fault, or the rows that cut off the better plan.
        plan: The routes that show it: those that the model accepts, or for `"too-tight"` the better plan. It is
            `None` if there are none.
    """

    verdict: str
    reason: str
    plan: Any = None

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def audit(model: Any, problem: Any = None, arcs: Any = None, time_limit: float | None = 60) -> Audit:
    """Tell whether a hand-written routing model is right, by solving it and the problem, and comparing the two.

    Args:
        model: A linear Pyomo model with a variable for each arc. Its variables keep their values.
        problem: The `Routing` that the model should state, with the labels of its indices. By default it is the one
            that `find_routing` reads, which shares any mistake in a capacity or a window.
        arcs: The arc variable, or its name. It is needed only where it cannot be told from the rows.
        time_limit: Seconds, or `None` for no limit.

    Returns:
        The verdict, its reason, and the routes that show it.

    Raises:
        InputError: For a model that is not linear or has no arcs, or a problem with other places than the model's.
    """
    budget, matrix = Budget(time_limit), compile_model(model)
    reading = read_model(model, matrix, arcs, insists=problem is not None)
    if isinstance(reading, str):
        raise InputError(
            f"The model cannot be audited, as {reading}. Name its arc variable with arcs=, or add those rows."
        )
    return _Auditor(reading, problem, budget).verdict()


class _Auditor:
    def __init__(self, reading: Recognition, problem: Any, budget: Budget) -> None:
        self.reading, self.matrix, self.budget = reading, reading.matrix, budget
        self.problem = reading.plain.problem if problem is None else problem
        self.is_given = problem is not None
        reading.decode(self.problem, np.zeros_like(self.matrix.cost))  # which refuses a problem that does not fit
        self.family = family_of(self.problem)
        self.constants = reading.constants(problem) if problem is not None else [-reading.plain.offset]

    def verdict(self) -> Audit:
        attempt = Attempt(self.reading, self.budget.aside(0.5))
        found = attempt.solve()[0] if self.reading.is_promising else Search(self.matrix, attempt.budget).finish()
        if fault := self._fault(found):
            return fault
        is_known = attempt.stated.problem is self.problem and attempt.claim.settled
        claim = attempt.claim if is_known else self._solved(self.budget.aside(0.8 if found.settled else 0.5))
        if not found.settled and not self._is_cut_off(found, claim):
            own = (
                Findings()
                if claim.plan is None
                else fit(self.reading, self.problem, claim.plan, self.budget.aside(0.2))
            )
            start, rest = own.x if own.cost < found.cost else found.x, self.budget.aside(0.9)
            if self.reading.obstacle:
                found = Search(self.matrix, rest, found.bound).finish(start)
            else:
                again = Attempt(self.reading, rest, start=start)
                again.floor = found.bound
                found = again.solve()[0]
            if fault := self._fault(found):
                return fault
        if self._is_cut_off(found, claim):
            return self._too_tight(found, claim)
        if found.infeasible and claim.infeasible:
            return Audit("agrees", f"The model is infeasible, and the problem has no plan. {claim.reason}".strip())
        plan = None if found.x is None else self.reading.decode(self.problem, found.x)[0]
        cost = found.cost + self.constants[0]
        if found.optimal and claim.bound is not None and self._meets(claim.bound, cost):
            reason = f"The model's optimum of {show(cost)} is the problem's, and its routes pass the checker."
            if doubt := self.reading.obstacle or self.reading.exception:
                reason += f" With other data it may not be, as {doubt}."
            return Audit("agrees", reason, plan)
        ranges = (_range(found.bound + self.constants[0], cost), _range(claim.bound, claim.objective))
        reason = found.reason or claim.reason or (UNRESOLVED if found.optimal and claim.optimal else TIME_RAN_OUT)
        return Audit(
            "undecided",
            "{} No fault was seen. The model's optimum is {}, and the problem's is {}.".format(reason, *ranges),
            plan,
        )

    def _solved(self, budget: Budget) -> Claim[Any]:
        is_complete = self.family.start_is_complete(self.problem)
        claim = self.family.run(self.problem, None, budget if is_complete else budget.share(0.6))
        if claim.settled or (is_complete and claim.plan is not None):
            return claim
        milp = solve_milp(self.problem, budget, claim)
        return milp if milp.plan is not None or (milp.infeasible and claim.plan is None) else claim

    def _fault(self, found: Findings) -> Audit | None:
        """What the checker has against the model's point."""
        if found.unbounded:
            return Audit("too-loose", "The model is unbounded, so it understates what routes cost.")
        if found.x is None:
            return None
        plan, fault = self.reading.decode(self.problem, found.x)
        replay = Check(None) if fault else self.family.check(self.problem, plan)
        if (true := replay.objective) is None or not replay.valid:
            return Audit(
                "too-loose", f"The model accepts something that is no plan. {fault or replay.violations[0]}", plan
            )
        self.constants.sort(key=lambda constant: self._differ(found.cost + constant, true))
        if self._is_below(stated := found.cost + self.constants[0], true):
            reason = f"The model puts at {show(stated)} a plan that costs {show(true)}."
            if self.is_given:
                return Audit("too-loose", reason, plan)
            return Audit("undecided", f"{reason} {_OTHER_TERMS}", plan)
        return None

    def _is_cut_off(self, found: Findings, claim: Claim[Any]) -> bool:
        if claim.objective is None:
            return False
        return found.infeasible or self._is_below(claim.objective, found.bound + self.constants[0])

    def _too_tight(self, found: Findings, claim: Claim[Any]) -> Audit:
        assert claim.objective is not None
        least = show(found.bound + self.constants[0])
        reason = "The model is infeasible" if found.infeasible else f"The model has nothing below {least}"
        reason += f", but a checked plan costs {show(claim.objective)}."
        budget = Budget(max(min(self.budget.remaining, 30), _EXPLAINING_SECONDS))
        own = fit(self.reading, self.problem, claim.plan, budget.share(0.5))
        if own.x is not None:
            reason += f" Its objective puts that plan at {show(own.cost + self.constants[0])}."
        elif own.infeasible:
            reason += f" The model rejects that plan. {why_rejected(self.reading, self.problem, claim.plan, budget)}"
        if self.is_given:
            return Audit("too-tight", reason.strip(), claim.plan)
        if own.infeasible or found.infeasible:
            return Audit("too-tight", f"{reason.strip()} {_IF_MEANT}", claim.plan)
        plan = None if found.x is None else self.reading.decode(self.problem, found.x)[0]
        return Audit("undecided", f"{reason} {TIME_RAN_OUT if own.x is None else _OTHER_TERMS}", plan)

    def _is_below(self, a: float, b: float) -> bool:
        """By more than HiGHS's tolerance, which goes by the size of the costs."""
        if math.isinf(a) or math.isinf(b):
            return a < b
        sizes: Array = np.abs(self.matrix.cost[self.matrix.cost != 0])
        size = max(abs(a), abs(b))
        tolerance = min(PROOF * max(size, float(sizes.min(initial=1))), self._widest_gap(size) + SUMMING_ERROR * size)
        is_whole = a == round(a) and b == round(b) and size < 2**53
        return b - a > (0 if is_whole else tolerance)

    def _meets(self, bound: float, cost: float) -> bool:
        return not self._is_below(bound, cost) and abs(cost - bound) <= self._widest_gap(cost)

    def _widest_gap(self, cost: float) -> float:
        return widest_gap_in(self.family.cost_parts(self.problem), float(cost), PROOF)

    def _differ(self, a: float, b: float) -> bool:
        return self._is_below(a, b) or self._is_below(b, a)


def _range(bound: float | None, cost: float | None) -> str:
    if cost is not None and bound == cost and math.isfinite(cost):
        return show(cost)
    ends = (("at least", bound), ("at most", cost))
    return (
        " and ".join(f"{word} {show(end)}" for word, end in ends if end is not None and math.isfinite(end)) or "unknown"
    )
