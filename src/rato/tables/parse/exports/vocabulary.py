"""The state that a status, a document type or a flag stands for."""

from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np

from rato.tables.files.grid import Cells, as_text
from rato.tables.schema.settings import FLAGS
from rato.tables.schema.states import COUNTED, DONE
from rato.tables.sources.loading import common
from rato.tables.sources.records import OTHERS, Status
from rato.tables.values.amounts import is_nothing, parse_number
from rato.tables.values.dates import NO_DATE, parse_date, without_time
from rato.tables.values.names import fold, spellings
from rato.tables.values.words import cue_rank, line_field, words

UNKNOWN = "?"
_TICKS = FLAGS | dict.fromkeys(("t", "✓", "✔", "checked", "oui", "vrai", "si", "sí", "evet"), True)
_TICKS |= dict.fromkeys(("f", "unchecked", "non", "faux", "hayir"), False)
# Words that do not change what the rest of a status says.
_MINOR = spellings(
    "order, sales, purchase, po, so, line, item, delivery, shipment, fulfillment, fulfilment, receipt, goods, stock, "
    "fully, completely, by, for, and, be, yet, use, customer, supplier, vendor, supervisor"
)
_PARTLY = spellings("partial, partially, partly, part, teilweise, partiellement, parcial, parcialmente")
_NOT = spellings("not, non, nicht, nothing")
_NOT_YET = (*_NOT, *spellings("to, awaiting, pending, waiting, ready, being"))
_LONGEST_PHRASE = 4  # words
_LONGEST_CODE = 3  # letters
_MOST_STATUSES = 500  # a column with more values holds free text, or is about something else


def tick(value: Any) -> bool | None:
    return _TICKS.get(fold(as_text(value)))


@cache
def shared(name: str) -> Status:
    """A column that holds one of the common lists of words."""
    return Status(words=common().words[name], phrases=name == "statuses", other="ask")


@lru_cache(maxsize=1 << 12)
def status_of(title: str, table: str, plain: bool) -> Status | None:
    """The first common rule for a header. Unless that is `plain`, no other words may stand beside the rule's."""
    for status in (status for layout in common().layout if table in layout.tables for status in layout.status):
        rank = cue_rank(title, status.headers, anywhere=plain and bool(status.beside))
        if rank is not None:
            allowed = {word for text in (status.headers[rank], *status.beside) for word in words(text)}
            if status.beside in ((), ("*",)) or allowed.issuperset(words(line_field(title) or title)):
                return status
    return None


def _phrases(own: tuple[str, ...], status: Status) -> tuple[set[str], list[str]]:
    """The states of the phrases among some words, longest first, and the words that are part of none."""
    states, at = set(), 0
    rest: list[str] = []
    while at < len(own):
        length = next((n for n in range(_LONGEST_PHRASE, 0, -1) if own[at : at + n] in status.index), 0)
        phrase = own[at : at + max(length, 1)]
        minor = bool(status.words) and set(phrase) <= {*_MINOR, *_NOT_YET}
        if length and not phrase[0].isdigit() and len("".join(phrase)) > 1 and not minor:
            states.add(status.index[phrase])
        else:
            rest += phrase
        at += len(phrase)
    return states, rest


def state_of(text: str, status: Status) -> str:
    """The state that a cell names. "Not yet shipped" is open, and "QC passed" is unknown."""
    own = words(text)
    if own in status.index or not status.phrases:
        return status.index.get(own, UNKNOWN)
    states, rest = _phrases(own, status)
    state = next((state for state in (*status.words, *status.means) if state in states), UNKNOWN)
    strange = [word for word in rest if word not in (*_MINOR, *_NOT_YET, *_PARTLY) and not word.isdigit()]
    partly, denied, awaited = (not set(rest).isdisjoint(some) for some in (_PARTLY, _NOT, _NOT_YET))
    if state in (*DONE, UNKNOWN) and (partly or (awaited and (states or not strange))):
        return UNKNOWN if "open" not in status.words else "partly_done" if partly else "open"
    if state == "firm" and (denied or own[0] in _NOT_YET):
        return "draft"
    if denied and state == "usable":
        return "unusable"
    if denied or (partly and state not in COUNTED) or (awaited and state == "cancelled"):
        return UNKNOWN
    if (strange and state in (*DONE, *COUNTED)) or (state not in COUNTED and states & set(COUNTED)):
        return UNKNOWN
    return state


