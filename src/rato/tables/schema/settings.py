"""The settings of a system: its period and holding rate, how its tables are read, and defaults for the options."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from rato.model.messages import Problem
from rato.model.options import RULES, option_problem
from rato.model.system import SystemData, computer_day
from rato.tables.files.grid import Broken, as_text
from rato.tables.findings import Findings
from rato.tables.schema.columns import Table
from rato.tables.schema.system import SYSTEM_TABLES
from rato.tables.sources.loading import systems
from rato.tables.sources.records import Profile
from rato.tables.values.amounts import TIME_UNITS, currency_of, parse_number
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.dates import ORDERS, parse_date
from rato.tables.values.names import did_you_mean, fold, nearest, quote, squash

FLAGS = dict.fromkeys(("1", "true", "yes", "y", "on", "x", "wahr", "ja"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "off", "falsch", "nein"), False
)
DECIMALS = {"point": "Decimal point", "comma": "Decimal comma"}
_SYNONYMS = {
    "day": ("days", "daily", "tag"),
    "week": ("weeks", "weekly", "woche"),
    "month": ("months", "monthly", "monat"),
    "yes": ("true", "1"),
    "no": ("false", "0"),
    "point": (".", "dot"),
    "comma": (",",),
    "dmy": ("dayfirst", "ddmmyyyy"),
    "mdy": ("monthfirst", "mmddyyyy"),
    "ymd": ("yearfirst", "yymmdd"),
}


@dataclass(frozen=True)
class Setting:
    """One setting. `kind` is text, number, whole, date, encoding, rates or unit, unless it has choices."""

    description: str
    choices: tuple[str, ...] = ()
    default: Any = None
    kind: str = "text"
    only: tuple[str, ...] = ()  # the tables that have it, where not all do


_FORMATS = {
    "decimal": Setting("The decimal sign, for cells such as `1,250` that can be read two ways.", ("point", "comma")),
    "date_order": Setting("The order in dates such as `03/04/2025`.", tuple(ORDERS)),
}
_ENCODING = Setting("The code page of text that is not Unicode, such as `cp1250`.", kind="encoding")
_SOURCE = Setting(
    "The system that exports come from, where their headers do not show it: the name of a [profile](profiles.md), "
    "your own `.toml` file, or `none`."
)
GENERAL = {
    "period": Setting("How often stock is reviewed: 365, 365/7 or 12 times a year.", ("day", "week", "month"), "day"),
    "holding_rate": Setting("Yearly cost of holding stock, as a share of its cost.", default=0.25, kind="number"),
    "name": Setting("The system's name in reports. Left out, that of its folder or workbook."),
    "folder": Setting("Where the tables are, for a settings file that is kept apart from them."),
    **_FORMATS,
    "encoding": _ENCODING,
    "source": _SOURCE,
    "exchange_rates": Setting("What one of each other currency is in yours, as in `JPY = 0.0062`.", kind="rates"),
    "item_units": Setting(
        "Whether to ask where an item lacks a `unit`, and other tables give it in g, cartons or the like.",
        ("ask", "as_given"),
        "ask",
    ),
    "leading_zeros": Setting("Whether `000123` and `123` are two items.", ("keep", "ignore"), "keep"),
    "match_names": Setting(
        "Whether other tables may call an item by its description, or by another of its codes.", ("no", "yes"), "no"
    ),
    "history_from": Setting("History before this date is left out.", kind="date"),
    "history_to": Setting("History after this date is left out.", kind="date"),
    "history": Setting(
        "Forecast from the history, resample its whole periods, or fit a distribution to each product.",
        ("forecast", "resample", "fit"),
        "forecast",
    ),
    "history_block": Setting(
        "Periods resampled together; it implies `resample`. Left out, chosen from the autocorrelation.", kind="whole"
    ),
    "part_periods": Setting("A first or last period that the history covers only in part.", ("drop", "keep"), "drop"),
    "empty_cells": Setting("What an empty quantity in a history means.", ("zero", "unknown"), "zero"),
    "late_launch": Setting("The periods before a late launch: skipped, or zero demand.", ("skip", "zero"), "skip"),
    "discontinued": Setting(
        "Products that have stopped selling: no demand, or as they sold.", ("drop", "keep"), "drop"
    ),
    "keep_cores": Setting(
        "Whether cores that their own period does not use wait for later ones. Left out, they do, but not in the "
        "thesis's formulation or in your own scenarios.",
        ("yes", "no"),
        "yes",
    ),
    "returns_follow_sales": Setting(
        "Whether returns are forecast from earlier sales, where that does better on your history.", ("yes", "no"), "yes"
    ),
}
PER_TABLE = {
    "file": Setting(
        "The table's file, or `none`. "
        "For a history, bills, stock, orders or receipts, `a.csv | b.csv` or a pattern such as `*.csv` reads several."
    ),
    "sheet": Setting("The table's sheet in a workbook."),
    "where": Setting("Reads only some rows, as in `Status != Cancelled; Plant = 10 | 20; Price > 0`."),
    "keep": Setting(
        "Statuses whose rows count, as in `Status = Z1 | Z2`. Unlike with `where`, a new one is asked about."
    ),
    "drop": Setting("Likewise, those whose rows are left out."),
    "subtract": Setting("Likewise, those whose rows are taken off the sales.", only=("demand",)),
    "ignore": Setting("Headers that are not to be read or asked about, as in `Status | Scrap %`."),
    "fill_down": Setting("Headers under which an empty cell means the same as the one above."),
    "source": _SOURCE,
    **_FORMATS,
    "encoding": _ENCODING,
    "lookup": Setting(
        "A second file, matched by item, that fills in what the first leaves empty or at 0.",
        only=("components", "products"),
    ),
    "duplicates": Setting(
        "Which of several rows for one part counts. `mean` averages cost and lead time.",
        ("first", "last", "cheapest", "dearest", "fastest", "slowest", "mean"),
        only=("components",),
    ),
    "assemblies": Setting(
        "A listed item that has lines of its own in the bill of materials.",
        ("stock", "explode"),
        "stock",
        only=("components",),
    ),
    "as_of": Setting(
        "The day on which lines and prices must be valid. Left out, today.", kind="date", only=("bom", "components")
    ),
    "blank_parent": Setting(
        "A line with no parent: belongs to the parent above, or is skipped.", ("above", "skip"), only=("bom",)
    ),
    "versions": Setting("Which of several bills for one parent counts.", ("first", "last", "sum"), only=("bom",)),
    "quantities_per": Setting(
        "In an indented bill, whether a quantity is for one unit of its parent or of the top item.",
        ("parent", "top"),
        only=("bom",),
    ),
    "overlap": Setting(
        "Lines that stand in two files, or twice in a forecast or a bill: the later counts, or they add up.",
        ("once", "add"),
        only=("demand", "returns", "forecast", "bom"),
    ),
    "includes_blocked": Setting(
        "Whether `on_hand` includes the columns of what is blocked or in inspection.", ("yes", "no"), only=("stock",)
    ),
    "subtotals": Setting("An item's row that is the sum of its other rows.", ("skip", "add"), only=("stock",)),
    "covers": Setting(
        "How long a stretch one row stands for. Left out, it is told from the dates.",
        ("day", "week", "month", "quarter"),
        only=("demand", "returns", "forecast"),
    ),
}
PER_COLUMN = {
    "unit": Setting("The unit of a duration: `days`, `working days`, `weeks`, `months` or `periods`.", kind="unit"),
    "factor": Setting("Multiplies every number of the column.", kind="number"),
    "default": Setting("Stands for an empty cell, or for the whole column if it is missing."),
    "values": Setting("Translates cells, as in `A = as_new; B = remanufacture`."),
    **_FORMATS,
}
TABLE_NAMES = (
    *(table.name for table in SYSTEM_TABLES),
    "plan",
    "schedule",
    "priorities",
    "stock",
    "orders",
    "receipts",
    "cores",
)


@dataclass(frozen=True)
class Entry:
    """A setting as it was given. `number` is its value as a number, where its file decides that."""

    name: str
    value: Any
    file: str | None = None
    row: int | None = None
    number: float | None = None

    def problem(self, message: str, fix: str = "") -> Problem:
        return Problem(message, fix, self.file, self.row, "value" if self.row else None, "setting.invalid")


@dataclass(frozen=True)
class Whereabouts:
    """Where a system's tables were found. The fields are those of parse/locate.py's `Home`."""

    folder: Path
    book: Path | None
    loose: bool
    also: tuple[Path, ...]


@dataclass
class Settings:
    """Checked settings, by their dotted names."""

    values: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, Entry] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    catalogue: Catalogue = field(default_factory=Catalogue)  # filled as the system is read
    today: np.datetime64 = field(default_factory=computer_day)
    services: tuple[str, ...] = ()  # likewise: the listed items of which no stock is kept
    whereabouts: Whereabouts | None = None  # likewise
    profiles: dict[str, Profile] = field(default_factory=dict)  # likewise: the user's own, by their `source`

    def __getitem__(self, name: str) -> Any:
        setting = _declared(name)
        return self.values.get(name, setting.default if setting else None)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def problem(self, name: str, message: str, fix: str = "") -> Problem:
        """A problem with a setting, at the row that gave it."""
        return self.entries[name].problem(message, fix)

    def check_names(self, table: Table) -> list[Problem]:
        """Settings that begin with this table's name and mean nothing to it."""
        own = [name for name, setting in PER_TABLE.items() if table.name in (setting.only or (table.name,))]
        known = [*own, *table.every, *(f"{column}.{name}" for column in table.every for name in PER_COLUMN)]
        known = [f"{table.name}.{name}" for name in known]
        return [
            self.problem(name, f"There is no setting {name}.", did_you_mean(name, known) or "Remove it.")
            for name in self.values
            if name.startswith(f"{table.name}.") and name not in known
        ]


