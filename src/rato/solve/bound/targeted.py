"""The Lagrangian bound under fill-rate targets. Their prices are further multipliers, and move in the same ascent."""

from dataclasses import replace

import numpy as np

from rato.model.arrays import TINY, Floats, sum_by
from rato.solve.bound.lagrangian import Multipliers, Proof, Relaxation, columns_of
from rato.solve.problem import SaaProblem
from rato.solve.targets import priced, repriced, with_total

_RATE, _INERTIA, _LONGEST = 1.0, 0.8, 0.4  # of a price: its step beside the others', how it keeps moving, and its limit


class TargetRelaxation(Relaxation):
    """`allowed`, the late units a period by target, and `low` may change between rounds."""

    def __init__(
        self, problem: SaaProblem, prices: Floats, usual: Floats, levels: Floats, earlier: Multipliers | None
    ) -> None:
        self._stage, self.prices, self._usual = problem.stage, prices, usual
        super().__init__(replace(problem, stage=priced(problem.stage, prices)), levels, earlier)
        self.allowed, self._price_drift = np.zeros((2, len(prices)))
        product, self._penalty = self._stage.recourse.product, self.problem.stage.penalty
        self._product, self._pair_product = product[columns_of(self.nonzeros)], product[self.nonzeros.pair_column]
        self._worth = self.nonzeros.worth.copy()

    def _step(self, now: Multipliers, rate: float, weight_rate: float, lost: Floats | float = 0.0) -> Multipliers:
        now, penalty = super()._step(now, rate, weight_rate, lost), np.maximum(self._penalty, TINY)
        late = (
            with_total(sum_by(self._pair_product, self._loss, len(penalty)) / penalty) / self.problem.sample.scenarios
        )
        pull = (late - self.allowed) / (late + self.allowed + TINY)
        drift = _INERTIA * self._price_drift * (pull * self._price_drift > 0) + _RATE * rate * pull
        self._price_drift = np.clip(drift, -_LONGEST, _LONGEST)
        self.prices = repriced(self.prices, self._price_drift, self._usual)
        factor = priced(self._stage, self.prices).penalty / penalty
        np.multiply(self._worth, factor[self._product], out=self.nonzeros.worth)
        return now

    def prove(self) -> Proof:
        self.problem = replace(self.problem, stage=priced(self._stage, self.prices))  # for the screened rows' sake
        proof = super().prove()
        value = proof.bound - float((self.prices * self.allowed).sum())
        return replace(proof, bound=value, dual=replace(proof.dual, target_prices=self.prices))
