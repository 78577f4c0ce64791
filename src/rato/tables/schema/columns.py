"""How a table and its columns are declared."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from rato.model.limits import MAX_NUMBER
from rato.tables.schema.states import States
from rato.tables.values.names import squash

Kind = Literal["id", "text", "unit", "number", "whole", "share", "duration", "date", "flag", "choice"]
NUMERIC = ("number", "whole", "share", "duration")


@dataclass(frozen=True, eq=False)
class Column:
    """One input column.

    It is read as an array: of str for id, text, unit and choice ("" where empty); of datetime64[D] for date (NaT); of
    float for the rest (NaN). A flag is 1 or 0, and a duration is in periods, not yet rounded.

    A header fits a cue if it has the same words, in any order and but for filler such as "Qty". An optional column
    with cues is taken only where its cells fit too, since an export's "Received" may hold quantities, dates or ticks.
    """

    name: str
    kind: Kind
    description: str
    unit: str = ""
    required: bool = False  # the header must be there, and every cell filled unless `gaps`
    gaps: bool = False
    default: Any = None  # stands for an empty cell or a missing column
    low: float = 0.0
    high: float = MAX_NUMBER
    aliases: tuple[str, ...] = ()  # other headers, likeliest first; case, spaces and punctuation do not count
    preferred: tuple[str, ...] = ()  # headers that win even over our own name
    fallback: tuple[str, ...] = ()  # headers that count only where no other does
    cues: tuple[str, ...] = ()  # of a required column, these rank with the preferred headers
    unless: tuple[str, ...] = ()  # words with which a header fits no cue
    per: bool = False  # it says for how many something is, so "Each" is 1 and "Dozen" 12
    wary: bool = False  # a header that has a cue's words among others raises a question
    many: bool = False  # every header that fits is read, as "name", "name 2" and so on
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # each value, with its other spellings
    heads_group: bool = False  # may be given on the first row of a group alone
    zero: Literal["", "unset", "doubtful"] = ""  # what an export's 0 means
    unit_of: str = ""  # the column whose unit its bare numbers have
    bound: Literal["", "first", "last"] = ""  # of a stretch: a week, month, quarter or year means that day of it
    own_unit: bool = False  # its cells or header may show a unit, which is kept as NAME_in
    if_absent: tuple[str, str] | None = None  # why a file may lack it, and the default then, unless the user gives it

    @property
    def unlimited(self) -> bool:
        """Whether infinity is a value of this column."""
        return self.default == math.inf

    @property
    def by_cells(self) -> bool:
        """Whether it is matched only once the cells have been seen."""
        return bool(self.cues) and not self.required

    def choice(self, text: str) -> str | None:
        """The choice that a cell spells, if any."""
        word = squash(text)
        return next((name for name, others in self.choices.items() if word in map(squash, (name, *others))), None)


@dataclass(frozen=True, eq=False)
class Table:
    """One input table."""

    name: str
    description: str
    columns: tuple[Column, ...]
    required: bool = False
    aliases: tuple[str, ...] = ()  # other names of its file or sheet
    across: tuple[str, ...] = ()  # columns whose values may stand in the header, as in a pivot table
    measure: str = ""  # the column that such a table's body holds, and that is totalled for rows left out
    one_row_each: bool = False  # rows that differ in nothing but that column may be copies
    exported: bool = False  # rato writes this table itself, so extra columns are expected
    qualifiers: tuple[Column, ...] = ()  # columns of exports that change what ours mean
    states: States | None = None  # which rows count, by their statuses
    head: str = ""  # the column that is empty on continuation lines: one of ours, or "document"

    @cached_property
    def every(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.columns, *self.qualifiers)}

    def __getitem__(self, name: str) -> Column:
        return self.every[name.partition(" ")[0]]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)
