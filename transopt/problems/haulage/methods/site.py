"""The faces, the tips and the drives between them, so that the rest of the network can be forgotten."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from transopt.core.budget import Budget
from transopt.core.grid import EXACT_IN_FLOATS, grid_for
from transopt.core.numeric import ROUNDING, Array
from transopt.core.tuning import tuning
from transopt.graph.connectivity import spanning_forest
from transopt.graph.stretches import line_up
from transopt.graph.tree import peel
from transopt.graph.ways import ShortestWays
from transopt.problems.haulage.statement.data import HaulageData

_MOST_DIRECT_CELLS, _MOST_DIRECT_DRIVES = 5_000_000, 50_000

Rounds = list[Array]
"""For each truck, the pairs of its trips in order."""


class EmptyDrives(NamedTuple):
    """A graph whose shortest ways from tips to faces are those of the network."""

    size: int
    tail: Array
    head: Array
    cost: Array
    face: Array
    tip: Array
    """The node of each face and each tip."""
    depot: int | None = None
    """Its node, if the graph has the ways from it and back too."""


class Site:
    """Times are floats in the planner's unit, and infinite where there is no way. Integers are exact in them.

    It has only the pairs that can matter. A load that need not be carried helps only if it takes less time than the
    same drive empty. Without that, a plan that leaves it out is nowhere later.
    """

    def __init__(self, data: HaulageData, budget: Budget) -> None:
        self.data, self._budget = data, budget
        pairs = np.flatnonzero(data.most if data.loaded_cost < 1 else data.least)
        self.faces, self.face = np.unique(data.origin[pairs], return_inverse=True)
        self.tips, self.tip = np.unique(data.destination[pairs], return_inverse=True)
        """Their nodes, and the number of each pair's own among them."""
        depot = np.array([data.depot])
        self._places = np.unique(np.concatenate((depot, self.faces, self.tips)))
        # In whole units, sums of decimals stay exact.
        self._grid = grid_for([data.forward, data.backward], 0, None, 1, EXACT_IN_FLOATS, keeps_whole=True)
        self._nodes, self._graph = self._stretches()
        self.empty = self._table(self.tips, self.faces)
        self.outward = self._table(depot, self.faces)[0]
        self.homeward = self._table(self.tips, depot)[:, 0] if data.returns else np.zeros(len(self.tips))
        is_even = data.network.back is None
        self.way = (self.empty.T if is_even else self._table(self.faces, self.tips))[self.face, self.tip]
        self.loaded = np.multiply(self.way, data.loaded_cost, where=self.way < np.inf, out=self.way.copy())
        self.loading, self.tipping = (data.service[nodes].astype(np.float64) for nodes in (self.faces, self.tips))
        self.haul = self.loading[self.face] + self.loaded + self.tipping[self.tip]
        self.least = data.least[pairs]
        self.most = np.where(self.haul < self.way, data.most[pairs], self.least)
        self.fleet = min(data.vehicles, int(self.most.sum()))

    @cached_property
    def drives(self) -> EmptyDrives:
        """The table if it is small, the direct drives if they are soon found, and else the stretches of road."""
        if self._has_small_table:
            tip, face = np.nonzero(self.empty < np.inf)
            faces, tips = np.searchsorted(self._places, self.faces), np.searchsorted(self._places, self.tips)
            return EmptyDrives(len(self._places), tips[tip], faces[face], self.empty[tip, face], faces, tips)
        if len(self._places) * len(self._nodes) <= tuning().cells_for_direct_drives and self.direct_drives is not None:
            return self.direct_drives
        arcs = self._graph.tocoo()
        faces, tips = np.searchsorted(self._nodes, self.faces), np.searchsorted(self._nodes, self.tips)
        depot = int(np.searchsorted(self._nodes, self.data.depot))
        return EmptyDrives(len(self._nodes), arcs.row, arcs.col, self._stated(arcs.data), faces, tips, depot)

    @property
    def _has_small_table(self) -> bool:
        return bool(self.empty.size <= tuning().legs_a_stretch * self._graph.nnz)

    @cached_property
    def direct_drives(self) -> EmptyDrives | None:
        """The shortest ways from place to place that pass no third, unless they are too many or the table will do.

        It has more arcs than the roads, but no junction at which fractions of two circuits can seem to meet.
        """
        from scipy.sparse import csr_array

        if self._has_small_table or len(self._places) * len(self._nodes) > _MOST_DIRECT_CELLS:
            return None
        arcs, size, places = self._graph.tocoo(), len(self._nodes), np.searchsorted(self._nodes, self._places)
        arrival = np.arange(size, dtype=np.int32)
        arrival[places] = size + np.arange(len(places))  # a copy, which no arc leaves
        starts = np.append(self._graph.indptr, np.full(len(places), arcs.nnz, np.int32))
        graph = csr_array((arcs.data, arrival[arcs.col], starts), shape=(size + len(places),) * 2)
        direct = ShortestWays(graph, places, arrival[places], keeps_ways=False).cost
        shortest = ShortestWays(self._graph, places, places, keeps_ways=False).cost
        # The margin is for sums of floats, which differ in their last bits by the order of adding.
        tail, head = np.nonzero(
            (direct <= shortest * (1 + ROUNDING)) & (direct < np.inf) & ~np.eye(len(places), dtype=bool)
        )
        if len(tail) > max(_MOST_DIRECT_DRIVES, arcs.nnz):
            return None
        faces, tips, depot = (
            np.searchsorted(self._places, nodes) for nodes in (self.faces, self.tips, self.data.depot)
        )
        return EmptyDrives(len(places), tail, head, self._stated(direct[tail, head]), faces, tips, int(depot))

    def can_drive(self, rounds: Rounds) -> bool:
        """Whether there is a way from each tip to the next face."""
        return all((self.empty[self.tip[pairs[:-1]], self.face[pairs[1:]]] < np.inf).all() for pairs in rounds)

    def name(self, node: int) -> str:
        return repr(self.data.network.labels[node])

    def _table(self, starts: Array, ends: Array) -> Array:
        if not len(starts) or not len(ends):
            return np.zeros((len(starts), len(ends)))
        is_reversed = len(ends) < len(starts)
        sources, targets = (np.searchsorted(self._nodes, nodes) for nodes in (starts, ends))
        graph, sources, targets = (self._graph.T, targets, sources) if is_reversed else (self._graph, sources, targets)
        # A table that takes a moment is made however little time is left, as there is no plan without it.
        budget = self._budget if len(sources) * len(self._nodes) > tuning().cells_at_once else None
        cost = ShortestWays(graph, sources, targets, budget, keeps_ways=False).cost
        return np.ascontiguousarray(self._stated(cost.T if is_reversed else cost))

    def _stated(self, lengths: Array) -> Array:
        unit = self._grid.unit
        return lengths * float(unit.numerator) / float(unit.denominator) if self._grid.is_exact else lengths

    def _stretches(self) -> tuple[Array, Any]:
        """The places and the junctions between them, and a matrix with an arc along each stretch of road."""
        from scipy.sparse import csr_array

        data, network = self.data, self.data.network
        kept = np.union1d(self._places, spanning_forest(network)[0])
        forest = peel(network, kept, np.flatnonzero(network.u != network.v))
        assert forest is not None  # each piece keeps a node
        roads = forest.core_roads
        u, v = network.u[roads], network.v[roads]
        is_junction = ~np.isin(np.bincount(np.append(u, v), minlength=network.node_count), (0, 2))
        is_junction[kept] = True
        order, entered = line_up(u, v, is_junction)
        roads, firsts = roads[order], np.flatnonzero(is_junction[entered])
        forward, backward = (
            (self._grid.down(cost) if self._grid.is_exact else cost)[roads].astype(np.float64)
            for cost in (data.forward, data.backward)
        )
        if network.is_one_way is not None:
            backward[network.is_one_way[roads]] = np.inf
        is_along, left = network.u[roads] == entered, (u + v)[order] - entered
        ways = np.where(is_along, forward, backward), np.where(is_along, backward, forward)
        cost = np.concatenate([np.add.reduceat(way, firsts) for way in ways])
        nodes = np.flatnonzero(is_junction)
        start, end = np.searchsorted(nodes, entered[firsts]), np.searchsorted(nodes, left[is_junction[left]])
        tail, head = np.append(start, end), np.append(end, start)
        by_cost = np.argsort(cost, kind="stable")
        by_cost = by_cost[((cost < np.inf) & (tail != head))[by_cost]]
        arcs = by_cost[np.unique((tail * len(nodes) + head)[by_cost], return_index=True)[1]]
        starts = np.searchsorted(tail[arcs], np.arange(len(nodes) + 1)).astype(np.int32)
        return nodes, csr_array((cost[arcs], head[arcs].astype(np.int32), starts), shape=(len(nodes),) * 2)
