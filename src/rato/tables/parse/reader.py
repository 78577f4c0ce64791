"""The one reader: a file, a sheet or a DataFrame, and a table's declaration, give typed columns."""

import os
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rato.model.arrays import Bools
from rato.model.messages import InputError, Problem, name_some
from rato.model.reading import Adjustment
from rato.tables import limits
from rato.tables.files.grid import Body, FrameGrid, Grid, as_text
from rato.tables.files.opening import Files
from rato.tables.files.text import SEPARATORS, text_grids
from rato.tables.files.workbook import Workbook
from rato.tables.findings import Findings, each_of, question
from rato.tables.parse.conditions import Condition, conditions, keep, passing, tested_places
from rato.tables.parse.exports.continuation import fill_from_heads, itemless, without_by_products
from rato.tables.parse.exports.doubts import Unread
from rato.tables.parse.exports.qualifiers import claims_of, settle
from rato.tables.parse.exports.several import Part, by_layout, drop_repeats, merged, without_copies
from rato.tables.parse.exports.statuses import Sifter, answers, skim_for_keywords
from rato.tables.parse.exports.vocabulary import days_of
from rato.tables.parse.header import Header
from rato.tables.parse.layout import data_rows, key_places
from rato.tables.parse.matching import find_header, lacking_problems, review_header, too_far
from rato.tables.parse.profiled import stand_ins, with_stand_ins
from rato.tables.parse.rows import Rows
from rato.tables.parse.typed import Conversions
from rato.tables.parse.wide import lengthen, restacked
from rato.tables.schema.columns import Table
from rato.tables.schema.daily import OPERATING_TABLES
from rato.tables.schema.settings import Settings
from rato.tables.sources.records import Status
from rato.tables.values.names import did_you_mean, quote, squash


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, as a source."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_table(source: Source, table: Table, settings: Settings, findings: Findings) -> Rows | None:
    """Read one table. What is wrong goes to `findings`, and the result is None where nothing could be read."""
    findings.problems += settings.check_names(table)
    return Reader(settings, findings).read(source, table)


def named_like(table: Table, names: list[str]) -> list[str]:
    """Those of the names of files or sheets that are the table's own, else those that are its likeliest alias."""
    for wanted in (table.name, *table.aliases):
        if found := [name for name in names if squash(name).removesuffix("s") == squash(wanted).removesuffix("s")]:
            return found
    return []


