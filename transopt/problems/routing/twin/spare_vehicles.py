"""A model has no more vehicles than could be useful. A planner's rules can give the others a use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from transopt.contract.formulation import Limits, RoleInRules
from transopt.problems.routing.statement.data import RoutingData

_AMOUNTS = {"load", "delivers"}
_OF_JOBS = _AMOUNTS | {"serves", "serves_road"}
_BY_VEHICLE = _OF_JOBS | {"used", "route_length", "outing", "starts", "ends", "visits", "drives", "takes", "one_way"}


class _Quantity(NamedTuple):
    """Something that each vehicle has, such as `visits[k, node]` for one node."""

    name: str
    first: Any
    """That of the first vehicle."""
    roles: dict[int, RoleInRules | None]

    @property
    def is_on_all(self) -> bool:
        return None not in self.roles.values()


def widened_to_the_fleet(
    data: RoutingData,
    shares: list[range],
    workers: int,
    block: Any,
    spare: Any,
    limits: Limits,
    roles: Mapping[int, RoleInRules],
) -> Limits:
    """`shares` has the model's vehicles of each fleet, and no more than `workers` are needed to do the jobs.

    Vehicles that the rules treat alike can swap routes. If the model has enough of those, then they do the jobs and go
    out first, and the vehicles that it leaves out show only in sums. If not, its rows prove nothing.
    """
    shift_of, is_short = {id(item): shift for item, shift in limits.shifts}, False
    spare.left_out = pyo.Var(range(len(shares)), domain=pyo.NonNegativeIntegers)
    spare.their_length = pyo.Var(domain=pyo.NonNegativeReals)
    spare.in_sums, in_sums = pyo.VarList(domain=pyo.NonNegativeReals), []
    for left_out, size, vehicles in zip(spare.left_out.values(), data.fleets or [data.vehicles], shares, strict=True):
        left_out.setub(size - len(vehicles))
        if len(vehicles) < size:
            quantities = _roles_by_quantity(block, vehicles, roles)
            alike = sorted(set(vehicles) - _singled_out(quantities))
            has_smaller_loads = data.split and any(one.name in _AMOUNTS and one.is_on_all for one in quantities)
            is_short |= len(alike) < workers or has_smaller_loads
            for name, item, _ in filter(_is_sum_to_raise, quantities):
                if data.split or name not in _OF_JOBS:  # the first vehicle stands in for those that are left out
                    theirs = spare.in_sums.add()
                    in_sums.append((item, shift_of.get(id(item), 0) + theirs))
                    if name == "route_length":
                        spare.rules.add(theirs <= spare.their_length)
                    elif item.is_variable_type() and item.is_binary():
                        spare.rules.add(theirs <= left_out)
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
    shifts = {id(pair[0]): pair for pair in (*limits.shifts, *in_sums, *totals)}
    widened = replace(limits, shifts=list(shifts.values()))
    modelled = sum(map(len, shares))
    if not is_short:
        return replace(widened, beyond=f"{limits.beyond} or uses more than {modelled} vehicles")
    dropped = list(block.component_data_objects(pyo.Constraint))
    return replace(widened, beyond=f"gives work to a vehicle besides the model's {modelled}", dropped=dropped)


def _roles_by_quantity(block: Any, vehicles: range, roles: Mapping[int, RoleInRules]) -> list[_Quantity]:
    found: dict[tuple[Any, ...], _Quantity] = {}
    for component in block.component_objects((pyo.Var, pyo.Expression)):
        for index, item in component.items() if component.local_name in _BY_VEHICLE else ():
            vehicle, *rest = index if isinstance(index, tuple) else (index,)
            if vehicle in vehicles:
                quantity = found.setdefault((id(component), *rest), _Quantity(component.local_name, item, {}))
                quantity.roles[vehicle] = roles.get(id(item))
    return list(found.values())


def _singled_out(quantities: list[_Quantity]) -> set[int]:
    """Those with a rule that not all have. A rule on each vehicle of the model is taken for one on the fleet."""
    uneven = (own for *_, own in quantities if len({role and role.kind for role in own.values()}) > 1)
    return {vehicle for own in uneven for vehicle, role in own.items() if role is not None}


def _is_sum_to_raise(quantity: _Quantity) -> bool:
    """Whether a rule or the objective takes it from all vehicles together, and could gain by further ones."""
    roles = [role for role in quantity.roles.values() if role is not None]
    return quantity.is_on_all and any(role.is_wanted for role in roles) and len({role.group for role in roles}) == 1
