"""Plans one system after another, as a backtest does: each quickly, and each starting from the one before."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rato.evaluation.correction import corrected
from rato.evaluation.delivery import OpenLedger, ledger_for, measure, targets_of
from rato.evaluation.formulas.rules import RivalRule, cheapest_z, rival_rules, tune_z
from rato.evaluation.outcomes import Outcome, Policy, Scenarios
from rato.evaluation.schedule import schedule_of
from rato.evaluation.validation import rule_cost
from rato.evaluation.year_ahead import year_ahead
from rato.model.arrays import Floats
from rato.model.results import YearAhead
from rato.model.schedule import Schedule
from rato.model.system import SystemData
from rato.scenarios.design import ROUGH, Purpose
from rato.solve.bound.audit import relative_gap
from rato.solve.goals import choose_goal
from rato.solve.goals.fill_rate import FillRate
from rato.solve.goals.least_cost import LeastCost
from rato.solve.problem import cycle_cost
from rato.solve.sample.growth import grow
from rato.solve.solution import SolveJob, Start

QUICK = {"scenarios": 4_000, "gap": 0.01}  # the defaults here: they leave far less error than a forecast has
_STEP, _TOLERANCE = 0.3, 0.1  # of a rule's z, and how nearly its late units match ours
_COST_STEP = 0.06  # share of z, from one plan to the next


@dataclass(frozen=True, eq=False)
class Replan:
    schedules: dict[str, Schedule]  # ours first, then each rule's
    settings: dict[str, dict[str, float]]  # of the rules
    priority: Floats
    fill_rate: float  # out of sample
    gap: float
    year_ahead: YearAhead | None  # of the first plan alone
    mrp: Floats | None = None  # a backtest's rival: its means and deviations by period


class Replanner:
    def __init__(self, job: SolveJob, periods: int, open_ledger: OpenLedger) -> None:
        """Each schedule covers so many periods."""
        self._job, self._periods = replace(job, spacing=ROUGH), periods
        self._open_ledger = open_ledger
        self._last: Start | None = None  # by component, as its schedule has it for the next plan's first period
        self._z: dict[str, float] = {}

    def __call__(self, system: SystemData) -> Replan:
        job, last = replace(self._job, system=system, runner=self._job.runner.quiet()), self._last
        goal, options = choose_goal(job), job.options
        recourse = goal.stage.recourse
        solver, solution = grow(job, goal, last and replace(last, levels=recourse.by_group(last.levels)))
        policy = goal.policy(solution).at(solver.problem(solution.stage).settle(solution.levels))
        fresh = Scenarios(
            job.design(solver.design.scenarios, Purpose.VALIDATE), recourse.with_all_excess(), job.runner.workers
        )
        rules = rival_rules(system, not options.continuous)
        lowest = [recourse.by_group(rule.levels(self._z.get(rule.name, rule.usual_z) - 3 * _STEP)) for rule in rules]
        outcome = fresh.measure(policy, np.min(lowest, axis=0))
        ours, fill_rate = self._schedule(job, goal, fresh, policy, self._periods + 1)
        schedules = {"rato": ours}
        self._last = Start(schedules["rato"].levels[-1], prices=solution.prices)
        unlimited = replace(job, options=replace(options, budget=None))
        for rule in rules:
            levels = recourse.by_group(self._tuned(job, rule, fresh, policy, outcome))
            schedules[rule.name] = self._schedule(unlimited, goal, fresh, policy.at(levels), self._periods)[0]
        ahead = None if last else year_ahead(system, recourse, policy, fill_rate, options.seed, job.runner)
        cycle = cycle_cost(system, goal.stage)
        gap = relative_gap(solution.objective + cycle, solution.bound + cycle)
        settings = {rule.name: rule.setting(self._z[rule.name]) for rule in rules}
        return Replan(schedules, settings, policy.priority, fill_rate, gap, ahead)

    def _tuned(self, job: SolveJob, rule: RivalRule, fresh: Scenarios, policy: Policy, ours: Outcome) -> Floats:
        """For the least cost where that is all we aim at, and else to our fill rate."""

        def late_at(z: float) -> float:
            return 1 - fresh.measure(policy.at(fresh.recourse.by_group(rule.levels(z)))).fill_rate

        z = self._z.get(rule.name, rule.usual_z)
        if job.constrained or rule.name not in self._z:
            z = tune_z(late_at, 1 - ours.fill_rate, z, _STEP, _TOLERANCE)
        if not job.constrained:
            starts = [z] if rule.name in self._z else rule.starts(z)
            z = cheapest_z(partial(rule_cost, job.system, job.options, rule, fresh, policy), starts, _COST_STEP)
        self._z[rule.name] = z
        return rule.levels(z)

    def _schedule(
        self, job: SolveJob, goal: LeastCost, fresh: Scenarios, policy: Policy, periods: int
    ) -> tuple[Schedule, float]:
        """With the fill rate that it promises. Under a target, it is corrected as any plan is."""
        system, options, runner, today = job.system, job.options, job.runner, fresh.measure(policy)
        schedule = schedule_of(system, policy.levels[fresh.recourse.group_of], periods, options)
        if isinstance(goal, FillRate) and (
            ledger := ledger_for(system, options, runner, self._open_ledger, schedule, policy.priority)
        ):
            model = np.append(today.fill_rates, today.fill_rate)
            run, differs = measure(ledger, schedule, model, targets_of(system, options), brief=True)
            if differs:
                lowest = partial(goal.lowest, policy.levels, model)
                schedule, run = corrected(system, options, runner, ledger, schedule, run, fresh.recourse, lowest)
                return schedule, float(1 - run.late_share[-1])
        return schedule, today.fill_rate
