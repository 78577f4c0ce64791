"""The components and products tables."""

import math
from dataclasses import replace

from rato.tables.schema import states
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import (
    COMPONENT,
    CONVERSION,
    PLAIN_UNITS,
    PRODUCT,
    PURCHASE_UNITS,
    STOCK_UNITS,
    flag,
    of_units,
)
from rato.tables.schema.supply import TERMS
from rato.tables.values.names import spellings

DISTRIBUTION_CHOICES = {
    "normal": ("gaussian",),
    "gamma": (),
    "lognormal": (),
    "poisson": (),
    "negative_binomial": ("negbin", "nbinom"),
}

SURE_PRICE_QUANTITIES = spellings("price_quantity, Preiseinheit, Unit Cost Quantity")
# A price under such a header is for one purchase unit, and one under the second kind for one stock unit.
PURCHASE_PRICES = spellings("purchase price, vendor price, supplier price, net price, direct unit cost, Einkaufspreis")
STOCK_PRICES = spellings("standard, std, valuation, average, moving, last purchase rate, cost, Standardpreis")
# These words say that a price is for one piece, and the second kind that a price or a lot size is that of a pack.
PER_PIECE = spellings("unit, each, ea, piece, pc, Stück, Stk, Stückpreis")
PER_PACK = spellings("pack, package, packet, box, case, carton, bag, reel, roll, pallet, VPE")

_UNIT = Column(
    "unit",
    "unit",
    "The unit in which it is stocked and priced, such as kg. Quantities in other units are converted to it.",
    cues=(*STOCK_UNITS, *PLAIN_UNITS),
)


def _time(name: str, description: str, others: str) -> Column:
    """Other headers count only where they name their unit, since exports give such times in minutes too."""
    cues = (f"{title} {unit}" for title in (name, *spellings(others)) for unit in ("days", "working days", "weeks"))
    return Column(name, "duration", description, "periods", cues=tuple(cues))


_ASSEMBLY_TIME = _time(
    "assembly_time",
    "From picking its parts to having it built.",
    "build time, production time, manufacturing lead time, production lead time, to manufacture",
)
_KIND = (
    flag("non_stock", "`yes` for a service, or anything else of which no stock is kept. It is on no bill."),
    flag("phantom", "`yes` for a subassembly that is never built by itself. Its lines are its parents'."),
    Column("stocked", "flag", "`yes` if it is built here from its lines, ahead of orders, to a level of its own."),
)
_CURRENCY = Column(
    "currency",
    "text",
    "Amounts in several need the setting `exchange_rates`.",
    cues=(
        *spellings("currency, currency ID, curr, cur, ccy, crcy, Währung, devise, moneda"),
        *(f"{what} currency" for what in spellings("price, cost, purchase, supplier, vendor, price list")),
    ),
)
_OTHER_NAME = Column(
    "other_name",
    "text",
    "With `match_names`, other tables may call the item by this.",
    aliases=spellings("Item Code, Item, Code"),
    cues=(
        *spellings("name, description, display name, short text, Bezeichnung, SKU, barcode, EAN, IPN, number"),
        "internal reference",
        *(f"{a} {b}" for a in ("product", "part", "material") for b in ("name", "description", "number", "ID", "")),
    ),
    many=True,
)
_PRICE_LIST = (
    Column("purchase_unit", "unit", "The unit in which it is bought.", cues=(*PURCHASE_UNITS, *PLAIN_UNITS)),
    Column("price_unit", "unit", "The unit that the price is for.", cues=of_units("price, pricing, order price, cost")),
    *CONVERSION,
    _CURRENCY,
    Column("discount_rate", "share", "Taken off the price.", high=1, cues=("purchase discount rate",)),
    Column(
        "handling_time",
        "duration",
        "From a part's arrival until it can be used. It is added to the lead time.",
        "periods",
        cues=("goods receipt processing time",),
    ),
    Column(
        "break_quantity",
        "number",
        "The price holds from this quantity. Of a supplier's rows for a part, that of the smallest counts.",
        "units",
        aliases=spellings("Quantity, Qty, Menge"),
        cues=spellings("minimum, from, break, price break, scale, tier, ab, Staffelmenge, Mindestmenge"),
    ),
    Column(
        "valid_from",
        "date",
        "First day of the price.",
        cues=spellings(
            "valid from, start date, starting date, effective from, effective date, from date, gültig ab, price date, "
            "price list date, price as of, quote date, quotation date, Preisdatum"
        ),
    ),
    Column(
        "valid_to",
        "date",
        "Last day of the price.",
        bound="last",
        cues=spellings(
            "valid to, valid until, valid upto, valid till, end date, ending date, effective to, to date, expiry, "
            "expiry date, expiration date, expires, price valid to, price valid until, valid through, validity end, "
            "price expiry, gültig bis"
        ),
    ),
    _OTHER_NAME,
)

