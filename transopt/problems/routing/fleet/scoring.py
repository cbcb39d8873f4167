"""How good a draft's rounds are, in floats: by how much they break the rules, and what they cost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from transopt.core.numeric import ROUNDING, Array
from transopt.graph.ways import WaysAmong
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.tasks import RELOAD, Round, Tasks, limit_of, windows_of
from transopt.problems.routing.statement.data import RoutingData

_FOR_A_HOLE = 1e100
"""The excess for a task that is left out or a way that does not exist. Any other fault is less."""


class Score(NamedTuple):
    excess: float
    """Over the limits, the capacities and the closing times, as shares of them."""
    objective: float
    total: float


def legs_between(table: WaysAmong, tasks: Tasks, before: Array, after: Array) -> Array:
    """From the end of one visit to the start of another. A further part at the same stop gets its service back."""
    start, end = tasks.first[before ^ 1], tasks.first[after]
    is_same_call = (start == end) & (tasks.road[before // 2] < 0) & (tasks.road[after // 2] < 0)
    return np.asarray(np.where(is_same_call, -tasks.cost[after], table.between(start, end)))


class Scorer:
    """`rules` is the problem to search, which may differ from `reach.data` in its fleet."""

    def __init__(self, rules: RoutingData, reach: Reach, table: WaysAmong, tasks: Tasks) -> None:
        self._rules, self._reach, self._table, self._tasks = rules, reach, table, tasks
        self._hours = windows_of(rules, tasks)

    def score(self, rounds: list[Round]) -> Score:
        rules, lost = self._rules, self._tasks.prize[self.left_out(rounds)]
        excess, costs = _FOR_A_HOLE * np.count_nonzero(np.isinf(lost)), [0.0]
        for one in rounds:
            own, length = self.faults_and_length(one)
            excess += own
            costs.append(one.truck.weight * length + rules.vehicle_cost)
        total = sum(costs) + float(lost.sum())
        return Score(float(excess), max(costs) if rules.objective == "longest" else total, total)

    def faults_and_length(self, one: Round) -> tuple[float, float]:
        visits, legs = self._legs(one)
        if (length := float(legs.sum() + self._tasks.cost[visits].sum())) == math.inf:
            return _FOR_A_HOLE * max(1, int(np.isinf(legs).sum())), length
        pairs = [(length, limit_of(self._rules)), (self.load(one), one.truck.capacity)]
        faults = [(used, most) for used, most in pairs if used > most * (1 + ROUNDING / 2)]
        if self._rules.windows is not None:
            faults += [(time, closes) for time, closes in self._times(one.depot, visits, legs) if time > closes]
        return sum((used - most) / (most or 1) for used, most in faults), length

    def left_out(self, rounds: list[Round]) -> Array:
        is_done = np.zeros(self._tasks.size + 1, np.bool_)
        for one in rounds:
            is_done[np.array(one.visits, np.int64) // 2] = True
        return np.flatnonzero(~is_done[:-1])

    def length(self, one: Round) -> float:
        visits, legs = self._legs(one)
        return float(legs.sum() + self._tasks.cost[visits].sum())

    def load(self, one: Round) -> float:
        """The most that is ever on board."""
        steps = np.array(one.visits)
        trip, is_call = np.cumsum(steps == RELOAD), steps != RELOAD
        dropped, taken = self._tasks.demand[steps // 2] * is_call, self._tasks.pickup[steps // 2] * is_call
        loaded = np.bincount(trip, dropped)
        if self._rules.pickup is None:
            return float(loaded.max())
        changes = np.split(taken - dropped, np.flatnonzero(~is_call))
        return max(float(load + np.cumsum(own).max(initial=0)) for load, own in zip(loaded, changes, strict=True))

    def _legs(self, one: Round) -> tuple[Array, Array]:
        """The visits, and the way to each of them and then to the finish."""
        reach, tasks, row, steps = self._reach, self._tasks, self._reach.row[one.depot], np.array(one.visits)
        visits, reloads = steps[steps != RELOAD], np.diff(np.cumsum(steps == RELOAD)[steps != RELOAD]) > 0
        first, last = tasks.first[visits], tasks.first[visits ^ 1]
        legs = legs_between(self._table, tasks, visits[:-1], visits[1:])
        if reloads.any():
            legs = np.where(reloads, reach.by_loading(row, last[:-1], first[1:])[0], legs)
        return visits, np.concatenate(([reach.out[row, first[0]]], legs, [reach.finish[row, last[-1]]]))

    def _times(self, depot: int, visits: Array, legs: Array) -> list[tuple[float, float]]:
        """When each service begins and the route ends, with the latest that it may. Lateness is not carried on."""
        pace, windows = self._rules.lenient_times
        (now, last_call), times, legs = windows[depot].tolist(), [], pace * legs
        hours, costs = self._hours[visits // 2].tolist(), (pace * self._tasks.cost[visits]).tolist()
        for leg, (opens, closes), cost in zip(legs.tolist(), hours, costs, strict=False):
            times.append((now := max(opens, now + leg), closes))
            now = min(now, closes) + cost
        return [*times, (now + legs.item(-1), last_call)]
