"""The compiled pass over one block: from demand by period to the few rows that can be short.

In MODEL terms, a row's `claimed` is X, the stock that earlier periods have taken, and `enough` is X plus all that
period 0 asks for. A level at or above `enough` leaves the row slack.
"""

from typing import NamedTuple

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.model.compiled import compiled, compiled_in_place
from rato.scenarios.layout import Matrix, Rows

# Levels under a floor are binned by their depth below it, as a share of the floor: eight bins to each halving, read
# straight from the bits of the float.
_OCTAVES = 14
_BIN_SHIFT = 49
_FIRST_BIN = (1023 - _OCTAVES) << 3
BINS = 8 * _OCTAVES + 2
DEPTHS = np.concatenate([[0.0], ((_FIRST_BIN + np.arange(BINS - 1)) << _BIN_SHIFT).view(np.float64)])
"""The depth at which each bin starts: 0 at the floor, up to 1 at no stock."""
_RUN = 128


class Block(NamedTuple):
    """A path and where its scenarios lie on it."""

    units: Floats  # (columns, periods)
    salvaged: Floats  # (products, periods), or with no periods where nothing is salvaged
    first: int
    stride: int
    restart: int  # the excess starts from zero every so many periods


@compiled_in_place
def _combine(matrix: Matrix, row: int, series: Floats, out: Floats) -> None:
    """One row of matrix @ series, four terms to a pass."""
    column, value, k, end = matrix.column, matrix.value, matrix.start[row], matrix.start[row + 1]
    _clear(out)
    while k + 4 <= end:
        a, b, c, d = series[column[k]], series[column[k + 1]], series[column[k + 2]], series[column[k + 3]]
        wa, wb, wc, wd = value[k], value[k + 1], value[k + 2], value[k + 3]
        for t in range(len(out)):
            out[t] += wa * a[t] + wb * b[t] + wc * c[t] + wd * d[t]
        k += 4
    while k < end:
        a, wa = series[column[k]], value[k]
        for t in range(len(out)):
            out[t] += wa * a[t]
        k += 1


@compiled_in_place
def _clear(out: Floats) -> None:
    for t in range(len(out)):
        out[t] = 0.0


@compiled_in_place
def _repeats(matrix: Matrix, row: int, earlier: int) -> bool:
    first, other = matrix.start[row], matrix.start[max(earlier, 0)]
    count = matrix.start[row + 1] - first
    if earlier < 0 or count != matrix.start[earlier + 1] - other:
        return False
    for k in range(count):
        if matrix.column[first + k] != matrix.column[other + k] or matrix.value[first + k] != matrix.value[other + k]:
            return False
    return True


@compiled_in_place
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


@compiled_in_place
def _add_difference(more: Floats, less: Floats, stride: int, out: Floats) -> None:
    if stride == 1:  # the usual case, which vectorises
        for s in range(len(out)):
            out[s] += more[s] - less[s]
    else:
        for s in range(len(out)):
            out[s] += more[np.uint64(s * stride)] - less[np.uint64(s * stride)]


@compiled
def claims(block: Block, rows: Rows, claimed: Floats) -> None:
    """Fills `claimed`, shape (rows, scenarios)."""
    length = block.units.shape[1] + 1
    used, gained, excess, nothing = np.zeros(length), np.zeros(length), np.zeros(length), np.zeros(length)
    for pattern in range(len(rows.pattern_start) - 1):
        if rows.pattern_start[pattern] == rows.pattern_start[pattern + 1]:
            continue
        salvaged = _accumulate(block, rows, pattern, used, gained, excess)
        for r in range(rows.pattern_start[pattern], rows.pattern_start[pattern + 1]):
            oldest = block.first + rows.window[r] - rows.lead_time[r]
            out = claimed[r]
            _clear(out)
            _add_difference(used[block.first :], used[oldest:], block.stride, out)
            if salvaged and rows.salvaged[r]:
                _add_difference(gained[oldest:], gained[block.first + rows.window[r] + 1 :], block.stride, out)
                _add_difference(nothing, excess[oldest:], block.stride, out)


@compiled
def find_short(
    claimed: Floats, units: Floats, reach: Matrix, floor: Floats, top: Floats, places: Ints, found: Floats
) -> int:
    """Lists each place in `claimed` where the row's floor is not enough, and what is. Returns how many there are.

    Also raises each row's `top` to the most that it needs.
    """
    count = claimed.shape[1]
    need, enough = np.empty(count), np.empty(count)
    size = 0
    for r in range(len(claimed)):
        if not _repeats(reach, r, r - 1):
            _combine(reach, r, units, need)
        row, level, notable = claimed[r], floor[r], min(floor[r], top[r])
        for s in range(count):
            enough[s] = row[s] + need[s] if need[s] > 0 else -np.inf
        for first in range(0, count, _RUN):  # most runs hold nothing, and counting vectorises
            run, hits = enough[first : first + _RUN], 0
            for s in range(len(run)):
                hits += run[s] > notable
            for s in range(len(run) if hits else 0):
                top[r] = max(top[r], run[s])
                if run[s] > level:
                    places[size], found[size] = r * count + first + s, run[s]
                    size += 1
            notable = min(level, top[r])
    return size


@compiled
def tally_background(
    claimed: Floats, units: Floats, scenario: Ints, row: Ints, reach: Matrix, priced: Matrix, floor: Floats, out: Floats
) -> None:
    """Adds the shortfalls that levels under the floor would cause among the columns that no kept row touches.

    `out` has a row for each row, laid out as (2, BINS, 2): for scenarios not kept and kept, the count and the summed
    depth of the points where a shortfall starts, less those where it stops growing. Rows whose floor is 0 are skipped.
    Spoils `units`.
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
    one, combined = np.uint64(1), -1
    for r in range(len(claimed)):
        if floor[r] <= 0:
            continue
        if not _repeats(priced, r, combined):
            _combine(priced, r, units, need)
        combined = r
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
        for b in range(4 * BINS):
            out[r, b] += rising[b] - falling[b]
            rising[b] = falling[b] = 0.0
