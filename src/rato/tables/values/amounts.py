"""Numbers as people write them: either decimal sign, thousands separators, currencies, percentages and units."""

import re
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from rato.model.system import PERIODS_PER_YEAR
from rato.tables.values.names import HALF_WIDTH, spellings, squash
from rato.tables.values.units import EACH

CURRENCY_CODES = (
    "usd|eur|gbp|chf|jpy|cny|rmb|inr|try|tl|pln|zł|czk|kč|huf|ron|sek|nok|dkk|cad|aud|nzd|brl|mxn|zar|sgd|hkd|krw|rub"
)
_CURRENCY = re.compile(
    rf"(?:us|ca?|au?|nz|hk|r|s)?\$|[€£¥₹₺₩₽₪฿]|(?<![a-z])(?:{CURRENCY_CODES}|euros?|kr|s?fr|rs)\.?(?![a-z])"
)
_SAME_CURRENCY = {
    spelling: code
    for code, *others in map(
        str.split,
        spellings(
            "EUR € euro euros, USD us$, GBP £, TRY ₺ tl, CHF fr sfr, INR ₹ rs, CAD c$ ca$, AUD a$ au$, NZD nz$, "
            "HKD hk$, BRL r$, SGD s$, PLN zł, CZK kč, CNY rmb, KRW ₩, RUB ₽"
        ),
    )
    for spelling in others
}
_SHARED_SIGNS = {"$": "USD CAD AUD NZD HKD SGD MXN", "¥": "JPY CNY", "KR": "SEK NOK DKK"}
_PLAIN_SIGNS = HALF_WIDTH | str.maketrans("−–—’\u2009\u2007", "---'  ")
_PARTS = re.compile(r"([+-]?) *([\d.,' ]*\d[.,]?)(e[+-]?\d+)? *(-?) *(%|[^\W\d_][^\d]*)?")
_WITH_POINT = re.compile(r"(?:\d*|[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?")
_SWAP = str.maketrans(".,", ",.")
_NOTHING = {"", *spellings("-, --, –, —, n/a, n.a., na, null, none, \\n, <na>, (blank), 0000-00-00, 00.00.0000")}
COUNT_UNITS = frozenset(EACH)
DAYS_IN = {period: 365 / number for period, number in PERIODS_PER_YEAR.items()}
_TIME_UNITS = {
    "seconds": (1 / 86_400, "sec, secs, second, sekunden, secondes, segundos"),
    "minutes": (1 / 1440, "minute, minuten, minutos"),
    "hours": (1 / 24, "h, hr, hrs, hour, stunden, heures, horas"),
    "days": (
        1.0,
        "d, day, daily, calendardays, caldays, tg, jrs, tag, tage, tagen, jour, jours, dia, dias, gun, "
        "giorni, giorno, gg, dagen, dag, dage, dagar, dager, dni, dny, dnu, zile, paivaa, дн, дня, днеи, день, "
        "kalendertage, 天, 日, 日間",
    ),
    "working days": (
        7 / 5,
        "workingday, workdays, busdays, businessday, businessdays, wd, arbeitstage, werktage, "
        "arbeitstag, werktag, workday, joursouvres, werkdagen, diasuteis, diashabiles, isgunu, 工作日, 営業日",
    ),
    "weeks": (
        7.0,
        "w, wk, wks, week, weekly, wo, woche, wochen, semaine, semaines, semana, semanas, hafta, settimane, weken, "
        "settimana, sem, veckor, uger, uker, tyg, tygodnie, tygodni, tydny, нед, недели, недель, 周, 週, 週間",
    ),
    "months": (
        DAYS_IN["month"],
        "mo, mos, mon, mth, mths, month, monthly, monat, monate, monaten, mois, mes, meses, ay, mese, mesi, "
        "maand, maanden, manader, мес, ヶ月, 个月",
    ),
    "quarters": (365 / 4, "qtr, qtrs"),
    "years": (365.0, "y, yr, yrs, year, yearly, annual"),
    "periods": (0.0, "period"),
}
TIME_UNITS = {word: unit for unit, (_, words) in _TIME_UNITS.items() for word in (squash(unit), *spellings(words))}


