import pytest

import transopt
from tests.outputs import samples
from tests.outputs.samples import MINE, MINE_OPTIMUM, edit
from tests.support import EXAMPLE_DATA
from transopt.cli import common

OWN = EXAMPLE_DATA / "mine_routes.csv"
OWN_COST = 2320 + 1980 + 4665  # added up from mine.csv
NETWORK = (MINE, "--depot", "Portal", "--vehicles", 3)


@samples.every_saved_file
def test_saved_plans_and_their_sheets_are_found_optimal(cli, file, tmp_path):
    ran = cli("check", file, "--out", tmp_path / "sheet.csv")
    assert (ran.status, ran.out.splitlines()[-1]) == (0, "It is optimal.")
    ran = cli("check", file, "--plan", tmp_path / "sheet.csv", "--json")
    assert (ran.status, ran.json["valid"], ran.json["status"]) == (0, True, "optimal")


def test_own_routes_are_measured_against_the_optimum(cli, saved):
    for problem in (NETWORK, [saved]):
        ran = cli("check", *problem, "--plan", OWN, "--json")
        assert (ran.status, ran.json["status"], ran.json["objective"]) == (0, "feasible", OWN_COST)
        assert (ran.json["bound"], ran.json["best_objective"]) == (MINE_OPTIMUM, MINE_OPTIMUM)
        assert ran.json["excess"] == 840
    assert "It is 840 (10.34%) above the optimum of 8125." in cli("check", saved, "--plan", OWN).out


def test_verify_refutes_a_plan_that_is_not_optimal(cli, saved):
    ran = cli("check", saved, "--plan", OWN, "--verify", "--json")
    assert (ran.status, ran.json["verification"]["verdict"]) == (1, "refuted")


def test_an_unproved_optimum_is_not_called_one(cli, saved):
    ran = cli("check", saved, "--method", "milp", "--time-limit", 0, "--json")
    assert (ran.status, ran.json["status"], ran.json["bound"]) == (0, "feasible", None)
    assert "No better plan was found" in ran.json["reason"]


def test_every_fault_of_a_plan_is_listed(cli, tmp_path):
    (tmp_path / "own.csv").write_text("vehicle,place\n1,Portal\n1,Refuge\n2,Workshop\n2,Portl\n")
    ran = cli("check", *NETWORK, "--plan", tmp_path / "own.csv", "--json")
    assert (ran.status, ran.json["valid"], ran.json["objective"]) == (1, False, None)
    causes = {violation["cause"] for violation in ran.json["violations"]}
    assert causes == {"no-road", "unknown-node", "wrong-start", "unvisited"}
    assert "- Route 1 goes from 'Portal' to 'Refuge'" in cli("check", *NETWORK, "--plan", tmp_path / "own.csv").out


def test_a_saved_plan_is_checked_on_a_changed_problem(cli, saved):
    ran = cli("check", *NETWORK[:-1], 2, "--plan", saved)
    assert ran.status == 1
    assert "uses 3 vehicles, but there are only 2" in ran.out


def test_a_misstated_cost_fails(cli, saved):
    edit(saved, lambda data: data.update(objective=8000))
    ran = cli("check", saved, "--json")
    assert (ran.status, ran.json["violations"][0]["cause"]) == (1, "wrong-cost")


def test_an_edited_problem_is_solved_afresh(cli, saved):
    edit(saved, lambda data: data["problem"].update(vehicles=4))
    ran = cli("check", saved)
    assert "150 (1.88%) above the optimum of 7975" in ran.out
    assert "was edited" in ran.err


@pytest.mark.parametrize("claim", ["optimal", "infeasible"])
def test_a_false_claim_is_refuted(cli, claim, tmp_path):
    worse = transopt.solve(samples.mine(1))
    known = {"plan": worse.plan, "objective": worse.objective, "bound": worse.objective}
    known = known if claim == "optimal" else dict.fromkeys(known)
    false = transopt.Result(status=transopt.Status(claim), method="own", seconds=0, problem=samples.mine(), **known)
    transopt.save(false, tmp_path / "plan.json")
    ran = cli("check", tmp_path / "plan.json")
    assert ran.status == 1
    assert ran.out.rstrip().endswith("which is wrong.")


def test_a_huge_road_does_not_hide_a_false_claim(cli, tmp_path):
    problem = transopt.Routing([("Gate", "Fork", 1e11), ("Fork", "Mill", 1.5), ("Fork", "Pit", 5.5)], "Gate", 1)
    plan, cost = transopt.RoutingPlan([["Gate", "Fork", "Pit", "Fork", "Mill"]]), 1e11 + 12.5
    known = {"plan": plan, "objective": cost, "bound": cost, "problem": problem}
    transopt.save(
        transopt.Result(status=transopt.Status.OPTIMAL, method="own", seconds=0, **known), tmp_path / "a.json"
    )
    ran = cli("check", tmp_path / "a.json")
    assert (ran.status, ran.out.rstrip().endswith("which is wrong.")) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([OWN], "give the problem first"),
        ([MINE, "--depot", "Portal", "--plan", OWN], "needs all of"),
        ([*NETWORK, "--plan", MINE], "mine.csv: The table of routes has no column 'place'"),
        ([*NETWORK, "--plan", OWN, "--out", OWN], "would overwrite the input"),
        (["absent.json"], "cannot be read"),
        (["absent.json", "--plan-sheet", "A"], "given with --plan"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, message, monkeypatch):
    monkeypatch.setattr(common, "solve", lambda *_, **__: pytest.fail("It should have been refused before solving."))
    ran = cli("check", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(("mark", "separator"), [(".", ","), (",", ";")])
def test_a_fuel_sheet_takes_either_decimal_mark(cli, tmp_path, mark, separator):
    transopt.save(transopt.solve(transopt.FuelTour([("A", "B", 1.25)], "A", {"B": 0.5})), tmp_path / "tour.json")
    rows = "place|on arrival|level\nA|2|2\nB|0.75|1.25\nA|0|0\n"
    (tmp_path / "own.csv").write_text(rows.replace(".", mark).replace("|", separator))
    answer = cli("check", tmp_path / "tour.json", "--plan", tmp_path / "own.csv", "--json").json
    assert (answer["valid"], answer["objective"], answer["status"]) == (True, 2, "optimal")
