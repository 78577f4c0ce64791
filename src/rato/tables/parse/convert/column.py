"""Converts a column by its kind."""

from rato.tables.files.grid import Cells
from rato.tables.parse.convert.context import Context
from rato.tables.parse.convert.dates import DateConverter
from rato.tables.parse.convert.numbers import NumberConverter
from rato.tables.parse.convert.words import WordConverter
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import NUMERIC, Column


def convert_column(cells: Cells, column: Column, rows: Rows, context: Context) -> str:
    """Store the column in `rows`, and return the format that was decided."""
    converter = NumberConverter if column.kind in NUMERIC else DateConverter if column.kind == "date" else WordConverter
    return converter(cells, column, rows, context).run()
