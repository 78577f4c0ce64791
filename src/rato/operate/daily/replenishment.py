"""What the buyer is to buy and move today, and what the shop is to build."""

from typing import Any

import numpy as np
from pandas import DataFrame, concat

from rato.model.arrays import Floats, Ints
from rato.model.messages import Notice, name_some
from rato.model.operations import Purchases
from rato.model.supply import smallest_order
from rato.netting.records import BUILD, MADE, NEVER, REMANUFACTURE
from rato.operate.daily import projection
from rato.operate.daily.day import DECIMALS, Day, dates
from rato.operate.daily.inputs import number, scale_of

_ACTIONS = ("expedite", "confirm", "cancel", "postpone")
_NAMED = 200  # needs that are looked at to name the orders at stake


def purchases_of(day: Day) -> Purchases:
    positions = _positions(day)
    purchases = _purchases(day)
    above = np.maximum(positions["quantity"] - positions["shortfall"], 0)
    return Purchases(
        **day.heading(*_notices(day, positions)),
        value=float(purchases["value"].sum()),
        lot_size_value=float((above * day.system.network.terms.stock_price).sum()),
        purchases=purchases,
        positions=positions,
        actions=_actions(day),
        projection=projection.by_period(day),
        builds=_builds(day),
        spending=projection.spending(day),
        excess=projection.excess(day),
    )


def _positions(day: Day) -> DataFrame:
    parts, netting, ahead = day.system.components, day.netting, day.ahead
    m, wants = len(parts.names), netting.planned.wants
    level = np.maximum(wants.level, wants.least)[:m]
    backlog = netting.requirement.by_period[0] - level
    position = wants.supply[:m] - backlog
    next_order = np.where(ahead.ordering.any(axis=0), ahead.edges[ahead.ordering.argmax(axis=0)], NEVER)
    items = day.routes.items[:m]
    multiple = np.where(parts.pack_size > 0, parts.pack_size, items["whole"])
    table = DataFrame(
        {
            "component": parts.names,
            "base_stock": day.plan.on(np.array([day.system.today]))[0],
            "on_hand": day.total("stock")[:m],
            "on_order": day.total("receipt", "build")[:m],
            "salvage": day.total("teardown")[:m],
            "backlog": backlog,
            "position": position,
            "shortfall": np.maximum(level - position, 0),
            "min_order": parts.min_order,
            "pack_size": parts.pack_size,
            "quantity": netting.purchases[0],
            "next_order_date": dates(next_order),
            "level": level,
            # An ERP nets its own orders, so its level is the plan's for what is not yet booked, and no more.
            "minimum": np.where(items["bought"], ahead.levels[0, :m], np.nan),
            "order_quantity": smallest_order(parts.min_order, multiple),
            "order_multiple": multiple,
        }
    )
    return table.round(DECIMALS)


def _orders(day: Day, item: Ints, low: Floats, high: Floats, before: Ints) -> list[str]:
    """For each item, the orders whose needs lie between two running totals, and before a day."""
    pegging, names = day.netting.planned, np.append(day.lines["order"].to_numpy(object), "")
    needs = pegging.needs
    demand = np.minimum(pegging.parcels["demand"][pegging.pegs["parcel"][needs.row]], len(day.lines))
    first = needs.beyond(item, low)
    end = np.minimum(needs.reaching(item, high) + 1, needs.after(item, before - 1))
    found = ([name for name in names[demand[a : min(b, a + _NAMED)]] if name] for a, b in zip(first, end, strict=True))
    return [name_some(list(dict.fromkeys(orders)), 3) for orders in found]


def _purchases(day: Day) -> DataFrame:
    system, netting, ahead = day.system, day.netting, day.ahead
    parts, terms, at = system.components, system.network.terms, np.flatnonzero(netting.purchases[0])
    quantity, wants = netting.purchases[0, at].round(DECIMALS), netting.planned.wants
    supply, counted = wants.supply[at], np.where(wants.least[at] > wants.level[at], NEVER, ahead.horizon[0, at] + 1)
    short, drawn = (np.array(_orders(day, at, low, supply + quantity, counted), object) for low in (supply, 0 * supply))
    for_orders = netting.planned.needs.day_beyond(at, supply)
    table = DataFrame(
        {
            "component": day.items.names[at],
            "description": day.items.descriptions[at],
            "quantity": quantity,
            "unit_cost": parts.unit_cost[at],
            "value": quantity * terms.stock_price[at],
            "order_date": str(system.today),
            "arrival_date": dates(ahead.arrival[0, at]),
            "supplier": np.array(system.supply.suppliers, object)[at],
            "unit": np.array(system.network.units, object)[at],
            "purchase_quantity": (quantity / terms.purchase_factor[at]).round(DECIMALS),
            "purchase_unit": [terms.purchase_unit[i] or system.network.units[i] for i in at],
            "price": terms.price[at],
            "needed_date": dates(np.where(for_orders < counted, for_orders, ahead.arrival[0, at])),
            "reason": np.where(short != "", "for " + short, np.where(drawn != "", "level, after " + drawn, "level")),
        }
    )
    return table.sort_values(["supplier", "component"], ignore_index=True)


