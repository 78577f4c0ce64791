"""Collects what reading finds, so that every problem is reported at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from rato.model.arrays import Bools, Dates
from rato.model.messages import Choice, InputError, Notice, Problem, name_some
from rato.model.reading import HistoryReading, TableReading

MOST_ALIKE = 20  # causes listed for one column; the rest are counted
MOST_ROWS = 1000  # that one problem names
_MOST_NOTICES = 3  # of one kind, about several files; the rest are counted
ANSWER = "Answer in the settings."
_JOINTS = {"ignore": " | ", "fill_down": " | "} | dict.fromkeys(
    ("values", "where", "keep", "drop", "subtract", "exchange_rates"), "; "
)


def count(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def units(number: float) -> str:
    """'1 unit', '1,250.5 units'."""
    return f"{round(number, 6) + 0.0:,.12g} unit{'' if number == 1 else 's'}"


def some(names: tuple[str, ...], mask: Bools, noun: str = "product") -> str:
    """'2 products (A, B)'."""
    chosen = [name for name, wanted in zip(names, mask, strict=True) if wanted]
    return f"{count(len(chosen), noun)} ({name_some(chosen)})"


def is_list(setting: str) -> bool:
    return setting.rpartition(".")[2] in _JOINTS


def joined(setting: str, before: str, value: str) -> str:
    """The value of a setting once another is given. A list grows by it."""
    if not is_list(setting):
        return value
    joint = _JOINTS[setting.rpartition(".")[2]]
    parts = (part.lstrip() for text in (before, value) for part in text.split(joint.rstrip()))
    return joint.join(dict.fromkeys(part for part in parts if part))


def question(
    code: str, message: str, choices: Iterable[Choice], file: str | None, column: str | None = None, fix: str = ANSWER
) -> Problem:
    """About a whole file or column."""
    return Problem(message, fix, file, None, column, code, tuple(choices))


def each_of(setting: str, labels: Mapping[str, str]) -> tuple[Choice, ...]:
    """A choice for each of a setting's values."""
    return tuple(Choice(label, {setting: value}) for value, label in labels.items())


@dataclass
class Findings:
    """Problems, notices and the record of what was read."""

    problems: list[Problem] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)
    histories: list[HistoryReading] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)  # absolute paths
    changes: list[tuple[str, Dates]] = field(default_factory=list)  # by file, the days on which its meaning changes

    def assume(self, code: str, text: str) -> None:
        self.notices.append(Notice("assumption", text, code))

    def warn(self, code: str, text: str) -> None:
        """For what was read plainly, and makes a weak plan. A doubt about the reading is a question."""
        self.notices.append(Notice("warning", text, code))

    def inform(self, code: str, text: str) -> None:
        self.notices.append(Notice("info", text, code))

    def ask(
        self, code: str, message: str, choices: Iterable[Choice], file: str | None, column: str | None = None
    ) -> None:
        """Stop the run, once everything has been read. Until then the reading goes on as best it can."""
        self.problems.append(question(code, message, choices, file, column))

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Note a fault that ends one step, and go on with the others."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    @contextmanager
    def condensing(self, files: int) -> Iterator[None]:
        """Of what is said of each of several files, keep the first few notices and a count of the rest."""
        start, alike = len(self.notices), defaultdict(list)
        yield
        if files < 2:
            return
        for notice in dict.fromkeys(self.notices[start:]):
            alike[notice.kind, notice.code].append(notice)
        del self.notices[start:]
        for (kind, code), found in alike.items():
            self.notices += found[:_MOST_NOTICES]
            if rest := [notice.text.partition(":")[0][:80] for notice in found[_MOST_NOTICES:]]:
                text = f"The like holds {count(len(rest), 'more time')}: {name_some(list(dict.fromkeys(rest)), 2)}."
                self.notices.append(Notice(kind, text, code))

    def raise_problems(self, settings: Mapping[str, Any] | None = None) -> None:
        """Raise every problem so far, file by file and row by row. Choices keep what the lists in `settings` hold."""
        if self.problems:
            order = {file: place for place, file in enumerate(Counter(p.file for p in self.problems))}
            unique = (_completed(problem, settings or {}) for problem in dict.fromkeys(self.problems))
            raise InputError(sorted(unique, key=lambda p: (order[p.file], p.row is None, p.row or 0)))


def _completed(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    def whole(choice: Choice) -> Choice:
        values = {name: joined(name, str(settings.get(name, "")), value) for name, value in choice.settings.items()}
        return replace(choice, settings=values)

    return replace(problem, choices=tuple(map(whole, problem.choices)))
