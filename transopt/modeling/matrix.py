"""A MILP as arrays, and the test of a point against it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from transopt.contract.family import Violation
from transopt.core.numeric import EPSILON, PROOF, Array, show
from transopt.core.small_costs import UNSEEN_SHARE, small_cost, widest_gap_beside

WIDEST_ROW = 1e9
"""Nothing is proved through a row whose numbers differ by this factor."""
SCALED_MAGNITUDE = 1024
"""A block's continuous variable reaches about so many of its units."""
# A continuous value comes out of many operations. A block's own may be the difference of larger ones.
_NOISE_OF_VALUE = 1e-12
_NOISE_OF_UNIT = 1e-10
# A closed road inflates the unit, so the noise is also held to the values that the point has.
_MOST_NOISE_OF_VALUE, _MOST_NOISE_OF_LARGEST = 1e-7, 1e-12
_LAST_DIGITS = 4 * EPSILON
_TELLING = 50
"""A row that may be missed by so many times `most_noise` could hide a small amount, or half a unit of whole ones."""
_PARTS_OF_A_TOTAL = 1e3
"""A large value may be the sum of so many small ones."""


@dataclass(frozen=True)
class Matrix:
    """Minimise `cost @ x`. The model's own objective is `sign * cost @ x + offset`."""

    variables: list[Any]
    lower: Array
    upper: Array
    is_integer: Array
    unit: Array
    """The power of two in which a block's variable is measured, and 0 for a planner's continuous variable."""
    cost: Array
    offset: float
    sign: int
    constraints: list[Any]
    row_lower: Array
    row_upper: Array
    row_constant: Array
    """The size of the constant that was moved into each row's bounds, and so rounded them."""
    row: Array
    column: Array
    value: Array
    """The non-zero coefficients, sorted by row."""
    filled_units: tuple[float, ...] = ()
    """Those of the blocks that have `fills_its_units`."""
    filled_rows: frozenset[int] = frozenset()
    """The `id` of those blocks' own rows, whose constants are differences of amounts as large as their units."""
    most_noise: tuple[tuple[float, float, float], ...] = ()
    """The units that are huge beside the `amounts` of their variables, each with a noise that hides none of those.

    The third number is that noise if whole amounts are counted in their common factor.
    """

    @cached_property
    def row_starts(self) -> Array:
        return np.searchsorted(self.row, np.arange(len(self.constraints) + 1))

    @property
    def has_whole_cost(self) -> bool:
        return bool((self.is_integer & (self.cost == np.round(self.cost)))[self.cost != 0].all())

    @cached_property
    def is_free(self) -> Array:
        return np.asarray(self.lower != self.upper)

    def row_sums(self, entries: Array) -> Array:
        return np.bincount(self.row, entries, len(self.constraints)).astype(np.float64, copy=False)

    def row_extremes(self, sizes: Array) -> tuple[Array, Array]:
        """The least and the greatest of each row's positive `sizes`, or 1 where it has none."""
        smallest, largest = np.full(len(self.constraints), np.inf), np.zeros(len(self.constraints))
        np.minimum.at(smallest, self.row, np.where(sizes > 0, sizes, np.inf))
        np.maximum.at(largest, self.row, sizes)
        return np.where(largest > 0, smallest, 1.0), np.where(largest > 0, largest, 1.0)

    def term_ranges(self) -> tuple[Array, Array]:
        """The least and the most that each coefficient times its variable can be."""
        ends = self.value * np.stack((self.lower, self.upper))[:, self.column]
        return ends.min(axis=0), ends.max(axis=0)

    def objective(self, cost: float) -> float:
        """The model's own objective for this value of `cost @ x`."""
        return self.sign * cost + self.offset

    def widest_gap(self, x: Array) -> float:
        """The most that any proof of `x` may leave open, where large terms cancel each other or the constant.

        A penalty such as `1e12 * (1 - visits)` adds nothing when it is avoided, so it must not widen a tolerance.
        """
        left = abs(self.objective(float(self.cost @ x)))
        if 2 * left >= np.abs(self.cost * x).sum():
            return np.inf
        return PROOF * max(left, float(np.abs(self.cost[self.cost != 0]).min()))

    def finest_gap(self, x: Array) -> float:
        """The most that any proof of `x` may leave open, where huge terms would hide the small ones."""
        could_save = np.where(self.cost > 0, x > self.lower, x < self.upper)
        step = np.maximum(np.where(self.unit > 0, self.unit, could_save), np.abs(x) / _PARTS_OF_A_TOTAL)
        return widest_gap_beside(np.abs(self.cost * x), small_cost(np.abs(self.cost) * step * self.is_free))

    def rounded(self, x: Array) -> Array:
        return np.asarray(np.clip(np.where(self.is_integer, np.round(x), x), self.lower, self.upper) + 0.0)  # no -0.0

    def pinned(self, mask: Array, x: Array) -> Matrix:
        """The same model with the masked variables held at `x`."""
        return replace(self, lower=np.where(mask, x, self.lower), upper=np.where(mask, x, self.upper))

    def without_rows(self, rows: Array) -> Matrix:
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def with_rows(self, owner: Any, rows: Any, lower: Array, upper: Any = np.inf) -> Matrix:
        """With `lower <= rows @ x <= upper` too, for a CSR array. `owner` has the `name` to call them by."""
        entries, count = rows.tocoo(), len(lower)
        return replace(
            self,
            constraints=self.constraints + [owner] * count,
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
            row_constant=np.append(self.row_constant, np.zeros(count)),
            row=np.append(self.row, entries.row + len(self.constraints)),
            column=np.append(self.column, entries.col).astype(np.int32),
            value=np.append(self.value, entries.data),
        )

    def with_columns(self, owner: Any, cost: Array, upper: float, *, integer: bool = False) -> Matrix:
        """With more columns from 0 to `upper`, which are in no row yet."""
        count = len(cost)
        return replace(
            self,
            variables=self.variables + [owner] * count,
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, upper)),
            is_integer=np.append(self.is_integer, np.full(count, integer)),
            unit=np.append(self.unit, np.full(count, float(integer))),
            cost=np.append(self.cost, cost),
        )

    def with_entries(self, row: Array, column: Array, value: Array) -> Matrix:
        """With these coefficients in place of its own. They may come in any order."""
        order = np.argsort(row, kind="stable")
        return replace(self, row=row[order], column=column[order].astype(np.int32), value=value[order])

    def rounding(self, x: Array) -> Array:
        """How far rounding alone may have moved each row at `x`. Whole numbers add up with none."""
        terms = self.value * x[self.column]
        size = self.row_sums(np.abs(terms))
        additions = np.where(self._adds_exactly(terms), 0, self.row_sums(terms != 0))
        noise = self.row_sums(np.abs(self.value) * self._noise(x)[self.column])
        if self.most_noise and self.filled_rows:
            is_filled = np.array([id(row) in self.filled_rows for row in self.constraints], np.bool_)
            units = (self.unit * ~self.is_integer)[self.column]
            noise += is_filled * _LAST_DIGITS * SCALED_MAGNITUDE * self.row_sums(np.abs(self.value) * units)
        return np.asarray(EPSILON * ((2 + additions / 2) * size + 2 * self.row_constant) + noise)

    def row_misses(self, x: Array) -> Array:
        """By how much `x` misses each row, which is negative where it has room."""
        activity = self.row_sums(self.value * x[self.column])
        return np.asarray(np.maximum(self.row_lower - activity, activity - self.row_upper))

    def row_excess(self, x: Array) -> Array:
        """By how much `x` misses each row, or 0 where rounding explains it."""
        excess = self.row_misses(x)
        return np.where(excess <= self.rounding(x), 0.0, excess)

    def unresolved_row(self, x: Array) -> int | None:
        """A row that `x` meets only within the rounding of a big-M or a huge value, which blurs its small terms."""
        rounding, terms = self.rounding(x), np.abs(self.value * x[self.column])
        smallest, _ = self.row_extremes(np.where(self.is_integer[self.column], np.abs(self.value), np.inf))
        largest = np.maximum(
            self.row_extremes(terms * (self.is_integer | ~self.is_free)[self.column])[1], self.row_constant
        )
        misses, is_exact = self.row_misses(x), self._adds_exactly(terms)
        is_blurred = (misses > -rounding) & ~is_exact & (largest >= WIDEST_ROW * smallest)
        # A block's continuous variable may stand for a choice, and its noise times a huge cost may be a whole road.
        steps = np.abs(self.value) * (self.unit * ~self.is_integer)[self.column]
        is_blurred |= (self.row_sums(steps) > 0) & (misses > UNSEEN_SHARE * self.row_extremes(steps)[0])
        for unit, unseen, coarser in self.most_noise:
            is_held = self._is_in(unit)[self.column]
            finest, _ = self.row_extremes(np.abs(self.value) * is_held)
            at_worst = misses + np.where(is_exact, 0, EPSILON * self.row_sums(terms))
            is_telling = (misses > _TELLING * unseen * finest) | (at_worst > _TELLING * coarser * finest)
            is_blurred |= (self.row_sums(is_held) > 0) & is_telling
        found = np.flatnonzero(is_blurred)
        return int(found[0]) if len(found) else None

    def is_resolved(self, x: Array) -> bool:
        """Whether the tolerances by which `x` is feasible hide no small amount, in a row or past a bound."""
        past = np.maximum(self.lower - x, x - self.upper)
        strays = any((past[self._is_in(unit)] > _TELLING * unseen).any() for unit, unseen, _ in self.most_noise)
        return not strays and self.unresolved_row(x) is None

    def out_of_range(self, x: Array) -> Array:
        """A mask of the variables whose value is missing, out of bounds or wrongly fractional."""
        slack = np.where(self.is_integer, 0, self._continuous_noise(x))
        inside = (x >= self.lower - slack) & (x <= self.upper + slack)
        return np.asarray(~inside | (self.is_integer & (x != np.round(x))))

    def is_feasible(self, x: Array) -> bool:
        return not (self.out_of_range(x).any() or self.row_excess(x).any())

    def violations(self, x: Array) -> tuple[Violation, ...]:
        found = [
            Violation(
                "bound",
                f"{self.variables[column].name} is {show(x[column])}, but must be "
                f"{'a whole number ' if self.is_integer[column] else ''}"
                f"from {show(self.lower[column])} to {show(self.upper[column])}.",
            )
            for column in np.flatnonzero(self.out_of_range(x))
        ]
        excess = self.row_excess(x)
        found += [
            Violation("constraint", f"{self.constraints[row].name} is violated by {show(excess[row])}.")
            for row in np.flatnonzero(excess)
        ]
        return tuple(found)

    def _adds_exactly(self, terms: Array) -> Array:
        return np.asarray((self.row_sums(terms != np.round(terms)) == 0) & (self.row_sums(np.abs(terms)) < 2**51))

    def _is_in(self, unit: float) -> Array:
        """A mask of the continuous variables with this unit, and of the planner's own, which may copy them."""
        return np.asarray(~self.is_integer & ((self.unit == unit) | (self.unit == 0)))

    def _noise(self, x: Array) -> Array:
        is_exact = self.is_integer | ((x == np.round(x)) & (~self.is_free | (self.unit == 0)))
        return np.where(is_exact, 0, self._continuous_noise(x))

    def _continuous_noise(self, x: Array) -> Array:
        size = np.abs(x)
        noise: Array = _NOISE_OF_VALUE * size
        if len(own := np.flatnonzero((self.unit > 0) & ~self.is_integer)):
            units, kind = np.unique(self.unit[own], return_inverse=True)
            largest = np.where(np.isin(units, self.filled_units), np.inf, 0)
            np.fmax.at(largest, kind, size[own])
            most = _MOST_NOISE_OF_VALUE * size[own] + _MOST_NOISE_OF_LARGEST * largest[kind]
            noise[own] += np.minimum(_NOISE_OF_UNIT * self.unit[own], most)
        for unit, unseen, _ in self.most_noise:
            last_digits = np.where(x == np.round(x), 0, _LAST_DIGITS * size)
            noise = np.where(self._is_in(unit), np.minimum(noise, np.maximum(unseen, last_digits)), noise)
        return noise
