"""Accept the lists that planners pass, and refuse what only looks like one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from transopt.core.errors import InputError
from transopt.core.numeric import Array


def ordered(items: Any, what: str, content: str) -> list[Any]:
    """Text, mappings and sets can be iterated, but not as the caller means."""
    if isinstance(items, str | bytes | Mapping | Set) or not isinstance(items, Iterable):
        raise InputError(f"{what} is {items!r:.200}. Give a list of {content}.")
    return list(items)


def flat(values: Any, what: str, content: str) -> Array | list[Any]:
    """Like `ordered`, but an array or a Series stays an array."""
    if not hasattr(values, "__array__"):
        return ordered(values, what, content)
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked items. Fill them in.")
    if np.ndim(values) != 1:
        raise InputError(f"{what} is not a flat list or array. Give a list of {content}.")
    return np.asarray(values)
