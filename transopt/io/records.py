"""Results as JSON-ready dictionaries."""

from __future__ import annotations

from typing import Any

from transopt.core.family import family_of
from transopt.core.result import Result, Verification


def result_record(result: Result, verification: Verification | None = None) -> dict[str, Any]:
    """What `--json` prints."""
    view = family_of(result.problem).view()
    record = {
        "status": str(result.status),
        "objective": result.objective,
        "bound": result.bound,
        "gap": result.gap,
        "method": result.method,
        "seconds": result.seconds,
        "reason": result.reason,
        "warm_started": result.warm_started,
        "plan": None if result.plan is None else view.plan_to_json(result.plan),
    }
    if verification is not None:
        better = verification.better_plan
        record["verification"] = {
            "verdict": str(verification.verdict),
            "reason": verification.reason,
            "bound": verification.bound,
            "better_objective": verification.better_objective,
            "better_plan": None if better is None else view.plan_to_json(better),
            "seconds": verification.seconds,
        }
    return record
