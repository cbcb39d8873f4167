"""An estimate of how large a model's variables get, from the bounds that its rows pass on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transopt.core.numeric import Array
from transopt.modeling.matrix import WIDEST_ROW

LONGEST_CHAIN = 50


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


def likely_sizes(entries: Entries, lower: Array, upper: Array) -> Array:
    """Each column's furthest finite bound."""
    lower, upper = _meant(lower, upper)
    # A demand that several open columns share bounds none of them, so each is also tried as if it met all of it.
    alone = np.clip(0, entries.row_lower, entries.row_upper)[entries.row] / entries.value
    least, most = np.zeros_like(lower), np.zeros_like(upper)
    np.minimum.at(least, entries.column, alone)
    np.maximum.at(most, entries.column, alone)
    least, most = (
        np.where(np.isinf(lower) & (least < 0), least, lower),
        np.where(np.isinf(upper) & (most > 0), most, upper),
    )
    return largest_finite(*_passed_on(entries, lower, upper), *_passed_on(entries, least, most))


def implied_bounds(entries: Entries, lower: Array, upper: Array) -> tuple[Array, Array]:
    return _passed_on(entries, *_meant(lower, upper))


def sizes_if_tight(entries: Entries, lower: Array, upper: Array) -> Array:
    """The most that the sizes of each row's terms add up to where it meets a limit, so that its two signs balance."""
    row, column, value, row_lower, row_upper = entries
    terms = value * np.stack(implied_bounds(entries, lower, upper))[:, column]
    sides = (np.bincount(row, side.max(axis=0, initial=0), len(row_lower)) for side in (terms, -terms))
    return np.asarray(2 * np.minimum(*sides) + largest_finite(row_lower, row_upper))


def largest_finite(*bounds: Array) -> Array:
    sizes = np.abs(np.stack(bounds))
    return np.asarray(np.where(np.isfinite(sizes), sizes, 0).max(axis=0))


def _meant(lower: Array, upper: Array) -> tuple[Array, Array]:
    """A column's own huge bound stands for none."""
    return np.where(lower > -WIDEST_ROW, lower, -np.inf), np.where(upper < WIDEST_ROW, upper, np.inf)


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
