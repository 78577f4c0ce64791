"""Applies statuses, document types and flags: leaves out what is not usable, firm and real, and asks of the rest."""

import re
from collections.abc import Container
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats
from rato.model.messages import Choice, InputError, name_some
from rato.model.reading import Adjustment
from rato.tables.files.grid import Body, Cells, as_text
from rato.tables.files.skim import Skim
from rato.tables.findings import Findings, count, units
from rato.tables.parse.conditions import Condition
from rato.tables.parse.exports.vocabulary import UNKNOWN, shared, state_of, states_of
from rato.tables.parse.header import Header, plain
from rato.tables.parse.matching import columns_read, ignoring
from rato.tables.schema.columns import Table
from rato.tables.schema.common import REMARKS
from rato.tables.schema.settings import Settings
from rato.tables.schema.states import COUNTED, DONE, States
from rato.tables.sources.loading import common
from rato.tables.sources.records import Status
from rato.tables.values.names import fold, quote
from rato.tables.values.words import mentions

KEEP, DROP, SUBTRACT = _ANSWERS = ("keep", "drop", "subtract")  # the settings, and the states that they give
_MOST_SHOWN = 8
_MOST_WORDS = 20  # in a column of statuses; one with more holds names or free text
_LONGEST_KEYWORD = 24
_SERIES, _MINUS = re.compile(r"^\D*[^\W\d]"), re.compile(r"^\D*[-\N{MINUS SIGN}(]\D*\d|\d-$")
_OF_OTHERS = (*DONE, "returned", "internal")  # what may be said of a payment or an approval too


def answers(header: Header, table: Table, settings: Settings) -> dict[int, dict[str, str]]:
    """By place, what the settings say of a column's values. Next week's export may lack the column."""
    found: dict[int, dict[str, str]] = {}
    for answer in _ANSWERS:
        name = f"{table.name}.{answer}"
        for title, sign, values in (part.partition("=") for part in (settings[name] or "").split(";") if part.strip()):
            if not sign:
                raise InputError(settings.problem(name, f"{quote(title)} names no value.", "Write it like Status = A."))
            if (at := header.find(title)) is not None and at not in header.ignored:
                found.setdefault(at, {}).update((_key(value), answer) for value in values.split("|"))
    return found


def _key(value: Any) -> str:
    return fold(plain(as_text(value)))


def skim_for_keywords(header: Header, table: Table, read: Container[int]) -> Skim:
    """For a word such as Cancelled, in any row of the columns that begin with a few words or with none."""

    def may_be_words(at: int) -> bool:
        first = set(header.grid.sample(header.row, at))
        few = len(first) <= _MOST_WORDS or mentions(header.text(at), REMARKS)
        return few and (not first or any(as_text(value)[:1].isalpha() for value in first))

    unwanted = _unwanted(table.states)
    places = [at for at in header.unused[:100] if unwanted and at not in read and at not in header.ignored]
    return Skim(list(filter(may_be_words, places)), partial(_may_tell, unwanted))


def _unwanted(states: States | None) -> tuple[str, ...]:
    if not states or not states.leaves_out:
        return ()
    return (*states.leaves_out, *states.yields[:1], *("returned",) * states.sales)


def _may_tell(unwanted: tuple[str, ...], value: Any) -> bool:
    if not isinstance(value, str) or not 1 < len(value) <= _LONGEST_KEYWORD:
        return False
    spoken = (word for one in common().dialect for state in unwanted for word in one.means.get(state, ()))
    return state_of(value, shared("keywords")) in unwanted or fold(value) in map(fold, spoken)


