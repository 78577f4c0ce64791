"""Statuses, document types and flags: which headers hold them, and which states each table leaves out or doubts."""

from dataclasses import dataclass, field
from typing import Literal

from rato.tables.schema.states import (
    ARRIVED,
    CREDITS,
    DNP,
    DONE,
    FORECASTS,
    HELD,
    QUOTES,
    SENT_OUT,
    SPARES,
    STATUSES,
    TOTALS,
    TRANSFERS,
    TYPES,
    UNFITTED,
    UNUSABLE,
    Vocabulary,
    by_state,
    with_codes,
)
from rato.tables.values.names import spellings


@dataclass(frozen=True, eq=False)
class Mark:
    """A kind of column that says whether its rows count."""

    cues: tuple[str, ...]
    vocabulary: Vocabulary = field(default_factory=dict)
    anywhere: bool = False  # a cue may stand among other words of the header
    phrases: bool = False  # a phrase of the vocabulary may stand among other words of a cell
    unknown: Literal["list", "beside known", "codes", "pass"] = "pass"  # when other values are listed
    yes: str = ""  # of a flag: the state of a row that is ticked, or has any text
    no: str = ""  # and of one that says no
    ticks_only: bool = False  # text is no tick
    dated: bool = False  # its tick is a day that has passed, which tells nothing beside a delivered quantity
    sure: bool = True  # else what it leaves out earns a warning
    of_line: bool = False  # never holds for the continuation lines below
    staged: bool = False  # rows of several of the table's `stages` earn a warning
    acts: bool = True  # else what it would leave out is counted, with a warning
    scoped: bool = False  # its header may say that it is the status of something else; see Scope
    loose: bool = False  # its header may be that of a kind of item or customer, so unknown words alone earn no warning


@dataclass(frozen=True)
class Scope:
    """States that may be those of something else, such as an order's approval, and the header's words that tell."""

    states: tuple[str, ...] = ()
    words: tuple[str, ...] = ()


# These states hold only under a header that has no other words.
_A_STATUS = "status, state, stage, état, Zustand, of, the, del, code, name, text, description, current, line, row"
_OF_ORDER = Scope(
    DONE,
    spellings(
        f"{_A_STATUS}, order, purchase, sales, PO, SO, document, header, item, position, positions, Auftrags, overall, "
        "delivery, receipt, receiving, received, goods, GR, shipment, shipping, ship, dispatch, fulfillment, "
        "fulfilment, Lineitem, release, schedule, closure, open, closed, transaction"
    ),
)
_OF_BILL = Scope(
    ("inactive", "cancelled"),
    spellings(f"{_A_STATUS}, BOM, bill, materials, Stücklisten, production, position, header, version, revision, ECO"),
)


def _kept(states: str) -> str:
    """These words, and the names of places that are made of them."""
    places = spellings(", store, stores, stock, goods, parts, items, area, bay, cage, room, shelf, location, warehouse")
    return ", ".join(f"{state} {place}" for state in spellings(states) for place in places)


_VOID = "cancelled, void, voided, deleted, rejected"
# Cells that give a column away, whatever its header.
TELLTALES = Mark(
    (),
    by_state(
        cancelled=f"{_VOID}, expired",
        draft=f"draft, {QUOTES}, budget, forecast",
        closed="closed, delivered, fulfilled",
        unclear="complete, completed, done, finished",  # it may be any step that is over
        received="received, fully received, goods received, arrived",
        shipped=SENT_OUT,
        unusable=_kept(
            "quarantine, quarantined, damaged, defective, faulty, scrap, scrapped, inspection, quality inspection"
        ),
        held=_kept("blocked, on hold"),
        unfitted=DNP,
        spare=SPARES,
        inactive="inactive",
        total=TOTALS,
        returned=CREDITS,
        internal=TRANSFERS,
    ),
    acts=False,
)
# Such a column is applied if all its cells are among these.
UNNAMED = Mark(
    (),
    with_codes(
        STATUSES,
        draft="budget",
        spare=SPARES,
        returned=CREDITS,
        internal=f"{TRANSFERS}, adjustment",
        open="actual, invoice, standard, primary, cash sale, shipment, issue",
    ),
    unknown="list",
    sure=False,
    staged=True,
)
# Under a header with one of these words, such states are those of something else: a payment may be a transfer.
ASIDE = Scope(
    (*DONE, "unclear", "returned", "internal"),
    spellings(
        "payment, paid, pay, method, mode, via, tender, invoice, invoiced, bill, billing, approval, confirmation, "
        "acknowledgement, ack, paperwork, customer, drawing, certificate, sample, tooling, deposit"
    ),
)


