"""A model sorted into its blocks' own parts and what the planner has added, and ways to put those together again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pyomo.environ as pyo

from transopt.contract.formulation import Owned, RoleInRules
from transopt.core.budget import Budget
from transopt.core.tuning import tuning
from transopt.modeling.block import TransportBlockData, as_built, transport_blocks
from transopt.modeling.compiler import compile_parts, objective_of, refuse_unsupported
from transopt.modeling.edits import Range
from transopt.modeling.garbage import garbage_collection_paused
from transopt.modeling.matrix import Matrix
from transopt.modeling.roles import roles_in


class ModelParts:
    @garbage_collection_paused()
    def __init__(self, model: Any, arcs: Any = None) -> None:
        refuse_unsupported(model)
        self.arcs = arcs
        """The arc variable of a hand-written model, if the modeller has named it."""
        self.model, self.objective = model, objective_of(model)
        self.sign = -1 if self.objective is not None and self.objective.sense == pyo.maximize else 1
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self.blocks = transport_blocks(model)
        self.block_variables = [variable for block in self.blocks for variable in as_built(block).variables]
        self.active = set(map(id, self.constraints))
        present = set(map(id, model.component_data_objects(pyo.Var)))
        self.edits = [as_built(block).edits(self.active, present) for block in self.blocks]
        self.narrowed: list[tuple[Any, Range]] = [item for edits in self.edits for item in edits.narrowed]
        built_in = {id(constraint) for block in self.blocks for constraint in as_built(block).constraints}
        self.additions = [constraint for constraint in self.constraints if id(constraint) not in built_in]
        written = [item.expr for item in (self.objective, *self.additions) if item is not None]
        self.mentioned = self.used_in(written) | {id(variable): variable for variable, _ in self.narrowed}
        """By `id`, each variable, and each of the blocks' named expressions, that the planner has used or edited."""
        used = (item for item in self.mentioned.values() if item.is_variable_type())
        self.watched = [variable for variable, _ in self.narrowed] + [item for item in used if item.value is None]
        """Variables that need a column even if all their coefficients are 0."""
        self._planners_matrix: Matrix | None = None
        self._holders: list[Any] = []
        """Of the variables that stand for named expressions, which Pyomo ties to their models only weakly."""

    @property
    def is_tightened(self) -> bool:
        return bool(self.additions or self.narrowed)

    @property
    def large_blocks(self) -> list[TransportBlockData]:
        return [block for block in self.blocks if len(as_built(block).variables) >= tuning().smallest_folded_block]

    def planners_matrix(self, budget: Budget) -> Matrix:
        """The planner's rows and objective, with no row of a block."""
        self._planners_matrix = self._planners_matrix or self.assembly([]).compile(budget)
        return self._planners_matrix

    def assembly(self, blocks: Sequence[TransportBlockData]) -> Assembly:
        """The planner's parts, with these blocks in full."""
        variables = [variable for block in blocks for variable in as_built(block).variables]
        rows = [row for block in blocks for row in as_built(block).constraints if id(row) in self.active]
        return Assembly(self, blocks, variables + self.watched, rows, self.additions)

    def unexpanded(self, items: Sequence[Any], budget: Budget) -> Matrix:
        """The planner's rows and objective, with a column for each named expression. `items` get the first columns."""
        seen = self.mentioned | {id(item): item for item in items}
        named = [key for key, item in seen.items() if not item.is_variable_type()]
        self._holders.append(holder := pyo.ConcreteModel())
        holder.total = pyo.Var(range(len(named)))
        stand_ins, assembly = dict(zip(named, holder.total.values(), strict=True)), self.assembly([])
        columns = [stand_ins.get(id(item), item) for item in items]
        return replace(assembly, variables=columns + assembly.variables, stand_ins=stand_ins).compile(budget)

    def roles(self, owned: Mapping[int, Owned]) -> dict[int, RoleInRules]:
        """For those that are `mentioned`, by `id`."""
        keys, narrowed = list(self.mentioned), {id(variable) for variable, _ in self.narrowed}
        columns = {column: owned[key] for column, key in enumerate(keys) if key in owned}
        roles = roles_in(self._by_mention, columns, {column for column in columns if keys[column] in narrowed})
        return {keys[column]: role for column, role in roles.items()}

    @cached_property
    def _by_mention(self) -> Matrix:
        return self.unexpanded(list(self.mentioned.values()), Budget())

    def used_in(self, expressions: Iterable[Any]) -> dict[int, Any]:
        named = {id(expression) for block in self.blocks for expression in as_built(block).expressions}
        found, pending, seen = {}, list(expressions), set()
        while pending:
            node = pending.pop()
            if id(node) in seen or not hasattr(node, "is_expression_type"):
                continue
            if id(node) in named or node.is_variable_type():
                found[id(node)] = node
            elif node.is_expression_type():
                if node.is_named_expression_type():
                    seen.add(id(node))
                pending += node.args
        return found


@dataclass(frozen=True)
class Assembly:
    """What goes into one matrix."""

    parts: ModelParts
    blocks: Sequence[TransportBlockData]
    """Those whose own rows are in it."""
    variables: list[Any]
    own_rows: list[Any]
    planners_rows: list[Any]
    stand_ins: Mapping[int, Any] = field(default_factory=dict)
    """By `id`, what replaces a variable or a named expression in the planner's rows and objective."""
    caps: Sequence[Any] = ()
    """As in `Limits`, besides those of the blocks."""

    def compile(self, budget: Budget) -> Matrix:
        model, objective = self.parts.model, self.parts.objective
        rows = self.own_rows
        return compile_parts(
            model, objective, rows, self.variables, budget, rewritten=self.planners_rows, stand_ins=self.stand_ins
        )


def rows_of(block: Any) -> list[Any]:
    return list(block.component_data_objects(pyo.Constraint))
