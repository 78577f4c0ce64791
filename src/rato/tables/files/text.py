"""Text files: CSV, TSV and their like."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial

from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.decoding import detect
from rato.tables.files.grid import Grid, Row
from rato.tables.findings import Findings
from rato.tables.values.names import quote

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", "  ": "aligned", " ": "space"}
_GAP = re.compile(r"\s{2,}")
_DOS_END = b"\x1a"
_UNCLOSED = 'Close the quotation mark, or write one that belongs to the text twice ("").'


def text_grids(
    data: bytes, file: str, table: str, stated: str | None, findings: Findings, items: Iterable[str] = ()
) -> list[Grid]:
    """The file split by each separator that it may have. The header decides between them."""
    encoding = detect(data, stated, items)
    shown = encoding.name.removesuffix("-sig") if encoding else ""
    if encoding and not encoding.name.startswith(("utf-16", "utf-32")) and 0 < data.count(0) <= len(data) // 20:
        data = data.replace(b"\0", b"")  # some databases pad their text with these
    start = data[:200_000].decode(encoding.name, "replace") if encoding else ""
    if not encoding or "\0" in start.rstrip("\0") or start.lstrip().startswith("%PDF"):
        raise InputError(Problem("This is not a table that rato reads.", "Save it as CSV or xlsx.", file))
    if max(data.count(b"\n"), data.count(b"\r")) > limits.MAX_ROWS:
        raise Grid(file, lambda: iter(())).too_many(limits.MAX_ROWS, "rows")
    if encoding.example:
        findings.assume(
            "table.encoding",
            f"{file} is not UTF-8, and was read as {shown}, which gives {quote(encoding.example)}. "
            f"If that is misspelt, set {table}.encoding.",
        )
    return [
        Grid(file, partial(_rows, data, encoding.name, separator, file), encoding=shown, separator=separator)
        for separator in SEPARATORS
        if separator in start or (separator == "," and set(start).isdisjoint(";\t|"))
    ]


def _rows(data: bytes, encoding: str, separator: str, file: str) -> Iterator[Row]:
    with io.TextIOWrapper(io.BytesIO(data.removesuffix(_DOS_END)), encoding, newline=None) as stream:
        lines = (_GAP.sub("\t", line.strip()) for line in stream) if separator == "  " else stream
        reader = csv.reader(lines, delimiter="\t" if separator == "  " else separator, skipinitialspace=True)
        number = line = 0
        try:
            for number, row in enumerate(reader, 1):
                line += 1
                if reader.line_num != line:
                    line = reader.line_num
                    _check_line_breaks(row, separator, file, number)
                yield row
        except csv.Error:
            raise InputError(Problem("A cell here has no end.", _UNCLOSED, file, number + 1)) from None
        except UnicodeError:
            fix = "Save it as CSV UTF-8, or name its encoding in the setting encoding."
            raise InputError(Problem(f"The file is not valid {encoding} throughout.", fix, file)) from None


def _check_line_breaks(row: Row, separator: str, file: str, number: int) -> None:
    """A cell may hold line breaks, but one that holds whole rows comes from a stray quotation mark."""
    for cell in row:
        lines = cell.split("\n")
        swallowed = [line.count(separator) >= max(len(row) - 1, 1) for line in lines[1:-1]]
        joins_two = len(lines) == 2 and cell.count(separator) >= max(len(row) - 1, 2) and len(row) > 1
        if (swallowed and all(swallowed)) or joins_two:
            raise InputError(Problem("A quotation mark here swallows the rows that follow.", _UNCLOSED, file, number))
