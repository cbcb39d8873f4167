"""An estimate of how large a model's variables get, from the bounds that its rows pass on."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from transopt.core.numeric import ROUNDING, Array
from transopt.modeling.matrix import WIDEST_ROW

LONGEST_CHAIN = 50
_FAR = 10 * WIDEST_ROW


class Entries(NamedTuple):
    """Coefficients, with the limits of their rows by row number."""

    row: Array
    column: Array
    value: Array
    row_lower: Array
    row_upper: Array

    def with_row(self, values: Array, most: float) -> Entries:
        columns = np.flatnonzero(values)
        return Entries(
            np.append(self.row, np.full(len(columns), len(self.row_lower))),
            np.append(self.column, columns),
            np.append(self.value, values[columns]),
            np.append(self.row_lower, -np.inf),
            np.append(self.row_upper, most),
        )


class Sizing:
    """What `entries` make of the columns' own bounds, of which a huge one stands for none."""

    def __init__(self, entries: Entries, lower: Array, upper: Array) -> None:
        self.entries = entries
        self._own = np.where(lower > -WIDEST_ROW, lower, -np.inf), np.where(upper < WIDEST_ROW, upper, np.inf)
        self.implied_bounds = np.stack(_passed_on(entries, *self._own))
        self.is_unbounded = np.isinf(self.implied_bounds).any(axis=0)

    @cached_property
    def likely_sizes(self) -> Array:
        """Each column's furthest finite bound."""
        entries, (lower, upper) = self.entries, self._own
        # A demand that several open columns share bounds none of them, so each is also tried as if it met all of it.
        alone = np.clip(0, entries.row_lower, entries.row_upper)[entries.row] / entries.value
        least, most = np.zeros_like(lower), np.zeros_like(upper)
        np.minimum.at(least, entries.column, alone)
        np.maximum.at(most, entries.column, alone)
        least, most = (
            np.where(np.isinf(lower) & (least < 0), least, lower),
            np.where(np.isinf(upper) & (most > 0), most, upper),
        )
        return largest_finite(*self.implied_bounds, *_passed_on(entries, least, most))

    @cached_property
    def sizes_if_tight(self) -> Array:
        """The most that the sizes of each row's terms add up to where it meets a limit, so that its signs balance."""
        row, column, value, row_lower, row_upper = self.entries
        terms = value * self.implied_bounds[:, column]
        sides = (np.bincount(row, side.max(axis=0, initial=0), len(row_lower)) for side in (terms, -terms))
        return np.asarray(2 * np.minimum(*sides) + largest_finite(row_lower, row_upper))

    def stays_modest(self, is_watched: Array) -> bool:
        """Whether the masked rows are sure to hold no huge values, once their columns start from a far trial bound.

        A circuit that loses a share shrinks that bound. If no column can get near it, none can pass it.
        """
        row, column, value, *_ = self.entries
        sizes = largest_finite(*_passed_on(self.entries, *np.clip(self.implied_bounds, -_FAR, _FAR)))
        sums = np.bincount(row, np.abs(value) * sizes[column], len(self.entries.row_lower))[np.flatnonzero(is_watched)]
        return bool(sizes.max() < _FAR / 2 and sums.max(initial=0) < 2 * WIDEST_ROW)

    def may_grow_to(self, large: float, is_watched: Array) -> bool:
        """Whether a term in the masked rows gets `large`, or goes on growing.

        Each unbounded column is taken to match the largest term beside it.
        """
        row, column, value, row_lower, row_upper = self.entries
        sizes, terms = largest_finite(*self.implied_bounds), largest_finite(row_lower, row_upper)
        np.maximum.at(terms, row, np.abs(value) * sizes[column])
        watched = np.flatnonzero(is_watched)
        is_loose = self.is_unbounded[column] & np.isin(row, watched)
        row, column, value = row[is_loose], column[is_loose], np.abs(value[is_loose])
        peaks = [0.0]
        for _ in range(LONGEST_CHAIN):
            np.maximum.at(sizes, column, terms[row] / value)
            before = terms[row]
            np.maximum.at(terms, row, value * sizes[column])
            peaks.append(float(terms[watched].max(initial=0)))
            if peaks[-1] >= large or np.allclose(terms[row], before, rtol=ROUNDING, atol=0):
                return peaks[-1] >= large
        # A long chain may still be passing one size along, but a circuit that gains has no last size.
        return peaks[-1] > peaks[LONGEST_CHAIN // 2] * (1 + ROUNDING)


def largest_finite(*bounds: Array) -> Array:
    sizes = np.abs(np.stack(bounds))
    return np.asarray(np.where(np.isfinite(sizes), sizes, 0).max(axis=0))


def _passed_on(entries: Entries, lower: Array, upper: Array) -> tuple[Array, Array]:
    row, column, value, row_lower, row_upper = entries
    for _ in range(LONGEST_CHAIN):
        least, most = lower.copy(), upper.copy()
        for signed, limit in ((value, row_upper), (-value, -row_lower)):
            terms = signed * np.where(signed > 0, lower[column], upper[column])
            is_open = np.isinf(terms)
            terms[is_open] = 0
            ends = (limit[row] - np.bincount(row, terms)[row] + terms) / signed
            is_held = np.bincount(row, is_open)[row] == is_open
            np.minimum.at(most, column[is_held & (signed > 0)], ends[is_held & (signed > 0)])
            np.maximum.at(least, column[is_held & (signed < 0)], ends[is_held & (signed < 0)])
        # Bounds that cross would drive each other apart without end.
        least = np.minimum(least, upper)
        most = np.maximum(most, least)
        is_settled = np.allclose(least, lower, rtol=0.01) and np.allclose(most, upper, rtol=0.01)
        lower, upper = least, most
        if is_settled or np.maximum(lower, -upper).max() >= 2 * WIDEST_ROW**2:
            break
    return lower, upper
