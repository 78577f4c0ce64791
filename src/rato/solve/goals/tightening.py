"""Lower limits on the levels, from the fact that a row with no stock makes all of its units late.

They take from the lower bound its cheapest trick, which is to mix a full stock with none.
"""

import numpy as np

from rato.model.arrays import Floats
from rato.solve.problem import SaaProblem

_SAFE = 1 + 1e-6


class CostLimits:
    """What each row's being empty costs, from which follow limits for any cost."""

    def __init__(self, problem: SaaProblem) -> None:
        stage, entries, scenarios, risk = (
            problem.stage,
            problem.sample.entries,
            problem.sample.scenarios,
            problem.stage.risk,
        )
        # Any weights in the risk envelope understate the risk: here the tail is the first scenarios to be left empty.
        in_tail = np.clip(risk.tail * scenarios - np.arange(scenarios), 0.0, 1.0)
        weight = (1 - risk.weight + risk.weight / risk.tail * in_tail) / scenarios
        self._holding, self._rows, use, index = stage.holding, [], stage.recourse.relaxed, problem.index
        for row, g in enumerate(stage.recourse.rows.group.tolist()):
            own = np.arange(index.start[g], index.start[g + 1])
            own = own[entries.row[index.entry[own]] == row]
            own, columns = (
                own[np.argsort(-index.prior[own], kind="stable")],
                use.column[use.start[row] : use.start[row + 1]],
            )
            late = (entries.units[index.scenario[own, None], columns] * stage.program.penalty[columns]).sum(axis=1)
            stocked = np.floor(index.prior[own]) + 1 if stage.whole else index.prior[own]
            self._rows += [(g, stocked, np.cumsum(weight[: len(own)] * late))] * bool(len(own))

    def needed(self, objective: float, least: Floats) -> Floats:
        """Every plan at or above `least` that costs no more than `objective` keeps these limits."""
        most, least = objective * _SAFE - float((self._holding * least).sum()), least.copy()
        for g, stocked, cost in self._rows:
            if cost[-1] > most:
                least[g] = max(least[g], stocked[np.searchsorted(cost, most, "right")])
        return least
