"""The results that rato's functions return, and the way to load a saved one."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast, get_args

from pandas import DataFrame

from rato.model.messages import Notice
from rato.model.operations import Allocation, Backtest, Morning, Promise, Purchases, Simulation
from rato.model.reading import TableReading
from rato.model.results import (
    Assessment,
    Delivered,
    Figures,
    Floor,
    Frontier,
    InformationValues,
    Interval,
    ObjectiveKind,
    Outlook,
    Run,
    Status,
    TrueGap,
    Validation,
    YearAhead,
)
from rato.report import erp, files, outputs, stored, terminal, words
from rato.report.contents import daily, frontier, outlook, plan, simulation
from rato.report.contents.describe import describe
from rato.report.figures import charts, timelines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Record = TypeVar("_Record", bound=stored.Record)
_Path = str | os.PathLike[str]


class _Result(Generic[_Record]):
    """What every result can do. Its figures and tables are attributes, under the names that they have in JSON."""

    _kind: ClassVar[type]

    run: Run

    def __init__(self, record: _Record, inputs: Iterable[_Path] = ()) -> None:
        self.record = record
        self._inputs = tuple(Path(path).expanduser().absolute() for path in inputs)
        vars(self).update(stored.flatten(record))  # copies, so that editing a table leaves the result as it was

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {words.visible(describe(self.record).headline)}>"

    def _repr_html_(self) -> str:
        from rato.report.page import fragment

        return fragment(describe(self.record))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was assumed, what may be wrong, and what is worth knowing."""
        return self.record.run.notices

    def summary(self) -> str:
        """What the command prints, with every notice, as plain text 80 columns wide."""
        return terminal.summary(self.record)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. Tables are lists of rows, and a missing number is None."""
        return stored.encode(self.record, whole=False)

    def to_json(self) -> str:
        """`to_dict()` as text."""
        return stored.dumps(self.to_dict())

    def save(self, folder: _Path, for_erp: str | None = None, warehouse: str | None = None) -> list[Path]:
        """Write the files that `--out` writes, and return their paths. `load_result` reads the result back.

        With `for_erp`, which is odoo, erpnext, business-central or tryton, a plan or a morning also writes its levels
        and purchases as that system imports them, for the `warehouse` of that name there.

        Raises InputError rather than replace an input. If another program holds a file open, the new one is saved
        beside it, the rest are written, and a RatoError says so.
        """
        folder = Path(folder).expanduser()
        more = erp.writers(erp.imports(self.record, for_erp, warehouse), folder) if for_erp else {}
        return outputs.save(self.record, folder, self._inputs, True, **more)

    @classmethod
    def check_folder(cls, folder: _Path, inputs: Iterable[_Path] = ()) -> None:
        """Raise, before any work is done, the InputError that saving to this folder would."""
        files.check_folder(Path(folder).expanduser(), outputs.FILES[cls._kind], inputs)


class Result(_Result[Assessment]):
    """A base-stock plan with its cost, risk and service, from `optimize` or `evaluate`. Costs are per period.

    `fill_rate`, `expected_penalty`, `var`, `cvar` and the tables are what to expect: they are measured on fresh
    scenarios, and `validation` has their intervals. `objective`, `lower_bound` and `gap` are the proof, on the
    `scenarios` that the plan was chosen on. `in_sample` has that sample's other figures, which flatter the plan.
    Where the simulation of the plan (`delivered`) differs from the model, `fill_rate` and `products` are its figures.

    With your own scenarios there are no fresh ones, and `validation` is None. An evaluated plan has no certificate:
    `status` to `true_gap` are None.
    """

    _kind = Assessment

    base_stock: dict[str, float]
    stock_value: float
    lot_value: float
    scenarios: int
    objective: float
    """On the solved sample. `validation.objective` is on fresh scenarios."""
    objective_kind: ObjectiveKind
    priced: bool
    holding_cost: float
    expected_penalty: float
    var: float
    cvar: float
    fill_rate: float
    in_sample: Figures
    validation: Validation | None
    delivered: Delivered | None
    status: Status | None = None
    lower_bound: float | None = None
    gap: float | None = None
    controllable_gap: float | None = None
    method: str | None = None
    claim: str | None = None
    true_gap: TrueGap | None = None
    returns_saving: float
    marginal_values: dict[str, float]
    information_values: InformationValues | None
    plan: DataFrame
    products: DataFrame
    penalties: DataFrame
    comparison: DataFrame
    iterations: DataFrame | None
    schedule: DataFrame | None
    periods: DataFrame | None
    year_ahead: YearAhead | None
    on_hand_value: float | None
    savings: DataFrame | None
    level_exceptions: DataFrame | None
    cores: DataFrame | None
    returns_stock_saving: float | None
    returns_penalty_saving: float | None
    floor: Floor | None
    floor_plan: DataFrame | None
    overrides: DataFrame | None
    changes: DataFrame | None
    drivers: DataFrame | None

    def plot_stock(self) -> "Figure":
        """The components that hold the most money, split into lead-time demand and safety stock."""
        return charts.stock_values(self.record.plan)

    def plot_schedule(self) -> "Figure":
        """The value of the levels in the coming periods."""
        return plan.schedule_chart(self.record)

    def plot_fill_rates(self) -> "Figure":
        """The products with the lowest fill rates, with their intervals and targets."""
        return charts.fill_rates(self.record.products)

    def plot_shortages(self) -> "Figure":
        """The components that cause most late units."""
        return charts.shortages(self.record.plan, "shortage_share")

    def plot_penalties(self) -> "Figure":
        """The distribution of a period's penalty, with VaR and CVaR marked."""
        return plan.penalty_chart(self.record)

    def plot_sources(self) -> "Figure":
        """The shares of demand that are met as new, remanufactured, built new or late."""
        return charts.sources(self.record.products)


