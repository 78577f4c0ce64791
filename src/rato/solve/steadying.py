"""Plans around the levels that a planner has fixed, and keeps the last plan's wherever moving them would not pay.

Both are limits on the same search: it runs without them first, which shows what they cost.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pandas import DataFrame

from rato.evaluation.changes import changes_table
from rato.evaluation.costs import holding_cost, wants_fill_rate
from rato.evaluation.delivery import Ledger, OpenLedger
from rato.evaluation.intervals import figures_of
from rato.evaluation.limits import first_day, fixed_levels, stock_limits
from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.schedule import within_limits
from rato.evaluation.sizes import AMPLE_SCENARIOS, CHEAP_WORK, FEWEST_SCENARIOS, round_size
from rato.model.arrays import TINY, Floats
from rato.model.calendar import iso, period_start
from rato.model.messages import Progress, TargetError
from rato.model.options import Options
from rato.model.results import Assessment
from rato.model.schedule import Schedule, horizon_of
from rato.model.system import Overrides, SystemData
from rato.recourse.risk import Risk
from rato.scenarios.changes import carried
from rato.scenarios.design import Purpose, design_sample, listed_scenarios, scenario_work
from rato.scenarios.recourse_matrix import build_recourse_matrix
from rato.scenarios.use_error import lead_time_sd
from rato.solve.planning import plan_on
from rato.solve.solution import SolveJob
from rato.solve.starting import start_solving

_ALLOWANCE, _MOST = 0.005, 0.01  # shares of the objective that keeping levels is meant to cost, and may
_PRICED = 5  # periods of a schedule in which overrides are priced
_TAIL = 0.5  # deviations of stock that make a shortage e times rarer


@dataclass(frozen=True, eq=False)
class Previous:
    schedule: Schedule
    drivers: DataFrame | None  # where it is a result that has them


class _Costs:
    """Of plans that mix the best levels with others. A target's price stands in for the penalties."""

    def __init__(self, job: SolveJob, plan: Assessment, best: Floats, others: Floats, work: float) -> None:
        system, options = job.system, job.options
        recourse = build_recourse_matrix(system, options.formulation, [best, np.nan_to_num(others, nan=-1)])
        size = round_size(np.clip(work / scenario_work(system), FEWEST_SCENARIOS, 5 * AMPLE_SCENARIOS))
        design = design_sample(system, listed_scenarios(system) or size, options.seed, Purpose.CHECK)
        self._system, self._priority = system, plan.products["priority"].to_numpy(float)
        self._risk = Risk(0.0, options.tail) if wants_fill_rate(system, options) else Risk.of(options)
        self.recourse, self._scenarios = recourse, Scenarios(design, recourse, job.runner.workers)
        self._screen = recourse.by_group(np.fmin(best, others))
        self._best = self._objective(best)

    def _objective(self, levels: Floats) -> float:
        outcome = self._scenarios.measure(Policy(self.recourse.by_group(levels), self._priority), self._screen)
        return figures_of(outcome, holding_cost(self._system, levels), self._risk).objective

    def extra(self, levels: Floats) -> float:
        return self._objective(levels) - self._best


def _levels(result: Assessment) -> Floats:
    return result.plan["base_stock"].to_numpy(float)


def _apart(job: SolveJob, system: SystemData) -> SolveJob:
    """A search whose notices are its own, since its plan may be set aside."""
    runner = replace(job.runner.quiet(), progress=job.runner.progress)
    return SolveJob(system, job.options, runner)


def _following(open_ledger: OpenLedger, last: Floats, *plan: Any) -> Ledger:
    ledger = open_ledger(*plan)
    ledger.last = last
    return ledger


def optimize(
    system: SystemData, options: Options, progress: Progress, open_ledger: OpenLedger, previous: Previous | None
) -> Assessment:
    with start_solving(system, options, progress) as job:
        fixed, free = fixed_levels(system, options), None
        if np.isfinite(fixed).any():
            with suppress(TargetError):  # an override may lift a limit
                free = plan_on(_apart(job, replace(system, overrides=None)), open_ledger)
        if previous is not None:
            last = previous.schedule.on(np.array([first_day(system)]))[0]
            open_ledger = partial(_following, open_ledger, last)
        result = plan_on(job, open_ledger, None if free is None else _levels(free))
        if previous is not None:
            result = _steadied(job, open_ledger, result, last, free)
            result = replace(result, changes=changes_table(result, last, previous.drivers, np.isfinite(fixed)))
        if np.isnan(fixed).all():
            return result
        if free is not None and result.schedule is None:
            result = replace(result, schedule=_until_they_end(system, options, _levels(result), _levels(free)))
        return replace(result, overrides=_override_table(job, fixed, free))


