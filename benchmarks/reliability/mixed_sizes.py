"""Problems in which a few huge numbers stand beside small ones, as when a planner closes a road with 1e9."""

import math

import pyomo.environ as pyo

import transopt
from benchmarks.reliability import edited_models
from benchmarks.reliability.judging import SECONDS, Findings, Trial, Truth, falsehood, size_of
from tests import oracles
from tests.oracles import routing
from transopt.core.tuning import tuned
from transopt.modeling import build_model

ONE_TWIN_IN = 10
_PLAIN_HIGHS_SLACK = 1e-7


def random_scale(rng):
    """Mostly 1, which keeps whole numbers whole."""
    return rng.choice([1, 1, 1, 0.001])


def random_problem(rng, names):
    """A problem from one of the small suites whose names begin so, and that suite."""
    suite = rng.choice([suite for suite in oracles.suites() if suite.name.startswith(names)])
    return suite, suite.generate(rng, random_scale(rng), mixed=True)


def solved(names, rng, seed):
    return Trial(*random_problem(rng, names), mixed=True).run(rng, with_twin=seed % ONE_TWIN_IN == 0)


def fleet_curve(rng):
    options = ("returns", "ends", "roads", "climb", "back")
    problem = routing.generate(rng, random_scale(rng), rng.random() < 0.6, options=options, chance=0.25, mixed=True)
    findings = Findings(size_of(problem))
    try:
        curve = transopt.fleet_curve(problem, time_limit=SECONDS)
    except transopt.InputError:
        findings.is_open = True
        return findings
    for vehicles, length in enumerate(curve[: problem.vehicles], 1):
        least = routing.exhaustive(problem, vehicles, vehicle_cost=0)
        if fault := falsehood(Truth(least, least), length, length, False):
            findings.faults.append(f"for {vehicles} vehicles, fleet_curve {fault}")
    return findings


def any_block(rng):
    """The block of any small problem, with an edit whose optimum the exhaustive search can tell."""
    suite, problem = random_problem(rng, rng.choice(["", "routing"]))
    model, optimum = build_model(problem), suite.exhaustive(problem)
    block = model.transport
    if hasattr(block, "vehicles_used") and problem.objective == "total" and rng.random() < 0.6:
        price = rng.choice([3, 0.7, oracles.huge(rng, 1, True)])
        model.total.expr += price * block.vehicles_used
        optimum = suite.exhaustive(problem, vehicle_cost=problem.vehicle_cost + price)
    elif rng.random() < 0.7:
        model.paid = pyo.Var(domain=pyo.NonNegativeReals)
        model.pay = pyo.Constraint(expr=model.paid >= block.cost)
        model.total.expr = model.paid
    optimum = math.inf if optimum is None else optimum
    with tuned(**rng.choice([{}, {"smallest_folded_block": 0, "largest_kept_share": 1}])):
        return _by_the_plugin(model, Truth(optimum, optimum))


def folded_block(rng):
    """Rules on a large block with an unused dear road. Plain HiGHS gets the same model without that road."""
    names, roads = edited_models.numbered_near_tree(rng, 1)
    backs = [rng.choice([road[2], road[2] + 1]) if rng.random() < 0.1 else road[2] for road in roads]
    roads = [(*road, back) for road, back in zip(roads, rng.choice([backs, [road[2] for road in roads]]), strict=True)]
    vehicles, returns, price = rng.randint(1, 3), rng.random() < 0.4, rng.choice([0, 3, 9])
    forced = [road[:2] for road in rng.sample(roads, rng.randint(not price, 2)) if road[0] != road[1]]
    length = oracles.huge(rng, 1, oracles.are_whole(road[2] for road in roads))
    dear = (rng.choice(names), rng.choice([rng.choice(names), len(names)]), length, length)

    def edited(roads):
        network = transopt.Network.from_arrays(*map(list, zip(*roads, strict=True)))
        model = build_model(transopt.Routing(network, 0, vehicles, stops=names, returns=returns))
        model.total.expr += price * model.transport.vehicles_used
        model.rules = pyo.ConstraintList()
        for u, v in forced:
            model.rules.add(model.transport.drives[v, u] >= 1)
        return model

    plain = pyo.SolverFactory("highs").solve(edited(roads), load_solutions=False, options={"mip_rel_gap": 0})
    best = plain.problem.upper_bound
    truth = Truth(best * (1 - _PLAIN_HIGHS_SLACK), best * (1 + _PLAIN_HIGHS_SLACK))
    return _by_the_plugin(edited([*roads, dear]), truth)


def _by_the_plugin(model, truth):
    findings = Findings(size_of(model.transport.problem), is_infeasible=truth.least == math.inf)
    try:
        results = pyo.SolverFactory("transopt").solve(model, timelimit=SECONDS)
    except transopt.InputError:  # HiGHS takes no coefficient of 1e15
        findings.is_open = True
        return findings
    verdict = str(results.solver.termination_condition)
    cost = float(pyo.value(model.total)) if verdict in ("optimal", "feasible") else None
    bound = cost if verdict == "optimal" else None if verdict == "infeasible" else results.problem.lower_bound
    findings.is_open = verdict not in ("optimal", "infeasible")
    if verdict == "unbounded":
        findings.faults.append(f"the plug-in said unbounded. {results.solver.message}")
    elif fault := falsehood(truth, cost, bound, verdict == "infeasible"):
        findings.faults.append(f"the plug-in said {verdict}, and {fault}. {results.solver.message}")
    return findings
