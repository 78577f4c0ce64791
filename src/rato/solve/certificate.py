"""What is proved of a plan. A bound that fails a check is a fault of ours, and withdraws the certificate."""

import numpy as np

from rato.evaluation.costs import holding_cost
from rato.evaluation.intervals import figures_of
from rato.evaluation.limits import fixed_levels
from rato.model.arrays import Floats
from rato.model.messages import money
from rato.model.results import Certificate, Status
from rato.scenarios.use import lead_time_demand
from rato.solve.bound.audit import relative_gap
from rato.solve.bound.recompute import recompute
from rato.solve.goals.least_cost import LeastCost
from rato.solve.problem import cycle_cost
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.search import CLOSED
from rato.solve.solution import Solution, SolveJob

_WITHDRAWN = (
    "Nothing is proved of this plan: a lower bound came out above the cost of a plan, or above what its"
    " multipliers give, which is an internal error in rato."
    " The plan and its measured figures stand, but a better plan may exist. Please report this."
)


def audit(goal: LeastCost, solution: Solution, levels: Floats, objective: float) -> float:
    # Free groups may have been solved with a trace of cost, which the bound holds and the objective does not.
    shown, cycle = (
        holding_cost(goal.job.system, levels[goal.stage.recourse.group_of]),
        cycle_cost(goal.job.system, goal.stage),
    )
    trace = max(float((goal.stage.holding * levels).sum()) + cycle - shown, 0)
    return goal.job.audit.checked(max(solution.bound + cycle, 0.0), objective + trace)


def certify(goal: LeastCost, solver: SaaSolver, solution: Solution, levels: Floats, objective: float) -> Certificate:
    """`levels` (per group) and `objective` are the plan's as they are shown."""
    job, system, by_component = goal.job, goal.job.system, levels[goal.stage.recourse.group_of]
    job.audit.checked(solution.bound, recompute(goal.stage, solution.limits, solution.proved))
    checked = audit(goal, solution, levels, objective)
    if job.audit.refuted:
        job.runner.notices.add("warning", "proof.withdrawn", _WITHDRAWN)
        return Certificate("uncertified", 0.0, 1.0, job.options.method, _WITHDRAWN, controllable_gap=1.0)
    bound = float(min(checked, objective))  # by rounding alone, since it passed the audit
    gap, pipeline = (
        relative_gap(objective, bound),
        holding_cost(system, np.minimum(by_component, lead_time_demand(system))),
    )
    if goal.stage.recourse.leader.max() == len(
        by_component
    ):  # nor the penalties for missing cores, or for want of time
        ample = goal.policy(solution).at(solver.problem(solution.stage).high)
        pipeline += figures_of(solver.measure(solution.stage, ample), 0.0, goal.stage.risk).objective
    controllable = min(relative_gap(objective - pipeline, bound - pipeline), 1.0) if gap > CLOSED else gap
    claim = _claim(job, solution.scope, bound, solver.design.scenarios)
    return Certificate(_status(job, gap), bound, gap, job.options.method, claim, controllable_gap=controllable)


def _status(job: SolveJob, gap: float) -> Status:
    """A run that was cut short says so even with a closed gap, if its sample may not be the one that was meant."""
    closed = gap <= max(job.options.gap, CLOSED)
    if not job.method.certified:
        return "uncertified"
    if job.runner.clock.reason and not (closed and job.listed):
        return job.runner.clock.reason
    return "optimal" if closed else "gap_open"


def _claim(job: SolveJob, scope: str, bound: float, scenarios: int) -> str:
    sample = f"your {scenarios:,} scenarios" if job.listed else f"the {scenarios:,} solved scenarios"
    step = min(10 ** (np.floor(np.log10(bound)) - 2), 0.01) if bound > 0 else 1.0  # the last digit that is shown
    shown = np.floor(bound / step) * step  # rounded down, so that the sentence stays true
    units = "" if job.options.continuous else ", in whole units"
    if np.isfinite(fixed_levels(job.system, job.options)).any():
        units += ", with the levels that are fixed or kept"
    claim = f"{scope} costs less than {money(shown)} a {job.system.period} on {sample}{units}."
    if (job.system.network.lines.parent < len(job.system.components.names)).any():
        claim += (
            " Under a stocked item, a part's level counts what is built into it. That is exact for a part that only"
            " this item uses, and takes any other to be free for all its uses until it ships."
        )
    if job.method.certified:
        return claim
    return (
        f"The {job.options.method} method's cuts need not be valid, so it proves nothing. By rato's own bound: {claim}"
    )