def _steadied(
    job: SolveJob, open_ledger: OpenLedger, best: Assessment, last: Floats, free: Assessment | None
) -> Assessment:
    system, options, levels = job.system, job.options, _levels(best)
    least, most = stock_limits(system, options)
    allowed = (last >= least) & (last <= most) & (least < most) & (options.continuous | (last % 1 == 0))
    if job.runner.clock() or not (allowed & (last != levels)).any():
        return best
    job.runner.progress("Finding the levels that need not move")
    costs = _Costs(job, best, levels, np.where(allowed, last, levels), CHEAP_WORK)
    tail = np.maximum(_TAIL * lead_time_sd(system), TINY)
    # A newsvendor's regret puts the moves in order, and the sample says how many of them can be left out.
    away = np.maximum((last - levels) / tail, -50.0)
    regret = costs.recourse.total((system.components.holding_cost + TINY) * tail * (np.expm1(-away) + away))
    rank = np.argsort(np.argsort(regret, kind="stable"))[costs.recourse.group_of]
    low, high = 0, costs.recourse.groups
    while low < high:
        middle = (low + high + 1) // 2
        cheap = costs.extra(np.where(allowed & (rank < middle), last, levels)) <= _ALLOWANCE * best.figures.objective
        low, high = (middle, high) if cheap else (low, middle - 1)
    kept = allowed & (rank < low)
    # Where a target or a budget cannot be met around them all, those that work against it move.
    helping = kept & (last <= levels if options.budget is not None else last >= levels)
    for chosen in (kept, helping) if job.constrained and (helping != kept).any() else (kept,):
        if (chosen & (last != levels)).any():
            with suppress(TargetError):
                pinned = replace(system, overrides=_with_kept(system, np.where(chosen, last, np.nan)))
                unfixed = None if free is None else np.where(chosen, last, _levels(free))
                result = plan_on(_apart(job, pinned), open_ledger, unfixed)
                missed = any(
                    notice.code == "target.missed_later" for notice in set(result.run.notices) - set(best.run.notices)
                )
                if not missed and result.expected.objective <= (1 + _MOST) * best.expected.objective:
                    return result
    return best


def _with_kept(system: SystemData, kept: Floats) -> Overrides:
    """For the first period alone: later ones follow the forecast from there."""
    own = system.overrides or Overrides(kept * np.nan, np.full(len(kept), "NaT", "datetime64[D]"), ("",) * len(kept))
    chosen = np.isfinite(kept)
    return Overrides(np.where(chosen, kept, own.levels), np.where(chosen, first_day(system), own.until), own.notes)


def _until_they_end(system: SystemData, options: Options, levels: Floats, free: Floats) -> DataFrame | None:
    """Steady demand needs a schedule only if an override ends in the horizon. From the last end on, the `free` plan
    holds. Between ends the other parts take the higher of their two levels, as one may have leant on the override."""
    periods = range(horizon_of(system, options.horizon))
    held = np.isfinite([fixed_levels(system, options, k) for k in periods])
    if (ended := held[0] & ~held).any():
        between = np.where(ended, free, np.maximum(levels, free))
        rows = np.select([~ended.any(1, keepdims=True), ~held.any(1, keepdims=True)], [levels, free], between)
        rows[1:] = [within_limits(system, options, rows[k], np.minimum(levels, free), k) for k in periods[1:]]
        dates = period_start(first_day(system), system.period, np.array(periods))
        return Schedule(carried(system, rows, dates.astype(np.int64)), dates).table(system.components.names)
    return None


def _override_costs(job: SolveJob, free: Assessment) -> Floats:
    """Of each alone: the mean over a few periods in which it holds, spread through the schedule."""
    system, forecast, options = job.system, job.system.forecast, job.options
    rows = (free.plan if free.schedule is None else free.schedule)["base_stock"].to_numpy(float)
    rows = rows.reshape(len(free.plan), -1).T
    periods, (total, count) = np.unique(np.linspace(0, len(rows) - 1, _PRICED).astype(int)), np.zeros((2, len(rows.T)))
    for k in periods.tolist():
        best, fixed = rows[k], fixed_levels(system, options, k)
        if np.isnan(fixed).all() or job.runner.clock():
            break
        if k and forecast is not None:
            job = replace(job, system=replace(system, forecast=forecast.moved(k, forecast.start)))
        costs = _Costs(job, free, best, fixed, CHEAP_WORK / len(periods))
        group, held = costs.recourse.group_of, np.isfinite(fixed)
        for each in np.unique(group[held]):  # like parts with the same override share its cost
            together = group == each
            total[together] += max(costs.extra(np.where(together, fixed, best)), 0.0) / together.sum()
        count += held
    return total / np.where(count > 0, count, np.nan)


def _override_table(job: SolveJob, fixed: Floats, free: Assessment | None) -> DataFrame:
    overrides, chosen = job.system.overrides, np.flatnonzero(np.isfinite(fixed))
    assert overrides is not None
    best, cost = (fixed * np.nan,) * 2 if free is None else (_levels(free), _override_costs(job, free))
    until = overrides.until[chosen]
    return DataFrame(
        {
            "component": [job.system.components.names[i] for i in chosen],
            "base_stock": fixed[chosen],
            "best_base_stock": best[chosen],
            "extra_cost": cost[chosen],
            "until": np.where(np.isnat(until), "", iso(until)),
            "note": [overrides.notes[i] for i in chosen],
        }
    )
