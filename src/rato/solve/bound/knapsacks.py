"""The compiled parts of the lower bound.

A *pair* is one column in one kept scenario, and a *nonzero* is a pair's coefficient in one row. Lagrange multipliers
split each pair's penalty among its nonzeros. A row is then a fractional knapsack that serves the dearest first, so its
penalty is piecewise linear in the level: each nonzero is a stretch of levels, `width` long, that saves its part.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rato.model.arrays import Floats, Ints
from rato.runtime.compiled import compiled, compiled_in_place, compiled_inner
from rato.scenarios.matrix import Matrix

Small = NDArray[np.int32]
_NEGLIGIBLE = 1e-5  # a nonzero this narrow, as a share of its row's need, gets no penalty and so can be left out
_LEAST_MULTIPLIER = 1e-9  # updates multiply, so one that reached 0 could never recover
_GAP_RATIO = 5  # in the sort; a plain insertion sort is quickest up to its square
_FAR = 20.0  # in units of the smoothing: where the exponential gives way to a heavy tail
_AT_FAR = 2.061e-9  # exp(-_FAR)


class Nonzeros(NamedTuple):
    group_start: Ints  # the entries of each group
    prior: Floats  # per entry
    scenario: Ints
    start: Ints  # the nonzeros of each entry
    width: Floats  # per nonzero, in units of the component
    worth: Floats  # the pair's whole penalty, per unit of the component
    order: Small  # each entry's nonzeros, dearest first; kept between passes, when it is nearly sorted
    near: Small  # a guess at the grid interval in which each nonzero ends
    pair_start: Ints
    pair_nonzeros: Small
    pair_scenario: Ints
    pair_column: Ints
    pair_penalty: Floats
    columns: int


class LevelGrid(NamedTuple):
    """The levels tried for each group, rising, with what each costs apart from the kept rows."""

    start: Ints
    level: Floats
    base: Floats


@compiled
def list_nonzeros(
    group_start: Ints, row: Ints, prior: Floats, scenario: Ints, units: Floats, matrix: Matrix, penalty: Floats
) -> Nonzeros:
    columns = units.shape[1]
    start, least = np.zeros(len(row) + 1, np.int64), np.empty(len(row))
    count = np.zeros(units.size, np.int32)
    for e in range(len(row)):
        need = 0.0
        for k in range(matrix.start[row[e]], matrix.start[row[e] + 1]):
            need += matrix.value[k] * units[scenario[e], matrix.column[k]]
        least[e], start[e + 1] = _NEGLIGIBLE * need, start[e]
        for k in range(matrix.start[row[e]], matrix.start[row[e] + 1]):
            c = matrix.column[k]
            if matrix.value[k] * units[scenario[e], c] > least[e] and penalty[c] > 0:
                start[e + 1] += 1
                count[scenario[e] * columns + c] += 1
    pairs = 0
    for in_pair in count:
        pairs += 1 if in_pair else 0
    pair_start, pair_scenario, pair_penalty = np.zeros(pairs + 1, np.int64), np.empty(pairs, np.int64), np.empty(pairs)
    pair, pair_column = 0, np.empty(pairs, np.int64)
    for s in range(len(units)):
        for c in range(columns):
            if count[s * columns + c]:
                pair_start[pair + 1] = pair_start[pair] + count[s * columns + c]
                pair_scenario[pair], pair_column[pair], pair_penalty[pair] = s, c, penalty[c] * units[s, c]
                count[s * columns + c] = pair_start[pair]  # from here on, the pair's next free place
                pair += 1
    size = start[-1]
    width, worth = np.empty(size), np.empty(size)
    order, pair_nonzeros = np.empty(size, np.int32), np.empty(size, np.int32)
    nonzero = 0
    for e in range(len(row)):
        for k in range(matrix.start[row[e]], matrix.start[row[e] + 1]):
            c = matrix.column[k]
            if matrix.value[k] * units[scenario[e], c] > least[e] and penalty[c] > 0:
                width[nonzero], worth[nonzero] = matrix.value[k] * units[scenario[e], c], penalty[c] / matrix.value[k]
                order[nonzero] = pair_nonzeros[count[scenario[e] * columns + c]] = nonzero
                count[scenario[e] * columns + c] += 1
                nonzero += 1
    near = np.zeros(size, np.int32)
    return Nonzeros(
        group_start, prior, scenario, start, width, worth, order, near,
        pair_start, pair_nonzeros, pair_scenario, pair_column, pair_penalty, columns,
    )  # fmt: skip


@compiled_inner
def _sort(nonzeros: Nonzeros, multiplier: Floats, e: int, price: Floats) -> None:
    """Puts an entry's nonzeros in order, and their prices per unit in `price`. Shell's sort, quick if little moved."""
    order = nonzeros.order[nonzeros.start[e] : nonzeros.start[e + 1]]
    for k in range(len(order)):
        price[k] = multiplier[np.uint32(order[k])] * nonzeros.worth[np.uint32(order[k])]
    gap = 1
    while _GAP_RATIO * _GAP_RATIO * gap < len(order):
        gap = _GAP_RATIO * gap + 1
    while gap:
        for k in range(gap, len(order)):
            value, nonzero = price[np.uint64(k)], order[np.uint64(k)]
            while k >= gap and price[np.uint64(k - gap)] < value:
                price[np.uint64(k)], order[np.uint64(k)] = price[np.uint64(k - gap)], order[np.uint64(k - gap)]
                k -= gap
            price[np.uint64(k)], order[np.uint64(k)] = value, nonzero
        gap //= _GAP_RATIO


@compiled_inner
def _locate(level: Floats, y: float, guess: int) -> int:
    """The last grid point at or below y, or the first."""
    at = min(guess, len(level) - 1)
    if level[np.uint64(at)] <= y and (at + 1 == len(level) or y < level[np.uint64(at + 1)]):
        return at
    low, high = 0, len(level)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if level[np.uint64(middle)] <= y else (low, middle)
    return low


@compiled_inner
def _curve(
    nonzeros: Nonzeros,
    multiplier: Floats,
    weight: Floats,
    g: int,
    level: Floats,
    price: Floats,
    slope: Floats,
    out: Floats,
) -> None:
    """The penalty of a group's kept rows at each of the rising `level`. `price` and `slope` are scratch."""
    for at in range(len(level)):
        slope[at] = out[at] = 0.0
    order, width, near, lowest = nonzeros.order, nonzeros.width, nonzeros.near, level[0]
    for e in range(nonzeros.group_start[g], nonzeros.group_start[g + 1]):
        first, count = nonzeros.start[e], nonzeros.start[e + 1] - nonzeros.start[e]
        if count == 0:
            continue
        _sort(nonzeros, multiplier, e, price)
        price[count] = 0.0
        y, p = nonzeros.prior[e], weight[nonzeros.scenario[e]]
        if y > lowest:
            at = _locate(level, y, near[first])
            slope[at] -= p * price[0]
            out[at] -= p * price[0] * (y - level[at])
        for k in range(count):
            place = np.uint64(first + k)
            y += width[np.uint32(order[place])]
            if y > lowest:
                near[place] = _locate(level, y, near[place])
                bend, end = p * (price[np.uint64(k)] - price[np.uint64(k + 1)]), np.uint32(near[place])
                slope[end] += bend
                out[end] += bend * (y - level[end])
    above = 0.0
    for at in range(len(level) - 2, -1, -1):
        above += slope[at + 1]
        out[at] += out[at + 1] + above * (level[at + 1] - level[at])


