"""A stock list's columns as what is usable and what is owed, with nothing taken off twice and nothing missed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rato.model.arrays import Floats, Ints
from rato.model.messages import name_some
from rato.tables.findings import count, units
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import NUMERIC
from rato.tables.schema.stock import GROSS, NET_OF_RESERVED, STOCK, USABLE
from rato.tables.values.words import cue_rank, mentions

_OWED = ("backlog", "reserved", "backordered", "for_sales", "for_production")


def amounts(rows: Rows) -> list[str]:
    """The columns that count stock."""
    columns = (column for column in STOCK.every.values() if column.kind in NUMERIC and column.unit == "units")
    return [name for column in columns for name in rows.all_of(column.name)]


def _sum(rows: Rows, name: str) -> Floats:
    """Some systems write what is reserved as negative."""
    return sum((abs(np.nan_to_num(rows[key])) for key in rows.all_of(name)), np.zeros(len(rows)))


def _titles(rows: Rows, names: Sequence[str]) -> str:
    """The headers of those of these columns that hold anything."""
    keys = [key for name in names for key in rows.all_of(name) if np.nan_to_num(rows[key]).any()]
    return name_some([rows.title(key) for key in keys], 8)


def zero_expired(rows: Rows, today: np.datetime64) -> None:
    if "expires" not in rows.columns or not (old := rows["expires"] < today).any():
        return
    rows.adjust(f"{rows.headers.get('expires')} is past", -rows["on_hand"] * old)
    rows.findings.assume(
        "table.rows_left_out",
        f"{rows.file}: {count(old.sum(), 'row')} ({units(np.nansum(rows['on_hand'][old]))}) expired before {today} by "
        f"{rows.title('expires')}, and did not count. To count such stock, set stock.ignore to "
        f"{rows.headers.get('expires')}.",
    )
    for name in ("on_hand", "available", *rows.all_of("unusable")):
        rows.columns |= {name: np.where(old, 0, rows[name])} if name in rows.columns else {}


def note_subtotals(rows: Rows, item: Ints) -> None:
    """A report by location may give each item's total too, on a row that nothing marks."""
    filled = np.nan_to_num(rows["on_hand"]) != 0
    grouped = pd.Series(rows["on_hand"][filled]).groupby(item[filled])
    size, total = grouped.size(), grouped.sum()
    for end, own in (("first", grouped.first()), ("last", grouped.last())):
        if (size > 2).any() and np.allclose(2 * own[size > 1], total[size > 1]):
            rows.findings.warn(
                "today.subtotals",
                f"{rows.file}: the {end} row of {rows['component'][item == size.idxmax()][0]}, and of any other item "
                "with several, is the sum of its other rows. All were added up. If these are totals, leave them out "
                "with stock.where.",
            )


def settle_stock(rows: Rows, with_orders: bool) -> None:
    """Make `on_hand` all that is usable, reserved or not, and `backlog` all that is owed."""
    title = rows.headers.get("on_hand", "")
    net = mentions(title, NET_OF_RESERVED) and title not in GROSS
    _take_off_unusable(rows, apart=net or mentions(title, USABLE))
    reserved, for_sales, for_production = (_sum(rows, name) for name in ("reserved", "for_sales", "for_production"))
    if cue_rank(rows.headers.get("backlog", ""), STOCK["reserved"].cues) is not None:
        reserved = rows["backlog"]
    if "available" in rows.columns and not net:
        reserved = reserved + _unexplained(rows, np.maximum(reserved, for_sales) + for_production)
    sales = reserved + _sum(rows, "backordered")
    owed = np.maximum(sales, (for_sales if "for_sales" in rows.columns else sales) + for_production)
    if net:
        _add_back(rows, np.where(reserved > 0, reserved, for_sales) + for_production, with_orders)
    if "backlog" in rows.stated or rows.headers.get("backlog") == "backlog":
        return
    named = _titles(rows, _OWED)
    rows.columns["backlog"] = np.maximum(rows["backlog"], owed)
    if with_orders and for_production.any():
        rows.findings.warn(
            "today.backlog_replaced",
            f"{rows.file}: {_titles(rows, ['for_production'])} ({units(for_production.sum())}) was taken to be for the "
            "open orders, and not counted again. Add any work order for stock to the orders.",
        )
    elif not with_orders and named and rows["backlog"].any():
        rows.findings.assume(
            "today.backlog", f"{rows.file}: the backlog of {units(rows['backlog'].sum())} was made of {named}."
        )


def _take_off_unusable(rows: Rows, apart: bool) -> None:
    unusable, on_hand = _sum(rows, "unusable"), np.nan_to_num(rows["on_hand"])
    if not unusable.any():
        return
    named = f"{_titles(rows, ['unusable'])} ({units(unusable.sum())})"
    if apart or (unusable > np.maximum(on_hand, 0)).any():
        rows.findings.assume(
            "today.unusable", f"{rows.file}: {named} is not part of {rows.title('on_hand')}, and does not count."
        )
        return
    rows.adjust(_titles(rows, ["unusable"]).replace('"', ""), -unusable)
    rows.columns["on_hand"] = rows["on_hand"] - unusable
    proved = np.allclose(rows["on_hand"] - _sum(rows, "reserved"), rows.get("available"))
    tell = rows.findings.assume if proved else rows.findings.warn
    tell(
        "today.unusable",
        f"{rows.file}: {named} was taken off {rows.title('on_hand')}. If it is not part of that, name its header in "
        "stock.ignore.",
    )


def _unexplained(rows: Rows, claimed: Floats) -> Floats:
    """What is on hand and not available, where no column says why."""
    gap = np.nan_to_num(rows["on_hand"] - claimed - rows["available"]).round(9)
    titles = f"{rows.title('available')} and {rows.title('on_hand')}"
    explained = any(rows.has(name) for name in _OWED)
    if not explained and (gap >= 0).all() and gap.any():
        rows.findings.assume(
            "today.available",
            f"{rows.file}: the {units(gap.sum())} between {titles} were taken as reserved for orders, so as backlog.",
        )
        return gap
    gap = np.minimum(
        gap, np.nan_to_num(rows["on_hand"] - rows["backlog"] - _sum(rows, "backordered") - rows["available"])
    )
    if (odd := gap > 1e-9).any():
        rows.findings.warn(
            "today.available",
            f"{rows.file}: no column accounts for {units(gap[odd].sum())} between {titles}, as for "
            f"{rows['component'][odd][0]}. They were counted as free. If they are not, set stock.on_hand to "
            f"{rows.headers.get('available')}.",
        )
    return np.zeros(len(rows))


def _add_back(rows: Rows, set_aside: Floats, with_orders: bool) -> None:
    """Stock that is given as available has lost its reservations already, and the backlog will take them off."""
    title = rows.headers["on_hand"]
    if set_aside.any():
        rows.adjust("reservations added back", set_aside)
        rows.columns["on_hand"] = np.where(set_aside > 0, np.nan_to_num(rows["on_hand"]) + set_aside, rows["on_hand"])
        rows.findings.assume(
            "today.available",
            f"{rows.file}: {title} is what is left after reservations, so these ({units(set_aside.sum())}) were added "
            "to it for the stock on hand.",
        )
    elif not rows.has("reserved"):
        tell = rows.findings.warn if with_orders or rows["backlog"].any() else rows.findings.assume
        tell(
            "today.available",
            f"{rows.file}: {title} is all the stock on hand, with nothing taken off for open orders. If reservations "
            "have been taken off it, export them too, or the stock on hand.",
        )
