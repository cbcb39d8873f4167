"""Open vehicle routing: vehicles leave one depot, visit every stop, and need not come back."""

from transopt.core.family import register
from transopt.problems.routing.certificate import Certificate, certify
from transopt.problems.routing.chains import fleet_curve
from transopt.problems.routing.family import RoutingFamily
from transopt.problems.routing.problem import OpenRouting, RoutingPlan

register(RoutingFamily())

__all__ = ["Certificate", "OpenRouting", "RoutingPlan", "certify", "fleet_curve"]