@compiled
def respond(
    nonzeros: Nonzeros, multiplier: Floats, weight: Floats, grid: LevelGrid, smoothing: Floats, first: int, last: int,
    value: Floats, probability: Floats, late: Floats,
) -> None:  # fmt: skip
    """Each group's subproblem: its cost at each grid level, a smoothed distribution over those, and the late shares.

    `probability` falls by a factor e for each `smoothing` of cost above the least. `late` has each nonzero's share.
    """
    price = np.empty(nonzeros.columns + 1)
    for g in range(first, last):
        a, b = grid.start[g], grid.start[g + 1]
        level, cost, odds = grid.level[a:b], value[a:b], probability[a:b]
        _curve(nonzeros, multiplier, weight, g, level, price, odds, cost)
        least = np.inf
        for at in range(b - a):
            cost[at] += grid.base[a + at]
            least = min(least, cost[at])
        total = 0.0
        for at in range(b - a):
            excess = (cost[at] - least) / smoothing[g]
            # Far from the least a heavy tail takes over, so that every nonzero still says how nearly short it is.
            odds[at] = np.exp(-excess) if excess < _FAR else _AT_FAR * (_FAR / excess) ** 2 * (_FAR / excess) ** 2
            total += odds[at]
        below, lacking = np.empty(b - a), np.zeros(b - a)  # P(S <= level) and E(level - S)+
        running = 0.0
        for at in range(b - a):
            odds[at] /= total
            if at:
                lacking[at] = lacking[at - 1] + running * (level[at] - level[at - 1])
            running += odds[at]
            below[at] = running
        _lateness(nonzeros, g, level, below, lacking, late)


