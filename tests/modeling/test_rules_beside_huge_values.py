"""Beside a huge value, a planner's rule holds at the scale of the small ones, or the plan is not called optimal."""

import math

import pyomo.environ as pyo
import pytest

import transopt
from tests.test_small_costs import is_proved
from transopt import Haulage, Routing
from transopt.modeling import build_model


def beside_a_closed_road(closed, **options):
    ring = transopt.Network.from_arrays([0, 0, 2], [1, 2, 1], [8.5, 1.5, 7.25], [closed, 1.5, closed])
    return build_model(Routing(ring, 0, 1, **options), form="sequence")


@pytest.mark.parametrize("closed", [1e10, 1e13])
@pytest.mark.parametrize("as_a_bound", [False, True])
def test_a_closed_road_excuses_no_late_arrival(closed, as_a_bound):
    """The cheapest route reaches 1 after 8.75. To be there sooner, it must go on by a closed road."""
    model = beside_a_closed_road(closed)
    if as_a_bound:
        model.transport.arrival[1].setub(8.6)
    else:
        model.deadline = pyo.Constraint(expr=model.transport.arrival[1] <= 8.6)
    results = pyo.SolverFactory("transopt").solve(model)
    assert results.problem.lower_bound <= closed + 8.5 <= results.problem.upper_bound


def test_a_closed_road_excuses_no_long_route():
    model = beside_a_closed_road(1e13, objective="longest")
    model.short = pyo.Constraint(expr=model.transport.longest <= 8.6)
    assert pyo.SolverFactory("transopt").solve(model).problem.upper_bound == math.inf


def ahead_of_a_far_stop(far):
    model = build_model(Routing([(0, 1, 8), (0, 2, 2), (2, 1, 7), (1, 3, far)], 0, 1), form="sequence")
    return model, model.transport.arrival[1] <= 8, far + 22


def late_in_the_epoch(now):
    windows = dict.fromkeys(range(3), (now, now + 100))
    model = build_model(Routing([(0, 1, 8.5), (0, 2, 2), (2, 1, 7.5)], 0, 1, windows=windows), form="sequence")
    model.seen = pyo.Var()
    model.copied = pyo.Constraint(expr=model.seen == model.transport.time[1])
    return model, model.seen <= now + 8.5, 16


def under_a_heavy_load(heavy):
    problem = Routing([(0, 1, 1), (1, 2, 1), (0, 2, 1.5)], 0, 1, demand={1: 3, 2: heavy}, capacity=2 * heavy)
    model = build_model(problem, form="sequence")
    return model, model.transport.on_board[1] <= heavy + 2, 2.5


def round_a_long_loop(far):
    model = build_model(transopt.LoopPath([far, 2, 3, far], start=0))
    return model, model.transport.arrival[2] <= far + 1, math.inf


def short_of_fuel(far):
    model = build_model(transopt.FuelTour([(0, 1, 3), (0, 2, far)], 0, {1: 8, 2: far}))
    return model, model.transport.starting_fuel <= far - 3, math.inf


def to_a_far_tip(far):
    model = build_model(Haulage([(0, 1, 3), (1, 2, 2), (2, 3, far)], 0, 2, {(1, 2): 1, (1, 3): 1}, objective="longest"))
    return model, model.transport.finish <= far + 4, math.inf


@pytest.mark.parametrize(
    "case", [ahead_of_a_far_stop, late_in_the_epoch, under_a_heavy_load, round_a_long_loop, short_of_fuel, to_a_far_tip]
)
def test_huge_values_in_the_plan_excuse_no_broken_rule(case):
    model, rule, least = case(10**13)
    model.rule = pyo.Constraint(expr=rule)
    results = pyo.SolverFactory("transopt").solve(model)
    assert results.problem.lower_bound <= least <= results.problem.upper_bound


def test_a_huge_burn_excuses_no_missing_reserve():
    model = build_model(transopt.FuelTour([(0, 1, 0.5), (1, 2, 1e15)], 0, {0: 0.5, 1: 1e15 + 0.5, 2: 1e15}))
    model.reserve = pyo.Constraint(expr=model.transport.starting_fuel >= 1)
    assert pyo.SolverFactory("transopt").solve(model).problem.upper_bound >= 1


def a_road_short_of_fuel(far):
    model = build_model(transopt.FuelTour([(0, 1, 1.5), (1, 2, far)], 0, {1: far + 1.5, 2: far}))
    return model, model.transport.starting_fuel <= 1.4


def a_moment_late(far):
    model = build_model(Routing([(0, 1, far), (1, 2, 1.5)], 0, 1), form="sequence")
    return model, model.transport.arrival[2] <= far + 1


@pytest.mark.parametrize("case", [a_road_short_of_fuel, a_moment_late])
@pytest.mark.parametrize("far", [1e13, 1e14, 1e15])
def test_nothing_is_optimal_where_the_last_digits_could_hide_a_broken_rule(case, far):
    model, rule = case(far)
    model.rule = pyo.Constraint(expr=rule)
    assert pyo.SolverFactory("transopt").solve(model).solver.termination_condition != "optimal"


@pytest.mark.parametrize(("limit", "is_met"), [(1, False), (1.5, True)])
def test_a_huge_gap_of_a_loop_excuses_no_broken_rule(limit, is_met):
    model = build_model(transopt.LoopPath([1e10, 1.5, 3e10], 0))
    model.rule = pyo.Constraint(expr=model.transport.cost <= 1e10 + limit)
    assert is_proved(model) == is_met


@pytest.mark.parametrize("edit", ["setub", "fix"])
def test_nor_do_the_last_digits_excuse_a_broken_bound(edit):
    model, _ = a_moment_late(1e15)
    getattr(model.transport.arrival[2], edit)(1e15 + 1)
    assert not is_proved(model)


def test_a_second_attempt_drops_no_plan_for_the_rounding_of_its_sums():
    """The best route, 1-2-4-3, is 0.3 late at stop 3. With a tolerance of 1e-9, HiGHS says that there is no other."""
    near = [(1, 2, 2.2), (1, 3, 7.920643416751243), (1, 4, 4.046474224820434), (2, 3, 7.5), (2, 4, 8.0), (3, 4, 2.2)]
    far = 100000006.05702044
    model = build_model(Routing([*near, (0, 1, far)], 0, 1, stops=range(1, 5)), form="sequence")
    model.rule = pyo.Constraint(expr=model.transport.arrival[3] <= 100000016.40349467)
    results = pyo.SolverFactory("transopt").solve(model)
    assert results.solver.termination_condition != "infeasible"
    assert results.problem.lower_bound <= far + 2.2 + 7.5 + 2.2 <= results.problem.upper_bound + 1e-6
