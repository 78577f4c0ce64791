"""The plain goal, from which the others differ."""

from rato.evaluation.outcomes import Policy
from rato.model.arrays import Floats
from rato.solve.problem import FirstStage, Limits
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.search import Effort
from rato.solve.solution import Solution, SolveJob, Start


class LeastCost:
    """A goal keeps nothing between solves: what one has learnt is in its Solution, from which the next starts."""

    calibrates = False  # whether a second sample sets the plan's service

    def __init__(self, job: SolveJob, stage: FirstStage) -> None:
        self.job, self.stage = job, stage  # the stage whose objective is reported

    @property
    def solves(self) -> int:
        """About how much work one sample takes, against a plain solve."""
        return 1

    @property
    def most_scenarios(self) -> int | None:
        """The largest sample on which this goal can be proved, where that is a limit of its own."""
        return None

    @property
    def guide(self) -> FirstStage:
        """The stage to guess the first levels with."""
        return self.stage

    def solve(self, solver: SaaSolver, start: Start, effort: Effort) -> Solution:
        return self.solve_stage(solver, self.stage, start, effort)

    def solve_stage(self, solver: SaaSolver, stage: FirstStage, start: Start, effort: Effort) -> Solution:
        """Under this goal's constraints, for any costs and risk measure."""
        return solver.solve(stage, start.levels, effort)

    def affords(self, levels: Floats) -> bool:
        return True

    def policy(self, solution: Solution) -> Policy:
        return Policy(solution.levels, solution.stage.penalty)

    def limits(self, solver: SaaSolver) -> Limits:
        """The constraints, for the MILP."""
        return Limits()
