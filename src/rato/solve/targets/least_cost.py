"""The plain goal, from which the others differ."""

from rato.recourse.risk import Risk
from rato.solve.fresh import Policy
from rato.solve.job import Job
from rato.solve.milp import Limits
from rato.solve.sampled import SampledProblem, Solution
from rato.solve.search import Effort
from rato.solve.stage import Stage


class LeastCost:
    solves = 1  # about how much work one sample takes, against a plain solve

    def __init__(self, job: Job, stage: Stage) -> None:
        self.job, self.stage = job, stage
        self.marginal_values: dict[str, float] = {}
        self.fresh_size = 0  # the size of the validation, where the goal sets it

    @property
    def risk(self) -> Risk:
        """The measure in the objective that is reported."""
        return self.stage.risk

    def solve(self, problem: SampledProblem, effort: Effort) -> Solution:
        return self.solve_stage(problem, self.stage, effort)

    def solve_stage(self, problem: SampledProblem, stage: Stage, effort: Effort) -> Solution:
        """Under this goal's constraints, for any costs and risk measure."""
        return problem.solve(stage, effort)

    def conclude(self, problem: SampledProblem, solution: Solution) -> Solution:
        """What is left to do once the sample is final."""
        return solution

    def policy(self, solution: Solution) -> Policy:
        return Policy(solution.levels, solution.stage.penalty)

    def limits(self, problem: SampledProblem) -> Limits:
        """The constraints, for the MILP."""
        return Limits()

    def rivals(self) -> str:
        """The plans that the lower bound holds for."""
        return "No plan"
