"""Local search on the true objective: one group at a time, and all that one product needs at once."""

from collections.abc import Callable

import numpy as np

from rato.model.arrays import Floats, Ints, sum_by
from rato.recourse.simplex import Landscape, Moves, descend
from rato.solve.problem import SaaProblem

FIRST_STEP = 0.1  # in spreads
_SHRINK = 3  # of a step that found nothing
_QUIET_SWEEPS = 2  # the first may only have had steps too long
_MOVES_AT_ONCE = 400  # between looks at the clock
_SWEEPS, _WORK = 20, 3e8  # the most sweeps, and the coefficients of short rows that they may go through
_MANY_SHORTAGES = 150  # with so many, the objective is smooth enough to trust its slope


def _product_groups(problem: SaaProblem) -> list[Ints]:
    """For each product the groups that it needs, and those that it alone needs."""
    recourse = problem.stage.recourse
    use = recourse.use
    pairs = np.unique(recourse.product[use.column] * recourse.groups + recourse.rows.group[use.row])
    product, group = np.divmod(pairs, recourse.groups)
    alone = np.bincount(group, minlength=recourse.groups) == 1
    needed = np.split(group, np.flatnonzero(np.diff(product)) + 1)
    sets = {tuple(part.tolist()) for members in needed for part in (members, members[alone[members]])}
    return [np.array(members) for members in sorted(sets) if len(members) > 1]


def _make_moves(problem: SaaProblem, levels: Floats, cost: Floats, moves: Moves, stop: Callable[[], bool]) -> Ints:
    """Changes `levels` and `cost` in place. Returns how often each move was made."""
    stage, index, scenarios = problem.stage, problem.index, problem.sample.scenarios
    made = np.zeros(len(moves.start) - 1, np.int64)
    for first in range(0, len(made), _MOVES_AT_ONCE):
        if stop():
            break
        land = Landscape(
            stage.holding,
            problem.low,
            problem.high,
            (1 - stage.risk.weight) / scenarios,
            stage.risk.weight / (stage.risk.tail * scenarios),
            stage.risk.var(cost, scenarios),
            index.start,
            index.scenario,
            index.prior,
            index.requirement,
        )
        part = Moves(moves.start[first : first + _MOVES_AT_ONCE + 1], moves.group, moves.step)
        made[first : first + _MOVES_AT_ONCE] = descend(stage.program, problem.sample.entries, land, part, levels, cost)
    return made


def _affordable_sweeps(problem: SaaProblem, levels: Floats) -> int:
    """A move solves each scenario that it touches again, whole. In a wide system that is often short, none pays."""
    moving = problem.index.count_above(levels)[levels > problem.low].sum()
    work = moving * problem.short_nonzeros(levels) / max(len(problem.sample.index), 1)
    return int(min(_WORK / (work + 1), _SWEEPS))


def polish(problem: SaaProblem, start: Floats, size: float, worth: float, stop: Callable[[], bool]) -> Floats:
    """A pattern search from steps of `size` spreads, until two sweeps running save less than `worth`."""
    stage, spread = problem.stage, problem.index.spread
    levels = start.copy()
    free = np.flatnonzero(problem.low < problem.high)
    if not len(free):
        return levels
    sets = [*free[np.argsort(-(stage.holding * spread)[free], kind="stable"), None], *_product_groups(problem)]
    members, lengths = np.concatenate(sets), np.array([len(members) for members in sets])
    owner = np.repeat(np.arange(len(sets)), lengths)
    sizes, value, quiet = np.full(len(sets), size), np.inf, 0
    for _ in range(_affordable_sweeps(problem, levels)):
        cost, slope = problem.slopes(levels)
        value, before = problem.total(levels, cost), value
        quiet = quiet + 1 if before - value <= worth else 0
        if quiet == _QUIET_SWEEPS or stop():
            break
        step = sizes[owner] * spread[members]
        step = np.maximum(np.rint(step), 1.0) if stage.whole else step
        # Where shortages are many a trial is dear, but the slope is then a good guide to whether it can pay.
        rise = sum_by(owner, slope[members] * step, len(sets))
        smooth = sum_by(owner, problem.index.count_above(levels)[members], len(sets)) > _MANY_SHORTAGES
        made = np.zeros(len(sets), bool)
        for sign in (-1.0, 1.0):
            tried = ~made & (~smooth | (sign * rise < -worth / len(sets)))
            moves = Moves(np.append(0, np.cumsum(lengths[tried])), members[tried[owner]], sign * step[tried[owner]])
            made[tried] = _make_moves(problem, levels, cost, moves, stop) > 0
        sizes = np.where(made, sizes, sizes / _SHRINK)
    return levels
