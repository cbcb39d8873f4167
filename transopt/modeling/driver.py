"""Solve a matrix with HiGHS, believing only what survives rounding and a recheck."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.numeric import EPSILON, ROUNDING, Array
from transopt.core.small_costs import UNRESOLVED
from transopt.modeling import highs
from transopt.modeling.log import SolveLog
from transopt.modeling.matrix import Matrix
from transopt.modeling.scaling import STIFF, Scaled, scaled
from transopt.modeling.size_watch import NO_RECHECK, SizeWatch

CRASHING_SPREAD = 1e13  # HiGHS could prove nothing here, and has ended the process on such rows
WITHIN_THE_GAP = "The search stopped within the gap that its options allow."


@dataclass
class Findings:
    """Costs are values of `matrix.cost @ x`."""

    x: Array | None = None
    cost: float = math.inf
    bound: float = -math.inf
    optimal: bool = False
    infeasible: bool = False
    unbounded: bool = False
    start_used: bool = False
    reason: str = ""
    """Why nothing is proved."""
    highs_bound: float = -math.inf
    """HiGHS's own word for the bound that proved `x` optimal."""

    @property
    def settled(self) -> bool:
        return self.optimal or self.infeasible or self.unbounded


@dataclass
class Search:
    """One solve. Call `finish` once."""

    matrix: Matrix
    budget: Budget
    known_bound: float = -math.inf
    """A bound on the cost that was proved elsewhere. Reaching it ends the search."""
    doubt: str = ""
    """A known reason not to trust HiGHS's proofs on this model."""
    careful: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    log: SolveLog | None = None
    findings: Findings = field(default_factory=Findings)
    _latest_bound: float = -math.inf
    _latest_point: Array | None = None

    @cached_property
    def scaled(self) -> Scaled:
        return scaled(self.matrix)

    @cached_property
    def _sizes(self) -> SizeWatch:
        return SizeWatch(self.scaled, self.budget)

    def finish(self, start: Array | None = None) -> Findings:
        matrix, findings = self.matrix, self.findings
        findings.bound = self._latest_bound = self.known_bound
        if (matrix.lower > matrix.upper).any() or _has_a_row_out_of_reach(matrix):
            return replace(findings, infeasible=True)
        self.doubt = self.doubt or self.scaled.doubt()
        if start is not None:
            self._take(start)
            findings.start_used = findings.x is not None
        if not matrix.is_free.any():
            self._offer(matrix.lower)
            findings.optimal = findings.x is not None
        elif self.scaled.spread >= CRASHING_SPREAD:
            findings.reason = self.doubt
        elif not findings.optimal:
            self._search()
        if findings.optimal:
            findings.bound = findings.cost
        if findings.settled:
            findings.reason = ""
        return findings

    def _search(self) -> None:
        findings = self.findings
        is_consistent = self._attempt(self.budget, careful=self.careful)
        if self.careful or self._meets_known_bound():
            return
        if not is_consistent:
            self._attempt(self.budget, careful=True)
        elif findings.infeasible or (findings.optimal and self.scaled.spread >= STIFF):
            # Presolve has given wrong verdicts. A short second opinion costs little.
            first = replace(findings)
            findings.optimal = findings.infeasible = False
            findings.bound = self.known_bound
            self._attempt(self.budget.share(1, most=1 + self.budget.elapsed), careful=True)
            is_better = findings.x is not None and findings.cost < first.cost - self.scaled.tolerance(findings.x)
            if not findings.settled and not is_better:
                findings.optimal, findings.infeasible = first.optimal, first.infeasible

    def _attempt(self, budget: Budget, *, careful: bool) -> bool:
        """Run HiGHS once, and return whether what it said is consistent."""
        findings, tolerance = self.findings, self.scaled.tolerance
        if budget.expired:
            findings.reason = TIME_RAN_OUT
            return True
        options = {"random_seed": budget.seed % 2**31, **self.options, **(self._careful() if careful else {})}
        self._latest_bound = self.known_bound
        if self.log is not None:
            self.log.begin(self.matrix, careful=careful)
        run = highs.run(self.scaled, budget, options, start=findings.x, on_solution=self._hear, on_bound=self._track)
        if run.x is not None:
            self._latest_point = run.x
            self._take(run.x)
        if findings.optimal:
            return True
        is_refuted = findings.x is not None and findings.bound > findings.cost + tolerance(findings.x)
        size_doubt = "" if self.doubt else self._sizes.doubt(run, findings.x)
        if is_refuted or size_doubt:  # so an earlier attempt's bound is no better
            findings.bound, self.doubt = self.known_bound, self.doubt or size_doubt
        if run.status in ("Unbounded", "UnboundedOrInfeasible"):
            return self._tell_unbounded_from_infeasible(budget)
        findings.reason = self.doubt or NO_RECHECK
        if run.status == "Infeasible":
            findings.infeasible = findings.x is None and not self.doubt
            return findings.x is None
        if findings.x is not None and run.bound > findings.cost + tolerance(findings.x):
            return False
        if doubt := self.doubt or self.scaled.cost_doubt(findings.x):
            findings.reason = TIME_RAN_OUT if run.status == "TimeLimit" else doubt
            return findings.x is not None or run.status == "TimeLimit"
        bound, is_proof = self.scaled.bound_and_proof(run.bound, findings.x, whole=self.matrix.has_whole_cost)
        findings.bound = min(max(findings.bound, bound), findings.cost)
        if run.status == "Optimal":
            findings.optimal, findings.highs_bound = is_proof, run.bound
            if findings.x is not None and ("mip_rel_gap" in options or "mip_abs_gap" in options):
                findings.reason = WITHIN_THE_GAP
                return True
            if findings.x is not None and findings.cost <= run.bound + tolerance(findings.x):
                findings.reason = UNRESOLVED
            return findings.optimal
        findings.reason = TIME_RAN_OUT if run.status == "TimeLimit" else f"HiGHS stopped: {run.status}."
        return run.status not in ("SolveError", "Unknown", "Interrupt")

    def _careful(self) -> dict[str, Any]:
        """For a second attempt, after HiGHS contradicts the recheck or a known solution."""
        finest = self.scaled.finest_tolerance(self.findings.x if self._latest_point is None else self._latest_point)
        return {"presolve": "off", "mip_feasibility_tolerance": finest, "primal_feasibility_tolerance": finest}

    def _hear(self, point: Array) -> bool:
        """Take note of HiGHS's latest point, and return whether it need look no further."""
        self._offer(point)
        return self.findings.optimal

    def _take(self, point: Array) -> None:
        """Keep `point`, or if it is only nearly feasible, the same with its continuous variables fitted afresh."""
        findings = self.findings
        self._offer(point)
        if not findings.optimal and findings.cost > self.matrix.cost @ point + self.scaled.tolerance(point) / 100:
            self._offer(self._polished(point))

    def _offer(self, point: Array | None) -> None:
        """Keep `point` if it is feasible once rounded, and better."""
        if point is None:
            return
        matrix, findings, unit = self.matrix, self.findings, self.scaled.unit
        whole = np.round(point / unit)
        for x in (np.where(np.abs(point / unit - whole) < 1e-9, whole * unit, point), point):
            x = matrix.rounded(x)
            cost = float(matrix.cost @ x)
            if cost < findings.cost and matrix.is_feasible(x):
                if (row := matrix.unresolved_row(x)) is not None:
                    self.doubt = self.doubt or _blurred(matrix, row)
                findings.x, findings.cost = x, cost
                findings.optimal = self._meets_known_bound()
                if self.scaled.spread < STIFF and not self.doubt:  # or the plan may cost more than the point
                    self.budget.record(objective=matrix.objective(cost))
                if self.log is not None:
                    self.log.progress(matrix, cost, min(cost, self._latest_bound))
                return

    def _meets_known_bound(self) -> bool:
        x = self.findings.x
        return x is not None and reaches(self.matrix, x, self.known_bound)

    def _track(self, bound: float) -> None:
        x = self.findings.x
        is_doubted = self.doubt or self.scaled.cost_doubt(x) or bound == -math.inf
        is_doubted = is_doubted or not self._sizes.looks_modest(x, self.findings.cost)
        bound = -math.inf if is_doubted else bound - (0 if x is None else self.scaled.tolerance(x))
        self._latest_bound = max(bound, self.known_bound)
        bound = min(self._latest_bound, self.findings.cost)
        if math.isfinite(bound):
            self.budget.record(bound=self.matrix.objective(bound))
        if self.log is not None:
            self.log.progress(self.matrix, self.findings.cost, bound)

    def _polished(self, point: Array) -> Array | None:
        """Round the integers, then let an LP fit the continuous variables to them."""
        linear = self.matrix.pinned(self.matrix.is_integer, self.matrix.rounded(point))
        if not linear.is_free.any():
            return None
        # It may run just past the deadline, since the plan would otherwise be lost.
        budget = Budget(max(self.budget.remaining, 0.5))
        return highs.run(scaled(linear), budget, {"primal_feasibility_tolerance": 1e-10}).x

    def _tell_unbounded_from_infeasible(self, budget: Budget) -> bool:
        findings = self.findings
        findings.reason = self.doubt or "HiGHS found the model unbounded or infeasible, and could not tell which."
        if not self.matrix.cost.any():
            return False
        free = replace(self.matrix, cost=np.zeros_like(self.matrix.cost))
        feasibility = Search(free, budget.aside(1), doubt=self.doubt).finish()
        findings.infeasible = feasibility.infeasible
        findings.unbounded = feasibility.x is not None and not self.doubt and _has_a_ray(self.matrix, budget)
        return findings.settled


