"""The files that each kind of result writes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pandas import DataFrame

from rato.model.operations import Allocation, Backtest, Morning, Promise, Purchases, Simulation
from rato.model.results import Assessment, Frontier, Outlook
from rato.report import files, stored
from rato.report.contents import frontier, measures, plan
from rato.report.contents.describe import describe
from rato.report.stored import Record
from rato.runtime.shared import RENDERING
from rato.tables.values.guard import guard

RESULT, SCHEDULE = "result.json", "schedule.csv"
_SOMETIMES = {  # the files that only some plans have, with their table and its columns
    SCHEDULE: ("schedule", ["component", "date", "base_stock"]),
    "floor_plan.csv": ("floor_plan", ["component", "base_stock"]),
}
_LISTS = {name: name for name in ("actions", "shipments", "purchases")} | {"allocation": "orders", "pick_list": "picks"}
_LISTS |= {name: name for name in ("shortages", "builds", "projection", "spending", "excess", "positions", "uncovered")}
_ALWAYS = ("purchases", "allocation", "pick_list", "shortages")  # sheets that are there even if they are empty
_ACTED_ON = ["component", "base_stock", "description", "current_base_stock", "reorder_point", "order_quantity"]
_ACTED_ON += ["stock_value", "planned_for"]
_EXACT = ("purchase_quantity", "price", "base_stock", "quantity")  # read back or acted on, so never rounded


def write_csv(path: Path, frame: DataFrame) -> None:
    """UTF-8 with commas and decimal points. Text that a spreadsheet would run is guarded."""
    frame = frame.round({name: 6 for name in frame if name not in _EXACT})
    for name in frame:
        if frame[name].dtype.kind == "f":
            frame[name] += 0.0  # no minus zero
        elif frame[name].dtype.kind not in "iu":
            frame[name] = frame[name].map(guard, na_action="ignore")
    text = frame.to_csv(index=False, float_format="%.15g", lineterminator="\r\n")
    # Excel needs the byte order mark to read UTF-8; importers that choke on it are spared where it changes nothing.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _json(record: Record, path: Path) -> None:
    path.write_bytes(f"{stored.dumps(stored.encode(record))}\n".encode())


def _csv(table: str, record: Record, path: Path) -> None:
    write_csv(path, getattr(record, table))


def _levels(name: str, record: Assessment, path: Path) -> None:
    table, columns = _SOMETIMES[name]
    write_csv(path, DataFrame(columns=columns) if (frame := getattr(record, table)) is None else frame)


def _lists(record: Allocation | Purchases | Promise) -> dict[str, DataFrame]:
    sheets = {name: getattr(record, table) for name, table in _LISTS.items() if hasattr(record, table)}
    if "projection" in sheets:  # a row for each part
        sheets["projection"] = (
            sheets["projection"].pivot(index="component", columns="date", values="on_hand").reset_index()
        )
    priced = getattr(record, "priced", True)
    return {
        name: measures.priced_only(frame, priced) for name, frame in sheets.items() if len(frame) or name in _ALWAYS
    }


def _sheets(record: Record) -> dict[str, DataFrame]:
    if isinstance(record, Frontier):
        return {"frontier": record.points, "levels": frontier.levels(record)}
    if isinstance(record, Allocation | Purchases | Promise):
        return _lists(record)
    if isinstance(record, Outlook):
        sheets = {"by_product": record.products, "by_component": record.components, "basis": record.basis}
        return sheets | ({"booking": record.booking} if len(record.booking) else {})
    if isinstance(record, Backtest):
        sheets = {name: getattr(record, name) for name in ("comparison", "trajectory", "plans", "products")}
    elif isinstance(record, Assessment):
        acted_on = [name for name in _ACTED_ON if name in record.plan and record.plan[name].notna().any()]
        sheets = {"plan": record.plan[acted_on], "details": record.plan}
        sheets |= {"products": plan.products(record), "comparison": record.comparison}
        further = ("changes", "overrides", "schedule", "periods", "level_exceptions", "savings", "cores", "floor_plan")
        sheets |= {name: table for name in further if (table := getattr(record, name)) is not None and len(table)}
    else:
        sheets = {"components": record.components, "products": record.products, "comparison": record.comparison}
    return {name: measures.priced_only(frame, record.priced) for name, frame in sheets.items()}


def _workbook(record: Record, path: Path) -> None:
    from rato.report.workbook import write_workbook

    write_workbook(path, describe(record), _sheets(record))


def _page(record: Record, path: Path) -> None:
    from rato.report.page import page

    path.write_bytes(page(describe(record)).encode())


def _chart(record: Frontier, path: Path) -> None:
    from rato.report.figures.drawing import write_png

    write_png(frontier.chart(record), path)


_SHIPPING, _BUYING = (
    {f"{name}.csv": partial(_csv, _LISTS[name]) for name in names}
    for names in (("allocation", "pick_list", "shortages"), ("purchases", "actions", "builds", "projection"))
)
# No file is named like an input table, so saving into a system's own folder changes nothing that it reads.
FILES: dict[type, dict[str, Callable[[Any, Path], None]]] = {
    Assessment: {
        "plan.csv": partial(_csv, "plan"),
        **{name: partial(_levels, name) for name in _SOMETIMES},
        RESULT: _json,
        "plan.xlsx": _workbook,
        "report.html": _page,
    },
    Outlook: {
        "outlook_products.csv": partial(_csv, "products"),
        "outlook_components.csv": partial(_csv, "components"),
        RESULT: _json,
        "outlook.xlsx": _workbook,
        "report.html": _page,
    },
    Backtest: {
        "backtest.csv": partial(_csv, "trajectory"),
        RESULT: _json,
        "backtest.xlsx": _workbook,
        "report.html": _page,
    },
    Frontier: {
        "frontier.csv": partial(_csv, "points"),
        "frontier_plans.csv": partial(_csv, "plans"),
        RESULT: _json,
        "frontier.png": _chart,
        "frontier.xlsx": _workbook,
        "report.html": _page,
    },
    Allocation: {**_SHIPPING, RESULT: _json, "allocation.xlsx": _workbook},
    Purchases: {**_BUYING, RESULT: _json, "purchases.xlsx": _workbook},
    Morning: {**_BUYING, **_SHIPPING, RESULT: _json, "morning.xlsx": _workbook, "report.html": _page},
    Promise: {RESULT: _json, "promise.xlsx": _workbook},
    Simulation: {
        "trajectory.csv": partial(_csv, "trajectory"),
        RESULT: _json,
        "simulation.xlsx": _workbook,
        "report.html": _page,
    },
}


def save(record: Record, folder: Path, inputs: files.Inputs, reports: bool = True, **more: files.Writer) -> list[Path]:
    """Without `reports`, only the tables and the JSON, from which the rest can be made again."""
    wanted = {name: write for name, write in FILES[type(record)].items() if reports or name.endswith((".csv", ".json"))}
    writers = {name: partial(write, record) for name, write in wanted.items()}
    # An earlier run's file is emptied, so that it is not taken for this plan's.
    for name, (table, _) in _SOMETIMES.items():
        if name in writers and getattr(record, table) is None and not (folder / name).exists():
            del writers[name]
    with RENDERING:  # also keeps two threads' files from being mixed in one folder
        return files.write_together(folder, {**writers, **more}, inputs)
