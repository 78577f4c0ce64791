"""Draws consecutive periods of demand and graded returns."""

from functools import lru_cache

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.model.compiled import compiled
from rato.model.system import FROM_HISTORY, Periods, SystemData
from rato.scenarios.marginals import marginal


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


class _Past:
    """One product's history, shape (series, periods)."""

    def __init__(self, values: Floats) -> None:
        self._known = np.isfinite(values.sum(axis=0))
        self._values = np.ascontiguousarray(np.nan_to_num(values))
        self._has_gaps = self._known.any() and not self._known.all()

    def take(self, chosen: Ints, rng: np.random.Generator) -> Floats:
        """The chosen periods; where one says nothing of this product, another from its own life."""
        if self._has_gaps:
            missing, chosen = ~self._known[chosen], chosen.copy()
            chosen[missing] = rng.choice(np.flatnonzero(self._known), int(missing.sum()))
        return self._values.take(chosen, axis=1)


def _scaled(past: Floats, mean: float) -> Floats:
    total = np.nansum(past)
    return past * (mean * np.isfinite(past).sum() / total if total > 0 else 0.0)


class PeriodSampler:
    """What drawing needs of a system, prepared once."""

    def __init__(self, system: SystemData) -> None:
        demand, returns = system.demand, system.returns
        self._count = len(system.products.names)
        self._history = system.history
        self._returns = returns
        self._marginals = {
            j: marginal(name, demand.mean[j], demand.sd[j])
            for j, name in enumerate(demand.distribution)
            if name != FROM_HISTORY
        }
        drawn = list(self._marginals)
        self._copula = None if demand.correlation is None else _factor(demand.correlation[np.ix_(drawn, drawn)])
        history = system.history
        resampled = [j for j in range(self._count) if j not in self._marginals]
        self._past_demand, self._past_cores = {}, {}
        if history is not None:
            self._past_demand = {j: _Past(_scaled(history.demand[:, j], demand.mean[j])[None]) for j in resampled}
            if history.returns is not None:
                returning = np.flatnonzero(returns.from_history).tolist()
                self._past_cores = {j: _Past(history.returns[:, j, :3].T) for j in returning}
        graded = np.flatnonzero((returns.cores > 0) & ~returns.from_history).tolist()
        self._grade_factors = {j: _factor(returns.weight_covariance[j]) for j in graded}
        self.has_returns = bool(len(graded) or returns.from_history.any())

    def draw(self, count: int, rng: np.random.Generator) -> Periods:
        """Arrays of shape (count, n), stored product by product."""
        demand = np.empty((self._count, count))
        scores = rng.standard_normal((len(self._marginals), count))
        if self._copula is not None:
            scores = _mix(self._copula, scores)
        for (j, to_demand), row in zip(self._marginals.items(), scores, strict=True):
            demand[j] = to_demand(row)
        shape = (3, self._count, count)
        cores = np.zeros(shape) if self.has_returns else np.broadcast_to(0.0, shape)
        for j, factor in self._grade_factors.items():
            cores[:, j] = self._returns.cores[j] * _shares(self._returns.weight_mean[j], factor, count, rng)[:3]
        if self._history is not None:
            chosen = _resample(len(self._history.starts), self._history.block, count, rng)
            for j, past in self._past_demand.items():
                demand[j] = past.take(chosen, rng)[0]
            for j, past in self._past_cores.items():
                cores[:, j] = past.take(chosen, rng)
        return Periods(demand.T, cores[0].T, cores[1].T, cores[2].T)


def _shares(mean: Floats, factor: Floats, count: int, rng: np.random.Generator) -> Floats:
    usual = (mean / mean.sum())[:, None]
    if not factor.any():
        return usual
    weights = np.maximum(mean[:, None] + _mix(factor, rng.standard_normal((4, count))), 0.0)
    total = weights.sum(axis=0)
    return np.where(total > 0, weights / np.maximum(total, 1e-300), usual)


def _resample(periods: int, block: int, count: int, rng: np.random.Generator) -> Ints:
    """Circular blocks, so that every past period is equally likely, entered at a random phase."""
    starts = rng.integers(periods, size=count // block + 2)
    phase = rng.integers(block)
    return ((starts[:, None] + np.arange(block)).ravel() % periods)[phase : phase + count]


@lru_cache(maxsize=4)
def sampler_of(system: SystemData) -> PeriodSampler:
    return PeriodSampler(system)


def draw_periods(system: SystemData, count: int, rng: np.random.Generator) -> Periods:
    """Consecutive periods, shape (count, n). With the user's own scenarios, theirs are resampled."""
    if system.paths is None:
        return sampler_of(system).draw(count, rng)
    given = system.paths.periods
    scenarios, length = given.demand.shape[:2]
    chosen = rng.integers(scenarios, size=-(-count // length))
    arrays = (given.demand, given.as_new, given.remanufacture, given.salvage)
    return Periods(*(array[chosen].reshape(len(chosen) * length, -1)[:count] for array in arrays))


def split_demand(periods: Periods) -> tuple[Floats, Floats]:
    """The units to build new and to remanufacture, once the as-new cores have met what they can."""
    net = np.maximum(periods.demand - periods.as_new, 0.0)
    remanufactured = np.minimum(net, periods.remanufacture)
    return net - remanufactured, remanufactured
