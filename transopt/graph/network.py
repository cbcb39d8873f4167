"""A road network, held as arrays."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping
from math import inf
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from transopt.core.errors import InputError
from transopt.core.immutable import Immutable
from transopt.core.lists import flat
from transopt.core.numeric import LARGEST, Array, amount
from transopt.geo.metric import SiteMetric
from transopt.graph.arcs import pair_arcs
from transopt.graph.labels import Labels, number_ends
from transopt.graph.networkx_graphs import graph_roads, node_heights, node_positions
from transopt.graph.tables import point_roads, table_roads

MAX_ROADS = 50_000_000
MAX_INTEGER_TOTAL = 2**60  # keeps every sum that the algorithms form inside 64 bits


class Network(Immutable):
    """Roads between labelled nodes. Make one with `transopt.read_network`, or with a `from_` method below.

    It cannot be changed, and any number of problems can share it. Nodes and roads are numbered from 0.

    Attributes:
        labels: Each node's name. `labels[n]` is that of node `n`, and `list(labels)` gives all.
        u: The number of each road's first node.
        v: The number of each road's second node.
        length: Each road's cost from `u` to `v`. Integers if every cost was given as one, else floats.
        back: Each road's cost from `v` to `u`. `None` if every road is two-way and as long both ways.
        is_one_way: Which roads have no way back. Their `back` is a meaningless 0. `None` whenever `back` is.
        coordinates: A row of x, y and perhaps z for each node, in the input's own system, or `None`.
        crs: That coordinate system, if it is known.
        heights: Each node's height, if known: in the unit of the lengths if both units are known, else as given.
        unit: The unit of the lengths, such as `"m"`, if it is known.
        speeds: If it was read with a `speed`, so that its lengths are minutes: for each road, the distance driven in
            a minute from `u` to `v`, and back. Else `None`.
        distance_unit: The unit of those distances, if it is known.
        names: Each road's name, or `""`. `None` if no road has one.
        notes: What the reader chose, such as the sheet and the columns.
        is_table: Whether it was made from a table of distances or from points, so that its roads are on no map.

    Raises:
        InputError: For a cost that is negative or no number.
    """

    labels: Labels
    u: Array
    v: Array
    length: Array
    back: Array | None
    is_one_way: Array | None
    coordinates: Array | None
    crs: str | None
    heights: Array | None
    unit: str | None
    names: Array | None
    notes: tuple[str, ...]
    is_table: bool = False
    speeds: Array | None = None
    distance_unit: str | None = None

    def __init__(
        self,
        labels: Labels,
        u: Array,
        v: Array,
        length: Any,
        *,
        back: Any = None,
        coordinates: Array | None = None,
        crs: str | None = None,
        heights: Array | None = None,
        unit: str | None = None,
        names: Iterable[str] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        u, v = np.ascontiguousarray(u, np.int32), np.ascontiguousarray(v, np.int32)
        if heights is None and coordinates is not None and coordinates.shape[1] == 3:
            heights = coordinates[:, 2].copy()
        named = np.array([] if names is None else list(names), object)
        self._set(labels=labels, u=u, v=v, coordinates=coordinates, crs=crs, heights=heights, unit=unit)
        self._set(names=named if any(named) else None, notes=tuple(notes), back=None, is_one_way=None)
        self._set(length=amounts(length, lambda road: f"The length of {self.road_name(road)}"))
        if back is not None:
            self._set_ways_back(back)

    def _set_ways_back(self, given: Any) -> None:
        if isinstance(given, np.ndarray) and given.dtype.kind in "iuf":
            is_one_way = given == inf
            given = np.where(is_one_way, 0, given)
            if is_one_way.any() and (np.abs(given) < 2**53).all() and (given == given.round()).all():
                given = given.astype(np.int64)  # it was only the infinities that made them floats
        else:
            is_one_way = np.array([isinstance(cost, Real) and cost == inf for cost in given], np.bool_)
            given = [0 if one_way else cost for cost, one_way in zip(given, is_one_way.tolist(), strict=True)]
        back = amounts(given, lambda road: f"The way back along {self.road_name(road)}")
        kind = np.result_type(self.length, back)
        self._set(length=self.length.astype(kind))
        if is_one_way.any() or (back != self.length).any():
            self._set(back=back.astype(kind), is_one_way=is_one_way)

    @classmethod
    def from_arrays(cls, u: Any, v: Any, length: Any, back: Any = None) -> Network:
        """Make a network from lists or arrays with an item for each road. Integer arrays are the fastest input.

        Args:
            u: The label of each road's first node.
            v: The label of each road's second node.
            length: The cost from `u` to `v`, and also the other way unless `back` is given.
            back: The cost from `v` to `u`, or `math.inf` for a one-way road.

        Returns:
            The network, with its roads in the order given.

        Raises:
            InputError: For lists of unequal size, a missing label, or a cost that is negative or no number.
        """
        given = {"u": u, "v": v, "length": length} | ({} if back is None else {"back": back})
        lists = {name: flat(values, name, "items, one for every road") for name, values in given.items()}
        sizes = [len(values) for values in lists.values()]
        if len(set(sizes)) > 1:
            names, counts = (" and ".join(", ".join(map(str, part)).rsplit(", ", 1)) for part in (lists, sizes))
            raise InputError(f"{names} have {counts} items. Give one of each for every road.")
        if sizes[0] > MAX_ROADS:
            raise InputError(f"{sizes[0]:,} roads are past the limit of {MAX_ROADS:,}. Split the network.")
        if sizes[0] == 0:
            return cls(Labels(()), np.empty(0), np.empty(0), ())
        return cls(*number_ends(lists["u"], lists["v"]), lists["length"], back=lists.get("back"))

    @classmethod
    def from_matrix(cls, table: Any, labels: Iterable[Any] | None = None) -> Network:
        """Make a network from a table of distances, with a road between each two places.

        Args:
            table: Nested lists, an array or a DataFrame. `table[a][b]` is the cost from `a` to `b`, or `math.inf`
                for no road. It need not be symmetric, and its diagonal is not read.
            labels: A name for each place. By default they are a DataFrame's own, or 0, 1, 2...

        Returns:
            The network. To call at each stop only once, give `Routing` also `revisit=False`.

        Raises:
            InputError: For a table that is not square or has over 10,000 rows, labels that repeat, or a cost that
                is negative or no number.
        """
        names, u, v, length, back = table_roads(table, labels)
        return changed(cls(names, u, v, length, back=back), is_table=True)

    @classmethod
    def from_points(cls, points: Any, labels: Iterable[Any] | None = None) -> Network:
        """Make a network with a straight road between each two points.

        Args:
            points: A row of x, y and perhaps z for each place, all in one unit of length, so not in degrees. Or a
                mapping from labels to such rows.
            labels: A name for each place. By default they are the mapping's keys, a DataFrame's index, or 0, 1, 2...

        Returns:
            The network, with its coordinates. The lengths are not rounded.

        Raises:
            InputError: For over 10,000 points, labels that repeat, or a coordinate that is no finite number.
        """
        names, u, v, length, coordinates = point_roads(points, labels)
        return changed(cls(names, u, v, length, coordinates=coordinates), is_table=True)

    @property
    def node_count(self) -> int:
        """How many nodes there are."""
        return len(self.labels)

    @property
    def road_count(self) -> int:
        """How many roads there are. A two-way road counts once."""
        return len(self.u)

    def nearest(self, x: float, y: float, z: float | None = None) -> tuple[Any, float]:
        """Find the node nearest to a point in the network's coordinates.

        Args:
            x: The easting or the longitude.
            y: The northing or the latitude.
            z: The height. Without it, or on a network without heights, the distance is in plan.

        Returns:
            The node's label and its distance, which is in metres for longitude and latitude.

        Raises:
            InputError: If the network has no coordinates, the point is off the map, or only `z` could tell the
                nearest nodes apart.
        """
        if self.coordinates is None:
            raise InputError("The network has no coordinates, so no node is nearest to a point. Name the node.")
        point = (x, y) if z is None else (x, y, z)
        if not all(isinstance(value, Real) and abs(value) <= LARGEST for value in point):
            raise InputError(f"The point {point!r} is not made of finite numbers. Give x, y and perhaps z.")
        metric = SiteMetric(self.crs, self.coordinates)
        places = self.coordinates[:, : len(point)]
        distances = metric.lengths(places, np.broadcast_to(np.array(point[: places.shape[1]], float), places.shape))
        if not np.isfinite(distances).all() or (metric.is_geographic and abs(x) > 360):
            raise InputError(f"The point {point!r} is off the map. Give it in the network's system, longitude first.")
        node = int(distances.argmin())
        heights = self.coordinates[(places == places[node]).all(axis=1), 2:]
        if heights.size and heights.min() < heights.max():
            raise InputError(
                f"{len(heights)} nodes lie above one another nearest to {point!r}, at heights from "
                f"{heights.min():g} to {heights.max():g}. Give the height too, as x,y,z."
            )
        return self.labels[node], float(distances[node])

    def road_name(self, road: int) -> str:
        """Describe a road by its two ends, for a message.

        Args:
            road: Its number, from 0.

        Returns:
            Text such as `the road 'Gate' - 'Mill'`.
        """
        return f"the road {self.labels[self.u[road]]!r} - {self.labels[self.v[road]]!r}"

    def __repr__(self) -> str:
        return f"<Network of {self.node_count:,} nodes and {self.road_count:,} roads>"


def changed(network: Network, **fields: Any) -> Network:
    """A copy with these fields replaced. Nothing is validated, so they must fit the others."""
    copy = Network.__new__(Network)
    copy._set(**network.__dict__ | fields)
    return copy


def with_roads(network: Network, roads: Array) -> Network:
    """The same nodes with only these roads, given by number or as a mask."""
    by_road = {name: getattr(network, name) for name in ("u", "v", "length", "back", "is_one_way", "names", "speeds")}
    kept = changed(network, **{name: values[roads] for name, values in by_road.items() if values is not None})
    return kept if _first_directed(kept) is not None else changed(kept, back=None, is_one_way=None)


def from_arcs(arcs: Network) -> Network:
    """Take each road of `arcs` to lead from `u` to `v` only, and make one road of an arc and its opposite."""
    first, opposite = pair_arcs(arcs.u, arcs.v, arcs.length)
    back = np.where(opposite < 0, 0, arcs.length[opposite])
    ways = np.zeros_like(arcs.length), np.zeros(arcs.road_count, np.bool_)
    ways[0][first], ways[1][first] = back, opposite < 0
    return with_roads(changed(arcs, back=ways[0], is_one_way=ways[1]), first)


def distances_driven(network: Network, roads: Array, heads: Array) -> Array | None:
    """Where lengths are minutes from a speed: how long each of `roads` is towards the node in `heads`, or 0 for -1."""
    if network.speeds is None:
        return None
    is_back = network.v[roads] != heads
    minutes = network.length[roads]
    if network.back is not None:
        minutes = np.where(is_back, network.back[roads], minutes)
    return np.where(roads < 0, 0, (minutes * network.speeds[roads, is_back.astype(np.intp)]).round(9))


def ways_back(network: Network) -> list[Any] | None:
    """The network's `back` as its constructor takes it, with `inf` for no way back."""
    if network.back is None or network.is_one_way is None:
        return None
    return list(np.where(network.is_one_way, inf, network.back.astype(object)))


