"""Chooses screening levels: low enough to hold the best plan, and high enough to keep few rows."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rato.model.arrays import Bools, Floats, Ints, sum_by
from rato.model.system import SystemData
from rato.runtime.workers import Workers
from rato.scenarios.design import Design
from rato.scenarios.sample import Drawing, Sample, join
from rato.scenarios.use_error import lead_time_sd
from rato.solve.bound.screened import Prices
from rato.solve.problem import UNITS_PER_NONZERO, FirstStage, GroupIndex, SaaProblem, nonzeros_of

UNSCREENED_NONZEROS = 60_000  # a sample this small is not worth screening
_NEARLY_UNSCREENED = 10 * UNSCREENED_NONZEROS  # nor is this one, once screening has failed on it
_PILOT_ROWS, _PILOT_SCENARIOS = 100_000, (100, 2_000)  # rows times scenarios, and the limits on the latter
_PILOT_BLOCKS = 4  # it needs no intervals, and each block costs a warm-up
_PILOT_LEVELS = 24  # tried for each group
_MORE_SHORTAGES = 2.5  # above the screening level, than above the plan
_RARE_SHORTAGES, _FEWEST_SEEN = 100, 8  # to judge a rare level by, in the next sample and in this one
_EVENTS, _STRETCHES = 5, 64  # of so many parts of the sample, so many must have one
_BERTH = 0.4  # deviations: a few shortages, perhaps all in one run of periods, can lie too near the level
_DEAR, _DEAR_BERTH = 0.5, 0.8  # the bound loses most on groups with such a stake, and would need a second draw
_ALLOWANCE, _MOST_STEPS = 0.7, 1.5  # of the mean nonzeros, which any group may keep; and steps down for that
_CLIFF = 2  # deviations that rounding a screening level down may add
_STEP_DOWN, _STEP_LIMITS = 1.5, (0.5, 0.8)  # of a screening level that was too high, in spreads; and in deviations
_LEAST_STEP = 0.002  # of itself, where demand is fixed
_BOLDER = 1.5  # each time that it happens again
_STEP_SHORTAGES = 5  # about how many times as many shortages one step uncovers
_COMMON = 0.15  # share of scenarios with a shortage, at which screening a group no longer pays


@dataclass(frozen=True, eq=False)
class Guess:
    """Where to start on a new sample, and how many nonzeros each of its scenarios is likely to keep."""

    levels: Floats
    screen: Floats
    nonzeros: float = 0.0
    lasting_nonzeros: float = 0.0  # those of them that no larger sample could do without


def pilot_size(stage: FirstStage) -> int:
    return int(np.clip(_PILOT_ROWS / max(len(stage.recourse.rows.group), 1), *_PILOT_SCENARIOS))


def first_guess(system: SystemData, design: Design, workers: Workers, stage: FirstStage, scenarios: int) -> Guess:
    """From a pilot sample of `pilot_size`, on which each group is a newsvendor with its share of the penalties."""
    recourse = stage.recourse
    design = replace(design, per_block=max(design.scenarios // _PILOT_BLOCKS, design.per_block))
    pilot = join(workers.here(Drawing(design, recourse, stage.low), design.chunks()))
    index = GroupIndex.of(recourse, pilot, recourse.by_group(lead_time_sd(system)))
    price = Prices.near(system, stage, pilot.top).price[pilot.entries.row[index.entry]] / pilot.scenarios
    levels, ranks = stage.low.copy(), cache(_ranks_tried)
    for g in np.flatnonzero(np.diff(index.start)):
        part = slice(index.start[g], index.start[g + 1])
        required, prior = index.requirement[part], index.prior[part]
        tried = np.append(required[ranks(len(required))], stage.low[g])
        lack = np.maximum(required - np.maximum(tried[:, None], prior), 0.0) * price[part]
        # The tail weighs on the worst share of the scenarios only.
        spread_over = np.maximum((lack > 0).sum(axis=1) / (stage.risk.tail * pilot.scenarios), 1.0)
        weight = np.maximum(stage.risk.tail_multiple / spread_over, 1)
        levels[g] = tried[np.argmin(stage.holding[g] * tried + weight * lack.sum(axis=1))]
    return _guess(stage, pilot, index, stage.fit(levels), scenarios)


def _ranks_tried(count: int) -> Ints:
    return np.unique(np.geomspace(1, count, _PILOT_LEVELS).astype(int)) - 1


def next_guess(
    problem: SaaProblem, levels: Floats, scenarios: int, lean: bool = False, most: Floats | float = np.inf
) -> Guess:
    """From a plan on one sample, for another of this many scenarios. A `lean` one keeps no rows to spare."""
    return _guess(problem.stage, problem.sample, problem.index, levels, scenarios, lean, most)


def _guess(
    stage: FirstStage,
    sample: Sample,
    index: GroupIndex,
    levels: Floats,
    scenarios: int,
    lean: bool = False,
    most: Floats | float = np.inf,
) -> Guess:
    seen = max(_RARE_SHORTAGES * sample.scenarios / scenarios, _FEWEST_SEEN)
    rank = (_MORE_SHORTAGES * index.count_above(levels) + seen).astype(np.int64)
    screen, ranked = sample.screen.copy(), rank < np.diff(index.start)
    screen[ranked] = index.requirement[(index.start[:-1] + rank)[ranked]]
    stake = stage.holding * index.deviation
    berth = np.where(stake > _DEAR * stake.mean(), _DEAR_BERTH, _BERTH) * index.deviation
    wanted = np.min([screen, levels - berth, _under_events(sample, index)], axis=0)
    width = np.diff(stage.recourse.reach.start)[sample.entries.row[index.entry]]
    if not lean:  # a second draw costs far more than the rows of a group that keeps few, so those go further down
        kept = sum_by(index.group, width * (index.requirement > wanted[index.group]), len(levels)) + 1
        steps = np.log(_ALLOWANCE * kept.mean() / kept) / np.log(_STEP_SHORTAGES)
        wanted = np.minimum(wanted, levels - berth - _STEP_LIMITS[0] * index.deviation * steps.clip(0, _MOST_STEPS))
    screen = _rounded_down(stage, wanted)
    # Where demand hardly varies, one unit less is short in most scenarios, and the tally shows that well enough.
    common = (screen < sample.screen) | (index.count_above(screen) > _COMMON * sample.scenarios)
    screen = stage.fit(np.minimum(screen + (common & (wanted - screen > _CLIFF * index.deviation)), most))

    def nonzeros(over: Floats, more: int = 1) -> float:
        above = index.requirement > over[index.group]
        kept = min(more * int(np.count_nonzero(np.bincount(index.scenario[above]))), sample.scenarios)
        units = kept * len(stage.program.penalty)
        return float(more * width[above].sum() + units / UNITS_PER_NONZERO) / sample.scenarios

    unseen = 2 if (screen < sample.screen).any() else 1  # this sample cannot count what it screened out
    return Guess(levels, screen, nonzeros(screen, unseen), nonzeros(levels))


def _under_events(sample: Sample, index: GroupIndex) -> Floats:
    """The level that a few separate events exceed. On sliding windows, one large order is many shortages."""
    stretch = sample.index[index.scenario] * _STRETCHES // sample.scenarios
    highest = np.repeat(sample.screen, _STRETCHES)
    np.maximum.at(highest, index.group * _STRETCHES + stretch, index.requirement)
    return np.sort(highest.reshape(-1, _STRETCHES))[:, -_EVENTS]


def lowered(problem: SaaProblem, cramped: Bools, redraws: int) -> tuple[Floats, float]:
    """Lower screening levels for these groups, and about how many nonzeros the sample would then have."""
    index, stage, sample = problem.index, problem.stage, problem.sample
    count, bolder = np.diff(index.start), _BOLDER**redraws
    step = np.clip(_STEP_DOWN * index.spread, *(by * index.deviation for by in _STEP_LIMITS))
    step = np.maximum(step, _LEAST_STEP * sample.screen)
    cheap = sample.scenarios * len(stage.recourse.reach.value) <= _NEARLY_UNSCREENED
    screen = np.minimum(sample.screen, sample.top) - step * bolder
    screen = np.where(cheap | (count > _COMMON * sample.scenarios), 0.0, screen)
    screen = np.where(cramped, _rounded_down(stage, screen), sample.screen)
    more = np.where(screen <= stage.low, np.inf, _STEP_SHORTAGES**bolder * (count + _FEWEST_SEEN))
    added = cramped * np.maximum(np.minimum(more, sample.scenarios) - count, 0)
    width = sum_by(stage.recourse.rows.group, np.diff(stage.recourse.reach.start), len(screen))
    return screen, nonzeros_of(stage, sample) + float((added * width).sum())


def _rounded_down(stage: FirstStage, levels: Floats) -> Floats:
    return stage.fit(np.floor(levels) if stage.whole else levels)
