"""Durations that are more than a number and a word: "1M+2W", "P14D", "14 days 12:00:00" and "336:00"."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from rato.tables.values.amounts import TIME_UNITS, periods_in
from rato.tables.values.names import squash

# In a header these would as likely mean metres, a minimum or a size. S and J differ by language, and are refused.
_IN_CELLS = TIME_UNITS | {"m": "months", "q": "quarters", "t": "days", "min": "minutes", "mins": "minutes"}
_IN_CELLS |= {"kt": "days", "at": "working days", "wt": "working days", "kw": "weeks"}  # German
_CLOCK = re.compile(r"(?:(\d+)[. ])?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$")
_TERM = re.compile(r"[\s,+]*(?:and )?(\d+(?:\.\d{1,2})?)\s*([^\W\d_]+)(?:\(\w+\)|\.)?")
_ISO = re.compile(r"p((?:[\d.]+[ymwd])*)(?:t((?:[\d.]+[hms])+))?")
_DAY_ZERO = datetime(1899, 12, 31)
_SECONDS_IN_HOUR = 3600


def time_unit(word: str, amount: float = 0) -> str | None:
    """The unit that a word after a number names. "2S" is two weeks in French, but no one orders 3,600 of those."""
    return "seconds" if word == "s" and amount >= _SECONDS_IN_HOUR else _IN_CELLS.get(word)


def parse_days(value: Any) -> float | None:
    """The days in a cell, or None if it is no such duration."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, date):  # a spreadsheet keeps 14 days under a date's format as 14 January 1900
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        days = (moment.replace(tzinfo=None) - _DAY_ZERO) / timedelta(1)
        return days + (days >= 60) if 0 <= days < 1000 else None  # it also takes 1900 for a leap year
    if not isinstance(value, str) or not 0 < len(value) < 80:
        return None
    text, days, small = value.lower().strip("<> "), 0.0, False
    if iso := _ISO.fullmatch(text):
        text = iso[1] + (f"0h{iso[2]}" if iso[2] else "")
    elif clock := _CLOCK.search(text):
        whole, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        text, days = text[: clock.start()].rstrip(" ,+"), whole + (hours + minutes / 60 + seconds / 3600) / 24
        if not text:
            return days
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text):
        return None
    for amount, word in terms:
        unit = {"m": "minutes", "s": "seconds"}.get(word) if small else None
        unit = unit or time_unit(squash(word), float(amount))
        if unit in (None, "periods"):
            return None
        days, small = days + float(amount) * periods_in(str(unit), "day"), small or unit == "hours"
    return days
