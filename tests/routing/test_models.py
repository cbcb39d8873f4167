"""The models hold every plan, or own up to those that they leave out. tests/test_conformance.py has the rest."""

import math
import pickle
import random
from itertools import pairwise

import pyomo.environ as pyo
import pytest

import transopt
from tests.oracles import routing as oracle
from transopt import InputError, Network, Routing, RoutingPlan
from transopt.modeling import FleetBlock, build_model, warm_start
from transopt.problems.routing import curve
from transopt.problems.routing.checker.shares import exact_shares

MINE = [("Shaft", "Fork", 200), ("Fork", "A", 900), ("Fork", "B", 150), ("Shaft", "Store", 300)]
RING = [*MINE, ("A", "Store", 400)]
BAYS = ["Bay 1", "Bay 2", "Bay 3"]
TRUNK = [("Gate", "Hub", 10), *(road for bay in BAYS for road in (("Hub", bay, 1), (bay, "Gate", 1)))]


def solved(model):
    condition = str(pyo.SolverFactory("transopt").solve(model, timelimit=20).solver.termination_condition)
    return pytest.approx(pyo.value(model.total)) if condition == "optimal" else condition


@pytest.mark.parametrize("two_way", [[], [("Gate", "Detour", 500), ("Detour", "Hub", 500)]])
def test_a_planners_one_way_roads_may_need_the_trunk_once_for_each_bay(two_way):
    model = build_model(Routing([*TRUNK, *two_way], "Gate", 1, stops=BAYS))
    for u, v, _ in TRUNK:
        model.transport.drives[v, u].fix(0)
    assert solved(model) == 35


@pytest.mark.parametrize("form", ["pooled", "per-vehicle", "sequence"])
def test_one_way_roads_may_need_the_trunk_once_for_each_bay(form):
    network = Network.from_arrays(*zip(*TRUNK, strict=True), back=[math.inf] * len(TRUNK))
    model = build_model(Routing(network, "Gate", 1, stops=BAYS), form=form)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert transopt.check(model.transport.problem, model.transport.plan()).objective == 35


def test_a_cap_is_raised_when_the_planner_needs_more_drives():
    model = build_model(Routing(MINE, "Shaft", 1, stops=["B"]))
    model.shuttle = pyo.Constraint(expr=model.transport.drives["Shaft", "Fork"] >= 20)
    assert solved(model) == 39 * 200 + 150


@pytest.mark.parametrize(
    ("roads", "form", "least", "best"),
    [
        ([("a", "b", 2), ("a", "b", 5)], "pooled", 3, 5),
        ([("a", "b", 2)], "per-vehicle", 5, 6),
        ([("a", "b", 2), ("b", "c", 1), ("c", "d", 1), ("d", "e", 1), ("e", "b", 9)], "per-vehicle", 3, 3),
        ([("a", "b", 2), ("b", "c", 1)], "sequence", 3, 3),
    ],
)
def test_nothing_false_is_claimed_where_the_best_plan_lies_outside_the_block(roads, form, least, best):
    model = build_model(Routing(roads, "a", 1, stops=["b"]), form=form)
    model.long_enough = pyo.Constraint(expr=model.transport.length >= least)
    assert solved(model) in (best, "feasible", "unknown", "other")


def test_vehicles_that_return_cannot_swap_depots():
    model = build_model(Routing([("a", "b", 1), ("b", "c", 1)], ["a", "c"], [1, 1], returns=True, roads="all"))
    model.both_work = pyo.Constraint(expr=model.transport.vehicles_used == 2)
    assert solved(model) == 4
    model = build_model(Routing([("a", "b", 1)], ["a", "b"], [1, 1], returns=True, roads="all"))
    model.both_work = pyo.Constraint(expr=model.transport.vehicles_used == 2)
    assert solved(model) == 4
    assert sorted(model.transport.plan().routes) == [["a", "b", "a"], ["b", "a", "b"]]


def test_parity_stops_half_drives():
    """Without it, half a drive each way along every road would do, for 5."""
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1), ("a", "c", 1)]
    problem = Routing(ring, "a", 1, roads="all", returns=True)
    model = build_model(problem)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total) == pytest.approx(oracle.exhaustive(problem)) == 6


def test_one_flow_keeps_a_wide_area_connected(tune):
    tune(flow_variables=0)
    for seed in range(60):
        problem = oracle.generate(random.Random(seed), 1, loops=True, options=oracle.OPTIONS)
        result = transopt.solve(problem, "milp", warm_start=False)
        assert result.objective == pytest.approx(oracle.exhaustive(problem))
        assert result.plan is None or warm_start(build_model(problem), result.plan).feasible