@dataclass(frozen=True, eq=False)
class Marks:
    """What one table makes of the states. For each header, the first of `columns` that fits is taken."""

    columns: tuple[Mark, ...]
    leaves_out: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # counted, with a warning
    yields: tuple[str, ...] = ()  # left out where the item has another bill or price
    signed: tuple[str, ...] = ()  # left out unless the quantity is negative, when it is a cancellation
    stages: Mark | None = None  # kinds of document, of which only one should count; the earliest is the likeliest
    may_be_empty: bool = False  # else a column that would leave out every row has been misunderstood
    scope: Scope = Scope()
    telltales: Mark = TELLTALES
    unnamed: Mark = UNNAMED
    suspect: tuple[str, ...] = ()  # further states whose words are telltales

    @property
    def unwanted(self) -> tuple[str, ...]:
        """The states that give away a column with an unknown header."""
        return (*self.leaves_out, *self.signed, *self.suspect)


_OTHERS = spellings("customer, vendor, supplier, marital, tax, credit, ship to, bill to, address, stock level")
_OF_OTHERS = Mark(tuple(f"{whose} {what}" for whose in _OTHERS for what in ("status", "state")), anywhere=True)
_STATUS = (
    _OF_OTHERS,
    Mark(
        (
            *(f"{what} status" for what in spellings("payment, invoice, invoicing, bill, billing, billed, financial")),
            "payment state",
        ),
        {"cancelled": ("cancelled", "void", "voided"), "draft": ("draft",)},
        anywhere=True,
    ),
    Mark(("docstatus",), with_codes(STATUSES, draft="0", firm="1", cancelled="2"), unknown="list"),
    Mark(  # SAP's: not begun, in part, complete
        spellings("overall status, delivery status, overall delivery status, GBSTK, GBSTA, LFSTA, LFSTK"),
        with_codes(STATUSES, open="A, B", closed="C"),
        phrases=True,
        unknown="list",
    ),
    Mark(
        ("status",),
        STATUSES,
        anywhere=True,
        phrases=True,
        unknown="list",
        scoped=True,
    ),
    Mark(
        spellings("state, stage, état, Zustand"),
        STATUSES,
        anywhere=True,
        phrases=True,
        unknown="beside known",
        scoped=True,
    ),
    Mark(spellings("cancelled, cancel, cancelled at, cancelled on, cancelled date"), yes="cancelled"),
    Mark(
        spellings(
            "void, voided, void release, order cancelled, cancellation, cancellation reason, cancel reason, "
            "billing document cancelled, FKSTO"
        ),
        yes="cancelled",
    ),
    Mark(
        spellings(
            "deletion indicator, Del. Ind., deletion, deleted, LOEKZ, Löschkennzeichen, reason rejection, Rj, ABGRU, "
            "Absagegrund, purchase document deletion, sales document rjcn reason, LKENZ"
        ),
        by_state(held="S"),
        yes="cancelled",
        of_line=True,
    ),
)
_DOCUMENTS = (
    Mark(
        spellings("purchase document type, BSART"),
        with_codes(TYPES, draft="AN, MK, WK", open="NB, UB, FO, LP"),
        unknown="beside known",
    ),
    Mark(  # SAP's: request for quotation, requisition, contract; order, scheduling agreement
        spellings("purchase document category, BSTYP"),
        with_codes(TYPES, draft="A, B, K", open="F, L"),
        unknown="list",
    ),
    Mark(
        spellings("sales document type, sales type, SaTy, AUART, Auftragsart, Verkaufsbelegart"),
        with_codes(TYPES, draft="QT, AG, IN, AF", returned="RE, CR, G2", open="OR, TA, SO, BV, CS, FD, KL"),
        unknown="list",
    ),
    Mark(
        spellings("billing type, billing document type, FKART, Fakturaart"),
        with_codes(TYPES, draft="F5, F8", returned="RE, G2", open="F1, F2, BV"),
        unknown="codes",
    ),
    Mark(  # SAP's: inquiry, quotation, contract; order; return, credit
        spellings("SD document category, VBTYP"),
        with_codes(TYPES, draft="A, B, G", open="C, I", returned="H, K"),
        unknown="list",
    ),
    Mark(
        spellings("movement type, MvT, BWART, Bewegungsart"),
        by_state(open="601, 602, issue", returned="651, 653, 655", internal="101, 102, 301, 311, 321, 561, 701, 702"),
        unknown="list",
    ),
    Mark(
        spellings(
            "document type, order type, transaction type, entry type, voucher type, purchase type, record type, "
            "invoice type, move type, trans type, txn type, document category, Belegart"
        ),
        TYPES,
        unknown="codes",
        staged=True,
    ),
    Mark(spellings("type, display type"), TYPES, staged=True),
    Mark(spellings("return, returns, credit note, credit memo, RETPO, SHKZG"), yes="returned", ticks_only=True),
    Mark(spellings("draft, quote, quotation"), yes="draft", ticks_only=True),
    Mark(spellings("approved, released, firm"), no="draft"),
    Mark(spellings("test, test order, intercompany, internal order"), yes="internal", ticks_only=True, acts=False),
    *_STATUS,
)


