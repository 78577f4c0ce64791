"""The compiled pass over one block: from demand by period to the few rows that can be short.

In MODEL terms, a row's `claimed` is X, the stock that earlier periods have taken, and `enough` is X plus all that
period 0 asks for. A level at or above `enough` leaves the row slack.
"""

from typing import NamedTuple

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.model.compiled import compiled
from rato.scenarios.layout import Matrix, Rows

# Levels under a floor are binned by their depth below it, as a share of the floor: eight bins to each halving, read
# straight from the bits of the float.
_OCTAVES = 14
_BIN_SHIFT = 49
_FIRST_BIN = (1023 - _OCTAVES) << 3
BINS = 8 * _OCTAVES + 2
DEPTHS = np.concatenate([[0.0], ((_FIRST_BIN + np.arange(BINS - 1)) << _BIN_SHIFT).view(np.float64)])
"""The depth at which each bin starts: 0 at the floor, up to 1 at no stock."""


class Block(NamedTuple):
    """A path and where its scenarios lie on it."""

    units: Floats  # (columns, periods)
    salvaged: Floats  # (products, periods), or with no periods where nothing is salvaged
    first: int
    stride: int
    restart: int  # the excess starts from zero every so many periods


@compiled
def _combine(matrix: Matrix, row: int, series: Floats, out: Floats) -> None:
    out[:] = 0.0
    for k in range(matrix.start[row], matrix.start[row + 1]):
        weight, source = matrix.value[k], series[matrix.column[k]]
        for t in range(len(out)):
            out[t] += weight * source[t]


@compiled
def _accumulate(block: Block, rows: Rows, pattern: int, used: Floats, gained: Floats, excess: Floats) -> bool:
    """Running totals of demand and salvage, and the excess, at the start of each period. True if any is salvaged."""
    _combine(rows.pattern_use, pattern, block.units, used[1:])
    salvage = rows.pattern_salvage
    salvaged = block.salvaged.shape[1] > 0 and salvage.start[pattern + 1] > salvage.start[pattern]
    if salvaged:
        _combine(salvage, pattern, block.salvaged, gained[1:])
        if rows.carries_excess:
            for first in range(0, len(used) - 1, block.restart):
                level = 0.0
                for t in range(first, first + block.restart):
                    excess[t] = level
                    level = max(level + gained[t + 1] - used[t + 1], 0.0)
        total = 0.0
        for t in range(len(gained)):
            total += gained[t]
            gained[t] = total
    total = 0.0
    for t in range(len(used)):
        total += used[t]
        used[t] = total
    return salvaged


@compiled
def _gather(series: Floats, first: int, stride: int, sign: float, out: Floats) -> None:
    tail = series[first:]
    if stride == 1:  # the usual case, which vectorises
        for s in range(len(out)):
            out[s] += sign * tail[s]
    else:
        for s in range(len(out)):
            out[s] += sign * tail[np.uint64(s * stride)]


@compiled
def claims(block: Block, rows: Rows, claimed: Floats) -> None:
    """Fills `claimed`, shape (rows, scenarios)."""
    used, gained, excess = np.zeros((3, block.units.shape[1] + 1))
    for pattern in range(len(rows.pattern_start) - 1):
        if rows.pattern_start[pattern] == rows.pattern_start[pattern + 1]:
            continue
        salvaged = _accumulate(block, rows, pattern, used, gained, excess)
        for r in range(rows.pattern_start[pattern], rows.pattern_start[pattern + 1]):
            oldest = block.first + rows.window[r] - rows.lead_time[r]
            out = claimed[r]
            out[:] = 0.0
            _gather(used, block.first, block.stride, 1.0, out)
            _gather(used, oldest, block.stride, -1.0, out)
            if salvaged and rows.salvaged[r]:
                _gather(gained, oldest, block.stride, 1.0, out)
                _gather(gained, block.first + rows.window[r] + 1, block.stride, -1.0, out)
                _gather(excess, oldest, block.stride, -1.0, out)


