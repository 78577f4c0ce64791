"""The changes of a what-if, as settings and tables that the reader takes. The user's files stay as they are."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from pandas import DataFrame

from rato.model.messages import InputError, Problem
from rato.model.system import SystemData
from rato.tables.files.formats import format_of
from rato.tables.files.grid import as_text
from rato.tables.findings import Findings
from rato.tables.parse.reader import Reader
from rato.tables.values.amounts import Shown
from rato.tables.values.names import Names
from rato.web.data.sources import every_row
from rato.web.data.survey import Survey

# Each column that holds demand, with the power in which it does.
_DEMAND = {
    "demand.quantity": 1,
    "demand.cancelled": 1,
    "demand.stock_quantity": 1,
    "forecast.quantity": 1,
    "forecast.stock_quantity": 1,
    "products.demand_mean": 1,
    "products.demand_sd": 1,
    "scenarios.demand": 1,
    "covariances.covariance": 2,
}


def scaled_demand(survey: Survey, scale: float) -> dict[str, Any]:
    return {f"{name}.factor": (survey.settings[f"{name}.factor"] or 1) * scale**n for name, n in _DEMAND.items()}


def with_level(plan: Any, component: str, level: float) -> DataFrame:
    """The plan's levels, with one changed. In a schedule, its later levels move by as much."""
    levels = (plan.plan[["component", "base_stock"]] if plan.schedule is None else plan.schedule).copy()
    shift = (levels["component"] == component) * (level - plan.base_stock[component])
    return levels.assign(base_stock=(levels["base_stock"] + shift).clip(lower=0))


def with_lead_time(survey: Survey, component: str, periods: float, folder: Path) -> dict[str, Any]:
    """Write a copy of the components in which one has this lead time. Returns the setting that names the copy."""
    use, lookup = survey.use("components"), survey.use("components.lookup")
    if use is None or "component" not in use.header.places:
        raise InputError(Problem("The components cannot be read.", "See step 2."))
    header, grid = use.header, use.header.grid
    rows = [[*row, *[""] * (len(header.cells) - len(row))] for row in every_row(grid)]
    place = header.places.get("lead_time", len(header.cells))
    if "lead_time" not in header.places:  # a cell of the main list wins over the lookup's, and over a default
        lent = lookup.header.places.get("lead_time") if lookup else None
        for row in rows:
            row.insert(place, "")
        rows[header.row][place] = lookup.header.cells[lent] if lookup and lent is not None else "lead_time"
    read = Reader(survey.settings, Findings()).rows(replace(header, beside=dict(header.beside)), use.table)
    own = np.flatnonzero(Names([component]).locate(read["component"]) == 0)
    if not len(own):
        raise InputError(Problem(f"{component} is no longer among the components.", "Make a new plan.", grid.label))
    factor = survey.settings["components.lead_time.factor"] or 1
    followers = [name for name in header.places if use.table[name].unit_of == "lead_time"]  # they take its cell's unit
    for at in own:
        row = rows[read.numbers[at] - 1]
        for name in (name for name in followers if not read.empty[name][at]):
            row[header.places[name]] = _periods(
                read[name][at] / (survey.settings[f"components.{name}.factor"] or factor)
            )
        row[place] = _periods(periods / factor)
    path = folder / f"components{'.csv' if grid.separator else '.xlsx'}"
    if grid.separator:
        encoding = survey.settings["components.encoding"] or survey.settings["encoding"] or "utf-8"
        with path.open("w", encoding=encoding, errors="replace", newline="") as file:
            csv.writer(file, delimiter=grid.separator.strip(" ") or "\t").writerows(rows)
    else:
        _write_sheet(path, grid.sheet or "components", rows)
    return {"components.file": str(path)}


def _periods(number: float) -> str:
    return f"{number:.12f} periods"  # so many decimals can be read in one way alone


def check_copy(system: SystemData, copy: SystemData, component: str) -> None:
    """Refuse a changed lead time that would not count, or a copy in which more than it was read otherwise."""
    before, after, records = system.components, copy.components, system.supply.records
    others = np.array(before.names) != component
    if records is not None and records.own[~others].any():
        message = (
            f"The lead time of {component} is taken from its past deliveries, so a stated one would change little."
        )
        raise InputError(Problem(message, "To try one, filter its deliveries out in step 2."))
    if before.names != after.names or any(
        (getattr(before, name) != getattr(after, name))[others].any() for name in ("unit_cost", "lead_time")
    ):
        raise InputError(Problem("This lead time cannot be changed on its own.", "Change it in your file instead."))


def _write_sheet(path: Path, name: str, rows: list[list[Any]]) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet(name)
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, Shown):  # its format gives its unit
                    sheet.write_number(number, place, cell, book.add_format({"num_format": format_of(f"1{cell.unit}")}))
                elif type(cell) in (int, float):
                    sheet.write_number(number, place, cell)
                elif cell != "":
                    sheet.write_string(number, place, as_text(cell))
