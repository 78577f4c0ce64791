"""Tables that are wider than ours: pivot tables, matrices, numbered columns, and a date in three."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from rato.tables import limits
from rato.tables.files.grid import ACROSS, LABEL, MEASURE, Body, Cells, as_text, stacked
from rato.tables.parse.header import Header, names_weeks, stated_unit
from rato.tables.schema.columns import Column, Table
from rato.tables.values.amounts import is_none, is_nothing, parse_number
from rato.tables.values.dates import parse_date
from rato.tables.values.words import words

_YEAR = re.compile(r"(?:(?:year|jahr|cy) ?)?((?:19|20)\d\d)", re.IGNORECASE)
_DATE_PARTS = {"year": ("year", "month", "day"), "jahr": ("jahr", "monat", "tag")}


@dataclass(frozen=True)
class Items:
    """The names that may head the columns of a bill."""

    listed: Container[str]
    products: Container[str]

    def __contains__(self, name: object) -> bool:
        return name in self.listed


def lacks_year(cell: Any) -> bool:
    """Whether a header is a month, week or quarter without its year, such as "Jan" or "W12"."""
    return isinstance(cell, str) and cell[:1].isalpha() and not parse_date(cell) and bool(parse_date(f"{cell} 2020"))


def under_years(above: list[list[Any]], cells: list[Any]) -> list[Any] | None:
    """A row of weeks or months as a whole header, if the row above it has their years, each once or throughout."""
    upper = above[-1] if above else []
    years = {at: found[1] for at, cell in enumerate(upper) if (found := _YEAR.fullmatch(as_text(cell)))}
    if not years:
        return None
    first, year, dated = min(years), "", {}
    for at in range(first, len(cells)):
        year = years.get(at, year if upper[at : at + 1] in ([], [""]) else "")
        if year and (lacks_year(cells[at]) or re.fullmatch(r"\d\d?", as_text(cells[at]))):
            dated[at] = (as_text(cells[at]), year)
    marker = _marker([int(text) for text, _ in dated.values() if text.isdigit()], [*above[-2:], cells])
    if len(dated) < 2 or marker is None:
        return None
    joined = [
        upper[at] if cell == "" and at < len(upper) and at not in years else cell for at, cell in enumerate(cells)
    ]
    joined[:first] = ["" if _unit(as_text(cell)) else cell for cell in joined[:first]]  # the caption of the row
    for at, (text, year) in dated.items():
        joined[at] = f"{year}-{marker}{text:0>2}" if text.isdigit() else f"{text} {year}"
    return joined


def _unit(caption: str) -> str | None:
    return "weeks" if names_weeks(caption) else stated_unit(caption)


def _marker(numbers: list[int], rows: list[list[Any]]) -> str | None:
    """What bare numbers count, by a caption or by how far they run. None if nothing tells."""
    units = {_unit(as_text(cell)) for row in rows for cell in row[:5]}
    if not numbers or "weeks" in units or max(numbers) > 12:
        return "W"
    return "M" if "months" in units or (max(numbers) == 12 and numbers.count(1) > (numbers[0] == 1)) else None


def _is_label(column: Column, cell: Any, known: Container[str]) -> bool:
    if column.kind == "date":
        return bool(parse_date(cell))
    if column.kind == "choice":
        return isinstance(cell, str) and not cell.isdigit() and column.choice(cell) is not None
    return as_text(cell) in known


def match_wide(header: Header, table: Table, known: Container[str]) -> None:
    """Take the header as that of a pivot table, if its cells are the values of a column that it lacks."""
    if table.head == "product":
        _match_matrix(header, known)
        return
    for name in (name for name in table.across if name not in header.places):
        taken = {*header.places.values(), *header.beside.values(), *header.ignored}
        free = [at for at, cell in enumerate(header.cells) if at not in taken and cell != ""]
        labels = [at for at in free if _is_label(table[name], header.cells[at], known)]
        if name == "date" and "year" in header.places:
            labels = labels or [at for at in free if lacks_year(header.cells[at])]
        if not labels or (table.measure in header.places and len(labels) < 2):
            continue
        side = [c for c in table.columns if c.required and c.name not in (name, table.measure, *header.places)]
        if side:  # a corner cell such as "Row Labels", or none
            corner = next((at for at in range(labels[0]) if at in free), labels[0] - 1)
            numbers = any((n := parse_number(header.cells[at])) and not n.unit for at in set(free) - set(labels))
            if len(side) > 1 or corner < 0 or numbers or _is_label(side[0], header.cells[corner], known):
                continue
            header.places[side[0].name] = corner
        if table[name].kind == "date":  # a misspelt date among the others must be reported, not passed over
            dated = set(labels)
            labels = [at for at in free if at in dated or (at > labels[0] and _looks_dated(header.cells[at]))]
        header.places.pop(table.measure, None)
        header.across, header.labels = name, labels
        return


def _match_matrix(header: Header, items: Container[str]) -> None:
    """A bill with a row for each product and a column for each component, or the other way round."""
    listed = [at for at in header.unused if as_text(header.cells[at]) in items and at not in header.ignored]
    if "quantity" in header.places or not listed or not listed[0]:
        return
    corner = next((header.places[name] for name in ("product", "component") if name in header.places), listed[0] - 1)
    by_part = "product" not in header.places and isinstance(items, Items) and header.text(listed[0]) in items.products
    header.places = {name: at for name, at in header.places.items() if name not in ("product", "component")}
    header.across, side = ("product", "component") if by_part else ("component", "product")
    header.places[side] = corner
    # A misspelt name among the others must be reported, not passed over.
    later = [at for at in header.unused if at >= listed[0] and at not in header.ignored]
    counts = [at for at in later if any(map(parse_number, header.grid.sample(header.row, at)))]
    header.labels = sorted({*listed, *(at for at in counts if not {"total", "sum"} & set(words(header.text(at))))})


def join_date_parts(header: Header, table: Table) -> None:
    """Find a date that stands in three columns, such as Order Year, Order Month and Order Day."""
    if "date" not in table.names or not table["date"].required or "date" in (*header.stated, *header.places):
        return
    titles = {words(cell): at for at, cell in enumerate(header.cells) if isinstance(cell, str) and cell}
    for *whose, last in (title for title in titles if title):
        places = [titles.get((*whose, part), -1) for part in _DATE_PARTS.get(last, ())]
        if places and min(places) >= 0 and not any("date" in title for title in titles):
            days = header.grid.sample(header.row, places[2])
            if all(re.fullmatch(r"\d\d?", as_text(day)) for day in days):
                header.date_parts, header.places["date"] = places, places[2]
                header.ignored.update(places[:2])
                return


def restacked(body: Body, header: Header) -> Body:
    """With a date's parts as one column, and a row for each of a row's numbered parts."""
    if header.date_parts:
        year, month, day = (body.columns[at] for at in header.date_parts)
        body.columns[header.places["date"]] = year.paired(month, lambda *both: both).paired(day, _whole_date)
    if not header.repeats:
        return body
    width, height = len(next(iter(header.repeats.values()))), len(body.numbers)
    long = body.take(np.repeat(np.arange(height), width))
    for first, places in header.repeats.items():
        long.columns[first] = _side_by_side([body.columns[at] for at in places], height)
    item, quantity = (long.columns[header.places[name]] for name in ("component", "quantity"))
    return long.take(~(item.test(is_nothing) & quantity.test(is_none)))


def _whole_date(parts: tuple[Any, Any], cell: Any) -> str:
    year, month, day = map(as_text, (*parts, cell))
    return f"{year}-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day} {month} {year}".strip()


def _side_by_side(columns: list[Cells], height: int) -> Cells:
    """Several columns as one, row by row."""
    whole = stacked(columns)
    return Cells(whole.values, whole.codes.reshape(len(columns), height).T.ravel())


def _looks_dated(cell: Any) -> bool:
    return bool(re.fullmatch(r"\d+([./-])\d+(\1\d+)?|\d{4}-[WM]\d\d|(W|KW|CW|Week) ?\d+ \d{4}", as_text(cell)))


def lengthen(body: Body, header: Header, table: Table) -> Body:
    """A wide table as a long one: a row for each cell of its body."""
    height, width = len(body.numbers), len(header.labels)
    if height * width > limits.MAX_ROWS:
        raise header.grid.too_many(limits.MAX_ROWS, "cells")
    over, labels = np.tile(np.arange(width, dtype=np.int32), height), header.labels if height else []
    sides = body.columns.keys() - set(header.labels)
    columns = {at: Cells(body.columns[at].values, np.repeat(body.columns[at].codes, width)) for at in sides}
    columns[ACROSS] = Cells([header.cells[place] for place in labels], over)
    columns[LABEL] = Cells([header.text(place) for place in labels], over)
    columns[MEASURE] = _side_by_side([body.columns[place] for place in header.labels], height)
    long = Body(body.file, np.repeat(body.numbers, width), columns)
    return long.take(~columns[MEASURE].test(is_none)) if table.head == "product" else long
