"""The range of fill rates that one year may bring, which is far wider than the sampling error of their mean."""

from dataclasses import replace

import numpy as np

from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.runner import Runner
from rato.evaluation.sizes import CHEAP_WORK
from rato.model.arrays import share_of
from rato.model.results import YearAhead
from rato.model.system import PERIODS_PER_YEAR, SystemData
from rato.scenarios.design import Purpose, design_sample, scenario_work
from rato.scenarios.recourse_matrix import RecourseMatrix

_YEARS = (40, 200)  # that are drawn, as work allows
RANGE = (0.1, 0.9)


def year_ahead(
    system: SystemData, recourse: RecourseMatrix, policy: Policy, fill_rate: float, seed: int, runner: Runner
) -> YearAhead:
    """`fill_rate` is the plan's, out of sample."""
    year = round(PERIODS_PER_YEAR[system.period])
    years = int(np.clip(0 if runner.clock() else CHEAP_WORK / scenario_work(system) / year, *_YEARS))
    design = design_sample(system, years * year, seed, Purpose.YEARS, stride=1)
    outcome = Scenarios(replace(design, per_block=year), recourse.with_all_excess(), runner.workers).measure(policy)
    low, high = np.quantile(1 - np.minimum(share_of(outcome.late.sum(axis=1), outcome.demand.sum(axis=1)), 1.0), RANGE)
    return YearAhead(fill_rate, min(float(low), fill_rate), max(float(high), fill_rate))
