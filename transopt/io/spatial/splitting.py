"""Find the place on a network's roads that is nearest to a point, and make it a node."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from transopt.core.numeric import Array
from transopt.geo.metric import SiteMetric
from transopt.graph.labels import Labels
from transopt.graph.network import Network, changed, with_roads
from transopt.io.spatial.joining import near_segments, split_segments
from transopt.io.tabular.numbers import whole_if_possible


@dataclass(frozen=True)
class OnRoads:
    """For each point."""

    road: Array
    share: Array
    """Of the way from the road's `u` to its `v`. It is exactly 0 or 1 at a node."""
    distance: Array
    is_stacked: Array
    """Whether the point has no height, and is as near to roads at several."""


def nearest_on_roads(
    network: Network, points: Array, metric: SiteMetric, tolerance: float, reach: float = np.inf
) -> OnRoads:
    """Roads are taken to be straight. `points` have x, y and z, which may be NaN.

    A place within `tolerance` of a node is that node. A point with no road in `reach` gets an infinite distance.
    """
    assert network.coordinates is not None
    nodes = metric.space(network.coordinates)
    starts, ends = nodes[network.u], nodes[network.v]
    places = metric.space(points[:, : network.coordinates.shape[1]])
    is_flat, places = np.isnan(places[:, 2]), np.nan_to_num(places)
    tree = shapely.STRtree(shapely.linestrings(np.stack((starts[:, :2], ends[:, :2]), axis=1)))
    found = np.zeros((4, len(points)))
    found[2] = np.inf
    for flat in (True, False):
        if not len(own := np.flatnonzero(is_flat == flat)):
            continue
        a, b = (side * [1, 1, not flat] for side in (starts, ends))
        # The road that is nearest in plan bounds the search.
        guess = tree.nearest(shapely.points(places[own, :2]))
        along, away = (b - a)[guess], places[own] - a[guess]
        share = np.clip((away * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
        radius = np.linalg.norm(share[:, None] * along - away, axis=1) * (1 + 1e-9) + tolerance + 1e-12
        for point, road, share, offset in near_segments(places[own], np.minimum(radius, reach), a, b):
            gap, size = np.linalg.norm(offset, axis=1), np.linalg.norm((b - a)[road], axis=1)
            share = np.where(np.minimum(share, 1 - share) * size <= tolerance, share.round(), share)
            is_tied = gap <= _least(gap, point)[point] + tolerance
            point, road = point[is_tied], road[is_tied]
            share, gap, size = share[is_tied], gap[is_tied], size[is_tied]
            order = np.lexsort((network.length[road], share % 1 > 0, point))
            best = order[np.unique(point[order], return_index=True)[1]]
            # A shaft is as near at both its ends.
            shares = (np.where(size > tolerance, share, end) for end in (0, 1))
            heights = np.array([starts[road, 2] + one * (ends - starts)[road, 2] for one in shares])
            spread = -_least(-heights.max(axis=0), point) - _least(heights.min(axis=0), point)
            is_stacked = flat & (spread[point[best]] > 2 * tolerance)
            found[:, own[point[best]]] = road[best], share[best], gap[best], is_stacked
    return OnRoads(found[0].astype(np.intp), found[1], found[2], found[3] > 0)


def _least(values: Array, group: Array) -> Array:
    least = np.full(group.max(initial=0) + 1, np.inf)
    np.minimum.at(least, group, values)
    return least


@dataclass(frozen=True)
class SplitNetwork:
    network: Network
    """The old nodes keep their numbers, and the new ones are labelled by their coordinates."""
    nodes: Array
    """The node at each place asked for."""
    source: Array
    share: Array
    """For each road, the old road that it is a part of, and how great a part."""

    def shared_out(self, amounts: Array) -> Array:
        """An amount for each old road, shared among its parts."""
        return whole_if_possible((amounts[self.source] * self.share).round(9))


def split_roads(network: Network, roads: Array, shares: Array) -> SplitNetwork:
    """Costs, in each direction, are shared among a road's parts by their lengths as drawn."""
    assert network.coordinates is not None
    nodes, is_inner = np.where(shares < 0.5, network.u[roads], network.v[roads]), shares % 1 > 0
    if not is_inner.any():
        return SplitNetwork(network, nodes, np.arange(network.road_count), np.ones(network.road_count))
    cuts, number = np.unique(np.column_stack((roads, shares.round(12)))[is_inner], axis=0, return_inverse=True)
    road, share, new = cuts[:, 0].astype(np.intp), cuts[:, 1], network.node_count + np.arange(len(cuts))
    nodes[is_inner] = new[number.ravel()]
    splits: dict[int, list[tuple[float, int]]] = {}
    for one, how_far, node in zip(road.tolist(), share.tolist(), new.tolist(), strict=True):
        splits.setdefault(one, []).append((how_far, node))
    u, v, source = split_segments(network.u, network.v, splits)
    low, high = (np.append(np.full(network.node_count, end), share)[side] for end, side in ((0, u), (1, v)))

    def parts(costs: Array) -> Array:
        """A cut that is whole but for rounding is made whole, and the last part ends at the full cost."""
        at = costs[source] * np.array([low, high])
        at = np.where((np.abs(at - at.round()) < 1e-9 * costs[source]) & (np.array([low, high]) < 1), at.round(), at)
        return np.asarray(at[1] - at[0])

    costs = parts(network.length) if network.back is None else np.append(parts(network.length), parts(network.back))
    costs = whole_if_possible(costs) if network.length.dtype.kind == "i" else costs
    metric, before = SiteMetric(network.crs, network.coordinates), network.coordinates[network.u[road]]
    steps = metric.steps(metric.space(network.coordinates[network.v[road]]) - metric.space(before))
    places = (before + share[:, None] * steps[:, : before.shape[1]]).round(12 if metric.is_geographic else 9) + 0.0
    heights = network.heights
    if heights is not None:
        heights = np.append(heights, (1 - share) * heights[network.u[road]] + share * heights[network.v[road]])
    cut = changed(
        with_roads(network, source),
        labels=Labels((*network.labels, *map(tuple, places.tolist()))),
        u=u,
        v=v,
        length=costs[: len(u)],
        back=None if network.back is None else costs[len(u) :],
        coordinates=np.vstack((network.coordinates, places)),
        heights=heights,
    )
    return SplitNetwork(cut, nodes, source, high - low)
