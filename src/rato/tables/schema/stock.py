"""The stock table, and the columns beside its quantity that change what it means."""

from rato.model.limits import MAX_NUMBER
from rato.tables.schema import states
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import COMPONENT, QUANTITY_ALIASES, amount, line_units
from rato.tables.values.names import spellings

# Stock under these headers is what is left once reservations are taken off, and under the second kind none is blocked.
NET_OF_RESERVED = spellings("available, free, unreserved, unallocated, uncommitted")
USABLE = spellings("unrestricted, frei verwendbar, usable, nettable, good")


_STOCK_QUALIFIERS = (
    *line_units(),
    amount(
        "available",
        "On hand less reservations, which it gives where no other column does.",
        "available, available for sale, unallocated, unallocated stock, available physical, free, free to use, free "
        "stock, available stock, unreserved, location available",
        wary=False,
    ),
    amount(
        "reserved",
        "Set aside for orders. It is backlog, and is added back to stock that is given as available.",
        "reserved, physical reserved, reserved physical, allocated, committed, location committed, reserved stock, "
        "reserved on inventory, allocated to order, hard allocated, réservé",
    ),
    Column(
        "backordered",
        "number",
        "Needed and not yet set aside. It is backlog too.",
        "units",
        low=-MAX_NUMBER,
        cues=spellings(
            "backorder, backorders, backordered, back ordered, back order, on back order, location back ordered, "
            "ordered reserved"
        ),
        many=True,
    ),
    amount(
        "for_sales",
        "All that customers' orders need, set aside or not.",
        "on sales order, sales order, required sales order, allocated to sales order, reserved sales, on SO, "
        "open sales order, open SO, open customer order, sold not shipped, sold not delivered, sold not dispatched",
        wary=False,
    ),
    amount(
        "for_production",
        "Needed for work orders. It is backlog too.",
        "required for build order, reserved production, reserved production plan, reserved sub contract, reserved "
        "sub contracting, reserved subcontract, reserved POS transactions, reserved POS, on component, on asm "
        "component, on assembly component, allocated to build order, allocated to production, allocated to work "
        "order, allocated to jobs, reserved work order, on job order, on project order, on service order",
        many=True,
    ),
    amount(
        "unusable",
        "Blocked. It is taken off a stock that includes it.",
        "blocked, not available, unavailable, blocked stock, on hold, hold, quarantine, quarantined, damaged, "
        "defective, faulty, rejected, expired, QC hold, QA hold, restricted, restricted use, restricted use stock, "
        "non nettable, unusable, MRB, scrap, non conforming, nonconforming",
        many=True,
    ),
    amount(
        "inspection",
        "Is in inspection, or between two of your stores. It counts as a receipt that is due tomorrow.",
        "quality inspection, stock quality inspection, inspection, awaiting inspection, under inspection, "
        "quality control, QC, QA, QI, Qualitätsprüfung",
        many=True,
    ),
    Column(
        "lot",
        "text",
        "The name of a lot that expires.",
        cues=spellings("lot, lot number, lot ID, batch, batch number, batch ID, lot serial number, Charge"),
        unless=("quantity",),
    ),
    Column(
        "expires",
        "date",
        "The lot's last day of use. One that expired before today is left out.",
        cues=spellings(
            "expiry date, expiration date, expiry, expires, expires on, best before, best before date, use by, "
            "use by date, exp date, SLED, SLED BBD, "
            "shelf life expiration date, lot expiration date, batch expiry date, Verfallsdatum, MHD"
        ),
    ),
)

STOCK = Table(
    "stock",
    "Components, subassemblies and products in the store, as `--stock` takes them. Repeated rows, such as one for each "
    "location, add up. An item with no row has none.",
    (
        COMPONENT,
        Column(
            "on_hand",
            "number",
            "On the shelves, including what is set aside for the open orders.",
            "units",
            required=True,
            gaps=True,
            low=-MAX_NUMBER,
            aliases=spellings(
                "Qty On Hand, Quantity On Hand, On Hand Qty, On Hand Quantity, Stock On Hand, QOH, SOH, Actual Qty, "
                "In Stock, Stock, Stock Qty, Current Stock, Inventory, Balance Qty, Bestand, Lagerbestand, Quantity"
            )
            + QUANTITY_ALIASES,
            fallback=spellings(
                "Unrestricted, Unrestricted Use, Unrestricted Stock, Unrestricted-Use Stock, Frei verwendbar, "
                "Physical Inventory, Physical Stock, Location On Hand, Total On Hand, Total Stock, Inventory Quantity, "
                "Inventoried Quantity, Closing Stock, Closing Qty, "
                "Available, Available Qty, Qty Available, Available Quantity, Available Physical, Available Stock, "
                "Free To Use, Free To Use Quantity, Free Qty, Free Stock, Location Available, Remaining Quantity"
            ),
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
            fallback=spellings(
                "Qty. on Purch. Order, On Purchase Order, On PO, Qty on PO, Location On Order, On-Order Stock, "
                "Ordered, Incoming Quantity, Due In, Qty Due In, Bestellbestand, En commande"
            ),
        ),
        Column(
            "backlog",
            "number",
            "Needed for customers' orders that have not shipped. An `orders` table replaces it.",
            "units",
            default=0.0,
            aliases=spellings("Outgoing, Outgoing Qty"),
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
    measure="on_hand",
    qualifiers=_STOCK_QUALIFIERS,
    states=states.STOCK,
)
