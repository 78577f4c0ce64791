"""History: dated lines, summed into periods."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Dates, Floats, Ints
from rato.model.booking import OrderBook
from rato.model.calendar import period_of, start_of
from rato.model.messages import Choice, InputError, Problem, name_some
from rato.model.system import GRADES
from rato.tables import limits
from rato.tables.findings import Findings, count, each_of, question
from rato.tables.parse.layout import ONLY_TOTAL
from rato.tables.parse.rows import Rows
from rato.tables.schema.settings import Settings
from rato.tables.values.amounts import DAYS_IN
from rato.tables.values.names import Names

DAYS = DAYS_IN | {"quarter": 365 / 4}
_NO_DAY, _LONGEST_NOTICE = np.iinfo(np.int64).min, 2**14 - 2  # days
# Days of silence, and the share of the days with lines that it may part off. More may lie a year before the rest.
_SILENCE, _STRAY, _YEAR_OFF, _EARLY_STRAY, _FEWEST_DAYS = 90, 0.03, 330, 0.2, 8
_CENSORED = 0.9  # share of the lines whose notice must fit into the history, before a period counts as whole


@dataclass(frozen=True, eq=False)
class Lines:
    """A history by day and product. Product -1 is any that is not planned: its rows still show the dates covered."""

    table: str
    file: str
    covers: str  # what the spelling of the dates says
    day: Ints
    product: Ints
    grade: Ints  # 0 for demand
    quantity: Floats  # NaN where every cell was empty
    negative: Ints  # how many of the lines summed were negative
    empty: Ints
    due: Ints  # for none, the lowest number there is. With it, `day` is that of the order

    def take(self, rows: Bools | Ints) -> "Lines":
        arrays = ("day", "product", "grade", "quantity", "negative", "empty", "due")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def of_products(self, kept: Bools) -> "Lines":
        places = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        return replace(self, product=places[self.product])

    @property
    def has_due_dates(self) -> bool:
        return bool((self.due > _NO_DAY).any())

    def within_windows(self, windows: Ints, period: str) -> "Lines":
        """Beside lines with a due date, one without is due at the end of its product's window."""
        last = start_of(period_of(self.day, period) + np.append(windows, 0)[self.product] + 1, period) - 1
        return replace(self, due=np.where(self.due > _NO_DAY, self.due, last)) if self.has_due_dates else self

    def seen(self, products: int) -> Bools:
        """For each product, whether any quantity is above zero."""
        return np.isin(np.arange(products), self.product[self.quantity > 0])


@dataclass(frozen=True, eq=False)
class Series:
    """Consecutive periods of one `unit`, which is the system's period unless the history is coarser."""

    unit: str
    first: int  # as `period_of` counts
    values: Floats  # (periods, n, grades); one grade for demand
    book: OrderBook | None = None  # where the lines have due dates, by which `values` then counts

    @property
    def starts(self) -> Dates:
        return start_of(self.first + np.arange(len(self.values)), self.unit).astype("datetime64[D]")


def day_number(day: date) -> int:
    return int(np.datetime64(day, "D").astype(np.int64))


