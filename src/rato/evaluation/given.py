"""Measures a plan that the user gives."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame

from rato.evaluation.assessment import assess, holding_cost, stock_value
from rato.evaluation.assumptions import explain_sampling
from rato.evaluation.job import Job, start_job
from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.sizes import AMPLE_SCENARIOS, CHEAP_WORK, FEWEST_SCENARIOS, MOST_WORK, round_size, validation_size
from rato.model.arrays import Floats
from rato.model.calendar import period_start
from rato.model.messages import Progress, name_some, silent
from rato.model.options import Options
from rato.model.results import Assessment
from rato.model.schedule import Schedule, horizon_of
from rato.model.system import SystemData
from rato.recourse.risk import Risk
from rato.recourse.simplex import allocate_all
from rato.runtime.compiled import announce_compile
from rato.scenarios.design import Purpose, scenario_work
from rato.scenarios.outlook import outlook_of
from rato.scenarios.recourse_matrix import RecourseMatrix, build_recourse_matrix
from rato.scenarios.screening import find_short

_FIRST_WORK = CHEAP_WORK / 4  # the first sample only sizes the second
_SECOND_WORK = MOST_WORK / 3  # so that measuring a plan is quicker than finding one
_PERIODS_AHEAD, _PERIOD_SCENARIOS = 13, 4_000  # enough to show where a plan falls behind the season
_LAST_IN_LINE = 1e-3  # the priority of a product without a penalty, as a share of the least penalty


def _policy(job: Job, levels: Floats, priorities: Floats | None) -> Policy:
    products = job.system.products
    known = np.isfinite(products.penalty)
    price = np.where(known, products.penalty, 0.0)
    if priorities is not None:
        return Policy(levels, np.asarray(priorities, float), price)
    if known.all():
        return Policy(levels, price)
    names = name_some([products.names[j] for j in np.flatnonzero(~known)])
    rank = "come after the others" if price.any() else "have equal priority"
    text = f"There is no penalty for {names}: they {rank} in allocation, and cost nothing if late."
    job.note("assumption", "plan.missing_penalties", text)
    return Policy(levels, np.where(known, price, _LAST_IN_LINE * price[price > 0].min() if price.any() else 1.0), price)


def _announce(progress: Progress) -> None:
    announce_compile([find_short, allocate_all], progress)


def evaluate(
    system: SystemData,
    plan: Schedule | Floats,
    options: Options,
    progress: Progress = silent,
    priorities: Floats | None = None,
) -> Assessment:
    """With `scenarios` and the seed of an optimized plan, the first figures are those of its solved sample."""
    with start_job(system, options, progress, _announce) as job:
        schedule, horizon, risk = Schedule.of(plan), horizon_of(system, options.horizon), Risk.of(options)
        levels = schedule.levels[0] if system.forecast is None else schedule.on(np.array([system.forecast.start]))[0]
        recourse = _recourse(system, options, levels)
        policy = _policy(job, recourse.by_group(levels), priorities)
        cheap = int(np.clip(round_size(_FIRST_WORK / scenario_work(system), 1), FEWEST_SCENARIOS, AMPLE_SCENARIOS))
        design = job.design(job.listed or options.scenarios or cheap)
        progress(f"Measuring the plan on {design.scenarios:,} scenarios")
        first = Scenarios(design, recourse, job.workers).measure(policy, stop=job.stop_drawing)
        work = CHEAP_WORK if options.scenarios else _SECOND_WORK
        size = validation_size(system, first, holding_cost(system, levels), risk, work)
        result = assess(job, recourse, policy, risk, first, size, "given")
        explain_sampling(job, design)
        periods = _periods_ahead(job, schedule, policy, horizon) if system.forecast or schedule.moves else None
        return replace(
            result,
            run=job.run,
            periods=periods,
            schedule=schedule.table(system.components.names) if schedule.moves else None,
        )


def _recourse(system: SystemData, options: Options, levels: Floats) -> RecourseMatrix:
    parts = system.components
    return build_recourse_matrix(system, options.formulation, [levels, parts.min_stock, parts.max_stock])


def _periods_ahead(job: Job, schedule: Schedule, policy: Policy, horizon: int) -> DataFrame:
    """The levels in force in some of the coming periods, each against the forecast for its own lead time."""
    system, forecast, dates = job.system, job.system.forecast, schedule.dates
    if forecast is not None:
        if dates is not None and schedule.moves and not dates[0] <= forecast.start <= dates[-1]:
            text = f"The schedule runs from {dates[0]} to {dates[-1]}, but the forecast starts on {forecast.start}."
            job.note("warning", "plan.stale", f"{text} Its nearest levels are used.")
        dates = period_start(forecast.start, system.period, np.arange(horizon))
        dates = (
            dates[: max(np.count_nonzero(dates <= schedule.dates[-1]), 1)]
            if schedule.moves and schedule.dates is not None
            else dates
        )
    assert dates is not None
    rows: list[tuple[str, float, float, float]] = []
    for k in np.unique(np.linspace(0, len(dates) - 1, _PERIODS_AHEAD).round().astype(int)).tolist():
        if rows and job.clock():
            break
        job.progress(f"Measuring the levels for {dates[k]}")
        later = system if forecast is None else replace(system, forecast=forecast.moved(k, dates[k]))
        levels = schedule.on(dates[k : k + 1])[0]
        recourse = _recourse(later, job.options, levels).with_all_excess()
        design = replace(job, system=later).design(job.listed or _PERIOD_SCENARIOS, Purpose.VALIDATE)
        outcome = Scenarios(design, recourse, job.workers).measure(policy.at(recourse.by_group(levels)))
        demand = float(outlook_of(later).expected(0, 1)[0].sum())
        rows.append((str(dates[k]), demand, stock_value(system, levels), outcome.fill_rate))
    return DataFrame(rows, columns=["date", "demand", "stock_value", "fill_rate"])
