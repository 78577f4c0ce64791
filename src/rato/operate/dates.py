"""Calendar arithmetic in a system's periods. Weeks start on Monday."""

import datetime
from typing import Any

import numpy as np

from rato.model.arrays import Dates, Ints
from rato.model.messages import InputError, Problem
from rato.model.system import Period

Day = datetime.date | str
ONE_DAY = np.timedelta64(1, "D")
_MONDAY = np.datetime64("1970-01-05")


def parse_day(value: Day, option: str) -> np.datetime64:
    """A date option. Only the ISO spelling is taken, since 03/04 has two readings."""
    try:
        day = datetime.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(
            Problem(f"{option} (--{option}) is {value!r}.", "Give a date as year-month-day, such as 2026-03-31.")
        ) from None
    return np.datetime64(day, "D")


def period_start(days: Any, period: Period, ahead: Ints | int = 0) -> Dates:
    """First day of the period that lies `ahead` periods after each day's own."""
    if period == "month":
        return (days.astype("datetime64[M]") + np.asarray(ahead, "timedelta64[M]")).astype("datetime64[D]")
    if period == "week":
        days = days - (days - _MONDAY) % (7 * ONE_DAY)
    return add_periods(days, period, ahead)


def add_periods(days: Any, period: Period, count: Ints | int) -> Dates:
    """The same day `count` periods on. A month that is too short gives its last day."""
    if period == "month":
        same_day = period_start(days, period, count) + (days - period_start(days, period))
        return np.minimum(same_day, period_start(days, period, count + 1) - ONE_DAY)
    return days + count * (7 if period == "week" else 1) * ONE_DAY


def iso(days: Any) -> Any:
    return np.datetime_as_string(days, unit="D")
