"""Branch and price over a planner's model, with the algorithms as the evaluator of each block.

A bound comes only from `LinkedModel.priced` and the evaluators. HiGHS suggests duals and plans, and is not believed.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from transopt.contract.rules import BlockRules
from transopt.core.budget import Budget
from transopt.core.numeric import PROOF, ROUNDING, Array
from transopt.core.small_costs import UNSEEN_SHARE
from transopt.core.tuning import tuning
from transopt.modeling.branching import branches
from transopt.modeling.driver import reaches
from transopt.modeling.linked import Box, LinkedModel, float_below
from transopt.modeling.matrix import Matrix
from transopt.modeling.menus import Choosing
from transopt.modeling.repair import complete

_SMOOTHING, _FEW_ROWS = 0.7, 3
"""With more rows the LP's duals jump about, so they are mixed with this share of the best so far."""
_NEAR = 1e-7
_MOST_ROUNDS, _RAISES = 200, 4
_SHARE_FOR_CHOOSING, _SHARE_WHILE_PRICING = 0.3, 0.1


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    box: Box = field(compare=False)
    duals: Array = field(compare=False)


class Pricing:
    """Costs are those of `model.matrix`. `run` may be called again, and goes on where it stopped.

    That matrix has a block's cost as one total, so it is told how `small` the costs in it are.
    """

    def __init__(self, model: LinkedModel, small: float, on_progress: Callable[[float, float], None]) -> None:
        self._widest = UNSEEN_SHARE * small
        self.model, self._on_progress, matrix = model, on_progress, model.matrix
        self.x: Array | None = None
        self.plans: list[Any] = []
        self.cost, self.nodes, self.has_priced = math.inf, 0, False
        self.has_used_highs = False
        self._no_duals = np.zeros(len(matrix.constraints) + len(model.quantities))
        self._whole = model.tightened(Box(matrix.lower, matrix.upper))
        self._open = [] if self._whole is None else [_Node(-math.inf, 0, self._whole, self._no_duals)]
        self._left_behind = math.inf
        """The least bound of the nodes that were not split."""
        self._next: _Node | None = None
        self._is_over: Callable[[], bool] = lambda: False
        self._near: list[Any] = [None] * len(model.evaluators)
        self._penalty, self._seconds_choosing, self._menu_size = 1.0, 0.0, 0

    @property
    def bound(self) -> float:
        """Infinite if there is no solution."""
        nodes = [*self._open[:1], *([] if self._next is None else [self._next])]
        return min([self._left_behind, *(node.bound for node in nodes)])

    def is_met(self, bound: float) -> bool:
        """Whether the best plan reaches this bound. Costs that are not whole are bounded on a grid."""
        matrix, x = self.model.matrix, self.x
        if x is None or bound == math.inf:
            return bound == math.inf
        terms = matrix.cost * x
        # A huge reward is not on the grid once it is collected, and must not hide what the routes cost.
        paid = float(np.maximum(terms[self.model.quantities], 0).sum()) or math.inf
        blur = 0.0 if matrix.has_whole_cost else min(ROUNDING * float(np.abs(terms).sum()), PROOF * paid)
        if not matrix.has_whole_cost and self.cost - bound > self._widest:
            return False
        return reaches(matrix, x, bound, blur)

    @property
    def is_finished(self) -> bool:
        is_empty = not self._open and self._next is None
        return is_empty or self.is_met(self.bound) or self.nodes >= tuning().priced_nodes

    def run(self, budget: Budget, is_enough: Callable[[], bool]) -> None:
        """`is_enough` is asked between two evaluations, whereas the budget cuts one short."""
        self._is_over = lambda: budget.expired or is_enough()
        while not self.is_finished:
            node = self._next = self._next or heapq.heappop(self._open)
            children = self._explored(node, budget)
            if children is None:
                break
            self.nodes, self._next = self.nodes + 1, None
            if not children:
                self._left_behind = min(self._left_behind, node.bound)
            for at, box in enumerate(children):
                child = _Node(node.bound, -2 * self.nodes + at, box, node.duals)
                if not at and (self.x is None or self.has_priced):  # plans lie deep
                    self._next = child
                else:
                    heapq.heappush(self._open, child)
            self._on_progress(self.cost, self.bound)
            if self._is_over():
                break
        if not self.is_met(self.bound):
            self._choose(budget)

    def _explored(self, node: _Node, budget: Budget) -> list[Box] | None:
        """The boxes that it splits into, which may be none. `None` if the time was up first."""
        if self.is_met(node.bound):
            return []
        if (box := self.model.tightened(node.box)) is None:
            node.bound = math.inf
            return []
        node.box, rules, rows = box, self.model.rules(box), self.model.to_price(box)
        node.bound = max(node.bound, self._bound(rows, node.duals, rules, budget))
        if not self.nodes:
            self._try_harder(node, rows, rules, budget)
        x = None if self.is_met(node.bound) else self._priced_out(node, rows, rules, budget)
        if not self.is_met(node.bound):
            self._choose_if_due(budget, _SHARE_FOR_CHOOSING)
        if self.is_met(node.bound):
            return []
        if x is None:
            return None if self._is_over() else []
        return branches(self.model, box, x)

    def _try_harder(self, root: _Node, rows: Matrix, rules: list[BlockRules], budget: Budget) -> None:
        while not self.is_met(root.bound):
            self._choose(budget, anyhow=True)
            self._on_progress(self.cost, root.bound)
            if self.is_met(root.bound) or budget.expired or (self.x is not None and self._is_over()):
                return
            steps = zip(self.model.evaluators, rules, self._near, strict=True)
            tried = [one.try_harder(own, near, budget.aside(1 / len(rules))) for one, own, near in steps]
            if not any(tried):
                return
            root.bound = max(root.bound, self._bound(rows, self._no_duals, rules, budget))

    def _priced_out(self, node: _Node, rows: Matrix, rules: list[BlockRules], budget: Budget) -> Array | None:
        """Raise the node's bound while the LP's duals bring new plans. Returns the LP's last point."""
        model, x, raises, is_smooth = self.model, None, 0, True
        for _ in range(_MOST_ROUNDS):
            choosing, size = self._choosing(rows, rules, self._penalty), self._plans_met
            if choosing is None or (mixed := choosing.mixed(budget)) is None:
                return x
            (x, duals, cost, misses), self.has_used_highs = mixed, True
            if cost - node.bound > _NEAR * abs(cost):
                is_smooth &= int(np.count_nonzero(duals)) > _FEW_ROWS
                tried = duals + is_smooth * _SMOOTHING * (node.duals - duals)
                if (bound := self._bound(rows, tried, rules, budget)) > node.bound:
                    node.bound, node.duals = bound, tried
                    self.has_priced |= bool(tried[rows.row[~model.is_own[rows.column]]].any())
                self._choose_if_due(budget, _SHARE_WHILE_PRICING)
                if self.is_met(node.bound) or self._is_over():
                    return None
                has_grown = self._plans_met > size
                if has_grown or is_smooth:
                    is_smooth = has_grown
                    continue
            if not misses or raises == _RAISES:
                break
            # With no cost, a bound above 0 shows that there is no point.
            if self._bound(replace(rows, cost=0 * rows.cost), duals, rules, budget, is_cost=False) > _NEAR * abs(cost):
                node.bound = math.inf
                return None
            self._penalty, raises = 8 * self._penalty, raises + 1
        return x

    def _bound(
        self, rows: Matrix, duals: Array, rules: list[BlockRules], budget: Budget, *, is_cost: bool = True
    ) -> float:
        model = self.model
        total, prices = model.priced(rows, duals)
        if total is None and duals.any():  # a reduced cost that should be 0 may have the wrong sign by a hair
            total, prices = model.priced(rows, duals * (1 - ROUNDING))
        answers = [
            one.cheapest(prices[columns], own, budget.aside(0.5 / (len(rules) - at)))
            for at, (one, columns, own) in enumerate(zip(model.evaluators, model.columns, rules, strict=True))
        ]
        if any(answer.bound == math.inf for answer in answers):
            return math.inf
        if all(answer.plan is not None for answer in answers):
            self._offer([answer.plan for answer in answers], budget)
        if total is None or any(answer.bound == -math.inf for answer in answers):
            return -math.inf
        parts = [total, *(Fraction(answer.bound) for answer in answers)]
        bound = float_below(sum(parts, Fraction(0)))
        if is_cost and model.matrix.has_whole_cost and not bound.is_integer():
            # A point may miss a row by its rounding, and so lie a hair below.
            return math.ceil(bound - 1e-6 - 1e-12 * float(sum(map(abs, parts))))
        return bound

    @property
    def _plans_met(self) -> int:
        return sum(one.plans_met for one in self.model.evaluators)

    def _choosing(self, rows: Matrix, rules: list[BlockRules], penalty: float) -> Choosing | None:
        menus = [menu for one, own in zip(self.model.evaluators, rules, strict=True) if (menu := one.menu(own))]
        return Choosing(rows, self.model.columns, menus, penalty) if len(menus) == len(rules) else None

    def _choose_if_due(self, budget: Budget, share: float) -> None:
        if self._seconds_choosing <= share * budget.elapsed:
            self._choose(budget)
        self._on_progress(self.cost, self.bound)

    def _choose(self, budget: Budget, *, anyhow: bool = False) -> None:
        """The best plans among all that were met. With `anyhow` and none that fit, note those that miss the least."""
        model, began = self.model, budget.elapsed
        if self._whole is None or (self._plans_met == self._menu_size and not anyhow):
            return
        rows, rules = model.to_price(self._whole), model.rules(self._whole)
        for own, stated in ((rows.row_lower, model.matrix.row_lower), (rows.row_upper, model.matrix.row_upper)):
            own[: len(stated)] = stated
        for penalty in (0.0, self._penalty)[: 1 + anyhow]:
            if (choosing := self._choosing(rows, rules, penalty)) is None:
                return
            self.has_used_highs = True
            # It may run just past the deadline, since the search would otherwise have nothing to show.
            allowed = Budget(0.5) if self.x is None and budget.remaining < 1 else budget.aside(0.5, 1 + began / 2)
            if (plans := choosing.plans(allowed)) is not None:
                self._offer(plans, budget)
                self._near = self.plans or plans
                break
        self._seconds_choosing, self._menu_size = self._seconds_choosing + budget.elapsed - began, self._plans_met

    def _offer(self, plans: list[Any], budget: Budget) -> None:
        """Keep these plans, if the planner's own variables can be fitted to them at less cost than the best."""
        model, matrix = self.model, self.model.matrix
        x = np.where(matrix.is_free, np.nan, matrix.lower)
        for one, columns, plan in zip(model.evaluators, model.columns, plans, strict=True):
            x[columns] = one.shown(plan)
        self._penalty = max(self._penalty, float(np.nansum(np.abs(matrix.cost * x))))
        is_open = np.isnan(x)
        box = model.tightened(Box(np.where(is_open, matrix.lower, x), np.where(is_open, matrix.upper, x)))
        if box is None or (matrix.out_of_range(x) & ~is_open).any():
            return
        # The margins that tightening leaves are no place for a continuous variable.
        lower, upper = np.where(matrix.is_integer, box, (matrix.lower, matrix.upper))
        ends = np.select([matrix.cost > 0, matrix.cost < 0], [lower, upper], np.clip(0, lower, upper))
        fitted: Array | None = np.where(is_open, ends, x)
        assert fitted is not None
        if matrix.cost @ fitted >= self.cost:
            return
        if not (np.isfinite(fitted).all() and matrix.is_feasible(fitted)):
            self.has_used_highs = True
            fitted = complete(matrix, x, Budget(min(max(budget.remaining / 4, 0.5), 1 + budget.elapsed)))
        if fitted is not None and matrix.cost @ fitted < self.cost:
            self.x, self.cost, self.plans = fitted, float(matrix.cost @ fitted), plans
