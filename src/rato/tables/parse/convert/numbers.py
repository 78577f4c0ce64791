"""Converts a column of numbers, with their decimal sign, unit and scale."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from rato.model.messages import Choice, name_some
from rato.tables.files.grid import Cells, as_text
from rato.tables.findings import MOST_ALIKE, each_of
from rato.tables.parse.convert.base import Converter, Fault
from rato.tables.parse.convert.context import Context
from rato.tables.parse.header import PER_MANY, same, stated_unit
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import Column
from rato.tables.schema.settings import DECIMALS
from rato.tables.values.amounts import (
    COUNT_UNITS,
    Number,
    Shown,
    currency_of,
    distinct_currencies,
    parse_number,
    periods_in,
)
from rato.tables.values.durations import parse_days, time_unit
from rato.tables.values.names import quote, squash
from rato.tables.values.ranges import range_start
from rato.tables.values.units import header_unit, parse_unit, quantity_unit
from rato.tables.values.words import mentions

_SCALE = re.compile(r"[(\[].*(thousand|million|cent\b|000|per 10|\bk ?[$€£]|[$€£] ?k\b|\b[kt]eur|\bkusd)", re.I)
_SCALE_WORDS = ("cents", "pence", "thousands", "millions")
_INFINITE = ("inf", "infinity", "∞", "unlimited")
_LONG_MONTHS = 3  # few firms wait longer than this for most of their parts
_MOST_SCRAP = 0.5  # a larger share is likelier to be in per cent
_SECONDS_IN_A_DAY = 86_400


class NumberConverter(Converter):
    def __init__(self, cells: Cells, column: Column, rows: Rows, context: Context) -> None:
        super().__init__(cells, column, rows, context)
        self.strange_units: set[str] = set()  # that number formats show

    def _converted(self) -> Any:
        numbers = np.full(len(self.values), math.nan)
        parsed: dict[int, Number] = {}
        for place, value in enumerate(self.values):
            if self.column.unlimited and as_text(value).lower() in _INFINITE:
                numbers[place] = math.inf
            elif number := self._parsed(value):
                parsed[place] = number
            elif value != "" and self.column.per and as_text(value).isalpha() and len(self.values) <= MOST_ALIKE:
                self._ask_how_many(place, value)
            elif value != "":
                fix = "Write it like 3 weeks." if self.column.kind == "duration" else "Write a finite number."
                self.faults[place] = (f"{quote(value)} is not a number.", fix)
        sign = self._decimal(parsed)
        scale, factor = self._scale(parsed), self.context.settings[f"{self.setting}.factor"]
        if factor is None and self.column.unit_of:
            factor = self.context.settings[f"{self.context.table.name}.{self.column.unit_of}.factor"]
        self.formats += [] if factor is None else [f"times {factor:g}"]
        self._check_currencies(parsed)
        parsed = self._without_units(parsed)
        for place, number in parsed.items():
            if place not in self.faults and (sign or not number.ambiguous):
                value = getattr(number, number.sign or sign or "point") * (1 if factor is None else factor)
                numbers[place] = self._checked(place, value, number.unit, scale)
        if self.column.name == "lead_time":
            self._note_working_days(parsed)
        return numbers

    def _ask_how_many(self, place: int, word: str) -> None:
        """Some trades write C for a hundred, and M for a thousand or a metre."""
        name = f"{self.setting}.values"
        choices = [*each_of(name, {f"{word} = {n}": f"It is {n:,}" for n in (1, 100, 1000)})]
        choices += [Choice("It is", {name: f"{word} = "}, blank="number")]
        self._refuse_once([place], "number.per", "{} does not say for how many.", choices=choices)

    def _note_working_days(self, parsed: dict[int, Number]) -> None:
        """These skip weekends, which their length in periods does not tell."""
        usual, working = self._time_unit("lead_time"), np.full(len(self.values), math.nan)
        for place, number in parsed.items():
            working[place] = (time_unit(number.unit) if number.unit else usual) == "working days"
        self.rows.columns["in_working_days"] = working[self.cells.codes]

    def _parsed(self, value: Any) -> Number | None:
        start = range_start(value) if self.column.name == "break_quantity" else None
        number, kind = parse_number(start or value), self.column.kind
        if not number and self.column.per and (unit := parse_unit(as_text(value))).kind == "count":
            return Number(unit.size, unit.size)
        if number and isinstance(value, Shown):
            word = squash(value.unit)
            if kind == "duration" and not time_unit(word, value):  # such as "approx. 21 days"
                word = squash(stated_unit(value.unit) or word)
            if kind == "share" and value.unit in ("%", "percent"):
                share = value * 100 if value.unit == "%" else float(value)
                return Number(share, share, "%")
            if (kind == "duration" and time_unit(word, value)) or (self._measured and _is_measure(word)):
                return number._replace(unit=word)
            self.strange_units |= {value.unit} if kind == "duration" else set()
        if kind == "duration" and not (number and (not number.unit or time_unit(number.unit, number.either))):
            days = parse_days(value)
            return number if days is None else Number(days, days, "days")
        return number

    @property
    def _measured(self) -> bool:
        table = self.context.table
        return self.column.own_unit or (self.column.name == table.measure and "unit" in table.every)

    def _without_units(self, parsed: dict[int, Number]) -> dict[int, Number]:
        """Keep the unit of a quantity such as "250 g", or that of its header, for the conversion to stock units."""
        found = {place: number.unit for place, number in parsed.items() if self._measured and _is_measure(number.unit)}
        usual = header_unit(self.header) if self.column.name == "unit_cost" else ""
        usual = quantity_unit(self.header) if self._measured else usual
        if found or usual:
            shown = np.array([found.get(place, usual) for place in range(len(self.values))], object)
            self.rows.columns[f"{self.column.name}_in" if self.column.own_unit else "shown_unit"] = shown[
                self.cells.codes
            ]
        return parsed | {place: parsed[place]._replace(unit="") for place in found}

    def _decimal(self, parsed: dict[int, Number]) -> str | None:
        proofs = Counter(number.sign for number in parsed.values() if number.sign)
        doubtful = [place for place, number in parsed.items() if number.ambiguous]
        stated = self.context.stated(self.column, "decimal")
        if len({*proofs, stated} - {None}) == 2:
            usual: str = stated or proofs.most_common()[0][0]
            for place in (place for place, number in parsed.items() if number.sign not in (None, usual)):
                whose = "settings" if stated else "column"
                message = f"{quote(self.values[place])} does not fit the decimal {usual} of the {whose}."
                self.faults[place] = (message, "Write them all alike.")
            return usual
        sign = self.context.decimal(self.column, frozenset(proofs))
        pointed = all("." in self.values[place] for place in doubtful)
        if doubtful and not sign and pointed and self.context.usual_sign == "point":
            sign = "point"  # a comma-separated file has no other, but a semicolon is used with both
        if doubtful and not sign:
            message = "{} is ambiguous: its mark may be a decimal sign or part the thousands."
            choices = each_of(f"{self.setting}.decimal", DECIMALS)
            self._refuse_once(
                doubtful, "number.decimal", message, "The setting decimal answers for all tables.", choices
            )
        if shown := (sign if doubtful else next(iter(proofs), None)):
            self.formats.append(f"decimal {shown}")
        return sign

    def _scale(self, parsed: dict[int, Number]) -> float:
        """What the header and the settings make of a number that has no unit of its own."""
        settings, kind, name = self.context.settings, self.column.kind, self.column.name
        period, unit = settings["period"], stated_unit(self.header)
        bare = [number.point or number.comma or 0 for number in parsed.values() if not number.unit]
        if kind == "duration":
            unit = self._time_unit(name) or self._time_unit(self.column.unit_of)
            if not unit and any(bare) and self._ask_time_unit(parsed, bare):
                return 1 / max(map(abs, bare))  # so that no limit is held against a unit that is yet to be named
            self.formats += [f"in {unit or period + 's'}"] if bare else []
            return periods_in(unit or "periods", period)
        many = PER_MANY.search(self.header) if name == "unit_cost" or self.context.table.head == "product" else None
        twice = self.rows.has("price_quantity") or self.rows.has("batch_quantity")
        if many and not twice and f"{self.setting}.factor" not in settings:
            self.rows.assume("table.price_quantity", f"{quote(self.header)} was divided by {many[1]}.")
            return 1 / int(many[1])
        other_period = unit and "period" in self.column.unit and periods_in(unit, period) != 1
        per_cent = re.search("%|percent|pct", self.header.lower())
        scaled = other_period or _SCALE.search(self.header) or mentions(self.header, _SCALE_WORDS)
        if parsed and per_cent and "money" in self.column.unit and f"{self.setting}.factor" not in settings:
            message = f"The header says per cent, but {name} is in {self.column.unit}."
            choice = Choice("Ignore the column", {f"{self.context.table.name}.ignore": self.header})
            self._refuse_once(list(parsed), "number.scale", message, "Give amounts of money.", [choice])
        elif parsed and scaled and f"{self.setting}.factor" not in settings:
            message = f"The header gives another unit than ours ({self.column.unit or 'a plain number'})."
            usual = each_of(f"{self.setting}.factor", {} if other_period else {"0.01": "Cents", "1000": "Thousands"})
            other = Choice("Multiply its numbers by", {f"{self.setting}.factor": ""}, blank="number")
            self._refuse_once(list(parsed), "number.scale", message, choices=[*usual, other])
        if kind == "share" and self._in_per_cent(bare, bool(per_cent)):
            self.formats.append("in per cent")
            return 0.01
        return 1.0

    def _ask_time_unit(self, parsed: dict[int, Number], bare: list[float]) -> bool:
        """Whether it was asked. Bare numbers are periods in a table of our own form, or if the period is a day."""
        period, name, headers = self.context.settings["period"], self.column.name, self.rows.headers
        others = {time_unit(number.unit) for number in parsed.values() if number.unit} - {f"{period}s", None}
        ours = {key: title for key, title in headers.items() if same(title, key)}
        # Under "Lead Time" beside "Unit Cost", the file is ours in another style, unless the numbers look like days.
        restyled = {name, self.context.table.names[0]} <= set(ours) and any(ours[k] != k for k in ours.keys() - {name})
        by_day = period == "day" and "(" not in self.header
        plain = not others and (by_day or (restyled and not self._is_long(bare)))
        plain |= self.header == name and not (others and self._are_like(others, parsed, bare))
        follows = self.column.unit_of in headers  # the answer for that holds for this
        if not headers or ((plain or follows) and not self.strange_units):
            return False
        example = next(number for number in bare if number)
        units = ("days", "working days", "weeks", "months", *["seconds"] * (example >= _SECONDS_IN_A_DAY))
        choices = each_of(f"{self.setting}.unit", {unit: f"{example:,.10g} {unit}" for unit in units})
        places = [place for place, number in parsed.items() if not number.unit and number.either]
        why = "while other cells name one" if others else "and nor does its header"
        why = f"but {quote(min(self.strange_units))}" if self.strange_units else why
        self._refuse_once(places, "number.time_unit", f"{{}} names no unit of time, {why}.", choices=choices)
        return True

    def _are_like(self, units: set[str | None], parsed: dict[int, Number], bare: list[float]) -> bool:
        """Whether bare numbers come nearer to the cells that name these units if they have that unit too."""
        named = [(n.either, u) for n in parsed.values() if n.either > 0 and (u := time_unit(n.unit)) and u in units]
        if not named or max(bare) <= 0:
            return False
        gap = np.log([n for n in bare if n > 0]).mean() - np.log([n for n, _ in named]).mean()
        periods = np.log([periods_in(unit, self.context.settings["period"]) for _, unit in named]).mean()
        return bool(abs(gap) < abs(gap - periods))

    def _is_long(self, bare: list[float]) -> bool:
        months = periods_in("months", self.context.settings["period"])
        return bool(np.median([number for number in bare if number]) > _LONG_MONTHS * months)

    def _time_unit(self, name: str) -> str | None:
        """That of a duration's bare numbers, by its setting or its header."""
        header, stated = (
            self.rows.headers.get(name, ""),
            self.context.settings[f"{self.context.table.name}.{name}.unit"],
        )
        said = (trait.replace("_", " ") for trait in ("days", "working_days") if self.rows.says(name, trait))
        return stated or stated_unit(header) or next(said, None)

    def _in_per_cent(self, bare: list[float], said: bool) -> bool:
        """Whether 5 is 5%. A scrap of 0.5 may well be in per cent, which a fill rate of 0.97 is not."""
        largest, name = max(bare, default=0), self.column.name
        if not self.column.by_cells:
            return said and largest > 1
        if f"{self.setting}.factor" in self.context.settings or not largest:
            return False
        if self.header == name and not self.rows.says(name, "per_cent"):
            return False
        if self.rows.says(name, "per_cent"):
            return True
        if name not in ("scrap_rate", "discount_rate"):
            return largest > 1
        if largest < _MOST_SCRAP if said else _MOST_SCRAP <= largest < 2:
            labels = {"0.01": f"It is {largest:g}%", "1": f"It is {100 * largest:g}%"}
            message = f"{largest:g} may be in per cent, or a share."
            choices = each_of(f"{self.setting}.factor", labels)
            self.rows.findings.ask("number.per_cent", message, choices, self.rows.file, self.header)
        return said or largest >= _MOST_SCRAP

    def _check_currencies(self, parsed: dict[int, Number]) -> None:
        currencies = Counter(number.currency for number in parsed.values() if number.currency)
        names = distinct_currencies(name for name, _ in currencies.most_common())
        priced = self.column.name in ("unit_cost", "penalty")
        if len(names) > 1 and priced:  # the rates are asked for, as they are for a column of currencies
            own = [parsed[place].currency if place in parsed else "" for place in range(len(self.values))]
            self.rows.columns["shown_currency"] = np.array(own, object)[self.cells.codes]
        elif len(names) > 1:
            others = [place for place, number in parsed.items() if number.currency in names[1:]]
            message = f"The column mixes currencies: {name_some(names)}."
            self._refuse_once(others, "cost.currencies", message, "Convert them to one.")
        elif priced and (shown := next(iter(names), currency_of(self.header))):
            self.rows.columns["shown_currency"] = np.full(len(self.rows), shown, object)

    def _checked(self, place: int, value: float, unit: str, scale: float) -> float:
        column, cell = self.column, self.values[place]
        if not unit or (unit in COUNT_UNITS and column.kind != "duration"):
            value = value / 100 if scale == 0.01 else value * scale
        elif unit == "%" and column.kind == "share":
            value /= 100
        elif column.kind == "duration" and (named := time_unit(unit, value)):
            value *= periods_in(named, self.context.settings["period"])
        else:
            fix = "Write days, weeks or months." if column.kind == "duration" else "Write the plain number."
            self.faults[place] = (f"{quote(cell)} has a unit that {column.name} does not take.", fix)
            return math.nan
        if not math.isfinite(value):
            self.faults[place] = (f"{quote(cell)} is not a finite number.", "Write a finite number.")
        elif not column.low <= value <= column.high:
            self.faults[place] = _out_of_range(cell, value, column)
        elif column.kind == "whole" and not value.is_integer():
            self.faults[place] = (f"{quote(cell)} is not a whole number.", "Write a whole number.")
        return math.nan if place in self.faults else value + 0.0


def _is_measure(word: str) -> bool:
    return parse_unit(word).known and not parse_unit(word).each


def _out_of_range(cell: Any, value: float, column: Column) -> Fault:
    if value < column.low == 0:
        return f"{quote(cell)} is negative.", "It must be 0 or more."
    hint = f" For {value:g} per cent, write {value:g}%." if column.high == 1 and 1 < value <= 100 else ""
    return f"{quote(cell)} is out of range.", f"It must be from {column.low:,.15g} to {column.high:,.15g}.{hint}"
