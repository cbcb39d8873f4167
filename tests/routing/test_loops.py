"""The methods for networks with loops, on inputs too large for exhaustive search."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

import transopt
from benchmarks import real_inputs
from benchmarks.inputs import road_arrays
from benchmarks.real_inputs import Instance
from tests.oracles import routing as oracle
from tests.support import shared
from transopt import InputError, Network, Routing
from transopt.core import budget as budgets
from transopt.core.budget import Budget
from transopt.modeling import FleetBlock
from transopt.problems.routing.statement.problem import data_of
from transopt.problems.routing.total.narrow import thinning
from transopt.problems.routing.total.wide.bounds import parity_bound
from transopt.problems.routing.total.workbench import Workbench, whole_costs

NOT_CONVEX = [(0, 1, 3), (1, 2, 5), (0, 3, 1), (1, 4, 14), (3, 5, 3), (2, 6, 5), (6, 3, 9)]


def grid(rng, rows, columns):
    """Its width is its number of rows. Some roads have a bend, and some junctions a dead end."""
    roads = []
    for a, b in nx.grid_2d_graph(rows, columns).edges:
        way = [a, (*a, *b), b] if rng.random() < 0.3 else [a, b]
        roads += [(u, v, rng.randint(0, 30)) for u, v in nx.utils.pairwise(way)]
        if rng.random() < 0.15:
            roads.append((way[1], ("dead end", len(roads)), rng.randint(0, 90)))
    return Instance(roads, (0, 0)).shuffled(rng.random())


def with_options(rng, instance):
    nodes, options = instance.nodes, {}
    if rng.random() < 0.4:
        options["stops"] = rng.sample(nodes, len(nodes) // 3)
    if rng.random() < 0.3:
        options["roads"] = [row[:2] for row in rng.sample(instance.rows, 5)]
    if rng.random() < 0.3:
        options["vehicle_cost"] = 10
    options |= rng.choice([{}, {}, {"returns": True}, {"ends": rng.sample(nodes, 3)}])
    depot = rng.sample(nodes, 2) if rng.random() < 0.25 else instance.depot
    return replace(instance, depot=depot, vehicles=rng.randint(1, 3), options=options)


def bench_of(problem):
    costs = whole_costs(data_of(problem), None)
    return Workbench(costs.data, costs.grid, Budget())


def optimum(problem, method="auto"):
    result = transopt.solve(problem, method)
    assert result.status == "optimal", (method, result.reason)
    assert method in ("auto", result.method) or result.method == "search"
    return result.objective


@pytest.mark.parametrize("seed", range(10))
def test_every_method_agrees_with_the_twin_at_every_width(seed):
    rng = random.Random(seed)
    problem = with_options(rng, grid(rng, 2 + seed % 3, 4)).problem()
    twin = transopt.solve(problem, "milp", warm_start=False)
    assert twin.status == "optimal"
    for method in ("auto", "elimination", "junction-cuts", "stop-cuts"):
        assert optimum(problem, method) == twin.objective


@pytest.mark.parametrize("seed", range(16))
def test_elimination_and_branching_agree_whatever_is_left_to_either(seed, tune):
    tune(narrow_pairs=(0, 3_000)[seed % 2])
    tune(first_kicks=0)  # or the search would leave nothing to find
    rng = random.Random(100 + seed)
    problem = with_options(rng, grid(rng, 3 + seed % 3, 5)).problem()
    problem = problem if seed % 3 < 2 else Routing(problem.network, problem.network.labels[0], 1, returns=seed % 2 == 0)
    assert optimum(problem, "junction-cuts") == optimum(problem, "elimination")


@pytest.mark.parametrize("seed", range(6))
def test_one_way_methods_agree_with_the_twin(seed):
    rng = random.Random(seed)
    plain = grid(rng, 3, 4)
    rows = [(*row, rng.choice([math.inf, row[2], row[2], row[2], rng.randint(0, 40)])) for row in plain.rows]
    options = {"stops": rng.sample(plain.nodes, 8), "returns": seed % 2 == 0}
    problem = replace(plain, rows=rows, options=options).problem()
    twin = transopt.solve(problem, "milp", warm_start=False)
    for method in ("subsets", "stop-cuts", "road-cuts"):
        result = transopt.solve(problem, method)
        assert (result.status, result.objective) == (twin.status, twin.objective)


@pytest.mark.parametrize("method", ["elimination", "junction-cuts", "stop-cuts"])
def test_names_order_and_unit_do_not_change_the_optimum(method):
    instance = grid(random.Random(1), 3, 5)
    expected = optimum(instance.problem(), "elimination")
    for seed, unit in enumerate((1, 1e-7, 0.3048, 10**6)):
        scaled = replace(instance, rows=[(u, v, length * unit) for u, v, length in instance.rows]).shuffled(seed)
        assert optimum(scaled.problem(), method) == pytest.approx(expected * unit, rel=1e-12)


def test_whole_numbers_stay_exact_past_float_precision():
    big = 2**54
    roads = [(a, b, big + (a * b) % 5) for a in range(5) for b in range(a)]
    problem = Routing(roads, 0, 2)
    assert transopt.solve(problem).objective == oracle.exhaustive(problem)
    assert type(transopt.solve(problem).objective) is int


def test_a_million_nodes_in_one_ring():
    nodes = np.arange(10**6)
    ring = Network.from_arrays(nodes, np.roll(nodes, 1), np.where(nodes == 400_000, 7, 1))
    assert optimum(Routing(ring, 0, 2)) == 10**6 - 1
    assert optimum(Routing(ring, 0, 2, returns=True)) == 10**6 + 6


def test_a_large_fleet_on_a_tree_with_options_and_on_loops():
    star = [("hub", leaf, 5) for leaf in range(100)]
    result = transopt.solve(Routing(star, "hub", 90, ends=list(range(100))))
    assert (result.status, result.objective, result.method) == ("optimal", 550, "chains")
    assert optimum(Routing([*star, (0, 1, 1)], "hub", 10**9)) == 496


def test_a_narrow_part_is_solved_exactly_beside_a_wide_one():
    rng = random.Random(3)
    wide, narrow = grid(rng, 8, 8), grid(rng, 3, 12)
    rows = [*wide.rows, *((("narrow", u), ("narrow", v), length) for u, v, length in narrow.rows)]
    bench = bench_of(Routing([*rows, (wide.depot, ("narrow", narrow.depot), 9)], wide.depot, 3))
    alone = bench_of(wide.problem())
    assert not bench.elimination.schedule.is_complete
    assert len(bench.elimination.narrow(Budget())) <= len(alone.elimination.narrow(Budget())) + 3


def test_a_method_refuses_what_it_cannot_finish():
    wide = grid(random.Random(0), 12, 12).problem()
    with pytest.raises(InputError, match="cannot finish a network this wide with 3 vehicles"):
        transopt.solve(wide, "elimination")
    with pytest.raises(InputError, match="at most 16 stops"):
        transopt.solve(wide, "subsets")
    with pytest.raises(InputError, match="more one way round"):
        transopt.solve(Routing(Network.from_arrays([0, 1, 2], [1, 2, 0], [1, 1, 1], [2, 2, 2]), 0, 1), "elimination")


@pytest.mark.parametrize("limit", ["kept_entries", "table_entries"])
def test_past_the_memory_limit_another_method_takes_over(limit, tune):
    problem = grid(random.Random(2), 3, 5).problem()
    expected = optimum(problem, "elimination")
    tune(**{limit: 30})
    stopped = transopt.solve(problem, "elimination")
    assert (stopped.status, stopped.plan) == ("unknown", None)
    assert "limit" in stopped.reason
    assert optimum(problem) == expected


@pytest.mark.parametrize("ticks", [0, 3, 30, 100, 200, 400])
def test_wherever_the_time_runs_out_there_is_a_plan_and_a_true_bound(ticks, monkeypatch):
    problem = Routing(grid(random.Random(5), 5, 5).problem().network, "n0", 2)
    expected = optimum(problem, "elimination")
    clock = iter(range(10**9))
    monkeypatch.setattr(budgets, "_clock", lambda: 1000.0 * next(clock))
    for method in ("auto", "junction-cuts"):
        result = transopt.solve(problem, method, time_limit=1000 * ticks)
        assert result.bound <= expected <= result.objective
        assert result.status == "optimal" or "time limit" in result.reason


@pytest.mark.parametrize("seed", range(12))
def test_the_plans_and_bounds_for_huge_networks_enclose_the_optimum(seed, tune):
    rng = random.Random(seed)
    problem = with_options(rng, grid(rng, 4, 6)).problem()
    expected, bench = optimum(problem, "elimination"), bench_of(problem)
    assert parity_bound(bench, 1.1 * expected, Budget()) <= expected
    searched = transopt.solve(problem, "search", time_limit=0.3)
    assert searched.bound <= expected <= searched.objective
    tune(thinned_pairs_per_table=10)
    thin = thinning.thinned(bench.folding, Budget())
    assert transopt.check(problem, thin.plan) == transopt.Check(thin.objective)


def test_the_search_and_the_parity_bound_come_close_on_closed_routes(tune):
    tune(long_stretch=math.inf)
    tune(more_kicks=20)
    problem = Routing(Network.from_arrays(*road_arrays(300, 60)), 0, 1, returns=True)
    expected, searched = optimum(problem), transopt.solve(problem, "search")
    assert 0.9 * expected <= searched.bound <= expected <= searched.objective <= 1.02 * expected


def test_thinning_keeps_most_of_what_the_loops_save(tune):
    problem = Routing(Network.from_arrays(*road_arrays(2000, 120)), 0, 2)
    tune(thinned_pairs_per_table=1)
    thin = thinning.thinned(bench_of(problem).folding, Budget())
    assert thin.bound is None
    assert optimum(problem) < transopt.check(problem, thin.plan).objective < 1.1 * optimum(problem)


def test_fleet_curves_with_loops_and_options_match_exhaustive_search(tune):
    rng = random.Random(4)
    for trial in range(60):
        names, roads = oracle.random_roads(rng, 1, rng.randint(2, 7), rng.randint(0, 4))
        options = rng.choice([{}, {}, {"returns": True}, {"ends": names[:2]}, {"stops": names[:3]}])
        tune(kept_entries=10**6 * (trial % 3))  # with 0, each size is solved alone
        curve = transopt.fleet_curve(Routing(roads, names[0], 3, vehicle_cost=4, **options))
        expected = [oracle.exhaustive(Routing(roads, names[0], size + 1, **options)) for size in range(len(curve))]
        assert len(curve) >= 3
        assert curve == pytest.approx(expected)


@pytest.mark.parametrize("vehicle_cost", [0, 1, 2, 50])
@pytest.mark.parametrize("given", [1, 2, 3, 4])
def test_a_fleet_block_is_exact_where_the_curve_is_not_convex(given, vehicle_cost):
    first, second, third = transopt.fleet_curve(Routing(NOT_CONVEX, 0, 3))
    assert first - second < second - third
    model = pyo.ConcreteModel()
    model.site = FleetBlock(problem=Routing(NOT_CONVEX, 0, 4, vehicle_cost=vehicle_cost))
    model.limit = pyo.Constraint(expr=model.site.vehicles == given)
    model.total = pyo.Objective(expr=model.site.cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("transopt").solve(model))
    smaller = Routing(NOT_CONVEX, 0, given, vehicle_cost=vehicle_cost)
    assert pyo.value(model.total) == oracle.exhaustive(smaller)
    assert transopt.check(smaller, model.site.plan()) == transopt.Check(oracle.exhaustive(smaller))


def test_a_curve_that_cannot_be_proved_in_time_is_refused():
    with pytest.raises(InputError, match="not proved for 3 vehicles"):
        transopt.fleet_curve(grid(random.Random(0), 12, 12).problem(), time_limit=0)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"stops": ["Shed"]}, "No way leads from the depot to 'Shed'."),
        ({"stops": ["Pit"], "returns": True}, "No vehicle that reaches 'Pit' can get back"),
        ({"stops": ["Pit"], "ends": ["Dump"]}, "No way leads from 'Pit' to any of the ends."),
        ({"stops": ["Pit", "Dump"]}, "'Pit', 'Dump' to another, so they need 2 vehicles, and there is 1."),
        ({"roads": [("Shed", "Gate")]}, "the road 'Shed' - 'Gate'"),
    ],
)
def test_a_stop_that_cannot_be_reached_or_left_is_named(options, reason):
    network = Network.from_arrays(["Gate", "Gate", "Shed"], ["Pit", "Dump", "Gate"], [1, 2, 3], [math.inf] * 3)
    result = transopt.solve(Routing(network, "Gate", 1, **options))
    assert result.status == "infeasible"
    assert reason in result.reason


@pytest.mark.parametrize(
    ("name", "vehicles", "expected"),
    [
        *(("mine", vehicles, total) for vehicles, total in ((1, 138503), (2, 138275), (3, 138106), (10, 137638))),
        *((name, 3, total) for name, total in real_inputs.TUNNELS.items()),
        ("Ventimiglia", 3, 138602.5),
        ("New York", 3, 4202.114),
        ("Sakany", 3, 10091.8848),
    ],
)
def test_real_networks(name, vehicles, expected):
    shared("")
    assert optimum(real_inputs.real(name, vehicles).shuffled(1).problem()) == pytest.approx(expected, rel=1e-7)


def test_published_steiner_tours_and_order_picking():
    shared("")
    small_tours = [one for one in real_inputs.steiner_tours() if len(one.nodes) <= 100]
    for instance in (*small_tours, *real_inputs.order_picking(1), *real_inputs.order_picking(2)):
        assert optimum(instance.shuffled(0).problem()) == instance.optimum


def test_a_few_one_way_roads_leave_a_narrow_network_to_the_elimination():
    u, v, length = road_arrays(600, 12)
    two_way = transopt.solve(Routing(Network.from_arrays(u, v, length), 0, 3))
    steps = {step for route in two_way.plan.routes for step in nx.utils.pairwise(route)}
    back = np.where([(a, b) in steps and (b, a) not in steps for a, b in zip(u, v, strict=True)], math.inf, length)
    assert np.isinf(back).sum() > 10
    result = transopt.solve(Routing(Network.from_arrays(u, v, length, back), 0, 3))
    assert (result.status, result.objective, result.method) == ("optimal", two_way.objective, "elimination")


def test_a_plan_that_costs_the_models_offset_but_for_rounding_is_proved():
    lengths = [0.00019229721229302235, 0.00021730943541818046, 0.0007105111455365216, 0.00015000000000000001]
    flat = Network.from_arrays(["b", "c", "a", "a"], ["c", "a", "c", "b"], lengths)
    network = Network(flat.labels, flat.u, flat.v, flat.length, heights=np.array([1.0, 2.0, 1.0]))
    problem = Routing(network, "a", 3, climb_cost=0.0002)
    assert optimum(problem, "junction-cuts") == pytest.approx(oracle.exhaustive(problem))


def test_a_search_that_one_way_roads_trap_says_so(tune):
    tune(table_points=0)
    network = Network.from_arrays(["Gate", "Gate", "Dump"], ["Pit", "Dump", "Pit"], [1, 2, 3], [math.inf] * 3)
    result = transopt.solve(problem := Routing(network, "Gate", 1), "search")
    assert (result.status, "no order" in result.reason) == ("unknown", True)
    assert optimum(problem) == 5


@pytest.mark.parametrize("method", ["search", "junction-cuts"])
def test_closed_routes_start_from_the_depots_that_have_work(method):
    roads = [("idle", "a", 0.5), ("a", "b", 1.5), ("b", "c", 2.5), ("c", "a", 2.0), ("island", "shore", 3.5)]
    problem = Routing(roads, ["idle", "a", "island"], 2, stops=["b", "shore"], returns=True)
    assert transopt.solve(problem, method).objective == 10
