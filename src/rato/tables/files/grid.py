"""The cells of one file, sheet or DataFrame, before anything is made of them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import count, islice, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.skim import Skim
from rato.tables.values.amounts import number_of
from rato.tables.values.dates import without_time
from rato.tables.values.guard import unguard

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\u00ad")) | {0xA0: " ", 0x202F: " "}
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from dropping leading zeros
_CHUNK = 500  # rows at a time: few enough for the garbage collector to stay out of it
Row = Sequence[Any]
# Places in a body that are no column of its file: a wide table's header cell, that as text, its cell, and the file.
ACROSS, LABEL, MEASURE, FILE = -1, -2, -3, -4


@dataclass(frozen=True)
class Broken:
    """A cell whose formula gave an error, or has no stored value."""

    error: str = ""

    def __str__(self) -> str:
        return self.error or "a formula"


def clean(value: Any) -> Any:
    """A cell without stray spaces and invisible marks. An empty one is ""."""
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.number | np.bool_) else value
    if not value.isascii():
        value = unicodedata.normalize("NFC", value.translate(_INVISIBLE))
    return value.strip().replace("\r\n", "\n")


def as_text(value: Any) -> str:
    """A cell as its spreadsheet would show it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


@dataclass
class Cells:
    """A column as its distinct values and each row's place among them, so that a value is parsed once."""

    values: list[Any]
    codes: NDArray[np.signedinteger]

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    def test(self, holds: Callable[[Any], Any]) -> Bools:
        """For each row, whether `holds` is true of its value."""
        return np.array([bool(holds(value)) for value in self.values], bool)[self.codes]

    def blank(self) -> Bools:
        return self.test(lambda value: value == "")

    def numbers(self) -> Floats:
        """Each row's number, or 0. A cell such as 1,250 has either of its readings, so this serves only to compare."""
        return np.array([number_of(value) for value in self.values], float)[self.codes]

    def paired(self, other: "Cells", join: Callable[[Any, Any], Any]) -> "Cells":
        """A column made of this one and another, row by row."""
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * len(other.values) + other.codes)
        places = (divmod(pair, len(other.values)) for pair in pairs.tolist())
        return Cells([join(self.values[mine], other.values[theirs]) for mine, theirs in places], codes)

    def filled_down(self) -> "Cells":
        """With each empty cell taken from the row above."""
        return self.take(np.maximum.accumulate(np.where(self.blank(), 0, np.arange(len(self.codes)))))

    def where(self, kept: Bools, other: Any) -> "Cells":
        """With another value in the rows that are not kept."""
        return Cells([*self.values, other], np.where(kept, self.codes, len(self.values))).take(slice(None))

    def take(self, rows: Any) -> "Cells":
        """These rows, without the values that none of them has."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        places = (np.cumsum(used) - 1).astype(codes.dtype)
        return Cells([value for value, kept in zip(self.values, used, strict=True) if kept], places[codes])


def stacked(columns: Sequence[Cells]) -> Cells:
    """Several columns, one under the other."""
    distinct: dict[Any, int] = defaultdict(count().__next__)
    codes = [np.array([distinct[value] for value in cells.values], np.int32)[cells.codes] for cells in columns]
    return Cells(list(distinct), np.concatenate(codes))


@dataclass
class Body:
    """Some columns of the rows under a header."""

    file: str
    numbers: Ints  # as a spreadsheet numbers them
    columns: dict[int, Cells]
    captions: dict[int, str] = field(default_factory=dict)  # first cell of each row that lacks a key
    overlong: list[int] = field(default_factory=list)  # rows with more cells than the header

    def take(self, rows: Any) -> "Body":
        columns = {place: cells.take(rows) for place, cells in self.columns.items()}
        return Body(self.file, self.numbers[rows], columns, self.captions, self.overlong)

    def blanks(self) -> Cells:
        return Cells([""], np.zeros(len(self.numbers), np.int32))


@dataclass
class Grid:
    """Rows of cells. `separator` and `encoding` are those of a text file."""

    file: str
    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    encoding: str = ""
    separator: str = ""

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file

    @property
    def by_blanks(self) -> bool:
        return self.separator.startswith(" ")

    @property
    def usual_sign(self) -> str:
        """The decimal sign that goes with the separator, if any does."""
        return {",": "point", ";": "comma"}.get(self.separator, "")

    @cached_property
    def head(self) -> list[list[Any]]:
        """The first rows, among which the header is."""
        rows = list(islice(self.rows(), limits.MAX_TITLE_ROWS))
        if any(len(row) > limits.MAX_COLUMNS for row in rows):
            raise self.too_many(limits.MAX_COLUMNS, "columns")
        return [[self.clean(cell) for cell in row] for row in rows]

    @property
    def filled(self) -> bool:
        return any(cell != "" for row in self.head for cell in row)

    def clean(self, value: Any) -> Any:
        value = clean(value)
        if not self.separator or not value.startswith(("'", "=")):
            return value
        kept = _KEPT_AS_TEXT.fullmatch(value)
        return kept[1] if kept else unguard(value)

    def too_many(self, most: int, what: str) -> InputError:
        fix = "Export only what the plan needs, or sum the history by week."
        return InputError(
            Problem(f"It has more than the limit of {most:,} {what}.", fix, self.label, code="file.limit")
        )

    def body(
        self, header: int, wanted: Sequence[int], keys: Sequence[int], dates: Sequence[int], skim: Skim | None = None
    ) -> Body:
        """The `wanted` columns under row `header`, all counted from 0. `keys` are those that name a row."""
        widths = _Widths(len(self.head[header]), self.separator == ",")
        seen: dict[int, dict[Any, int]] = {place: defaultdict(count().__next__) for place in wanted}
        parts: dict[int, list[Any]] = {place: [np.zeros(0, np.int32)] for place in wanted}
        captions: dict[int, str] = {}
        rows, first = islice(self.rows(), header + 1, None), header + 2
        while chunk := list(islice(rows, _CHUNK)):
            chunk = widths.pad(chunk, first)
            for place, codes in seen.items():
                column: Iterator[Any] = map(itemgetter(place), chunk)
                if place in dates and ":" in str(chunk[-1][place]):
                    column = map(without_time, column)
                parts[place].append(np.fromiter(map(codes.__getitem__, column), np.int32, len(chunk)))
            for place in (place for place in keys if "" in seen[place]):
                for at in np.flatnonzero(parts[place][-1] == seen[place][""]).tolist():
                    if caption := next(filter(None, chunk[at]), ""):
                        captions[first + at] = as_text(caption)
            if skim:
                skim.see(partial(_column, chunk))
            first += len(chunk)
            if first > limits.MAX_ROWS:
                raise self.too_many(limits.MAX_ROWS, "rows")
        columns = {at: Cells(list(map(self.clean, seen[at])), np.concatenate(parts.pop(at))) for at in wanted}
        return Body(self.label, np.arange(header + 2, first), columns, captions, widths.overlong())

    def more(self, header: int, body: Body, wanted: Sequence[int], fill: Sequence[int] = ()) -> dict[int, Cells]:
        """Further columns for the rows of a body. Order numbers and the like are costly, so are read only if needed."""
        if not wanted:
            return {}
        whole = self.body(header, wanted, (), ())
        rows = np.searchsorted(whole.numbers, body.numbers)
        return {at: (cells.filled_down() if at in fill else cells).take(rows) for at, cells in whole.columns.items()}

    def sample(self, header: int, place: int) -> list[Any]:
        """The first filled cells of a column."""
        return [row[place] for row in self.head[header + 1 :] if place < len(row) and row[place] != ""]


def _column(rows: list[Row], place: int) -> Iterator[Any]:
    return map(itemgetter(place), rows)


@dataclass
class _Widths:
    """Watches for rows with more cells than the header."""

    width: int
    commas: bool
    filled: list[int] = field(default_factory=list)  # rows with something past the last header
    suspect: list[int] = field(default_factory=list)  # with nothing there, but with what may be a split number
    open_ended: bool = False  # whether rows of the right width leave their last cell empty

    def pad(self, chunk: list[Row], first: int) -> list[Row]:
        width = self.width
        if set(map(len, chunk)) == {width}:
            self.open_ended = self.open_ended or "" in map(itemgetter(-1), chunk)
            return chunk
        for number, row in enumerate(chunk, first):
            if len(row) == width:
                self.open_ended = self.open_ended or (row[-1] == "" and any(row))
            elif any(map(clean, row[width:])):
                self.filled.append(number)
            elif self.commas and len(row) > width and any(a.isdigit() and b.isdigit() for a, b in pairwise(row)):
                self.suspect.append(number)
        empty = [""] * width
        return [[*row, *empty[len(row) :]] if row else empty for row in chunk]

    def overlong(self) -> list[int]:
        return self.filled + (self.suspect if self.open_ended else [])


class FrameGrid(Grid):
    """A DataFrame, numbered as it would be in a spreadsheet: the header is row 1."""

    usual_sign = "point"

    def __init__(self, frame: pd.DataFrame, file: str) -> None:
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index.dtype):
            index = frame.index.to_frame(index=False).set_axis([name or "" for name in frame.index.names], axis=1)
            index = index.loc[:, [name not in list(frame.columns) for name in index.columns]]
            headers = [*index.columns, *frame.columns]
            frame = pd.concat([index, frame.reset_index(drop=True).set_axis(range(frame.shape[1]), axis=1)], axis=1)
        else:
            headers = list(frame.columns)
        levels = [name if isinstance(name, tuple) and len(name) > 1 else ("", name) for name in headers]
        rows = [[name[level] for name in levels] for level in (-2, -1)]
        super().__init__(file, lambda: iter(rows if any(name != "" for name in rows[0]) else rows[1:]))
        self.frame = frame

    def body(
        self, header: int, wanted: Sequence[int], keys: Sequence[int], dates: Sequence[int], skim: Skim | None = None
    ) -> Body:
        if len(self.frame) > limits.MAX_ROWS:
            raise self.too_many(limits.MAX_ROWS, "rows")
        columns = {at: _encode(self.frame.iloc[:, at], at in dates) for at in wanted}
        if skim:
            skim.see(lambda place: _encode(self.frame.iloc[:, place], False).values)
        return Body(self.label, np.arange(2, len(self.frame) + 2), columns)

    def sample(self, header: int, place: int) -> list[Any]:
        return [
            value for value in _encode(self.frame.iloc[: limits.MAX_TITLE_ROWS, place], False).values if value != ""
        ]


def _encode(column: pd.Series, dated: bool) -> Cells:
    if dated and pd.api.types.is_datetime64_any_dtype(column.dtype):
        column = column.dt.tz_localize(None).dt.normalize()
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):  # lists and the like in cells
        codes, distinct = pd.factorize(column.map(str))
    if distinct.dtype == np.float32:  # 0.1, not 0.10000000149
        distinct = distinct.to_numpy().astype(str).astype(float)
    values = [clean(value) for value in distinct]
    if (codes < 0).any():
        codes = np.where(codes < 0, len(values), codes)
        values.append("")
    return Cells(values, codes)
