"""What planning returns. Costs are per period, and tables hold only text and numbers."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pandas import DataFrame

from rato.model.messages import Notice
from rato.model.options import RULES, Options
from rato.model.system import SystemData
from rato.model.version import __version__

Interval = tuple[float, float]
ObjectiveKind = Literal["risk_adjusted", "average", "holding"]
Status = Literal["optimal", "gap_open", "time_limit", "interrupted", "uncertified"]
# Under these plain names a result gives what to expect. Its `objective` is the one that its bound is about.
EXPECTED = ("expected_penalty", "var", "cvar", "fill_rate")


@dataclass(frozen=True)
class Run:
    """Where a result came from, and what was assumed on the way."""

    system: str
    period: str
    options: dict[str, Any]
    notices: tuple[Notice, ...]
    version: str = __version__

    @classmethod
    def of(cls, system: SystemData, options: Options, notices: tuple[Notice, ...] = ()) -> "Run":
        # Where the work ran is left out, since it does not change the result.
        shown = {name: getattr(options, name) for name in RULES if name not in ("threads", "scheduler")}
        return cls(system.name, system.period, shown, system.notices + notices)


@dataclass(frozen=True)
class Figures:
    """A plan measured on one sample."""

    scenarios: int
    objective: float
    holding_cost: float
    expected_penalty: float
    var: float
    cvar: float
    fill_rate: float


@dataclass(frozen=True)
class Validation(Figures):
    """A plan measured on scenarios that steered nothing, with 95% intervals."""

    objective_interval: Interval
    expected_penalty_interval: Interval
    var_interval: Interval
    cvar_interval: Interval
    fill_rate_interval: Interval
    limit_exceeded: float | None = None  # share of periods whose penalty is above the CVaR limit


@dataclass(frozen=True)
class Delivered:
    """What the simulation ships on time over the plan's schedule, in whole kits and with lots, with a 95% interval.

    It `leads` where it differs from the model by more than chance, and is then the fill rate to expect. Otherwise it
    confirms the model's figure, which is the sharper one.
    """

    periods: int
    fill_rate: float
    fill_rate_interval: Interval
    leads: bool


@dataclass(frozen=True)
class TrueGap:
    """With 95% confidence the plan costs at most `upper` more than the true optimum, not only the sample's."""

    replications: int
    scenarios: int  # in each replication
    mean: float
    upper: float
    relative_upper: float


@dataclass(frozen=True)
class Certificate:
    """What is proved of a plan on the solved sample. `claim` says it in a sentence.

    `gap` is a share of the objective. `controllable_gap` is a share of what a plan can change: the objective less the
    holding cost of mean lead-time demand.
    """

    status: Status
    lower_bound: float
    gap: float
    method: str
    claim: str
    true_gap: TrueGap | None = None
    controllable_gap: float = math.nan


@dataclass(frozen=True)
class InformationValues:
    """On the solved sample: what planning for uncertainty saves, and what knowing the future would."""

    mean_value_objective: float
    wait_and_see_objective: float
    stochastic_solution: float
    perfect_information: float


@dataclass(frozen=True)
class TrackRecord:
    """What plans with the same safety factors delivered on the firm's own past, each from the periods before it."""

    start: str
    periods: int
    every: int  # periods between plans
    fill_rate: float
    seasonal: bool = True  # false where the first of them had too little history to know a season


@dataclass(frozen=True)
class YearAhead:
    """The fill rate to expect from a plan that rests on a history, and an 80% range for that of the coming year."""

    fill_rate: float
    low: float
    high: float
    track_record: TrackRecord | None = None  # None with too little history, or for an evaluated plan


