"""The tables of open orders, the customers' and our own, and the columns that tell how much is still open."""

import math

from rato.model.limits import MAX_NUMBER
from rato.tables.schema import states
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import (
    CANCELLED,
    COMPONENT,
    DUE_DATES,
    IN_STOCK_UNITS,
    ORDERED,
    ORDERED_FALLBACK,
    PRODUCT,
    PURCHASE_UNITS,
    QUANTITY_ALIASES,
    SALES_UNITS,
    amount,
    line_units,
)
from rato.tables.schema.supply import SUPPLIER
from rato.tables.values.names import spellings

MAX_LINE_UNITS = 1e9

_STILL_OPEN = spellings(
    "Open Qty, Open Quantity, Qty Open, Outstanding Qty, Outstanding Quantity, Remaining Qty, Remaining Quantity, "
    "Pending Qty, Offene Menge"
)
OPEN_CUES = spellings(
    "open, outstanding, remaining, left quantity, pending, still to delivered, still to deliver, deliver remainder, "
    "delivery remainder, remainder, open order, open PO, outstanding base, remaining base, remaining to receive, "
    "remaining to ship, left to receive, left to ship, unreceived, undelivered, unshipped, unfulfilled, "
    "not received, not delivered, balance quantity, due quantity, balance due quantity, open balance, yet to receive, "
    "yet to ship, O/S quantity, unfilled, Rückstand, noch zu liefern, noch zu liefernde, reste à livrer, "
    "reste à recevoir, pendiente, nog te ontvangen, nog te leveren"
)
ESTIMATES = spellings("ETA, arrival, expected")  # a date under such a header is later news than a confirmed one
_ORDERED = QUANTITY_ALIASES + ORDERED
_TO_COME = spellings("Qty to Receive, Qty to Deliver, Qty to Ship")


def _progress(done: str) -> tuple[Column, ...]:
    """The qualifiers that tell how much of an order line is still open."""
    return (
        Column(
            "ordered",
            "number",
            "The whole quantity, beside an open one.",
            "units",
            low=-MAX_NUMBER,
            aliases=("Quantity", *_ORDERED, *ORDERED_FALLBACK),
            cues=("ordered",),
        ),
        amount("delivered", "Taken off a quantity that is not the open one.", done),
        CANCELLED,
        amount(
            "to_come",
            "The open quantity, where neither that nor `delivered` is given.",
            "to receive, to deliver, to ship, to received, to delivered, to shipped",
            wary=False,
        ),
    )


# Normal ranks as 1,000 would.
PRIORITY_WORDS = {
    0.0: "critical, emergency, immediate, highest, very urgent",
    1.0: "urgent, rush, expedite, hot, very high, yes, true, dringend, eilig, urgente",
    2.0: "high, hoch, haute, alta",
    math.nan: "normal, standard, medium, regular, routine, default, none, no, false, mittel, normale, media",
    2000.0: "low, not urgent, niedrig, basse, baja",
    3000.0: "very low, lowest",
}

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
            fallback=spellings("Sales Document, Document No, Document, Number, Name"),
        ),
        PRODUCT,
        Column(
            "quantity",
            "number",
            "Still to ship. It is whole, unless the item's unit measures, as kg does.",
            "units",
            required=True,
            gaps=True,
            low=-MAX_LINE_UNITS,
            high=MAX_LINE_UNITS,
            preferred=_STILL_OPEN,
            aliases=_ORDERED,
            fallback=(*ORDERED_FALLBACK, *_TO_COME),
            cues=OPEN_CUES,
            wary=True,
        ),
        Column(
            "date",
            "date",
            "Day on which the order was placed. It sets the order's place in the queue, and starts its window.",
            required=True,
            heads_group=True,
            if_absent=("Take them all as placed today", "today"),
            aliases=spellings(
                "Order Date, Date Ordered, Ordered On, Placed, Date Placed, Transaction Date, Document Date, "
                "Created On, Creation Date, Auftragsdatum, Datum"
            ),
        ),
        Column(
            "due_date",
            "date",
            "Last day to ship on time. Left empty, the last day of the product's window.",
            aliases=(*spellings("Due, Promised Date, Promise Date, Ship By"), *DUE_DATES),
            fallback=spellings("Delivery Date, Lieferdatum"),
            heads_group=True,
        ),
        Column(
            "priority",
            "text",
            "A number, of which 1 comes first, or a word such as Urgent, High, Normal or Low. Empty and 0 are Normal.",
            cues=spellings("priority, order priority, delivery priority, urgency, prio, Priorität"),
            heads_group=True,
        ),
        amount(
            "reserved",
            "The part of the quantity for which stock is set aside.",
            "reserved, reserved base, reserved physical, stock reserved, allocated, committed",
            wary=False,
        ),
    ),
    aliases=spellings("open orders, sales orders, customer orders, backlog"),
    measure="quantity",
    qualifiers=(
        *_progress(
            "delivered, shipped, dispatched, despatched, fulfilled, delivered to date, "
            "shipped to date, shipped base, sent quantity, teslim edilen"
        ),
        *SALES_UNITS,
    ),
    states=states.ORDERS,
    head="order",
)

