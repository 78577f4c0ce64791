"""Demand and returns from stated distributions, independent from period to period."""

from functools import cached_property

import numpy as np

from rato.model.arrays import Floats
from rato.model.system import DISTRIBUTIONS, SystemData
from rato.runtime.compiled import compiled
from rato.scenarios.sources.marginals import marginal
from rato.scenarios.sources.strata import Strata, Tables


@compiled
def _mix(factor: Floats, scores: Floats) -> Floats:
    """factor @ scores. BLAS would start threads of its own, and round differently from machine to machine."""
    mixed = np.zeros(scores.shape)
    for j in range(len(factor)):
        for k in range(len(factor)):
            weight = factor[j, k]
            if weight != 0:
                for t in range(scores.shape[1]):
                    mixed[j, t] += weight * scores[k, t]
    return mixed


def _factor(covariance: Floats) -> Floats:
    """Cholesky's factor, which here may be singular: perfect correlation and fixed weights are both legal."""
    factor = np.zeros(covariance.shape)
    for k in range(len(covariance)):
        column = covariance[k:, k] - (factor[k:, :k] * factor[k, :k]).sum(axis=1)
        if column[0] > 1e-10 * covariance[k, k]:
            factor[k:, k] = column / np.sqrt(column[0])
    return factor


def _shares(mean: Floats, factor: Floats, count: int, rng: np.random.Generator) -> Floats:
    usual = (mean / mean.sum())[:, None]
    if not factor.any():
        return usual
    weights = np.maximum(mean[:, None] + _mix(factor, rng.standard_normal((4, count))), 0.0)
    total = weights.sum(axis=0)
    return np.where(total > 0, weights / np.maximum(total, 1e-300), usual)


class Stated:
    """The products that have a distribution, joined by a Gaussian copula, and those with stated cores."""

    def __init__(self, system: SystemData) -> None:
        demand, self._returns = system.demand, system.returns
        self.products = [j for j, name in enumerate(demand.distribution) if name in DISTRIBUTIONS]
        self._marginals = [marginal(demand.distribution[j], demand.mean[j], demand.sd[j]) for j in self.products]
        pairs = np.ix_(self.products, self.products)
        self._copula = None if demand.correlation is None else _factor(demand.correlation[pairs])
        graded = np.flatnonzero((self._returns.cores > 0) & ~self._returns.from_history).tolist()
        self._grade_factors = {j: _factor(self._returns.weight_covariance[j]) for j in graded}

    @property
    def independent(self) -> int:
        """How many products there are, if no copula joins them."""
        return len(self.products) * (self._copula is None)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self.products, self._marginals)

    def fill(self, demand: Floats, cores: Floats, rng: np.random.Generator, strata: Strata | None) -> None:
        count = demand.shape[1]
        if strata is not None:
            self._tables.fill(demand, rng, strata)
        else:
            scores = rng.standard_normal((len(self.products), count))
            if self._copula is not None:
                scores = _mix(self._copula, scores)
            for j, to_demand, row in zip(self.products, self._marginals, scores, strict=True):
                demand[j] = to_demand(row)
        for j, factor in self._grade_factors.items():
            cores[:, j] = self._returns.cores[j] * _shares(self._returns.weight_mean[j], factor, count, rng)[:3]