def _actions(day: Day) -> DataFrame:
    supplies, days, coming, m = day.supplies, day.netting.days, day.coming, len(day.system.components.names)
    place = np.argsort(coming.row)[: len(supplies)]
    moved = supplies.assign(needed=days, low=coming.before[place], high=coming.total[place])[days != supplies["day"]]
    sooner = moved["needed"] < moved["day"]
    moved["action"] = np.where(sooner, "expedite", np.where(moved["needed"] == NEVER, "cancel", "postpone"))
    moved["before"] = moved["day"].where(sooner, NEVER)
    held = day.netting.planned.wants.supply[day.overdue["item"]]
    needed = day.netting.planned.needs.day_beyond(day.overdue["item"].to_numpy(), held)
    high = held + day.overdue["quantity"]
    rows = concat([moved, day.overdue.assign(action="confirm", needed=needed, low=held, high=high, before=NEVER)])
    item = rows["item"].to_numpy(np.int64)
    usual = np.array([*day.system.supply.suppliers, ""], object)[np.minimum(item, m)]
    table = DataFrame(
        {
            "action": rows["action"],
            "receipt": rows["name"],
            "component": day.items.names[item],
            "description": day.items.descriptions[item],
            "supplier": np.where(rows["supplier"] != "", rows["supplier"], usual),
            "quantity": rows["quantity"],
            "due_date": dates(rows["due"].to_numpy(np.int64)),
            "needed_date": dates(rows["needed"].to_numpy(np.int64)),
            "value": rows["quantity"] * np.append(day.system.network.terms.stock_price, 0.0)[np.minimum(item, m)],
            "orders": _orders(day, item, *(rows[name].to_numpy(kind) for name, kind in _RANGE)),
        }
    )
    calm = (table["orders"] == "") | table["action"].isin(_ACTIONS[2:])
    ranks = table.assign(calm=calm, kind=table["action"].map(_ACTIONS.index), small=-table["value"])
    return ranks.sort_values(["calm", "kind", "small"], kind="stable", ignore_index=True)[table.columns]


_RANGE: tuple[tuple[str, Any], ...] = (("low", float), ("high", float), ("before", np.int64))


def _builds(day: Day) -> DataFrame:
    pegs, system, cores = day.netting.promised.pegs, day.system, day.books.cores
    pegs = pegs[pegs["supply"] == MADE]
    operation, m = day.routes.operations[pegs["line"]], len(system.components.names)
    made = DataFrame({"item": pegs["item"], "quantity": pegs["quantity"], "due": pegs["day"]})
    made["start"] = pegs["day"] - operation["time"]
    made["operation"] = np.where(operation["kind"] == BUILD, "build", "remanufacture")
    # A product that is a component itself is not built.
    named_alike = day.items.names[day.routes.lines["item"][operation["first"]]] == day.items.names[pegs["item"]]
    made = made[((operation["kind"] == BUILD) & ~named_alike) | (operation["kind"] == REMANUFACTURE)]
    torn = (cores.grade == 2) & (cores.quantity > 0)
    start = number(np.fmax(cores.date[torn], system.today))
    time = scale_of(system, True).days(system.network.reman_time)[m + cores.product[torn]]
    teardowns = {"item": m + cores.product[torn], "quantity": cores.quantity[torn], "start": start, "due": start + time}
    rows = concat([made, DataFrame(teardowns).assign(operation="teardown")])
    rows = rows.groupby(["start", "item", "operation", "due"], as_index=False)["quantity"].sum()
    return DataFrame(
        {
            "item": day.items.names[rows["item"]],
            "operation": rows["operation"],
            "quantity": rows["quantity"].round(DECIMALS),
            "start_date": dates(rows["start"]),
            "due_date": dates(rows["due"]),
        }
    )


def _notices(day: Day, positions: DataFrame) -> list[Notice]:
    notices, short, items = [], positions["shortfall"] > 0, day.routes.items[: len(positions)]
    if (later := short & items["bought"] & ~day.ahead.ordering[0]).any():
        names = name_some([f"{row.component} ({row.next_order_date})" for row in positions[later].itertuples()])
        text = f"These are under their level, but wait for their next order day: {names}."
        notices.append(Notice("info", text, "today.not_order_day"))
    if (unbought := short & ~items["bought"] & (items["build"] < 0)).any():
        names = name_some(positions["component"][unbought].tolist())
        text = f"These are under their level, but are not to be bought: {names}."
        notices.append(Notice("warning", text, "today.not_bought"))
    after = positions["position"] + positions["quantity"]
    if (above := (positions["quantity"] > 0) & (after > day.system.components.max_stock)).any():
        text = (
            f"These purchases take the position above max_stock: {name_some(positions['component'][above].tolist())}."
        )
        notices.append(Notice("warning", text, "today.above_max_stock"))
    return notices
