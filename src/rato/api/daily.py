"""The morning's lists, and promises."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
from pandas import DataFrame

from rato.api.options import ReadOptions, ReplenishOptions, documented
from rato.api.plans import Plan, plan_beside, take_levels, take_priorities
from rato.api.request import PathLike, Request, without_notices
from rato.api.results import AllocationResult, MorningResult, PromiseResult, ReplenishmentResult
from rato.model.calendar import Day, parse_day
from rato.model.messages import InputError, Problem, Progress, silent
from rato.model.operations import Morning
from rato.model.options import Rule
from rato.model.system import SystemData
from rato.netting.promising import promise as kernel
from rato.operate.daily import day as netted
from rato.operate.daily.allocation import allocation_of
from rato.operate.daily.promise import promise_of
from rato.operate.daily.replenishment import purchases_of
from rato.runtime.compiled import announce_compile
from rato.system import System
from rato.tables.build.books import find_books, read_books
from rato.tables.values.names import Names

Table: TypeAlias = PathLike | DataFrame

_PLANNING = ("distribution", "forecast", "demand", "returns", "cost")  # topics of notices that do not bear on a morning


def _day(
    request: Request,
    tables: dict[str, Any],
    plan: Plan | None,
    priorities: Plan | None,
    whole_orders: bool,
    progress: Progress = silent,
) -> netted.Day:
    levels = None if plan is None else take_levels(request, plan, complete=False)
    weights, books = take_priorities(request, priorities, plan), None
    request.protect(*(one for table in tables.values() for one in (table if isinstance(table, list) else [table])))
    with request.gathering():
        books = read_books(request.system, **tables) if request.system else None
    system, options = request.checked()
    assert books is not None
    announce_compile([kernel], progress)
    choices = netted.Choices(weights, whole_orders, options.continuous)
    return netted.Day.of(without_notices(system, *_PLANNING), books, levels, choices)


def _found(request: Request, **given: Table | None) -> dict[str, Any]:
    """The tables that were given, and for the others those in the system's folder."""
    found = {}
    with request.gathering():
        found = (
            find_books(request.system, [name for name in given if given[name] is not None]) if request.system else {}
        )
    return {name: found.get(name) if table is None else table for name, table in given.items()}


@documented(ReplenishOptions)
def morning(
    system: System | PathLike,
    *,
    plan: Plan | None = None,
    stock: Table | None = None,
    orders: Table | None = None,
    receipts: Table | None = None,
    cores: Table | None = None,
    whole_orders: bool = False,
    priorities: Plan | None = None,
    progress: Progress = silent,
    **options: Unpack[ReplenishOptions],
) -> MorningResult:
    """Make every list of the day from one netting: what to buy, move, build, pick and ship.

    Each table is a file or a DataFrame. One that is left out is looked for in the system's folder or workbook.

    Args:
        system: A System, or the path of its folder or workbook.
        plan: Base stock in units, in any form that `evaluate` takes. Left out, plan.csv in the system's folder.
        stock: What is on hand: `component`, `on_hand`.
        orders: Open customer orders: `order`, `product`, `quantity`, `date`, `due_date`.
        receipts: Open purchase orders and builds under way: `component`, `quantity`, `date`.
        cores: Graded cores: `product`, `grade`, `quantity`.
        whole_orders: Ship each order whole or not at all.
        priorities: Weights by product in place of the penalties: a table with `product` and `priority`, a mapping,
            or the result of a plan for a fill-rate target.
        progress: Called with a line of text as the work goes on.

    Returns:
        A MorningResult, with all that `allocate` and `replenish` give.

    Example:
        >>> result = rato.morning(rato.example("refurbisher"), today="2025-12-29")
        >>> len(result.positions)
        26
    """
    request = Request(system, options, ReplenishOptions)
    tables = _found(request, stock=stock, orders=orders, receipts=receipts, cores=cores)
    if plan is None and (plan := plan_beside(system)) is None:
        fix = "Give --plan the folder that `rato optimize --out` wrote, or put its plan.csv in the system's folder."
        request.problems.append(Problem("There is no plan.", fix))
    day = _day(request, tables, plan, priorities, whole_orders, progress)
    return MorningResult(Morning(**vars(allocation_of(day)) | vars(purchases_of(day))), request.inputs)