@dataclass
class Reader:
    """Reads the tables of one system."""

    settings: Settings
    findings: Findings
    files: Files = field(default_factory=Files)

    @property
    def _typed(self) -> Conversions:
        return Conversions(self.settings, self.findings)

    def complete(self, rows: Rows, table: Table) -> Rows:
        return self._typed.complete(rows, table)

    def read(self, source: Source, table: Table, known: Container[str] = ()) -> Rows | None:
        """`known` are the names that may head the columns of a wide table."""
        with self.findings.reporting():
            return self.complete(self.rows(self._whole_header(source, table, known), table), table)
        return None

    def read_several(self, sources: Sequence[Source], table: Table, known: Container[str]) -> list[Rows | None]:
        """The files of a history. Those of one layout are converted as one, so that each shows the others' formats."""
        parts: list[Part] = []
        with self.findings.condensing(len(sources)):
            for source in sources:
                with self.findings.reporting():
                    header = self._whole_header(source, table, known)
                    parts.append(Part(header, self.body(header, table)))
            if sum(len(part.body.numbers) for part in parts) > limits.MAX_ROWS:
                raise parts[-1].header.grid.too_many(limits.MAX_ROWS, "rows, with the other files")
            if (rule := self.settings[f"{table.name}.overlap"]) != "add" and len(parts) > 1:
                drop_repeats(parts, table, rule, self.findings)
            layouts = by_layout(parts, table)
            read: list[Rows | None] = [None] * (len(layouts) + len(sources) - len(parts))
            for at, alike in enumerate(layouts):
                with self.findings.reporting():
                    read[at] = self.complete(self.rows(alike[0].header, table, merged(alike)), table)
        return read

    def _whole_header(self, source: Source, table: Table, known: Container[str]) -> Header:
        header = self.header(source, table, known)
        if header.lacking:
            raise InputError(lacking_problems(header, table, self.settings))
        return header

    def header(self, source: Source, table: Table, known: Container[str] = ()) -> Header:
        grids = self._grids(source, table, known)
        header = find_header(grids, table, self.settings, known)
        if header is None:
            required = ", ".join(column.name for column in table.columns if column.required)
            fix = f"The {table.name} table needs: {required}.{too_far(grids[0])}"
            raise InputError(Problem("It is empty.", fix, grids[0].label, code="table.empty"))
        return header

    def _grids(self, source: Source, table: Table, known: Container[str]) -> list[Grid]:
        if isinstance(source, pd.DataFrame | pd.Series):
            return [FrameGrid(pd.DataFrame(source), f"{table.name} (DataFrame)")]
        if not isinstance(source, str | os.PathLike):
            raise InputError(Problem(f"{table.name} is a {type(source).__name__}.", "Give a DataFrame or a path."))
        path = Path(source).expanduser()
        opened = self.files.open(path)
        self.findings.sources.append(str(path.resolve()))
        if isinstance(opened, Workbook):
            return [opened.grid(source.name) if isinstance(source, Sheet) else self._sheet(opened, table, known)]
        if isinstance(opened, Grid):
            return [opened]
        stated = self.settings[f"{table.name}.encoding"] or self.settings["encoding"]
        splits = text_grids(opened, path.name, table.name, stated, self.findings, self.settings.catalogue.listed.names)
        return self._readable(splits, table, known)

    def _readable(self, splits: list[Grid], table: Table, known: Container[str]) -> list[Grid]:
        """Drop the ways to split a text that fail. Their fault counts unless another way gives the whole header."""
        faults = Findings()
        readable: list[Grid] = []
        for grid in (grid for grid in splits if not grid.by_blanks):
            with faults.reporting():
                readable += [grid] if grid.head else []
        best = find_header(readable, table, self.settings, known)
        if best and not best.lacking:
            return [best.grid]
        if faults.problems:
            raise InputError(faults.problems[0])
        # Blanks stand within cells too, so they part only a header that nothing else does.
        for grid in (grid for grid in splits if grid.by_blanks and not (best and len(best.places) > 1)):
            with faults.reporting():
                own = find_header([grid], table, self.settings, known)
                if own and len(own.places) + len(own.labels) > 1 and set(",;|").isdisjoint("".join(own.cells)):
                    return [grid]
        return readable or splits[:1]

    def named_sheet(self, book: Workbook, table: Table) -> str | None:
        """The sheet that the settings name, or that has the table's name."""
        setting = f"{table.name}.sheet"
        if stated := self.settings[setting]:
            found = [sheet for sheet in book.sheets if squash(sheet) == squash(stated)]
            if not found:
                fix = did_you_mean(stated, book.sheets) or f"Its sheets are {name_some(book.sheets, 12)}."
                raise InputError(self.settings.problem(setting, f"{book.file} has no sheet {stated}.", fix))
            return found[0]
        return next(iter(named_like(table, book.sheets)), None)

    def _sheet(self, book: Workbook, table: Table, known: Container[str]) -> Grid:
        if sheet := self.named_sheet(book, table):
            return book.grid(sheet)
        headers = [find_header([book.grid(sheet)], table, self.settings, known) for sheet in book.sheets]
        filled = sorted(filter(None, headers), key=lambda header: len(header.lacking))
        fitting = [header.grid.sheet for header in filled if not header.lacking]
        if len(fitting) > 1:
            message = f"Several sheets could be the {table.name} table: {name_some(fitting)}."
            choices = each_of(f"{table.name}.sheet", {sheet: f"Read {sheet}" for sheet in fitting})
            raise InputError(question("table.several", message, choices, book.file))
        return filled[0].grid if filled else Grid(book.file, lambda: iter(()))

    def body(self, header: Header, table: Table) -> Body:
        """The cells of the rows that hold data, each with all that its head row says, and long if they were wide."""
        findings, claims = self.findings, claims_of(header, table, self.settings)
        wanted = {*header.places.values(), *header.beside.values(), *header.labels, *claims, *_witness(header)}
        titles = (self.settings[f"{table.name}.fill_down"] or "").split("|")
        filled = [at for title in titles if title.strip() and (at := header.find(title)) is not None]
        wanted.update(tested_places(header, table, self.settings), answers(header, table, self.settings), filled)
        wanted.update(header.date_parts, *header.repeats.values(), *(places for *_, places in stand_ins(header)))
        dates = [place for name, place in header.places.items() if table[name].kind == "date"]
        skim = skim_for_keywords(header, table, wanted)
        body = header.grid.body(header.row, sorted(wanted), key_places(header, table), dates, skim)
        body.columns |= header.grid.more(header.row, body, skim.found)
        body = without_by_products(with_stand_ins(restacked(body, header), header, findings), header, table)
        data, asides = data_rows(body, header, table, findings)
        data = fill_from_heads(body, data, asides, claims, header, table, findings) & ~itemless(body, header, table)
        body = _drop_overlong(body if data.all() else body.take(data), header, findings)
        body.columns |= {at: body.columns[at].filled_down() for at in filled}
        body = lengthen(body, header, table) if header.across else body
        if table.one_row_each:
            body = without_copies(body, header, table, self.settings[f"{table.name}.overlap"], findings)
        return body

    def rows(self, header: Header, table: Table, body: Body | None = None) -> Rows:
        """The columns that the source has, in the rows that count, without defaults."""
        body = self.body(header, table) if body is None else body
        claims = claims_of(header, table, self.settings)
        statuses = settle(claims, body, header, table, self.settings)
        for at in (at for at, status in statuses.items() if status.dated):
            days = [day for value in body.columns[at].values for day in days_of(value)]
            self.findings.changes.append((body.file, np.array(days, "datetime64[D]")))
        total = float(self._typed.amounts(body, header, table).sum()) if table in OPERATING_TABLES else None
        tests = conditions(header, table, self.settings)
        body, adjustments = self._where(body, tests, header, table) if tests else (body, [])
        shown = {at: one for at in header.unused if at in claims and (one := claims[at].status) and one.shown}
        statuses |= {at: shown[at] for at in answers(header, table, self.settings) if at in shown}
        sifter = self._sifted(body, header, table, statuses, tests)
        for at in list(shown)[:1]:
            sifter.show(at)
        review_header(header, table, self.findings)
        is_bill = table.head == "product"
        if is_bill:  # a line that is left out may yet be the parent of those under it
            for name, at in header.places.items():
                if name.endswith("quantity") and not table[name].heads_group:
                    body.columns[at] = body.columns[at].where(sifter.kept, 0)
        left: Any = slice(None) if is_bill or sifter.kept.all() else sifter.kept
        rows = self._typed.convert(body if isinstance(left, slice) else body.take(left), header, table, total)
        rows.adjustments += adjustments + sifter.adjustments
        if np.any(sifter.sign != 1):
            sign = np.broadcast_to(sifter.sign, sifter.kept.shape)[left]
            rows.adjust("signs turned", rows[table.measure] * (sign - 1))
            rows.columns[table.measure] = rows[table.measure] * sign + 0.0
        rows.columns |= {"counts": sifter.kept} if is_bill else {}
        for state, name, value in sifter.rules.sets:
            empty = rows.empty.get(name, np.ones(len(rows), bool))
            if (said := sifter.having(state)[left] & empty).any():
                rows.columns[name], rows.empty[name] = np.where(said, value, rows.get(name)), empty & ~said
        if sifter.rules.yields:
            rows.columns["second"] = np.broadcast_to(np.array(sifter.second, object), sifter.kept.shape)[left].copy()
        return rows

    def _sifted(
        self, body: Body, header: Header, table: Table, statuses: dict[int, Status], tests: list[Condition]
    ) -> Sifter:
        """Apply the statuses, and ask about the other columns."""
        amounts = self._typed.amounts(body, header, table) if table.states else np.zeros(len(body.numbers))
        relevant = self._relevant(body, header, table)
        if len(relevant) and not relevant.any() and table.head != "product":
            self._ask_for_items(header, table)
        sifter = Sifter(body, header, table, amounts, relevant, self.settings, self.findings)
        sifter.run(statuses, tests)
        header.statuses = [at for at, states in sifter.states.items() if any(states.values)]
        counted = sifter.kept & relevant & (sifter.second == "")
        settled = {*statuses, *sifter.states, *(test.place for test in tests)}
        Unread(body, header, table, sifter.amounts, counted, self.settings).ask(settled, self.findings)
        return sifter

    def _relevant(self, body: Body, header: Header, table: Table) -> Bools:
        """The rows that are about the system's own items, and so could change a result."""
        name, catalogue = "product" if "product" in table.names else "component", self.settings.catalogue
        cells, renamed = body.columns.get(header.place(name, table)), f"{table.name}.{name}.values" in self.settings
        if table.head == "product" and "component" in header.places:
            return ~body.columns[header.places["component"]].blank()
        if table.required or cells is None or renamed or not catalogue.listed.names:
            return np.ones(len(body.numbers), bool)
        return cells.test(lambda cell: cell == "" or catalogue.spelt(as_text(cell), True, True) in catalogue.listed)

    def _ask_for_items(self, header: Header, table: Table) -> None:
        """Where no row names a listed item, the column that was read may hold an id or a supplier's code."""
        name, listed = "product" if "product" in table.names else "component", self.settings.catalogue.listed
        if name in header.stated or name not in header.places:
            return
        samples = {at: header.grid.sample(header.row, at) for at in header.unused[:100]}
        others = [
            at for at, cells in samples.items() if 2 * sum(as_text(cell) in listed for cell in cells) > len(cells)
        ]
        if others:
            ours = header.places[name]
            labels = {header.spelt(at): f"Read {quote(header.text(at))}" for at in (*others, ours)}
            message = f"It names no listed item, but {quote(header.text(others[0]))} does."
            choices = each_of(f"{table.name}.{name}", labels)
            raise InputError(question("item.column", message, choices, header.grid.label, header.text(ours)))

    def _where(self, body: Body, tests: list[Condition], header: Header, table: Table) -> tuple[Body, list[Adjustment]]:
        passed, width = passing(body, tests, header, table), len(header.labels) or 1
        kept, total = int(passed.sum()) // width, len(passed) // width
        self.findings.inform("table.where", f"{body.file}: {table.name}.where keeps {kept:,} of {total:,} rows.")
        steps = []
        if table in OPERATING_TABLES and kept < total:
            lost = float(self._typed.amounts(body, header, table)[~passed].sum())
            steps.append(Adjustment(f"the setting {table.name}.where", total - kept, -lost))
        return keep(body, passed, header, table), steps


