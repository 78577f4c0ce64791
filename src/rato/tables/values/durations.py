"""Durations of several terms, such as "1M+2W" and "P14D"."""

import re
from typing import Any

from rato.tables.values.amounts import TIME_UNITS, periods_in
from rato.tables.values.names import squash

# In a header these would as likely mean metres, a minimum or a size. S and J differ by language, and are refused.
_IN_CELLS = TIME_UNITS | {"m": "months", "q": "quarters", "t": "days", "min": "minutes", "mins": "minutes"}
_IN_CELLS |= {"kt": "days", "at": "working days", "wt": "working days", "kw": "weeks"}  # German
_TERM = re.compile(r"[\s,+]*(?:and )?(\d+(?:\.\d{1,2})?)\s*([^\W\d_]+)(?:\(\w+\)|\.)?")


def time_unit(word: str) -> str | None:
    """The unit that a word after a number names."""
    return _IN_CELLS.get(word)


def parse_days(value: Any) -> float | None:
    """The days in a cell, or None if it is no such duration."""
    text = value.lower().strip("<> ").removeprefix("p") if isinstance(value, str) and len(value) < 80 else ""
    terms = [(float(amount), time_unit(squash(word))) for amount, word in _TERM.findall(text)]
    named = {unit for _, unit in terms}
    # Beside hours, "m" may be minutes.
    if not terms or _TERM.sub("", text) or named & {None, "periods"} or named >= {"hours", "months"}:
        return None
    return sum(amount * periods_in(str(unit), "day") for amount, unit in terms)
