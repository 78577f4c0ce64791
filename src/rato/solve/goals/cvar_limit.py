"""The least expected cost with CVaR under a limit: the problem behind the thesis's (3.8)."""

from dataclasses import replace

import numpy as np

from rato.model.arrays import TINY, Floats
from rato.model.messages import TargetError
from rato.recourse.risk import Risk
from rato.solve.goals.budget import Budget
from rato.solve.goals.least_cost import LeastCost
from rato.solve.goals.pricing import PricedConstraint
from rato.solve.problem import FirstStage
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.milp import Limits
from rato.solve.search.search import Effort
from rato.solve.solution import Solution, Start

_FIRST_PRICE = 0.3  # a risk weight of about a quarter
_HIGH_PRICE = 1e3  # at which CVaR is nearly all that counts
_NEXT_TO_FREE = 1e-6  # of the holding costs: only to break ties


class CvarLimit(LeastCost):
    """`inner` solves each priced problem, within the budget if there is one."""

    def __init__(self, inner: LeastCost, limit: float) -> None:
        super().__init__(inner.job, inner.stage)
        self.inner, self.limit = inner, limit

    @property
    def solves(self) -> int:
        return 16

    @property
    def most_scenarios(self) -> int | None:
        return self.inner.most_scenarios

    def solve(self, solver: SaaSolver, start: Start, effort: Effort) -> Solution:
        search = _Search(self, solver, start, effort)
        scope = f"No plan{' within the budget' * isinstance(self.inner, Budget)} that keeps to the CVaR limit"
        if not np.any(start.prices.get(search.name, 0)):
            search.latest = neutral = self.inner.solve_stage(solver, self.stage, start, effort)
            if search.offer(neutral.levels)[1] <= 1:
                return replace(
                    neutral, scope=scope, marginal_values={**neutral.marginal_values, "cvar_limit_unit": 0.0}
                )
            search.prove(neutral.bound)
        safest = self._safest(solver, search.latest.levels, effort)
        if search.offer(safest)[1] > 1:
            if effort.final:
                raise self._unreachable(solver, safest)
            # A sample on the way only guides the next, which may yet meet the limit.
            return solver.solve(_priced(self.stage, _HIGH_PRICE), search.latest.levels, effort)
        search.tighten_and_branch(search.search(_FIRST_PRICE))
        search.solve_exactly(self.limits(solver))
        return replace(search.solution(), scope=scope, marginal_values={"cvar_limit_unit": float(search.price)})

    def _safest(self, solver: SaaSolver, levels: Floats, effort: Effort) -> Floats:
        if not isinstance(self.inner, Budget):
            return solver.problem(self.stage).high
        stage = replace(self.stage, holding=self.stage.holding * _NEXT_TO_FREE, risk=Risk(1.0, self.stage.risk.tail))
        return self.inner.solve_stage(solver, stage, Start(levels), effort).levels

    def _unreachable(self, solver: SaaSolver, safest: Floats) -> TargetError:
        scenarios, cost = solver.design.scenarios, solver.cover(self.stage, safest).allocate(safest).cost
        lowest = float(np.ceil(self.stage.risk.cvar(cost, scenarios) * 100) / 100)  # to the cent, so that it can be met
        if isinstance(self.inner, Budget):
            cause = f"No plan within the budget was found with CVaR under {self.limit:,.2f}. The lowest found"
        else:
            cause = f"A CVaR limit of {self.limit:,.2f} cannot be met within the stock limits. The lowest that can"
        return TargetError(f"{cause} is {lowest:,.2f}, on the {scenarios:,} solved scenarios.", {"cvar_limit": lowest})

    def affords(self, levels: Floats) -> bool:
        return self.inner.affords(levels)

    def limits(self, solver: SaaSolver) -> Limits:
        return replace(self.inner.limits(solver), cvar=self.limit)


def _priced(stage: FirstStage, price: float) -> FirstStage:
    """holding + mean + price * CVaR is (1 + price) times a mean-CVaR objective."""
    return replace(stage, holding=stage.holding / (1 + price), risk=Risk(price / (1 + price), stage.risk.tail))


class _Search(PricedConstraint):
    name = "cvar_limit"

    def __init__(self, goal: CvarLimit, solver: SaaSolver, start: Start, effort: Effort) -> None:
        super().__init__(solver, goal.stage, start, effort)
        self.goal = goal

    def relax(self, stage: FirstStage, price: float, effort: Effort) -> tuple[Solution, float]:
        solution = self.goal.inner.solve_stage(self.solver, _priced(stage, price), self.latest, effort)
        return solution, (1 + price) * solution.bound - price * self.goal.limit

    def allows(self, stage: FirstStage) -> bool:
        return super().allows(stage) and self.goal.affords(stage.least)

    def measure(self, levels: Floats) -> tuple[float, float]:
        if not self.goal.affords(levels):
            return np.inf, np.inf
        problem = self.solver.cover(self.stage, levels)
        cost = problem.allocate(levels).cost
        objective = problem.total(levels, cost)
        rounding = 1e-9 * (self.goal.limit or objective) + TINY
        return objective, self.stage.risk.cvar(cost, problem.sample.scenarios) / (self.goal.limit + rounding)
