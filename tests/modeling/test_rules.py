"""A planner's rules must cost neither the algorithms nor the right answer."""

import math
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pyomo.environ as pyo
import pytest

import transopt
from tests.modeling import random_rules
from transopt import Routing
from transopt.core.budget import Budget
from transopt.modeling import TransportBlock, build_model, highs, strategy
from transopt.modeling.driver import Search
from transopt.modeling.in_full import InFull
from transopt.parallel import batch

RING = [(post, (post + 1) % 100, 10) for post in range(100)]
# A decline with a level off every third bend, and two stopes on each level.
MINE = [(f"bend {at}", f"bend {at + 1}", 100) for at in range(9)]
MINE += [(f"bend {at}", f"level {at}", 40) for at in (3, 6, 9)]
MINE += [(f"level {at}", f"stope {at}{side}", 10 + at) for at in (3, 6, 9) for side in "ab"]
DEMAND = {f"stope {at}{side}": 2 for at in (3, 6, 9) for side in "ab"}


@pytest.fixture(autouse=True)
def with_time_for_the_algorithms(tune):
    tune(smallest_folded_block=0, head_start_seconds=1e6)


def solve(model, **keywords):
    return pyo.SolverFactory("transopt").solve(model, **keywords)


def assert_proved(model, cost, read):
    results = solve(model)
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("optimal", pytest.approx(cost))
    assert results.solver.message.startswith("Specialised algorithms")
    assert read in results.solver.message


@pytest.mark.parametrize("rules", [random_rules.POOLED_RULES, random_rules.FLEET_RULES], ids=["pooled", "fleet"])
def test_no_bound_and_no_plan_is_refuted_by_plain_highs(rules):
    verdicts = Counter(
        random_rules.verdict(random_rules.ruled_model(seed, rule)) for seed in range(3) for rule in rules
    )
    assert verdicts["proved"] > verdicts.total() / 3


def closed(block):
    return block.drives[20, 21] + block.drives[21, 20] == 0


@pytest.mark.parametrize(
    ("rule", "cost", "read"),
    [
        (closed, 700, "1 closed road"),
        (lambda block: block.drives[20, 21] == 0, 700, "1 one-way road"),
        (lambda block: block.visits[20] == 0, 700, "1 closed place"),
        (lambda block: block.visits[95] == 1, 400, "1 forced visit"),
        (lambda block: block.drives[94, 95] + block.drives[95, 94] >= 1, 420, "1 required road"),
        (lambda block: block.ends[10] == 1, 500, "1 forced end"),
        (lambda block: block.ends[30] == 0, 310, "1 barred end"),
    ],
)
def test_a_rule_becomes_an_option_without_highs(monkeypatch, rule, cost, read):
    monkeypatch.setattr(highs, "run", None)
    model = build_model(Routing(RING, 0, 1, stops=[30]))
    model.rule = pyo.Constraint(expr=rule(model.transport))
    assert_proved(model, cost, read)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_rewards_and_tolls_become_prizes_and_lengths(monkeypatch, sense):
    monkeypatch.setattr(highs, "run", None)
    model = build_model(Routing(RING, 0, 1, stops=[30]))
    block = model.transport
    cost = block.cost - 150 * block.visits[40] - 90 * block.visits[50] + 7 * block.drives[3, 4]
    model.total.expr, model.total.sense = int(sense) * cost, sense
    assert_proved(model, int(sense) * 257, "1 toll, 2 prizes")


def test_a_huge_prize_hides_no_road():
    model = build_model(Routing([*RING, (50, "far", 10**13)], 0, 1, stops=[30]))
    block = model.transport
    model.total.expr -= (10**13 + 189) * block.visits["far"] + 11 * block.visits[31]
    assert_proved(model, 299, "2 prizes")  # to go on from post 31 costs 1 more than the far prize


