"""Local search on the true objective: one group at a time, and all that one product needs at once."""

from collections.abc import Callable

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.recourse.simplex import Landscape, Moves, descend
from rato.solve.stage import Instance

_MOVES_AT_ONCE = 400  # between looks at the clock


def product_groups(instance: Instance) -> list[Ints]:
    """For each product the groups that it needs, and those that it alone needs."""
    layout = instance.stage.layout
    use = layout.use
    pairs = np.unique(layout.product[use.column] * layout.groups + layout.rows.group[use.row])
    product, group = np.divmod(pairs, layout.groups)
    alone = np.bincount(group, minlength=layout.groups) == 1
    needed = np.split(group, np.flatnonzero(np.diff(product)) + 1)
    sets = {tuple(part.tolist()) for members in needed for part in (members, members[alone[members]])}
    return [np.array(members) for members in sorted(sets) if len(members) > 1]


def make_moves(
    instance: Instance, levels: Floats, cost: Floats, moves: Moves, stop: Callable[[], bool]
) -> tuple[Ints, int]:
    """Changes `levels` and `cost` in place. Returns how often each move was made, and the LPs solved."""
    stage, index, scenarios = instance.stage, instance.index, instance.sample.scenarios
    count = len(moves.start) - 1
    made, work = np.zeros(count, np.int64), 0
    for first in range(0, count, _MOVES_AT_ONCE):
        if stop():
            break
        land = Landscape(
            stage.holding,
            instance.low,
            instance.high,
            (1 - stage.risk.weight) / scenarios,
            stage.risk.weight / (stage.risk.tail * scenarios),
            stage.risk.var(cost, scenarios),
            index.start,
            index.scenario,
            index.claimed,
            index.enough,
        )
        part = Moves(moves.start[first : first + _MOVES_AT_ONCE + 1], moves.group, moves.step)
        counts = descend(stage.program, instance.sample.entries, land, part, levels, cost)
        made[first : first + _MOVES_AT_ONCE], work = counts[:-1], work + int(counts[-1])
    return made, work


def polish(instance: Instance, start: Floats, size: float, worth: float, stop: Callable[[], bool]) -> Floats:
    """A pattern search from steps of `size` spreads, until a sweep saves less than `worth`."""
    stage, spread = instance.stage, instance.index.spread
    levels = start.copy()
    cost = instance.allocate(levels).cost
    free = np.flatnonzero(instance.low < instance.high)
    free = free[np.argsort(-(stage.holding * spread)[free], kind="stable")]
    sets = [*free[:, None], *product_groups(instance)]
    if not len(free):
        return levels
    members = np.concatenate([np.tile(members, 2) for members in sets])
    lengths = np.repeat([len(members) for members in sets], 2)
    move = np.repeat(np.arange(len(lengths)), lengths)
    sizes = np.full(len(sets), size)
    value, quiet = instance.total(levels, cost), 0
    while quiet < 2 and not stop():
        step = sizes[move // 2] * spread[members]
        step = np.maximum(np.rint(step), 1.0) if stage.whole else step
        moves = Moves(np.concatenate([[0], np.cumsum(lengths)]), members, np.where(move % 2, step, -step))
        made, _ = make_moves(instance, levels, cost, moves, stop)
        sizes = np.where(made.reshape(-1, 2).any(axis=1), sizes, sizes / 3)
        value, before = instance.total(levels, cost), value
        quiet = quiet + 1 if before - value <= worth else 0
    return levels
