"""Today's allocation: which open orders get which cores and components, and when."""

import datetime

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Dates, Floats, Ints
from rato.model.calendar import ONE_DAY, Day, iso, parse_day, period_start
from rato.model.messages import Notice, Progress, silent
from rato.model.operations import Allocation, Books, OrderLines
from rato.model.results import Run
from rato.model.system import SystemData
from rato.operate.daily.schedule import NEVER, Scheduler, Shipment
from rato.operate.daily.supply import Availability
from rato.operate.kits import (
    SOURCES,
    Priorities,
    allocation_weights,
    claims_by_period,
    components_owed,
    cores_in_store,
    known_penalties,
)
from rato.operate.ledger import NOISE
from rato.scenarios.cores import by_store
from rato.tables.build.books import read_books
from rato.tables.parse.reader import Source

_DECIMALS = 9  # of summed quantities, so that 0.1 + 0.2 shows as 0.3


def allocate(
    system: SystemData,
    stock: Source,
    orders: Source,
    *,
    receipts: Source | None = None,
    cores: Source | None = None,
    today: Day | None = None,
    whole_orders: bool = False,
    priorities: Priorities = None,
    progress: Progress = silent,
) -> Allocation:
    """Fill open orders with complete kits: earlier periods first, and within a period for the least penalty."""
    given = None if today is None else parse_day(today, "today")
    books = read_books(system, stock, orders=orders, receipts=receipts, cores=cores, today=given)
    lines = books.lines
    assert lines is not None
    day, day_notices = _today(given, lines)
    weights, weight_notices = allocation_weights(system, priorities)
    penalty, priced = known_penalties(system)
    window_end = period_start(lines.date, system.period, system.products.window[lines.product] + 1) - ONE_DAY
    due = np.where(np.isnat(lines.due_date), window_end, lines.due_date)

    claims = claims_by_period(system, books)
    supply = Availability(system, books, components_owed(system, claims), day)
    scheduler = Scheduler(system, lines, due, supply, claims, weights)
    shipments = scheduler.run(whole_orders, progress)
    parcels = _parcels(shipments, supply, due)
    table = _orders_table(system, lines, due, supply, parcels, penalty)

    late = table[table["status"] == "late"]
    units, late_units = int(table["quantity"].sum()), int(late["quantity"].sum())
    notices = (*books.notices, *day_notices, *weight_notices, *supply.notices, *_notices(supply, lines, due))
    if waiting := int(((table["source"] == "no_core") & (table["due_date"] < str(day))).sum()):
        text = (
            f"Order lines without a core are past their due date ({waiting:,} in all). The plan's fill rate counts on"
            " such orders being closed: left open, they take the next cores and make later orders late."
        )
        notices = (*notices, Notice("warning", text, "cores.queue"))
    measure = "penalty" if priced and priorities is None else "sum of late units, weighted by priority"
    return Allocation(
        run=Run(system.name, system.period, {"whole_orders": whole_orders}, system.notices + notices),
        today=str(day),
        whole_orders=whole_orders,
        status="gap_open" if scheduler.gap else "optimal",
        claim=_claim(scheduler.gap, measure),
        priced=priced,
        order_count=len(set(lines.orders)),
        late_orders=late["order"].nunique(),
        units=units,
        units_today=int(parcels["units"][parcels["day"] == 0].sum()),
        late_units=late_units,
        fill_rate=1 - late_units / units if units else 1.0,
        penalty=float(table["penalty"].sum()),
        orders=table,
        picks=_picks(system, books, supply, parcels),
        shortages=_shortages(system, supply, parcels),
        tables=books.tables,
    )


def _today(given: np.datetime64 | None, lines: OrderLines) -> tuple[np.datetime64, tuple[Notice, ...]]:
    if given is not None:
        return given, ()
    if len(lines.date):
        day, why = lines.date.max(), "the date of the latest order"
    else:
        day, why = np.datetime64(datetime.date.today()), "by this computer's clock"
    return day, (Notice("assumption", f"Today is {day}, {why}. --today sets another day.", "today.date"),)


def _notices(supply: Availability, lines: OrderLines, due: Dates) -> list[Notice]:
    notices = []
    if overdue := int((due < supply.days[0]).sum()):
        text = f"Order lines that were due before today are late whatever is done ({overdue:,} of {len(due):,})."
        notices.append(Notice("info", text, "today.overdue_orders"))
    if future := int((lines.date > supply.days[0]).sum()):
        notices.append(
            Notice(
                "info",
                f"Order lines dated after today ship no sooner than that ({future:,} in all).",
                "today.future_orders",
            )
        )
    if supply.to_buy.any():
        notices.append(
            Notice(
                "assumption",
                "What stock and receipts do not cover is bought as the next period starts, and arrives a lead time "
                "later. The dates of lines marked needs_purchase hold only if it is.",
                "today.purchases_assumed",
            )
        )
    return notices