@dataclass(frozen=True)
class Floor:
    """A plan that keeps each product's fill rate at `target` or more, offered where a budget abandons some.

    Its price is `extra_budget`, which is 0 if it fits in the budget, and `extra_cost`: its objective less that of the
    plan, on the same fresh scenarios.
    """

    target: float
    stock_value: float
    extra_budget: float
    objective: float
    extra_cost: float
    fill_rate: float
    lowest_fill_rate: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """A plan with its cost, risk and service. The tables are from fresh scenarios, unless `validation` is None.

    plan: component, base_stock, description, lead_time, lead_time_demand, safety_stock, unit_cost, stock_value,
        holding_cost, shortage_probability, shortage_share (of all late units), current_base_stock (NaN if unknown);
        the estimates on_hand, cycle_stock, buffer_demand, buffer_deliveries and buffer_lots; and for an ERP
        reorder_point, order_quantity, order_multiple, minimum, maximum and review_period
    products: product, demand, fill_rate, fill_rate_low, fill_rate_high, fill_rate_target (NaN if none), priority
        (the weight in allocation: the penalty, or under a fill-rate target the weight that reaches it),
        expected_penalty, and units per period met as_new, remanufactured, new and late; in_sample_fill_rate;
        late_no_core (the part of late that finds no core); with a floor plan, its floor_fill_rate
    penalties: low, high, share: the distribution of a period's penalty; the first row is the share with none
    comparison: plan ("rato" when optimized, "given" when evaluated, "current", "erp_rule", "quantile_rule"),
        stock_value, fill_rate, holding_cost, expected_penalty, cvar, objective, z and quantile (each rule's setting);
        cheapest_z and cheapest_objective (of each rule when it is tuned for cost, where cost is the aim)
    iterations: the log of the textbook method: iteration, master, estimate, objective
    schedule: component, date, base_stock; only with a forecast, whose first period `plan` gives as planned_for
    savings: component, supplier, change, before, after, saving; estimates, of an optimized plan
    level_exceptions: component, description, current_base_stock, base_stock, excess_value,
        current_shortage_probability, current_late, finding; where today's levels are known
    cores: product, grade, returns, used, unused (each a period), waiting, max_cores, worth (of one more); with returns
    floor_plan: component, base_stock; the levels that `floor` is about
    overrides: component, base_stock, best_base_stock, extra_cost, until, note
    changes: component, description, previous_base_stock, base_stock, value_change, cause; against a previous plan
    drivers: component, demand, deviation, covered, unit_cost, from_lots, on_bills; for a later plan's changes
    periods: the coming periods, as simulated: date, demand, stock_value, fill_rate
    """

    run: Run
    figures: Figures  # on the solved sample; for an evaluated plan, on the sample of the same size and seed
    validation: Validation | None
    certificate: Certificate | None  # None for an evaluated plan
    stock_value: float
    returns_saving: float  # value of the components that returns replace each period
    priced: bool  # False where penalties play no part, so that the penalty figures are zero and not shown
    plan: DataFrame
    products: DataFrame
    penalties: DataFrame
    comparison: DataFrame
    # "fill_rate_point" or "fill_rate_tenth": holding cost of one more point of service, or of a tenth of one;
    # "floor" and "floor_point": what the floor under every product adds to the objective, and its last point;
    # "budget_unit" and "cvar_limit_unit": objective saved by one more unit of budget, or of limit.
    marginal_values: dict[str, float] = field(default_factory=dict)
    information_values: InformationValues | None = None
    iterations: DataFrame | None = None
    objective_kind: ObjectiveKind = "risk_adjusted"
    schedule: DataFrame | None = None
    periods: DataFrame | None = None
    on_hand_value: float | None = None
    savings: DataFrame | None = None
    level_exceptions: DataFrame | None = None
    year_ahead: YearAhead | None = None
    cores: DataFrame | None = None
    returns_stock_saving: float | None = None  # an estimate of the base stock's further value without returns
    returns_penalty_saving: float | None = None  # a period, on products that cannot be built new
    floor: Floor | None = None
    floor_plan: DataFrame | None = None
    delivered: Delivered | None = None
    overrides: DataFrame | None = None
    changes: DataFrame | None = None
    drivers: DataFrame | None = None
    lot_value: float = 0.0  # of what minimum orders and packs add to the base stock, on average

    @property
    def expected(self) -> Figures:
        """Those of fresh scenarios, where there are any, with the fill rate that is delivered."""
        figures, run = self.validation or self.figures, self.delivered
        return replace(figures, fill_rate=run.fill_rate) if run and run.leads else figures


@dataclass(frozen=True, eq=False)
class Frontier:
    """Plans across a grid of settings, solved on one common sample.

    points: point (from 1), risk_weight, tail, fill_rate_target, budget (NaN where not set), status, lower_bound, gap,
        stock_value, holding_cost; objective on the solved sample; the expected_penalty, var, cvar and fill_rate to
        expect; fresh_objective, fresh_expected_penalty, fresh_cvar, fresh_fill_rate (NaN with the user's own
        scenarios); controllable_gap; in_sample_expected_penalty, in_sample_var, in_sample_cvar, in_sample_fill_rate
    plans: point, component, base_stock
    """

    run: Run
    sweep: Literal["risk", "fill_rate", "budget"]
    scenarios: int
    fresh_scenarios: int
    points: DataFrame
    plans: DataFrame


@dataclass(frozen=True, eq=False)
class Outlook:
    """Demand, returns and the use of components in the periods ahead, each with an 80% range.

    products: product, date, quantity, quantity_low, quantity_high, returns, returns_low, returns_high (usable cores),
        booked (the part of the quantity that the history has on the books; NaN where it has no due dates)
    components: component, date, quantity (use less salvage), quantity_low, quantity_high, value
    basis: product, centre and spread (where each comes from), past_demand and demand (means a period, before and ahead)
    history, of the items that are charted: kind (product or component), item, date, quantity
    booking, the curves: product (empty for all together), periods_ahead, booked_share
    """

    run: Run
    start: str
    horizon: int
    products: DataFrame
    components: DataFrame
    basis: DataFrame
    history: DataFrame
    booking: DataFrame
