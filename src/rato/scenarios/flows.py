"""What flows through each component in an average period."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rato.model.arrays import Bools, Floats
from rato.model.system import FROM_HISTORY, Periods, SystemData
from rato.scenarios.marginals import moments
from rato.scenarios.periods import sampler_of, split_demand

_PILOT_PERIODS = 40_000
_PILOT_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Flows:
    """Per period. The first four have shape (m,), the rest (n,)."""

    demand_mean: Floats
    demand_sd: Floats
    salvage_mean: Floats
    net_sd: Floats  # of demand less salvage
    product_demand: Floats
    new: Floats
    remanufactured: Floats

    @property
    def net_mean(self) -> Floats:
        return self.demand_mean - self.salvage_mean

    @property
    def self_supplied(self) -> Bools:
        """Where salvage is not below demand, so that stock piles up without any buying."""
        return (self.salvage_mean > 0) & (self.salvage_mean >= self.demand_mean * (1 - 1e-9))


@lru_cache(maxsize=4)
def component_flows(system: SystemData) -> Flows:
    """In closed form for independent demand without returns; else from the user's paths, or a fixed pilot sample."""
    demand, bom = system.demand, system.bom
    if system.paths is not None:
        given = system.paths.periods
        arrays = (given.demand, given.as_new, given.remanufacture, given.salvage)
        periods = Periods(*(array.reshape(-1, array.shape[-1]) for array in arrays))
        return _measured(system, periods, periods.demand.mean(axis=0))
    mean, variance = np.array(list(map(moments, demand.distribution, demand.mean, demand.sd))).T
    sampler = sampler_of(system)
    if sampler.has_returns or demand.correlation is not None or FROM_HISTORY in demand.distribution:
        count = min(_PILOT_PERIODS, max(_PILOT_CELLS // len(mean), 2_000))
        return _measured(system, sampler.draw(count, np.random.default_rng(0)), mean)
    sd = np.sqrt(bom.quantity.power(2) @ variance)
    return Flows(bom.quantity @ mean, sd, np.zeros(len(sd)), sd, mean, mean, np.zeros(len(mean)))


def lead_time_sd(system: SystemData) -> Floats:
    """Per component, the deviation of net demand over its lead time and one period, were periods independent."""
    return component_flows(system).net_sd * np.sqrt(system.components.lead_time + 1)


def _measured(system: SystemData, periods: Periods, mean: Floats) -> Flows:
    bom = system.bom
    new, remanufactured, salvaged = (np.ascontiguousarray(a.T) for a in (*split_demand(periods), periods.salvage))
    demand_sd, net_sd = np.zeros((2, bom.quantity.shape[0]))
    step = max(_PILOT_CELLS // new.shape[1], 1)
    for first in range(0, len(demand_sd), step):
        part = slice(first, first + step)
        used = bom.quantity[part] @ new + bom.reman_quantity[part] @ remanufactured
        demand_sd[part] = used.std(axis=1)
        net_sd[part] = (used - bom.salvage_quantity[part] @ salvaged).std(axis=1)
    # Only the part that cores meet is estimated, so without returns the mean is the exact one.
    new_mean = np.maximum(mean - (periods.demand.T - new).mean(axis=1), 0.0) * new.any(axis=1)
    reman_mean = remanufactured.mean(axis=1)
    demand_mean = bom.quantity @ new_mean + bom.reman_quantity @ reman_mean
    salvage_mean = bom.salvage_quantity @ salvaged.mean(axis=1)
    return Flows(demand_mean, demand_sd, salvage_mean, net_sd, mean, new_mean, reman_mean)
