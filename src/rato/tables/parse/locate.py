"""Finds the settings and the tables of a system in a folder or a workbook."""

import os
from collections.abc import Container, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, TypeAlias

from rato.model.messages import Choice, InputError, Problem, name_some
from rato.tables.files.grid import as_text, clean
from rato.tables.files.opening import WORKBOOK_SUFFIXES, is_table_file, missing, stem
from rato.tables.files.workbook import Workbook
from rato.tables.findings import each_of, is_list, joined, question
from rato.tables.parse.matching import lacking_problems
from rato.tables.parse.reader import Reader, Sheet, Source, named_like
from rato.tables.parse.typed import record
from rato.tables.schema.columns import Table
from rato.tables.schema.daily import OPERATING_TABLES
from rato.tables.schema.open_orders import ORDERS, RECEIPTS
from rato.tables.schema.settings import Entry, setting_name
from rato.tables.schema.stock import STOCK
from rato.tables.schema.system import BOM, COMPONENTS, DEMAND, PRODUCTS, RETURNS, SETTINGS, SYSTEM_TABLES
from rato.tables.sources.loading import common, parse_profile
from rato.tables.values.amounts import parse_number
from rato.tables.values.names import nearest, quote, squash

SettingsSource: TypeAlias = Source | Mapping[str, Any]
_ADDING = (STOCK, ORDERS, RECEIPTS)  # the morning's tables that may have several files


def read_entries(source: SettingsSource, reader: Reader) -> dict[str, Entry]:
    """The settings of a table or a mapping, not yet checked."""
    if isinstance(source, Mapping):
        given = {setting_name(str(name)): clean(value) for name, value in source.items() if value is not None}
        return _with_numbers([Entry(name, value) for name, value in given.items()], "point", reader)
    with reader.findings.reporting():
        header = reader.header(source, SETTINGS)
        if header.lacking:
            problems = lacking_problems(header, SETTINGS, reader.settings)
            raise InputError(Problem(p.message, "The header must be: setting, value.", p.file, p.row) for p in problems)
        body = reader.body(header, SETTINGS)
        reader.findings.tables.append(record(header, SETTINGS, len(body.numbers), dict.fromkeys(SETTINGS.names, "")))
        names, values = (body.columns[header.places[column]] for column in SETTINGS.names)
        entries = [
            Entry(setting_name(as_text(names[at])), values[at], header.grid.label, int(row))
            for at, row in enumerate(body.numbers)
            if values[at] != "" and not as_text(names[at]).startswith("#")
        ]
        return _with_numbers(entries, header.grid.usual_sign, reader)
    return {}


def _with_numbers(entries: list[Entry], usual_sign: str, reader: Reader) -> dict[str, Entry]:
    """The entries by name, each ambiguous number settled by the others or by the setting `decimal`."""
    numbers = [parse_number(entry.value) for entry in entries]
    signs = {number.sign for number in numbers if number and number.sign}
    stated = {as_text(e.value).lower() for e in entries if e.name == "decimal"} & {"point", "comma"}
    by_name: dict[str, Entry] = {}
    for entry, number in zip(entries, numbers, strict=True):
        if number and number.ambiguous:
            sure = stated or signs or ({"point"} if usual_sign == "point" and "." in entry.value else set())
            if len(sure) == 1:
                entry = Entry(entry.name, entry.value, entry.file, entry.row, getattr(number, min(sure)))
            else:
                fix = "Write it without a thousands separator, or set decimal to point or comma."
                reader.findings.problems.append(entry.problem(f"{quote(entry.value)} is ambiguous.", fix))
        earlier = by_name.get(entry.name) if entry.name else None
        if earlier and is_list(entry.name):
            entry = replace(entry, value=joined(entry.name, as_text(earlier.value), as_text(entry.value)))
        elif earlier and earlier.value != entry.value:
            reader.findings.problems.append(entry.problem(f"{entry.name} is set twice.", "Keep one of the rows."))
        by_name[entry.name] = entry
    return by_name