@compiled
def find_short(
    claimed: Floats, units: Floats, reach: Matrix, floor: Floats, top: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """Scenario, row, claimed and enough wherever the row's floor is not enough. Raises `top` to the most needed."""
    count = claimed.shape[1]
    need, enough = np.empty(count), np.empty(count)
    places, found = np.empty(1024, np.int64), np.empty(1024)
    size = 0
    for r in range(len(claimed)):
        _combine(reach, r, units, need)
        row, level, highest = claimed[r], floor[r], top[r]
        short = records = 0
        for s in range(count):
            value = row[s] + need[s] if need[s] > 0 else -np.inf
            enough[s] = value
            short += value > level
            records += value > highest
        if records:
            top[r] = enough.max()
        if size + short > len(places):
            places = np.concatenate((places, np.empty(size + short, np.int64)))
            found = np.concatenate((found, np.empty(size + short)))
        for s in range(count if short else 0):
            if enough[s] > level:
                places[size], found[size] = r * count + s, enough[s]
                size += 1
    order = _by_scenario(places[:size] % count, count)
    chosen = places[order]
    return chosen % count, chosen // count, claimed.ravel()[chosen], found[order]


@compiled
def _by_scenario(scenario: Ints, count: int) -> Ints:
    """A stable counting sort."""
    free = np.zeros(count + 1, np.int64)
    for s in scenario:
        free[s + 1] += 1
    for s in range(count):
        free[s + 1] += free[s]
    order = np.empty(len(scenario), np.int64)
    for e in range(len(scenario)):
        order[free[scenario[e]]] = e
        free[scenario[e]] += 1
    return order


@compiled
def tally_background(
    claimed: Floats, units: Floats, scenario: Ints, row: Ints, reach: Matrix, priced: Matrix, floor: Floats, out: Floats
) -> None:
    """Adds the shortfalls that levels under the floor would cause among the columns that no kept row touches.

    `out` has shape (rows, 2, BINS, 2): for scenarios not kept and kept, the count and the summed depth of the points
    where a shortfall starts, less those where it stops growing. Rows whose floor is 0 are skipped. Spoils `units`.
    """
    count = claimed.shape[1]
    half = np.zeros(count, np.uint64)
    for e in range(len(scenario)):
        half[scenario[e]] = 2 * BINS
        for k in range(reach.start[row[e]], reach.start[row[e] + 1]):
            units[reach.column[k], scenario[e]] = 0.0
    need, starts, stops = np.empty(count), np.empty(count), np.empty(count)
    start_bits, stop_bits = starts.view(np.int64), stops.view(np.int64)
    start_at, stop_at = np.empty(count, np.uint64), np.empty(count, np.uint64)
    rising, falling = np.zeros(4 * BINS), np.zeros(4 * BINS)
    one = np.uint64(1)
    for r in range(len(claimed)):
        if floor[r] <= 0:
            continue
        _combine(priced, r, units, need)
        scale, taken = 1 / floor[r], claimed[r]
        for s in range(count):
            starts[s] = min(max(1 - (taken[s] + need[s]) * scale, 0.0), 1.0)
            stops[s] = min(max(1 - taken[s] * scale, 0.0), 1.0)
        for s in range(count):
            start_at[s] = half[s] + np.uint64(2 * max((start_bits[s] >> _BIN_SHIFT) - _FIRST_BIN + 1, 0))
            stop_at[s] = half[s] + np.uint64(2 * max((stop_bits[s] >> _BIN_SHIFT) - _FIRST_BIN + 1, 0))
        for s in range(count):
            rising[start_at[s]] += 1.0
            rising[start_at[s] + one] += starts[s]
            falling[stop_at[s]] += 1.0
            falling[stop_at[s] + one] += stops[s]
        flat = out[r].reshape(4 * BINS)
        for b in range(4 * BINS):
            flat[b] += rising[b] - falling[b]
            rising[b] = falling[b] = 0.0
