"""A relaxation that counts the whole fleet's drives on each road, and not who makes them.

Loads enter as rounded capacity cuts. A limit on length enters as a flow of the distance that vehicles have driven
beyond the shortest way to where they are.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from transopt.branch_and_cut.cuts import Links, Rows, entering_rows
from transopt.branch_and_cut.programme import Programme
from transopt.branch_and_cut.relaxation import CutModel
from transopt.contract.family import Claim
from transopt.core.grid import surely
from transopt.core.numeric import ROUNDING, Array
from transopt.problems.routing.fleet.bounds import FleetBounds
from transopt.problems.routing.fleet.crowded_sets import Workload, crowded_sets, entries_needed
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.skeleton import LinkNetwork
from transopt.problems.routing.fleet.tasks import most_trips
from transopt.problems.routing.statement.plan import RoutingPlan

_MOST_CUTS = 150
_LENIENCE = 1e-6
"""Added to a limit, so that rounding the rows' shares of it cannot cut off a plan that just keeps it."""
_SMALLEST_SHARE = 1e-7
"""Of the limit. A smaller coefficient is rounded in the safe direction, as HiGHS would lose it."""


class CountedDrives(CutModel):
    """Its cost is the total length with `vehicle_cost`. A whole point is no plan, so its claim has only a cost."""

    any_point_will_do = False
    """Whether the question is only if there is one. It then claims a cost of 0, which ends the branching."""

    def __init__(self, bounds: FleetBounds, shape: LinkNetwork) -> None:
        reach, trucks, data = bounds.reach, bounds.trucks, bounds.data
        self._reach, self._shape, self._trucks = reach, shape, trucks
        self.programme = programme = Programme()
        self.links, size = len(shape.u), len(shape.nodes)
        self._service = np.zeros(size) if data.service is None else data.service[shape.nodes].astype(np.float64)
        self._work = self._workload()
        if data.split:
            self._service *= np.maximum(1, np.ceil(_demand_at(reach, shape) * (1 - 2 * ROUNDING) / self._work.capacity))
        self.offset = int(surely(self._service.sum(), size))
        # Between a call and the next, or a depot, some optimum passes no place twice.
        self._most = most = 4.0 * (bounds.tasks.size + most_trips(data, bounds.tasks))

        cost = np.append(shape.forward, shape.backward)
        arcs = np.flatnonzero(np.isfinite(cost + reach.earliest[shape.nodes[np.append(shape.u, shape.v)]]))
        self._tail, self._head = np.append(shape.u, shape.v)[arcs], np.append(shape.v, shape.u)[arcs]
        self._cost, self._link = cost[arcs], arcs % self.links
        # Where a route costs the same both ways round, branching on a direction would only turn routes round.
        self._is_reversible = data.returns and not data.is_directed
        self._drives = programme.columns(len(arcs), upper=most, cost=self._cost, integer=not self._is_reversible)
        if self._is_reversible:
            programme.sums(self._link, self._drives, np.ones(len(arcs)), upper=most)
            programme.sums(self._head, self._drives, np.ones(len(arcs)), upper=most)
        depots = np.searchsorted(shape.nodes, reach.depots)
        at_home = [sum(truck.home in (None, depot) for truck in trucks) for depot in reach.depots]
        self._starts = programme.columns(len(depots), 0, at_home, bounds.vehicle_cost, integer=True)
        programme.rows(1, bounds.fewest, len(trucks), (0, self._starts, 1))
        self._left = reach.least_left[shape.nodes]
        self._last = depots if data.returns else np.flatnonzero(shape.has_task & np.isfinite(self._left))
        self._ends = self._starts
        if not data.returns:
            self._ends = programme.columns(len(self._last), 0, len(trucks), self._left[self._last], integer=True)
        passing = (self._head, self._drives, 1), (self._tail, self._drives, -1)
        programme.rows(size, 0, 0, *passing, (depots, self._starts, 1), (self._last, self._ends, -1))
        if not data.revisit:
            self._forbid_revisits(depots)
        is_required = shape.road >= 0
        row = np.cumsum(is_required)[self._link] - 1
        programme.rows(int(is_required.sum()), 1, np.inf, (row, self._drives, is_required[self._link]))

        never, always = programme.columns(2, (0, 1), (0, 1))
        self._wanted = np.where(shape.has_task, always, never)
        tail, head = np.append(self._tail, np.full(len(depots), size)), np.append(self._head, depots)
        self._links = Links(size + 1, tail, head, np.append(self._drives, self._starts))
        self._seeks_sets = data.capacity is not None or bool(is_required.any())
        branches = self._entering(self._branches(depots))
        row, column = branches.matrix.tocoo().coords
        programme.rows(len(branches.lower), branches.lower, np.inf, (row, column, 1))

    def _forbid_revisits(self, depots: Array) -> None:
        """A stop is entered once. A depot is left only to start, unless vehicles load there."""
        data, programme, nodes = self._reach.data, self.programme, self._shape.nodes
        is_stop, is_barred = data.is_stop[nodes], np.isin(nodes, data.depots) & (not data.reloads)
        is_barred &= data.refills is None or ~data.refills[nodes]
        entering = np.cumsum(is_stop)[self._head] - 1, self._drives, is_stop[self._head]
        programme.rows(int(is_stop.sum()), 0, 1, entering)
        if is_barred.any():
            row = np.cumsum(is_barred) - 1
            leaving = row[self._tail], self._drives, is_barred[self._tail]
            programme.rows(int(is_barred.sum()), 0, 0, leaving, (row[depots], self._starts, -1.0 * is_barred[depots]))

    def limit_routes(self, limit: float, total: float) -> None:
        """No route may be longer than `limit`, which is above 0, nor all together than `total`."""
        programme, size, limit = self.programme, len(self._shape.nodes), limit * (1 + _LENIENCE)
        earliest = self._reach.earliest[self._shape.nodes]
        arrival = earliest[self._tail] + self._cost
        spare = 1 - np.append(arrival + self._left[self._head], (earliest + self._left)[self._last]) / limit
        moves = np.append(self._drives, self._ends)
        programme.upper[moves[spare < 0]] = 0
        wasted, rows = programme.columns(len(moves), upper=self._most), np.arange(len(moves))
        programme.rows(len(moves), 0, np.inf, (rows, moves, np.maximum(spare, _SMALLEST_SHARE)), (rows, wasted, -1))
        detour = np.minimum((arrival - earliest[self._head]) / limit, 1)
        programme.rows(
            size,
            self._service / limit,
            np.inf,
            (np.append(self._tail, self._last), wasted, 1),
            (self._head, wasted[: len(detour)], -1),
            (self._head, self._drives, -detour * (detour > _SMALLEST_SHARE)),
        )
        if total < limit * len(self._trucks) * (1 - 1e-6):
            share = np.minimum(np.append(self._cost, self._left[self._last]) / total, 2)
            programme.rows(
                1, -np.inf, 1 + _LENIENCE - self.offset / total, (0, moves, share * (share > _SMALLEST_SHARE))
            )

    def set_aside(self, fewest: int, vehicle_cost: int) -> None:
        """Move the cost of the vehicles that every plan has to `offset`, where it blurs no dual. Call it last."""
        programme = self.programme
        programme.cost[self._starts] = 0
        further = programme.columns(1, 0, len(self._trucks) - fewest, vehicle_cost, integer=True)
        programme.rows(1, fewest, fewest, (0, self._starts, 1), (0, further, -1))
        self.offset += fewest * vehicle_cost

    def broken_rows(self, x: Array, rng: Any) -> list[Rows]:
        rows = [entering_rows(self._links, x, self._wanted, 1, rng, any_direction=False)]
        if self._seeks_sets:
            ends = np.bincount(self._last, x[self._ends], len(self._wanted))
            drives = np.bincount(self._link, x[self._drives], self.links)
            sets = crowded_sets(self._work, drives, ends, rng)
            sets = sets[np.unique(sets @ rng.random(len(ends)), return_index=True)[1]]
            matrix, lower = self._entering(sets, len(x))
            worst = np.argsort((matrix @ x - lower) / np.sqrt(1 + np.diff(matrix.indptr)), kind="stable")[:_MOST_CUTS]
            rows.append(Rows(matrix[worst], lower[worst]))
        return rows

    def claim(self, x: Array) -> Claim[RoutingPlan]:
        whole = x.round()
        if self._is_reversible:  # only the sum of the two directions is whole
            whole[self._drives] = np.bincount(self._link, x[self._drives]).round()[self._link] / 2
        return Claim(None, 0 if self.any_point_will_do else round(float(self.programme.cost @ whole)) + self.offset)

    def _entering(self, sets: Array, columns: int = 0) -> Rows:
        """For sets without a depot, each a mask by place."""
        shape, work = self._shape, self._work
        is_across, is_touched = sets[:, shape.u] != sets[:, shape.v], sets[:, shape.u] | sets[:, shape.v]
        demand = sets @ work.demand + is_touched @ (work.link_demand * (shape.u != shape.v))
        needs = zip(demand.tolist(), (is_across @ work.is_required).tolist(), strict=True)
        lower = np.array([entries_needed(*need, work.capacity, work.carried) for need in needs], np.float64)
        row, arc = np.nonzero(sets[:, self._head] & ~sets[:, self._tail])
        dimensions = len(sets), columns or len(self.programme.cost)
        matrix = sparse.csr_array((np.ones(len(row)), (row, self._drives[arc])), shape=dimensions)
        return Rows(matrix, np.maximum(lower, (sets & shape.has_task).any(axis=1)))

    def _branches(self, depots: Array) -> Array:
        """The places reached by way of each one, which include all that lies beyond any bridge."""
        size = len(self._shape.nodes)
        graph = sparse.csr_array((np.ones(len(self._tail)), (self._tail, self._head)), shape=(size, size))
        hops, parent, _ = dijkstra(graph, indices=depots, unweighted=True, min_only=True, return_predecessors=True)
        sets = np.eye(size, dtype=np.bool_)
        for place in np.argsort(-hops).tolist():
            if parent[place] >= 0:
                sets[parent[place]] |= sets[place]
        return np.asarray(sets[parent >= 0])

    def _workload(self) -> Workload:
        shape, data, size = self._shape, self._reach.data, len(self._shape.nodes)
        sizes = sorted((float(truck.capacity) for truck in self._trucks), reverse=True)
        link_demand = np.zeros(self.links)
        if data.road_demand is not None:
            link_demand = np.where(shape.road >= 0, data.road_demand[shape.road], 0).astype(np.float64)
        links, loops = np.flatnonzero(shape.u != shape.v), np.flatnonzero(shape.u == shape.v)
        sides = np.append(shape.u[links], shape.v[links])
        order = np.argsort(sides, kind="stable")
        return Workload(
            starts=np.searchsorted(sides[order], np.arange(size + 1)),
            other=np.append(shape.v[links], shape.u[links])[order],
            link=np.tile(links, 2)[order],
            link_demand=link_demand,
            is_required=(shape.road >= 0).astype(np.float64),
            demand=_demand_at(self._reach, shape) + np.bincount(shape.u[loops], link_demand[loops], size),
            is_depot=np.isin(shape.nodes, self._reach.depots),
            capacity=sizes[0],
            carried=np.cumsum([0.0, *([] if data.reloads else sizes)]),
        )


def _demand_at(reach: Reach, shape: LinkNetwork) -> Array:
    demand = reach.data.demand
    return np.zeros(len(shape.nodes)) if demand is None else demand[shape.nodes].astype(np.float64)
