"""A model has no more vehicles than could be useful. A planner's rules can give the others a use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from transopt.contract.formulation import Limits
from transopt.problems.routing.statement.data import RoutingData

_BY_VEHICLE = {"used", "route_length", "load", "serves", "serves_road", "delivers", "outing"}
_BY_VEHICLE |= {"starts", "ends", "visits", "drives", "takes", "one_way"}


def widened_to_the_fleet(
    data: RoutingData,
    shares: list[range],
    workers: int,
    block: Any,
    spare: Any,
    limits: Limits,
    roles: Mapping[int, Hashable],
) -> Limits:
    """`shares` has the model's vehicles of each fleet, and no more than `workers` are needed to do the jobs.

    Vehicles that the rules treat alike can swap routes. If the model has enough of those, then they do the jobs and go
    out first, and the vehicles that it leaves out show only in the totals. If not, its rows prove nothing.
    """
    shift_of, is_short = {id(item): shift for item, shift in limits.shifts}, False
    spare.left_out = pyo.Var(range(len(shares)), domain=pyo.NonNegativeIntegers)
    spare.their_length = pyo.Var(domain=pyo.NonNegativeReals)
    for left_out, size, vehicles in zip(spare.left_out.values(), data.fleets or [data.vehicles], shares, strict=True):
        left_out.setub(size - len(vehicles))
        if len(vehicles) < size:
            alike = sorted(set(vehicles) - _singled_out(block, vehicles, roles))
            is_short |= len(alike) < workers
            for used in (block.used[vehicle] for vehicle in alike):
                spare.rules.add(left_out <= left_out.ub * (used + shift_of.get(id(used), 0)))
    count = pyo.quicksum(spare.left_out.values())
    if data.max_route_length is not None:
        spare.rules.add(spare.their_length <= data.max_route_length * count)
    # A total that has a shift of its own no longer gets those of its parts.
    count = count + sum(shift_of.get(id(used), 0) for used in block.used.values())
    length = spare.their_length + pyo.quicksum(spare.extra.values())
    totals = [(block.vehicles_used, count), (block.length, length)]
    if data.objective == "total":
        totals.append((block.cost, length + data.vehicle_cost * count))
    widened = replace(limits, shifts=[*limits.shifts, *totals])
    modelled = sum(map(len, shares))
    if not is_short:
        return replace(widened, beyond=f"{limits.beyond} or uses more than {modelled} vehicles")
    dropped = list(block.component_data_objects(pyo.Constraint))
    return replace(widened, beyond=f"gives work to a vehicle besides the model's {modelled}", dropped=dropped)


def _singled_out(block: Any, vehicles: range, roles: Mapping[int, Hashable]) -> set[int]:
    """Those with a rule that not all have. A rule on each vehicle of the model is taken for one on the fleet."""
    by_quantity: dict[tuple[Any, ...], dict[int, Hashable]] = defaultdict(dict)
    for component in block.component_objects((pyo.Var, pyo.Expression)):
        for index, item in component.items() if component.local_name in _BY_VEHICLE else ():
            vehicle, *rest = index if isinstance(index, tuple) else (index,)
            if vehicle in vehicles:
                by_quantity[id(component), *rest][vehicle] = roles.get(id(item))
    uneven = (own for own in by_quantity.values() if len(set(own.values())) > 1)
    return {vehicle for own in uneven for vehicle, role in own.items() if role is not None}
