"""The level of each series: a weighted mean of exponential smoothers, with and without a damped trend.

Each smoother counts by how well it has forecast this series, and the others, at each distance ahead. So a level that
has shifted is followed quickly, a passing swing is expected to pass, and a lumpy series keeps to its long-run mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rato.model.arrays import TINY, Floats, Ints, running_sums, share_of

POWER = 1.15  # a series' variance grows as its mean to this power: between counts, at 1, and proportions, at 2
FEWEST_PERIODS = 2  # that a forecast must have seen for its error to count
_FASTEST, _SLOWER = 0.9, 2.1  # the smoothing constants: the first, and the ratio of each to the next
_SHORTEST_YEAR = 48  # periods: the slowest smoother and the memory of errors are a year, or at least this
_TREND_MEMORIES = (np.inf, 0.4, 0.16, 0.08)  # of that year
_QUIET = 0.6  # a seasonal factor under which a period says ever less of the level
_LOSS_POWER, _LOSS_FLOOR = 1.8, 0.1  # losses are over the level to this power, with this share of the long-run mean
_LEAST_LEFT = 0.01  # of its mean, to which a trend may fall
_TREND_RIDGE = 4.0  # so that a few periods do not make a trend
_TREND_PRIOR, _SIMPLICITY = 0.2, 0.5  # a smoother's prior weight: for having a trend, and as a power of its memory
_PRIOR_SERIES, _PRIOR_ROUNDS = 2.0, 10  # how many series that prior counts for, against what the others show
_HALF_LIFE = 0.7  # of a past error's weight, in years
_OVERLAP = 0.75  # overlapping sums of n periods count as one in n to this power
_LONG_RUN, _FARTHEST = 0.2, 1.2  # the weight that the long-run mean keeps, within this factor of the level
_BIAS = 0.1  # how far forecasts are believed to err one way
_CELLS_AT_ONCE = 1_500_000  # periods x smoothers x series


@dataclass(frozen=True, eq=False)
class Levels:
    """Without their seasonal factors."""

    ahead: Floats  # (periods ahead, s)
    past: Floats  # (bands, periods, s), as forecast before each period for each band of distances
    usual: Floats  # (periods + 1, s), the mean so far
    response: Floats  # (s,)


def recency(periods: int, year: float) -> Floats:
    """The weight of each past period's error, shape (periods, 1)."""
    return 0.5 ** (np.arange(periods, 0, -1)[:, None] / (_HALF_LIFE * max(year, _SHORTEST_YEAR)))


def discounted_sums(values: Floats, keep: Floats) -> Floats:
    """Row t is the sum of the rows before t, the last in full and each earlier one times each later `keep`."""
    values, keep = np.broadcast_arrays(values, keep)
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    for t, row in enumerate(values):
        sums[t + 1] = keep[t] * sums[t] + row
    return sums


class _Smoothers:
    """Discounted least squares. Arrays have shape (origins, smoothers, series)."""

    def __init__(self, year: float, periods: int) -> None:
        year = max(year, _SHORTEST_YEAR)
        flat = np.append(0.0, _FASTEST / _SLOWER ** np.arange(int(np.log(_FASTEST * year) / np.log(_SLOWER)) + 1.5))
        self.alpha = np.append(flat, 1 / (year * np.array(_TREND_MEMORIES)))[:, None]
        self.trending = slice(len(flat), None)
        self.damping = (1 - np.maximum(self.alpha, 1 / year))[self.trending]
        self.prior = np.maximum(self.alpha[:, 0], 1 / year) ** -_SIMPLICITY
        self.prior[self.trending] *= _TREND_PRIOR
        self.prior /= self.prior.sum()
        self.response = np.maximum(self.alpha, 1 / periods)

    def states(self, values: Floats, season: Floats) -> tuple[Floats, Floats]:
        """The level, and the slope of those with a trend. A period counts by its seasonal factor.

        A quiet one counts for less still, and hardly ages the others, so the level outlasts the months out of season.
        """
        trust = np.minimum(season / _QUIET, 1.0) ** 2 * np.isfinite(values)
        keep, trending = 1 - self.alpha * trust[:, None], self.trending
        weight, total = (discounted_sums((trust * x)[:, None], keep) for x in (season, np.nan_to_num(values)))
        level = share_of(total, weight)
        keep, weight, total = keep[:, trending], weight[:, trending], total[:, trending]
        # Summing the sums again weighs each period by its age.
        aged, aged_total = (discounted_sums(keep * x[:-1], keep) for x in (weight, total))
        squares, age = discounted_sums(keep * (2 * aged + weight)[:-1], keep), share_of(aged, weight)
        slope = (aged * level[:, trending] - aged_total) / (squares - aged * age + _TREND_RIDGE)
        return level, np.stack([slope * age, slope])

    def forecast(self, level: Floats, trend: Floats, distance: float) -> Floats:
        forecast, damping, mean = level.copy(), self.damping, level[..., self.trending, :]
        periods = damping * (1 - damping ** (distance + 1)) / (1 - damping)
        change = trend[0] + periods * trend[1]
        forecast[..., self.trending, :] = np.maximum(mean + change, _LEAST_LEFT * mean)
        return forecast


