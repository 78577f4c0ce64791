"""The least expected cost with CVaR under a limit: the problem behind the thesis's (3.8)."""

from dataclasses import dataclass, replace

import numpy as np

from rato.evaluation.assumptions import name_components
from rato.evaluation.intervals import validation_of
from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.sizes import CHEAP_WORK, round_size
from rato.model.arrays import Floats
from rato.model.messages import TargetError, name_some
from rato.recourse.risk import Risk
from rato.scenarios.design import Purpose, scenario_work
from rato.solve.bound.audit import Bound, relative_gap
from rato.solve.goals.budget import Budget
from rato.solve.goals.least_cost import LeastCost
from rato.solve.goals.tightening import CostLimits
from rato.solve.problem import AMPLE, FirstStage, Limits, SaaProblem
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.search import Effort
from rato.solve.solution import Solution, Start

_PRICE = "cvar_limit"
_FIRST_PRICE = 0.3  # a risk weight of about a quarter
_HIGH_PRICE = 1e3  # at which CVaR is nearly all that counts
_TRIALS, _REACH, _BRACKET = 20, 3.0, (1.06, 1.3)  # of a price: its factor, and its bracket in the end and on the way
_BLENDS, _TRIAL_GAP = 14, 3  # halvings between two plans; and the part of the gap that one price aims at
_ADJUSTMENTS, _UNDER = 3, 0.995  # of the limit on the solved sample, and the share of it that each aims at
_FEWEST_CHECKED, _MOST_CHECKED = 10_000, 200_000
_SHIFTS = 0.02 * 1.5 ** np.arange(17)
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
        """A plan is fitted to its own sample, so the limit there is lowered until it holds on a second one."""
        solution = self._solve(solver, start, effort)
        if not effort.final or self.job.listed or self.job.runner.clock():
            return solution
        fresh, limit = self._fresh(solver), self.limit
        for _ in range(_ADJUSTMENTS):
            if (cvar := self._cvar(fresh, self._settled(solver, solution.levels))) <= self.limit or effort.stop():
                break
            here = self._cvar(solver.cover(self.stage, solution.levels), solution.levels)
            limit = min(limit, here) * self.limit / cvar * _UNDER
            try:
                solution = CvarLimit(self.inner, limit)._solve(solver, solution, effort)
            except TargetError:
                break
            scope = f"{solution.scope} (lowered for sampling error to {np.floor(limit * 100) / 100:,.2f})"
            solution = replace(solution, scope=scope)
        levels = self._raised(solver, fresh, solution.levels)
        objective = solver.cover(self.stage, levels).objective(levels)
        return replace(solution, levels=levels, objective=objective, validation_size=fresh.design.scenarios)

    def _fresh(self, solver: SaaSolver) -> Scenarios:
        cheap = min(CHEAP_WORK / 4 / scenario_work(self.job.system), _MOST_CHECKED)
        design = self.job.design(max(round_size(cheap), solver.design.scenarios, _FEWEST_CHECKED), Purpose.CHECK)
        return Scenarios(design, self.stage.recourse, self.job.runner.workers)

    def _settled(self, solver: SaaSolver, levels: Floats) -> Floats:
        return solver.problem(self.stage).settle(levels)

    def _cvar(self, on: Scenarios | SaaProblem, levels: Floats) -> float:
        """On a second sample it has a margin: both that sample and the validation err."""
        if isinstance(on, SaaProblem):
            return self.stage.risk.cvar(on.allocate(levels).cost, on.sample.scenarios)
        figures = validation_of(on.measure(Policy(levels, self.stage.penalty)), 0.0, self.stage.risk)
        return float(figures.cvar + np.sqrt(2) * (figures.cvar_interval[1] - figures.cvar))

    def _raised(self, solver: SaaSolver, fresh: Scenarios, levels: Floats) -> Floats:
        """For shortages too rare for the solved sample to show, by ever more of each level's deviation."""
        step = np.maximum(solver.problem(self.stage).index.deviation, 1.0 if self.stage.whole else 0.01 * levels)
        for shift in (0.0, *_SHIFTS):
            plan = self.stage.fit(levels + shift * step) if shift else levels
            if not self.affords(self._settled(solver, plan)) and shift:
                break
            if self._cvar(fresh, self._settled(solver, plan)) <= self.limit or self.job.runner.clock():
                return plan
        raise self._unreachable(solver, self._safest(solver, levels, self.job.effort(solver.design.scenarios)))

    def _solve(self, solver: SaaSolver, start: Start, effort: Effort) -> Solution:
        search = _Search(self, solver, effort, self.stage, start, start.levels)
        scope = f"No plan{' within the budget' * isinstance(self.inner, Budget)} that keeps to the CVaR limit"
        if not np.any(start.prices.get(_PRICE, 0)):
            search.latest = neutral = self.inner.solve_stage(solver, self.stage, start, effort)
            if search.offer(neutral.levels):
                return replace(
                    neutral, scope=scope, marginal_values={**neutral.marginal_values, "cvar_limit_unit": 0.0}
                )
            search.proved = neutral.proved
        safest = self._safest(solver, search.latest.levels, effort)
        if not search.offer(safest):
            if effort.final:
                raise self._unreachable(solver, safest)
            # A sample on the way only guides the next, which may yet meet the limit.
            return solver.solve(_priced(self.stage, _HIGH_PRICE), search.latest.levels, effort)
        price = search.bracket(float(start.prices.get(_PRICE, [0])[0]) or _FIRST_PRICE)
        if not search.done and search.tighten():
            price = search.bracket(price)
        if effort.final and not search.done:
            exact, bound = solver.solve_exactly(self.stage, self.limits(solver), effort)
            search.proved = max(search.proved, bound)
            search.offer(search.levels if exact is None else exact)
        return Solution(
            search.levels,
            search.objective,
            search.proved,
            _priced(self.stage, price),
            prices={**search.latest.prices, _PRICE: np.array([price])},
            scope=scope,
            marginal_values={"cvar_limit_unit": price},
            limits=self.limits(solver),
        )

    def _safest(self, solver: SaaSolver, levels: Floats, effort: Effort) -> Floats:
        if not isinstance(self.inner, Budget):
            return solver.problem(self.stage).high
        stage = replace(self.stage, holding=self.stage.holding * _NEXT_TO_FREE, risk=Risk(1.0, self.stage.risk.tail))
        return self.inner.solve_stage(solver, stage, Start(levels), effort).levels

    def _unreachable(self, solver: SaaSolver, safest: Floats) -> TargetError:
        """Names the first of these that alone is in the way: missing cores, max_stock, the budget."""
        job, system, recourse, limit = self.job, self.job.system, self.stage.recourse, self.limit
        solved = Scenarios(solver.design, recourse, job.runner.workers)

        def lowest_with(levels: Floats) -> float:
            cost = solved.measure(Policy(levels, self.stage.penalty)).cost
            cvar = self.stage.risk.cvar(cost, solver.design.scenarios)
            return cvar if job.listed else max(cvar, self._cvar(self._fresh(solver), levels))

        fullest = lowest_with(self.stage.high)
        lowest = lowest_with(self._settled(solver, safest)) if isinstance(self.inner, Budget) else fullest
        if lowest_with(recourse.by_group(np.full(len(recourse.group_of), AMPLE))) > limit:
            names = name_some([system.products.names[j] for j in np.flatnonzero(~system.cores.build_new)])
            cause = f"No stock of parts meets a CVaR limit of {limit:,.2f}: too few cores come back for {names}."
        elif fullest > limit or not isinstance(self.inner, Budget):
            capped = name_components(system, np.isfinite(self.stage.most[recourse.group_of]) & system.bom.used)
            cause = (
                f"A CVaR limit of {limit:,.2f} cannot be met"
                + f" within the max_stock or overrides of {capped}" * bool(capped)
                + "."
            )
        else:
            cause = f"No plan within the budget was found with CVaR under {limit:,.2f}."
        lowest = float(np.ceil(lowest * 100) / 100)  # to the cent, so that it can be met
        return TargetError(
            f"{cause} The lowest limit that a plan was found for is {lowest:,.2f}.", {"cvar_limit": lowest}
        )

    def affords(self, levels: Floats) -> bool:
        return self.inner.affords(levels)

    def limits(self, solver: SaaSolver) -> Limits:
        return replace(self.inner.limits(solver), cvar=self.limit)