COMPONENTS = Table(
    "components",
    "The parts that are bought and stocked.",
    (
        COMPONENT,
        Column(
            "unit_cost",
            "number",
            "What one unit costs to buy.",
            "money",
            required=True,
            gaps=True,
            aliases=spellings(
                "Standard Cost, Std Cost, Cost, Cost Price, Cost Per Unit, Purchase Price, Valuation Rate, "
                "Standard Price, Average Cost, Last Purchase Rate, Unit Price, Price, Einkaufspreis, Preis"
            ),
            fallback=spellings(
                "Net Price, Moving Price, Moving Average Price, Direct Unit Cost, Last Direct Cost, Vendor Price, "
                "Supplier Price, Price List Rate, Last Purchase Price, Standardpreis, Nettopreis"
            ),
        ),
        Column(
            "lead_time",
            "duration",
            "From placing an order to having the parts. Rounded up to whole periods.",
            "periods",
            required=True,
            gaps=True,
            aliases=spellings(
                "Purchase Lead Time, Supplier Lead Time, Vendor Lead Time, Delivery Lead Time, Average Lead Time, "
                "Replenishment Lead Time, Delivery Time, LT, Lieferzeit, "
                "Wiederbeschaffungszeit"
            ),
            fallback=spellings("Purchase Time, Procurement Lead Time, delay"),
            zero="doubtful",
        ),
        Column(
            "description",
            "text",
            "Shown beside the part in results.",
            aliases=spellings("Item Description, Part Description, Item Name, Part Name, Name, Bezeichnung"),
        ),
        Column(
            "holding_cost",
            "number",
            "Cost of holding one unit for one period. Replaces `unit_cost` times the holding rate.",
            "money per unit and period",
        ),
        Column("min_stock", "number", "Lowest base stock allowed.", "units", default=0.0),
        Column("max_stock", "number", "Highest base stock allowed.", "units", default=math.inf, zero="unset"),
        Column(
            "current_base_stock",
            "number",
            "Today's order-up-to level, for comparison.",
            "units",
            aliases=("Order Up To Level",),
        ),
        Column(
            "min_order",
            "number",
            "Smallest purchase order.",
            "units",
            default=0.0,
            aliases=spellings("MOQ, Min Order Qty, Minimum Order Qty, Minimum Order Quantity, Minimum Order"),
        ),
        Column(
            "pack_size",
            "number",
            "Purchases are multiples of this.",
            "units",
            default=0.0,
            aliases=spellings("Order Multiple, Pack Qty, Pack Quantity, Case Pack"),
        ),
        Column(
            "lead_time_unit",
            "text",
            "The unit of this row's lead time, such as days or weeks.",
            preferred=("Lead Time Units",),
            aliases=spellings("Lead Time UoM, LT Unit, LT UoM"),
        ),
        Column(
            "price_quantity",
            "number",
            "How many units `unit_cost` is the price of; 1 if left empty.",
            "units",
            per=True,
            aliases=spellings("Price Unit, Preiseinheit"),
            fallback=spellings(
                "Price Per, Per, Cost Per, Price Qty, Price Base Quantity, Unit Cost Quantity, "
                "Purchase Price Quantity, Pricing Qty, Price Per Qty"
            ),
        ),
        _UNIT,
        *TERMS,
        flag("buy", "`no` for what is obsolete or comes from the customer. Left empty, `no` where its status says so."),
        *_KIND,
        replace(
            _ASSEMBLY_TIME,
            description="Of a subassembly that is built here, in the unit of `lead_time`.",
            unit_of="lead_time",
        ),
    ),
    required=True,
    aliases=spellings("parts, items, item master, materials"),
    qualifiers=_PRICE_LIST,
    states=states.OFFERS,
)

PRODUCTS = Table(
    "products",
    "What customers order. A subassembly may be listed too, without demand.",
    (
        PRODUCT,
        Column(
            "penalty",
            "number",
            "What one unit shipped late costs you, once. Not needed under a fill-rate target.",
            "money per unit",
            aliases=spellings("Penalty Cost, Late Penalty, Shortage Cost, Stockout Cost, Backorder Cost"),
            zero="doubtful",
        ),
        Column(
            "window",
            "duration",
            "How long a customer waits before a unit is late. Rounded down to whole periods.",
            "periods",
            default=0.0,
            aliases=spellings("Response Window, Time Window, Delivery Window, Response Time"),
        ),
        Column(
            "demand_mean",
            "number",
            "Mean demand. Given alone, it takes the place of the history's own mean or forecast.",
            "units per period",
            aliases=spellings("Mean Demand, Average Demand, Avg Demand, Forecast, Mean"),
        ),
        Column(
            "demand_sd",
            "number",
            "Standard deviation of demand. With it, a distribution replaces the product's history.",
            "units per period",
            aliases=spellings("Demand Std, Demand Std Dev, Demand Stdev, Standard Deviation, Std Dev, SD"),
        ),
        Column(
            "distribution",
            "choice",
            "Shape of demand. Left empty, the history is used, or a shape is chosen from the mean and deviation.",
            choices=DISTRIBUTION_CHOICES,
        ),
        Column("returns", "number", "Cores that come back. Replaces the returns history.", "cores per period"),
        Column(
            "fill_rate_target",
            "share",
            "Share of this product's demand to ship on time.",
            high=1,
            aliases=spellings("Target Fill Rate"),
        ),
        Column(
            "max_cores",
            "number",
            "With `keep_cores`, the most of its cores that may wait. Left empty, three months of demand for them.",
            "cores",
        ),
        Column(
            "cores_from",
            "id",
            "The product whose returns it uses. Left empty, its own; `none` if its customers take only new units.",
        ),
        Column("build_new", "flag", "`no` if it can be made only from cores.", default=1.0),
        Column(
            "core_priority",
            "number",
            "Of products that share cores, the lowest number has the first pick. Left empty, those that cannot be "
            "built new come first, and then the order of the rows decides.",
        ),
        Column(
            "description",
            "text",
            "Shown beside the product in results.",
            cues=spellings("description, product description, product name, name, Bezeichnung"),
        ),
        _ASSEMBLY_TIME,
        _time("reman_time", "The time to remanufacture a core, or to take one apart.", "remanufacturing time"),
        flag("used_parts", "Whether it may hold salvaged parts. Left empty, `no` only where `cores_from` is `none`."),
        *_KIND,
    ),
    required=True,
    aliases=spellings("finished goods, end items"),
    qualifiers=(_UNIT, _CURRENCY, _OTHER_NAME),
    states=states.PRODUCTS,
)
