"""The netting of one morning: promises, then what to buy, then which open purchase orders to move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rato.model.arrays import Bools, Floats, Ints, sum_by
from rato.model.messages import InputError, Problem
from rato.netting.buying import Wants, wants
from rato.netting.outlook import YEAR, Ahead, Requirement, expiring
from rato.netting.promising import promise
from rato.netting.records import FOR_LEVEL, MADE, NEVER, Routes, Supplies, Table, Timing, room_for
from rato.netting.timeline import Timeline

MOST_PEGS = 50_000_000
_ROUNDS = 8  # one move may call for another, and so on, but seldom twice
_LEAST_POSTPONEMENT = 14  # days
_LEAST_SHORTFALL = 0.05  # of what is wanted today, for an expedite that only the level needs
_WORTH_A_CALL = 0.35  # the least value times days, over the value of a week's use: a twentieth of that, moved by a week


@dataclass(frozen=True, eq=False)
class Stocks:
    """Supplies in the caller's order."""

    item: Ints
    lots: Table
    movable: Bools  # the open purchase orders


@dataclass(frozen=True, eq=False)
class Pegging:
    """When each demand ships, and what it needs on which day."""

    parcels: Table
    pegs: Table
    needs: Timeline  # of the pegs that are not MADE; its `row` is into `pegs`
    wants: Wants
    gap: float  # of weight, between what is late and the least that each turn could have made late


@dataclass(frozen=True, eq=False)
class Netting:
    promised: Pegging  # with the open purchase orders as they stand
    planned: Pegging  # if those that are asked for sooner than a lead time come
    days: Ints  # of each supply, once it has been moved; NEVER if it is cancelled
    expiring: Floats  # by supply
    requirement: Requirement
    purchases: Floats  # (periods, m), by when they are ordered; the first row is today's


def net(
    routes: Routes, stocks: Stocks, demands: Table, ahead: Ahead, unit_cost: Floats, together: bool, press: bool
) -> Netting:
    """`demands` stand in their queue. With `together`, each delivery ships whole. With `press`, receipts may be asked
    for sooner than a lead time, which takes most of the work."""
    m, days = len(unit_cost), stocks.lots["day"].astype(np.int64)
    timing = timing_of(routes, ahead)
    promised = planned = peg(routes, stocks, days, timing, demands, ahead.levels[0], together)
    for _ in range(_ROUNDS if press else 0):
        sooner = _to_save_orders(routes, stocks, days, timing, demands, planned, ahead.levels[0], together)
        if np.array_equal(sooner, days):
            break
        days, planned = sooner, peg(routes, stocks, sooner, timing, demands, ahead.levels[0], together)

    for_orders = demands["turn"][planned.parcels["demand"][planned.pegs["parcel"][planned.needs.row]]] != FOR_LEVEL
    needs: list[Any] = [
        column[for_orders] for column in (planned.needs.item, planned.needs.day, planned.needs.quantity)
    ]
    lost = expiring(stocks.lots, stocks.item, Timeline.of(*needs), ahead)
    loss: list[Any] = [column[lost > 0] for column in (stocks.item, stocks.lots["expires"], lost)]
    booked = np.maximum(promised.wants.booked, planned.wants.booked)[:m]
    booked = booked + Timeline.of(*loss).by(np.arange(m), ahead.horizon[0])
    dated = Timeline.of(*(np.concatenate(pair) for pair in zip(needs, loss, strict=True)))
    requirement = Requirement.of(ahead, dated, booked, planned.wants.level[:m], planned.wants.least[:m])
    purchases = requirement.purchases(routes.items, planned.wants.supply[:m])
    for _ in range(_ROUNDS):
        moved = _moved(stocks, days, purchases[0], requirement, (promised.needs, planned.needs, dated), unit_cost)
        if np.array_equal(moved, days):
            break
        days = moved
    kept = sum_by(stocks.item, stocks.lots["quantity"] * (days < NEVER), len(routes.items))[:m]
    return Netting(promised, planned, days, lost, requirement, requirement.purchases(routes.items, kept))


def timing_of(routes: Routes, ahead: Ahead) -> Timing:
    today, others = int(ahead.edges[0]), (0, len(routes.items) - ahead.levels.shape[1])
    arrival, horizon = (np.pad(days[0], others, constant_values=today) for days in (ahead.arrival, ahead.horizon))
    return Timing(today, arrival, horizon)