def _claim(gap: float, measure: str) -> str:
    if not gap:
        return f"Proved: given the periods before it, each period's orders have the least possible {measure}."
    return (
        f"Not proved best: the search reached its limit. Given the periods before them, other choices within the "
        f"periods could lower the {measure} by at most {np.ceil(gap * 100) / 100:,.2f} in all."
    )


def _parcels(shipments: list[Shipment], supply: Availability, due: Dates) -> DataFrame:
    """Units by line, day and source, each marked if the supply known by that day has run out."""
    rows = []
    taken = np.zeros(len(supply.known))
    for shipment in sorted(shipments, key=lambda shipment: shipment.day):
        used, day = shipment.components, shipment.day
        taken[used] += shipment.amounts * shipment.copies
        bought = (taken[used] > supply.known[used, day] * (1 + 2 * NOISE)).any()
        for line, source, units in shipment.parcels:
            rows.append((line, day, source, units * shipment.copies, shipment.blocker, bought))
    columns = ["line", "day", "source", "units", "blocker", "bought"]
    parts = DataFrame(np.array(rows, np.int64).reshape(-1, len(columns)), columns=columns)
    parcels = parts.groupby(["line", "day", "source"], as_index=False).agg(
        units=("units", "sum"), blocker=("blocker", "max"), bought=("bought", "max")
    )
    never = parcels["day"] == NEVER  # these are as late as they are today, and will be later
    days_late = (supply.days[parcels["day"].clip(lower=0)] - due[parcels["line"]]).astype(np.int64)
    return parcels.assign(days_late=days_late.clip(min=0), late=(days_late > 0) | never)


def _orders_table(
    system: SystemData, lines: OrderLines, due: Dates, supply: Availability, parcels: DataFrame, penalty: Floats
) -> DataFrame:
    line, late = parcels["line"].to_numpy(), parcels["late"].to_numpy()
    product = lines.product[line]
    return DataFrame(
        {
            "order": np.array(lines.orders, object)[line],
            "product": np.array(system.products.names, object)[product],
            "order_date": iso(lines.date[line]),
            "due_date": iso(due[line]),
            "quantity": parcels["units"],
            "source": np.array([*SOURCES, "no_core"])[parcels["source"]],
            "ship_date": np.where(parcels["day"] == NEVER, "", iso(supply.days[parcels["day"]])),
            "status": np.where(late, "late", "on_time"),
            "days_late": parcels["days_late"],
            "penalty": late * parcels["units"] * penalty[product],
            "blocked_by": np.array([*system.components.names, ""], object)[parcels["blocker"]],
            "needs_purchase": np.where(parcels["bought"], "yes", "no"),
        }
    )


def _picks(system: SystemData, books: Books, supply: Availability, parcels: DataFrame) -> DataFrame:
    assert books.lines is not None
    parts, products = system.components, system.products.names
    today = parcels[parcels["day"] == 0]
    units = np.zeros((len(SOURCES), len(products)))
    np.add.at(units, (today["source"].to_numpy(), books.lines.product[today["line"]]), today["units"].to_numpy())
    components = system.bom.reman_quantity @ units[1] + system.bom.quantity @ units[2]
    quantity = np.concatenate([components, by_store(system, units[0]), by_store(system, units[1])]).round(_DECIMALS)
    available = np.concatenate([supply.known[:, 0], *cores_in_store(system, books).T]).round(_DECIMALS)
    kinds = ("component", "as_new_core", "remanufacture_core")
    table = DataFrame(
        {
            "item": parts.names + 2 * products,
            "kind": np.repeat(kinds, [len(parts.names), len(products), len(products)]),
            "description": parts.descriptions + 2 * len(products) * ("",),
            "quantity": quantity,
            "available": available,
            "left": (available - quantity).round(_DECIMALS).clip(min=0),
        }
    )
    return table[quantity > 0].reset_index(drop=True)


def _shortages(system: SystemData, supply: Availability, parcels: DataFrame) -> DataFrame:
    parts = system.components

    def blocked(rows: DataFrame) -> Ints:
        return np.bincount(rows["blocker"] + 1, rows["units"], len(parts.names) + 1)[1:].astype(np.int64)

    table = DataFrame(
        {
            "component": parts.names,
            "description": parts.descriptions,
            "needed": supply.needed.round(_DECIMALS),
            "available": supply.known[:, 0].round(_DECIMALS),
            "on_order": (supply.known[:, -1] - supply.known[:, 0]).round(_DECIMALS),
            "to_buy": supply.to_buy.round(_DECIMALS),
            "arrival_date": np.where(supply.to_buy > 0, iso(supply.arrival), ""),
            "waiting_units": blocked(parcels),
            "late_units": blocked(parcels[parcels["days_late"] > 0]),
        }
    )
    short = table[(table["to_buy"] > 0) | (table["waiting_units"] > 0)]
    return short.sort_values(["late_units", "waiting_units"], ascending=False, kind="stable").reset_index(drop=True)
