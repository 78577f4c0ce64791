"""Draws for a large sample of independent products: quick for ordinary periods, and stratified for the largest.

Over the whole sample, each product's highest quantiles come up once each, in random places. So the number and size of
its rare large orders, which cause most shortages, do not vary by chance. Every period keeps its distribution.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rato.model.arrays import Bools, Floats, Ints
from rato.runtime.compiled import compiled, compiled_inner
from rato.scenarios.sources.marginals import Counts, Marginal, Tabulated, tabulate

_TAIL = 1 / 128  # of the periods
_CELLS = 1024  # equally likely values of the others
_SPANS = 500  # the fewest windows' worth of periods: fixing the total takes one part in so many off their variance
_FEWEST_PERIODS = 20_000
_APART = 100.0  # between products' steps, in scores


class Strata(NamedTuple):
    """One block's share of the large periods."""

    first: Ints  # by product, the number of its first
    end: Ints
    total: Ints  # in the whole sample
    key: Ints  # of the order in which the whole sample takes its quantiles
    length: int  # of a full block


class Stratification(NamedTuple):
    start: Ints  # (blocks + 1, products)
    key: Ints
    length: int

    @classmethod
    def of(cls, products: int, blocks: int, length: int, span: int, key: Sequence[int]) -> "Stratification | None":
        """None for a sample that is too small."""
        if not products or blocks * length < max(_SPANS * span, _FEWEST_PERIODS):
            return None
        rng = np.random.default_rng(list(key))
        total = (_TAIL * blocks * length + rng.random(products)).astype(np.int64)
        counts = rng.multinomial(total, np.full(blocks, 1 / blocks)).T
        start = np.vstack([np.zeros(products, np.int64), counts.cumsum(axis=0)])
        return cls(np.ascontiguousarray(start), rng.integers(2**62, size=products), length)

    def block(self, number: int) -> Strata:
        return Strata(self.start[number], self.start[number + 1], self.start[-1], self.key, self.length)


class Tables:
    """The products' distributions, in the form that one pass over a block can read."""

    def __init__(self, products: Sequence[int], marginals: Sequence[Marginal]) -> None:
        edges = np.linspace(0, 1 - _TAIL, _CELLS + 1)
        middles = special.ndtri((edges[1:] + edges[:-1]) / 2)
        self._products, self._tails = np.array(products, np.int64), tabulate(marginals)
        self._cells = np.array([m.means(edges) if isinstance(m, Counts) else m(middles) for m in marginals])
        self._counted = np.array([isinstance(m, Counts) for m in marginals])
        self._whole = self._counted | [isinstance(m, Tabulated) and m.whole for m in marginals]
        counts = [(k, m) for k, m in enumerate(marginals) if isinstance(m, Counts)]
        self._steps = np.concatenate([[], *(m.steps.clip(-_APART / 3, _APART / 3) + _APART * k for k, m in counts)])
        self._least = np.zeros(len(marginals))
        for k, m in counts:
            self._least[k] = m.least - np.searchsorted(self._steps, _APART * (k - 0.5))

    def fill(self, demand: Floats, rng: np.random.Generator, strata: Strata) -> None:
        seed = int(rng.integers(2**62))
        k, period, chance = _draw(self._cells, self._whole, self._products, strata, seed, demand)
        scores, counted = -special.ndtri(chance * _TAIL), self._counted[k]
        values = self._tails(k, scores)
        values[counted] = np.searchsorted(self._steps, (scores + _APART * k)[counted]) + self._least[k[counted]]
        demand[self._products[k], period] = np.where(self._whole[k], np.rint(values), values)


@compiled_inner
def _mix(x: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014), of a counter."""
    x *= np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled_inner
def _shuffled(number: int, total: int, key: int) -> int:
    """A permutation of the numbers under `total`: a Feistel network, repeated until it lands among them."""
    bits = 1
    while 1 << 2 * bits < total:
        bits += 1
    mask = (1 << bits) - 1
    while True:
        for turn in range(4):
            low = number & mask
            number = low << bits | (number >> bits) ^ (int(np.int64(_mix(np.uint64(key + (turn << 40) + low)))) & mask)
        if number < total:
            return number


@compiled
def _draw(
    cells: Floats, whole: Bools, products: Ints, strata: Strata, seed: int, demand: Floats
) -> tuple[Ints, Ints, Floats]:
    """Fills in ordinary periods. Returns the large ones: product, period, and the share of the tail that is above."""
    count, size = demand.shape[1], 0
    most = (strata.end - strata.first).sum()
    which, period, chance = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    taken, bits = np.full(strata.length, -1), np.empty(count, np.uint64)
    for k in range(len(products)):
        out, table, counter = demand[products[k]], cells[k], np.uint64(seed + (k << 36))
        for t in range(count):
            bits[t] = _mix(counter + np.uint64(t))
        for t in range(count):
            out[t] = table[bits[t] & np.uint64(_CELLS - 1)]
        for t in range(count if whole[k] else 0):  # a cell that holds a step takes either side, by its share
            out[t] = np.floor(out[t] + np.int64(bits[t] >> np.uint64(32)) * 2.0**-32)
        counter += np.uint64(1 << 35)
        for number in range(strata.first[k], min(strata.end[k], strata.first[k] + strata.length)):
            t = -1
            while t < 0 or taken[t] == k:
                counter += np.uint64(1)
                t = int(np.int64(_mix(counter) >> np.uint64(1))) % strata.length
            taken[t], counter = k, counter + np.uint64(1)
            if t < count:
                within = (np.int64(_mix(counter) >> np.uint64(12)) + 0.5) * 2.0**-52
                which[size], period[size] = k, t
                chance[size] = (_shuffled(number, strata.total[k], strata.key[k]) + within) / strata.total[k]
                size += 1
    return which[:size], period[:size], chance[:size]
