"""The stage of a solve in which the algorithms read a planner's rules, and answer for the blocks themselves."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from transopt.contract.family import Claim, family_of
from transopt.contract.rules import Evaluator
from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.numeric import Number
from transopt.core.small_costs import small_cost
from transopt.core.tuning import tuning
from transopt.modeling.block import as_built
from transopt.modeling.driver import WITHIN_THE_GAP, Findings
from transopt.modeling.linked import LinkedModel
from transopt.modeling.log import SolveLog
from transopt.modeling.parts import ModelParts
from transopt.modeling.pricing import Pricing
from transopt.modeling.standing import Standing, checked_values, moved_bound

_PATIENCE_WITHOUT_A_PLAN = 3
_MOST_BLOCKS_NAMED = 3
_SOURCE = "the algorithms' plan under the rules"


def evaluators_for(parts: ModelParts, claims: Sequence[Claim[Any]]) -> list[Evaluator[Any]]:
    """One for each block, or else none. `claims` may be empty."""
    if not (tuning().priced_nodes and parts.large_blocks):
        return []
    found = []
    for block, claim in zip_longest(parts.blocks, claims):
        twin = as_built(block).formulation
        if (one := family_of(block.problem).evaluator(twin, block, parts.mentioned.keys(), claim)) is None:
            return []
        found.append(one)
    return found


class RuleReading:
    def __init__(
        self,
        parts: ModelParts,
        evaluators: Sequence[Evaluator[Any]],
        budget: Budget,
        options: Mapping[str, Any],
        log: SolveLog | None,
    ) -> None:
        self._parts, self._options, self._log, self._has_run = parts, options, log, False
        self._model = LinkedModel(parts, evaluators, budget)
        self._planners = parts.planners_matrix(budget)
        small = small_cost(abs(self._planners.cost) * self._planners.unit * self._planners.is_free)
        self._search = Pricing(self._model, small, self._report)
        self._values: tuple[list[Any], dict[int, Number] | None] = ([], None)
        """The plans that were last written out, with their values."""

    @property
    def is_finished(self) -> bool:
        return self._has_run and self._search.is_finished

    @property
    def was_cut_short(self) -> bool:
        return any(one.was_cut_short for one in self._model.evaluators)

    def run(self, budget: Budget, seconds: float) -> Standing:
        """Go on for about so many seconds, or for longer while there is no plan."""
        search, began, is_first = self._search, budget.elapsed, not self._has_run

        def is_enough() -> bool:
            allowed = seconds * (_PATIENCE_WITHOUT_A_PLAN if search.x is None else 1)
            return (is_first and self.was_cut_short) or budget.elapsed - began >= allowed or self._is_within_the_gap()

        if self._log is not None and not self._has_run:
            self._log.head("The algorithms read the rules, and search over what is left.")
        self._has_run = True
        search.run(budget.aside(1), is_enough)
        return self._standing(budget)

    def _report(self, cost: float, bound: float) -> None:
        if self._log is not None:
            self._log.progress(self._model.matrix, cost, min(cost, bound))

    def _is_within_the_gap(self) -> bool:
        search, options = self._search, self._options
        if search.x is None or ("mip_rel_gap" not in options and "mip_abs_gap" not in options):
            return False
        share = float(options.get("mip_rel_gap", 0)) * abs(self._model.matrix.objective(search.cost))
        return search.cost - search.bound <= max(share, float(options.get("mip_abs_gap", 0)))

    def _standing(self, budget: Budget) -> Standing:
        search, matrix, parts = self._search, self._model.matrix, self._parts
        # That there is no plan is left to a stage that can name the rows.
        bound = search.cost if search.is_met(search.bound) else search.bound
        findings = Findings(bound=moved_bound(bound, matrix, self._planners) if bound < math.inf else -math.inf)
        standing = Standing("", {_SOURCE: ""}, self._planners, findings)
        if search.x is not None and (values := self._written_out()) is not None:
            own = dict(zip(map(id, matrix.variables), search.x.tolist(), strict=True))
            standing.take(parts, own | values, budget, is_highs_bound=False)
        methods, story = self._story(findings.optimal)
        without = "" if search.has_used_highs else ", without HiGHS"
        standing.message = f"Specialised algorithms ({methods}){without}: {story}."
        standing.stages[_SOURCE] = f"the algorithms ran ({methods}): {story}"
        if findings.x is not None and not findings.optimal and self._is_within_the_gap():
            promised = moved_bound(search.cost, matrix, self._planners)
            standing.is_faithful = findings.cost <= promised + 1e-9 * abs(promised)
        findings.reason = "" if findings.optimal else WITHIN_THE_GAP if standing.is_faithful else TIME_RAN_OUT
        return standing

    def _written_out(self) -> dict[int, Number] | None:
        if self._values[0] is not (plans := self._search.plans):
            each = [checked_values(block, plan) for block, plan in zip(self._parts.blocks, plans, strict=True)]
            values = {key: value for own in each for key, value in (own or {}).items()}
            self._values = plans, None if None in each else values
        return self._values[1]

    def _story(self, is_proved: bool) -> tuple[str, str]:
        search, blocks = self._search, self._parts.blocks
        stories = [one.story() for one in self._model.evaluators]
        read = [f"{', '.join(own)} in {block.name}" for block, (_, own) in zip(blocks, stories, strict=True) if own]
        if len(read) > _MOST_BLOCKS_NAMED:
            read[_MOST_BLOCKS_NAMED - 1 :] = [f"the like in {len(read) - _MOST_BLOCKS_NAMED + 1:,} more blocks"]
        steps = [f"they read {'up to ' * (search.nodes > 1)}{'; '.join(read)}"] * bool(read)
        steps += ["they priced the rows that link the model"] * search.has_priced
        steps += [f"they searched {search.nodes:,} cases"] * (search.nodes > 1)
        methods = dict.fromkeys(method for own, _ in stories for method in own)
        otherwise = "their optimum satisfies the additions" if is_proved else "they read no rule"
        return ", ".join(methods) or "search", ", and ".join(steps) or otherwise
