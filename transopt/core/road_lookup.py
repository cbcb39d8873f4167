"""Find the road between two nodes. It is for checkers, so no algorithm may use it."""

from __future__ import annotations

import numpy as np

from transopt.core.kernels import helper, kernel
from transopt.core.network import Network
from transopt.core.numeric import Array


def roads_along(network: Network, nodes: Array) -> Array:
    """For each item of `nodes`, the shortest road from the item before it, or -1 if there is none."""
    return _roads_along.sized(network.road_count + len(nodes) // 2)(network.u, network.v, network.length, nodes)


@helper
def _slot(table: Array, u: Array, v: Array, a: int, b: int) -> int:
    """Where the road between `a` and `b` is in the hash table, or else the empty slot for it."""
    mask = len(table) - 1
    slot = ((min(a, b) * 1_640_531_513 + max(a, b) * 1_327_217_885) >> 7) & mask
    while table[slot] >= 0:
        road = table[slot]
        if ((u[road] == a) & (v[road] == b)) | ((u[road] == b) & (v[road] == a)):
            break
        slot = (slot + 1) & mask
    return slot


@kernel
def _roads_along(u: Array, v: Array, length: Array, nodes: Array) -> Array:
    slots = 4
    while slots < 3 * len(u):
        slots *= 2
    table = np.full(slots, -1, np.int32)
    for road in range(len(u)):
        slot = _slot(table, u, v, int(u[road]), int(v[road]))
        if table[slot] < 0 or length[road] < length[table[slot]]:
            table[slot] = road
    roads = np.full(len(nodes), -1, np.int32)
    for step in range(1, len(nodes)):
        roads[step] = table[_slot(table, u, v, int(nodes[step - 1]), int(nodes[step]))]
    return roads
