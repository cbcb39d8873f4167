"""The roads and the nodes' places of a networkx graph, as arrays."""

from __future__ import annotations

from contextlib import suppress
from itertools import chain, compress
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from transopt.core.errors import InputError
from transopt.core.numeric import Array
from transopt.graph.labels import Labels


def graph_roads(graph: Any, attribute: str) -> tuple[Labels, Array, Array, list[Any]]:
    """The labels, and the two ends and the length of each road. In a directed graph, each arc is one."""
    # Iterators that run in C, as a graph may have a million nodes.
    adjacency = dict(graph.adjacency())
    labels, around = Labels(adjacency), adjacency.values()
    u = np.repeat(np.arange(len(labels)), np.fromiter(map(len, around), np.intp, len(labels)))
    v = _numbered(list(adjacency), list(chain.from_iterable(around)))
    is_first_mention = (u <= v) | graph.is_directed()
    u, v = u[is_first_mention], v[is_first_mention]
    roads = list(compress(chain.from_iterable(map(methodcaller("values"), around)), is_first_mention.tolist()))
    if graph.is_multigraph():
        u, v = (np.repeat(ends, np.fromiter(map(len, roads), np.intp, len(roads))) for ends in (u, v))
        roads = [road for parallel in roads for road in parallel.values()]
    try:
        lengths = list(map(itemgetter(attribute), roads))
    except KeyError:
        at = next(at for at, road in enumerate(roads) if attribute not in road)
        raise InputError(
            f"The road {labels[u[at]]!r} - {labels[v[at]]!r} has no {attribute!r}, only {list(roads[at])}. "
            "Add it, or name another attribute with length=."
        ) from None
    return labels, u, v, lengths


def _numbered(labels: list[Any], mentions: list[Any]) -> Array:
    """The position in `labels` of each of `mentions`."""
    if set(map(type, labels)) == {int} and 0 <= min(labels) <= max(labels) < 8 * len(labels):
        table = np.empty(max(labels) + 1, np.intp)
        table[labels] = np.arange(len(labels))
        return np.asarray(table[np.fromiter(mentions, np.intp, len(mentions))])
    numbers = dict(zip(labels, range(len(labels)), strict=True))
    return np.fromiter(map(numbers.__getitem__, mentions), np.intp, len(mentions))


def node_positions(graph: Any) -> Array | None:
    """Coordinates for pictures, if every node has `pos`, or `x` and `y`."""
    try:
        points = [data["pos"] if "pos" in data else (data["x"], data["y"]) for _, data in graph.nodes.items()]
        array = np.array(points, np.float64)
    except (KeyError, TypeError, ValueError):
        return None
    return array if array.ndim == 2 and array.shape[1] in (2, 3) and np.isfinite(array).all() else None


def node_heights(graph: Any) -> Array | None:
    """Heights, if every node has `z`, `elevation` or `height`."""
    for key in ("z", "elevation", "height"):
        with suppress(KeyError, TypeError, ValueError):
            heights = np.array([data[key] for _, data in graph.nodes.items()], np.float64)
            if heights.ndim == 1 and np.isfinite(heights).all():
                return heights
    return None
