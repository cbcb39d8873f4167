"""The table of methods for the total length, and how `auto` chooses from it."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from transopt.contract.family import Claim
from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.errors import InputError
from transopt.core.numeric import Array, Number
from transopt.core.tuning import tuning
from transopt.graph.tree import Tree
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan, plan_of_nodes
from transopt.problems.routing.statement.traits import ON_TREES, PLAIN, POOLED, TWO_WAY, Scope, Trait, has_only
from transopt.problems.routing.total.rounding import Solve, in_whole_numbers
from transopt.problems.routing.total.tours.table import point_count
from transopt.problems.routing.total.tree import chains, paper
from transopt.problems.routing.total.tree.exact_sums import exact_best_ends, floats_may_mislead
from transopt.problems.routing.total.tree.walks import walks_to
from transopt.problems.routing.total.wide import methods as wide
from transopt.problems.routing.total.wide import subsets
from transopt.problems.routing.total.workbench import Workbench

_PLANNING_SECONDS_PER_LOOP = 5e-4
_SOONER_THAN_HIGHS_SECONDS = 3.0
_LOOPS_FOR_A_TABLE = 50
_LOOPS_A_NODE_TOO_WIDE = 10
_PAST_MEMORY = "Its tables grew past their limit, or past the time that was left."

_log = logging.getLogger(__name__)

ChooseEnds = Callable[[Tree, int, Number], tuple[Array, Number]]


@dataclass(frozen=True)
class Method:
    name: str
    traits: frozenset[Trait]
    solve: Solve | None = None
    obstacle: Callable[[Workbench], str] = lambda _: ""
    """Why it cannot take a problem although it takes its traits."""
    work: Callable[[Workbench], float] = lambda _: 0.0
    """By which `auto` compares it with the others of its group."""
    choose_ends: ChooseEnds | None = None
    """In place of `solve` on a plain tree."""

    @property
    def scope(self) -> Scope:
        return Scope(f"The method {self.name!r}", self.traits)

    def takes(self, bench: Workbench) -> bool:
        if not self.scope.takes(bench.data):
            return False
        if obstacle := self.obstacle(bench):
            _log.info("%s %s.", self.scope.owner, obstacle)
        return not obstacle

    def run(self, bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
        assert self.solve is not None
        try:
            claim = self.solve(bench, budget)
        except OutOfTime:
            claim = Claim(reason=TIME_RAN_OUT)
        return replace(claim, method=claim.method or self.name)

    def insisted_on(self, bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
        if obstacle := self.obstacle(bench):
            raise InputError(f"{self.scope.owner} {obstacle}. {self.scope.remedy}")
        return self.run(bench, budget)


def _chains(bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
    if has_only(bench.data, PLAIN):
        return _on_plain_tree(bench.data, chains.best_ends)
    assert bench.folding is not None
    return bench.folding.best_on_tree()


def _eliminate(bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
    whole = bench.elimination.whole(budget)
    if whole is None:
        return Claim(reason=TIME_RAN_OUT if budget.expired else _PAST_MEMORY)
    return bench.elimination.best(whole)


def _too_wide(bench: Workbench) -> str:
    if bench.why_no_tables or bench.elimination.schedule.is_complete:
        return bench.why_no_tables
    return f"cannot finish a network this wide with {bench.fleet} vehicle{'s' * (bench.fleet > 1)}"


def _too_many_tasks(bench: Workbench) -> str:
    fits = subsets.predicted_seconds(bench.data) < math.inf
    return "" if fits else f"takes at most {subsets.MAX_TASKS} stops and roads, and fewer on a huge network"


def _too_many_stops(bench: Workbench) -> str:
    if wide.stop_links(bench) < math.inf:
        return ""
    if bench.data.revisit:
        return "cannot take so many stops in this time"
    return f"visits each stop once only up to {tuning().table_points:,} stops, and if no vehicle is tied to a depot"


CHAINS = Method("chains", ON_TREES | {Trait.PRIZES}, _chains, choose_ends=chains.best_ends)
FOR_TREES = (
    CHAINS,
    Method("greedy", PLAIN, choose_ends=paper.greedy),
    Method("knapsack-1", PLAIN, choose_ends=paper.knapsack_1),
    Method("knapsack-2", PLAIN, choose_ends=paper.knapsack_2),
    Method("leaf-intervals", PLAIN, choose_ends=paper.leaf_intervals),
)
WITH_PRIZES = TWO_WAY | {Trait.PRIZES}
ELIMINATION = Method("elimination", WITH_PRIZES, _eliminate, _too_wide, lambda bench: bench.elimination.seconds)
JUNCTION_CUTS = Method(
    "junction-cuts", WITH_PRIZES, wide.by_junction_cuts, lambda bench: bench.why_no_tables, wide.junction_links
)
PROGRAMMES = (
    Method(
        "subsets",
        POOLED,
        lambda bench, budget: subsets.by_subsets(bench.data, bench.arcs, budget),
        _too_many_tasks,
        lambda bench: subsets.predicted_seconds(bench.data),
    ),
    ELIMINATION,
)
"""Their work is in seconds."""
STOP_CUTS = Method(
    "stop-cuts",
    POOLED | {Trait.VISIT_ONCE},
    wide.by_stop_cuts,
    _too_many_stops,
    wide.stop_links,
)
MODELS = (
    JUNCTION_CUTS,
    STOP_CUTS,
    Method("road-cuts", POOLED, wide.by_road_cuts, work=lambda bench: 3 * bench.data.network.road_count),
)
"""Their work is the size of the model."""
SEARCH = Method("search", STOP_CUTS.traits, wide.by_search)


def solve_total(data: RoutingData, budget: Budget, method: Method | None = None) -> Claim[RoutingPlan]:
    """By a method that takes the problem's traits, or by those that suit it best."""
    if not data.has_work:
        return Claim.exact(RoutingPlan([]), 0)
    if (choose_ends := (method or CHAINS).choose_ends) and has_only(data, PLAIN):
        return replace(_on_plain_tree(data, choose_ends), method=(method or CHAINS).name)
    solve = method.insisted_on if method else _chosen if data.prizes is None else _chosen_with_prizes
    if data.service is None:
        return in_whole_numbers(data, budget, solve)
    # Every plan pays for each stop's service, or for an optional one at least the lesser of that and its prize.
    paid = data.service
    if data.prizes is not None:
        paid = np.where(data.must_visit, paid, np.minimum(paid, data.prizes))
        data = replace(data, prizes=np.where(data.must_visit, 0, data.prizes - paid))
    claim = in_whole_numbers(replace(data, service=None), budget.aside(1), solve)
    service = paid.sum().item()
    objective, bound = (None if cost is None else cost + service for cost in (claim.objective, claim.bound))
    return replace(claim, objective=objective, bound=bound)


