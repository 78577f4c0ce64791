"""Asks about the columns that were not read and could change a result.

A column's cells never decide what it means. They only show that it cannot matter, and it is then passed over.
"""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats
from rato.model.messages import Choice, name_some
from rato.tables.files.grid import Body, Cells, as_text
from rato.tables.findings import Findings
from rato.tables.parse.exports.qualifiers import are_time_units, is_per_cent, other_matters, sample
from rato.tables.parse.exports.vocabulary import days_of, tick
from rato.tables.parse.header import Header, plain
from rato.tables.parse.matching import columns_read, holds_numbers, ignoring, is_known
from rato.tables.schema.columns import Table
from rato.tables.schema.settings import Settings
from rato.tables.sources.loading import common
from rato.tables.sources.records import Doubt
from rato.tables.values.amounts import is_currency, is_none, is_nothing, number_of, parse_number
from rato.tables.values.names import fold, quote, squash
from rato.tables.values.units import UNMISTAKABLE, parse_unit
from rato.tables.values.words import cue_rank, mentions, words

_MOST_COLUMNS = 100  # that are looked at; a wide history has thousands
_MOST_PICKS = 6
_NEAR = 2  # columns, since a unit may stand between
# What a column would make of each row's quantity, if it were one of ours.
_EFFECTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    **dict.fromkeys(("quantity", "on_hand"), lambda _, value: value),
    **dict.fromkeys(("delivered", "cancelled", "unusable", "inspection"), lambda q, value: (q - abs(value)).clip(0)),
    "conversion": lambda q, value: q * np.where(value > 0, value, 1),
    "batch_quantity": lambda q, value: q / np.where(value > 0, value, 1),
}


@cache
def _common_doubts() -> frozenset[Doubt]:
    return frozenset(doubt for layout in common().layout for doubt in layout.doubt)


def _is_count(value: Any) -> bool:
    """A whole number, and not one that is written as money is."""
    number, text = parse_number(value), as_text(value)
    return bool(number and not number.currency and number.either.is_integer() and text[-3:-2] not in (".", ","))


def _are_dates(values: list[Any]) -> bool:
    return all(not parse_number(value) and days_of(value) for value in values)


def _are_units(values: list[Any]) -> bool:
    named = [as_text(value) for value in values]
    return all(parse_unit(name).known for name in named) and any(squash(name) in UNMISTAKABLE for name in named)


def _are_letters(values: list[Any]) -> bool:
    """Codes of one letter, and not just ticks."""
    return all(len(text) == 1 and text.isalpha() for text in map(as_text, values)) and None in map(tick, values)


# What the first values of a column must be, for it to be worth reading whole.
_KINDS: dict[str, Callable[[list[Any]], bool]] = {
    "part": lambda values: all(map(_is_count, values)),
    "differs": holds_numbers,
    "ended": _are_dates,
    "flags": lambda values: all(tick(value) is not None and not parse_number(value) for value in values),
    "letters": _are_letters,
    "percentages": lambda values: all(map(is_per_cent, values)),
    "hundreds": lambda values: set(map(number_of, values)) <= {1, 10, 100, 1000},
    "units": _are_units,
    "time units": are_time_units,
    "currencies": lambda values: all(is_currency(as_text(value)) for value in values),
}