def reaches(matrix: Matrix, x: Array, bound: float, blur: float = 0.0) -> bool:
    """The one test of whether a bound proves a feasible point optimal.

    `blur` is how far short the bound may fall through the tolerances of whatever gave it. Without one, only the order
    of the additions is allowed for, which makes no difference to whole numbers. No blur hides a whole unit of those,
    or a small cost beside a huge one.
    """
    terms = matrix.cost * x
    size = float(np.abs(terms).sum())
    is_exact = size < 2**53 and float(bound).is_integer() and bool((terms == np.round(terms)).all())
    allowed = max(blur, 0 if is_exact else 1e-12 * size)
    gap, rounding = float(terms.sum()) - bound, EPSILON * size
    if not gap <= min(allowed, matrix.widest_gap(x) - (0 if is_exact else rounding)):
        return False
    if matrix.has_whole_cost:
        is_close = gap + (0 if size < 2**53 else rounding) <= 0.5
    else:
        is_close = gap + rounding <= matrix.finest_gap(x)
    return is_close and matrix.is_resolved(x)


def blur_of_highs(matrix: Matrix, x: Array) -> float:
    """For a bound that HiGHS proved on another matrix."""
    return scaled(matrix).tolerance(x) / 100


def proved_by(inner: Findings, outer: Findings, matrix: Matrix) -> bool:
    """Whether the verdict on `matrix` also holds for a wider model, going by what was found for that."""
    if inner.x is None:
        return inner.infeasible and outer.infeasible
    is_met = reaches(matrix, inner.x, outer.bound, blur_of_highs(matrix, inner.x))
    return inner.optimal and not outer.infeasible and is_met


