"""A folded model must answer as the full one does, whatever the planner has added."""

import math
import random

import pyomo.environ as pyo
import pytest

import transopt
from benchmarks.inputs import road_arrays
from transopt import Network, OpenRouting
from transopt.modeling import TransportBlock, build_model


@pytest.fixture(autouse=True)
def by_folding_alone(tune):
    tune(priced_nodes=0, head_start_seconds=1e6)


def solve(model):
    return pyo.SolverFactory("transopt").solve(model)


def random_problem(rng, closed):
    nodes = rng.randint(6, 16)
    roads = [(rng.randint(max(0, node - 3), node - 1), node) for node in range(1, nodes)]
    roads += [tuple(rng.sample(range(nodes), 2)) for _ in range(rng.randint(0, 3))]
    roads += [(node, node) for node in (0, 1, rng.randrange(nodes)) if rng.random() < 0.3]
    roads += rng.sample(roads, rng.choice([0, 0, 1, 3]))
    lengths, unit = [rng.randint(0, 9) for _ in roads], rng.choice([1, 1, 0.1, 1 / 3])
    back = None
    if rng.random() < 0.3:
        back = [unit * rng.choice([length, length, length + 2, 1, math.inf]) for length in lengths]
    if back is not None:
        back = [closed if cost == math.inf else cost for cost in back]
    network = Network.from_arrays(*zip(*roads, strict=True), [unit * length for length in lengths], back=back)
    options = rng.choice([{}, {}, {"returns": True}, {"ends": rng.sample(range(nodes), 3)}])
    if rng.random() < 0.5:
        options["stops"] = rng.sample(range(2, nodes), 3)
    if rng.random() < 0.2:
        options["roads"] = [rng.choice(roads)]
    depot, vehicles = rng.choice([(0, 1), (0, 2), (0, 3), (0, 4), ([0, 1], 2), ([0, 1], [1, 2])])
    return OpenRouting(network, depot, vehicles, vehicle_cost=rng.choice([0, 0, 3]), **options)


def add_rule(model, rng):
    block, rows = model.transport, model.rules
    a, b = rng.choice(list(block.drives))
    end, kind = rng.choice(list(block.ends.values())), rng.randrange(11)
    if kind == 0:
        rows.add(block.drives[a, b] + block.drives[b, a] <= rng.randint(0, 1))
    elif kind == 1 and not block.drives[a, b].lb:
        block.drives[a, b].fix(0)
    elif kind == 2:
        rows.add(block.drives[a, b] >= rng.choice([1, 2, 7]))
    elif kind == 3:
        rows.add(end == rng.randint(0, 2))
    elif kind == 4 and len(block.visits):
        rows.add(rng.choice(list(block.visits.values())) == rng.randint(0, 1))
    elif kind == 5:
        rows.add(block.vehicles_used == rng.randint(1, 3))
    elif kind == 6:
        model.total.expr += rng.choice([-4, 2, 9]) * block.vehicles_used
    elif kind == 7:
        model.total.expr += 5 * block.drives[a, b] - 6 * end
    elif kind == 8:
        rows.add(block.length + model.overtime >= rng.randint(10, 90))
    else:
        rows.add(block.cost - model.overtime <= rng.randint(10, 90))


def edited_model(seed, closed=math.inf):
    rng = random.Random(seed)
    model = build_model(random_problem(rng, closed))
    model.rules, model.overtime = pyo.ConstraintList(), pyo.Var(bounds=(0, 20))
    model.total.expr += model.overtime / 2
    for _ in range(rng.randint(1, 3)):
        add_rule(model, rng)
    return model


def compare(seed, tune):
    """Returns the message of the folded solve."""
    tune(largest_kept_share=1)
    tune(smallest_folded_block=10**9)
    full = solve(edited_model(seed))
    tune(smallest_folded_block=0)
    small = solve(model := edited_model(seed))
    if full.solver.termination_condition in ("optimal", "infeasible"):
        assert small.solver.termination_condition == full.solver.termination_condition, (seed, small.solver.message)
        assert small.problem.upper_bound == pytest.approx(full.problem.upper_bound), (seed, small.solver.message)
    if small.solver.termination_condition == "optimal":
        assert pyo.value(model.total) == pytest.approx(small.problem.upper_bound)
        for row in model.component_data_objects(pyo.Constraint):
            assert row.slack() > -1e-9 or row.parent_component() is model.transport.caps, (seed, row.name)
        assert transopt.check(model.transport.problem, model.transport.plan()).valid
    return str(small.solver.message)


def test_folding_changes_no_answer(tune):
    messages = [compare(seed, tune) for seed in range(50)]
    settled = [message for message in messages if message.startswith("HiGHS solved a folded model")]
    assert sum("is folded from" in message for message in settled) > 25
    assert sum("is its fleet curve" in message for message in settled) > 1


def compare_with_dear_ways_back(seed, tune):
    """Returns whether the optimum without those ways back was proved with them."""
    tune(largest_kept_share=1, smallest_folded_block=10**9)
    if (model := edited_model(seed)).transport.problem.network.back is None:
        return False
    full = solve(model)
    tune(smallest_folded_block=0)
    small = solve(edited_model(seed, closed=1e13))
    if not pyo.check_optimal_termination(full):
        assert full.solver.termination_condition != "infeasible" or small.problem.upper_bound > 1e12, seed
        return False
    assert small.problem.lower_bound - 1e-6 <= full.problem.upper_bound <= small.problem.upper_bound + 1e-6, seed
    return pyo.check_optimal_termination(small) and small.solver.message.startswith("HiGHS solved a folded model")


