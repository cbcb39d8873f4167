"""Lower the costs that no good plan pays and the waits that none fills, as HiGHS cannot resolve huge beside small."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from transopt.core.numeric import Number
from transopt.graph.network import changed
from transopt.problems.routing.statement.problem import Routing, data_of, with_data


def capped(problem: Routing, known: Number | None) -> Routing:
    """A drive that alone costs twice a known plan, or twice the limit, is in no optimum at that cost or any higher."""
    data = data_of(problem)
    if known and data.prizes is not None and data.prizes.max() > 20 * known:  # nor is leaving out such a prize
        most = math.ceil(2 * known) if data.prizes.dtype.kind == "i" else 2 * known
        problem = with_data(problem, data := replace(data, prizes=np.minimum(data.prizes, most)))
    routes = (None if known is None else known / min(data.weights or [1]), data.max_route_length)
    cap = 2 * min((length for length in routes if length), default=math.inf)
    if max(data.forward.max(initial=0), data.backward.max(initial=0)) <= 10 * cap:
        return problem
    cap = math.ceil(cap) if data.forward.dtype.kind == "i" else cap
    forward, backward = np.minimum(data.forward, cap), np.minimum(data.backward, cap)
    if data.has_directed_costs:
        return with_data(problem, replace(data, forward=forward, backward=backward))
    network = changed(data.network, length=forward)
    return with_data(problem, replace(data, network=network, forward=forward, backward=forward))


def with_short_waits(problem: Routing, known: Number | None) -> Routing:
    """A stretch of time in which nothing opens or closes, and which outlasts any good route, may as well be shorter.

    A vehicle's time is always an opening plus a part of its route, so each stays on its side of every window's ends.
    """
    data = data_of(problem)
    if data.windows is None:
        return problem
    roads = np.maximum(data.forward, data.backward).sum(dtype=np.float64)
    # Two shortest ways lead to each job, as the vehicle may load between them, and the job may be a road.
    by_shortest_ways = 3 * (data.job_count + 1) * roads + (0 if data.service is None else data.service.sum())
    routes = (None if known is None else known / min(data.weights or [1]), data.max_route_length, by_shortest_ways)
    longest = 2 * min(float(length) for length in routes if length is not None) or 1
    longest = math.ceil(longest) if data.has_whole_lengths else longest
    windows = data.lenient_times[1].copy()
    times, places = np.unique(np.append(0, windows[is_set := np.isfinite(windows)]), return_inverse=True)
    shortened = np.append(0, np.cumsum(np.minimum(np.diff(times), float(longest))))
    windows[is_set] = shortened[places[1:]]
    if data.windows[:, 0].max() <= 10 * windows[:, 0].max():
        return problem
    return with_data(problem, replace(data, windows=windows))
