import pyomo.environ as pyo
import pytest

from transopt import InputError, JeepLine, JeepNetwork, check, solve, verify
from transopt.modeling import build_model, warm_start
from transopt.problems.jeep import fine, routes, stages

ROADS = [("A", "B", 2), ("A", "C", 3), ("B", "C", 2), ("C", "D", 5)]


def solved(model):
    assert pyo.check_optimal_termination(pyo.SolverFactory("transopt").solve(model))
    return model.transport.plan()


def test_verify_refutes_method_2():
    problem = JeepLine(2, 1, depots=20)
    verification = verify(problem, solve(problem, "skip"))
    assert verification.verdict == "refuted"
    assert verification.better_objective == pytest.approx(solve(problem).objective, rel=1e-14)


@pytest.mark.parametrize(
    "problem",
    [
        JeepLine(20, 1),
        JeepLine(20, 1, depots=99),
        JeepLine(3, 1, depots=10**9),
        JeepLine(1, 3, depots=0, deliver=2.00000000000001),
        JeepLine(5 / 3, 1, depots=4),
        JeepNetwork([(node, node + 1, 1) for node in range(14)], 0, 14, 3),
    ],
)
def test_undecided_where_highs_cannot_resolve(problem):
    assert verify(problem, time_limit=1).verdict == "undecided"


def test_models_do_not_lean_on_the_algorithms(monkeypatch):
    for module, name in ((stages, "steps"), (fine, "pieces"), (routes, "Roads")):
        monkeypatch.delattr(module, name)
    for problem, fuel in [
        (JeepLine(8, 6, depots=[1, 3]), 16),
        (JeepLine(8, 6), 12),
        (JeepNetwork(ROADS, "A", "D", 6), 29),
        (JeepNetwork(ROADS, "A", "D", 6, depots="both"), 12),
    ]:
        assert solve(problem, "milp", warm_start=False).objective == pytest.approx(fuel)


def test_a_reserve_at_a_depot():
    model = build_model(JeepLine(8, 6, depots=[1, 3]))
    model.reserve = pyo.Constraint(expr=model.transport.fuel[2] >= 5 + 2)
    assert solved(model).stages[1].fuel_left == pytest.approx(7)
    assert pyo.value(model.total) == pytest.approx(solve(JeepLine(3, 6, depots=[1], deliver=7)).objective)


def test_a_limit_on_the_number_of_depots():
    model = build_model(JeepLine(14, 10))
    model.one_depot = pyo.Constraint(expr=sum(model.transport.used.values()) <= 2)
    plan = solved(model)
    by_search = min(solve(JeepLine(14, 10, depots=[at / 100])).objective or 1e9 for at in range(390, 510))
    assert (len(plan.depots), plan.stages[0].fuel_drawn) == (1, pytest.approx(by_search))


@pytest.mark.parametrize("depots", ["nodes", "anywhere"])
def test_a_closed_road_forces_a_dearer_route(depots):
    roads = [("A", "D", 2), ("A", "B", 2), ("B", "C", 2), ("C", "D", 5)]
    model = build_model(JeepNetwork(roads, "A", "D", 6, depots=depots))
    model.transport.uses["A", "D"].fix(0)
    assert solved(model).route == ["A", "B", "C", "D"]
    assert pyo.value(model.total) == pytest.approx(solve(JeepNetwork(roads[1:], "A", "D", 6, depots=depots)).objective)


@pytest.mark.parametrize("depots", ["nodes", "anywhere"])
def test_a_demanded_road_is_on_the_route(depots):
    roads = [("A", "D", 1), ("A", "X", 1), ("X", "Y", 0), ("Y", "D", 1)]
    model = build_model(JeepNetwork(roads, "A", "D", 6, depots=depots))
    model.transport.uses["X", "Y"].fix(1)
    assert solved(model).route == ["A", "X", "Y", "D"]


def test_plans_that_pass_depots_or_waste_fuel_are_starts():
    problem = JeepLine(8, 6, depots=3)
    for plan in ([(0, 2, 2, 6, 6, 8), (2, 8, 0, 0, 6, 0)], solve(problem, "skip").plan):
        start = warm_start(build_model(problem), plan)
        assert (start.violations, start.objective) == ((), check(problem, plan).objective)


def test_rising_trips_are_no_start_with_depots_anywhere():
    with pytest.raises(InputError, match="never rise"):
        warm_start(build_model(JeepLine(2, 6)), [(0, 1, 0, 0, 6, 5), (1, 2, 1, 2, 1, 0)])