class Shown(float):
    """A spreadsheet's number with the unit that its format shows. Under "%" it is the share itself, such as 0.25."""

    unit: str

    def __new__(cls, number: float, unit: str = "") -> "Shown":
        shown = super().__new__(cls, number)
        shown.unit = unit
        return shown

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shown) and (float(self), self.unit) == (float(other), other.unit)

    def __hash__(self) -> int:
        return hash((float(self), self.unit))


class Number(NamedTuple):
    """A cell's value if the decimal sign is a point, and if it is a comma; None where it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""  # "%", or the word after the number
    currency: str = ""

    @property
    def sign(self) -> str | None:
        """The decimal sign, where the cell shows which it is."""
        return "point" if self.comma is None else "comma" if self.point is None else None

    @property
    def either(self) -> float:
        """One of the readings, where it matters only whether cells are alike, zero or negative."""
        return (self.comma if self.point is None else self.point) or 0.0

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and abs(self.point - self.comma) > 0


def is_nothing(value: Any) -> bool:
    """Whether a cell is empty, or holds a usual mark for no value."""
    return isinstance(value, str) and value.lower() in _NOTHING


def number_of(value: Any) -> float:
    """Either reading of a cell, or 0 if it is no number."""
    return number.either if (number := parse_number(value)) else 0.0


def is_none(value: Any) -> bool:
    """Whether a cell is empty or 0."""
    return is_nothing(value) or bool((number := parse_number(value)) and not number.either)


def is_unit(value: Any) -> bool:
    """Whether a cell holds a unit and nothing else, as in a row under the header."""
    if not isinstance(value, str):
        return False
    text = value.lower().strip("()[] ").removeprefix("in ").removeprefix("per ")
    return text == "%" or bool(_CURRENCY.fullmatch(text)) or squash(text) in TIME_UNITS or text in COUNT_UNITS


def is_currency(text: str) -> bool:
    return bool(_CURRENCY.fullmatch(text.lower()))


def currency_of(text: str) -> str:
    """The code of the currency that a text names, or its sign where several share that; else ""."""
    found = _CURRENCY.search(text.lower())
    return _SAME_CURRENCY.get(found[0].rstrip("."), found[0].rstrip(".").upper()) if found else ""


def distinct_currencies(names: Iterable[str]) -> list[str]:
    """Those that differ for certain: "$" beside USD does not."""
    given = [name for name in dict.fromkeys(names) if name]
    return [name for name in given if not set(_SHARED_SIGNS.get(name, "").split()) & set(given)]


def periods_in(unit: str, period: str) -> float:
    """How many periods one of a unit of time is."""
    return _TIME_UNITS[unit][0] / DAYS_IN[period] or 1.0


def parse_number(value: Any) -> Number | None:
    """The readings of a cell, or None if it is no number."""
    if isinstance(value, str):
        if value.isdecimal() and len(value) < 300:
            return Number(float(value), float(value))
        return _parse_text(value.lower().translate(_PLAIN_SIGNS)) if len(value) < 80 else None
    if isinstance(value, timedelta):
        days = value / timedelta(days=1)
        return Number(days, days, "days")
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(Decimal(value) if isinstance(value, int) else value)  # a huge int becomes infinite
        return Number(number, number)
    return None


def _parse_text(text: str) -> Number | None:
    currency = ""
    if found := _CURRENCY.search(text):
        currency = currency_of(found[0])
        if re.search(r"\d", text[: found.start()]) and re.search(r"\d", text[found.end() :]):
            return None
        text = (text[: found.start()] + text[found.end() :]).strip()
        if text == "-":  # the accounting format's zero
            text = "0"
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if text.startswith("%"):
        text = text[1:] + "%"
    parts = _PARTS.fullmatch(re.sub(r"[.,/]--?$| 00:00:00$", "", text))
    if not parts or (parts[1] and parts[4]):
        return None
    sign, digits, exponent = parts[1] or parts[4], parts[2].strip(), parts[3] or ""
    point, comma = (_with_point(form, sign, exponent) for form in (digits, digits.translate(_SWAP)))
    if point is None and comma is None:
        return None
    return Number(point, comma, "%" if parts[5] == "%" else squash(parts[5] or ""), currency)


def _with_point(digits: str, sign: str, exponent: str) -> float | None:
    if not _WITH_POINT.fullmatch(digits) or (exponent and "," in digits):
        return None
    return float(sign + re.sub("[, ']", "", digits) + exponent)
