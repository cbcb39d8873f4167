import pyomo.environ as pyo
import pytest

from benchmarks.inputs import tree_arrays
from transopt import InputError, Network, OpenRouting
from transopt.modeling import TransportBlock, build_model, warm_start

ROADS = [("a", "b", 2), ("b", "c", 3), ("a", "d", 4)]


@pytest.fixture
def model():
    model = build_model(OpenRouting(ROADS, "a", 2))
    model.drivers = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.unused = pyo.Var(bounds=(3, 5))
    model.crew = pyo.Constraint(expr=model.drivers >= 2 * model.transport.vehicles_used)
    model.total.expr += model.drivers
    return model


def test_every_variable_gets_a_plain_number(model):
    start = warm_start(model)
    assert (start.feasible, start.objective, model.drivers.value) == (True, 13, 4)
    assert {type(variable.value) for variable in model.component_data_objects(pyo.Var)} == {float}


def test_only_the_constraint_at_fault_is_named_and_it_can_be_repaired(model):
    model.one_truck = pyo.Constraint(expr=model.transport.vehicles_used <= 1)
    assert [str(fault) for fault in warm_start(model).violations] == ["one_truck is violated by 1."]
    start = warm_start(model, repair=True)
    assert (start.feasible, start.repaired, len(model.transport.plan().routes)) == (True, True, 1)


def test_a_fixed_variable_is_kept_and_named(model):
    model.transport.ends["c"].fix(0)
    assert "transport.ends[c] is 1" in warm_start(model).violations[0].message
    assert model.transport.ends["c"].value == 0


def test_own_plans_by_block(model):
    model.other = TransportBlock(problem=OpenRouting(ROADS, "d", 1))
    own = [["a", "b", "c", "b", "a", "d"]]
    assert warm_start(model, {model.transport: own}).objective == 14 + 2
    assert (model.transport.plan().routes, model.other.plan().routes) == (own, [["d", "a", "b", "c"]])
    with pytest.raises(InputError, match="several blocks"):
        warm_start(model, own)
    with pytest.raises(InputError, match="No route visits"):
        warm_start(model, {model.transport: [["a", "d"]]})


def test_an_infeasible_block_has_no_start():
    start = warm_start(build_model(OpenRouting(ROADS, "a", 2, max_route_length=4)))
    assert not start.feasible
    assert "'c' is 5 from the depot" in start.violations[0].message


def test_appsi_highs_takes_the_start():
    """With no nodes to search, HiGHS has a plan only if it was given one."""
    model = build_model(OpenRouting(Network.from_arrays(*tree_arrays(40)), 0, 4, objective="longest"))
    start = warm_start(model)

    def incumbent(warmstart):
        solver = pyo.SolverFactory("appsi_highs")
        results = solver.solve(model, warmstart=warmstart, load_solutions=False, options={"mip_max_nodes": 0})
        return results.problem.upper_bound

    assert incumbent(True) == pytest.approx(start.objective)
    assert incumbent(False) in (None, float("inf"))
