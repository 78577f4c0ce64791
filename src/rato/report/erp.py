"""Levels and purchases as an ERP imports them. What each one wants is data, in `tables/sources/imports`."""

import hashlib
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame, Series

from rato.model.messages import InputError, Problem
from rato.report.files import Writer
from rato.report.words import counted, listed
from rato.tables.values.guard import guard

_CENT = 0.01  # of a unit that is not whole: ERPs keep two decimals unless told otherwise


@cache
def systems() -> dict[str, dict[str, Any]]:
    paths = sorted(files("rato.tables.sources").joinpath("imports").iterdir(), key=str)
    return {path.name.removesuffix(".toml"): tomllib.loads(path.read_text("utf-8")) for path in paths}


def system_of(name: str) -> dict[str, Any]:
    if name not in systems():
        raise InputError(Problem(f"rato does not write for {name!r}.", f"It writes for {listed(list(systems()))}."))
    return systems()[name]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def _levels(parts: DataFrame, warehouse: str) -> DataFrame:
    """Our rule, to buy up to the level whenever the position is under it, in the terms of each kind of ERP."""
    parts = parts[parts["minimum"].notna()]
    multiple = parts["order_multiple"]
    step = np.where((multiple > 0) & (multiple % 1 == 0), 1.0, _CENT)
    level = np.ceil(parts["minimum"] / step - 1e-7) * step
    return parts.assign(
        key=["rato_" + _digest((name, warehouse))[:16] for name in parts.component],
        level=level,
        reorder_point=(level - step).clip(lower=0),
        order_quantity=np.maximum(parts["order_quantity"], step),
        # To round down to the multiple from here is to round up from the level.
        level_and_lot=level + (multiple - step).clip(lower=0),
    )


def _purchases(lines: DataFrame, every: DataFrame) -> DataFrame:
    """An order for each supplier. The reader knows it by its name, which follows from the advice and not from the lines
    that are chosen. So a second list of the day does not overwrite the first in an ERP that takes it as the key."""
    advice = (every["supplier"] + every["component"] + every["quantity"].astype(str)).groupby(every["supplier"])
    number = advice.transform(lambda own: _digest(own.tolist())[:6].upper()).astype(str)[lines.index]
    return lines.assign(
        order="RATO-" + lines["order_date"].astype(str).str.replace("-", "") + "-" + number,
        line=10_000 * (advice.cumcount()[lines.index] + 1),
        purchase_quantity=np.ceil(lines["purchase_quantity"] / _CENT - 1e-7) * _CENT,
        price=lines["price"].round(4),
    )


def _laid_out(layout: dict[str, Any], rows: DataFrame) -> tuple[DataFrame, str]:
    """A file's table, and what to do with it."""

    def column(source: Any) -> Series:
        if isinstance(source, str) and not source.startswith("="):
            return rows[source].round(6) if rows[source].dtype.kind == "f" else rows[source]
        return Series(source[1:] if isinstance(source, str) else source, rows.index)

    head = layout.get("head", {})
    table = DataFrame({header: column(source) for header, source in (head | layout["columns"]).items()})
    for header, value in layout.get("at_zero", {}).items():
        table[header] = table[header].mask(rows["level"] == 0, value)
    table = table.drop(columns=[header for header in layout.get("optional", ()) if (table[header] == "").all()])
    gaps = [f"{header} ({counted(n, 'row')})" for header, n in (table == "").sum().items() if n]
    for header in head:  # a document's own fields stand on its first line alone
        table[header] = table[header].mask(rows["order"].duplicated(), "")
    return table, f"FIRST fill in what rato does not know: {listed(gaps)}. " * bool(gaps) + layout["steps"]


@dataclass(frozen=True)
class Import:
    name: str
    table: DataFrame
    steps: str

    def write(self, path: Path) -> None:
        from rato.report.outputs import write_csv
        from rato.report.workbook import write_bare

        (write_csv if self.name.endswith(".csv") else write_bare)(path, self.table)


def imports(record: Any, for_erp: str, warehouse: str | None = None, lines: DataFrame | None = None) -> list[Import]:
    """The files of a plan, or of a morning with these `lines` of its purchases in place of all."""
    system, found = system_of(for_erp), []
    warehouse = warehouse or system["warehouse"]
    if (parts := getattr(record, "positions", getattr(record, "plan", None))) is None:
        raise InputError(Problem("This result has neither levels nor purchases to write for an ERP."))
    if parts["order_multiple"].isna().all():
        raise InputError(Problem("An earlier release made this result, without what an ERP needs.", "Make it again."))
    rows = {"levels": _levels(parts, warehouse)}
    if hasattr(record, "purchases"):
        rows["purchases"] = _purchases(record.purchases if lines is None else lines, record.purchases)
        rows["orders"] = rows["purchases"].drop_duplicates("order")
    for title, layout in ((title, one) for title, one in system["file"].items() if one["rows"] in rows):
        table, steps = _laid_out(layout, rows[layout["rows"]].assign(warehouse=warehouse))
        # Only a workbook can hold a name like -X9 both as it is and harmless.
        risky = any(guard(cell) != cell for cell in table.to_numpy().flat if isinstance(cell, str))
        suffix = "csv" if system.get("csv") and not risky else "xlsx"
        saving = "A name in it could pass for a formula, so this is a workbook: save it as CSV. "
        found.append(Import(f"{for_erp}-{title}.{suffix}", table, saving * bool(risky and system.get("csv")) + steps))
    return found


def writers(found: list[Import], folder: Path) -> dict[str, Writer]:
    """An earlier run's file of the other format is emptied, so that it is not imported again."""
    twins = ((folder / one.name).with_suffix(suffix) for one in found for suffix in (".csv", ".xlsx"))
    return {path.name: Path.touch for path in twins if path.exists()} | {one.name: one.write for one in found}
