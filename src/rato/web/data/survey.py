"""The folder as the reader will find it: the settings, which file is which table, and which header which column."""

import filecmp
import hashlib
import os
import shutil
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import numpy as np

from rato.model.messages import InputError, Problem
from rato.model.options import RULES
from rato.tables.files.grid import as_text
from rato.tables.files.opening import stem
from rato.tables.files.workbook import Workbook
from rato.tables.findings import Findings
from rato.tables.limits import MAX_TITLE_ROWS
from rato.tables.parse.header import Header
from rato.tables.parse.locate import Home, read_entries
from rato.tables.parse.reader import Reader, named_like
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import Table
from rato.tables.schema.daily import OPERATING_TABLES
from rato.tables.schema.settings import PER_TABLE, Entry, Settings, check_settings
from rato.tables.schema.system import SETTINGS, SYSTEM_TABLES
from rato.tables.values.names import Names
from rato.web.data.folder import MORNING, Folder, table_files
from rato.web.data.sources import InputSheet, Shelf, cut

TABLES = {table.name: table for table in (*SYSTEM_TABLES, *OPERATING_TABLES) if table is not SETTINGS}
MORNING_TABLES = tuple(table.name for table in OPERATING_TABLES)
ADDING = ("stock", "orders", "receipts")  # those of which each site or kind may have a file
ROLES = tuple(role for name in TABLES for role in (name, *[f"{name}.lookup"] * (name in PER_TABLE["lookup"].only)))
"""What a file may be used as: a table, or the second file that fills one in."""


def table_of(role: str) -> Table:
    return TABLES[role.partition(".")[0]]


def file_setting(role: str) -> str:
    return role if "." in role else f"{role}.file"


@dataclass(eq=False)
class Use:
    """A source in one role. Of several files in a role, the first stands for the columns of all."""

    role: str
    source: InputSheet
    survey: "Survey"

    @property
    def table(self) -> Table:
        return table_of(self.role)

    @cached_property
    def header(self) -> Header:
        known = self.survey.product_names if "product" in self.table.across else ()
        return self.source.header(self.table, self.survey.settings, known)

    @cached_property
    def columns(self) -> dict[int, str]:
        """Our column at each place. Those that are told by their cells are told by the first rows."""
        header = self.header
        trial = replace(header, grid=cut(header.grid, MAX_TITLE_ROWS), beside=dict(header.beside), lacking=[])
        with suppress(InputError, LookupError):  # a column may be lacking, which the check will say
            Reader(self.survey.settings, Findings()).rows(trial, self.table)
        return {at: name.partition(" ")[0] for name, at in (trial.beside | header.places).items()}

    def read(self, settings: Settings | None = None) -> Rows | None:
        """Its rows as the reader types them, if it can."""
        settings = settings or self.survey.settings
        with suppress(InputError, LookupError):  # the check will say why not
            return Reader(settings, Findings()).rows(replace(self.header, beside=dict(self.header.beside)), self.table)
        return None


