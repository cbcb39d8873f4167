"""Haulage's methods and models, beyond the conformance tests."""

import math
import random
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import transopt
from benchmarks import haulage_cases, haulage_peers
from tests.oracles import haulage as oracle
from tests.support import shared
from transopt import Haulage, HaulagePlan
from transopt.contract.family import Claim
from transopt.core.budget import Budget
from transopt.modeling import build_model
from transopt.modeling.direct import solve_milp
from transopt.problems.haulage.methods.annealing import Annealer
from transopt.problems.haulage.methods.dispatching import Dispatcher
from transopt.problems.haulage.methods.jobs import Jobs
from transopt.problems.haulage.methods.site import Site
from transopt.problems.haulage.methods.timing import TimedRounds
from transopt.problems.haulage.statement.problem import data_of
from transopt.solving import _best

ROADS = [("Yard", "A", 4), ("Yard", "B", 3), ("Yard", "Crusher", 5), ("B", "Dump", 4)]


@pytest.mark.parametrize("name", ["P80-10-1.0", "P80-10-4.3_3", "160-20-2.1_3", "240-30-3.3_3"])
def test_postman_files(name):
    shared("haulage")
    result = transopt.solve(haulage_cases.postman(name), time_limit=None)
    assert (result.status, result.objective) == ("optimal", haulage_cases.postman_values()[name])


def test_the_search_s_bounds_hold_on_mixed_sizes():
    proved = 0
    for seed in range(40):
        problem = oracle.with_times(random.Random(seed), (1, 0.001)[seed % 2], mixed=seed % 4 < 2)
        optimum, result = oracle.exhaustive(problem), transopt.solve(problem, "search")
        if optimum is not None:
            assert result.bound <= optimum * (1 + 1e-9), seed
        proved += result.status in ("optimal", "infeasible")
    assert proved >= 28


def queued_site(seed):
    rng = random.Random(seed)
    roads = [(rng.randrange(node), node, rng.randint(0, 9)) for node in range(1, 9)]
    moves = {(face, rng.randint(4, 8)): rng.randint(1, 5) for face in range(1, 6)}
    berths = {face: 1 for face, _ in moves} | ({tip: 2 for _, tip in moves} if seed % 2 else {})
    return Haulage(roads, 0, 5, moves, service=6, berths=berths, returns=seed % 3 == 0, objective="longest")


@pytest.mark.parametrize("seed", range(4))
def test_the_searches_time_their_queues_as_the_checker_does(seed):
    problem, rng = queued_site(seed), np.random.default_rng(seed)
    site = Site(data_of(problem), Budget())
    jobs = Jobs(site, [np.repeat(np.arange(len(site.least)), site.least)])
    dispatched = Dispatcher(jobs, 5, rng).tuned(5, Budget())
    annealed = Annealer(jobs, rng).run(jobs.cut_evenly(5), 5, 200, 0.1, True, Budget())
    for found in (dispatched, annealed):
        untimed = [[trip[:2] for trip in trips] for trips in TimedRounds(site, found.rounds).claim().plan.trips]
        assert transopt.check(problem, untimed) == transopt.Check(found.objective)
    if seed % 2 == 0:
        assert dispatched.objective <= transopt.check(problem, haulage_peers.nearest_free_face(problem)).objective


def test_a_fleet_smaller_than_a_place_s_berths():
    moves = {("A", "Crusher"): 4, ("B", "Dump"): 3}
    problem = Haulage(ROADS, "Yard", 9, moves, service=2, berths={"A": 3}, shift=62, vehicle_cost=100)
    site = Site(data_of(problem), Budget())
    jobs, rng = Jobs(site, [np.repeat([0, 1], site.least)]), np.random.default_rng(0)
    for found in (
        Dispatcher(jobs, 1, rng).tuned(0, Budget()),
        Annealer(jobs, rng).run(jobs.cut_evenly(1), 1, 0, 0, True, Budget()),
    ):
        assert found.objective == TimedRounds(site, found.rounds).finish + 100 * (found.overtime > 0)


def test_a_plan_is_given_when_the_flow_has_no_time(monkeypatch):
    monkeypatch.setattr("transopt.problems.haulage.methods.choice.least_driving", lambda *_: None)
    result = transopt.solve(Haulage(ROADS, "Yard", 2, {("A", "Crusher"): 2, ("B", "Dump"): 1}))
    assert (result.status, result.objective) == ("feasible", 43)


@pytest.mark.parametrize("options", [{}, {"objective": "longest"}, {"shift": 60}, {"shift": 60, "berths": {"A": 1}}])
def test_a_time_limit_of_0_still_gives_a_plan(options):
    problem = Haulage(ROADS, "Yard", 6, {("A", "Crusher"): 6, ("B", "Dump"): 4}, service=1, **options)
    result = transopt.solve(problem, time_limit=0)
    assert transopt.check(problem, result.plan).valid
    assert result.bound == 6 * 11 + 4 * 6 if problem.objective == "total" else 0 < result.bound <= result.objective


