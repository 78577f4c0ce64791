"""Runs every experiment, prints its table, and refreshes the page and its pictures."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from experiments import charts, inputs, markets, method, page, stock, sweeps
from experiments.cases import Sizes


def _measure(sizes: Sizes, images: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    figures = {"5.1": sweeps.figure_5_1(sizes), "5.2": sweeps.figure_5_2(sizes), "5.3": sweeps.figure_5_3(sizes)}
    charts.draw_sweep(figures["5.1"], "risk_weight", images / "thesis-5-1.png")
    charts.draw_sweep(figures["5.2"], "tail", images / "thesis-5-2.png")
    charts.draw_sweep(figures["5.3"], "risk_weight", images / "thesis-5-3.png", same_scale=False)
    yield "figures", sweeps.summary(figures)
    charts.draw_profile(method.profile(sizes), images / "thesis-profile.png")
    yield "textbook", method.textbook(sizes)
    studies = stock.studies(sizes)
    yield "double-use", stock.double_use(studies)
    yield "formulation", stock.cost_of_formulation(studies)
    yield "excess", stock.excess(studies)
    yield "break-even", inputs.break_even()
    yield "costs", inputs.costs(sizes)
    yield "safety-floor", method.safety_floor(sizes)
    yield "valid-draws", inputs.valid_draws()
    yield "assumptions", inputs.assumptions(sizes)
    yield "segmentation", markets.segmentation(sizes)


def run(sizes: Sizes, docs: Path) -> dict[str, pd.DataFrame]:
    tables, target = {}, docs / "thesis.md"
    for name, table in _measure(sizes, docs / "images"):
        print(f"{name}\n{page.markdown(table)}", flush=True)
        tables[name] = table
    target.write_text(page.fill(target.read_text(encoding="utf-8"), tables), encoding="utf-8", newline="\n")
    return tables
