"""What the tables say of suppliers: deviations, order days, lots, and past deliveries."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rato.model import limits
from rato.model.arrays import Bools, Floats, Ints
from rato.model.calendar import period_of
from rato.model.messages import Choice, Problem, name_some
from rato.tables.build.dated.history import DAYS
from rato.tables.findings import count
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.settings import Settings
from rato.tables.values.names import Names, fold

OPEN = np.iinfo(np.int64).max  # the `received` of an order that has not arrived
_FIRST_ORDER_DAY = np.datetime64("2001-01-01")  # a Monday, and the start of a year
_REAL_DAYS = np.array(["1902-01-01", "2900-01-01"], "datetime64[D]")  # outside them, an export means "not yet"
_ROUNDING = 1e-7
_SILENCE, _STRAY, _FEWEST_LINES = 180, 0.01, 20  # days, a share of lines, and a file's size: see `_after_the_end`


@dataclass(frozen=True, eq=False)
class Deliveries:
    """Purchase order lines. Days are numbers."""

    file: str
    component: Ints  # -1 where the line speaks only of its supplier
    supplier: Ints  # see `StatedSupply.supplier`
    ordered: Ints
    received: Ints
    requested: Ints  # the day of the order, where none was asked for
    size: Floats  # of its shipment, over that of the part's mean one


@dataclass(frozen=True, eq=False)
class StatedSupply:
    """Arrays have shape (m,). Times are in periods, and not rounded."""

    names: tuple[str, ...]
    lead_time: Floats
    sd: Floats
    suppliers: tuple[str, ...]
    supplier: Ints  # a number for each supplier, and for each part that has none
    review: Ints
    review_offset: Ints
    min_order: Floats
    pack_size: Floats
    deliveries: Deliveries | None


def stated_supply(parts: Rows, history: Rows | None, settings: Settings) -> StatedSupply:
    period, lead_time, sd = settings["period"], np.nan_to_num(parts["lead_time"]), np.nan_to_num(parts["lead_time_sd"])
    sd = sd * (sd > _ROUNDING)  # a spreadsheet's deviation of equal numbers need not be quite 0
    parts.refuse((sd > 0) & (parts["lead_time"] == 0), "lead_time_sd", "A lead time of 0 cannot vary.", "Check both.")
    every = np.nan_to_num(parts["review_period"])
    for name, values in (("lead_time_sd", sd), ("review_period", every)):
        message = f"It is past the limit of {limits.MAX_LEAD_TIME:,} periods."
        parts.refuse(values > limits.MAX_LEAD_TIME, name, message, "Check its unit, or plan by a longer period.")
    if (undated := (every > 1.5) & np.isnat(parts["order_day"])).any():
        names = parts.named("component", undated)
        text = f"There is no order_day for {names}, so order days are counted from Monday {_FIRST_ORDER_DAY}."
        parts.findings.assume("supply.order_day", text)
    review = np.clip(np.rint(every), 1, limits.MAX_LEAD_TIME).astype(np.int64)
    if (rounded := (every > 1) & (abs(every - review) > _ROUNDING)).any():
        text = f"The review_period is rounded to whole {period}s for {parts.named('component', rounded)}."
        parts.findings.assume("table.durations_rounded", text)
    order_day = np.where(np.isnat(parts["order_day"]), _FIRST_ORDER_DAY, parts["order_day"])
    suppliers, deliveries = _spelt_alike(parts["supplier"]), None
    if history is not None:
        suppliers, deliveries = _deliveries(history, parts, suppliers, period)
    return StatedSupply(
        tuple(parts["component"]),
        lead_time,
        sd,
        tuple(suppliers),
        _numbered(suppliers),
        review,
        period_of(order_day.astype(np.int64), period) % review,
        np.nan_to_num(parts["min_order"]),
        np.nan_to_num(parts["pack_size"]),
        deliveries,
    )


def _spelt_alike(names: np.ndarray) -> np.ndarray:
    first: dict[str, str] = {}
    codes, distinct = pd.factorize(names)
    return np.array([first.setdefault(fold(name), name) for name in distinct], object)[codes]


def _numbered(suppliers: np.ndarray) -> Ints:
    """The first part of each one's supplier, or itself."""
    codes = pd.factorize(suppliers)[0]
    return np.where(suppliers == "", np.arange(len(codes)), np.unique(codes, return_index=True)[1][codes])