class FrontierResult(_Result[Frontier]):
    """Plans across a grid of settings: `points` has a row for each plan, and `plans` their levels."""

    _kind = Frontier

    sweep: str
    scenarios: int
    fresh_scenarios: int
    points: DataFrame
    plans: DataFrame

    def plot_frontier(self) -> "Figure":
        """Cost against risk and cost against service, side by side."""
        return frontier.chart(self.record)


class _Lists(_Result[_Record]):
    today: str
    uncovered: DataFrame
    tables: tuple[TableReading, ...]


class _Shipping(_Lists[_Record]):
    whole_orders: bool
    status: str
    claim: str
    priced: bool
    order_count: int
    units: float
    units_today: float
    late_units: float
    late_orders: int
    fill_rate: float
    penalty: float
    orders: DataFrame
    picks: DataFrame
    shortages: DataFrame


class _Buying(_Lists[_Record]):
    value: float
    lot_size_value: float
    purchases: DataFrame
    positions: DataFrame
    actions: DataFrame
    projection: DataFrame
    builds: DataFrame
    spending: DataFrame
    excess: DataFrame

    def plot_component(self, name: str) -> "Figure":
        """A part's stock in the periods ahead, with what comes in and goes out."""
        return daily.projection_chart(cast(Purchases, self.record), name)


class AllocationResult(_Shipping[Allocation]):
    """How and when each open order is filled (`orders`), what to pick (`picks`) and what is missing (`shortages`)."""

    _kind = Allocation


class ReplenishmentResult(_Buying[Purchases]):
    """What to buy (`purchases`), move (`actions`) and start (`builds`); and the stock and spending ahead."""

    _kind = Purchases


class MorningResult(_Shipping[Morning], _Buying[Morning]):
    """All that an AllocationResult and a ReplenishmentResult hold."""

    _kind = Morning


