"""What several methods need for one problem in whole numbers, each part made once and only if it is asked for."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from transopt.contract.incumbent import Incumbent, Tell
from transopt.core.budget import Budget
from transopt.core.grid import Grid
from transopt.core.numeric import Number
from transopt.graph.ways import Arcs
from transopt.problems.routing.shared.arcs import arcs_of, useful_fleet
from transopt.problems.routing.shared.costs import WholeCosts
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.total.narrow.elimination import Elimination
from transopt.problems.routing.total.narrow.folding import Folding, fold
from transopt.problems.routing.total.narrow.symmetry import room_for
from transopt.problems.routing.total.narrow.tables import MAX_FLEET
from transopt.problems.routing.total.tours.table import TourTable, fits_a_table, table_seconds

if TYPE_CHECKING:  # it loads SciPy, which a small job does not need
    from transopt.problems.routing.total.tours.method import Tours

_PLANNING_SHARE = 0.2


def whole_costs(data: RoutingData, cap: Number | None) -> WholeCosts:
    costs = WholeCosts(data, cap, room_for(useful_fleet(data)) / 2)
    costs.leave_out_closed_roads()
    return costs


class Workbench:
    """`data` is on `grid`. `tell` hears of each better plan and bound."""

    def __init__(self, data: RoutingData, grid: Grid, budget: Budget, tell: Tell | None = None) -> None:
        self.data, self.grid, self.budget, self.tell, self.fleet = data, grid, budget, tell, useful_fleet(data)

    def incumbent(self, budget: Budget) -> Incumbent:
        return Incumbent(budget.aside(1), gap=self.grid.gap, tell=self.tell)

    @cached_property
    def arcs(self) -> Arcs:
        return arcs_of(self.data)

    @cached_property
    def has_table(self) -> bool:
        """Whether the problem is one tour through a table, and there is time to make that or no other way."""
        data = self.data
        return fits_a_table(data) and (not data.revisit or 3 * table_seconds(data) <= self.budget.remaining)

    @cached_property
    def table(self) -> TourTable:
        return TourTable(self.data, self.arcs, self.grid.gap)

    @cached_property
    def tours(self) -> Tours:
        from transopt.problems.routing.total.tours.method import Tours

        return Tours(self.table, self.incumbent(self.budget), self.budget)

    @cached_property
    def most_misfit(self) -> float:
        """By which the loops may fail to close, in all. Rounding the costs of climbing leaves some."""
        if self.grid.is_exact:
            return 0
        total = float(self.data.forward.sum() + self.data.backward.sum())
        total += 0 if self.data.prizes is None else float(self.data.prizes.sum())  # they set the unit too
        return self.grid.gap / 4 * min(total, self.grid.cap or total) / (min(self.fleet, MAX_FLEET) + 1)

    @cached_property
    def folding(self) -> Folding | None:
        return fold(self.data, self.fleet, self.most_misfit) if self.data.is_one_way is None else None

    @property
    def why_no_tables(self) -> str:
        if self.fleet > MAX_FLEET:
            return f"takes at most {MAX_FLEET} vehicles"
        return "cannot take a loop that costs more one way round than the other" if self.folding is None else ""

    @cached_property
    def elimination(self) -> Elimination:
        assert self.folding is not None
        return Elimination(self.folding, self.budget.share(_PLANNING_SHARE))
