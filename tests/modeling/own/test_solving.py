from dataclasses import replace
from itertools import pairwise

import pyomo.environ as pyo
import pytest

import transopt
from tests.modeling.own import shapes
from transopt.modeling import audit, find_routing, warm_start
from transopt.problems.routing.recognition.points import DrivenLegs

SITE = shapes.site(5, 1)


@pytest.fixture(autouse=True)
def _without_a_race(tune):
    tune(glance_seconds=60, start_seconds=60)


def plain_optimum(model):
    model = model.clone()
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return pytest.approx(pyo.value(model.cost))


def holds(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return all(row.slack() > -1e-7 for row in rows) and all(arc.value in (0, 1, 2) for arc in model.x.values())


def solved(model, **keywords):
    best, results = plain_optimum(model), pyo.SolverFactory("transopt").solve(model, **keywords)
    pyo.assert_optimal_termination(results)
    assert (pyo.value(model.cost), results.problem.lower_bound) == (best, best)
    assert holds(model)
    return results.solver.message


@pytest.mark.parametrize("shape", shapes.SHAPES, ids=lambda shape: shape.__name__)
def test_each_shape_is_solved(shape):
    assert "Recognised x as" in solved(shape(SITE))


def test_highs_may_run_beside_the_algorithms(tune):
    tune(glance_seconds=0)
    assert "Recognised x as" in solved(shapes.loads_by_flow(SITE), arcs="x")


def test_a_bound_that_is_not_proved_is_not_used():
    model = shapes.tour_by_order(shapes.site(5, 3))
    whole = plain_optimum(model)
    for row in list(model.order.values())[3:]:
        row.deactivate()
    assert "its bound may not hold, as no rows were found that forbid a subtour" in solved(model)
    assert pyo.value(model.cost) < whole.expected
    assert solved(shapes.assignment(SITE)).startswith("HiGHS alone")


def test_a_cheap_loop_caps_the_bound():
    model = shapes.tour_with_dear_loops(SITE)
    model.cost.expr -= 99999 * model.x[1, 1]
    solved(model)
    assert model.x[1, 1].value == 1


def test_a_model_that_is_infeasible():
    model = shapes.loads_by_flow(SITE)
    model.fleet.set_value(model.fleet.body <= 1)
    assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("shape", [shapes.by_vehicle, shapes.lifted_loads, shapes.tour_of_edges, shapes.two_depots])
def test_a_start_fills_every_variable(shape):
    model = shape(SITE)
    model.unused = pyo.Var(bounds=(2, 3))
    start = warm_start(model)
    assert (start.feasible, start.repaired, start.objective) == (True, False, plain_optimum(model))
    assert holds(model)
    assert model.unused.value == 2


def test_vehicles_are_renumbered_only_where_the_rows_ask_for_it():
    model, routes = shapes.by_vehicle(SITE), transopt.solve(SITE.with_loads()).plan.routes
    light, heavy = sorted(routes, key=lambda route: sum(SITE.demand[stop] for stop in route))
    start = warm_start(model, [light, heavy])
    assert (start.feasible, start.repaired) == (True, False)
    assert all(model.x[i, j, 0].value == 1 for i, j in pairwise(heavy))
    with pytest.raises(transopt.InputError, match="cannot be a start"):
        warm_start(model, [heavy])


def test_a_start_is_repaired_for_rows_that_were_not_understood():
    model = shapes.tour_by_order(SITE)
    warm_start(model)
    legs = [arc for arc, used in model.x.items() if used.value]
    model.change = pyo.Constraint(expr=sum(model.x[i, j] + model.x[j, i] for i, j in legs) <= 3)
    plan = transopt.solve(find_routing(model).problem)
    assert [str(fault) for fault in warm_start(model, plan).violations] == ["change is violated by 3."]
    assert warm_start(model, plan, repair=True).repaired
    start = warm_start(model)
    assert (start.feasible, start.repaired) == (True, True)
    assert holds(model)
    assert "repaired" in solved(model)


def test_the_algorithms_plan_again_round_what_the_model_rejects(monkeypatch):
    model = shapes.loads_by_flow(shapes.site(6, 2))
    best = warm_start(model).objective
    i, j = next(arc for arc, used in model.x.items() if used.value and 0 not in arc)
    model.light = pyo.Constraint(expr=model.f[i, j] + model.f[j, i] <= 0.5)
    # HiGHS is offered only models that have no point.
    monkeypatch.setattr(DrivenLegs, "neighbourhoods", lambda legs: [legs.by_any_vehicles()] * 3)
    start = warm_start(model)
    assert (start.feasible, start.repaired, model.x[i, j].value + model.x[j, i].value) == (True, True, 0)
    assert start.objective >= best
    assert holds(model)


@pytest.mark.parametrize("shape", shapes.WITH_LOADS, ids=lambda shape: shape.__name__)
def test_the_audit_of_a_right_model(shape):
    model = shape(SITE)
    model.cost.expr += 1000
    for problem in (None, SITE.with_loads()):
        found = audit(model, problem)
        assert found.verdict == "agrees", found.reason
        assert transopt.check(SITE.with_loads(), found.plan).objective + 1000 == plain_optimum(model)
    assert all(arc.value is None for arc in model.x.values())


def test_the_audit_matches_nodes_that_are_counted_from_elsewhere():
    assert audit(shapes.tour_by_order(SITE), SITE.problem(1)).verdict == "agrees"
    with pytest.raises(transopt.InputError, match="has the node 6, and the problem has not"):
        audit(shapes.tour_by_order(SITE), shapes.site(6, 1).problem(1, labels=[0, 1, 2, 3, 4, 5, 9]))


def test_the_audit_shows_a_subtour_an_overload_and_a_wrong_cost():
    found = audit(shapes.assignment(SITE))
    assert (found.verdict, "The subtour" in found.reason) == ("too-loose", True)
    assert any(1 not in route for route in found.plan.routes)

    found = audit(shapes.loads_by_order(replace(SITE, capacity=2 * SITE.capacity)), SITE.with_loads())
    assert found.verdict == "too-loose"
    assert max(sum(SITE.demand[stop] for stop in route) for route in found.plan.routes) > SITE.capacity

    model = shapes.loads_by_order(SITE)
    model.cost.expr -= sum(SITE.distance[j][0] * model.x[j, 0] for j in SITE.stops)
    assert str(audit(model, SITE.with_loads())).startswith("too-loose: The model puts at")
    assert audit(model, SITE.with_loads(returns=False)).verdict == "agrees"


def test_the_audit_names_what_cuts_off_a_better_plan():
    best = transopt.solve(SITE.with_loads())
    fullest = max(sum(SITE.demand[stop] for stop in route) for route in best.plan.routes)
    found = audit(shapes.loads_by_order(SITE, slip=SITE.capacity - fullest + 1), SITE.with_loads())
    assert found.verdict == "too-tight"
    assert transopt.check(SITE.with_loads(), found.plan).objective == best.objective
    assert "order[" in found.reason
    assert f"to {fullest - 1}" in found.reason

    found = audit(shapes.lifted_loads(SITE))
    assert (found.verdict, ": fleet" in found.reason) == ("too-tight", True)


def test_the_audit_refuses_a_problem_that_the_arcs_cannot_state():
    roads = [(0, stop, SITE.distance[0][stop]) for stop in SITE.stops]
    for problem, fault in ((SITE.with_loads(reloads=True), "reloads"), (transopt.Routing(roads, 0, 2), "no road")):
        with pytest.raises(transopt.InputError, match=fault):
            audit(shapes.loads_by_order(SITE), problem)


def test_an_audit_without_time_is_undecided():
    assert audit(shapes.loads_by_order(shapes.site(20, 1)), time_limit=0).verdict == "undecided"


@pytest.mark.parametrize("huge", [1e7 + 0.5, 1e11 + 0.5])
def test_a_huge_vehicle_cost_hides_no_fault_from_the_audit(huge):
    model, problem = shapes.tour_by_order(SITE), SITE.problem(1, vehicle_cost=huge)
    model.cost.expr += huge
    found = audit(model, problem)
    assert found.verdict == "agrees"
    a, b = (node + 1 for node in found.plan.routes[0][1:3])
    model.barred = pyo.Constraint(expr=model.x[a, b] + model.x[b, a] <= 0)
    assert audit(model, problem).verdict == "too-tight"
