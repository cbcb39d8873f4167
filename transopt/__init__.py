"""Exact transport planning for mines and plants, with equivalent Pyomo models."""

import importlib
from typing import Any

# Loaded on first use, so that a small job pays only for what it needs.
_NAMES_BY_MODULE = {
    "core.errors": ("InputError", "InputWarning", "SolverError"),
    "core.family": ("Check", "Violation"),
    "core.network": ("Network",),
    "core.result": ("Result", "Status", "Verdict", "Verification"),
    "problems.routing": ("Certificate", "OpenRouting", "RoutingPlan", "certify", "fleet_curve"),
    "problems.fuel": ("FuelPlan", "FuelTour"),
    "problems.jeep": ("JeepLine", "JeepNetwork", "JeepPlan", "even_spacing"),
    "problems.polygon": ("PolygonPath", "PolygonPlan"),
    "problems.loop": ("LoopPath", "LoopPlan"),
    "solving": ("check", "solve"),
    "verification": ("verify",),
    "batch": ("solve_many",),
    "io.networks": ("read_network",),
    "io.polygons": ("read_polygon",),
    "files": ("load", "save"),
    "report.plots": ("plot",),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'transopt' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"transopt.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
