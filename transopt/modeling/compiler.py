"""Turn a Pyomo model into a `Matrix`, refusing by name whatever HiGHS would drop or misread."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from pyomo.core.kernel.block import IBlock
from pyomo.repn import generate_standard_repn

from transopt.core.budget import Budget, OutOfTime
from transopt.core.errors import InputError, listing
from transopt.core.numeric import Array
from transopt.modeling.block import as_built, transport_blocks
from transopt.modeling.edits import declared_range
from transopt.modeling.garbage import garbage_collection_paused
from transopt.modeling.matrix import Matrix
from transopt.modeling.units import filled_rows, stated_units

# Kinds of component that are linear or that constrain nothing.
_SUPPORTED = {
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "Constraint", "ContinuousSet", "Expression",
    "ExternalFunction", "Objective", "Param", "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var",
}  # fmt: skip
_LARGEST_COEFFICIENT = 1e15
_INFINITY = 1e20
_WHOLE_WITHIN = 1e-5  # what the common solvers take for a whole number
_INSIDE_WITHIN = 1e-7  # and for within a bound


def refuse_unsupported(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = "a pyomo.kernel model" if isinstance(model, IBlock) else f"a {type(model).__name__}"
        raise InputError(f"The transopt solver cannot take {kind}. Build a ConcreteModel from pyomo.environ.")
    if not model.parent_component().is_constructed():
        raise InputError("The model is abstract. Solve model.create_instance(...) instead.")
    names = [
        f"{component.name} ({kind.__name__})"
        for kind in model.collect_ctypes(active=True)
        if kind.__name__ not in _SUPPORTED
        for component in model.component_objects(kind, active=True)
        if len(component)
    ]
    if names:
        raise InputError(
            f"HiGHS cannot take {listing(sorted(names))}. Turn them into linear constraints "
            "(for instance with the gdp.bigm or dae.finite_difference transformation), or deactivate them."
        )


def objective_of(model: Any) -> Any:
    """The active objective, or `None`."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        names = listing(objective.name for objective in objectives)
        raise InputError(f"The model has the active objectives {names}. Deactivate all but one.")
    return objectives[0] if objectives else None


def linear_form(expression: Any, owner: Any) -> Any:
    """Pyomo's linear representation, with fixed variables folded into the constant."""
    try:
        form = generate_standard_repn(expression, quadratic=False)
        is_finite = math.isfinite(form.constant + sum(form.linear_coefs))
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{owner.name} cannot be evaluated: {error}") from error
    if not form.is_linear():
        raise InputError(f"{owner.name} is not linear, so HiGHS cannot take it. Linearise or deactivate it.")
    if not is_finite:
        raise InputError(f"{owner.name} has a coefficient that is NaN or infinite. Check its data.")
    return form


def compile_model(model: Any, budget: Budget | None = None) -> Matrix:
    """The whole model as it now stands."""
    refuse_unsupported(model)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    variables = [variable for block in transport_blocks(model) for variable in as_built(block).variables]
    return compile_parts(model, objective_of(model), constraints, variables, budget)


@garbage_collection_paused()
def compile_parts(
    model: Any,
    objective: Any,
    constraints: Iterable[Any],
    variables: Iterable[Any],
    budget: Budget | None = None,
    *,
    rewritten: Sequence[Any] = (),
    stand_ins: Mapping[int, Any] | None = None,
) -> Matrix:
    """Some of a model's parts. The columns are `variables`, then any others that the rows or the objective use.

    The rows are `constraints` and then `rewritten`. In those, and in the objective, each variable or named
    expression whose `id` is in `stand_ins` is replaced.
    """
    columns = list({id(variable): variable for variable in variables}.values())
    column_of = {id(variable): column for column, variable in enumerate(columns)}

    def columns_of(used: Sequence[Any]) -> list[int]:
        for variable in used:
            if id(variable) not in column_of:
                column_of[id(variable)] = len(columns)
                columns.append(variable)
        return [column_of[id(variable)] for variable in used]

    rows = [*constraints, *rewritten]
    first_rewritten = len(rows) - len(rewritten) if stand_ins else len(rows)
    bodies, bounds = [], []
    for number, constraint in enumerate(rows):
        try:
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise InputError(f"{constraint.name} has a bound that HiGHS cannot take: {error}") from error
        bodies.append(body if number < first_rewritten else replace_expressions(body, stand_ins))
        bounds.append((-math.inf if low is None else low, math.inf if high is None else high))

    # A fixed variable stays a column where it can, so that it is rounded, checked and blamed like any other.
    fixed = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
    with unfixed(fixed):
        forms = [_form_if_linear(body) for body in _within(budget, bodies)]
    sizes, entries, values = [], [], []
    for number, form in enumerate(forms):
        if form is None:
            form = forms[number] = linear_form(bodies[number], rows[number])
            columns_of(list(identify_variables(bodies[number])))
        sizes.append(len(form.linear_vars))
        entries += columns_of(form.linear_vars)
        values += form.linear_coefs

    expression = 0 if objective is None else objective.expr
    if stand_ins:
        constants = set(map(id, fixed))
        expression = replace_expressions(expression, {key: stand_ins[key] for key in stand_ins.keys() - constants})
    goal = linear_form(expression, objective)
    sign = -1 if objective is not None and objective.sense == pyo.maximize else 1
    goal_columns = columns_of(goal.linear_vars)
    if fixed:
        columns_of([variable for variable in identify_variables(expression) if variable.fixed])
    cost = np.zeros(len(columns))
    cost[goal_columns] = sign * np.array(goal.linear_coefs, np.float64)

    value, constant = np.array(values, np.float64), np.array([form.constant for form in forms], np.float64)
    row_lower, row_upper = np.array(bounds, np.float64).reshape(-1, 2).T - constant
    nonzero = value != 0
    lower, upper, is_integer = _ranges(columns)
    units, filled_units, most_noise = stated_units(model, columns, is_integer)
    matrix = Matrix(
        variables=columns,
        lower=lower,
        upper=upper,
        is_integer=is_integer,
        unit=np.where(is_integer, 1.0, units),
        filled_units=filled_units,
        filled_rows=filled_rows(model) if filled_units else frozenset(),
        most_noise=most_noise,
        cost=cost,
        offset=float(goal.constant),
        sign=sign,
        constraints=rows,
        row_lower=row_lower,
        row_upper=row_upper,
        row_constant=np.abs(constant),
        row=np.repeat(np.arange(len(rows)), np.array(sizes, np.int64))[nonzero],
        column=np.array(entries, np.int32)[nonzero],
        value=value[nonzero],
    )
    _refuse_extremes(matrix)
    return matrix


