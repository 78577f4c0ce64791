"""What running a plan starts from, and what it returns. Tables hold only text and numbers, and dates are ISO text."""

from dataclasses import dataclass
from typing import Literal

from pandas import DataFrame

from rato.model.arrays import Dates, Floats, Ints
from rato.model.messages import Notice
from rato.model.reading import TableReading
from rato.model.results import Interval, ObjectiveKind, Run


@dataclass(frozen=True, eq=False)
class OrderLines:
    """Customers' open order lines, in the order of their table."""

    orders: tuple[str, ...]
    product: Ints
    quantity: Ints
    date: Dates
    due_date: Dates  # NaT where the product's window decides


@dataclass(frozen=True, eq=False)
class Receipts:
    """Open purchase order lines."""

    component: Ints
    quantity: Floats
    date: Dates  # NaT where not known


@dataclass(frozen=True, eq=False)
class Books:
    """What the firm holds, expects and owes this morning."""

    on_hand: Floats  # (m,)
    salvage: Floats  # (m,), recovered from cores today
    backlog: Floats  # (m,), from the stock table
    receipts: Receipts
    cores: Floats  # (n, 4), by grade
    lines: OrderLines | None
    notices: tuple[Notice, ...] = ()
    tables: tuple[TableReading, ...] = ()


@dataclass(frozen=True, eq=False)
class Allocation:
    """How and when each open order is filled. `claim` says in a sentence what is proved.

    orders, one row for each order line, source and ship date: order, product, order_date, due_date, quantity,
        source (as_new, remanufactured, new or no_core), ship_date (empty for want of a core), status (on_time or late),
        days_late, penalty,
        blocked_by (the component it waits for; empty if it waits for none), needs_purchase (yes or no)
    picks, what to take from the store today: item, kind (component, as_new_core or remanufacture_core), description,
        quantity, available, left
    shortages, the components that hold orders up or must be bought: component, description, needed, available (today),
        on_order, to_buy, arrival_date (of that purchase; empty if none), waiting_units, late_units
    """

    run: Run
    today: str
    whole_orders: bool
    status: Literal["optimal", "gap_open"]
    claim: str
    priced: bool  # False where the system has no penalties, so that the penalty figures are zero and not shown
    order_count: int
    late_orders: int
    units: int
    units_today: int  # that ship today
    late_units: int
    fill_rate: float
    penalty: float
    orders: DataFrame
    picks: DataFrame
    shortages: DataFrame
    tables: tuple[TableReading, ...] = ()  # how the morning's tables were read


@dataclass(frozen=True, eq=False)
class Purchases:
    """What to buy today.

    purchases, only the components to buy: component, description, quantity, unit_cost, value, order_date, arrival_date,
        supplier
    positions, the working for every component: component, base_stock, on_hand, on_order, salvage, backlog, position,
        shortfall, min_order, pack_size, quantity, next_order_date
    """

    run: Run
    today: str
    value: float
    lot_size_value: float  # the part of `value` that is above the shortfall
    purchases: DataFrame
    positions: DataFrame
    tables: tuple[TableReading, ...] = ()  # how the morning's tables were read


@dataclass(frozen=True, eq=False)
class Simulation:
    """A plan run period by period. Costs are per period; intervals are 95%, and None (NaN in tables) if there are none.

    products: product, demand, fill_rate, fill_rate_low, fill_rate_high, expected_penalty, mean_lateness,
        and units per period met as_new, remanufactured, new and late; late_no_core (the part that finds no core)
    components: component, description, base_stock, mean_on_hand, min_on_hand, max_on_hand, on_hand_value (mean),
        shortage_probability (share of periods with too little within a window), orders (placed in all), mean_order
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
    comparison: plan ("rato", "erp_rule", "quantile_rule", "current"), stock_value, on_hand_value, fill_rate,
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
