"""Bound tightening: lower limits on the levels, from the fact that a row with no stock makes all of its units late.

They take from the lower bound its cheapest trick, which is to mix a full stock with none.
"""

from collections.abc import Iterator

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.solve.problem import SaaProblem

_SAFE = 1 + 1e-6


def _rows(problem: SaaProblem) -> Iterator[tuple[int, Floats, Floats, Ints]]:
    """Each row's group; by falling prior demand, the least level that gives it stock and its units; their products."""
    stage, entries, index = problem.stage, problem.sample.entries, problem.index
    use = stage.recourse.relaxed
    for g in np.flatnonzero(np.diff(index.start)).tolist():
        part = slice(index.start[g], index.start[g + 1])
        rows = entries.row[index.entry[part]]
        for row in np.unique(rows):
            prior, scenario = index.prior[part][rows == row], index.scenario[part][rows == row]
            order = np.argsort(-prior, kind="stable")
            columns = use.column[use.start[row] : use.start[row + 1]]
            stocked = np.floor(prior[order]) + 1 if stage.whole else prior[order]
            yield g, stocked, entries.units[scenario[order][:, None], columns], stage.recourse.product[columns]


class CostLimits:
    """What each row's being empty costs, from which follow limits for any cost."""

    def __init__(self, problem: SaaProblem) -> None:
        stage, scenarios, risk = problem.stage, problem.sample.scenarios, problem.stage.risk
        # Any weights in the risk envelope understate the risk: here the tail is the first scenarios to be left empty.
        in_tail = np.clip(risk.tail * scenarios - np.arange(scenarios), 0.0, 1.0)
        weight = (1 - risk.weight + risk.weight / risk.tail * in_tail) / scenarios
        self._holding = stage.holding
        self._rows = [
            (g, stocked, np.cumsum(weight[: len(units)] * (units * stage.penalty[products]).sum(axis=1)))
            for g, stocked, units, products in _rows(problem)
        ]

    def needed(self, objective: float, least: Floats) -> Floats:
        """Every plan at or above `least` that costs no more than `objective` keeps these limits."""
        most, least = objective * _SAFE - float((self._holding * least).sum()), least.copy()
        for g, stocked, cost in self._rows:
            if cost[-1] > most:
                least[g] = max(least[g], stocked[np.searchsorted(cost, most, "right")])
        return least
