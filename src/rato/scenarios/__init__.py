"""From a system to paths, and from paths to the data of the allocation LP."""

from rato.scenarios.flows import component_flows
from rato.scenarios.periods import draw_periods

__all__ = ["component_flows", "draw_periods"]
