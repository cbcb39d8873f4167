"""What every method and every model of every problem must do."""

import json
import pickle
import random
import sys
import traceback
from pathlib import Path

import pyomo.environ as pyo
import pytest

import transopt
from benchmarks.reliability import mid_size
from benchmarks.reliability.plan import PARTS, tally_of
from tests import oracles
from tests.support import shared
from transopt.contract.family import family_of
from transopt.core.budget import Budget
from transopt.modeling import build_model, warm_start
from transopt.problems import all_families

SUITES = oracles.suites()
SCALES = (1, 1, 1, 0.1, 1e-6, 1e9)
MIXED_INSTANCES = {
    "mixed-fuel": 120,
    "mixed-pyomo-folded": 3,
    "mixed-pyomo-limits": 5,
    "restated-near-tree": 2,
    "restated-grid": 1,
}
every_suite = pytest.mark.parametrize("suite", SUITES, ids=lambda suite: suite.name)


def instances(suite, count):
    for seed in range(count):
        problem = suite.generate(random.Random(seed), SCALES[seed % len(SCALES)])
        yield problem, suite.exhaustive(problem)


def near(value):
    return pytest.approx(value, rel=1e-7, abs=0)


def assert_solves(problem, optimum, result):
    if optimum is None:
        assert (result.status, result.plan) == ("infeasible", None)
        assert result.reason
    else:
        assert result.status == "optimal", result.reason
        assert result.objective == near(optimum)
        assert (result.bound, result.gap) == (result.objective, 0)
        assert transopt.check(problem, result.plan) == transopt.Check(result.objective)


def calls_to_checkers(function, *arguments):
    called = set()

    def watch(frame, event, _):
        path = frame.f_code.co_filename
        if event == "call" and path.endswith(("check.py", "replay.py")) and "problems" in Path(path).parts:
            callers = [caller.f_code.co_name for caller, _ in traceback.walk_stack(frame)]
            called.update(() if "with_served" in callers else callers[:1])

    sys.setprofile(watch)
    try:
        function(*arguments)
    finally:
        sys.setprofile(None)
    return called


def test_every_method_is_in_a_suite():
    tested = {
        (family_of(suite.generate(random.Random(0), 1)).name, method)
        for suite in SUITES
        for method in suite.exact + suite.upper_bounds
    }
    assert tested == {(name, method) for name, family in all_families().items() for method in family.methods}


def test_every_method_meets_mid_size_problems():
    tested = set()
    for suite in mid_size.SUITES:
        for seed in range(6):
            family = family_of(problem := suite.generate(random.Random(seed), 1))
            methods = (family.exact_method(problem), *suite.exact, *suite.upper_bounds)
            tested |= {(family.name, method) for method in methods}
    assert tested >= {(name, method) for name, family in all_families().items() for method in family.methods}


@every_suite
def test_methods_and_starts_are_true_and_give_what_they_owe(suite):
    """As in the campaign: a start or a search that finds nothing fails, and so does a missing bound or proof."""
    assert tally_of(PARTS[suite.name], range(1, 21 if suite.needs_highs else 100)).faults == []


@pytest.mark.parametrize("name", [name for name in PARTS if name.startswith(("mid-", "pyomo-"))])
def test_mid_size_problems_and_edited_models_agree_with_highs(name):
    assert tally_of(PARTS[name], range(3)).faults == []


@pytest.mark.parametrize("name", [name for name in PARTS if name.startswith(("mixed-", "restated-"))])
def test_huge_numbers_beside_small_ones_change_nothing(name):
    assert tally_of(PARTS[name], range(MIXED_INSTANCES.get(name, 20))).faults == []


@every_suite
def test_no_method_takes_its_cost_from_the_checker(suite):
    """Or the checker would only confirm itself. Routing may replay a finished plan to list what each route serves."""
    for seed in range(4):
        family = family_of(problem := suite.generate(random.Random(seed), 1))
        named = {family.exact_method(problem), *suite.exact, *suite.upper_bounds}
        for method in (family.methods.get(name, family.start) for name in named):
            assert calls_to_checkers(method, problem, Budget()) == set()
    assert calls_to_checkers(transopt.solve, problem) or suite.exhaustive(problem) is None


@every_suite
def test_auto_matches_the_oracle(suite):
    for problem, optimum in instances(suite, 6):
        assert_solves(problem, optimum, transopt.solve(problem))


