"""Options that change HiGHS's tolerances must not turn a worse plan into an optimum."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import transopt.modeling  # noqa: F401  # it registers the solver
from benchmarks.reliability import large_values


def knapsack(seed):
    """One item is worth 1e7 or more. Every third seed turns it into a covering. Returns the optimum too."""
    draw, items, sign = random.Random(seed), range(10), 1 if seed % 3 else -1
    weights = sign * np.array([[draw.uniform(1, 9) for _ in items] for _ in range(2)])
    worth = sign * np.array([draw.uniform(1, 9) + 10 ** (7 + seed % 4) * (item == 0) for item in items])
    model = pyo.ConcreteModel()
    model.takes, model.bonus, model.rules = (
        pyo.Var(items, within=pyo.Binary),
        pyo.Var(bounds=(0, None)),
        pyo.ConstraintList(),
    )
    for row in weights:
        model.rules.add(pyo.sum_product(row.tolist(), model.takes, index=items) <= sign * 20)
    model.rules.add(model.bonus <= 0.37 * sum(model.takes.values()))
    total = model.bonus + pyo.sum_product(worth.tolist(), model.takes, index=items)
    model.total = pyo.Objective(expr=total, sense=pyo.maximize)
    choices = np.array(list(itertools.product((0, 1), repeat=len(items))))
    return model, (choices @ (worth + 0.37))[(choices @ weights.T <= sign * 20).all(axis=1)].max()


@pytest.mark.parametrize(
    ("seed", "option"),
    [
        (1, "user_objective_scale=-20"),
        (9, "user_bound_scale=-25"),
        (2, "dual_feasibility_tolerance=0.1"),
        (7, "mip_feasibility_tolerance=0.4"),
        (0, "small_matrix_value=2"),
    ],
)
def test_a_loose_option_is_left_out_and_named(seed, option):
    model, most = knapsack(seed)
    results = pyo.SolverFactory("transopt").solve(model, options_string=option)
    assert results.solver.termination_condition == "optimal"
    assert pyo.value(model.total) == pytest.approx(most, abs=1e-3, rel=0)
    assert f"{option} was not used" in results.solver.message


def test_a_tight_tolerance_drops_no_right_plan(monkeypatch):
    """Sums of money of 1e8 are rounded by more than 1e-9."""
    solver = pyo.SolverFactory("transopt")
    solver.options.mip_feasibility_tolerance = solver.options.primal_feasibility_tolerance = 1e-9
    monkeypatch.setattr(pyo, "SolverFactory", lambda name: solver)
    findings = large_values.money(random.Random(42))
    assert (findings.faults, findings.is_open) == ([], False)


@pytest.mark.parametrize(("seed", "more"), [(14, ""), (11, "ipm_optimality_tolerance=0.1")])
def test_an_interior_point_is_not_taken_for_the_optimum(seed, more):
    draw, model = random.Random(seed), pyo.ConcreteModel()
    model.shares, model.rules = pyo.Var(range(10), bounds=(0, 1)), pyo.ConstraintList()
    for _ in range(3):
        model.rules.add(sum(draw.uniform(1, 9) * share for share in model.shares.values()) <= 20)
    worth = sum(draw.uniform(1, 9) * share for share in model.shares.values())
    model.total = pyo.Objective(expr=worth + 10 ** (seed % 8 * 1.4) * model.shares[0], sense=pyo.maximize)
    most = pyo.SolverFactory("highs").solve(model).problem.lower_bound
    results = pyo.SolverFactory("transopt").solve(model, options_string=f"solver=ipm run_crossover=off {more}")
    assert results.problem.upper_bound == pytest.approx(most, abs=1e-3, rel=0)


def test_the_usual_value_draws_no_remark():
    results = pyo.SolverFactory("transopt").solve(knapsack(0)[0], options={"mip_feasibility_tolerance": 1e-6})
    assert "not used" not in results.solver.message
