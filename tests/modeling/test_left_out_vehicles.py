"""A model has no more vehicles than could be useful. A verdict must hold for the whole fleet all the same."""

import pyomo.environ as pyo
import pytest

import transopt
from transopt.modeling import build_model

PATH = [(0, 1, 1), (1, 2, 1)]
pytestmark = pytest.mark.parametrize(
    ("roads", "form"), [(PATH, "per-vehicle"), ([*PATH, (0, 2, 5)], "per-vehicle"), (PATH, "sequence")]
)


def six_vehicles(roads, form):
    return build_model(transopt.Routing(roads, 0, 6, max_route_length=2, vehicle_cost=1), form=form)


def solve(model):
    return pyo.SolverFactory("transopt").solve(model)


@pytest.mark.parametrize(("total", "value"), [("vehicles_used", 5), ("length", 10), ("cost", 15)])
def test_a_rule_that_needs_them_is_not_called_infeasible(roads, form, total, value):
    model = six_vehicles(roads, form)
    assert transopt.check(model.transport.problem, [[0, 1, 2]] * 5).objective == 15
    model.rule = pyo.Constraint(expr=getattr(model.transport, total) == value)
    results = solve(model)
    assert results.solver.termination_condition != "infeasible"
    assert "uses more than 3 vehicles" in results.solver.message


def test_the_bound_allows_for_a_reward_on_them(roads, form):
    model = six_vehicles(roads, form)
    model.total.expr -= 10 * model.transport.vehicles_used
    results = solve(model)
    assert results.solver.termination_condition != "optimal"
    assert results.problem.lower_bound <= 7 + 6 - 60


@pytest.mark.parametrize(("used", "verdict"), [(2, "optimal"), (7, "infeasible")])
def test_other_rules_keep_their_proofs(roads, form, used, verdict):
    model = six_vehicles(roads, form)
    model.rule = pyo.Constraint(expr=model.transport.vehicles_used == used)
    assert solve(model).solver.termination_condition == verdict


def test_a_vehicle_in_the_workshop_leaves_the_others_free(roads, form):
    model = six_vehicles(roads, form)
    assert transopt.check(model.transport.problem, [[0], *[[0, 1, 2]] * 3]).valid
    model.transport.used[0].fix(0)
    model.rule = pyo.Constraint(expr=model.transport.vehicles_used >= 3)
    assert solve(model).solver.termination_condition != "infeasible"


def two_stops_on_either_side(roads, form, **options):
    return build_model(transopt.Routing(roads, 1, 6, stops=[0, 2], **options), form=form)


@pytest.mark.parametrize("of_the_third", [None, 9])
def test_vehicles_with_rules_of_their_own_leave_the_work_to_the_others(roads, form, of_the_third):
    """Vehicles 3 and 4 each drive 1."""
    model = two_stops_on_either_side(roads, form, objective="longest")
    model.rules = pyo.ConstraintList()
    for vehicle, most in enumerate((0, 0, of_the_third)[: 2 + bool(of_the_third)]):
        model.rules.add(model.transport.route_length[vehicle] <= most)
    results = solve(model)
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("feasible", 3)
    assert results.problem.lower_bound <= 1
    assert "gives work to a vehicle besides the model's 3" in results.solver.message

    model.rules.add(model.transport.cost <= 1)
    assert solve(model).solver.termination_condition != "infeasible"


def test_a_rule_on_one_vehicle_or_on_all_alike_keeps_its_proof(roads, form):
    model = two_stops_on_either_side(roads, form, max_route_length=9)
    model.both = pyo.Constraint(expr=model.transport.serves[0, 0] + model.transport.serves[0, 2] == 2)
    assert (solve(model).solver.termination_condition, pyo.value(model.total)) == ("optimal", 3)
    model.short = pyo.Constraint(range(3), rule=lambda model, k: model.transport.route_length[k] <= 2)
    assert solve(model).solver.termination_condition == "infeasible"


def test_rules_that_differ_only_through_other_variables_are_not_alike(roads, form):
    model = two_stops_on_either_side(roads, form, objective="longest")
    model.hours = pyo.Var(range(3), bounds=lambda _, k: (0, 9 * (k == 2)))
    model.rule = pyo.Constraint(range(3), rule=lambda model, k: model.transport.route_length[k] <= model.hours[k])
    assert solve(model).problem.lower_bound <= 1


def test_a_sum_over_the_vehicles_may_ask_for_more_of_them(roads, form):
    model = six_vehicles(roads, form)
    used = sum(model.transport.used.values())
    model.rule = pyo.Constraint(expr=used <= 2)
    assert solve(model).solver.termination_condition == "optimal"
    model.rule.set_value(used >= 5)
    assert solve(model).solver.termination_condition != "infeasible"
    model.rule.deactivate()
    model.total.expr -= 10 * used
    assert solve(model).problem.lower_bound <= 7 + 6 - 60


def test_smaller_split_loads_need_more_vehicles(roads, form):
    if form == "per-vehicle":
        problem = transopt.Routing(roads, 0, 6, stops=[1], demand={1: 6}, capacity=6, split=True)
        model = build_model(problem, form=form)
        model.rule = pyo.Constraint(list(model.transport.used), rule=lambda model, k: model.transport.load[k] <= 1)
        assert solve(model).solver.termination_condition != "infeasible"