def _witness(header: Header) -> list[int]:
    """The column that shows shifted cells: digits after the last header are of a number that was split at its comma,
    and where blanks part the cells, an empty one leaves the last column empty."""
    last = max(at for at, cell in enumerate(header.cells) if cell != "")
    if header.grid.by_blanks:
        return [last]
    return list(range(last + 1, min(last + 2, len(header.cells)))) if header.grid.separator == "," else []


def _drop_overlong(body: Body, header: Header, findings: Findings) -> Body:
    """Refuse the rows of a text file that have more cells than its header: their cells are in the wrong columns."""
    if not header.grid.separator:
        return body
    bad = np.isin(body.numbers, body.overlong)
    for place in _witness(header):
        bad |= body.columns[place].blank() if header.grid.by_blanks else body.columns[place].test(str.isdigit)
    separator = SEPARATORS[header.grid.separator]
    fix = "Put quotation marks around a cell that holds the separator" + ', such as "13,75".' * (separator == "comma")
    message, rows = "The row has more cells than the header.", Rows(header.grid.label, body.numbers, findings)
    if header.grid.by_blanks:
        message, fix = "The row has more or fewer cells than the header.", "Write - in an empty cell, or save as CSV"
    rows.refuse(bad, "", message, fix.rstrip(".") + ".", "row.overlong")
    return body.take(~bad) if bad.any() else body
