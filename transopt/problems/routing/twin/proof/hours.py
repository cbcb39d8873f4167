"""Windows in the model of rounds, as rows against the runs of places that cannot be made in time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from transopt.core.numeric import Array
from transopt.problems.routing.twin.proof.program import BROKEN, LinearRow, sum_of

_MOST_RUNS_TRIED = 20_000


class OpeningHours:
    """The first `size` places are entered and left once. The others are the depot and the open end."""

    def __init__(self, windows: Array, stays: Array, size: int, pace: float) -> None:
        self._opens, self._closes = windows[:, 0].tolist(), windows[:, 1].tolist()
        self._stays, self._size, self._pace = stays.tolist(), size, pace

    def begins(self, time: float, tail: int, head: int, length: float) -> float:
        """At `head`, if service at `tail` begins at `time`. Infinite if that is too late."""
        time = max(time + self._pace * (self._stays[tail] + length), self._opens[head])
        return time if time <= self._closes[head] else np.inf

    def allows(self, tail: int, head: int, length: float) -> bool:
        return self.begins(self._opens[tail], tail, head, length) < np.inf

    def broken_rows(self, links: Sequence[tuple[int, int, float, int]], taken: Array) -> Iterator[LinearRow]:
        """A run that is late although it starts when its first place opens is in no plan. The shortest come first.

        Its row also counts the links that skip ahead within it, as only the run itself has as many of those.
        """
        column, leaving = {link[:2]: at for at, link in enumerate(links)}, defaultdict(list)
        for at in np.flatnonzero(taken > BROKEN).tolist():
            leaving[links[at][0]].append((*links[at][1:3], 1 - float(taken[at])))
        runs = [([place], self._opens[place], 0.0) for place in leaving]
        for run, time, missing in runs:
            for head, length, short in leaving[run[-1]] if len(run) == 1 or run[-1] < self._size else ():
                if missing + short > 1 - BROKEN or (head < self._size and head in run):
                    continue
                if (then := self.begins(time, run[-1], head, length)) == np.inf:
                    inner = [place for place in (*run, head) if place < self._size]
                    ahead = {*pairwise((*run, head)), *combinations(inner, 2)} & column.keys()
                    yield sum_of(sorted(column[pair] for pair in ahead), upper=len(run) - 1)
                elif (
                    then > self._opens[head] and len(runs) < _MOST_RUNS_TRIED
                ):  # after a wait a shorter run tells as much
                    runs.append(([*run, head], then, missing + short))
