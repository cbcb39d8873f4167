"""Bad input, planners' own plans and constraints, and the command."""

import runpy

import networkx
import pyomo.environ as pyo
import pytest

import transopt
from tests.support import EXAMPLE_DATA, ROOT
from transopt import FuelPlan, FuelTour, InputError
from transopt.modeling import build_model, warm_start

ROADS = [(0, 1, 1), (0, 2, 3)]
BEST = [0, 2, 0, 1, 0]
MINE = ("fuel", EXAMPLE_DATA / "mine.csv", "--depot", "Portal", "--fuel", EXAMPLE_DATA / "mine_fuel.csv")
MINE += ("--consumption", "0.005")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fuel": {2: -1}}, "The fuel at 2 is -1"),
        ({"fuel": {2: float("nan")}}, "The fuel at 2 is nan"),
        ({"fuel": {2: "4"}}, "The fuel at 2 is '4'"),
        ({"fuel": {7: 1}}, "The fuel site 7 is not in the network"),
        ({"fuel": {2: 1, "2": 1}}, "names 2 both as text and as a number"),
        ({"fuel": [0, 0, 4]}, "Give a mapping"),
        ({"network": [*ROADS, (1, 2, 1)]}, "has a loop through"),
        ({"network": [*ROADS, (1, 0, 2)]}, "has a loop through"),
        ({"network": [*ROADS, (5, 6, 1)]}, "disconnected"),
        ({"depot": 9}, "The depot 9 is not in the network"),
        ({"tank": 0}, "The tank is 0"),
        ({"consumption": 0}, "The consumption is 0"),
        ({"consumption": 10**18}, "The whole tour burns 8e"),
        ({"before": (1, 2)}, "before holds 1"),
        ({"before": [(1, 8)]}, "In before, the site 8 is not"),
        ({"before": [(1, 1)]}, "1 before itself"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        FuelTour(**{"network": ROADS, "depot": 0, "fuel": {}} | changes)


def test_a_graph_names_its_length_attribute():
    graph = networkx.Graph([(a, b, {"km": length}) for a, b, length in ROADS])
    assert transopt.solve(FuelTour(graph, 0, {2: 4}, length="km")).objective == 4


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ([], "wrong-start"),
        ([2, 0, 1, 0], "wrong-start"),
        ([0, 2, 0, 1], "wrong-end"),
        ([0, 2, 0], "unvisited"),
        ([0, 2, 1, 0], "no-road"),
        ([0, 2, 0, "x", 0], "unknown-node"),
        ([0, 2, 0, 2, 0, 1, 0], "road-reused"),
        ([0, 1, 0, 2, 0], "wrong-order"),
        (FuelPlan(BEST, 3), "runs-dry"),
        (FuelPlan(BEST, 3.999), "runs-dry"),
        (FuelPlan(BEST, 7), "overfilled"),
        (FuelPlan(BEST, 6, [6, 7, 4, 3, 2]), "overfilled"),
        (FuelPlan(BEST, 4, [4, 6, 3, 2, 1]), "overdrawn"),
        (FuelPlan(BEST, 5, [5, 6, 2, 1, 0]), "wrong-level"),
    ],
)
def test_the_checker_names_each_fault(plan, cause):
    replay = transopt.check(FuelTour(ROADS, 0, {2: 4}, tank=6, before=[(2, 1)]), plan)
    assert [violation.cause for violation in replay.violations] == [cause]


@pytest.mark.parametrize("tank", [None, 6, 6.25, 100])
@pytest.mark.parametrize(
    ("plan", "start"),
    [(BEST, 4), (FuelPlan(BEST, 4.5), 4.5), (FuelPlan(BEST, 6), 6), (FuelPlan(BEST, levels=[5, 5, 2, 1, 0]), 5)],
)
def test_a_planners_own_plan_is_priced_and_starts_a_model(tank, plan, start):
    problem = FuelTour(ROADS, 0, {2: 4}, tank=tank)
    assert transopt.check(problem, plan) == transopt.Check(start)
    loaded = warm_start(build_model(problem), plan)
    assert (loaded.feasible, loaded.objective) == (True, start)


def test_an_edited_plan_is_checked_as_edited():
    problem = FuelTour(ROADS, 0, {2: 4})
    plan = transopt.solve(problem).plan
    plan.levels[1] += 1
    assert not transopt.check(problem, plan).valid


@pytest.mark.parametrize("tank", [None, 9])
def test_the_plan_keeps_a_planners_limits_on_the_levels(tank):
    model = build_model(FuelTour(ROADS, 0, {2: 4 if tank is None else 40}, tank=tank))
    for level in model.transport.level.values():
        level.setlb(1.5)
        level.setub(7.5)
    pyo.assert_optimal_termination(pyo.SolverFactory("transopt").solve(model))
    plan = model.transport.plan()
    assert plan.starting_fuel == (5.5 if tank is None else 4.5)
    assert 1.5 <= min(plan.levels) <= max(plan.levels) <= 7.5


def test_the_plant_models_tank_changes_its_round():
    plant = runpy.run_path(str(ROOT / "models" / "fuel_round.py"))
    model = plant["model"]
    pyo.assert_optimal_termination(pyo.SolverFactory("transopt").solve(model))
    plan = model.truck.plan()
    assert (pyo.value(model.total), plan.starting_fuel) == pytest.approx((22, 11))
    assert max(plan.levels) <= plant["TANK"] < max(transopt.solve(plant["problem"]).plan.levels) + plant["RESERVE"]


@pytest.mark.parametrize(
    ("flags", "objective"), [((), 1.85), (("--tank", 15), 2.6), (("--before", "Stope 13:Workshop"), 12.1)]
)
def test_the_command_solves_and_verifies(cli, flags, objective):
    ran = cli(*MINE, *flags, "--verify", "--json")
    assert (ran.status, ran.json["objective"], ran.json["verification"]["verdict"]) == (0, objective, "confirmed")
    assert len(ran.json["plan"]["tour"]) == len(ran.json["plan"]["levels"]) == 41


def test_the_command_says_why_there_is_no_plan(cli):
    ran = cli(*MINE, "--tank", 10)
    assert ran.status == 1
    assert "needs at least 13.65 on setting out, and the tank holds 10" in ran.out


@pytest.mark.parametrize(("pair", "message"), [("Workshop", "as in A:B"), ("Workshop:Stop 13", "'Stope 13'")])
def test_the_command_names_a_bad_pair(cli, pair, message):
    ran = cli(*MINE, "--before", pair)
    assert (ran.status, message in ran.err) == (2, True)


def test_names_in_a_pair_may_hold_colons(cli, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,length\nP,L:1,1\nP,L:2,3\n")
    (tmp_path / "fuel.csv").write_text("node,fuel\nL:2,4\n")
    files = (tmp_path / "roads.csv", "--fuel", tmp_path / "fuel.csv")
    assert cli("fuel", *files, "--depot", "P", "--before", "L:1:L:2", "--json").json["objective"] == 5
