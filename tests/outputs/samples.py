"""Made-up problems for the tests of outputs."""

import json
import random

import networkx as nx
import numpy as np
import pytest

import transopt
from tests import oracles
from tests.support import EXAMPLE_DATA, ROOT

MINE = EXAMPLE_DATA / "mine.csv"
ROUTE = ("route", MINE, "--depot", "Portal", "--vehicles", 3)
MINE_OPTIMUM = 8125  # with three vehicles

AWKWARD = [
    *("=1+1", "'=1+1", "+A", "-A", "@SUM(A1)", "-5", "'tis", "<b>", "<r>x</r>", "</td><script>alert(1)</script>"),
    *("$x$", r"$\frac{$", "_under", "007", "7", "NA", "1e3", "TRUE", 'a,"b";c', "two\nlines", " padded ", "Köln & co"),
]

every_suite = pytest.mark.parametrize("suite", oracles.suites(), ids=lambda suite: suite.name)
FORMAT_1 = sorted((ROOT / "tests/outputs/format-1").glob("*.json"))
every_saved_file = pytest.mark.parametrize("file", FORMAT_1, ids=lambda file: file.stem)


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def mine(vehicles=3, **options):
    return transopt.OpenRouting(transopt.read_network(MINE), "Portal", vehicles, **options)


def awkward():
    """A ring of places round the first, so that every label has room in a picture."""
    graph = nx.Graph((AWKWARD[0], label, {"length": at}) for at, label in enumerate(AWKWARD[1:], 1))
    for at, label in enumerate(AWKWARD):
        graph.nodes[label]["pos"] = (np.cos(0.29 * at), np.sin(0.29 * at)) if at else (0, 0)
    return transopt.OpenRouting(graph, AWKWARD[0], 2)


def fork(points, crs=None):
    """Two vehicles share the road A - B, and part for C and D."""
    roads = transopt.Network.from_arrays(["A", "B", "B"], ["B", "C", "D"], [1, 5, 6])
    network = transopt.Network(roads.labels, roads.u, roads.v, roads.length, coordinates=np.array(points), crs=crs)
    return transopt.solve(transopt.OpenRouting(network, "A", 2))


def results(suite, count):
    return [transopt.solve(suite.generate(random.Random(seed), (1, 0.1)[seed % 2])) for seed in range(count)]
