"""Index Pyomo variables by a planner's labels."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from transopt.core.errors import InputError


def labelled(keys: list[Any]) -> Any:
    """A Pyomo set over the planner's labels. Pyomo flattens tuples, so their lengths may differ."""
    return pyo.Set(initialize=keys, dimen=None)


def members(variable: Any, expected: int) -> list[Any]:
    """A Var's elements in the order of its keys."""
    elements = list(variable.values())
    if len(elements) != expected:
        raise InputError("Pyomo reads two of the nodes' tuple labels as one. Label the nodes with text.")
    return elements
