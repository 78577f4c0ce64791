"""Closes the gap on one SAA problem: ascent on the bound and improvement of the plan in turn, then dearer means."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Bools, Floats
from rato.solve.bound.audit import Bound, BoundAudit, relative_gap
from rato.solve.bound.lagrangian import Multipliers, Proof, Relaxation
from rato.solve.problem import FirstStage, SaaProblem
from rato.solve.search import local
from rato.solve.search.branching import best_first
from rato.solve.search.milp import build_milp, size_within, solve_milp

CLOSED = 1e-9  # a gap that is rounding error
_TEMPERATURES = (0.3, 0.15, 0.08, 0.05, 0.03, 0.02, 0.015, 0.01, 0.007, 0.005, 0.003, 0.002)  # of the smoothing
_COLD_ROUNDS = 2  # that multipliers from an earlier solve can skip
_NODE_TEMPERATURES = (0.05, 0.01)  # a node starts from its parent's multipliers
_ROUND_WORK, _STEPS = 1e6, (10, 40)  # nonzeros times steps in one round of ascent, and the limits on its steps
_GROUP_WORK = 100  # what a group's grid adds to a step, in nonzeros
_CANDIDATES = (0.25, 0.5, 0.8)  # quantiles of the smoothed levels that are tried as plans; too little costs most
_TORN = (0.1, 0.9)  # quantiles whose distance shows how undecided a level is
_STALL = 0.1  # a round that closes less of the gap than this has stalled
_IDLE = _STALL / 4  # and local search that closes less than this has found little
_WORTH, _WORTH_GAPS = 20, (1e-7, 0.005)  # a sweep should close this part of the gap, taken within these limits
_LARGE = 8_000  # nonzeros, at which a gap within _NEAR times its target is many small kinks that nothing removes
_NEAR = 10
_LOOSE = 0.03  # a gap that half a round mostly reaches
_HUGE, _INSISTING_ROUND = 500_000, 3  # with more nonzeros, only this round improves a start that is worse than the plan
_SCREENING_SHARE = 0.3  # of the gap, above which a lower screening level is worth a second draw
_LEFT_TO_SCREENING = 0.2  # of the target gap: groups that together lose no more are left as they are
_BRANCH_WORK, _MOST_NODES = 40_000_000, 100  # nonzeros times steps: about a second
_PATIENCE = (4, 2)  # nodes before branching is judged, on a small problem and on a large one


class Method(Protocol):
    """How plans are found. The bound is the same for all."""

    milp_nodes: int | None

    def improve(self, search: "Incumbent", start: Floats) -> None: ...

    def finish(self, search: "Search") -> None: ...

    def takes_milp(self, rows: int, binaries: int) -> bool: ...


@dataclass(frozen=True)
class Effort:
    """How hard to try. `rounds` limits those of ascent and improvement; 0 means one short ascent alone."""

    gap: float
    method: Method
    audit: BoundAudit = field(default_factory=BoundAudit)
    stop: Callable[[], bool] = lambda: False
    report: Callable[[float], None] = lambda gap: None
    rounds: int | None = None
    guiding: bool = False  # the plan only guides a larger sample, so no second draw is made for the bound's sake

    @property
    def final(self) -> bool:
        return self.rounds is None


@dataclass(frozen=True, eq=False)
class _Node:
    stage: FirstStage
    multipliers: Multipliers
    group: int  # to branch on
    cut: float


def step_work(relaxation: Relaxation) -> int:
    return relaxation.size + _GROUP_WORK * len(relaxation.low)


def steps_a_round(relaxation: Relaxation) -> int:
    return int(np.clip(_ROUND_WORK / step_work(relaxation), *_STEPS))


class Incumbent:
    """`levels` is the best plan, `objective` its true cost on the sample, and `bound` proved for every plan."""

    def __init__(self, problem: SaaProblem, start: Floats, effort: Effort, proved: Bound | None = None) -> None:
        self.problem, self.effort, self.proved = problem, effort, proved or Bound()
        self.levels = problem.fit(start)
        self.objective = problem.objective(self.levels)

    @property
    def bound(self) -> float:
        return self.effort.audit.checked(self.proved.value, self.objective)

    @property
    def done(self) -> bool:
        return relative_gap(self.objective, self.bound) <= max(self.effort.gap, CLOSED) or self.effort.stop()

    @property
    def worth(self) -> float:
        """The least saving that a further sweep or iteration should bring."""
        gap = max(self.effort.gap, relative_gap(self.objective, self.bound) / 2)
        return float(np.clip(gap, *_WORTH_GAPS)) * self.objective / _WORTH

    def offer(self, levels: Floats) -> float:
        levels = self.problem.fit(levels)
        value = self.problem.objective(levels)
        if value < self.objective:
            self.levels, self.objective = levels, value
        return value

    def polish(self, levels: Floats, size: float = local.FIRST_STEP) -> None:
        self.offer(local.polish(self.problem, self.problem.fit(levels), size, self.worth, self.effort.stop))


class Search(Incumbent):
    def __init__(
        self, problem: SaaProblem, start: Floats, effort: Effort, proved: Bound, earlier: Multipliers | None
    ) -> None:
        super().__init__(problem, start, effort, proved)
        self.relaxation = Relaxation(problem, self.levels, earlier)
        self.log: DataFrame | None = None
        self._proof: Proof | None = None
        self._step_work = step_work(self.relaxation)
        self._steps = steps_a_round(self.relaxation)

    @property
    def worth_more(self) -> bool:
        """Whether dearer means may close the gap."""
        near = relative_gap(self.objective, self.bound) <= _NEAR * self.effort.gap
        return not (self.done or self.effort.audit.refuted or (near and self.relaxation.size > _LARGE))

    def cramped(self, guiding: bool) -> Bools:
        """The groups whose screening level holds back the plan or the bound, if that accounts for much of the gap."""
        assert self._proof is not None
        loss, problem = self._proof.screening_loss, self.problem
        held = (self.levels <= problem.low) & (problem.low > problem.stage.low)
        if guiding:
            loss = loss * held
        allowed = max(_SCREENING_SHARE * (self.objective - self.bound), self.effort.gap * self.objective)
        if self.done or loss.sum() <= allowed:
            return np.zeros(len(loss), bool)
        order = np.argsort(loss)
        slight = np.cumsum(loss[order])[np.argsort(order)] <= _LEFT_TO_SCREENING * self.effort.gap * self.objective
        return ~slight | (held & ~(problem.stage.whole & (problem.index.deviation < 1)))

    def alternate(self, may_redraw: bool) -> None:
        """Rounds of ascent and improvement, until the gap closes or stalls, or a lower screening level is wanted."""
        rounds, stalls, rest, idle = self.effort.rounds, 0, 0, 0
        temperatures = _TEMPERATURES[_COLD_ROUNDS * self.relaxation.warm :]
        for count, temperature in enumerate(temperatures[: None if rounds is None else max(rounds, 1)]):
            objective, gap = self.objective, self.objective - self.bound
            brief = rounds == 0 or (count == 0 and self.effort.gap >= _LOOSE)
            self.relaxation.ascend(self._steps // (2 if brief else 1), temperature, self.effort.stop)
            proof = self.relaxation.prove()
            # While the smoothing is warm a bound can dip, which shows that the multipliers are still on their way.
            dipped = count < _COLD_ROUNDS and self._proof is not None and proof.bound < self._proof.bound - _STALL * gap
            if self._proof is None or proof.bound > self._proof.bound:
                self._proof, self.proved = proof, max(self.proved, proof.proved)
            if count == 0 or not self.done:
                # Improvement is the dear part, so it sits out longer each time that it finds little.
                self._follow_relaxation(improve=rounds != 0 and rest == 0, insist=count == _INSISTING_ROUND)
                if rest:
                    rest -= 1
                elif objective - self.objective < _IDLE * (objective - self.bound):
                    idle += 1
                    rest = 2 * idle**2
            self.effort.report(relative_gap(self.objective, self.bound))
            stalls = stalls + 1 if self.objective - self.bound > (1 - _STALL) * gap and not dipped else 0
            if self.done or stalls > self.worth_more or (may_redraw and self.cramped(self.effort.guiding).any()):
                return

    def _follow_relaxation(self, improve: bool, insist: bool) -> None:
        """Improves the best of the plans that the smoothed levels suggest."""
        plans, before = [self.problem.fit(self.relaxation.quantile(share)) for share in _CANDIDATES], self.objective
        start = plans[int(np.argmin([self.offer(plan) for plan in plans]))]
        promising = insist or self.objective < before or self.relaxation.size < _HUGE
        if improve and promising and not self.effort.stop():
            self.effort.method.improve(self, start)

    def solve_milp(self) -> None:
        """Within the limits that the bound implies, if the method takes a MILP of that size."""
        assert self._proof is not None
        problem, method = self.problem, self.effort.method
        low, high = (problem.low, problem.high) if self.effort.audit.refuted else self._proof.limits(self.objective)
        # Under the screening level the sample lacks rows that a better plan might need.
        if (low >= problem.low).all() and method.takes_milp(*size_within(problem, low, high)):
            milp = build_milp(problem, low, high)
            levels, bound = solve_milp(milp, self.effort.gap / 2, self.effort.stop, method.milp_nodes)
            if levels is not None:
                self.offer(levels)
            self.proved = max(self.proved, Bound(bound, by_highs=bound))

    def branch(self) -> None:
        """On the level about which the relaxation and the plan disagree most, until the bound stops rising."""
        relaxation = self.relaxation
        root, patience = self._node(self.problem.stage), _PATIENCE[relaxation.size > _LARGE]
        nodes = min(_BRANCH_WORK // (2 * self._steps * self._step_work), _MOST_NODES)
        assert self._proof is not None
        gaps = [self.objective - self.bound]
        for count, bound in enumerate(islice(best_first(root, self._proof.proved, self._split), nodes), 1):
            self.proved = max(self.proved, bound)
            gaps.append(self.objective - self.bound)
            stalled = count >= patience and gaps[-1] > (1 - _STALL) * gaps[count // 2]
            if self.done or stalled or self.effort.audit.refuted:
                break
        self._confine(root.stage, root.multipliers)

    def _confine(self, stage: FirstStage, multipliers: Multipliers) -> None:
        relaxation, problem = self.relaxation, self.problem
        relaxation.low, relaxation.high = (
            np.maximum(stage.least, problem.stage.low),
            np.minimum(stage.most, problem.high),
        )
        relaxation.multipliers = multipliers

    def _split(self, node: _Node) -> Iterator[tuple[Bound, _Node]]:
        relaxation = self.relaxation
        for stage in node.stage.halves(node.group, node.cut):
            self._confine(stage, node.multipliers)
            if (relaxation.low <= relaxation.high).all():
                for temperature in _NODE_TEMPERATURES:
                    relaxation.ascend(self._steps // 2, temperature, self.effort.stop)
                proved, plan = relaxation.prove().proved, relaxation.quantile(0.5)
                if proved.value < self.objective and self.offer(plan) < 2 * self.objective - self.bound:
                    self.polish(plan)
                yield proved, self._node(stage)

    def _node(self, stage: FirstStage) -> _Node:
        relaxation = self.relaxation
        plan = np.clip(self.levels, relaxation.low, relaxation.high)
        low, high = np.minimum(relaxation.quantile(_TORN[0]), plan), np.maximum(relaxation.quantile(_TORN[1]), plan)
        group = int(np.argmax(stage.holding * (high - low)))
        return _Node(stage, relaxation.multipliers, group, float(low[group] + high[group]) / 2)
