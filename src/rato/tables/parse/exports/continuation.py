"""Continuation lines: an export gives a document's own fields on its first line alone."""

from typing import Any

import numpy as np

from rato.model.arrays import Bools
from rato.model.messages import name_some
from rato.tables.files.grid import Body, Cells
from rato.tables.findings import Findings, count
from rato.tables.parse.exports.qualifiers import Claims
from rato.tables.parse.header import Header
from rato.tables.parse.matching import holds_numbers
from rato.tables.schema.columns import Table
from rato.tables.schema.common import DOCUMENT_FALLBACK, REMARKS
from rato.tables.sources.loading import common
from rato.tables.values.amounts import parse_number
from rato.tables.values.names import quote
from rato.tables.values.words import line_field, mentions

_MOST_WITNESSES = 8  # unread columns that are searched for the same gaps; a document's own fields come first


def _number(claims: dict[int, Claims], header: Header, table: Table) -> tuple[int | None, bool]:
    """The column that tells one document from the next, and whether its header says so. Else it is the first."""
    if table.head in ("order", "product"):
        return header.places.get(table.head), True
    named = (header.beside.get("receipt"), header.document, *map(header.find, DOCUMENT_FALLBACK))
    if (place := next((at for at in named if at is not None and at != _item(header)), None)) is not None:
        return place, True
    others = (*common().lists["of_rows"], *REMARKS)
    fields = [at for at in range(len(header.cells)) if not line_field(t := header.text(at)) and not mentions(t, others)]
    return next((at for at in fields[:1] if not claims.get(at, Claims()).status), None), header.labels_lines(table)


def _continued(body: Body, data: Bools, claims: dict[int, Claims], header: Header, table: Table) -> tuple[Bools, Bools]:
    """The continuation lines, and the rows that have a number.

    Such a line lacks its document's number, or repeats it while some field stands on each first line and on no other.
    """
    (place, named), none = _number(claims, header, table), np.zeros(len(data), bool)
    gapped = (at for at, cells in body.columns.items() if "" in cells.values and len(cells.values) > 1)
    fields = [at for at in gapped if _of_head(at, claims, header, table)]
    if place is None or not (fields or table.head == "product"):
        return none, none
    numbers = body.columns.get(place) or header.grid.more(header.row, body, [place])[place]
    blank, again = numbers.blank() & data, (numbers.blank() | _as_above(numbers)) & data
    if table.head == "product":
        return blank, ~numbers.blank()
    gaps = [body.columns[at].blank() & data for at in fields if at != place and (named or at < (_item(header) or 0))]
    if (data & ~again).sum() > 1 and any(np.array_equal(gap, again) for gap in gaps):
        return again, ~numbers.blank()
    if table.head != "document" and "date" in header.places:  # a line with a date of its own continues nothing
        dates = body.columns[header.places["date"]]
        blank &= dates.blank() if (dates.blank() & data).any() else _as_above(dates)
    if blank.any() and not named:  # another field, which need not be one that is read, must have the same gaps
        end = len(header.cells) if place == header.places.get("date") else _item(header) or 0
        unread = [at for at in header.unused[:_MOST_WITNESSES] if place < at < end]
        gaps += [cells.blank() & data for cells in header.grid.more(header.row, body, unread).values()]
    return blank if named or any(np.array_equal(gap, blank) for gap in gaps) else none, ~numbers.blank()


def fill_from_heads(
    body: Body, data: Bools, asides: Bools, claims: dict[int, Claims], header: Header, table: Table, findings: Findings
) -> Bools:
    """Give each continuation line the fields of its head row. Returns the rows that then hold data."""
    if not table.head:
        return data
    continued, numbered = _continued(body, data, claims, header, table)
    if not continued.any():
        return data
    heads = np.where(continued | asides | ~numbered, -1, np.arange(len(data)))
    heads = np.maximum.accumulate(heads)
    continued &= heads >= 0
    source, filled = np.where(continued, heads, np.arange(len(heads))), []
    for at in (at for at in body.columns if _of_head(at, claims, header, table)):
        blank = body.columns[at].blank()
        if blank[continued].all() and not blank[source[continued]].all():
            body.columns[at] = Cells(body.columns[at].values, body.columns[at].codes[source])
            filled.append(quote(header.text(at)))
    if table.head == "product" or not filled:  # a bill's parents are filled in, and told of, when it is built
        return data
    findings.assume(
        "table.continuation",
        f"{body.file}: {count(continued.sum(), 'line')} took {name_some(filled)} from the first line of the document.",
    )
    return data & ~itemless(body, header, table, "")


def without_by_products(body: Body, header: Header, table: Table) -> Body:
    """Where a bill lists its outputs beside its inputs, the inputs are for the first, whatever stands beside them."""
    names = [at for at in header.unused if "names_bill" in header.traits(at)] if table.head == "product" else []
    for cells in header.grid.more(header.row, body, names).values():
        for at in (at for name, at in (header.places | header.beside).items() if table[name].heads_group):
            body.columns[at] = body.columns[at].where(~cells.blank(), "")
    return body


def itemless(body: Body, header: Header, table: Table, *also: Any) -> Bools:
    """Rows with no item, and a quantity of 0 or one of `also`: a note among the lines, or a head row by itself."""
    item, quantity = _item(header), header.places.get(table.measure)
    if item is None or quantity is None or table.head in ("", "product") or "" not in body.columns[item].values:
        return np.zeros(len(body.numbers), bool)
    nothing = body.columns[quantity].test(lambda cell: cell in also or ((n := parse_number(cell)) and not n.either))
    return body.columns[item].blank() & nothing


def _item(header: Header) -> int | None:
    return header.places.get("product", header.places.get("component"))


def _as_above(cells: Cells) -> Bools:
    return np.append(False, cells.codes[1:] == cells.codes[:-1])


def _of_head(at: int, claims: dict[int, Claims], header: Header, table: Table) -> bool:
    """Whether a column that is empty on every continuation line is a field of the head row."""
    if at in header.labels or line_field(header.text(at)):
        return False
    column = next((table[name] for name, place in (header.places | header.beside).items() if place == at), None)
    if column and column.heads_group:
        return table.head != "product" or column.name not in header.places
    if not column and at in claims and (status := claims[at].status):
        flag = claims[at].columns and not status.of_line and not holds_numbers(header.grid.sample(header.row, at))
        if status.dated or (flag and not header.labels_lines(table)):
            return at < (_item(header) or 0)  # after the item, it says that this line came, or was cancelled
    if column and column.kind == "date":  # the dates of a whole bill stand before its lines
        return header.labels_lines(table) or at < header.places.get("component", 0)
    return not column and (at not in claims or header.labels_lines(table) or not claims[at].of_line)
