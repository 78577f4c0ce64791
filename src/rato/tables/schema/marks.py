"""Statuses, document types and flags: which headers hold them, and what their words mean.

A word stands for a state. Each table then says which states it leaves out, and which it counts with a warning.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from rato.tables.values.names import spellings

Vocabulary = Mapping[str, tuple[str, ...]]  # by state, the phrases that stand for it; an earlier state wins


def _vocabulary(**states: str) -> Vocabulary:
    return {state: spellings(phrases) for state, phrases in states.items()}


_DNP = (
    "DNP, DNF, DNI, not fitted, do not fit, do not populate, do not place, do not install, not populated, "
    "not mounted, not installed, no fit, nofit, no stuff, nopop, unfitted, nicht bestückt, DNM, do not mount, "
    "do not stuff, do not load, non monté"
)
_UNFITTED = f"{_DNP}, NC, no load, no place, not placed"  # these may be words of a description too
_UNUSABLE = (
    "quarantine, quarantined, damaged, defective, defect, destroyed, scrap, scrapped, inspection, quality, QC, QA, "
    "QI, MRB, restricted, unusable, unavailable, unsellable, non nettable, nonconforming, non conforming, reject, "
    "rejects, rework, Qualitätsprüfung"
)
_HELD = "hold, on hold, held, blocked, blocking, suspended, frozen, stopped, Sperrlager"
_QUOTES = "quote, quotation, RFQ, proforma, pro forma, Angebot, devis, presupuesto, cotización, preventivo, offerte"
_TOTALS = "total, subtotal, grand total, Summe, Ergebnis"
_SPARES = "alternative, substitute, by product, byproduct, co product, coproduct"
STATUSES = _vocabulary(
    cancelled="cancelled, cancel, void, voided, deleted, rejected, declined, refused, denied, lost, expired, failed, "
    "abandoned, withdrawn, reversed, abgebrochen, abgesagt, abgelehnt, gelöscht, anulowane, iptal, iptal edildi",
    unfitted=f"{_UNFITTED}, excluded",
    draft=f"draft, {_QUOTES}, quoted, quotation sent, quote sent, estimate, RFQ sent, "
    "request for quotation, inquiry, enquiry, opportunity, "
    "proposal, proposed, planned, planned order, suggested, requisition, purchase request, "
    "unapproved, to approve, in review, under review, pending review, approval, under development, in development, "
    "in design, in work, preliminary, prototype, tentative, forecast, blanket, blanket order, template, Entwurf, "
    "Anfrage, Angebotsanfrage, brouillon, demande de prix, borrador, bozza, rascunho, concept, offerteaanvraag, "
    "taslak, teklif",
    unusable=_UNUSABLE,
    held=f"{_HELD}, pending prepayment, cancellation requested",
    inactive="inactive, disabled, archived, removed, inaktiv",
    obsolete="obsolete, superseded, replaced, discontinued, EOL, end of life, retired, phase out",
    returned="returned, return, returns, refunded",
    received="received, fully received, arrived",
    shipped="shipped, dispatched, despatched, sold, consumed, installed",
    closed="closed, finally closed, complete, completed, done, finished, finalized, delivered, fulfilled, invoiced, "
    "billed, to bill, to invoice, pending bill, pending billing, ended, short closed, closed short, "
    "closed for receiving, closed won, abgeschlossen, fakturiert, terminé, completado, tamamlandı",
    reserved="reserved, allocated, committed, picked",
    awaited="in transit, on order, pending receipt, awaiting receipt, to receive, to receive and bill, expected",
    firm="approved, released, submitted, certified, firm, firmed, authorized, freigegeben, genehmigt",
    usable="available, unrestricted, unrestricted use, OK, good, usable, free, in stock, on hand, nettable, sellable, "
    "low, low stock, out of stock, reorder, overstock, active, valid, fitted, passed, frei, frei verwendbar",
    open="open, open order, new, pending, confirmed, accepted, acknowledged, placed, issued, ordered, order, "
    "sales order, purchase order, sales, purchase, locked, sent, posted, booked, entered, created, in progress, "
    "in process, processing, in production, production, backorder, backordered, back order, overdue, late, paid, "
    "unpaid, unfulfilled, unshipped, to deliver, to deliver and bill, to ship, picking, packed, ready, scheduled, "
    "awaiting payment, pending payment, payment received, "
    "waiting, awaiting, outstanding, on time, normal, current, attention needed, in external review, bestätigt, "
    "bestellt, Auftrag, Verkaufsauftrag, Bestellung, in Bearbeitung, confirmé, confirmée, "
    "en cours, bon de commande, confirmado, pendiente, açık",
    partly_done="partial, teilgeliefert",
)
DONE = ("received", "shipped", "closed")
COUNTED = ("firm", "usable", "open", "partly_done")  # by every table
# Words that do not change what the rest of a status says.
MINOR = spellings(
    "order, sales, purchase, po, so, line, item, delivery, shipment, fulfillment, fulfilment, receipt, goods, stock, "
    "fully, completely, by, for, and, be, yet, use, customer, supplier, vendor, supervisor"
)
PARTLY = spellings("partial, partially, partly, part, teilweise, partiellement, parcial, parcialmente")
NOT = spellings("not, non, nicht, nothing")
NOT_YET = (*NOT, *spellings("to, awaiting, pending, waiting, ready, being"))

TYPES = _vocabulary(
    draft=f"{_QUOTES}, sales quote, estimate, request for quotation, inquiry, enquiry, opportunity, "
    "blanket order, blanket, contract, pro forma invoice, planned order, requisition, "
    "purchase requisition, forecast, budget, draft, Anfrage, Rahmenauftrag, demande de prix, oferta",
    returned="return, returns, return order, returned order, sales return, purchase return, return receipt, "
    "sales return receipt, return authorization, vendor return, RMA, credit, credit memo, sales credit memo, "
    "credit note, credit memo request, customer credit note, refund, cash refund, out refund, Gutschrift, Retoure, "
    "Reklamation, avoir",
    internal="transfer, transfer order, stock transfer, adjustment, inventory adjustment, positive adjmt, "
    "negative adjmt, output, assembly output, purchase receipt, stock reconciliation, Umlagerung, "
    "assembly build, assembly unbuild, vendor bill, purchase invoice, item receipt",
    no_item="G/L account, resource, comment, text, text item, note, section, line section, line note, charge (item), "
    "fixed asset, document item, labor, labour, subtotal, Sachkonto",
    cancelled="cancellation, cancelled, void",
    open="order, sales order, purchase order, standard order, standard, invoice, sales invoice, customer invoice, "
    "cash sale, sales, purchase, shipment, sales shipment, delivery, delivery note, item fulfillment, item, "
    "actual, Auftrag, Rechnung, Bestellung",
)
# Where a column holds one of these words, it is from a system in which some other words mean something else.
DIALECTS: tuple[tuple[tuple[str, ...], Mapping[str, str]], ...] = (
    (("sale", "purchase"), {"sent": "draft", "done": "open"}),  # Odoo: a quotation that was sent, a locked order
    (("o",), {"o": "open", "c": "closed"}),  # SAP Business One
    (("placed",), {"pending": "draft"}),  # InvenTree
    (("certified",), {"new": "draft"}),  # Business Central's bills
    (("sale",), {"purchase": "internal"}),  # a ledger of stock movements
)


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
    sure: bool = True  # else what it leaves out earns a warning
    of_line: bool = False  # never holds for the continuation lines below
    staged: bool = False  # rows of several of the table's `stages` earn a warning
    acts: bool = True  # else what it would leave out is counted, with a warning


# Cells that give a column away, whatever its header.
TELLTALES = Mark(
    (),
    _vocabulary(
        cancelled="cancelled, void, voided, deleted, rejected, expired",
        draft=f"draft, {_QUOTES}, budget, forecast",
        closed="closed",
        unusable="quarantine, quarantined, damaged, defective, scrap, scrapped, inspection, quality inspection",
        held="blocked, on hold",
        unfitted=_DNP,
        spare=_SPARES,
        inactive="inactive",
        total=_TOTALS,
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


def _with_codes(vocabulary: Vocabulary, **codes: str) -> Vocabulary:
    more = _vocabulary(**codes)
    return {state: (*vocabulary.get(state, ()), *more.get(state, ())) for state in {**vocabulary, **more}}


# Such a column is applied if all its cells are among these.
UNNAMED = Mark(
    (), _with_codes(STATUSES, draft="budget", spare=_SPARES, open="actual, invoice, standard, primary"), sure=False
)
_OTHERS = spellings("customer, vendor, supplier, marital, tax, credit, ship to, bill to, address, stock level")
_STATUS = (
    Mark(tuple(f"{whose} {what}" for whose in _OTHERS for what in ("status", "state")), anywhere=True),
    Mark(
        spellings("payment status, invoice status, billing status, financial status, payment state"),
        {"cancelled": ("cancelled", "void", "voided"), "draft": ("draft",)},
        anywhere=True,
    ),
    Mark(("docstatus",), _with_codes(STATUSES, draft="0", firm="1", cancelled="2"), unknown="list"),
    Mark(  # SAP's: not begun, in part, complete
        spellings("overall status, delivery status, overall delivery status, GBSTK, GBSTA, LFSTA, LFSTK"),
        _with_codes(STATUSES, open="A, B", closed="C"),
        phrases=True,
        unknown="list",
    ),
    Mark(
        ("status",),
        STATUSES,
        anywhere=True,
        phrases=True,
        unknown="list",
    ),
    Mark(spellings("state, stage, état, Zustand"), STATUSES, anywhere=True, phrases=True, unknown="beside known"),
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
        _vocabulary(held="S"),
        yes="cancelled",
        of_line=True,
    ),
)
_DOCUMENTS = (
    Mark(
        spellings("purchase document type, BSART"),
        _with_codes(TYPES, draft="AN, MK, WK", open="NB, UB, FO, LP"),
        unknown="beside known",
    ),
    Mark(  # SAP's: request for quotation, requisition, contract; order, scheduling agreement
        spellings("purchase document category, BSTYP"),
        _with_codes(TYPES, draft="A, B, K", open="F, L"),
        unknown="list",
    ),
    Mark(
        spellings("sales document type, sales type, SaTy, AUART, Auftragsart, Verkaufsbelegart"),
        _with_codes(TYPES, draft="QT, AG, IN, AF", returned="RE, CR, G2", open="OR, TA, SO, BV, CS, FD, KL"),
        unknown="list",
    ),
    Mark(
        spellings("billing type, billing document type, FKART, Fakturaart"),
        _with_codes(TYPES, draft="F5, F8", returned="RE, G2", open="F1, F2, BV"),
        unknown="codes",
    ),
    Mark(  # SAP's: inquiry, quotation, contract; order; return, credit
        spellings("SD document category, VBTYP"),
        _with_codes(TYPES, draft="A, B, G", open="C, I", returned="H, K"),
        unknown="list",
    ),
    Mark(
        spellings("movement type, MvT, BWART, Bewegungsart"),
        _vocabulary(open="601, 602", returned="651, 653, 655", internal="101, 102, 301, 311, 321, 561, 701, 702"),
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
_OPEN_LINES = (
    Mark(
        spellings(
            "delivery completed, delivery complete, delivery compl, completely delivered, DCI, ELIKZ, Endlieferung"
        ),
        yes="closed",
        of_line=True,
    ),
    Mark(spellings("closed, complete, completed, fulfilled, delivered"), yes="closed", ticks_only=True),
    Mark(spellings("received, completely received, fully received"), yes="received", ticks_only=True),
    Mark(spellings("shipped, completely shipped, fully shipped"), yes="shipped", ticks_only=True),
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
    Mark(spellings("item category, ICt"), _vocabulary(elsewhere="S, TAS"), acts=False, of_line=True),  # SAP's
    *_DOCUMENTS,
)
_STORE = (
    Mark(  # SAP's codes
        spellings("stock type, inventory stock type, stock category, Bestandsart"),
        _with_codes(STATUSES, usable="F, 01, F1, F2", unusable="Q, X, 02, Q3, Q4", held="S, 07, B5, B6"),
        phrases=True,
        unknown="list",
    ),
    Mark(spellings("condition, disposition, quality, availability"), STATUSES, phrases=True, unknown="beside known"),
    Mark(spellings("blocked, on hold, hold, hold reason, inventory blocking"), yes="held"),
    Mark(("block movement",), _vocabulary(held="all, outbound")),
    Mark(("is building",), _vocabulary(awaited="true, yes")),  # a 1 may be a building's number
    Mark(spellings("quarantine, quarantined, damaged, expired, restricted, scrap"), yes="unusable", ticks_only=True),
    Mark(spellings("nettable, usable, available"), no="unusable"),
    Mark(spellings("installed in, belongs to, consumed by, customer"), yes="shipped", acts=False),
    *_STATUS,
    Mark(
        spellings("location, warehouse, bin, subinventory, zone, Lagerort, Lager"),
        _vocabulary(
            unusable=f"{_UNUSABLE}, rejected",
            held=_HELD,
            elsewhere="virtual locations, partner locations, partners vendors, partners customers, vendor location, "
            "customer location, inventory loss, inventory adjustment, vendors, customers",
            total=_TOTALS,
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
        spellings(f"{_UNFITTED}, exclude from BOM, excluded from BOM, exclude, excluded, suppressed, reference only"),
        yes="unfitted",
        of_line=True,
    ),
    Mark(
        spellings(
            "fitted, fit, populate, populated, mount, mounted, install, installed, include, included, stuff, place, "
            "placement, load, assemble, bestückt, Bestückung"
        ),
        _vocabulary(unfitted=_UNFITTED),
        no="unfitted",
        of_line=True,
    ),
    Mark(
        spellings(
            "value, comment, config, note, notes, remarks, assembly option, population, description, reference, "
            "designator, variant"
        ),
        _vocabulary(unfitted=_DNP),
        phrases=True,
        sure=False,
        of_line=True,
    ),
    Mark(("BOM structure",), _vocabulary(unfitted="reference"), of_line=True),
    Mark(("component kind",), _vocabulary(unfitted="standard (no BOM), graphical"), of_line=True),
    Mark(spellings("item category, ICt, POSTP, Positionstyp"), _with_codes(TYPES, no_item="T, D"), of_line=True),
    Mark(
        spellings("type, component type"),
        {"no_item": TYPES["no_item"], "spare": spellings(_SPARES)},
        of_line=True,
    ),
    Mark(spellings("alternative for, substitute for, alternative to, replacement for"), yes="spare", of_line=True),
    Mark(spellings("substitute, alternative"), yes="spare", ticks_only=True, of_line=True),
    Mark(spellings("inactive, disabled, archived"), yes="inactive", ticks_only=True),
    Mark(("obsolete",), yes="obsolete", ticks_only=True),
    Mark(("active", "enabled"), no="inactive"),
    Mark(
        spellings("approved, released, certified, default, default BOM, master default, primary, current, latest"),
        no="draft",
    ),
    Mark(spellings("lifecycle, lifecycle phase"), STATUSES, phrases=True),
    *_STATUS,
)
_OFFERS = (
    Mark(("status", "state"), STATUSES, anywhere=True, phrases=True),
    Mark(spellings("price type, price list"), _vocabulary(selling="selling, sales"), phrases=True),
    Mark(spellings("blocked, on hold"), yes="held", ticks_only=True),
    Mark(
        spellings("inactive, disabled, archived, expired, deleted, deletion indicator"), yes="inactive", ticks_only=True
    ),
    Mark(spellings("active, enabled, approved"), no="inactive"),
    Mark(("buying",), no="selling"),
)

# One deal may stand once at each stage, and a list of all transactions holds what was bought and made too.
_STAGES = _vocabulary(
    order="order, sales order, standard order, Auftrag",
    shipment="shipment, sales shipment, delivery, delivery note, item fulfillment",
    invoice="invoice, sales invoice, customer invoice, Rechnung",
)
_SALE_STAGES = Mark((), _with_codes(_STAGES, supply="purchase order, bill, work order, production order"))
_LINE_STAGES = Mark((), _with_codes(_STAGES, order="purchase order"))
_UNREAL = ("cancelled", "draft")
SALES = Marks(_DOCUMENTS, (*_UNREAL, "internal", "total"), signed=("returned",), stages=_SALE_STAGES)
OFFERS = Marks(_OFFERS, (), yields=(*_UNREAL, "held", "inactive", "obsolete", "selling"))
RETURNS = Marks(_STATUS, _UNREAL, ("awaited",))
DELIVERIES = Marks(_STATUS, _UNREAL)
CORES = Marks(_STATUS, ("cancelled", "shipped"), ("draft", "awaited", "held", "closed"), may_be_empty=True)
ORDERS = Marks(
    _OPEN_LINES,
    (*_UNREAL, "returned", "no_item", "shipped", "closed"),
    ("held", "internal", "elsewhere", "inactive", "obsolete", "partly_done"),
    stages=_LINE_STAGES,
    may_be_empty=True,
)
RECEIPTS = Marks(
    _OPEN_LINES,
    (*_UNREAL, "returned", "no_item", "received", "closed", "elsewhere"),
    ("held", "internal", "inactive", "obsolete", "partly_done"),
    stages=_LINE_STAGES,
    may_be_empty=True,
)
STOCK = Marks(
    _STORE,
    ("cancelled", "unusable", "held", "elsewhere", "shipped", "total"),
    ("draft", "awaited", "reserved", "returned", "closed", "obsolete", "inactive"),
    may_be_empty=True,
)
BILLS = Marks(
    _BILLS, ("cancelled", "unfitted", "no_item", "spare", "inactive"), ("held",), ("draft", "obsolete", "closed")
)
