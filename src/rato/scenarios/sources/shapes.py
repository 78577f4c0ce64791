"""The distribution of one period of a forecast series, as a table by its normal score.

A period has some quantity with a given chance, and then a size with a long right tail. Scores are normal with a
deviation that is itself uncertain, which is the error in the estimated spread.
"""

import numpy as np
from scipy import special

from rato.model.arrays import Bools, Floats, share_of

_REACH, _NODES = 8.0, 513
STEP = 2 * _REACH / (_NODES - 1)
_VOLATILITY = 0.2  # the deviation of the log of the true spread, however long the history
_POINTS = 5  # that stand for that distribution
_BOX_COX = 0.1  # the power that makes sizes normal: a third is nearly a gamma, and 0 a lognormal
_LEAST_SIZE_VARIANCE = 0.1  # relative, of an intermittent series
_COUNTED = 30  # sizes under this are rounded, if the history is of whole numbers
_ROUNDS = 8  # of matching the variance


def volatilities(evidence: float) -> tuple[Floats, Floats]:
    """Deviations with a mean square of 1, and their probabilities. A variance from n errors has a variance of 2/n."""
    points, weights = np.polynomial.hermite_e.hermegauss(_POINTS)
    values, weights = np.exp(np.sqrt(_VOLATILITY**2 + 0.5 / (evidence + 5)) * points), weights / weights.sum()
    return values / np.sqrt((weights * values**2).sum()), weights


class SeriesShapes:
    """`table` has shape (s, nodes). The moments are the table's own, near to those that were asked for."""

    def __init__(self, mean: Floats, variance: Floats, occurrence: Floats, whole: Bools, evidence: float) -> None:
        values, weights = volatilities(evidence)
        nodes, half = np.linspace(-_REACH, _REACH, _NODES), STEP / 2
        below, upto = ((special.ndtr(x[:, None] / values) * weights).sum(axis=1) for x in (nodes, nodes[:-1] + half))
        chance = np.diff(upto, prepend=0.0, append=1.0)
        relative = share_of(variance, mean**2)
        occurrence = np.where(whole, np.minimum(occurrence, mean), occurrence)
        occurrence = np.clip(np.maximum(occurrence, (1 + _LEAST_SIZE_VARIANCE) / (1 + relative)), 1e-6, 1.0)
        rank = (below - (1 - occurrence[:, None])) / occurrence[:, None]
        scores, occurs = np.interp(rank, below, nodes), rank > 0
        weight = chance * occurs / np.maximum((chance * occurs).sum(axis=1, keepdims=True), 1e-100)
        sizes = _sizes(scores, weight, np.maximum(occurrence * (1 + relative) - 1, 0.0))
        size = share_of(mean, (chance * occurs).sum(axis=1))[:, None]
        counted = whole[:, None] & (size < _COUNTED) & (size > 0)
        self.table = occurs * np.where(counted, np.maximum(np.rint(size * sizes), 1.0), size * sizes)
        self.mean: Floats = (self.table * chance).sum(axis=1)
        deviation = self.table - self.mean[:, None]
        self.variance: Floats = (deviation**2 * chance).sum(axis=1)
        self.linearity = share_of((deviation * nodes * chance).sum(axis=1) ** 2, self.variance)  # of the score


def _sizes(scores: Floats, weight: Floats, variance: Floats) -> Floats:
    """With a mean of 1, and this variance if the table can hold it."""
    wanted = np.log1p(variance)[:, None]
    spread = np.sqrt(wanted)
    for _ in range(_ROUNDS):
        sizes = np.maximum(1 + _BOX_COX * spread * scores, 0.0) ** (1 / _BOX_COX)
        sizes = share_of(sizes, (sizes * weight).sum(axis=1, keepdims=True))
        got = np.log(np.maximum((sizes**2 * weight).sum(axis=1, keepdims=True), 1.0))
        spread = spread * np.where(got > 1e-12, np.minimum(share_of(wanted, got), 2.0), 1.0) ** 0.6
    return sizes
