"""What a run aims at: the least cost, perhaps within a budget or a CVaR limit, or a fill rate."""

import numpy as np

from rato.evaluation.costs import wants_fill_rate
from rato.model.messages import InputError, Problem, name_some
from rato.scenarios.recourse_matrix import RecourseMatrix
from rato.solve.goals.budget import Budget
from rato.solve.goals.cvar_limit import CvarLimit
from rato.solve.goals.fill_rate import FillRate
from rato.solve.goals.least_cost import LeastCost
from rato.solve.problem import build_first_stage
from rato.solve.solution import SolveJob


def _conflicts(job: SolveJob) -> list[Problem]:
    options, products = job.options, job.system.products
    service = wants_fill_rate(job.system, job.options)
    limited = service or options.cvar_limit is not None
    problems = []
    aimless = np.isnan(products.penalty) & np.isnan(products.fill_rate_target) & (options.fill_rate is None)
    if aimless.any():
        names = name_some([products.names[j] for j in np.flatnonzero(aimless)])
        fix = "Give each a penalty or a fill_rate_target, or use --fill-rate."
        problems.append(Problem(f"There is no penalty for {names}.", fix, "products", column="penalty"))
    if service and options.cvar_limit is not None:
        message = "A fill-rate target allocates by its own priorities, and --cvar-limit by the penalties."
        problems.append(Problem(message, "Use one or the other."))
    if job.constrained and not job.method.certified:
        problems.append(
            Problem(f"--method {options.method} takes no target, budget or CVaR limit.", "Use --method auto.")
        )
    if options.replications and limited:
        message = "--replications needs limits that are the same in every sample, and a fill rate or CVaR is not."
        problems.append(Problem(message, "Leave it out."))
    if options.information_values and job.constrained:
        problems.append(Problem("--information-values is defined without targets or a budget.", "Leave it out."))
    return problems


def choose_goal(job: SolveJob, recourse: RecourseMatrix | None = None) -> LeastCost:
    if problems := _conflicts(job):
        raise InputError(problems)
    stage = build_first_stage(job.system, job.options, recourse)
    if wants_fill_rate(job.system, job.options):
        goal = FillRate(job, stage, job.options.product_floor)
        if goal.stage.penalty.any():
            text = "Products without a fill_rate_target are planned by their mean penalty" + (
                ", and their floor." if goal.floor else "."
            )
            job.runner.notices.add("assumption", "target.partial", text)
        return goal
    if job.options.floor and job.options.budget is None:
        job.runner.notices.add(
            "info", "option.ignored", "--floor is ignored: it is for a fill-rate target or a budget."
        )
    inner = LeastCost(job, stage) if job.options.budget is None else Budget(job, stage, job.options.budget)
    return inner if job.options.cvar_limit is None else CvarLimit(inner, job.options.cvar_limit)
