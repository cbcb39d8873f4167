"""How finely a proof must hold where huge costs stand beside small ones.

A tolerance is a share of the total. Beside a huge prize or vehicle cost, that share can be more than a whole route.
"""

from __future__ import annotations

import math

import numpy as np

from transopt.core.numeric import EPSILON, PROOF, ROUNDING, Array, Number, is_less

UNRESOLVED = "The cost is too large beside its smallest parts to prove it the least."
UNSEEN_SHARE = 1e-2
"""Of a small cost. A proof may always leave so much open."""
SUMMING_ERROR = 1e-14
"""Of a total. One that is less by only so much refutes nothing."""
_ORDINARY, _JUMP = 1e3, 1e4
_MEANT = 1e-3
"""A few costs below this, or such differences between costs, may be slivers of road or noise in the data."""
LONGEST_ROAD = 1e5
"""In metres. Where most costs are below this, a far smaller cost or difference among them is a sliver or noise too."""
_DUST = 1e-10
"""Of the middle one of such costs. Less is what rounding leaves between two points that were meant to be one."""
_SAMPLE = 20_000


def small_cost(amounts: Array) -> float:
    """The size of the small ones among some costs, or of their differences if all share a huge part."""
    amounts = amounts[amounts > 0]
    sizes = np.unique(amounts[:: len(amounts) // _SAMPLE + 1])
    if not len(sizes):
        return math.inf
    jumps = np.flatnonzero((sizes[1:] > _JUMP * sizes[:-1]) & (sizes[:-1] >= _MEANT))
    sizes = sizes[: jumps[0] + 1] if len(jumps) else sizes
    low, steps = float(sizes[len(sizes) // 10]), np.diff(sizes)
    steps = steps[(steps > 4 * EPSILON * sizes[1:]) | (steps < _JUMP * _MEANT) & (steps >= _MEANT)]
    if not len(steps) or (step := float(np.median(steps))) * len(steps) < _MEANT:
        return low
    return min(low, step * max(1, len(steps) / 100))


def widest_gap_beside(terms: Array, small: float) -> float:
    """The most that a proof may leave open in a sum of these terms. It is infinite unless huge ones make up the sum."""
    ordinary = float(np.minimum(terms, _ORDINARY * small).sum())
    return math.inf if 100 * ordinary >= terms.sum() else max(UNSEEN_SHARE * small, PROOF * ordinary)


def widest_gap_in(parts: list[Array], cost: Number, tolerance: float = ROUNDING) -> float:
    """The same for a cost that adds up some of these amounts. It is infinite where the `tolerance` will do."""
    if isinstance(cost, int) or not parts:
        return math.inf
    amounts = np.concatenate([_without_dust(part[part <= cost]) for part in parts], dtype=np.float64)
    widest = widest_gap_beside(amounts, max(small_cost(amounts), _noise(amounts)))
    return widest if widest < tolerance * cost else math.inf


def proves(bound: Number | None, cost: Number, widest: float) -> bool:
    """Whether no plan is cheaper. However large a whole cost is, a plan that costs one less must be ruled out."""
    if bound is None or is_less(bound, cost) or cost - bound > widest:
        return False
    return isinstance(bound, int) or not isinstance(cost, int) or bound * (1 - ROUNDING) > cost - 1


def undercuts(cost: Number, other: Number, widest: float, tolerance: float = ROUNDING) -> bool:
    """Whether `cost` is less by more than a proof may leave open."""
    return is_less(cost, other, tolerance) or other - cost > widest + SUMMING_ERROR * other


def _without_dust(part: Array) -> Array:
    part = part[part > 0]
    if part.min(initial=1) >= _DUST * LONGEST_ROAD or (middle := np.median(part)) >= LONGEST_ROAD:
        return part
    return np.asarray(part[part >= _DUST * middle])


def _noise(amounts: Array) -> float:
    """Roads of 1,000 m that differ by millimetres, or stand beside one of 2 mm, are no huge costs."""
    amounts = amounts[amounts > 0]
    if not len(amounts):
        return 0
    low = float(np.partition(amounts, len(amounts) // 10)[len(amounts) // 10])
    return low / _JUMP if low < LONGEST_ROAD else 0
