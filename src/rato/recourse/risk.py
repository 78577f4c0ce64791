"""Mean and CVaR of a sample whose scenarios cost nothing but for the few that are listed."""

from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Floats
from rato.model.options import Options


@dataclass(frozen=True)
class Risk:
    """(1 - weight) * mean + weight * mean of the worst `tail` of the scenarios."""

    weight: float
    tail: float

    @classmethod
    def of(cls, options: Options) -> "Risk":
        return cls(options.objective_risk_weight, options.tail)

    @property
    def tail_multiple(self) -> float:
        """How many times a penalty counts if its scenario is in the tail."""
        return 1 - self.weight + self.weight / self.tail

    def var(self, cost: Floats, scenarios: int) -> float:
        """The least penalty that no more than `tail` of the scenarios exceed."""
        above = int(self.tail * scenarios * (1 + 1e-12))
        cost = cost[cost > 0] if above < len(cost) else cost  # partitioning crawls among ties
        return 0.0 if above >= len(cost) else float(np.partition(cost, len(cost) - 1 - above)[len(cost) - 1 - above])

    def cvar(self, cost: Floats, scenarios: int) -> float:
        var = self.var(cost, scenarios)
        return var + float(np.maximum(cost - var, 0.0).sum()) / (self.tail * scenarios)

    def value(self, cost: Floats, scenarios: int) -> float:
        mean = float(cost.sum()) / scenarios
        return mean if self.weight == 0 else (1 - self.weight) * mean + self.weight * self.cvar(cost, scenarios)

    def worst_weights(self, cost: Floats, scenarios: int) -> tuple[Floats, float]:
        """The probabilities in the risk envelope under which the mean is `value`, shared evenly among ties.

        Returns those of the listed scenarios, and that of each unlisted one.
        """
        var, most = self.var(cost, scenarios), 1 / (self.tail * scenarios)
        unlisted = scenarios - len(cost)
        left = max(1 - most * int(np.count_nonzero(cost > var)), 0.0)
        tied = int(np.count_nonzero(cost == var))
        if var == 0:
            # Listed scenarios come first: they are the ones that lower levels would make costly.
            share = min(most, left / max(tied, 1))
            rest = max(left - share * tied, 0.0) / max(unlisted, 1)
        else:
            share, rest = left / tied, 0.0
        in_tail = np.where(cost > var, most, np.where(cost == var, share, 0.0))
        even = (1 - self.weight) / scenarios
        return even + self.weight * in_tail, even + self.weight * rest