def _on_plain_tree(data: RoutingData, choose_ends: ChooseEnds) -> Claim[RoutingPlan]:
    """It needs no grid. Each road that it sees is driven in every plan, so no sum is far above the optimum."""
    ends, cost = choose_ends(data.tree, data.vehicles, data.vehicle_cost)
    if floats_may_mislead(data, cost):
        ends, cost = exact_best_ends(data.tree, data.vehicles, data.vehicle_cost)
    return Claim.exact(plan_of_nodes(data.network, *walks_to(data.tree, ends)), cost)


def _chosen(bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
    """A programme if one is predicted to be quick, and otherwise the smallest model."""
    if CHAINS.takes(bench):
        return CHAINS.run(bench, budget)
    best, untried = bench.incumbent(budget), list(PROGRAMMES)

    def attempt(method: Method, allowed: Budget, why: str) -> None:
        if not best.is_settled:
            _log.info("Trying %r, %s.", method.name, why)
            best.conclude(claim := method.run(bench, allowed))
            if not best.is_settled:
                _log.info("%r did not settle it. %s", method.name, claim.reason or wide.TOO_FINE)

    def attempt_model(allowed: Budget) -> None:
        if not best.is_settled:
            smallest = min((method for method in MODELS if method.takes(bench)), key=lambda method: method.work(bench))
            attempt(smallest, allowed, "which has the smallest model")

    network = bench.data.network
    loops = network.road_count - network.node_count
    has_table = loops >= _LOOPS_FOR_A_TABLE and STOP_CUTS.scope.takes(bench.data) and bench.has_table
    if has_table and (points := point_count(bench.data)) <= 2 * loops:
        # Elimination takes longer to plan than such a tour usually takes. The tour can go on afterwards.
        is_alone = not bench.data.revisit or loops > _LOOPS_A_NODE_TOO_WIDE * network.node_count
        allowed = budget if is_alone else budget.share(0.5, most=1 + (points / 100) ** 2)
        attempt(STOP_CUTS, allowed, "as the stops are few for so many loops")
        if is_alone:
            return best.claim
    while not best.is_settled and (quickest := _quickest(bench, untried)) is not None:
        if (seconds := quickest.work(bench)) >= budget.remaining / 2:
            _log.info("%r would take about %.2g s, which is too much of the time left.", quickest.name, seconds)
            break
        if seconds > _SOONER_THAN_HIGHS_SECONDS:  # HiGHS's time cannot be predicted, so it gets a turn first
            attempt_model(budget.share(0.25, most=seconds))
        attempt(quickest, budget.share(0.8), f"which should take about {seconds:.2g} s")
        untried.remove(quickest)
    attempt_model(budget)
    return best.claim


def _chosen_with_prizes(bench: Workbench, budget: Budget) -> Claim[RoutingPlan]:
    """Nothing if the network has no tables."""
    if CHAINS.takes(bench):
        return CHAINS.run(bench, budget)
    best = bench.incumbent(budget)
    seconds = ELIMINATION.work(bench) if ELIMINATION.takes(bench) else math.inf
    is_in_time = seconds < budget.remaining / 2
    turns = [(JUNCTION_CUTS, 0.25, seconds)] * (is_in_time and seconds > _SOONER_THAN_HIGHS_SECONDS)
    for method, share, most in [*turns, *[(ELIMINATION, 0.8, math.inf)] * is_in_time, (JUNCTION_CUTS, 1, math.inf)]:
        if not best.is_settled and method.takes(bench):
            _log.info("Trying %r.", method.name)
            best.conclude(method.run(bench, budget.share(share, most)))
    return best.claim


def _quickest(bench: Workbench, programmes: list[Method]) -> Method | None:
    network, seconds, quickest = bench.data.network, math.inf, None
    planning = _PLANNING_SECONDS_PER_LOOP * (network.road_count - network.node_count)  # what predicting costs
    for method in programmes:
        if seconds > planning and method.takes(bench) and method.work(bench) < seconds:
            seconds, quickest = method.work(bench), method
    return quickest
