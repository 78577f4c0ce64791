"""What every source of scenarios offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.model.system import Periods
from rato.scenarios.sources.forecast import Forecasted
from rato.scenarios.sources.strata import Strata


@dataclass(frozen=True)
class Listing:
    """Scenarios that are all there is, each a path of `length` periods of which `before` precede period 0."""

    scenarios: int
    length: int
    before: int


class Source(ABC):
    """Arrays have shape (periods, n)."""

    listing: Listing | None = None  # None where scenarios can be drawn without end
    forecasted: Forecasted | None = None
    stratified: int = 0  # the products whose largest periods a large sample can stratify
    has_returns: bool
    remanufactured: Ints  # the products that may have cores to remanufacture
    unbounded: Ints  # the products whose demand has no upper limit
    cumulants: Floats | None = None  # (3, n), of a period's demand, if nothing is returned and all are independent

    @abstractmethod
    def periods(self, count: int, rng: np.random.Generator, first: int = 0) -> Periods:
        """Consecutive periods of the calendar, from number `first` on. Period 0 is the first that is planned."""

    @abstractmethod
    def path(self, scenario: int, count: int, rng: np.random.Generator, strata: Strata | None = None) -> Periods:
        """The periods on which scenarios lie, from the start of the one with this number."""

    @abstractmethod
    def typical(self) -> tuple[Periods, Floats]:
        """A fixed path to measure moments on, and the mean demand, exact where it is known."""
