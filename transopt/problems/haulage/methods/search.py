"""The earliest finish, and the least total within a shift: a search from the least driving, with bounds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

from transopt.contract.family import Claim
from transopt.contract.incumbent import Incumbent
from transopt.core import progress
from transopt.core.budget import Budget
from transopt.core.numeric import is_less
from transopt.core.tuning import tuning
from transopt.problems.haulage.methods import reasons
from transopt.problems.haulage.methods.annealing import Annealer, Outcome
from transopt.problems.haulage.methods.bounds import FinishBounds
from transopt.problems.haulage.methods.dispatching import Dispatcher
from transopt.problems.haulage.methods.driving import any_round, least_driving
from transopt.problems.haulage.methods.jobs import Jobs
from transopt.problems.haulage.methods.site import Rounds, Site
from transopt.problems.haulage.methods.timing import TimedRounds
from transopt.problems.haulage.methods.units import Units

_HEATS = (0.01, 0.03, 0.003, 0.1)
_MOST_DISPATCHING = 1_000_000_000
_LONGEST_SPELL = 32


class ShiftSearch:
    """Rounds and bounds go to `best`."""

    def __init__(self, site: Site, best: Incumbent, budget: Budget) -> None:
        self._site, self._best, self._budget = site, best, budget
        self._rng = np.random.default_rng(budget.seed)

    def run(self) -> None:
        site, shift = self._site, self._site.data.shift
        fewest = 1
        if shift is not None:
            fewest, reason = reasons.fleet_for_the_shift(site, self._budget.share(0.2, most=20))
            if reason:
                self._best.prove_infeasible(reason)
                return
        if site.data.objective == "longest":
            self._earliest_finish()
        else:
            self._least_total(fewest)

    def _least_driving(self, fewest: int, budget: Budget) -> Claim[Rounds]:
        """It takes more than `budget` only to find any plan at all."""
        site, found, is_total = self._site, Incumbent(budget), self._site.data.objective == "total"
        least_driving(site, fewest, site.fleet, found, budget, branches=is_total)
        if found.claim.plan is None and not found.claim.infeasible:
            least_driving(site, fewest, site.fleet, found, self._budget.aside(0.7))
        any_round(site, found)
        if found.claim.infeasible:
            self._best.prove_infeasible()
        if found.claim.plan is not None:
            self._offer(found.claim.plan)
        if is_total and found.claim.bound is not None:
            self._best.prove(found.claim.bound)
        return found.claim

    def _earliest_finish(self) -> None:
        site, best = self._site, self._best
        start = self._least_driving(1, self._budget.aside(0.15, most=10))
        if start.plan is None:
            return
        jobs = Jobs(site, start.plan)
        spells = self._spells(jobs, Annealer(jobs, self._rng), site.fleet)
        self._offer(jobs.cut_evenly(site.fleet))
        units = Units(site, 2 * (best.claim.objective or site.data.shift or 0) or None)
        for bound in FinishBounds(units).earliest_finish(self._budget.share(0.25, most=20)):
            best.prove(units.grid.value(bound))
        self._until_idle(spells)

    def _least_total(self, fewest: int) -> None:
        start = self._least_driving(fewest, self._budget.aside(0.15, most=10))
        if start.plan is not None:
            jobs, trucks, fleet = Jobs(self._site, start.plan), max(fewest, len(start.plan)), self._site.fleet
            self._until_idle(self._fleets(jobs, trucks))
            for size in sorted({trucks, min(2 * trucks, fleet), fleet}):
                if self._best.claim.plan is None:  # the time may have run out before the search came to so many
                    self._offer(jobs.cut_evenly(size))
        if not (start.settled or self._best.is_final):
            self._least_driving(fewest, self._budget.aside(1))

    def _fleets(self, jobs: Jobs, fewest: int) -> Iterator[Outcome]:
        """Add trucks until they fit the shift. Then take turns with that fleet, one truck less, and one more."""
        annealer, fleet = Annealer(jobs, self._rng), self._site.fleet
        spells: dict[int, Iterator[Outcome]] = {}

        def spell(trucks: int) -> Outcome:
            return next(spells.setdefault(trucks, self._spells(jobs, annealer, trucks)))

        trucks, step = fewest, 1
        while (attempt := spell(trucks)).overtime and trucks < fleet and not self._best.is_final:
            trucks, step = min(fleet, trucks + step), 2 * step
        yield attempt
        for turn in count():
            used = trucks if self._best.claim.plan is None else len(self._best.claim.plan)
            yield spell(int(np.clip(used + (-1, 0, -1, 1)[turn % 4], fewest, fleet)))

    def _until_idle(self, spells: Iterator[Outcome]) -> None:
        idle, allowed, record = 0, self._budget.remaining, (np.inf, np.inf)
        while idle < tuning().idle_haulage_spells and not self._best.is_final:
            found = next(spells)[:2]
            idle, record = (0, found) if found < record else (idle + 1, record)
            if allowed < np.inf:
                progress.report("Searching", 1 - self._budget.remaining / allowed)
        progress.report("Searching", 1)

    def _spells(self, jobs: Jobs, annealer: Annealer, trucks: int) -> Iterator[Outcome]:
        """Ever longer ones for one fleet. Each goes on from the best so far, and yields that."""
        loads, budget, data = len(jobs.pair), self._budget, self._site.data
        tries = min(10 * loads**2, 300 * loads)
        best = annealer.run(jobs.cut_evenly(trucks), trucks, tries, _HEATS[0], False, budget.share(0.3))
        dispatcher = Dispatcher(jobs, trucks, self._rng) if data.has_queues else None
        if dispatcher is not None:
            best = annealer.run(best.rounds, trucks, 0, 0, True, budget)
        for spell in count():
            effort, heat = min(2**spell, _LONGEST_SPELL, 1 + loads // 4), _HEATS[spell % len(_HEATS)]
            if dispatcher is None:
                found = [annealer.run(best.rounds, trucks, effort * tries, heat, False, budget)] if spell else []
            else:
                found = [best]
                if dispatcher.work <= _MOST_DISPATCHING:
                    made = dispatcher.tuned(effort * min(loads, 200), budget.share(0.4))
                    found.append(annealer.run(made.rounds, trucks, 0, 0, True, budget))
                start = min(found, key=_rank).rounds
                found.append(annealer.run(start, trucks, effort * min(tries, 10_000), heat, True, budget.share(0.9)))
            best = min([best, *found], key=_rank)
            self._offer(best.rounds)
            yield best

    def _offer(self, rounds: Rounds) -> None:
        site, shift = self._site, self._site.data.shift
        if site.can_drive(rounds):
            timed = TimedRounds(site, rounds)
            if shift is None or not is_less(shift, timed.finish):
                self._best.offer(Claim(rounds, timed.objective))


def _rank(attempt: Outcome) -> tuple[float, float]:
    return attempt.overtime, attempt.objective
