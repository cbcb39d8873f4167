"""A last resort for when the search has no plan: each vehicle in turn goes on to the next task that it can do."""

from __future__ import annotations

import numpy as np

from transopt.contract.family import Claim
from transopt.core.numeric import ROUNDING, Array
from transopt.graph.ways import WaysAmong
from transopt.problems.routing.fleet.assembly import claim_of_draft
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.tasks import RELOAD, Draft, Round, Tasks, Truck, limit_of, windows_of
from transopt.problems.routing.statement.plan import RoutingPlan

_MOST_TASKS, _MOST_CELLS = 1_000, 1_000_000
"""It may run past the time limit, so its work is limited. The cells are those of ways yet to be found."""
_URGENCIES = 0.0, 0.2, 0.8
"""How much it counts that a stop closes soon, against how soon it can be served."""
_MARGINS = 1 + ROUNDING / 8, 1 - ROUNDING / 8
"""On loads and lengths. The second is for huge integers, which may not pass one by a rounding."""


def greedy_plan(reach: Reach, tasks: Tasks, trucks: list[Truck], table: WaysAmong | None) -> Claim[RoutingPlan]:
    """It goes to no optional stop. Nothing if the vehicles run out, or if it would take long."""
    places, data = np.unique(tasks.first), reach.data
    cells = (len(places) * (table is None) + 2 * len(reach.refills)) * data.network.node_count
    if tasks.size > _MOST_TASKS or cells > _MOST_CELLS:
        return Claim()
    table = table or WaysAmong(reach.graph, places, is_barred=reach.is_barred)
    for urgency in _URGENCIES[: 1 if data.windows is None else None]:
        for margin in _MARGINS:
            if (rounds := _Greedy(reach, tasks, table, urgency, margin).rounds(trucks)) is None:
                break
            if (claim := claim_of_draft(reach, Draft(tasks, rounds), table.way)).plan is not None:
                return claim
    return Claim()


class _Greedy:
    def __init__(self, reach: Reach, tasks: Tasks, table: WaysAmong, urgency: float, margin: float) -> None:
        self._reach, self._tasks, self._table, self._urgency = reach, tasks, table, urgency
        self._hours, self._margin = windows_of(reach.data, tasks), margin
        self._left: Array = np.flatnonzero(np.repeat(np.isinf(tasks.prize), 2))
        """Both visits of each task that is still to be done."""

    def rounds(self, trucks: list[Truck]) -> list[Round] | None:
        reach, rounds, useless = self._reach, [], set[tuple[object, ...]]()
        for truck in trucks:
            if not len(self._left):
                break
            if (truck.home, truck.capacity) in useless:
                continue
            nearest = np.argsort(reach.out[:, self._tasks.first[self._left]].min(axis=1), kind="stable").tolist()
            for depot in [reach.depots[row] for row in nearest] if truck.home is None else [truck.home]:
                if visits := self._visits(depot, truck.capacity * self._margin):
                    rounds.append(Round(truck, depot, visits))
                    break
            else:
                useless.add((truck.home, truck.capacity))
        return None if len(self._left) else rounds

    def _visits(self, depot: int, room: float) -> list[int]:
        reach, tasks, row = self._reach, self._tasks, self._reach.row[depot]
        pace, windows = reach.data.lenient_times
        (now, last_call), limit = windows[depot].tolist(), limit_of(reach.data) * self._margin
        visits, length, peak, taken = list[int](), 0.0, 0.0, 0.0
        while len(left := self._left):
            first, cost, (opens, closes) = tasks.first[left], tasks.cost[left], self._hours[left // 2].T
            drop, take = tasks.demand[left // 2], tasks.pickup[left // 2]
            reloads = np.maximum(peak + drop, taken + take) > room
            legs = reach.out[row, first]
            if visits:
                here = tasks.first[visits[-1] ^ 1]
                legs = self._table.between(here, first)
                legs[reloads] = reach.by_loading(row, here, first[reloads])[0]
            begins, rest = np.maximum(opens, now + pace * legs), cost + reach.finish[row, tasks.first[left ^ 1]]
            fits = np.isfinite(legs + rest) & (np.maximum(drop, take) <= room) & (length + legs + rest <= limit)
            fits &= (begins <= closes) & (begins + pace * rest <= last_call)
            if not len(choices := np.flatnonzero(fits)):
                break
            due = closes[choices]
            due = np.minimum(due, due.max(where=np.isfinite(due), initial=0))
            at = choices[((1 - self._urgency) * begins[choices] + self._urgency * due).argmin()]
            if reloads[at]:
                visits.append(RELOAD)
                peak = taken = 0.0
            visits.append(int(left[at]))
            now, length, taken = begins[at] + pace * cost[at], length + legs[at] + cost[at], taken + take[at]
            peak, self._left = max(peak + drop[at], taken), left[left // 2 != left[at] // 2]
        return visits
