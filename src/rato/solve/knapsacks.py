"""The compiled parts of the lower bound.

A *cell* is one column of one kept scenario, and a *slot* is a cell's place in one row. Each cell's penalty is split
among its slots. A row then serves its slots dearest first, as a fractional knapsack, so its penalty is piecewise linear
in the level of its group: each slot is a stretch of levels, `width` long, over which its share is saved.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rato.model.arrays import Floats, Ints
from rato.model.compiled import compiled, compiled_in_place
from rato.scenarios.layout import Matrix

Small = NDArray[np.int32]
_NEGLIGIBLE = 1e-5  # a slot this narrow, as a share of its row's need, gets no penalty and so can be left out
_LEAST_SHARE = 1e-9


class Slots(NamedTuple):
    group_start: Ints  # the entries of each group
    claimed: Floats  # per entry
    scenario: Ints
    start: Ints  # the slots of each entry
    width: Floats  # per slot, in units of the component
    worth: Floats  # the cell's whole penalty, per unit of the component
    order: Small  # each entry's slots, dearest first; kept between passes, when it is nearly sorted
    near: Small  # a guess at the grid cell in which each slot ends
    cell_start: Ints
    cell_slots: Small
    cell_scenario: Ints
    cell_penalty: Floats
    columns: int


class Grid(NamedTuple):
    """The levels tried for each group, rising, with what each costs apart from the kept rows."""

    start: Ints
    level: Floats
    base: Floats


@compiled
def lay_slots(
    group_start: Ints, row: Ints, claimed: Floats, scenario: Ints, units: Floats, matrix: Matrix, penalty: Floats
) -> Slots:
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
    cells = 0
    for slots_in_cell in count:
        cells += 1 if slots_in_cell else 0
    cell_start, cell_scenario, cell_penalty = np.zeros(cells + 1, np.int64), np.empty(cells, np.int64), np.empty(cells)
    cell = 0
    for s in range(len(units)):
        for c in range(columns):
            if count[s * columns + c]:
                cell_start[cell + 1] = cell_start[cell] + count[s * columns + c]
                cell_scenario[cell], cell_penalty[cell] = s, penalty[c] * units[s, c]
                count[s * columns + c] = cell_start[cell]  # from here on, the cell's next free place
                cell += 1
    size = start[-1]
    width, worth = np.empty(size), np.empty(size)
    order, cell_slots = np.empty(size, np.int32), np.empty(size, np.int32)
    slot = 0
    for e in range(len(row)):
        for k in range(matrix.start[row[e]], matrix.start[row[e] + 1]):
            c = matrix.column[k]
            if matrix.value[k] * units[scenario[e], c] > least[e] and penalty[c] > 0:
                width[slot], worth[slot] = matrix.value[k] * units[scenario[e], c], penalty[c] / matrix.value[k]
                order[slot] = cell_slots[count[scenario[e] * columns + c]] = slot
                count[scenario[e] * columns + c] += 1
                slot += 1
    near = np.zeros(size, np.int32)
    return Slots(
        group_start, claimed, scenario, start, width, worth, order, near,
        cell_start, cell_slots, cell_scenario, cell_penalty, columns,
    )  # fmt: skip


@compiled_in_place
def _sort(slots: Slots, share: Floats, e: int, price: Floats) -> None:
    """Puts an entry's slots in order, and their prices per unit in `price`."""
    order, first = slots.order, slots.start[e]
    for k in range(slots.start[e + 1] - first):
        slot = order[first + k]
        value = share[slot] * slots.worth[slot]
        while k > 0 and price[k - 1] < value:
            price[k], order[first + k] = price[k - 1], order[first + k - 1]
            k -= 1
        price[k], order[first + k] = value, slot


@compiled_in_place
def _locate(level: Floats, y: float, guess: int) -> int:
    """The last grid point at or below y, or the first."""
    at = min(guess, len(level) - 1)
    if level[at] <= y and (at + 1 == len(level) or y < level[at + 1]):
        return at
    low, high = 0, len(level)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if level[middle] <= y else (low, middle)
    return low


@compiled_in_place
def _curve(
    slots: Slots, share: Floats, weight: Floats, g: int, level: Floats, price: Floats, slope: Floats, out: Floats
) -> None:
    """The penalty of a group's kept rows at each of the rising `level`. `price` and `slope` are scratch."""
    for at in range(len(level)):
        slope[at] = out[at] = 0.0
    order, width, near = slots.order, slots.width, slots.near
    for e in range(slots.group_start[g], slots.group_start[g + 1]):
        first, count = slots.start[e], slots.start[e + 1] - slots.start[e]
        if count == 0:
            continue
        _sort(slots, share, e, price)
        price[count] = 0.0
        y, p = slots.claimed[e], weight[slots.scenario[e]]
        if y > level[0]:
            at = _locate(level, y, near[first])
            slope[at] -= p * price[0]
            out[at] -= p * price[0] * (y - level[at])
        for k in range(count):
            y += width[order[first + k]]
            if y > level[0]:
                at = near[first + k] = _locate(level, y, near[first + k])
                bend = p * (price[k] - price[k + 1])
                slope[at] += bend
                out[at] += bend * (y - level[at])
    above = 0.0
    for at in range(len(level) - 2, -1, -1):
        above += slope[at + 1]
        out[at] += out[at + 1] + above * (level[at + 1] - level[at])


