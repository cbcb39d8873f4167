"""Closed roads and dear ways back beside small decimals, and a HiGHS that cannot be trusted."""

import math
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

import transopt
from tests.oracles.routing import exhaustive
from tests.routing.test_loops import grid
from tests.support import ROOT
from transopt import Network, Routing
from transopt.branch_and_cut.relaxation import Point, Relaxation
from transopt.modeling import build_model


def network(roads):
    """A road has two ends, a length, and perhaps another for the way back."""
    return Network.from_arrays(*zip(*((*road, road[2])[:4] for road in roads), strict=True))


def solved(problem, *method):
    result = transopt.solve(problem, *method)
    return result.status, pytest.approx(result.objective, rel=1e-12)


def test_an_unused_dear_road_does_not_hide_the_directions():
    rng = random.Random(9)
    side, roads = rng.choice([3, 4, 5, 7, 8]), []
    for a in range(size := side * side):
        for b in [a + 1] * (a % side < side - 1) + [a + side] * (a + side < size):
            there = rng.randint(10, 99) / 10
            roads.append((a, b, there, there if rng.random() < 0.7 else rng.randint(10, 99) / 10))
    assert solved(Routing(network([*roads, (size - 1, size, 1e13)]), 0, 2, stops=range(size))) == ("optimal", 207)


def test_nor_in_the_fleet_curve_or_in_pyomo():
    ring = [(at, (at + 1) % 4, 1.5, 2.5) for at in range(4)]
    assert transopt.fleet_curve(Routing(network([*ring, (2, 4, 1e13)]), 0, 2, stops=[1, 2, 3])) == [4.5, 4.5]
    ring = [(at, (at + 1) % 100, 1.0, 1.5 if at < 50 else 1.2) for at in range(100)]
    model = build_model(Routing(network([*ring, (30, 100, 1e14)]), 0, 2, stops=range(100), returns=True))
    model.total.expr = model.transport.length + 3 * model.transport.vehicles_used
    model.limit = pyo.Constraint(expr=model.transport.length <= 105)
    pyo.assert_optimal_termination(pyo.SolverFactory("transopt").solve(model))
    assert pyo.value(model.total) == pytest.approx(103)


TREE = [(0, 1, 5.8), (1, 7, 2.7), (0, 6, 2.3), (1, 3, 8.2), (7, 8, 7.7), (0, 4, 8.0)]
LOOP = [(1, 2, 0.71), (2, 3, 0.24), (4, 5, 0.2), (3, 1, 0.01), (0, 1, 0.87), (3, 4, 0.26)]


@pytest.mark.parametrize(
    ("roads", "vehicles", "options", "optimum"),
    [
        ([*TREE, (1, 2, 4.1, 1e15), (4, 5, 5.3, 1e15)], 2, {"stops": [1, 2, 3, 4], "objective": "longest"}, 25.9),
        ([*LOOP, (5, 6, 0.4, 99999.0)], 1, {}, 2.22),
        ([(0, 3, 0.77, 99999.0), (2, 4, 0.25), (0, 2, 0.72), (0, 1, 0.25)], 3, {}, 1.99),
        ([(0, 1, 0.3, 1e15), (0, 2, 0.7, 1e9), (0, 3, 0.2, 1e13)], 2, {}, 1e9 + 1.2),
        ([(0, 1, 3, 10**15), (0, 2, 7, 10**15 + 1), (1, 2, 10**15 + 9)], 1, {}, 10**15 + 10),
        ([*LOOP, (0, 5, 1e13)], 2, {"vehicle_cost": 1e11}, 1e11 + 1.82),
    ],
)
def test_a_dear_way_costs_no_proof_whether_it_is_needed_or_not(roads, vehicles, options, optimum):
    assert solved(Routing(network(roads), 0, vehicles, **options)) == ("optimal", optimum)


@pytest.mark.parametrize("length", [10.5, math.pi])
@pytest.mark.parametrize("closed", [1e9, 1e18])
def test_a_closed_road_leaves_climbing_to_the_elimination(length, closed):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(at, (at + 1) % 30, length) for at in range(30)], "length")
    nx.set_node_attributes(graph, {node: 1700 + node % 4 * length / 7 for node in graph}, "z")
    expected = solved(Routing(graph, 0, 2, climb_cost=2), "road-cuts")[1]
    graph.add_edge(5, 20, length=closed)
    assert solved(Routing(graph, 0, 2, climb_cost=2), "elimination") == ("optimal", expected)


def test_a_closed_road_beside_an_open_one_leaves_a_hilly_tree_a_tree():
    problem = Routing(hilly([(0, 1, 1e10), (0, 1, 3.63), (1, 2, 0.65), (2, 3, 1.5)], [2, 0, 3, 1]), 2, 2, climb_cost=2)
    assert solved(problem, "chains") == ("optimal", exhaustive(problem))


def hilly(roads, heights):
    flat = network(roads)
    return Network(
        flat.labels, flat.u, flat.v, flat.length, heights=np.array([float(heights[at]) for at in flat.labels])
    )


