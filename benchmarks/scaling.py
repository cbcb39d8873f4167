"""Time and memory against size, for each exact algorithm."""

import os
from functools import partial
from itertools import groupby

import numpy as np

from benchmarks.cases import fuel, jeep, loop, polygon, routing
from benchmarks.harness import Comparison, Contender, measure
from benchmarks.publish import DOCS

HEADER = ("Algorithm", "Needs", "Sizes", "Time grew", "Memory grew")
TREE_SIZES = (10**4, 10**5, 10**6, 10**7)
SQUARE_SIZES = (100, 1_000, 10_000)


def _polygon(rule, size):
    return polygon.ours(partial(polygon.polygon_points, size), rule)


SERIES = {
    "Routing": ("n", TREE_SIZES, lambda size: routing.from_arrays(size, "random")),
    "Fuel tour": ("n log n", TREE_SIZES, lambda size: fuel.ours("random", size)),
    "Jeep network": ("n log n", TREE_SIZES[:3], jeep.on_grid),
    "Polygon, non-crossing": ("n²", SQUARE_SIZES, partial(_polygon, "non-crossing")),
    "Polygon, revisit": ("n²", SQUARE_SIZES, partial(_polygon, "revisit")),
    "Weighted loop": ("n²", SQUARE_SIZES, lambda size: loop.ours(size, None, True)),
}


def _compiled(prepare, size):
    """Small sizes would otherwise run uncompiled, which hides how the algorithm grows."""

    os.environ["TRANSOPT_COMPILE"] = "always"
    return prepare(size)


COMPARISONS = [
    Comparison(name, Contender("transopt", partial(_compiled, prepare, size), repeats=2))
    for name, (_, sizes, prepare) in SERIES.items()
    for size in sizes
]


def rows():
    """Growth over the last tenfold step. Also draws the plot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2)
    for name, cases in groupby(enumerate(COMPARISONS), lambda case: case[1].work):
        needs, sizes, _ = SERIES[name]
        results = [measure(__name__, number, 0) for number, _ in cases]
        figures = np.array([(result.seconds, result.megabytes) for result in results]).T
        for panel, values in zip(panels, figures, strict=True):
            panel.loglog(sizes, values, marker="o", label=name)
        yield name, needs, f"{sizes[-2]:,} to {sizes[-1]:,}", *(f"{values[-1] / values[-2]:.1f}x" for values in figures)
    for panel, title in zip(panels, ("Seconds, input to checked plan", "Peak MB of the process"), strict=True):
        panel.set(title=title, xlabel="Nodes, vertices or stops")
        panel.grid(alpha=0.3)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(DOCS / "images" / "scaling.png", dpi=100)
