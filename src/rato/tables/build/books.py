"""The morning's books, from the tables of stock, open orders, receipts due and graded cores.

Their rows are sorted here, so that the order of a file's rows decides nothing.
"""

from collections.abc import Container
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints, sum_by
from rato.model.books import Books, Cores, Lots, OrderLines, Receipts, Uncovered
from rato.model.calendar import ONE_DAY
from rato.model.messages import name_some
from rato.model.system import GRADES, SystemData
from rato.tables.findings import Findings, count
from rato.tables.meaning.open_lines import AMOUNTS, ask_of_packs, is_charge, leave_open
from rato.tables.meaning.priorities import priorities
from rato.tables.meaning.stock import WAITING, amounts, settle_stock, subtotals, zero_expired
from rato.tables.meaning.strangers import ask_of_strangers
from rato.tables.meaning.units import to_stock_units
from rato.tables.meaning.validity import NO_DAY
from rato.tables.parse.locate import Home
from rato.tables.parse.reader import Reader, Source, read_table
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.columns import Table
from rato.tables.schema.daily import CORES, OPERATING_TABLES
from rato.tables.schema.open_orders import ESTIMATES, MAX_LINE_UNITS, ORDERS, RECEIPTS
from rato.tables.schema.settings import Settings, settings_of
from rato.tables.schema.stock import STOCK
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import Names
from rato.tables.values.words import mentions

MAX_ORDER_LINES = 1_000_000
_NO_ITEMS, _NO_AMOUNTS, _NO_DAYS = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, "datetime64[D]")


def find_books(system: SystemData, given: Container[str] = ()) -> dict[str, Source | list[Source]]:
    """By table, the morning's that lie with the system's own or that its settings name, but for those `given`."""
    settings = settings_of(system)
    if (place := settings.whereabouts) is None:
        return {}
    home = Home(place.folder, Reader(settings, Findings()), place.book, place.loose, list(place.also))
    taken = {(Path(path), "") for path in system.sources}
    read = getattr(system, "reading", None)
    taken |= {(place.book, t.sheet) for t in read.tables if t.file == place.book.name} if read and place.book else set()
    found = {table.name: home.daily(table, taken) for table in OPERATING_TABLES if table.name not in given}
    return {name: source for name, source in found.items() if source is not None}


def read_books(
    system: SystemData,
    stock: Source | list[Source] | None,
    *,
    orders: Source | None = None,
    receipts: Source | None = None,
    cores: Source | None = None,
    needs_stock: bool = True,
) -> Books:
    """Read the tables of the system's day, raising one InputError with the problems of them all."""
    findings, settings = Findings(), settings_of(system)
    catalogue = replace(settings.catalogue, units=dict(settings.catalogue.units))  # the system stays as it was read
    settings = replace(settings, catalogue=catalogue)

    def read(given: Any, table: Table, needed: bool = False) -> list[Rows]:
        sources = given if isinstance(given, list) else [given] * (given is not None or needed)
        return [rows for source in sources if (rows := read_table(source, table, settings, findings)) is not None]

    stock_rows = read(stock, STOCK, needs_stock)
    order_rows, receipt_rows, core_rows = map(read, (orders, receipts, cores), OPERATING_TABLES[1:])
    names, m = system.network.names, len(system.components.names)
    ordered_in = [_order_lines(rows, system, settings) for rows in order_rows]
    lines, uncovered = _joined([one for one, _ in ordered_in]), sum((rest for _, rest in ordered_in), ())
    lots, totals = Lots(_NO_ITEMS, _NO_AMOUNTS, _NO_DAYS, ()), dict.fromkeys(STOCK.names[1:], np.zeros(len(names)))
    if stock_rows:
        lots, totals = _stock(stock_rows, system, settings, with_orders=lines is not None)
    due = [*map(np.concatenate, zip(*(_receipts(rows, system, settings) for rows in receipt_rows), strict=True))]
    graded = Cores(_NO_ITEMS, _NO_ITEMS, _NO_AMOUNTS, _NO_DAYS)
    graded = _cores(core_rows[0], system, settings) if core_rows else graded
    findings.raise_problems(settings.values)

    if not receipt_rows:
        due = _as_receipts(totals["on_order"], NO_DAY, "")
    else:
        _note_replaced("on_order", totals, sum_by(due[0], due[4], len(names)), names, findings)
    waiting = _as_receipts(totals.get("waiting", _NO_AMOUNTS), system.today + ONE_DAY, WAITING)
    item, date, called, suppliers, quantity, issued = _sorted(*map(np.append, due, waiting))
    coming = Receipts(item, quantity, date, called, suppliers, issued)
    salvage = totals["salvage"] = totals["salvage"][:m]
    if (spent := graded.grade == GRADES.index("salvage")).any():
        taken_apart = sum_by(graded.product[spent], graded.quantity[spent], len(system.products.names))
        _note_replaced("salvage", totals, system.kits.salvage_quantity @ taken_apart, names, findings)
        salvage = np.zeros(m)
    if lines is not None and totals["backlog"].any():
        findings.assume(
            "today.backlog_replaced",
            "The open orders are the whole backlog, so the stock table's backlog column is not used.",
        )
    backlog = totals["backlog"] * (lines is None)
    told = tuple(findings.notices), tuple(findings.tables)
    return Books(lots, salvage, backlog, coming, graded, lines, uncovered, *told)


