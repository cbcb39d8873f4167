"""Plans and bounds for a fleet: a first plan, and then PyVRP's search beside the proofs."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from transopt.contract.family import Claim
from transopt.contract.incumbent import Incumbent
from transopt.core import progress
from transopt.core.beside import beside
from transopt.core.budget import TIME_RAN_OUT, Budget, OutOfTime
from transopt.core.calling_off import called_off_when
from transopt.core.errors import InputError
from transopt.core.numeric import ROUNDING, show
from transopt.core.small_costs import widest_gap_in
from transopt.core.tuning import tuning
from transopt.graph.ways import MAX_CELLS, WaysAmong
from transopt.problems.routing.fleet import drafts
from transopt.problems.routing.fleet.assembly import claim_of_draft
from transopt.problems.routing.fleet.greedy import greedy_plan
from transopt.problems.routing.fleet.proofs import TOTAL_SECONDS, Proofs
from transopt.problems.routing.fleet.reach import Reach
from transopt.problems.routing.fleet.reasons import why_no_plan, why_plainly_impossible, without_prizes
from transopt.problems.routing.fleet.tasks import Draft, most_trips, tasks_of, total_demand, truckloads, trucks_of
from transopt.problems.routing.fleet.tour import Tour
from transopt.problems.routing.shared.reachability import why_unreachable
from transopt.problems.routing.statement.data import RoutingData
from transopt.problems.routing.statement.plan import RoutingPlan
from transopt.problems.routing.total.choice import solve_total

if TYPE_CHECKING:  # it loads PyVRP
    from transopt.problems.routing.fleet.improving import Improver


MAX_TRUCKLOADS = 100_000
MAX_TRIPS = 1_000
"""In a plan that PyVRP is to improve."""
_SLOWING_SPELLS = 3
_FIRST_SECONDS_A_TASK = 0.01
_FINEST_TOLERANCE = 1e-12
_TASK = "Improving the routes"
_NO_PROOF = "The search found nothing better, and the bounds do not prove its plan optimal."
_NO_PLAN = "The search found no plan, and no proof that there is none. A further vehicle may help."
_TOO_SLOW = "The time limit is too short for the table of distances that the search needs."
_TOO_LARGE = "The search takes at most {:,} places and {:,} trips, and {:,} for the places times the nodes{}."
_ONLY_DIVIDED = ", so the plan for the total length was only divided among the vehicles"


def divide_and_improve(
    data: RoutingData, budget: Budget, given: Claim[RoutingPlan] | None = None
) -> Claim[RoutingPlan]:
    """The search starts from a `given` plan, which must be valid and say what it serves."""
    needed = without_prizes(data)
    if needed.has_work and (reason := why_unreachable(needed)):
        return Claim(infeasible=True, reason=reason, method="reachability")
    reach = Reach(data)
    if reason := why_plainly_impossible(reach if needed is data else Reach(needed)):
        return Claim(infeasible=True, reason=reason)
    best = Incumbent(budget)
    fleet = _Search(reach, budget, best)
    reason = fleet.start(given)
    is_longest, proofs = data.objective == "longest", fleet.proofs

    def is_over() -> bool:
        return best.claim.settled

    def prove(share: float) -> None:
        proofs.prove(fleet.table, budget.share(share))

    # The proofs go faster for knowing a good plan.
    if budget.threads < 2:
        first = budget.share(0.4 if is_longest else 0.2)
    else:
        first = budget.share(0.25) if is_longest else budget.share(0.1, 0.3 + _FIRST_SECONDS_A_TASK * fleet.tasks.size)
    if fleet.has_tour:
        fleet.improve(first, patience=0.3)
    else:
        beside(partial(fleet.improve, first, patience=0.3), proofs.by_total_length, is_over, budget)
    fleet.set_tolerance()  # with windows or pick-ups, only now is there a cost
    if budget.threads < 2 or reason:
        prove(1 if reason else 0.65 if is_longest or fleet.is_slowing else 0.4)
        fleet.improve(budget, patience=1)
    else:
        beside(partial(fleet.improve, budget, patience=1), partial(prove, 1), is_over, budget)
    fleet.fall_back()
    if (claim := replace(best.claim, tolerance=ROUNDING)).settled:
        return replace(claim, reason=claim.reason or why_no_plan(data)) if claim.infeasible else claim
    return replace(claim, reason=TIME_RAN_OUT if budget.expired else reason or (_NO_PROOF if claim.plan else _NO_PLAN))


class _Search:
    def __init__(self, reach: Reach, budget: Budget, best: Incumbent) -> None:
        self._data = data = reach.data
        self._reach, self._budget, self._best, self.tasks = reach.allowed, budget, best, tasks_of(data)
        self._truckloads = int(min(truckloads(data), 2 * MAX_TRUCKLOADS))
        self._trucks = trucks_of(data, int(min(most_trips(data, self.tasks), 2 * (self.tasks.size + MAX_TRUCKLOADS))))
        if data.split and total_demand(data) / max(truck.capacity for truck in self._trucks) > MAX_TRUCKLOADS:
            raise InputError(
                f"The demand of {show(total_demand(data))} is more than {MAX_TRUCKLOADS:,} truckloads. "
                "Give the demand and the capacity in one unit, or plan a shorter period."
            )
        self.proofs = Proofs(reach, self.tasks, self._trucks, best, budget)
        self.has_tour = all(option is None for option in (data.windows, data.pickup, data.prizes, data.refills))
        """Whether the plan for the total length is worth dividing. If not, PyVRP starts from nothing."""
        self._improver: Improver | None = None
        self.table: WaysAmong | None = None

    def start(self, given: Claim[RoutingPlan] | None) -> str:
        """The first plans and bounds. Returns why PyVRP cannot improve them, if it cannot."""
        best = self._best
        best.prove(0)
        cost, draft = self._divided_tour() if self.has_tour else (math.inf, Draft(self.tasks, []))
        if np.isfinite(self.tasks.prize).all():
            best.offer(claim_of_draft(self._reach, draft, self._reach.way_out))
        if given is not None and given.plan is not None and given.objective is not None:
            best.offer(given)
            own = drafts.draft_of(self._data, self.tasks, self._trucks, given.plan)
            draft = own if given.objective <= cost and own.rounds else draft
        self.set_tolerance()
        return "" if best.is_final else self._prepare(draft)

    def set_tolerance(self) -> None:
        """So that the proofs go on until no small cost can hide. No other thread may be at work."""
        claim = self._best.claim
        if cost := claim.objective or claim.bound:
            needed_share = widest_gap_in(self._data.cost_parts, cost) / cost / 2
            self._best.claim = replace(claim, tolerance=min(ROUNDING, max(_FINEST_TOLERANCE, needed_share)))

    def fall_back(self) -> None:
        if self._best.claim.objective is None and not self._best.claim.infeasible:
            self._best.offer(greedy_plan(self._reach, self.tasks, self._trucks, self.table))

    def _divided_tour(self) -> tuple[float, Draft]:
        """The best draft with its cost, even if it breaks a limit."""
        data, depots, whole = self._data, self._reach.depots, self.proofs.by_total_length()
        if whole is None or (not data.revisit and self._find_ways()):
            return math.inf, Draft(self.tasks, [])
        chosen = self._shared_out(whole)
        has_time = data.whole_tree is not None or not self._budget.expired
        if len(whole.vehicles) > len(depots) and has_time and not self._best.claim.settled:
            # One long route leaves the most freedom as to where the next vehicle takes over.
            fleets = None if data.fleets is None else tuple(min(1, size) for size in data.fleets)
            few = replace(self.proofs.pooled, vehicles=len(depots), fleets=fleets)
            if (plan := solve_total(few, self._budget.aside(0.08, TOTAL_SECONDS)).plan) is not None:
                chosen = min(self._shared_out(plan), chosen, key=lambda pair: pair[0])
        return chosen

    def _shared_out(self, plan: RoutingPlan) -> tuple[float, Draft]:
        tour = Tour(self._reach, self.tasks, plan, self.table)
        draft, fits = tour.shared_out(self._trucks, self.tasks.size + self._truckloads + len(self._trucks) + 1)
        claim = claim_of_draft(self._reach, draft, tour.way) if fits else Claim()
        self._best.offer(claim)
        return math.inf if claim.objective is None else claim.objective, draft

    def _prepare(self, draft: Draft) -> str:
        from transopt.problems.routing.fleet.improving import Improver

        rules, trucks = self._data, self._trucks
        if draft.trips > MAX_TRIPS or len(np.unique(self.tasks.first)) > tuning().table_places:
            return self._too_large()
        if obstacle := self._find_ways():
            return obstacle
        assert self.table is not None
        if rules.split and not draft.rounds:
            return _NO_PLAN
        draft = drafts.in_pieces(draft) if rules.split else draft
        if drafts.are_trips_free(rules):
            rules, draft, trucks = drafts.as_single_trips(rules, draft)
        self._pieces = draft.tasks
        self._improver = Improver(rules, self._reach, self.table, draft, trucks, self._budget.seed)
        return ""

    def _find_ways(self) -> str:
        """Make the table of ways between the tasks, or say why not."""
        places, reach = np.unique(self.tasks.first), self._reach
        if (len(places) + 2 * len(reach.refills)) * self._data.network.node_count > MAX_CELLS:
            return self._too_large()
        try:
            self.table = self.table or WaysAmong(reach.graph, places, self._budget, reach.is_barred)
        except OutOfTime:
            return _TOO_SLOW
        return ""

    def _too_large(self) -> str:
        return _TOO_LARGE.format(tuning().table_places, MAX_TRIPS, MAX_CELLS, _ONLY_DIVIDED * self.has_tour)

    @property
    def is_slowing(self) -> bool:
        return self._improver is None or self._improver.idle_spells >= _SLOWING_SPELLS

    def improve(self, budget: Budget, patience: float) -> None:
        """Until so great a share of the usual number of spells in a row have found nothing."""
        if (improver := self._improver) is None or self.table is None:
            return
        most_idle, allowed = patience * min(tuning().idle_spells, 8 + self._pieces.size**2 / 5), budget.remaining
        with called_off_when(lambda: self._best.claim.settled):
            while improver.idle_spells < most_idle and not budget.expired:
                if improver.spell(budget):
                    rounds = improver.best
                    if drafts.are_trips_free(self._data):
                        rounds = drafts.with_reloads(rounds, self._trucks)
                    self._best.offer(claim_of_draft(self._reach, Draft(self._pieces, rounds), self.table.way))
                if math.isfinite(allowed):
                    progress.report(_TASK, 1 - budget.remaining / allowed)
        progress.report(_TASK, 1)
