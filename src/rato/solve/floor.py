"""Where a budget abandons products: the plan that keeps every product above a floor, and its price."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame

from rato.evaluation.costs import holding_cost, money_held
from rato.evaluation.intervals import figures_of
from rato.evaluation.outcomes import Policy, Scenarios
from rato.model.arrays import Floats
from rato.model.messages import TargetError
from rato.model.results import Assessment, Floor
from rato.scenarios.design import Purpose
from rato.solve.advice import abandoned_by
from rato.solve.goals.budget import Budget
from rato.solve.goals.fill_rate import FillRate
from rato.solve.sample.growth import grow
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.rebalance import Rebalancer
from rato.solve.targets import with_total

_NONZEROS, _SCENARIOS, _GAP = 2_000_000, (300, 10_000), 0.05  # of the search for the leanest plan, which shows no proof
_ROUNDS, _REFITS = 4, 3  # of local search with the money left over, and how often that is tried


def _floored(goal: Budget, solver: SaaSolver) -> Floats:
    """The plan of least value that keeps the floor, with any money that is left well spent. May raise TargetError."""
    job, stage = goal.job, goal.stage
    size = int(np.clip(_NONZEROS / len(stage.recourse.reach.value), *_SCENARIOS))
    rough = replace(job.options, scenarios=size, gap=_GAP, budget=None, method="auto")
    # The plan comes without priorities of its own, so the penalties decide who gets scarce parts.
    floors = FillRate.by_value(replace(job, options=rough), stage, job.options.product_floor, stage.penalty)
    solution = grow(floors.job, floors)[1]
    lean = least = solution.levels
    design = job.design(job.listed or solution.validation_size, Purpose.CHECK)
    for _ in range(_REFITS * goal.affords(lean)):
        problem = solver.cover(replace(stage, least=least), least)
        rebalancer = Rebalancer(problem, goal.budget_limit, job.runner.clock)
        fuller = np.maximum(problem.settle(rebalancer.descend(rebalancer.fitted(least + 1, 0.0), _ROUNDS)[2]), lean)
        # More stock can take a shared part from another product.
        outcome = Scenarios(design, stage.recourse, job.runner.workers).measure(Policy(fuller, stage.penalty))
        kept = with_total(outcome.late.sum(axis=0)) <= floors.targets.allowed(outcome.demand.sum(axis=0))
        if kept.all() and goal.affords(fuller):
            return fuller
        least = stage.fit((least + fuller) / 2)
    return lean


def offer_floor(goal: Budget, solver: SaaSolver, policy: Policy, result: Assessment) -> Assessment:
    """The result with that plan, measured on the same scenarios as its own, if there is call for one."""
    job, system, recourse = goal.job, goal.job.system, goal.stage.recourse
    if not (len(abandoned_by(result)) and job.options.product_floor) or job.runner.clock.reason:
        return result
    job.runner.progress("Finding a plan that abandons no product")
    try:
        levels = _floored(goal, solver)
    except TargetError:
        return result
    ours, stock = result.validation or result.figures, levels[recourse.group_of]
    fresh = Scenarios(job.design(ours.scenarios, Purpose.VALIDATE), recourse.with_all_excess(), job.runner.workers)
    outcome = fresh.measure(policy.at(levels), stop=job.runner.clock)
    if job.runner.clock.reason:
        return result
    figures, value = figures_of(outcome, holding_cost(system, stock), goal.stage.risk), money_held(system, stock)
    rates = outcome.fill_rates
    floor = Floor(
        job.options.product_floor,
        value,
        max(value - goal.budget - goal.lots, 0.0),
        figures.objective,
        figures.objective - ours.objective,
        figures.fill_rate,
        float(rates.min()),
    )
    table = DataFrame({"component": system.components.names, "base_stock": stock})
    table = table.astype({"base_stock": np.int64}) if goal.stage.whole else table
    return replace(result, floor=floor, floor_plan=table, products=result.products.assign(floor_fill_rate=rates))
