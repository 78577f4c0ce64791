"""What calamine does not tell of a sheet: its size before it is loaded, its broken formulas and its number formats."""

import posixpath
import re
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from rato.tables.files.formats import format_of, matters
from rato.tables.files.grid import Broken
from rato.tables.limits import MAX_SHEET_CELLS

Place = tuple[int, int]  # row and column, from 0
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>(?!</)")
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)["']""")
_FILLED = re.compile(rb"""c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>(?!</)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")


@dataclass
class Audit:
    height: int = 0
    width: int = 0
    filled: int = 0  # cells
    part: str = ""  # of an xlsx file, the name of the sheet's own in the archive
    broken: dict[Place, Broken] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)  # only those for which `matters` holds
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def is_sparse(self, spare: int) -> bool:
        """Whether nine cells in ten are empty, and `spare` more."""
        return self.height * self.width > spare + 10 * self.filled


def audit_xlsx(archive: ZipFile, sheet: str) -> Audit:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    audit, letters = Audit(part=_sheet_part(archive, book, sheet)), set()
    xml = archive.read(audit.part)
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        audit.filled += 1
        audit.height = max(audit.height, int(cell[2]))
    audit.width = max(map(_column, letters), default=-1) + 1
    if styles := _styles(archive):
        for cell in re.finditer(rb"""c\s[^<>]*?\bs=["'](%b)["'][^<>]*""" % b"|".join(styles), xml):
            if reference := _REFERENCE.search(cell[0]):
                audit.formats[int(reference[2]) - 1, _column(reference[1])] = styles[cell[1]]
    if _FORMULA.search(xml) or b't="e"' in xml:
        uncomputed = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        _audit_cells(xml, uncomputed, audit)
    return audit


def _audit_cells(xml: bytes, uncomputed: bool, audit: Audit) -> None:
    zeros: list[Place] = []
    for cell in _CELL.finditer(xml):
        reference, end = _REFERENCE.search(cell[1]), _CELL_END.search(xml, cell.end())
        if not end:
            break
        if not reference:
            continue
        place, inner = (int(reference[2]) - 1, _column(reference[1])), xml[cell.end() : end.start()]
        if b't="e"' in cell[1]:
            value = _VALUE.search(inner)
            audit.broken[place] = Broken(value[1].decode() if value else "#N/A")
        elif _FORMULA.search(inner):
            value = _VALUE.search(inner)
            if not value and b't="str"' not in cell[1] and b"is>" not in inner:
                audit.broken[place] = Broken()
            elif value and value[1] == b"0":
                zeros.append(place)
            elif value:
                uncomputed = False
    if uncomputed:  # programs that cannot calculate store 0 for every formula, and ask for a calculation on opening
        audit.broken |= dict.fromkeys(zeros, Broken())


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _sheet_part(archive: ZipFile, book: ElementTree.Element, sheet: str) -> str:
    entry = next(node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _styles(archive: ZipFile) -> dict[bytes, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {node.get("numFmtId"): node.get("formatCode", "") for node in root.iterfind("{*}numFmts/{*}numFmt")}
    codes = {"9": "0%", "10": "0.00%", **codes}  # built in
    used = (codes.get(node.get("numFmtId"), "") for node in root.iterfind("{*}cellXfs/{*}xf"))
    return {str(style).encode(): code for style, code in enumerate(used) if matters(code)}


class _OdsWalker:
    """Follows the rows and cells of an OpenDocument file, which may stand for many repeats of themselves."""

    def __init__(self) -> None:
        self.audits: dict[str, Audit] = {}
        self.audit = Audit()
        self.row = self.next_row = self.column = self.next_column = 0
        self.number: str | None = None  # the value of the number cell whose text comes next
        self.in_error = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.audit = self.audits[attributes.get("table:name", "")] = Audit()
            self.next_row = 0
        elif tag == "table:table-row":
            self.row, self.next_column = self.next_row, 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column = self.next_column
            self.next_column += int(attributes.get("table:number-columns-repeated", 1))
            self._cell(attributes)

    def _cell(self, attributes: dict[str, str]) -> None:
        audit, place = self.audit, (self.row, self.column)
        self.number = attributes.get("office:value")
        self.in_error = attributes.get("calcext:value-type") == "error"
        if "office:value-type" in attributes or "table:formula" in attributes:
            audit.height, audit.width = self.next_row, max(audit.width, self.next_column)
            audit.filled += (self.next_row - self.row) * (self.next_column - self.column)
        if (
            "office:value-type" not in attributes
            and "table:formula" in attributes
            and '""' not in attributes["table:formula"]
        ):
            audit.broken[place] = Broken()
        if (down := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            audit.merged.append((place, (self.row + down - 1, self.column)))

    def text(self, text: str) -> None:
        if self.in_error and text.strip():
            self.audit.broken[self.row, self.column] = Broken(text)
        elif self.number and text != self.number and matters(code := format_of(text)):
            if self.next_row * self.next_column > MAX_SHEET_CELLS:
                return  # the sheet is refused for its size
            for row, column in product(range(self.row, self.next_row), range(self.column, self.next_column)):
                self.audit.formats[row, column] = code


def audit_ods(archive: ZipFile) -> dict[str, Audit]:
    walker, parser = _OdsWalker(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = walker.start, walker.text
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return walker.audits
