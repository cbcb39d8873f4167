"""Decide how much the specialised algorithms prove about a model as it now stands, and solve it."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from transopt.contract.family import Claim
from transopt.core.beside import beside
from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.calling_off import called_off_when, is_called_off
from transopt.core.numeric import Array, Number
from transopt.core.tuning import tuning
from transopt.modeling import conflict
from transopt.modeling.block import as_built, start_values
from transopt.modeling.caps import Searcher
from transopt.modeling.compiler import compile_parts, linear_form
from transopt.modeling.driver import WITHIN_THE_GAP, Findings, Search
from transopt.modeling.in_full import InFull, seconds_to_compile
from transopt.modeling.log import SolveLog
from transopt.modeling.matrix import Matrix
from transopt.modeling.objective import Split, row_below_the_bounds, split_objective
from transopt.modeling.own.solving import solve_by_hand
from transopt.modeling.parts import ModelParts
from transopt.modeling.presolve import presolve
from transopt.modeling.reading import RuleReading, evaluators_for
from transopt.modeling.repair import best_start
from transopt.modeling.standing import Standing, better, moved_bound, with_standing
from transopt.modeling.starts import specialised_claims
from transopt.modeling.values import held_point, point

_HEAD_START = 8
"""The algorithms work alone for so many times as long as HiGHS would take to be given the model."""
_TURN_SECONDS, _GAP_LEFT = 5, 0.85
_HELD = "the values in the variables"


@dataclass
class ModelFindings:
    """The findings for the whole model. `objective` and `bound` are in the model's own sense."""

    message: str
    findings: Findings = field(default_factory=Findings)
    variables: list[Any] = field(default_factory=list)
    objective: float | None = None
    bound: float | None = None