def withheld(inner: Findings, outer: Findings, beyond: str) -> Findings:
    """The plan of a block that leaves out plans, with the bound of a model that does not."""
    reason = f"A plan that {beyond} could {'meet the conditions' if inner.x is None else 'do better'}, "
    reason += "and the block cannot hold it."
    if not inner.settled or outer.reason == TIME_RAN_OUT:
        reason = inner.reason or TIME_RAN_OUT
    return replace(inner, optimal=False, infeasible=False, bound=min(outer.bound, inner.cost), reason=reason)


def _blurred(matrix: Matrix, row: int) -> str:
    return f"The numbers of {matrix.constraints[row].name} are too far apart to tell whether it holds."


def _has_a_row_out_of_reach(matrix: Matrix) -> bool:
    """Whether the bounds alone break a row. That is a proof at any spread, and HiGHS has crashed on such rows."""
    is_fixed = matrix.row_sums(matrix.is_free[matrix.column]) == 0
    if matrix.row_excess(np.where(matrix.is_free, 0, matrix.lower))[is_fixed].any():
        return True
    least, most = matrix.term_ranges()
    noise = np.abs(matrix.value) * (matrix.unit * ~matrix.is_integer)[matrix.column]
    for terms, limit in ((least, matrix.row_upper), (-most, -matrix.row_lower)):
        eased = matrix.row_sums(terms - ROUNDING * (np.abs(terms) + noise)) - ROUNDING * matrix.row_constant
        if (eased > limit).any():
            return True
    return False


def _has_a_ray(matrix: Matrix, budget: Budget) -> bool:
    """Whether some direction lowers the cost and meets no bound. It is checked like any other point."""
    lower, upper, row_lower, row_upper = (
        np.where(np.isfinite(ends), 0, np.copysign(far, ends))
        for ends, far in ((matrix.lower, 1), (matrix.upper, 1), (matrix.row_lower, np.inf), (matrix.row_upper, np.inf))
    )
    cone = replace(matrix, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    cone = replace(cone, is_integer=np.zeros_like(matrix.is_integer), row_constant=0 * matrix.row_constant)
    ray = Search(replace(cone, unit=0 * matrix.unit), budget.aside(1)).finish()
    return ray.x is not None and bool(ray.cost < -1e-9 * np.abs(matrix.cost * ray.x).sum())
