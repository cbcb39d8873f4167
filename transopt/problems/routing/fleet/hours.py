"""Why no plan keeps the windows: a stop that no vehicle reaches in time, or a few whose windows clash.

Only the shortest ways and the windows count here, so each finding is a proof whatever the other rules are.
"""

from __future__ import annotations

import numpy as np

from transopt.core.errors import listing
from transopt.core.numeric import Array
from transopt.graph.ways import MAX_CELLS, ShortestWays
from transopt.problems.routing.fleet.reach import Reach

_MOST_STOPS = 600
"""Those with the narrowest windows are searched for a clash."""
_GROUP, _MOST_GROUPS, _VEHICLES_FOR_GROUPS = 8, 150, 4
_REMEDY = "Add a vehicle, or widen a window."


def why_late(reach: Reach) -> str:
    """Empty unless a single stop shows it."""
    data = reach.data
    if data.windows is None or not len(stops := np.flatnonzero(data.must_visit)):
        return ""
    arrives, closes, finishes, last_call = _alone(reach, stops, *data.lenient_times)
    is_in_time = arrives <= closes
    if not len(lost := np.flatnonzero(~(is_in_time & (finishes <= last_call)).any(axis=0))):
        return ""
    (arrives, closes, finishes, last_call), show = _alone(reach, stops, 1, data.windows), data.clock.in_full
    at, name = lost[0], repr(data.network.labels[stops[lost[0]]])
    others = f" ({len(lost) - 1:,} more cannot be served in time either)" * (len(lost) > 1)
    if not is_in_time[:, at].any():
        fact = f"{name} closes at {show(closes[at])}, and no vehicle can be there before {show(arrives[:, at].min())}"
        return f"{fact}{others}. Widen its window, start earlier, or leave it out."
    row = int(np.where(is_in_time[:, at], finishes[:, at] - last_call[:, 0], np.inf).argmin())
    depot = data.network.labels[reach.depots[row]]
    return (
        f"A vehicle that serves {name} cannot finish before {show(finishes[row, at])}, and its depot {depot!r} closes "
        f"at {show(last_call[row, 0])}{others}. Widen a window, or leave it out."
    )


def _alone(reach: Reach, stops: Array, pace: float, windows: Array) -> tuple[Array, Array, Array, Array]:
    """By depot and stop: when a vehicle that serves only it arrives and finishes, each with the latest that it may."""
    (opens, closes), (leaves, last_call) = windows[stops].T, windows[reach.depots].T[:, :, None]
    arrives = leaves + pace * reach.out[:, stops]
    finishes = np.maximum(arrives, opens) + pace * (_service(reach)[stops] + reach.finish[:, stops])
    return arrives, closes, finishes, last_call


class Clashes:
    """Each method returns a reason, or nothing if it finds none."""

    def __init__(self, reach: Reach) -> None:
        self._data = data = reach.data
        assert data.windows is not None
        stops = np.flatnonzero(data.must_visit & (data.windows != (0, np.inf)).any(axis=1))
        most = min(_MOST_STOPS, MAX_CELLS // 10 // data.network.node_count)
        self._stops = stops = stops[np.argsort(np.diff(data.windows[stops]).ravel(), kind="stable")[:most]]
        pace, windows = data.lenient_times
        (opens, closes), (leaves, last_call) = windows[stops].T, windows[reach.depots].T[:, :, None]
        service = pace * _service(reach)[stops]
        self._earliest = np.maximum(opens, (leaves + pace * reach.out[:, stops]).min(axis=0))
        with np.errstate(invalid="ignore"):  # a depot that never closes, and cannot be reached
            left = np.fmax.reduce(last_call - pace * reach.finish[:, stops], axis=0, initial=-np.inf)
        self._latest = np.minimum(closes, left - service)
        self._steps = service[:, None] + pace * ShortestWays(reach.graph, stops, stops, keeps_ways=False).cost

    def in_pairs(self) -> str:
        """More stops than vehicles, no two of which can share one."""
        is_too_late = self._earliest[:, None] + self._steps > self._latest
        clashes, vehicles = is_too_late & is_too_late.T & ~np.eye(len(self._stops), dtype=np.bool_), self._data.vehicles
        counts = clashes.sum(axis=1)
        for first in np.argsort(-counts, kind="stable")[: min(_MOST_GROUPS, np.count_nonzero(counts >= vehicles))]:
            group, may_join = [int(first)], clashes[first].copy()
            while len(group) <= vehicles and may_join.any():
                others = np.flatnonzero(may_join)
                group.append(int(others[clashes[np.ix_(others, others)].sum(axis=1).argmax()]))
                may_join &= clashes[group[-1]]
            if len(group) > vehicles:
                some, there = ("both", "is") if vehicles == 1 else ("two", "are")
                return (
                    f"No vehicle can serve {some} of {self._named(group)} in time, so they need {len(group):,} "
                    f"vehicles, and there {there} {vehicles:,}. {_REMEDY}"
                )
        return ""

    def in_groups(self) -> str:
        """A few stops that close at about the same time, and are too many for a small fleet. None can be spared."""
        order, vehicles = np.argsort(self._latest, kind="stable").tolist(), self._data.vehicles
        for first in range(min(_MOST_GROUPS, max(1, len(order) - _GROUP + 1)) * (vehicles <= _VEHICLES_FOR_GROUPS)):
            if not self._can_serve(group := order[first : first + _GROUP]):
                for stop in list(group):
                    fewer = [other for other in group if other != stop]
                    group = group if self._can_serve(fewer) else fewer
                fleet = "One vehicle" if vehicles == 1 else f"{vehicles} vehicles"
                return f"{fleet} cannot serve all of {self._named(group)} in time, in any order. {_REMEDY}"
        return ""

    def _can_serve(self, group: list[int]) -> bool:
        earliest, latest = self._earliest[group].tolist(), self._latest[group].tolist()
        steps, places = self._steps[np.ix_(group, group)].tolist(), range(len(group))
        begins, routes = {(1 << at, at): earliest[at] for at in places}, {0}
        while begins:
            routes.update(served for served, _ in begins)
            before, begins = begins, {}
            for (served, last), time in before.items():
                for at in places:
                    state, then = (served | 1 << at, at), max(earliest[at], time + steps[last][at])
                    if state[0] != served and then <= min(latest[at], begins.get(state, then)):
                        begins[state] = then
        done = np.zeros(1, np.int64)
        for _ in range(self._data.vehicles):
            done = np.unique(done[:, None] | np.array(list(routes)))
        return bool(done[-1] == (1 << len(group)) - 1)

    def _named(self, group: list[int]) -> str:
        stops = self._stops[sorted(group, key=self._latest.__getitem__)].tolist()
        if len(stops) > _GROUP:
            return listing(self._data.network.labels.of(np.array(stops[:_GROUP])), len(stops))
        names, show = [], self._data.clock.in_full
        for stop in stops:
            opens, closes = self._data.window_at(stop)
            hours = f"from {show(opens)}" if closes == np.inf else f"{show(opens)} to {show(closes)}"
            names.append(f"{self._data.network.labels[stop]!r} ({hours})")
        return f"{', '.join(names[:-1])} and {names[-1]}"


def _service(reach: Reach) -> Array:
    service = reach.data.service
    return np.zeros(reach.data.network.node_count) if service is None else service.astype(np.float64)
