"""One run of HiGHS on a scaled matrix. `driver` decides how far to believe it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from transopt.core.budget import Budget
from transopt.core.errors import InputError
from transopt.core.highs import OVERSTAYED, Highs, SparseRows, require_done
from transopt.core.numeric import Array
from transopt.modeling.scaling import Scaled

# These would cut off solutions or change the problem, and HiGHS would still say optimal.
_UNSAFE_OPTIONS = ("mip_detect_symmetry", "objective_bound", "objective_target", "solve_relaxation")
# The proofs rest on the usual values of these, and of every tolerance.
# A looser one hides better plans, and a tighter one drops right plans for their rounding.
_ASSUMED = ("run_crossover", "small_matrix_value", "user_bound_scale", "user_objective_scale")


@dataclass
class HighsReport:
    """What HiGHS said, in the matrix's own units."""

    status: str
    """The name of HiGHS's model status without its k, such as "Optimal"."""
    x: Array | None = None
    bound: float = -math.inf
    duals: Array | None = None
    """Of the rows, for an LP that was solved."""


def validate_options(options: Mapping[str, Any]) -> None:
    for name in _UNSAFE_OPTIONS:
        if name in options and str(options[name]).lower() not in ("false", "off"):
            raise InputError(f"The option {name} can make a wrong answer look optimal. Leave it out.")
    if options:
        Highs(options)


def against_the_proofs(options: Mapping[str, Any]) -> list[str]:
    """The names of the valid options with which HiGHS's bound would be no proof."""
    names = [name for name in options if name in _ASSUMED or name.endswith("_tolerance")]
    if not names:
        return []
    given, usual = Highs(options).native, Highs({}).native
    return [name for name in names if given.getOptionValue(name) != usual.getOptionValue(name)]


def run(
    scaled: Scaled,
    budget: Budget,
    options: Mapping[str, Any],
    *,
    start: Array | None = None,
    on_solution: Callable[[Array], bool] | None = None,
    on_bound: Callable[[float], object] | None = None,
) -> HighsReport:
    """Solve within the budget. `on_solution` sees each improvement, and stops the run by returning true."""
    import highspy

    scale, constant = scaled.cost_scale, scaled.constant
    options = {**options, "output_flag": "log_file" in options}
    if "mip_abs_gap" in options:
        options["mip_abs_gap"] = float(options["mip_abs_gap"]) * scale
    highs, matrix = Highs(options), scaled.matrix
    solver, stop = highs.native, highs.stop
    if not highs.load(scaled.cost, scaled.lower, scaled.upper, _rows(scaled), matrix.is_integer & matrix.is_free):
        return HighsReport("LoadError")
    if start is not None:  # last, as any later change to the model erases it
        columns = np.arange(len(start), dtype=np.int32)
        values = np.where(scaled.matrix.is_free, start / scaled.unit, 0)
        require_done(solver.setSolution(len(start), columns, values), "take the start")

    so_far = HighsReport("TimeLimit")

    def poll_search(event: Any) -> None:
        so_far.bound = event.data_out.mip_dual_bound / scale + constant

    def improved(event: Any) -> None:
        so_far.x = scaled.unscaled(event.data_out.mip_solution)
        if on_solution is not None and not stop.is_set() and on_solution(so_far.x):
            stop.set()

    highs.heed_stop()
    solver.cbMipInterrupt.subscribe(poll_search)
    solver.cbMipImprovingSolution.subscribe(improved)

    def tick() -> None:
        if on_bound is not None:
            on_bound(so_far.bound)

    status = highs.run(budget, tick)
    highs.close()
    if status == OVERSTAYED:
        return HighsReport("TimeLimit", so_far.x, so_far.bound)
    if status == "SolveError":
        return HighsReport(status)
    info, solution = solver.getInfo(), solver.getSolution()
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = scaled.unscaled(solution.col_value) if has_point else None
    if (scaled.matrix.is_integer & scaled.matrix.is_free).any():
        return HighsReport(status, x, (info.mip_dual_bound if info.valid else -math.inf) / scale + constant)
    if status != "Optimal":
        return HighsReport(status, x)
    duals = np.array(solution.row_dual) / scaled.row_unit / scale
    return HighsReport(status, x, info.objective_function_value / scale + constant, duals)


def _rows(scaled: Scaled) -> SparseRows:
    matrix, is_live = scaled.matrix, scaled.is_live
    starts = np.searchsorted(matrix.row[is_live], np.arange(len(matrix.constraints) + 1))
    return SparseRows(scaled.row_lower, scaled.row_upper, starts, matrix.column[is_live], scaled.value[is_live])
