"""A stock list's columns as what is usable and what is owed, with nothing taken off twice and nothing missed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, name_some
from rato.tables.findings import count, question, units
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import NUMERIC
from rato.tables.schema.stock import NET_OF_RESERVED, STOCK, USABLE
from rato.tables.values.words import cue_rank, mentions

WAITING = "in inspection or transit"  # it cannot be picked, but it is on its way in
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
    rows.assume(
        "table.rows_left_out",
        f"{count(old.sum(), 'row')} ({units(np.nansum(rows['on_hand'][old]))}) expired before {today} by "
        f"{rows.title('expires')}, and did not count. To count such stock, set stock.ignore to "
        f"{rows.headers.get('expires')}.",
    )
    for name in ("on_hand", "available", *rows.all_of("unusable"), *rows.all_of("inspection")):
        rows.columns |= {name: np.where(old, 0, rows[name])} if name in rows.columns else {}


def subtotals(rows: Rows, item: Ints, rule: str | None) -> Bools:
    """The rows to skip. A report by location may give each item's total too, on a row that nothing marks."""
    filled, found = np.nan_to_num(rows["on_hand"]) != 0, np.zeros(len(rows), bool)
    grouped = pd.Series(np.where(filled, rows["on_hand"], 0)).groupby(item)
    ours = rows.headers.get("on_hand") == "on_hand" and not rows.unread
    size, total = np.bincount(item, filled)[item], grouped.transform("sum").to_numpy()
    for end in ("last", "first") if rule == "skip" or (rule is None and not ours) else ():
        ends = filled & ~pd.Series(np.where(filled, item, -1)).duplicated(keep=end).to_numpy() & (size > 1)
        sums = ends & np.isclose(2 * rows["on_hand"], total)
        if rule == "skip" and sums.sum() > found.sum():
            found = sums
        elif rule is None and (size > 2).any() and (sums == ends).all():
            whole = float(np.nansum(rows["on_hand"]))
            choices = [
                Choice("They are totals", {"stock.subtotals": "skip"}, whole - float(rows["on_hand"][sums].sum())),
                Choice("Add them up", {"stock.subtotals": "add"}, whole),
            ]
            message = f"The {end} row of {rows.named('component', sums)} is the sum of its other rows."
            rows.findings.ask("stock.subtotals", message, choices, rows.file, rows.headers.get("on_hand"))
            break
    rows.adjust("subtotals", -rows["on_hand"] * found)
    return found


def settle_stock(rows: Rows, with_orders: bool, included: str | None) -> None:
    """Make `on_hand` all that is usable, `backlog` all that is owed, and `waiting` what is on its way in."""
    title = rows.headers.get("on_hand", "")
    net = mentions(title, NET_OF_RESERVED) and not rows.says("on_hand", "with_reserved")
    _take_off_unusable(
        rows, apart=net or mentions(title, USABLE) or rows.says("on_hand", "usable_only"), included=included
    )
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
        rows.assume(
            "today.backlog_replaced",
            f"{_titles(rows, ['for_production'])} ({units(for_production.sum())}) was taken to be for the "
            "open orders, and not counted again. Add any work order for stock to the orders.",
        )
    elif not with_orders and named and rows["backlog"].any():
        rows.assume("today.backlog", f"the backlog of {units(rows['backlog'].sum())} was made of {named}.")


def _take_off_unusable(rows: Rows, apart: bool, included: str | None) -> None:
    """What is blocked or in inspection may be a part of the stock, or stand beside it."""
    tested, kinds = rows.get("in_inspection") == 1, ["unusable", "inspection"]
    rows.columns["waiting"] = _sum(rows, "inspection") + np.where(tested, np.nan_to_num(rows["on_hand"]).clip(0), 0)
    rows.adjust(WAITING, -rows["on_hand"] * tested)
    rows.columns |= {name: np.where(tested, 0, rows[name]) for name in ("on_hand", "available") if name in rows.columns}
    held, on_hand = _sum(rows, "unusable") + _sum(rows, "inspection"), np.nan_to_num(rows["on_hand"])
    if not held.any():
        return
    named, free = f"{_titles(rows, kinds)} ({units(held.sum())})", on_hand - _sum(rows, "reserved")
    apart |= bool((held > on_hand.clip(0)).any()) or np.allclose(free, rows.get("available"))
    if included == "no" or (apart and included is None):
        rows.assume("today.unusable", f"{named} is not part of {rows.title('on_hand')}.")
        return
    proved = np.allclose(free - held, rows.get("available")) or rows.says("on_hand", "with_unusable")
    if not proved and rows.stated.isdisjoint(kinds) and included is None:
        choices = [
            Choice("It is a part of that", {"stock.includes_blocked": "yes"}, float((on_hand - held).sum())),
            Choice("It stands beside that", {"stock.includes_blocked": "no"}, float(on_hand.sum())),
        ]
        rows.findings.ask("stock.blocked", f"{named} may be a part of {rows.title('on_hand')}.", choices, rows.file)
    rows.adjust(_titles(rows, kinds).replace('"', ""), -held)
    rows.columns["on_hand"] = rows["on_hand"] - held
    rows.assume("today.unusable", f"{named} was taken off {rows.title('on_hand')}.")


def _unexplained(rows: Rows, claimed: Floats) -> Floats:
    """What is on hand and not available, where no column says why."""
    gap = np.nan_to_num(rows["on_hand"] - claimed - rows["available"]).round(9)
    titles = f"{rows.title('available')} and {rows.title('on_hand')}"
    explained = any(rows.has(name) for name in _OWED)
    if not explained and (gap >= 0).all() and gap.any():
        rows.assume(
            "today.available",
            f"the {units(gap.sum())} between {titles} were taken as reserved for orders, so as backlog.",
        )
        return gap
    gap = np.minimum(
        gap, np.nan_to_num(rows["on_hand"] - rows["backlog"] - _sum(rows, "backordered") - rows["available"])
    )
    if (odd := gap > 1e-9).any():
        header, total = rows.headers["available"], float(np.nansum(rows["on_hand"]))
        choices = [
            Choice("They cannot be used", {"stock.on_hand": header}, total - float(gap[odd].sum())),
            Choice("They are free", {"stock.ignore": header}, total),
        ]
        message = (
            f"No column accounts for {units(gap[odd].sum())} between {titles}, as for {rows['component'][odd][0]}."
        )
        rows.findings.ask("stock.available", message, choices, rows.file, header)
    return np.zeros(len(rows))


def _add_back(rows: Rows, set_aside: Floats, with_orders: bool) -> None:
    """Stock that is given as available has lost its reservations already, and the backlog will take them off."""
    title = rows.headers["on_hand"]
    if set_aside.any():
        rows.adjust("reservations added back", set_aside)
        rows.columns["on_hand"] = np.where(set_aside > 0, np.nan_to_num(rows["on_hand"]) + set_aside, rows["on_hand"])
        rows.assume(
            "today.available",
            f"{title} is what is left after reservations, so these ({units(set_aside.sum())}) were added "
            "to it for the stock on hand.",
        )
    elif not rows.has("reserved") and "on_hand" not in rows.stated and (with_orders or rows["backlog"].any()):
        message = "Reservations may have been taken off it, and the orders would take them off again."
        choice = Choice("It is all the stock on hand", {"stock.on_hand": title}, float(np.nansum(rows["on_hand"])))
        fix = "Export the reserved quantity too, or the stock on hand."
        rows.findings.problems.append(question("stock.available", message, [choice], rows.file, title, fix))