def _first_directed(network: Network) -> int | None:
    if network.back is None or network.is_one_way is None:
        return None
    roads = np.flatnonzero(network.is_one_way | (network.back != network.length))
    return int(roads[0]) if len(roads) else None


def as_network(
    source: Any, length: str = "length", *, lone_node: Any = None, two_way_for: str | None = "This problem"
) -> Network:
    """A `Network` from anything that a problem accepts. With no roads at all, it holds `lone_node`.

    A network with directions is refused in the name of `two_way_for`. A problem that follows them passes `None`.
    """
    networkx = sys.modules.get("networkx")  # not loaded means that `source` is no graph
    if isinstance(source, Network):
        network = source
    elif networkx is not None and isinstance(source, networkx.Graph):
        network = _from_graph(source, length)
    elif isinstance(source, str | PathLike) or hasattr(source, "columns"):
        raise InputError("The network is a file name or a table. Read it with transopt.read_network first.")
    elif isinstance(source, Iterable) and not isinstance(source, Mapping):
        network = _from_triples(list(source))
    else:
        raise InputError(
            f"The network is a {type(source).__name__}. "
            "Give a networkx graph, a list of (u, v, length) or a transopt.Network."
        )
    if network.node_count == 0:
        return Network(number_ends([lone_node], [lone_node])[0], network.u, network.v, ())
    if two_way_for is not None and (road := _first_directed(network)) is not None:
        is_one_way = network.is_one_way is not None and network.is_one_way[road]
        raise InputError(
            f"{two_way_for} needs two-way roads that are as long both ways, but the network is directed: "
            f"{network.road_name(road)} {'is one-way' if is_one_way else 'has a cost for each direction'}. If the "
            "directions do not matter, leave out --one-way (one_way= or back= in Python), or pass "
            "graph.to_undirected()."
        )
    return network