def test_a_large_prize_does_not_make_climbing_uneven():
    rng = random.Random(0)
    for _ in range(10):
        ring = hilly([(at, (at + 1) % 3, rng.uniform(7, 9)) for at in range(3)], [rng.random() for _ in range(3)])
        problem = Routing(ring, 0, 1, climb_cost=1, prizes={1: 1e7, 2: 5})
        assert solved(problem, "elimination") == ("optimal", exhaustive(problem))


def test_staying_at_home_costs_a_decimal_where_the_roads_do():
    assert repr(transopt.check(Routing([(0, 1, 7.5)], 0, 1, prizes={1: 3}), []).objective) == "3.0"


@pytest.mark.parametrize("decimals", [{"service": 2.5}, {"weights": [1.5]}])
def test_and_where_only_the_service_or_a_weight_does(decimals):
    problem = Routing([(0, 1, 7), (1, 2, 2 * 10**11)], 0, 1, prizes={1: 20, 2: 10**11}, **decimals)
    assert transopt.verify(problem, []).verdict == "refuted"


def test_neither_a_cap_nor_rounding_makes_climbing_uneven():
    steep = hilly([(0, 1, 1), (1, 2, 2), (2, 0, 2), (1, 3, 3), (2, 3, 5)], [0, 0, 0, 10**6])
    assert solved(Routing(steep, 0, 1, stops=[1, 2], climb_cost=1), "elimination") == ("optimal", 3)
    rng = random.Random(0)
    for _ in range(60):
        roads = [(at, (at + 1) % 3, rng.uniform(70, 99)) for at in range(3)]
        problem = Routing(hilly(roads, [rng.uniform(0, 6) for _ in roads]), 0, 1, climb_cost=1)
        assert solved(problem, "elimination") == ("optimal", exhaustive(problem))


@pytest.mark.parametrize("method", ["auto", "subsets", "stop-cuts", "road-cuts", "search"])
@pytest.mark.parametrize(
    "problem",
    [
        Routing([("D", "A", 2**52 + 1), ("A", "B", 2**52), ("B", "D", 2**53)], "D", 1, returns=True),
        Routing(network([(1, 4, 1), (3, 1, 6, math.inf), (0, 1, 10**15), (1, 3, 4)]), 0, 2),
    ],
)
def test_integers_that_floats_would_round_get_no_false_bound(problem, method):
    result = transopt.solve(problem, method)
    assert result.bound <= exhaustive(problem) <= result.objective


def test_the_farthest_stop_proves_the_longest_route_however_many_roads_there_are():
    rng = random.Random(1)
    star = [((arm, at - 1) if at else 0, (arm, at), rng.random()) for arm in range(250) for at in range(40)]
    assert transopt.solve(Routing(star, 0, 250, objective="longest"), "search").status == "optimal"
    huge = Routing([(0, 1, 4 * 10**14 + 1), (0, 2, 3 * 10**14), (2, 3, 7)], 0, 2, objective="longest")
    assert transopt.solve(huge, "search").bound == 4 * 10**14 + 1


def test_a_peak_that_no_plan_climbs_leaves_the_loops_even():
    peak = hilly([(0, 1, 1.1), (1, 2, 2.3), (2, 0, 7.7), (1, 3, 3.1), (2, 3, 5.2)], [0, 0, 0, 1e15 / 3])
    assert solved(Routing(peak, 0, 1, stops=[1, 2], climb_cost=1), "elimination") == ("optimal", 3.4)


STREETS = [(*ends, 1 + sum(ends[0]) * sum(ends[1]) % 97) for ends in nx.grid_2d_graph(9, 9).edges]


def test_a_search_learns_early_that_the_cap_hides_the_choice_between_two_dear_ways(tune):
    tune(first_kicks=1, more_kicks=1)
    for backs in ((10**7, 10**13), (10**13, 10**7)):
        pits = [((1, 1), "near", 5, backs[0]), ((7, 7), "far", 5, backs[1])]
        history = transopt.solve(Routing(network(STREETS + pits), (0, 0), 1), "search").history
        assert 10**7 < history[-1].objective < 2 * 10**7
        assert len({step.objective for step in history if (step.objective or 0) > 10**13}) <= 1


def test_a_huge_cost_for_each_vehicle_hides_no_length():
    closed = Routing([*STREETS, ((0, 1), (5, 5), 10**13)], (0, 0), 2, vehicle_cost=10**7, returns=True)
    assert transopt.solve(closed, "search", time_limit=0).bound > 10**7
    star, options = [(0, leaf, 5.1) for leaf in range(1, 25)], {"max_route_length": 10, "vehicle_cost": 1e13}
    assert transopt.solve(Routing(star, 0, 24, **options), "search").bound == pytest.approx(24e13, rel=1e-8)
    assert transopt.solve(Routing(star, 0, 24, **options | {"vehicle_cost": 1e8}), "search").status == "optimal"
    assert transopt.solve(Routing(star, 0, 20, **options), "search").status == "infeasible"