def settings_of(system: SystemData) -> Settings:
    """The settings by which further tables of a system are read."""
    return getattr(system, "settings", None) or Settings({"period": system.period}, today=system.today)


def setting_name(text: str) -> str:
    name = ".".join(re.sub(r"[\s_-]+", "_", part.strip(" -*:")) for part in fold(text).strip(".").split("."))
    return name.replace("bom.alternative_group", "bom.alternate_group").replace("bom.priority", "bom.preference")


def check_settings(entries: Mapping[str, Entry], findings: Findings, today: np.datetime64) -> Settings:
    settings = Settings(entries=dict(entries), today=today)
    for name, entry in entries.items():
        if isinstance(entry.value, Broken):
            findings.problems.append(entry.problem(f"{name} holds {entry.value}, not a value.", "Type the value in."))
        elif name in RULES:
            _check_option(entry, settings, findings)
        elif setting := _declared(name):
            try:
                settings.values[name] = _value(entry, setting)
            except ValueError as wanted:
                findings.problems.append(entry.problem(f"{name} is {quote(entry.value)}.", f"It must be {wanted}."))
        else:
            _unknown(entry, findings)
    settings.catalogue.units_as_given = settings["item_units"] == "as_given"
    if "history_block" in settings:
        settings.values.setdefault("history", "resample")
    for table in SYSTEM_TABLES:
        findings.problems += settings.check_names(table)
    if settings["history_from"] and settings["history_to"] and settings["history_from"] > settings["history_to"]:
        findings.problems.append(settings.problem("history_to", "history_to is before history_from.", "Swap them."))
    return settings