@every_suite
def test_cold_milp_matches_the_oracle(suite):
    for problem, optimum in instances(suite, 12):
        result = transopt.solve(problem, "milp", warm_start=False)
        assert_solves(problem, optimum, result)
        assert not result.warm_started


@every_suite
def test_verify_confirms_the_default_method(suite):
    for problem, _ in instances(suite, 6):
        verification = transopt.verify(problem)
        assert verification.verdict == "confirmed", verification.reason


@every_suite
def test_blocks_take_plans_and_give_them_back(suite):
    for form in suite.forms:
        for problem, optimum in instances(suite, 6):
            if optimum is not None:
                plan = transopt.solve(problem).plan
                model = pickle.loads(pickle.dumps(build_model(problem, form=form).clone()))
                start = warm_start(model, plan)
                assert start.feasible, start.violations
                assert start.objective == near(optimum)
                assert transopt.check(problem, model.transport.plan()).objective == near(optimum)


@every_suite
def test_plugin_solves_blocks(suite):
    for form in suite.forms:
        for problem, optimum in instances(suite, 6):
            model = build_model(problem, form=form)
            results = pyo.SolverFactory("transopt").solve(model)
            assert results.solver.termination_condition == ("infeasible" if optimum is None else "optimal")
            if optimum is not None:
                assert pyo.value(model.total) == near(optimum)
                assert transopt.check(problem, model.transport.plan()).objective == near(optimum)
                if not suite.needs_highs:
                    assert "without HiGHS" in results.solver.message


@every_suite
def test_any_feasible_point_is_a_valid_plan(suite):
    """A random objective on the integers drives plain HiGHS to plans that no method would choose."""
    rng = random.Random(0)
    for form in suite.forms:
        for seed in range(6):
            problem = suite.generate(random.Random(seed), 1)
            model = build_model(problem, form=form)
            integers = [item for item in model.component_data_objects(pyo.Var) if item.is_integer()]
            if not integers or suite.exhaustive(problem) is None:
                continue
            model.total.expr = sum(rng.choice([1, 2, -1] if item.has_ub() else [1, 2]) * item for item in integers)
            assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition in ("optimal", "feasible")
            replay = transopt.check(problem, model.transport.plan())
            assert replay.objective <= pyo.value(model.transport.cost) * (1 + 1e-7) + 1e-9


@every_suite
def test_problems_and_plans_survive_pickle_and_json(suite):
    for problem, optimum in instances(suite, 6):
        view = family_of(problem).view()
        with pytest.raises(AttributeError):
            problem.anything = 1
        saved = json.loads(json.dumps(view.problem_to_json(problem), allow_nan=False))
        for copy in (pickle.loads(pickle.dumps(problem)), view.problem_from_json(saved)):
            result = pickle.loads(pickle.dumps(transopt.solve(copy)))
            assert_solves(problem, optimum, result)
        if optimum is not None:
            plan = view.plan_from_json(problem, json.loads(json.dumps(view.plan_to_json(result.plan))))
            assert transopt.check(problem, plan) == transopt.Check(result.objective)


@every_suite
def test_views_show_plans_and_read_them_back(suite):
    for problem, optimum in instances(suite, 6):
        if optimum is not None:
            view, plan = family_of(problem).view(), transopt.solve(problem).plan
            overview, sheet = view.overview(problem, plan), view.sheet(problem, plan)
            assert all(len(row) == len(overview.columns) for row in overview.rows)
            assert all(picture.title for picture in view.pictures(problem, plan))
            rows = [["" if cell is None else str(getattr(cell, "value", cell)) for cell in row] for row in sheet.rows]
            columns = {name: [row[at] for row in rows] for at, name in enumerate(sheet.columns)}
            replay = transopt.check(problem, view.plan_from_sheet(problem, columns))
            assert replay.valid, replay.violations
            assert replay.objective == near(optimum)


def test_published_answers():
    entries = json.loads(shared("published.json").read_text())
    for entry in entries:
        cases = [case for module in oracles.modules() for case in module.published(entry)]
        for problem, answer in cases:
            family = family_of(problem)
            exact = {
                method
                for suite in SUITES
                for method in suite.exact
                if family.exact_method(problem) in suite.exact and method in family.methods
            }
            for method in ("auto", "milp", *exact):
                result = transopt.solve(problem, method, warm_start=False)
                assert (result.status, result.objective) == ("optimal", answer), (entry["source"], method)
