"""A system, from DataFrames or from files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rato.estimate.models import estimate_models, from_today
from rato.model.arrays import Dates
from rato.model.calendar import Day, parse_day
from rato.model.limits import MAX_LEAD_TIME
from rato.model.messages import InputError, Notice, Problem
from rato.model.reading import Reading
from rato.model.system import Components, SystemData, computer_day
from rato.tables.build.builder import Evidence, build_system
from rato.tables.build.dated.history import day_number
from rato.tables.build.system_tables import Sources, read_system_tables
from rato.tables.files.opening import missing
from rato.tables.files.workbook import Workbook
from rato.tables.findings import Findings, count
from rato.tables.parse.locate import Home, SettingsSource, holds_system, read_entries
from rato.tables.parse.reader import Reader, Source
from rato.tables.schema.settings import Entry, Settings, Whereabouts, check_settings, plain_date
from rato.tables.schema.system import BOM, SETTINGS, SYSTEM_TABLES
from rato.tables.values.names import did_you_mean, quote

_TABLES = tuple(table for table in SYSTEM_TABLES if table is not SETTINGS)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System(SystemData):
    """A firm's components, products, bill of materials, demand and returns, checked and counted in periods.

    Each table is a DataFrame or the path of a file, with the columns of the reference on tables. `components`,
    `products` and `bom` are required (`bom` may be None where every product is a component);
    `demand`, `returns`, `grades`, `grade_correlations`, `correlations`,
    `covariances` and `scenarios` are optional. `settings` may also be a mapping, as in `{"period": "week"}`.
    `today` is the day on which bills and prices must be valid. Left out, it is the computer's date.
    Raises InputError with every problem found. `notices` lists what was assumed, and `reading` what was read.
    """

    reading: Reading = field(default_factory=Reading)
    settings: Settings = field(default_factory=Settings)
    _evidence: Evidence | None = None
    _table_notices: tuple[Notice, ...] = ()  # those that do not depend on how much history there is
    _changes: tuple[tuple[str, Dates], ...] = ()  # by file, the days on which its meaning changes

    def __init__(
        self,
        components: Source,
        products: Source,
        bom: Source | None,
        *,
        settings: SettingsSource | None = None,
        name: str = "",
        today: Day | None = None,
        **tables: Source | None,
    ) -> None:
        given: dict[str, Any] = {"components": components, "products": products, "bom": bom, **tables}
        if isinstance(components, Components):  # the fields themselves, as dataclasses.replace passes them
            vars(self).update(given, settings=settings, name=name, today=today)
            return
        reader, known = _reader(today), [table.name for table in _TABLES]
        for key in given.keys() - known:
            fix = did_you_mean(key, known) or "A setting goes in the settings argument."
            reader.findings.problems.append(Problem(f"There is no table {key}.", fix))
        for table in (table for table in _TABLES if table.required and table is not BOM and given[table.name] is None):
            reader.findings.problems.append(Problem(f"There is no {table.name} table.", "Give a DataFrame or a path."))
        _settle({} if settings is None else read_entries(settings, reader), reader)
        sources = {key: [source] for key, source in given.items() if source is not None}
        vars(self).update(
            _fields(sources | _lookups(Home(Path(), reader)), reader, name, today is not None),
            today_given=today is not None,
        )

    def with_lead_times(self, periods: Mapping[str, int]) -> "System":
        """A copy in which these bought components usually take so many whole periods. Each keeps its spread."""
        evidence, findings = self._evidence, Findings(notices=list(self._table_notices))
        assert evidence is not None
        now = dict(zip(evidence.components.names, self.components.lead_time.tolist(), strict=False))
        for name, wanted in periods.items():
            if name not in now or wanted not in range(MAX_LEAD_TIME + 1):
                fix = f"Give a component that is bought, and a whole number up to {MAX_LEAD_TIME:,}."
                raise InputError(Problem(f"{quote(name)} cannot take {wanted} periods.", fix))
        delay = np.array([periods.get(name, usual) - usual for name, usual in now.items()], np.int64)
        evidence = replace(evidence, delay=delay if evidence.delay is None else delay + evidence.delay)
        return replace(
            _again(self, _estimated(evidence, self.settings, findings, self.today_given), findings), _evidence=evidence
        )

    def __repr__(self) -> str:
        sizes = f"{count(len(self.components.names), 'component')}, {count(len(self.products.names), 'product')}"
        return f"<System {self.name + ': ' if self.name else ''}{sizes}, by {self.period}>"


def load(
    path: str | os.PathLike[str], settings: SettingsSource | None = None, *, today: Day | None = None, **overrides: Any
) -> System:
    """Read a system from a folder of tables, a workbook, or a settings file that points at its tables.

    `settings` (a file, DataFrame or mapping) is laid over the system's own, and `overrides` such as `period="week"`
    over both. `today`, a date or text such as "2026-03-31", is the day on which bills and prices must be valid. Left
    out, it is the computer's date. Raises InputError with every problem found.

    Returns:
        A System, which every function takes in place of the path.

    Example:
        >>> rato.load(rato.example("refurbisher"), holding_rate=0.3).period
        'week'
    """
    path, reader = Path(path).expanduser(), _reader(today)
    home, entries = _home(path, reader)
    own_folder = "folder" in entries  # a path given outright wins over the folder that further settings name
    if settings is not None:
        entries |= read_entries(settings, reader)
        home.also += [Path(settings).parent] if isinstance(settings, str | os.PathLike) else []
    _settle(entries | read_entries(overrides, reader), reader)
    if folder := own_folder and reader.settings["folder"]:
        moved = home.folder / Path(folder.replace("\\", "/")).expanduser()
        if not moved.is_dir():
            raise InputError(reader.settings.problem("folder", f"There is no folder {moved}.", missing(moved).fix))
        home = replace(Home.of_folder(moved, reader), also=[home.folder, *home.also])
    reader.settings.whereabouts = Whereabouts(
        home.folder.resolve(), home.book and home.book.resolve(), home.loose, tuple(map(Path.resolve, home.also))
    )
    sources = _lookups(home)
    for table in _TABLES:
        with reader.findings.reporting():
            sources[table.name] = home.find(table)
    name = reader.settings["name"] or (home.book.stem if home.book else home.folder.resolve().name)
    return System(**_fields(sources, reader, name, today is not None, home), today_given=today is not None)


def on_day(system: System, today: Day) -> System:
    """A system that has been read, on another day. Raises InputError if its tables mean something else on that day."""
    day = parse_day(today, "today")
    earlier, later = min(day, system.today), max(day, system.today)
    if files := [file for file, days in system._changes if ((days > earlier) & (days <= later)).any()]:
        message = f"The system was read as of {system.today}, and other rows of this table count on {day}."
        fix = "Give today to rato.load or rato.System, or give the system's path in its place."
        raise InputError(Problem(message, fix, file) for file in dict.fromkeys(files))
    start = system.forecast.start if system.forecast else earlier
    system = replace(system, today=day, today_given=True, settings=replace(system.settings, today=day))
    evidence = system._evidence
    histories = [lines.day for lines in (evidence.demand_lines, evidence.return_lines) if lines] if evidence else []
    if evidence is None or (day >= start and not any((days >= earlier.astype(np.int64)).any() for days in histories)):
        return replace(system, forecast=from_today(system.forecast, day, system.period))
    findings = Findings(notices=list(system._table_notices))
    return _again(system, _estimated(evidence, system.settings, findings, True), findings)


def _reader(today: Day | None) -> Reader:
    return Reader(Settings(today=computer_day() if today is None else parse_day(today, "today")), Findings())


def _home(path: Path, reader: Reader) -> tuple[Home, dict[str, Entry]]:
    """Where the tables are, and the system's own settings."""
    if not path.exists():
        raise InputError(missing(path))
    if path.is_dir():
        home = Home.of_folder(path, reader)
    elif holds_system(path, reader) or _is_other_workbook(path, reader):
        home = Home(path.parent, reader, path, loose=False)
    elif reader.header(path, SETTINGS).lacking:
        message = "This is neither a workbook nor a settings file."
        raise InputError(Problem(message, "Give the folder that holds the tables.", path.name))
    else:
        return Home(path.parent, reader), read_entries(path, reader)
    entries: dict[str, Entry] = {}
    with reader.findings.reporting():
        for source in home.settings():
            entries |= read_entries(source, reader)
    return home, entries