RECEIPTS = Table(
    "receipts",
    "Open purchase orders, as `--receipts` takes them. A line for a product or subassembly is a build under way.",
    (
        COMPONENT,
        Column(
            "quantity",
            "number",
            "Still to come.",
            "units",
            required=True,
            gaps=True,
            low=-MAX_NUMBER,
            preferred=_STILL_OPEN,
            aliases=(*_ORDERED, "On Order"),
            fallback=(*ORDERED_FALLBACK, *_TO_COME),
            cues=OPEN_CUES,
            wary=True,
        ),
        Column(
            "date",
            "date",
            "Day on which it can be used. Left empty, one lead time from today.",
            preferred=spellings(
                "Arrival Date, Expected Arrival, Expected Date, Expected Delivery Date, ETA, Due Date, Delivery Date, "
                "Receipt Date, Scheduled Date, Schedule Date, Liefertermin, Expected Receipt Date, "
                "Promised Receipt Date, Planned Receipt Date, Confirmed Delivery Date, Confirmed Receipt Date, "
                "Receive By, Due Date/Receive By, Target Date, Lieferdatum, Required By"
            ),
            aliases=spellings("Due, Arrival, Expected, Promised Date, Datum"),
            fallback=spellings(
                "Requested Receipt Date, Reqd By Date, Need By Date, Promise Date, Requested Delivery Date"
            ),
            heads_group=True,
        ),
        Column(
            "receipt",
            "text",
            "The purchase order and line.",
            cues=spellings(
                "purchase order, purchase order number, PO, PO number, purchase document, order, order number, "
                "order ID, order reference, document, document number, Bestellnummer, PO ref, ID, reference"
            ),
            unless=("quantity", "line", "item", "total"),
            heads_group=True,
        ),
        Column("supplier", "text", "Who it comes from.", cues=SUPPLIER, unless=("quantity", "item"), heads_group=True),
        Column("parts_issued", "flag", "`no` for a build that is released, and still needs its parts.", default=1.0),
    ),
    aliases=spellings("purchase orders, open purchase orders, purchases, receipts due"),
    measure="quantity",
    qualifiers=(
        *_progress(
            "received, goods received, booked in, arrived, GR, delivered, received to date, received so far, "
            "received base, WE-Menge, goods receipt quantity, rec quantity, "
            "fulfilled, teslim alınan, teslim edilen"
        ),
        *line_units(*PURCHASE_UNITS),
        IN_STOCK_UNITS,
        Column(
            "confirmed_date",
            "date",
            "The supplier's own date. Where it is given, it takes the place of any `date` but an expected arrival.",
            cues=spellings("confirmed delivery date, confirmed receipt date"),
        ),
        Column(
            "origin",
            "text",
            "A draft counts if this is the name that [`--for`](../how-to/erp-imports.md) gave it.",
            aliases=spellings("Source Document, Order Reference/Source Document, Title, Purchase/Description"),
            cues=("source document",),
            heads_group=True,
        ),
        Column(
            "line",
            "text",
            "The number of the line, which is added to `receipt`.",
            aliases=spellings("PO Line, Order Line, Line No, Line Number"),
            cues=spellings("position, pos"),
        ),
    ),
    states=states.RECEIPTS,
    head="document",
    exported=True,
)
