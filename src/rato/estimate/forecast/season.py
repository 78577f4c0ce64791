"""Seasonal factors, pooled over series, since one alone is too short to show its season.

A series' swing about its moving average is a part that all share and a part of its own. Each is forecast by its mean at
the same point of the other cycles, shrunk by how well one cycle has predicted another.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy  # its parts are slow to import, and load when first used
from scipy.special import expit

from rato.estimate.patterns import moments
from rato.model.arrays import TINY, Bools, Floats, Ints, running_sums, share_of

_SHORTEST = 0.8  # of a cycle: with less, the moving average takes in the season
_SHORTEST_AVERAGE = 28  # periods, so that a lumpy series has a level to measure its weekdays by
_WIDTHS = (0.06, 0.025)  # of a year: the deviations of the windows that part a season, a rush and single peaks
_COMMON_PRIOR, _OWN_PRIOR = 0.85, 0.15  # how much of a swing repeats, before there are two cycles to compare
_COMMON_WEIGHT, _OWN_WEIGHT = 6.0, 16.0  # how many pairs of values those beliefs count for
_DRIFT_ODDS = 4.0  # the log odds against a drift, before the years are compared
_WHITE = (0.5, 0.8)  # half of Durbin and Watson's statistic: from a season in what a drift leaves, to mere noise
_LEAST_DRIFT = 0.05  # of the mean
_OWN_DRIFT = 2.5  # cycles, after which they show by themselves that one series' drift does not repeat
_SURELY_QUIET = 0.1  # of the lowest factor, where the cycles agree
_SLIGHT = 0.1  # the agreement that a cycle which is not expected must exceed
_MOST_REPEATED = 0.97
_VOTE = 1 / 13  # of a year: noise that persists for a few weeks must not count as several agreements
_BY_CHANCE = (2.0, 3.0)  # deviations of agreement, from what chance often gives to what it hardly does
_LOADING_WEIGHT = 4.0  # the precision of the belief that a series follows the common part in full
_LEAST_VARIANCE = 0.5  # of the median: added to each series', so that no quiet one decides the common part
_UNMEASURED = 0.5  # of the part of a swing that may not repeat; the rest is in the measured errors


@dataclass(frozen=True)
class Cycle:
    length: float  # in periods
    finest: float = 0.0  # periods over which single peaks are smoothed
    prior: float = 1.0  # how far such a cycle is expected
    broad: bool = True  # whether neighbouring periods are alike
    lowest: float = 0.15  # factor, since a quiet stretch may yet bring an order


def seasonal_factors(values: Floats, cycle: Cycle, ahead: int, phase: Ints | None = None) -> tuple[Floats, Floats]:
    """For the past periods and those ahead, shape (periods, s): factors about 1, and the deviation of each.

    A past period's factor comes from the other cycles where there are any, so that its error is a true one.
    `phase` is each period's place in a cycle that is not broad.
    """
    periods, count = values.shape
    factors, season_sd = np.ones((periods + ahead, count)), np.zeros((periods + ahead, count))
    if periods < _SHORTEST * cycle.length:
        return factors, season_sd
    length = round(cycle.length)
    if cycle.broad:
        relative = (values / (moments(values)[0] + TINY)).T
        together = np.where(np.isnan(relative).all(axis=0), np.nan, moments(relative)[0])
        values = values / _drift(together[:, None], length)
        if periods < _OWN_DRIFT * length:
            values = values / _drift(values, length)
    swing, known = _swings(values, cycle.length)
    if not (abs(swing) > 1e-9).any():
        return factors, season_sd
    common, precision = _common(swing, known)
    seen = known.sum(axis=1, keepdims=True) > 0
    noise = share_of(1.0, (known * precision).sum(axis=1))[seen[:, 0]].mean()
    signal = max(1 - float(share_of(noise, (common[seen] ** 2).mean())), 0.0)
    weight = precision * (known * common**2).sum(axis=0)
    loading = (precision * (swing * common).sum(axis=0) + _LOADING_WEIGHT) / (weight + _LOADING_WEIGHT)

    place = np.rint((np.arange(periods + ahead) - periods) * length / cycle.length).astype(np.int64)
    phase = place % length if phase is None else phase
    shared, own = _Part(seen, np.ones(1), phase), _Part(known, precision, phase)
    rest = (swing - loading * common) * known
    sure, distinct = (_distinct(x, place[:periods], length) if cycle.broad else 0.0 for x in (common, rest))
    for part, width in _scales(common, seen, cycle):
        repeated, lost = shared.forecast(part, _COMMON_PRIOR * cycle.prior * signal, _COMMON_WEIGHT, width, sure)
        factors += loading * repeated
        season_sd += loading * lost * signal
    for part, width in _scales(rest, known, cycle):
        factors += own.forecast(part, _OWN_PRIOR * cycle.prior, _OWN_WEIGHT / count, width, distinct)[0]
    lowest = cycle.lowest * np.interp(np.maximum(sure, distinct), (0, 1), (1, _SURELY_QUIET))
    return np.maximum(factors, lowest), _UNMEASURED * abs(season_sd)


def _drift(values: Floats, length: int) -> Floats:
    """The level over its mean, as far as it has moved one way for good: growth, decline or a step.

    A season ends where it began. So a drift must explain the change from one cycle to the next, and leave only noise.
    """
    curve, mean = values.copy(), moments(values)[0]
    for series, known in zip(curve.T, np.isfinite(values.T), strict=True):
        if known.any():
            series[known] = max(
                (scipy.optimize.isotonic_regression(series[known], increasing=up).x for up in (True, False)), key=np.var
            )
    lag, rest = min(length, len(values) - max(round(_VOTE * length), 1)), values - curve
    noise, left = (moments(x**2)[0] + 1e-9 * mean**2 for x in (np.diff(rest, axis=0), np.sqrt(2) * rest))
    change, unexplained = (np.nansum((x[lag:] - x[:-lag]) ** 2, axis=0) for x in (values, rest))
    sure = expit(share_of(change - unexplained, 2 * noise) - _DRIFT_ODDS)
    sure *= np.interp(share_of(noise, left), _WHITE, (0, 1))
    return np.maximum(1 + sure * (share_of(curve, mean) - 1), _LEAST_DRIFT)


def _swings(values: Floats, length: float) -> tuple[Floats, Bools]:
    """Each value over the mean of the whole cycles about it, less 1; and where that is known."""
    periods, known = len(values), np.isfinite(values)
    window = round(length * -(-_SHORTEST_AVERAGE // length) if length < 12 else length)
    first = np.clip(np.arange(periods) - window // 2, 0, max(periods - window, 0))
    last = np.minimum(first + window, periods)
    total, count = (sums[last] - sums[first] for sums in map(running_sums, (np.nan_to_num(values), known)))
    known &= (total > 0) & (2 * count >= min(window, periods))
    return np.where(known, share_of(np.nan_to_num(values) * count, total) - 1, 0.0), known


def _common(swing: Floats, known: Bools) -> tuple[Floats, Floats]:
    """The mean swing of each period, shape (periods, 1), and the precision by which each series counts in it."""
    precision = np.ones(swing.shape[1])
    for _ in range(2):
        common = share_of((swing * precision).sum(axis=1), (known * precision).sum(axis=1))[:, None]
        variance = share_of((known * (swing - common) ** 2).sum(axis=0), known.sum(axis=0))
        if (known.sum(axis=1) < 2).all() or variance.max() <= 1e-12:  # alone, its noise shows from period to period
            variance = share_of((np.diff(swing, axis=0) ** 2).sum(axis=0), 2 * known.sum(axis=0))
        least = _LEAST_VARIANCE * np.median(variance[variance > 0]) if variance.any() else 1.0
        precision = 1 / (variance + least)
    return share_of((swing * precision).sum(axis=1), (known * precision).sum(axis=1))[:, None], precision


def _distinct(swing: Floats, place: Ints, length: int) -> Floats:
    """From 0 to 1, how surely each swing is a season: the cycles agree far more often than by chance.

    Each stretch of each pair of cycles has one vote, by its size, so two lumps that happen to coincide prove nothing.
    The votes beyond the first count the more, the closer the cycles are, as in the t test of a correlation.
    """
    cycles = np.zeros((-(place[0] // length), length, swing.shape[1]))
    cycles[place // length, place % length] = swing
    starts = np.arange(0, length, max(round(_VOTE * length), 1))
    total, squares, most = np.zeros((3, swing.shape[1]))
    for one, other in combinations(cycles, 2):
        votes = np.add.reduceat(one * other, starts)
        total, squares = total + votes.sum(axis=0), squares + (votes**2).sum(axis=0)
        most += ((one**2 + other**2) / 2 * (one * other != 0)).sum(axis=0)
    apart = np.sqrt(1 - share_of(total, most).clip(0, _MOST_REPEATED) ** 2)
    return np.interp(1 + (share_of(total, np.sqrt(squares)) - 1) / apart, _BY_CHANCE, (0.0, 1.0))


def _scales(swing: Floats, known: Bools, cycle: Cycle) -> list[tuple[Floats, float]]:
    """The broad season and the peaks on it, each with the periods that make one independent value."""
    if not cycle.broad:
        return [(swing, 1.0)]
    widths = [share * cycle.length for share in _WIDTHS if share * cycle.length > 0.5] + [cycle.finest]
    parts = np.diff([_smoothed(swing, known, width, round(cycle.length)) for width in widths], axis=0, prepend=0.0)
    return [(part, max(3 * width, 1.0)) for part, width in zip(parts, widths, strict=True)]


def _smoothed(swing: Floats, known: Bools, width: float, length: int) -> Floats:
    """Beyond its ends, the history goes on as it did a cycle away. Otherwise like cycles would seem to differ there."""
    if not width:
        return swing
    periods, reach = len(swing), int(3 * width)
    time = np.arange(-reach, periods + reach)
    time += length * (time < 0) - length * (time >= periods)
    seen = np.array([swing, known])[:, time.clip(0, periods - 1)] * ((time >= 0) & (time < periods))[:, None]
    total, weight = scipy.ndimage.gaussian_filter1d(seen, width, axis=1, radius=reach)[:, reach : reach + periods]
    return share_of(total, weight) * known


class _Part:
    """Forecasts swings from those at the same phase of the other cycles."""

    def __init__(self, known: Bools, precision: Floats, phase: Ints) -> None:
        self._known, self._weight, self._phase = known, known * precision, phase
        self._cycles = self._others(known.astype(float))

    def _others(self, values: Floats) -> Floats:
        """For each period, the sum over the other past periods of its phase."""
        sums = np.zeros((self._phase.max() + 1, values.shape[1]))
        np.add.at(sums, self._phase[: len(values)], values)
        others = sums[self._phase]
        others[: len(values)] -= values
        return others

    def forecast(
        self, swing: Floats, prior: float, prior_pairs: float, width: float, distinct: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The part that is expected to repeat, and the size of the part that may not.

        How much repeats is learnt from all series together, and from each alone as far as it is `distinct`.
        """
        periods, cycles = len(swing), self._cycles
        mean = share_of(self._others(swing), cycles)
        paired = self._weight * (cycles[:periods] > 0)
        pairs = paired.any(axis=1).sum() / width / 2
        square = share_of((self._weight * swing**2).sum(), self._weight.sum())
        belief = prior_pairs * square * (paired.sum() / pairs if pairs else 1.0)
        agreement = (paired * swing * mean[:periods]).sum() + prior * belief
        pooled = np.clip(share_of(agreement, (paired * swing**2).sum() + belief), 0, _MOST_REPEATED)
        # As far as a part is unlikely to repeat, it must stand out from chance, or last year's noise would come back.
        chance = 2 * (1 - prior) ** 2 * pairs / (pairs + prior_pairs) ** 2 / swing.shape[1]
        pooled *= share_of(pooled**2, pooled**2 + chance)
        if not prior:  # over dozens of cycles, even a slight agreement would get much weight
            pooled = np.maximum(pooled - _SLIGHT, 0.0)
        alone = share_of((paired * swing * mean[:periods]).sum(axis=0), (paired * swing**2).sum(axis=0))
        repeats = pooled + distinct * (np.clip(alone, pooled, _MOST_REPEATED) - pooled)
        repeated = mean * cycles * repeats / (1 + np.maximum(cycles - 1, 0) * repeats)
        repeated[:periods] = np.where(cycles[:periods] > 0, repeated[:periods], repeats * swing)
        return repeated, share_of(mean, cycles) * np.sqrt(1 - repeats**2)
