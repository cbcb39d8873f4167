"""Raise the bound from routes to the best plan: by longer memories, cuts, a list of routes, and branching."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from itertools import count

import numpy as np

from transopt.contract.incumbent import Incumbent
from transopt.core.budget import Budget, OutOfTime
from transopt.core.tuning import tuning
from transopt.problems.routing.fleet.routes import separation
from transopt.problems.routing.fleet.routes.generation import Node, Settled, generate
from transopt.problems.routing.fleet.routes.graph import RouteGraph
from transopt.problems.routing.fleet.routes.listing import listed
from transopt.problems.routing.fleet.routes.master import Master, Mix, Row, Triple
from transopt.problems.routing.fleet.routes.pool import Pool
from transopt.problems.routing.fleet.routes.pricing import MOST_TRIPLES, Pricer, TooHard
from transopt.problems.routing.fleet.routes.ticks import TOP
from transopt.problems.routing.fleet.tasks import Round, Tasks

_MOST_TRIPLES_IN_A_POOL = 250
_MANY_LABELS = 30_000
"""For each kind of vehicle. With more, longer memories and triples cost more time than branching does."""
_STALL = 0.03
"""Of the gap. After a few rounds of cuts that close less, it is time to branch."""
_CANDIDATES = 6
_NARROW_GAP, _FEW_LABELS = 0.012, 6_000
"""With a wider gap and more labels, closing arcs takes long and does little."""


class RouteProof:
    """Bounds go to `best`, and the rounds of any plan that it meets to `offer`. `rounds` are a good plan's, or none."""

    def __init__(
        self,
        graph: RouteGraph,
        tasks: Tasks,
        rounds: list[Round],
        best: Incumbent,
        offer: Callable[[list[Round]], None],
        seed: int,
    ) -> None:
        self._graph, self._tasks, self._best, self._offer = graph, tasks, best, offer
        self._rng, self._tickets = np.random.default_rng(seed), count()
        self._master, self._pricer = Master(graph), Pricer(graph)
        self._pool: Pool | None = None
        self._fleet = separation.fleet_rows(graph)
        self._master.add_rows(self._fleet)
        self._branch_rows: set[int] = set()
        self._root = Node(0, (), np.ones(len(graph.cost), np.bool_))
        self._open = [(0, 0, self._root)]
        self._unresolved = math.inf
        """The least bound of the nodes that could be neither pruned nor divided."""
        self._narrowed_at = self._branched_at = math.inf
        """The gaps at the root when that was last done."""
        self._master.add_routes([route for route in graph.routes_of(rounds) if self._pricer.allows(route)])

    def run(self, budget: Budget) -> None:
        """Until it is proved, proves too hard, or the time is up. A further call goes on from there."""
        try:
            with suppress(OutOfTime):
                while self._open and not (self._best.claim.settled or self._master.is_closed):
                    self._take_a_node(budget)
        except TooHard:
            self.close()
        self._prove()

    def close(self) -> None:
        self._master.close()

    def _target(self) -> int:
        cost, tolerance = self._best.claim.objective, self._best.claim.tolerance
        return TOP if cost is None else min(TOP, self._graph.ticks.target(cost, self._graph.beyond, tolerance))

    def _prove(self) -> None:
        least = min([self._unresolved, *(node.bound for *_, node in self._open[:3])])
        if self._best.claim.objective is None and least >= TOP:
            self._best.prove_infeasible()
        else:
            self._best.prove(self._graph.ticks.value(int(min(least, self._target())), self._graph.beyond))

    def _take_a_node(self, budget: Budget) -> None:
        """It stays first among the open ones until it is dealt with."""
        if self._pool is None and self._target() - self._root.bound < 0.5 * self._branched_at < math.inf:
            self._open, self._branched_at = [(0, 0, self._root)], math.inf  # with a better plan, listing may work
        node = self._open[0][2]
        self._enter(node)
        mix = self._tightened(node, budget)
        children = [] if mix is None else self._divided(node, mix, budget)
        if mix is not None and not children:
            self._unresolved = min(self._unresolved, node.bound)
        heapq.heappop(self._open)
        for child in children:
            heapq.heappush(self._open, (child.bound, -next(self._tickets) - 1, child))
        if node is self._root:
            self._branched_at = self._target() - node.bound
        self._prove()

    def _enter(self, node: Node) -> None:
        master, wanted = self._master, set(map(id, node.branches))
        for at, row in enumerate(master.rows):
            if id(row) in self._branch_rows:
                master.switch(at, id(row) in wanted)
        present = set(map(id, master.rows))
        if lacking := [row for row in node.branches if id(row) not in present]:
            self._branch_rows.update(map(id, lacking))
            master.add_rows(lacking)

    def _tightened(self, node: Node, budget: Budget) -> Mix | None:
        """The node's last mix, or `None` if it holds no better plan."""
        graph, master, values = self._graph, self._master, list[float]()
        patience = 3 if node is self._root else 1
        while settled := generate(graph, master, self._pool or self._pricer, node, self._target, budget):
            self._prove()
            mix, gap = settled.mix, self._target() - settled.mix.value
            if (routes := separation.whole_routes(graph, mix)) is not None:
                self._offer(graph.rounds_of(routes))
            if node.bound >= self._target():
                break
            self._drop_slack_rows(node)
            has_pool, values = self._pool is not None, [*values, mix.value]
            self._narrow(node, settled, budget)
            if has_pool != (self._pool is not None):
                values = []
                continue
            is_stalled = len(values) > patience and values[-1] - values[-1 - patience] < patience * _STALL * gap
            is_stalled |= node is not self._root and len(values) > 2
            must_learn = not separation.branchings(graph, mix, 1)
            may_learn = self._pool is None and (must_learn or self._pricer.label_count < _MANY_LABELS)
            has_learnt = may_learn and self._pricer.learn(mix.routes)
            if has_learnt:
                master.keep_routes(np.array([self._pricer.allows(route) for route in master.routes], np.bool_))
            if is_stalled and not (has_learnt and must_learn):
                return mix
            if not self._cut_off(mix) and not has_learnt:
                return mix
        return None

    def _cut_off(self, mix: Mix) -> bool:
        graph, master, has_pool = self._graph, self._master, self._pool is not None
        if sets := separation.capacity_rows(graph, self._tasks, mix, self._rng):
            master.add_rows(sets)
        room = (_MOST_TRIPLES_IN_A_POOL if has_pool else MOST_TRIPLES) - sum(
            isinstance(row, Triple) for row in master.rows
        )
        if len(sets) > 5 or not (has_pool or self._pricer.label_count < _MANY_LABELS):
            return bool(sets)
        if triples := separation.broken_triples(
            graph, mix, min(room, tuning().triples_a_round), remembers_all=has_pool
        ):
            master.add_rows(triples)
        return bool(sets or triples)

    def _drop_slack_rows(self, node: Node) -> None:
        master, needed = self._master, set(map(id, (*self._fleet, *node.branches)))
        master.keep_rows(~master.are_idle() | np.array([id(row) in needed for row in master.rows]))
        self._branch_rows &= set(map(id, master.rows))

    def _narrow(self, node: Node, settled: Settled, budget: Budget) -> None:
        """Close what only a plan that is no better could use. At the root, try to list all that is left."""
        graph, master, pricer, gap = self._graph, self._master, self._pricer, self._target() - settled.bound
        if self._pool is not None:
            node.is_open = self._pool.narrowed(settled.prices, node.is_open, gap)
            return
        is_wide = gap > _NARROW_GAP * self._target()
        if node is not self._root or gap > min(0.7 * self._narrowed_at, tuning().gap_worth_narrowing * self._target()):
            return
        if is_wide and pricer.label_count > _FEW_LABELS:
            return
        self._narrowed_at, is_open = gap, np.zeros_like(node.is_open)
        tables: list[np.ndarray] | None = []
        try:
            for kind in range(len(graph.kinds)):
                ends = pricer.whole_ends(kind, settled.prices, node.is_open, gap, budget)
                is_open[in_use := pricer.arcs_in_use(ends, gap, budget)] = True
                if tables is not None and len(in_use):
                    most = tuning().beginnings_listed // (1 + 5 * is_wide) - 3 * sum(map(len, tables))
                    table = listed(graph, ends, gap, most, budget) if most > 0 else None
                    tables = None if table is None else [*tables, table]
        except TooHard:
            return
        is_kept = [bool(is_open[list(route)].all()) for route in master.routes]
        node.is_open = is_open
        if tables is not None:
            self._pool = Pool(graph, tables)
            node.is_open = np.ones(self._pool.size, np.bool_)
            is_kept = [stays and graph.is_sound(route) for stays, route in zip(is_kept, master.routes, strict=True)]
        master.keep_routes(np.array(is_kept, np.bool_))

    def _divided(self, node: Node, mix: Mix, budget: Budget) -> list[Node]:
        """By the pair of rows that raises the LP's value most without new routes."""
        master, pairs = self._master, separation.branchings(self._graph, mix, _CANDIDATES)
        if not pairs:
            return []
        first, scores, most = len(master.rows), [], self._target() - mix.value
        rows: list[Row] = [row for pair in pairs for row in pair]
        master.add_rows(rows, is_on=False)
        self._branch_rows.update(map(id, rows))
        for at in range(first, len(master.rows)):
            master.switch(at, True)
            scores.append(min(max(master.estimate(budget) - mix.value, 1e-3 * most), most))
            master.switch(at, False)
        chosen = pairs[int(np.reshape(scores, (-1, 2)).prod(axis=1).argmax())]
        return [Node(node.bound, (*node.branches, row), node.is_open) for row in chosen]