@compiled
def respond(
    slots: Slots, share: Floats, weight: Floats, grid: Grid, heat: Floats, first: int, last: int,
    value: Floats, chance: Floats, late: Floats,
) -> None:  # fmt: skip
    """Each group's answer to a split: its cost at each grid level, a soft choice among them, and each slot's lateness.

    `chance` falls by a factor e for each `heat` of cost above the least. `late` is the slot's expected late share.
    """
    price = np.empty(slots.columns + 1)
    for g in range(first, last):
        a, b = grid.start[g], grid.start[g + 1]
        level, cost, odds = grid.level[a:b], value[a:b], chance[a:b]
        _curve(slots, share, weight, g, level, price, odds, cost)
        least = np.inf
        for at in range(b - a):
            cost[at] += grid.base[a + at]
            least = min(least, cost[at])
        total = 0.0
        for at in range(b - a):
            excess = (cost[at] - least) / heat[g]
            # Far from the least a heavy tail takes over, so that every slot still says how nearly short it is.
            odds[at] = np.exp(-excess) if excess < 20 else 2.061e-9 * (20 / excess) ** 2 * (20 / excess) ** 2
            total += odds[at]
        below, lacking = np.empty(b - a), np.zeros(b - a)  # P(S <= level) and E(level - S)+
        running = 0.0
        for at in range(b - a):
            odds[at] /= total
            if at:
                lacking[at] = lacking[at - 1] + running * (level[at] - level[at - 1])
            running += odds[at]
            below[at] = running
        _lateness(slots, g, level, below, lacking, late)


@compiled_in_place
def _lateness(slots: Slots, g: int, level: Floats, below: Floats, lacking: Floats, late: Floats) -> None:
    order, width, near = slots.order, slots.width, slots.near
    for e in range(slots.group_start[g], slots.group_start[g + 1]):
        if slots.start[e] == slots.start[e + 1]:
            continue
        y, before = slots.claimed[e], 0.0
        if y > level[0]:
            at = _locate(level, y, near[slots.start[e]])
            before = lacking[at] + below[at] * (y - level[at])
        for k in range(slots.start[e], slots.start[e + 1]):
            y += width[order[k]]
            after = lacking[near[k]] + below[near[k]] * (y - level[near[k]]) if y > level[0] else 0.0
            late[order[k]] = max(after - before, 0.0) / width[order[k]]
            before = after


@compiled_in_place
def reweigh(
    slots: Slots, late: Floats, rate: float, inertia: float, first: int, last: int,
    share: Floats, drift: Floats, loss: Floats,
) -> None:  # fmt: skip
    """Moves each cell's penalty toward the rows where it is latest. `loss` gets the cell's expected penalty."""
    members = slots.cell_slots
    for cell in range(first, last):
        a, b = slots.cell_start[cell], slots.cell_start[cell + 1]
        mean = 0.0
        for k in range(a, b):
            mean += share[members[k]] * late[members[k]]
        loss[cell] = mean * slots.cell_penalty[cell]
        if b - a == 1:
            continue
        total = 0.0
        for k in range(a, b):
            slot = members[k]
            pull = (late[slot] - mean) / (late[slot] + mean + 1e-300)
            drift[slot] = (inertia * drift[slot] if pull * drift[slot] > 0 else 0.0) + rate * pull
            step = min(max(drift[slot], -1.0), 1.0)
            share[slot] = max(share[slot] * (2 + step) / (2 - step), _LEAST_SHARE)
            total += share[slot]
        for k in range(a, b):
            share[members[k]] /= total


@compiled_in_place
def normalise(slots: Slots, share: Floats) -> None:
    for cell in range(len(slots.cell_scenario)):
        total = 0.0
        for k in range(slots.cell_start[cell], slots.cell_start[cell + 1]):
            total += share[slots.cell_slots[k]]
        for k in range(slots.cell_start[cell], slots.cell_start[cell + 1]):
            share[slots.cell_slots[k]] /= total


@compiled
def corners(slots: Slots, share: Floats, first: int, last: int, out: Floats) -> None:
    """Where each slot of these groups ends. A group's cost can have a minimum only there, or at a limit."""
    price = np.empty(slots.columns + 1)
    for e in range(slots.group_start[first], slots.group_start[last]):
        _sort(slots, share, e, price)
        y = slots.claimed[e]
        for k in range(slots.start[e], slots.start[e + 1]):
            y += slots.width[slots.order[k]]
            out[k] = y