def _deliveries(rows: Rows, parts: Rows, suppliers: np.ndarray, period: str) -> tuple[np.ndarray, Deliveries | None]:
    """A part that names no supplier takes that of its latest order."""
    findings, m = rows.findings, len(parts)
    if not (rows.has("component") or rows.has("supplier")):
        message = "It has neither a component nor a supplier column."
        findings.problems.append(Problem(message, "Name one with deliveries.component or .supplier.", rows.file))
        return suppliers, None
    rows = _plausible(rows, period)
    suppliers, named = np.split(_spelt_alike(np.append(suppliers, rows["supplier"])), [m])
    part, stated = Names(parts["component"].tolist()).locate(rows["component"]), suppliers.copy()
    order = np.argsort(rows["ordered"], kind="stable")
    order = order[(part[order] >= 0) & (named[order] != "")]
    order = order[stated[part[order]] == ""]
    suppliers[part[order]] = named[order]  # the last write wins
    if (taken := suppliers != stated).any():
        names = parts.named("component", taken)
        text = f"{rows.file} gives the supplier of {names}: that of the latest order."
        findings.assume("supply.supplier_from_deliveries", text)

    number = _numbered(suppliers)
    known = {name: at for name, at in zip(suppliers, number.tolist(), strict=True) if name}
    supplier = pd.Series(named).map(known).fillna(-1).to_numpy(np.int64, copy=True)
    # Where a part's supplier is nowhere in the file, the two tables may only name it differently.
    absent = ~np.isin(number, supplier)
    its_own = (part >= 0) & ((named == "") | absent[part] | (supplier == number[part]))
    if (differing := np.unique(part[its_own & (named != "") & absent[part]])).size:
        names = parts.named("component", differing)
        text = f"{rows.file} has other suppliers than the components table for {names}. Those deliveries count too."
        findings.assume("supply.other_supplier", text)
    supplier[its_own] = number[part[its_own]]
    used = supplier >= 0
    if not used.any():
        choice = Choice("Do without it", {"deliveries.file": "none"})
        message = "It has no orders of any part or supplier of the components table."
        findings.ask("item.unknown", message, [choice], rows.file)
        return suppliers, None
    if not used.all():
        text = f"{rows.file}: left out {count(int((~used).sum()), 'line')} of other parts, or of former suppliers."
        findings.inform("supply.other_lines", text)
    received = np.where(np.isnat(rows["received"]), OPEN, rows["received"].astype(np.int64))
    ordered, requested = (x.astype(np.int64) for x in (rows["ordered"], np.fmax(rows["ordered"], rows["requested"])))
    columns = (np.where(its_own, part, -1), supplier, ordered, received, requested, _sizes(rows))
    return suppliers, Deliveries(rows.file, *(column[used] for column in columns))


def _sizes(rows: Rows) -> Floats:
    """Each part is its own measure, since rivets do not outweigh motors. A line with no quantity is a mean one."""
    quantity = pd.Series(np.where(rows["quantity"] > 0, rows["quantity"], np.nan))
    shipped = quantity.groupby(group_ids(rows["component"], rows["ordered"], rows["received"])).transform("sum")
    shipped = shipped.where(shipped > 0)
    return np.asarray((shipped / shipped.groupby(rows["component"]).transform("mean")).fillna(1.0), float)


def _plausible(rows: Rows, period: str) -> Rows:
    """Exports hold some dates that were typed wrongly or stand for none, and one must not stop a plan."""
    for name in ("ordered", "received", "requested"):
        rows[name][(rows[name] < _REAL_DAYS[0]) | (rows[name] > _REAL_DAYS[1])] = np.datetime64("NaT")
    days = (rows["received"] - rows["ordered"]).astype("timedelta64[D]") / np.timedelta64(1, "D")
    wrong = (days < 0) | (days > min(limits.MAX_LEAD_TIME * DAYS[period], 10 * 365))
    if (rows["quantity"] > 0).any():  # a line that only closes an order, or sends parts back, is no delivery
        kept = ~(rows["quantity"] <= 0) | np.isnat(rows["received"])
        rows, wrong = rows.take(kept), wrong[kept]
    rows = _without(rows, wrong, "received before the order or many years after it")
    rows = _without(rows, np.isnat(rows["ordered"]), "with no date of order")
    return _without(rows, _after_the_end(rows), "dated long after all the others")


def _after_the_end(rows: Rows) -> Bools:
    """The last few lines, if the longest silence by far comes before them.

    The file's last date is taken for the day of its export, so one mistyped year would age every open order.
    """
    last = np.fmax(rows["ordered"], rows["received"]).astype(np.int64)
    if len(last) < _FEWEST_LINES:
        return np.zeros(len(last), bool)
    ordered, usual = rows["ordered"].astype(np.int64), np.sort(last)[-1 - math.ceil(_STRAY * len(last))]
    days = np.unique(np.append(ordered, last))
    silence, late = np.diff(days), days[:-1] >= usual
    ends = days[:-1][late & (silence > max(_SILENCE, 2 * silence[~late].max(initial=0)))]
    return last > ends.min(initial=days[-1])


def _without(rows: Rows, wrong: Bools, why: str) -> Rows:
    if wrong.any():
        lines, numbers = int(wrong.sum()), name_some([str(n) for n in rows.numbers[wrong]])
        text = f"left out {count(lines, 'line')} {why}, in row{'s' * (lines > 1)} {numbers}."
        rows.warn("supply.impossible_dates", text)
    return rows.take(~wrong)
