"""Loaded and empty traffic on a map, and what each truck and each berth does when."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from transopt.core.numeric import is_less
from transopt.present.network_drawing import Marked, NetworkDrawing
from transopt.present.network_view import PlaceNames
from transopt.present.view import Activity, Picture, Span, Timeline, TimeRow
from transopt.problems.haulage.checker.replay import Call, TruckDay
from transopt.problems.haulage.output.tables import clock_of, wait_of
from transopt.problems.haulage.output.ways import TruckWays
from transopt.problems.haulage.statement.problem import Haulage, data_of


def all_pictures(problem: Haulage, days: list[TruckDay]) -> list[Picture]:
    data, clock = data_of(problem), clock_of(problem)
    drawing, traffic = NetworkDrawing(problem.network, data.depot), TruckWays(data, days).traffic(days)
    marked = {"Depot": [data.depot], **_places(days)}
    pictures = [drawing.from_above("Traffic", traffic, marked), *drawing.from_the_side(traffic, marked)]
    trucks = [
        TimeRow(f"Truck {truck}", [(one.start, one.end, Activity[one.activity.upper()]) for one in day.spells()])
        for truck, day in enumerate(days, 1)
        if day.calls
    ]
    for title, rows in (("Timeline", trucks), ("Berths", list(_berths(problem, days)))):
        if rows:
            pictures.append(Picture(title, [], timeline=Timeline(rows, clock, problem.shift, "End of the shift")))
    return pictures


def _places(days: list[TruckDay]) -> Marked:
    loading, tipping = (
        {call.node for day in days for call in day.calls if call.purpose == it} for it in ("load", "tip")
    )
    kinds = {"Loading": loading - tipping, "Tipping": tipping - loading, "Loading and tipping": loading & tipping}
    return {name: sorted(nodes) for name, nodes in kinds.items()}


def _berths(problem: Haulage, days: list[TruckDay]) -> Iterator[TimeRow]:
    """A row for each berth in use where they are limited, and one for the place's queue."""
    data, names, calls = data_of(problem), PlaceNames(problem.network), defaultdict[int, list[Call]](list)
    for call in (call for day in days for call in day.calls if call.service and data.berths[call.node]):
        calls[call.node].append(call)
    for node, own in sorted(calls.items()):
        berths: list[list[Span]] = []
        for call in sorted(own, key=lambda call: call.begins):
            if (free := next((one for one in berths if not is_less(call.begins, one[-1][1])), None)) is None:
                berths.append(free := [])
            free.append((call.begins, call.leaves, Activity.SERVICE))
        place = names.of([node])[0]
        for number, spans in enumerate(berths, 1):
            yield TimeRow(place if len(berths) == 1 else f"{place}, berth {number}", spans)
        if queue := [(call.arrives, call.begins, Activity.WAITING) for call in own if wait_of(call)]:
            yield TimeRow(f"Queue at {place}", queue)
