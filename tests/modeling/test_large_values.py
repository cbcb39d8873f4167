"""Values that are huge although no coefficient or bound is."""

from itertools import compress, product

import pyomo.environ as pyo
import pytest

import transopt.modeling  # noqa: F401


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


@pytest.mark.parametrize(("price", "rate"), [(4152.3, 943.1), (766.7, 15731.7), (1500.1, 17.3)])
def test_a_total_of_money_in_trillions_is_proved(price, rate):
    """Made-up pits, of which the budget opens a few."""
    tonnes, costs = [81234.7, 23456.1, 45678.3, 67890.9, 34567.7, 12345.3], [7.1, 2.3, 4.9, 5.3, 3.7, 1.9]
    pits, model = range(len(costs)), pyo.ConcreteModel()
    model.opens, model.mined = pyo.Var(pits, within=pyo.Binary), pyo.Var(pits, within=pyo.NonNegativeReals)
    model.dollars, model.local = pyo.Var(), pyo.Var()
    model.reserves = pyo.Constraint(pits, rule=lambda m, pit: m.mined[pit] <= tonnes[pit] * m.opens[pit])
    model.sold = pyo.Constraint(expr=model.dollars == price * sum(model.mined.values()))
    model.changed = pyo.Constraint(expr=model.local == rate * model.dollars)
    model.budget = pyo.Constraint(expr=sum(costs[pit] * model.opens[pit] for pit in pits) <= 12)
    model.total = pyo.Objective(expr=model.local, sense=pyo.maximize)
    choices = (opens for opens in product((0, 1), repeat=len(pits)) if sum(compress(costs, opens)) <= 12)
    most = max(sum(compress(tonnes, opens)) for opens in choices)
    assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition == "optimal"
    assert model.local.value == pytest.approx(most * price * rate)
