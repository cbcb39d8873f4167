"""A proof of optimality for trees of any size, which needs no solver.

Charge a price for each vehicle, allow any number of them, and refund the price of the real fleet.
No plan costs less than that, whatever the price. The chains only suggest the price.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from transopt.contract.family import family_of
from transopt.contract.result import Result
from transopt.core.budget import Budget
from transopt.core.errors import InputError
from transopt.core.kernels import kernel
from transopt.core.numeric import EPSILON, Array, Number, amount, whole
from transopt.core.small_costs import proves
from transopt.graph.tree import Tree
from transopt.problems.routing.statement.problem import OpenRouting, data_of
from transopt.problems.routing.statement.traits import PLAIN, Scope
from transopt.problems.routing.total.tree.chains import falling_savings
from transopt.problems.routing.total.tree.exact_sums import drift

CERTIFICATE = Scope("A certificate", PLAIN, "Use verify instead.")


@dataclass(frozen=True)
class Certificate:
    """A proof from `certify`.

    Attributes:
        price: The charge for each vehicle from which the bound follows. Give it to `certify` to recheck the proof.
        bound: No plan costs less.
        objective: The cost of the plan under test, or `None` if it cannot be replayed.
        holds: Whether the plan is valid and costs no more than the bound, and so is optimal.
    """

    price: Number
    bound: Number
    objective: Number | None
    holds: bool


def certify(problem: OpenRouting, plan: Any = None, *, price: Number | None = None) -> Certificate:
    """Prove routes on a tree optimal without HiGHS, at any size.

    Args:
        problem: A `Routing` on a tree, with one depot and no options but `stops` and `vehicle_cost`.
        plan: A `Result`, a `RoutingPlan` or a list of routes. By default, transopt's own plan.
        price: That of an earlier certificate, to recheck it. By default the best is found.

    Returns:
        The certificate, which `holds` if the plan is optimal.

    Raises:
        InputError: For any other problem. Use `verify` for those.
    """
    if not isinstance(problem, OpenRouting):
        raise InputError(f"certify needs an OpenRouting problem, not {type(problem).__name__}. Use verify.")
    CERTIFICATE.require(data_of(problem))
    tree = data_of(problem).tree
    family = family_of(problem)
    if plan is None or isinstance(plan, Result):
        plan = (plan or family.run(problem, None, Budget())).plan
    replay = family.check(problem, family.as_plan(problem, plan))
    if price is None:
        savings = falling_savings(tree)
        first_idle = savings[problem.vehicles].item() if problem.vehicles < len(savings) else 0
        price = max(0, first_idle - problem.vehicle_cost)
    bound = _lagrangian_bound(problem, tree, whole(amount(price, "The price")))
    holds = replay.valid and replay.objective is not None and _proves(problem, bound, replay.objective)
    return Certificate(price, bound, replay.objective, holds)


def _proves(problem: OpenRouting, bound: Number, cost: Number) -> bool:
    """Beside a huge cost, neither the usual tolerance nor rounding may hide a small one."""
    widest = family_of(problem).widest_gap(problem, cost)
    rounding = 0 if widest == math.inf else EPSILON * cost + drift(data_of(problem))
    return proves(bound, cost, widest - rounding)


def _lagrangian_bound(problem: OpenRouting, tree: Tree, price: Number) -> Number:
    if len(tree) == 1:
        return 0
    # Past the total length a second vehicle never pays, so the excess is charged once, outside 64 bits.
    charge = price + problem.vehicle_cost
    capped = min(charge, tree.length.sum().item())
    length = tree.length.astype(np.result_type(tree.length, type(capped)))
    least: Number = np.asarray(_least_with_charge.sized(len(tree))(tree.parent, length, capped)).item()
    # A high price must not be added and then taken off again, which would round the lengths away.
    return least - capped + problem.vehicle_cost - price * (problem.vehicles - 1)


@kernel
def _least_with_charge(parent: Array, length: Array, charge: Any) -> Any:
    """A vehicle pays its charge and its whole way from the depot. A road that none stays beyond pays twice."""
    arrival = np.full(len(parent), charge, length.dtype)
    for place in range(1, len(parent)):
        arrival[place] = arrival[parent[place]] + length[place]
    toured = np.zeros(len(parent), length.dtype)  # the subtree's cost if no vehicle stays in it
    branches = np.zeros(len(parent), length.dtype)  # its branches' cost, each at its cheapest
    surcharge = arrival  # the least extra cost of making some vehicle stay in it
    for place in range(len(parent) - 1, 0, -1):
        above = parent[place]
        there_and_back = toured[place] + 2 * length[place]
        staying = branches[place] + surcharge[place]
        cheapest = min(there_and_back, staying)
        toured[above] += there_and_back
        branches[above] += cheapest
        surcharge[above] = min(surcharge[above], staying - cheapest)
    return branches[0] + surcharge[0]
