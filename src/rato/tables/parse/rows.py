"""A table once read: typed columns that know where each cell came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, Problem, name_some
from rato.model.reading import Adjustment, TableReading
from rato.tables.files.grid import Cells
from rato.tables.findings import ANSWER, MOST_ALIKE, MOST_ROWS, Findings
from rato.tables.values.names import quote

Wording = str | Callable[[int], str]
_FEW = 3  # rows whose faults are worth a line each


def nothing_like(values: Any) -> Any:
    """What stands for an empty cell in such a column."""
    return {"O": "", "M": np.datetime64("NaT", "D")}.get(values.dtype.kind, np.nan)


def group_ids(*columns: Any) -> Ints:
    """A number for each combination of values, in order of first mention."""
    ids: Ints = np.zeros(len(columns[0]), np.int64)
    for codes, distinct in (pd.factorize(column, use_na_sentinel=False) for column in columns):
        ids = pd.factorize(ids * len(distinct) + codes)[0]
    return ids


@dataclass
class Rows:
    """See `Column` for the arrays. A bad cell has been reported, and stands as an empty one."""

    file: str
    numbers: Ints  # of the rows, as a spreadsheet shows them
    findings: Findings
    headers: dict[str, str] = field(default_factory=dict)  # of the columns that the source has
    columns: dict[str, Any] = field(default_factory=dict)
    empty: dict[str, Bools] = field(default_factory=dict)  # cells that were empty, as against bad
    labels: Cells | None = None  # of a wide table: the header over each value
    unread: tuple[str, ...] = ()  # headers that were not used
    covers: str = "day"  # the stretch that the spelling of the dates names
    files: Cells | None = None  # each row's own, where there are several
    lent: dict[str, "Rows"] = field(default_factory=dict)  # by column, where its cells are in a lookup; row 0 if not
    borrowed: frozenset[str] = frozenset()  # the columns that only a lookup has
    stated: frozenset[str] = frozenset()  # the columns whose headers the settings name
    traits: dict[str, set[str]] = field(default_factory=dict)  # by column, what a profile says of its header
    reading: TableReading | None = None
    adjustments: list[Adjustment] = field(default_factory=list)  # shared by all that is taken from these rows

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def has(self, name: str) -> bool:
        return name in self.headers

    def says(self, name: str, trait: str) -> bool:
        return trait in self.traits.get(name, ())

    def get(self, name: str, missing: Any = np.nan) -> Any:
        """A qualifier, which is there only if the source or the settings give it."""
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self), missing, object if isinstance(missing, str) else None)

    def all_of(self, name: str) -> list[str]:
        """The names under which the headers of a column that may stand several times were read."""
        return [key for key in self.columns if key.partition(" ")[0] == name]

    def title(self, name: str) -> str:
        """A column's header, for a message."""
        return quote(self.headers.get(name) or name)

    def named(self, name: str, rows: Any) -> str:
        """The distinct cells of a column in some rows, for a message."""
        return name_some(list(dict.fromkeys(self[name][rows])))

    def assume(self, code: str, text: str) -> None:
        self.findings.assume(code, f"{self.file}: {text}")

    def inform(self, code: str, text: str) -> None:
        self.findings.inform(code, f"{self.file}: {text}")

    def warn(self, code: str, text: str) -> None:
        self.findings.warn(code, f"{self.file}: {text}")

    def reject(self, message: str, fix: str) -> None:
        """Report a fault of the whole file."""
        self.findings.problems.append(Problem(message, fix, self.file))

    def home(self, name: str, rows: Bools) -> "Rows":
        """The lookup if any of these rows has its cell of a column from there, else these rows."""
        lender = self.lent.get(name)
        return lender if lender is not None and lender.numbers[rows].any() else self

    def adjust(self, reason: str, changes: Floats) -> None:
        """Record a step from the file's own total to what is counted."""
        if changed := int(np.count_nonzero(np.nan_to_num(changes))):
            self.adjustments.append(Adjustment(reason, changed, float(np.nansum(changes))))

    def take(self, rows: Any) -> "Rows":
        """Some of the rows, by mask or by place."""
        return replace(
            self,
            numbers=self.numbers[rows],
            headers=dict(self.headers),
            columns={name: values[rows] for name, values in self.columns.items()},
            empty={name: mask[rows] for name, mask in self.empty.items()},
            labels=self.labels and self.labels.take(rows),
            files=self.files and self.files.take(rows),
            lent={name: lender.take(rows) for name, lender in self.lent.items()},
        )

    def tolerant(self) -> "Rows":
        """A copy that reports nothing, and marks its faulty rows in the column `refused`."""
        columns = self.columns | {"refused": np.zeros(len(self), bool)}
        return replace(
            self,
            findings=Findings(),
            headers=dict(self.headers),
            columns=columns,
            empty=dict(self.empty),
            adjustments=[],
        )

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The rows of several files, one after the other."""
        if len(parts) == 1:
            return parts[0]
        file = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        labels = [part.file for part in parts]
        whole = cls(name_some(labels, 2), np.concatenate([part.numbers for part in parts]), parts[0].findings)
        whole.files, whole.stated = Cells(labels, file), parts[0].stated
        for part in reversed(parts):
            whole.headers |= part.headers
            whole.traits |= part.traits
        for name, like in {name: values for part in parts for name, values in part.columns.items()}.items():
            whole.columns[name] = np.concatenate([part.get(name, nothing_like(like)) for part in parts])
            whole.empty[name] = np.concatenate([part.empty.get(name, np.ones(len(part), bool)) for part in parts])
        return whole

    def refuse(
        self,
        mask: Bools,
        column: str,
        message: Wording,
        fix: Wording = ANSWER,
        code: str = "cell.invalid",
        choices: Iterable[Choice] = (),
    ) -> None:
        """Report the rows of the mask. A wording may be a function of the row's place.

        Rows of one file that have one fix have one cause, and make one problem, unless they are few and differ.
        """
        if "refused" in self.columns:
            self.columns["refused"] |= mask
            return
        places, choices = np.flatnonzero(mask).tolist(), tuple(choices)
        causes: dict[tuple[str, str, str | None], list[tuple[int, int]]] = {}
        for place in places[:MOST_ROWS]:
            file, row, header = self._cell(column, place)
            cause = (file, _worded(fix, place), None if self.labels and not self.headers.get(column) else header)
            cause = cause if cause in causes or len(causes) < MOST_ALIKE else next(reversed(causes))
            causes.setdefault(cause, []).append((place, row))
        unseen = len(places[MOST_ROWS:])
        for (file, advice, _), cells in sorted(causes.items(), key=lambda cause: -len(cause[1])):
            apart = len(cells) <= _FEW and not choices and len({_worded(message, at) for at, _ in cells}) > 1
            for some in [[cell] for cell in cells] if apart else [cells]:
                (first, row), rows = some[0], tuple(dict.fromkeys(row for _, row in some))
                where = (file, row, self._cell(column, first)[2])
                found = Problem(_worded(message, first), advice, *where, code, choices, rows, len(rows) + unseen)
                self.findings.problems.append(found)
                unseen = 0

    def _cell(self, column: str, place: int) -> tuple[str, int, str | None]:
        """The file, row and header of a cell."""
        home = lender if (lender := self.lent.get(column)) is not None and lender.numbers[place] else self
        header = home.headers.get(column, column) or (self.labels[place] if self.labels else None)
        header = None if home is self and column in self.borrowed else header
        return home.files[place] if home.files else home.file, int(home.numbers[place]), header


def _worded(wording: Wording, place: int) -> str:
    return wording if isinstance(wording, str) else wording(place)