def _is_other_workbook(path: Path, reader: Reader) -> bool:
    """Whether a file is a workbook that holds more than settings."""
    book = reader.files.open(path)
    if not isinstance(book, Workbook):
        return False
    return sum(book.grid(sheet).filled for sheet in book.sheets) > 1 or bool(reader.header(path, SETTINGS).lacking)


def _settle(entries: Mapping[str, Entry], reader: Reader) -> None:
    reader.settings = check_settings(entries, reader.findings, reader.settings.today)
    if "period" not in entries:
        reader.findings.assume(
            "setting.default_period",
            "The period is a day: lead times, windows and demand count in days (setting period).",
        )


def _lookups(home: Home) -> dict[str, list[Source]]:
    """The files that settings name beside the tables. Profiles go into the settings."""
    found = {}
    home.load_profiles()
    for name in ("components.lookup", "products.lookup"):
        with home.reader.findings.reporting():
            found[name] = home.named(name) if name in home.reader.settings else []
    return found


def _estimated(evidence: Evidence, settings: Settings, findings: Findings, given: bool) -> dict[str, Any]:
    """A day that is `given` is the one to plan for. Else the plan is for the period after the history."""
    models = estimate_models(evidence, settings, findings, int(settings.today.astype(np.int64)) + (not given))
    return (
        models | {"forecast": from_today(models["forecast"], settings.today, settings["period"])} if given else models
    )


