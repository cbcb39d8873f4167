"""A routing plan, and its routes as arrays of node numbers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transopt.core.errors import InputError
from transopt.core.immutable import Immutable
from transopt.core.lists import ordered
from transopt.core.numeric import Array, Number, amount, count
from transopt.graph.labels import plain
from transopt.graph.network import MAX_ROADS, Network


class _Call(NamedTuple):
    place: Any
    step: int
    amount: Number = 0
    on_road: bool = False


class Served(_Call):
    """One thing that a route serves, as listed in `RoutingPlan.served`. As a tuple it has the first four of these.

    Attributes:
        place: The node, or the `(u, v)` of a road.
        step: When it is served: on reaching the route's node with this position, from 0.
        amount: What is delivered.
        on_road: Whether the place is the road that leads to that node.
        time: When service, or the drive along the road, begins, if the vehicle waits only where it must. `solve` and
            `load` fill it in. The checker works it out for itself, so a plan of your own needs none.

    Raises:
        TypeError: Without a place and a step.
    """

    time: Number | None = None

    def __new__(
        cls, place: Any, step: int, amount: Number = 0, on_road: bool = False, time: Number | None = None
    ) -> Served:
        served = super().__new__(cls, place, step, amount, on_road)
        served.time = time
        return served

    def _replace(self, **changes: Any) -> Served:
        fields: dict[str, Any] = {**self._asdict(), "time": self.time, **changes}
        return Served(**fields)

    def __repr__(self) -> str:
        return super().__repr__() if self.time is None else f"{super().__repr__()[:-1]}, time={self.time!r})"


StepServed = tuple[int, Number, bool]
"""A `Served` without its place."""


class RoutingPlan(Immutable):
    """Each vehicle's route.

    Args:
        routes: `routes[i]` lists every node that route `i` passes, from its depot on.
        vehicles: The vehicle of each route, counted from 0 as in `weights`. By default they come in order.
        roads: `roads[i][j]` is the road from `routes[i][j]` to the next node, as its place from 0 among the
            network's roads. It tells parallel roads apart. `None`, for one leg or for all, means the cheapest.
        served: `served[i]` lists what route `i` serves, each as a `Served` or a plain tuple like it. A place
            without a load, service or window may be left out. If it is `None`, the checker has each place served by
            the first vehicle that passes it in time and with enough on board. If that breaks a rule, it looks for
            a choice that does not.

    Each is also an attribute.

    Raises:
        InputError: For lists that do not fit one another. `transopt.check` judges the routes themselves.
    """

    vehicles: tuple[int, ...]
    _arrays: tuple[Network, Array, Array] | None
    """A network, all routes' node numbers in a row, and where each route starts and the last ends."""
    _roads: Array | None
    _find_served: Callable[[RoutingPlan], list[list[Served]]] | None = None

    def __init__(
        self,
        routes: Iterable[Iterable[Hashable]],
        vehicles: Iterable[int] | None = None,
        *,
        roads: Iterable[Iterable[int | None]] | None = None,
        served: Iterable[Iterable[Any]] | None = None,
    ) -> None:
        walks = [
            list(map(plain, ordered(route, "A route", "nodes, within a list of routes")))
            for route in ordered(routes, "The plan", "routes, each a list of nodes")
        ]
        drivers = range(len(walks)) if vehicles is None else ordered(vehicles, "vehicles", "numbers")
        self._set(routes=walks, vehicles=tuple(count(one, "A vehicle's number") for one in drivers))
        self._set(roads=None if roads is None else _road_lists(roads), _arrays=None, _roads=None)
        if len(self.vehicles) != len(walks):
            raise InputError(f"The plan has {len(walks)} routes and {len(drivers)} vehicles. Give one for each.")
        if roads is not None and list(map(len, self.roads or ())) != [len(walk[1:]) for walk in walks]:
            raise InputError(
                "The plan's roads do not fit its routes. Give a list for each route, with one for each leg."
            )
        if served is not None:
            self._set(served=_served_lists(served))
            if len(self.served or ()) != len(walks):
                raise InputError(f"served does not fit the plan. Give a list for each of its {len(walks)} routes.")

    @cached_property
    def routes(self) -> list[list[Hashable]]:
        assert self._arrays is not None
        network, nodes, starts = self._arrays
        labels = network.labels.of(nodes)
        return [labels[start:end] for start, end in pairwise(starts.tolist())]

    @cached_property
    def roads(self) -> list[list[int | None]] | None:
        if self._arrays is None or self._roads is None:
            return None
        roads = [None if road < 0 else road for road in self._roads.tolist()]
        return [roads[start + 1 : end] for start, end in pairwise(self._arrays[2].tolist())]

    @cached_property
    def served(self) -> list[list[Served]] | None:
        return None if self._find_served is None else self._find_served(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RoutingPlan):
            return False
        details = ((self.roads, other.roads), (stated_served(self), stated_served(other)))
        agree = all(own == others for own, others in details if own is not None and others is not None)
        return agree and (self.routes, self.vehicles) == (other.routes, other.vehicles)

    def __repr__(self) -> str:
        if self._arrays is not None and len(self._arrays[1]) > 200:
            return f"<RoutingPlan of {len(self.vehicles):,} routes through {len(self._arrays[1]):,} nodes>"
        details = {"roads": self.roads, "served": stated_served(self)}
        stated = "".join(f", {name}={value!r}" for name, value in details.items() if value is not None)
        return f"RoutingPlan({self.routes!r}, vehicles={self.vehicles!r}{stated})"


