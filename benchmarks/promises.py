"""A plan's promise against the ledger on seeded random systems, and how still levels keep from week to week.

python -m benchmarks.promises systems 40
python -m benchmarks.promises weeks 4 6
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import rato

_QUICK: dict[str, Any] = {"scenarios": 2_000, "gap": 0.01}
_WEEKS, _OFF = 60, 0.015


def _dated(values: np.ndarray, first: int = 0) -> pd.DataFrame:
    dates = pd.date_range("2024-01-01", periods=first + len(values), freq="7D")[first:]
    table = pd.DataFrame(values, dates, [f"P{j}" for j in range(values.shape[1])]).stack()
    return table.rename_axis(["date", "product"]).rename("quantity").reset_index()


def _bill(rng: np.random.Generator, m: int, n: int) -> pd.DataFrame:
    used = rng.random((m, n)) < 0.5
    used[np.arange(m), rng.integers(n, size=m)] = used[rng.integers(m, size=n), np.arange(n)] = True
    i, j = used.nonzero()
    lines = {"product": [f"P{k}" for k in j], "component": [f"C{k}" for k in i]}
    return pd.DataFrame(lines | {"quantity": rng.choice([1, 1, 1, 2, 4], len(i))})


def _parts(rng: np.random.Generator, m: int) -> pd.DataFrame:
    cost, lead = rng.lognormal(3, 1, m).round(2), rng.integers(1, 7, m)
    return pd.DataFrame({"component": [f"C{i}" for i in range(m)], "unit_cost": cost, "lead_time": lead})


def random_system(seed: int) -> tuple[rato.System, dict[str, Any], list[str]]:
    """With the options to plan it by, and the kinds of trouble that it has."""
    rng = np.random.default_rng(seed)
    kinds = [kind for kind in ("schedule", "cores", "lots", "late", "notice", "small") if rng.random() < 0.4]
    m, n = int(rng.integers(2, 6)), int(rng.integers(1, 4))
    mean, parts, bom = rng.uniform(0.3, 2, n) * (1 if "small" in kinds else 20), _parts(rng, m), _bill(rng, m, n)
    goods = pd.DataFrame({"product": [f"P{j}" for j in range(n)], "penalty": rng.uniform(10, 80, n).round()})
    goods["window"], tables = rng.integers(0, 3, n), {}
    if "lots" in kinds:
        parts["min_order"], parts["pack_size"] = rng.choice([0, 20, 100], m), rng.choice([0, 0, 25], m)
    if "late" in kinds:
        parts["lead_time_sd"], parts["supplier"] = parts["lead_time"] * rng.choice([0, 0.3], m), "A"
    if "cores" in kinds:
        goods["returns"], bom["reman_quantity"] = mean * rng.uniform(0.2, 0.7, n), rng.integers(0, 2, len(bom))
        tables["grades"] = pd.DataFrame({"grade": ["as_new", "remanufacture", "scrap"], "share": [0.2, 0.6, 0.2]})
    if {"schedule", "notice"} & set(kinds):
        tables["demand"] = sales = _dated(rng.poisson(mean * rng.gamma(16, 1 / 16, (_WEEKS, n))))
        if "notice" in kinds:
            sales["due_date"] = sales["date"]
            sales["date"] -= pd.to_timedelta(7 * rng.integers(0, 4, len(sales)), "D")
    else:
        goods["demand_mean"], goods["distribution"] = mean, "poisson"
    if "schedule" in kinds:
        wave = 1 + 0.6 * np.sin(np.arange(40)[:, None] / 5 + rng.uniform(0, 6, n))
        tables["forecast"] = _dated(mean * wave, _WEEKS)
    system = rato.System(parts, goods, bom, settings={"period": "week"}, **tables)  # type: ignore[arg-type]
    return system, {"fill_rate": float(rng.choice([0.85, 0.95, 0.98]))} if rng.random() < 0.5 else {}, kinds


def systems(count: int, first: int = 0) -> None:
    off = np.zeros(2, int)
    for seed in range(first, first + count):
        system, options, kinds = random_system(seed)
        plan = rato.optimize(system, **options, **_QUICK)
        assert plan.validation is not None
        for periods in (10_000, 200_000):  # the longer only where the shorter leaves a doubt
            run = rato.simulate(system, plan, periods=periods, seed=seed + 1)
            shipped, ends = run.fill_rate, np.array(run.fill_rate_interval)
            if (abs(ends - plan.fill_rate) < _OFF).all():
                break
        off += [abs(promise - shipped) > _OFF for promise in (plan.fill_rate, plan.validation.fill_rate)]
        rates = f"promised {plan.fill_rate:.2%}, shipped {shipped:.2%}, model {plan.validation.fill_rate:.2%}"
        print(seed, rates, options, *kinds, flush=True)
    print(f"Off by over {_OFF:.1%}: {off[0]} of {count}. By the model's figure: {off[1]}.")


def _replanned(count: int, seed: int) -> list[tuple[float, float]]:
    """Afresh and with `previous`: the weekly move in levels beyond that of their forecast, at unit cost; and the cost.

    Of three seeds, one is for the least cost, one for a fill rate, and one for a fill rate with lots.
    """
    rng, m, n = np.random.default_rng(seed), 12, 5
    parts, bom = _parts(rng, m), _bill(rng, m, n)
    goods = pd.DataFrame({"product": [f"P{j}" for j in range(n)], "penalty": 60})
    drift = np.exp(rng.normal(0, 0.03, (_WEEKS + count, n)).cumsum(axis=0))
    sales = rng.poisson(rng.uniform(5, 40, n) * drift * rng.gamma(9, 1 / 9, drift.shape))
    options = _QUICK | ({"fill_rate": 0.95} if seed % 3 else {})
    parts["min_order"] = rng.choice([0, 300], m) * (seed % 3 == 2)
    afresh: list[rato.Result] = []
    kept: list[rato.Result] = []
    for week in range(count + 1):
        system = rato.System(parts, goods, bom, settings={"period": "week"}, demand=_dated(sales[: _WEEKS + week]))
        afresh.append(rato.optimize(system, **options))
        kept.append(rato.optimize(system, previous=kept[-1], **options) if kept else afresh[0])
    figures = []
    for made in (afresh, kept):
        levels, safety = (
            np.array([plan.plan[column] * plan.plan["unit_cost"] for plan in made])
            for column in ("base_stock", "safety_stock")
        )
        beyond = np.maximum(abs(np.diff(levels, axis=0)) - abs(np.diff(levels - safety, axis=0)), 0)
        figures.append((beyond.sum() / count, np.mean([plan.record.expected.objective for plan in made[1:]])))
    return figures


def weeks(count: int, seeds: int = 3, first: int = 0) -> None:
    for seed in range(first, first + seeds):
        (moved, cost), (steadied, its_cost) = _replanned(count, seed)
        print(f"{seed}: moves {steadied / moved:.0%} of {moved:,.0f}, at {its_cost / cost - 1:+.2%} cost", flush=True)


if __name__ == "__main__":
    {"systems": systems, "weeks": weeks}[sys.argv[1]](*map(int, sys.argv[2:]))  # type: ignore[operator]
