"""A planner's rows and objective, with each block as no more than the quantities that they use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from transopt.contract.rules import BlockRules, Evaluator
from transopt.core.budget import Budget
from transopt.core.numeric import Array
from transopt.modeling.matrix import Matrix
from transopt.modeling.parts import ModelParts

_ROUNDS = 20
_LENIENCE = 1e-9
"""Of a row's size. It is far more than the rounding for which a point may miss the row."""
_SUM = SimpleNamespace(name="a sum of a block's variables")


class Box(NamedTuple):
    """Bounds on all the columns."""

    lower: Array
    upper: Array

    def narrowed(self, column: int, lower: float, upper: float) -> Box:
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[column], box.upper[column] = max(lower, self.lower[column]), min(upper, self.upper[column])
        return box


class LinkedModel:
    """Every solution of the model is a point of `matrix`, which has no row of a block.

    Whatever an evaluator does not understand is a column like the planner's own, tied to no plan.
    """

    def __init__(self, parts: ModelParts, evaluators: Sequence[Evaluator[Any]], budget: Budget) -> None:
        self.evaluators = evaluators
        matrix = parts.unexpanded([item for one in evaluators for item in one.items], budget)
        self.columns: list[Array] = []
        """Of each evaluator's quantities."""
        first = 0
        for one in evaluators:
            own, width = np.arange(first, first + len(one.items)), len(matrix.variables)
            matrix, first = _with_sums(matrix, own[np.array(one.sums, np.intp).reshape(-1, 2)]), first + len(own)
            self.columns.append(columns := np.append(own, np.arange(width, len(matrix.variables))))
            matrix.lower[columns] = np.maximum(matrix.lower[columns], one.least)
            matrix.upper[columns] = np.minimum(matrix.upper[columns], one.most)
            matrix.is_integer[columns], matrix.unit[columns[one.is_whole]] = one.is_whole, 1
        self.matrix = replace(matrix)
        self.quantities = np.concatenate(self.columns)
        self.is_own = ~np.isin(np.arange(len(matrix.variables)), self.quantities)

    def is_switch(self, box: Box) -> Array:
        """Rows like `drives <= 6 * built`. Pricing says little of them, and one branch settles them."""
        matrix, is_own = self.matrix, self.is_own[self.matrix.column]
        size, is_either = np.abs(matrix.value), matrix.is_integer & (box.upper == box.lower + 1) & (box.upper < np.inf)
        switch = matrix.row_sums(size * (is_own & is_either[matrix.column]))
        is_pair = (matrix.row_sums(is_own) == 1) & (matrix.row_sums(~is_own) >= 1)
        return np.asarray(is_pair & (switch > matrix.row_extremes(size * ~is_own)[1]))

    def tightened(self, box: Box) -> Box | None:
        """With the bounds that each row implies by itself, again and again. `None` if the box holds no point."""
        matrix, (lower, upper) = self.matrix, box
        for _ in range(_ROUNDS):
            if (lower > upper).any():
                return None
            before, lower, upper = (lower, upper), lower.copy(), upper.copy()
            for value, limit in ((matrix.value, matrix.row_upper), (-matrix.value, -matrix.row_lower)):
                room, spare = self._room(Box(*before), value, limit)
                if (spare < 0).any():
                    return None
                end, is_whole = room / np.abs(value), matrix.is_integer[matrix.column]
                end = np.where(is_whole, np.floor(end + 1e-6), end)
                np.minimum.at(upper, matrix.column[value > 0], end[value > 0])
                np.maximum.at(lower, matrix.column[value < 0], -end[value < 0])
            if all(np.allclose(old, new, rtol=1e-6, atol=0) for old, new in zip(before, (lower, upper), strict=True)):
                break
        return None if (lower > upper).any() else Box(lower + 0.0, upper + 0.0)

    def _room(self, box: Box, value: Array, limit: Array) -> tuple[Array, Array]:
        """For rows `value @ x <= limit`: the most that each term can be, and what each row has to spare at best."""
        matrix = self.matrix
        least = value * np.where(value > 0, box.lower[matrix.column], box.upper[matrix.column])
        is_endless, least = np.isinf(least), np.where(np.isinf(least), 0, least)
        size = matrix.row_sums(np.abs(least) + np.abs(value)) + matrix.row_constant + np.abs(limit)
        spare, endless = limit + _LENIENCE * size - matrix.row_sums(least), matrix.row_sums(is_endless)
        room = np.where(endless[matrix.row] > is_endless, np.inf, spare[matrix.row] + least)
        return room, np.where(endless > 0, np.inf, spare)

    def rules(self, box: Box) -> list[BlockRules]:
        """For each block, the rows that use it, with everything else in them at its most helpful."""
        matrix, found = self.matrix, []
        shape = len(matrix.constraints), len(matrix.variables)
        rows = sparse.csr_array((matrix.value, (matrix.row, matrix.column)), shape=shape)
        for columns in self.columns:
            is_inside = np.isin(matrix.column, columns)
            outside = Box(box.lower.copy(), box.upper.copy())
            outside.lower[columns] = outside.upper[columns] = 0
            sides = (matrix.value, matrix.row_upper), (-matrix.value, -matrix.row_lower)
            most = np.concatenate([self._room(outside, *side)[1] for side in sides])
            kept = np.flatnonzero(np.isfinite(most) & np.tile(matrix.row_sums(is_inside) > 0, 2))
            own = sparse.vstack((rows[:, columns], -rows[:, columns]), "csr")[kept]
            found.append(BlockRules(box.lower[columns], box.upper[columns], own, most[kept]))
        return found

    def to_price(self, box: Box) -> Matrix:
        """Without the switches, and with a further row for each quantity: the bounds that its evaluator ignores."""
        lower, upper, count = [], [], len(self.quantities)
        for one, columns in zip(self.evaluators, self.columns, strict=True):
            kept = one.enforced(box.lower[columns], box.upper[columns])
            lower.append(np.where(box.lower[columns] > kept[0], box.lower[columns], -np.inf))
            upper.append(np.where(box.upper[columns] < kept[1], box.upper[columns], np.inf))
        matrix = replace(self.matrix.without_rows(self.is_switch(box)), lower=box.lower, upper=box.upper)
        rows = sparse.csr_array((np.ones(count), (np.arange(count), self.quantities)), (count, len(box.lower)))
        return matrix.with_rows(_SUM, rows, np.concatenate(lower), np.concatenate(upper))

    def priced(self, matrix: Matrix, duals: Array) -> tuple[Fraction | None, Array]:
        """A number and prices, such that every point of `matrix` costs at least the number and its priced quantities.

        The cost is `duals @ rows` plus the reduced costs. A row's term is at least its dual times the side that the
        sign picks, and an own column's is least at one of its bounds, or has no least: then the number is `None`. All
        this is exact. The prices are rounded down, which is safe as no quantity is negative.
        """
        side = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
        exact = {row: Fraction(duals[row]) for row in np.flatnonzero(np.isfinite(side) & (duals != 0)).tolist()}
        reduced = {column: Fraction(matrix.cost[column]) for column in np.flatnonzero(matrix.cost).tolist()}
        at = np.isin(matrix.row, list(exact))
        for row, column, value in zip(
            *(a[at].tolist() for a in (matrix.row, matrix.column, matrix.value)), strict=True
        ):
            reduced[column] = reduced.get(column, 0) - exact[row] * Fraction(value)
        total: Fraction | None = sum((dual * Fraction(side[row]) for row, dual in exact.items()), Fraction(0))
        prices = np.zeros(len(matrix.variables))
        for column, price in reduced.items():
            if not self.is_own[column]:
                prices[column] = float_below(price)
            elif price and total is not None:
                end = (matrix.lower if price > 0 else matrix.upper)[column]
                total = total + price * Fraction(end) if math.isfinite(end) else None
        return total, prices


def float_below(number: Fraction) -> float:
    nearest = float(number)
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)


def _with_sums(matrix: Matrix, pairs: Array) -> Matrix:
    """A column for each pair of columns. It takes their place in each row that weighs the two alike."""
    width = len(matrix.variables)
    matrix = matrix.with_columns(_SUM, np.zeros(len(pairs)), np.inf, integer=True)
    matrix.lower[width:], matrix.upper[width:] = matrix.lower[pairs].sum(axis=1), matrix.upper[pairs].sum(axis=1)
    group = np.full(width, -1)
    group[pairs] = np.arange(len(pairs))[:, None]
    at = np.flatnonzero(group[matrix.column] >= 0)
    at = at[np.lexsort((group[matrix.column[at]], matrix.row[at]))]
    one, other = at[:-1], at[1:]
    is_alike = (matrix.row[one] == matrix.row[other]) & (matrix.value[one] == matrix.value[other])
    is_alike &= group[matrix.column[one]] == group[matrix.column[other]]
    column = matrix.column.copy()
    column[one[is_alike]] = width + group[column[one[is_alike]]]
    return matrix.with_entries(*(np.delete(part, other[is_alike]) for part in (matrix.row, column, matrix.value)))
