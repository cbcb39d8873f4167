"""A fleet's problem in whole numbers, the bounds that take little time, and what a total says of the objective."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import numpy as np

from transopt.core.grid import EXACT_IN_FLOATS, Grid, surely
from transopt.core.numeric import EPSILON, ROUNDING, Array, Number, whole
from transopt.core.small_costs import widest_gap_in
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.tasks import Tasks, Truck, limit_of, total_demand, with_costs_of
from transopt.problems.routing.shared.costs import WholeCosts, guessed_cap
from transopt.problems.routing.statement.data import RoutingData, with_forest_of
from transopt.problems.routing.statement.traits import LOADS, PER_VEHICLE, POOLED, Trait, has_only, with_only

_MOST_PASSES = 512
"""The bounds that subtract take no larger fleet."""
_HUGE, _PAST_FLOATS = 1e9, 1e200
_LENIENT = 1 / (1 - Fraction(1.001 * ROUNDING))
"""The checker lets a length in floats pass a limit by its rounding."""
_WITHOUT_ORDER = (POOLED | PER_VEHICLE | LOADS | {Trait.VISIT_ONCE}) - {Trait.PRIZES}
_LAST_DIGITS = Fraction(1, 10**12)


def loosened(data: RoutingData) -> RoutingData:
    """Without what only the bound from routes knows of. Every plan is one for this too, at no more cost."""
    if has_only(data, _WITHOUT_ORDER):
        return data
    traits = _WITHOUT_ORDER - (set() if data.refills is None else LOADS)
    # Where fewer loads are left, so are the reasons to pass a depot.
    traits -= set() if data.refills is None and data.prizes is None else {Trait.VISIT_ONCE}
    if data.pickup is not None and data.pickup.sum(dtype=np.float64) > total_demand(data):
        data = replace(data, demand=data.pickup, road_demand=None)  # a trip has room for these too
    return with_only(data, traits)


class FleetOnGrid:
    """`reach` and `tasks` are in units, so small that floats add them exactly. Objectives are the planner's own."""

    def __init__(self, reach: Reach, tasks: Tasks, trucks: list[Truck], known: Number | None = None) -> None:
        self.stated = stated = reach.data
        self._hardest = float(reach.alone(tasks).min(axis=0).max())
        self.trucks, self._weights = trucks, [Fraction(truck.weight) for truck in trucks]
        room = EXACT_IN_FLOATS / (8 * (min(len(trucks), _MOST_PASSES) + 1))
        # A huge cost for each vehicle must not set the grid on which lengths meet their limit.
        self._is_apart = _HUGE * self._hardest < stated.vehicle_cost < _PAST_FLOATS * self._hardest
        costs = self._whole_costs(known, room)
        if not self._is_apart and self._vehicle_cost_blurs(costs.grid):
            self._is_apart = True
            costs = self._whole_costs(known, room)
        self.grid, self.data = costs.grid, costs.data
        is_same = self.grid.is_whole and self.grid.unit == 1 and self.grid.cap is None
        self.reach, self.tasks = (reach, tasks) if is_same else (Reach(self.data), with_costs_of(self.data, tasks))
        numbers = (stated.vehicle_cost, *(truck.weight for truck in trucks))
        self.is_whole = self.grid.is_whole and all(isinstance(number, int) for number in numbers)
        self._limit: Fraction | float = math.inf
        if (limit := stated.max_route_length) is not None:
            is_exact = isinstance(whole(limit), int) and (
                self.grid.is_whole or (stated.has_whole_lengths and limit < 2**52)
            )
            self._limit = Fraction(limit) / self.grid.unit * (1 if is_exact else _LENIENT)
            if self.grid.is_exact and (self.grid.cap is None or self._limit < self.grid.cap):
                self._limit = Fraction(math.floor(self._limit))

    def _whole_costs(self, known: Number | None, room: float) -> WholeCosts:
        on_grid = with_forest_of(self.stated, vehicle_cost=0) if self._is_apart else self.stated
        on_grid = on_grid if on_grid.prizes is None else with_forest_of(on_grid, prizes=None, is_optional=None)
        return WholeCosts(on_grid, _cap(on_grid, self.trucks, known), room, keeps_whole=False)

    def _vehicle_cost_blurs(self, grid: Grid) -> bool:
        """Whether it made the unit so coarse that rounding may take more from a plan than a proof can leave open."""
        stated, fleet = self.stated, len(self.trucks)
        if grid.is_exact or grid.is_whole or not self._hardest < stated.vehicle_cost < _PAST_FLOATS * self._hardest:
            return False
        lost = 2 * fleet * stated.network.road_count * grid.unit
        return lost > widest_gap_in(stated.cost_parts, fleet * (stated.vehicle_cost + self._hardest))

    def lengths_allowed(self, level: float) -> Array:
        """In units by vehicle, if no weighted route may be longer than `level`."""
        top = math.inf if level == math.inf else Fraction(level) / self.grid.unit
        most = {weight: min(top / weight, self._limit) for weight in set(self._weights)}
        allowed = {
            weight: math.inf if length > 2**200 else float(math.floor(length)) for weight, length in most.items()
        }
        return np.array([allowed[weight] for weight in self._weights])


