"""The sizes that blocks state for their continuous variables, which set how they are scaled and how exactly tested."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from transopt.contract.family import family_of
from transopt.contract.formulation import Formulation
from transopt.core.numeric import Array, power_of_two
from transopt.core.small_costs import small_cost
from transopt.modeling.block import as_built, transport_blocks
from transopt.modeling.matrix import SCALED_MAGNITUDE

_NOISE_OF_SMALL, _NOISE_OF_WHOLE = 1e-5, 1e-2
_ABOVE_ANY_NOISE = 1e-11


def stated_units(
    model: Any, variables: list[Any], is_integer: Array
) -> tuple[Array, tuple[float, ...], tuple[tuple[float, float, float], ...]]:
    """The unit of each of a block's continuous variables, and 0 for others. Then `filled_units` and `most_noise`."""
    by_id, filled, most_noise = dict[int, float](), set[float](), set[tuple[float, float, float]]()
    for block in () if is_integer.all() else transport_blocks(model):
        by_id |= dict.fromkeys(map(id, as_built(block).variables), 1.0)
        try:
            stated = list(as_built(block).formulation.units(block))
        except AttributeError:  # the planner deleted the component
            continue
        for component, magnitude in stated:
            if magnitude > 0:
                unit = power_of_two(float(magnitude) / SCALED_MAGNITUDE)
                by_id |= dict.fromkeys(map(id, component.values()), unit)
                if as_built(block).formulation.fills_its_units:
                    filled.add(unit)
                unseen, coarser = _unseen_noise(as_built(block).formulation, component)
                if unseen < _ABOVE_ANY_NOISE * magnitude:
                    most_noise.add((unit, unseen, coarser))
    units = np.array([by_id.get(id(variable), 0) for variable in variables], np.float64)
    return units, tuple(filled), tuple(most_noise)


def filled_rows(model: Any) -> frozenset[int]:
    built = [one for one in map(as_built, transport_blocks(model)) if one.formulation.fills_its_units]
    return frozenset(id(row) for one in built for row in one.constraints)


def _unseen_noise(formulation: Formulation[Any, Any], component: Any) -> tuple[float, float]:
    """A noise that hides no small amount, and no unit of whole ones. Then the same for their common factor."""
    sizes, problem = np.fromiter(formulation.amounts(component), np.float64), formulation.problem
    if not len(sizes):
        sizes = np.concatenate([sizes, *family_of(problem).cost_parts(problem)], dtype=np.float64)
    unseen = _NOISE_OF_SMALL * small_cost(sizes)
    if not sizes.any() or (sizes % 1).any():
        return unseen, unseen
    factor = math.gcd(*map(int, np.unique(sizes).tolist()))
    return min(unseen, _NOISE_OF_WHOLE), min(unseen, _NOISE_OF_WHOLE * factor)
