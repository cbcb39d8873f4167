"""The linear-time method.

One closed tour drives every road twice. Cut the tree into longest downward chains: a route that ends
at the foot of a chain saves the chain's length, less the drive from the depot to its top.
"""

from __future__ import annotations

import numpy as np

from transopt.core.kernels import kernel
from transopt.core.numeric import Array, Number
from transopt.graph.tree import Tree


def savings_by_leaf(tree: Tree) -> tuple[Array, Array]:
    """The foot of each chain, and what a route that ends there saves."""
    return _chains.sized(len(tree), tree.length)(tree.parent, tree.length, tree.depth)


def best_ends(tree: Tree, vehicles: int, vehicle_cost: Number) -> tuple[Array, Number]:
    """Where the routes should end, best first, and their cost. The tree has at least one road."""
    feet, savings = savings_by_leaf(tree)
    if vehicles < len(savings):
        chosen = np.argpartition(savings, len(savings) - vehicles)[-vehicles:]
        feet, savings = feet[chosen], savings[chosen]
    order = np.argsort(-savings, kind="stable")
    order = order[: max(1, np.count_nonzero(savings > vehicle_cost))]
    length: Number = np.asarray(2 * tree.length.sum() - savings[order].sum()).item()
    return feet[order], length + vehicle_cost * len(order)


def falling_savings(tree: Tree) -> Array:
    return np.sort(savings_by_leaf(tree)[1])[::-1]


@kernel
def _chains(parent: Array, length: Array, depth: Array) -> tuple[Array, Array]:
    foot = np.zeros(len(parent), np.int32)  # of the longest chain so far below each place, 0 for none
    height = np.zeros(len(parent), length.dtype)
    feet = np.empty(len(parent), np.int32)
    savings = np.empty(len(parent), length.dtype)
    chains = 0
    for place in range(len(parent) - 1, 0, -1):
        above = parent[place]
        leaf, chain = foot[place] if foot[place] else np.int32(place), height[place] + length[place]
        if above and (foot[above] == 0 or chain > height[above]):
            leaf, foot[above] = foot[above], leaf
            chain, height[above] = height[above], chain
        if leaf:
            feet[chains] = leaf
            savings[chains] = chain - depth[above]
            chains += 1
    return feet[:chains], savings[:chains]
