"""What many systems save under the name .xls: a web page with tables, or the XML workbook of Excel 2003."""

import email
import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.audit import Audit
from rato.tables.files.decoding import detect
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
            self._sheets = _xml_sheets(text, file)
        else:
            self._sheets = {"": (_html_rows(text, file), Audit())}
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
    encoding = detect(data, None)
    if encoding and encoding.example and (declared := _DECLARED.search(data[:5000])):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return data.decode(encoding.name if encoding else "utf-8", "replace")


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


def _html_rows(text: str, file: str) -> Sheet:
    """The rows of all tables, one under the other: a long list is often cut into a table for each page."""
    from lxml import etree

    page = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", huge_tree=True))
    sheet = _Rows(file)
    above: dict[int, tuple[int, int, Any]] = {}  # by column, a cell that spans rows: last row, width, value
    for row, line in enumerate(page.iter("tr")):
        above = {at: span for at, span in above.items() if span[0] >= row and line.getprevious() is not None}
        for column, (*_, value) in above.items():
            sheet.put(row, column, value)
        column = 0
        for cell in line.iterchildren("td", "th"):
            while column in above:
                column += above[column][1]
            down, across = (max(int(n), 1) if (n := cell.get(s, "")).isdecimal() else 1 for s in ("rowspan", "colspan"))
            sheet.put(row, column, value := _html_value(cell))
            if down > 1:
                above[column] = (row + down - 1, across, value)
            column += across
    return sheet.rows


def _html_value(cell: Any) -> Any:
    if cell.find(".//table") is not None:  # it only lays out the page
        return ""
    for block in cell.iter("br", "p", "div"):
        block.text = f" {block.text or ''}"
    text = " ".join(cell.xpath("string()").split())
    if formula := re.fullmatch(r'="([^"]*)"|=(-?\d+(?:\.\d+)?)', text):  # which keeps Excel from guessing
        return float(formula[2]) if formula[2] else formula[1]
    if re.fullmatch(r"-?[\d.,' ]+", text) and not text.isdecimal():
        with suppress(ValueError):  # Excel keeps the number itself beside the rounded text
            return float(cell.get("x:num", ""))
    return text


def _xml_sheets(text: str, file: str) -> dict[str, tuple[Sheet, Audit]]:
    from lxml import etree

    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False)
    book = etree.fromstring(text.lstrip("\ufeff \r\n\t").encode(), parser)
    formats = {
        _given(found.getparent()).get("ID"): _given(found).get("Format", "") for found in book.iter("{*}NumberFormat")
    }
    return {_given(sheet).get("Name", ""): _xml_sheet(sheet, formats, file) for sheet in book.iter("{*}Worksheet")}


def _xml_sheet(worksheet: Any, formats: dict[str | None, str], file: str) -> tuple[Sheet, Audit]:
    sheet, audit, row = _Rows(file), Audit(), -1
    for line in worksheet.iter("{*}Row"):
        row, column = int(_given(line).get("Index", row + 2)) - 1, 0
        for cell in line.iterchildren("{*}Cell"):
            given = _given(cell)
            column = int(given.get("Index", column + 1)) - 1
            code = formats.get(given.get("StyleID", ""), "")
            if matters(code := _NAMED_FORMATS.get(code, code)):
                audit.formats[row, column] = code
            if down := int(given.get("MergeDown", 0)):
                audit.merged.append(((row, column), (row + down, column)))
            if (data := cell.find("{*}Data")) is not None:
                sheet.put(row, column, _typed("".join(data.itertext()), _given(data).get("Type", "String")))
            elif "Formula" in given:
                sheet.put(row, column, Broken())
            column += 1 + int(given.get("MergeAcross", 0))
    return sheet.rows, audit


def _given(element: Any) -> dict[str, str]:
    """Its attributes, without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _typed(text: str, kind: str) -> Any:
    with suppress(ValueError):
        if kind in ("Number", "DateTime"):
            return float(text) if kind == "Number" else datetime.fromisoformat(text)
    return Broken(text) if kind == "Error" else text == "1" if kind == "Boolean" else text