def _joined(files: list[Any]) -> Any:
    """One record from those of several files, or None."""
    fields = zip(*(vars(one).values() for one in files), strict=True)
    joined = (sum(parts, ()) if isinstance(parts[0], tuple) else np.concatenate(parts) for parts in fields)
    return type(files[0])(*joined) if files else None


def _as_receipts(amounts: Floats, day: np.datetime64, name: str) -> list[Any]:
    """Amounts by item, as `_receipts` gives its lines."""
    item = np.flatnonzero(amounts)
    days, called, suppliers = np.full(len(item), day), np.full(len(item), name, object), np.full(len(item), "", object)
    return [item, days, called, suppliers, amounts[item], item >= 0]


def _note_replaced(
    column: str, totals: dict[str, Floats], detailed: Floats, names: tuple[str, ...], findings: Findings
) -> None:
    differs = np.flatnonzero(~np.isclose(totals[column], detailed))
    if totals[column].any() and len(differs):
        table = "receipts" if column == "on_order" else "cores"
        shown = name_some([names[i] for i in differs])
        findings.assume(
            "today.column_replaced",
            f"The {table} table replaces the stock table's {column} column, and they differ for {shown}.",
        )


def _record(rows: Rows, counted: Floats) -> None:
    """Complete the record of a table with the way from its own total to what was counted."""
    tables = rows.findings.tables
    at = next(at for at, table in enumerate(tables) if table is rows.reading)
    tables[at] = replace(tables[at], adjustments=tuple(rows.adjustments), counted=float(np.nansum(counted)))


def _sorted(*columns: Any) -> list[Any]:
    """The columns, with their rows sorted by the first, then the second, and so on. Text comes as a tuple."""
    keys = [pd.factorize(column, sort=True)[0] if column.dtype == object else column for column in columns]
    order = np.lexsort(keys[::-1])
    return [tuple(column[order].tolist()) if column.dtype == object else column[order] for column in columns]


def _items(given: Any, system: SystemData, sold: bool = False) -> Ints:
    """The number of each name in the network, or -1. Of two items with one name, the product is the one `sold`."""
    names, m = system.network.names, len(system.components.names)
    part, other = Names(names[:m]).locate(given), Names(names[m:]).locate(given)
    return np.where((other >= 0) & (sold | (part < 0)), m + other, part)


def _known(rows: Rows, table: Table, at: Ints, known: tuple[str, ...], settings: Settings) -> tuple[Rows, Ints]:
    """The rows about the system's own items, and their places. An export may hold other items, but not only those."""
    names, column, catalogue = Names(known), table.names[0], settings.catalogue
    rows.adjust("items not in the system", -rows[table.measure] * (at < 0))
    unknown = (at < 0) & (rows[column] != "") & (Names(settings.services).locate(rows[column]) < 0)
    strangers = list(dict.fromkeys(rows[column][unknown].tolist()))
    if strangers and not (at >= 0).any():
        _refuse_unknown(rows, column, unknown, names, catalogue)
    elif strangers and not ask_of_strangers(strangers, names, rows, table, settings):
        text = f"left out {count(len(strangers), 'item')} not in the system: {name_some(strangers)}."
        rows.inform("today.unknown_items", text)
    return rows.take(at >= 0), at[at >= 0]


def _refuse_unknown(rows: Rows, column: str, unknown: Bools, names: Names, catalogue: Catalogue) -> None:
    given = rows[column]
    rows.refuse(
        unknown,
        column,
        lambda i: f"{given[i]} is not in the {column}s table. {catalogue.hint(given[i], names)}".strip(),
        "Correct the name, or leave the row out.",
        code="item.unknown",
        choices=catalogue.choices(given[unknown], names),
    )


