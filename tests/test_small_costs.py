"""Beside a huge cost, a plan is the best at the scale of the small ones, or it is not called optimal."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest

import transopt
from transopt import Haulage, Routing
from transopt.contract.family import family_of
from transopt.core.small_costs import small_cost, widest_gap_beside, widest_gap_in
from transopt.modeling import build_model, highs


def roads(seed, size, loops):
    rng = random.Random(seed)
    found = [(rng.randrange(max(0, at - 4), at), at, round(rng.uniform(0.1, 3), 2)) for at in range(1, size)]
    return found + [(*rng.sample(range(size), 2), round(rng.uniform(0.1, 3), 2)) for _ in range(loops)]


def is_proved(model):
    return pyo.check_optimal_termination(pyo.SolverFactory("transopt").solve(model, options={"threads": 1}))


@pytest.mark.parametrize("term", [lambda block: block.vehicles_used, lambda block: -block.visits[1]])
def test_a_huge_term_of_an_objective_hides_no_route(term, tune):
    tune(smallest_folded_block=0)
    found = {}
    for huge in (1e3, 1e9, 1e15):
        model = build_model(Routing(roads(1, 12, 3), 0, 2, stops=[11, 6, 3], vehicle_cost=0.1))
        block = model.transport
        model.rule = pyo.Constraint(expr=block.visits[8] + block.visits[9] + block.visits[10] >= 2)
        model.total.expr += huge * term(block)
        found[huge] = is_proved(model) and pyo.value(block.cost)
    assert found[1e3]
    assert found[1e9] == pytest.approx(found[1e3])
    assert found[1e15] in (False, pytest.approx(found[1e3]))


@pytest.mark.parametrize("huge", [1e8, 1e13, -1e13])
def test_a_huge_part_of_every_arc_hides_no_tour(huge):
    rng, nodes, m = random.Random(0), range(7), pyo.ConcreteModel()
    length = {arc: round(rng.uniform(0.1, 9), 2) for arc in permutations(nodes, 2)}
    m.x, m.u, m.rows = pyo.Var(list(length), domain=pyo.Binary), pyo.Var(nodes, bounds=(0, 6)), pyo.ConstraintList()
    for at in nodes:
        m.rows.add(sum(m.x[at, :]) == 1)
        m.rows.add(sum(m.x[:, at]) == 1)
    for a, b in permutations(nodes[1:], 2):
        m.rows.add(m.u[a] - m.u[b] + 7 * m.x[a, b] <= 6)
    m.cost = pyo.Objective(expr=sum((huge + length[arc]) * m.x[arc] for arc in length))
    least = min(sum(map(length.get, pairwise((0, *order, 0)))) for order in permutations(nodes[1:]))
    found = is_proved(m) and sum(length[arc] * m.x[arc].value for arc in length)
    assert found == pytest.approx(least) or (not found and huge != 1e8)


def with_loads(huge):
    demand = dict.fromkeys(range(1, 9), 1)
    return Routing(roads(1, 9, 0), 0, 3, vehicle_cost=huge, demand=demand, capacity=5, returns=True)


def with_a_long_way_in(huge):
    return Routing([*roads(1, 9, 5), (-1, 0, huge)], -1, 1)


def with_a_dear_truck(huge):
    return Haulage(roads(1, 9, 3), 0, 2, {(1, 5): 2, (7, 2): 2, (8, 3): 1, (4, 6): 2}, vehicle_cost=huge)


@pytest.mark.parametrize(
    ("problem", "method", "huge"),
    [(with_loads, "search", 1e11), (with_a_long_way_in, "auto", 1e18), (with_a_dear_truck, "flow", 1e15)],
)
def test_a_huge_cost_that_every_plan_pays_hides_no_route(problem, method, huge):
    best, found = (transopt.solve(problem(cost), method, None, threads=1) for cost in (1e3, huge))
    is_best = transopt.check(problem(1e3), found.plan).objective == pytest.approx(best.objective)
    assert found.status == "feasible" or (found.status == "optimal" and is_best)
    assert found.bound <= transopt.check(problem(huge), best.plan).objective


def test_a_huge_vehicle_cost_does_not_get_a_detour_confirmed():
    problem = Routing([(0, 1, 1.5), (0, 2, 5.5)], 0, 1, vehicle_cost=1e11)
    found = transopt.verify(problem, [[0, 2, 0, 1]])
    assert (found.verdict, found.better_objective) == ("refuted", 1e11 + 8.5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("slivers", [[], [1e-15, 1e-7]])
def test_ordinary_costs_keep_the_usual_tolerance(unit, slivers):
    lengths = np.append(np.random.default_rng(0).lognormal(3, 2, 5000) * unit, np.multiply(slivers, min(unit, 1)))
    assert widest_gap_beside(lengths, small_cost(lengths)) == math.inf


def test_whole_costs_past_what_floats_count_hide_no_unit():
    rng, m = random.Random(0), pyo.ConcreteModel()
    extra = [[2 * rng.randint(1, 99) for _ in range(5)] for _ in range(5)]
    m.x, m.y = pyo.Var(range(5), range(5), domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.once = pyo.ConstraintList()
    for at in range(5):
        m.once.add(sum(m.x[at, :]) == 1)
        m.once.add(sum(m.x[:, at]) == 1)
    m.cost = pyo.Objective(expr=sum((10**16 + extra[a][b]) * m.x[a, b] for a, b in m.x) + 10**15 * m.y)
    least = min(sum(extra[a][b] for a, b in enumerate(order)) for order in permutations(range(5)))
    assert not is_proved(m) or sum(extra[a][b] * m.x[a, b].value for a, b in m.x) == least


@pytest.mark.parametrize(("huge", "must_prove"), [(1e9, True), (1e17, False)])
def test_a_huge_first_leg_hides_no_path_in_a_polygon(huge, must_prove):
    rng, corners = random.Random(0), [(math.cos(at * 0.9), math.sin(at * 0.9)) for at in range(7)]
    costs = np.array([[round(rng.uniform(0.1, 9), 2) for _ in corners] for _ in corners])

    def with_first_leg(cost):
        return transopt.PolygonPath(corners, start=0, rule="non-crossing", costs=np.vstack(([cost] * 7, costs[1:])))

    found = transopt.solve(with_first_leg(huge), "intervals")
    assert found.status == ("optimal" if must_prove else "feasible")
    if must_prove:
        assert transopt.check(with_first_leg(0), found.plan).objective == pytest.approx(18.38)


def test_a_huge_road_hides_no_saving_of_the_fleet_curve():
    def curve(huge):
        return [length - huge for length in transopt.fleet_curve(Routing([*roads(1, 12, 5), (4, -1, huge)], 0, 3))]

    assert curve(1e8) == pytest.approx(curve(1e3), abs=1e-3)
    with pytest.raises(transopt.InputError, match="too large beside its smallest parts"):
        curve(1e15)


def test_a_large_vehicle_cost_leaves_the_search_its_proof():
    short = [(a, b, length / math.pi**2) for a, b, length in roads(1, 11, 3)]
    problem = Routing(short, 0, 4, demand=dict.fromkeys(range(1, 11), 1), capacity=4, returns=True, vehicle_cost=1e6)
    assert transopt.solve(problem, "search", None, threads=1).status == "optimal"


def test_roads_that_differ_by_millimetres_are_no_huge_costs():
    rng = random.Random(0)
    even = [(a, b, 1000 + rng.uniform(-0.002, 0.002)) for a, b, _ in roads(1, 2000, 2)]
    result = transopt.solve(Routing(even, 0, 1))
    assert result.status == "optimal"
    assert transopt.fleet_curve(Routing(even, 0, 1)) == pytest.approx([result.objective])


def test_a_sliver_makes_no_huge_costs_of_ordinary_roads():
    lengths = np.append(np.linspace(200, 9000, 30), 0.002)
    assert widest_gap_in([lengths], 2e5) == math.inf
    assert widest_gap_in([lengths, np.array([1e12])], 1e12) < 0.01
    assert widest_gap_in([np.append(np.full(30, 1e9), 0.5)], 3e10) == 0.005


def test_a_large_vehicle_cost_does_not_round_away_the_proof_along_many_short_roads():
    rng = random.Random(0)
    line = [(at, at + 1, rng.uniform(1e-4, 1e-3)) for at in range(400)]
    loads = dict.fromkeys((100, 200, 300, 400), 1)
    problem = Routing(line, 0, 4, stops=list(loads), demand=loads, capacity=2, returns=True, vehicle_cost=1e6)
    result, lengths = transopt.solve(problem, "search", None, threads=1), [length for *_, length in line]
    assert result.status == "optimal"
    assert result.objective - 2e6 == pytest.approx(2 * sum(lengths) + 2 * sum(lengths[:200]))


def test_a_large_vehicle_cost_leaves_the_search_its_proof_with_windows():
    short, windows = [(0, 1, 0.002316), (0, 2, 0.000772)], {1: (0, 0.002316)}
    result = transopt.solve(Routing(short, 0, 1, windows=windows, vehicle_cost=1e6), "search", None, threads=1)
    assert (result.status, result.objective - 1e6) == ("optimal", pytest.approx(0.005404))


def two_long_branches(huge):
    """Beside 1e14 each road of the first branch rounds up, and each of the second down. The second is 0.275 longer."""
    first = [(at, at + 1, 19.51 / 64) for at in range(20)] + [(20, 21, huge)]
    return first + [(-at, -at - 1, 19.49 / 64) for at in range(20)] + [(-20, -21, huge + 18 / 64)]


@pytest.mark.parametrize("huge", [1e9, 1e14])
@pytest.mark.parametrize("method", ["auto", "knapsack-1"])
def test_digits_dropped_on_a_tree_hide_no_better_end(huge, method):
    result = transopt.solve(Routing(two_long_branches(huge), 0, 1), method)
    assert (result.status, result.plan.routes[0][-1]) == ("optimal", -21)


def test_nor_do_they_change_the_fleet_curve_or_pass_a_certificate():
    branches = two_long_branches(1e14)
    first, second = (sum(Fraction(length) for *_, length in part) for part in (branches[:21], branches[21:]))
    assert list(transopt.fleet_curve(Routing(branches, 0, 2))) == [float(2 * first + second), float(first + second)]
    worse = [[*range(0, -22, -1), *range(-20, 22)]]
    assert not transopt.certify(Routing(branches, 0, 1), worse).holds


@pytest.mark.parametrize(("route", "holds"), [([0, 1, 0, 2], True), ([0, 2, 0, 1], False)])
def test_a_huge_vehicle_cost_hides_no_poor_route_from_a_certificate(route, holds):
    assert transopt.certify(Routing([(0, 1, 1.5), (0, 2, 7.5)], 0, 1, vehicle_cost=1e11), [route]).holds == holds


def test_a_large_vehicle_cost_leaves_the_counted_drives_their_proof(tune):
    tune(tasks_for_routes=0)
    short = [(a, b, length / math.pi**4) for a, b, length in roads(1, 10, 4)]
    options = {"demand": dict.fromkeys(range(1, 10), 1), "capacity": 5, "returns": True}
    problems = (Routing(short, 0, 3, vehicle_cost=cost, **options) for cost in (10, 1e6))
    best, found = (transopt.solve(problem, "search", None, threads=1) for problem in problems)
    assert best.status == found.status == "optimal"
    assert found.objective - 2e6 == pytest.approx(best.objective - 20)


@pytest.mark.parametrize(("route", "status"), [("ABAC", "optimal"), ("ACAB", "feasible")])
def test_a_huge_vehicle_cost_makes_the_command_call_no_poor_plan_optimal(route, status, cli, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\nA,B,1.5\nA,C,7.5\n")
    (tmp_path / "plan.csv").write_text("vehicle,place\n" + "".join(f"1,{node}\n" for node in route))
    flags = "--depot=A", "--vehicles=1", "--vehicle-cost=1e11", "--json"
    assert cli("check", tmp_path / "roads.csv", "--plan", tmp_path / "plan.csv", *flags).json["status"] == status


def test_a_huge_burn_hides_no_better_order():
    burns = [("Z", "A", 1e10), ("A", 0, 5.5), ("A", 1, 5.0), ("A", 2, 3.0), ("A", 3, 1.5)]
    result = transopt.solve(transopt.FuelTour(burns, "Z", {0: 17.5, 1: 19.25, 2: 5.75, 3: 4e10}, before=[(2, 3)]))
    assert (result.status, result.objective) == ("optimal", 1e10 + 3)


def status_in_check(cli, folder, problem, plan):
    best = transopt.solve(problem)
    transopt.save(best, folder / "best.json")
    own = family_of(problem).valid_plan(problem, plan)
    transopt.save(replace(best, plan=own.plan, objective=own.objective), folder / "own.json")
    return cli("check", folder / "own.json", "--json").json["status"]


@pytest.mark.parametrize(("tour", "status"), [("ZABACAZ", "optimal"), ("ZACABAZ", "feasible")])
def test_nor_does_it_make_the_command_call_a_poor_tour_optimal(tour, status, cli, tmp_path):
    burns = [("Z", "A", 1e11), ("A", "B", 1.5), ("A", "C", 7.5)]
    problem = transopt.FuelTour(burns, "Z", {"Z": 20, "B": 2e11, "C": 2e11})
    assert status_in_check(cli, tmp_path, problem, list(tour)) == status


@pytest.mark.parametrize("weights", [None, [1, 1, 1, 1]])
@pytest.mark.parametrize(("order", "status"), [([0, 1, 2, 3], "optimal"), ([0, 1, 3, 2], "feasible")])
def test_nor_does_a_huge_gap_of_a_loop(order, status, weights, cli, tmp_path):
    problem = transopt.LoopPath([1e11, 1.5, 7.5, 3e11], 0, weights=weights)
    assert status_in_check(cli, tmp_path, problem, order) == status


def test_nor_do_many_huge_gaps_beside_a_tiny_one(cli, tmp_path):
    problem = transopt.LoopPath([2e7, 2e7, 0.002, 2e7], 0)
    assert status_in_check(cli, tmp_path, problem, [0, 1, 2, 3]) == "optimal"
    assert status_in_check(cli, tmp_path, problem, [0, 1, 3, 2]) == "feasible"


def test_a_loop_is_not_optimal_where_floats_lose_its_short_gaps():
    assert transopt.solve(transopt.LoopPath([5.9, 1e17, 1.7, 1e17, 0.5], 0)).status == "feasible"


def test_a_huge_road_hides_no_detour_of_a_jeep(cli, tmp_path):
    ways = [("Z", "A", 1e11), ("A", "B", 1.25), ("A", "C", 7.5), ("C", "B", 1.25)]
    problem = transopt.JeepNetwork(ways, "Z", "B", 4e11)
    assert transopt.verify(problem, list("ZACB")).verdict == "refuted"
    assert status_in_check(cli, tmp_path, problem, list("ZACB")) == "feasible"
    assert status_in_check(cli, tmp_path, problem, list("ZAB")) == "optimal"


@pytest.mark.parametrize("dust", [1e-11, 1e-13])
def test_a_road_that_only_rounding_left_costs_no_proof(dust):
    problem = Routing([(0, 1, 812.3), (1, 2, dust), (2, 3, 410.7), (1, 4, 333.1), (0, 5, 1200.4)], 0, 2)
    assert transopt.solve(problem).status == "optimal"
    assert transopt.certify(problem).holds


def test_a_huge_constant_makes_no_proof_of_an_unfinished_run_of_highs(monkeypatch):
    run = highs.run
    monkeypatch.setattr(highs, "run", lambda *given, **_: replace(run(*given), status="TimeLimit", x=None, bound=9.0))
    problem = Routing([(0, 1, 1.5), (0, 2, 7.5)], 0, 1, service={1: 1e12})
    result = transopt.solve(problem, "milp", warm_start=[[0, 2, 0, 1]])
    assert (result.status, result.objective) == ("feasible", 1e12 + 16.5)
    assert 1e12 < result.bound <= 1e12 + 10.5
