"""A page for each driver, and the same calls and turns for a navigator."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from transopt.core.numeric import Number
from transopt.graph.labels import is_position
from transopt.present.annotations import annotations_of
from transopt.present.lengths import column_of
from transopt.present.network_drawing import NetworkDrawing
from transopt.present.network_view import is_table
from transopt.present.view import DriverPage, GuidedRoute, Picture, Table, Waypoint
from transopt.problems.haulage.checker.replay import Call, TruckDay
from transopt.problems.haulage.output.tables import clock_of, truck_figures, wait_of
from transopt.problems.haulage.output.ways import Ends, TruckWays, legs_of
from transopt.problems.haulage.statement.problem import Haulage, data_of

_NAMES_IN_A_ROW = 60
_WORDS = {"load": "Load", "tip": "Tip", "return": ""}


@dataclass
class _Row:
    node: int
    after: Number
    sentences: list[str]
    time: Number | None = None
    trip: int | None = None
    number: int | None = None
    """Of the place, where the truck loads or tips."""
    keys: tuple[Hashable, ...] = ()
    """The place and the move whose own columns go in this row."""

    @property
    def instruction(self) -> str:
        return ". ".join(filter(None, self.sentences))


def _rows(problem: Haulage, day: TruckDay, ways: TruckWays) -> list[_Row]:
    """The turns of a way, and a place's own columns, are given only the first time."""
    data, clock, labels = data_of(problem), clock_of(problem), problem.network.labels
    rows, numbers, driven = [_Row(data.depot, 0, [], time=0)], dict[int, int](), set[Ends]()
    for step, (ends, call) in enumerate(legs_of(data, day)):
        trip, directions, after = step // 2 + 1, ways.directions(ends), ways.distance(ends)
        if len(directions) > 2 and ends in driven:
            rows[-1].sentences.append(f"Go to no. {numbers[call.node]} as before")
        elif len(directions) > 2 and not ways.are_described:
            passed = ways.names.of([one.node for one in directions[1:-1]])
            rows[-1].sentences.append(f"Go by {', '.join(passed[:_NAMES_IN_A_ROW])}")
            for at in range(_NAMES_IN_A_ROW, len(passed), _NAMES_IN_A_ROW):  # a workbook's cell has a limit
                rows.append(_Row(directions[at].node, 0, [f"Go on by {', '.join(passed[at : at + _NAMES_IN_A_ROW])}"]))
                rows[-1].after = sum(one.after for one in directions[at + 1 - _NAMES_IN_A_ROW : at + 1])
                after = sum(one.after for one in directions[at + 1 :])
        elif len(directions) > 1 and ways.are_described:
            rows[-1].sentences.append(directions[0].words)
            rows += [_Row(one.node, one.after, [one.words]) for one in directions[1:-1]]
            after = directions[-1].after
        driven.add(ends)
        wait = clock.wait_text(wait_of(call), call.begins)
        rows.append(row := _Row(call.node, after, [wait, _WORDS[call.purpose]], call.arrives))
        if call.purpose != "return":
            row.keys = (labels[call.node],) * (call.node not in numbers) + _move(problem, day.calls, step)
            row.trip, row.number = trip, numbers.setdefault(call.node, len(numbers) + 1)
    rows[-1].sentences.append("End")
    return rows


def _move(problem: Haulage, calls: list[Call], step: int) -> tuple[Hashable, ...]:
    """The ends of the move that is loaded at this step, if one is."""
    return () if step % 2 else (tuple(problem.network.labels.of([calls[step].node, calls[step + 1].node])),)


def _own_columns(problem: Haulage, row: _Row) -> Iterator[tuple[str, str]]:
    for header, texts in annotations_of(problem).columns.items():
        yield header, "; ".join(texts[key] for key in row.keys if key in texts)


def driver_pages(problem: Haulage, days: list[TruckDay]) -> Iterator[DriverPage]:
    data, clock = data_of(problem), clock_of(problem)
    ways, drawing = TruckWays(data, days), NetworkDrawing(problem.network, data.depot)
    for truck, day in enumerate(days, 1):
        if not day.calls:
            continue
        rows, title = _rows(problem, day, ways), f"Truck {truck}"
        labels, legs = problem.network.labels.of([row.node for row in rows]), [row.after for row in rows]
        is_shown = [row.time is not None or not is_position(label) for row, label in zip(rows, labels, strict=True)]
        own = [dict(_own_columns(problem, row)) for row in rows]
        columns: list[tuple[str, list[object]]] = [
            ("no.", [row.number for row in rows]),
            ("place", [ways.names(label) if shown else None for label, shown in zip(labels, is_shown, strict=True)]),
            ("trip", [row.trip for row in rows]),
            ("time", [None if row.time is None else clock.at(row.time) for row in rows]),
            ("after", [None, *column_of(legs, ways.unit, max(legs))[1:]]),
            ("instruction", [row.instruction for row in rows]),
            *((header, list[object](cells[header] for cells in own)) for header in own[0]),
        ]
        facts = [(name.capitalize(), figure) for name, figure in truck_figures(problem, day, ways).items()]
        yield DriverPage(
            title, facts, Table.of_columns(title, columns), partial(_maps, problem, day, ways, drawing, rows)
        )


def _maps(problem: Haulage, day: TruckDay, ways: TruckWays, drawing: NetworkDrawing, rows: list[_Row]) -> list[Picture]:
    data, number_of = data_of(problem), {row.node: row.number for row in rows if row.number}
    legs = [ways.nodes[ends] for ends in dict.fromkeys(ends for ends, _ in legs_of(data, day))]
    walk, numbers = np.concatenate(legs), {}
    for step in (np.cumsum(list(map(len, legs))) - 1).tolist():
        if (number := number_of.pop(int(walk[step]), None)) is not None:
            numbers[step] = number
    return drawing.close_ups(walk, numbers, {"Depot": [data.depot]}, traffic=ways.traffic([day]))


def courses(problem: Haulage, days: list[TruckDay]) -> Iterator[GuidedRoute]:
    data, network, clock = data_of(problem), problem.network, clock_of(problem)
    ways, points = TruckWays(data, days), network.coordinates
    assert points is not None
    for truck, day in enumerate(days, 1):
        if not day.calls:
            continue
        waypoints, seen = [], set()
        for row in _rows(problem, day, ways):
            if row.time is not None:
                label, own = network.labels[row.node], (f"{a}: {b}" for a, b in _own_columns(problem, row) if b)
                name = " ".join(map(str, [row.number] * bool(row.number) + [label] * (not is_position(label))))
                text = ". ".join(filter(None, [clock.at(row.time).text, *row.sentences[:2], *own]))
                waypoints.append(Waypoint(points[row.node], name, text, bool(row.number) and row.node not in seen))
                seen |= {row.node} if row.number else set()
        walk = np.concatenate([[data.depot], *(ways.nodes[ends][1:] for ends, _ in legs_of(data, day))])
        yield GuidedRoute(f"Truck {truck}", None if is_table(network) else points[walk], waypoints)
