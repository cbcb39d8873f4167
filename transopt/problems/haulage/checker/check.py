"""Judge a haulage plan: its places, its loads, its fleet and its times."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise

from transopt.contract.family import Check, Violation
from transopt.core.errors import listing
from transopt.core.numeric import Number, is_less
from transopt.present.clock import TimeScale
from transopt.problems.haulage.checker.replay import TruckDay, drive, lengths_for, stated_times
from transopt.problems.haulage.statement.data import HaulageData
from transopt.problems.haulage.statement.plan import HaulagePlan, calls_of

_MOST_OF_A_KIND = 10


def check(data: HaulageData, plan: HaulagePlan, start: Number | None = None) -> Check:
    """With a `start`, faults give their times on the clock."""
    labels, calls = data.network.labels, [calls_of(data, trips) for trips in plan.trips]
    if any(min(nodes) < 0 for nodes in calls):
        places = (place for trips in plan.trips for trip in trips for place in trip[:2])
        unknown = {repr(place): place for place in places if labels.find(place) is None}
        return Check(None, (Violation("unknown-node", f"The network has no {listing(unknown.values())}."),))
    faults, used = _first(_wrong_loads(data, calls)), sum(map(bool, plan.trips))
    if used > data.vehicles:
        faults.append(Violation("too-many-vehicles", f"The plan uses {used} trucks, and there are {data.vehicles}."))
    lengths = lengths_for(data, calls)
    no_way = _first(
        Violation("no-road", f"Truck {truck} finds no way from {labels[a]!r} to {labels[b]!r}.")
        for truck, nodes in enumerate(calls, 1)
        for a, b in dict.fromkeys(pairwise(nodes))
        if (a, b) not in lengths
    )
    if no_way:
        return Check(None, (*faults, *no_way))
    stated = stated_times(data, plan)
    days = drive(data, calls, stated, lengths)
    show = TimeScale(start).in_full
    faults += _first(_missed_times(data, days, stated, show)) + _first(_overtime(data, days, show))
    if data.objective == "longest":
        return Check(max((day.finish for day in days), default=0), tuple(faults))
    return Check(sum(day.work for day in days) + data.vehicle_cost * used, tuple(faults))


def _first(faults: Iterable[Violation]) -> list[Violation]:
    return list(islice(faults, _MOST_OF_A_KIND))


def _wrong_loads(data: HaulageData, calls: list[list[int]]) -> Iterator[Violation]:
    carried = Counter(pair for nodes in calls for pair in zip(nodes[1::2], nodes[2::2], strict=False))
    wanted = dict(zip(data.pairs, zip(data.least.tolist(), data.most.tolist(), strict=True), strict=True))
    for pair in wanted | carried:
        least, most = wanted.get(pair, (0, 0))
        if not least <= (loads := carried[pair]) <= most:
            origin, destination = data.network.labels.of(pair)
            asked = "none" if not most else least if least == most else f"{least} to {most}"
            yield Violation(
                "missing-loads" if loads < least else "extra-loads",
                f"The plan carries {loads} load{'s' * (loads != 1)} from {origin!r} to {destination!r}, "
                f"and the moves ask for {asked}.",
            )


def _missed_times(
    data: HaulageData, days: list[TruckDay], stated: list[list[Number | None]], show: Callable[[Number], str]
) -> Iterator[Violation]:
    """A truck's first only, as the rest of its day follows from that."""
    for truck, (day, times) in enumerate(zip(days, stated, strict=True), 1):
        for step, (call, time) in enumerate(zip(day.calls, times, strict=False)):
            if time is not None and time != call.begins and is_less(time, call.begins):
                place = data.network.labels[call.node]
                wish = f"Truck {truck} is to {call.purpose} at {place!r} at {show(time)} on trip {step // 2 + 1}"
                if is_less(time, call.arrives):
                    yield Violation("too-early", f"{wish}, but arrives at {show(call.arrives)}.")
                else:
                    yield Violation("berth-full", f"{wish}, but no berth is free until {show(call.begins)}.")
                break


def _overtime(data: HaulageData, days: list[TruckDay], show: Callable[[Number], str]) -> Iterator[Violation]:
    for truck, day in enumerate(days, 1):
        if data.shift is not None and is_less(data.shift, day.finish):
            late = f"Truck {truck} finishes at {show(day.finish)}, and the shift ends at {show(data.shift)}."
            yield Violation("past-shift", late)
