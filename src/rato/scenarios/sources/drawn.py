"""Periods drawn at random, each product in the way that its tables ask for."""

from typing import Protocol

import numpy as np

from rato.model.arrays import Floats
from rato.model.system import FROM_HISTORY, Periods, SystemData
from rato.scenarios.sources.base import Source
from rato.scenarios.sources.forecast import Forecasted
from rato.scenarios.sources.marginals import cumulants
from rato.scenarios.sources.resampled import Resampled
from rato.scenarios.sources.stated import Stated
from rato.scenarios.sources.strata import Strata

_TYPICAL_PERIODS = (2_000, 40_000)  # the most give a deviation to half a per cent
_TYPICAL_CELLS = 4_000_000  # periods x products, which bounds the memory
_FORECAST_PERIODS = 10_000  # a forecast is made again and again, and states its own moments


class ProductSource(Protocol):
    def fill(self, demand: Floats, cores: Floats, rng: np.random.Generator, first: int | None) -> None:
        """Its own products' rows of (n, periods) and (3, n, periods): from period `first` on, or for scenarios."""


class DrawnSource(Source):
    def __init__(self, system: SystemData) -> None:
        demand, stated = system.demand, Stated(system)
        self._stated, self.stratified = stated, stated.independent
        self._parts: list[ProductSource] = [] if system.history is None else [Resampled(system, system.history)]
        self.remanufactured = np.flatnonzero((system.returns.cores > 0) | system.returns.from_history)
        self.has_returns = bool(len(self.remanufactured))
        self.unbounded = np.flatnonzero((np.array(demand.distribution) != FROM_HISTORY) & (demand.sd > 0))
        known = np.array(list(map(cumulants, demand.distribution, demand.mean, demand.sd))).T
        self._mean = known[0]
        if len(stated.products) == len(self._mean) and demand.correlation is None and not self.has_returns:
            self.cumulants = known
        if system.forecast is not None:
            self.forecasted, sold = Forecasted(system, system.forecast), system.forecast.stream == 0
            self._parts.append(self.forecasted)
            self._mean[system.forecast.product[sold]] = self.forecasted.steady.shapes.mean[sold]

    def periods(self, count: int, rng: np.random.Generator, first: int = 0) -> Periods:
        return self._draw(count, rng, first)

    def path(self, scenario: int, count: int, rng: np.random.Generator, strata: Strata | None = None) -> Periods:
        return self._draw(count, rng, None, strata)

    def _draw(self, count: int, rng: np.random.Generator, first: int | None, strata: Strata | None = None) -> Periods:
        """Stored product by product, which is how the kernels read them."""
        shape = (3, len(self._mean), count)
        demand, cores = np.empty(shape[1:]), np.zeros(shape) if self.has_returns else np.broadcast_to(0.0, shape)
        self._stated.fill(demand, cores, rng, strata)
        for part in self._parts:
            part.fill(demand, cores, rng, first)
        return Periods(demand.T, cores[0].T, cores[1].T, cores[2].T)

    def typical(self) -> tuple[Periods, Floats]:
        count = int(np.clip(_TYPICAL_CELLS // len(self._mean), *_TYPICAL_PERIODS))
        count = min(count, _FORECAST_PERIODS) if self.forecasted else count
        return self.path(0, count, np.random.default_rng(0)), self._mean