def collect(parts: list[Rows], table: str, products: Names, settings: Settings) -> tuple[Lines, list[str]]:
    """The lines of one or more files within the range of dates, and the names among them that are no products."""
    frames, unknown = [], []
    for rows in parts:
        product, day = products.locate(rows["product"]), rows["date"].astype(np.int64)
        grade = pd.Index(GRADES).get_indexer(rows["grade"]) if rows.has("grade") else np.zeros(len(rows), np.int8)
        sound = ~np.isnat(rows["date"]) & (grade >= 0)
        sound &= day >= day_number(settings["history_from"] or date.min)
        sound &= day <= day_number(settings["history_to"] or date.max)
        sound &= _within_span(rows, day, sound)
        unknown += [name for name in pd.unique(rows["product"][sound & (product < 0)]) if name]
        unknown += [name for name in rows.unread if rows.headers["product"] == "" and not ONLY_TOTAL.fullmatch(name)]
        key = (day[sound] * (len(products) + 1) + product[sound] + 1) * len(GRADES) + grade[sound]
        due = rows["due_date"][sound].astype(np.int64) if "due_date" in rows.columns else np.full(len(key), _NO_DAY)
        notice = np.where(due > _NO_DAY, (np.maximum(due, day[sound]) - day[sound]).clip(max=_LONGEST_NOTICE) + 1, 0)
        frames.append((key * (_LONGEST_NOTICE + 2) + notice, rows["quantity"][sound]))
    codes, keys = pd.factorize(np.concatenate([key for key, _ in frames]))
    quantity = np.concatenate([quantity for _, quantity in frames])
    sums, negative, empty, lines = (
        np.bincount(codes, weights, len(keys)).astype(float)
        for weights in (np.nan_to_num(quantity), quantity < 0, np.isnan(quantity), None)
    )
    rest, notice = np.divmod(keys, _LONGEST_NOTICE + 2)
    rest, grade = np.divmod(rest, len(GRADES))
    day, product = np.divmod(rest, len(products) + 1)
    sums = np.where(empty == lines, np.nan, sums)
    file = name_some([rows.file for rows in parts], 2)
    counts, due = (negative.astype(int), empty.astype(int)), np.where(notice > 0, day + notice - 1, _NO_DAY)
    found = Lines(table, file, parts[0].covers, day, product - 1, grade, sums, *counts, due)
    return found.take(np.argsort(keys)), list(dict.fromkeys(unknown))


def _within_span(rows: Rows, day: Ints, sound: Bools) -> Bools:
    """Refuse the dates that stretch the history past its limit: nearly always a slip, or a stand-in for none."""
    most = limits.MAX_HISTORY_YEARS * 365.25
    if not sound.any() or np.ptp(day[sound]) <= most:
        return sound
    far: Bools = sound & (abs(np.where(sound, day, 0) - np.median(day[sound])) > most / 2)
    rows.refuse(
        far,
        "date",
        lambda at: (
            f"{rows['date'][at]} makes the history span more than the limit of {limits.MAX_HISTORY_YEARS} years."
        ),
        "Correct it, or set history_from and history_to.",
    )
    return ~far


def tally(lines: Lines, products: int, settings: Settings, findings: Findings, before: int | None = None) -> Series:
    """Sum the lines into whole periods. With `before`, as if nothing were known from that day on."""
    if before is not None:
        lines = lines.take(lines.day < before)
    if not len(lines.day):
        raise _too_short(lines, 0, settings["period"])
    lines = _without_strays(lines, findings)
    covers = covers_of(lines.table, lines.file, lines.covers, lines.day, settings, findings)
    unit = max(covers, settings["period"], key=DAYS.__getitem__)
    if covers == "week" and unit == "month":
        findings.assume(
            "history.weeks_spread",
            f"{lines.file}: each week's total was spread over its days, to be summed into months.",
        )
        lines, covers = _spread_weeks(lines), "day"
    period = period_of(lines.day, unit)
    first, last = _whole_periods(lines, unit, covers, settings, findings, before)
    book = None
    if lines.has_due_dates and unit == settings["period"]:
        placed, period = period, period_of(np.maximum(lines.due, lines.day), unit)
        first = _first_whole(placed, period, first, last)
        book = _book(lines, placed - first, period - first, last - first)
    length, grades = last - first + 1, len(GRADES) if lines.table == "returns" else 1
    if length < 2 and lines.table == "demand":
        raise _too_short(lines, max(length, 0), unit)
    if length * products * grades > limits.MAX_HISTORY_CELLS:
        message = (
            f"{length:,} {unit}s of {products:,} products are past the limit of {limits.MAX_HISTORY_CELLS:,} cells."
        )
        raise InputError(Problem(message, "Set history_from, or plan by a longer period.", lines.file))
    inside = (period >= first) & (period <= last)
    if lines.table == "demand":
        _note_gaps(
            lines,
            np.setdiff1d(np.arange(first, last + 1), np.append(period, period_of(lines.day, unit))),
            length,
            unit,
            findings,
        )
    lines, period = lines.take(inside & (lines.product >= 0)), period[inside & (lines.product >= 0)]
    cell, shape = (
        ((period - first) * products + lines.product) * grades + lines.grade,
        (max(length, 0), products, grades),
    )
    values = np.bincount(cell, np.nan_to_num(lines.quantity), int(np.prod(shape))).astype(float).reshape(shape)
    _cancel(values, lines, findings)
    if empty := int(lines.empty.sum()):
        meaning = settings["empty_cells"]
        findings.assume(
            "history.empty_cells",
            f"{lines.file}: {count(empty, 'empty cell')} taken as {meaning} (setting empty_cells).",
        )
        if meaning == "unknown":
            values.flat[np.setdiff1d(cell, cell[~np.isnan(lines.quantity)])] = np.nan
    return Series(unit, first, values, book)


