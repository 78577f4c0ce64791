"""Fill-rate targets, as limits on late units. Arrays are by product, with the overall target last."""

from dataclasses import dataclass, replace

import numpy as np

from rato.model.arrays import Bools, Floats, sum_by
from rato.scenarios.shortfalls import Shortfalls
from rato.solve.problem import FirstStage, Limits

ROUNDING = 1e-9  # of demand
_LEAST, _MOST = 1e3, 1e9  # a price under or over the usual one: its target does not bind, or is out of reach


def with_total(by_product: Floats) -> Floats:
    return np.concatenate([by_product, by_product.sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class Targets:
    late_share: Floats  # 1 where there is no target
    asked: Bools  # by the user; the others are floors

    @property
    def aimed(self) -> Bools:
        return self.late_share < 1

    @property
    def floors(self) -> Bools:
        return self.aimed & ~self.asked

    def allowed(self, demand: Floats) -> Floats:
        """Late units, from the demand by product."""
        return (self.late_share + ROUNDING) * with_total(demand)

    def limits(self, demand: Floats) -> Limits:
        return Limits(late=np.where(self.aimed, self.allowed(demand), np.inf))

    def allowing(self, late_share: Floats) -> "Targets":
        return replace(self, late_share=np.where(self.aimed, np.clip(late_share, 0.0, 1 - ROUNDING), 1.0))

    def least(self, stage: FirstStage, shortfalls: Shortfalls, demand: Floats) -> Floats:
        """Lower limits on the levels of any plan that meets the targets: no row can lack more than they allow."""
        allowed, recourse, use = self.allowed(demand), stage.recourse, stage.recourse.relaxed
        each = sum_by(use.row, use.value * allowed[recourse.product[use.column]], len(recourse.rows.group))
        too_low = shortfalls.too_low(np.minimum(each, use.row_max(use.value) * allowed[-1]))
        least = stage.least.copy()
        np.maximum.at(least, recourse.rows.group, np.floor(too_low) + 1 if stage.whole else too_low)
        return np.minimum(least, stage.most)


def priced(stage: FirstStage, prices: Floats) -> FirstStage:
    """The prices of its targets add to a product's penalty, and so become its priority."""
    return replace(stage, penalty=stage.penalty + prices[:-1] + prices[-1])


def repriced(prices: Floats, change: Floats, usual: Floats) -> Floats:
    """Each target's price times e to the `change`. A product's own is what it needs beyond the overall one.

    `usual` is about what each would be if it were the only target.
    """
    own, overall = prices[:-1], np.clip(prices[-1] * np.exp(change[-1]), usual[-1] / _LEAST, usual[-1] * _MOST)
    whole = (own + np.where(own > 0, prices[-1], max(overall, prices[-1]))) * np.exp(change[:-1])
    whole = np.clip(whole, usual[:-1] / _LEAST * (not overall), usual[:-1] * _MOST)
    return np.append(np.maximum(whole - overall, 0.0) * ((own > 0) | (change[:-1] > 0)), overall)
