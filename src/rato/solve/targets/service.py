"""Fill-rate targets as limits on late units, and the nudging of a plan until it just meets them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Floats
from rato.model.system import SystemData
from rato.scenarios.flows import lead_time_sd
from rato.solve.rule import rule_levels
from rato.solve.stage import AMPLE, Instance, Stage

_NUDGES = 30


@dataclass(frozen=True, eq=False)
class Targets:
    """The overall target, if any, comes last."""

    member: Floats  # (targets, n), 1 for the products that each counts
    fill_rate: Floats
    overall: bool

    @classmethod
    def of(cls, system: SystemData, overall: float | None) -> "Targets":
        own = system.products.fill_rate_target
        given = np.flatnonzero(np.isfinite(own))
        member = 1.0 * (given[:, None] == np.arange(len(own)))
        if overall is None:
            return cls(member, own[given], False)
        return cls(np.vstack([member, np.ones(len(own))]), np.append(own[given], overall), True)

    def total(self, by_product: Floats) -> Floats:
        """Sums the last axis by target."""
        singles = by_product[..., self.member[: len(self.member) - self.overall].argmax(axis=1)]
        return np.concatenate([singles, by_product.sum(axis=-1, keepdims=True)], axis=-1) if self.overall else singles

    def spread(self, by_target: Floats) -> Floats:
        """For each product, the sum over its targets."""
        return (self.member * by_target[:, None]).sum(axis=0)


def necessary_levels(instance: Instance, targets: Targets, allowed: Floats) -> Floats:
    """Lower limits that every plan meeting the targets keeps: a row with no stock makes all its units late."""
    stage, sample, index = instance.stage, instance.sample, instance.index
    use, product = stage.layout.relaxed, stage.layout.product
    least = stage.least.copy()
    for g in np.flatnonzero(np.diff(index.start)):
        part = slice(index.start[g], index.start[g + 1])
        rows = sample.entries.row[index.entry[part]]
        for row in np.unique(rows):
            claimed, scenario = index.claimed[part][rows == row], index.scenario[part][rows == row]
            order = np.argsort(-claimed, kind="stable")
            columns = use.column[use.start[row] : use.start[row + 1]]
            counted = np.flatnonzero(targets.member[:, product[columns]].any(axis=1))
            units = np.cumsum(sample.entries.units[scenario[order][:, None], columns], axis=0)
            for target in counted:
                late = units[:, targets.member[target, product[columns]] > 0].sum(axis=1)
                first = np.searchsorted(late, allowed[target] * sample.scenarios * (1 + 1e-6), side="right")
                if first < len(order):
                    least[g] = max(least[g], claimed[order[first]])
    return np.floor(least) if stage.whole else least


def nudge(
    system: SystemData,
    stage: Stage,
    targets: Targets,
    levels: Floats,
    usage: Callable[[Floats], Floats],
    tolerance: Floats | float,
) -> Floats | None:
    """The cheapest plan found with no usage above 1, by moving each target's groups a number of deviations.

    It ends once every target's usage is within `tolerance` of 1. Groups of abandoned products stay where they are
    unless that fails.
    """
    layout = stage.layout
    serves = np.zeros((layout.groups, len(targets.member)), bool)
    np.logical_or.at(serves, layout.rows.group[layout.use.row], targets.member.T[layout.product[layout.use.column]] > 0)
    step = np.maximum(lead_time_sd(system), 0.02 * rule_levels(system, 0.0, False))[layout.leader]
    stocked = (levels > stage.low) & serves.any(axis=1)
    shift, pace, last = np.zeros(len(targets.member)), np.full(len(targets.member), 0.4), None
    best, best_cost = None, np.inf
    for attempt in range(3 * _NUDGES):
        rescuing = best is None and attempt >= _NUDGES // 2
        moved = np.where(serves, shift, -np.inf).max(axis=1)
        moved = np.where(stocked | ((attempt >= _NUDGES) & (moved > 0)), moved, 0.0)
        plan = np.where(levels >= AMPLE, levels, stage.fit(levels + moved * step))
        used = usage(plan)
        cost = float((stage.holding * plan).sum())
        if (used <= 1).all() and cost < best_cost:
            best, best_cost = plan, cost
            if (used >= 1 - tolerance).all():
                break
        if best is not None and attempt >= _NUDGES // 2:
            break
        error = np.log(np.clip(used / (1 - np.minimum(tolerance, 0.5) / 2), 0.3, 3.0))
        if rescuing:
            shift += (used > 1) * np.maximum(0.4 * error, 0.002) * 1.3 ** (attempt - _NUDGES // 2)
        else:
            pace *= 1.0 if last is None else np.where(error * last < 0, 0.5, 1.3)
            shift, last = np.maximum(shift + np.minimum(pace * error, 1.0), -1.0), error
    return best


def trim(stage: Stage, levels: Floats, usage: Callable[[Floats], Floats], trials: int) -> Floats:
    """Takes off whole units, dearest first, while the targets hold. It matters where one unit is a large step."""
    worth = stage.holding * (levels > stage.low) * (levels < AMPLE)
    order = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 5e-4 * (stage.holding * levels).sum())]
    waiting = list(order) if stage.whole else []
    for _ in range(trials):
        if not waiting:
            break
        g, fewer = waiting.pop(0), levels.copy()
        fewer[g] -= 1
        if fewer[g] >= stage.low[g] and (usage(fewer) <= 1).all():
            levels = fewer
            waiting.append(g)
    return levels