class Strategy:
    """One solve of one model: by the algorithms, then by a folded model, and beside or after those in full."""

    def __init__(self, parts: ModelParts, budget: Budget, options: Mapping[str, Any], log: SolveLog | None) -> None:
        self.parts, self.budget, self.options, self.log = parts, budget, options, log
        self.split: Split | None = None
        self.claims: list[Claim[Any]] = []
        self.standing: Standing | None = None
        self._reading: RuleReading | None = None
        self._may_fold, self._uses_held_values = True, False
        self._held: Array | None = None

    def solve(self, use_held_values: bool) -> ModelFindings:
        self._uses_held_values = use_held_values
        try:
            return self._solve()
        except OutOfTime:
            if self.standing is not None:
                self.standing.findings.reason = TIME_RAN_OUT
                return self._as_it_stands(self.standing)
            return ModelFindings(f"{TIME_RAN_OUT} The model was still being read.", Findings(reason=TIME_RAN_OUT))

    def _solve(self) -> ModelFindings:
        parts = self.parts
        for block, edits in zip(parts.blocks, parts.edits, strict=True):
            if edits.loosened:
                return self._in_full(f"HiGHS alone, as {block.name} was loosened: {edits.loosened}.")
        if not parts.blocks:
            return self._by_hand()
        goal = linear_form(0 if parts.objective is None else parts.objective.expr, parts.objective)
        self.split = split = split_objective(parts.objective, goal, parts.sign, parts.blocks)
        self.claims = [] if split is None else specialised_claims(parts.blocks, self.budget.share(0.4))
        for block, claim in zip(parts.blocks, self.claims, strict=False):
            if claim.infeasible:
                message = f"Specialised algorithms: {block.name} is infeasible. {claim.reason}"
                return ModelFindings(message, Findings(infeasible=True))
        is_edited = split is None or parts.is_tightened or bool(split.others)
        evaluators = evaluators_for(parts, self.claims) if is_edited else []
        if all(one.sees_only_totals for one in evaluators):
            if split is not None and (solved := self._by_algorithms(split, goal)):
                return solved
            if evaluators:
                self._fold()
        if evaluators and not self._is_final():
            self._reading = RuleReading(parts, evaluators, self.budget, self.options, self.log)
            self._read(0.8, max(tuning().head_start_seconds, _HEAD_START * seconds_to_compile(parts)))
        has_raced = not self._is_final() and self._may_race() and self._race()
        if not has_raced:
            self._go_on()
        if self.standing is not None and self.standing.is_final:
            return self._as_it_stands(self.standing)
        if split is None:
            why = "the objective is not a positive sum of the blocks' costs"
        elif all(claim.optimal for claim in self.claims):
            why = "the model is tightened or coupled to other variables"
        else:
            why = "no specialised algorithm is exact for this problem"
        is_alone = split is None and self.standing is None
        found = self._in_full(f"HiGHS {'alone' if is_alone else 'finished'}, as {why}.", is_searched=has_raced)
        if not (found.findings.settled or found.findings.reason in (TIME_RAN_OUT, WITHIN_THE_GAP)):
            self._fold()  # if HiGHS called it off, and then could not speak for the plans that a block leaves out
        return self._as_it_stands(self.standing) if self.standing and self.standing.findings.settled else found

    @cached_property
    def _specialised(self) -> list[dict[int, Number] | None]:
        return [start_values(block, claim.plan) for block, claim in zip(self.parts.blocks, self.claims, strict=False)]

    @cached_property
    def _full(self) -> InFull:
        full = InFull(self.parts, self.budget, holds_an_optimum=self.split is not None and not self.parts.is_tightened)
        self._held = held_point(full.matrix.variables) if self._uses_held_values else None
        return full

    def _is_final(self) -> bool:
        return self.standing is not None and self.standing.is_final

    def _has_time_to_compile(self) -> bool:
        return "_full" in vars(self) or 3 * seconds_to_compile(self.parts) < self.budget.remaining

    def _by_hand(self) -> ModelFindings:
        matrix = self.parts.assembly(()).compile(self.budget)
        sources = {_HELD: held_point(matrix.variables)} if self._uses_held_values else {}
        start, story = best_start(matrix, sources, self.budget)
        findings, message = solve_by_hand(self.parts, matrix, start, self.budget, self.options, self.log)
        if findings.infeasible:
            findings = replace(findings, bound=-math.inf, reason=findings.reason or self._why_infeasible(matrix))
        return _concluded(f"{message} {story}".strip(), findings, matrix)

    def _by_algorithms(self, split: Split, goal: Any) -> ModelFindings | None:
        """Their optimum stands if it fits what the planner added. The checker has passed the plans themselves."""
        parts = self.parts
        if split.others or not all(claim.optimal for claim in self.claims) or None in self._specialised:
            return None
        specialised = _joined(self._specialised)
        added = compile_parts(parts.model, None, parts.additions, parts.watched, self.budget)
        # The planner's own variables cost nothing here, so any values that fit will do.
        x = point(added.variables, specialised)
        x = np.where(np.isnan(x), added.rounded(np.zeros_like(x)), x)
        if not (added.is_feasible(x) and added.is_resolved(x)):
            return None
        values = dict(zip(map(id, added.variables), x.tolist(), strict=True)) | specialised
        terms = zip(goal.linear_vars, goal.linear_coefs, strict=True)
        objective = goal.constant + math.fsum(weight * values[id(variable)] for variable, weight in terms if weight)
        methods = ", ".join(dict.fromkeys(claim.method for claim in self.claims))
        why = "their optimum satisfies the additions" if parts.is_tightened else "the blocks are untouched"
        message = f"Specialised algorithms ({methods}), without HiGHS: {why}."
        variables = self._with_the_blocks(added)
        return ModelFindings(message, Findings(point(variables, values), optimal=True), variables, objective, objective)

    def _read(self, share: float, seconds: float) -> None:
        if self._reading is None or self._is_final() or self._reading.is_finished or is_called_off():
            return
        found = self._reading.run(self.budget.aside(share), seconds)
        with suppress(OutOfTime):
            if found.values and self._has_time_to_compile() and not self._full.accepts(found.values):
                found = Standing(found.message, found.stages, found.matrix, Findings(bound=found.findings.bound))
        self.standing = better(self.standing, found)

    def _fold(self) -> None:
        if self._may_fold and not self._is_final():
            searcher = partial(self._searcher, log=self.log)
            self.standing, self._may_fold = presolve(self.parts, searcher, self.budget, self.standing), is_called_off()

    def _go_on(self) -> None:
        """The algorithms get further turns for as long as they close the gap quickly."""
        gap = math.inf
        if self._reading is not None and self._reading.was_cut_short:
            self._fold()
        while self.standing is not None and (gap == math.inf or self.standing.gap < _GAP_LEFT * gap):
            gap = min(self.standing.gap, sys.float_info.max)
            self._read(0.7, min(self.budget.remaining / 5, _TURN_SECONDS))
        self._fold()

    def _may_race(self) -> bool:
        """Two runs of HiGHS would share its log file."""
        is_worthwhile = bool(self.parts.large_blocks) and self._has_time_to_compile()
        return is_worthwhile and self.budget.threads > 1 and "log_file" not in self.options

    def _race(self) -> bool:
        """Go on, with HiGHS on the whole model on a second core. Returns whether HiGHS has had its turn."""
        full, is_idle, has_ended = self._full, threading.Event(), threading.Event()
        if self._impossible_row is not None:
            return False
        log = None if self.log is None else self.log.held_back(lambda: is_idle.is_set() and not self._is_final())

        def work() -> None:
            with called_off_when(lambda: full.findings.settled or full.findings.reason == WITHIN_THE_GAP):
                self._go_on()
            with called_off_when(has_ended.is_set):
                self._read(1, math.inf)
            is_idle.set()

        def job() -> None:
            is_idle.wait(tuning().head_start_seconds)
            if not self._is_final():
                self._search_in_full(log)
                has_ended.set()

        if self.standing is None or not self.standing.values:
            self._specialised  # noqa: B018  # now, as it uses Pyomo
        beside(work, job, self._is_final, self.budget)
        return has_ended.is_set()

    @cached_property
    def _impossible_row(self) -> Any:
        return None if self.split is None else row_below_the_bounds(self.parts, self.claims, self._full.matrix)

    def _search_in_full(self, log: SolveLog | None) -> None:
        matrix, standing, sources = self._full.matrix, self.standing, {}
        bound = -math.inf if self.split is None else self.split.bound(self.claims, matrix)
        if standing is not None:
            bound = max(bound, moved_bound(standing.findings.bound, standing.matrix, matrix))
        if self._held is not None:
            sources[_HELD] = self._held
        if standing is not None and standing.values:
            sources[standing.source] = point(matrix.variables, standing.values)
        elif self.split is not None:
            sources["the specialised plan"] = point(matrix.variables, _joined(self._specialised))
        self._full.search(self._searcher(self.budget, log), sources, bound, self.budget)

    def _as_it_stands(self, standing: Standing) -> ModelFindings:
        findings, variables = standing.findings, self._with_the_blocks(standing.matrix)
        if standing.infeasible_matrix is not None:
            findings = Findings(infeasible=True, reason=self._why_infeasible(standing.infeasible_matrix))
        if findings.x is not None:
            findings = replace(findings, x=point(variables, standing.values))
        return replace(_concluded(standing.message, findings, standing.matrix), variables=variables)

    def _in_full(self, message: str, *, is_searched: bool = False) -> ModelFindings:
        full, standing = self._full, self.standing
        if (row := self._impossible_row) is not None:
            reason = f"No plan satisfies this: {row.name}."
            return ModelFindings(f"Specialised algorithms: they bound the cost. {reason}", Findings(infeasible=True))
        if not is_searched:
            self._search_in_full(self.log)
        matrix, story = full.matrix, full.story
        if self.split is not None:
            message += f" The algorithms gave {'a' if math.isfinite(full.bound) else 'no'} bound."
        if full.start_meets_bound:
            message = "Specialised algorithms: a start meets their bound."
        findings, widest = full.concluded(self._searcher(self.budget, self.log), self.budget)
        if standing is not None:
            message += "".join(f" Besides, {stage}." for stage in standing.stages.values())
            findings = with_standing(findings, matrix, standing)
        if findings.infeasible:
            findings = replace(findings, reason=self._why_infeasible(widest))
        if findings.x is not None and (passed := np.flatnonzero(matrix.row_excess(findings.x))).size:
            story += f" The plan goes past {matrix.constraints[passed[0]].name}, a limit that only the block has."
        return _concluded(f"{message} {story}".strip(), findings, matrix)

    @cached_property
    def _doubt(self) -> str:
        return next(filter(None, (as_built(block).formulation.doubt() for block in self.parts.blocks)), "")

    def _searcher(self, budget: Budget, log: SolveLog | None) -> Searcher:
        def search(matrix: Matrix, start: Array | None, bound: float) -> Findings:
            return Search(matrix, budget, bound, self._doubt, options=self.options, log=log).finish(start)

        return search

    def _with_the_blocks(self, matrix: Matrix) -> list[Any]:
        return list({id(item): item for item in (*self.parts.block_variables, *matrix.variables)}.values())

    def _why_infeasible(self, matrix: Matrix) -> str:
        return conflict.why_infeasible(self.parts, matrix, self.budget)


def _joined(values: list[dict[int, Number] | None]) -> dict[int, Number]:
    return {key: value for own in values for key, value in (own or {}).items()}


def _concluded(message: str, findings: Findings, matrix: Matrix) -> ModelFindings:
    return ModelFindings(
        f"{message} {findings.reason}".strip(),
        findings,
        matrix.variables,
        None if findings.x is None else matrix.objective(findings.cost),
        matrix.objective(findings.bound) if math.isfinite(findings.bound) else None,
    )
