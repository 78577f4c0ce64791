"""The one rule by which a newer file meets a history.

If most of its lines match an old file's on the days that both cover, it replaces those days. If none do, it is added.
Otherwise the user is asked.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from pandas import DataFrame, Series, concat

from rato.model.messages import InputError, Problem
from rato.tables.files.formats import format_of
from rato.tables.files.grid import as_text
from rato.tables.findings import Findings
from rato.tables.parse.reader import Reader
from rato.tables.values.amounts import Shown
from rato.web.data.matching import HISTORIES, like_name, name_score, same_name
from rato.web.data.sources import InputSheet, every_row
from rato.web.data.survey import TABLES, Survey, Use

NAMES = {"demand": "sales history", "returns": "returns history"}
_LINE = ["file", "row", "label", "date", "product", "quantity"]


def continuation(survey: Survey, source: InputSheet) -> str | None:
    """The history in use of which the source is more. Its name only chooses among the tables that it would fit."""

    def rank(role: str) -> tuple[bool, bool, float, bool]:
        own, titles = [use.source for use in survey.uses if use.role == role], set(source.titles)
        alike = [other for other in own if 2 * len(titles & {*other.titles}) > len(titles | {*other.titles})]
        named, equal = name_score(source, TABLES[role]), any(other.titles == source.titles for other in own)
        fits = equal or (bool(named or alike) and not source.likely_header(TABLES[role], survey.settings).lacking)
        named = max(named, any(like_name(source, other) for other in alike))
        return fits, any(same_name(source, other) for other in alike), named, equal

    if not any(map(survey.use, HISTORIES)):
        return None
    best, second = sorted(TABLES, key=rank, reverse=True)[:2]
    if best not in HISTORIES or not survey.use(best) or not rank(best)[0] or rank(best) == rank(second):
        return None
    use = Use(best, source, survey)
    rows = None if use.header.lacking else use.read()
    return None if rows and (rows["date"] > survey.settings.today).all() else best  # a forecast, under any name


def read(uses: Sequence[Use], every: bool = False) -> tuple[DataFrame, list[Problem]]:
    """The lines that count in the files of one history, or `every` line, even if it stands in two of them.

    The files are read together, since one may settle the order of day and month in another.
    """
    survey, table = uses[0].survey, uses[0].table
    values = survey.settings.values | ({f"{table.name}.overlap": "add"} if every else {})
    reader = Reader(replace(survey.settings, values=values), Findings(), survey.shelf)
    frames = [DataFrame(columns=_LINE).astype({"row": int, "date": "datetime64[s]", "quantity": float})]
    with reader.findings.reporting():
        for rows in filter(None, reader.read_several([use.source.path for use in uses], table, survey.product_names)):
            file, label = (c and np.array(c.values, object)[c.codes] for c in (rows.files, rows.labels))
            columns = (rows.file if file is None else file, rows.numbers, label, *(rows[name] for name in _LINE[3:]))
            frames.append(DataFrame(dict(zip(_LINE, columns, strict=True))))
    return concat(frames[1:] or frames, ignore_index=True), reader.findings.problems


def by_month(survey: Survey, role: str) -> Series:
    uses = [use for use in survey.uses if use.role == role]
    lines = read(uses)[0]
    return lines.groupby(lines["date"].to_numpy("datetime64[M]").astype(str))["quantity"].sum()


@dataclass(frozen=True)
class Overlap:
    """An old file's lines on the days of a new one, as places among those that were read."""

    new: Use
    old: Use
    places: list[int]
    matched: int
    ours: int  # the new file's lines on the old one's days

    @property
    def is_sure(self) -> bool:
        """Most must match on both sides, or one product's sales would replace those of all."""
        return self.matched == len(self.places) or 2 * self.matched > max(self.ours, len(self.places))

    @property
    def text(self) -> str:
        return (
            f"On the days that both cover, {self.new.source.label} has {self.ours:,} lines and "
            f"{self.old.source.label} has {len(self.places):,}. Of these, {self.matched:,} match."
        )


def overlaps(lines: DataFrame, new: Sequence[Use], old: Sequence[Use]) -> list[Overlap]:
    """Those that have any line in common. With no order numbers, a line of the same day and product may be the same."""
    files, found = dict(iter(lines.groupby("file"))), []
    spans = {label: (own["date"].min(), own["date"].max()) for label, own in files.items()}
    for one, other in ((one, other) for one in new for other in old):
        ours, theirs = one.source.label, other.source.label
        if ours not in files or theirs not in files:
            continue
        first, last = max(spans[ours][0], spans[theirs][0]), min(spans[ours][1], spans[theirs][1])
        if not first <= last:
            continue
        later, earlier = (files[label][files[label]["date"].between(first, last)] for label in (ours, theirs))
        if one.header.document is not None and other.header.document is not None:
            later, earlier = _numbered(later, one), _numbered(earlier, other)
            matched = alike = _shared(later, earlier, "number", "product")
        else:
            matched, alike = (_shared(later, earlier, "date", "product", *more) for more in (["quantity"], []))
        found += [Overlap(one, other, earlier.index.tolist(), matched, len(later))] * bool(alike)
    return found


def _numbered(lines: DataFrame, use: Use) -> DataFrame:
    """With each line's order or invoice number."""
    place = use.header.document or 0
    body = use.header.grid.body(use.header.row, [place], (), ())
    cells = body.columns[place].filled_down()
    numbers = Series(np.array(list(map(as_text, cells.values)), object)[cells.codes], body.numbers)
    return lines.assign(number=lines["row"].map(numbers))


def _shared(one: DataFrame, other: DataFrame, *key: str) -> int:
    counts = concat([lines.groupby(list(key)).size() for lines in (one, other)], axis=1, join="inner")
    return int(counts.min(axis=1).sum())


def write_without(use: Use, gone: DataFrame, kept: DataFrame, path: Path) -> None:
    """A copy of a file without these of its lines. All its other cells stay as they are."""
    header, rows = use.header, list(every_row(use.header.grid))
    if gone["row"].isin(kept["row"]).any():  # it has a column for each period
        labels = set(gone["label"])
        places = {at for at in header.labels if header.text(at) in labels}
        rows = [[cell for at, cell in enumerate(row) if at not in places] for row in rows]
    else:
        numbers = set(gone["row"])
        rows = [row for number, row in enumerate(rows, 1) if number not in numbers]
    if not header.grid.separator:
        _write_sheet(path, header.grid.sheet or use.role, rows)
        return
    settings = use.survey.settings
    encoding = settings[f"{use.role}.encoding"] or settings["encoding"] or "utf-8"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file, delimiter=header.grid.separator.strip(" ") or "\t").writerows(rows)


def check_rest(uses: Sequence[Use], expected: DataFrame) -> None:
    """Refuse a history that is not read as it was on the days that were to stay."""
    totals = [lines.groupby("date")["quantity"].sum() for lines in (read(uses, every=True)[0], expected)]
    if not np.allclose(totals[0].sub(totals[1], fill_value=0), 0):
        fix = "Export the whole history again, and drop that."
        raise InputError(Problem("These days cannot be taken out of the old file, so nothing is changed.", fix))


def _write_sheet(path: Path, name: str, rows: list[Any]) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet(name)
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, Shown):  # its format gives its unit
                    sheet.write_number(number, place, cell, book.add_format({"num_format": format_of(f"1{cell.unit}")}))
                elif type(cell) in (int, float):
                    sheet.write_number(number, place, cell)
                elif cell != "":
                    sheet.write_string(number, place, as_text(cell))