def _priced(stage: FirstStage, price: float) -> FirstStage:
    """holding + mean + price * CVaR is (1 + price) times a mean-CVaR objective."""
    return replace(stage, holding=stage.holding / (1 + price), risk=Risk(price / (1 + price), stage.risk.tail))


@dataclass(eq=False)
class _Search:
    """Each price gives a lower bound, and the plans on either side of the limit give a plan."""

    goal: CvarLimit
    solver: SaaSolver
    effort: Effort
    stage: FirstStage
    latest: Start  # each trial starts from the one before
    levels: Floats
    objective: float = np.inf
    proved: Bound = Bound()
    lowest: Floats | float = np.inf  # of the levels that any price has chosen

    @property
    def done(self) -> bool:
        bound = self.effort.audit.checked(self.proved.value, self.objective)
        return relative_gap(self.objective, bound) <= self.effort.gap or self.effort.stop()

    def offer(self, levels: Floats) -> bool:
        """Whether the plan keeps to the limit."""
        if not self.goal.affords(levels):
            return False
        problem = self.solver.cover(self.goal.stage, levels)
        cost = problem.allocate(levels).cost
        objective, limit = problem.total(levels, cost), self.goal.limit
        within = problem.stage.risk.cvar(cost, problem.sample.scenarios) <= limit + 1e-9 * (limit or objective)
        if within and objective < self.objective:
            self.levels, self.objective = levels, objective
        return within

    def tighten(self) -> bool:
        """Rules out the levels whose empty rows alone break the limit. A bound would mix them with full stock."""
        stage, problem = self.stage, self.solver.problem(self.stage)
        tail = replace(stage, holding=0 * stage.holding, risk=Risk(1.0, stage.risk.tail))
        least = np.minimum(CostLimits(replace(problem, stage=tail)).needed(self.goal.limit, stage.least), self.levels)
        self.stage = replace(stage, least=np.maximum(least, stage.least))
        return bool((least > np.maximum(stage.least, self.lowest)).any())

    def _try(self, price: float, rounds: int) -> bool:
        effort = replace(self.effort, rounds=rounds, gap=self.effort.gap / _TRIAL_GAP)
        self.latest = solution = self.goal.inner.solve_stage(
            self.solver, _priced(self.stage, price), self.latest, effort
        )
        self.lowest = np.minimum(self.lowest, solution.levels)
        duals = tuple(replace(dual, cvar_price=price) for dual in solution.proved.duals)
        self.proved = max(self.proved, Bound((1 + price) * solution.bound - price * self.goal.limit, duals))
        return self.offer(solution.levels)

    def bracket(self, price: float) -> float:
        """Narrows the price down between a plan that breaks the limit and one that keeps it, and blends the two."""
        sides: dict[bool, tuple[float, Floats]] = {}
        for _ in range(_TRIALS):
            within = self._try(price, 0)
            sides[within] = price, self.latest.levels
            if self.done or (len(sides) == 2 and sides[True][0] < _BRACKET[not self.effort.final] * sides[False][0]):
                break
            price = (
                float(np.sqrt(sides[True][0] * sides[False][0]))
                if len(sides) == 2
                else price * _REACH ** (1 - 2 * within)
            )
        if self.effort.final and not self.done:
            within = self._try(price, 4)  # the trials so far were rough
            sides[within] = price, self.latest.levels
        low, high = 0.0, 1.0
        for _ in range(_BLENDS * (False in sides)):
            over, under, middle = sides[False][1], sides.get(True, (0, self.levels))[1], (low + high) / 2
            low, high = (
                (low, middle) if self.offer(self.goal.stage.fit(over + middle * (under - over))) else (middle, high)
            )
        return price
