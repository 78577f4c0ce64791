"""Each demand distribution as a function of a standard normal score, which is what a Gaussian copula needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from scipy import special

from rato.model.arrays import Floats, Ints
from rato.runtime.compiled import compiled

_REACH = 8.0  # scores beyond this have a probability of 1e-15
_NODES = 1025
_LONGEST_SUPPORT = 100_000


class Marginal(Protocol):
    def __call__(self, scores: Floats) -> Floats: ...


@dataclass(frozen=True)
class _CutNormal:
    mean: float
    sd: float

    def __call__(self, scores: Floats) -> Floats:
        return np.maximum(self.mean + self.sd * scores, 0.0)


@dataclass(frozen=True)
class Tabulated:
    """Quantiles at evenly spaced scores: reading between them is a hundred times as fast as inverting the gamma."""

    quantiles: Floats
    whole: bool = False

    def __call__(self, scores: Floats) -> Floats:
        values = _interpolate(self.quantiles[None], np.zeros(0, np.int64), scores)
        return np.rint(values) if self.whole else values


@dataclass(frozen=True)
class Counts:
    """A count from `least` up, which rises by one at each of `steps`."""

    least: int
    steps: Floats

    def __call__(self, scores: Floats) -> Floats:
        return (np.searchsorted(self.steps, scores) + self.least).astype(np.float64)

    def means(self, edges: Floats) -> Floats:
        """The mean count between each two cumulative chances."""
        steps = special.ndtr(self.steps)
        passed = np.searchsorted(steps, edges)
        area = passed * edges - np.append(0.0, steps.cumsum())[passed]
        return (self.least + np.diff(area) / np.diff(edges)).round(9)


@compiled
def _interpolate(tables: Floats, which: Ints, scores: Floats) -> Floats:
    """The cubic through the four nearest nodes of each score's table, or with none named of the first."""
    values = np.empty(len(scores))
    for t in range(len(scores)):
        place = min(max((scores[t] + _REACH) * ((_NODES - 1) / (2 * _REACH)), 1.0), _NODES - 2.001)
        node = np.uint64(place)
        x = place - node
        one = np.uint64(1)  # unsigned indices spare numba the test for negative ones
        k = np.uint64(which[t] if len(which) else 0)
        a, b, c, d = tables[k, node - one], tables[k, node], tables[k, node + one], tables[k, node + one + one]
        outer = x * (x - 1) * (d * (x + 1) - a * (x - 2)) * (1 / 6)
        inner = (x + 1) * (x - 2) * (b * (x - 1) - c * x) * 0.5
        values[t] = min(max(outer + inner, b), c)  # quantiles never fall, and a fixed demand stays exact
    return values


def tabulate(marginals: Sequence[Marginal]) -> Callable[[Ints, Floats], Floats]:
    """All of them as one function of their places and scores. It is right for those that are smooth."""
    nodes = np.linspace(-_REACH, _REACH, _NODES)
    return partial(_interpolate, np.array([m.quantiles if isinstance(m, Tabulated) else m(nodes) for m in marginals]))


def _gamma_quantiles(mean: float, sd: float, scores: Floats) -> Floats:
    shape = (mean / sd) ** 2
    low = special.gammaincinv(shape, special.ndtr(scores[scores <= 0]))
    high = special.gammainccinv(shape, special.ndtr(-scores[scores > 0]))
    return np.concatenate([low, high]) * sd**2 / mean


def _counts(mean: float, variance: float, scores: Floats) -> Marginal:
    """Poisson, or negative binomial where the variance is above the mean."""
    like = _gamma_quantiles(mean, np.sqrt(variance), scores)
    least, most = max(int(like[0] - 3 * np.sqrt(mean)) - 20, 0), int(like[-1]) + 20
    if most - least > _LONGEST_SUPPORT:
        return Tabulated(like, whole=True)
    counts = np.arange(least, most + 1.0)
    if variance <= mean * (1 + 1e-9):
        above = special.pdtrc(counts, mean)
    else:
        above = special.betainc(counts + 1, mean**2 / (variance - mean), 1 - mean / variance)
    return Counts(least, np.maximum.accumulate(-special.ndtri(above)))


def marginal(distribution: str, mean: float, sd: float) -> Marginal:
    """The function from a normal score to demand."""
    scores = np.linspace(-_REACH, _REACH, _NODES)
    if distribution == "normal":
        return _CutNormal(mean, sd)
    if distribution == "poisson" and mean > 0:
        return _counts(mean, mean, scores)
    if mean == 0 or sd <= 1e-7 * mean:
        return _CutNormal(mean, 0.0)
    if distribution == "negative_binomial":
        return _counts(mean, max(sd**2, mean), scores)
    if distribution == "lognormal":
        spread = np.log1p((sd / mean) ** 2)
        return Tabulated(mean * np.exp(np.sqrt(spread) * scores - spread / 2))
    return Tabulated(_gamma_quantiles(mean, sd, scores))


def cumulants(distribution: str, mean: float, sd: float) -> tuple[float, float, float]:
    """The mean, variance and third cumulant that are sampled. A normal's are those after its cut at zero."""
    if distribution == "poisson":
        return mean, mean, mean
    if distribution != "normal" and mean > 0:
        ratio = sd**2 / mean
        third = {"lognormal": 3 * ratio + ratio**2 / mean, "negative_binomial": 2 * ratio - 1}
        return mean, sd**2, sd**2 * third.get(distribution, 2 * ratio)
    if distribution != "normal" or sd == 0:
        return mean, 0.0, 0.0
    score = mean / sd
    if score > _REACH:
        return mean, sd**2, 0.0
    kept, density = special.ndtr(score), np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    first = mean * kept + sd * density
    second = (mean**2 + sd**2) * kept + mean * sd * density
    cubed = (mean**3 + 3 * mean * sd**2) * kept + (mean**2 + 2 * sd**2) * sd * density
    return float(first), float(second - first**2), float(cubed - 3 * first * second + 2 * first**3)
