"""The legs as the model sees them, found with shapely and SciPy so that they owe nothing to the algorithms."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import shapely

from transopt.core.numeric import Array
from transopt.problems.polygon.problem import PolygonPath, PolygonPlan

Leg = tuple[int, int]

_ROUNDING_SHARE = 1e-12


class Legs:
    """`costs` has every leg that may be driven from one stop to another."""

    def __init__(self, problem: PolygonPath) -> None:
        self._problem = problem
        self.costs = self._bent() if problem.rule == "revisit" else self._straight()

    def plan(self, order: list[int]) -> PolygonPlan:
        if self._problem.rule != "revisit" or not order:
            return PolygonPlan._along(self._problem, order)
        passed = order[:1]
        for source, target in pairwise(order):
            came_from = self._came_from[np.searchsorted(self._problem._stops, target)]
            passed.append(int(came_from[source]))
            while passed[-1] != target:
                passed.append(int(came_from[passed[-1]]))
        return PolygonPlan._along(self._problem, order, passed)

    def _straight(self) -> dict[Leg, float]:
        stops, own = self._problem._stops, self._problem._own_legs
        pairs, lengths = self._inside(stops[np.column_stack(np.triu_indices(len(stops), 1))])
        given = dict(zip(zip(own.tails.tolist(), own.heads.tolist(), strict=True), own.costs.tolist(), strict=True))
        costs = {
            leg: given.get(leg, length)
            for (a, b), length in zip(pairs.tolist(), lengths.tolist(), strict=True)
            for leg in ((a, b), (b, a))
        }
        return {leg: cost for leg, cost in sorted(costs.items()) if cost < math.inf}

    def _bent(self) -> dict[Leg, float]:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        stops, size = self._problem._stops, len(self._problem.points)
        is_useful = self._may_end_a_stretch()
        pairs, lengths = self._inside(np.argwhere(np.triu(is_useful & is_useful.T, 1)))
        graph = csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(size, size))
        distance, self._came_from = dijkstra(graph, directed=False, indices=stops, return_predecessors=True)
        rows = zip(stops.tolist(), distance[:, stops].tolist(), strict=True)
        return {(a, b): cost for a, row in rows for b, cost in zip(stops.tolist(), row, strict=True) if a != b}

    def _may_end_a_stretch(self) -> Array:
        """A shortest way runs straight to a stop, or to a corner that it only touches. Doubtful lines are kept."""
        points = self._problem.points
        is_useful = np.zeros((len(points), len(points)), np.bool_)
        is_useful[self._problem._stops] = True
        for ring in self._problem._rings:
            for before, corner, after in zip(np.roll(ring, 1), ring, np.roll(ring, -1), strict=True):
                rays = points - points[corner]
                is_useful[corner] |= _side(rays, rays[before]) * _side(rays, rays[after]) >= 0
        return is_useful

    def _inside(self, pairs: Array) -> tuple[Array, Array]:
        """The pairs of points that see each other, and their distances."""
        polygon = shapely.Polygon(self._problem.polygon.exterior, self._problem.polygon.interiors)
        shapely.prepare(polygon)
        lines = shapely.linestrings(self._problem.points[pairs])
        is_inside = shapely.covers(polygon, lines)
        return pairs[is_inside], shapely.length(lines[is_inside])


def _side(rays: Array, wall: Array) -> Array:
    """1 or -1 for the side of each ray on which `wall` lies, and 0 where rounding could decide it."""
    one, other = rays[:, 0] * wall[1], rays[:, 1] * wall[0]
    return np.asarray(np.sign(one - other) * (np.abs(one - other) > _ROUNDING_SHARE * (np.abs(one) + np.abs(other))))
