"""What a history shows of itself: autocorrelation, trend and season."""

import math

import numpy as np

from rato.model.arrays import Bools, Dates, Floats

_UNLIKELY = 1e-4  # so that thousands of products raise no false alarm
_SMALLEST_CHANGE = 0.3  # of the mean, for a trend or season to be worth a warning


def moments(values: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation down the periods, without the NaN. Zero where nothing is known."""
    known = ~np.isnan(values)
    count = known.sum(0)
    mean = np.where(known, values, 0.0).sum(0) / np.maximum(count, 1)
    return mean, np.sqrt((np.where(known, values - mean, 0.0) ** 2).sum(0) / np.maximum(count - 1, 1))


def standardized(values: Floats) -> Floats:
    """Columns with mean 0 and length 1, and 0 where nothing is known."""
    centred = np.nan_to_num(values - moments(values)[0])
    length = np.sqrt((centred**2).sum(0))
    return centred / np.where(length > 1e-9 * np.nan_to_num(values).max(0), length, np.inf)


def autocorrelation(values: Floats, lag: int) -> float:
    """Of the products on average, weighted by their demand, or of their total: whichever is larger."""
    mean = moments(values)[0]
    total = np.where(np.isnan(values), mean, values).sum(1, keepdims=True)
    each, whole = ((z[lag:] * z[:-lag]).sum(0) for z in (standardized(values), standardized(total)))
    return max(float(each @ mean / mean.sum()), float(whole[0]))


def block_length(values: Floats, period: str) -> int:
    """How many periods to resample together: 1 unless the autocorrelation is three standard errors above zero."""
    length = len(values)
    evident, rho = 3 / math.sqrt(length), min(autocorrelation(values, 1), 0.95)
    # The length that is best for a first-order autoregression (Carlstein, 1986).
    block = math.ceil((2 * rho / (1 - rho**2)) ** (2 / 3) * length ** (1 / 3)) if rho > evident else 1
    block = max(1, min(block, length // 4))
    if period == "day" and length >= 28 and autocorrelation(values, 7) > evident:
        block = 7 * math.ceil(block / 7)
    return block


def trend(values: Floats) -> tuple[Floats, Floats]:
    """Each column's change from first to last period as a share of its mean (0 unless evident), and the residuals."""
    known = ~np.isnan(values)
    time = np.where(known, np.arange(len(values))[:, None], np.nan)
    mean, periods = moments(values)[0], known.sum(0)
    x, y = np.nan_to_num(time - moments(time)[0]), np.nan_to_num(values - mean)
    spread = np.maximum((x**2).sum(0), 1e-12)
    slope = (x * y).sum(0) / spread
    residuals = y - slope * x
    squares = (residuals**2).sum(0)
    rho = np.clip((residuals[1:] * residuals[:-1]).sum(0) / np.maximum(squares, 1e-300), 0, 0.9)
    error = np.sqrt(squares / np.maximum(periods - 2, 1) / spread * (1 + rho) / (1 - rho))
    change = slope * np.ptp(x, axis=0) / np.where(mean > 0, mean, np.inf)
    evident = (periods >= 10) & (abs(slope) > 4 * error) & (abs(change) > _SMALLEST_CHANGE)
    return np.where(evident, change, 0), np.where(known, residuals, np.nan)


def seasonal(residuals: Floats, mean: Floats, starts: Dates) -> Bools:
    """For each column, whether its level depends on the time of year, by an analysis of variance."""
    from scipy.special import fdtrc

    month = starts.astype("datetime64[M]").astype(np.int64) % 12
    season = month if len(starts) >= 48 else month // 2
    member = (season == np.unique(season)[:, None]).astype(float)
    sizes = member @ ~np.isnan(residuals)
    levels = member @ np.nan_to_num(residuals) / np.maximum(sizes, 1)
    between = (sizes * levels**2).sum(0)
    within = np.maximum(np.nansum(residuals**2, 0) - between, 1e-12)
    groups, rest = np.maximum((sizes > 0).sum(0) - 1, 1), np.maximum(sizes.sum(0) - (sizes > 0).sum(0), 1)
    chance = fdtrc(groups, rest, between / groups / (within / rest))
    return (chance < _UNLIKELY) & (np.ptp(levels, axis=0) > _SMALLEST_CHANGE * mean)