def _within(budget: Budget | None, items: list[Any]) -> Iterator[Any]:
    for number, item in enumerate(items):
        if budget is not None and number % 1024 == 1023 and budget.expired:
            raise OutOfTime
        yield item


@contextmanager
def unfixed(variables: list[Any]) -> Iterator[None]:
    try:
        for variable in variables:
            variable.fixed = False
        yield
    finally:
        for variable in variables:
            variable.fixed = True


def _form_if_linear(body: Any) -> Any:
    try:
        form = generate_standard_repn(body, quadratic=False)
        return form if form.is_linear() and math.isfinite(form.constant + sum(form.linear_coefs)) else None
    except (TypeError, ValueError, ArithmeticError):
        return None


def _ranges(variables: list[Any]) -> tuple[Array, Array, Array]:
    """A variable that is fixed outside its bounds gets crossed bounds, as no value satisfies both."""
    lower, upper = np.array([declared_range(variable) for variable in variables], np.float64).reshape(-1, 2).T
    is_integer = np.array([variable.is_integer() for variable in variables], np.bool_)
    for column, variable in enumerate(variables):
        if not (is_integer[column] or variable.is_continuous()):
            raise InputError(f"The domain of {variable.name} has gaps. Use integers or reals, with bounds.")
        if variable.fixed:
            value = _meant_value(variable, lower[column], upper[column])
            lower[column], upper[column] = max(lower[column], value), min(upper[column], value)
    lower = np.where(is_integer, np.ceil(lower - _WHOLE_WITHIN), lower)
    upper = np.where(is_integer, np.floor(upper + _WHOLE_WITHIN), upper)
    # Bounds that are worked out in two ways may cross by a rounding error.
    return lower, np.where(np.isclose(lower, upper, rtol=1e-15, atol=0), lower, upper), is_integer


def _meant_value(variable: Any, lower: float, upper: float) -> float:
    """A value that was worked out, or loaded from a solver, may lie a hair off a whole number or past a bound."""
    value = variable.value
    if value is None or not math.isfinite(value):
        raise InputError(f"{variable.name} is fixed at {value}. Give it a number.")
    if variable.is_integer():
        return float(round(value) if abs(value - round(value)) <= _WHOLE_WITHIN else value)
    nearest = min(max(value, lower), upper)
    return float(nearest if abs(value - nearest) <= _INSIDE_WITHIN * max(1, abs(value)) else value)


def _refuse_extremes(matrix: Matrix) -> None:
    unit = np.where(matrix.unit > 0, matrix.unit, 1)
    smallest, largest = matrix.row_extremes(np.abs(matrix.value) * unit[matrix.column])
    scale = np.clip(1.0, smallest, largest)
    forced = np.maximum(matrix.row_lower, -matrix.row_upper)
    fine_rows = (largest / scale < _LARGEST_COEFFICIENT) & (forced / np.maximum(scale, 1) < _INFINITY)
    fine_columns = np.maximum(matrix.lower, -matrix.upper) / unit < _INFINITY
    for items, fine in ((matrix.constraints, fine_rows), (matrix.variables, fine_columns)):
        if not fine.all():
            raise InputError(
                f"{items[int(fine.argmin())].name} holds a number that is NaN or too large for HiGHS. "
                f"Keep coefficients below {_LARGEST_COEFFICIENT:g} and bounds below {_INFINITY:g}."
            )
