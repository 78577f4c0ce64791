"""Ranges of quantities, as a price list writes its breaks."""

import re
from typing import Any

_NUMBER = r"\d[\d.,']*"
_PIECES = r"(?: ?(?:pcs|units|ea|stk))?"
_END = rf"(?:\+|(?:and|or) (?:up|more|over)|(?:-|\u2013|to|bis) ?{_NUMBER})"
_FROM = re.compile(rf"(?:(?:>=?|≥|from|over|ab) ?({_NUMBER})|({_NUMBER}) ?{_END}){_PIECES}", re.IGNORECASE)
_UP_TO = re.compile(rf"(?:<=?|≤|up to|under|bis) ?{_NUMBER}{_PIECES}", re.IGNORECASE)


def range_start(value: Any) -> str | None:
    """The least quantity of a cell such as "1-99", "100+" or "< 50". None if it is no range."""
    if not isinstance(value, str):
        return None
    if found := _FROM.fullmatch(value):
        return re.sub(r"[.,'](?=\d{3}\b)", "", found[1] or found[2])
    return "0" if _UP_TO.fullmatch(value) else None