class FleetBounds(FleetOnGrid):
    """For a problem that is `loosened`."""

    def __init__(self, reach: Reach, tasks: Tasks, trucks: list[Truck], known: Number | None = None) -> None:
        super().__init__(reach, tasks, trucks, known)
        stated, self._capacity = self.stated, max(truck.capacity for truck in trucks)
        apart = Fraction(stated.vehicle_cost if self._is_apart and stated.weights is None else 0) // self.grid.unit
        self.vehicle_cost = int(self.data.vehicle_cost) + apart
        """What the bounds on the total count for each vehicle. With weights it is added afterwards."""
        self.fewest = 1
        if stated.capacity is not None and not stated.reloads:
            carried = accumulate(sorted((truck.capacity for truck in trucks), reverse=True))
            demand = total_demand(stated) * (1 - 2 * ROUNDING)
            self.fewest = min(len(trucks), 1 + sum(room < demand for room in carried))

    def units(self, total: Number) -> int:
        """A total in the planner's numbers, rounded down unless only a float's last digits keep it from being whole."""
        units = Fraction(total) / self.grid.unit
        is_near = self.grid.is_exact and isinstance(total, float) and math.ceil(units) - units < _LAST_DIGITS * units
        return round(units) if is_near else math.floor(units)

    def past(self, level: float) -> Number:
        """The least longest route that `lengths_allowed` rules out."""
        top = Fraction(level) / self.grid.unit
        return self._objective(min(weight * (top // weight + 1) for weight in set(self._weights)))

    def least_total(self, pooled: Number) -> int:
        """In units, from a bound in the planner's numbers that knows of neither loads nor service."""
        data, reach, tasks = self.data, self.reach, self.tasks
        calls = np.maximum(1, self._loads(tasks.demand))
        service = int(surely(tasks.cost[::2][tasks.road < 0] @ calls[tasks.road < 0], tasks.size))
        if data.capacity is None:
            return self.units(pooled) + service
        # A trip is at least as long as the route for any one of its tasks, and so as their mean by amount.
        alone = reach.alone(tasks._replace(cost=tasks.cost * np.repeat(tasks.road >= 0, 2))).min(axis=0)
        if data.reloads and not data.returns:
            alone = np.minimum(reach.earliest[tasks.first[::2]], reach.earliest[tasks.first[1::2]])
        radial = math.ceil(float(alone @ (tasks.demand / self._capacity)) * (1 - 2 * ROUNDING))
        return max(self.units(pooled) + self._extra_crossings(), radial + self.fewest * self.vehicle_cost) + service

    def least_driving(self, total: int) -> Number:
        """Such a total without the vehicles' costs."""
        charged = Fraction(self.stated.vehicle_cost if self.stated.weights is None else 0) / self.grid.unit
        noise = 0 if self.is_whole or not charged else 2 * _LAST_DIGITS * total
        return self.grid.value(total - noise - charged * len(self.trucks))

    def farthest(self) -> Number:
        """The route for the hardest single task, on the cheapest vehicle. A grid for all roads may be too coarse."""
        on_grid, additions = int(self.reach.alone(self.tasks).min(axis=0).max()), 2 * self.data.network.node_count
        own = surely(self._hardest, additions) if self.grid.is_whole else self._hardest * (1 - additions * EPSILON)
        return self._objective(self._weights[0] * max(Fraction(on_grid), Fraction(float(own)) / self.grid.unit))

    def objective_from(self, total: int) -> Number:
        """`total` is a bound in units on all routes' lengths, with `vehicle_cost` for each."""
        stated, grid, weights = self.stated, self.grid, self._weights
        if stated.objective == "longest":
            share = total / sum((1 / weight for weight in weights), Fraction(0))
            whole = min(weight * math.ceil(share / weight) for weight in set(weights))
            is_on_grid = grid.is_exact and (grid.cap is None or whole <= weights[0] * grid.cap)
            return self._objective(whole if is_on_grid else share)
        if stated.weights is None:
            return self._objective(Fraction(total))
        cost, left, used = Fraction(0), Fraction(total), 0
        for weight in weights:  # the cheapest vehicles drive all that they may
            if left > 0 or not used:
                share = Fraction(min(left, self._limit))
                cost, left, used = cost + weight * share, left - share, used + 1
        return self._objective(cost + Fraction(stated.vehicle_cost) / grid.unit * max(used, self.fewest))

    def _objective(self, units: Fraction) -> Number:
        return self.grid.value(units) if self.is_whole else float(units * self.grid.unit)

    def _loads(self, demand: Array) -> Array:
        return np.asarray(np.ceil(demand / self._capacity * (1 - 2 * ROUNDING)))

    def _extra_crossings(self) -> int:
        """A road into a dead end is driven for each truckload beyond it, and more often than any pooled plan needs."""
        data, forest = self.data, self.data.forest
        roads = forest.road[forest.core :]
        demand = np.zeros(len(forest.node)) if data.demand is None else data.demand[forest.node].astype(np.float64)
        if data.road_demand is not None:
            demand[forest.core :] += data.road_demand[roads]
        loads = self._loads(forest.sums_below(demand)[forest.core :])
        extra = np.maximum(0, loads - (1 if data.returns else len(self.trucks)))
        return int(surely(extra @ (data.forward[roads] + data.backward[roads]), len(roads)))


def _cap(data: RoutingData, trucks: list[Truck], known: Number | None) -> Number | None:
    """No route of a better plan has a road that is dearer than the known plan, or longer than the limit."""
    cap = guessed_cap(data) if known is None else 2 * known / trucks[0].weight
    cap = min(cap or math.inf, 2 * limit_of(data) or math.inf)
    return None if cap == math.inf else max(cap, 2 * data.vehicle_cost)
