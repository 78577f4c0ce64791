"""What running a plan returns. Tables hold only text and numbers, and dates are ISO text."""

from dataclasses import dataclass
from typing import Literal

from pandas import DataFrame

from rato.model.reading import TableReading
from rato.model.results import Interval, ObjectiveKind, Run


@dataclass(frozen=True, eq=False, kw_only=True)
class _Lists:
    """uncovered, the open order lines that are no part or product: order, item, quantity, reason"""

    run: Run
    today: str
    uncovered: DataFrame
    tables: tuple[TableReading, ...] = ()  # how the morning's tables were read


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation(_Lists):
    """How and when each open order is filled. `claim` says in a sentence what is proved.

    orders, one row for each order line, source and ship date: order, product, order_date, due_date, quantity,
        source (stock, as_new, remanufactured or new; no_core or no_part where there is no ship date), ship_date,
        status (on_time or late), days_late, penalty, blocked_by (the item it waits for), needs_purchase (yes or no),
        waits_for (the receipt or purchase that brings that item)
    picks, what to take from the store today: item, kind (component, product, subassembly, as_new_core,
        remanufacture_core or used_part), description, quantity, available, left
    shortages, the components that hold orders up or must be bought for them: component, description, needed,
        available (today), on_order, to_buy, arrival_date (of that purchase; empty if none), waiting_units, late_units
    """

    whole_orders: bool
    status: Literal["optimal", "gap_open"]
    claim: str
    priced: bool  # False where the system has no penalties, so that the penalty figures are zero and not shown
    order_count: int
    late_orders: int
    units: float
    units_today: float  # that ship today
    late_units: float
    fill_rate: float
    penalty: float
    orders: DataFrame
    picks: DataFrame
    shortages: DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Purchases(_Lists):
    """What to buy, move and build.

    purchases, by supplier: component, description, quantity, unit_cost, value, order_date, arrival_date, supplier,
        unit, purchase_quantity, purchase_unit, price, needed_date, reason
    positions, the working for every component: component, base_stock, on_hand, on_order, salvage, backlog, position,
        shortfall, min_order, pack_size, quantity, next_order_date, level; and for an ERP, as in a plan, minimum,
        order_quantity and order_multiple
    actions, on open purchase orders, the most pressing first: action (expedite, confirm, cancel or postpone), receipt,
        component, description, supplier, quantity, due_date, needed_date, value, orders
    projection, by component and period: component, date, booked, forecast, receipts, purchases, expired, on_hand, value
    builds: item, operation (build, remanufacture or teardown), quantity, start_date, due_date
    spending, by the month of arrival: month, supplier, on_order_value, purchase_value
    excess: component, description, lot, reason (not_needed, on_order or expires), quantity, value, expiry_date
    """

    value: float
    lot_size_value: float  # the part of `value` that is above the shortfall
    purchases: DataFrame
    positions: DataFrame
    actions: DataFrame
    projection: DataFrame
    builds: DataFrame
    spending: DataFrame
    excess: DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class Morning(Allocation, Purchases):
    """Every list of the day, from one netting."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Promise(_Lists):
    """When a new order could ship, after all that are booked. A date is empty where none is in sight.

    shipments, as early as each unit can go: quantity, source, ship_date, blocked_by, waits_for
    purchases, what must be bought for it: component, description, supplier, quantity, value, order_date, needed_date
    """

    product: str
    quantity: float
    due_date: str  # as asked for, or else the ship date
    ship_date: str  # of the last unit, at the usual lead times
    blocked_by: str  # the item that decides it
    chance: float  # that all ship by the due date
    safe_date: str  # by which they do with a chance of 95%
    shipments: DataFrame
    purchases: DataFrame


@dataclass(frozen=True, eq=False)
class Simulation:
    """A plan run period by period. Costs are per period; intervals are 95%, and None (NaN in tables) if there are none.

    products: product, demand, fill_rate, fill_rate_low, fill_rate_high, expected_penalty, mean_lateness,
        and units per period met as_new, remanufactured, new and late; late_no_core (the part that finds no core)
    components: component, description, base_stock, mean_on_hand, min_on_hand, max_on_hand, on_hand_value (mean),
        shortage_probability (share of periods in which a unit fell late for it), orders (placed in all), mean_order
    trajectory, one row a period: period (from 1), date (empty unless history), demand, late (of that period's demand),
        shipped, backlog (units waiting at its end), penalty, on_hand_value, on_order_value, purchase_value,
        stock_value (of the levels in force)
    comparison, on the same demand; the first row is this plan: plan ("rato" when planned before a split date, "given",
        "current", "erp_rule", "quantile_rule"), stock_value, on_hand_value, fill_rate, holding_cost, expected_penalty,
        cvar, objective, z and quantile (each rule's setting)
    """

    run: Run
    source: Literal["sampled", "history", "scenarios"]  # with the user's scenarios, period 0 of each is measured
    split: str | None  # first day replayed, where the plan was made from the history before it
    stress: dict[str, float]  # the stress options that were changed
    priced: bool
    periods: int  # measured
    fill_rate: float
    fill_rate_interval: Interval | None
    expected_penalty: float
    expected_penalty_interval: Interval | None
    var: float
    cvar: float
    holding_cost: float  # of the base stock and what lots add, as in the optimisation
    objective: float
    stock_value: float  # of the base stock
    on_hand_value: float  # mean value on the shelves at the end of a period
    on_hand_holding_cost: float
    purchase_value: float
    mean_backlog: float  # units
    mean_lateness: float  # periods past the window, over late units
    max_lateness: int
    products: DataFrame
    components: DataFrame
    trajectory: DataFrame
    comparison: DataFrame
    objective_kind: ObjectiveKind = "risk_adjusted"
    cores_waiting: float | None = None  # mean, in all stores at the end of a period
    cores_unused: float | None = None  # as-new and remanufacturable ones that are scrapped


@dataclass(frozen=True, eq=False)
class Backtest:
    """Plans made again and again through the history, each from the periods before it, and what they delivered.

    trajectory, one row a measured period: date, demand, late, promised_fill_rate, penalty, on_hand_value, stock_value
    plans: date, promised_fill_rate, stock_value, gap
    products: product, demand, fill_rate, expected_penalty, late, late_no_core
    comparison: plan ("rato", "erp_rule", "quantile_rule", "current", "mrp"), stock_value, on_hand_value, fill_rate,
        on_hand_holding_cost, expected_penalty, cost (the sum of those two)
    """

    run: Run
    start: str  # the first period measured
    periods: int
    every: int  # periods between plans
    priced: bool
    promised_fill_rate: float
    promised_range: Interval  # the first plan's 80% range for a year
    fill_rate: float
    on_hand_value: float
    cost: float  # a period: holding what is on the shelves, and penalties
    trajectory: DataFrame
    plans: DataFrame
    products: DataFrame
    comparison: DataFrame
    cores_waiting: float | None = None  # these two as in a simulation
    cores_unused: float | None = None
