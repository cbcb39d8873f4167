"""Make a verdict on the blocks hold for their problems, which may have plans that the blocks leave out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from transopt.contract.formulation import Limits
from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.errors import InputError
from transopt.core.numeric import Array
from transopt.modeling.block import as_built
from transopt.modeling.caps import Caps, Searcher
from transopt.modeling.driver import Findings, proved_by, reaches, withheld
from transopt.modeling.garbage import garbage_collection_paused
from transopt.modeling.matrix import Matrix
from transopt.modeling.parts import Assembly, rows_of


@dataclass(frozen=True)
class _Widening:
    limits: Limits
    spare: Any


class AllPlans:
    """The search of `matrix`, in two steps. The first leaves Pyomo's objects alone."""

    def __init__(self, assembly: Assembly, matrix: Matrix) -> None:
        self._assembly, self._matrix, self._widenings = assembly, matrix, _widenings(assembly)
        phrases = dict.fromkeys(item.limits.beyond for item in self._widenings)
        self._beyond = " or ".join(phrases) or "drives a road very often"
        self.caps = _caps(assembly, matrix, self._widenings)

    def within_the_blocks(self, searcher: Searcher, start: Array | None, bound: float, budget: Budget) -> Findings:
        return self.caps.search(searcher, start, bound, budget, self._beyond)

    def beyond_the_blocks(
        self, inner: Findings, searcher: Searcher, bound: float, budget: Budget
    ) -> tuple[Findings, Matrix]:
        """Those findings, less any claim that a plan outside the blocks could refute.

        Also returns the widest matrix that was solved, which is the one to explain if there is no plan.
        """
        assembly, matrix, widenings, beyond = self._assembly, self._matrix, self._widenings, self._beyond
        if inner.unbounded or (inner.x is not None and reaches(matrix, inner.x, bound)):
            return inner, matrix
        outer = Findings(bound=bound)
        if not all(item.limits.holds_every_plan for item in widenings):
            return withheld(inner, outer, beyond), matrix
        try:
            if not _could_gain(assembly, widenings, budget):
                return inner, self.caps.raised()
            while inner.settled:
                wide = _caps(assembly, _widened(assembly, widenings, budget), widenings)
                outer = wide.search(searcher, _padded(inner.x, matrix, wide.matrix), outer.bound, budget, beyond)
                if proved_by(inner, outer, matrix):
                    return inner, wide.raised()
                if not any(item.limits.closer for item in widenings):
                    break
                widenings = [_closer(item) for item in widenings]
        except OutOfTime:
            outer.reason = TIME_RAN_OUT
        except InputError:  # the model is linear only while a shifted variable is fixed
            pass
        return withheld(inner, outer, beyond), matrix


@garbage_collection_paused()
def _widenings(assembly: Assembly) -> list[_Widening]:
    found = []
    for block in assembly.blocks:
        built, spare = as_built(block), pyo.ConcreteModel()
        is_loosened = bool(assembly.parts.edits[list(map(id, assembly.parts.blocks)).index(id(block))].loosened)
        if is_loosened and not built.is_recognisable():  # its variables no longer stand for a plan
            continue
        if (limits := built.formulation.limits(block, spare)) is not None:
            limits = built.formulation.under_rules(block, spare, limits, assembly.parts.roles)
            caps = built.unchanged(limits.caps) if is_loosened else limits.caps
            found.append(_Widening(replace(limits, caps=caps), spare))
    return found


def _closer(widening: _Widening) -> _Widening:
    if widening.limits.closer is None:
        return widening
    spare = pyo.ConcreteModel()
    return _Widening(widening.limits.closer(spare), spare)


def _caps(assembly: Assembly, matrix: Matrix, widenings: Sequence[_Widening]) -> Caps:
    groups = [(assembly.caps, None), *((item.limits.caps, item.limits.ceiling) for item in widenings)]
    return Caps(matrix, [group for group in groups if len(group[0])])


def _widened(assembly: Assembly, widenings: Sequence[_Widening], budget: Budget, *, own_rows: bool = True) -> Matrix:
    shifts = {id(item): item + extra for widening in widenings for item, extra in widening.limits.shifts}
    # The planner's bounds hold for the shifted variable, so they become rows.
    moved = [(variable, built) for variable, built in assembly.parts.narrowed if id(variable) in shifts]
    edited = pyo.ConcreteModel()
    for number, (variable, _) in enumerate(moved):
        low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
        edited.add_component(f"{variable.name} as edited ({number})", pyo.Constraint(expr=(low, variable, high)))
    dropped = {id(row) for widening in widenings for row in widening.limits.dropped}
    rows = [row for row in assembly.own_rows if id(row) not in dropped]
    rows += [row for widening in widenings for row in rows_of(widening.spare)]
    matrix = replace(
        assembly,
        variables=[variable for variable, _ in moved] + (assembly.variables if own_rows else []),
        own_rows=rows if own_rows else [],
        planners_rows=assembly.planners_rows + rows_of(edited),
        stand_ins={**assembly.stand_ins, **shifts},
    ).compile(budget)
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    for column, (_, built) in enumerate(moved):
        lower[column], upper[column] = built
    return replace(matrix, lower=lower, upper=upper)


def _could_gain(assembly: Assembly, widenings: Sequence[_Widening], budget: Budget) -> bool:
    """Whether a spare variable above 0 could lower the objective, or help to meet one of the planner's rows."""
    if any(len(widening.limits.dropped) for widening in widenings):
        return True
    if not any(len(widening.limits.shifts) for widening in widenings):
        return False
    matrix = _widened(assembly, widenings, budget, own_rows=False)
    spares = {id(variable) for item in widenings for variable in item.spare.component_data_objects(pyo.Var)}
    is_spare = np.array([id(variable) in spares for variable in matrix.variables], np.bool_)
    least, most = map(matrix.row_sums, matrix.term_ranges())
    is_pushed_up, is_pushed_down = least < matrix.row_lower, most > matrix.row_upper
    helps = np.where(matrix.value > 0, is_pushed_up[matrix.row], is_pushed_down[matrix.row])
    return bool((is_spare & ((matrix.cost < 0) | (matrix.lower < 0))).any() or (helps & is_spare[matrix.column]).any())


def _padded(x: Array | None, matrix: Matrix, wide: Matrix) -> Array | None:
    if x is None:
        return None
    values = dict(zip(map(id, matrix.variables), x.tolist(), strict=True))
    return np.array([values.get(id(variable), 0) for variable in wide.variables], np.float64)
