"""What `tee` prints. HiGHS's own log would show a scaled objective that is always minimised."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from transopt.core.budget import Budget
from transopt.core.numeric import show
from transopt.modeling.matrix import Matrix

_QUIET_SECONDS = 5


class SolveLog:
    def __init__(
        self, writers: Sequence[Callable[[str], object]], budget: Budget, is_due: Callable[[], bool] = lambda: True
    ) -> None:
        self._writers, self._budget, self._is_due = writers, budget, is_due
        self._last = (math.inf, -math.inf)
        """The time and the cost of the last line of progress. None is due before the first heading."""
        self._heading: list[str] = []

    def held_back(self, is_due: Callable[[], bool]) -> SolveLog:
        """For a search beside another. Until it is due only its last heading is kept."""
        return SolveLog(self._writers, self._budget, is_due)

    def say(self, line: str) -> None:
        if self._is_due():
            lines, self._heading = [*self._heading, line], []
            for write in self._writers:
                write("".join(f"{line}\n" for line in lines))

    def begin(self, matrix: Matrix, *, careful: bool) -> None:
        whole = int((matrix.is_integer & matrix.is_free).sum())
        self.head(
            f"HiGHS {'minimises' if matrix.sign > 0 else 'maximises'} over {len(matrix.constraints):,} rows and "
            f"{int(matrix.is_free.sum()):,} variables, {whole:,} of them whole{', without presolve' * careful}."
        )

    def head(self, line: str) -> None:
        self._heading = [line]
        self.say(columns := f"{'Seconds':>10}{'Objective':>20}{'Bound':>20}")
        self._heading += [columns] * len(self._heading)
        self._last = (-math.inf, math.inf)

    def progress(self, matrix: Matrix, cost: float, bound: float) -> None:
        """A line for each better plan, and otherwise one now and then."""
        now = self._budget.elapsed
        if cost < self._last[1] or now >= self._last[0] + _QUIET_SECONDS:
            self._last = (now, cost)
            self.say(f"{now:10.1f}{_shown(matrix.objective(cost)):>20}{_shown(matrix.objective(bound)):>20}")

    def report(self, status: str, objective: float, bound: float, message: str) -> None:
        self.say("Solving report")
        for name, text in (("Status", status), ("Primal bound", _shown(objective)), ("Dual bound", _shown(bound))):
            self.say(f"  {name:<14}{text}")
        self.say(f"transopt: {message}")


def _shown(number: float) -> str:
    return show(number) if math.isfinite(number) else "none"
