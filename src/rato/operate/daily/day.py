"""One morning, netted. Each of its lists is a view of this."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Floats, Ints, sum_by
from rato.model.books import Books
from rato.model.calendar import iso, period_start
from rato.model.messages import Notice, name_some
from rato.model.results import Run
from rato.model.schedule import REPLANNED, Schedule
from rato.model.system import SystemData
from rato.netting.net import Netting, net
from rato.netting.outlook import Ahead
from rato.netting.records import NEVER, Routes, Table
from rato.netting.routes import routes_of
from rato.netting.timeline import Timeline
from rato.operate.daily import inputs
from rato.operate.weights import allocation_weights

_STALE = 2  # times the usual interval between plans
DECIMALS = 9  # of summed quantities, so that 0.1 + 0.2 shows as 0.3


def dates(days: Any) -> Any:
    """ISO text, and empty for never."""
    distinct, at = np.unique(days, return_inverse=True)
    return np.where(distinct >= NEVER, "", iso(distinct.astype("datetime64[D]"))).astype(object)[at]


@dataclass(frozen=True)
class Choices:
    priorities: Floats | None = None
    whole_orders: bool = False
    continuous: bool = False


@dataclass(frozen=True, eq=False)
class Day:
    system: SystemData
    books: Books
    plan: Schedule
    choices: Choices
    routes: Routes
    ahead: Ahead
    supplies: DataFrame  # those that are counted on
    overdue: DataFrame  # receipts that are not
    lines: DataFrame
    notices: tuple[Notice, ...]
    pressing: bool = True  # suppliers may be asked to be quicker than their lead time

    @classmethod
    def of(cls, system: SystemData, books: Books, plan: Schedule | None, choices: Choices) -> "Day":
        """Without a plan, parts are bought for the orders alone."""
        levels = plan or Schedule.of(np.zeros(len(system.components.names)))
        weights, told = allocation_weights(system, choices.priorities)
        books = inputs.with_open_history(system, books)
        lines, found = inputs.lines_of(system, books, weights, choices.whole_orders), inputs.supplies_of(system, books)
        ahead = inputs.ahead_of(system, levels, None if books.lines is None else lines)
        routes = routes_of(system, inputs.scale_of(system, not choices.continuous), ahead.horizon[0] - ahead.edges[0])
        overdue = found["kind"] == "overdue"
        supplies = found[~overdue].reset_index(drop=True)
        notices = (*_uncovered(books), *_age(system, levels), *books.notices, *_assumed(system, books, supplies), *told)
        return cls(system, books, levels, choices, routes, ahead, supplies, found[overdue], lines, notices)

    @cached_property
    def demands(self) -> Table:
        """The lines, and then the levels of stocked subassemblies."""
        return inputs.demands_of(self.system, self.lines, self.ahead.levels[0])

    @cached_property
    def netting(self) -> Netting:
        stocks, cost = inputs.stocks_of(self.supplies), self.system.components.unit_cost
        return net(self.routes, stocks, self.demands, self.ahead, cost, self.choices.whole_orders, self.pressing)

    @property
    def today(self) -> int:
        return int(self.ahead.edges[0])

    @cached_property
    def items(self) -> inputs.Names:
        return inputs.Names.of(self.system)

    @cached_property
    def coming(self) -> Timeline:
        """The supplies once the lists have been acted on. After their rows come each part's purchases today."""
        supplies, bought = self.supplies, self.netting.purchases[0]
        return Timeline.of(
            np.append(supplies["item"], np.arange(len(bought))),
            np.append(self.netting.days, self.ahead.arrival[0]),
            np.append(supplies["quantity"] * (self.netting.days < NEVER), bought),
        )

    def supply_for(self, item: Ints, total: Floats) -> Ints:
        """The row of `supplies` that brings an item's supply up to this total, or -1 if it must be bought."""
        at = self.coming.reaching(item, total)
        row = np.append(self.coming.row, -1)[at]
        return np.where((np.append(self.coming.item, -1)[at] == item) & (row < len(self.supplies)), row, -1)

    def total(self, *kinds: str) -> Floats:
        """Of these kinds of supply, by item."""
        chosen = self.supplies[self.supplies["kind"].isin(kinds)]
        return sum_by(chosen["item"].to_numpy(), chosen["quantity"].to_numpy(), len(self.routes.items))

    def heading(self, *notices: Notice) -> dict[str, Any]:
        """What every list starts with."""
        system, left_out = self.system, self.books.uncovered
        options = {"whole_orders": self.choices.whole_orders, "continuous": self.choices.continuous}
        rows = sorted((line.order, line.name, line.quantity, line.reason) for line in left_out)
        return {
            "run": Run(system.name, system.period, options, (*self.notices, *notices, *system.notices)),
            "today": str(system.today),
            "uncovered": DataFrame(rows, columns=["order", "item", "quantity", "reason"]).astype({"quantity": float}),
            "tables": self.books.tables,
        }


def _uncovered(books: Books) -> list[Notice]:
    if not (lines := [line for line in books.uncovered if line.may_be_demand]):
        return []
    orders, items = (name_some(sorted({getattr(line, name) for line in lines})) for name in ("order", "name"))
    text = f"These lists do NOT COVER the lines of {orders} for {items}, which rato does not know as parts or products."
    return [Notice("warning", text, "today.uncovered")]


def _age(system: SystemData, plan: Schedule) -> list[Notice]:
    """A plan that follows a forecast holds only for its own dates, and only while that forecast is fresh."""
    if plan.dates is None:
        return []
    first, period, day = plan.dates[0], system.period, system.today
    if day < first:
        return [Notice("warning", f"The plan starts on {first}, after today. Its first levels are used.", "plan.early")]
    if day >= period_start(plan.dates[-1], period, 1):
        fix = "Plan again." if plan.moves else "Plan again, or give --plan the folder that holds its schedule.csv."
        text = f"The plan is STALE: its last levels are those for the {period} of {plan.dates[-1]}. {fix}"
    elif day >= period_start(first, period, _STALE * REPLANNED[period]):
        text = f"The plan is going STALE: it knows nothing of sales since {first}. Plan again with a newer history."
    else:
        text = f"The levels are those for the {period} of {period_start(day, period)}."
        return [Notice("info", text, "plan.schedule")]
    return [Notice("warning", text, "plan.stale")]


def _assumed(system: SystemData, books: Books, supplies: DataFrame) -> list[Notice]:
    on_order = supplies[supplies["kind"].isin(["receipt", "build"])]
    undated, overdue = (on_order["due"] == NEVER).sum(), (on_order["due"] < inputs.number(system.today)).sum()
    said = (
        (
            not system.today_given,
            f"Today is {system.today}, by this computer's clock. --today sets another day.",
            "today.date",
        ),
        (
            not books.receipts.quantity.any(),
            "Nothing is on order. If something is, give --receipts or an on_order column, or it is bought twice.",
            "today.nothing_on_order",
        ),
        (
            books.lines is None and not books.backlog.any(),
            "No customer is waiting. If one is, give --orders or a backlog column.",
            "today.no_backlog",
        ),
        (
            undated,
            f"Stock on order with no date comes a lead time from today ({undated:,} in all).",
            "today.undated_receipts",
        ),
        (
            overdue,
            f"Receipts that are a little overdue are expected tomorrow ({overdue:,} in all).",
            "today.overdue_receipts",
        ),
    )
    return [Notice("assumption", text, code) for holds, text, code in said if holds]