def states_of(status: Status, values: Sequence[Any], today: np.datetime64) -> list[str]:
    """For each value its state; UNKNOWN where that is a question; or "" where it says nothing."""
    if status.dated:
        return [status.yes * any(np.datetime64(day) <= today for day in days_of(value)) for value in values]
    texts = ["" if is_nothing(value) else as_text(value) for value in values]
    states = [text and _state(text, status) for text in texts]
    if status.words:
        dialect = _dialect(texts, status)
        states = [dialect.get(fold(text), state) for text, state in zip(texts, states, strict=True)]
    if status.no and {tick(text) for text in texts if text} == {True}:  # among ticks alone, empty may be a no
        return [state if text else UNKNOWN for text, state in zip(texts, states, strict=True)]
    # Two letters may be a state of the US as well as a status.
    known = any(state not in ("", UNKNOWN) and len(text) > 2 for text, state in zip(texts, states, strict=True))
    asks = {"ask": True, "ask beside known": known or "unclear" in states, "ask if several": len(set(texts)) > 1}
    asked = asks.get(status.other) or (status.codes and sum(0 < len(text) <= _LONGEST_CODE for text in texts) > 1)
    return ["" if state == UNKNOWN and not asked else state for state in states]


def _state(text: str, status: Status) -> str:
    named, ticked = state_of(text, status), tick(text)
    if named == UNKNOWN and text.startswith("["):  # a location may be shown as "[SUP] Supplier"
        named = state_of(text.partition("] ")[2], status)
    if named != UNKNOWN:
        return named
    if ticked is not None and (status.yes or status.no):
        return (status.yes if ticked else status.no) or "open"
    said = state_of(text, shared("statuses")) if status.yes or status.other not in OTHERS else ""
    if status.other in OTHERS:
        return said if said and said == status.yes else UNKNOWN
    denied = ticked is False or (not set(words(text)).isdisjoint(_NOT) and status.other != "unfitted")
    return "" if denied or said in COUNTED else status.other


def _dialect(texts: Sequence[str], status: Status) -> dict[str, str]:
    """The states of those cells whose meaning the others give, as a purchase beside a sale is no demand."""
    present = set(map(fold, texts))
    spoken = (one.means for one in common().dialect if present.intersection(map(fold, one.beside)))
    found = {fold(word): state for means in spoken for state, some in means.items() for word in some}
    return found if not status.means else found | {fold(w): s for s, some in status.means.items() for w in some}


def days_of(value: Any) -> list[date]:
    return [day.date for day in parse_date(without_time(value)).values() if day.date > NO_DATE]


def fits(status: Status, cells: Cells, today: np.datetime64) -> bool:
    """Whether the cells are of the kind that the header names."""
    if status.by:
        return True
    if status.dated:  # days on every row, or days to come, are planned ones
        dated = [value for value in cells.values if days_of(value)]
        return 0 < len(dated) < len(cells.values) and all(states_of(status, dated, today))
    if status.other == "ask" or not (status.index or status.yes or status.no or status.other not in OTHERS):
        return len(cells.values) <= _MOST_STATUSES
    if status.other in OTHERS and not status.index and any(tick(v) is None and parse_number(v) for v in cells.values):
        return False  # a measure, not a flag
    if status.yes == "spare" and status.other in OTHERS and cells.values in (["1"], [1]):  # the first of several bills
        return False
    return any(states_of(status, cells.values, today))
