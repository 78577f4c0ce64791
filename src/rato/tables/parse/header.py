"""A table's header: where each column is, and what a header says of its unit."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rato.tables.files.grid import ACROSS, MEASURE, Grid, as_text
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import DOCUMENT_CUES
from rato.tables.sources.records import Layout, Profile, Titles
from rato.tables.values.amounts import TIME_UNITS
from rato.tables.values.names import squash
from rato.tables.values.words import cue_rank, line_field, words

PER_MANY = re.compile(r"[\s_(\[]*(?:per|pro|/)[\s_]*(10+)(?: ?pcs| ?units)?[)\]]?$", re.IGNORECASE)
NUMBERED = re.compile(r"(\D.*?)[\s_.#-]*(\d{1,3})$")
_WORD = re.compile(r"[A-Z][a-z]+|[A-Z]+(?![a-z])|[^\W\d_A-Z]+")
_JOINED_UNIT = re.compile(r"(?:working|business|calendar)?(?:days|weeks|months|seconds)$")


@dataclass
class Header:
    """A row read as a table's header. Places count from 0."""

    grid: Grid
    row: int
    cells: list[Any]
    places: dict[str, int] = field(default_factory=dict)
    rivals: dict[str, list[int]] = field(default_factory=dict)  # other headers that might have been the column
    across: str = ""  # in a wide table, the column whose values stand in the header
    labels: list[int] = field(default_factory=list)  # where they stand
    lacking: list[Column] = field(default_factory=list)
    partner: "Header | None" = None  # of the file that is joined to this one
    units: dict[int, str] = field(default_factory=dict)  # from rows of units under the header
    beside: dict[str, int] = field(default_factory=dict)  # the columns that are matched by their cells
    stated: set[str] = field(default_factory=set)  # the columns whose headers the settings name
    ignored: set[int] = field(default_factory=set)
    statuses: list[int] = field(default_factory=list)  # the columns of statuses and flags
    repeats: dict[int, list[int]] = field(default_factory=dict)  # by the first of numbered columns, them all
    date_parts: list[int] = field(default_factory=list)  # of the year, month and day, where these stand apart
    profile: Profile | None = None  # of the system that it comes from
    layouts: list[Layout] = field(default_factory=list)  # those of that profile that fit, then the common ones
    titles: Titles = field(default_factory=lambda: Titles({}, False))

    def text(self, place: int) -> str:
        unit = f" ({self.units[place]})" if place in self.units else ""
        return (as_text(self.cells[place]) or f"number {place + 1}") + unit

    def find(self, name: str) -> int | None:
        """The place of the header that a setting names."""
        name = name.strip()
        for wanted in (name, NUMBERED.sub(r"\1", name)) if self.repeats else (name,):
            found = [at for at, cell in enumerate(self.cells) if cell != "" and same(as_text(cell), wanted)]
            if found:
                return min(found, key=lambda at: self.cells[at] != wanted)
        return None

    def traits(self, place: int) -> set[str]:
        """What the profiles say of a column."""
        listed = (pair for layout in self.layouts for pair in layout.traits.items())
        return {trait for trait, headers in listed if place in self.titles.find(headers)}

    def spelt(self, place: int) -> str:
        """A header as a setting names it."""
        return plain(as_text(self.cells[place]))

    def tested(self, name: str) -> int | None:
        """The place of the column that a condition names, by its header or by our name for it."""
        place = self.find(name)
        return (self.places | self.beside).get(name) if place is None else place

    def place(self, name: str, table: Table) -> int:
        """Where a column is in a body, once that has been made long. A place that no body has if it is missing."""
        wide = {self.across: ACROSS, table.measure: MEASURE} if self.across else {}
        return (self.places | self.beside | wide).get(name, len(self.cells))

    def labels_lines(self, table: Table) -> bool:
        """Whether the fields of lines are marked, as in "Order Lines/Quantity", so that the rest are the head's."""
        return table.measure in self.places and bool(line_field(self.text(self.places[table.measure])))

    @cached_property
    def document(self) -> int | None:
        """The place of the order or invoice number."""
        titles = {at: self.text(at) for at in self.unused if "quantity" not in words(self.text(at))}
        titles = {at: title for at, title in titles.items() if not {"item", "line"} & set(words(title))}
        ranked = [(rank, at) for at, title in titles.items() if (rank := cue_rank(title, DOCUMENT_CUES)) is not None]
        return min(ranked)[1] if ranked else None

    @property
    def unused(self) -> list[int]:
        used = {*self.places.values(), *self.beside.values(), *self.labels}
        return [at for at, cell in enumerate(self.cells) if at not in used and cell != ""]

    @property
    def score(self) -> tuple[int, ...]:
        filled = sum(cell != "" for cell in self.cells)
        found = len(self.places) + bool(self.labels)
        return (-len(self.lacking), found, filled)


def plain(text: str) -> str:
    """Without the signs that mean something in a setting."""
    return " ".join(re.sub(r"[|;=<>!]", " ", text).split())


def same(header: str, name: str) -> bool:
    return (squash(header) or header) == (squash(name) or name)


def split_unit(header: str) -> tuple[str, str | None]:
    """A header such as "Lead Time (Days)" or "lead_time_weeks", squashed, as what it names and its unit of time."""
    words = [squash(word) for word in _WORD.findall(header)]
    for at, word in enumerate(words):
        pair = "".join(words[at : at + 2])
        if spelt := pair if pair in TIME_UNITS else word if word in TIME_UNITS and len(word) > 2 else "":
            return "".join(word for word in words[:at] if word not in ("in", "per")), TIME_UNITS[spelt]
    whole = squash(header)
    joined = _JOINED_UNIT.search(whole)
    return (
        (whole[: joined.start()].removesuffix("in"), TIME_UNITS[joined[0]])
        if joined and joined[0] in TIME_UNITS
        else (whole, None)
    )


def stated_unit(header: str) -> str | None:
    return split_unit(header)[1]


def names_weeks(header: str) -> bool:
    return stated_unit(header) == "weeks" or squash(header) in ("kw", "kalenderwoche")
