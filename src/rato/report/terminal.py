"""Results on a terminal. Every string goes through `inert`, so that none is taken as markup or an escape sequence."""

import io
import textwrap
from collections.abc import Iterable

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.panel import Panel
from rich.text import Text

from rato.model.messages import Notice
from rato.report import columns, words
from rato.report.describe import describe
from rato.report.document import Finding, Table
from rato.report.stored import Record

_WIDEST = 100  # longer lines are hard to read
_NOTICES = {"warning": ("Warning", "bold red"), "assumption": ("Assumed", "cyan"), "info": ("Note", "dim")}


def inert(text: str, console: Console, style: str = "") -> Text:
    """Text that the console shows as it is. Line breaks are kept; what its encoding lacks is spelt out."""
    lines = "\n".join(words.visible(line) for line in text.split("\n"))
    return Text(lines.encode(console.encoding, "backslashreplace").decode(console.encoding), style)


def say(console: Console, text: str = "", style: str = "") -> None:
    """One paragraph."""
    console.print(inert(words.visible(text), console, style), width=_WIDEST)


def print_table(console: Console, table: Table) -> None:
    """Numbers keep their full width; names fold if room is short."""
    rule = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
    grid = rich.table.Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), border_style="dim")
    shown = [[inert(cell, console) for cell in columns.cells(table.frame[name])] for name in table.frame]
    for name, cells in zip(table.frame, shown, strict=True):
        column = columns.column(table.frame[name])
        widest = max((cell.cell_len for cell in cells), default=0)
        if column.kind == "text":
            short = max(widest, len(column.label)) <= 12
            grid.add_column(inert(column.label, console), overflow="fold", no_wrap=short)
        else:
            width = max(widest, *map(cell_len, column.label.replace("k-", "k- ").split()))
            header = inert(textwrap.fill(column.label, width), console)
            grid.add_column(header, justify="right", overflow="fold", no_wrap=True)
    for row in zip(*shown, strict=True):
        grid.add_row(*row)
    say(console)
    say(console, table.title, "bold")
    console.print(grid)
    if table.note:
        say(console, table.note, "dim")


def print_findings(console: Console, findings: Iterable[Finding]) -> None:
    grid = rich.table.Table.grid(padding=(0, 2, 0, 0))
    grid.add_column(style="bold", no_wrap=True, overflow="fold")
    grid.add_column(overflow="fold")
    for finding in findings:
        grid.add_row(*(inert(words.visible(text), console) for text in (finding.label, finding.text)))
    if grid.row_count:
        say(console)
        console.print(grid, width=_WIDEST)


def print_notices(console: Console, notices: Iterable[Notice]) -> None:
    """A line for each notice. Lines are left unwrapped, for logs."""
    for notice in dict.fromkeys(notices):
        label, style = _NOTICES[notice.kind]
        line = Text.assemble((f"{label}: ", style), inert(words.visible(notice.text), console))
        console.print(line, soft_wrap=True)


def print_assumptions(console: Console, notices: Iterable[Notice]) -> None:
    """The notices that are not warnings, as a block."""
    others = (notice for notice in dict.fromkeys(notices) if notice.kind != "warning")
    print_findings(console, [Finding(_NOTICES[notice.kind][0], notice.text) for notice in others])


def print_warnings(console: Console, notices: Iterable[Notice]) -> None:
    warnings = [notice.text for notice in dict.fromkeys(notices) if notice.kind == "warning"]
    if warnings:
        body = inert("\n\n".join(map(words.visible, warnings)), console, "bold")
        title = "WARNING" if len(warnings) == 1 else f"{len(warnings)} WARNINGS"
        frame = box.HEAVY if console.encoding.startswith("utf") else box.ASCII
        say(console)
        console.print(Panel(body, frame, title=title, title_align="left", border_style="bold red"), width=_WIDEST)


def print_summary(console: Console, record: Record) -> None:
    """The tables come first, so that the findings and the warnings are what stays on the screen."""
    document = describe(record)
    say(console, document.heading, "bold underline")
    say(console, document.headline, "bold")
    say(console, document.basis, "dim")
    for table in document.brief:
        print_table(console, table)
    print_findings(console, document.findings)
    print_warnings(console, record.run.notices)


def summary(record: Record) -> str:
    """The summary as plain text, 80 columns wide, with every notice."""
    text = io.StringIO()
    console = Console(file=text, width=80, color_system=None, force_jupyter=False, legacy_windows=False)
    print_summary(console, record)
    print_assumptions(console, record.run.notices)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
