"""What is said of a result, apart from how it is laid out. The terminal, the page and the workbook all render this."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pandas import DataFrame

from rato.model.results import Run
from rato.report import words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fact:
    """A headline number. `kind` is a column kind, and `note` says what it is in a few words."""

    label: str
    value: float
    kind: str = "money"
    note: str = ""

    @property
    def shown(self) -> str:
        return words.rate(self.value) if self.kind == "rate" else words.amount(self.value)


@dataclass(frozen=True)
class Finding:
    """A labelled sentence or two."""

    label: str
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    frame: DataFrame
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """`draw` is called only by the page. `caption` also stands in for the picture."""

    title: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: tuple[Chart, ...] = ()
    table: DataFrame | None = None
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Document:
    """`basis` says what the figures were measured on. `brief` fits a terminal, and `sections` a page."""

    title: str
    run: Run
    headline: str
    basis: str
    facts: tuple[Fact, ...]
    findings: tuple[Finding, ...]
    brief: tuple[Table, ...]
    sections: tuple[Section, ...] = ()
    figures: tuple[Fact, ...] = ()  # further numbers, for the workbook

    @property
    def heading(self) -> str:
        return f"{self.title}: {self.run.system}" if self.run.system else self.title

    def notices(self, *kinds: str) -> list[str]:
        return list(dict.fromkeys(notice.text for notice in self.run.notices if notice.kind in kinds))

    @property
    def settings(self) -> dict[str, object]:
        """The period, the options that had a value, and the release."""
        given = {name: value for name, value in self.run.options.items() if value is not None}
        return {"period": self.run.period, **given, "rato version": self.run.version}


def findings(*pairs: tuple[str, str]) -> tuple[Finding, ...]:
    """The findings that have something to say."""
    return tuple(Finding(label, text.strip()) for label, text in pairs if text.strip())


def select(frame: DataFrame, names: Iterable[str]) -> DataFrame:
    """These columns, less any that the table lacks or that are empty throughout."""
    present = [name for name in names if name in frame]
    if frame.empty:
        return frame[present]
    return frame[[name for name in present if (frame[name].notna() & (frame[name] != "")).any()]]


def ranked(frame: DataFrame, by: str, lowest: bool = False) -> DataFrame:
    return frame.sort_values(by, ascending=lowest, kind="stable")


def excerpt(title: str, frame: DataFrame, most: int, which: str, rest: str) -> Table:
    """The first rows of a table, with a line on those left out. A table only a little longer is shown whole.

    `which` describes the rows shown, with {} for their number. `rest` is the file that holds them all.
    """
    if len(frame) <= most * 1.5:
        return Table(title, frame)
    return Table(title, frame.head(most), f"The {which.format(most)}, of {len(frame):,}. --out writes all to {rest}.")