@dataclass
class Unread:
    """The unread columns of a table. `counted` are the rows that count and could change a result."""

    body: Body
    header: Header
    table: Table
    amounts: Floats
    counted: Bools
    settings: Settings

    def ask(self, settled: Container[int], findings: Findings) -> None:
        header, known = self.header, columns_read(self.header, self.table)
        places = [at for at in header.unused[:_MOST_COLUMNS] if at not in settled and at not in header.ignored]
        doubts = {at: [one for one in self._doubts(at, known) if self._may_hold(one, at)] for at in places}
        absent = [at for at in places if doubts[at] and at not in self.body.columns]
        columns = self.body.columns | header.grid.more(header.row, self.body, absent)
        asked: set[Doubt] = set()
        for at in (at for at in places if doubts[at]):
            cells = columns[at].take(self.counted)
            for doubt in doubts[at]:
                if (values := self._telling(doubt, cells)) and self._holds(doubt, cells, values):
                    message = f"It holds {name_some([quote(value) for value in values])}. {doubt.says}"
                    choices = self._choices(doubt, at, cells)
                    if doubt.holds != "repeats" or doubt not in asked:  # the same rows differ in other columns too
                        findings.ask("column.unread", message, choices, self.body.file, header.text(at))
                    asked.add(doubt)
                    break

    def _doubts(self, at: int, known: set[str]) -> Iterator[Doubt]:
        title, other = self.header.text(at), other_matters(self.header.text(at))
        doubts = [doubt for layout in self.header.layouts for doubt in layout.doubt]
        own = [one for one in doubts if one not in _common_doubts() and at in self.header.titles.find(one.headers)]
        for doubt in own or doubts:
            if own or doubt not in _common_doubts():
                named = bool(own)
            elif doubt.headers == ("quantity",):
                named = "quantity" in words(title) and not other
            else:
                anywhere = not other or (doubt.holds in ("dates", "repeats") and other == {"date"})
                named = not doubt.headers or cue_rank(title, doubt.headers, anywhere) is not None
            if named and known.isdisjoint(doubt.unless) and not mentions(title, doubt.but):
                yield doubt
        if own:
            return
        if "price_quantity" in self.table.every.keys() - known and is_known(title, self.table["price_quantity"]):
            yield Doubt("It may be how many units the price is for.", usual=("1",), columns=("price_quantity",))
        for column in (column for column in self.table.every.values() if column.wary and not other):
            needed = "delivered" not in known if column.required else column.name not in known or column.many
            if needed and cue_rank(title, column.cues, anywhere=True) is not None:
                yield Doubt(f"It may be what rato calls {column.name}.", holds="differs", columns=(column.name,))

    def _may_hold(self, doubt: Doubt, at: int) -> bool:
        of_twins = doubt.holds == "repeats" or (doubt.holds == "ended" and self.table.name == "components")
        if of_twins and not self._has_twins:
            return False
        first = [value for value in set(self.header.grid.sample(self.header.row, at)) if not is_nothing(value)]
        after = at - self.header.places.get(self.table.measure, at)
        if doubt.holds == "part" and not (0 < after <= _NEAR or (after > 0 and any(map(is_none, first)))):
            return False  # far from the quantity, numbers that are never 0 are codes
        return _KINDS[doubt.holds](first) if doubt.holds in _KINDS and first else bool(first or doubt.headers)

    @staticmethod
    def _telling(doubt: Doubt, cells: Cells) -> list[Any]:
        """The values that are not empty, 0, no or usual."""
        usual = {fold(text) for text in doubt.usual} | {number_of(text) for text in doubt.usual if parse_number(text)}
        usual |= set() if doubt.holds == "differs" else {0.0}
        values = [
            value
            for value in sample(cells)
            if doubt.holds in ("differs", "flags", "letters") or tick(value) is not False
        ]
        return [v for v in values if (number_of(v) if parse_number(v) else fold(as_text(v))) not in usual]

    def _holds(self, doubt: Doubt, cells: Cells, values: list[Any]) -> bool:
        """Whether the column could change a result."""
        part, whole = cells.numbers(), abs(self.amounts[self.counted])
        match doubt.holds:
            case "several":
                return len({fold(as_text(value)) for value in cells.values}) > 1
            case "currencies":
                return len(set(values)) > 1
            case "dates":
                return any(map(days_of, values))
            case "ended":  # the days of an entry or a change are all given, and past
                past = [np.datetime64(day) <= self.settings.today for value in values for day in days_of(value)]
                return any(past) and (not all(past) or any(map(is_nothing, cells.values)))
            case "part":
                split = ((part > 1) & (part < whole)).any() or (((part > 1) & (part == whole)).any() and 0 in part)
                return bool((abs(part) <= whole).all() and split)
            case "differs":
                own = bool(doubt.headers) and doubt not in _common_doubts()  # to a profile, 0 may be a quantity
                return holds_numbers(values) and bool((part != whole).any()) and (own or bool(part.any()))
            case "repeats" | "flags" | "letters":
                return self._tells_apart(
                    cells, [k for k in self._alike if doubt.holds == "repeats" or k == "component"]
                )
            case "hundreds":
                return bool((part >= 100).any())
            case "units":
                return not all(parse_unit(as_text(value)).each for value in values)
        return True

    @cached_property
    def _alike(self) -> pd.DataFrame:
        """For each counted row, the columns that have been read and that tell like rows apart."""
        places, columns = self.header.places | self.header.beside, self.body.columns
        prices = self.table.name == "components"
        if "component" not in places or (prices and self.settings["components.duplicates"] != "cheapest"):
            return pd.DataFrame()
        keys = {
            name: columns[at].filled_down().codes if name == "product" else columns[at].codes
            for name, at in places.items()
            if name in ("component", "supplier", "break_quantity", "min_order", "purchase_unit", "currency", "lot")
            or self.table[name].heads_group
            or self.table[name].kind == "date"
        }
        keys |= {str(at): columns[at].codes for at in self.header.statuses if prices}
        return pd.DataFrame(keys)[self.counted]

    @cached_property
    def _has_twins(self) -> bool:
        return bool(self._alike.duplicated().any())

    def _tells_apart(self, cells: Cells, keys: list[str]) -> bool:
        """A value that no other item of a bill shares only numbers its lines."""
        if not keys or (self.table.name == "components" and "supplier" not in keys):
            return False
        distinct = self._alike[keys].assign(value=cells.codes).drop_duplicates()
        parted = distinct.duplicated(keys, keep=False)
        if self.table.head == "product":
            parted &= distinct.duplicated([name for name in ("product", "value") if name in distinct], keep=False)
        return bool(parted.any())

    def _choices(self, doubt: Doubt, at: int, cells: Cells) -> list[Choice]:
        name, title, amounts = self.table.name, self.header.spelt(at), self.amounts[self.counted]

        def total(values: Floats) -> float | None:
            return float(values.sum()) if self.table.measure else None

        choices = [
            Choice(
                f"Read it as {column.replace('_', ' ')}",
                {f"{name}.{column}": " | ".join([*self._titles(column), title])},
                total(_EFFECTS[column](amounts, cells.numbers())) if column in _EFFECTS else None,
            )
            for column in doubt.columns
            if column in self.table.every
        ]
        spelt = Cells([plain(as_text(value)) for value in cells.values], cells.codes)
        values = list(dict.fromkeys(filter(None, spelt.values)))
        if doubt.picks and "" in spelt.values:
            label = "Count only the rows where it is empty"
            choices += [Choice(label, {f"{name}.where": f"{title} ="}, total(amounts[spelt.blank()]))]
        for value in values if doubt.picks and 1 < len(values) <= _MOST_PICKS else ():
            others = " | ".join(other for other in values if other != value)
            settings = {f"{name}.keep": f"{title} = {value}", f"{name}.drop": f"{title} = {others}"}
            counted = amounts[spelt.test(("", value).__contains__)]
            choices += [Choice(f"Of these, count only {quote(value)}", settings, total(counted))]
        if doubt.picks and len(values) > _MOST_PICKS:
            choices += [Choice("Count only the rows with", {f"{name}.where": f"{title} = "}, blank=values[-1])]
        return [*choices, ignoring(self.header, at, self.table, total(amounts))]

    def _titles(self, column: str) -> list[str]:
        """The headers that are read as a column that may stand several times."""
        read = self.header.beside.items() if self.table[column].many else ()
        return [self.header.spelt(at) for key, at in read if self.table[key].name == column]
