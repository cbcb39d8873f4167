import random

import numpy as np
import pytest

import transopt
from benchmarks.inputs import tree_arrays
from tests.oracles import routing as oracle
from tests.support import shared
from transopt import InputError, Network, OpenRouting

METHODS = ("chains", "greedy", "knapsack-1", "knapsack-2", "leaf-intervals")


def random_tree(nodes, shape="random"):
    return Network.from_arrays(*tree_arrays(nodes, shape))


@pytest.mark.parametrize("method", [*METHODS, "milp"])
def test_degenerate_trees(method):
    assert transopt.solve(OpenRouting([], "depot", 3), method).plan.routes == []
    zeros = transopt.solve(OpenRouting([(0, 1, 0), (0, 2, 0)], 0, 2), method)
    assert zeros.objective == 0
    assert {node for route in zeros.plan.routes for node in route} == {0, 1, 2}
    spare = transopt.solve(OpenRouting([(0, 1, 1), (0, 2, 2)], 0, 10**12), method)
    assert sorted(spare.plan.routes) == [[0, 1], [0, 2]]


@pytest.mark.parametrize("method", METHODS)
def test_integers_stay_exact_past_float_precision(method):
    big = 2**55
    result = transopt.solve(OpenRouting([(0, 1, big + 1), (0, 2, big), (0, 3, big + 2)], 0, 2), method)
    assert type(result.objective) is int
    assert result.objective == 4 * big + 3


def test_compiled_methods_agree_with_each_other_and_the_certificate():
    problem = OpenRouting(random_tree(9000), 0, 5, vehicle_cost=700)
    proof = transopt.certify(problem)
    assert proof.holds
    assert {transopt.solve(problem, method).objective for method in METHODS} == {proof.bound}


def test_a_million_node_path_and_star():
    size = 1_000_000
    others, ones = np.arange(1, size + 1), np.ones(size, int)
    path = OpenRouting(Network.from_arrays(others - 1, others, ones), 10, 2)
    assert transopt.solve(path).objective == size
    star = OpenRouting(Network.from_arrays(0 * others, others, ones), 0, 7)
    assert transopt.solve(star).objective == transopt.certify(star).bound == 2 * size - 7


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_slow_method_refuses_and_names_the_fast_one(method):
    with pytest.raises(InputError, match=r"cannot finish.*'chains'"):
        transopt.solve(OpenRouting(random_tree(100_000), 0, 40_000), method)


def test_routes_too_long_to_hold_are_refused():
    half = 20_000
    u = np.append(np.arange(half), np.full(half, half))
    broom = Network.from_arrays(u, np.arange(1, 2 * half + 1), np.repeat([0, 1], half))
    with pytest.raises(InputError, match="400,040,000 steps"):
        transopt.solve(OpenRouting(broom, 0, half))


def test_fleet_curve_matches_exhaustive_search():
    rng = random.Random(1)
    for _ in range(60):
        names, roads = oracle.random_roads(rng, 1, rng.randint(1, 7))
        curve = transopt.fleet_curve(OpenRouting(roads, names[0], 4))
        assert len(curve) >= 4
        expected = [oracle.exhaustive(OpenRouting(roads, names[0], size + 1)) for size in range(len(curve))]
        assert curve == pytest.approx(expected)


def test_certificate_reaches_the_optimum_and_no_price_exceeds_it():
    rng = random.Random(2)
    for _ in range(300):
        problem = oracle.generate(rng, 1)
        optimum, proof = oracle.exhaustive(problem), transopt.certify(problem)
        assert proof.holds
        assert proof.bound == pytest.approx(optimum)
        assert transopt.certify(problem, price=rng.uniform(0, 30)).bound <= optimum + 1e-9


def test_certificate_fails_for_a_worse_or_an_invalid_plan():
    problem = OpenRouting([(0, 1, 1), (0, 2, 5)], 0, 1)
    assert transopt.certify(problem, [[0, 1, 0, 2]]).holds
    assert transopt.certify(problem, [[0, 2, 0, 1]]) == transopt.Certificate(1, 7, 11, False)
    assert not transopt.certify(problem, [[0, 1]]).holds


@pytest.mark.parametrize(("vehicles", "total"), [(1, 27.587789), (4, 26.680959), (50, 26.668567)])
def test_real_feeder(vehicles, total):
    problem = OpenRouting(transopt.read_network(shared("trees/feeder.csv")), 319, vehicles)
    assert transopt.solve(problem).objective == pytest.approx(total, abs=1e-6)
    assert transopt.verify(problem).verdict == "confirmed"