@dataclass
class Home:
    """Where a system's tables are: a folder, and perhaps one workbook that holds them as sheets."""

    folder: Path
    reader: Reader
    book: Path | None = None
    loose: bool = True  # whether the folder's files count by their names
    also: list[Path] = field(default_factory=list)  # further folders in which a named file may be

    @classmethod
    def of_folder(cls, folder: Path, reader: Reader) -> "Home":
        home = cls(folder, reader)
        if not home._files_named(COMPONENTS):
            books = [path for path in home._files() if path.suffix.lower() in WORKBOOK_SUFFIXES]
            whole = []
            for path in books:
                with suppress(InputError) if len(books) > 1 else nullcontext():  # it may be none of ours
                    whole += [path] if holds_system(path, reader) else []
            whole = [path for path in whole if named_like(BOM, home._sheets(path))] or whole
            home.book = whole[0] if len(whole) == 1 else None
        return home

    def _sheets(self, path: Path) -> list[str]:
        opened = self.reader.files.open(path)
        return opened.sheets if isinstance(opened, Workbook) else []

    def _files(self) -> list[Path]:
        try:
            paths = sorted(self.folder.iterdir()) if self.loose else []
        except OSError as error:
            problem = Problem(f"It cannot be opened: {error.strerror}.", "Check the path.", str(self.folder))
            raise InputError(problem) from None
        return list(filter(is_table_file, paths))

    def _files_named(self, table: Table) -> list[Path]:
        files = self._files()
        names = named_like(table, [stem(path) for path in files])
        return [path for path in files if stem(path) in names]

    def named(self, setting: str, several: bool = False) -> list[Source]:
        """The file that a setting names, or with `several` all that its names and patterns match."""
        stated = self.reader.settings[setting]
        matches = list(dict.fromkeys(path for name in stated.split("|") for path in self._matching(setting, name)))
        if len(matches) > 1 and not several:
            message = f"{stated} matches several files: {name_some([match.name for match in matches])}."
            raise InputError(self.reader.settings.problem(setting, message, "Name one."))
        return list(matches)

    def _matching(self, setting: str, name: str) -> list[Path]:
        name = name.strip().replace("\\", "/")
        for folder in (self.folder, *self.also):
            path = folder / Path(name).expanduser()
            beside = os.listdir(path.parent) if path.parent.is_dir() else []  # noqa: PTH208 (there may be thousands)
            matches = (
                [path.name] if path.name in beside else [n for n in beside if fnmatch(n.lower(), path.name.lower())]
            )
            if matches:
                return sorted(path.parent / match for match in matches)
        fix = missing(self.folder / name).fix
        raise InputError(self.reader.settings.problem(setting, f"There is no file {name} in {self.folder}.", fix))

    def load_profiles(self) -> None:
        """Read the user's own, which the settings name."""
        settings = self.reader.settings
        columns = {table.name: table.every for table in (*SYSTEM_TABLES, *OPERATING_TABLES)}
        for name, value in settings.values.items():
            if name.rpartition(".")[2] == "source" and value.lower().endswith(".toml"):
                with self.reader.findings.reporting():
                    path = Path(self.named(name)[0])
                    data = self.reader.files.open(path)
                    self.reader.findings.sources.append(str(path.resolve()))
                    try:
                        text = data.decode("utf-8-sig") if isinstance(data, bytes) else "?"
                        settings.profiles[value] = parse_profile(text, common(), columns)
                    except (ValueError, RecursionError) as error:
                        fix = "Correct it by the reference on profiles."
                        raise InputError(Problem(f"{error}", fix, path.name, code="profile.invalid")) from None

    def find(self, table: Table) -> list[Source]:
        """The sources of a table; none if it is optional and absent."""
        if self.reader.settings[f"{table.name}.file"] == "none" and (table is BOM or not table.required):
            return []
        if f"{table.name}.file" in self.reader.settings:
            return self.named(f"{table.name}.file", several=table in (DEMAND, RETURNS, BOM, *_ADDING))
        book = self._workbook()
        if self.book and book and (sheet := self.reader.named_sheet(book, table)):
            return [self.book] if table.required or book.grid(sheet).filled else []
        files = self._one(self._files_named(table), table)
        if not files and table is BOM:  # the products will tell whether one is needed
            return list(self._bills_folder())
        if not files and (problem := self.absence(table)):
            if table.required:
                raise InputError(problem)
            self.reader.findings.problems.append(problem)
        return list(files)

    def daily(self, table: Table, taken: Container[tuple[Path, str]]) -> Source | list[Source] | None:
        """The source of one of the morning's tables, or its several. Those `taken` are other tables."""
        if (setting := f"{table.name}.file") in self.reader.settings:
            named = [] if self.reader.settings[setting] == "none" else self.named(setting, several=table in _ADDING)
            return named if len(named) > 1 else next(iter(named), None)
        book = self._workbook()
        if self.book and book and f"{table.name}.sheet" in self.reader.settings:
            return Sheet(self.book, self.reader.named_sheet(book, table) or "")
        sheets = [name for name in book.sheets if (self.book, name) not in taken] if book else []
        for name in named_like(table, [name for name in sheets if not _is_purchases(name)]):
            if self.book and book and book.grid(name).filled:
                return Sheet(self.book, name)
        files = [path for path in self._files() if named_like(table, [stem(path)]) and not _is_purchases(stem(path))]
        files = [path for path in files if (path.resolve(), "") not in taken and not self._is_allocation(path, table)]
        names = named_like(table, [stem(path) for path in files])
        return next(iter(self._one([path for path in files if stem(path) in names], table)), None)

    def _is_allocation(self, path: Path, table: Table) -> bool:
        """rato's own list of orders has the name of the table that it is made from."""
        with suppress(InputError):  # reading it will say what is wrong
            return table.name == "orders" and self.reader.header(path, table).find("blocked_by") is not None
        return False

    def _one(self, files: list[Path], table: Table) -> list[Path]:
        if len(files) > 1:
            message = f"Several files could be the {table.name} table: {name_some([path.name for path in files])}."
            choices = each_of(f"{table.name}.file", {path.name: f"Read {path.name}" for path in files})
            choices = () if table is SETTINGS else choices
            raise InputError(question("table.several", message, choices, str(self.folder), fix="Keep or name one."))
        return files

    def settings(self) -> list[Source]:
        """The system's own settings, each laid over the one before: the workbook's sheet, then the folder's file."""
        beside = replace(self, book=None).find(SETTINGS) if self.book and self._files_named(SETTINGS) else []
        return list(dict.fromkeys([*self.find(SETTINGS), *beside]))

    def _bills_folder(self) -> list[Path]:
        folders = {path.name: path for path in self.folder.iterdir() if path.is_dir()} if self.loose else {}
        return [
            path for name in named_like(BOM, list(folders))[:1] for path in Home(folders[name], self.reader)._files()
        ]

    def unclaimed(self) -> list[Source]:
        """The files and sheets that have no table's name."""
        book = self._workbook()
        found: dict[str, Source] = {stem(path): path for path in self._files()}
        found |= {sheet: Sheet(self.book, sheet) for sheet in book.sheets} if self.book and book else {}
        taken = {name for table in SYSTEM_TABLES for name in named_like(table, list(found))}
        return [source for name, source in found.items() if name not in taken]

    def _workbook(self) -> Workbook | None:
        opened = self.reader.files.open(self.book) if self.book else None
        return opened if isinstance(opened, Workbook) else None

    def near(self, table: Table) -> str | None:
        """The name of a file or sheet that may be meant for a table that is not there."""
        book = self._workbook()
        present = book.sheets if book else [stem(path) for path in self._files()]
        taken = {name for other in SYSTEM_TABLES for name in named_like(other, present)}
        taken |= {stem(Path(str(name))) for name in self.reader.settings.values.values()}
        return nearest(table.name, set(present) - taken, 0.6 if table.required else 0.8)

    def absence(self, table: Table) -> Problem | None:
        """What to say of a table that is not there. Nothing, if it is optional and no name is like its own."""
        near = self.near(table)
        place, kind = (self.book.name, "sheet") if self.book else (str(self.folder), "file")
        fix = f"If it is {quote(near)}, rename that" if near else f"Add a {kind} named {table.name}"
        fix += f", or name it in the setting {table.name}.{kind}." if table is not SETTINGS else "."
        choices = []
        if near and table is not SETTINGS:
            file = next((path.name for path in self._files() if stem(path) == near), near)
            choices = [Choice(f"Read {near}", {f"{table.name}.{kind}": near if self.book else file})]
            choices += [Choice("There is none", {f"{table.name}.file": "none"})] * (table is BOM or not table.required)
        if table is BOM:
            choices += [Choice("The files of each product's bill are", {"bom.file": ""}, blank="FAN.csv | *_BOM.csv")]
        found = question("table.missing", f"There is no {table.name} table.", choices, place, fix=fix)
        return found if table.required or near else None


def _is_purchases(name: str) -> bool:
    """That is what rato calls its own list of what is still to be ordered."""
    return squash(name) == "purchases"


def holds_system(path: Path, reader: Reader) -> bool:
    """Whether a file is a workbook with a system's sheets. A result of ours has no bills, and has a summary."""
    opened = reader.files.open(path)
    if not isinstance(opened, Workbook) or not named_like(COMPONENTS, opened.sheets):
        return False
    return bool(
        named_like(BOM, opened.sheets) or (named_like(PRODUCTS, opened.sheets) and "summary" not in opened.sheets)
    )