def _declared(name: str) -> Setting | None:
    table, *rest = name.split(".")
    if not rest:
        return GENERAL.get(name)
    if table not in TABLE_NAMES:
        return None
    if len(rest) == 1:
        return PER_TABLE.get(rest[0], Setting("A header."))
    return PER_COLUMN.get(rest[-1], Setting("Unknown; `check_names` reports it."))


def _unknown(entry: Entry, findings: Findings) -> None:
    table, dot, rest = entry.name.partition(".")
    near = nearest(table, TABLE_NAMES if dot else [*GENERAL, *RULES], 0.8)
    if near or entry.row is None:
        fix = f"Did you mean {near}{dot}{rest}?" if near else "Remove it."
        findings.problems.append(
            Problem(f"There is no setting {entry.name}.", fix, entry.file, entry.row, code="setting.invalid")
        )
    else:
        findings.warn(
            "setting.unknown",
            f"{entry.file}, row {entry.row}: there is no setting {quote(entry.name)}, so it was ignored.",
        )


def _check_option(entry: Entry, settings: Settings, findings: Findings) -> None:
    if entry.name == "scheduler":
        # A file from someone else must not decide where the firm's data is sent.
        findings.warn(
            "setting.scheduler_ignored",
            "The setting scheduler was ignored: give the address with --scheduler when you run.",
        )
        return
    kind, value = RULES[entry.name].kind, entry.value
    if kind is bool:
        value = FLAGS.get(as_text(value).lower(), value)
    elif kind is str:
        value = as_text(value).lower()
    elif (number := _number(entry)) is not None:
        value = int(number) if kind is int and number.is_integer() else number
    if problem := option_problem(entry.name, value):
        findings.problems.append(entry.problem(problem.message, problem.fix))
    else:
        settings.options[entry.name] = value


