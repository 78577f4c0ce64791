"""Fill-rate targets as limits on late units."""

from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Floats
from rato.model.system import SystemData
from rato.solve.stage import Instance

ROUNDING = 1e-9  # of demand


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
                    empty = claimed[order[first]]
                    least[g] = max(least[g], np.floor(empty) + 1 if stage.whole else empty)
    return least
