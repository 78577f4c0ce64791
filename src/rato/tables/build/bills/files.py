"""Bills that stand in several files or sheets, or in one that is named after its product."""

import os
import re
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rato.model.messages import InputError, name_some
from rato.tables.files.grid import as_text
from rato.tables.files.opening import stem
from rato.tables.files.workbook import Workbook
from rato.tables.findings import Findings, count
from rato.tables.parse.header import Header
from rato.tables.parse.reader import Reader, Sheet, Source, named_like
from rato.tables.parse.rows import Rows
from rato.tables.parse.wide import Items
from rato.tables.schema.bills import BOM
from rato.tables.schema.settings import Entry
from rato.tables.values.names import Names

_DEFAULT = "bom.product.default"
_AFFIX = r"(?:bom|bill[ _]of[ _]materials?|parts[ _]list|stückliste)"
_UNNAMED_SHEET = re.compile(r"((sheet|tabelle|feuil|hoja|foglio|blad|sayfa) ?\d*)?", re.IGNORECASE)
_NAMED = re.compile(rf"^(?:{_AFFIX}[\s_.-]+)?(.+?)(?:[\s_.-]+{_AFFIX})?$", re.IGNORECASE)


def parent_named(source: Source, items: Container[str]) -> str:
    """The item that a sheet or file is named after, as in "FAN" or "FAN_BOM.csv"."""
    if not isinstance(source, str | os.PathLike):
        return ""
    titles = [*([source.name] if isinstance(source, Sheet) else []), stem(Path(source))]
    titles = [title for title in titles if not named_like(BOM, [title])]
    names = [name for title in titles for name in (title, _NAMED.sub(r"\1", title))]
    return next((name for name in names if name in items), names[1] if names else "")


def read_bills(sources: Sequence[Source], items: Container[str], reader: Reader) -> list[Rows | None]:
    """The lines of each file or sheet. One without parents is the bill of the item that it is named after."""
    sources = [one for source in sources for one in _sheets(source, reader)]
    names = ["" if _DEFAULT in reader.settings else parent_named(source, items) for source in sources]
    headers = (_header(source, reader) for source in sources if len(sources) > 1)
    by_name = any(name in items for name in names) or any(h and "product" not in h.places for h in headers)
    read, taken, known = [], [], Items(reader.settings.catalogue.listed, items)
    with reader.findings.condensing(len(sources)):
        for source, name in zip(sources, names, strict=True):
            header = _header(source, _for_parent(reader, name)) if name and by_name else None
            header = None if header and _lists_parent(_header(source, reader), name) else header
            taken += [name] if (named := header is not None and "product" not in header.places) else []
            read.append((_for_parent(reader, name) if named else reader).read(source, BOM, known))
    if taken:
        reader.findings.assume(
            "bom.named_after",
            f"Read {count(len(taken), 'bill')} for the item that the file or sheet is named after: {name_some(taken)}.",
        )
    return read


def named_after(candidates: Sequence[Source], products: Container[str], reader: Reader) -> list[Source]:
    """Of files or sheets that no table claims, the bills of the products and of their subassemblies."""
    found: list[Source] = []
    parts: set[str] = set()
    while new := [
        source
        for source in candidates
        if source not in found
        and ((name := parent_named(source, products)) in products or name in parts)
        and (header := _header(source, _for_parent(reader, name)))
        and not header.lacking
    ]:
        found += new
        for source in new:
            aside = _for_parent(replace(reader, findings=Findings()), "?")
            parts.update(rows["component"] if (rows := aside.read(source, BOM)) else ())
    return found


def _lists_parent(header: Header | None, name: str) -> bool:
    """Whether what may be a column of parents proves to be one, by holding the item that the file is named after."""
    if header is None or "product" not in header.places:
        return False
    return name in Names([as_text(cell) for cell in header.grid.sample(header.row, header.places["product"])])


def _for_parent(reader: Reader, name: str) -> Reader:
    settings = reader.settings
    values, entries = settings.values | {_DEFAULT: name}, settings.entries | {_DEFAULT: Entry(_DEFAULT, name)}
    return replace(reader, settings=replace(settings, values=values, entries=entries))


def _header(source: Source, reader: Reader) -> Header | None:
    with suppress(InputError):  # reading it will say what is wrong
        return replace(reader, findings=Findings()).header(source, BOM)
    return None


def _sheets(source: Source, reader: Reader) -> list[Source]:
    """The sheets of a workbook that has a bill on each, else the source itself."""
    if not isinstance(source, str | os.PathLike) or isinstance(source, Sheet):
        return [source]
    with suppress(InputError):
        path = Path(source).expanduser()
        book = reader.files.open(path)
        if isinstance(book, Workbook) and (sheet := reader.named_sheet(book, BOM)):
            return [Sheet(path, sheet)]
        if isinstance(book, Workbook):
            headers = {sheet: _header(Sheet(path, sheet), _for_parent(reader, "?")) for sheet in book.sheets}
            fitting = {sheet: header for sheet, header in headers.items() if header and not header.lacking}
            if fitting and not any("product" in header.places for header in fitting.values()):
                unnamed = len(fitting) == 1 and _UNNAMED_SHEET.fullmatch(next(iter(fitting)))
                return [source] if unnamed else [Sheet(path, sheet) for sheet in fitting]
    return [source]