@dataclass
class Sifter:
    """Applies the statuses of one table. `relevant` are the rows that could change a result."""

    body: Body
    header: Header
    table: Table
    amounts: Floats
    relevant: Bools
    settings: Settings
    findings: Findings
    adjustments: list[Adjustment] = field(default_factory=list)
    sign: Any = 1.0  # of each row's quantity
    second: Any = ""  # for a row that gives way to another, the status that says so, as "Status = Draft"
    states: dict[int, Cells] = field(default_factory=dict)  # of the columns that were applied or asked about

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.body.numbers), bool)
        self.rules = self.table.states or States()

    def run(self, statuses: dict[int, Status], tests: list[Condition]) -> None:
        said = answers(self.header, self.table, self.settings)
        found: dict[int, Cells] = {}
        chosen = {test.place for test in tests if test.sign == "="}  # the user has named the values that count
        places = [at for at in (*self.header.unused, *said) if at in self.body.columns and at not in chosen]
        for at in sorted(dict.fromkeys(places), key=lambda at: statuses[at].by if at in statuses else ""):
            status, given = statuses.get(at), said.get(at, {})
            if status and status.by:
                self._reduce(at, status, found, given)
            if status and status.dated and self._knows_delivered:
                continue
            if cells := self._states(at, status, given):
                found[at] = cells
        self.states = found
        for at in (at for at in found if at in statuses and statuses[at].dated):  # a part may have come on that day
            found[at] = found[at].where(~self.having("partly_done"), "")
        if origins := self.body.columns.get(self.header.place("origin", self.table)):  # our own purchases are meant
            ours = origins.test(lambda cell: bool(re.search(r"\bRATO-\d{8}-", as_text(cell))))
            found |= {at: cells.where(~(ours & cells.test("draft".__eq__)), "open") for at, cells in found.items()}
        for at in found:
            self._leave_out(at, (*self.rules.leaves_out, DROP))
            self._yield(at)
        self._turn_signs()
        for at in (at for at in found if all(test.place != at for test in tests)):
            self._ask(at, statuses.get(at), said.get(at, {}))

    def show(self, at: int) -> None:
        """Only the user knows whether a location such as T1 holds stock that can be used."""
        if len(self.body.columns[at].take(self.kept).values) > 1:
            text = f"{self.body.file}: counted by {quote(self.header.text(at))}: {self._listed(at, self.kept)}."
            self.findings.inform("today.locations", f"{text} The setting {self.table.name}.drop leaves one out.")

    def having(self, state: str) -> Bools:
        masks = [cells.test(state.__eq__) for cells in self.states.values() if state in cells.values]
        return np.any(masks, axis=0) if masks else np.zeros(len(self.kept), bool)

    @cached_property
    def _knows_delivered(self) -> bool:
        return "delivered" in columns_read(self.header, self.table)

    def _reduce(self, at: int, status: Status, found: dict[int, Cells], given: dict[str, str]) -> None:
        """Put CN in place of CN-1042, or "negative" in place of -150, so that an answer holds for next week's."""
        cells, pattern = self.body.columns[at], _SERIES if status.by == "series" else _MINUS
        parts = [match[0] if (match := pattern.search(as_text(value))) else "" for value in cells.values]
        if any(_key(v) in given for v, part in zip(cells.values, parts, strict=True) if given and v != part):
            return  # the settings name whole values
        codes, names = pd.factorize(np.array(parts if status.by == "series" else ["negative" * bool(p) for p in parts]))
        cells, sold = Cells(names.tolist(), codes[cells.codes]), self.amounts > 0
        if status.by == "sign":  # where most are negative, that is how the books show a sale
            cells = cells.where(sold & (2 * (sold & ~cells.blank()).sum() <= sold.sum()), "")
        for states in found.values():  # one cause is one question
            cells = cells.where(~states.test(("credit", "unclear", UNKNOWN, *_ANSWERS).__contains__), "")
        self.body = replace(self.body, columns=self.body.columns | {at: cells})

    def _states(self, at: int, status: Status | None, given: dict[str, str]) -> Cells | None:
        cells, unwanted = self.body.columns[at], _unwanted(self.rules)
        if not status and given and len(cells.values) <= _MOST_WORDS:
            status = replace(shared("statuses"), asks=("*",))
        elif not status:
            if len(cells.values) < 2 or at in self.header.ignored:
                return None
            aside = mentions(self.header.text(at), common().lists["aside"])
            unwanted = tuple(state for state in unwanted if not (aside and state in _OF_OTHERS))
            if not any(_may_tell(unwanted, value) for value in cells.values):
                return None
            states = states_of(shared("keywords"), cells.values, self.settings.today)
            states = [
                given.get(_key(v), "unclear" * (s in unwanted)) for v, s in zip(cells.values, states, strict=True)
            ]
            return Cells(states, cells.codes) if any(states) else None
        states = states_of(status, cells.values, self.settings.today)
        doubted = [state for state in unwanted if "*" in status.asks or state in status.asks]
        states = ["unclear" if state in doubted else state for state in states]
        if given:
            states = [given.get(_key(value), state) for value, state in zip(cells.values, states, strict=True)]
        return Cells(states, cells.codes)

    def _leave_out(self, at: int, states: tuple[str, ...], among: Bools | bool = True) -> None:
        out, title = self.states[at].test(states.__contains__) & among, self.header.text(at)
        if out.size and out.all() and not self.rules.may_be_empty and DROP not in self.states[at].values:
            self.states[at] = Cells([UNKNOWN] * len(self.states[at].values), self.states[at].codes)
        elif (out := out & self.kept).any():
            self.kept &= ~out
            self.adjustments += [Adjustment(f"{title} is {v}", n, -total) for v, n, total in self._tally(at, out)]
            self.findings.assume(
                "table.rows_left_out", f"{self.body.file}: left out by {quote(title)}: {self._listed(at, out)}."
            )

    def _yield(self, at: int) -> None:
        if (yields := self.states[at].test(self.rules.yields.__contains__)).any():
            labels = [f"{self.header.spelt(at)} = {plain(as_text(value))}" for value in self.body.columns[at].values]
            self.second = np.where(yields, np.array(labels, object)[self.states[at].codes], self.second)

    def _turn_signs(self) -> None:
        """Make issues from stock positive, and take off what undoes a sale."""
        place, title = self.header.place(self.table.measure, self.table), self.table.measure
        if self.amounts[self.kept].sum() < 0 and (self.rules.sales or "signed" in self.header.traits(place)):
            self.sign, self.amounts = -1.0, -self.amounts
            title = self.header.text(place) if 0 <= place < len(self.header.cells) else title
            if "signed" in self.header.traits(place):
                self.findings.assume("table.signs", f"{self.body.file}: what is sold is negative in {quote(title)}.")
            elif f"{self.table.name}.quantity.factor" in self.settings:
                self.sign, self.amounts = 1.0, -self.amounts
            else:
                choice = Choice("It records issues from stock", {"demand.quantity.factor": "-1"}, self._total())
                self.findings.ask("history.negative", "Its total is below zero.", [choice], self.body.file, title)
        if not self.rules.sales:
            return
        # A document that is marked as reversed goes, with what reversed it, unless that is taken off as negative.
        marked = self.having("reversed").any() and not (self.amounts[self.kept] < 0).any()
        for at in self.states:
            self._leave_out(at, ("returned", *("reversed", "reversal", "credit") * bool(marked)), self.amounts > 0)
        if (undone := (self.having("reversal") | self.having(SUBTRACT)) & self.kept & (self.amounts > 0)).any():
            text = f"{count(undone.sum(), 'reversal')} ({units(self.amounts[undone].sum())})"
            self.findings.assume("table.signs", f"{self.body.file}: took {text} off the sales.")
            self.sign, self.amounts = np.where(undone, -self.sign, self.sign), np.where(undone, -1, 1) * self.amounts

    def _ask(self, at: int, status: Status | None, given: dict[str, str]) -> None:
        states, cells, title = self.states[at], self.body.columns[at], self.header.text(at)
        asked = {"unclear", *self.rules.asks, *[UNKNOWN] * bool(self.rules.leaves_out)}
        asked -= {"partly_done"} if self._knows_delivered else set()
        asked -= {"everywhere"} if len(cells.values) == 1 else set()  # an export of all places together
        doubtful = states.test(asked.__contains__)
        if self.rules.sales:  # a negative line is taken off, whatever it is called
            doubtful &= self.amounts > 0
        elif self.table.name == "stock":  # what is no longer in transit, or is so by another column too
            doubtful &= ((self.amounts != 0) | ~states.test("awaited".__eq__)) & ~self.having("transit")
        if status and status.stages:
            doubtful |= self._later_stages(cells) & states.test(lambda state: state not in _ANSWERS)
        if (doubtful := doubtful & self.kept & self.relevant).any():
            message = f"It is not plain whether these count: {self._listed(at, doubtful)}."
            if "partly_done" in states.take(doubtful).values:
                message += " To count only the rest of a line, export the open or the delivered quantity too."
            choices = [*self._choices(at, doubtful, status is None), ignoring(self.header, at, self.table)]
            self.findings.ask("status.unknown", message, choices, self.body.file, title)
        elif status and not (status.yes or status.no or status.by) and "" not in given:
            self._ask_of_gaps(at)

    def _later_stages(self, cells: Cells) -> Bools:
        """An order, its shipment and its invoice may be the same goods."""
        stages = Cells([state_of(as_text(value), shared("stages")) for value in cells.values], cells.codes)
        present = [stage for stage in shared("stages").words if stage in stages.take(self.kept).values]
        return stages.test(present[1:].__contains__)

    def _choices(self, at: int, doubtful: Bools, with_rest: bool) -> list[Choice]:
        """`with_rest` settles the column's other values too, since its header does not."""
        cells, name = self.body.columns[at], self.table.name
        spelt = Cells([plain(as_text(value)) for value in cells.values], cells.codes)
        values = list(dict.fromkeys(spelt.take(doubtful).values))
        rest = [v for v in spelt.values if v and v not in values and with_rest and len(spelt.values) <= _MOST_WORDS]

        def choice(label: str, answer: str, some: list[str]) -> Choice:
            named = {KEEP: [value for value in (*values, *rest) if value not in some]} | (
                {answer: some} if some else {}
            )
            settings = {f"{name}.{a}": f"{self.header.spelt(at)} = {' | '.join(v)}" for a, v in named.items() if v}
            total, gone = self._total(), self._total(spelt.test(set(some).__contains__))
            return Choice(label, settings, total and total - (gone or 0) * (1 + (answer == SUBTRACT)))

        them = "them" if len(values) > 1 else quote(values[0])
        choices = [choice(f"Count {them}", KEEP, []), choice(f"Leave {them} out", DROP, values)]
        choices += [choice(f"Take {them} off the sales", SUBTRACT, values)] * self.rules.sales
        for value in values if 1 < len(values) <= _MOST_SHOWN else ():
            choices += [choice(f"Count only {quote(value)} of them", DROP, [v for v in values if v != value])]
            choices += [choice(f"Leave out only {quote(value)}", DROP, [value])] * (len(values) > 2)
        return choices

    def _ask_of_gaps(self, at: int) -> None:
        """Where even an open document has a status, a row without one may continue the document above."""
        cells, states = self.body.columns[at], self.states[at]
        if (
            self.table.head in ("", "product")
            or "" not in cells.values
            or set(states.values).isdisjoint((*COUNTED, KEEP))
        ):
            return
        above = np.maximum.accumulate(np.where(cells.blank(), 0, np.arange(len(self.kept))))
        under = (
            self.kept & self.relevant & cells.blank() & states.test((*self.rules.leaves_out, DROP).__contains__)[above]
        )
        if under.any():
            name, title, total = self.table.name, self.header.spelt(at), self._total()
            less = total and total - (self._total(under) or 0)
            choices = [
                Choice("The status above holds for them", {f"{name}.fill_down": title}, less),
                Choice("Count them", {f"{name}.keep": f"{title} ="}, total),
            ]
            message = f"It is empty in {count(under.sum(), 'row')} below {quote(cells[above[under][0]])} or the like."
            self.findings.ask("status.empty", message, choices, self.body.file, self.header.text(at))

    def _total(self, among: Bools | bool = True) -> float | None:
        return float(self.amounts[self.kept & among].sum()) if self.table.measure else None

    def _tally(self, at: int, mask: Bools) -> list[tuple[str, int, float]]:
        """Each value among these rows, with their number and quantity, the largest first."""
        cells = self.body.columns[at]
        totals: dict[str, tuple[str, int, float]] = {}
        rows, sums = np.bincount(cells.codes[mask]), np.bincount(cells.codes[mask], self.amounts[mask])
        for place in np.flatnonzero(rows).tolist():
            value = as_text(cells.values[place]) if len(totals) < _MOST_SHOWN else "another value"
            _, before, total = totals.get(value, ("", 0, 0.0))
            own = max(int(rows[place]) // (len(self.header.labels) or 1), 1)
            totals[value] = (value, before + own, total + float(sums[place]))
        return sorted(totals.values(), key=lambda entry: -abs(entry[2]))

    def _listed(self, at: int, mask: Bools) -> str:
        lines = self.table.head == "product" or not self.table.measure  # with no quantities that add up
        shown = [
            f"{quote(value)} ({count(rows, 'line') if lines else count(rows, 'row') + ', ' + units(total)})"
            for value, rows, total in self._tally(at, mask)
        ]
        return name_some(shown, _MOST_SHOWN + 1)