def _without_strays(lines: Lines, findings: Findings) -> Lines:
    """A few days that a silence far longer than any other parts from the rest have a mistyped year."""
    days = np.unique(lines.day)
    gaps, few = np.diff(days), max(int(_STRAY * len(days)), 1)
    if len(days) < _FEWEST_DAYS or lines.table != "demand":
        return lines
    at, early = np.arange(len(gaps)), max(int(_EARLY_STRAY * len(days)), few)
    apart = np.flatnonzero(
        gaps > np.maximum(np.where((at < few) | (at >= early), _SILENCE, _YEAR_OFF), 4 * gaps[early:-few].max())
    )
    low, high = days[apart[apart < early].max(initial=-1) + 1], days[apart[apart >= early].min(initial=len(gaps))]
    if not len(apart):
        return lines
    strays = days[(days < low) | (days > high)].astype("datetime64[D]")
    text = f"{lines.file}: left out the lines of {name_some(list(map(str, strays)))}, which lie far from all others."
    findings.assume("history.stray_dates", text)
    return lines.take((lines.day >= low) & (lines.day <= high))


def _first_whole(placed: Ints, due: Ints, first: int, last: int) -> int:
    """The first periods lack the orders that were placed before the history begins."""
    notice = int(np.quantile(due - placed, _CENSORED))
    return max(min(first + min(notice, (last - first) // 3), last - 1), min(int(due.min()), last - 1), first)


def _book(lines: Lines, placed: Ints, due: Ints, last: int) -> OrderBook:
    """Of the orders that were placed by the end of the last period."""
    rows = pd.DataFrame({"placed": placed, "due": due, "product": lines.product, "quantity": lines.quantity})
    rows = rows[(placed <= last) & (lines.product >= 0)].groupby(["placed", "due", "product"], as_index=False).sum()
    return OrderBook(*(column.to_numpy() for _, column in rows[rows["quantity"] > 0].items()))


def _too_short(lines: Lines, length: int, unit: str) -> InputError:
    message = f"The history has {count(length, f'whole {unit}')}, and at least 2 are needed."
    return InputError(Problem(message, "Give a longer history or a wider range of dates.", lines.file))


def covers_of(table: str, file: str, spelt: str, days: Ints, settings: Settings, findings: Findings) -> str:
    """How long a stretch one row stands for. `spelt` is what the spelling of the dates says."""
    setting = f"{table}.covers"
    if setting in settings or spelt != "day":
        return str(settings[setting] or spelt)
    covers = _spacing(np.unique(days))
    if table == "forecast" and covers == "day" and (days == start_of(period_of(days, "month"), "month")).all():
        covers = "month"  # a spreadsheet makes 1 February of 2026-02, and a forecast may be for one month alone
        if settings["period"] != "month" and 1 not in np.diff(np.unique(period_of(days, "month"))):
            shown = name_some([str(day) for day in np.unique(days).astype("datetime64[D]")])
            choices = each_of(setting, {"month": "For the month", settings["period"]: f"For one {settings['period']}"})
            message = f"A row for the first of a month ({shown}) may be for that month."
            findings.ask("history.spacing", message, choices, file)
    if covers not in ("day", settings["period"]):
        findings.assume(
            "history.spacing",
            f"{file}: the dates are a {covers} apart, so each row was taken as a {covers}'s total. "
            f"If they are single days, set {setting} to day.",
        )
    return covers


def _spacing(days: Ints) -> str:
    if len(days) < 3:
        return "day"
    months, weeks = period_of(days, "month"), period_of(days, "week")
    into, left = days - start_of(months, "month"), start_of(months + 1, "month") - days
    if np.diff(months).min() > 0 and (np.ptp(into) == 0 or into.max() < 4 or left.max() < 5):
        return "quarter" if (np.diff(months) % 3 == 0).all() else "month"
    if np.diff(weeks).min() > 0 and np.bincount(days % 7).max() >= 0.85 * len(days):  # but for holidays
        return "week"
    return "day"


def _spread_weeks(lines: Lines) -> Lines:
    rows, offset = np.divmod(np.arange(7 * len(lines.day)), 7)
    days = lines.take(rows)
    monday = start_of(period_of(days.day, "week"), "week")
    once = offset == 0
    return replace(
        days, day=monday + offset, quantity=days.quantity / 7, negative=days.negative * once, empty=days.empty * once
    )


def _whole_periods(
    lines: Lines, unit: str, covers: str, settings: Settings, findings: Findings, before: int | None
) -> tuple[int, int]:
    """The first and last period that the history covers in full."""
    days = np.unique(lines.day)
    first, last = period_of(days[[0, -1]], unit).tolist()
    edges = start_of(np.arange(first, last + 2), unit)
    cut_first = edges[0] < day_number(settings["history_from"] or date.min)
    cut_last = edges[-1] - 1 > day_number(settings["history_to"] or date.max)
    if covers == "day" and last - first >= 2:
        # An end is cut short if it lacks more days than the periods inside do, which may well lack their weekends.
        at = np.searchsorted(days, edges)
        lead_in, lead_out = days[at[:-1]] - edges[:-1], edges[1:] - 1 - days[at[1:] - 1]
        cut_first |= (lead_in[1:-1] >= lead_in[0]).mean() <= 0.05
        cut_last |= (lead_out[1:-1] >= lead_out[-1]).mean() <= 0.05
    if settings["part_periods"] == "keep":
        cut_first = cut_last = False
    cut_last |= before is not None and edges[-1] > before
    if ends := [str(np.datetime64(int(edges[at]), "D")) for at, cut in ((0, cut_first), (-2, cut_last)) if cut]:
        findings.assume(
            "history.part_periods",
            f"{lines.file}: left out the {unit} of {' and of '.join(ends)}, which the history covers only in part "
            "(setting part_periods).",
        )
    return first + int(cut_first), last - int(cut_last)


def _note_gaps(lines: Lines, gaps: Ints, length: int, unit: str, findings: Findings) -> None:
    if len(gaps):
        runs = np.split(gaps, np.flatnonzero(np.diff(gaps) > 1) + 1)
        longest = max(runs, key=len)
        start = start_of(longest[:1], unit).astype("datetime64[D]")[0]
        text = f"{lines.file}: {len(gaps):,} of {count(length, unit)} had no rows, and count as zero demand."
        if len(longest) * DAYS[unit] > 45 and len(longest) > max(3, length / 10):
            before = period_of(lines.day, unit) < longest[0]
            days = np.unique(lines.day[before if before.mean() < 0.5 else ~before]).astype("datetime64[D]")
            beyond = f" They lie between {name_some(list(map(str, days)))} and the rest." * (len(days) <= 3)
            findings.warn(
                "history.long_gap",
                f"{text} {len(longest):,} of them follow on from {start}, and lower the mean by "
                f"{len(longest) / length:.0%}: is a date wrong, or data missing?{beyond}",
            )
        else:
            findings.assume("history.gaps", text)


def _cancel(values: Floats, lines: Lines, findings: Findings) -> None:
    """Take what a period's negative lines leave over from the periods before it, where the order must have been."""
    if not lines.negative.any():
        return
    if not (lines.quantity > 0).any():
        choice = Choice("It records issues from stock", {f"{lines.table}.quantity.factor": "-1"})
        raise InputError(question("history.negative", "No quantity in it is above zero.", [choice], lines.file))
    owed = np.zeros(values.shape[1:])
    for period in values[::-1]:
        period += owed
        owed = np.minimum(period, 0)
        period -= owed
    text = (
        f"{lines.file}: {count(int(lines.negative.sum()), 'negative line')} taken as cancellations, "
        "from the same period or else the ones before."
    )
    findings.assume(
        "history.cancellations", text + (f" {-owed.sum():,.6g} units had nothing to cancel." if owed.any() else "")
    )
