"""Values that are huge although no coefficient or bound is."""

import pyomo.environ as pyo
import pytest

import transopt  # noqa: F401


@pytest.mark.parametrize("factor", [20.37, 60.37, 126.37, 173.41, 240.19])
def test_a_chain_of_factors_gives_no_false_verdict(factor):
    """A stock of factor**5 must grow by 9.005. The second and third lots do that for 6.6."""
    lots, prices = [2.31, 4.57, 5.13, 7.79, 3.33], [3.1, 2.9, 3.7, 6.1, 4.3]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(10), within=pyo.NonNegativeReals)
    model.buy = pyo.Var(range(5), within=pyo.Binary)
    x, model.rows = model.x, pyo.ConstraintList()
    model.rows.add(x[0] == factor)
    for at in range(4):
        model.rows.add(x[at + 1] == factor * x[at])
    for at, lot in enumerate(lots):
        model.rows.add(x[at + 5] == x[at + 4] + lot * model.buy[at])
    model.rows.add(x[9] - x[4] >= 9.005)
    model.total = pyo.Objective(expr=sum(price * model.buy[at] for at, price in enumerate(prices)))
    results = pyo.SolverFactory("transopt").solve(model)
    verdict = results.solver.termination_condition
    assert verdict == "optimal" if factor < 100 else verdict != "infeasible"
    assert results.problem.lower_bound - 1e-6 <= 6.6 <= results.problem.upper_bound + 1e-6


@pytest.mark.parametrize("limit", [1e6, 1e10, 1e20, None])
def test_a_bound_that_stands_for_none_keeps_the_proof_of_infeasibility(limit):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, limit))
    model.more = pyo.Constraint(expr=model.x[0] >= model.x[1] + 1.3)
    model.less = pyo.Constraint(expr=model.x[0] <= model.x[1] + 1.2)
    model.total = pyo.Objective(expr=model.x[0])
    assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition == "infeasible"
