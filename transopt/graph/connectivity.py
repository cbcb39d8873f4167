"""The pieces and the loops of a network."""

from __future__ import annotations

import numpy as np

from transopt.core.errors import InputError, listing
from transopt.core.kernels import helper, kernel
from transopt.core.numeric import Array
from transopt.graph.arcs import node_pairs
from transopt.graph.network import Network


@helper
def _leader(leaders: Array, node: int) -> int:
    while leaders[node] != node:
        leaders[node] = leaders[leaders[node]]
        node = leaders[node]
    return node


@kernel
def _join(node_count: int, u: Array, v: Array, order: Array) -> tuple[Array, Array]:
    leaders = np.arange(node_count)
    joins = np.zeros(len(u), np.bool_)
    for road in order:
        a, b = _leader(leaders, np.int64(u[road])), _leader(leaders, np.int64(v[road]))  # type: ignore[arg-type]
        if a != b:
            leaders[max(a, b)] = min(a, b)
            joins[road] = True
    for node in range(node_count):
        leaders[node] = leaders[leaders[node]]
    return leaders, joins


def spanning_forest(network: Network, order: Array | None = None) -> tuple[Array, Array]:
    """Take roads in `order`, skipping any that closes a loop.

    Returns the lowest node of each node's piece, and a mask of the roads taken.
    """
    order = np.arange(network.road_count) if order is None else order
    return joining(network.node_count, network.u, network.v, order)


def joining(size: int, u: Array, v: Array, order: Array) -> tuple[Array, Array]:
    """`spanning_forest` for any links between `size` nodes."""
    return _join.sized(size + len(order))(size, u, v, order)


def require_connected(network: Network, depot: int) -> None:
    piece, _ = spanning_forest(network)
    cut_off = np.flatnonzero(piece != piece[depot])
    if len(cut_off):
        raise InputError(
            f"The network is in {len(np.unique(piece)):,} disconnected pieces. No road leads from "
            f"{network.labels[depot]!r} to {listing(network.labels.of(cut_off[:8]), len(cut_off))}. "
            "Add the missing roads, or remove those nodes."
        )


def useful_roads(network: Network) -> Array:
    """The roads that a shortest drive can use: the shortest between each pair of different nodes."""
    pair = node_pairs(network.u, network.v)
    order = np.lexsort((network.length, pair))
    is_first = np.diff(pair[order], prepend=-1) != 0
    useful: Array = order[is_first & (network.u != network.v)[order]]
    return np.sort(useful)