def test_the_choice_of_roads_to_build_is_that_of_trying_them_all():
    new = {(5, 40): 30, (10, 70): 45, (45, 90): 25, (20, 60): 60, (30, 80): 35}
    stops, model = [15, 42, 58, 72, 88], pyo.ConcreteModel()

    def problem(built):
        return Routing(RING + [(*ends, new[ends]) for ends in built], 0, 1, stops=stops, returns=True)

    model.haul, model.built = TransportBlock(problem=problem(new)), pyo.Var(list(new), domain=pyo.Binary)
    model.rules = pyo.ConstraintList()
    for a, b in new:
        model.rules.add(model.haul.drives[a, b] + model.haul.drives[b, a] <= 4 * model.built[a, b])
    model.rules.add(sum(model.built.values()) <= 2)
    model.total = pyo.Objective(expr=model.haul.cost + 20 * sum(model.built.values()))
    choices = [built for count in range(3) for built in combinations(new, count)]
    assert_proved(model, min(transopt.solve(problem(built)).objective + 20 * len(built) for built in choices), "cases")


def test_a_budget_of_length_is_priced():
    spokes = {
        f"pit {at}": (length, prize) for at, (length, prize) in enumerate([(3, 4), (4, 6), (5, 7), (6, 9), (2, 2)])
    }
    model = build_model(
        Routing(
            [("gate", "hub", 1), *(("hub", pit, spokes[pit][0]) for pit in spokes)],
            "gate",
            1,
            stops=["hub"],
            returns=True,
        )
    )
    block = model.transport
    model.budget = pyo.Constraint(expr=block.length <= 24)
    model.total.expr, model.total.sense = sum(spokes[pit][1] * block.visits[pit] for pit in spokes), pyo.maximize
    assert_proved(model, 16, "priced the rows")


def deliveries():
    return build_model(Routing(MINE, "bend 0", 3, demand=DEMAND, capacity=6, returns=True), form="per-vehicle")


@pytest.mark.parametrize("truck", range(3))
def test_a_pinned_stop_costs_nothing_among_like_trucks(truck):
    model = deliveries()
    model.transport.serves[truck, "stope 9a"].fix(1)
    assert_proved(model, transopt.solve(model.transport.problem).objective, "")
    plan = model.transport.plan()
    assert "stope 9a" in [served.place for served in plan.served[plan.vehicles.index(truck)]]


@pytest.mark.parametrize("by_pins", [False, True])
def test_stops_that_are_kept_apart_are_a_further_load(by_pins):
    model = deliveries()
    serves, model.apart = model.transport.serves, pyo.ConstraintList()
    for truck in range(3):
        model.apart.add(serves[truck, "stope 9a"] + serves[truck, "stope 9b"] <= 1 + by_pins)
    for truck, stope in enumerate(["stope 9a", "stope 9b"] * by_pins):
        serves[truck, stope].fix(1)
    # Both trucks go to the bottom, and each serves another level on its way.
    assert_proved(model, 2 * 2 * (900 + 40 + 19) + 2 * (40 + 2 * 16) + 2 * (40 + 2 * 13), "1 further load")


def test_a_plan_that_a_row_of_the_block_rejects_is_not_returned(monkeypatch):
    model = build_model(Routing(RING, 0, 1, stops=[30]))
    model.rule, twin = pyo.Constraint(expr=closed(model.transport)), type(model.transport._as_built.formulation)
    encode = twin.encode
    monkeypatch.setattr(twin, "encode", lambda self, block, plan: [*encode(self, block, plan), (block.ends[5], 1)])
    monkeypatch.setattr(strategy, "presolve", lambda parts, searcher, budget, known: known)
    assert pyo.check_optimal_termination(solve(model))
    assert (pyo.value(model.total), model.transport.ends[5].value) == (700, 0)


