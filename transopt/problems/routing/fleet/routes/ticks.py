"""The unit of the bounds from routes. It is far finer than the costs' own, so that prices can be whole numbers too."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from transopt.core.numeric import EPSILON, Array, Number

TOP = 2**48
"""The ticks in a cost that no plan of interest passes."""


def as_written(number: Number) -> Fraction:
    """4.1 is 41 tenths, as on the grid."""
    return Fraction(str(number))


class Ticks:
    """Every plan costs a sum of multiples of `parts`, and none above `top` is of interest."""

    def __init__(self, top: Fraction, parts: Iterable[Fraction], *, is_whole: bool) -> None:
        parts = set(parts) - {0}
        below = math.lcm(*(part.denominator for part in parts))
        self._step = Fraction(math.gcd(*(int(part * below) for part in parts)), below)
        self._tick, self._is_whole = (top + self._step) / TOP, is_whole

    def down(self, counts: Array, each: Fraction) -> Array:
        """So many times a cost. More than twice the top counts as just that."""
        rate = float(min(each / self._tick, Fraction(2 * TOP))) * (1 - 4 * EPSILON)
        return np.asarray(np.minimum(counts * rate, 2.0 * TOP).astype(np.int64))

    def one_down(self, cost: Fraction) -> int:
        return min(cost // self._tick, 2 * TOP)

    def value(self, bound: int, beyond: Fraction) -> Number:
        """A bound in the planner's numbers, with a cost that every plan has `beyond` its routes."""
        value = math.ceil(bound * self._tick / self._step) * self._step + beyond
        return math.ceil(value) if self._is_whole else float(value)

    def target(self, cost: Number, beyond: Fraction, tolerance: float) -> int:
        """The least bound that proves a plan of this cost optimal."""
        goal = Fraction(cost) * (1 if self._is_whole else 1 - Fraction(tolerance) / 2) - beyond
        return (math.ceil(goal / self._step) - 1) * self._step // self._tick + 1
