"""The model of a fuel tour: an order for the branches of each node, and the tank levels that follow from it.

With no tank every branch changes the level by a constant, so the levels are linear in the order and need no
big-M.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from transopt.contract.formulation import Formulation
from transopt.core.numeric import Number, show
from transopt.modeling.indexing import by_key, labelled
from transopt.problems.fuel.check import check
from transopt.problems.fuel.milp_layout import ARRIVE, LEAVE, RETURN, SET_OUT, Branches, Moment
from transopt.problems.fuel.problem import (
    FuelData,
    FuelPlan,
    FuelTour,
    data_of,
    level_array,
    plan_of_arrays,
    tour_nodes,
)
from transopt.problems.fuel.tours import plan_along

_WIDEST_RANGE = 1e9
_SOLVER_NOISE = 1e-6


class OrderedBranches(Formulation[FuelTour, FuelPlan]):
    """Variables: `starting_fuel`, `level[node, moment]`, and `precedes[a, b]` for children of one node."""

    _per_pair = 8

    def __init__(self, problem: FuelTour) -> None:
        super().__init__(problem)
        self.fills_its_units = not self.data.is_whole  # whole amounts leave no rounding

    @property
    def data(self) -> FuelData:
        return data_of(self.problem)

    @cached_property
    def branches(self) -> Branches:
        return Branches(self.data)

    @cached_property
    def magnitude(self) -> Number:
        data = self.data
        return min(data.total_burn or data.stock.max().item() or 1, data.tank or math.inf)

    def size(self) -> int:
        network = self.data.network
        ways = np.bincount(np.append(network.u, network.v), minlength=network.node_count).astype(np.float64) - 1
        ways[self.data.depot_node] += 1
        return int((14 + ways * (ways - 1) * (self._per_pair + (ways - 2) / 2)).sum())

    def doubt(self) -> str:
        data = self.data
        burns = data.burn(data.network.length)
        if not burns.any():
            return ""
        largest = min(max(data.total_burn, data.stock.max().item()), data.tank or math.inf)
        finest = burns[burns > 0].min().item()
        if data.is_whole:
            finest = math.gcd(int(np.gcd.reduce(np.append(burns, data.stock))), int(data.tank or 0))
        if largest < _WIDEST_RANGE * finest:
            return ""
        return f"HiGHS's tolerances cannot resolve amounts of {show(finest)} beside amounts of {show(largest)}."

    def units(self, block: Any) -> list[tuple[Any, float]]:
        return [(variable, self.magnitude) for variable in (block.starting_fuel, block.level, block.in_hand)]

    def amounts(self, component: Any) -> Iterable[Number]:
        return np.append(self.data.burn(self.data.network.length), self.data.stock)

    def build(self, block: Any) -> None:
        tree, labels = self.branches, self.branches.labels
        block.starting_fuel = pyo.Var(bounds=(0, self.data.tank))
        block.level = pyo.Var(self._named(tree.moments), bounds=(0, self.data.tank))
        block.precedes = pyo.Var(labelled([(labels[a], labels[b]) for a, b in tree.pairs]), domain=pyo.Binary)
        level, precedes = self._variables(block)

        block.one_order = pyo.ConstraintList()
        for siblings in tree.children:
            for a, b in combinations(siblings, 2):
                block.one_order.add(precedes[a, b] + precedes[b, a] == 1)
            for a, b, c in combinations(siblings, 3):
                block.one_order.add((1, precedes[a, b] + precedes[b, c] + precedes[c, a], 2))
        self._add_turns(block)
        block.required_order = pyo.ConstraintList()
        for early, late in self.data.pairs.tolist():
            a, b = tree.parting(early, late)
            if a != b:
                block.required_order.add(precedes[a, b] == 1)
            elif a == late:  # it lies on the way to `early`, so no tour will do
                block.required_order.add(block.starting_fuel <= -self.magnitude)

        block.driving = pyo.ConstraintList()
        block.driving.add(level[tree.depot, ARRIVE] == block.starting_fuel)
        for node in tree.nodes[1:]:
            block.driving.add(level[node, ARRIVE] == level[node, SET_OUT] - tree.burn[node])
            block.driving.add(level[node, RETURN] == level[node, LEAVE] - tree.burn[node])
        block.balance = pyo.ConstraintList()
        self._add_balances(block)
        block.cost = pyo.Expression(expr=1 * block.starting_fuel)

    def _add_turns(self, block: Any) -> None:
        """Rows that every tour satisfies anyway, but without which HiGHS has no bound at a busy junction.

        Its branches take turns, and the most that can be in hand at a turn covers the least that the branch needs.
        """
        tree, (level, _) = self.branches, self._variables(block)
        block.has_turn = pyo.Var(range(len(tree.turns)), bounds=(0, 1))
        block.in_hand = pyo.Var(range(len(tree.slots)))
        block.one_turn_each, block.enough_in_hand = pyo.ConstraintList(), pyo.ConstraintList()
        has_turn, in_hand = by_key(block.has_turn, tree.turns), by_key(block.in_hand, tree.slots)
        for node in tree.junctions:
            siblings = tree.children[node]
            turns = range(len(siblings))
            for child in siblings:
                block.one_turn_each.add(pyo.quicksum(has_turn[child, turn] for turn in turns) == 1)
            at_most = level[node, ARRIVE] + min(tree.stock[node], tree.spent[node])
            for turn in turns:
                block.one_turn_each.add(pyo.quicksum(has_turn[child, turn] for child in siblings) == 1)
                needed = pyo.quicksum(max(tree.burn[a], -tree.profit[a]) * has_turn[a, turn] for a in siblings)
                block.enough_in_hand.add(in_hand[node, turn] == at_most)
                block.enough_in_hand.add(in_hand[node, turn] >= needed)
                at_most = in_hand[node, turn] + pyo.quicksum(self._most_gained(a) * has_turn[a, turn] for a in siblings)

    def _most_gained(self, child: int) -> Number:
        """More than the junction's branches burn would be of no use there."""
        tree = self.branches
        return min(tree.profit[child], tree.spent[tree.parent[child]], self.data.tank or math.inf)

    def _add_balances(self, block: Any) -> None:
        tree, (level, precedes) = self.branches, self._variables(block)
        for node, siblings in enumerate(tree.children):
            filled = level[node, ARRIVE] + tree.stock[node]
            block.balance.add(level[node, LEAVE] == filled + math.fsum(tree.profit[child] for child in siblings))
            for child in siblings:
                so_far = pyo.quicksum(tree.profit[a] * precedes[a, child] for a in siblings if a != child)
                block.balance.add(level[child, SET_OUT] == filled + so_far)

    def encode(self, block: Any, plan: FuelPlan) -> Iterator[tuple[Any, Number]]:
        tree, (level, precedes) = self.branches, self._variables(block)
        tour = tour_nodes(plan, self.data.network).tolist()
        held = self._held(tour, plan)
        turn = {node: step for step, node in enumerate(tour)}
        yield block.starting_fuel, held[tree.depot, ARRIVE]
        yield from ((level[moment], value) for moment, value in held.items())
        yield from ((precedes[a, b], 1) for a, b in tree.pairs if turn[a] < turn[b])
        has_turn, in_hand = by_key(block.has_turn, tree.turns), by_key(block.in_hand, tree.slots)
        for node in tree.junctions:
            at_most = held[node, ARRIVE] + min(tree.stock[node], tree.spent[node])
            for number, child in enumerate(sorted(tree.children[node], key=turn.__getitem__)):
                yield from ((has_turn[child, number], 1), (in_hand[node, number], at_most))
                at_most += self._most_gained(child)

    def _held(self, tour: list[int], plan: FuelPlan) -> dict[Moment, Number]:
        tree = self.branches
        if self.data.tank is None:  # this model takes all fuel at once, even if the plan does not
            plan = plan_along(self.data, np.array(tour), plan.starting_fuel)
        assert plan.starting_fuel is not None
        held = dict(zip(tree.departures(tour), level_array(plan).tolist(), strict=True))  # type: ignore[union-attr]
        held[tree.depot, ARRIVE] = plan.starting_fuel
        for node in tree.nodes[1:]:
            held[node, ARRIVE] = max(0, held[node, SET_OUT] - tree.burn[node])
            held[node, RETURN] = max(0, held[node, LEAVE] - tree.burn[node])
        return held

    def decode(self, block: Any) -> FuelPlan:
        """The block's own amounts, which a planner's constraints may have shaped, less the solver's noise."""
        data, (level, _) = self.data, self._variables(block)
        tour = self._tour(block)
        nodes, noise = np.array(tour, np.int32), _SOLVER_NOISE * self.magnitude
        start = self._tidy(block.starting_fuel.value)
        best = plan_along(data, nodes)
        assert best.starting_fuel is not None
        if -noise <= start - best.starting_fuel <= 1e-3 * noise:
            start = best.starting_fuel
        if data.tank is not None:
            levels = np.array([self._tidy(level[moment].value) for moment in self.branches.departures(tour)])
            own = plan_of_arrays(data.network, nodes, start, levels)
            if check(data, own).valid:
                return own
        return plan_along(data, nodes, start)

    def _tidy(self, value: float) -> Number:
        is_whole = self.data.is_whole and abs(value - round(value)) <= 1e-9 * self.magnitude
        return max(0, round(value)) if is_whole else max(0.0, float(value))

    def _tour(self, block: Any) -> list[int]:
        tree, (_, precedes) = self.branches, self._variables(block)
        ahead = dict.fromkeys(tree.nodes, 0)
        for (_, late), variable in precedes.items():
            ahead[late] += round(variable.value)
        waiting = [sorted(siblings, key=ahead.__getitem__, reverse=True) for siblings in tree.children]
        tour = [tree.depot]
        for _ in range(2 * len(tree.nodes) - 2):
            here = tour[-1]
            tour.append(waiting[here].pop() if waiting[here] else tree.parent[here])
        return tour

    def _named(self, moments: list[Moment]) -> Any:
        return labelled([(self.branches.labels[node], moment) for node, moment in moments])

    def _variables(self, block: Any) -> tuple[dict[Moment, Any], dict[tuple[int, int], Any]]:
        """`level` and `precedes` by node number."""
        return by_key(block.level, self.branches.moments), by_key(block.precedes, self.branches.pairs)