def smooth(values: Floats, season: Floats, edges: Ints, year: float) -> Levels:
    """`season` runs on past the values. Each band of distances ahead, between `edges`, has weights of its own."""
    (periods, count), ahead = values.shape, len(season) - len(values)
    smoothers, middles = _Smoothers(year, periods), (edges[:-1] + edges[1:] - 1) / 2
    step = max(_CELLS_AT_ONCE // (periods * len(smoothers.alpha)), 1)
    parts = [slice(first, first + step) for first in range(0, count, step)]
    kept = [smoothers.states(values, season[:periods])] if len(parts) == 1 else []

    def states() -> Iterator[tuple[slice, Floats, Floats]]:
        for part in parts:
            yield part, *(kept[0] if kept else smoothers.states(values[:, part], season[:periods, part]))

    fits = np.zeros((len(middles), len(smoothers.alpha), count))
    for part, level, trend in states():
        for band, middle in enumerate(middles):
            forecast = smoothers.forecast(level, trend, middle)
            fits[band, :, part] = _fit(values[:, part], season[:, part], forecast, edges[band], edges[band + 1], year)
    weights = np.array([_weights(fit, smoothers.prior) for fit in fits])

    result = Levels(
        np.empty((ahead, count)),
        np.empty((len(middles), periods, count), np.float32),
        np.empty((periods + 1, count)),
        np.empty(count),
    )
    place = np.interp(np.arange(ahead), middles, np.arange(len(middles)))
    for part, level, trend in states():
        result.usual[:, part], own = level[:, 0], weights[:, :, part]
        for band, middle in enumerate(middles):
            result.past[band, :, part] = _mixed(smoothers.forecast(level, trend, middle)[:-1], own[band])
        for distance, at in enumerate(place):
            weight = own[int(at)] + at % 1 * (own[min(int(at) + 1, len(own) - 1)] - own[int(at)])
            result.ahead[distance, part] = _mixed(smoothers.forecast(level[-1], trend[:, -1], distance), weight)
    biases = np.array(
        [_bias(values, season, result.past[band], edges[band], edges[band + 1], year) for band in range(len(middles))]
    )
    result.past[:] *= biases[:, :-1, None]
    result.ahead[:] *= np.interp(np.arange(ahead), middles, biases[:, -1])[:, None]
    weights *= 1 - _LONG_RUN
    weights[:, 0] += _LONG_RUN
    result.response[:] = np.average((weights * smoothers.response).sum(axis=1), axis=0, weights=np.diff(edges))
    return result


def _mixed(forecasts: Floats, weights: Floats) -> Floats:
    mean = (forecasts * weights).sum(axis=-2)
    return (1 - _LONG_RUN) * mean + _LONG_RUN * forecasts[..., 0, :].clip(mean / _FARTHEST, mean * _FARTHEST)


def _band_sums(values: Floats, season: Floats, first: int, end: int) -> tuple[Floats, Floats]:
    """By origin: what was sold in a band of distances ahead, and the sum of the seasonal factors there."""
    origins, factors = max(len(values) - end + 1, 0), season[: len(values)] * np.isfinite(values)
    sold, times = (sums[end:] - sums[first:][:origins] for sums in map(running_sums, (np.nan_to_num(values), factors)))
    return sold, times


def _bias(values: Floats, season: Floats, level: Floats, first: int, end: int, year: float) -> Floats:
    """For each origin, the factor by which all series together had been running above their forecasts.

    A range that is growing, or dying, shows in the pool long before it does in one series.
    """
    actual, factor = _band_sums(values, season, first, end)
    forecast = factor * level[: len(factor)] * (running_sums(np.isfinite(values))[: len(factor)] >= FEWEST_PERIODS)
    error = (actual - forecast) * (forecast > 0)
    precision = share_of((forecast > 0).sum(axis=0), (error**2).sum(axis=0))
    size = (precision * forecast**2).mean(axis=0) if len(forecast) else precision
    precision = precision * np.minimum(share_of(np.median(size), size), 1.0)  # no one series speaks for the pool
    pull, weight = ((precision * forecast * x).sum(axis=1) for x in (error, forecast))
    keep = recency(1, year)[0, 0]
    # Series err together, so the noise of the pool is measured on the pool.
    noise = share_of((pull**2).sum(), weight.sum()) * end
    pull, weight = (np.pad(discounted_sums(x, keep), (len(values) - len(x), 0)) for x in (pull, weight))
    return 1 + share_of(pull, weight + noise / _BIAS**2)


def _fit(values: Floats, season: Floats, forecast: Floats, first: int, end: int, year: float) -> Floats:
    """Each smoother's log likelihood, from its errors in the sum over one band."""
    periods, known = len(values), np.isfinite(values)
    actual, factor = _band_sums(values, season, first, end)
    origins = len(actual)
    typical = forecast[:origins].mean(axis=1) + _LOSS_FLOOR * (forecast[:origins, 0] + forecast[-1, 0])
    typical *= np.maximum(factor, _QUIET * (end - first))
    counted = (running_sums(known)[:origins] >= FEWEST_PERIODS) & (factor * forecast[:origins, 0] > 0)
    weight = counted * recency(periods, year)[:origins]
    errors = actual[:, None] - factor[:, None] * forecast[:origins]
    loss = (errors**2 * share_of(weight, typical**_LOSS_POWER)[:, None]).sum(axis=0)
    return -weight.sum(axis=0) / end**_OVERLAP / 2 * np.log(loss + 1e-9 * loss.max(axis=0) + TINY)


def _weights(fit: Floats, prior: Floats) -> Floats:
    """Posterior weights, shape (smoothers, s), under a prior that is itself learnt from all the series."""
    likelihood, learnt = np.exp(fit - fit.max(axis=0)), prior
    for _ in range(_PRIOR_ROUNDS):
        weights = likelihood * learnt[:, None]
        weights /= weights.sum(axis=0)
        learnt = weights.sum(axis=1) + _PRIOR_SERIES * prior
    return weights
