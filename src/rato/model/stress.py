"""The stress options of a simulation, each with its range and meaning."""

from rato.model.limits import MAX_LEAD_TIME
from rato.model.options import Rule

STRESS_RULES: dict[str, Rule] = {
    "demand_scale": Rule(float, "Multiply demand by this: 1.2 is 20% more.", high=1_000),
    "extra_lead_time": Rule(int, "Add this many periods to every lead time.", high=MAX_LEAD_TIME),
    "lead_time_cv": Rule(float, "Make lead times random, with this deviation as a share of their mean.", high=2),
    "returns_scale": Rule(float, "Multiply returns by this: 0.5 halves them.", high=1_000),
    "downgrade": Rule(float, "Share of cores that come back one grade worse.", high=1),
}