class PromiseResult(_Lists[Promise]):
    """When a new order could ship, how sure that is, and the `purchases` that it needs."""

    _kind = Promise

    product: str
    quantity: float
    due_date: str
    ship_date: str
    blocked_by: str
    chance: float
    safe_date: str
    shipments: DataFrame
    purchases: DataFrame


class SimulationResult(_Result[Simulation]):
    """A plan run period by period. Costs are per period. `to_dict()` leaves the long `trajectory` out."""

    _kind = Simulation

    source: str
    split: str | None
    stress: dict[str, float]
    priced: bool
    periods: int
    fill_rate: float
    fill_rate_interval: Interval | None
    expected_penalty: float
    expected_penalty_interval: Interval | None
    var: float
    cvar: float
    holding_cost: float
    objective: float
    objective_kind: ObjectiveKind
    stock_value: float
    on_hand_value: float
    on_hand_holding_cost: float
    purchase_value: float
    mean_backlog: float
    mean_lateness: float
    max_lateness: int
    cores_waiting: float | None
    cores_unused: float | None
    products: DataFrame
    components: DataFrame
    trajectory: DataFrame
    comparison: DataFrame

    def plot_trajectory(self) -> "Figure":
        """Stock on hand and backlog over time."""
        return charts.over_time(self.record.trajectory, ("on_hand_value", "backlog"), simulation.step(self.record))

    def plot_fill_rates(self) -> "Figure":
        """The products with the lowest fill rates, with their intervals."""
        return charts.fill_rates(self.record.products)

    def plot_shortages(self) -> "Figure":
        """The components that are short most often."""
        return charts.shortages(self.record.components, "shortage_probability")

    def plot_sources(self) -> "Figure":
        """The shares of demand that are met as new, remanufactured, built new or late."""
        return charts.sources(self.record.products)


class ForecastResult(_Result[Outlook]):
    """Demand and returns (`products`) and the use of `components` in each period ahead, with 80% ranges."""

    _kind = Outlook

    start: str
    horizon: int
    products: DataFrame
    components: DataFrame
    basis: DataFrame
    history: DataFrame
    booking: DataFrame

    def plot_product(self, name: str) -> "Figure":
        """A product's forecast and range, after its history if it is among the largest."""
        return outlook.chart(self.record, "product", name)

    def plot_component(self, name: str) -> "Figure":
        """The same for a component's use."""
        return outlook.chart(self.record, "component", name)


class BacktestResult(_Result[Backtest]):
    """Plans made through the history: what they promised, and what they and their rivals delivered."""

    _kind = Backtest

    start: str
    periods: int
    every: int
    priced: bool
    promised_fill_rate: float
    promised_range: Interval
    fill_rate: float
    on_hand_value: float
    cost: float
    trajectory: DataFrame
    plans: DataFrame
    products: DataFrame
    comparison: DataFrame
    cores_waiting: float | None
    cores_unused: float | None

    def plot_service(self) -> "Figure":
        """The fill rate that was promised, and that delivered so far."""
        return timelines.service(self.record.trajectory)

    def plot_stock(self) -> "Figure":
        """The value of the levels and of the stock on hand."""
        return timelines.stock(self.record.trajectory)


AnyResult = (
    Result
    | FrontierResult
    | AllocationResult
    | ReplenishmentResult
    | MorningResult
    | PromiseResult
    | SimulationResult
    | ForecastResult
    | BacktestResult
)


def load_result(path: _Path) -> AnyResult:
    """The result that `--out` or `save()` wrote, from its result.json or the folder that holds it.

    Returns:
        A result of the class that was saved.

    Example:
        >>> saved = rato.optimize(rato.example("desktops"), scenarios=200).save("plan")
        >>> rato.load_result("plan").scenarios
        200
    """
    file = Path(path).expanduser()
    record = stored.read(file / outputs.RESULT if file.is_dir() else file)
    return next(cls(record) for cls in get_args(AnyResult) if type(record) is cls._kind)