def test_one_truck_s_last_load_can_move_to_the_front():
    moves = {(at, at + 1): 1 for at in range(15)}
    site = Site(data_of(Haulage([(*ends, 1) for ends in moves], 0, 1, moves, objective="longest")), Budget())
    rounds = [np.roll(np.arange(15), -1)]
    found = Annealer(Jobs(site, rounds), np.random.default_rng(0)).run(rounds, 1, 400, 0, False, Budget())
    assert found.objective == 15


def test_sums_past_a_float_s_digits_stay_exact():
    far = 10**15 + 1
    result = transopt.solve(Haulage([("A", "B", far)], "A", 1, {("A", "B"): 50}, service=1))
    assert (result.objective, result.plan.trips[0][-1].tip_time) == (99 * far + 100, 99 * far + 99)


def test_a_closed_road_does_not_blur_the_proof():
    roads = [(u, v, length * math.pi) for u, v, length in ROADS] + [("A", "Dump", 1e18), ("A", "Far", 1e18)]
    result = transopt.solve(Haulage(roads, "Yard", 1, {("A", "Dump"): 2, ("B", "B"): 1}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(37 * math.pi))


def test_the_block_is_no_larger_for_more_loads():
    def size(loads, **options):
        model = build_model(Haulage(ROADS, "Yard", 3, {("A", "Crusher"): loads, ("B", "Dump"): loads}, **options))
        return model.nvariables(), model.nconstraints()

    assert size(5) == size(5000)
    assert size(5, shift=10**6) == size(5000, shift=10**6)


@pytest.mark.parametrize("smallest", [0, 10**6], ids=["pooled first", "in full"])
@pytest.mark.parametrize(
    "options",
    [{}, {"shift": 40, "vehicle_cost": 3}, {"objective": "longest"}, {"objective": "longest", "berths": {"B": 1}}],
)
def test_a_model_chooses_the_loads(options, smallest, tune):
    tune(smallest_folded_block=smallest)
    worth = {("A", "Crusher"): 3, ("B", "Crusher"): 2, ("B", "Dump"): 1}

    def stated(moves):
        return Haulage(ROADS, "Yard", 2, moves, service=2, **options)

    choices = [dict(zip(worth, loads, strict=True)) for loads in product(range(2), range(2), range(3))]
    enough = [moves for moves in choices if sum(worth[pair] * moves[pair] for pair in worth) >= 6]
    best = min(filter(None, (oracle.exhaustive(stated(moves)) for moves in enough)), default=None)
    model = build_model(stated({pair: (0, most) for pair, most in choices[-1].items()}))
    model.enough = pyo.Constraint(expr=sum(worth[pair] * model.transport.loads[pair] for pair in worth) >= 6)
    ending = pyo.SolverFactory("transopt").solve(model).solver.termination_condition
    assert ending == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert transopt.check(model.transport.problem, model.transport.plan()).objective == best


def test_a_long_way_in_hides_no_earlier_finish():
    roads = [(0, 1, 10**10), (1, 2, 6), (2, 3, 0), (3, 4, 0)]
    problem = Haulage(roads, 0, 3, {(3, 4): 1, (4, 4): (0, 1), (2, 4): 2}, objective="longest", service={2: 2, 4: 2})
    late = HaulagePlan([[(3, 4), (2, 4)], [(2, 4)]])
    assert (oracle.exhaustive(problem), transopt.check(problem, late).objective) == (10**10 + 10, 10**10 + 12)
    found = solve_milp(problem, Budget(None), Claim(late, 10**10 + 12, 10**10 + 10))
    assert found.bound <= 10**10 + 10


def test_a_bound_in_floats_proves_no_whole_cost_above_it():
    assert not _best(Claim("plan", 10**10 + 2), Claim(bound=1e10)).optimal
    assert _best(Claim("plan", 10**10), Claim(bound=1e10)).optimal


def test_a_far_depot_leaves_no_useful_truck_at_home():
    problem = Haulage([(0, 1, 1_000), (1, 2, 3)], 0, 6, {(1, 2): 24}, objective="longest")
    found = transopt.solve(problem, "search", None)
    assert (found.status, found.objective) == ("optimal", 1_000 + 4 * 3 + 3 * 3)


def test_two_far_pits_leave_no_useful_truck_at_home():
    roads = [(0, 1, 1_000), (1, 2, 6), (0, 3, 1_000), (3, 4, 6)]
    problem = Haulage(roads, 0, 4, {(1, 2): 2, (3, 4): 2}, objective="longest")
    assert transopt.solve(problem, "search", None).objective == 1_006
