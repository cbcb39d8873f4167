"""Why no plan exists, where directions or separate pieces keep vehicles from a stop."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from transopt.core.errors import listing
from transopt.core.numeric import Array
from transopt.graph.ways import Nearest
from transopt.problems.routing.shared.arcs import arcs_of, fleet_at_depots, needed_nodes
from transopt.problems.routing.statement.data import RoutingData

TRAPPED = (
    "Each stop can be reached, but the vehicles cannot get from one to the next so as to serve them all. "
    "Add a vehicle, or a way back."
)
NO_SINGLE_VISITS = "No plan keeps the rules and passes each stop only once. Allow revisits, or add a vehicle or a road."


def why_unreachable(data: RoutingData) -> str:
    """Empty if no single stop, and no count of dead ends, shows it."""
    if data.is_one_way is None and len(data.depots) == 1:
        return ""
    data = replace(data, is_stop=data.must_visit)
    from scipy.sparse.csgraph import connected_components

    graph, needed = arcs_of(data).matrix(), needed_nodes(data)
    depots = data.depots[fleet_at_depots(data, data.vehicles) > 0]
    source = "the depot" if len(data.depots) == 1 else "any depot that has a vehicle"
    if len(lost := needed[~_reached(graph, depots)[needed]]):
        return f"No way leads from {source} to {_named(data, lost)}."
    _, part = connected_components(graph, connection="strong")
    if data.returns and len(lost := needed[~np.isin(part[needed], part[depots])]):
        return f"No vehicle that reaches {_named(data, lost)} can get back to its depot."
    if data.is_end is not None and len(lost := needed[~_reached(graph.T, np.flatnonzero(data.is_end))[needed]]):
        return f"No way leads from {_named(data, lost)} to any of the ends."
    tail, head = graph.tocoo().coords
    leads_on = (part[tail] != part[head]) & _reached(graph.T, needed)[head]
    last = needed[~np.isin(part[needed], part[tail[leads_on]])]
    last = np.sort(last[np.unique(part[last], return_index=True)[1]])
    if len(last) > data.vehicles:
        return (
            f"No way leads from one of {_named(data, last)} to another, so they need {len(last):,} vehicles, "
            f"and there {'is' if data.vehicles == 1 else 'are'} {data.vehicles:,}."
        )
    return ""


def _reached(graph: Any, sources: Array) -> Array:
    return np.asarray(np.isfinite(Nearest(graph, sources).cost))


def _named(data: RoutingData, nodes: Array) -> str:
    """A node that is no stop is needed for a road that it ends."""
    nodes = nodes[np.argsort(~data.is_stop[nodes], kind="stable")]
    if data.is_stop[nodes[0]] or data.is_required is None:
        return listing(data.network.labels.of(nodes[:8]), len(nodes))
    is_touched = np.isin(data.network.u, nodes) | np.isin(data.network.v, nodes)
    roads = np.flatnonzero(data.is_required & is_touched)
    return ", ".join(map(data.network.road_name, roads[:4])) + (
        f" and {len(roads) - 4:,} more" if len(roads) > 4 else ""
    )
