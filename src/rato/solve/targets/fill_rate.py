"""The cheapest plan that reaches fill-rate targets, overall or by product.

The multipliers of the targets act as penalties, and so become the allocation priorities. The plan is found on the
solved sample, then set on a second sample to just reach the targets with a margin for sampling error.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from rato.model.arrays import Floats, sum_by
from rato.model.messages import TargetError, name_some
from rato.model.system import FROM_HISTORY
from rato.recourse.risk import Risk
from rato.scenarios.design import Stream
from rato.scenarios.flows import component_flows
from rato.solve.fresh import Outcome, Policy, Scenarios
from rato.solve.growth import CHEAP_WORK, in_sample
from rato.solve.intervals import ratio_error
from rato.solve.job import Job
from rato.solve.milp import Limits
from rato.solve.sampled import SampledProblem, Solution
from rato.solve.search import Effort, relative_gap
from rato.solve.stage import Instance, Stage
from rato.solve.targets.budget import Budget
from rato.solve.targets.least_cost import LeastCost
from rato.solve.targets.multiplier import PricedConstraint, exact_answer
from rato.solve.targets.service import Targets, necessary_levels, nudge, trim
from rato.solve.validation import affordable_size

Usage = Callable[[Floats], Floats]
_PRECISION = 0.015  # the standard error aimed at, as a share of the late units that a target allows
_ROUNDING = 1e-9  # of demand


class FillRate(LeastCost):
    solves = 20

    def __init__(self, job: Job, stage: Stage) -> None:
        system = job.system
        self.targets = targets = Targets.of(system, job.options.fill_rate)
        # A product under no target keeps its penalty.
        self.price = np.where(targets.member.any(axis=0), 0.0, stage.penalty)
        self.plain = replace(stage, penalty=self.price, risk=Risk(0.0, stage.risk.tail))
        self.late_share = 1 - targets.fill_rate  # on the solved sample
        self.weights = self._first_weights(job)
        self._warm = False
        self._bounds: list[tuple[Floats, float, Floats]] = []  # weights, the priced problem's bound, its late limits
        self._solved: SampledProblem | None = None
        self._least: dict[tuple[bytes, bytes], Floats] = {}
        self._margin = np.zeros(len(self.weights))  # of the last plan measured, as a share of what is allowed
        super().__init__(job, self.priced(self.plain, self.weights))
        unbounded = [name != FROM_HISTORY for name in system.demand.distribution] & (system.demand.sd > 0)
        if system.paths is None and (targets.total(unbounded.astype(float))[targets.fill_rate == 1] > 0).any():
            message = "No stock reaches a fill rate of 100%, since demand has no upper limit. Ask for less, say 0.999."
            raise TargetError(message, {"fill_rate": 0.999})
        if self.price.any():
            job.note("assumption", "Products without a fill_rate_target are planned by their mean penalty.")

    def _first_weights(self, job: Job) -> Floats:
        """A newsvendor's: about what one kit costs to hold, over the share of units that may be late."""
        components, demand = job.system.components, component_flows(job.system).product_demand + 1e-300
        kit = job.system.bom.quantity.T @ (components.holding_cost * np.sqrt(components.lead_time + 1))
        kit = self.targets.total(kit * demand) / self.targets.total(demand)
        return np.maximum(kit, 1e-6 * kit.max() or 1.0) / np.maximum(self.late_share, 1e-3)

    def priced(self, stage: Stage, weights: Floats) -> Stage:
        return replace(stage, penalty=self.price + self.targets.spread(weights))

    def policy(self, solution: Solution) -> Policy:
        return Policy(solution.levels, solution.stage.penalty, self.price)

    def allowed(self, problem: SampledProblem) -> Floats:
        """Late units a period on the solved sample, by target."""
        sample = problem.instance(self.stage).sample
        return (self.late_share + _ROUNDING) * self.targets.total(sample.demand.sum(axis=0)) / sample.scenarios

    def limits(self, problem: SampledProblem) -> Limits:
        budget = self.job.options.budget
        value = self.stage.layout.total(self.job.system.components.unit_cost)
        return Limits(None if budget is None else (value, budget), late=(self.targets.member, self.allowed(problem)))

    def measure(self, problem: SampledProblem, stage: Stage, levels: Floats) -> tuple[float, Floats]:
        """On the solved sample: the objective, and each target's late units as a share of those allowed."""
        instance = problem.instance(stage, levels)
        late = instance.allocate(levels, late=True).late.sum(axis=0) / instance.sample.scenarios
        late = sum_by(stage.layout.product, late, len(self.price))
        objective = float((stage.holding * levels).sum() + (self.price * late).sum())
        return objective, self.targets.total(late) / np.maximum(self.allowed(problem), 1e-300)

    def relax(self, problem: SampledProblem, stage: Stage, weights: Floats, effort: Effort) -> tuple[Solution, float]:
        # The lower limits are proved for looser targets, so that the bounds still hold once the targets are adjusted.
        allowed = self.allowed(problem)
        loose = allowed * (1.0 if problem.design.given else 1.25)
        if self._solved is not problem:
            self._solved, self._bounds, self._least = problem, [], {}

        def tighten(instance: Instance) -> Floats:
            key = (instance.sample.floor.tobytes(), loose.tobytes())
            if key not in self._least:
                self._least[key] = necessary_levels(replace(instance, stage=self.plain), self.targets, loose)
            return self._least[key]

        solution = problem.solve(self.priced(stage, weights), effort, tighten)
        if stage is self.plain:
            self._bounds.append((weights, solution.bound, loose))
        return solution, solution.bound - float((weights * allowed).sum())

    def _bound(self, allowed: Floats) -> float:
        valid = [
            bound - (weights * allowed).sum() for weights, bound, loose in self._bounds if (allowed <= loose).all()
        ]
        return float(max([0.0, *valid]))

    def solve(self, problem: SampledProblem, effort: Effort) -> Solution:
        """Without a final sample's effort: `conclude` solves again, once it knows how the targets must be adjusted."""
        return self._solve(problem, replace(effort, rounds=1 if effort.rounds is None else effort.rounds))

    def _solve(self, problem: SampledProblem, effort: Effort) -> Solution:
        fullest = problem.instance(self.stage).high
        if len(self.weights) > 1:
            solution = self._solve_several(problem, effort)
        else:
            search = _Search(self, problem, effort)
            if search.offer(fullest)[1] > 1:
                return replace(problem.solve(self.priced(self.plain, 100 * self.weights), effort), levels=fullest)
            search.search(float(self.weights[0]), self._warm)
            self.weights = np.array([search.price or self.weights[0]])
            solution = replace(search.solution(), stage=self.priced(self.plain, self.weights))
        self._warm = True
        return solution

    def _solve_several(self, problem: SampledProblem, effort: Effort) -> Solution:
        """Each weight moves by how far its target is missed, in steps that halve whenever it overshoots."""
        weights, pace, last = self.weights, np.full(len(self.weights), 0.5 if self._warm else 1.0), None
        final = effort.rounds is None
        rounds = 14 if final or not self._warm else 6
        best, nearest = None, np.inf
        for attempt in range(rounds):
            solution, _ = self.relax(problem, self.plain, weights, replace(effort, rounds=int(final and attempt > 9)))
            stage = self.priced(self.plain, weights)
            objective, used = self.measure(problem, stage, solution.levels)
            # To first order, mending a missed target costs its weight for each late unit too many.
            distance = objective + 2 * float((weights * self.allowed(problem) * np.maximum(used - 1, 0)).sum())
            if distance < nearest:
                best, nearest, self.weights = Solution(solution.levels, objective, 0.0, stage), distance, weights
            if effort.stop() or relative_gap(nearest, self._bound(self.allowed(problem))) <= effort.gap:
                break
            error = np.log(np.clip(used, 0.3, 3.0))
            pace = pace if last is None else np.minimum(pace * np.where(error * last < 0, 0.5, 1.1), 1.0)
            weights, last = weights * np.exp(pace * error * (0.93**attempt)), error
        assert best is not None
        problem.levels = best.levels
        return best

    def conclude(self, problem: SampledProblem, solution: Solution) -> Solution:
        job, effort = self.job, self.job.effort(problem.design.scenarios)
        check = None if problem.design.given else self._check_sample(problem, solution)
        if check is not None:
            job.progress(f"Setting the plan on {check.design.scenarios:,} further scenarios")
            self._adjust(problem, solution, self._usage(problem, check, solution)(solution.levels))
        solution = self._solve(problem, effort)
        usage, stage = self._usage(problem, check, solution), solution.stage
        tolerance = 1e-4 if check is None else self._margin / 3
        levels = nudge(job.system, stage, self.targets, solution.levels, usage, tolerance)
        if levels is None:
            raise self._unreachable(problem, check, solution)
        levels = trim(stage, levels, usage, 0 if job.clock() else 200 if check is None else 12)
        if check is not None:
            self._adjust(problem, replace(solution, levels=levels), usage(levels))
        objective, bound = self.measure(problem, stage, levels)[0], self._bound(self.allowed(problem))
        if relative_gap(objective, bound) > effort.gap and not effort.stop():
            exact, proved = exact_answer(problem, self.plain, replace(self.limits(problem), budget=None), effort)
            bound = max(bound, proved)
            exact = None if exact is None else nudge(job.system, stage, self.targets, exact, usage, tolerance)
            if exact is not None and (cost := self.measure(problem, stage, exact)[0]) < objective:
                levels, objective = exact, cost
        solution = Solution(levels, objective, min(bound, objective), stage)
        if job.options.budget is not None:
            solution = self._within_budget(problem, check, solution, job.options.budget)
        self._value_a_point(problem, check, solution)
        return solution

    def _check_sample(self, problem: SampledProblem, solution: Solution) -> Scenarios:
        stage = solution.stage
        solved = in_sample(problem, stage, Policy(solution.levels, stage.penalty))
        error = ratio_error(self.targets.total(solved.late), self.targets.total(solved.demand))
        wanted = solved.scenarios * float((error / np.maximum(_PRECISION * self.late_share, 1e-9)).max()) ** 2
        cheap, most = (affordable_size(self.job, solved, work) for work in (CHEAP_WORK / 4, 2 * CHEAP_WORK))
        self.fresh_size = max(
            int(float(f"{np.clip(wanted, min(cheap, 10 * wanted), most):.2g}")), solved.scenarios, 5_000
        )
        return Scenarios(self.job.design(self.fresh_size, Stream.CHECK), stage.layout, self.job.workers)

    def _outcome(self, problem: SampledProblem, check: Scenarios | None, solution: Solution, levels: Floats) -> Outcome:
        policy = Policy(levels, solution.stage.penalty)
        if check is None:
            return in_sample(problem, solution.stage, policy)
        return check.measure(policy, floor=problem.guess(solution, check.design.scenarios).floor / 2 + levels / 2)

    def _usage(self, problem: SampledProblem, check: Scenarios | None, solution: Solution, extra: float = 0.0) -> Usage:
        """Late units, with their margin, as a share of those that targets higher by `extra` allow."""
        allowed = 1 - self.targets.fill_rate - extra + _ROUNDING
        # Both this sample and the validation err, and any one of the targets may be the unlucky one.
        z = 0.0 if check is None else -special.ndtri(0.025 / len(allowed)) * np.sqrt(2)
        known: dict[bytes, Floats] = {}

        def usage(levels: Floats) -> Floats:
            if levels.tobytes() not in known:
                outcome = self._outcome(problem, check, solution, levels)
                late, demand = self.targets.total(outcome.late), self.targets.total(outcome.demand)
                self._margin = z * ratio_error(late, demand) / allowed
                share = late.sum(axis=0) / np.maximum(demand.sum(axis=0), 1e-300)
                known[levels.tobytes()] = share / allowed + self._margin
            return known[levels.tobytes()]

        return usage

    def _adjust(self, problem: SampledProblem, solution: Solution, used: Floats) -> None:
        """Sets the targets on the solved sample to those that stand for the real ones, margin included."""
        here = self.measure(problem, solution.stage, solution.levels)[1] * (self.late_share + _ROUNDING)
        nominal = 1 - self.targets.fill_rate
        self.late_share = np.clip(np.where(used > 1, here / np.maximum(used, 1), here + (1 - used) * nominal), 0.0, 1.0)

    def _unreachable(self, problem: SampledProblem, check: Scenarios | None, solution: Solution) -> TargetError:
        outcome = self._outcome(problem, check, solution, self.plain.high)
        used = self._usage(problem, check, solution)(self.plain.high)
        reached = np.floor(1e4 * np.maximum(1 - used * (1 - self.targets.fill_rate + _ROUNDING), 0.0)) / 1e4
        names = [self.job.system.products.names[j] for j in self.targets.member.argmax(axis=1)]
        own = {names[t]: float(reached[t]) for t in range(len(used) - self.targets.overall) if used[t] > 1}
        achievable: dict[str, object] = {"fill_rate_target": own} if own else {}
        said = [f"{rate:.2%} for {name}" for name, rate in own.items()]
        if self.targets.overall or not own:
            achievable["fill_rate"] = float(reached[-1]) if self.targets.overall else outcome.fill_rate
            said.append(f"{achievable['fill_rate']:.2%} overall")
        message = "The fill-rate targets cannot be reached within max_stock. With every level at its limit"
        return TargetError(f"{message}, what can be had is {name_some(said)}.", achievable)

    def _within_budget(
        self, problem: SampledProblem, check: Scenarios | None, solution: Solution, budget: float
    ) -> Solution:
        """Where holding costs are not in proportion to value, the plan of least value may fit when this does not."""
        job = self.job
        limit = Budget(job, replace(self.plain, penalty=np.ones(len(self.price))), budget)
        needed = limit.spent(problem.instance(solution.stage).settle(solution.levels))
        if needed <= budget:
            return solution
        rate = self.plain.holding.sum() / limit.value.sum() or 1.0
        if self.price.any() or not np.allclose(self.plain.holding, rate * limit.value, rtol=1e-6, atol=0):
            unlimited = replace(job, options=replace(job.options, budget=None), notices=[])
            by_value = replace(self.plain, holding=rate * limit.value, penalty=np.full(len(self.price), 1e-9 * rate))
            goal = FillRate(unlimited, by_value)
            leanest = goal.conclude(problem, goal.solve(problem, job.effort(problem.design.scenarios)))
            needed = min(needed, limit.spent(leanest.levels))
            if needed <= budget:
                stage = replace(self.plain, penalty=leanest.stage.penalty)
                objective = self.measure(problem, stage, leanest.levels)[0]
                return Solution(leanest.levels, objective, min(solution.bound, objective), stage)
        most_shipped = replace(limit.stage, holding=limit.value * 1e-3 / max(budget, needed))
        best = limit.solve_stage(problem, most_shipped, job.effort(problem.design.scenarios, rounds=2))
        reached = self._outcome(problem, check, best, best.levels).fill_rate
        raise TargetError(
            f"The fill-rate targets and the budget of {budget:,.2f} conflict. The leanest plan found for the targets is"
            f" worth {needed:,.2f}; the best found within the budget ships {reached:.2%} on time overall.",
            {"budget": needed, "fill_rate": reached},
        )

    def _value_a_point(self, problem: SampledProblem, check: Scenarios | None, solution: Solution) -> None:
        """Every target a step higher, if that can be had; the multipliers would understate so large a step."""
        highest = self.targets.fill_rate.max()
        if highest > 0.99895 or self.job.clock():
            return
        name, step = ("fill_rate_point", 0.01) if highest < 0.9895 else ("fill_rate_tenth", 0.001)
        stage, usage = solution.stage, self._usage(problem, check, solution, step)
        higher = nudge(self.job.system, stage, self.targets, solution.levels, usage, 0.02)
        if higher is not None:
            self.marginal_values = {name: max(float((stage.holding * (higher - solution.levels)).sum()), 0.0)}

    def rivals(self) -> str:
        if self.job.system.paths is not None:
            return "No plan that reaches the fill-rate targets"
        if len(self.weights) == 1:
            return f"No plan that ships {1 - self.late_share[0]:.3%} on time (the target, adjusted for sampling error)"
        return "No plan that reaches the fill-rate targets (each adjusted for sampling error), however it allocates,"


class _Search(PricedConstraint):
    """For a single target."""

    branches = False  # a bound by branching would not outlast the target's adjustment

    def __init__(self, goal: FillRate, problem: SampledProblem, effort: Effort) -> None:
        super().__init__(problem, goal.plain, effort)
        self.goal = goal

    def relax(self, stage: Stage, price: float, effort: Effort) -> tuple[Solution, float]:
        return self.goal.relax(self.problem, stage, np.array([price]), effort)

    def measure(self, levels: Floats) -> tuple[float, float]:
        stage = self.goal.priced(self.stage, np.array([self.price]) if self.price else self.goal.weights)
        objective, used = self.goal.measure(self.problem, stage, levels)
        return objective, float(used[0])