def test_the_folded_model_starts_from_the_algorithms_plan_and_bound(monkeypatch):
    given, finish = [], Search.finish
    monkeypatch.setattr(
        Search, "finish", lambda self, start=None: given.append((start, self.known_bound)) or finish(self, start)
    )
    model = build_model(Routing(RING, 0, 1, stops=[30]))
    model.total.expr += 9 * model.transport.visits[20]  # a charge for a visit is no option
    results = solve(model, options={"threads": 1})
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("optimal", 309)
    assert results.solver.message.startswith("HiGHS solved a folded model")
    assert any(start is not None and bound > -math.inf for start, bound in given)


def test_plain_highs_on_the_second_core_calls_off_a_slow_stage(monkeypatch, tune):
    def endless(parts, searcher, budget, known):
        while not budget.expired:
            threading.Event().wait(0.01)
        return known

    tune(head_start_seconds=0, priced_nodes=0)
    monkeypatch.setattr(strategy, "presolve", endless)
    model = build_model(Routing(RING, 0, 1, stops=[30]))
    model.rule = pyo.Constraint(expr=closed(model.transport))
    results = solve(model, options={"threads": 2})
    assert (results.solver.termination_condition, pyo.value(model.total)) == ("optimal", 700)


def test_the_log_has_no_late_line_from_the_second_core(monkeypatch, tune, capsys):
    """HiGHS is still being given its start when the algorithms finish."""
    has_begun, search, go_on = threading.Event(), InFull.search, strategy.Strategy._go_on

    def late(full, searcher, sources, bound, budget):
        has_begun.set()
        while not budget.expired:
            threading.Event().wait(0.01)
        search(full, searcher, sources, bound, Budget())

    model = build_model(Routing(RING, 0, 1, stops=[30]))
    model.rule = pyo.Constraint(expr=closed(model.transport))
    model.detour = pyo.Constraint(expr=model.transport.visits[20] >= 1)
    solve(model)
    model.detour.deactivate()
    tune(head_start_seconds=0, priced_nodes=0)
    monkeypatch.setattr(InFull, "search", late)
    monkeypatch.setattr(strategy.Strategy, "_go_on", lambda self: has_begun.wait(60) and go_on(self))
    solve(model, tee=True, warmstart=True, options={"threads": 2})
    costs = [line.split()[1] for line in capsys.readouterr().out.splitlines() if line.split()[0][0].isdigit()]
    assert costs[-1] == "700"


def test_a_batch_gives_each_problem_one_thread(monkeypatch):
    seen, real = [], batch.solve
    monkeypatch.setattr(
        batch, "solve", lambda *a, **k: seen.append(Budget(math.inf, threads=8).threads) or real(*a, **k)
    )
    with ThreadPoolExecutor(2) as pool:
        transopt.solve_many([Routing(RING, 0, 1)] * 2, pool)
    assert seen == [1, 1]


def avoid_a_penalty(block, huge):
    return huge * (1 - block.visits["Tip"])


def avoid_two_penalties(block, huge):
    return avoid_a_penalty(block, huge) + huge * (block.vehicles_used - 1)


@pytest.mark.parametrize(("penalties", "least"), [(avoid_a_penalty, 0.8), (avoid_two_penalties, 1)])
@pytest.mark.parametrize("huge", [1e3, 1e9, 1e15])
def test_a_huge_penalty_that_is_avoided_hides_no_better_plan(penalties, least, huge):
    roads = [("Gate", "Pit", 0.3), ("Gate", "Tip", 0.2), ("Tip", "Shed", 0.1), ("Pit", "Mill", 0.7)]
    model = build_model(Routing(roads, "Gate", 2, stops=["Pit"], vehicle_cost=0.1))
    block = model.transport
    model.total.expr += penalties(block, huge)
    model.rule = pyo.Constraint(expr=block.visits["Mill"] + block.drives["Tip", "Shed"] >= 1)
    results = solve(model, options={"threads": 1})
    assert results.problem.lower_bound <= least + 1e-6  # to the shed and the pit, with two vehicles or one
    assert results.solver.termination_condition == "optimal" or huge >= 1e9
    assert results.solver.termination_condition == "feasible" or pyo.value(block.cost) == pytest.approx(least)
