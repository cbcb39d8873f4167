"""What a problem's folder provides, and the registry through which the rest of transopt finds it."""

from __future__ import annotations

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from transopt.contract.formulation import Formulation, Reduction
from transopt.contract.rules import Evaluator
from transopt.core.budget import Budget
from transopt.core.errors import InputError, SolverError
from transopt.core.immutable import Immutable
from transopt.core.numeric import ROUNDING, Array, Number, is_less, show
from transopt.core.small_costs import UNRESOLVED, UNSEEN_SHARE, widest_gap_in
from transopt.present.view import View

_log = logging.getLogger(__name__)


class Problem(Immutable):
    """The base of every problem: validated on construction, immutable and picklable."""


ProblemT = TypeVar("ProblemT", bound=Problem)
PlanT = TypeVar("PlanT")


@dataclass(frozen=True)
class Violation:
    """One fault in a plan.

    Attributes:
        cause: A short fixed word for programs to test, such as `"unvisited"`.
        message: A sentence for people, which is also what `str` gives.
    """

    cause: str
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Check:
    """What `check` found. It is true if the plan is valid.

    Attributes:
        objective: The plan's cost, or `None` if it cannot be replayed at all.
        violations: A `Violation` for each fault.
    """

    objective: Number | None
    violations: tuple[Violation, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether the plan has no fault."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True)
class Claim(Generic[PlanT]):
    """What a method claims. It is optimal when its proved `bound` reaches its `objective`."""

    plan: PlanT | None = None
    objective: Number | None = None
    bound: Number | None = None
    infeasible: bool = False
    reason: str = ""
    method: str = ""
    tolerance: float = ROUNDING
    """The share of the cost that a proof may leave open. A search lowers it while huge costs could hide small ones."""

    @staticmethod
    def exact(plan: PlanT, objective: Number) -> Claim[PlanT]:
        return Claim(plan, objective, objective)

    @property
    def optimal(self) -> bool:
        if self.objective is None or self.bound is None:
            return False
        return not is_less(self.bound, self.objective, self.tolerance)

    @property
    def settled(self) -> bool:
        return self.optimal or self.infeasible

    def __str__(self) -> str:
        """For the log."""
        if self.infeasible:
            return f"there is no plan. {self.reason}".strip()
        plan = "no plan" if self.objective is None else f"a plan of {show(self.objective)}"
        if self.optimal:
            return f"{plan}, proved optimal."
        bound = "no bound" if self.bound is None else f"a bound of {show(self.bound)}"
        return f"{plan} and {bound}. {self.reason}".strip()


Method = Callable[[ProblemT, Budget], Claim[PlanT]]


class Family(ABC, Generic[ProblemT, PlanT]):
    """One kind of problem: its methods, its checker, its MILP and its presentation."""

    name: ClassVar[str]
    """The word that marks this kind in saved files."""
    problem_type: type[ProblemT]
    methods: Mapping[str, Method[ProblemT, PlanT]]
    """The specialised methods by name. Each raises `InputError` for a problem that it does not fit."""
    forms: ClassVar[tuple[str, ...]] = ()
    """Forms of the MILP that a planner may ask for by name."""

    @abstractmethod
    def exact_method(self, problem: ProblemT) -> str | None:
        """The default method if it solves `problem` exactly, else `None`."""

    def start(self, problem: ProblemT, budget: Budget) -> Claim[PlanT]:
        """Where no method is exact: a good plan, a valid bound, or a proof that there is no plan."""
        return Claim()

    def start_is_complete(self, problem: ProblemT) -> bool:
        """Whether `start` can prove all that the MILP could, and sooner, so that `auto` gives it all the time."""
        return False

    def why_infeasible(self, problem: ProblemT) -> str:
        """The reason, in the planner's terms, once HiGHS has proved that there is no plan."""
        return "HiGHS proved that no plan meets all the conditions."

    @abstractmethod
    def as_plan(self, problem: ProblemT, plan: object) -> PlanT:
        """A plan object from one, or from a planner's plain lists. `InputError` if it is neither."""

    @abstractmethod
    def check(self, problem: ProblemT, plan: PlanT) -> Check:
        """Replay `plan`, sharing no logic with the methods."""

    @abstractmethod
    def formulation(self, problem: ProblemT, form: str | None = None) -> Formulation[ProblemT, PlanT]:
        """The MILP. Import it in here, as it loads Pyomo."""

    def reduced(
        self, formulation: Formulation[ProblemT, PlanT], block: Any, mentioned: Set[int], small: Any, budget: Budget
    ) -> Reduction[PlanT] | None:
        """Build on the empty block `small` a model that keeps only what the planner uses, or return `None`.

        `mentioned` holds the `id` of each variable and named expression that the planner's rows, bounds or objective
        use. Rows of `small` must tie the block's variables among them to its own. Leave `block` as it is.
        """
        return None

    def evaluator(
        self, formulation: Formulation[ProblemT, PlanT], block: Any, mentioned: Set[int], known: Claim[PlanT] | None
    ) -> Evaluator[PlanT] | None:
        """The algorithms in place of the block, or `None`. `known` is their answer to the problem as it was stated."""
        return None

    def cost_parts(self, problem: ProblemT) -> list[Array]:
        """The amounts that a plan's cost adds up, if a method's tolerance could hide the small ones."""
        return []

    def widest_gap(self, problem: ProblemT, cost: Number) -> float:
        """The most that a proof of this cost may leave open. It is infinite where the usual tolerance will do."""
        return math.inf if isinstance(cost, int) else widest_gap_in(self.cost_parts(problem), cost)

    def for_milp(self, problem: ProblemT, known: Number | None) -> ProblemT:
        """One with the same optimal plans, in numbers that HiGHS can better resolve. `known` is a valid plan's cost."""
        return problem

    def from_milp(self, problem: ProblemT, plan: PlanT) -> PlanT:
        """A plan for what `for_milp` gave, in this problem's own numbers."""
        return plan

    def tidied(self, problem: ProblemT, plan: PlanT) -> PlanT:
        """A plan as valid and of the same cost, that is easier to drive."""
        return plan

    def challenge(self, problem: ProblemT, known: Number, budget: Budget) -> Claim[PlanT]:
        """For `verify`, before the MILP: a bound, and any checked plan that costs less than the `known` one.

        Like the MILP it shares no logic with the methods. It is empty if the family has no quicker way.
        """
        return Claim()

    @abstractmethod
    def view(self) -> View[ProblemT, PlanT]:
        """Text, tables, pictures and JSON."""

    def valid_plan(self, problem: ProblemT, plan: object) -> Claim[PlanT]:
        """A planner's own plan with its cost, to start from. `InputError` if it breaks the rules."""
        own = self.as_plan(problem, plan)
        replay = self.check(problem, own)
        if not replay.valid:
            raise InputError(f"The plan cannot be a start: {replay.violations[0]} Correct it, or leave it out.")
        return Claim(own, replay.objective, method="given")

    def run(self, problem: ProblemT, method: str | None, budget: Budget) -> Claim[PlanT]:
        """Run a method, or the best specialised one, and have the checker confirm what it claims."""
        method = method or self.exact_method(problem)
        claim = self.start(problem, budget) if method is None else self.methods[method](problem, budget)
        claim = replace(claim, method=claim.method or method or "search")
        is_coarse = self._hides_small_costs(problem, claim)
        if claim.plan is not None:
            cost = self._replayed_cost(problem, claim)
            claim = replace(claim, objective=cost, bound=cost if claim.optimal and not is_coarse else claim.bound)
        if is_coarse and claim.bound is not None:
            reason = UNRESOLVED if claim.optimal else claim.reason
            claim = replace(claim, bound=claim.bound * (1 - 2 * ROUNDING), reason=reason)
        budget.record(claim.objective, claim.bound)
        _log.info("After %.2f s, %s: %s", budget.elapsed, claim.method, claim)
        return claim

    def _hides_small_costs(self, problem: ProblemT, claim: Claim[PlanT]) -> bool:
        """Whether its bound could pass for a proof, by the usual tolerance, of a plan that is plainly dearer."""
        if claim.bound is None:
            return False
        if claim.objective is None:
            return self.widest_gap(problem, claim.bound) < math.inf
        if isinstance(claim.objective, int):
            return claim.optimal and claim.objective - claim.bound >= 1
        # Even equal floats may stand for different sums, once their last digit is worth more than a small cost.
        gap = max(claim.objective - claim.bound, UNSEEN_SHARE * math.ulp(claim.objective) / 2)
        return gap > self.widest_gap(problem, claim.objective)

    def _replayed_cost(self, problem: ProblemT, claim: Claim[PlanT]) -> Number:
        assert claim.plan is not None
        assert claim.objective is not None
        replay = self.check(problem, claim.plan)
        cost, claimed = replay.objective, claim.objective
        if cost is None or not replay.valid:
            fault = f"gave an invalid plan: {replay.violations[0]}"
        elif is_less(cost, claimed) or is_less(claimed, cost):
            fault = f"claimed a cost of {show(claimed)} for a plan that costs {show(cost)}."
        elif claim.bound is not None and is_less(cost, claim.bound):
            fault = f"claimed a bound of {show(claim.bound)}, above its own plan's {show(cost)}."
        else:
            return cost
        raise SolverError(f"The method {claim.method!r} {fault} This is a fault in transopt.")


FAMILIES: dict[str, Family[Any, Any]] = {}


def register(family: Family[Any, Any]) -> None:
    FAMILIES[family.name] = family


def family_of(problem: object) -> Family[Any, Any]:
    for family in FAMILIES.values():
        if isinstance(problem, family.problem_type):
            return family
    raise InputError(f"Expected a transopt problem, such as OpenRouting(...), not {type(problem).__name__}.")
