"""A routing problem, as a planner states it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from transopt.contract.family import Problem
from transopt.core.errors import InputError
from transopt.core.numeric import Array, Number, amount, choice, flag
from transopt.graph.network import Network, as_network
from transopt.present.annotations import annotations_of
from transopt.present.clock import TimeScale
from transopt.problems.routing.statement import options
from transopt.problems.routing.statement.data import RoutingData, with_forest_of
from transopt.problems.routing.statement.traits import refuse_clashes
from transopt.problems.routing.statement.work import refill_mask, work_fields


class Routing(Problem):
    """At most `vehicles` leave `depot`, and between them visit every stop and drive every required road.

    Args:
        network: A `Network`, a list of `(u, v, length)` or a networkx graph. Directions are followed.
        depot: A node, or a list of nodes. A tuple is one node's label. Depots are not stops.
        vehicles: The size of the fleet, each vehicle starting from whichever depot is best. Or a list with so
            many for each depot, which numbers the vehicles in that order.
        objective: `"total"` for the sum of the routes' lengths, or `"longest"`.
        stops: The nodes that must be visited. Every node is one if none of `stops`, `roads`, `demand`,
            `road_demand`, `pickup` and `prizes` is given.
        roads: The roads that must be driven, in either allowed direction: `"all"`, a list of `(u, v)`, which
            names every road between the two, or a True or False for each road of the network.
        returns: Whether each vehicle must end at its own depot. By default a route may end anywhere.
        ends: The nodes at which a route may end.
        climb_cost: Added to a route's length for each unit of height gained. The network must have heights.
        vehicle_cost: Added to the total for each vehicle used.
        weights: A number above 0 for each vehicle, which multiplies its route's length in the objective.
        max_route_length: No route may be longer, before any weight.
        service: Added to a route's length each time it serves a stop: a number, or a mapping by stop.
        demand: A mapping from nodes to what must be delivered there. They become stops.
        road_demand: What must be delivered along roads, which become required: a mapping from `(u, v)`, or a
            list with a number for each road of the network, 0 for none. One drive delivers all of it.
        capacity: What a vehicle carries: a number, or one for each vehicle. Passing a place does not serve it.
        reloads: Whether a vehicle may go back to its own depot to load again.
        split: Whether a node's demand may be shared between trips and vehicles.
        revisit: If False, no route passes a stop without serving it, nor a depot but to start, load or end.
        prizes: A mapping from nodes to what serving them is worth. They become optional stops, even if they are
            among `stops` too. The total includes each prize that is not collected.
        windows: A mapping from stops and depots to `(opens, closes)`, either of which may be `None`. Service begins
            in the window, and a vehicle may wait. A depot's vehicles leave no sooner, and finish no later. Time is
            the length so far, with service, plus waiting. Waiting is in no length, limit or objective.
        pickup: A mapping from nodes to what is taken on there, after any delivery. They become stops. It stays on
            board until the route ends, reloads or refills.
        refills: Nodes at which any vehicle may unload and load again.
        length: The attribute that holds the lengths in a networkx graph.

    Each but `length` is also an attribute. `vehicles` is then the whole fleet, `demand` and `pickup` leave out the
    zeros, `stops` leaves out the optional ones, and `road_demand` is the list.

    Attributes:
        fleets: How many vehicles are at each of `depots`, or `None` if each may start from any.

    Raises:
        InputError: For a value that is wrong, options that contradict each other, or a piece of the network
            without a depot.
    """

    network: Network
    vehicles: int
    fleets: tuple[int, ...] | None
    objective: str
    returns: bool
    climb_cost: Number
    vehicle_cost: Number
    weights: tuple[Number, ...] | None
    max_route_length: Number | None
    capacity: Number | tuple[Number, ...] | None
    reloads: bool
    split: bool
    revisit: bool
    _data: RoutingData

    def __init__(
        self,
        network: Any,
        depot: Hashable | list[Any],
        vehicles: int | Sequence[int],
        *,
        objective: str = "total",
        stops: Iterable[Hashable] | None = None,
        roads: Iterable[Any] | str | None = None,
        returns: bool = False,
        ends: Iterable[Hashable] | None = None,
        climb_cost: Number = 0,
        vehicle_cost: Number = 0,
        weights: Iterable[Number] | None = None,
        max_route_length: Number | None = None,
        service: Number | Mapping[Any, Number] = 0,
        demand: Mapping[Any, Number] | None = None,
        road_demand: Mapping[Any, Number] | Iterable[Number] | None = None,
        capacity: Number | Iterable[Number] | None = None,
        reloads: bool = False,
        split: bool = False,
        revisit: bool = True,
        prizes: Mapping[Any, Number] | None = None,
        windows: Mapping[Any, Sequence[Number | None]] | None = None,
        pickup: Mapping[Any, Number] | None = None,
        refills: Iterable[Hashable] | None = None,
        length: str = "length",
    ) -> None:
        named_depots = options.depot_labels(depot)
        vehicles, fleets = options.fleet(vehicles, len(named_depots))
        settings: dict[str, Any] = {
            "vehicles": vehicles,
            "fleets": fleets,
            "objective": choice(objective, "The objective", ("total", "longest")),
            "returns": flag(returns, "returns"),
            "vehicle_cost": amount(vehicle_cost, "The cost per vehicle"),
            "weights": None if weights is None else options.for_each_vehicle(weights, "weights", vehicles),
            "max_route_length": (
                None if max_route_length is None else amount(max_route_length, "The limit on route length")
            ),
            "capacity": options.capacity_of(capacity, vehicles),
            "reloads": flag(reloads, "reloads"),
            "split": flag(split, "split"),
            "revisit": flag(revisit, "revisit"),
        }
        self._set(**settings, climb_cost=amount(climb_cost, "The cost of climbing"))
        if self.objective == "longest" and self.vehicle_cost:
            raise InputError('A cost per vehicle is not supported with objective="longest". Leave one out.')
        if capacity is not None and demand is None and road_demand is None and pickup is None:
            raise InputError("There is a capacity, but nothing to carry. Give demand, road_demand or pickup too.")
        if capacity is None and (reloads or split):
            raise InputError(f"{'reloads' if reloads else 'split'} needs a capacity. Give one, or leave it out.")

        network = as_network(network, length, lone_node=named_depots[0], two_way_for=None)
        depots = options.depot_nodes(network, named_depots)
        forward, backward, is_one_way = options.road_costs(network, self.climb_cost)
        by_node = {"demand": demand, "pickup": pickup, "prizes": prizes, "service": service, "windows": windows}
        work = work_fields(network, depots, stops=stops, roads=roads, road_demand=road_demand, **by_node)
        settings["refills"] = None if refills is None else refill_mask(network, refills, work["is_stop"])
        if capacity is None and settings["refills"] is not None:
            raise InputError("refills needs a capacity. Give one, or leave it out.")
        if work["demand"] is None and work["road_demand"] is None and work["pickup"] is None:
            settings |= {"capacity": None, "reloads": False, "split": False, "refills": None}
        data = RoutingData(
            network=network,
            depots=depots,
            is_end=options.end_mask(network, ends, self.returns),
            forward=forward,
            backward=backward,
            is_one_way=is_one_way,
            **work,
            **settings,
        )
        refuse_clashes(data)
        self._set(network=network, _data=data)
        data.forest  # noqa: B018  # finding it refuses a piece without a depot

    @property
    def depots(self) -> list[Hashable]:
        """The depots, as a list even if there is one."""
        return self.network.labels.of(self._data.depots)

    @property
    def depot(self) -> Any:
        """The depot, or a list if there are several."""
        depots = self.depots
        return depots[0] if len(depots) == 1 else depots

    @property
    def stops(self) -> list[Hashable]:
        """The nodes that must be visited, without the depots."""
        return self.network.labels.of(np.flatnonzero(self._data.must_visit))

    @property
    def ends(self) -> list[Hashable] | None:
        """The nodes at which a route may end, if they were chosen."""
        is_end = self._data.is_end
        return None if is_end is None else self.network.labels.of(np.flatnonzero(is_end))

    @property
    def roads(self) -> list[tuple[Hashable, Hashable]]:
        """The two ends of each road that must be driven."""
        network, is_required = self.network, self._data.is_required
        if is_required is None:
            return []
        return list(zip(*(network.labels.of(ends[is_required]) for ends in (network.u, network.v)), strict=True))

    @property
    def demand(self) -> dict[Hashable, Number] | None:
        """What must be delivered at each node that needs something."""
        return None if self._data.demand is None else self._by_label(self._data.demand)

    @property
    def road_demand(self) -> list[Number] | None:
        """What must be delivered along each road of the network."""
        return None if self._data.road_demand is None else list(self._data.road_demand.tolist())

    @property
    def service(self) -> Number | dict[Hashable, Number]:
        """What serving a stop adds to a route: one number, or by stop where they differ."""
        service = self._data.service
        if service is None:
            return 0
        at_stops = service[self._data.is_stop]
        return at_stops[0].item() if (at_stops == at_stops[0]).all() else self._by_label(service)

    @property
    def prizes(self) -> dict[Hashable, Number] | None:
        """What each optional stop is worth."""
        return None if self._data.prizes is None else self._by_label(self._data.prizes, self._data.is_optional)

    @property
    def windows(self) -> dict[Hashable, tuple[Number, Number]] | None:
        """When each place with a window opens and closes. One that never closes has `math.inf`."""
        data = self._data
        if data.windows is None:
            return None
        nodes = np.flatnonzero((data.windows != (0, np.inf)).any(axis=1))
        return dict(zip(self.network.labels.of(nodes), map(data.window_at, nodes.tolist()), strict=True))

    @property
    def pickup(self) -> dict[Hashable, Number] | None:
        """What is taken on at each node that has something."""
        return None if self._data.pickup is None else self._by_label(self._data.pickup)

    @property
    def refills(self) -> list[Hashable] | None:
        """The nodes at which any vehicle may load again."""
        return None if self._data.refills is None else self.network.labels.of(np.flatnonzero(self._data.refills))

    def _by_label(self, amounts: Array, is_listed: Array | None = None) -> dict[Hashable, Number]:
        nodes = np.flatnonzero(amounts if is_listed is None else is_listed)
        return dict(zip(self.network.labels.of(nodes), amounts[nodes].tolist(), strict=True))

    def __repr__(self) -> str:
        vehicles = self.vehicles if self.fleets is None else list(self.fleets)
        return f"Routing({self.network!r}, depot={self.depot!r}, vehicles={vehicles})"


OpenRouting = Routing


def data_of(problem: Routing) -> RoutingData:
    data = problem._data
    if data.windows is not None and (start := annotations_of(problem).start) != data.clock.start:
        vars(problem)["_data"] = with_forest_of(data, clock=TimeScale(start))  # it is annotated after it is made
    return problem._data


def with_data(problem: Routing, data: RoutingData) -> Routing:
    """A copy for a model to work on, with other costs on the same roads."""
    copy = Routing.__new__(Routing)
    vars(copy).update(vars(problem), network=data.network, _data=data)
    return copy
