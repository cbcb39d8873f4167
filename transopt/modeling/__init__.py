"""transopt inside Pyomo. Importing this registers `SolverFactory("transopt")`."""

from transopt.modeling import plugin as plugin
from transopt.modeling.block import FleetBlock, TransportBlock, build_model
from transopt.modeling.starts import WarmStart, warm_start

__all__ = ["FleetBlock", "TransportBlock", "WarmStart", "build_model", "warm_start"]
