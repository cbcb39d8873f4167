"""A haulage plan as tables: its trips, its trucks and its places."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from transopt.core.errors import InputError
from transopt.core.numeric import Number, is_less
from transopt.present.annotations import annotations_of
from transopt.present.clock import TimeScale
from transopt.present.lengths import Shown, length_text, percentage
from transopt.present.network_view import PlaceNames, labels_from_text
from transopt.present.numbers import sheet_numbers
from transopt.present.view import Table
from transopt.problems.haulage.checker.replay import ACTIVITIES, Call, TruckDay
from transopt.problems.haulage.output.usage import place_uses
from transopt.problems.haulage.output.ways import TruckWays, legs_of
from transopt.problems.haulage.statement.plan import HaulagePlan
from transopt.problems.haulage.statement.problem import Haulage, data_of

TIMES = ("load time", "tip time")
SPANS = ("empty drive", "wait to load", "loaded drive", "wait to tip")
_HIGHEST_NUMBER = 10_000  # a plan lists every truck up to the last that works


def clock_of(problem: Haulage) -> TimeScale:
    return TimeScale(annotations_of(problem).start, problem.network.unit)


def wait_of(call: Call) -> Number:
    return call.begins - call.arrives if is_less(call.arrives, call.begins) else 0


def truck_figures(problem: Haulage, day: TruckDay, ways: TruckWays | None) -> dict[str, object]:
    """`ways` are needed only where the lengths are minutes from a speed."""
    clock, figures = clock_of(problem), dict[str, object](loads=len(day.calls) // 2)
    if ways is not None and problem.network.speeds is not None:
        distance = sum(ways.distance(ends) for ends, _ in legs_of(data_of(problem), day))
        figures["distance"] = Shown(distance, length_text(distance, ways.unit))
    times = day.times | {"waiting": sum(map(wait_of, day.calls))}
    return figures | {name: clock.span(times[name]) for name in ACTIVITIES} | {"finish": clock.at(day.finish)}


def trucks_table(problem: Haulage, days: list[TruckDay]) -> Table:
    ways = None if problem.network.speeds is None else TruckWays(data_of(problem), days)
    rows = [(truck, *truck_figures(problem, day, ways).values()) for truck, day in enumerate(days, 1) if day.calls]
    return Table("Trucks", ("truck", *truck_figures(problem, TruckDay(), ways)), rows)


def places_table(problem: Haulage, days: list[TruckDay]) -> Table:
    """`busy` is the share of the berths' time, up to the last finish, in which they load or tip."""
    clock, names, finish = clock_of(problem), PlaceNames(problem.network), max((one.finish for one in days), default=0)
    calls = Counter((call.node, call.purpose) for day in days for call in day.calls)
    rows = [
        (
            *names.of([use.node]),
            calls[use.node, "load"] or None,
            calls[use.node, "tip"] or None,
            use.berths,
            percentage(use.service / use.berths / finish) if use.berths and finish else None,
            clock.span(use.waiting if is_less(finish, finish + use.waiting) else 0),
        )
        for use in place_uses(data_of(problem), days)
    ]
    return Table("Places", ("place", "loaded", "tipped", "berths", "busy", "trucks wait"), rows)


def trips_table(problem: Haulage, days: list[TruckDay]) -> Table:
    clock, names = clock_of(problem), PlaceNames(problem.network)

    def rows() -> Iterator[tuple[object, ...]]:
        for truck, day in enumerate(days, 1):
            for trip, (load, tip) in enumerate(zip(day.calls[::2], day.calls[1::2], strict=False), 1):
                spans = map(clock.span, (load.drive, wait_of(load), tip.drive, wait_of(tip)))
                yield truck, trip, *names.of([load.node, tip.node]), clock.at(load.begins), clock.at(tip.begins), *spans

    return Table("Driver sheet", ("truck", "trip", "from", "to", *TIMES, *SPANS), rows())


def plan_of_trips(problem: Haulage, columns: Mapping[str, Sequence[str]]) -> HaulagePlan:
    """A truck's trips are in the order of their times, or else of their rows. Trucks with numbers keep them."""
    if not columns.keys() >= {"truck", "from", "to"}:
        raise InputError("The table needs the columns 'truck', 'from' and 'to', with a row for each trip.")
    origins, destinations = (labels_from_text(problem.network, columns[name]) for name in ("from", "to"))
    times, trucks = sheet_numbers(columns, TIMES), dict[str, list[Any]]()
    for row, truck in enumerate(columns["truck"]):
        trip = origins[row], destinations[row], *(times.get((name, row)) for name in TIMES)
        trucks.setdefault(truck, []).append(trip)
    for trips in trucks.values():
        if all(trip[2] is not None for trip in trips):
            trips.sort(key=lambda trip: trip[2])
    if not are_numbers(list(trucks), problem):
        return HaulagePlan(trucks.values())
    return HaulagePlan(trucks.get(str(number), []) for number in range(1, max(map(int, trucks), default=0) + 1))


def are_numbers(trucks: Sequence[str], problem: Haulage) -> bool:
    """Whether these names are places in the fleet, from 1."""
    most = max(len(trucks), data_of(problem).useful_fleet, min(problem.vehicles, _HIGHEST_NUMBER))
    return set(trucks) <= set(map(str, range(1, most + 1)))
