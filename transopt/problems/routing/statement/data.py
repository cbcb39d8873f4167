"""A routing problem as the methods, the checker and the models see it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from transopt.core.errors import InputError, listing
from transopt.core.numeric import EPSILON, ROUNDING, Array, Number, frozen, is_less, whole
from transopt.graph.connectivity import spanning_forest
from transopt.graph.network import Network
from transopt.graph.tree import Forest, Tree, as_tree, core_of
from transopt.present.clock import TimeScale

_LAST_DIGITS = 4 * EPSILON
"""By how much a decimal time may be off, relatively, just for being a float."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RoutingData:
    """Validated, and in node and road numbers. Each field that changes the question needs its `Trait`."""

    network: Network
    depots: Array
    """Distinct nodes. Each piece of the network has one."""
    vehicles: int
    """The whole fleet."""
    fleets: tuple[int, ...] | None = None
    """So many vehicles, perhaps 0, at each depot, numbered in that order. `None` if the depots share them."""
    is_stop: Array
    """Never a depot. It includes the optional stops."""
    returns: bool = False
    is_end: Array | None = None
    is_required: Array | None = None
    """By road. `None` if no road is."""
    forward: Array
    backward: Array
    """The cost of each road from `u` to `v` and back, climb included, in one type. Both are `network.length`
    itself unless some cost differs from it."""
    is_one_way: Array | None = None
    """Which roads have no way back, so that their `backward` means nothing. `None` if all have one."""
    objective: str = "total"
    vehicle_cost: Number = 0
    weights: tuple[Number, ...] | None = None
    max_route_length: Number | None = None
    service: Array | None = None
    """By node: added to a route's length each time it serves that stop. `None` if it is 0 everywhere."""
    demand: Array | None = None
    """By node, above 0 only at stops. `None` if it is 0 everywhere."""
    road_demand: Array | None = None
    """By road, above 0 only on required roads. `None` if it is 0 everywhere. One drive delivers all of it."""
    capacity: Number | tuple[Number, ...] | None = None
    """A tuple, by vehicle, only if they differ. `None` if there is no limit, or no demand."""
    reloads: bool = False
    """Whether a vehicle loads again whenever it passes its own depot. Only with a capacity."""
    split: bool = False
    """Whether a node's demand may come in several parts, of any size. Only with a capacity."""
    revisit: bool = True
    """If not, a stop is passed only to serve it, and a depot only to start, load or end. Then no road is required."""
    prizes: Array | None = None
    """By node, above 0 only at optional stops: added to the total unless it is served. Only for the total length."""
    is_optional: Array | None = None
    """The stops with a prize, which may be 0. It and `prizes` are `None` if there are none."""
    windows: Array | None = None
    """A row of floats for each node: when it opens and closes. It is 0 and `inf` but at some stops and depots."""
    pickup: Array | None = None
    """By node, above 0 only at stops: taken on after the delivery there. `None` if it is 0 everywhere."""
    refills: Array | None = None
    """A mask of nodes, none a stop, at which every vehicle that passes loads again. Only with a capacity."""
    clock: TimeScale = TimeScale()  # noqa: RUF009  # it is frozen
    """How messages write times. It changes no answer."""

    @property
    def depot(self) -> int:
        """The first depot."""
        return int(self.depots[0])

    @cached_property
    def visits_all(self) -> bool:
        return int(np.count_nonzero(self.is_stop)) == self.network.node_count - len(self.depots)

    @property
    def must_visit(self) -> Array:
        """The stops that are not optional."""
        return self.is_stop if self.is_optional is None else self.is_stop & ~self.is_optional

    @property
    def has_work(self) -> bool:
        return self.is_required is not None or bool(self.is_stop.any())

    @cached_property
    def job_count(self) -> int:
        """Stops and required roads."""
        return sum(int(np.count_nonzero(mask)) for mask in (self.is_stop, self.is_required) if mask is not None)

    @property
    def has_demand(self) -> bool:
        return self.demand is not None or self.road_demand is not None or self.pickup is not None

    @property
    def needs_serving(self) -> bool:
        """Whether passing a place is not the same as serving it."""
        return self.has_demand or self.service is not None or self.windows is not None

    @property
    def are_numbered(self) -> bool:
        """Whether vehicles differ, so that a route's vehicle must be the one at its depot."""
        return self.weights is not None or isinstance(self.capacity, tuple)

    def capacity_of(self, vehicle: int) -> Number:
        assert self.capacity is not None
        return whole(self.capacity[vehicle] if isinstance(self.capacity, tuple) else self.capacity)

    def window_at(self, node: int) -> tuple[Number, Number]:
        """With whole numbers as integers, so that they compare exactly."""
        times = (0.0, np.inf) if self.windows is None else self.windows[node].tolist()
        return whole(times[0]), whole(times[1])

    @cached_property
    def has_whole_lengths(self) -> bool:
        """Whether every road and service is a whole number, of whatever type, so that their sums need no tolerance."""
        parts = (self.forward, self.backward, self.service)
        return all(part is None or part.dtype.kind == "i" or not (part % 1).any() for part in parts)

    def is_too_long(self, length: Number) -> bool:
        if (limit := self.max_route_length) is None:
            return False
        return is_less(whole(limit), whole(length) if self.has_whole_lengths else length)

    def is_past(self, time: Number, since: Number, spent: Number) -> bool:
        """Whether a vehicle that last waited until `since`, and has `spent` so long at work, is past `time`.

        Only what was added up has a tolerance, so it does not matter how far away time zero is.
        """
        spent = whole(spent) if self.has_whole_lengths else spent * (1 - ROUNDING)
        are_whole = isinstance(time, int) and isinstance(since, int)
        return spent > time - since + (0 if are_whole else _LAST_DIGITS * time)

    @cached_property
    def lenient_times(self) -> tuple[float, Array]:
        """A factor on all driving and service, and windows, by which sums in floats allow all that `is_past` does."""
        if self.windows is None:
            return 1.0, np.broadcast_to((0, np.inf), (self.network.node_count, 2))
        times = self.windows[np.isfinite(self.windows)]
        if self.has_whole_lengths and not (times % 1).any() and times.max() <= 2**53:
            return 1.0, self.windows
        steps = 2 * (self.job_count + 2)
        return 1 - 2 * ROUNDING, frozen(self.windows * (1, 1 + steps * _LAST_DIGITS))

    @property
    def cost_parts(self) -> list[Array]:
        """The amounts that a plan's cost adds up."""
        lengths = [self.forward, None if self.backward is self.forward else self.backward, self.service]
        parts = [part for part in lengths if part is not None]
        if self.weights is not None:
            parts = [part * float(weight) for part in parts for weight in (min(self.weights), max(self.weights))]
        return [*parts, np.array([float(self.vehicle_cost)]), *([] if self.prizes is None else [self.prizes])]

    @property
    def has_directed_costs(self) -> bool:
        return self.forward is not self.network.length or self.backward is not self.network.length

    @property
    def is_directed(self) -> bool:
        return self.has_directed_costs or self.is_one_way is not None

    @cached_property
    def forest(self) -> Forest:
        """The core and its dead ends, without the parallel roads that no best plan takes."""
        forest = core_of(self.network, self.depots, self.is_required)
        if forest is None:
            _refuse_pieces(self.network, self.depots)
        return forest

    @cached_property
    def whole_tree(self) -> Tree | None:
        """The forest, if it is one tree that hangs from the only depot. Its lengths are `network.length`."""
        return as_tree(self.network, self.forest)

    @cached_property
    def tree(self) -> Tree:
        """The part of the tree that leads to a stop, a required road or an end."""
        assert self.whole_tree is not None
        if self.visits_all:
            return self.whole_tree
        matters = self.is_stop.copy() if self.is_end is None else self.is_stop | self.is_end
        if self.is_required is not None:
            matters[self.network.u[self.is_required]] = matters[self.network.v[self.is_required]] = True
        return self.whole_tree.reaching(matters)


def with_forest_of(data: RoutingData, **changes: Any) -> RoutingData:
    """A copy that need not find its forest again. The changes must keep the roads, and the order of their costs."""
    copy = replace(data, **changes)
    vars(copy)["forest"] = data.forest
    if copy.network is data.network:
        vars(copy)["whole_tree"] = data.whole_tree
    return copy


def _refuse_pieces(network: Network, depots: Array) -> NoReturn:
    piece, _ = spanning_forest(network)
    cut_off = np.flatnonzero(~np.isin(piece, piece[depots]))
    origin = repr(network.labels[depots[0]]) if len(depots) == 1 else "any depot"
    raise InputError(
        f"The network is in {len(np.unique(piece)):,} disconnected pieces. No road leads from {origin} to "
        f"{listing(network.labels.of(cut_off[:8]), len(cut_off))}. "
        "Add the missing roads or a depot there, or remove those nodes."
    )
