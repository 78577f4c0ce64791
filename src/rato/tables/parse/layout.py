"""Tells a table's rows from what stands around them: empty rows, totals, notes and repeated headers."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rato.model.arrays import Bools
from rato.model.messages import name_some
from rato.tables.files.grid import Body, as_text
from rato.tables.findings import Findings
from rato.tables.parse.header import Header
from rato.tables.schema.columns import NUMERIC, Table
from rato.tables.values.amounts import is_nothing, is_unit, parse_number
from rato.tables.values.dates import parse_date
from rato.tables.values.names import quote
from rato.tables.values.units import header_unit

_TOTAL = (
    r"(?:(?:grand|sub|overall)[ -]?)?totals?|sum|(?:gesamt|zwischen)?(?:summe|ergebnis)|gesamt|(?:genel )?toplam|"
    r"totaal|totale|total général|suma|razem|итого|合计|合計"
)
ONLY_TOTAL = re.compile(rf"\W*(?:{_TOTAL})\W*", re.IGNORECASE)
_SOME_TOTAL = re.compile(rf"\W*(?:{_TOTAL})(?:\W|$)|.*\s(?:{_TOTAL})\W*$", re.IGNORECASE)
_NOTE = re.compile(
    r"# |#$|// |\* |(?:source|notes?|quelle|stand|filters?):|(?:page|seite) \d|\(?\d+ (?:rows?|records?|items?)\b|"
    r"(?:exported|generated|printed|created|report run|end of (?:report|list|data|file))\b",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:`]{3,}")
_GROUP = re.compile(r".* \((\d+)\)")
_MOST_UNIT_ROWS = 3


def key_places(header: Header, table: Table) -> list[int]:
    """The columns that say what a row is about."""
    columns = [table[name] for name in header.places]
    return [header.places[c.name] for c in columns if c.required and c.kind not in (*NUMERIC, "text")]


def data_rows(body: Body, header: Header, table: Table, findings: Findings) -> tuple[Bools, Bools]:
    """The rows that hold data, and those that hold something else. Totals and notes are named in a notice."""
    places = sorted({*header.places.values(), *header.labels})
    blank = {place: body.columns[place].blank() for place in places}
    filled = sum((~empty for empty in blank.values()), np.zeros(len(body.numbers), np.int32))
    kept = ~_everywhere(body, places, lambda _, value: value == "" or _RULE.fullmatch(as_text(value)))
    kept[: _take_units(body, header, table, places)] = False
    if len(places) > 1:
        kept &= ~_everywhere(body, places, lambda place, value: value == header.cells[place])

    def caption(row: int) -> str:
        first = next((body.columns[place][row] for place in places if not blank[place][row]), "")
        return body.captions.get(int(body.numbers[row])) or as_text(first)

    groups = _group_headings(body, header, table, kept)
    kept[groups] = False
    asides = sorted({*groups, *_totals_and_notes(body, header, table, kept)})
    whole = np.flatnonzero(kept & (filled > 1))
    if len(whole) and len(gaps := np.flatnonzero(filled[whole[-1] :] == 0)):
        # Lone phrases at the end, set apart from the table by an empty row, are footnotes.
        end = whole[-1] + gaps[0]
        asides = sorted({*asides, *(row for row in end + np.flatnonzero(kept[end:]) if caption(row).count(" ") >= 2)})
    if asides:
        kept[asides] = False
        shown = [f"{body.numbers[row]} ({quote(caption(row))})" for row in asides[:5]] + [""] * len(asides[5:])
        rows = "row" if len(asides) == 1 else "rows"
        findings.inform("table.totals_skipped", f"{body.file}: skipped as totals or notes: {rows} {name_some(shown)}.")
    return kept, ~kept & (filled > 0)


def _take_units(body: Body, header: Header, table: Table, places: list[int]) -> int:
    """Add the units in the rows right under the header to it. Returns how many rows belong to the header."""
    needs_number = any(column.required and column.kind in NUMERIC for column in table.columns)
    keys, taken = key_places(header, table), 0
    for row in range(min(_MOST_UNIT_ROWS, len(body.numbers))):
        cells = {at: "" if (cell := body.columns[at][row]) == header.cells[at] else cell for at in places}
        found = {at: cell for at, cell in cells.items() if is_unit(cell) or (at not in keys and _is_measure(cell))}
        if all(at in found or is_nothing(cell) for at, cell in cells.items()):
            # D may be days, but is likelier a name
            named = any(len(cell) == 1 and cell.isalpha() for at, cell in found.items() if at in keys)
            if named or not (needs_number or cells[places[0]] in ("", "-")):
                break
        elif any(cells[at] != "" for at in keys) or any(re.search(r"\d", as_text(cell)) for cell in cells.values()):
            break
        found |= {at: "%" for at, column in body.columns.items() if column[row] == "%"}
        if found or any(cell and is_nothing(cell) for cell in cells.values()):
            taken = row + 1
            for at in found.keys() - set(header.labels):
                header.units[at] = f"{header.units.get(at, '')} {found[at].strip('()[]')}".strip()
    return taken


def _is_measure(cell: Any) -> bool:
    return isinstance(cell, str) and bool(header_unit(f"({cell.strip('()[]')})"))


def _everywhere(body: Body, places: list[int], holds: Callable[[int, Any], Any]) -> Bools:
    found = np.full(len(body.numbers), bool(places))
    for place in places:
        if found.any():
            found &= body.columns[place].test(lambda value, place=place: holds(place, value))  # type: ignore[misc]
    return found


def _reads_as_aside(value: Any) -> bool:
    return isinstance(value, str) and bool(_SOME_TOTAL.match(value[:200]) or _NOTE.match(value))


def _group_headings(body: Body, header: Header, table: Table, kept: Bools) -> list[int]:
    """A grouped list heads each group with a row such as "Motor (2)", which holds the sum of the two below it."""
    first, measure = header.grid.sample(header.row, 0)[:1], header.places.get(table.measure)
    if measure is None or not first or not _GROUP.fullmatch(as_text(first[0])):
        return []
    cells, rows = body.columns.get(0) or header.grid.more(header.row, body, [0])[0], np.flatnonzero(kept)
    sizes = np.array([int(m[1][:9]) if (m := _GROUP.fullmatch(as_text(v))) else 0 for v in cells.values])
    sizes, amounts = sizes[cells.codes[rows]], body.columns[measure].numbers()[rows]
    sums, heads = np.append(0, amounts[sizes == 0].cumsum()), np.flatnonzero(sizes)
    start = np.cumsum(sizes == 0)[heads]
    end = start + sizes[heads]
    proved = end.max(initial=0) < len(sums) and np.allclose(sums[end] - sums[start], amounts[heads])
    return list(rows[heads]) if proved else []


def _totals_and_notes(body: Body, header: Header, table: Table, kept: Bools) -> list[int]:
    """A part may be called "Total Seal", so a word alone never makes a row a total."""
    keys, columns = key_places(header, table), {place: table[name] for name, place in header.places.items()}
    needed = [place for place, column in columns.items() if column.required and not column.heads_group]
    numeric = [place for place, column in columns.items() if column.kind in NUMERIC] + header.labels

    @cache
    def total(place: int) -> float:
        return float(body.columns[place].numbers().clip(-1e30, 1e30)[kept].sum())

    def is_aside(row: int) -> bool:
        names = [as_text(body.columns[place][row]) for place in keys]
        numbers = {place: n.either for place in numeric if (n := parse_number(body.columns[place][row]))}
        adds_up = any(own and math.isclose(total(place), 2 * own, rel_tol=1e-4) for place, own in numbers.items())
        if keys and not any(names):
            return adds_up or _reads_as_aside(body.captions.get(int(body.numbers[row])))
        if not any(map(_reads_as_aside, names)):
            return False
        if any(columns[place].kind == "date" and not parse_date(body.columns[place][row]) for place in keys):
            return True
        incomplete = any(body.columns[place][row] == "" for place in needed)
        if any(map(ONLY_TOTAL.fullmatch, names)):
            return incomplete or not numbers or "" in names or adds_up
        if any(map(_NOTE.match, names)):
            return not numbers and (incomplete or bool(numeric))
        return incomplete and bool(numbers)

    found = np.isin(body.numbers, [number for number, text in body.captions.items() if _reads_as_aside(text)])
    for place in keys:
        found |= body.columns[place].test(_reads_as_aside)
    found[np.flatnonzero(kept)[-1:]] = True
    return list(filter(is_aside, np.flatnonzero(found & kept).tolist()))
