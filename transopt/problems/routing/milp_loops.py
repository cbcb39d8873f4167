"""Keep the pooled model's drives connected to the depot where the network has loops.

Each visited node picks the road by which it is first reached. Those roads must form a tree, which
only needs a flow between the junctions of each loop area: bridges and plain stretches need none.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from transopt.core.numeric import Number
from transopt.problems.routing.milp_layout import Arc, Layout, LoopArea

# A flow for each junction gives a much better bound, but grows with the square of the area.
_MOST_SEPARATE_FLOWS = 25_000


class LoopConnectivity:
    def __init__(self, layout: Layout) -> None:
        self.areas = layout.areas

    def flow_size(self) -> int:
        return sum(6 * len(_commodities(area)) * len(area.stretches) for area in self.areas)

    def build(self, block: Any, drives: dict[Arc, Any], visits: dict[int, Any]) -> None:
        arcs = [
            (a, b) for area in self.areas for b, others in area.neighbours.items() if b != area.entry for a in others
        ]
        block.first = pyo.Var(arcs, domain=pyo.Binary)
        flows = [
            (commodity[0], *last)
            for area in self.areas
            for commodity in _commodities(area)
            for _, last in area.stretches
        ]
        block.flow = pyo.Var(flows, domain=pyo.NonNegativeReals)
        block.connected = pyo.ConstraintList()
        for area in self.areas:
            _add_first_arrivals(block, area, drives, visits)
            for commodity in _commodities(area):
                _add_flow(block, area, commodity, visits)

    def encode(self, block: Any, driven: list[Arc]) -> Iterator[tuple[Any, Number]]:
        """`driven` is in order of first use."""
        came_from = {b: a for a, b in reversed(driven)}
        for area in self.areas:
            for node in area.neighbours.keys() & came_from.keys() - {area.entry}:
                yield block.first[came_from[node], node], 1
            begins = {last: begin for begin, last in area.stretches}
            for commodity in _commodities(area):
                carried: Counter[Arc] = Counter()
                for node in came_from.keys() & commodity:
                    while node != area.entry:
                        carried[came_from[node], node] += 1
                        node = begins[came_from[node], node]
                yield from ((block.flow[commodity[0], *last], amount) for last, amount in carried.items())


def _commodities(area: LoopArea) -> list[list[int]]:
    """Groups of junctions that share one flow."""
    if len(area.junctions) * len(area.stretches) > _MOST_SEPARATE_FLOWS:
        return [area.junctions]
    return [[junction] for junction in area.junctions]


def _add_first_arrivals(block: Any, area: LoopArea, drives: dict[Arc, Any], visits: dict[int, Any]) -> None:
    first = block.first
    for node, others in area.neighbours.items():
        visited = visits.get(node, 1)
        if node == area.entry:
            if node in visits:
                for other in others:
                    block.connected.add(first[node, other] <= visited)
            continue
        block.connected.add(pyo.quicksum(first[other, node] for other in others) == visited)
        for other in others:
            block.connected.add(first[other, node] <= drives[other, node])
            if other != area.entry and (node < other or node in visits):
                block.connected.add(first[other, node] + first[node, other] <= visited)


def _add_flow(block: Any, area: LoopArea, commodity: list[int], visits: dict[int, Any]) -> None:
    net_inflow = defaultdict(list)
    for begin, last in area.stretches:
        flow = block.flow[commodity[0], *last]
        block.connected.add(flow <= len(commodity) * block.first[last])
        net_inflow[last[1]].append(flow)
        net_inflow[begin].append(-flow)
    sinks = set(commodity)
    for junction in area.junctions:
        demand = visits.get(junction, 1) if junction in sinks else 0
        block.connected.add(pyo.quicksum(net_inflow[junction]) == demand)
