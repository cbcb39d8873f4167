"""Number types, tolerances, and the validation of single values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from transopt.core.errors import InputError

Number = int | float
Array = NDArray[Any]

ROUNDING = 1e-9
"""Two replayed costs closer than this, relatively, differ only in the order of their additions."""

PROOF = 1e-7
"""A bound from HiGHS this close to a cost, relatively, proves it optimal."""

EPSILON = 2.0**-52
"""Twice the most by which one step of arithmetic in floats is off, relatively."""

LARGEST = 1e100
"""No input may be larger, so that no sum or product of inputs overflows."""


def is_less(a: Number, b: Number, tolerance: float = ROUNDING) -> bool:
    """Whether `a` is below `b` by more than rounding explains. Two integers compare exactly."""
    if (isinstance(a, int) and isinstance(b, int)) or math.isinf(a) or math.isinf(b):
        return a < b
    return b - a > tolerance * max(abs(a), abs(b))


def whole(number: Number) -> Number:
    """A float as an integer if it is one to the last digit, so that it compares exactly."""
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) <= 2**53 else number


def amount(value: object, what: str, *, positive: bool = False) -> Number:
    """`value` as a plain finite number that is at least 0, or above 0 if `positive`."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} is {value!r}, which is not a number. Give a number.")
    number: Number = int(value) if isinstance(value, Integral) else float(value)
    if not abs(number) <= LARGEST:
        raise InputError(f"{what} is {value}. Give a finite number of at most {LARGEST:g}.")
    if number < 0 or (positive and number == 0):
        raise InputError(f"{what} is {value}. Give a number {'above 0' if positive else 'of 0 or more'}.")
    return number


def count(value: object, what: str, *, least: int = 0) -> int:
    """`value` as a plain whole number of at least `least`."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or (number := int(value)) < least:  # type: ignore[call-overload]
        raise InputError(f"{what} is {value!r}. Give a whole number of {least} or more.")
    return int(number)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def choice(value: object, what: str, allowed: Sequence[str]) -> str:
    """`value`, if it is one of the `allowed` words."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{what} is {value!r}. Use one of {', '.join(map(repr, allowed))}.")
    return value


def show(number: Number) -> str:
    """A number for people: six decimals, or more where it is small, and no trailing zeros."""
    if isinstance(number, int):
        return str(number)
    if 0.1 <= abs(number) < 1e15:
        return f"{number:.6f}".rstrip("0").rstrip(".")
    return f"{number + 0.0:.7g}"


def frozen(array: Array) -> Array:
    """`array`, made read-only in place."""
    array.setflags(write=False)
    return array


def power_of_two(value: Any) -> Any:
    """The nearest power of two, which scales a float without rounding it."""
    return np.exp2(np.round(np.log2(value)))
