"""The stock ledger: what is ordered, received, salvaged and claimed in each period.

A period's demand claims its components at once, shipped or not, so later periods get only what is left: first come,
first served. The ledger therefore does not depend on which units of a period ship first.
"""

import math
from typing import NamedTuple

import numpy as np

from rato.model.arrays import Bools, Floats, Ints
from rato.runtime.compiled import compiled

NOISE = 1e-12  # relative error of a sum of quantities, which must not cause a purchase or a shortage


def order_quantity(level: float, position: float, min_order: float, pack_size: float, whole: bool) -> float:
    """The least that can be ordered to bring `position` up to `level`."""
    noise = NOISE * max(1e3, level, abs(position))
    if level - position <= noise:
        return 0.0
    quantity = max(level - position, min_order)
    step = pack_size if pack_size > 0 else 1.0 if whole else 0.0
    return step * max(1, math.ceil((quantity - noise) / step)) if step > 0 else quantity


_order_quantity = compiled(order_quantity)  # a day's purchases should not wait for the compiler


class OrderRule(NamedTuple):
    """How each component is ordered, shape (m,)."""

    min_order: Floats
    pack_size: Floats
    whole: bool
    review: Ints
    review_offset: Ints


class Stock(NamedTuple):
    """What is carried from one period to the next."""

    unclaimed: Floats  # (m,), on hand less what unshipped demand claims; negative where that is short
    on_order: Floats  # (m,)
    due: Floats  # (longest lead time + 1, m), a ring indexed by the period in which an order is due
    overdue: Ints  # (m,), how many of the ring's past periods the supplier still holds back
    plain_position: Floats  # (m,), had any quantity been ordered in every period


class Events(NamedTuple):
    """What befalls the stock. Shape (periods, m), or one row that holds for all."""

    number: Ints  # (periods,), in the calendar of order days
    restart: Bools  # (periods,): it begins with the base stock on hand and nothing on order
    opening: Floats  # (restarts, m), on hand above that
    keeps_surplus: bool  # whether what salvage has piled up outlasts a restart
    lead_time: Ints  # after which an order is due
    delay: Ints  # what fell due fewer periods ago than this has not arrived
    salvage: Floats
    claim: Floats


class Postings(NamedTuple):
    """Shape (periods, m)."""

    ordered: Floats
    arrived: Floats  # receipts and salvage
    cover: Floats  # unclaimed stock just before the period's demand
    on_order: Floats
    cycle: Floats  # the position after ordering, less the plain one


@compiled
def post(rule: OrderRule, levels: Floats, stock: Stock, first: int, events: Events) -> Postings:
    """Run the periods from number `first` on."""
    number, restart, opening, keeps_surplus, lead_time, delay, salvage, claim = events
    periods, m = claim.shape
    ordered, arrived, cycle = np.empty((periods, m)), np.empty((periods, m)), np.empty((periods, m))
    cover, outstanding = np.empty((periods, m)), np.empty((periods, m))
    min_order, pack_size, whole, review, review_offset = rule
    unclaimed, on_order, due, overdue, plain = stock
    restarts = 0
    for t in range(periods):
        now, level = (first + t) % len(due), levels[t]
        if restart[t]:
            for i in range(m):
                plain[i] = max(level[i], plain[i]) if keeps_surplus else level[i]
                unclaimed[i], on_order[i], overdue[i] = plain[i] + opening[restarts, i], 0.0, 0
                for slot in range(len(due)):
                    due[slot, i] = 0.0
            restarts += 1
        for i in range(m):
            quantity = received = 0.0
            if review[i] == 1 or number[t] % review[i] == review_offset[i]:
                quantity = _order_quantity(level[i], unclaimed[i] + on_order[i], min_order[i], pack_size[i], whole)
            slot = now + lead_time[t if len(lead_time) > 1 else 0, i]
            due[slot if slot < len(due) else slot - len(due), i] += quantity
            overdue[i] += 1
            while overdue[i] > delay[t if len(delay) > 1 else 0, i]:
                overdue[i] -= 1
                received += due[now - overdue[i], i]
                due[now - overdue[i], i] = 0.0
            plain[i] = max(plain[i], level[i])
            cycle[t, i] = unclaimed[i] + on_order[i] + quantity - plain[i]
            plain[i] += salvage[t, i] - claim[t, i]
            on_order[i] += quantity - received
            ordered[t, i], arrived[t, i], outstanding[t, i] = quantity, received + salvage[t, i], on_order[i]
            cover[t, i] = unclaimed[i] + arrived[t, i]
            unclaimed[i] = cover[t, i] - claim[t, i]
    return Postings(ordered, arrived, cover, outstanding, cycle)


class CoreBook(NamedTuple):
    """The rules of the core stores, as in `CoreRules`, and the cores on hand."""

    store: Ints
    takers: Ints  # the products that draw on a store, as they have their pick
    limit: Floats
    on_hand: Floats  # (n, 2), as new and remanufacturable


@compiled
def post_cores(book: CoreBook, values: Floats, restart: Bools, opening: Floats) -> tuple[Floats, Floats, Floats]:
    """From demand and returns, shape (4, periods, n): the units to build new and then to remanufacture, (periods, 2n);
    and by period the cores that wait and those that are scrapped."""
    store, takers, limit, on_hand = book
    periods, n = values.shape[1:]
    units, waiting, scrapped = np.zeros((periods, 2 * n)), np.zeros(periods), np.zeros(periods)
    restarts = 0
    for t in range(periods):
        for j in range(n if restart[t] else 0):
            on_hand[j, 0], on_hand[j, 1] = opening[restarts, 0, j], opening[restarts, 1, j]
        restarts += restart[t]
        for j in range(n):
            units[t, j] = values[0, t, j]
            on_hand[store[j], 0] += values[1, t, j]
            on_hand[store[j], 1] += values[2, t, j]
        for j in takers:
            for grade in range(2):
                taken = min(units[t, j], on_hand[store[j], grade])
                on_hand[store[j], grade] -= taken
                units[t, j] -= taken
                units[t, n + j] += grade * taken
        for j in range(n):
            room = limit[j]
            for grade in range(2):
                kept = min(on_hand[j, grade], room)
                scrapped[t] += on_hand[j, grade] - kept
                waiting[t] += kept
                on_hand[j, grade], room = kept, room - kept
    return units, waiting, scrapped