def peg(
    routes: Routes, stocks: Stocks, days: Ints, timing: Timing, demands: Table, levels: Floats, together: bool
) -> Pegging:
    order = np.lexsort((-stocks.lots["expires"], days, stocks.item))  # the first to expire is drawn first
    first = np.searchsorted(stocks.item[order], np.arange(len(routes.items) + 1))
    items = routes.items[demands["item"]]
    lines = np.append(0, np.cumsum(routes.operations["end"] - routes.operations["first"] + 1))
    room = int(1.5 * (lines[items["end"]] - lines[items["first"]]).sum()) + 1_000
    while True:
        lots = stocks.lots[order]
        lots["day"], lots["left"] = days[order], lots["quantity"]
        supplies, promises = Supplies(first[:-1], first[1:], lots), room_for(len(demands), min(room, MOST_PEGS))
        if promise(routes, supplies, timing, promises, demands, together, True):
            break
        if room >= MOST_PEGS:
            message = f"The open orders need more than {MOST_PEGS:,} lines of parts in all."
            raise InputError(Problem(message, "Leave out the most distant orders."))
        room *= 4
    wanted, state = np.empty((5, len(routes.items))), promises.state[0]
    wants(routes, supplies, timing, promises, demands, np.array(levels), wanted)
    pegs = promises.pegs[: state["pegs"]]
    pegs = pegs[pegs["quantity"] > 0]
    taken = np.flatnonzero(pegs["supply"] != MADE)
    needs = Timeline.of(pegs["item"][taken], pegs["day"][taken], pegs["quantity"][taken])
    needs.row[:] = taken[needs.row]
    return Pegging(promises.parcels[: state["parcels"]].copy(), pegs, needs, Wants(*wanted[:4]), float(state["gap"]))


def _late(pegging: Pegging, demands: Table) -> Floats:
    parcels = pegging.parcels
    late = parcels["day"] > demands["due"][parcels["demand"]]
    return sum_by(parcels["demand"], parcels["quantity"] * late, len(demands))


def _to_save_orders(
    routes: Routes,
    stocks: Stocks,
    days: Ints,
    timing: Timing,
    demands: Table,
    now: Pegging,
    levels: Floats,
    together: bool,
) -> Ints:
    """A receipt is asked for sooner than a new purchase could come only if that keeps an order from being late."""
    near = stocks.movable & (days > timing.today) & (days < timing.arrival[stocks.item])
    late = _late(now, demands) * (demands["due"] >= timing.today) * (demands["turn"] != FOR_LEVEL)
    if not (near.any() and late.any()):
        return days
    wished = peg(routes, stocks, np.where(near, timing.today, days), timing, demands, levels, together)
    saved, parcels = late > _late(wished, demands), wished.parcels
    saved = saved[parcels["demand"]] & (parcels["day"] <= demands["due"][parcels["demand"]])
    # A saved order may wait until it is due, and so may its parts.
    slack = np.where(parcels["day"] < NEVER, demands["due"][parcels["demand"]] - parcels["day"], 0).clip(0)
    parcel = wished.pegs["parcel"][wished.needs.row]
    needs = Timeline.of(wished.needs.item, wished.needs.day + slack[parcel], wished.needs.quantity)
    mine = saved[parcel[needs.row]]
    supply, sooner = Timeline.of(stocks.item, days, stocks.lots["quantity"]), days.copy()
    last = supply.row[supply.reaching(needs.item[mine], needs.total[mine]).clip(max=len(days) - 1)]
    np.minimum.at(sooner, last, np.where(stocks.item[last] == needs.item[mine], needs.day[mine], NEVER))
    for at in np.flatnonzero(near[supply.row])[::-1].tolist():  # and so must those before it
        if at + 1 < len(days) and supply.item[at + 1] == supply.item[at] and near[supply.row[at + 1]]:
            sooner[supply.row[at]] = min(sooner[supply.row[at]], sooner[supply.row[at + 1]])
    return np.where(near, sooner, days)


def _moved(
    stocks: Stocks,
    days: Ints,
    bought: Floats,
    requirement: Requirement,
    booked: tuple[Timeline, ...],
    unit_cost: Floats,
) -> Ints:
    """Each open purchase order line goes, whole, to the day on which what comes before it runs out."""
    ahead, parts = requirement.ahead, np.arange(len(bought))
    every = np.append(stocks.item, parts), np.append(days, ahead.arrival[0]), np.append(stocks.lots["quantity"], bought)
    supply = Timeline.of(*every)
    chosen = np.append(stocks.movable & (days < NEVER), parts < 0)[supply.row]
    item, due, before = supply.item[chosen], supply.day[chosen], supply.before[chosen]
    for_orders = np.min([needs.day_beyond(item, before) for needs in booked], axis=0)
    period, for_level = requirement.first_beyond(item, before)
    needed = np.minimum(for_orders, for_level)
    under_level = before < (1 - _LEAST_SHORTFALL) * requirement.by_period[0, item]
    sooner = (for_orders < due) | (under_level & (due > ahead.horizon[0, item]))
    delay = np.minimum(needed - due, YEAR)
    weekly = 7 * (ahead.forecast * unit_cost).sum() / ahead.span
    worth = supply.quantity[chosen] * unit_cost[item] * delay >= _WORTH_A_CALL * weekly
    later = (period > 0) & (delay >= _LEAST_POSTPONEMENT) & worth
    moved = days.copy()
    earliest = np.minimum(due, ahead.arrival[0, item])
    moved[supply.row[chosen]] = np.where(sooner, np.maximum(needed, earliest), np.where(later, needed, due))
    return moved
