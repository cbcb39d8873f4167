"""Rules on a model with 3 of a fleet's 6 vehicles. The right values are those of a model with all 6."""

import pyomo.environ as pyo
import pytest

import transopt
from transopt.modeling import build_model

FLEET = range(3)


def solved(rules, **options):
    """Each of two vehicles drives 1, or one drives 3."""
    model = build_model(transopt.Routing([(0, 1, 1), (1, 2, 1)], 1, 6, stops=[0, 2], **options), form="per-vehicle")
    model.crew, model.rules = pyo.Var(FLEET, domain=pyo.Binary), pyo.ConstraintList()
    for rule in rules(model.transport, model.crew):
        model.rules.add(rule)
    results = pyo.SolverFactory("transopt").solve(model)
    return results.solver.termination_condition, results.problem.lower_bound


@pytest.mark.parametrize(
    "rules",
    [
        lambda t, _: [t.used[k] + t.used[(k + 1) % 3] <= 1 for k in FLEET],
        lambda t, crew: [*(t.used[k] + crew[k] <= 1 for k in FLEET), sum(crew.values()) >= 2],
        lambda t, crew: [*(crew[k] <= t.used[k] for k in FLEET), sum(crew.values()) >= 5],
        lambda t, _: [*(t.route_length[k] <= 1 for k in FLEET), sum(t.route_length.values()) >= 5],
        lambda t, _: [t.used[0] == 0, sum(t.used.values()) >= 3],
    ],
    ids=["in a ring", "with other duties", "counted by crews", "alone and in a sum", "one alone and in a sum"],
)
def test_the_whole_fleet_meets_these_with_routes_of_1(rules):
    verdict, bound = solved(rules, objective="longest")
    assert verdict not in ("optimal", "infeasible")
    assert bound <= 1


def test_a_sum_of_jobs_that_only_the_others_can_do():
    def rules(t, _):
        return [*(t.load[k] <= k for k in FLEET), sum(t.serves[k, 0] for k in FLEET) >= 1]

    assert solved(rules, demand={0: 5, 2: 5}, capacity=5)[0] != "infeasible"


def test_no_plan_is_optimal_that_leaves_vehicles_idle_against_a_rule():
    assert solved(lambda t, _: [t.used[k] == 1 for k in FLEET], vehicle_cost=1)[0] == "feasible"


def test_rules_that_an_idle_vehicle_meets_keep_their_proof():
    def rules(t, crew):
        return [rule for k in FLEET for rule in (t.serves[k, 0] == t.serves[k, 2], t.route_length[k] <= 5 * crew[0])]

    assert solved(rules, objective="longest") == ("optimal", 3)
