import random
from itertools import accumulate, pairwise

import networkx as nx
import pytest

from tests.oracles import jeep as oracle
from transopt import InputError, JeepLine, JeepNetwork, Network, check, solve

ERRATA = [(0, 1, 2), (0, 2, 3), (1, 2, 2), (2, 3, 5)]
METHODS = ["dijkstra", "bisection"]


def grid(seed, side=7):
    rng = random.Random(seed)
    graph = nx.grid_2d_graph(side, side)
    for _, _, road in graph.edges(data=True):
        road["km"] = rng.choice([round(rng.uniform(0, 9), 1), rng.uniform(0, 9), 1e-18, 0])
    return graph, (0, 0), (side - 1, side - 1)


@pytest.mark.parametrize("method", METHODS)
def test_one_route_is_not_the_best_drive(method):
    result = solve(JeepNetwork(ERRATA, 0, 3, 6), method)
    assert (result.objective, result.plan.route) == (29, [0, 1, 2, 3])
    assert [(stage.start_node, stage.end_node) for stage in result.plan.stages] == [(0, 1), (1, 2), (2, 3)]


def test_mixing_roads_burns_24():
    assert oracle.any_drive(ERRATA, 0, 3, 6, most=8) == 24


def test_both_searches_agree_exactly():
    statuses = set()
    for seed in range(40):
        problem = JeepNetwork(*grid(seed), tank=[1.1, 4, 7.3][seed % 3], consumption=0.7, length="km")
        backward, forward = (solve(problem, method) for method in METHODS)
        assert (backward.status, backward.objective) == (forward.status, forward.objective)
        statuses.add(backward.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("tank", [9, 4, 1.5])
def test_anywhere_and_both_agree_in_value_only(tank):
    roads = [(node, node + 1, length) for node, length in enumerate([2.5, 0, 7.1, 0.3, 4, 6.2])] + [(0, 6, 21)]
    free, both = (solve(JeepNetwork(roads, 0, 6, tank, depots=depots)) for depots in ("anywhere", "both"))
    assert free.objective == both.objective == solve(JeepLine(20.1, tank)).objective
    assert free.plan.route == both.plan.route == list(range(7))
    assert len(both.plan.stages) == len(free.plan.stages) + 4
    assert {violation.cause for violation in check(both.problem, free.plan).violations} == {"missing-depot"}
    assert check(free.problem, both.plan).valid


def test_twenty_tank_ranges():
    roads = [(node, node + 1, 1) for node in range(100)]
    assert solve(JeepNetwork(roads, 0, 100, 5), "bisection").objective == solve(JeepLine(100, 5, depots=99)).objective
    assert solve(JeepNetwork(roads, 0, 100, 5, depots="both")).objective == solve(JeepLine(100, 5)).objective


def test_ever_finer_roads_fall_to_the_model_with_depots_anywhere():
    least = solve(JeepNetwork(ERRATA, 0, 3, 5, depots="anywhere"), "milp", warm_start=False).objective
    fuel = []
    for parts in (2, 8, 64, 512):
        roads = [
            (a, b, length / parts)
            for u, v, length in ERRATA
            for a, b in pairwise([u, *((u, v, part) for part in range(1, parts)), v])
        ]
        fuel.append(solve(JeepNetwork(roads, 0, 3, 5)).objective)
    assert all(coarse >= finer >= least for coarse, finer in pairwise(fuel))
    assert fuel[0] > fuel[-1] == pytest.approx(least, rel=2e-3)


def test_the_unit_changes_no_trip_count():
    rng = random.Random(0)
    for _ in range(100):
        lengths, tank = [rng.randint(1, 4) for _ in range(8)], rng.randint(9, 14)
        places = list(accumulate(lengths))
        expected = solve(JeepLine(places[-1], tank, depots=places[:-1])).plan.stages
        network = Network.from_arrays(range(8), range(1, 9), [length / 10 for length in lengths])
        stages = solve(JeepNetwork(network, 0, 8, tank / 10)).plan.stages
        assert [stage.round_trips for stage in stages] == [stage.round_trips for stage in expected]


@pytest.mark.parametrize("method", METHODS)
def test_infeasible_reasons(method):
    roads = [("A", "B", 3), ("B", "C", 4), ("A", "C", 9), ("X", "Y", 1)]
    reason = solve(JeepNetwork(roads, "A", "C", 5), method).reason
    assert "from 'A' to 'B' burns 3" in reason
    assert "4 is needed at 'B'" in reason
    assert solve(JeepNetwork(roads, "A", "Y", 5), method).reason.startswith("No road leads from 'A' to 'Y'")


@pytest.mark.parametrize("method", METHODS)
def test_too_much_fuel_is_told_from_no_plan(method):
    roads = [(node, node + 1, 1) for node in range(500)]
    with pytest.raises(InputError, match=r"limit of 1e\+100"):
        solve(JeepNetwork(roads, 0, 500, 3), method)
    assert solve(JeepNetwork([*roads, (-1, 0, 2)], -1, 500, 3), method).status == "infeasible"


@pytest.mark.parametrize("depots", ["nodes", "anywhere", "both"])
def test_already_there(depots):
    result = solve(JeepNetwork([], "A", "A", 5, depots=depots))
    assert (result.objective, result.plan.route, list(result.plan.drives())) == (0, ["A"], [])


def test_a_route_alone_is_priced_with_its_best_stages():
    problem = JeepNetwork(ERRATA, 0, 3, 6)
    assert check(problem, [0, 1, 2, 3]).objective == 29
    for route, cause in [([0, 2, 3], "over-tank"), ([0, 3], "no-road"), ([0, 9], "unknown-node"), ([], "wrong-route")]:
        assert check(problem, route).violations[0].cause == cause


def test_bad_input():
    for arguments, options, message in [
        ((9, 3, 6), {}, "The source 9"),
        ((0, 9, 6), {}, "The target 9"),
        ((0, 3, 0), {}, "The tank is 0"),
        ((0, 3, 6), {"depots": 4}, "'nodes', 'anywhere', 'both'"),
    ]:
        with pytest.raises(InputError, match=message):
            JeepNetwork(ERRATA, *arguments, **options)
    with pytest.raises(InputError, match="bisection"):
        solve(JeepNetwork(ERRATA, 0, 3, 6, depots="both"), "bisection")