def _days(events: str) -> tuple[str, ...]:
    return tuple(f"{event} {when}" for event in spellings(events) for when in ("date", "on", "at"))


_DONE_ON = (
    Mark(
        _days(f"{ARRIVED}, GR, goods receipt, GRN, actual receipt, actual arrival"),
        yes="received",
        dated=True,
        sure=False,
    ),
    Mark(_days(f"{SENT_OUT}, actual ship, actual shipment, actual dispatch"), yes="shipped", dated=True, sure=False),
    Mark(_days("delivered, actual delivery, closed, fulfilled"), yes="closed", dated=True, sure=False),
    # These may be days that were only planned.
    Mark(_days("receipt, arrival"), yes="received", dated=True, acts=False),
    Mark(_days("dispatch, despatch"), yes="shipped", dated=True, acts=False),
)
_OPEN_LINES = (
    Mark(
        spellings(
            "delivery completed, delivery complete, delivery compl, completely delivered, DCI, ELIKZ, Endlieferung"
        ),
        yes="closed",
        of_line=True,
    ),
    Mark(spellings("closed, complete, completed, fulfilled, delivered, done, finished"), yes="closed", ticks_only=True),
    Mark(spellings(f"{ARRIVED}, completely received, fully received"), yes="received", ticks_only=True),
    Mark(spellings(f"{SENT_OUT}, completely shipped, fully shipped"), yes="shipped", ticks_only=True),
    Mark(("sent",), yes="shipped", ticks_only=True, acts=False),  # it may be the confirmation that was sent
    Mark(spellings("GRN, GRN number, GR number, goods receipt number"), yes="received", acts=False, of_line=True),
    *_DONE_ON,
    Mark(("open", "open release"), no="closed"),
    Mark(("active", "confirmed"), no="draft", acts=False),
    Mark(spellings("on hold, hold, blocked, delivery block, stopped"), yes="held"),
    Mark(
        spellings(
            "drop shipment, drop ship, direct delivery, to be delivered to customer, supplier delivers to customer"
        ),
        yes="elsewhere",
        ticks_only=True,
        of_line=True,
    ),
    Mark(spellings("item category, ICt"), by_state(elsewhere="S, TAS"), acts=False, of_line=True),  # SAP's
    *_DOCUMENTS,
)
_STORE = (
    Mark(  # SAP's codes
        spellings("stock type, inventory stock type, stock category, Bestandsart"),
        with_codes(STATUSES, usable="F, 01, F1, F2", unusable="Q, X, 02, Q3, Q4", held="S, 07, B5, B6"),
        phrases=True,
        unknown="list",
    ),
    Mark(spellings("condition, disposition, quality, availability"), STATUSES, phrases=True, unknown="beside known"),
    Mark(spellings("blocked, on hold, hold, hold reason, inventory blocking"), yes="held"),
    Mark(("block movement",), by_state(held="all, outbound")),
    Mark(("is building",), by_state(awaited="true, yes")),  # a 1 may be a building's number
    Mark(spellings("quarantine, quarantined, damaged, expired, restricted, scrap"), yes="unusable", ticks_only=True),
    Mark(spellings("nettable, usable, available"), no="unusable"),
    Mark(spellings("installed in, belongs to, consumed by, customer"), yes="shipped", acts=False),
    *_STATUS,
    Mark(
        spellings("location, warehouse, bin, subinventory, zone, store, stores, storeroom, depot, Lagerort, Lager"),
        by_state(
            unusable=f"{UNUSABLE}, rejected",
            held=HELD,
            elsewhere="virtual locations, partner locations, partners vendors, partners customers, vendor location, "
            "customer location, inventory loss, inventory adjustment, vendors, customers",
            total=TOTALS,
            awaited="transit, subcontracting",
            returned="returns, RMA",
        ),
        anywhere=True,
        phrases=True,
        sure=False,
    ),
)
_BILLS = (
    Mark(
        spellings(f"{UNFITTED}, exclude from BOM, excluded from BOM, exclude, excluded, suppressed, reference only"),
        yes="unfitted",
        of_line=True,
    ),
    Mark(
        spellings(
            "fitted, fit, populate, populated, mount, mounted, install, installed, include, included, stuff, place, "
            "placement, load, assemble, bestückt, Bestückung"
        ),
        by_state(unfitted=UNFITTED),
        no="unfitted",
        of_line=True,
    ),
    Mark(
        spellings(
            "value, comment, config, note, notes, remarks, assembly option, population, description, reference, "
            "designator, variant"
        ),
        by_state(unfitted=DNP),
        phrases=True,
        sure=False,
        of_line=True,
    ),
    Mark(("BOM structure",), by_state(unfitted="reference"), of_line=True),
    Mark(("component kind",), by_state(unfitted="standard (no BOM), graphical"), of_line=True),
    Mark(spellings("item category, ICt, POSTP, Positionstyp"), with_codes(TYPES, no_item="T, D"), of_line=True),
    Mark(
        spellings("type, component type"),
        {"no_item": TYPES["no_item"], "spare": spellings(SPARES)},
        of_line=True,
    ),
    Mark(spellings("alternative for, substitute for, alternative to, replacement for"), yes="spare", of_line=True),
    Mark(
        tuple(f"{a} {b}" for a in spellings("primary, main, preferred") for b in spellings("alternative, substitute")),
        by_state(spare=f"{SPARES}, A, S, sub, secondary", open="primary, main, preferred, P, M"),
        unknown="list",
        of_line=True,
    ),
    Mark(spellings("substitute, alternative"), yes="spare", ticks_only=True, of_line=True),
    Mark(spellings("inactive, disabled, archived"), yes="inactive", ticks_only=True),
    Mark(("obsolete",), yes="obsolete", ticks_only=True),
    Mark(("active", "enabled"), no="inactive"),
    Mark(spellings("in use, used, verwendet"), no="inactive", of_line=True),
    Mark(
        spellings("approved, released, certified, default, default BOM, master default, primary, current, latest"),
        no="draft",
    ),
    Mark(spellings("lifecycle, lifecycle phase"), STATUSES, phrases=True, scoped=True),
    Mark(("bill status",), STATUSES, phrases=True, unknown="list"),  # which here is no invoice
    *_STATUS,
)
_OFFERS = (
    Mark(("status", "state"), STATUSES, anywhere=True, phrases=True),
    Mark(spellings("price type, price list"), by_state(selling="selling, sales"), phrases=True),
    Mark(spellings("blocked, on hold"), yes="held", ticks_only=True),
    Mark(
        spellings("inactive, disabled, archived, expired, deleted, deletion indicator"), yes="inactive", ticks_only=True
    ),
    Mark(spellings("active, enabled, approved"), no="inactive"),
    Mark(("buying",), no="selling"),
)

