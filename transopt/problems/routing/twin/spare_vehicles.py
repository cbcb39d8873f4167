"""A model has no more vehicles than could be useful. A planner's rules can give the others a use."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from transopt.contract.formulation import Limits, Owned, RoleInRules, Roles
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

    @property
    def is_even(self) -> bool:
        return len({role and role.kind for role in self.roles.values()}) == 1

    @property
    def is_asked_of_all(self) -> bool:
        """Whether a vehicle that stays at its depot might break the rule."""
        return all(role and role.is_asked_for for role in self.roles.values())

    @property
    def is_sum_to_raise(self) -> bool:
        """Whether a rule or the objective takes it from all vehicles together, and could gain by further ones."""
        return self.is_on_all and any(role and role.is_wanted_in_sum for role in self.roles.values())

    @property
    def is_plain_sum(self) -> bool:
        """Whether the rules see only its sum, so that the first vehicle can stand in for those that are left out."""
        return self.is_even and not any(role and role.has_own_rule for role in self.roles.values())


def widened_to_the_fleet(
    data: RoutingData,
    shares: list[range],
    workers: int,
    block: Any,
    spare: Any,
    limits: Limits,
    roles: Roles,
) -> Limits:
    """`shares` has the model's vehicles of each fleet, and no more than `workers` are needed to do the jobs.

    Vehicles that the rules treat alike can swap routes. If the model has enough of those, then they do the jobs and go
    out first, and the vehicles that it leaves out show only in sums. If not, its rows prove nothing. There is
    no bound at all if a rule may send every vehicle out, or gains by a sum in which the first cannot stand in for them.
    """
    shift_of, is_short = {id(item): shift for item, shift in limits.shifts}, False
    modelled = sum(map(len, shares))
    more = f"{limits.beyond} or uses more than {modelled} vehicles"
    spare.left_out = pyo.Var(range(len(shares)), domain=pyo.NonNegativeIntegers)
    spare.their_length = pyo.Var(domain=pyo.NonNegativeReals)
    spare.in_sums, in_sums = pyo.VarList(domain=pyo.NonNegativeReals), []
    for left_out, size, vehicles in zip(spare.left_out.values(), data.fleets or [data.vehicles], shares, strict=True):
        left_out.setub(size - len(vehicles))
        if len(vehicles) < size:
            quantities = _roles_by_quantity(block, vehicles, roles)
            alike = sorted(set(vehicles) - _singled_out(quantities))
            has_smaller_loads = data.split and any(one.name in _AMOUNTS and one.is_on_all for one in quantities)
            lacks_workers = len(alike) < workers or has_smaller_loads
            is_short |= lacks_workers
            sums = [one for one in quantities if one.is_sum_to_raise]
            is_open = lacks_workers and any(one.name in _OF_JOBS for one in sums)
            sums = [one for one in sums if data.split or one.name not in _OF_JOBS]
            if is_open or any(one.is_asked_of_all for one in quantities) or not all(one.is_plain_sum for one in sums):
                return replace(limits, beyond=more, holds_every_plan=False)
            for name, item, _ in sums:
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
    if not is_short:
        return replace(widened, beyond=more)
    dropped = list(block.component_data_objects(pyo.Constraint))
    return replace(widened, beyond=f"gives work to a vehicle besides the model's {modelled}", dropped=dropped)


def _roles_by_quantity(block: Any, vehicles: range, roles: Roles) -> list[_Quantity]:
    found: dict[tuple[Any, ...], _Quantity] = {}
    owned = {}
    for component in block.component_objects((pyo.Var, pyo.Expression)):
        for index, item in component.items() if component.local_name in _BY_VEHICLE else ():
            vehicle, *rest = index if isinstance(index, tuple) else (index,)
            if vehicle in vehicles:
                owned[id(item)] = Owned(vehicle, key := (id(component), *rest))
                found.setdefault(key, _Quantity(component.local_name, item, {}))
    by_id = roles(owned)
    for item_id, (vehicle, key) in owned.items():
        found[key].roles[vehicle] = by_id.get(item_id)
    return list(found.values())


def _singled_out(quantities: list[_Quantity]) -> set[int]:
    """Those with a rule that not all have. A rule on each vehicle of the model is taken for one on the fleet."""
    uneven = (one.roles for one in quantities if not one.is_even)
    return {vehicle for own in uneven for vehicle, role in own.items() if role is not None}
