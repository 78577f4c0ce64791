"""What each table makes of the state that a row's status, type or flag stands for. Any other state counts."""

from dataclasses import dataclass

DONE = ("received", "shipped", "closed")
COUNTED = ("firm", "usable", "open", "sent", "partly_done")
_UNREAL = ("cancelled", "draft")
_KINDS = (("phantom", "phantom", True), ("non_stock", "non_stock", True))


@dataclass(frozen=True, eq=False)
class States:
    leaves_out: tuple[str, ...] = ()
    asks: tuple[str, ...] = ()
    yields: tuple[str, ...] = ()  # left out where the item has another bill, price or forecast
    sets: tuple[tuple[str, str, bool], ...] = ()  # a state, a flag of ours, and what the state makes it if it is empty
    may_be_empty: bool = False  # else a column that would leave out every row raises a question
    sales: bool = False  # a negative line and a reversal are taken off, and any other return is left out


SALES = States((*_UNREAL, "internal", "total", "no_item"), ("unclear", "credit"), sales=True)
OFFERS = States(
    yields=(*_UNREAL, "held", "inactive", "obsolete", "selling"), sets=(*_KINDS, ("obsolete", "buy", False))
)
PRODUCTS = States(sets=_KINDS)
RETURNS = States(_UNREAL, ("awaited",))
DELIVERIES = States((*_UNREAL, "returned", "credit", "reversal", "reversed"))
FORECAST = States(("cancelled", "total"), yields=("draft", "inactive", "obsolete"))
EXCEPTIONS = States((*_UNREAL, "inactive"), may_be_empty=True)
CORES = States(("cancelled", "shipped"), ("draft", "held", "closed"), may_be_empty=True)
_NOT_OPEN = (*_UNREAL, "returned", "credit", "reversal", "reversed", "no_item", "total", "closed", "elsewhere")
_MAY_BE_OPEN = ("held", "internal", "inactive", "obsolete", "partly_done", "unclear")
ORDERS = States((*_NOT_OPEN, "shipped"), (*_MAY_BE_OPEN, "sent"), may_be_empty=True)
RECEIPTS = States((*_NOT_OPEN, "received"), _MAY_BE_OPEN, may_be_empty=True)
STOCK = States(
    ("cancelled", "unusable", "held", "elsewhere", "shipped", "total"),
    ("draft", "awaited", "returned", "closed", "inactive", "everywhere", "unclear"),
    sets=(("inspection", "in_inspection", True), ("transit", "in_inspection", True)),
    may_be_empty=True,
)
BILLS = States(
    ("cancelled", "unfitted", "no_item", "spare", "inactive"),
    ("held", "unclear"),
    ("draft", "obsolete", "closed"),
    _KINDS[:1],
)