def amounts(values: Any, name: Callable[[int], str]) -> Array:
    """A new int64 or float64 array of finite numbers that are at least 0. `name(i)` words an error."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        whole, numbers = values.dtype.kind != "f", values.astype(np.float64)
    else:
        if not set(map(type, values)) <= {int, float} or max(map(abs, values), default=0) > LARGEST:
            values = [amount(value, name(at)) for at, value in enumerate(values)]
        whole, numbers = set(map(type, values)) <= {int}, np.array(values, np.float64)
    if len(numbers) and not (numbers.min() >= 0 and numbers.max() <= LARGEST):
        first_bad = int(np.argmin((numbers >= 0) & (numbers <= LARGEST)))
        amount(values[first_bad], name(first_bad))
    if not whole:
        return numbers
    if numbers.sum() > MAX_INTEGER_TOTAL:
        largest = int(numbers.argmax())
        raise InputError(
            f"{name(largest)} is {values[largest]}, and whole numbers may add up to at most "
            f"{MAX_INTEGER_TOTAL:.2e}. Use a larger unit, or floats."
        )
    return np.array(values, np.int64)


def _from_triples(roads: list[Any]) -> Network:
    for number, road in enumerate(roads, 1):
        if not isinstance(road, tuple | list | np.ndarray) or len(road) != 3:
            raise InputError(f"Road number {number} is {road!r}. Give it as (u, v, length).")
    return Network.from_arrays(*([road[part] for road in roads] for part in range(3)))


def _from_graph(graph: Any, attribute: str) -> Network:
    network = Network(*graph_roads(graph, attribute), coordinates=node_positions(graph), heights=node_heights(graph))
    return from_arcs(network) if graph.is_directed() else network
