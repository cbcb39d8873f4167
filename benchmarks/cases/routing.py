import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import transopt
from benchmarks.harness import Comparison, Contender
from benchmarks.inputs import SHARED_DATA, road_arrays, scipy_traversal, tree_arrays
from benchmarks.routing_peers import with_or_tools, with_pyvrp

VEHICLES = 10
SHAPES = ("random", "path", "star")


def routing(roads, vehicles=VEHICLES, **options):
    return transopt.OpenRouting(transopt.Network.from_arrays(*roads), 0, vehicles, **options)


def from_arrays(nodes, shape, method="auto"):
    roads = tree_arrays(nodes, shape)
    return lambda: transopt.solve(routing(roads), method, warm_start=False).objective


def peer(solver, nodes, shape, *arguments):
    roads = tree_arrays(nodes, shape)
    return lambda: solver(roads, *arguments)


def traversal(nodes, shape):
    return partial(scipy_traversal, *tree_arrays(nodes, shape))


def on_graph(job):
    import networkx

    graph = networkx.Graph()
    graph.add_weighted_edges_from(zip(*(part.tolist() for part in tree_arrays(10**6)), strict=True), weight="length")
    return partial(job, graph)


def route_graph(graph):
    return transopt.solve(transopt.OpenRouting(graph, 0, VEHICLES)).objective


def networkx_dijkstra(graph):
    import networkx

    networkx.single_source_dijkstra_path_length(graph, 0, weight="length")


def on_block(solver):
    import pyomo.environ as pyo

    from transopt.modeling import build_model

    model = build_model(routing(tree_arrays(10_000)))
    return lambda: pyo.SolverFactory(solver).solve(model).problem.upper_bound


def command(*arguments):
    def job():
        with tempfile.TemporaryDirectory() as empty_cache:
            environment = {**os.environ, "NUMBA_CACHE_DIR": empty_cache}
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)

    return job


def proved(name, depot):
    network = transopt.read_network(SHARED_DATA / name)
    start = network.nearest(*depot)[0] if isinstance(depot, tuple) else depot

    def job():
        result = transopt.solve(transopt.OpenRouting(network, start, 3))
        if result.status != "optimal":
            raise RuntimeError(f"{name} was left with a gap of {result.gap:.2%}")
        return result.objective

    return job


MINE = str(Path(__file__).parents[2] / "examples" / "data" / "mine.csv")
REAL_FILES = (
    ("trees/feeder.csv", "319", None),
    ("trees/s_garden.dxf", (0, 0, 0), None),
    ("trees/primadona.dxf", (5404593.79, 5123715.22, 1731.1), 10),
    ("roads/nyc_graph.graphml", "42421806", 10),
    ("trees/Ventimiglia_Albenga.geojson", (7.700595, 43.7992746), 60),
)

COMPARISONS = [
    *(
        Comparison(
            f"Routing, 1,000 nodes, {shape}",
            Contender("transopt", partial(from_arrays, 1000, shape), repeats=30),
            tuple(
                Contender(name, partial(peer, solver, 1000, shape, VEHICLES, 10), repeats=1, at_most=1 / 1000)
                for name, solver in (("PyVRP", with_pyvrp), ("OR-Tools", with_or_tools))
            ),
        )
        for shape in SHAPES
    ),
    Comparison(
        "Routing, 10,000 nodes, random",
        Contender("transopt", partial(from_arrays, 10_000, "random")),
        (Contender("our MILP", partial(from_arrays, 10_000, "random", "milp"), repeats=3, at_most=1 / 200),),
    ),
    *(
        Comparison(
            f"Routing, a million nodes, {shape}",
            Contender("transopt", partial(from_arrays, 10**6, shape)),
            (Contender("SciPy CSR and traversal", partial(traversal, 10**6, shape), at_most=3),),
            megabytes=500,
        )
        for shape in SHAPES
    ),
    Comparison(
        "Routing, a million-node networkx graph",
        Contender("transopt", partial(on_graph, route_graph), repeats=2),
        (Contender("networkx Dijkstra", partial(on_graph, networkx_dijkstra), repeats=2, at_most=0.5),),
    ),
    Comparison(
        "An untouched 10,000-node block",
        Contender("the plug-in", partial(on_block, "transopt")),
        (Contender("Pyomo's `highs`", partial(on_block, "highs"), at_most=1 / 10),),
    ),
    Comparison(
        "A small command, cold compile cache",
        Contender("transopt", partial(command, "-m", "transopt", "route", MINE, "--depot=Portal", "--vehicles=3")),
        (Contender("`import pyomo.environ`", partial(command, "-c", "import pyomo.environ"), at_most=1.5),),
    ),
    *(
        Comparison(
            f"Routing proved optimal, {Path(name).name}",
            Contender("transopt", partial(proved, name, depot), repeats=1 if seconds else 5),
            seconds=seconds,
        )
        for name, depot, seconds in REAL_FILES
        if SHARED_DATA.is_dir()
    ),
]


def limited(seed):
    roads = tree_arrays(300, seed=seed)
    return routing(roads, max_route_length=transopt.solve(routing(roads)).objective // 8)


WARM_CASES = {
    "Routing, 60 nodes, 10 loops": lambda seed: routing(road_arrays(60, 10, seed), 3),
    "Routing, 500 nodes, 150 loops": lambda seed: routing(road_arrays(500, 150, seed), 3),
    "Longest route, 200 nodes": lambda seed: routing(tree_arrays(200, seed=seed), objective="longest"),
    "Longest route, 1,000 nodes": lambda seed: routing(tree_arrays(1000, seed=seed), objective="longest"),
    "Limited routes, 300 nodes": limited,
}
