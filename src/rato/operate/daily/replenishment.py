"""What to buy today: enough to bring each component's position back to its base stock."""

import datetime

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Floats
from rato.model.calendar import Day, add_periods, iso, parse_day, period_start
from rato.model.messages import Notice, name_some
from rato.model.operations import Books, Purchases
from rato.model.results import Run
from rato.model.schedule import REPLANNED, Schedule
from rato.model.system import SystemData
from rato.operate.kits import claims_by_period, components_on_order, components_owed, until_order_day
from rato.operate.ledger import order_quantity
from rato.tables.build.books import read_books
from rato.tables.parse.reader import Source

_STALE = 2  # times the usual interval between plans


def replenish(
    system: SystemData,
    plan: Schedule | Floats,
    stock: Source,
    *,
    receipts: Source | None = None,
    orders: Source | None = None,
    cores: Source | None = None,
    today: Day | None = None,
    continuous: bool = False,
) -> Purchases:
    """Purchases that bring on hand + on order + salvage - backlog up to today's levels, in the suppliers' lot sizes."""
    day = parse_day(datetime.date.today() if today is None else today, "today")
    books = read_books(system, stock, orders=orders, receipts=receipts, cores=cores, today=day)
    schedule = Schedule.of(plan)
    positions = _positions(system, schedule.on(np.array([day]))[0], books, whole=not continuous)
    parts, wait = system.components, until_order_day(system, day)
    positions["quantity"] *= wait == 0
    positions["next_order_date"] = iso(np.where(wait == 0, day, period_start(day, system.period, wait)))
    quantity = positions["quantity"].to_numpy()
    purchases = DataFrame(
        {
            "component": parts.names,
            "description": parts.descriptions,
            "quantity": quantity,
            "unit_cost": parts.unit_cost,
            "value": quantity * parts.unit_cost,
            "order_date": str(day),
            "arrival_date": iso(add_periods(day, system.period, parts.lead_time)),
            "supplier": system.supply.suppliers,
        }
    )
    notices = [*books.notices, *_age(system, schedule, day), *_notices(system, books, positions, day)]
    if today is None:
        notices.append(
            Notice("assumption", f"Today is {day}, by this computer's clock. --today sets another day.", "today.date")
        )
    return Purchases(
        run=Run(system.name, system.period, {"continuous": continuous}, (*system.notices, *notices)),
        today=str(day),
        value=float(quantity @ parts.unit_cost),
        lot_size_value=float(np.maximum(quantity - positions["shortfall"].to_numpy(), 0) @ parts.unit_cost),
        purchases=purchases[quantity > 0].reset_index(drop=True),
        positions=positions,
        tables=books.tables,
    )


def _positions(system: SystemData, levels: Floats, books: Books, whole: bool) -> DataFrame:
    parts = system.components
    on_order = components_on_order(books)
    backlog = books.backlog if books.lines is None else components_owed(system, claims_by_period(system, books))
    position = books.on_hand + on_order + books.salvage - backlog
    lots = zip(levels, position, parts.min_order, parts.pack_size, strict=True)
    return DataFrame(
        {
            "component": parts.names,
            "base_stock": levels,
            "on_hand": books.on_hand,
            "on_order": on_order,
            "salvage": books.salvage,
            "backlog": backlog,
            "position": position,
            "shortfall": np.maximum(levels - position, 0),
            "min_order": parts.min_order,
            "pack_size": parts.pack_size,
            "quantity": [float(order_quantity(*lot, whole=whole)) for lot in lots],
        }
    )


def _age(system: SystemData, plan: Schedule, day: np.datetime64) -> list[Notice]:
    """A plan that follows a forecast holds only for its own dates, and only while that forecast is fresh."""
    if plan.dates is None:
        return []
    first, period = plan.dates[0], system.period
    if day < first:
        return [Notice("warning", f"The plan starts on {first}, after today. Its first levels are used.", "plan.early")]
    if day >= period_start(plan.dates[-1], period, 1):
        fix = "Plan again." if plan.moves else "Plan again, or give --plan the folder that holds its schedule.csv."
        text = f"The plan is STALE: its last levels are those for the {period} of {plan.dates[-1]}. {fix}"
    elif day >= period_start(first, period, _STALE * REPLANNED[period]):
        text = f"The plan is going STALE: it knows nothing of sales since {first}. Plan again with a newer history."
    else:
        return [
            Notice("info", f"The levels are those for the {period} of {period_start(day, period)}.", "plan.schedule")
        ]
    return [Notice("warning", text, "plan.stale")]


def _notices(system: SystemData, books: Books, positions: DataFrame, day: np.datetime64) -> list[Notice]:
    notices = []
    if not books.receipts.quantity.any():
        text = "Nothing is on order. If something is, give --receipts or an on_order column, or it is bought twice."
        notices.append(Notice("assumption", text, "today.nothing_on_order"))
    if books.lines is None and not books.backlog.any():
        notices.append(
            Notice(
                "assumption",
                "No customer is waiting. If one is, give --orders or a backlog column.",
                "today.no_backlog",
            )
        )
    if overdue := int((books.receipts.date < day).sum()):
        notices.append(
            Notice(
                "warning",
                f"Receipts due before {day} still count as on order: {overdue:,} of them.",
                "today.overdue_receipts",
            )
        )
    if (later := (positions["shortfall"] > 0) & (positions["next_order_date"] != str(day))).any():
        names = name_some([f"{row.component} ({row.next_order_date})" for row in positions[later].itertuples()])
        text = f"These are under their level, but wait for their next order day: {names}."
        notices.append(
            Notice("warning" if (positions["position"][later] < 0).any() else "info", text, "today.not_order_day")
        )
    after = positions["position"] + positions["quantity"]
    above = (positions["quantity"] > 0) & (after > system.components.max_stock)
    if above.any():
        names = name_some(positions["component"][above].tolist())
        notices.append(
            Notice("warning", f"These purchases take the position above max_stock: {names}.", "today.above_max_stock")
        )
    return notices