def _store(rows: Rows, system: SystemData, settings: Settings, with_orders: bool) -> tuple[Rows, Ints]:
    """One file's rows as they count, and their items."""
    names, catalogue = system.network.names, settings.catalogue
    rows, at = _known(rows, STOCK, _items(rows["component"], system), names, settings)
    to_stock_units(rows, at, names, amounts(rows), STOCK, catalogue)
    zero_expired(rows, system.today)
    summed = subtotals(rows, at, settings["stock.subtotals"])
    rows, at = rows.take(~summed), at[~summed]
    settle_stock(rows, with_orders, settings["stock.includes_blocked"])
    _record(rows, rows["on_hand"])
    return rows, at


def _stock(
    files: list[Rows], system: SystemData, settings: Settings, with_orders: bool
) -> tuple[Lots, dict[str, Floats]]:
    stores, items = zip(*(_store(rows, system, settings, with_orders) for rows in files), strict=True)
    rows, at, names = Rows.joined(stores), np.concatenate(items), system.network.names
    findings = rows.findings
    listed = np.bincount(at, minlength=len(names))
    if repeated := [names[i] for i in np.flatnonzero(listed > 1)]:
        findings.assume(
            "today.rows_added", f"{rows.file}: several rows for one item are added up: {name_some(repeated)}."
        )
    if (negative := rows["on_hand"] < 0).any():
        net = np.bincount(at, np.nan_to_num(rows["on_hand"]), len(names))
        shown = [f"{names[i]} (now {net[i]:,.12g} in all)" for i in np.unique(at[negative])]
        findings.warn(
            "today.negative_stock",
            f"{rows.file}: {rows.title('on_hand')} is negative in {count(negative.sum(), 'row')}, and "
            f"was netted with the rest: {name_some(shown)}. A receipt or a transfer may not have been booked.",
        )
    counted = np.bincount(at, ~np.isnan(rows["on_hand"]), len(names))[: len(system.components.names)]
    if missing := [names[i] for i in np.flatnonzero(counted == 0)]:
        findings.warn(
            "today.no_stock_figure",
            f"{rows.file}: with no figure given, there is none on hand of {name_some(missing)}.",
        )
    columns = {name: _sorted(at, np.nan_to_num(rows[name])) for name in (*STOCK.names[1:], "waiting")}
    totals = {name: sum_by(item, quantity, len(names)) for name, (item, quantity) in columns.items()}
    expires = rows.get("expires", NO_DAY)
    item, expires, lot, quantity = _summed(
        rows["on_hand"], at, expires, np.where(np.isnat(expires), "", rows.get("lot", ""))
    )
    return Lots(item, quantity, expires, tuple(lot)), totals


def _summed(quantity: Floats, *keys: Any) -> list[Any]:
    """The distinct keys, sorted, and last their totals, where these are not 0."""
    *columns, quantity = (
        np.array(one, object) if isinstance(one, tuple) else one for one in _sorted(*keys, np.nan_to_num(quantity))
    )
    group = group_ids(*columns)
    first, total = np.unique(group, return_index=True)[1], np.bincount(group, quantity).astype(float)
    return [*(column[first[total != 0]] for column in columns), total[total != 0]]


def _order_lines(rows: Rows, system: SystemData, settings: Settings) -> tuple[OrderLines, tuple[Uncovered, ...]]:
    rows.refuse(
        np.arange(len(rows)) == MAX_ORDER_LINES,
        "order",
        lambda _: f"There are {len(rows):,} order lines, and the limit is {MAX_ORDER_LINES:,}.",
        "Give the open orders only.",
    )
    network, catalogue, at = system.network, settings.catalogue, _items(rows["product"], system, sold=True)
    unknown = (at < 0) & (rows["product"] != "")
    if (at >= 0).any():
        ask_of_strangers(list(dict.fromkeys(rows["product"][unknown])), Names(network.names), rows, ORDERS, settings)
    uncovered = _uncovered(rows.take(unknown), Names(network.names), settings, alone=not (at >= 0).any())
    rows.adjust("items not in the system", -rows["quantity"] * unknown)
    rows, at = rows.take(~unknown), at[~unknown]
    to_stock_units(rows, at, network.names, (*AMOUNTS, "reserved"), ORDERS, catalogue)
    leave_open(rows, ORDERS)
    broken = (rows["quantity"] % 1 > 0) & network.whole[at]
    fix = "Make it a whole number, or give the item a unit that measures, such as kg."
    rows.refuse(broken, "quantity", lambda i: f"{rows['quantity'][i]:g} units are open.", fix)
    _record(rows, rows["quantity"])
    still_open = (rows["quantity"] > 0) & (at >= 0)
    rows, at = rows.take(still_open), at[still_open]
    quantity = rows["quantity"].clip(max=MAX_LINE_UNITS)
    reserved = np.minimum(abs(np.nan_to_num(rows["reserved"])), quantity)
    date, orders, item, due, quantity, priority, reserved = _sorted(
        rows["date"], rows["order"], at, rows["due_date"], quantity, priorities(rows), reserved
    )
    return OrderLines(orders, item, quantity, date, due, priority, reserved), uncovered


