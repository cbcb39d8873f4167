"""Put every method of a suite to one problem, and hold what it says against the truth."""

import math
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import transopt
from transopt.contract.family import family_of
from transopt.core.budget import Budget
from transopt.core.tuning import tuned
from transopt.problems.routing.statement.problem import data_of
from transopt.problems.routing.statement.traits import POOLED, traits_of

SECONDS = 60
TWIN_SECONDS = 5
"""Past it the twin of a mid-size problem gives a plan and a bound, between which the optimum lies."""
START = "the start"
"""What `auto` gets from the algorithms before any MILP, where no one method is the default."""
_TOLERANCE = 1e-9
_LARGEST_PROVED = 10**10
"""Past it, routing's branch and cut may be unable to tell whole numbers apart."""


class Truth(NamedTuple):
    """The optimum lies between these. Infinity stands for no plan."""

    least: float
    most: float


class Duty(Enum):
    """What a method owes, besides saying nothing false."""

    NOTHING = "nothing"
    PLAN = "a plan"
    PLAN_AND_BOUND = "a plan and a bound"
    PROOF = "a proof"


@dataclass
class Findings:
    """What one instance showed."""

    size: int = 0
    faults: list[str] = field(default_factory=list)
    methods: set[tuple[str, str]] = field(default_factory=set)
    """Each with the name of its problem."""
    is_infeasible: bool = False
    is_open: bool = False
    """Something was left undecided that may be, now and then. Too many of these in a suite are a fault."""


def falsehood(truth, objective, bound, infeasible):
    """What is untrue in a claim, if anything. Integers are compared exactly."""
    tolerance = 0 if isinstance(objective, int) and isinstance(truth.most, int) else _TOLERANCE
    if infeasible and truth.most < math.inf:
        return "said infeasible, but a plan exists"
    if objective is not None and truth.least == math.inf:
        return "gave a plan for an infeasible problem"
    if objective is not None and truth.least - objective > tolerance * truth.least:
        return f"gave a cost of {objective}, below the optimum of {truth.least}"
    if bound is not None and bound - truth.most > tolerance * truth.most:
        return f"gave a bound of {bound}, above the optimum of {truth.most}"
    return ""


def omission(truth, duty, objective, bound, settled):
    """What a method owes and has not given, if anything."""
    if settled or duty is Duty.NOTHING:
        return ""
    if duty is Duty.PROOF:
        return "proved nothing"
    if truth.most < math.inf and objective is None:
        return "found no plan, though one exists"
    if truth.most < math.inf and duty is Duty.PLAN_AND_BOUND and bound is None:
        return "gave no bound"
    return ""


def may_find_nothing(problem, duty):
    """Whether it is hard even to tell if a plan exists, so that a search may miss one."""
    if duty is Duty.PROOF:
        return False
    if isinstance(problem, transopt.Routing):
        may_be_trapped = duty is Duty.PLAN and data_of(problem).is_one_way is not None
        limits = problem.max_route_length, problem.capacity, problem.windows
        return may_be_trapped or not problem.revisit or any(limit is not None for limit in limits)
    if isinstance(problem, transopt.Haulage):
        return problem.shift is not None
    if isinstance(problem, transopt.PolygonPath):
        return problem.rule == "visit-once" and bool(problem.given.keys() & {"forbidden", "costs"})
    return False


def is_past_proof(problem, claim):
    """Whether the cost is so large, as a whole number or beside its small parts, that a bound may stay short of it."""
    if None in (claim.objective, claim.bound):
        return False
    if isinstance(claim.objective, int):
        return isinstance(problem, transopt.Routing | transopt.Haulage) and claim.objective > _LARGEST_PROVED
    # The method saw the cost before the checker made it exact.
    return family_of(problem).widest_gap(problem, claim.objective * (1 + _TOLERANCE)) < math.inf


def is_about_the_total(problem):
    """Whether it is routing for the least total length, which `auto` must prove without the twin."""
    return isinstance(problem, transopt.Routing) and POOLED.issuperset(traits_of(data_of(problem)))


def size_of(problem):
    """Its nodes, vertices and other points, stops, or places on the line."""
    if isinstance(problem, transopt.JeepLine):
        depots = problem.depots
        return 2 + (0 if depots == "anywhere" else depots if isinstance(depots, int) else len(depots))
    if isinstance(problem, transopt.PolygonPath):
        return len(problem.points)
    return len(problem.gaps) if isinstance(problem, transopt.LoopPath) else problem.network.node_count


