"""The user's own scenarios, laid end to end."""

import numpy as np

from rato.model.arrays import Floats
from rato.model.system import Paths, Periods
from rato.scenarios.sources.base import Listing, Source
from rato.scenarios.sources.strata import Strata


class OwnScenarios(Source):
    has_returns = True

    def __init__(self, paths: Paths) -> None:
        scenarios, self._length, n = paths.periods.demand.shape
        self._all = paths.periods.each(lambda array: array.reshape(-1, n))
        self.listing = Listing(scenarios, self._length, -paths.first_period)
        self.remanufactured = np.flatnonzero(self._all.remanufacture.any(axis=0))
        self.unbounded = np.zeros(0, np.int64)

    def periods(self, count: int, rng: np.random.Generator, first: int = 0) -> Periods:
        return self._all.each(lambda array: array.take(np.arange(first, first + count), axis=0, mode="wrap"))

    def path(self, scenario: int, count: int, rng: np.random.Generator, strata: Strata | None = None) -> Periods:
        return self.periods(count, rng, scenario * self._length)

    def typical(self) -> tuple[Periods, Floats]:
        return self._all, self._all.demand.mean(axis=0)
