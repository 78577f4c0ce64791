"""The tables of the daily run: stock, open orders, receipts due and graded cores."""

import numpy as np

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import name_some
from rato.model.operations import Books, OrderLines, Receipts
from rato.model.system import GRADES, SystemData
from rato.tables.columns import Column, Table, spellings
from rato.tables.findings import Findings, count
from rato.tables.names import Names
from rato.tables.reader import Source, read_table
from rato.tables.rows import Rows
from rato.tables.schema import COMPONENTS, PRODUCTS, QUANTITY_ALIASES, RETURNS
from rato.tables.settings import settings_of

MAX_ORDER_LINES = 200_000
MAX_LINE_UNITS = 1e9

_COMPONENT, _PRODUCT = COMPONENTS["component"], PRODUCTS["product"]
_STILL_OPEN = spellings(
    "Open Qty, Open Quantity, Qty Open, Outstanding Qty, Outstanding Quantity, Remaining Qty, Remaining Quantity, "
    "Pending Qty, Offene Menge"
)
_ORDERED = QUANTITY_ALIASES + spellings("Order Qty, Order Quantity, Qty Ordered, Quantity Ordered, Ordered Qty")

STOCK = Table(
    "stock",
    "Components in the store, as `--stock` takes them. Repeated rows, such as one for each location, add up. "
    "A component with no row has none.",
    (
        _COMPONENT,
        Column(
            "on_hand",
            "number",
            "On the shelves, including what is set aside for the open orders.",
            "units",
            required=True,
            gaps=True,
            aliases=spellings(
                "Qty On Hand, Quantity On Hand, On Hand Qty, On Hand Quantity, Stock On Hand, QOH, SOH, Actual Qty, "
                "In Stock, Stock, Stock Qty, Current Stock, Inventory, Balance Qty, Bestand, Lagerbestand, Quantity"
            )
            + QUANTITY_ALIASES
            + spellings("Available, Available Qty, Qty Available, Available Quantity"),
        ),
        Column(
            "on_order",
            "number",
            "Bought and not yet received. A `receipts` table replaces it.",
            "units",
            default=0.0,
            aliases=spellings(
                "Qty On Order, Quantity On Order, On Order Qty, Ordered Qty, Incoming, Incoming Qty, Open PO, "
                "Open PO Qty, Open Purchase Orders, Pipeline, Bestellt"
            ),
        ),
        Column(
            "backlog",
            "number",
            "Needed for customers' orders that have not shipped. An `orders` table replaces it.",
            "units",
            default=0.0,
            aliases=spellings("Backorder, Backorders, Backordered, Backorder Qty, Outgoing, Reserved, Reserved Qty"),
        ),
        Column(
            "salvage",
            "number",
            "Recovered from cores and not yet counted in `on_hand`. Salvage cores in a `cores` table replace it.",
            "units",
            default=0.0,
            aliases=("Salvaged",),
        ),
    ),
    aliases=spellings("inventory, on hand, stock on hand, stock balance"),
)

ORDERS = Table(
    "orders",
    "Customers' orders that have not shipped, as `--orders` takes them. An order may have several lines.",
    (
        Column(
            "order",
            "id",
            "The order's name or number. It may stand on the first of its lines alone.",
            required=True,
            heads_group=True,
            aliases=spellings(
                "Order ID, Order Number, Order No, Order Reference, Order Ref, Sales Order, Sales Order ID, "
                "Sales Order Number, SO Number, SO, Document Number, Auftrag, Auftragsnummer, ID, Reference"
            ),
        ),
        _PRODUCT,
        Column(
            "quantity",
            "whole",
            "Still to ship.",
            "units",
            required=True,
            high=MAX_LINE_UNITS,
            preferred=_STILL_OPEN,
            aliases=_ORDERED,
        ),
        Column(
            "date",
            "date",
            "Day on which the order was placed. It sets the order's place in the queue, and starts its window.",
            required=True,
            heads_group=True,
            aliases=spellings(
                "Order Date, Date Ordered, Ordered On, Placed, Date Placed, Transaction Date, Document Date, "
                "Created On, Creation Date, Auftragsdatum, Datum"
            ),
        ),
        Column(
            "due_date",
            "date",
            "Last day to ship on time. Left empty, the last day of the product's window.",
            aliases=spellings("Due, Promised Date, Promise Date, Ship By"),
        ),
    ),
    aliases=spellings("open orders, sales orders, customer orders, backlog"),
)