@compiled_inner
def _lateness(nonzeros: Nonzeros, g: int, level: Floats, below: Floats, lacking: Floats, late: Floats) -> None:
    order, width, near, lowest = nonzeros.order, nonzeros.width, nonzeros.near, level[0]
    for e in range(nonzeros.group_start[g], nonzeros.group_start[g + 1]):
        if nonzeros.start[e] == nonzeros.start[e + 1]:
            continue
        y, before = nonzeros.prior[e], 0.0
        if y > lowest:
            at = _locate(level, y, near[nonzeros.start[e]])
            before = lacking[at] + below[at] * (y - level[at])
        for k in range(nonzeros.start[e], nonzeros.start[e + 1]):
            nonzero, end = np.uint32(order[np.uint64(k)]), np.uint32(near[np.uint64(k)])
            y += width[nonzero]
            after = lacking[end] + below[end] * (y - level[end]) if y > lowest else 0.0
            late[nonzero] = max(after - before, 0.0) / width[nonzero]
            before = after


@compiled_in_place
def reweigh(
    nonzeros: Nonzeros, late: Floats, rate: float, inertia: float, first: int, last: int,
    multiplier: Floats, drift: Floats, loss: Floats,
) -> None:  # fmt: skip
    """Moves each pair's penalty toward the rows where it is latest. `loss` gets the pair's expected penalty."""
    members = nonzeros.pair_nonzeros
    for pair in range(first, last):
        a, b = nonzeros.pair_start[pair], nonzeros.pair_start[pair + 1]
        mean = 0.0
        for k in range(a, b):
            nonzero = np.uint32(members[np.uint64(k)])
            mean += multiplier[nonzero] * late[nonzero]
        loss[pair] = mean * nonzeros.pair_penalty[pair]
        if b - a == 1:
            continue
        total = 0.0
        for k in range(a, b):
            nonzero = np.uint32(members[np.uint64(k)])
            pull = (late[nonzero] - mean) / (late[nonzero] + mean + 1e-300)
            drift[nonzero] = (inertia * drift[nonzero] if pull * drift[nonzero] > 0 else 0.0) + rate * pull
            step = min(max(drift[nonzero], -1.0), 1.0)
            multiplier[nonzero] = max(multiplier[nonzero] * (2 + step) / (2 - step), _LEAST_MULTIPLIER)
            total += multiplier[nonzero]
        for k in range(a, b):
            multiplier[np.uint32(members[np.uint64(k)])] /= total


@compiled_in_place
def normalise(nonzeros: Nonzeros, multiplier: Floats) -> None:
    for pair in range(len(nonzeros.pair_scenario)):
        total = 0.0
        for k in range(nonzeros.pair_start[pair], nonzeros.pair_start[pair + 1]):
            total += multiplier[nonzeros.pair_nonzeros[k]]
        for k in range(nonzeros.pair_start[pair], nonzeros.pair_start[pair + 1]):
            multiplier[nonzeros.pair_nonzeros[k]] /= total


@compiled
def corners(nonzeros: Nonzeros, multiplier: Floats, first: int, last: int, out: Floats) -> None:
    """Where each nonzero of these groups ends. A group's cost can have a minimum only there, or at a limit."""
    price = np.empty(nonzeros.columns + 1)
    for e in range(nonzeros.group_start[first], nonzeros.group_start[last]):
        _sort(nonzeros, multiplier, e, price)
        y = nonzeros.prior[e]
        for k in range(nonzeros.start[e], nonzeros.start[e + 1]):
            y += nonzeros.width[nonzeros.order[k]]
            out[k] = y
