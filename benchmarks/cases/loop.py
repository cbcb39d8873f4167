"""Weighted loops of 10,000 stops, and the shortest visit to a million."""

from functools import partial

import numpy as np

import transopt
from benchmarks.harness import Comparison, Contender


def ours(stops, start, weighted):
    rng = np.random.default_rng(0)
    gaps, weights = rng.uniform(1, 1000, stops), rng.pareto(1.5, stops) if weighted else None
    return lambda: transopt.solve(transopt.LoopPath(gaps, start, weights=weights)).objective


COMPARISONS = [
    *(
        Comparison(
            f"Weighted loop, 10,000 stops, {title} start",
            Contender("transopt", partial(ours, 10_000, start, True), repeats=1),
            seconds=15,
            megabytes=1000,
        )
        for title, start in (("given", 0), ("free", None))
    ),
    Comparison("Shortest visit, a loop of 1,000,000 stops", Contender("transopt", partial(ours, 10**6, 0, False), 2)),
]
