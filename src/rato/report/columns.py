"""Every column of a result's tables, declared once for the terminal, the page and the workbooks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pandas import Series

from rato.report import words


@dataclass(frozen=True)
class Column:
    """`count` and `setting` are shown as they are, a `rate` to 0.01%, and a `share` to 0.1%.

    A `threshold` may lie just under a whole number, and must not be rounded up to it.
    """

    label: str
    kind: Literal["text", "units", "threshold", "money", "count", "setting", "rate", "share"]
    meaning: str = ""


COLUMNS = {
    "component": Column("Component", "text"),
    "product": Column("Product", "text"),
    "description": Column("Description", "text"),
    "base_stock": Column("Base stock", "units", "The order-up-to level: on hand plus on order, less backlog."),
    "current_base_stock": Column("Today's level", "units", "The base stock in use now."),
    "lead_time": Column("Lead time", "count", "In periods."),
    "lead_time_demand": Column("Lead-time demand", "units", "The part of the base stock that average demand takes."),
    "safety_stock": Column("Safety stock", "units", "Base stock less lead-time demand."),
    "unit_cost": Column("Unit cost", "money"),
    "stock_value": Column("Stock value", "money", "Base stock times unit cost."),
    "holding_cost": Column("Holding cost", "money", "Of the base stock and what lots add to it, per period."),
    "shortage_probability": Column("Periods short", "rate", "Share of periods in which there is too little of it."),
    "shortage_share": Column("Share of late units", "share", "Share of all late units that it causes."),
    "demand": Column("Demand", "units", "Units per period."),
    "fill_rate": Column("Fill rate", "rate", "Share of demanded units that ship on time."),
    "fill_rate_low": Column("95% low", "rate", "Lower end of the fill rate's 95% interval."),
    "fill_rate_high": Column("95% high", "rate", "Upper end of the fill rate's 95% interval."),
    "fill_rate_target": Column("Target", "rate", "The fill rate that was asked for."),
    "priority": Column("Priority", "money", "The product's weight when scarce stock is shared out."),
    "expected_penalty": Column("Average penalty", "money", "Penalties for late units, per period."),
    "as_new": Column("As new", "units", "Units per period met by returns that are as good as new."),
    "remanufactured": Column("Remanufactured", "units", "Units per period met by remanufacturing."),
    "new": Column("Built new", "units", "Units per period built from components."),
    "late": Column("Late", "units", "Units per period that miss their window."),
    "plan": Column("Plan", "text"),
    "var": Column("Bad-period threshold", "money", "The penalty at which bad periods begin (VaR)."),
    "cvar": Column("Bad-period penalty", "money", "The mean penalty of the worst periods (CVaR)."),
    "objective": Column("Risk-adjusted cost", "money", "Holding cost plus penalties, with bad periods weighted up."),
    "average_cost": Column("Average cost", "money", "Holding cost plus the average penalty."),
    "z": Column("z", "money", "The ERP rule's safety factor, in deviations."),
    "quantile": Column("Quantile", "rate", "How often the quantile rule covers a component's lead-time demand."),
    "cheapest_z": Column("Cheapest z", "money", "The rule's setting for the least cost, as a normal score."),
    "cheapest_objective": Column("Least cost", "money", "The rule's cost at that setting."),
    "floor_fill_rate": Column("With a floor", "rate", "The fill rate under the plan that abandons no product."),
    "in_sample_fill_rate": Column("On the solved sample", "rate", "The fill rate on the scenarios that were solved."),
    "controllable_gap": Column("Gap of the rest", "rate", "The gap over the cost beyond holding lead-time demand."),
    "notice_saving": Column("A week's notice frees", "money", "Stock, if its orders were due a week later."),
    "periods_ahead": Column("Periods ahead", "count"),
    "booked_share": Column("Booked", "share", "The share of a period's demand that is on the books so long before it."),
    "planned_for": Column("Planned for", "text", "The first day of the period that the level is for."),
    # Suppliers
    "supplier": Column("Supplier", "text"),
    "cycle_stock": Column("Cycle stock", "units", "What lots and order days keep on the shelf, on average."),
    "buffer_demand": Column("Buffer for demand", "units", "The part of safety and cycle stock that demand causes."),
    "buffer_deliveries": Column("For late deliveries", "units", "The part that varying lead times cause."),
    "buffer_lots": Column("For lots", "units", "The part that lots and order days cause."),
    "reorder_point": Column("Reorder point", "threshold", "Order when the position is at or under this."),
    "order_quantity": Column("Order quantity", "units", "The smallest order. 0 where any will do."),
    "order_multiple": Column("Order multiple", "units", "Larger orders go in steps of this."),
    "minimum": Column("Minimum", "units", "For a min-max rule: order when the position is under this."),
    "maximum": Column("Maximum", "units", "For a min-max rule: order up to this, then round up to the lot."),
    "review_period": Column("Review period", "count", "Periods between order days."),
    "next_order_date": Column("Next order day", "text"),
    "change": Column("Change", "text"),
    "previous_base_stock": Column("Last plan", "units", "The last plan's level for this period."),
    "value_change": Column("Change in value", "money", "Of the base stock, at unit cost."),
    "cause": Column("Cause", "text", "What moved the level most."),
    "best_base_stock": Column("Best level", "units", "The level without any override."),
    "extra_cost": Column("Extra cost", "money", "Of this override alone, per period while it holds."),
    "until": Column("Until", "text"),
    "note": Column("Note", "text"),
    "deviation": Column("Deviation", "units", "Of a period's use."),
    "covered": Column("Periods covered", "count"),
    "from_lots": Column("From lots", "units", "What lots add to the mean position, less what order days take."),
    "on_bills": Column("On bills", "units", "Its quantities in all products, summed."),
    "before": Column("Now", "units", "The lead time or review period in periods, or the lot in units."),
    "after": Column("Changed to", "units"),
    "saving": Column("Saving", "money", "Estimated, per period."),
    "finding": Column("Today's level is", "text"),
    "excess_value": Column("Above the plan", "money", "The value by which today's level is above the base stock."),
    "current_shortage_probability": Column("Periods short today", "rate", "At today's levels."),
    "current_late": Column("Late today", "units", "Units per period that it makes late at today's levels."),
    "stated_lead_time": Column("Stated", "units"),
    "mean_lead_time": Column("Mean", "units"),
    "lead_time_sd": Column("Deviation", "units"),
    "long_lead_time": Column("19 in 20 within", "count"),
    "shipments": Column("Own shipments", "count"),
    "supplier_shipments": Column("Supplier's", "count"),
    # Cores
    "late_no_core": Column("Late, no core", "units", "Units per period that are late for want of a core."),
    "grade": Column("Grade", "text"),
    "used": Column("Used", "units", "Cores per period that find a use."),
    "unused": Column("Unused", "units", "Cores per period that are thrown away."),
    "waiting": Column("In store", "units", "Mean cores that wait at the end of a period."),
    "max_cores": Column("Room for", "units", "The most cores that may wait, of both grades together."),
    "worth": Column("One more is worth", "money", "Purchases and penalties spared, before the cost of the work."),
    # Forecasts and backtests
    "date": Column("Date", "text", "The first day of the period."),
    "quantity_low": Column("80% low", "units", "One period in ten will be under this."),
    "quantity_high": Column("80% high", "units", "One period in ten will be over this."),
    "returns_low": Column("Returns, 80% low", "units"),
    "returns_high": Column("Returns, 80% high", "units"),
    "centre": Column("Forecast from", "text"),
    "spread": Column("Range from", "text"),
    "past_demand": Column("Last year", "units", "Mean units per period."),
    "promised_fill_rate": Column("Promised", "rate", "The fill rate that the plan in force expected."),
    "on_hand_holding_cost": Column("Holding cost", "money", "Of the stock on the shelves, per period."),
    "cost": Column("Cost", "money", "Holding the stock on the shelves, plus penalties, per period."),
    # Systems
    "demand_sd": Column("Deviation", "units"),
    "distribution": Column("Distribution", "text"),
    "returns": Column("Returns", "units"),
    "window": Column("Window", "count"),
    # Certificates
    "figure": Column("Figure", "text"),
    "on_solved": Column("On the solved sample", "text"),
    "on_sample": Column("On the sample", "text"),
    "on_fresh": Column("On fresh scenarios", "text"),
    "interval": Column("95% interval", "text"),
    # The textbook method
    "iteration": Column("Iteration", "count"),
    "master": Column("Master", "money", "The master problem's objective, which is no bound here."),
    "estimate": Column("Estimate", "money", "The master problem's estimate of the penalty."),
    # Frontiers
    "point": Column("Plan", "count"),
    "risk_weight": Column("Risk weight", "setting", "Weight on bad periods, from 0 to 1."),
    "tail": Column("Tail", "setting", "Share of periods that count as bad."),
    "budget": Column("Budget", "money", "Most that the base stock may be worth."),
    "status": Column("Status", "text"),
    "lower_bound": Column("Lower bound", "money", "No plan does better on the solved sample."),
    "gap": Column("Proven gap", "rate", "How far above the best the plan can be, on the solved sample."),
    "fresh_objective": Column("Fresh cost", "money", "The objective on fresh scenarios."),
    "fresh_expected_penalty": Column("Fresh penalty", "money", "The average penalty on fresh scenarios."),
    "fresh_cvar": Column("Fresh bad-period penalty", "money", "CVaR on fresh scenarios."),
    "fresh_fill_rate": Column("Fresh fill rate", "rate", "The fill rate on fresh scenarios."),
    "in_sample_expected_penalty": Column("Solved penalty", "money", "The average penalty on the solved sample."),
    "in_sample_var": Column("Solved bad-period threshold", "money", "VaR on the solved sample."),
    "in_sample_cvar": Column("Solved bad-period penalty", "money", "CVaR on the solved sample."),
    # Allocation
    "order": Column("Order", "text"),
    "order_date": Column("Ordered", "text"),
    "due_date": Column("Due", "text"),
    "ship_date": Column("Ships", "text"),
    "quantity": Column("Quantity", "units"),
    "source": Column("Source", "text", "Stock, an as-new core, a remanufactured one, or a new build."),
    "days_late": Column("Days late", "count"),
    "penalty": Column("Penalty", "money"),
    "blocked_by": Column("Waits for", "text", "The component that holds the order up."),
    "needs_purchase": Column("Needs a purchase", "text", "Whether it waits for something not yet on order."),
    "waits_for": Column("Comes with", "text", "The receipt or purchase that brings what it waits for."),
    "item": Column("Item", "text"),
    "kind": Column("Kind", "text"),
    "available": Column("Available", "units", "In the store today."),
    "left": Column("Left", "units", "In the store after picking."),
    "needed": Column("Needed", "units", "By the orders that fall due before a later purchase could come."),
    "to_buy": Column("To buy", "units", "Needed, and neither in the store nor on order."),
    "waiting_units": Column("Units waiting", "units", "Ordered units that wait for it."),
    "late_units": Column("Units late", "units", "Ordered units that it makes late."),
    # Purchases
    "value": Column("Value", "money", "Quantity times unit cost."),
    "arrival_date": Column("Arrives", "text", "If it is ordered today."),
    "on_hand": Column("On hand", "units"),
    "on_order": Column("On order", "units"),
    "salvage": Column("Salvage", "units", "To be recovered from cores on hand."),
    "backlog": Column("Backlog", "units", "What orders take, or what expires, before a later purchase could come."),
    "position": Column("Position", "units", "On hand, on order and salvage, less backlog."),
    "shortfall": Column("Shortfall", "units", "How far the position is below the level."),
    "level": Column(
        "Level", "units", "The base stock, less what booked orders consume of it and what stands in for it."
    ),
    "purchase_quantity": Column("Order", "units", "In the supplier's unit."),
    "price": Column("Price", "money", "Of the supplier's unit."),
    "needed_date": Column("Needed", "text"),
    "booked": Column("Booked", "units", "What the open orders take."),
    "forecast": Column("Forecast", "units", "What the orders that are still to come will take."),
    "on_order_value": Column("On order", "money"),
    "purchase_value": Column("To buy", "money"),
    "min_order": Column("Minimum order", "units"),
    "pack_size": Column("Pack size", "units"),
    # Simulation
    "mean_lateness": Column("Mean delay", "units", "Mean periods past the window, over late units."),
    "mean_on_hand": Column("Mean on hand", "units"),
    "min_on_hand": Column("Least on hand", "units"),
    "max_on_hand": Column("Most on hand", "units"),
    "on_hand_value": Column("Value on hand", "money", "Mean value on the shelves at the end of a period."),
    "mean_order": Column("Mean purchase", "units", "Units in a purchase order."),
}

_FIXED_DECIMALS = {"text": 0, "count": 0, "setting": 0, "rate": 2, "share": 1}


def column(values: Series) -> Column:
    """The declaration of a column. Some have none, such as a frontier's plan_1, plan_2 and so on."""
    label = values.name.replace("_", " ").capitalize()
    return COLUMNS.get(values.name) or Column(label, "units" if values.dtype.kind in "iuf" else "text")


def is_date(name: str) -> bool:
    return name.endswith("_date") or name in ("date", "planned_for", "until")


def decimals(values: Series) -> int:
    """One number of decimals for a whole column, so that its figures line up."""
    kind = column(values).kind
    if kind in _FIXED_DECIMALS:
        return _FIXED_DECIMALS[kind]
    sizes = np.abs(values.to_numpy(float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 1e-9)]
    if np.allclose(sizes, np.round(sizes), rtol=0, atol=1e-9):
        return 0
    if kind == "threshold":
        return 3
    typical = float(np.median(sizes))
    if kind == "units":
        return 1 if typical >= 1 else 2
    if sizes.min() >= 10 and sizes.max() >= 100:
        return 0
    return 2 if sizes.min() < 10 and 100 <= typical < 10_000 else words.decimals_for(typical)


def cells(values: Series) -> list[str]:
    """A column as people read it. A missing number is an empty cell."""
    kind, places = column(values).kind, decimals(values)
    if kind == "text":
        return [words.visible(str(value)) for value in values.fillna("")]
    if kind == "setting":
        return [f"{value:g}" if np.isfinite(value) else "" for value in values]
    show = words.percent if kind in ("rate", "share") else words.fixed
    return [show(value, places) for value in values]