@documented(ReadOptions)
def allocate(
    system: System | PathLike,
    stock: Table,
    orders: Table,
    *,
    plan: Plan | None = None,
    receipts: Table | None = None,
    cores: Table | None = None,
    whole_orders: bool = False,
    priorities: Plan | None = None,
    progress: Progress = silent,
    **options: Unpack[ReadOptions],
) -> AllocationResult:
    """Decide which open orders get which cores and components, and when each ships.

    The arguments are those of `morning`. Without a `plan`, parts are taken to be bought for the orders alone.

    Returns:
        An AllocationResult: `orders` with their ship dates, today's `picks`, and the `shortages`.

    Example:
        >>> folder = rato.example("refurbisher")
        >>> rato.allocate(folder, folder / "stock.csv", folder / "orders.csv", today="2025-12-29").late_orders > 0
        True
    """
    request = Request(system, options, ReadOptions)
    tables = {"stock": stock, "orders": orders, "receipts": receipts, "cores": cores}
    day = _day(request, tables, plan, priorities, whole_orders, progress)
    return AllocationResult(allocation_of(day), request.inputs)


@documented(ReplenishOptions)
def replenish(
    system: System | PathLike,
    plan: Plan,
    stock: Table,
    *,
    receipts: Table | None = None,
    orders: Table | None = None,
    cores: Table | None = None,
    whole_orders: bool = False,
    priorities: Plan | None = None,
    progress: Progress = silent,
    **options: Unpack[ReplenishOptions],
) -> ReplenishmentResult:
    """List what to buy and build today, and which open purchase orders to move.

    The arguments are those of `morning`.

    Returns:
        A ReplenishmentResult: `purchases`, `actions`, `builds` and `projection`, and the working in `positions`.

    Example:
        >>> folder = rato.example("refurbisher")
        >>> result = rato.replenish(folder, folder / "plan.csv", folder / "stock.csv", today="2025-12-29")
        >>> len(result.positions)
        26
    """
    request = Request(system, options, ReplenishOptions)
    tables = {"stock": stock, "orders": orders, "receipts": receipts, "cores": cores}
    day = _day(request, tables, plan, priorities, whole_orders, progress)
    return ReplenishmentResult(purchases_of(day), request.inputs)


@documented(ReadOptions)
def promise(
    system: System | PathLike,
    product: str,
    quantity: float,
    *,
    due: Day | None = None,
    plan: Plan | None = None,
    stock: Table | None = None,
    orders: Table | None = None,
    receipts: Table | None = None,
    cores: Table | None = None,
    whole_orders: bool = False,
    priorities: Plan | None = None,
    progress: Progress = silent,
    **options: Unpack[ReadOptions],
) -> PromiseResult:
    """Say when a new order could ship without making a booked one late, and what must be bought for it.

    The other arguments are those of `morning`, but no plan is needed.

    Args:
        product: A product, or a part that is sold loose.
        quantity: How many.
        due: The date that the customer asks for, for the `chance` of meeting it.

    Returns:
        A PromiseResult: the `ship_date` at the usual lead times, and the `safe_date` that is met 19 times in 20.

    Example:
        >>> rato.promise(rato.example("refurbisher"), "Desk", 500, today="2025-12-29").ship_date > "2025-12-29"
        True
    """
    request = Request(system, options, ReadOptions)
    tables = _found(request, stock=stock, orders=orders, receipts=receipts, cores=cores)
    day = _day(request, tables, plan_beside(system) if plan is None else plan, priorities, whole_orders, progress)
    return _promise(day, request.inputs, product, quantity, due)


def promises(system: System, plan: Plan, priorities: Plan | None, whole_orders: bool) -> Callable[..., PromiseResult]:
    """`promise` as a function of the product, quantity and due date alone, with the system's tables read once."""
    request = Request(system, {}, ReadOptions)
    tables = _found(request, stock=None, orders=None, receipts=None, cores=None)
    return partial(_promise, _day(request, tables, plan, priorities, whole_orders), request.inputs)


def _promise(day: netted.Day, inputs: list[Path], product: str, quantity: float, due: Day | None) -> PromiseResult:
    item = _ordered_item(day.system, str(product), quantity)
    return PromiseResult(promise_of(day, item, quantity, None if due is None else parse_day(due, "due")), inputs)


def _ordered_item(system: SystemData, name: str, quantity: float) -> int:
    network, m = system.network, len(system.components.names)
    order = np.roll(np.arange(len(network.names)), -m)  # a product goes before the part of its name
    made, parts = Names(network.names[m:]), Names(network.names[:m])
    at = made.find(name) if name in made else len(made) + parts.find(name) if name in parts else -1
    if at < 0:
        raise InputError(Problem(f"There is no product or part {name}.", made.hint(name) or parts.hint(name)))
    kind = int if network.whole[order[at]] else float
    if wanted := Rule(kind, "", high=1e9, above_low=True).fault(quantity):
        raise InputError(Problem(f"quantity (--quantity) is {quantity!r}.", f"It must be {wanted}."))
    return int(order[at])