RECEIPTS = Table(
    "receipts",
    "Open purchase orders, as `--receipts` takes them.",
    (
        _COMPONENT,
        Column(
            "quantity",
            "number",
            "Still to come.",
            "units",
            required=True,
            preferred=_STILL_OPEN,
            aliases=(*_ORDERED, "On Order"),
        ),
        Column(
            "date",
            "date",
            "Day on which it can be used. Left empty, one lead time from today.",
            preferred=spellings(
                "Arrival Date, Expected Arrival, Expected Date, Expected Delivery Date, ETA, Due Date, Delivery Date, "
                "Receipt Date, Scheduled Date, Schedule Date, Liefertermin"
            ),
            aliases=spellings("Due, Arrival, Expected, Promised Date, Required By, Datum"),
        ),
    ),
    aliases=spellings("purchase orders, open purchase orders, purchases, receipts due"),
    exported=True,
)

CORES = Table(
    "cores",
    "Graded cores on hand today, as `--cores` takes them. It may be wide, with a column per grade.",
    (
        _PRODUCT,
        RETURNS["grade"],
        Column(
            "quantity",
            "whole",
            "How many there are.",
            "cores",
            required=True,
            gaps=True,
            aliases=(*QUANTITY_ALIASES, "Cores", "On Hand", "Count"),
        ),
    ),
    aliases=("graded cores",),
    across=("grade",),
    measure="quantity",
)

OPERATING_TABLES = (STOCK, ORDERS, RECEIPTS, CORES)


def read_books(
    system: SystemData,
    stock: Source,
    *,
    orders: Source | None = None,
    receipts: Source | None = None,
    cores: Source | None = None,
) -> Books:
    """Read the day's tables, raising one InputError with the problems of them all."""
    findings, settings = Findings(), settings_of(system)
    stock_rows, order_rows, receipt_rows, core_rows = (
        None if source is None and table is not STOCK else read_table(source, table, settings, findings)
        for source, table in zip((stock, orders, receipts, cores), OPERATING_TABLES, strict=True)
    )
    totals = {} if stock_rows is None else _stock(stock_rows, system, findings)
    lines = None if order_rows is None else _order_lines(order_rows, system)
    due = None if receipt_rows is None else _receipts(receipt_rows, system, findings)
    graded = _cores(core_rows, system, findings)
    findings.raise_problems()

    names = system.components.names
    if due is None:
        ordered = np.flatnonzero(totals["on_order"])
        due = Receipts(ordered, totals["on_order"][ordered], np.full(len(ordered), "NaT", "datetime64[D]"))
    else:
        listed = np.bincount(due.component, due.quantity, len(names)).astype(float)
        _note_replaced("on_order", totals, listed, names, findings)
    if graded[:, 2].any():
        recovered = system.bom.salvage_quantity @ graded[:, 2]
        _note_replaced("salvage", totals, recovered, names, findings)
        totals["salvage"] = recovered
        findings.assume("Salvage cores are taken apart today, and their components are not yet in on_hand.")
    if lines is not None and totals["backlog"].any():
        findings.assume("The open orders are the whole backlog, so the stock table's backlog column is not used.")
    return Books(totals["on_hand"], totals["salvage"], totals["backlog"], due, graded, lines, tuple(findings.notices))


def _note_replaced(
    column: str, totals: dict[str, Floats], detailed: Floats, names: tuple[str, ...], findings: Findings
) -> None:
    differs = np.flatnonzero(~np.isclose(totals[column], detailed))
    if totals[column].any() and len(differs):
        table = "receipts" if column == "on_order" else "cores"
        shown = name_some([names[i] for i in differs])
        findings.warn(f"The {table} table replaces the stock table's {column} column, and they differ for {shown}.")


