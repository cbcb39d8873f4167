"""Column generation at one node of the search, and the bound that it proves.

The bound is Lagrange's, in whole numbers: what the rows are worth at some prices, less the most that each vehicle could
gain by its cheapest route. It holds for any prices, so a mistake of HiGHS can cost only time or a proof.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transopt.core.budget import Budget
from transopt.core.numeric import Array
from transopt.problems.routing.fleet.routes.graph import RouteGraph
from transopt.problems.routing.fleet.routes.master import Master, Mix, Row
from transopt.problems.routing.fleet.routes.pool import Pool
from transopt.problems.routing.fleet.routes.pricing import Effort, Pricer, Prices

_NOISE = 512
"""In ticks. A route that gains less is lost in the LP's rounding."""
_CLOSE = 0.03
"""Of the gap. More routes are not sought for so little."""
_FAR, _NEAR, _FEW_PRESSED = 0.02, 0.004, 0.15


@dataclass
class Node:
    """No plan that keeps its `branches` costs less than `bound`, or than the best plan."""

    bound: int
    branches: tuple[Row, ...]
    is_open: Array
    """The arcs, or the routes of a pool, that a better plan may use."""


class Settled(NamedTuple):
    mix: Mix
    prices: Prices
    bound: int
    """From these prices. A plan costs at least this, plus the reduced cost of any one of its routes."""


def generate(
    graph: RouteGraph, master: Master, pricer: Pricer | Pool, node: Node, target: Callable[[], int], budget: Budget
) -> Settled | None:
    """Add routes until the LP's value is near the bound. `None` once the node's bound reaches `target`."""
    effort, box = (Effort.EXACT, None) if isinstance(pricer, Pool) else (Effort.ROUGH, pricer.box)
    best = -math.inf
    master.confine(box)
    while node.bound < target():
        mix = master.solve(budget)
        prices, is_free, gap = master.prices(mix.duals), not mix.pressed.any(), target() - mix.value
        routes, least = pricer.price(prices, node.is_open, effort, budget)
        guess = prices.constant + min(least) * max(1, mix.shares.sum())
        master.drop_dear_routes(400 + 10 * graph.size)
        is_new = master.add_routes(routes, mix.duals, -_NOISE) > 0
        if effort == Effort.EXACT:
            bound = prices.constant + graph.least_for_all(least)
            node.bound = max(node.bound, bound)
            if is_free and (not is_new or (mix.value - bound < _CLOSE * gap and not _is_whole(mix))):
                master.confine(None)
                return Settled(mix, prices, bound) if node.bound < target() else None
        if box is None:
            continue
        if guess > best or not is_new:
            best = guess
            box.move(mix.duals[: graph.size], mix.pressed)
            master.confine(box)
        # A node with no useful bound yet gets one soon, as time may run out.
        is_urgent = node.bound < (1 - _FAR) * mix.value and mix.value - guess < _NEAR * mix.value
        is_urgent &= float(np.abs(mix.pressed).mean()) < _FEW_PRESSED
        if effort == Effort.EXACT:
            effort = Effort.WIDE if is_new and mix.value - guess > _CLOSE * gap else effort
        elif is_urgent or ((is_free or gap <= 0) and (not is_new or mix.value - guess < _CLOSE * gap)):
            effort, best = Effort(effort + 1), -math.inf
    return None


def _is_whole(mix: Mix) -> bool:
    return bool(np.allclose(mix.shares, 1))