# One deal may stand once at each stage, and a list of all transactions holds what was bought and made too.
_STAGES = by_state(
    order="order, sales order, standard order, Auftrag",
    shipment="shipment, sales shipment, delivery, delivery note, item fulfillment",
    invoice="invoice, sales invoice, customer invoice, Rechnung",
)
_SALE_STAGES = Mark((), with_codes(_STAGES, supply="purchase order, bill, work order, production order"))
_LINE_STAGES = Mark((), with_codes(_STAGES, order="purchase order"))
_UNREAL = ("cancelled", "draft")
_KINDS = Mark(
    spellings("type, kind, transaction, transaction kind, movement, direction, in out"),
    with_codes(TYPES, cancelled="voided, deleted, rejected", total=TOTALS, open="issue, cash, sold"),
    unknown="codes",
    staged=True,
    loose=True,
)
SALES = Marks(
    (_KINDS, *_DOCUMENTS), (*_UNREAL, "internal", "total"), ("unclear",), signed=("returned",), stages=_SALE_STAGES
)
OFFERS = Marks(_OFFERS, (), yields=(*_UNREAL, "held", "inactive", "obsolete", "selling"))
RETURNS = Marks(_STATUS, _UNREAL, ("awaited",))
DELIVERIES = Marks(
    (
        Mark(spellings("type, document type, order type, transaction type, entry type"), TYPES),
        Mark(spellings("return, returns, RETPO"), yes="returned", ticks_only=True),
        *_STATUS,
    ),
    (*_UNREAL, "returned"),
)
FORECAST = Marks(
    (
        _OF_OTHERS,
        Mark(spellings("status, state, stage"), FORECASTS, anywhere=True, phrases=True, unknown="list", loose=True),
        Mark(spellings("type, kind, forecast type, record type, plan type"), FORECASTS, unknown="list", loose=True),
        Mark(spellings("approved, released, firm, final, active, current, latest"), no="draft"),
        Mark(("draft",), yes="draft", ticks_only=True),
        *_STATUS,
    ),
    ("cancelled", "total"),
    yields=("draft", "inactive", "obsolete"),
    telltales=Mark((), by_state(cancelled=_VOID, draft="draft, budget, actual", total=TOTALS), acts=False),
    unnamed=Mark((), FORECASTS, unknown="list", sure=False),
    suspect=("draft",),
)
# A stretch that is closed, has expired or was planned is an exception still.
_DISOWNED = by_state(
    cancelled=f"{_VOID}, withdrawn, declined", draft="draft, proposed, unapproved", inactive="inactive, disabled"
)
EXCEPTIONS = Marks(
    (
        Mark(spellings("status, state, approval status"), _DISOWNED),
        Mark(spellings("approved, apply, enabled"), no="inactive"),
        Mark(("active",), no="inactive", acts=False),  # a stock-out that is over is not active either
        Mark(spellings("cancelled, void, deleted"), yes="cancelled"),
    ),
    (*_UNREAL, "inactive"),
    may_be_empty=True,
    telltales=Mark((), _DISOWNED, acts=False),
    unnamed=Mark((), _DISOWNED, unknown="list"),
)
CORES = Marks(_STATUS, ("cancelled", "shipped"), ("draft", "awaited", "held", "closed"), may_be_empty=True)
ORDERS = Marks(
    _OPEN_LINES,
    (*_UNREAL, "returned", "no_item", "shipped", "closed"),
    ("held", "internal", "elsewhere", "inactive", "obsolete", "partly_done", "unclear"),
    stages=_LINE_STAGES,
    scope=_OF_ORDER,
    suspect=("unclear",),
    may_be_empty=True,
)
RECEIPTS = Marks(
    _OPEN_LINES,
    (*_UNREAL, "returned", "no_item", "received", "closed", "elsewhere"),
    ("held", "internal", "inactive", "obsolete", "partly_done", "unclear"),
    stages=_LINE_STAGES,
    scope=_OF_ORDER,
    suspect=("unclear",),
    may_be_empty=True,
)
STOCK = Marks(
    _STORE,
    ("cancelled", "unusable", "held", "elsewhere", "shipped", "total"),
    ("draft", "awaited", "reserved", "returned", "closed", "obsolete", "inactive"),
    may_be_empty=True,
)
BILLS = Marks(
    _BILLS,
    ("cancelled", "unfitted", "no_item", "spare", "inactive"),
    ("held", "unclear"),
    ("draft", "obsolete", "closed"),
    scope=_OF_BILL,
)