@pytest.mark.parametrize("form", ["pooled", "per-vehicle", "sequence"])
def test_a_wandering_plan_is_a_start_that_costs_no_more(form):
    tried = 0
    for seed in range(120):
        rng = random.Random(seed)
        options = (*oracle.OPTIONS, "service", "road-demand", "reloads", *["split"] * (form == "per-vehicle"))
        problem = oracle.generate(rng, 1, loops=True, options=options, loads=form != "pooled" and seed % 2)
        plan = wandering(rng, problem)
        if (replay := transopt.check(problem, plan)) and problem.vehicles <= problem.network.node_count:
            model = build_model(problem, form=form)
            start = warm_start(model, plan)
            assert all("caps[" in fault.message for fault in start.violations), (seed, start.violations)
            assert transopt.check(problem, model.transport.plan()).objective <= start.objective + 1e-9
            assert start.objective <= replay.objective + 1e-9
            tried += 1
    assert tried > 30


def wandering(rng, problem):
    labels, arcs = list(problem.network.labels), oracle.arcs_of(problem)
    homes = [depot for depot, size in zip(problem.depots, problem.fleets or (), strict=False) for _ in range(size)]
    routes, roads = [], []
    for home in homes or rng.choices(problem.depots, k=problem.vehicles):
        legs, ends = [(labels.index(home), 0, None)], [home] if problem.returns else problem.ends or labels
        while arcs[legs[-1][0]] and len(legs) < 40:
            legs.append(rng.choice(arcs[legs[-1][0]]))
        while len(legs) > 1 and labels[legs[-1][0]] not in ends:
            legs.pop()
        routes.append([labels[node] for node, _, _ in legs])
        roads.append([road for _, _, road in legs[1:]])
    return RoutingPlan(routes, roads=roads)


def test_plain_stretches_and_dead_ends_are_folded():
    def size(bends):
        stretches = [(a, *((a, b, at) for at in range(bends)), b) for a, b, _ in RING]
        roads = [(u, v, 1) for stretch in stretches for u, v in pairwise(stretch)]
        problem = Routing(roads, "Shaft", 2, stops=["A", "Store"], objective="longest", returns=True)
        assert transopt.solve(problem, "milp", warm_start=False).objective == 4 * (bends + 1)
        return build_model(problem, form="per-vehicle").nvariables()

    assert size(200) == size(5)


def with_doubled_roads(rng, loops):
    """Some roads have a parallel one, and some nodes, often the depot, a road to themselves."""
    pairs = [(rng.randint(max(0, node - 2), node - 1), node) for node in range(1, 8)]
    pairs += rng.sample([(0, 4), (1, 7), (2, 6), (3, 7)], loops)
    pairs += [*rng.sample(pairs, 3), *((node, node) for node in rng.choices([0, 0, 0, *range(8)], k=3))]
    return [(u, v, rng.choice([0, 0.5, 1, 2, 3.1, 7])) for u, v in pairs]


@pytest.mark.parametrize("loops", [0, 2])
def test_the_per_vehicle_form_takes_parallel_roads_and_roads_to_the_same_node(loops):
    """It is the tree's own model without loops, and has its stretches folded with them."""
    proved = 0
    for seed in range(15):
        rng = random.Random(seed)
        roads, stops = with_doubled_roads(rng, loops), rng.sample(range(1, 8), 2)
        problem = Routing(roads, 0, 3, stops=stops, returns=seed % 2 == 1)
        model, pooled = build_model(problem, form="per-vehicle"), build_model(problem)
        assert hasattr(model.transport, "one_way") == (not loops)
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
        assert pyo.value(model.total) == pytest.approx(oracle.exhaustive(problem))
        for edited in (model, pooled):
            edited.all_out = pyo.Constraint(expr=edited.transport.vehicles_used == 3)
        assert solved(pooled) == pyo.value(pooled.total)
        results = pyo.SolverFactory("transopt").solve(model)
        assert results.problem.lower_bound - 1e-9 <= pyo.value(pooled.total) <= results.problem.upper_bound + 1e-9
        proved += pyo.check_optimal_termination(results)
    assert proved > 4


@pytest.mark.parametrize("loops", [0, 2])
def test_a_fleet_block_takes_parallel_roads_and_roads_to_the_same_node(loops):
    for seed in range(8):
        rng = random.Random(seed)
        roads = [*with_doubled_roads(rng, loops), (3, 8, 2), (5, 9, 1)]
        options = {"vehicle_cost": seed % 2, "roads": [roads[-3][:2]] if seed % 4 > 1 else None, "stops": [7, 8, 9]}
        model = pyo.ConcreteModel()
        model.site = FleetBlock(problem=Routing(roads, 0, 3, **options))
        model.total = pyo.Objective(expr=model.site.cost)
        for size in (1, 2, 3):
            model.site.vehicles.fix(size)
            problem = Routing(roads, 0, size, **options)
            assert solved(model) == oracle.exhaustive(problem)
            assert transopt.check(problem, model.site.plan()).objective == pytest.approx(pyo.value(model.total))


