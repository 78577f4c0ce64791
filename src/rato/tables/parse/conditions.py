"""The setting `where`, which picks a table's rows."""

import operator
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rato.model.arrays import Bools
from rato.model.messages import InputError
from rato.tables.files.grid import Body, as_text
from rato.tables.parse.header import Header
from rato.tables.schema.columns import Table
from rato.tables.schema.settings import FLAGS, Settings
from rato.tables.values.amounts import parse_number
from rato.tables.values.dates import parse_date
from rato.tables.values.names import did_you_mean, fold, quote

_CONDITION = re.compile(r"(.+?)\s*(!=|<>|<=|>=|=|<|>)\s*(.*)")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    """One test of a `where` setting."""

    place: int
    sign: str
    wanted: str

    def holds(self, value: Any) -> bool:
        if self.sign in _COMPARISONS:
            mine, theirs = _ordered(value), _ordered(self.wanted)
            return mine is not None and type(mine) is type(theirs) and _COMPARISONS[self.sign](mine, theirs)
        text = fold(as_text(value))
        equal = any(
            text == option or (text in FLAGS and FLAGS[text] == FLAGS.get(option))
            for option in map(fold, self.wanted.split("|"))
        )
        return equal == (self.sign == "=")


def _ordered(value: Any) -> Any:
    """A cell as a number or date that can be read in one way alone, else None."""
    if number := parse_number(value):
        return number.comma if number.point is None else number.point
    days = {day.date for day in parse_date(value).values()}
    return days.pop() if len(days) == 1 else None


def conditions(header: Header, table: Table, settings: Settings) -> list[Condition]:
    name, found = f"{table.name}.where", []
    for text in filter(str.strip, (settings[name] or "").split(";")):
        parts = _CONDITION.fullmatch(text.strip())
        if not parts or (parts[2] in _COMPARISONS and _ordered(parts[3]) is None):
            fix = "Write it like Status != Cancelled, or Price > 0."
            raise InputError(settings.problem(name, f"{quote(text)} is not a condition.", fix))
        place = header.tested(parts[1])
        if place is not None:
            found.append(Condition(place, parts[2], parts[3]))
        elif not header.partner or header.partner.tested(parts[1]) is None:
            fix = did_you_mean(parts[1], map(as_text, header.cells))
            raise InputError(settings.problem(name, f"{header.grid.label} has no column {parts[1]}.", fix))
    return found


def tested_places(header: Header, table: Table, settings: Settings) -> list[int]:
    """The columns that the conditions name by their headers."""
    texts = (_CONDITION.fullmatch(text.strip()) for text in (settings[f"{table.name}.where"] or "").split(";"))
    return [place for parts in texts if parts and (place := header.find(parts[1])) is not None]


def _parents(body: Body, header: Header, table: Table) -> Bools | None:
    """The lines of a bill that name their parent."""
    named = table.head == "product" and "product" in header.places
    return ~body.columns[header.places["product"]].blank() if named else None


def passing(body: Body, tests: list[Condition], header: Header, table: Table) -> Bools:
    """The rows that pass. What the first line of a bill says of its parent holds for all its lines."""
    passed, leads = np.ones(len(body.numbers), bool), _parents(body, header, table)
    heads = [place for name, place in header.places.items() if table[name].heads_group]
    for test in tests:
        cells = body.columns[test.place]
        holds = cells.test(test.holds)
        if leads is not None and test.place in heads and cells.blank()[~leads].all():
            holds = holds[np.maximum.accumulate(np.where(leads, np.arange(len(leads)), 0))]
        passed &= holds
    return passed


def keep(body: Body, passed: Bools, header: Header, table: Table) -> Body:
    """These rows. The first line of a bill that fails stays without its component, to keep the parent of the rest."""
    leads = _parents(body, header, table)
    if leads is None:
        return body.take(passed)
    heads = [place for name, place in header.places.items() if table[name].heads_group]
    for place in (place for place in body.columns if place >= 0 and place not in heads):
        body.columns[place] = body.columns[place].where(passed, "")
    return body.take(passed | leads)