def _uncovered(strangers: Rows, names: Names, settings: Settings, alone: bool) -> tuple[Uncovered, ...]:
    """The open ones of the lines for no item. If they are `alone`, the table is likelier that of another system."""
    rows, catalogue, services = strangers.tolerant(), settings.catalogue, Names(settings.services)
    leave_open(rows, ORDERS)
    still_open = (rows["quantity"] > 0) | rows["refused"]
    if alone and (catalogue.listed.locate(rows["product"]) < 0).all():
        goods = np.array([not (name in services or is_charge(name)) for name in rows["product"]], bool)
        _refuse_unknown(strangers, "product", still_open & goods, names, catalogue)

    @cache
    def why(name: str) -> tuple[str, bool]:
        if name in services:
            return "It is a service, or is not stocked.", False
        if name in catalogue.listed:
            return "It is listed, but it or a part of it lacks a usable bill, cost or lead time.", True
        if is_charge(name):
            return "It is a charge.", False
        return f"It is no part or product. {catalogue.hint(name, names)}".strip(), True

    columns = _sorted(
        *(column[still_open] for column in (rows["order"], rows["product"], np.nan_to_num(rows["quantity"])))
    )
    return tuple(
        Uncovered(order, name, float(quantity), *why(name)) for order, name, quantity in zip(*columns, strict=True)
    )


def _receipts(rows: Rows, system: SystemData, settings: Settings) -> list[Any]:
    """The open lines: their items, days, names, suppliers, quantities, and whether their parts are issued."""
    names = system.network.names
    rows, at = _known(rows, RECEIPTS, _items(rows["component"], system), names, settings)
    ask_of_packs(rows, np.pad(system.components.pack_size, (0, len(names)))[at])
    to_stock_units(rows, at, names, AMOUNTS, RECEIPTS, settings.catalogue)
    leave_open(rows, RECEIPTS)
    _record(rows, rows["quantity"])
    order, line = rows["receipt"], rows.get("line", "")
    named = np.where((order != "") & (line != ""), order + "/" + line, order)
    columns = (at, _arrivals(rows), named, rows["supplier"], rows["quantity"], rows["parts_issued"] != 0)
    return [column[rows["quantity"] > 0] for column in columns]


def _arrivals(rows: Rows) -> Any:
    """The day that the supplier has confirmed, else the one that was asked for."""
    settled = "date" in rows.stated or mentions(rows.headers.get("date", ""), ESTIMATES)
    if "confirmed_date" not in rows.columns or (settled and "confirmed_date" not in rows.stated):
        return rows["date"]
    confirmed = ~np.isnat(rows["confirmed_date"])
    if moved := int((confirmed & (rows["confirmed_date"] != rows["date"])).sum()):
        rows.assume(
            "table.header_chosen",
            f"in {count(moved, 'row')}, date was read from {rows.title('confirmed_date')}. "
            "The setting receipts.date chooses one header for all.",
        )
    return np.where(confirmed, rows["confirmed_date"], rows["date"])


def _cores(rows: Rows, system: SystemData, settings: Settings) -> Cores:
    names = system.products.names
    rows, at = _known(rows, CORES, Names(names).locate(rows["product"]), names, settings)
    _record(rows, rows["quantity"])
    if (blank := int(rows.empty["quantity"].sum())) and rows.labels is None:
        rows.warn("today.no_core_figure", f"no quantity is given in {count(blank, 'row')}, taken as no cores.")
    product, grade, date, quantity = _summed(rows["quantity"], at, Names(GRADES).locate(rows["grade"]), rows["date"])
    return Cores(product, grade, quantity, date)
