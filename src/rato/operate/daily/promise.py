"""When a new order could ship, and how sure that is."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Floats, Ints, sum_by
from rato.model.calendar import add_periods, period_of, period_start
from rato.model.operations import Promise
from rato.netting.buying import lot_sizes
from rato.netting.records import MADE, NEVER
from rato.operate.daily.allocation import parcels_of
from rato.operate.daily.day import DECIMALS, Day, dates
from rato.operate.daily.inputs import number, scale_of

_SAFE = 0.95


def promise_of(day: Day, item: int, quantity: float, due: np.datetime64 | None) -> Promise:
    """The enquiry is a line that comes after all others."""
    system, today, lines = day.system, day.today, day.lines.copy()
    days = dict.fromkeys(("placed", "due", "release"), today - 1)  # as soon as can be
    enquiry = {"order": "", "item": item, "quantity": quantity, "weight": 0.0, "priority": np.inf, "reserved": False}
    lines.loc[len(lines)] = enquiry | days
    day = replace(day, lines=lines, pressing=False)
    parcels = parcels_of(day)
    parcels = parcels[parcels["priority"] == np.inf].sort_values("day", kind="stable")
    last, needs = parcels.iloc[-1], _needs(day, parcels)
    asked = int(last["day"] if due is None else number(due))
    safe, chance = NEVER, 0.0
    if last["day"] < NEVER:
        longest = int(scale_of(system, True).days(system.supply.longest_wait.max() + 1))
        span = np.arange(today, last["day"] + longest + 1)
        chances = _chances(day, needs, span)
        if not needs["varies"].any():  # nothing comes early, and what is sooner there is promised to others
            chances *= span >= last["day"]
        safe = int(span[np.argmax(chances >= _SAFE - 1e-9)])
        chance = float(chances[min(asked - today, len(span) - 1)]) if asked >= today else 0.0
    shipments = parcels[["quantity", "source"]].assign(
        ship_date=dates(parcels["day"]), blocked_by=day.items.names[parcels["blocker"]], waits_for=parcels["waits_for"]
    )
    due_date, ship_date, safe_date = dates([asked, last["day"], safe])
    return Promise(
        **day.heading(),
        product=day.items.names[item],
        quantity=quantity,
        due_date=due_date,
        ship_date=ship_date,
        blocked_by=day.items.names[last["blocker"]],
        chance=chance,
        safe_date=safe_date,
        shipments=shipments.reset_index(drop=True),
        purchases=_purchases(day, needs, max(asked - last["day"], 0)),
    )


def _needs(day: Day, parcels: DataFrame) -> DataFrame:
    """For each item that the order takes: its quantity, the last day on which it is needed, and how long before the
    order ships that is; and of the supply that it comes from, the day on which that was or is expected, and the day on
    which it is `sure`. For an overdue one, that is when a new purchase would come."""
    pegging, system = day.netting.promised, day.system
    pegs = pegging.pegs[np.isin(pegging.pegs["parcel"], parcels.index) & (pegging.pegs["supply"] != MADE)]
    rows = DataFrame({name: pegs[name] for name in ("item", "day", "quantity", "parcel")})
    rows["before"] = parcels["day"][rows["parcel"]].to_numpy() - rows["day"]
    needs = rows.groupby("item", as_index=False).agg({"quantity": "sum", "day": "max", "before": "max"})
    item, m = needs["item"].to_numpy(np.int64), len(system.components.names)
    part = np.minimum(item, m - 1)
    supply, row = day.supplies, day.supply_for(item, pegging.needs.by(item, needs["day"].to_numpy()))
    wait = system.supply.until_order_day(period_of(number(system.today), system.period))[part]
    order_day = np.where(wait == 0, day.today, number(period_start(system.today, system.period, wait)))
    comes = np.append(np.minimum(day.netting.days, supply["day"]), 0)[row]
    comes = np.where(row < 0, day.ahead.arrival[0, part], np.minimum(comes, needs["day"]))
    late = np.append(supply["due"].where(supply["due"] < day.today, NEVER), NEVER)[row]
    bought = np.append(supply["kind"] == "receipt", True)[row] & (item < m)
    return needs.assign(
        order_day=order_day,
        expected=np.minimum(comes, late),
        sure=np.where(bought & (late < NEVER), np.maximum(day.ahead.arrival[0, part], comes), comes),
        varies=bought & system.supply.varies[part],
    )


def _chances(day: Day, needs: DataFrame, days: Ints) -> Floats:
    """That all is there to ship by each of these days. A supplier's parts are late together, and it keeps its turn."""
    supply, lead_time = day.system.supply, day.system.components.lead_time
    by_source: dict[int, Floats] = {}
    for need in needs.itertuples():
        by, source = days - need.before, -1
        chance = (by >= need.sure) * 1.0
        if need.varies:
            known = np.append(0.0, supply.cumulative[slice(*supply.lead_times.indptr[need.item : need.item + 2])])
            delays = supply.shortest[need.item] - lead_time[need.item] + np.arange(len(known) - 1)
            comes = number(add_periods(np.datetime64(int(need.expected), "D"), day.system.period, delays))
            arrived = known[np.searchsorted(comes, np.append(by, day.today - 1), "right")]
            so_far, source = arrived[-1], int(supply.source[need.item])
            chance = ((arrived[:-1] - so_far) / (1 - so_far)).clip(0) if so_far < 1 else chance
        by_source[source] = np.minimum(by_source.get(source, 1.0), chance * (by >= day.today))
    return np.prod([np.ones(len(days)), *by_source.values()], axis=0)


def _purchases(day: Day, needs: DataFrame, spare_days: int) -> DataFrame:
    """What the order adds to all that must be bought, be it to replace what it takes from a later one. What comes on
    time is ordered when it must be, and what may be late at once."""
    system, terms, pegging = day.system, day.system.network.terms, day.netting.promised
    usable = pegging.wants.supply - sum_by(day.supplies["item"].to_numpy(), day.netting.expiring, len(day.routes.items))
    item = needs["item"].to_numpy(np.int64)
    runs_out = pegging.needs.day_beyond(item, usable[item])
    needs = needs.assign(
        short=(pegging.needs.by(item, 0 * item + NEVER) - usable[item]).clip(0, needs["quantity"]),
        day=np.maximum(runs_out, needs["day"] + spare_days),
    )[(runs_out < NEVER) & day.routes.items["bought"][item]]
    item, short = needs["item"].to_numpy(np.int64), needs["short"].to_numpy(float, copy=True)
    quantity = lot_sizes(day.routes.items[item], short, 0 * short)
    slack = (needs["day"] - day.ahead.arrival[0, item]).clip(lower=0) * (
        ~system.supply.varies & (system.supply.review == 1)
    )[item]
    table = DataFrame(
        {
            "component": day.items.names[item],
            "description": day.items.descriptions[item],
            "supplier": np.array(system.supply.suppliers, object)[item],
            "quantity": quantity.round(DECIMALS),
            "value": quantity * terms.stock_price[item],
            "order_date": dates(needs["order_day"] + slack),
            "needed_date": dates(needs["day"]),
        }
    )
    return table.sort_values(["order_date", "supplier", "component"], ignore_index=True)