def test_a_fleet_block_searches_only_while_it_is_built(tune, monkeypatch):
    problem = Routing(RING, "Shaft", 2)
    model = pyo.ConcreteModel()
    model.site = FleetBlock(problem=problem)
    tune(table_entries=0)
    with pytest.raises(InputError, match="not proved for 2 vehicles"):
        pyo.ConcreteModel().site = FleetBlock(problem=problem, time_limit=0)
    model.searched = FleetBlock(problem=problem, time_limit=None)
    monkeypatch.setattr(curve, "choose_and_solve", None)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        for block in (copy.site, copy.searched):
            for size, best in ((1, 1400), (2, 1050)):
                block.vehicles.set_value(size)
                for variable in (*block.extra.values(), *block.size.values()):
                    variable.set_value(0)
                assert transopt.check(problem, block.plan()).objective == best


def test_on_a_tree_a_vehicle_may_pass_a_stop_that_another_serves():
    model = build_model(Routing(MINE, "Shaft", 2, objective="longest"))
    block = model.transport
    model.licence = pyo.Constraint(expr=block.serves[0, "A"] + block.serves[1, "Fork"] + block.serves[1, "B"] == 3)
    assert solved(model) == 1100
    served = [[one.place for one in route] for route in block.plan().served]
    assert served == [["A"], ["Store", "Fork", "B"]]
    assert warm_start(model, block.plan()).feasible


@pytest.mark.parametrize("vehicles", [1, 2])
def test_a_deadline_is_one_constraint(vehicles):
    model = build_model(Routing(RING, "Shaft", vehicles, service=10), form="sequence")
    model.deadline = pyo.Constraint(expr=model.transport.arrival["A"] <= 700)
    assert solved(model) == {1: 1750 + 40, 2: 1450 + 40}[vehicles]  # there is no time to serve the store on the way
    assert model.transport.arrival["A"].value == pytest.approx(700)


def test_an_order_of_stops_is_one_constraint():
    model = build_model(Routing(RING, "Shaft", 1, stops=["A", "B", "Store"]), form="sequence")
    model.order = pyo.Constraint(expr=model.transport.arrival["A"] <= model.transport.arrival["B"])
    assert solved(model) == 1750
    assert model.transport.plan().served[0][-1].place == "B"


def test_an_order_that_a_detour_would_meet_more_cheaply_is_not_called_optimal():
    roads = [("d", "a", 10), ("d", "b", 9), ("d", "lay-by", 1)]
    model = build_model(Routing(roads, "d", 2, stops=["a", "b"]), form="sequence")
    model.order = pyo.Constraint(expr=model.transport.arrival["a"] <= model.transport.arrival["b"])
    assert solved(model) in (21, "feasible", "other")


def test_the_load_on_board_and_who_serves_what():
    problem = Routing(RING, "Shaft", 2, demand={"A": 4, "B": 2, "Store": 3}, capacity=7, returns=True)
    model = build_model(problem, form="sequence")
    model.weak_bridge = pyo.Constraint(expr=model.transport.on_board["A"] <= 4)
    model.licence = pyo.Constraint(expr=model.transport.serves[0, "B"] + model.transport.serves[1, "A"] == 2)
    assert solved(model) == 700 + 1400
    assert [served.place for served in model.transport.plan().served[1]] == ["Store", "A"]
    assert [pyo.value(model.transport.load[k]) for k in (0, 1)] == pytest.approx([2, 7])


def test_the_sequence_form_refuses_split_demands():
    with pytest.raises(InputError, match=r"Splitting a demand.*per-vehicle"):
        build_model(Routing(MINE, "Shaft", 2, demand={"A": 3}, capacity=2, split=True), form="sequence")


def test_a_huge_fleet_needs_no_huge_model():
    problem = Routing(RING, "Shaft", 10**12, demand={"A": 2, "B": 1}, capacity=2, vehicle_cost=1)
    assert transopt.solve(problem, "milp", warm_start=False).objective == 700 + 350 + 2


def test_rough_shares_are_made_to_add_up():
    rough = {("x", 0): 2 / 3, ("x", 1): 1 / 3 + 1e-7, ("y", 1): 1.9999, ("z", 1): 1e-9, ("z", 2): 0.30000001}
    shares = exact_shares(rough, {"x": 1, "y": 2, "z": 0.3}, {0: 2 / 3, 1: 7 / 3, 2: 0.3})
    assert shares == pytest.approx({**rough, ("x", 1): 1 / 3, ("y", 1): 2, ("z", 1): 0, ("z", 2): 0.3}, rel=1e-12)
