"""The model of a loop: a unit of flow through the stretches of track that the vehicle has covered.

It assumes only that a stop is served when it is first reached.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from operator import mul
from typing import Any, NamedTuple

import pyomo.environ as pyo

from transopt.contract.formulation import Formulation, Limits
from transopt.core.errors import InputError
from transopt.core.numeric import Number
from transopt.problems.loop.milp_orders import late_service
from transopt.problems.loop.problem import LoopPath, LoopPlan


class Move(NamedTuple):
    """Having served `served` stops from `rear` forwards, drive from one end of them to a neighbouring stop."""

    rear: int
    served: int
    origin: int
    target: int


class GrowingStretch(Formulation[LoopPath, LoopPlan]):
    """Variables: `first[stop]`, `arrival[stop]`, `turn[stop]` and `moves`. The expression `length` is the drive."""

    max_size = 1_500_000

    @property
    def stops(self) -> int:
        return len(self.problem.gaps)

    @cached_property
    def moves(self) -> list[Move]:
        stops, start = self.stops, self.problem.start
        return [
            Move(rear, served, origin, target)
            for served in range(1, stops)
            for rear in (range(stops) if start is None else [(start - back) % stops for back in range(served)])
            for origin in sorted({rear, (rear + served - 1) % stops})
            for target in sorted({(rear - 1) % stops, (rear + served) % stops})
        ]

    @cached_property
    def lengths(self) -> list[Number]:
        """Of the moves, each the shorter way round."""
        stops, ahead = self.stops, _running_sums(self.problem.gaps.tolist())
        return [min(ahead[a][(b - a) % stops], ahead[b][(a - b) % stops]) for _, _, a, b in self.moves]

    def size(self) -> int:
        return (28 if self.problem.start is None else 14) * self.stops**2

    def units(self, block: Any) -> list[tuple[Any, float]]:
        return [(block.arrival, max(self.lengths, default=0))]

    def amounts(self, component: Any) -> Iterable[Number]:
        return self.problem.gaps

    def build(self, block: Any) -> None:
        problem, stops = self.problem, range(self.stops)
        block.first = pyo.Var(stops, domain=pyo.Binary)
        block.moves = pyo.Var(pyo.Set(initialize=list(map(tuple, self.moves)), dimen=4), bounds=(0, 1))
        block.goes_back = pyo.Var(range(1, self.stops), domain=pyo.Binary)
        block.arrival = pyo.Var(stops, domain=pyo.NonNegativeReals)
        block.turn = pyo.Var(stops, bounds=(0, self.stops - 1))
        moves = list(block.moves.values())

        block.one_start = pyo.Constraint(expr=pyo.quicksum(block.first.values()) == 1)
        if problem.start is not None:
            block.given_start = pyo.Constraint(expr=block.first[problem.start] == 1)
        entering, leaving = defaultdict(list), defaultdict(list)
        for stop in stops:
            entering[stop, 1, stop].append(block.first[stop])
        for move, variable in zip(self.moves, moves, strict=True):
            leaving[move[:3]].append(variable)
            entering[self._rear_after(move), move.served + 1, move.target].append(variable)
        block.flow = pyo.ConstraintList()
        for state, onward in leaving.items():
            block.flow.add(pyo.quicksum(entering[state]) == pyo.quicksum(onward))

        # With the first stop, these choices fix the whole path. HiGHS is far quicker than with whole moves.
        block.direction = pyo.ConstraintList()
        backwards = defaultdict(list)
        for move, variable in zip(self.moves, moves, strict=True):
            if self._rear_after(move) != move.rear:
                backwards[move.served].append(variable)
        for served, goes_back in block.goes_back.items():
            block.direction.add(goes_back == pyo.quicksum(backwards[served]))

        block.arrival_is_distance_so_far = pyo.ConstraintList()
        self._add_totals(block.arrival_is_distance_so_far, block.arrival, self.lengths, moves)
        block.turn_is_moves_so_far = pyo.ConstraintList()
        self._add_totals(block.turn_is_moves_so_far, block.turn, [1] * len(moves), moves)

        block.length = pyo.Expression(expr=pyo.quicksum(map(mul, self.lengths, moves)))
        if problem.weights is None:
            block.cost = pyo.Expression(expr=1 * block.length)
            return
        ahead = _running_sums(problem.weights.tolist())
        waiting = [ahead[(rear + served) % self.stops][self.stops - served] for rear, served, _, _ in self.moves]
        block.cost = pyo.Expression(expr=pyo.quicksum(map(mul, map(mul, waiting, self.lengths), moves)))

    def _add_totals(self, rows: Any, total: Any, sizes: list[Number], moves: list[Any]) -> None:
        """`total[stop]` adds up the moves that are made while the stop still waits.

        Each is written as the change from the stop before, which keeps the rows short.
        """
        stops = self.stops
        terms: list[list[Any]] = [[] for _ in range(stops)]
        for (rear, served, _, _), size, variable in zip(self.moves, sizes, moves, strict=True):
            if size:
                if -rear % stops >= served:
                    terms[0].append(size * variable)
                if rear:
                    terms[rear].append(-size * variable)
                if next_ahead := (rear + served) % stops:
                    terms[next_ahead].append(size * variable)
        for stop, change in enumerate(terms):
            rows.add(total[stop] == (total[stop - 1] if stop else 0) + pyo.quicksum(change))

    def _rear_after(self, move: Move) -> int:
        return move.target if move.target == (move.rear - 1) % self.stops else move.rear

    def limits(self, block: Any, spare: Any) -> Limits:
        return late_service(self.problem, block, spare)

    def encode(self, block: Any, plan: LoopPlan) -> Iterator[tuple[Any, Number]]:
        length_of = dict(zip(self.moves, self.lengths, strict=True))
        rear, driven = plan.order[0], 0.0
        yield block.first[rear], 1
        for served, (origin, target) in enumerate(pairwise(plan.order), 1):
            move = Move(rear, served, origin, target)
            if move not in length_of:
                raise InputError(
                    f"The plan passes a stop on its way from {origin} to {target}, and serves it later. "
                    "The model serves each stop when it is first reached, so list them in that order."
                )
            yield block.goes_back[served], int(self._rear_after(move) != rear)
            rear, driven = self._rear_after(move), driven + length_of[move]
            yield from ((block.moves[tuple(move)], 1), (block.arrival[target], driven), (block.turn[target], served))

    def decode(self, block: Any) -> LoopPlan:
        first = [stop for stop, variable in block.first.items() if round(variable.value)]
        made = [move for move, variable in zip(self.moves, block.moves.values(), strict=True) if round(variable.value)]
        return LoopPlan(first + [move.target for move in made])


def _running_sums(values: list[Number]) -> list[list[Number]]:
    """Item `[i][k]` is the sum of the `k` values from the `i`-th on, round the loop."""
    return [[0, *accumulate(values[at:] + values[:at])] for at in range(len(values))]
