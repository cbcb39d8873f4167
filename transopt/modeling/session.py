"""One call of the solver, whichever of Pyomo's two interfaces made it."""

from __future__ import annotations

import math
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from transopt.core.budget import TIME_RAN_OUT, Budget
from transopt.core.errors import InputError
from transopt.modeling import highs
from transopt.modeling.log import SolveLog
from transopt.modeling.parts import ModelParts
from transopt.modeling.scaling import scaled
from transopt.modeling.strategy import ModelFindings, Strategy
from transopt.present.numbers import as_number


@dataclass
class Session:
    """What was asked and what was found. Numbers are in the model's own sense, and infinite where there is none."""

    parts: ModelParts
    budget: Budget
    found: ModelFindings
    duals: Any = field(default_factory=ComponentMap)
    reduced_costs: Any = field(default_factory=ComponentMap)

    @property
    def objective(self) -> float:
        return self.parts.sign * math.inf if self.found.objective is None else self.found.objective

    @property
    def bound(self) -> float:
        return -self.parts.sign * math.inf if self.found.bound is None else self.found.bound

    @property
    def condition(self) -> str:
        """The name of the termination condition in Pyomo's older interface."""
        findings = self.found.findings
        if findings.settled:
            return "optimal" if findings.optimal else "infeasible" if findings.infeasible else "unbounded"
        if findings.reason == TIME_RAN_OUT:
            return "maxTimeLimit"
        return "unknown" if findings.x is None else "feasible"

    def find_duals(self) -> str:
        """Fill in `duals` and `reduced_costs`. Returns why there are none, or ""."""
        if not self.found.findings.optimal:
            return "There are no duals, as no optimum was proved."
        matrix = self.parts.assembly(self.parts.blocks).compile(Budget())
        if (matrix.is_integer & matrix.is_free).any():
            return "There are no duals, as the model has integer variables. Fix or relax them, and solve again."
        duals = np.zeros(len(matrix.constraints))
        if matrix.is_free.any():
            run = highs.run(scaled(matrix), Budget(max(self.budget.remaining, 1)), {})
            if run.duals is None:
                return "HiGHS gave no duals."
            duals = run.duals
        reduced = matrix.cost - np.bincount(matrix.column, matrix.value * duals[matrix.row], len(matrix.variables))
        self.duals.update(zip(matrix.constraints, (matrix.sign * duals + 0.0).tolist(), strict=True))
        costs = zip(matrix.variables, (matrix.sign * reduced + 0.0).tolist(), strict=True)
        self.reduced_costs.update((variable, cost) for variable, cost in costs if not variable.fixed)
        return ""


def solve_model(
    model: Any,
    options: Mapping[str, Any],
    time_limit: float | None,
    *,
    writers: Sequence[Callable[[str], object]] = (),
    logfile: Any = None,
    warm: bool = False,
    arcs: Any = None,
    wants_duals: Callable[[Any], bool] = lambda model: False,
) -> Session:
    settings = dict(options)
    limits = [time_limit, settings.pop("timelimit", None), settings.pop("time_limit", None)]
    highs.validate_options(settings)
    unused = [f"{name}={settings.pop(name)}" for name in highs.against_the_proofs(settings)]
    threads = int(settings.get("threads", 0)) or None  # for HiGHS, 0 means as many as there are
    budget = Budget(next((limit for limit in limits if limit is not None), None), threads=threads)
    parts = ModelParts(model, arcs)
    with ExitStack() as files:
        if logfile is not None:
            try:
                writers = [*writers, files.enter_context(open(os.fspath(logfile), "w", 1, "utf-8")).write]
            except (OSError, TypeError) as error:
                raise InputError(f"logfile={logfile!r} cannot be written: {error}. Give another path.") from error
        log = SolveLog(writers, budget) if writers else None
        session = Session(parts, budget, Strategy(parts, budget, settings, log).solve(use_held_values=warm))
        if session.found.findings.x is not None and wants_duals(model):
            session.found.message = f"{session.found.message} {session.find_duals()}".strip()
        for option in unused:
            session.found.message += f" The option {option} was not used, as it can make a wrong answer look optimal."
        if log is not None:
            log.report(session.condition, session.objective, session.bound, session.found.message)
    return session


def as_options(options: Any) -> dict[str, Any]:
    """Options from a mapping, or from `name=value` words as on the command line."""
    if not isinstance(options, str):
        return {name: value for name, value in (options or {}).items() if value is not None}
    mapping: dict[str, Any] = {}
    for word in shlex.split(options):
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"The solver option {word!r} has no value. Write it as name=value.")
        mapping[name] = text if (number := as_number(text)) is None else number
    return mapping


def version() -> tuple[int, ...]:
    return tuple(int(part) for part in metadata.version("transopt").split(".")[:3])
