"""What a problem's `milp.py` provides. Blocks and variables are Pyomo's own objects."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar

from transopt.core.budget import Budget
from transopt.core.numeric import Array, Number

ProblemT = TypeVar("ProblemT")
PlanT = TypeVar("PlanT")


class Owned(NamedTuple):
    """One of the quantities that each of several owners has, such as a vehicle's load."""

    owner: int
    quantity: tuple[Hashable, ...]


class RoleInRules(NamedTuple):
    kind: Hashable
    """The same for those that the rules treat alike."""
    has_own_rule: bool
    """Whether it is in a rule on no other owner."""
    is_asked_for: bool
    """Whether such a rule could need it above 0 where the owner's other quantities are 0."""
    is_wanted_in_sum: bool
    """Whether more of it could help to meet a rule on several owners, or improve the objective."""


Roles = Callable[[Mapping[int, Owned]], Mapping[int, RoleInRules]]
"""By `id`, the part that each of these variables or named expressions plays in the planner's rules, if any."""


@dataclass(frozen=True)
class Limits:
    """How to widen a block until it holds every valid plan, and not only some optimal one.

    The widened block may hold more than the valid plans, as it only serves to give a bound.
    """

    beyond: str
    """The plans that the block leaves out, to follow "a plan that", as in "drives a road more than 5 times"."""
    caps: Sequence[Any] = ()
    """Rows `amount <= most * switch`, in two variables of 0 or more, of which a valid plan need only obey this:
    the amount is 0 if the whole-numbered switch is. The solver raises `most` as far as the model calls for."""
    shifts: Sequence[tuple[Any, Any]] = ()
    """Pairs of a variable or named expression of the block, and an expression in spare variables.
    A valid plan shows the planner their sum. The block's own rows see no shift. A named expression passes its
    shift on to those that contain it."""
    dropped: Sequence[Any] = ()
    """Rows that a valid plan may break. Spare rows may stand in for them."""
    ceiling: Any = None
    """An expression that no capped amount needs to exceed. By default it is their sum."""
    closer: Callable[[Any], Limits] | None = None
    """Builds, on another spare block, a costlier widening that holds less. It is tried if this one proves nothing."""
    holds_every_plan: bool = True
    """If not, there is no such widening, and the block proves nothing."""


@dataclass(frozen=True)
class Reduction(Generic[PlanT]):
    """A small model in place of a block. For every valid plan it has a point that looks the same to the planner.

    It may have other points too, as the solver checks the plan that it gets from it.
    """

    story: str
    """To follow the block's name, as in "is its fleet curve"."""
    stand_ins: Sequence[tuple[Any, Any]]
    """Pairs of a named expression of the block, and the same in the small model's variables."""
    plan: Callable[[], PlanT | None]
    """The plan for the values that the small model's variables hold."""
    caps: Sequence[Any] = ()
    """As in `Limits`."""
    cuts: Callable[[Array], tuple[Any, Array]] | None = None
    """Takes the values of the small model's variables, in their order, at an optimum of its LP. Returns a CSR array
    and lower bounds: rows that these break and no plan does. They only make the solve quicker."""
    closer: Callable[[Any, Budget], Reduction[PlanT] | None] | None = None
    """Builds, on another empty block, a larger model with fewer other points. It is tried if this settles nothing."""


class Formulation(ABC, Generic[ProblemT, PlanT]):
    """One problem's MILP. It keeps no Pyomo component, so that blocks can be cloned and pickled."""

    max_size: int = 3_000_000
    """The largest `size` that is worth giving to HiGHS."""
    fills_its_units: bool = False
    """Whether every plan adds up amounts as large as its `units`, so that even values of 0 have their rounding."""

    def __init__(self, problem: ProblemT) -> None:
        self.problem = problem

    def prepare(self, budget: Budget) -> None:
        """Do any search that `size` and `build` depend on. Neither they nor `decode` may search."""

    @abstractmethod
    def size(self) -> int:
        """About how many non-zero coefficients the model has, found without building it."""

    def doubt(self) -> str:
        """Why HiGHS's tolerances cannot resolve these numbers, or "" if they can."""
        return ""

    @abstractmethod
    def build(self, block: Any) -> None:
        """Add the variables, the constraints and the expression `cost`, to be minimised.

        Use plain numbers, not mutable Params, and no lambda or local rule, which would not pickle.
        """

    def units(self, block: Any) -> Iterable[tuple[Any, float]]:
        """Continuous Var components in the planner's units, each with its typical largest value.

        The driver rescales them, so that HiGHS's absolute tolerances work in any unit.
        """
        return ()

    def amounts(self, component: Any) -> Iterable[Number]:
        """What a component in `units` adds up. However large it grows, no tolerance on it may hide the small ones.

        Without any, they are the family's `cost_parts`.
        """
        return ()

    def limits(self, block: Any, spare: Any) -> Limits | None:
        """What the block rules out and the problem does not, or `None` if it holds every valid plan.

        A planner's constraints can make such a plan the best or the only one, so the solver proves nothing about
        an edited model without this. `spare` is an empty block outside the model, for the variables and rows that
        the answer needs. With its variables at 0, the widened block must hold all that the block does.
        Leave `block` as it is.
        """
        return None

    def under_rules(self, block: Any, spare: Any, limits: Limits, roles: Roles) -> Limits:
        """Widen `limits` further, where what the block leaves out depends on which of its parts have rules."""
        return limits

    @abstractmethod
    def encode(self, block: Any, plan: PlanT) -> Iterable[tuple[Any, Number]]:
        """The values of the variables for a valid plan. Variables that are left out get 0.

        Raise `InputError` for a plan that the model cannot express.
        """

    @abstractmethod
    def decode(self, block: Any) -> PlanT:
        """The plan that the variables hold, for any feasible point. Round the integers."""

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self
