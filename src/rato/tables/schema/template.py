"""A workbook to fill in, which optimizes as it is."""

import io
import os
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from rato.model.system import GRADES
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.settings import GENERAL
from rato.tables.schema.system import SYSTEM_TABLES

_WEEKS = 52
_CHECKED_ROWS = 10_000
_INTRODUCTION = (
    "Replace the example rows with your own, then run: rato check FILE, and rato optimize FILE --out plan.",
    "Point at a header to see what its column holds. Dark headers are required.",
    "Only components, products and bom are needed. Empty any other sheet below its header, or delete it.",
    "Demand comes from the demand sheet, or from demand_mean and demand_sd on the products sheet.",
)


def _examples() -> dict[str, list[tuple[Any, ...]]]:
    """A small lessor of laptops: two products with a history, and two new ones with a forecast."""
    weeks = [date(2025, 1, 6) + timedelta(weeks=week) for week in range(_WEEKS)]
    rng = np.random.default_rng(1)
    means = {"Office 14": 40, "Studio 16": 15}
    return {
        "components": [
            ("MB-100", 210, "4 weeks", "Main board", None, None, None, 420),
            ("SSD-512", 48, "10 days", "Drive, 512 GB", None, None, None, 380, 50, 10),
            ("BAT-60", 35.5, "3 weeks", "Battery", None, None, None, 300),
            ("LCD-14", 72, "2 weeks", "Screen, 14 inch", None, None, None, 220),
            ("LCD-16", 118, "3 weeks", "Screen, 16 inch", None, None, None, 130),
        ],
        "products": [
            ("Office 14", 120, 0),
            ("Studio 16", 260, 1),
            ("Field 14", 180, 0, 12, 5, "gamma", 4),
            ("Field 16", 220, 1, 6, 3, "gamma", 2),
        ],
        "bom": [
            ("Base unit", "MB-100", 1, 0, 1),
            ("Base unit", "BAT-60", 1, 1, 0),
            *((name, "Base unit", 1) for name in ("Office 14", "Studio 16", "Field 14", "Field 16")),
            *((name, "SSD-512", 1, 1, 0) for name in ("Office 14", "Field 14", "Field 16")),
            ("Studio 16", "SSD-512", 2, 1, 1),
            *((name, f"LCD-{name[-2:]}", 1, 0.2, 0.5) for name in ("Office 14", "Studio 16", "Field 14", "Field 16")),
        ],
        "settings": [
            ("period", "week"),
            ("holding_rate", 0.25),
            ("risk_weight", 0.5),
            ("tail", 0.1),
            ("keep_cores", "yes"),
        ],
        "demand": [(week, name, round(rng.gamma(9, mean / 9))) for week in weeks for name, mean in means.items()],
        "returns": [(week, "Office 14", grade, int(rng.poisson(3))) for week in weeks for grade in GRADES[1:3]],
        "grades": [(None, *row) for row in zip(GRADES, (0.1, 0.4, 0.3, 0.2), (0.03, 0.1, 0.08, 0.05), strict=True)],
        "grade_correlations": [(None, "remanufacture", "salvage", -0.4)],
        "correlations": [("Field 14", "Field 16", 0.3)],
    }


def write_template(path: str | os.PathLike[str]) -> None:
    """Write a workbook with a sheet for every table, example rows, and a note on each column."""
    import xlsxwriter

    content, examples = io.BytesIO(), _examples()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        _write_introduction(book)
        for table in SYSTEM_TABLES:
            _write_sheet(book, table, examples.get(table.name, []))
    Path(path).write_bytes(content.getvalue())


def _plain(text: str) -> str:
    return text.replace("`", "")


def _write_introduction(book: Any) -> None:
    sheet, bold = book.add_worksheet("read me"), book.add_format({"bold": True})
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, 1, 130)
    sheet.write_column(0, 0, _INTRODUCTION)
    entries = [("Sheet", "What it holds"), *((table.name, table.description) for table in SYSTEM_TABLES), ("", "")]
    entries += [("Setting", "What it does"), *((name, setting.description) for name, setting in GENERAL.items())]
    for row, (name, text) in enumerate(entries, len(_INTRODUCTION) + 1):
        sheet.write_row(row, 0, (name, _plain(text)), bold if name.istitle() else None)


def _write_sheet(book: Any, table: Table, rows: list[tuple[Any, ...]]) -> None:
    sheet = book.add_worksheet(table.name)
    sheet.freeze_panes(1, 0)
    for place, column in enumerate(table.columns):
        # Names are formatted as text, so that a spreadsheet leaves 007 and 1E5 as they are typed.
        style = book.add_format({"num_format": {"id": "@", "date": "yyyy-mm-dd"}.get(column.kind, "General")})
        colours = ("#1F3864", "#FFFFFF") if column.required else ("#D9E2F3", "#000000")
        sheet.set_column(place, place, max(len(column.name) + 3, 16), style)
        sheet.write(
            0, place, column.name, book.add_format({"bold": True, "bg_color": colours[0], "font_color": colours[1]})
        )
        sheet.write_comment(0, place, _note(column), {"x_scale": 2.2, "y_scale": 1.6})
        if column.choices:
            sheet.data_validation(1, place, _CHECKED_ROWS, place, {"validate": "list", "source": list(column.choices)})
        for row, values in enumerate(rows, 1):
            if place < len(values) and values[place] is not None:
                sheet.write(row, place, values[place], style)


def _note(column: Column) -> str:
    unit = "periods, or with a unit as in 3 weeks" if column.kind == "duration" else column.unit
    parts = [_plain(column.description), f"Unit: {unit}." * bool(unit), "Required." if column.required else "Optional."]
    return "\n".join(filter(None, parts))
