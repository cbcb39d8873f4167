"""Index Pyomo variables by a planner's labels."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, TypeVar

import pyomo.environ as pyo

from transopt.core.errors import InputError

Key = TypeVar("Key")


def labelled(keys: list[Any]) -> Any:
    """A Pyomo set over the planner's labels. Pyomo flattens tuples, so their lengths may differ."""
    return pyo.Set(initialize=keys, dimen=None)


def by_key(variable: Any, keys: Collection[Key]) -> dict[Key, Any]:
    """A Var's elements under the model's own keys, given in the order of the labels that index it."""
    if len(variable) != len(keys):
        raise InputError("Pyomo reads two of the nodes' tuple labels as one. Label the nodes with text.")
    return dict(zip(keys, variable.values(), strict=True))
