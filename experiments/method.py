"""Points 1 and 5: what section 4.2's cuts make of an objective that is not convex, and the safety floor."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import rato
from experiments.allocation import THESIS, Stage
from experiments.cases import Case, Sizes
from experiments.cutting import run_cuts
from experiments.path import LongPath, on_one_sample
from rato.model.arrays import Floats

TAIL = 0.1


def printed_floor(path: LongPath) -> Floats:
    """S_safe of (3.8) to the letter, with the alpha-quantile."""
    return ndtri(TAIL) * path.used.std(axis=0) * np.sqrt(path.system.components.lead_time)


def evaluate(system: rato.System, levels: Floats, weight: float) -> rato.Result:
    plan = dict(zip(system.components.names, levels, strict=True))
    return rato.evaluate(system, plan, formulation="thesis", risk_weight=weight)


def _row(method: str, start: str, iterations: int, reached: rato.Result, best: rato.Result) -> dict[str, Any]:
    return {
        "Cuts": method,
        "Start": start,
        "Iterations": iterations,
        "Objective": reached.objective,
        "Optimum": best.objective,
        "Above optimum": reached.objective / best.objective - 1,
        "Fill rate": reached.fill_rate,
    }


def _runs(case: Case, path: LongPath, weight: float) -> list[dict[str, Any]]:
    """A start is a lower limit too, so each run is compared with the optimum under its own limit."""
    cover = case.optimize(risk_weight=weight).plan.lead_time_demand.to_numpy()
    starts = {
        "zero stock": (case, False),
        "safety floor": (case, True),
        "lead-time demand": (case.with_columns("components", min_stock=cover), False),
    }
    rows, best = [], {}
    for start, (limited, floor) in starts.items():
        best[start] = limited.optimize(risk_weight=weight, safety_floor=floor, gap=1e-5)
        reached = limited.optimize(risk_weight=weight, safety_floor=floor, method="textbook")
        assert reached.iterations is not None
        rows.append(_row("`textbook`", start, len(reached.iterations), reached, best[start]))
    levels, iterations = run_cuts(Stage.of(path, THESIS), -printed_floor(path), weight, TAIL, through_empty_rows=True)
    reached = evaluate(case.system(), levels, weight)
    return [*rows, _row("literal", "safety floor", iterations, reached, best["safety floor"])]


def textbook(sizes: Sizes) -> pd.DataFrame:
    return pd.DataFrame(
        {"Example": name, "Risk weight": weight} | row
        for name, weight in (("desktops", 0.0), ("desktops", 0.5), ("turkish-pcs", 0.5))
        for row in _runs(*on_one_sample(Case.example(name), sizes.shared_scenarios), weight)
    )


def profile(sizes: Sizes) -> pd.DataFrame:
    """The objective of `desktops` on the line from no stock through the best plan."""
    case, _ = on_one_sample(Case.example("desktops"), sizes.shared_scenarios)
    system, best = case.system(), case.optimize().plan.base_stock.to_numpy()
    shares = np.union1d([0.0, 0.25, 0.5, 1.25], np.arange(60, 112, 2) / 100)
    return pd.DataFrame({"share": shares, "objective": [evaluate(system, s * best, 0.5).objective for s in shares]})


def safety_floor(sizes: Sizes) -> pd.DataFrame:
    rows = []
    for name in ("desktops", "turkish-pcs"):
        case, path = on_one_sample(Case.example(name), sizes.shared_scenarios)
        free, floored = (case.optimize(safety_floor=floor, gap=1e-5) for floor in (False, True))
        unit_cost = free.plan.unit_cost
        rows.append(
            {
                "Example": name,
                "Floor as printed": unit_cost @ printed_floor(path),
                "Floor as meant": unit_cost @ -printed_floor(path),
                "Lead-time demand": unit_cost @ free.plan.lead_time_demand,
                "Optimum without floor": free.objective,
                "Optimum with floor": floored.objective,
            }
        )
    return pd.DataFrame(rows)
