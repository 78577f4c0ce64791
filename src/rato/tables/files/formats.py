"""Number formats that show what the bare number lacks: leading zeros, a unit or a per cent sign."""

import re
from functools import lru_cache
from typing import Any

from rato.tables.values.amounts import Shown, currency_of

_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(general|standard)|(.)', re.IGNORECASE | re.DOTALL)


@lru_cache(maxsize=1 << 10)
def unit_shown(number_format: str) -> str:
    """The word that a format shows beside a positive number, such as "days"; "%"; or ""."""
    sections, codes = [""], [""]
    for quoted, escaped, general, code in _PIECE.findall(number_format):
        if code == ";":
            sections.append("")
            codes.append("")
        elif code.isascii() and code not in ("", "%", " "):
            codes[-1] += code
        else:
            sections[-1] += quoted or escaped or code
        codes[-1] += "0" * bool(general)
    numbered = [text for text, own in zip(sections, codes, strict=True) if re.search("[0#?]", own)]
    if not numbered or re.search("[ymhs]", "".join(codes), re.IGNORECASE):
        return ""
    text = numbered[0].strip(" ()[].:")
    if text == "%":  # in quotation marks it is a mere sign, and the number is not multiplied
        return "percent" if re.search(r'"\s*%\s*"|\\%', number_format) else "%"
    return text if text[:1].isalpha() and not currency_of(text) else ""


def matters(number_format: str) -> bool:
    return bool(re.fullmatch("00+", number_format) or unit_shown(number_format))


def shown(number: float, number_format: str) -> Any:
    """A number as such a format shows it."""
    if unit := unit_shown(number_format):
        return Shown(number, unit)
    return f"{int(number):0{len(number_format)}d}" if float(number).is_integer() else number


def format_of(text: str) -> str:
    """A format that would show a number as this text."""
    if text.isdigit() and text.startswith("0"):
        return "0" * len(text)
    word = text.strip("0123456789,.-' \xa0\u202f").replace('"', "")
    return "0%" if word == "%" else f'0"{word}"'
