"""A tree hung from its depot, laid out so that every algorithm is a loop and none recurses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transopt.core.errors import InputError, listing
from transopt.core.immutable import Immutable
from transopt.core.kernels import kernel
from transopt.core.numeric import Array, frozen
from transopt.graph.arcs import node_pairs
from transopt.graph.connectivity import require_connected, spanning_forest, useful_roads
from transopt.graph.network import Network


class Tree(Immutable):
    """Arrays indexed by place. Place 0 is the root, and every parent comes before its children."""

    node: Array
    """The network's number for the node at each place."""
    parent: Array
    """The parent's place. The root is its own parent."""
    length: Array
    """The length of the road up to the parent, 0 at the root."""
    road: Array
    """The network's number for that road. The root's means nothing."""

    def __init__(self, node: Array, parent: Array, length: Array, road: Array) -> None:
        self._set(node=node, parent=parent, length=length, road=road)

    def __len__(self) -> int:
        return len(self.node)

    @cached_property
    def depth(self) -> Array:
        """The distance from the root."""
        return depths(self.parent, self.length)

    @cached_property
    def height(self) -> int:
        """The most roads between the root and a place."""
        return int(depths(self.parent, np.sign(np.arange(len(self)))).max())

    @cached_property
    def leaves(self) -> Array:
        """The places, other than the root, that have no children."""
        is_leaf = np.ones(len(self), np.bool_)
        is_leaf[self.parent] = False
        return np.flatnonzero(is_leaf)

    @cached_property
    def preorder(self) -> Array:
        """The places in depth-first order."""
        return _preorder.sized(len(self))(self.parent)

    @cached_property
    def leaves_and_forks(self) -> tuple[Array, Array]:
        """The leaves in depth-first order, and the lowest common ancestor of each with the next."""
        ranks = np.flatnonzero(np.isin(self.preorder, self.leaves))
        return self.preorder[ranks], self.parent[self.preorder[ranks[:-1] + 1]]

    def reaching(self, wanted_nodes: Array) -> Tree:
        """The least subtree that holds the root and the nodes where the mask is true."""
        keep = _with_ancestors.sized(len(self))(self.parent, wanted_nodes[self.node])
        new_place = np.cumsum(keep, dtype=np.int32) - np.int32(1)
        return Tree(self.node[keep], new_place[self.parent[keep]], self.length[keep], self.road[keep])


@dataclass(frozen=True, eq=False)
class Forest:
    """A network as its core, and the dead-end trees that hang from that. Arrays are by place, as in `Tree`.

    The first `core` places are the kept nodes, the loops and the ways between those. Each is its own parent.
    """

    node: Array
    parent: Array
    road: Array
    core: int
    place_of: Array
    """Each node's place."""
    core_roads: Array

    def sums_below(self, amounts: Array) -> Array:
        """Add to each place's amount, in place, those of all that hang from it."""
        return _sums_below.sized(len(amounts))(self.parent, amounts, self.core)


