"""Runs under a fill-rate target or a budget, each beside the run without one; and a mid-sized firm's weekly plan."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated import write_system
from benchmarks.measures import Case, Row, command

_SHARES = (0.9, 0.8, 0.7, 0.5)  # of the best plan's stock value
_FILL_RATES = (0.9, 0.95, 0.99)
_WEEKS, _TODAY = 156, pd.Timestamp("2027-01-04")

Cases = list[tuple[str, Callable[[], Row]]]


def fill_rates(systems: list[Case]) -> Cases:
    return [(case.folder.name, partial(_fill_rates, case)) for case in systems]


def budgets(systems: list[Case]) -> Cases:
    return [(case.folder.name, partial(_budgets, case)) for case in systems]


def _row(case: Case, runs: list[tuple]) -> Row:
    columns = {
        "proven gap": (f"{result['gap']:.2%}" for _, _, result in runs),
        "in default runs": (f"{seconds / case.default[0]:.1f}" for seconds, _, _ in runs),
        "scenarios": (f"{result['scenarios']:,}" for _, _, result in runs),
        "objective out of sample": (f"{result['validation']['objective']:,.0f}" for _, _, result in runs),
        "fill rate": (f"{result['fill_rate']:.1%}" for _, _, result in runs),
    }
    return {name: " / ".join(cells) for name, cells in columns.items()}


def _fill_rates(case: Case) -> Row:
    runs = [command(case.folder, "--fill-rate", rate) for rate in _FILL_RATES]
    middle, again = runs[1][2], command(case.folder, "--fill-rate", _FILL_RATES[1], "--seed", 1)[2]
    return _row(case, runs) | {
        "the floor's share of the cost": f"{middle['marginal_values'].get('floor', np.nan) / middle['objective']:.0%}",
        "value at another seed": f"{again['stock_value'] / middle['stock_value'] - 1:+.1%}",
    }


def _budgets(case: Case) -> Row:
    value = case.default[2]["stock_value"]
    return _row(case, [command(case.folder, "--budget", round(share * value)) for share in _SHARES])


def weekly(components: int, products: int) -> Row:
    """Three years of weekly sales, planned for 95%, and again a week later from that plan."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, plan = write_system(Path(scratch) / "firm", components, products), Path(scratch) / "plan"
        parts, items = (pd.read_csv(folder / f"{name}.csv") for name in ("components", "products"))
        parts.assign(lead_time=parts["lead_time"] // 5 + 1).to_csv(folder / "components.csv", index=False)
        items[["product", "penalty", "window"]].to_csv(folder / "products.csv", index=False)
        (folder / "settings.csv").write_text("setting,value\nperiod,week\n")
        mean, sd = items["demand_mean"].to_numpy(), items["demand_sd"].to_numpy()
        sold = np.random.default_rng(2).gamma((mean / sd) ** 2, sd**2 / mean, (_WEEKS + 1, products)).round()
        weeks = pd.date_range(end=_TODAY, periods=_WEEKS + 1, freq="7D", name="date")
        sales = pd.DataFrame(sold, weeks, items["product"]).stack().rename("quantity").loc[lambda units: units > 0]
        runs = []
        for today, flags in ((_TODAY, ("--out", plan)), (_TODAY + pd.Timedelta(days=7), ("--previous", plan))):
            sales[sales.index.get_level_values("date") < today].to_csv(folder / "demand.csv")
            runs.append(command(folder, "--fill-rate", _FILL_RATES[1], "--today", today.date(), *flags))
    (seconds, gigabytes, result), later = runs[0], runs[1][0]
    return {
        "seconds": f"{seconds:.0f}",
        "peak GB": f"{gigabytes:.2f}",
        "scenarios": f"{result['scenarios']:,}",
        "proven gap": f"{result['gap']:.2%}",
        "a week later, in first runs": f"{later / seconds:.1f}",
    }
