"""Numbers as the planner typed them. A trip count is a ceiling, which binary rounding would tip over."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np

from transopt.core.errors import InputError
from transopt.core.numeric import Array, Number, amount

DIGITS = 15
"""A float keeps any decimal of this many digits. What lies beyond is noise, as in 0.1 * 3."""
SMALLEST = 1e-100
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly


def exact(value: object, what: str, *, positive: bool = False) -> Fraction:
    """A validated amount. Integers, `Decimal`s and `Fraction`s keep every digit."""
    number = amount(value, what, positive=positive)
    if value != 0 and number < SMALLEST:
        raise InputError(f"{what} is {value}. Give a number of at least {SMALLEST:g}, in a smaller unit if need be.")
    if isinstance(number, int):
        return Fraction(number)
    if isinstance(value, Decimal | Rational):
        return Fraction(value)
    if isinstance(value, np.float32 | np.float16):
        return Fraction(str(value))
    return Fraction(Decimal(f"{number:.{DIGITS}g}"))


def quotient(top: int, bottom: int) -> Number:
    """An integer if it is one, else the nearest float."""
    whole, rest = divmod(top, bottom)
    return top / bottom if rest else whole


def rounded(value: Fraction) -> Number:
    return quotient(value.numerator, value.denominator)


def in_common_unit(values: Sequence[Fraction]) -> tuple[list[int], int]:
    """The values as whole numbers, and the denominator that they share."""
    bottom = math.lcm(*{value.denominator for value in values})
    return [value.numerator * (bottom // value.denominator) for value in values], bottom


def whole_lengths(lengths: Array) -> tuple[Array, Fraction]:
    """`exact` for a whole array: integers, which may be Python's own, and the length that 1 stands for."""
    if lengths.dtype.kind == "i" or not lengths.any():
        return lengths.astype(np.int64), Fraction(1)
    places = DIGITS - 1 - np.floor(np.log10(np.where(lengths > 0, lengths, lengths.max()))).astype(np.int64)
    is_in_table = (places >= 0) & (places < len(_POWERS_OF_TEN))
    shifted = np.where(is_in_table, lengths, 0) * _POWERS_OF_TEN[np.where(is_in_table, places, 0)]
    digits = np.rint(shifted).astype(np.int64)
    # One rounding cannot carry a number across a half, though it can land on one.
    is_sure = (np.abs(shifted - digits) < 0.5) & (shifted >= 10 ** (DIGITS - 1)) & (shifted < 10**DIGITS - 10)
    for at in np.flatnonzero(~is_sure & (lengths > 0)).tolist():
        text, _, power = f"{lengths[at]:.{DIGITS - 1}e}".partition("e")
        digits[at], places[at] = int(text.replace(".", "")), DIGITS - 1 - int(power)
    factor, finest = int(np.gcd.reduce(digits)), int(places.max())
    digits //= factor
    shifts = finest - places
    powers = [10**shift for shift in range(int(shifts.max()) + 1)]
    kind = np.int64 if int(digits.max()) * powers[-1] < 2**63 else object
    return digits.astype(kind) * np.array(powers, kind)[shifts], factor / Fraction(10) ** finest
