"""Headers and statuses as words, so that "Qty. Rcvd", "received_qty" and "Quantity Received" are one thing."""

import re
import unicodedata
from functools import lru_cache

from rato.tables.values.glossary import ENDINGS, RUN_TOGETHER, USUAL
from rato.tables.values.names import fold, spellings

_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_COMPOUND = re.compile(rf"(?<=[a-z]{{2}})(?=(?:{'|'.join(ENDINGS)})\b)|(?<=\bstatus)(?=[a-z]{{3}})")
_PART = re.compile("|".join(sorted(RUN_TOGETHER, key=len, reverse=True)))
_SHORTEST_RUN = 7  # letters; "online" is one word
_FILLER = frozenset(spellings("quantity, total, sum, of, for, the, be, is, in, item, line, code, already, flag"))
_TELLING = frozenset(("quantity", "for", "item"))  # filler that a cue may insist on: a bare "Balance" may be money
_WHOSE = frozenset(spellings("purchase, sales, order, po, so, physical, stock, current, location, our, actual"))
# Odoo writes "Order Lines/Quantity" for a field of a document's lines, and ERPNext "Qty (Items)".
_OF_LINES = re.compile(
    r"(?:[\w ]*(?:lines?|zeilen|positionen|regels)|(?:lignes|l[ií]neas|righe) [\w ']+|\w*line_ids|components|"
    r"(?:\w+ )?moves|operations)\s*/\s*(.+)|(.+?)\s*\((?:items|(?:bom|\w+ order) item)\)",
    re.IGNORECASE,
)


@lru_cache(maxsize=1 << 14)
def words(text: str) -> tuple[str, ...]:
    """The words of a text, in lower case, without accents and spelt as the glossary does."""
    plain = unicodedata.normalize("NFKD", fold(_CAMEL.sub(" ", text[:200].replace("%", " percent ").replace("'", ""))))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    runs = re.findall(r"[^\W_]+", _COMPOUND.sub(" ", plain))
    return tuple(USUAL.get(word, word) for run in runs for word in _parts(run))


def _parts(run: str) -> list[str]:
    """The words that were run together, if they account for every letter."""
    parts = _PART.findall(run)
    return parts if len(run) >= _SHORTEST_RUN and "".join(parts) == run else [run]


def line_field(header: str) -> str:
    """The field's own name, where a header says that it belongs to a document's lines; else ""."""
    found = _OF_LINES.fullmatch(header[:200])
    return (found[1] or found[2]) if found else ""


@lru_cache(maxsize=1 << 14)
def gist(header: str) -> frozenset[str]:
    """The words that tell one header from another."""
    return frozenset(words(line_field(header) or header)) - _FILLER


def cue_rank(header: str, cues: tuple[str, ...], anywhere: bool = False) -> int | None:
    """The place of the first cue that has the header's words, or with `anywhere` some of them."""
    own = gist(header)
    for rank, cue in enumerate(cues):
        wanted = gist(cue)
        counts = _TELLING.intersection(words(cue)).issubset(words(header))
        if wanted and counts and (wanted == own or (anywhere and wanted < own)):
            return rank
    return None


def amount_rank(header: str, cues: tuple[str, ...]) -> int | None:
    """As `cue_rank`, but a header may join cues, as "Remaining Open Qty" does, or say whose quantity it is."""
    if (rank := cue_rank(header, cues)) is not None:
        return rank
    rank = cue_rank(header, cues, anywhere=True)
    single = {word for cue in cues if len(words(cue)) == 1 for word in words(cue)}
    return len(cues) + rank if rank is not None and gist(header) - gist(cues[rank]) <= _WHOSE | single else None


def mentions(header: str, phrases: tuple[str, ...]) -> bool:
    """Whether a header holds all the words of one of the phrases."""
    own = set(words(header))
    return any(own.issuperset(words(phrase)) for phrase in phrases)
