"""A run that solves, and what a solve starts from and ends with."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pandas import DataFrame

from rato.evaluation.costs import holding_cost, wants_fill_rate
from rato.evaluation.runner import Runner
from rato.model.arrays import Floats
from rato.model.options import Options
from rato.model.system import SystemData
from rato.scenarios.design import CAREFUL, Design, Purpose, Spacing, design_sample, listed_scenarios
from rato.scenarios.flows import component_flows, too_late
from rato.scenarios.lots import above_level
from rato.scenarios.use import lead_time_demand
from rato.solve.bound.audit import Bound, BoundAudit
from rato.solve.problem import FirstStage, Limits
from rato.solve.search.methods import METHODS, Auto
from rato.solve.search.search import Effort

_LEAST_CONTROLLABLE = 0.01  # so that the gap asked for stays above rounding error


@dataclass(frozen=True, eq=False)
class SolveJob:
    """What the goals, and the growth of the sample, share."""

    system: SystemData
    options: Options
    runner: Runner = field(default_factory=Runner)
    audit: BoundAudit = field(default_factory=BoundAudit)
    spacing: Spacing = CAREFUL

    def design(self, scenarios: int, purpose: Purpose = Purpose.SOLVE, index: int = 0) -> Design:
        return design_sample(self.system, scenarios, self.options.seed, purpose, index, spacing=self.spacing)

    @property
    def listed(self) -> int | None:
        return listed_scenarios(self.system)

    @property
    def fixed_size(self) -> int | None:
        """Of the solved sample, unless it chooses its own."""
        return self.listed or self.options.scenarios

    def stop_drawing(self) -> bool:
        """Listed scenarios are the problem itself, so they are all read whatever the clock says."""
        return not self.listed and self.runner.clock()

    @property
    def method(self) -> Auto:
        return METHODS[self.options.method]

    @property
    def constrained(self) -> bool:
        limited = self.options.budget is not None or self.options.cvar_limit is not None
        return limited or wants_fill_rate(self.system, self.options)

    def effort(self, scenarios: int) -> Effort:
        def report(gap: float) -> None:
            # Under a constraint, the gap is that of one price among several, and says little of the plan.
            state = "weighing cost against the target" if self.constrained else f"within {gap:.2%} of the best"
            self.runner.progress(f"Solving {scenarios:,} scenarios: {state}")

        # Order days take up to half off the holding cost that is solved for, and so widen a relative gap.
        gap = self.options.gap / (2 if (above_level(self.system) < 0).any() else 1) * self._controllable_share()
        return Effort(gap, self.method, self.audit, self.runner.clock, report)

    def _controllable_share(self) -> float:
        """Penalties for missing cores may dwarf the cost that a plan can change, and must not loosen its gap."""
        system = self.system
        unavoidable = np.nansum(
            system.products.penalty * (component_flows(system).new * ~system.cores.build_new + too_late(system))
        )
        if not unavoidable or self.options.fill_rate is not None:
            return 1.0
        holding = holding_cost(system, lead_time_demand(system))
        return max(holding / (holding + float(unavoidable)), _LEAST_CONTROLLABLE)


@dataclass(frozen=True, eq=False)
class Start:
    """A level per group, and the Lagrange multipliers of the goal's constraints, by name, where any are known."""

    levels: Floats
    prices: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True, eq=False)
class Solution(Start):
    """With its objective and a lower bound on the solved sample.

    `stage` holds the penalties and holding costs that the plan was found with, the constraints' prices included.
    """

    objective: float
    proved: Bound
    stage: FirstStage
    log: DataFrame | None = None
    scope: str = "No plan"  # the plans that the bound holds for
    marginal_values: dict[str, float] = field(default_factory=dict)
    validation_size: int = 0  # where the plan's margin counts on one
    limits: Limits = field(default_factory=Limits)  # the constraints that the bound is for

    @property
    def bound(self) -> float:
        return self.proved.value
