"""The numbers that HiGHS is given, and whether its absolute tolerances can resolve them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from transopt.core.numeric import EPSILON, PROOF, ROUNDING, Array, power_of_two, show
from transopt.core.small_costs import UNSEEN_SHARE
from transopt.graph.connectivity import joining
from transopt.modeling.matrix import WIDEST_ROW, Matrix
from transopt.modeling.reach import LONGEST_CHAIN, Entries, Sizing, largest_finite

STIFF = 1e5
"""From this spread on, HiGHS's verdict needs a second opinion."""
_LARGE = 1e7
"""A planner's variable that gets so large is as hard for HiGHS as a `STIFF` row."""
_HIGHS_RESOLUTION = 2e-6
_FINEST_TOLERANCE, _ABOVE_ROUNDING = 1e-9, 20 * EPSILON
_FAINT_COST = 1e-4
_SHARE_OF_FINEST = 1e-3
_SUMMING_ERROR = 1e-13


class Scaled:
    """`matrix` without its fixed columns, each other column divided by its `unit`, and rows and costs to suit."""

    def __init__(self, matrix: Matrix, unit: Array) -> None:
        self.matrix, self.unit = matrix, unit
        self.is_live = matrix.is_free[matrix.column]
        value = np.where(self.is_live, matrix.value, 0) * unit[matrix.column]
        smallest, largest = matrix.row_extremes(np.abs(value))
        # A row whose coefficients all lie on one side of 1 is scaled until the nearest is about 1.
        self.row_unit = power_of_two(np.clip(1.0, smallest, largest))
        self.value = value / self.row_unit[matrix.row]
        self.smallest, self.largest = smallest / self.row_unit, largest / self.row_unit
        self.row_lower, self.row_upper = (bounds / self.row_unit for bounds in _row_bounds(matrix))
        self.lower, self.upper = (np.where(matrix.is_free, ends / unit, 0) for ends in (matrix.lower, matrix.upper))

        cost = np.where(matrix.is_free, matrix.cost, 0) * unit
        sizes = np.abs(cost[cost != 0])
        # The least cost is lifted to 1, as far as the largest allows.
        # A continuous cost can move by as little as the smallest number in a row, so it is lifted further.
        self._refinement = self.spread if cost[~matrix.is_integer].any() else 1
        lift = np.clip(self._refinement / sizes.min(), 2**10 / sizes.max(), 2**26 / sizes.max()) if len(sizes) else 1
        self.cost_scale = float(power_of_two(lift))
        self.cost = cost * self.cost_scale
        self.constant = float(matrix.cost[~matrix.is_free] @ matrix.lower[~matrix.is_free])
        self._latest_chains: tuple[float | None, Sizing] | None = None

    def unscaled(self, values: object) -> Array:
        return np.where(self.matrix.is_free, np.array(values) * self.unit, self.matrix.lower)

    def tolerance(self, x: Array) -> float:
        """How far HiGHS's bound may lie from the true cost of its own optimum."""
        return (PROOF * self._size_of_cost(x) + _HIGHS_RESOLUTION) / self.cost_scale

    def finest_tolerance(self, x: Array | None) -> float:
        """With one below the rounding of the rows, HiGHS drops right plans and says infeasible or optimal."""
        size = max(self.spread, self._row_sizes(x).max(initial=0))
        return float(np.clip(_ABOVE_ROUNDING * size, _FINEST_TOLERANCE, _ABOVE_ROUNDING * WIDEST_ROW))

    def size_doubt(self, x: Array | None) -> str:
        """A chain of modest factors can lead to values whose rounding is above HiGHS's tolerances."""
        matrix = self.matrix
        if x is not None and not (matrix.is_integer & matrix.is_free).any():
            return ""  # an LP's optimum rests on its duals, and no branch was dropped
        has_continuous = matrix.row_sums(self.is_live & ~matrix.is_integer[matrix.column]) > 0
        is_row = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        sizes = self._row_sizes(x) * (has_continuous & is_row)
        if sizes.max(initial=0) < 2 * WIDEST_ROW:  # a value stands on both sides of its row
            return ""
        return f"The values in {matrix.constraints[int(sizes.argmax())].name} are too large for HiGHS's tolerances."

    def has_unknown_sizes(self, x: Array | None) -> bool:
        """Whether no chain of rows bounds some planner's variable, as in a circuit. `size_doubt` cannot size that."""
        chains = self._chains(x)
        return chains is not None and bool((chains.is_unbounded & self.is_open).any())

    def may_hide_huge_values(self, x: Array | None) -> bool:
        """Whether the coefficients could make such a variable huge. An estimate, which misses sums of many copies."""
        if (chains := self._chains(x)) is None or not self.has_unknown_sizes(x):
            return False
        is_row = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        is_unsized = is_row & (self.matrix.row_sums(chains.is_unbounded[self.matrix.column]) > 0)
        sizing = self._sizing(self.value != 0, x)
        return sizing.may_grow_to(_LARGE, is_unsized) and not sizing.stays_modest(is_unsized)

    @cached_property
    def is_open(self) -> Array:
        """A mask of the planner's continuous variables. A block states the sizes of its own."""
        return np.asarray((self.matrix.unit == 0) & self.matrix.is_free)

    def _chains(self, x: Array | None) -> Sizing | None:
        """By the rows that pass bounds on to those variables."""
        if not self.is_open.any():
            return None
        matrix, cutoff = self.matrix, self._cutoff(x)
        if self._latest_chains is None or self._latest_chains[0] != cutoff:
            at = (self.value != 0) & (matrix.row_sums(self.is_open[matrix.column]) > 0)[matrix.row]
            if not at.any():
                return None
            self._latest_chains = cutoff, self._sizing(at, x)
        return self._latest_chains[1]

    def _sizing(self, at: Array, x: Array | None) -> Sizing:
        """By the masked coefficients, and a row that allows no more than the cost of `x`."""
        matrix, cutoff = self.matrix, self._cutoff(x)
        entries = Entries(matrix.row[at], matrix.column[at], self.value[at], self.row_lower, self.row_upper)
        return Sizing(entries if cutoff is None else entries.with_row(self.cost, cutoff), self.lower, self.upper)

    def _cutoff(self, x: Array | None) -> float | None:
        return None if x is None else float(self.cost @ (x / self.unit))

    def _row_sizes(self, x: Array | None) -> Array:
        """The sum of the sizes of each row's terms, at `x` and at points that HiGHS may have dropped in its favour."""
        matrix = self.matrix
        values = np.zeros_like(self.unit) if x is None else np.abs(x / self.unit)
        most = np.full(len(matrix.constraints), np.inf)
        if (chains := self._chains(x)) is not None:
            values = np.maximum(values, self.is_open * chains.likely_sizes)
            # Rounding decides nothing in a row that has room, so only the points where it is tight count.
            rows = chains.entries.row[chains.entries.row < len(most)]
            most[rows] = chains.sizes_if_tight[rows]
        return np.asarray(np.minimum(matrix.row_sums(np.abs(self.value) * values[matrix.column]), most))

    def bound_and_proof(self, bound: float, x: Array | None, *, whole: bool = False) -> tuple[float, bool]:
        """What HiGHS's `bound` is worth, and whether it proves `x` optimal. With `whole`, it must do so exactly.

        Its tolerance is harmless while it is far below the model's smallest amount. Beside a huge cost it can hide
        whole roads, so then `x` must meet the bound with room for all that HiGHS may have overlooked.
        """
        if x is None:
            return bound, False
        gap, tolerance = float(self.matrix.cost @ x) - bound, self.tolerance(x)
        finest = self._common_factor / 2 if whole else self.matrix.finest_gap(x)
        if tolerance <= _SHARE_OF_FINEST * self._finest and tolerance < finest:
            return bound, gap <= tolerance
        size = self._size_of_cost(x)
        blur = (_HIGHS_RESOLUTION + _SUMMING_ERROR * size + self._at_stake(x)) / self.cost_scale
        widest = max(self.matrix.widest_gap(x), UNSEEN_SHARE * self._finest)
        allowed = finest if whole else min(ROUNDING * size / self.cost_scale, widest, finest)
        if gap + blur <= allowed or (gap <= 0 and self._is_cheapest_in_bounds(x)):
            return bound, True
        return bound - tolerance, False

    @cached_property
    def _finest(self) -> float:
        sizes = np.abs(self.cost[self.cost != 0])
        return float(sizes.min(initial=np.inf)) / self.cost_scale / self._refinement

    @cached_property
    def _common_factor(self) -> int:
        """Of the whole numbers that the cost is made of, however small: its own, and those that set its variables."""
        matrix = self.matrix
        is_row, is_column = _tied_to_the_cost(matrix)
        is_term = is_row[matrix.row] & ~is_column[matrix.column]
        is_fixed = ~matrix.is_free[matrix.column]
        terms = (matrix.value * np.where(is_fixed, matrix.lower[matrix.column], 1))[is_term]
        limits = matrix.row_lower[is_row], matrix.row_upper[is_row], matrix.lower[is_column], matrix.upper[is_column]
        numbers = np.concatenate((matrix.cost[matrix.is_integer], terms, *limits))
        numbers = np.unique(numbers[(numbers == np.round(numbers)) & np.isfinite(numbers)])
        return max(1, math.gcd(*map(int, numbers.tolist())))

    def _is_cheapest_in_bounds(self, x: Array) -> bool:
        return bool((x / self.unit == np.where(self.cost > 0, self.lower, self.upper))[self.cost != 0].all())

    def _at_stake(self, x: Array, faint: float = _FAINT_COST) -> float:
        """The most that the costs below `faint` could save."""
        sizes, best = np.abs(self.cost), np.where(self.cost > 0, self.lower, self.upper)
        is_faint = (sizes > 0) & (sizes < faint)
        return float(sizes[is_faint] @ np.abs(x / self.unit - best)[is_faint])

    @cached_property
    def spreads(self) -> Array:
        """For each row and then each column, the factor between the numbers that HiGHS must tell apart."""
        matrix = self.matrix
        is_continuous = matrix.is_free & ~matrix.is_integer
        has_continuous = matrix.row_sums(is_continuous[matrix.column]) > 0
        is_row = np.isfinite(self.row_lower) | np.isfinite(self.row_upper)
        rows = _spread(self.row_lower, self.row_upper, self.smallest, self.largest, has_continuous)
        return np.concatenate((np.where(is_row, rows, 1), _spread(self.lower, self.upper, 1, 1, is_continuous)))

    @property
    def spread(self) -> float:
        return float(self.spreads.max(initial=1))

    @property
    def strain(self) -> float:
        """The spread of the rows or that of the costs, of which HiGHS can take a wider one."""
        sizes = np.abs(self.cost[self.cost != 0])
        return max(self.spread, float(sizes.max() / sizes.min()) / 1000 if len(sizes) else 1)

    def doubt(self) -> str:
        """Why no verdict of HiGHS on these rows and bounds is a proof, or "" if it is."""
        if self.spread < WIDEST_ROW:
            return ""
        name = [*self.matrix.constraints, *self.matrix.variables][int(self.spreads.argmax())].name
        return (
            f"The numbers of {name} differ by a factor of {show(self.spread)}, which HiGHS's tolerances cannot resolve."
        )

    def cost_doubt(self, x: Array | None) -> str:
        """Costs far below the largest are noise to HiGHS, which matters if they could change the total."""
        sizes = np.abs(self.cost)
        faint = 1 / 2 if x is None or self._size_of_cost(x) < 20 else _FAINT_COST
        is_faint = (sizes > 0) & (sizes < faint)
        if not is_faint.any():
            return ""
        if x is not None:
            if self._at_stake(x, faint) <= PROOF * self._size_of_cost(x):
                return ""
        elif sizes[is_faint].min() >= _FAINT_COST:
            return ""
        name = self.matrix.variables[int(np.where(is_faint, sizes, np.inf).argmin())].name
        return f"The cost of {name} is too small beside the largest cost for HiGHS to resolve."

    def _size_of_cost(self, x: Array) -> float:
        return float(np.abs(self.cost * x / self.unit).sum())