def plan_of_nodes(
    network: Network,
    nodes: Array,
    starts: Array,
    vehicles: Iterable[int] = (),
    roads: Array | None = None,
    served: list[list[StepServed]] | None = None,
) -> RoutingPlan:
    """All routes' node numbers in a row, with where each route starts and the last ends.

    `roads[i]` is the road that leads to `nodes[i]`, or -1 at a route's start and for the cheapest road.
    `served` has a list for each route, whose steps count from that route's start.
    """
    plan = RoutingPlan.__new__(RoutingPlan)
    drivers = tuple(vehicles) or tuple(range(len(starts) - 1))
    vars(plan).update(vehicles=drivers, _arrays=(network, nodes, starts), _roads=roads)
    if served is not None:
        vars(plan)["served"] = with_places(network, nodes, starts, served)
    return plan


def with_places(network: Network, nodes: Array, starts: Array, served: list[list[StepServed]]) -> list[list[Served]]:
    def place(at: int, on_road: bool) -> Any:
        return tuple(network.labels.of(nodes[at - 1 : at + 1])) if on_road else network.labels[nodes[at]]

    return [
        [Served(place(start + step, on_road), int(step), plain(size), bool(on_road)) for step, size, on_road in steps]
        for start, steps in zip(starts[:-1].tolist(), served, strict=True)
    ]


def find_served_with(plan: RoutingPlan, find: Callable[[RoutingPlan], list[list[Served]]]) -> None:
    """Have `plan.served` worked out when it is first asked for."""
    vars(plan)["_find_served"] = find


def plan_of_walks(
    network: Network,
    walks: list[Any],
    vehicles: Iterable[int] = (),
    roads: list[Any] | None = None,
    served: list[list[StepServed]] | None = None,
) -> RoutingPlan:
    """`roads` is shaped like `walks`, with -1 first in each."""
    starts = np.cumsum([0, *map(len, walks)])
    return plan_of_nodes(
        network, _in_a_row(walks), starts, vehicles, None if roads is None else _in_a_row(roads), served
    )


def unread_arrays(plan: RoutingPlan) -> tuple[Network, Array, Array] | None:
    """Once `routes` has been read it may have been edited, so from then on it is the truth."""
    return None if "routes" in vars(plan) else plan._arrays


def nodes_of(plan: RoutingPlan, network: Network) -> tuple[Array, Array]:
    """The routes as node numbers, with -1 for a label that the network lacks, and their starts."""
    if (arrays := unread_arrays(plan)) is not None and arrays[0].labels is network.labels:
        return arrays[1:]
    nodes = network.labels.numbers([label for route in plan.routes for label in route])
    return nodes, np.cumsum([0, *map(len, plan.routes)])


def stated_roads(plan: RoutingPlan) -> Array | None:
    """The road that the plan names for each item of `nodes_of`, or -1."""
    if unread_arrays(plan) is not None and "roads" not in vars(plan):
        return plan._roads
    if plan.roads is None:
        return None
    stated = [np.full(len(route), -1) for route in plan.routes]
    for row, roads in zip(stated, _road_lists(plan.roads), strict=False):  # an edit may have left them unequal
        row[1 : len(roads) + 1] = [-1 if road is None else road for road in roads[: len(row[1:])]]
    return _in_a_row(stated)


def stated_served(plan: RoutingPlan) -> list[list[Served]] | None:
    served = vars(plan).get("served")
    return None if served is None else _served_lists(served)


def driven_walks(plan: RoutingPlan, network: Network) -> list[tuple[int, Array]]:
    """Each vehicle that leaves the depot, with its route as node numbers."""
    nodes, starts = nodes_of(plan, network)
    spans = zip(plan.vehicles, pairwise(starts), strict=True)
    return [(vehicle, nodes[start:end]) for vehicle, (start, end) in spans if end - start > 1]


def _in_a_row(lists: list[Any]) -> Array:
    return np.concatenate([*lists, np.empty(0, np.int32)]).astype(np.int32)


def _road_lists(roads: Any) -> list[list[int | None]]:
    lists = [ordered(one, "A route's roads", "numbers") for one in ordered(roads, "roads", "lists of numbers")]
    numbers = [[None if road is None else count(road, "A road's number") for road in one] for one in lists]
    if (largest := max((road or 0 for one in numbers for road in one), default=0)) > MAX_ROADS:
        raise InputError(f"A road's number is {largest}, and no network has so many. Count the roads from 0.")
    return numbers


def _served_lists(served: Any) -> list[list[Served]]:
    routes = ordered(served, "served", "lists, one for each route")
    return [list(map(_as_served, ordered(route, "What a route serves", "(place, step, amount)"))) for route in routes]


def _as_served(entry: Any) -> Served:
    if not isinstance(entry, tuple | list) or not 2 <= len(entry) <= len(Served._fields):
        raise InputError(f"served holds {entry!r}. Give (place, step, amount), and True after those for a road.")
    place, step, size, on_road = Served(*entry)
    if on_road and not (isinstance(place, tuple | list) and len(place) == 2):
        raise InputError(f"served has {place!r} for a road. Give its two ends, (u, v).")
    step, size = count(step, f"The step that serves {place!r}"), amount(size, f"The amount for {place!r}")
    return Served(tuple(place) if on_road else plain(place), step, size, bool(on_road), getattr(entry, "time", None))