def peel(network: Network, kept: Array, roads: Array | None = None) -> Forest | None:
    """Remove dead ends, but no `kept` node, until none is left. `None` if some piece vanishes altogether."""
    u, v = (network.u, network.v) if roads is None else (frozen(network.u[roads]), frozen(network.v[roads]))
    size = network.node_count
    core, node, parent, road, place_of = _peel.sized(max(size, len(u) // 2))(size, u, v, np.array(kept, np.int64))
    if not core:
        return None
    is_left = np.full(len(u), len(u) > size - core)
    if len(u) > size - core:
        is_left[road[core:]] = False
    left = np.flatnonzero(is_left)
    if roads is not None:
        road[core:], left = roads[road[core:]], roads[left]
    return Forest(node, parent, road, core, place_of, left)


def core_of(network: Network, depots: Array, is_required: Array | None = None) -> Forest | None:
    """`peel`, without the parallel roads that no shortest drive takes. `None` if some piece has no depot."""
    forest = peel(network, depots)
    if forest is None or not len(forest.core_roads):
        return forest if forest is not None and forest.core == len(depots) else None
    roads = forest.core_roads
    piece, _ = spanning_forest(network, roads)
    if not np.isin(piece[forest.node[: forest.core]], piece[depots]).all():
        return None
    has_twins = network.back is None and not np.diff(np.sort(node_pairs(network.u[roads], network.v[roads]))).all()
    if not has_twins and (network.u[roads] != network.v[roads]).all():
        return forest
    useful = useful_roads(network) if has_twins else np.flatnonzero(network.u != network.v)
    return peel(network, depots, useful if is_required is None else np.union1d(useful, np.flatnonzero(is_required)))


def as_tree(network: Network, forest: Forest | None) -> Tree | None:
    """The forest as a tree, if it is one."""
    if forest is None or forest.core > 1 or len(forest.core_roads):
        return None
    length = np.zeros(len(forest.node), network.length.dtype)
    np.take(network.length, forest.road[1:], out=length[1:], mode="clip")  # the default mode copies through a buffer
    return Tree(forest.node, forest.parent, length, forest.road)


def hang(network: Network, root: int, roads: Array | None = None) -> Tree | None:
    """The network, or some of its roads, as a tree over all its nodes. `None` if they do not form one."""
    if (network.road_count if roads is None else len(roads)) != network.node_count - 1:
        return None
    return as_tree(network, peel(network, np.array([root]), roads))


def depths(parent: Array, length: Array) -> Array:
    """The sum of `length` from the top down to each place. A place that is its own parent must have 0."""
    return _depths.sized(len(parent), length)(parent, length)


def require_tree(network: Network, root: int, remedy: str) -> Tree:
    """The network as a tree, or an error that names its cut-off nodes or one of its loops."""
    tree = hang(network, root)
    if tree is not None:
        return tree
    require_connected(network, root)
    raise InputError(f"The network has a loop through {listing(one_loop(network), most=20)}. {remedy}")


def one_loop(network: Network, roads: Array | None = None) -> list[object]:
    """The labels round some loop of a connected network, or of these roads of it."""
    roads = np.arange(network.road_count) if roads is None else roads
    _, taken = spanning_forest(network, roads)
    closing_road = roads[np.argmin(taken[roads])]
    tree = hang(network, int(network.u[closing_road]), np.flatnonzero(taken))
    assert tree is not None
    places = [int(np.argmax(tree.node == network.v[closing_road]))]
    while places[-1]:
        places.append(int(tree.parent[places[-1]]))
    return list(network.labels.of(tree.node[places[::-1]]))


@kernel
def _peel(size: int, u: Array, v: Array, kept: Array) -> tuple[int, Array, Array, Array, Array]:
    """Remove leaves until only the core is left.

    The XOR of a node's remaining neighbours is its parent once it is a leaf, so no adjacency lists
    are built. A node's three numbers sit side by side, to cost one cache miss.
    """
    degree, neighbours, roads = 0, 1, 2
    state = np.zeros((size, 3), np.int32)
    for road in range(len(u)):
        a, b = u[road], v[road]
        state[a, degree] += 1
        state[a, neighbours] ^= b
        state[a, roads] ^= road
        state[b, degree] += 1
        state[b, neighbours] ^= a
        state[b, roads] ^= road
    for root in kept:
        state[root, degree] += 2
    node = np.empty(size, np.int32)
    parent = np.zeros(size, np.int32)
    road_up = np.zeros(size, np.int32)
    free = size - 1
    for candidate in range(size):
        node[free] = candidate  # written even if it is no leaf, as a branch would often be mispredicted
        free -= 1 if state[candidate, degree] == 1 else 0
    for place in range(size - 1, 0, -1):
        if place <= free:
            break
        leaf = node[place]
        if state[leaf, degree] != 1:
            return 0, node, parent, road_up, node
        above, road = state[leaf, neighbours], state[leaf, roads]
        parent[place] = above
        road_up[place] = road
        state[above, degree] -= 1
        state[above, neighbours] ^= leaf
        state[above, roads] ^= road
        node[free] = above
        free -= 1 if state[above, degree] == 1 else 0
    node[0] = parent[0] = kept[0]
    core = 1
    for candidate in range(size if free else 0):
        if state[candidate, degree] != 1 and candidate != kept[0]:
            node[core] = parent[core] = candidate
            core += 1
    place_of = np.empty(size, np.int32)
    for place in range(size):
        place_of[node[place]] = place
    for place in range(size):
        parent[place] = place_of[parent[place]]
    return core, node, parent, road_up, place_of


@kernel
def _depths(parent: Array, length: Array) -> Array:
    depth = np.zeros(len(parent), length.dtype)
    for place in range(1, len(parent)):
        depth[place] = depth[parent[place]] + length[place]
    return depth


@kernel
def _sums_below(parent: Array, amounts: Array, core: int) -> Array:
    for place in range(len(parent) - 1, core - 1, -1):
        if amounts[place]:
            amounts[parent[place]] += amounts[place]
    return amounts


@kernel
def _preorder(parent: Array) -> Array:
    size = np.ones(len(parent), np.int32)
    for place in range(len(parent) - 1, 0, -1):
        size[parent[place]] += size[place]
    order = np.zeros(len(parent), np.int32)
    next_slot = np.ones(len(parent), np.int32)
    for place in range(1, len(parent)):
        slot = next_slot[parent[place]]
        order[slot] = place
        next_slot[parent[place]] += size[place]
        next_slot[place] = slot + 1
    return order


@kernel
def _with_ancestors(parent: Array, keep: Array) -> Array:
    keep[0] = True
    for place in range(len(parent) - 1, 0, -1):
        if keep[place]:
            keep[parent[place]] = True
    return keep