def scaled(matrix: Matrix) -> Scaled:
    """A planner's variables keep their own units, unless others do better for numbers that are huge or far apart."""
    plain = Scaled(matrix, np.where(matrix.unit == 0, 1.0, matrix.unit))
    if not plain.is_open.any():
        return plain
    unit = _units_of_neighbours(plain)
    if (strain := max(plain.strain, unit[plain.is_open].max() * STIFF / _LARGE)) < STIFF:
        return plain
    return other if (other := Scaled(matrix, unit)).strain < strain else plain


def _tied_to_the_cost(matrix: Matrix) -> tuple[Array, Array]:
    """The rows and the continuous columns that a chain of such columns joins to one with a cost."""
    is_continuous, rows = matrix.is_free & ~matrix.is_integer, len(matrix.constraints)
    links = np.flatnonzero(is_continuous[matrix.column] & matrix.cost[is_continuous].any())
    piece, _ = joining(rows + len(matrix.cost), matrix.row[links], rows + matrix.column[links], np.arange(len(links)))
    is_tied = np.isin(piece, piece[rows:][is_continuous & (matrix.cost != 0)])
    return is_tied[:rows], is_tied[rows:]


def _spread(lower: Array, upper: Array, smallest: Array | int, largest: Array | int, is_continuous: Array) -> Array:
    """A bound counts if it is tiny and could be taken for 0, or if it is huge and forces huge values."""
    sizes = np.abs(np.stack((lower, upper)))
    tiniest = np.where(is_continuous & (sizes > 0), sizes, np.inf).min(axis=0)
    forced = np.maximum(lower, -upper)
    return np.asarray(np.maximum(largest / np.minimum(smallest, tiniest), forced / largest))


