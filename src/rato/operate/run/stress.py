"""Ways to make a simulation harder than the plan assumed."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import gammaincinv

from rato.model.arrays import Ints
from rato.model.messages import InputError, Problem
from rato.model.stress import STRESS_RULES
from rato.model.supply import Supply
from rato.model.system import Periods

_LONGEST_QUANTILE = 0.9999  # random lead times are cut off here, so that the ledger can close each period
_LEAST_CV = 1e-6


@dataclass(frozen=True)
class Stress:
    """Changes to the world that the plan does not know of. STRESS_RULES says what each means."""

    demand_scale: float = 1.0
    extra_lead_time: int = 0
    lead_time_cv: float = 0.0
    returns_scale: float = 1.0
    downgrade: float = 0.0

    def __post_init__(self) -> None:
        problems = []
        for name, value in vars(self).items():
            if wanted := STRESS_RULES[name].fault(value):
                problems.append(Problem(f"{name} (--{name.replace('_', '-')}) is {value!r}.", f"It must be {wanted}."))
        if problems:
            raise InputError(problems)

    @property
    def changes(self) -> dict[str, float]:
        values = {option: getattr(self, option.name) for option in fields(self)}
        return {option.name: float(value) for option, value in values.items() if value != option.default}

    def apply(self, periods: Periods) -> Periods:
        kept, fallen = self.returns_scale * (1 - self.downgrade), self.returns_scale * self.downgrade
        return Periods(
            periods.demand * self.demand_scale,
            kept * periods.as_new,
            kept * periods.remanufacture + fallen * periods.as_new,
            kept * periods.salvage + fallen * periods.remanufacture,
        )

    def longest_wait(self, supply: Supply) -> int:
        lead_time = supply.longest_wait - (supply.review - 1) + self.extra_lead_time
        return int((np.ceil(lead_time * np.where(supply.varies, 1, self._longest_factor())) + supply.review - 1).max())

    def draw_lead_times(self, supply: Supply, count: int, rng: np.random.Generator) -> Ints:
        """The lead time of an order placed in each of `count` periods, shape (count, m), or (1, m) if fixed.

        Random ones are gamma, rounded up or down at random to keep their mean. Orders may overtake each other.
        A part whose lead time varies of itself has only the extra one here, and its supplier's delay besides.
        """
        stated = supply.shortest * ~supply.varies
        mean = stated[None, :] + int(self.extra_lead_time)
        if self.lead_time_cv < _LEAST_CV:
            return mean
        shape = (count, len(stated))
        factor = rng.gamma(self.lead_time_cv**-2, self.lead_time_cv**2, shape).clip(max=self._longest_factor())
        return (mean * np.where(supply.varies, 1, factor) + rng.random(shape)).astype(np.int64)

    def _longest_factor(self) -> float:
        if self.lead_time_cv < _LEAST_CV:
            return 1.0
        return float(gammaincinv(self.lead_time_cv**-2, _LONGEST_QUANTILE) * self.lead_time_cv**2)
