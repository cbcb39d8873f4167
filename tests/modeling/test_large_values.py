"""Values that are huge although no coefficient or bound is."""

import random
from dataclasses import replace
from itertools import compress, product

import pyomo.environ as pyo
import pytest

from transopt.core.budget import Budget
from transopt.modeling import highs
from transopt.modeling.compiler import compile_model
from transopt.modeling.driver import Search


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


UNSIZED = pytest.mark.parametrize(("domain", "recycled"), [(pyo.NonNegativeIntegers, 0), (pyo.NonNegativeReals, 0.25)])


def pits_in_local_money(domain, recycled):
    """Made-up pits, and the most that they earn."""
    tonnes = [8218101, 7015123, 2301456, 2767789, 4638012, 4121345]
    pits, model = range(len(tonnes)), pyo.ConcreteModel()
    model.opens, model.mined = pyo.Var(pits, within=pyo.Binary), pyo.Var(pits, within=domain)
    model.dollars, model.local, model.rules = pyo.Var(), pyo.Var(), pyo.ConstraintList()
    model.again = pyo.Var(pits, within=pyo.NonNegativeReals)
    for pit in pits:
        again = model.again[pit] if recycled else 0
        model.rules.add(model.mined[pit] <= (1 - recycled) * tonnes[pit] * model.opens[pit] + again)
        if recycled:
            model.rules.add(model.mined[pit] >= model.opens[pit])
            model.rules.add(model.again[pit] <= recycled * model.mined[pit])
    model.rules.add(model.dollars == 7664.3 * sum(model.mined.values()))
    model.rules.add(model.local == 15731.7 * model.dollars)
    model.rules.add(sum((2.1 + pit / 10) * model.opens[pit] for pit in pits) <= 7.3)
    model.total = pyo.Objective(expr=model.local, sense=pyo.maximize)
    return model, (tonnes[0] + tonnes[1] + tonnes[4]) * 7664.3 * 15731.7


def cut_short(monkeypatch, *, has_time_for_the_lp=True):
    """Every search says that its time ran out, after showing its bound. Returns the LPs that are begun."""
    run, linear = highs.run, []

    def timed_out(*given, **more):
        if not more:
            linear.append(given)
            return run(*given) if has_time_for_the_lp else highs.HighsReport("TimeLimit")
        report = run(*given, **more)
        more["on_bound"](report.bound)
        return replace(report, status="TimeLimit")

    monkeypatch.setattr(highs, "run", timed_out)
    return linear


@UNSIZED
def test_huge_values_that_the_plan_of_highs_does_not_show_are_doubted(domain, recycled):
    """HiGHS calls it optimal to open nothing."""
    model, most = pits_in_local_money(domain, recycled)
    results = pyo.SolverFactory("transopt").solve(model, timelimit=0.3, load_solutions=False)
    assert results.problem.upper_bound >= most * (1 - 1e-7)


@UNSIZED
@pytest.mark.parametrize("has_time_for_the_lp", [False, True])
def test_a_run_that_is_cut_short_beside_huge_values_shows_no_false_bound(
    domain, recycled, has_time_for_the_lp, monkeypatch
):
    cut_short(monkeypatch, has_time_for_the_lp=has_time_for_the_lp)
    (model, most), budget = pits_in_local_money(domain, recycled), Budget(0.3)
    assert -Search(compile_model(model, budget), budget).finish().bound >= most * (1 - 1e-7)
    assert all(step.bound is None or step.bound >= most * (1 - 1e-7) for step in budget.history)


@UNSIZED
def test_a_limit_on_nodes_beside_huge_values_gives_no_false_bound(domain, recycled):
    """With these side jobs, HiGHS's bound after one node is a tenth too low."""
    (model, most), draw = pits_in_local_money(domain, recycled), random.Random(1)
    model.jobs = pyo.Var(range(8), within=pyo.Binary)
    model.rules.add(sum(draw.randint(20, 99) * model.jobs[job] for job in draw.sample(range(8), 8)) <= 700)
    model.total.expr += sum(draw.randint(50, 99) * 1e3 * job for job in model.jobs.values())
    results = pyo.SolverFactory("transopt").solve(model, options={"mip_max_nodes": 1}, load_solutions=False)
    assert results.problem.upper_bound >= most * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_values_that_grow_only_by_sums_of_copies_are_sized_too(seed, monkeypatch):
    """Every coefficient between the continuous variables is 1."""
    cut_short(monkeypatch)
    draw, model = random.Random(seed), pyo.ConcreteModel()
    tonnes = [draw.uniform(1e4, 9e4) for _ in range(6)]
    model.opens, model.rules = pyo.Var(range(6), within=pyo.Binary), pyo.ConstraintList()
    model.amounts, total = pyo.VarList(domain=pyo.NonNegativeReals), 0
    for pit, most in enumerate(tonnes):
        milled, again, sold = (model.amounts.add() for _ in range(3))
        for rule in (milled <= most * model.opens[pit] + again, again + sold <= milled, again <= sold):
            model.rules.add(rule)
        total += milled
    for _ in range(7):
        whole, copies = model.amounts.add(), [model.amounts.add() for _ in range(40)]
        for rule in (whole == total, *(copy == whole for copy in copies)):
            model.rules.add(rule)
        total = sum(copies)
    model.rules.add(sum((2.1 + pit / 10) * model.opens[pit] for pit in range(6)) <= 6)
    model.total, budget = pyo.Objective(expr=-whole), Budget(0.3)
    most = 2 * sum(sorted(tonnes)[-2:]) * 40**6
    assert -Search(compile_model(model, budget), budget).finish().bound >= most * (1 - 1e-7)


