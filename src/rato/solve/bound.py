"""The global lower bound, and the ascent that tightens it.

For any split of the penalties among the rows, and any scenario weights in the risk envelope, the problem falls apart
into one function of one level for each group. The sum of their minima is a bound. The ascent works on a softened choice
of level, cooled step by step; only `prove`, which minimises exactly, gives a figure that is shown.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rato.model.arrays import Floats, Ints, sum_by
from rato.recourse.risk import Risk
from rato.scenarios.scan import DEPTHS
from rato.solve import knapsacks
from rato.solve.knapsacks import Grid
from rato.solve.stage import Instance

_SLOTS_PER_TASK = 20_000
_ROUNDING = 1e-12  # taken off the bound, for the rounding of its sums
_RATE = 1.5  # the step, as a multiple of the temperature: a cooler choice of level reacts more sharply
_INERTIA = 0.9


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float
    hidden: Floats  # per group, how much of the bound is lost to levels under the sample's floor
    grid: Grid  # with the least level that each point stands for, and its cost above the group's least

    def limits(self, objective: float) -> tuple[Floats, Floats]:
        """Limits on each level outside which no plan can be as good as `objective`."""
        start, level, excess = self.grid
        place = np.arange(len(level))
        possible = excess <= max(objective - self.bound, 0.0) + 1e-9 * abs(objective)
        first = np.minimum.reduceat(np.where(possible, place, len(level)), start[:-1])
        last = np.maximum.reduceat(np.where(possible, place, -1), start[:-1])
        # The cost is concave between neighbouring points, so the limits are the first points that fail.
        return level[np.maximum(first - 1, start[:-1])], level[np.minimum(last + 1, start[1:] - 1)]


@dataclass(frozen=True, eq=False)
class Multipliers:
    share: Floats  # per slot
    weight: Floats  # per kept scenario
    rest: float  # the weight of each other scenario
    risk: Risk  # in whose envelope the weights lie


class Relaxation:
    """The multipliers of one instance, within limits on the levels that branching may narrow."""

    def __init__(self, instance: Instance, levels: Floats, earlier: Multipliers | None = None) -> None:
        """Starts from a plan, and from the multipliers of an earlier solve on the same slots if there is one."""
        self.instance = instance
        stage, index, entries = instance.stage, instance.index, instance.sample.entries
        self.low, self.high = stage.low, instance.high
        self.slots = knapsacks.lay_slots(
            index.start,
            entries.row[index.entry],
            index.claimed,
            index.scenario,
            entries.units,
            stage.layout.relaxed,
            stage.program.penalty,
        )
        self.size = len(self.slots.width)
        self._late, self._drift = np.zeros((2, self.size))
        self._loss = np.zeros(len(self.slots.cell_scenario))
        self._group_cuts = self._cuts(self.slots.start[index.start])
        self._cell_cuts = self._cuts(self.slots.cell_start)
        risk, scenarios = stage.risk, instance.sample.scenarios
        # With no more kept scenarios than the tail holds, they all have the highest weight, which is best.
        self._weights_move = risk.weight > 0 and len(entries.units) > risk.tail * scenarios
        self.warm = earlier is not None and (earlier.risk == risk or not self._weights_move)
        if earlier is not None and earlier.risk == risk:
            self.multipliers = earlier
        else:
            share = self._first_share(levels) if earlier is None else earlier.share
            self.multipliers = Multipliers(share, *risk.worst_weights(instance.allocate(levels).cost, scenarios), risk)
        self._grid, self._chance = Grid(np.arange(len(levels) + 1), levels, levels), np.ones(len(levels))

    def _cuts(self, start: Ints) -> list[int]:
        threads = self.instance.workers.threads
        tasks = min(self.size // _SLOTS_PER_TASK + 1, threads if threads < 4 else 2 * threads)
        return [*np.searchsorted(start[:-1], np.arange(tasks) * self.size / tasks).tolist(), len(start) - 1]

    def _share_out(self, cuts: list[int], task: Callable[[int, int], None]) -> None:
        list(self.instance.workers.here(lambda k: task(cuts[k], cuts[k + 1]), range(len(cuts) - 1)))

    def _first_share(self, levels: Floats) -> Floats:
        """Each penalty goes to its rows by their holding costs, and by how nearly short they are at this plan."""
        holding, index = self.instance.stage.holding, self.instance.index
        slack = np.clip((levels[index.group] - index.enough) / index.spread[index.group], -2, 15)
        dearness = np.maximum(holding / max(holding.max(), 1e-300), 1e-9)
        share = np.repeat(dearness[index.group] * np.exp(-2 * slack), np.diff(self.slots.start)) / self.slots.worth
        knapsacks.normalise(self.slots, share)
        return share

    def quantile(self, share: float) -> Floats:
        """Each group's level at this quantile of its soft choice."""
        start = self._grid.start
        running = np.cumsum(self._chance)
        at = np.searchsorted(running, running[start[:-1]] - self._chance[start[:-1]] + share)
        return self._grid.level[np.clip(at, start[:-1], start[1:] - 1)]

    def _exact_points(self, candidates: Sequence[Floats]) -> tuple[Ints, Floats]:
        """Group and level of the candidates at or above the floor, with the limits, sorted and without repeats."""
        floor, whole = self.instance.sample.floor, self.instance.stage.whole
        low, levels = np.maximum(self.low, floor), []
        for g, level in enumerate(candidates):
            level = np.concatenate(
                [*((np.floor(level), np.ceil(level)) if whole else (level,)), [low[g], self.high[g]]]
            )
            levels.append(np.sort(level[(level >= low[g]) & (level <= self.high[g])]))
        group, level = np.repeat(np.arange(len(low)), [len(part) for part in levels]), np.concatenate(levels)
        new = (np.diff(group, prepend=-1) != 0) | (np.diff(level, prepend=0.0) != 0)
        return group[new], level[new]

    def _deep_points(self) -> tuple[Ints, Floats, Floats, Ints]:
        """Group, top, bottom and depth of each stretch under the floor, rising.

        A stretch is priced at the holding cost of its bottom and the penalty of its top, which no level in it beats.
        """
        floor = self.instance.sample.floor
        deep = np.flatnonzero(self.low < floor)
        top = np.minimum(floor[deep, None] * (1 - DEPTHS[-2::-1]), self.high[deep, None])
        bottom = np.maximum(floor[deep, None] * (1 - DEPTHS[:0:-1]), self.low[deep, None])
        if self.instance.stage.whole:
            top, bottom = np.minimum(np.floor(top), floor[deep, None] - 1), np.ceil(bottom)
        at, bins = np.nonzero(bottom <= top)
        return deep[at], top[at, bins], bottom[at, bins], len(DEPTHS) - 2 - bins

    def _pricing(self, candidates: Sequence[Floats]) -> tuple[Callable[[Multipliers], Grid], Floats]:
        """The grid as a function of the multipliers, and the level at which each of its points pays for holding."""
        group, level = self._exact_points(candidates)
        points = [
            np.concatenate(pair) for pair in zip(self._deep_points(), (group, level, level, 0 * group), strict=True)
        ]
        order = np.argsort(points[0].astype(np.uint16), kind="stable")
        group, level, paid, depth = (array[order] for array in points)
        start = np.searchsorted(group, np.arange(len(self.low) + 1))
        holding = self.instance.stage.holding[group] * paid
        unkept, kept = self.instance.background[group, :, depth].T

        def grid(multipliers: Multipliers) -> Grid:
            least = multipliers.weight.min() if len(multipliers.weight) else 0.0
            return Grid(start, level, holding + multipliers.rest * unkept + least * kept)

        return grid, paid

    def _respond(self, multipliers: Multipliers, grid: Grid, heat: Floats) -> tuple[Floats, Floats]:
        value, chance = np.empty((2, len(grid.level)))
        share, weight = multipliers.share, multipliers.weight
        self._share_out(
            self._group_cuts,
            lambda a, b: knapsacks.respond(self.slots, share, weight, grid, heat, a, b, value, chance, self._late),
        )
        return value, chance

    def ascend(self, steps: int, temperature: float, stop: Callable[[], bool]) -> None:
        """Improves the multipliers, on a grid of levels that is finest near each group's present choice."""
        instance = self.instance
        stage, spread, scenarios = instance.stage, instance.index.spread, instance.sample.scenarios
        heat = np.maximum(temperature * stage.holding * spread, 1e-300)
        reach = np.sinh(np.arange(-80, 81) * 0.1) * max(np.sqrt(temperature), 0.03)
        levels = self.quantile(0.5)[:, None] + spread[:, None] * reach
        pricing, _ = self._pricing(list(levels))
        now = self.multipliers
        share, rate = now.share.copy(), _RATE * temperature
        now = replace(now, share=share)
        for _ in range(steps):
            self._grid = pricing(now)
            _, self._chance = self._respond(now, self._grid, heat)
            self._share_out(
                self._cell_cuts,
                lambda a, b: knapsacks.reweigh(
                    self.slots, self._late, rate, _INERTIA, a, b, share, self._drift, self._loss
                ),
            )
            if self._weights_move:
                loss = sum_by(self.slots.cell_scenario, self._loss, len(now.weight))
                weight, rest = stage.risk.worst_weights(loss, scenarios)
                step = rate / 4
                weight, rest = now.weight + step * (weight - now.weight), now.rest + step * (rest - now.rest)
                now = replace(now, weight=weight, rest=rest)
            if stop():
                break
        self.multipliers = now

    def prove(self) -> Proof:
        """The bound itself: every group minimised over every level that its limits allow."""
        multipliers = self.multipliers
        slots, ends = self.slots, np.empty(self.size)
        self._share_out(self._group_cuts, lambda a, b: knapsacks.corners(slots, multipliers.share, a, b, ends))
        groups = len(self.low)
        pricing, paid = self._pricing(np.split(ends, slots.start[slots.group_start[1:-1]]))
        grid = pricing(multipliers)
        value, _ = self._respond(multipliers, grid, np.ones(groups))
        group = np.repeat(np.arange(groups), np.diff(grid.start))
        least = np.minimum.reduceat(value, grid.start[:-1])
        seen = np.minimum.reduceat(np.where(paid < self.instance.sample.floor[group], np.inf, value), grid.start[:-1])
        return Proof(float(least.sum()) * (1 - _ROUNDING), seen - least, Grid(grid.start, paid, value - least[group]))