def test_a_dear_way_back_changes_no_answer(tune):
    assert sum(compare_with_dear_ways_back(seed, tune) for seed in range(40)) > 2


@pytest.mark.parametrize(("dear", "is_forced"), [(99_999, False), (99_999, True), (1e13, False), (1e9, True)])
def test_a_rule_may_force_a_closed_road(dear, is_forced):
    ring = [(at, (at + 1) % 100, 0.1) for at in range(100)]
    model = build_model(OpenRouting([*ring, (30, 70, dear)], 0, 1))
    drives = model.transport.drives
    model.rule = pyo.Constraint(expr=drives[30, 70] >= 1 if is_forced else drives[0, 1] + drives[0, 99] == 2)
    results = solve(model)
    assert results.solver.message.startswith("HiGHS solved a folded model")
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.total) == pytest.approx(dear + 12.7 if is_forced else 10, abs=1e-5)


@pytest.mark.parametrize("is_drive_counted", [False, True])
@pytest.mark.parametrize(("options", "best"), [({"returns": True}, 1002), ({}, 991), ({"ends": [0, 99]}, 992)])
def test_a_route_may_be_only_a_road_from_the_depot_to_itself(options, best, is_drive_counted):
    ring = [(at, (at + 1) % 100, 10) for at in range(100)]
    model = build_model(OpenRouting([*ring, (0, 0, 4), (0, 0, 1), (0, 1, 12)], 0, 3, **options))
    model.all_out = pyo.Constraint(expr=model.transport.vehicles_used == 3)
    if is_drive_counted:
        model.slack = pyo.Constraint(expr=model.transport.drives[20, 21] <= 5)
    results = solve(model)
    assert results.solver.message.startswith("HiGHS solved a folded model")
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("optimal", best)
    assert [0, 0] in model.transport.plan().routes


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("is_end_counted", [False, True])
def test_the_unit_of_length_costs_no_proof(unit, is_end_counted):
    model = build_model(OpenRouting([(at, (at + 1) % 100, (1 + at % 3) * unit) for at in range(100)], 0, 2))
    block = model.transport
    model.total.expr -= 11 * unit * (block.ends[1] if is_end_counted else block.vehicles_used)
    results = solve(model)
    assert results.solver.message.startswith("HiGHS solved a folded model")
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.total) / unit == pytest.approx(199 - 22 if is_end_counted else 199 - 3 - 22)


def test_one_way_rules_may_call_for_any_number_of_passes():
    """The trunk is driven once for each bay, which is more than any table holds."""
    trunk = [(at, at + 1, 1) for at in range(100)]
    bays = [f"Bay {number}" for number in range(9)]
    one_way = [road for bay in bays for road in ((100, bay, 1), (bay, 0, 1))]
    model = build_model(OpenRouting(trunk + one_way, 0, 1, stops=bays))
    for u, v, _ in one_way:
        model.transport.drives[v, u].fix(0)
    results = solve(model)
    assert "transport is folded from 110 nodes to 12 junctions" in results.solver.message
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("optimal", 9 * 102 - 1)


def test_a_fleet_past_the_algorithms_tables_is_folded():
    model = build_model(OpenRouting([(at, at + 1, 1) for at in range(100)], 0, 130))
    model.park = pyo.Constraint(expr=model.transport.ends[2] == 129)
    assert "transport is folded from 101 nodes to 3 junctions" in solve(model).solver.message
    assert pyo.value(model.total) == 129 * 2 + 100


def test_sites_that_share_a_fleet_become_their_curves():
    networks = {seed: Network.from_arrays(*road_arrays(90, 3, seed)) for seed in range(2)}
    model = pyo.ConcreteModel()
    model.site = TransportBlock(networks, problem={name: OpenRouting(roads, 0, 4) for name, roads in networks.items()})
    model.fleet = pyo.Constraint(expr=sum(site.vehicles_used for site in model.site.values()) <= 3)
    model.total = pyo.Objective(expr=sum(site.cost for site in model.site.values()))
    results = solve(model)

    def least(name, vehicles):
        return transopt.solve(OpenRouting(networks[name], 0, vehicles)).objective

    assert "site[0] is its fleet curve; site[1] is its fleet curve" in results.solver.message
    assert pyo.value(model.total) == min(least(0, 1) + least(1, 2), least(0, 2) + least(1, 1))
    model.fleet.set_value(sum(site.vehicles_used for site in model.site.values()) <= 1)
    assert solve(model).solver.message.endswith("No plan satisfies this: fleet.")


def test_a_gap_that_the_planner_allows_ends_the_solve_at_the_folded_model():
    model = build_model(OpenRouting(Network.from_arrays(*road_arrays(400, 12)), 0, 3))
    model.total.expr += 5000 * model.transport.ends[7] + model.transport.vehicles_used
    results = pyo.SolverFactory("transopt").solve(model, options={"mip_rel_gap": 0.9})
    assert results.solver.message.startswith("HiGHS solved a folded model")
    assert results.problem.lower_bound <= solve(model).problem.upper_bound <= results.problem.upper_bound
