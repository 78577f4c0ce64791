"""The value of the stochastic solution, and of perfect information, under our risk measure."""

from dataclasses import replace

import numpy as np

from rato.evaluation.outcomes import Policy, Scenarios
from rato.model.arrays import Floats
from rato.model.results import InformationValues
from rato.model.system import Paths, SystemData
from rato.recourse.risk import Risk
from rato.runtime.workers import Workers
from rato.scenarios.design import Design, Purpose, design_sample
from rato.scenarios.sample import Drawing, Entries, Sample, join
from rato.solve.problem import FirstStage, GroupIndex, SaaProblem, cycle_cost
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.milp import build_milp, solve_milp
from rato.solve.solution import Solution

_FORESIGHT_SCENARIOS = (100, 1_000)  # each takes a MILP
_FORESIGHT_ROWS = 200_000  # in all of them
_MILP_GAP = 1e-7
_REPORT_EVERY = 100


def _with_foresight(stage: FirstStage, sample: Sample, s: int) -> tuple[Floats, float]:
    """The best levels for one kept scenario alone, and their holding cost plus penalty."""
    whole = sample.entries
    part = slice(whole.start[s], whole.start[s + 1])
    row, requirement = whole.row[part], whole.requirement[part]
    entries = Entries(np.array([0, len(row)]), row, whole.prior[part], requirement, whole.units[s : s + 1])
    top = np.zeros(stage.recourse.groups)
    np.maximum.at(top, stage.program.group[row], requirement)
    alone = replace(sample, scenarios=1, entries=entries, index=np.zeros(1, np.int64), top=top)
    problem = SaaProblem(stage, alone, GroupIndex.of(stage.recourse, alone, top), lambda _: np.zeros(0), Workers())
    levels, _ = solve_milp(build_milp(problem, problem.low, problem.high), _MILP_GAP, lambda: False)
    levels = problem.fit(problem.high if levels is None else levels)
    return levels, problem.objective(levels)


def _mean_system(system: SystemData, design: Design) -> SystemData:
    """The system with one scenario, in which every period has the mean demand and the mean returns."""
    periods, demand = design.source.typical()
    before = design.before if design.exhaustive else max(int(system.supply.longest_wait.max()), system.longest_wait)
    shape = (1, before + 1 + int(system.products.window.max()), len(demand))
    means = replace(periods.each(lambda array: array.mean(axis=0)), demand=demand)
    return replace(system, paths=Paths(means.each(lambda mean: np.broadcast_to(mean, shape).copy()), -before))


def information_values(solver: SaaSolver, solution: Solution) -> InformationValues | None:
    job, stage, system, design = solver.job, solution.stage, solver.job.system, solver.design
    neutral = replace(stage, risk=Risk(0.0, stage.risk.tail))
    job.runner.progress("Planning for the mean scenario")
    rows = stage.recourse.rows  # which there has the usual wait, and no lots
    punctual = rows._replace(supply=rows.supply._replace(irregular=rows.supply.irregular[:0]))
    one = design_sample(_mean_system(system, design), 1, 0, Purpose.SOLVE)
    mean = Drawing(one, replace(stage.recourse, rows=punctual), stage.low)(range(1))
    levels = _with_foresight(neutral, mean, 0)[0] if len(mean.index) else stage.low
    outcome = Scenarios(design, stage.recourse, job.runner.workers).measure(Policy(levels, stage.penalty))
    mean_value = float((stage.holding * levels).sum()) + stage.risk.value(outcome.cost, outcome.scenarios)

    most = int(np.clip(_FORESIGHT_ROWS / max(len(stage.recourse.rows.group), 1), *_FORESIGHT_SCENARIOS))
    if design.scenarios > most and not design.exhaustive:
        design = job.design(most, Purpose.CHECK)
        text = f"Perfect information takes a MILP for each scenario, so it is estimated on {most:,} others."
        job.runner.notices.add("info", "sample.foresight", text)
    sample = join(job.runner.workers.here(Drawing(design, stage.recourse, stage.low), design.chunks()))
    costs = np.full(design.scenarios, float((stage.holding * stage.low).sum()))
    for s in range(len(sample.index)):
        if s % _REPORT_EVERY == 0:
            job.runner.progress(f"Planning with perfect information: scenario {s + 1:,} of {len(sample.index):,}")
        if job.runner.clock():
            job.runner.notices.add(
                "warning", "sample.cut_short", "The run ended before the value of perfect information was known."
            )
            return None
        costs[s] = _with_foresight(neutral, sample, s)[1]
    foreseen = stage.risk.value(costs, design.scenarios)
    cycle = cycle_cost(system, stage)
    return InformationValues(
        mean_value + cycle, foreseen + cycle, mean_value - solution.objective, solution.objective - foreseen
    )