@pytest.mark.filterwarnings("error")
def test_the_parity_bounds_prices_stay_finite():
    roads = [(0, 3, 1.0817691215453786), (0, 2, 0.17943158403664028), (0, 1, 3.7475368477895676)]
    problem = Routing(roads, [0, 1], 2, ends=[1], roads="all")
    assert transopt.solve(problem, "search").bound <= exhaustive(problem)


def test_a_long_curve_on_a_tree_of_floats_takes_one_pass():
    rng = random.Random(0)
    roads = [(rng.randrange(node), node, rng.uniform(1, 100)) for node in range(1, 3000)]
    problem = Routing(roads, 0, 500, ends=range(1, 3000, 2))
    assert transopt.fleet_curve(problem, time_limit=0)[-1] == pytest.approx(transopt.solve(problem).objective, rel=1e-9)


def test_the_parity_bound_does_not_cancel():
    roads = [(u, v, 1e9) for u, v in ((0, 1), (6, 11), (1, 5), (12, 13))]
    roads += [(5, 6, 1.1361600716190354), (14, 18, 7.812784040663184), (11, 12, 2.8091628844729097)]
    roads += [(13, 14, 1.0847457069921536), (18, 4, 1.895857457096266)]
    problem = Routing(roads, [4, 0], 5, stops=[14], returns=True)
    assert solved(problem, "search")[1] == exhaustive(problem)


@pytest.mark.parametrize("options", [{}, {"objective": "longest", "weights": [0.01, 2]}, {"max_route_length": 2.0}])
def test_a_closed_road_does_not_keep_verify_from_a_verdict(options):
    problem = Routing([*LOOP, (0, 5, 1e15)], 0, 2, **options)
    assert transopt.verify(problem).verdict == "confirmed"
    dearer = transopt.verify(problem, [[0, 1, 3, 2, 3, 1, 3, 4, 5]])
    assert (dearer.verdict, dearer.better_objective) == ("refuted", pytest.approx(exhaustive(problem)))


def test_a_high_price_does_not_round_a_certificate_up():
    problem = Routing([(0, 1, 5.0), (0, 2, 6.5)], 0, 1)
    assert not transopt.certify(problem, [[0, 2, 0, 1]], price=2.0**56 + 16).holds


def test_the_search_takes_loads_by_name():
    problem = Routing(TREE, 0, 2, demand={3: 2, 8: 2}, capacity=3)
    assert solved(problem, "search") == ("optimal", exhaustive(problem))


def lying(lie, rng):
    solve, run = Relaxation.solve, Relaxation._run

    def too_high(self, budget):
        point = solve(self, budget)
        return Point(1.05 * point.value, point.x)

    def wrong_duals(self, budget):
        point = solve(self, budget)
        if point.value < math.inf and rng.random() < 0.3:
            self._solution.row_dual = 1.05 * np.array(self._solution.row_dual)
        return point

    def infeasible(self, *given):
        status = run(self, *given)
        return "Infeasible" if rng.random() < 0.5 else status

    return {"value": (Relaxation, "solve", too_high), "duals": (Relaxation, "solve", wrong_duals)}.get(
        lie, (Relaxation, "_run", infeasible)
    )


@pytest.mark.parametrize("lie", ["value", "duals", "infeasible"])
@pytest.mark.parametrize("method", ["junction-cuts", "road-cuts"])
def test_no_mistake_of_highs_makes_a_false_proof(lie, method, monkeypatch, tune):
    tune(first_kicks=0, more_kicks=0, narrow_pairs=0)
    rng = random.Random(0)
    monkeypatch.setattr(*lying(lie, rng))
    for _ in range(5):
        problem = grid(rng, 3, 3).problem()
        result = transopt.solve(problem, method)
        assert result.bound <= transopt.solve(problem, "elimination").objective <= result.objective


def test_the_users_own_highs_can_still_choose_its_threads():
    script = """
import random, highspy, transopt
from tests.routing.test_loops import grid
from transopt.core.tuning import tuned
with tuned(narrow_pairs=0):
    assert transopt.solve(grid(random.Random(0), 4, 4).problem(), "junction-cuts").method == "junction-cuts"
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 3)
own.minimize(own.addVariable(lb=2))
print(own.getModelStatus().name)
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT).stdout == "kOptimal\n"
    )


def test_a_network_with_prizes_may_fold_to_no_junction_at_all():
    roads = [(0, 1, 3, 3), (1, 2, 2, 4), (2, 3, 5, 5), (3, 0, 2, 5), (0, 2, 2, 5), (1, 3, 1, 5), (0, 4, 5 * 10**9, 5)]
    problem = Routing(network(roads), 0, 1, stops=[1], prizes={2: 3 * 10**13, 3: 3 * 10**13}, service=2.5)
    assert solved(problem, "auto") == ("optimal", exhaustive(problem))
