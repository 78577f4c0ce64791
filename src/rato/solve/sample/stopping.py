"""When a sample is large enough: when a larger one would hardly lower the plan's true cost, or move its figures.

A plan from N scenarios truly costs some regret r(N) more than the best, and looks about as much too cheap on its own
sample. So on a sample of N, the plan from an earlier one of M costs r(M) + r(N) more than the sample's own.
"""

import numpy as np

from rato.evaluation.intervals import figures_of, objective_error
from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.sizes import CHEAP_WORK, round_size
from rato.model.arrays import TINY, Floats
from rato.scenarios.design import Purpose, scenario_work
from rato.solve.problem import FirstStage
from rato.solve.sample.solver import SaaSolver
from rato.solve.solution import Solution

_REGRET = 0.002  # of the objective; a validation could not tell so little from nothing
_DECAY = 0.75  # regret falls as this power of the size: 1 in the limit, less while levels rest on few shortages
_ERROR = 0.0035  # the objective's standard error, at which it is mostly within 1% of the validation's
_CLOSER = 6  # times the scenarios that those need, while they are cheap
_SOLVING_WORK = 1_000  # of one coefficient of a short row, over a whole solve
_WORTH_GROWING = 2  # a sample of half the size that it should have will do: the estimates are that rough
_FIRST_GROWTH = 3  # at least, since the first sample has no earlier plan to judge by
_FEWEST_CHECKED = 10_000


def check_sample(solver: SaaSolver, stage: FirstStage) -> Scenarios:
    """Scenarios that steer the solve, apart from both the solved sample and the validation."""
    design = solver.job.design(max(solver.design.scenarios, _FEWEST_CHECKED), Purpose.CHECK)
    return Scenarios(design, stage.recourse, solver.job.runner.workers)


def wanted_size(
    solver: SaaSolver, solution: Solution, earlier: tuple[Floats, int] | None, most: int, calibrated: bool
) -> int:
    """The present size if that is enough; else one that would be. `earlier` is the last sample's plan and size.

    A plan that is `calibrated` on a second sample takes no figure from this one, so only its regret counts.
    """
    stage, size = solution.stage, solver.design.scenarios
    holding = float((stage.holding * solution.levels).sum())
    outcome = solver.measure(stage, Policy(solution.levels, stage.penalty))
    objective = max(figures_of(outcome, holding, stage.risk).objective, TINY)
    wanted = _FEWEST_CHECKED if calibrated else size * (objective_error(outcome, stage.risk) / objective / _ERROR) ** 2
    if earlier is None:
        wanted = max(wanted, size * _FIRST_GROWTH)
    else:
        problem, (levels, before) = solver.problem(stage), earlier
        excess = problem.objective(np.maximum(levels, problem.low)) / objective - 1
        regret = max(excess, 0.0) / (1 + (size / before) ** _DECAY)
        wanted = max(wanted, size * (regret / _REGRET) ** (1 / _DECAY))
    cheap = CHEAP_WORK / (scenario_work(solver.job.system) + _SOLVING_WORK * outcome.work / size)
    wanted = max(wanted, min(_CLOSER * wanted, cheap) * (not calibrated))
    return size if min(wanted, most) < _WORTH_GROWING * size else min(round_size(wanted), most)
