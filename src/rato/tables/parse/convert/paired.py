"""Completes a cell from the one beside it, which holds its unit or its year."""

from typing import Any

from rato.tables.files.grid import as_text
from rato.tables.parse.header import names_weeks, stated_unit
from rato.tables.values.amounts import Shown, is_nothing, parse_number
from rato.tables.values.dates import parse_date
from rato.tables.values.durations import parse_days, time_unit
from rato.tables.values.names import squash


def with_unit(cell: Any, unit: Any) -> Any:
    """A duration with the unit from the cell beside it, unless it has its own."""
    number = parse_number(cell)
    digits = f"{cell:.12e}" if isinstance(cell, float) and not cell.is_integer() else as_text(cell)
    return f"{digits} {unit}" if number and not number.unit and not is_nothing(unit) else cell


def with_unit_of(cell: Any, other: Any) -> Any:
    """A duration in the unit of another."""
    number = parse_number(other)
    unit = other.unit if isinstance(other, Shown) else number.unit if number else "days" * bool(parse_days(other))
    return cell if isinstance(cell, Shown) or not time_unit(squash(unit)) else with_unit(cell, unit)


def with_year(cell: Any, year: Any, header: str) -> Any:
    """A week or month with its year. A whole date stays as it is."""
    monthly, text = stated_unit(header) == "months", as_text(cell)
    marker = "W" if names_weeks(header) else "M" * monthly or "Q" * (squash(header) == "quarter")
    joined = f"{marker if text.isdigit() else ''}{text} {as_text(year)}"
    return joined if not parse_date(cell) and parse_date(joined) and marker else cell
