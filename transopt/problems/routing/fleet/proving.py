"""The bounds that take time: the pruned knapsack on trees, and the count of drives on any network."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from transopt.contract.family import Claim
from transopt.contract.incumbent import Incumbent
from transopt.core.budget import Budget
from transopt.core.numeric import ROUNDING, Number, is_less
from transopt.core.tuning import tuning
from transopt.problems.routing.fleet.bounds import FleetBounds
from transopt.problems.routing.fleet.knapsack import PrunedKnapsack
from transopt.problems.routing.fleet.skeleton import LinkNetwork, skeleton_of

if TYPE_CHECKING:
    from transopt.branch_and_cut.cutting import Cutting

_HALVINGS = 40
_FINEST_STEP = 5e-4


class Prover:
    """What it proves goes to `best`."""

    def __init__(self, bounds: FleetBounds, best: Incumbent) -> None:
        self._bounds, self._best, self._data = bounds, best, bounds.data
        self._shape: LinkNetwork | None = None
        self._for_total: tuple[Cutting, Incumbent] | None = None

    def by_knapsack(self, budget: Budget) -> None:
        data, best, bounds = self._data, self._best, self._bounds
        is_pruned = data.objective == "longest" or data.max_route_length is not None
        if data.whole_tree is None or data.is_one_way is not None or not is_pruned or best.is_final:
            return
        knapsack = PrunedKnapsack(bounds.reach, bounds.tasks, len(bounds.trucks))
        if not knapsack.is_quick:
            return
        totals = knapsack.totals(bounds.lengths_allowed(math.inf))
        costs = [int(total) + bounds.vehicle_cost * used for used, total in enumerate(totals, 1) if total < math.inf]
        if not costs:
            best.prove_infeasible()
            return
        best.prove(bounds.objective_from(min(costs)))
        high = best.claim.objective if data.objective == "longest" else None
        for _ in range(_HALVINGS):
            if high is None or not is_less(low := best.claim.bound or 0, high) or budget.expired:
                return
            if knapsack.totals(bounds.lengths_allowed(level := (low + high) / 2)).min() == math.inf:
                best.prove(bounds.past(level))
            else:
                high = level

    def by_counted_drives(self, budget: Budget) -> None:
        """For the total length, a further call goes on where the last ended."""
        data, best = self._data, self._best
        if best.is_final or budget.expired:
            return
        self._shape = self._shape or skeleton_of(self._bounds.reach, self._bounds.tasks, budget)
        if self._shape is None:
            return
        longest = best.claim.objective if data.objective == "longest" else None
        if longest is None or data.capacity is not None:
            self._by_total(budget if longest is None else budget.share(0.4))
        if longest is not None:
            self._by_trials(longest, budget)

    def _by_total(self, budget: Budget) -> None:
        data, best, bounds = self._data, self._best, self._bounds
        known = best.claim.objective if data.objective == "total" and data.weights is None else None
        is_new = self._for_total is None
        cutting, side = self._for_total = self._for_total or self._cutting(math.inf, budget)
        side.offer(Claim(None, None if known is None else bounds.units(known)))
        if is_new:
            cutting.relax(budget)
        cutting.branch(budget)
        found = side.claim
        if found.infeasible:
            best.prove_infeasible()
        elif found.bound is not None:
            best.prove(bounds.objective_from(int(found.bound)))

    def _by_trials(self, high: Number, budget: Budget) -> None:
        """Show that no plan keeps a limit, and raise it. Each takes longer than the last, so the steps are small."""
        best, bounds = self._best, self._bounds
        step = (high - (best.claim.bound or 0)) / 4
        for _ in range(tuning().limit_trials):
            low = best.claim.bound or 0
            if best.claim.settled or budget.expired or low >= high:
                return
            level, allowed = min(low + step, (low + 3 * high) / 4), budget.share(0.5)
            seconds = allowed.remaining
            cutting, side = self._cutting(level, allowed)
            cutting.relax(allowed)
            cutting.branch(allowed)
            found = side.claim
            if found.infeasible:
                best.prove(bounds.past(level))
                step *= 1 if allowed.remaining > 0.9 * seconds else 0.6
            else:  # a plan either passes this level, or has at least the total that was proved under it
                best.prove(min(bounds.past(level), bounds.objective_from(int(found.bound or 0))))
                high, step = level, (level - low) / (3 if allowed.expired else 2)
            if min(step, high - low) < _FINEST_STEP * high and high - low > 8 * bounds.grid.unit:
                return

    def _cutting(self, level: float, budget: Budget) -> tuple[Cutting, Incumbent]:
        """To bound the total in units, with no weighted route above `level`. If that is finite, any point ends it."""
        from transopt.branch_and_cut.cutting import Cutting
        from transopt.problems.routing.fleet.counted_drives import CountedDrives

        assert self._shape is not None
        bounds, tolerance = self._bounds, self._best.claim.tolerance
        model = CountedDrives(bounds, self._shape)
        side = Incumbent(budget.aside(1), gap=min(bounds.grid.gap, tolerance / 2))
        model.any_point_will_do = level < math.inf
        if (allowed := self._bounds.lengths_allowed(level))[0] < math.inf:
            model.limit_routes(max(allowed[0], 0.5), max(allowed.sum(), 0.5))  # whole lengths up to a half are 0
        if tolerance < ROUNDING and bounds.vehicle_cost and not model.any_point_will_do:
            model.set_aside(bounds.fewest, bounds.vehicle_cost)
        return Cutting(model, side, budget.seed), side
