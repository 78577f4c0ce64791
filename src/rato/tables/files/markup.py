"""What many systems save under the name .xls: a web page with tables, or the XML workbook of Excel 2003."""

import email
import re
from contextlib import suppress
from datetime import datetime
from html.parser import HTMLParser
from typing import Any
from xml.parsers import expat

from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.audit import Audit
from rato.tables.files.decoding import MIXED, detect, mend
from rato.tables.files.formats import matters
from rato.tables.files.grid import Broken

Sheet = list[list[Any]]
_START = re.compile(r"\s*(<\?xml|<!doctype|<!--|<(html|head|body|table|meta|style|div|workbook)\b|mime-version:)", re.I)
_DECLARED = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_NAMED_FORMATS = {"Percent": "0%"}


def is_markup(data: bytes) -> bool:
    return bool(_START.match(data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")))


class Markup:
    """Read at once, since such files are small."""

    def __init__(self, data: bytes, file: str) -> None:
        text = _decoded(data)
        self._sheets: dict[str, tuple[Sheet, Audit]]
        if re.search(r"<(\w+:)?Workbook\b", text[:5000]):
            self._sheets = _SpreadsheetMl(file).read(text)
        else:
            self._sheets = {"": (_Html(file).read(text), Audit())}
        if not any(rows for rows, _ in self._sheets.values()):
            raise InputError(Problem("This is not a table that rato reads.", "Save it as CSV or xlsx.", file))
        self.sheets = list(self._sheets)

    def read(self, name: str) -> tuple[Sheet, Audit]:
        return self._sheets[name]


def _decoded(data: bytes) -> str:
    if data.lstrip()[:13].lower() == b"mime-version:":  # a web archive, as SAP saves its lists
        pages = [part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html"]
        contents = [content for page in pages if isinstance(content := page.get_payload(decode=True), bytes)]
        data = max(contents, key=len, default=b"")
    encoding = detect(data, None, set())
    if encoding and encoding.example and (declared := _DECLARED.search(data[:5000])):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return mend(data) if not encoding or encoding.name == MIXED else data.decode(encoding.name, "replace")


class _Rows:
    """Rows that are filled cell by cell, within the limits of a sheet."""

    def __init__(self, file: str) -> None:
        self.file, self.size = file, 0
        self.rows: Sheet = []

    def put(self, row: int, column: int, value: Any) -> None:
        self.size += max(row + 1 - len(self.rows), 0) + 1
        self.size += max(column - len(self.rows[row] if row < len(self.rows) else ()), 0)
        if self.size > limits.MAX_SHEET_CELLS or not 0 <= column < limits.MAX_COLUMNS or row < 0:
            message = f"It is past the limit of {limits.MAX_SHEET_CELLS:,} cells or {limits.MAX_COLUMNS:,} columns."
            raise InputError(Problem(message, "Save its table as a CSV file.", self.file))
        self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        self.rows[row].extend([""] * (column + 1 - len(self.rows[row])))
        self.rows[row][column] = value

    def padded(self) -> Sheet:
        width = max(map(len, self.rows), default=0)
        self.size += width * len(self.rows) - sum(map(len, self.rows))
        if self.rows:
            self.put(0, 0, self.rows[0][0] if self.rows[0] else "")
        return [row + [""] * (width - len(row)) for row in self.rows]


class _Html(HTMLParser):
    """The rows of all tables, one under the other: a long list is often cut into a table for each page."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.sheet, self.row, self.column = _Rows(file), -1, 0
        self.cell: dict[str, str | None] | None = None
        self.text: list[str] = []
        self.above: dict[int, tuple[int, int, Any]] = {}  # by column, a cell that spans rows: last row, width, value

    def read(self, text: str) -> Sheet:
        self.feed(text)
        self.close()
        self._end_cell()
        return self.sheet.padded()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._end_cell()
        if tag == "tr":
            self.row, self.column = self.row + 1, 0
            self.above = {column: span for column, span in self.above.items() if span[0] >= self.row}
            for column, (*_, value) in self.above.items():
                self.sheet.put(self.row, column, value)
        elif tag in ("td", "th"):
            self.row, self.cell, self.text = max(self.row, 0), dict(attrs), []
        elif tag in ("br", "p", "div"):
            self.text.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._end_cell()
        if tag == "table":
            self.above = {}

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.text.append(data)

    def _end_cell(self) -> None:
        if self.cell is None:
            return
        cell, self.cell = self.cell, None
        value: Any = " ".join("".join(self.text).split())
        if formula := re.fullmatch(r'="([^"]*)"|=(-?\d+(?:\.\d+)?)', value):  # which keeps Excel from guessing
            value = float(formula[2]) if formula[2] else formula[1]
        elif re.fullmatch(r"-?[\d.,' ]+", value) and not re.fullmatch(r"\d+", value):
            with suppress(ValueError):  # Excel keeps the number itself beside the rounded text
                value = float(cell.get("x:num") or "")
        while self.column in self.above:
            self.column += self.above[self.column][1]
        down, across = (max(int(n), 1) if (n := cell.get(s) or "").isdecimal() else 1 for s in ("rowspan", "colspan"))
        self.sheet.put(self.row, self.column, value)
        if down > 1:
            self.above[self.column] = (self.row + down - 1, across, value)
        self.column += across


class _SpreadsheetMl:
    def __init__(self, file: str) -> None:
        self.file = file
        self.sheets: dict[str, tuple[_Rows, Audit]] = {}
        self.sheet, self.audit = _Rows(file), Audit()
        self.formats: dict[str, str] = {}
        self.style = self.kind = ""
        self.row = self.column = self.next_column = 0
        self.text: list[str] = []
        self.in_comment = False

    def read(self, text: str) -> dict[str, tuple[Sheet, Audit]]:
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self.text.append, self._refuse_entity
        parser.Parse(text.lstrip("\ufeff \r\n\t").encode(), True)
        return {name: (sheet.padded(), audit) for name, (sheet, audit) in self.sheets.items()}

    def _refuse_entity(self, *_: Any) -> None:
        raise ValueError("an entity could expand without end")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, given = tag.rpartition(":")[2], {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag == "Style":
            self.style = given.get("ID", "")
        elif tag == "NumberFormat":
            self.formats[self.style] = _NAMED_FORMATS.get(code := given.get("Format", ""), code)
        elif tag == "Worksheet":
            self.sheet, self.audit = self.sheets[given.get("Name", "")] = _Rows(self.file), Audit()
            self.row = -1
        elif tag == "Row":
            self.row, self.next_column = int(given.get("Index", self.row + 2)) - 1, 0
        elif tag == "Cell":
            self.column = int(given.get("Index", self.next_column + 1)) - 1
            self.next_column = self.column + 1 + int(given.get("MergeAcross", 0))
            if matters(code := self.formats.get(given.get("StyleID", ""), "")):
                self.audit.formats[self.row, self.column] = code
            if down := int(given.get("MergeDown", 0)):
                self.audit.merged.append(((self.row, self.column), (self.row + down, self.column)))
            if "Formula" in given:
                self.sheet.put(self.row, self.column, Broken())
        elif tag == "Data":
            self.kind = given.get("Type", "String")
            self.text.clear()
        self.in_comment |= tag == "Comment"

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "Data" and not self.in_comment:
            self.sheet.put(self.row, self.column, _typed("".join(self.text), self.kind))
        self.in_comment &= tag != "Comment"


def _typed(text: str, kind: str) -> Any:
    with suppress(ValueError):
        if kind in ("Number", "DateTime"):
            return float(text) if kind == "Number" else datetime.fromisoformat(text)
    return Broken(text) if kind == "Error" else text == "1" if kind == "Boolean" else text