def _locate(rows: Rows, column: str, known: tuple[str, ...], findings: Findings) -> tuple[Rows, Ints]:
    """The rows about the system's own items, and their places. An export may hold other items, but not only those."""
    names = Names(known)
    at = names.locate(rows[column])
    unknown = (at < 0) & (rows[column] != "")
    strangers = list(dict.fromkeys(rows[column][unknown].tolist()))
    if strangers and not (at >= 0).any():
        _refuse_unknown(rows, column, unknown, names)
    elif strangers:
        shown = [f"{name} ({hint})" if (hint := names.hint(name)) else name for name in strangers[:5]] + strangers[5:]
        findings.warn(f"{rows.file}: left out {count(len(strangers), 'item')} not in the system: {name_some(shown)}.")
    return rows.take(at >= 0), at[at >= 0]


def _refuse_unknown(rows: Rows, column: str, unknown: Bools, names: Names) -> None:
    given = rows[column]
    rows.refuse(
        unknown,
        column,
        lambda i: f"{given[i]} is not in the {column}s table. {names.hint(given[i])}".strip(),
        "Correct the name, or leave the row out.",
    )


def _stock(rows: Rows, system: SystemData, findings: Findings) -> dict[str, Floats]:
    names = system.components.names
    rows, at = _locate(rows, "component", names, findings)
    listed = np.bincount(at, minlength=len(names))
    if repeated := [names[i] for i in np.flatnonzero(listed > 1)]:
        findings.assume(f"{rows.file}: several rows for one component are added up: {name_some(repeated)}.")
    if "available" in (header := rows.headers["on_hand"]).lower():
        findings.assume(f"{rows.file}: {header} is all the stock on hand, with nothing taken off for open orders.")
    counted = np.bincount(at, ~np.isnan(rows["on_hand"]), len(names))
    if missing := [names[i] for i in np.flatnonzero(counted == 0)]:
        findings.warn(f"{rows.file}: with no figure given, there is none on hand of {name_some(missing)}.")
    return {name: np.bincount(at, np.nan_to_num(rows[name]), len(names)).astype(float) for name in STOCK.names[1:]}


def _order_lines(rows: Rows, system: SystemData) -> OrderLines:
    rows.refuse(
        np.arange(len(rows)) == MAX_ORDER_LINES,
        "order",
        lambda _: f"There are {len(rows):,} order lines, and the limit is {MAX_ORDER_LINES:,}.",
        "Give the open orders only.",
    )
    names = Names(system.products.names)
    at = names.locate(rows["product"])
    # An order that was left out would never ship, so an unknown product is an error here.
    _refuse_unknown(rows, "product", (at < 0) & (rows["product"] != ""), names)
    still_open = rows["quantity"] > 0
    rows = rows.take(still_open)
    quantity = rows["quantity"].clip(max=MAX_LINE_UNITS).astype(np.int64)
    return OrderLines(tuple(rows["order"].tolist()), at[still_open], quantity, rows["date"], rows["due_date"])


def _receipts(rows: Rows, system: SystemData, findings: Findings) -> Receipts:
    rows, at = _locate(rows, "component", system.components.names, findings)
    still_open = rows["quantity"] > 0
    return Receipts(at[still_open], rows["quantity"][still_open], rows["date"][still_open])


def _cores(rows: Rows | None, system: SystemData, findings: Findings) -> Floats:
    cores = np.zeros((len(system.products.names), len(GRADES)))
    if rows is not None:
        rows, at = _locate(rows, "product", system.products.names, findings)
        if (blank := int(rows.empty["quantity"].sum())) and rows.labels is None:
            findings.warn(f"{rows.file}: no quantity is given in {count(blank, 'row')}, taken as no cores.")
        for column, grade in enumerate(GRADES):
            cores[:, column] = np.bincount(at, np.nan_to_num(rows["quantity"]) * (rows["grade"] == grade), len(cores))
    return cores
