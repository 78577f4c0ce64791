"""Components over time: what is there, what is coming, and what is still free to promise."""

import numpy as np

from rato.model.arrays import Dates, Floats, Ints
from rato.model.calendar import ONE_DAY, add_periods, period_start
from rato.model.messages import InputError, Notice, Problem
from rato.model.operations import Books
from rato.model.system import SystemData
from rato.operate.kits import components_on_order, until_order_day
from rato.operate.ledger import NOISE

MAX_SUPPLY_CELLS = 50_000_000  # components x days on which something arrives


class Availability:
    """Running totals of each component, shape (m, days), on the days when something can change.

    What the open orders need beyond all known supply is bought at the next review, as in the model.
    So every order can be given a date.
    """

    def __init__(self, system: SystemData, books: Books, needed: Floats, today: np.datetime64) -> None:
        assert books.lines is not None
        lead_time = system.components.lead_time
        stocked = books.on_hand + books.salvage
        self.needed = needed
        missing = self.needed - stocked - components_on_order(books)
        self.to_buy = np.where(missing > NOISE / 2 * self.needed, missing, 0.0)
        self.arrival = period_start(today, system.period, lead_time + 1 + until_order_day(system, today, 1))
        bought = np.flatnonzero(self.to_buy)
        due, self.notices = _receipt_days(system, books, today)

        later_orders = books.lines.date[books.lines.date > today]
        self.days: Dates = np.unique(np.concatenate([[today], due, self.arrival[bought], later_orders]))
        if len(stocked) * len(self.days) > MAX_SUPPLY_CELLS:
            size = f"{len(stocked):,} components on {len(self.days):,} different days are more than rato allocates"
            raise InputError(Problem(f"{size} ({MAX_SUPPLY_CELLS:,}).", "Leave out the most distant orders."))
        arriving = np.zeros((len(stocked), len(self.days)))
        arriving[:, 0] = stocked
        np.add.at(arriving, (books.receipts.component, self.index(due)), books.receipts.quantity)
        self.known = arriving.cumsum(axis=1)
        arriving[bought, self.index(self.arrival[bought])] += self.to_buy[bought]
        self._free = arriving.cumsum(axis=1).clip(0) * (1 + NOISE)  # negative stock takes the first that arrives

    def index(self, days: Dates) -> Ints:
        """The column that holds on each day; -1 before today."""
        return np.searchsorted(self.days, days, side="right") - 1

    def promisable(self, components: Ints) -> Floats:
        """What can be taken by each day without breaking any promise, then or later."""
        return np.minimum.accumulate(self._free[components, ::-1], axis=1)[:, ::-1]

    def promise(self, components: Ints, amounts: Floats, day: int) -> None:
        """Set components aside from a day on. Negative amounts give them back."""
        self._free[components, day:] -= amounts[:, None]


def _receipt_days(system: SystemData, books: Books, today: np.datetime64) -> tuple[Dates, list[Notice]]:
    receipts = books.receipts
    undated, overdue = np.isnat(receipts.date), receipts.date < today
    latest = add_periods(today, system.period, system.components.lead_time[receipts.component])
    notices = []
    if undated.any():
        text = f"Stock on order with no date arrives one full lead time from today ({undated.sum():,} in all)."
        notices.append(
            Notice("assumption", f"{text} Give dates in --receipts to count on it sooner.", "today.undated_receipts")
        )
    if overdue.any():
        text = f"Receipts that were due before {today} are expected tomorrow ({overdue.sum():,} in all)."
        notices.append(
            Notice("warning", f"{text} If they have come, move them to the stock table.", "today.overdue_receipts")
        )
    return np.where(undated, latest, np.where(overdue, today + ONE_DAY, receipts.date)), notices
