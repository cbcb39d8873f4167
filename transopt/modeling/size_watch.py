"""Whether huge values in a planner's variables may have misled HiGHS."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.numeric import Array
from transopt.modeling import highs
from transopt.modeling.scaling import Scaled, scaled

NO_RECHECK = "HiGHS's answer did not survive a recheck: the numbers may be too far apart."


class SizeWatch:
    """For all the attempts on one matrix."""

    def __init__(self, watched: Scaled, budget: Budget) -> None:
        self._scaled, self._budget = watched, budget
        self._looks_modest = False
        self._sized_cost: float | None = None

    def looks_modest(self, x: Array | None, cost: float) -> bool:
        """While HiGHS runs, with its best plan. A better one only narrows the sizes, so a yes stands."""
        if not self._looks_modest and self._sized_cost != cost:
            self._sized_cost = cost
            self._looks_modest = not (self._scaled.size_doubt(x) or self._scaled.may_hide_huge_values(x))
        return self._looks_modest

    def doubt(self, run: highs.HighsReport, best: Array | None) -> str:
        """Why this run's verdict or bound is no proof, however it ended.

        Where bounds do not tell how large the values of better plans are, the optimum of the LP does.
        """
        matrix, x = self._scaled.matrix, best if run.x is None else run.x
        has_verdict = run.status in ("Optimal", "Infeasible")
        has_claim = has_verdict or run.bound > -math.inf
        if run.status == "TimeLimit" and not has_claim:
            return ""
        if (doubt := self._scaled.size_doubt(x)) or not has_claim or not (matrix.is_integer & matrix.is_free).any():
            return doubt
        if not self._scaled.has_unknown_sizes(run.x if has_verdict else x):
            return ""
        linear = self._relaxation
        if linear.status == "Optimal" and linear.x is not None:
            return self._scaled.size_doubt(linear.x)
        if run.status == "Infeasible" and linear.status in ("Infeasible", "Unbounded", "UnboundedOrInfeasible"):
            return ""
        if linear.status != "TimeLimit":
            return NO_RECHECK
        # Without this estimate, no large model that ran out of time would have a bound.
        return TIME_RAN_OUT if has_verdict or self._scaled.may_hide_huge_values(x) else ""

    @cached_property
    def _relaxation(self) -> highs.HighsReport:
        matrix = self._scaled.matrix
        linear = scaled(replace(matrix, is_integer=np.zeros_like(matrix.is_integer)))
        return highs.run(linear, Budget(max(self._budget.remaining, 0.5)), {})
