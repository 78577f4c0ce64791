"""Points 2 and 3: the ways in which (3.9) counts stock differently from `pooled`, switched on one at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import rato
from experiments.allocation import NO_EXCESS, POOLED, THESIS, USED_ONCE, Rules, Stage
from experiments.cases import Sizes, returns_cases
from experiments.path import LongPath

_STEPS = {"As printed": THESIS, "Used once": USED_ONCE, "Salvage for all": NO_EXCESS, "With excess": POOLED}


@dataclass(frozen=True, eq=False)
class Study:
    """One system and risk weight, with the best plan of each formulation."""

    label: dict[str, str | float]
    system: rato.System
    weight: float
    thesis: rato.Result
    pooled: rato.Result
    sizes: Sizes

    def path(self, seed: int) -> LongPath:
        return LongPath.draw(self.system, self.sizes.periods, seed)

    def late_shares(self, plan: rato.Result, variants: list[Rules]) -> list[float]:
        """Every variant sees the same periods, so their differences are sharper than their levels."""
        levels, paths = plan.plan.base_stock.to_numpy(), map(self.path, range(self.sizes.paths))
        shares = [[Stage.of(path, rules).late_share(levels) for rules in variants] for path in paths]
        return np.mean(shares, axis=0).tolist()


def studies(sizes: Sizes) -> list[Study]:
    found = []
    for name, case in returns_cases().items():
        for weight in (0.0, 0.5):
            thesis = case.optimize(sizes.scenarios, risk_weight=weight)
            pooled = case.optimize(sizes.scenarios, risk_weight=weight, formulation="pooled")
            found.append(Study({"System": name, "Risk weight": weight}, case.system(), weight, thesis, pooled, sizes))
    return found


def double_use(found: list[Study]) -> pd.DataFrame:
    """The share of demand that is late under the thesis's own best plan."""
    rows = []
    for study in found:
        late = dict(zip(_STEPS, study.late_shares(study.thesis, list(_STEPS.values())), strict=True))
        periods = study.sizes.paths * study.sizes.periods
        ledger = rato.simulate(study.system, study.thesis, periods=periods, continuous=True)
        low, high = ledger.record.fill_rate_interval or (np.nan, np.nan)
        hidden = {"Hidden by double use": late["Used once"] - late["As printed"]}
        rows.append(study.label | late | {"Ledger": (1 - ledger.fill_rate, (high - low) / 2)} | hidden)
    return pd.DataFrame(rows)


def cost_of_formulation(found: list[Study]) -> pd.DataFrame:
    """All the differences together: each formulation's plan, measured by `pooled`."""
    rows = []
    for study in found:
        actual = rato.evaluate(study.system, study.thesis, risk_weight=study.weight, scenarios=study.sizes.scenarios)
        figures = {
            "Thesis plan, by `thesis`": study.thesis.objective,
            "Thesis plan, by `pooled`": actual.objective,
            "Pooled plan, by `pooled`": study.pooled.objective,
            "Extra cost": actual.objective / study.pooled.objective - 1,
        }
        rows.append(study.label | figures)
    return pd.DataFrame(rows)


def excess(found: list[Study]) -> pd.DataFrame:
    """Under the pooled plan, since the thesis's holds so much of what is salvaged that the excess is never needed."""
    rows = []
    for study in found:
        piled = study.path(0).excess
        if study.system.returns.weight_mean[:, 2].any():
            most = piled.mean(axis=0).argmax()
            without, with_excess = study.late_shares(study.pooled, [NO_EXCESS, POOLED])
            figures = {
                "Periods with an excess": (piled > 0).any(axis=1).mean(),
                "Largest mean excess": f"{piled[:, most].mean():,.2f} of {study.system.components.names[most]}",
                "Late without excess": without,
                "Late with excess": with_excess,
            }
            rows.append(study.label | figures)
    return pd.DataFrame(rows)
