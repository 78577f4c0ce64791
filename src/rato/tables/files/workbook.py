"""Workbooks: xlsx, ods and xls, and the markup that passes for xls."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any
from zipfile import ZipFile

from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.audit import Audit, audit_ods, audit_xlsx
from rato.tables.files.formats import matters, shown
from rato.tables.files.grid import Broken, Grid
from rato.tables.files.markup import Markup, Sheet

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"
_ODD_DIMENSION = re.compile(rb"""<(?:\w+:)?dimension\s+ref=["'](?![A-Z]+[1-9]\d*(?::[A-Z]+[1-9]\d*)?["'])[^<>]*/>""")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^<>]*/>")
_ROW_NUMBER = re.compile(rb"""(<(?:\w+:)?(?:c|row)\s(?:[^<>]*\s)?r=["'][A-Z]*)(\d+)""")
_MOST_EMPTY_CELLS = 500_000
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_LONGEST_DURATION = 1000  # days; a date is a far larger number


class Workbook:
    """An open workbook. A sheet is read when it is first asked for."""

    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        self._grids: dict[str, Grid] = {}
        with self._reading():
            kind = _Xls if data.startswith(XLS_MARK) else _Zipped if data.startswith(ZIP_MARK) else Markup
            self._book = kind(data, file)
        self.sheets = self._book.sheets

    def grid(self, sheet: str) -> Grid:
        if sheet not in self._grids:
            with self._reading():
                rows = _patch(*self._book.read(sheet))
            self._grids[sheet] = Grid(self.file, lambda: iter(rows), sheet)
        return self._grids[sheet]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:  # each library has errors of its own, and a panic in calamine is no Exception
            fix = "Open it in a spreadsheet program, and save it as xlsx without a password."
            message = "This workbook cannot be read: it is damaged, locked or of another kind."
            raise InputError(Problem(message, fix, self.file)) from error


def _patch(rows: Sheet, audit: Audit) -> Sheet:
    """Put back what the sheet shows and the bare values lack."""
    for (row, column), broken in audit.broken.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row] = rows[row] + [""] * (column + 1 - len(rows[row]))
        rows[row][column] = broken
    for (row, column), number_format in audit.formats.items():
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = shown(rows[row][column], number_format)
    for (top, column), (bottom, _) in audit.merged:  # a cell merged downwards holds for each of its rows
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if column < len(rows[top]):
                rows[row] = rows[row] + [""] * (column + 1 - len(rows[row]))
                rows[row][column] = rows[top][column]
    width = max(map(len, rows[: limits.MAX_TITLE_ROWS]), default=0)  # a header is as wide as the rows under it
    rows[: limits.MAX_TITLE_ROWS] = [row + [""] * (width - len(row)) for row in rows[: limits.MAX_TITLE_ROWS]]
    return rows


def _without_odd_dimensions(archive: ZipFile) -> bytes | None:
    """A copy without any sheet's size that is stated like "1:4", on which calamine fails. None if there is none."""
    odd = set()
    for name in (name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")):
        with archive.open(name) as part:
            odd |= {name} if _ODD_DIMENSION.search(part.read(5000)) else set()
    return _rewritten(archive, {name: _DIMENSION.sub(b"", archive.read(name), 1) for name in odd}) if odd else None


def _rewritten(archive: ZipFile, parts: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, parts.get(name) or archive.read(name))
    return content.getvalue()


class _Zipped:
    def __init__(self, data: bytes, file: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.file, self.archive = file, ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in self.archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            message = f"It unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes."
            raise InputError(Problem(message, "Save its largest table as a CSV file.", file))
        self.ods = audit_ods(self.archive) if "content.xml" in self.archive.namelist() else None
        for sheet, audit in (self.ods or {}).items():  # calamine loads every sheet of an ods file at once
            self._check_size(sheet, audit)
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(_without_odd_dimensions(self.archive) or data))
        self.sheets = [sheet.name for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def read(self, name: str) -> tuple[Sheet, Audit]:
        audit = self.ods[name] if self.ods else audit_xlsx(self.archive, name)
        self._check_size(name, audit)
        book, numbers = self.book, None
        if audit.is_sparse(_MOST_EMPTY_CELLS) and audit.part:
            book, numbers = self._without_empty_rows(audit.part)
        sheet = book.get_sheet_by_name(name, load_merged_cells=not self.ods)
        audit.merged += [] if self.ods else sheet.merged_cell_ranges
        rows = sheet.to_python(skip_empty_area=False)
        if numbers:
            spread: Sheet = [[]] * audit.height
            for number, row in zip(numbers, rows, strict=False):
                spread[number - 1 : number] = [row]
            rows = spread
        return rows, audit

    def _without_empty_rows(self, part: str) -> tuple[Any, list[int]]:
        """A copy of the book, and the true numbers of that sheet's rows. calamine fills in every cell between."""
        from python_calamine import CalamineWorkbook

        xml = _DIMENSION.sub(b"", self.archive.read(part), 1)
        numbers = sorted({int(found[2]) for found in _ROW_NUMBER.finditer(xml)})
        places = {number: b"%d" % place for place, number in enumerate(numbers, 1)}
        xml = _ROW_NUMBER.sub(lambda found: found[1] + places[int(found[2])], xml)
        return CalamineWorkbook.from_filelike(io.BytesIO(_rewritten(self.archive, {part: xml}))), numbers

    def _check_size(self, sheet: str, audit: Audit) -> None:
        """Only an xlsx file can be loaded without the empty rows before a stray cell."""
        most = limits.MAX_SHEET_CELLS if audit.part or not audit.is_sparse(0) else limits.MAX_SPARSE_CELLS
        if audit.height * audit.width > most:
            reach = f"row {audit.height:,} and column {audit.width:,}"
            message = f"Its filled cells reach {reach}, past the limit of {most:,} cells."
            fix = "Delete any stray cell far from the table."
            raise InputError(Problem(message, fix, f"{self.file}, sheet {sheet}"))


class _Xls:
    def __init__(self, data: bytes, file: str) -> None:
        import xlrd

        self.book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.sheets: list[str] = self.book.sheet_names()

    def read(self, name: str) -> tuple[Sheet, Audit]:
        import xlrd

        book, sheet, audit = self.book, self.book.sheet_by_name(name), Audit()
        formats = [getattr(book.format_map.get(style.format_key), "format_str", "") or "" for style in book.xf_list]
        styles = {style: code for style, code in enumerate(formats) if matters(code)}
        rows = [sheet.row_values(row) for row in range(sheet.nrows)]
        for row, values in enumerate(rows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    audit.broken[row, column] = Broken(xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif cell.xf_index in styles:
                    audit.formats[row, column] = styles[cell.xf_index]
                elif cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER) and 0 <= cell.value < 2_900_000:
                    dated = cell.ctype == xlrd.XL_CELL_DATE
                    if (dated and cell.value < _LONGEST_DURATION) or _ELAPSED.search(formats[cell.xf_index]):
                        values[column] = timedelta(cell.value)
                    elif dated:
                        values[column] = xlrd.xldate_as_datetime(cell.value, book.datemode)
        audit.merged = [((top, left), (end - 1, left)) for top, end, left, _ in sheet.merged_cells]
        return rows, audit