def _row_bounds(matrix: Matrix) -> tuple[Array, Array]:
    """With the fixed columns moved in, and rounded inwards to what a sum of whole numbers can reach."""
    is_live = matrix.is_free[matrix.column]
    fixed = np.where(matrix.is_free, 0, matrix.lower)
    moved, rounding = matrix.row_sums(matrix.value * fixed[matrix.column]), matrix.rounding(fixed)
    is_whole = matrix.is_integer[matrix.column] & (matrix.value == np.round(matrix.value)) & (abs(matrix.value) < 2**53)
    step = np.zeros(len(matrix.constraints), np.int64)
    np.gcd.at(step, matrix.row, np.where(is_live & is_whole, matrix.value, 0).astype(np.int64))
    has_steps = (step > 0) & (matrix.row_sums(is_live & ~is_whole) == 0)
    is_empty, step = matrix.row_sums(is_live) == 0, np.maximum(step, 1)

    def least(given: Array) -> Array:
        stepped = step * np.ceil((given - rounding - 4 * EPSILON * np.abs(given)) / step)
        return np.where(is_empty, -np.inf, np.where(has_steps, stepped, np.where(np.abs(given) <= rounding, 0, given)))

    return least(matrix.row_lower - moved), -least(moved - matrix.row_upper)


