"""`python -m benchmarks.planted` plants faults in transopt, one at a time, and the campaign must catch each.

A fault is a patch that lasts only while this runs. Each meets the campaign's own instances of one suite, in order.
"""

import pkgutil
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from benchmarks.campaign import PAGE
from benchmarks.publish import publish
from benchmarks.reliability.plan import INSTANCES, PARTS, Tally, counts, tally_of
from transopt.contract.family import Claim
from transopt.modeling.direct import MilpClaim
from transopt.modeling.edits import Edits
from transopt.problems.fuel.bisection import papers_order
from transopt.problems.fuel.trips import trips_of


class Fault(NamedTuple):
    what: str
    suite: str
    target: str
    """A function, named from `transopt` on."""
    instead: Callable
    """It gets that function, and then its arguments."""

    def planted(self):
        sound = pkgutil.resolve_name(f"transopt.{self.target}")
        return mock.patch(f"transopt.{self.target}", lambda *given, **named: self.instead(sound, *given, **named))


def _nothing(*_):
    return Claim()


def _no_bound(sound, *given):
    return replace(sound(*given), bound=None)


def _called_optimal(sound, *given):
    claim = sound(*given)
    return claim if claim.plan is None else replace(claim, bound=claim.objective)


def _last_stop_dropped(sound, *given, **named):
    fields = sound(*given, **named)
    is_stop = fields["is_stop"].copy()
    is_stop[-1] &= fields["demand"] is not None or fields["service"] is not None
    return fields | {"is_stop": is_stop}


_ROUTING, _POLYGON = "problems.routing", "problems.polygon"
FAULTS = [
    Fault("Routing's start is empty", "routing-per-vehicle", f"{_ROUTING}.family.RoutingFamily.start", _nothing),
    Fault("The search with loads finds nothing", "routing-split", f"{_ROUTING}.family.RoutingFamily.start", _nothing),
    Fault("The fuel tour's start is empty", "fuel-tank", "problems.fuel.family.start", _nothing),
    Fault("The search among holes finds nothing", "polygon-holes", f"{_POLYGON}.search.among_holes", _nothing),
    Fault("The search among holes gives no bound", "polygon-holes", f"{_POLYGON}.search.among_holes", _no_bound),
    Fault("The twin says nothing", "mid-fuel", "modeling.direct.solve_milp", lambda *_, **__: MilpClaim()),
    Fault(
        "The spanning bound is 2% too high",
        "routing-any-network",
        f"{_ROUTING}.total.wide.methods.spanning_bound",
        lambda sound, bench: round(1.02 * sound(bench)),
    ),
    Fault(
        "The parity bound is 2% too high",
        "mid-routing-two-way",
        f"{_ROUTING}.total.wide.methods.parity_bound",
        lambda sound, *given: round(1.02 * sound(*given)),
    ),
    Fault(
        "Branching gives up within 3% of the best plan",
        "mid-routing-two-way",
        "branch_and_cut.cutting.Cutting._is_beaten",
        lambda sound, self, bound: sound(self, 1.03 * bound),
    ),
    Fault(
        "The search for fleets calls any plan optimal",
        "routing-per-vehicle",
        f"{_ROUTING}.family.RoutingFamily.start",
        _called_optimal,
    ),
    Fault(
        "The bound for loads counts a truckload too many",
        "routing-fleets",
        f"{_ROUTING}.fleet.bounds.FleetBounds._loads",
        lambda sound, *given: sound(*given) + 1,
    ),
    Fault(
        "The paper's fuel order is called optimal",
        "fuel",
        "problems.fuel.family.sorted_trips",
        lambda _, data: trips_of(data, papers_order(data)),
    ),
    Fault(
        "The jeep's Method 2 is called optimal",
        "jeep-given",
        "problems.jeep.stages.steps",
        lambda sound, *given, **_: sound(*given, method_2=True),
    ),
    Fault(
        "A loop's free start is always its first stop",
        "loop",
        "problems.loop.family.shortest_visit",
        lambda sound, gaps, start: sound(gaps, start or 0),
    ),
    Fault(
        "Elimination leaves a vehicle at home",
        "routing-loops",
        f"{_ROUTING}.total.workbench.useful_fleet",
        lambda sound, data: max(1, sound(data) - 1),
    ),
    Fault(
        "A tree gets at most seven vehicles",
        "mid-routing-tree",
        f"{_ROUTING}.total.choice._on_plain_tree",
        lambda sound, data, choose_ends: sound(replace(data, vehicles=min(data.vehicles, 7)), choose_ends),
    ),
    Fault(
        "Any one-way road is said to cut a stop off",
        "routing-options",
        f"{_ROUTING}.total.rounding.why_unreachable",
        lambda sound, data: sound(data) if data.is_one_way is None else "No way leads there.",
    ),
    Fault("`ends` is ignored", "routing-options", f"{_ROUTING}.statement.options.end_mask", lambda *_: None),
    Fault(
        "`climb_cost` is ignored",
        "routing-options",
        f"{_ROUTING}.statement.options.road_costs",
        lambda sound, network, _: sound(network, 0),
    ),
    Fault("A route's stop is dropped", "routing-tree", f"{_ROUTING}.statement.problem.work_fields", _last_stop_dropped),
    Fault(
        "Forbidden legs are ignored",
        "polygon-non-crossing",
        f"{_POLYGON}.problem.OwnLegs",
        lambda sound, costs, _, same: sound(costs, None, same),
    ),
    Fault(
        "A polygon's stop is dropped",
        "polygon-revisit",
        f"{_POLYGON}.problem.PolygonData._take_stops",
        lambda sound, self, points, start, stops: sound(self, points, start, stops and (stops[:-1] or stops)),
    ),
    Fault(
        "The checker overlooks a missed stop", "routing-tree", f"{_ROUTING}.checker.check._missed_stops", lambda *_: ()
    ),
    Fault("Pyomo: edits of a block go unseen", "pyomo-any-edit", "modeling.edits.AsBuilt.edits", lambda *_: Edits()),
    Fault(
        "Pyomo: any plan is said to satisfy the planner's rows",
        "pyomo-any-edit",
        "modeling.matrix.Matrix.row_excess",
        lambda sound, *given, **named: np.zeros_like(sound(*given, **named)),
    ),
    Fault(
        "Pyomo: a fleet curve has only one vehicle",
        "pyomo-folded",
        f"{_ROUTING}.reductions.choice.as_curve",
        lambda sound, data, *given: sound(data if data.fleets else replace(data, vehicles=1), *given),
    ),
]


def caught(fault):
    """How many instances it took and what the campaign said, or `None` if the suite's full count did not suffice."""
    part, tally = PARTS[fault.suite], Tally()
    with fault.planted():
        for seed in range(counts(INSTANCES)[fault.suite]):
            tally.add(seed, part.findings(seed))
            if tally.faults or tally.close(part):
                break
        else:
            return None
    if " at planted.py:" in tally.faults[0]:
        raise AssertionError(f"The patch no longer fits {fault.target}: {tally.faults[0]}")
    if sound := tally_of(part, range(seed + 1)).faults:
        raise AssertionError(f"{fault.suite} fails without a planted fault too: {sound[0]}")
    return seed + 1, tally.faults[0]


def main():
    missed = []

    def rows():
        for fault in FAULTS:
            instances, words = caught(fault) or ("not caught", "")
            missed.extend([] if words else [fault])
            print(f"{words:.200}", file=sys.stderr)
            yield fault.what, fault.suite, instances

    publish("planted", ("Planted fault", "Suite", "Instances until caught"), rows(), PAGE)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