def _fields(sources: Sources, reader: Reader, name: str, given: bool, home: Home | None = None) -> dict[str, Any]:
    findings, settings, evidence, models = reader.findings, reader.settings, None, {}
    with reader.findings.reporting():
        tables = read_system_tables(sources, reader, home)
        evidence = build_system(tables, settings, findings) if tables else None
        table_notices = tuple(dict.fromkeys(findings.notices))
        if evidence and not findings.problems:
            models = _estimated(evidence, settings, findings, given)
    findings.raise_problems(settings.values)
    assert evidence is not None
    return models | {
        "core_rules": evidence.built.core_rules,
        "stated_network": evidence.built.network,
        "overrides": evidence.built.overrides,
        "period": settings["period"],
        "name": name or settings["name"] or "",
        "defaults": dict(settings.options),
        "notices": tuple(dict.fromkeys(findings.notices)),
        "sources": tuple(dict.fromkeys(findings.sources)),
        "reading": Reading(tuple(findings.tables), tuple(findings.histories)),
        "settings": settings,
        "today": settings.today,
        "_changes": tuple(findings.changes),
        "_evidence": evidence,
        "_table_notices": table_notices,
    }


def history_before(system: SystemData, date: Any) -> System:
    """The same components and products, as if no history from this date on had existed."""
    evidence = system._evidence if isinstance(system, System) else None
    if not isinstance(system, System) or evidence is None or not (evidence.demand_lines or evidence.return_lines):
        raise InputError(Problem("The system has no history to split.", "Add a demand table."))
    try:
        day = plain_date(date)
    except ValueError as wanted:
        raise InputError(Problem(f"The split date is {quote(date)}.", f"It must be {wanted}.")) from None
    findings = Findings(notices=list(system._table_notices))
    findings.inform("history.cut", f"Only the history before {day} was used.")
    models = estimate_models(evidence, system.settings, findings, day_number(day), day_number(day))
    return _again(system, models | {"overrides": None}, findings)  # they were set for today


def _again(system: System, models: dict[str, Any], findings: Findings) -> System:
    findings.raise_problems()
    reading = replace(system.reading, histories=tuple(findings.histories))
    return replace(system, **models, notices=tuple(findings.notices), reading=reading)