def cut_short(plan, rng):
    """A plan that saves something by leaving work undone, or `None`."""
    if isinstance(plan, transopt.RoutingPlan) and plan.routes:
        routes, chosen = [list(route) for route in plan.routes], rng.randrange(len(plan.routes))
        return [route[: len(route) - (at == chosen)] or route for at, route in enumerate(routes)]
    if isinstance(plan, transopt.HaulagePlan):
        return [trips[: len(trips) - (at == 0)] for at, trips in enumerate(plan.trips)]
    if isinstance(plan, transopt.FuelPlan):
        return transopt.FuelPlan(plan.tour, 0.9 * plan.starting_fuel)
    return getattr(plan, "order", [])[:-1] or None


class Trial:
    """One problem of one suite. The truth comes from the suite's oracle, or else from HiGHS on the twin alone."""

    def __init__(self, suite, problem, mixed=False):
        """With `mixed` sizes, HiGHS may leave the twin undecided."""
        self.mixed = mixed
        self.suite, self.problem, self.findings = suite, problem, Findings(size_of(problem))
        self.family = family_of(problem)
        if suite.exhaustive is not None:
            optimum = suite.exhaustive(problem)
            self.truth = Truth(*[math.inf if optimum is None else optimum] * 2)
        else:
            twin = transopt.solve(problem, "milp", TWIN_SECONDS, warm_start=False)
            least = math.inf if twin.status == "infeasible" else twin.bound or 0
            self.truth = Truth(least, math.inf if twin.plan is None else twin.objective)
            self.findings.is_open = twin.status not in ("optimal", "infeasible")
            self.findings.methods.add((self.family.name, "milp"))
        self.findings.is_infeasible = self.truth.least == math.inf

    def run(self, rng, with_twin=False):
        """`rng` chooses the limits to lower, the searches' seed, and the damage to a plan."""
        suite, seed = self.suite, rng.randrange(100)
        with tuned(**(limits := rng.choice(suite.limits))):
            start = self.start(seed)
            for method in suite.exact:
                if method != self.family.exact_method(self.problem):  # which was the start
                    self.solve(method, Duty.PROOF, seed)
            for method in suite.upper_bounds:
                self.solve(method, Duty.PLAN, seed)
        if suite.exhaustive is not None and (with_twin or not (start.settled or limits)):
            self.solve("auto", Duty.PLAN if self.mixed and not start.settled else Duty.PROOF, seed)
        if suite.exhaustive is not None and with_twin:
            twin = self.solve("milp", Duty.NOTHING if self.mixed else Duty.PROOF, seed, warm_start=False)
            if self.mixed and (plan := twin.plan or start.plan) is not None:
                self.verify(plan)
        if (damaged := cut_short(start.plan, rng)) is not None and (replay := transopt.check(self.problem, damaged)):
            self._note("the checker", falsehood(self.truth, replay.objective, None, False))
        return self.findings

    def start(self, seed=0):
        """The algorithms are judged alone, since in `auto` HiGHS would cover for them."""
        exact, budget = self.family.exact_method(self.problem), Budget(SECONDS, seed)
        claim = self.family.run(self.problem, None, budget)
        duty = Duty.PROOF if exact or is_about_the_total(self.problem) else Duty.PLAN_AND_BOUND
        self._judge(exact or START, duty, claim, claim.infeasible, claim.settled)
        self._judge_history(exact or START, budget.history)
        self.findings.methods.add((self.family.name, exact or START))
        return claim

    def solve(self, method, duty, seed=0, warm_start=True):
        seconds = TWIN_SECONDS if duty is Duty.NOTHING else SECONDS
        result = transopt.solve(self.problem, method, seconds, warm_start, seed=seed)
        self._judge(method, duty, result, result.status == "infeasible", result.status in ("optimal", "infeasible"))
        self._judge_history(method, result.history)
        self.findings.methods.add((self.family.name, method))
        return result

    def verify(self, plan):
        """A plan that is confirmed comes back with its own cost as the bound."""
        verification = transopt.verify(self.problem, plan, time_limit=TWIN_SECONDS)
        self._note("verify", falsehood(self.truth, verification.objective, verification.bound, False))
        self._note("verify", falsehood(self.truth, verification.better_objective, None, False))

    def _judge(self, name, duty, claim, infeasible, settled):
        self._note(name, falsehood(self.truth, claim.objective, claim.bound, infeasible))
        owed = omission(self.truth, duty, claim.objective, claim.bound, settled)
        may_be_missed = claim.plan is None and claim.reason and may_find_nothing(self.problem, duty)
        if owed and (may_be_missed or is_past_proof(self.problem, claim)):
            self.findings.is_open = True
        elif owed:
            self._note(name, f"{owed}. {claim.reason}".strip())

    def _judge_history(self, name, history):
        """A planner who stops early is shown these."""
        falsehoods = (falsehood(self.truth, known.objective, known.bound, False) for known in history)
        if not self.findings.faults:
            self._note(f"on its way, {name}", next(filter(None, falsehoods), ""))

    def _note(self, name, fault):
        if fault:
            self.findings.faults.append(f"{name} {fault}")