def ring_of_yards(back=1):
    """Free moves either way round, which no chain of bounds limits. One yard must open, and the cheapest costs 3."""
    yards, model = range(120), pyo.ConcreteModel()
    model.opens, model.rules = pyo.Var(yards, within=pyo.Binary), pyo.ConstraintList()
    model.on, model.back = (pyo.Var(yards, within=pyo.NonNegativeReals) for _ in range(2))
    for at in yards:
        arrives = model.on[(at - 1) % 120] + back * model.back[(at + 1) % 120] + 5000 * model.opens[at]
        model.rules.add(arrives - model.on[at] - model.back[at] >= 1.5)
    model.total = pyo.Objective(expr=sum((3 + at) * model.opens[at] for at in yards))
    return compile_model(model, Budget())


def test_an_ordinary_run_that_is_cut_short_keeps_its_bound_with_no_time_for_the_lp(monkeypatch):
    linear, budget = cut_short(monkeypatch, has_time_for_the_lp=False), Budget()
    search = Search(ring_of_yards(), budget)
    findings = search.finish()
    assert search.scaled.has_unknown_sizes(findings.x)
    assert (findings.bound, budget.history[-1].bound, len(linear)) == (pytest.approx(3), pytest.approx(3), 1)


def test_a_recycled_share_of_modest_tonnes_keeps_its_bound_with_no_time_for_the_lp(monkeypatch):
    linear, model = cut_short(monkeypatch, has_time_for_the_lp=False), pyo.ConcreteModel()
    model.opens, model.milled, model.again = pyo.Var(within=pyo.Binary), *(pyo.Var(bounds=(0, None)) for _ in range(2))
    model.fed = pyo.Constraint(expr=model.milled <= 3000 * model.opens + model.again)
    model.share = pyo.Constraint(expr=model.again <= model.milled / 4)
    model.total = pyo.Objective(expr=500 * model.opens - model.milled)
    assert (Search(compile_model(model, Budget()), Budget()).finish().bound, len(linear)) == (pytest.approx(-3500), 1)


def test_the_lp_keeps_the_bound_where_the_coefficients_leave_it_in_doubt(monkeypatch):
    linear = cut_short(monkeypatch)
    assert (Search(ring_of_yards(back=0.9), Budget()).finish().bound, len(linear)) == (pytest.approx(3), 1)


def test_a_bound_that_a_second_attempt_refutes_is_dropped(monkeypatch):
    """The second is cut short at a plan of 4, which must not become the bound."""
    model = pyo.ConcreteModel()
    model.opens = pyo.Var([3, 4, 9], within=pyo.Binary)
    model.one = pyo.Constraint(expr=sum(model.opens.values()) >= 1)
    model.total = pyo.Objective(expr=sum(cost * opens for cost, opens in model.opens.items()))
    matrix = compile_model(model, Budget())
    second = highs.HighsReport("TimeLimit", (matrix.cost == 4) * 1.0, 2)
    reports = iter([highs.HighsReport("Optimal", matrix.lower, 9), second])
    monkeypatch.setattr(highs, "run", lambda *_, **__: next(reports))
    findings = Search(matrix, Budget()).finish()
    assert (findings.cost, findings.bound) == (4, 2)


def test_a_bound_that_stands_for_none_on_the_slack_side_of_a_row_keeps_the_proof():
    model = pyo.ConcreteModel()
    model.opens, model.tonnes = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.NonNegativeReals)
    model.hours = pyo.Var(bounds=(0, 1e8))
    model.reserve = pyo.Constraint(expr=model.tonnes <= 1000 * model.opens)
    model.milled = pyo.Constraint(expr=model.tonnes <= 60 * model.hours)
    model.total = pyo.Objective(expr=500 * model.opens - 2.5 * model.tonnes)
    assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition == "optimal"
    assert pyo.value(model.total) == pytest.approx(-2000)
