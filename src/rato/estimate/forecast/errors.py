"""How large a forecast's errors are, how they persist, and how they move together, from its own past ones."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rato.estimate.forecast.smoothing import POWER
from rato.model.arrays import TINY, Bools, Floats, Ints, share_of

_ACROSS_SERIES = 1.6  # the power of the mean by which variance grows from one series to another
_ASSUMED_CV = 0.5  # on top of a count's own scatter, where no series has errors to go by
FORETOLD_CV = 0.2  # the same for returns that the firm foretells: it knows when leases end, but some are renewed
_USUAL_SHARE = 0.1  # of the long-run mean in the level that sets the noise: a series that has gone quiet may wake
_NOISE_WEIGHT, _RATIO_WEIGHT = 2.0, 8.0  # how many independent errors the other series count for
_LEARNT = 0.94  # of the past errors' variance, since they were made on less history than there is now
_FEW = 4.0  # persistence that is measured on n sums is raised by this over n: too little costs more than too much
_CHANCE = 1.3  # the relative variance of a variance ratio from one sum
_MOST_FACTORS, _POWER_ITERATIONS = 8, 25
_MOST_COMMON = 0.9  # share of a series' variance
_LARGEST_SCORE = 3.0  # deviations, so that two lumps in one period do not make a correlation


@dataclass(frozen=True, eq=False)
class Errors:
    dispersion: Floats  # (s,), the variance one period ahead, per unit of `noise_scale`
    variance_ratio: Floats  # (spans, s)
    evidence: Floats  # (s,), independent errors one period ahead
    scores: Floats  # (periods, s), those errors in deviations, and 0 where unknown


def noise_scale(mean: Floats, usual: Floats) -> Floats:
    """What a period's variance is in proportion to."""
    return ((1 - _USUAL_SHARE) * mean + _USUAL_SHARE * usual) ** POWER


def assumed_dispersion(usual: Floats, foretold: Bools | bool = False) -> Floats:
    return share_of(usual + (np.where(foretold, FORETOLD_CV, _ASSUMED_CV) * usual) ** 2, usual**POWER)


def measure_errors(
    sums: Iterable[tuple[Floats, Floats]], spans: Ints, weight: Floats, usual: Floats, sales: Floats, drift: Floats
) -> Errors:
    """`sums` has for each span the errors by origin, and their summed noise scales: 0 where an error is not known.

    `sales` counts each series' periods with any, and `drift` is the least that each further period adds to the ratio.
    """
    variance, evidence = np.zeros((2, len(spans), len(usual)))
    for at, (error, scale) in enumerate(sums):
        counted = (scale > 0) * weight[: len(scale)]
        # Halfway between a mean of ratios, which the quiet periods would sway, and a ratio of sums.
        leverage = share_of(counted, scale + share_of(scale.sum(axis=0), (scale > 0).sum(axis=0)))
        variance[at] = share_of((leverage * error**2).sum(axis=0), (leverage * scale).sum(axis=0))
        evidence[at] = share_of(counted.sum(axis=0) ** 2, (counted**2).sum(axis=0)) / spans[at]
        if at == 0:
            scores = np.zeros((len(weight), len(usual)))
            scores[: len(scale)] = share_of(error, np.sqrt(scale * variance[0]))
    varies, seen = variance[0] > 1e-18 * usual ** (2 - POWER), np.minimum(evidence[0], sales)
    size = np.maximum(usual, 1e-100) ** (_ACROSS_SERIES - POWER)
    others = assumed_dispersion(usual)
    if np.count_nonzero(varies & (seen > 1)) > 1:
        others = np.median((variance[0] / size)[varies & (seen > 1)]) * size
    own = seen / (seen + _NOISE_WEIGHT)
    steady = ~varies & (seen > _NOISE_WEIGHT)
    dispersion = np.where(varies, variance[0] ** own * others ** (1 - own), others * ~steady)
    dispersion *= _LEARNT

    ratio, evidence = share_of(variance, variance[0]), evidence * varies
    pooled = (((ratio * evidence).sum(axis=1) + TINY) / (evidence.sum(axis=1) + TINY))[:, None]
    own = evidence / (evidence + _RATIO_WEIGHT)
    least, sums_seen = 1 + (spans[:, None] - 1) * drift, np.maximum(evidence.sum(axis=1, keepdims=True), 1.0)
    excess = np.maximum(ratio**own * pooled ** (1 - own) - least, 0.0)
    # An excess counts as far as it stands out from chance, in this series and in all together.
    chance = _CHANCE * least**2 * (own**2 / np.maximum(evidence, 1.0) + (1 - own) ** 2 / sums_seen)
    ratio = least + share_of(excess**3, excess**2 + chance) * (1 + _FEW / np.maximum(evidence, _FEW))
    return Errors(dispersion, np.maximum.accumulate(ratio, axis=0), seen, scores)


def common_shocks(scores: Floats) -> Floats:
    """Loadings (s, factors) on the principal components that stand out from chance, shrunk for it.

    BLAS would round differently from machine to machine, so they are found by power iteration.
    """
    scores = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
    periods, live = int(scores.any(axis=1).sum()), abs(scores).sum(axis=0) > 0
    scores = (scores - scores.mean(axis=0)) * live
    scores = share_of(scores, np.sqrt((scores**2).sum(axis=0)))
    shape = live.sum() / max(periods, 1)
    loadings: list[Floats] = []
    for _ in range(min(_MOST_FACTORS, live.sum() - 1)):
        direction = 1 + np.sin(np.arange(len(live))) / 2  # any start that is not at right angles to the answer
        for _ in range(_POWER_ITERATIONS):
            direction = np.einsum("ts,t->s", scores, np.einsum("ts,s->t", scores, direction))
            size = np.sqrt((direction**2).sum())
            direction /= size + TINY
        if size <= (1 + np.sqrt(shape)) ** 2:  # Marchenko and Pastur's edge
            break
        middle = (size + 1 - shape) / 2
        strength = middle + np.sqrt(middle**2 - size) - 1
        loadings.append(direction * np.sqrt(strength * live.sum() / (live.sum() - 1)))
        scores = scores - np.einsum("ts,s->t", scores, direction)[:, None] * direction
    matrix = np.array(loadings).reshape(-1, len(live)).T
    return matrix * np.sqrt(_MOST_COMMON / np.maximum((matrix**2).sum(axis=1, keepdims=True), _MOST_COMMON))
