"""Pyomo models whose values are huge although few of their numbers are, against exact enumeration."""

import math
from fractions import Fraction
from itertools import accumulate, combinations, compress, permutations, product

import pyomo.environ as pyo

import transopt
from benchmarks.reliability.judging import SECONDS, Findings
from transopt.modeling import build_model

_PITS, _STOPS = range(7), range(1, 5)
_MONEY_SLACK = 1e-6
"""Of the sizes of the cost's terms. HiGHS may miss each row of a chain by its tolerance."""
_ROUTE_SLACK = 0.05


def money(rng):
    """Which pits to open? Tonnes, times a price, times a rate of exchange, reach 1e15."""
    size, price = 10 ** rng.choice([2, 3, 4, 6]), rng.uniform(1, 9) * 10 ** rng.choice([2, 3])
    rate, share = rng.choice([1, 17.3, 943.1, 15731.7]), rng.uniform(0.3, 0.6)
    tonnes, fees = ([rng.uniform(1, 9) * unit for _ in _PITS] for unit in (size, 1))
    model = _pits(rng, tonnes, price, rate)
    paid = sum(fee * model.opens[pit] for pit, fee in enumerate(fees))
    choices = [
        (sum(map(Fraction, compress(tonnes, opens))) * Fraction(price) * Fraction(rate), sum(compress(fees, opens)))
        for opens in product((0, 1), repeat=len(_PITS))
    ]
    most, aim = float(choices[-1][0]), rng.choice(["least fees", "most income", "most profit"])
    if aim == "least fees":
        model.rules.add(model.income >= share * most)
        cost, least, scale = paid, min(fee for income, fee in choices if income >= share * most), sum(fees)
    elif aim == "most income":
        model.rules.add(paid <= share * sum(fees))
        cost, least, scale = -model.income, min(-income for income, fee in choices if fee <= share * sum(fees)), most
    else:
        unit = size * price * rate
        cost, least, scale = unit * paid - model.income, min(unit * fee - income for income, fee in choices), most
    model.total = pyo.Objective(expr=cost)
    return _judged(model, len(_PITS), least, _MONEY_SLACK * scale)


def _pits(rng, tonnes, price, rate):
    """Each way of writing it lets an open pit yield just its tonnes, but hides that from the bounds differently."""
    model = pyo.ConcreteModel()
    model.opens, model.mined = pyo.Var(_PITS, within=pyo.Binary), pyo.Var(_PITS, within=pyo.NonNegativeReals)
    model.dollars, model.income, model.rules = pyo.Var(), pyo.Var(), pyo.ConstraintList()
    model.recycled, model.hours = pyo.Var(_PITS, within=pyo.NonNegativeReals), pyo.Var(bounds=(0, 1e8))
    recycled, has_least = rng.choice([0, 0, 1 / 2, 63 / 64]), rng.random() < 0.3
    for pit, mined in model.mined.items():
        fresh = mined - model.recycled[pit] if recycled else mined
        model.rules.add(fresh <= (1 - recycled) * tonnes[pit] * model.opens[pit])
        if recycled:
            model.rules.add(model.recycled[pit] <= recycled * mined)
        if has_least:
            model.rules.add(mined >= 0.1 * model.opens[pit])
    if rng.random() < 0.2:
        model.rules.add(sum(model.mined.values()) <= 77.7 * model.hours)
    is_equal = rng.random() < 0.7
    for amount, worth in ((model.dollars, price * sum(model.mined.values())), (model.income, rate * model.dollars)):
        model.rules.add(amount == worth if is_equal else amount <= worth)
    return model


def tight_rule(rng):
    """A limit on an arrival, a time or a load of 1e4 to 1e14, which the best route without it just meets or misses."""
    is_whole, far = rng.random() < 0.4, round(10 ** rng.choice([rng.uniform(4, 9.3), rng.uniform(4, 14)]))
    huge = rng.choice(["first road", "last road", "clock", "load"])

    def small():
        return rng.randint(2, 9) if is_whole else rng.choice([rng.randint(20, 90) / 10, rng.uniform(2, 9)])

    roads = [(0, 1, small() + far * (huge == "first road")), *((a, b, small()) for a, b in combinations(_STOPS, 2))]
    roads += [(4, 5, far)] * (huge == "last road")
    stops, watched, options = range(1, roads[-1][1] + 1), rng.choice([2, 3]), {}
    demand = {stop: small() + far * (stop == 4) for stop in stops}
    if huge == "clock":
        options = {"windows": dict.fromkeys((0, *stops), (far, far + 500))}
    elif huge == "load":
        options = {"demand": demand, "capacity": 2 * far + 99}

    def cost_and_value(order):
        arrivals, at = list(accumulate(map(way.get, zip((0, *order), order, strict=False)))), order.index(watched)
        on_board = sum(Fraction(demand[stop]) for stop in order[at:])
        return arrivals[-1], on_board if huge == "load" else arrivals[at] + far * (huge == "clock")

    way = _shortest_ways(roads, (0, *stops))
    routes = list(map(cost_and_value, permutations(stops)))
    limit = float(min(routes)[1]) - rng.choice([0, 1] if is_whole else [-0.01, 0.3, 1])
    model = build_model(transopt.Routing(roads, 0, 1, stops=stops, **options), form="sequence")
    value = getattr(model.transport, {"clock": "time", "load": "on_board"}.get(huge, "arrival"))[watched]
    _limit(rng, model, value, limit)
    least, loosely = (
        min((cost for cost, value in routes if value <= most), default=math.inf)
        for most in (limit, limit + (not is_whole) * (1e-5 + 4 * math.ulp(limit)))
    )
    if least != loosely:  # a route misses the limit by no more than rounding, so either answer is right
        return Findings(len(stops) + 1, is_open=True)
    return _judged(model, len(stops) + 1, least, _ROUTE_SLACK)


def _shortest_ways(roads, nodes):
    way = {(a, b): 0 if a == b else math.inf for a, b in product(nodes, nodes)}
    for a, b, length in roads:
        way[a, b] = way[b, a] = Fraction(length)
    for via, a, b in product(nodes, repeat=3):
        way[a, b] = min(way[a, b], way[a, via] + way[via, b])
    return way


def _limit(rng, model, value, limit):
    if rng.random() < 0.4:
        model.copy = pyo.Var()
        model.copied = pyo.Constraint(expr=model.copy == value)
        value = model.copy
    if rng.random() < 0.3:
        value.setub(limit)
    else:
        model.rule = pyo.Constraint(expr=value <= limit)


def _judged(model, size, least, slack):
    findings = Findings(size, is_infeasible=least == math.inf)
    try:
        results = pyo.SolverFactory("transopt").solve(model, timelimit=SECONDS)
    except transopt.InputError:  # HiGHS takes no coefficient of 1e15
        findings.is_open = True
        return findings
    verdict, bound = str(results.solver.termination_condition), results.problem.lower_bound
    findings.is_open = verdict not in ("optimal", "infeasible")
    cost = pyo.value(model.total) if verdict in ("optimal", "feasible") else math.inf
    if verdict in ("optimal", "infeasible"):
        bound = cost
    is_too_cheap = verdict == "unbounded" or cost < least - slack
    if is_too_cheap or (bound is not None and bound > least + slack):
        findings.faults.append(f"the plug-in said {verdict} with {cost} and a bound of {bound}, against {float(least)}")
    return findings
