"""When the vehicles arrive, wait and leave, and how far they drive where the lengths are minutes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import inf

import numpy as np

from transopt.core.numeric import ROUNDING, Array, Number
from transopt.graph.network import distances_driven
from transopt.present.clock import TimeScale
from transopt.present.lengths import Shown
from transopt.present.view import Activity, Span
from transopt.problems.routing.checker.replay import Replay
from transopt.problems.routing.checker.timing import Timetable, timetable
from transopt.problems.routing.statement.data import RoutingData


class Times:
    """`at` counts into all routes' nodes in a row."""

    def __init__(self, data: RoutingData, run: Replay, start: Number | None) -> None:
        self._data, self._run = data, run
        self.clock = TimeScale(start, data.network.unit)
        self.are_shown = self.clock.is_time or data.windows is not None
        self.distances: Array | None = distances_driven(data.network, run.roads, run.nodes)
        """Of each leg, where a speed has made the lengths minutes."""

    @cached_property
    def table(self) -> Timetable:
        run = self._run
        return timetable(self._data, run.nodes, run.starts, run.legs, run.deliveries)

    @cached_property
    def waits(self) -> dict[int, Number]:
        if self._data.windows is None:
            return {}
        times = enumerate(zip(self.table.arrives, self.table.begins, strict=True))
        noise = 0 if self._data.has_whole_lengths else ROUNDING * max(self._run.lengths, default=0)
        return {
            at: begins - arrives for at, (arrives, begins) in times if self._data.is_past(arrives + noise, begins, 0)
        }

    def waiting(self, start: int, end: int) -> Number:
        return sum(wait for at, wait in self.waits.items() if start <= at < end)

    def sentences(self, at: int) -> Iterator[str]:
        if at in self.waits:
            yield self.clock.wait_text(self.waits[at], self.table.begins[at])

    def window(self, at: int) -> tuple[Shown | None, Shown | None]:
        opens, closes = self._data.window_at(self._run.nodes[at])
        return self.clock.at(opens) if opens else None, self.clock.at(closes) if closes < inf else None

    def window_text(self, at: int) -> str:
        opens, closes = self.window(at)
        if opens and closes:
            return f"{opens.text} to {closes.text}"
        return f"from {opens.text}" if opens else f"by {closes.text}" if closes else ""

    def columns(self, serves: Array) -> dict[str, Sequence[object]]:
        """For the driver sheet. A vehicle that only passes leaves as it arrives."""
        if not self.are_shown:
            return {}
        table, at_time, places = self.table, self.clock.at, range(len(serves))
        columns: dict[str, Sequence[object]] = {"arrive": list(map(at_time, table.arrives))}
        if self._data.windows is not None:
            windows = [self.window(at) if serves[at] else (None, None) for at in places]
            columns["opens"], columns["closes"] = ([window[side] for window in windows] for side in (0, 1))
            columns["wait"] = [self.clock.span(self.waits[at]) if at in self.waits else None for at in places]
        if self._data.windows is not None or self._data.service is not None:
            columns["leave"] = list(map(at_time, table.leaves))
        return columns

    def spans(self, start: int, end: int, serves: Array) -> Iterator[Span]:
        arrives, begins, leaves = self.table
        for before, at in pairwise(np.union1d([start, end - 1], start + np.flatnonzero(serves[start:end])).tolist()):
            yield leaves[before], arrives[at], Activity.DRIVING
            yield arrives[at], begins[at], Activity.WAITING
            yield begins[at], leaves[at], Activity.SERVICE