class Survey:
    """`escapes` are the settings and links that lead out of the folder. With any, nothing may be loaded."""

    def __init__(self, folder: Folder, today: date, shelf: Shelf | None = None) -> None:
        self.folder, self.today, self.shelf = folder, today, shelf or Shelf(folder)
        self.reader = Reader(Settings(today=np.datetime64(today)), Findings(), self.shelf)
        self.home = Home(folder.path, self.reader)
        self.escapes: list[Problem] = []
        self.unreadable: dict[Path, Problem] = {}
        self.fixed: dict[str, Entry] = {}  # the settings of a workbook's own sheet, which the page does not write
        self.paths: dict[str, list[Path]] = {}  # by role
        self._read_settings()
        self.faults = list(self.reader.findings.problems)  # of the settings themselves
        self._locate()

    @property
    def settings(self) -> Settings:
        return self.reader.settings

    def stated(self, name: str) -> str:
        """A setting as it was written, or ""."""
        return as_text(self.settings.entries[name].value) if name in self.settings.entries else ""

    def _read_settings(self) -> None:
        reader, files = self.reader, table_files(self.folder.path)
        self.settings_files = [path for path in files if named_like(SETTINGS, [stem(path)])]
        entries: dict[str, Entry] = {}
        with reader.findings.reporting():
            self.home = Home.of_folder(self.folder.path, reader)
            for source in self.home.settings():
                entries |= read_entries(source, reader)
                if source is self.home.book:
                    self.fixed = dict(entries)
        reader.settings = check_settings(entries, reader.findings, self.settings.today)
        if (
            "folder" in entries
            and self._stays("folder", [self.folder.path])
            and (moved := self.folder.path / self.stated("folder").strip().replace("\\", "/")).is_dir()
        ):
            self.home = Home(moved, reader, also=[self.folder.path])
            with reader.findings.reporting():
                self.home = replace(Home.of_folder(moved, reader), also=[self.folder.path])

    def _stays(self, setting: str, bases: list[Path]) -> bool:
        names = [name.strip().replace("\\", "/") for name in self.stated(setting).split("|")]
        paths = [base / name for base in bases for name in names]
        paths += [] if setting == "folder" else [path.parent for path in paths]  # the reader looks through these
        if not any(name.startswith("~") for name in names) and all(map(self.folder.holds, paths)):
            return True
        message = f"The setting {setting} leads out of this folder, and the page reads nothing outside it."
        self.escapes.append(self.settings.problem(setting, message, "Drop a copy of the file on the page."))
        return False

    def _locate(self) -> None:
        home, bases = self.home, [self.home.folder, *self.home.also]
        named = [name for name in self.settings.entries if name.endswith((".file", ".lookup"))]
        named += [name for name in self.settings.entries if self.stated(name).lower().endswith(".toml")]
        refused = [name for name in named if not self._stays(name, bases)]
        if not refused:
            home.load_profiles()
        for role in (role for role in ROLES if file_setting(role) not in refused):
            with self.reader.findings.reporting():
                found = home.find(TABLES[role]) if role in TABLES else home.named(role) if role in self.settings else []
                self.paths[role] = [Path(source) for source in found]
        taken = {path for role, paths in self.paths.items() if role not in MORNING_TABLES for path in paths}
        for role in (role for role in MORNING_TABLES if file_setting(role) not in self.settings):
            self.paths[role] = [path for path in self.paths.get(role, []) if path not in taken or path == home.book]
        loose = [path for base in bases for path in table_files(base)]
        self.files = list(dict.fromkeys([*loose, *(path for paths in self.paths.values() for path in paths)]))
        for path in self.files:
            try:
                self.folder.inside(path)
            except InputError as error:
                self.escapes += error.problems
        self.files = [path for path in self.files if path not in self.settings_files and self.folder.holds(path)]

    def system(self) -> Path:
        """What to give a public function. Raises InputError if it would read outside the folder."""
        if self.escapes:
            raise InputError(self.escapes)
        return self.folder.path

    def copy_to(self, target: Path, earlier: Path | None = None, more: Iterable[Path] = ()) -> None:
        """All that the reader may look at. What is unchanged since the `earlier` copy shares its room on the disk."""
        home = self.system()
        target.joinpath(self.home.folder.relative_to(home)).mkdir(parents=True, exist_ok=True)
        profiles = [Path(path) for path in self.reader.findings.sources if path.lower().endswith(".toml")]
        for path in (*self.files, *self.settings_files, *profiles, *more):
            copy = target / (name := Path(os.path.normpath(path)).relative_to(home))
            copy.parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # not every disk has links
                if earlier and filecmp.cmp(path, earlier / name, shallow=False):
                    copy.hardlink_to(earlier / name)
            if not copy.exists():
                shutil.copy2(path, copy)

    def sources_of(self, path: Path) -> list[InputSheet]:
        encodings = {role: self.settings[f"{table_of(role).name}.encoding"] for role in self.paths}
        stated = (encoding for role, encoding in encodings.items() if encoding and path in self.paths[role])
        try:
            found = self.shelf.sources(path, next(stated, self.settings["encoding"]))
        except InputError as error:
            self.unreadable[path] = error.problems[0]
            return []
        if not found:
            self.unreadable[path] = Problem("It is empty.", file=path.name)
        return [source for source in found if not (path == self.home.book and named_like(SETTINGS, [source.sheet]))]

    @cached_property
    def sources(self) -> list[InputSheet]:
        return [source for path in self.files for source in self.sources_of(path)]

    @cached_property
    def morning_sources(self) -> list[InputSheet]:
        """Those dropped for a morning that are not in use."""
        inside = self.folder.holds(store := self.home.folder / MORNING)
        paths = [path for path in table_files(store) if path not in self.files] if inside else []
        return [source for path in paths for source in self.sources_of(path)]

    @cached_property
    def uses(self) -> list[Use]:
        found, files = [], set(self.files)
        for role, paths in self.paths.items():
            for path in (path for path in paths if path in files):
                sources = self.sources_of(path)
                with suppress(InputError):
                    if isinstance(book := self.shelf.open(path), Workbook):
                        table = table_of(role)
                        sheet = self.reader.named_sheet(book, table) or self.reader.header(path, table).grid.sheet
                        sources = [source for source in sources if source.sheet == sheet]
                    found += [Use(role, source, self) for source in sources]
        return found

    def use(self, role: str) -> Use | None:
        return next((use for use in self.uses if use.role == role), None)

    @cached_property
    def product_names(self) -> Container[str]:
        """They may head the columns of a wide history."""
        use = self.use("products")
        with suppress(InputError):
            if use and "product" in use.header.places:
                return Names(list(use.source.values(use.header, use.header.places["product"])))
        return ()

    def address(self, path: Path) -> str:
        """A file as a form names it, in signs that pass through a page unchanged."""
        return quote(os.fsencode(path.relative_to(self.folder.path)))

    def relative(self, path: Path) -> str:
        """A file as a setting names it."""
        return path.relative_to(
            self.home.folder if path.is_relative_to(self.home.folder) else self.folder.path
        ).as_posix()

    @cached_property
    def version(self) -> str:
        """Changes with anything that the system is read from, but not with a run's options or a morning's tables."""
        own = {path for role, paths in self.paths.items() if role not in MORNING_TABLES for path in paths}
        own.update(filter(None, [self.home.book]))
        files = [(self.relative(path), self.folder.digest(path)) for path in self.files if path in own]
        names = [name for name in self.settings.entries if name.partition(".")[0] not in (*RULES, *MORNING_TABLES)]
        return hashlib.sha256(ascii([files, [(name, self.stated(name)) for name in names]]).encode()).hexdigest()
