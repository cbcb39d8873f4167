"""Turn a draft into a plan, and cost it in the planner's own numbers."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from transopt.contract.family import Claim
from transopt.core.numeric import Array, Number, is_less, whole
from transopt.problems.routing.fleet.reach import Reach, Way
from transopt.problems.routing.fleet.tasks import RELOAD, Draft, Round, Tasks, needs_a_call
from transopt.problems.routing.shared.walks import cost_of, require_few_steps
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan, StepServed, plan_of_nodes


def claim_of_draft(reach: Reach, draft: Draft, way: Way) -> Claim[RoutingPlan]:
    """Nothing if a route is too long, too full or late. Every task that is not optional must be in some round."""
    data, rounds = reach.data, sorted(draft.rounds, key=lambda one: one.truck.number)
    walks, starts = [], [0]
    for one in rounds:
        walks.append(_Walk(reach, draft.tasks, one, way))
        starts.append(starts[-1] + len(walks[-1].nodes))
        require_few_steps(starts[-1])
    nodes = np.concatenate([np.empty(0, np.int32), *(walk.nodes for walk in walks)]).astype(np.int32)
    roads = reach.arcs.roads_along(nodes, np.array(starts))
    costs: list[Number] = []
    driving = replace(data, vehicle_cost=0)
    for one, walk, start in zip(rounds, walks, starts, strict=False):
        own = slice(start, start + len(walk.nodes))
        roads[own][list(walk.roads)] = list(walk.roads.values())
        calls = [walk.nodes[step] for step, _, on_road in walk.served if not on_road]
        length = cost_of(driving, nodes[own], roads[own])
        length += 0 if data.service is None else sum(data.service[calls].tolist())
        if data.is_too_long(length) or is_less(one.truck.capacity, walk.fullest):
            return Claim()
        if data.windows is not None and _is_late(data, nodes[own], roads[own], walk.served):
            return Claim()
        costs.append(one.truck.weight * length)
    served = _with_passed_stops(data, nodes, np.array(starts), walks) if data.needs_serving else None
    numbers = [one.truck.number for one in rounds] if data.are_numbered else ()
    named = None if data.is_required is None else roads
    plan = plan_of_nodes(data.network, nodes, np.array(starts), numbers, named, served)
    if data.objective == "longest":
        return Claim(plan, max(costs))
    return Claim(plan, sum(costs) + data.vehicle_cost * len(costs) + _lost_prizes(data, nodes, walks))


def _is_late(data: RoutingData, nodes: Array, roads: Array, served: list[StepServed]) -> bool:
    is_ahead = data.network.v[roads[1:]] == nodes[1:]
    legs = np.where(is_ahead, data.forward[roads[1:]], data.backward[roads[1:]]).tolist()
    (since, last_call), reached = data.window_at(nodes[0]), 0
    spent: Number = 0
    for step in (step for step, _, on_road in served if not on_road):
        opens, closes = data.window_at(nodes[step])
        spent, reached = sum(legs[reached:step], spent), step
        if opens > since and not data.is_past(opens, since, spent):
            since, spent = opens, 0
        if data.is_past(closes, since, spent):
            return True
        spent += 0 if data.service is None else data.service[nodes[step]].item()
    return data.is_past(last_call, since, sum(legs[reached:], spent))


def _lost_prizes(data: RoutingData, nodes: Array, walks: list[_Walk]) -> Number:
    if data.prizes is None:
        return 0
    is_won = np.isin(np.arange(data.network.node_count), nodes) & ~needs_a_call(data)
    is_won[[walk.nodes[step] for walk in walks for step, _, on_road in walk.served if not on_road]] = True
    return sum(data.prizes[~is_won].tolist())


class _Walk:
    def __init__(self, reach: Reach, tasks: Tasks, one: Round, way: Way) -> None:
        self.nodes = nodes = [one.depot]
        self.roads: dict[int, int] = {}
        self.served: list[StepServed] = []
        self.fullest: Number = 0
        load: Number = 0
        taken: Number = 0
        for before, visit in pairwise([None, *one.visits]):
            if visit is None or visit == RELOAD:
                continue
            first, road = tasks.first.item(visit), tasks.road.item(visit // 2)
            amount, pickup = _amounts(reach.data, tasks, visit // 2)
            if before == RELOAD:
                nodes += reach.way_by_loading(nodes[-1], first, one.depot)
                load = taken = 0
                require_few_steps(len(nodes))
            else:
                nodes += (reach.way_out if nodes[-1] == one.depot else way)(nodes[-1], first)
            if road >= 0:
                self.roads[len(nodes)] = road
                nodes.append(tasks.first.item(visit ^ 1))
            taken += pickup
            load = max(load + amount, taken)  # a delivery was on board at every point of the trip so far
            self.fullest = max(self.fullest, load)
            if road < 0 and self.served and self.served[-1][::2] == (len(nodes) - 1, False):
                amount += self.served.pop()[1]  # parts of one demand, which are one call
            self.served.append((len(nodes) - 1, amount, road >= 0))
        nodes += reach.way_to_finish(nodes[-1], one.depot)


def _amounts(data: RoutingData, tasks: Tasks, task: int) -> tuple[Number, Number]:
    """Delivered and picked up. They come from the problem unless split, as the tasks' floats round huge integers."""
    if (road := tasks.road.item(task)) >= 0:
        return _stated(data.road_demand, road), 0
    stop = tasks.first.item(2 * task)
    return whole(tasks.demand.item(task)) if data.split else _stated(data.demand, stop), _stated(data.pickup, stop)


def _stated(amounts: Array | None, at: int) -> Number:
    return 0 if amounts is None else whole(amounts.item(at))


def _with_passed_stops(data: RoutingData, nodes: Array, starts: Array, walks: list[_Walk]) -> list[list[StepServed]]:
    """A stop with neither demand nor service belongs to the first vehicle that passes it."""
    is_plain = data.is_stop & ~needs_a_call(data)
    served = [[call for call in walk.served if call[2] or not is_plain[walk.nodes[call[0]]]] for walk in walks]
    passed, at = np.unique(nodes, return_index=True)
    at = at[is_plain[passed]]
    route = np.searchsorted(starts, at, "right") - 1
    for own, step in zip(route.tolist(), (at - starts[route]).tolist(), strict=True):
        served[own].append((step, 0, False))
    return [sorted(calls, key=lambda call: (call[0], not call[2])) for calls in served]
