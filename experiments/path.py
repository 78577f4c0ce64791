"""Section 3.2's random variables along one long path, drawn without rato's sampler."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import rato
from experiments.cases import GRADES, Case
from rato.model.arrays import Floats, Ints

WARM_UP = 1_000  # periods in which the excess forgets that it started at zero


@dataclass(frozen=True, eq=False)
class LongPath:
    """Each period in `now` is period 0 of one scenario. The first axis of every other array is the period."""

    system: rato.System
    demand: Floats  # (periods, n)
    cores: Floats  # (periods, n, 4)
    now: Ints

    @classmethod
    def draw(cls, system: rato.System, scenarios: int, seed: int, apart: bool = False) -> "LongPath":
        """For normal demand. If `apart`, no two scenarios share a period; else they are consecutive."""
        span = int(system.components.lead_time.max() + system.products.window.max()) + 1
        now = WARM_UP + np.arange(scenarios) * (span if apart else 1)
        rng, count = np.random.default_rng(seed), int(now[-1]) + span
        mean, sd, returns = system.demand.mean, system.demand.sd, system.returns
        correlation = np.eye(len(sd)) if system.demand.correlation is None else system.demand.correlation
        demand = rng.multivariate_normal(mean, correlation * np.outer(sd, sd), count).clip(min=0)
        moments = zip(returns.weight_mean, returns.weight_covariance, strict=True)
        weights = np.stack([rng.multivariate_normal(*pair, count) for pair in moments], axis=1).clip(min=0)
        return cls(system, demand, returns.cores[:, None] * weights / weights.sum(axis=2, keepdims=True), now)

    @cached_property
    def net(self) -> Floats:
        return (self.demand - self.cores[..., 0]).clip(min=0)

    @cached_property
    def remanufactured(self) -> Floats:
        return np.minimum(self.net, self.cores[..., 1])

    @cached_property
    def used(self) -> Floats:
        """D, by component."""
        bom = self.system.bom
        return self.remanufactured @ bom.reman_quantity.T + (self.net - self.remanufactured) @ bom.quantity.T

    @cached_property
    def salvaged(self) -> Floats:
        """G, which is the thesis's Q_it."""
        return self.cores[..., 2] @ self.system.bom.salvage_quantity.T

    @cached_property
    def excess(self) -> Floats:
        """E at the start of each period. Its recursion is a random walk less that walk's lowest point so far."""
        walk = sums_before(self.salvaged - self.used)
        return walk - np.minimum.accumulate(walk)

    def table(self, before: int) -> pd.DataFrame:
        """The scenarios as rato reads them, each from period -`before` to the longest window."""
        products = self.system.products
        periods = np.arange(-before, products.window.max() + 1)
        at = self.now[:, None] + periods
        keys = [range(len(self.now)), periods, products.names]
        columns = {"demand": self.demand} | {grade: self.cores[..., g] for g, grade in enumerate(GRADES[:3])}
        index = pd.MultiIndex.from_product(keys, names=["scenario", "period", "product"])
        return pd.DataFrame({name: values[at].ravel() for name, values in columns.items()}, index).reset_index()


def on_one_sample(case: Case, scenarios: int, seed: int = 1) -> tuple[Case, LongPath]:
    """The case with scenarios of its own, so that rato and the calculations here see the same ones."""
    path = LongPath.draw(case.system(), scenarios, seed, apart=True)
    return case.with_tables(scenarios=path.table(int(path.system.components.lead_time.max()))), path


def sums_before(flow: Floats) -> Floats:
    """Row t sums the periods before t, so periods a to b sum to row b + 1 less row a."""
    return np.vstack([np.zeros(flow.shape[1]), flow.cumsum(axis=0)])
