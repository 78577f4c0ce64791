"""Solves any first stage on one fixed set of scenarios."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rato.evaluation.outcomes import Outcome, Policy, outcome_on
from rato.model.arrays import Bools, Floats
from rato.scenarios.design import Design
from rato.scenarios.sample import Drawing, Sample, join
from rato.scenarios.use_error import lead_time_sd
from rato.solve.bound.audit import Bound
from rato.solve.bound.lagrangian import Multipliers
from rato.solve.bound.screened import Prices
from rato.solve.problem import FirstStage, GroupIndex, Limits, SaaProblem, nonzeros_of
from rato.solve.sample import screening
from rato.solve.search.milp import build_milp, size_within, solve_milp
from rato.solve.search.search import Effort, Search
from rato.solve.solution import Solution, SolveJob

REDRAWS = 6  # in one solve; by then the steps down are ten times the first
_OVERRUN = 1.5  # sizes are foreseen only roughly, so a sample may pass its room by this much

Stop = Callable[[], bool] | None


class Stopped(Exception):
    """The clock or the room ran out before a sample was drawn."""


class SaaSolver:
    """The scenarios never change. Which of their rows are kept does, in `cover` alone, and only grows."""

    def __init__(
        self,
        job: SolveJob,
        design: Design,
        stage: FirstStage,
        guess: screening.Guess,
        room: float = np.inf,
        stop: Stop = None,
    ) -> None:
        """Rows are not added for the bound's sake beyond `room` nonzeros. With `stop`, it may raise Stopped."""
        self.job, self.design, self._room = job, design, room
        self.crowded = False  # whether the bound wanted rows that there was no room for
        self.needed = np.full(len(guess.screen), np.inf)  # the screening levels that had to be lowered
        self._waiting: Bools | None = None  # groups that held back the bound of a solve that only guided
        self.multipliers: dict[bytes, Multipliers] = {}  # the last solve's, by which penalties were above zero
        self._draw(stage, self._screen_for(stage, guess.screen), guess.levels, stop)

    def problem(self, stage: FirstStage) -> SaaProblem:
        """Exact at or above the present screening levels."""
        return SaaProblem(
            stage, self.sample, self._index, partial(self._prices.curves, sample=self.sample), self.job.runner.workers
        )

    def cover(self, stage: FirstStage, levels: Floats, near: Floats | None = None, stop: Stop = None) -> SaaProblem:
        """Draws the rows again, if need be, so that the problem is exact at these levels."""
        screen = self._screen_for(stage, np.minimum(self.sample.screen, levels))
        if (screen < self.sample.screen).any():
            self._draw(stage, screen, levels if near is None else near, stop)
        return self.problem(stage)

    def measure(self, stage: FirstStage, policy: Policy) -> Outcome:
        """In sample."""
        self.cover(stage, np.where(policy.levels < self.sample.top, policy.levels, np.inf), policy.levels)
        return outcome_on(self.sample, self.design, stage.recourse, policy)

    def solve(self, stage: FirstStage, levels: Floats, effort: Effort) -> Solution:
        """From a plan."""
        problem, bound, priced = self.cover(stage, stage.high, levels), Bound(), (stage.penalty > 0).tobytes()
        waiting, self._waiting = self._waiting, None
        if waiting is not None and not effort.guiding:
            problem = self.lower(problem, waiting, 0, levels)
        for redraws in range(REDRAWS + 1):
            search = Search(problem, levels, effort, bound, self.multipliers.get(priced))
            may_redraw = redraws < REDRAWS and not self.crowded
            search.alternate(may_redraw)
            levels, bound, self.multipliers = search.levels, search.proved, {priced: search.relaxation.multipliers}
            if not (may_redraw and (cramped := search.cramped(effort.guiding)).any()):
                break
            problem = self.lower(problem, cramped, redraws, levels)
        if effort.guiding and may_redraw and (cramped := search.cramped(False)).any():
            self._waiting = cramped
        if effort.final:
            effort.method.finish(search)
        return Solution(search.levels, search.objective, search.proved, stage, search.log)

    def solve_exactly(self, stage: FirstStage, limits: Limits, effort: Effort) -> tuple[Floats | None, Bound]:
        """The MILP's plan and bound, where the method takes one of this size."""
        method = effort.method
        if not method.takes_milp(self.design.scenarios * len(stage.recourse.rows.group), 0):
            return None, Bound()
        problem = self.cover(stage, stage.low)
        if not method.takes_milp(*size_within(problem, problem.low, problem.high)):
            return None, Bound()
        milp = build_milp(problem, problem.low, problem.high, limits)
        levels, bound = solve_milp(milp, effort.gap / 2, effort.stop, method.milp_nodes)
        return None if levels is None else stage.fit(levels), Bound(bound, by_highs=bound)

    def lower(self, problem: SaaProblem, cramped: Bools, redraws: int, levels: Floats) -> SaaProblem:
        """With lower screening levels for these groups, if there is room and time."""
        screen, size = screening.lowered(problem, cramped, redraws)
        self.crowded = size > max(self._room, _OVERRUN * nonzeros_of(problem.stage, problem.sample))
        self.needed = np.where(cramped, screen, self.needed)
        try:
            return problem if self.crowded else self.cover(problem.stage, screen, levels, self.job.runner.clock)
        except Stopped:
            self.crowded = True
            return problem

    def _screen_for(self, stage: FirstStage, wanted: Floats) -> Floats:
        small = self.design.scenarios * len(stage.recourse.reach.value) <= screening.UNSCREENED_NONZEROS
        return np.minimum(wanted, np.minimum(stage.low, stage.high) if small else stage.high)

    def _draw(self, stage: FirstStage, screen: Floats, near: Floats, stop: Stop) -> None:
        system, recourse = self.job.system, stage.recourse
        prices = Prices.near(system, stage, np.maximum(near, screen))
        drawing = Drawing(self.design, recourse, screen, prices.request(stage, screen))
        self.sample: Sample = join(
            self._until(self.job.runner.workers.anywhere(drawing, self.design.chunks()), stage, stop)
        )
        self._index = GroupIndex.of(recourse, self.sample, recourse.by_group(lead_time_sd(system)))
        self._prices, self.multipliers = prices, {}

    def _until(self, pieces: Iterator[Sample], stage: FirstStage, stop: Stop) -> Iterator[Sample]:
        size = 0
        for piece in pieces:
            size += nonzeros_of(stage, piece)
            if stop is not None and (stop() or size > _OVERRUN * self._room):
                raise Stopped
            yield piece
