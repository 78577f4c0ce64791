"""From the cells of a table's rows to its typed columns, with defaults, and a record of how they were read."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rato.model.arrays import Floats
from rato.model.messages import Choice, name_some
from rato.model.reading import ColumnReading, TableReading
from rato.tables.files.grid import FILE, LABEL, Body, Cells, as_text
from rato.tables.files.text import SEPARATORS
from rato.tables.findings import Findings, count
from rato.tables.parse.convert.context import Context
from rato.tables.parse.convert.dates import DateConverter
from rato.tables.parse.convert.numbers import NumberConverter
from rato.tables.parse.convert.paired import with_unit, with_unit_of, with_year
from rato.tables.parse.convert.words import WordConverter
from rato.tables.parse.header import Header, plain, stated_unit
from rato.tables.parse.matching import is_open
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import NUMERIC, Column, Table
from rato.tables.schema.settings import Settings

_ITEMS = ("component", "product", "other_product")
_NOTHING: dict[str, Any] = {"id": "", "text": "", "unit": "", "choice": "", "date": np.datetime64("NaT", "D")}


@dataclass
class Conversions:
    """Converts the columns of a body."""

    settings: Settings
    findings: Findings

    def amounts(self, body: Body, header: Header, table: Table) -> Floats:
        """Each row's quantity, and 0 where that cannot be read."""
        cells, name = body.columns.get(header.place(table.measure, table)), table.measure
        if not name:
            return np.zeros(len(body.numbers))
        if cells is None:
            return np.full(len(body.numbers), self._stated_default(table, table[name]) or 0.0)
        rows, context = (
            Rows("", body.numbers, Findings()),
            self._context(self._cells(body, header, table), header, table),
        )
        convert_column(cells, replace(table[name], low=-table[name].high), rows, context)
        return np.nan_to_num(rows[name])

    def _cells(self, body: Body, header: Header, table: Table) -> dict[str, Cells]:
        names = [*header.places, *header.beside, *((header.across, table.measure) if header.across else ())]
        return {name: body.columns[header.place(name, table)] for name in names}

    def convert(self, body: Body, header: Header, table: Table, total: float | None) -> Rows:
        columns = self._cells(body, header, table)
        headers = {name: header.text(at) if (at := header.place(name, table)) >= 0 else "" for name in columns}
        rows = Rows(body.file, body.numbers, self.findings, headers, stated=frozenset(header.stated))
        rows.labels, rows.files = body.columns.get(LABEL), body.columns.get(FILE)
        rows.traits = {name: header.traits(at) for name, at in (header.places | header.beside).items()}
        if table.measure in header.places and is_open(headers[table.measure], table[table.measure]):
            rows.traits[table.measure].add("open")
        for name in (name for name in columns if header.profile and table[name].kind == "unit"):
            named = header.profile.units if header.profile else {}
            columns[name] = Cells([named.get(value, value) for value in columns[name].values], columns[name].codes)
        rivals = {place for places in header.rivals.values() for place in places}
        rows.unread = tuple(header.text(place) for place in header.unused if place not in rivals)
        if "year" in columns and "date" in columns:
            columns["date"] = columns["date"].paired(
                columns["year"], partial(with_year, header=headers["date"] or "month")
            )
        if "lead_time_unit" in columns and "lead_time" in columns:
            columns["lead_time"] = columns["lead_time"].paired(columns["lead_time_unit"], with_unit)
        for name in (name for name in columns if table[name].unit_of in columns):
            if not (stated_unit(headers[name]) or f"{table.name}.{name}.unit" in self.settings):
                columns[name] = columns[name].paired(columns[table[name].unit_of], with_unit_of)
        context, formats = self._context(columns, header, table), {}
        for name, cells in columns.items():
            column = table[name] if name == table[name].name else replace(table[name], name=name)
            # A size may only describe the item, so one that is no number is judged where it is used.
            target = replace(rows, findings=Findings()) if column.own_unit and name not in rows.stated else rows
            formats[name] = convert_column(self._respelt(cells, name, rows, table), column, target, context)
        rows.reading = replace(record(header, table, len(rows) // (len(header.labels) or 1), formats), total=total)
        rows.reading = replace(rows.reading, file=body.file, sheet="") if rows.files else rows.reading
        self.findings.tables.append(rows.reading)
        stated = [column for column in table.qualifiers if f"{table.name}.{column.name}.default" in self.settings]
        return self._with_defaults(rows, table, stated)

    def _respelt(self, cells: Cells, name: str, rows: Rows, table: Table) -> Cells:
        """Items under the names by which they are listed, where the settings let them go by others."""
        zeros, by_name = self.settings["leading_zeros"] == "ignore", self.settings["match_names"] == "yes"
        catalogue = self.settings.catalogue
        if name not in _ITEMS or not (zeros or by_name) or not catalogue.listed.names:
            return cells
        texts = [as_text(value) for value in cells.values]
        spelt = [catalogue.spelt(text, zeros, by_name) for text in texts]
        if changed := [f"{text} as {to}" for text, to in zip(texts, spelt, strict=True) if text != to]:
            self.findings.inform(
                "table.names_matched",
                f"{rows.file}: read {count(len(changed), 'name')} as they are listed: {name_some(changed, 3)}.",
            )
        return Cells(spelt, cells.codes)

    def _context(self, columns: dict[str, Cells], header: Header, table: Table) -> Context:
        context = Context(table, self.settings, header.grid.usual_sign)
        context.learn(
            (value for name, cells in columns.items() if table[name].kind in NUMERIC for value in cells.values),
            [cells for name, cells in columns.items() if table[name].kind == "date"],
            [header.grid.sample(header.row, at) for at in header.unused[:100]],
        )
        return context

    def complete(self, rows: Rows, table: Table) -> Rows:
        """Fill in the defaults, and report empty cells that must not be."""
        if rows.labels and not table[table.measure].gaps:
            rows = rows.take(~rows.empty[table.measure])  # such as half of a symmetric matrix
        return self._with_defaults(rows, table, table.columns)

    def _with_defaults(self, rows: Rows, table: Table, columns: Iterable[Column]) -> Rows:
        for name, column in ((column.name, column) for column in columns):
            if name not in rows.columns:
                rows.columns[name], rows.empty[name] = _blank_column(column, len(rows)), np.ones(len(rows), bool)
            if (stated := self._stated_default(table, column)) is not None:
                rows.columns[name][rows.empty[name]] = stated
                rows.empty[name] = np.zeros(len(rows), bool)
            elif column.default is not None:
                rows.columns[name][rows.empty[name]] = column.default
            elif column.required and not column.gaps:
                gaps, title = rows.empty[name], plain(rows.headers.get(name, ""))
                # A pivot table gives each date or product once, on the first of its rows.
                below = title and column.kind not in NUMERIC and not table.required and not gaps[:1].any()
                choices = [Choice("Take it from the row above", {f"{table.name}.fill_down": title})] * bool(below)
                fix = "Fill it in, or delete the row."
                rows.refuse(gaps, name, f"The {name} is missing.", fix, "cell.missing", choices)
        return rows

    def _stated_default(self, table: Table, column: Column) -> Any:
        setting = f"{table.name}.{column.name}.default"
        if setting not in self.settings:
            return None
        entry, found = self.settings.entries[setting], Findings()
        if column.kind == "date" and entry.value == "today":
            return self.settings.today
        values = {name: value for name, value in self.settings.values.items() if not name.endswith(".factor")}
        context = Context(table, replace(self.settings, values=values), "point")
        rows = Rows("", np.zeros(1, np.int64), found)
        convert_column(Cells([entry.value], np.zeros(1, np.int64)), column, rows, context)
        self.findings.problems += [entry.problem(problem.message, problem.fix) for problem in found.problems]
        return rows[column.name][0]


def convert_column(cells: Cells, column: Column, rows: Rows, context: Context) -> str:
    """Store the column in `rows`, and return the format that was decided."""
    converter = NumberConverter if column.kind in NUMERIC else DateConverter if column.kind == "date" else WordConverter
    return converter(cells, column, rows, context).run()


def _blank_column(column: Column, length: int) -> Any:
    nothing = _NOTHING.get(column.kind, np.nan)
    return np.full(length, nothing, object if isinstance(nothing, str) else None)


def record(header: Header, table: Table, rows: int, formats: dict[str, str]) -> TableReading:
    grid, headers = header.grid, {name: header.text(at) for name, at in (header.places | header.beside).items()}
    if header.across:
        headers[header.across] = f"the headers {name_some([header.text(at) for at in header.labels], 3)}"
        headers[table.measure] = "the cells under them"
    names = sorted(headers, key=lambda name: list(table.every).index(table[name].name))
    columns = tuple(ColumnReading(table[name].name, headers[name], formats[name]) for name in names)
    columns += tuple(ColumnReading("status", header.text(at)) for at in header.statuses)
    separator = SEPARATORS.get(grid.separator, "")
    ignored = tuple(header.text(at) for at in header.unused if at not in header.statuses)
    place = (table.name, grid.file, grid.sheet, grid.encoding, separator, header.row + 1)
    return TableReading(*place, rows, columns, ignored, source=header.profile.name if header.profile else "")
