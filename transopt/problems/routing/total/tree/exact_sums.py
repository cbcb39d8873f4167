"""A plain tree has no grid. Where floats could lose a small road beside a huge one, its sums are made exactly."""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate

import numpy as np

from transopt.core.grid import EXACT_IN_FLOATS
from transopt.core.numeric import EPSILON, Array, Number
from transopt.core.small_costs import widest_gap_in
from transopt.graph.tree import Tree
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.total.tree.chains import best_ends, falling_savings

_BITS = 53


def drift(data: RoutingData) -> float:
    """How far sums in floats may be off. Each road on the way to a huge one can drop digits, in each of two plans."""
    tree = data.tree
    total = float(tree.length.sum())
    if tree.length.dtype.kind == "i" or (data.has_whole_lengths and 2 * total <= EXACT_IN_FLOATS):
        return 0
    return 2 * EPSILON * total * tree.height


def floats_may_mislead(data: RoutingData, cost: Number) -> bool:
    return (widest := widest_gap_in(data.cost_parts, cost)) < np.inf and drift(data) > widest / 2


def exact_best_ends(tree: Tree, vehicles: int, vehicle_cost: Number) -> tuple[Array, Number]:
    whole, unit = _in_integers(tree)
    ends, cost = best_ends(whole, vehicles, Fraction(vehicle_cost) / unit)  # type: ignore[arg-type]
    return ends, float(cost * unit)


def exact_curve(tree: Tree) -> list[Number]:
    """The least length with one vehicle, two, and so on up to one for each leaf."""
    whole, unit = _in_integers(tree)
    tour = 2 * whole.length.sum()
    return [float((tour - saved) * unit) for saved in accumulate(np.maximum(falling_savings(whole), 0))]


def _in_integers(tree: Tree) -> tuple[Tree, Fraction]:
    """With Python's own integers as lengths, and their unit."""
    digits, exponents = np.frexp(tree.length)
    least = int(exponents.min())
    lengths = np.ldexp(digits, _BITS).astype(np.int64).astype(object) << (exponents - least).astype(object)
    return Tree(tree.node, tree.parent, lengths, tree.road), Fraction(2) ** (least - _BITS)