def _units_of_neighbours(plain: Scaled) -> Array:
    """Measure each open variable by the terms beside it, and pass that on along the rows. Small units go first.

    Left at 1, a total of tiny lengths is lost in the tolerances, and HiGHS calls worse plans optimal.
    """
    matrix, unit, is_open = plain.matrix, plain.unit.copy(), plain.is_open.copy()
    size = np.where(plain.is_live, np.abs(matrix.value), 0)
    constant = largest_finite(plain.row_lower, plain.row_upper) * plain.row_unit
    own_range = largest_finite(matrix.lower, matrix.upper)
    for _ in range(LONGEST_CHAIN):
        beside = np.zeros(len(matrix.constraints))
        np.maximum.at(beside, matrix.row, np.where(is_open[matrix.column], 0, size * unit[matrix.column]))
        beside = np.where(beside > 0, beside, constant)
        linked = is_open[matrix.column] & (beside[matrix.row] > 0)
        implied = np.where(is_open & (own_range > 0), own_range, np.inf)
        np.minimum.at(implied, matrix.column[linked], beside[matrix.row[linked]] / size[linked])
        settled = implied < 1 / 8 if (implied < 1 / 8).any() else np.isfinite(implied)
        if not settled.any():
            break
        unit[settled], is_open[settled] = power_of_two(implied[settled]), False
    return unit