def _number(entry: Entry) -> float | None:
    parsed = parse_number(entry.value)
    if not parsed or parsed.unit not in ("", "%"):
        return None
    number = next(reading for reading in (entry.number, parsed.point, parsed.comma) if reading is not None)
    return number / 100 if parsed.unit else number


def _value(entry: Entry, setting: Setting) -> Any:
    """The typed value. Raises ValueError with what it should have been."""
    text = as_text(entry.value).strip()
    if setting.choices:
        for choice in setting.choices:
            if (squash(text) or text) in (squash(choice), *_SYNONYMS.get(choice, ())):
                return choice
        raise ValueError(f"one of {', '.join(setting.choices)}")
    if setting.kind in ("number", "whole"):
        return _checked_number(entry, setting)
    if setting.kind == "date":
        return plain_date(entry.value)
    if setting.kind == "unit":
        if squash(text) not in TIME_UNITS:
            raise ValueError("days, working days, weeks, months or periods")
        return TIME_UNITS[squash(text)]
    if setting.kind == "rates":
        rates(text)
    if setting is _SOURCE and not text.lower().endswith(".toml"):
        names = {squash(name): name for name in (*systems(), "none")}
        if squash(text) not in names:
            raise ValueError(f"one of {', '.join(names.values())}, or a file that ends in .toml")
        return names[squash(text)]
    if setting.kind == "encoding":
        try:
            b"a".decode(text, "replace")
        except (LookupError, ValueError):
            raise ValueError("an encoding such as utf-8, cp1252 or cp1250") from None
        return codecs.lookup(text).name
    return text


def rates(text: str) -> dict[str, float]:
    """By the code of each currency. Raises ValueError with what they should have been."""
    pairs = (pair.partition("=") for pair in text.split(";") if pair.strip())
    numbers = {currency_of(name) or name.strip().upper(): parse_number(rate.strip()) for name, _, rate in pairs}
    found = {name: number.either for name, number in numbers.items() if number and not number.unit}
    unclear = any(number and number.ambiguous and number.either >= 1000 for number in numbers.values())
    if unclear or len(found) < len(numbers) or not all(0 < rate < 1e12 for rate in found.values()):
        raise ValueError("written like JPY = 0.0062; USD = 0.92")
    return found


def _checked_number(entry: Entry, setting: Setting) -> float:
    number = _number(entry)
    if entry.name == "holding_rate" and (number is None or not 0 <= number <= (100 if "%" in str(entry.value) else 2)):
        raise ValueError("a yearly share, such as 0.25 or 25%")
    if number is None or not abs(number) < 1e12:
        raise ValueError("a number")
    if setting.kind == "whole" and not (number >= 1 and number.is_integer()):
        raise ValueError("a whole number of at least 1")
    return number


def plain_date(value: Any) -> date:
    """A date that can be read in only one way. Raises ValueError with what it should have been."""
    readings = parse_date(value)
    if "dmy" in readings and "." in str(value):
        return readings["dmy"].date
    days = {day.date for day in readings.values()}
    if len(days) != 1:
        raise ValueError("a date, written like 2025-04-03")
    return days.pop()
