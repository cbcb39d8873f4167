"""A draft as PyVRP sees it: runs of visits as clients, and whole numbers that err on the safe side."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
import pyvrp

from transopt.core.numeric import Array
from transopt.graph.ways import WaysAmong
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.scoring import legs_between
from transopt.problems.routing.fleet.tasks import RELOAD, Round, Tasks, Truck, limit_of, windows_of
from transopt.problems.routing.statement.data import RoutingData

_LARGEST = 1e7
_NO_WAY = 10**10
_NO_LIMIT = 2**62
_DECIMAL_NOISE = 1e-6
_WEIGHT_STEPS = 100
_CLIENT, _DEPOT = pyvrp.ActivityType.CLIENT, pyvrp.ActivityType.DEPOT


class ClientModel:
    """Each run of visits is done as a whole. One that can also be done backwards is two clients, of which one counts.

    `rounds` has every vehicle that may be used, idle ones too, and its visits are numbers of runs. No leg counts as
    longer than `dearest`, so that a closed road does not set the scale. With windows, pick-ups or prizes, each run is
    one visit. PyVRP's depots are the real ones, the refills, and one at which open routes end.
    """

    def __init__(
        self, reach: Reach, table: WaysAmong, tasks: Tasks, runs: list[list[int]], rounds: list[Round], dearest: float
    ) -> None:
        self._reach, self._rounds, self._is_open = reach, rounds, not reach.data.returns
        self._depots = len(reach.depots) + len(reach.refills) + self._is_open
        self._unit = _WEIGHT_STEPS if reach.data.weights and reach.data.objective == "total" else 1
        visits, sizes = np.concatenate(runs), np.array([len(run) for run in runs])
        firsts = np.cumsum(sizes) - sizes
        inner = np.empty((len(runs), 2))
        for side, (before, after) in enumerate(((visits[:-1], visits[1:]), (visits[1:] ^ 1, visits[:-1] ^ 1))):
            legs = np.append(0, legs_between(table, tasks, before, after))
            legs[firsts] = 0
            inner[:, side] = np.add.reduceat(legs + tasks.cost[visits ^ side], firsts)
        entry = np.column_stack((visits[firsts], visits[firsts + sizes - 1] ^ 1))
        turns = np.isfinite(inner[:, 1]) & (tasks.first[entry[:, 0]] != tasks.first[entry[:, 1]])
        run, turned = np.nonzero(np.column_stack((np.ones_like(turns), turns)))
        self._visits = [[v ^ 1 for v in runs[r][::-1]] if t else runs[r] for r, t in zip(run, turned, strict=True)]
        self._client_of = np.flatnonzero(turned == 0).tolist()
        first, last = entry[run, turned], entry[run, 1 - turned] ^ 1
        self._gaps = legs_between(table, tasks, last[:, None], first[None, :])
        self._gaps[run[:, None] == run] = np.inf
        self._ends = tasks.first[first], tasks.first[last ^ 1]
        hours, work = windows_of(reach.data, tasks)[first // 2], inner[run, turned]
        self._make_tables(work, hours, dearest)

        self._has_loads = reach.data.capacity is not None
        self._load_scale = _scale(max(one.truck.capacity for one in rounds)) if self._has_loads else 0.0
        demand, pickup = np.add.reduceat(tasks.demand[visits // 2], firsts)[run], tasks.pickup[first // 2]
        loads = _rounded_up(np.minimum(np.column_stack((demand, pickup)) * self._load_scale, _NO_WAY))
        self._typical_load = max(1.0, float(loads.max(axis=1).mean()))
        self._cheapest = min(one.truck.weight for one in rounds)
        prizes, in_group = tasks.prize[first // 2].tolist(), (np.cumsum(turns) * turns - 1)[run].tolist()
        self._clients = [
            pyvrp.Client(
                self._depots + client,
                [load] * self._has_loads,
                [taken] * self._has_loads,
                prize=self._cost(prize) if prize < math.inf else 0,
                required=prize == math.inf and group < 0,
                group=None if group < 0 else group,
                **self._times(hours[client, 0], hours[client, 1], work[client]),
            )
            for client, ((load, taken), prize, group) in enumerate(zip(loads.tolist(), prizes, in_group, strict=True))
        ]
        self._groups = [pyvrp.ClientGroup([client - 1, client]) for client in np.flatnonzero(turned).tolist()]
        self._kinds: dict[tuple[int, float, float], list[Truck]] = defaultdict(list)
        for one in rounds:
            self._kinds[_kind(one)].append(one.truck)

    def _make_tables(self, work: Array, hours: Array, dearest: float) -> None:
        """A distance includes the work of the client that it leads to, and a duration does not."""
        reach, depots, real, (first, last) = self._reach, self._depots, len(self._reach.depots), self._ends
        legs = np.full((depots + len(first),) * 2, np.inf)
        legs[depots:, depots:] = self._gaps
        legs[:real, depots:], legs[depots:, :real] = reach.out[:, first], reach.home[:, last].T
        if reach.refills:
            refills = slice(real, real + len(reach.refills))
            legs[refills, depots:] = reach.from_refills.cost[:, first]
            legs[depots:, refills] = reach.to_refills.cost[:, last].T
        if self._is_open:
            legs[depots:, depots - 1], legs[:real, depots - 1] = reach.least_left[last], reach.least_left[reach.depots]
        distances = legs + np.append(np.zeros(depots), work)
        np.fill_diagonal(distances, 0)
        has_way, windows = np.isfinite(distances), reach.data.windows
        distances = np.minimum(distances, dearest)
        # No vehicle gains by leaving before the longest drive to the first opening, however far away time zero is.
        drives = reach.out[:, first]
        just_in_time = np.floor(hours[:, 0].min() - drives.max(where=np.isfinite(drives), initial=0))
        self._dawn = 0.0 if windows is None else float(max(windows[reach.depots, 0].min(), just_in_time))
        self.scale = _scale(max(distances[has_way].max(), (hours[:, 0].max() - self._dawn) * _LARGEST / _NO_WAY))
        self._typical = max(1.0, float(distances[has_way].mean()) * self.scale)
        whole = _rounded_up(np.where(has_way, np.maximum(distances, 0), 0) * self.scale)
        self._distances: Any = np.where(has_way, whole, _NO_WAY)
        self._durations: Any = np.zeros_like(whole)
        if windows is not None:
            self._durations = _rounded_up(np.minimum(legs * self.scale, _NO_WAY))
            np.fill_diagonal(self._durations, 0)

    def _times(self, opens: float, closes: float, service: float | None = None) -> dict[str, Any]:
        """PyVRP's keywords for a window."""
        if self._reach.data.windows is None:
            return {}
        early = int(_rounded_up(np.clip((opens - self._dawn) * self.scale, 0, 10 * _NO_WAY)))
        late = (closes - self._dawn) * self.scale
        times = {"tw_early": early} | ({"tw_late": max(early, _rounded_down(late))} if late < 100 * _NO_WAY else {})
        if service is not None:
            times["service_duration"] = int(_rounded_up(np.minimum(service * self.scale, _NO_WAY)))
        return times

    def _cost(self, amount: float) -> int:
        return round(min(amount * self.scale / self._cheapest, _NO_WAY / 10) * self._unit)

    def problem(self, rules: RoutingData, level: float) -> pyvrp.ProblemData:
        """No route may be longer than `level` once it is weighted."""
        reach, cheapest = self._reach, self._cheapest
        refills = list(range(len(reach.depots), len(reach.depots) + len(reach.refills)))
        types = []
        for (depot, weight, capacity), trucks in self._kinds.items():
            kind = pyvrp.VehicleType(
                len(trucks),
                [_rounded_down(capacity * self._load_scale)] if self._has_loads else [],
                start_depot=reach.row[depot],
                end_depot=self._depots - 1 if self._is_open else reach.row[depot],
                fixed_cost=self._cost(rules.vehicle_cost),
                max_distance=_rounded_down(min(limit_of(rules), level / weight) * self.scale),
                unit_distance_cost=round(min(weight / cheapest, 100) * self._unit) if self._unit > 1 else 1,
                reload_depots=[reach.row[depot]] * rules.reloads + refills,
                **self._times(*rules.window_at(depot)),
            )
            types.append(kind)
        return pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * len(self._distances),
            self._clients,
            [pyvrp.Depot(location) for location in range(self._depots)],
            types,
            [self._distances],
            [self._durations],
            self._groups,
        )

    def penalties(self, for_load: float, for_time: float, for_length: float) -> tuple[list[float], float, float]:
        """From multiples of the natural ones: a typical leg for a typical demand, and a length for itself."""
        per_load = self._typical / self._typical_load
        return [for_load * per_load * self._unit] * self._has_loads, for_time * self._unit, for_length * self._unit

    def neighbours(self, count: int) -> dict[pyvrp.Activity, list[pyvrp.Activity]]:
        """By the gaps alone. PyVRP's own would count the length of a run against it."""
        gaps = np.minimum(self._gaps, self._gaps.T)
        nearest = np.argsort(gaps, axis=1, kind="stable")[:, :count]
        clients = [pyvrp.Activity(_CLIENT, client) for client in range(len(gaps))]
        return {
            client: [clients[other] for other in near[np.isfinite(own[near])].tolist()]
            for client, near, own in zip(clients, nearest, gaps, strict=True)
        }

    def solution(self, problem: pyvrp.ProblemData) -> pyvrp.Solution:
        kinds, routes = {kind: at for at, kind in enumerate(self._kinds)}, []
        for one in self._rounds:
            steps = [
                self._reload(one, at) if run == RELOAD else pyvrp.Activity(_CLIENT, self._client_of[run])
                for at, run in enumerate(one.visits)
            ]
            if steps:
                routes.append(pyvrp.Route(problem, steps, kinds[_kind(one)]))
        return pyvrp.Solution(problem, routes)

    def _reload(self, one: Round, at: int) -> pyvrp.Activity:
        reach, (first, last), row = self._reach, self._ends, self._reach.row[one.depot]
        before, after = self._client_of[one.visits[at - 1]], self._client_of[one.visits[at + 1]]
        refill = int(reach.by_loading(row, last[before], first[after])[1])
        return pyvrp.Activity(_DEPOT, row if refill < 0 and reach.data.reloads else len(reach.depots) + max(refill, 0))

    def weights(self) -> list[float]:
        """By PyVRP's vehicle type."""
        return [weight for _, weight, _ in self._kinds]

    def rounds_of(self, routes: list[pyvrp.Route]) -> list[Round]:
        free = [(depot, iter(trucks)) for (depot, _, _), trucks in self._kinds.items()]
        rounds = []
        for route in routes:
            depot, trucks = free[route.vehicle_type()]
            visits: list[int] = []
            for is_client, steps in groupby(route, lambda step: step.is_client()):
                if is_client:
                    visits += [RELOAD] * bool(visits) + [visit for step in steps for visit in self._visits[step.idx]]
            rounds.append(Round(next(trucks), depot, visits))
        return [one for one in rounds if one.visits]


def _kind(one: Round) -> tuple[int, float, float]:
    return one.depot, one.truck.weight, one.truck.capacity


def _scale(largest: float) -> float:
    """A power of ten, so that decimals that exactly fill a truck or a shift still do."""
    return 10.0 ** min(300, math.floor(math.log10(_LARGEST) - math.log10(largest))) if largest > 0 else 1.0


def _rounded_up(values: Array) -> Array:
    return np.asarray(np.ceil(values - _DECIMAL_NOISE).astype(np.int64))


def _rounded_down(value: float) -> int:
    return math.floor(min(value + _DECIMAL_NOISE, _NO_LIMIT))
