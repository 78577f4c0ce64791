"""What demand takes from stock once the cores have been used, and who comes first when stock is short."""

from typing import TypeAlias

import numpy as np
from pandas import DataFrame

from rato.model.arrays import Floats, Ints
from rato.model.calendar import period_of, period_start
from rato.model.messages import InputError, Notice, Problem, name_some
from rato.model.operations import Books
from rato.model.system import SystemData
from rato.scenarios.cores import by_store
from rato.tables.build.plans import read_priorities
from rato.tables.parse.reader import Source

SOURCES = ("as_new", "remanufactured", "new")
Priorities: TypeAlias = Floats | Source | None


def cores_in_store(system: SystemData, books: Books) -> Floats:
    """As new and remanufacturable, shape (n, 2)."""
    return np.column_stack([by_store(system, grade) for grade in books.cores.T[:2]])


def claims_by_period(system: SystemData, books: Books) -> list[dict[int, list[int]]]:
    """For each period of open orders, oldest first, each product's units by source. Products pick cores in turn."""
    lines, rules, left = books.lines, system.cores, cores_in_store(system, books).astype(np.int64).tolist()
    assert lines is not None
    asked = DataFrame(
        {"period": period_start(lines.date, system.period), "turn": np.argsort(rules.order)[lines.product]}
    )
    periods: dict[object, dict[int, list[int]]] = {}
    for (period, turn), units in asked.assign(units=lines.quantity).groupby(["period", "turn"])["units"].sum().items():
        j = int(rules.order[turn])
        cores = left[rules.store[j]] if rules.draws[j] else [0, 0]
        as_new = min(units, cores[0])
        remanufactured = min(units - as_new, cores[1])
        cores[:] = cores[0] - as_new, cores[1] - remanufactured
        periods.setdefault(period, {})[j] = [as_new, remanufactured, units - as_new - remanufactured]
    return list(periods.values())


def components_owed(system: SystemData, periods: list[dict[int, list[int]]]) -> Floats:
    """Components that the open orders need, given their claims by period, shape (m,)."""
    units = np.zeros((len(system.products.names), len(SOURCES)))
    for claims in periods:
        for j, claim in claims.items():
            units[j] += claim
    return system.bom.reman_quantity @ units[:, 1] + system.bom.quantity @ units[:, 2]


def until_order_day(system: SystemData, day: np.datetime64, ahead: int = 0) -> Ints:
    """For each component, the periods from the one `ahead` of this day's to the next in which it is ordered."""
    return system.supply.until_order_day(int(period_of(np.array(day.astype(np.int64)), system.period)) + ahead)


def components_on_order(books: Books) -> Floats:
    return np.bincount(books.receipts.component, books.receipts.quantity, len(books.on_hand)).astype(float)


def known_penalties(system: SystemData) -> tuple[Floats, bool]:
    """The penalties, and whether they count: with one missing, no total means anything, and all are zero."""
    penalty = system.products.penalty
    priced = not np.isnan(penalty).any()
    return (penalty if priced else np.zeros(len(penalty))), priced


def allocation_weights(system: SystemData, priorities: Priorities) -> tuple[Floats, tuple[Notice, ...]]:
    """What a late unit of each product weighs when stock is short: its priority, or else its penalty."""
    names = system.products.names
    if priorities is not None:
        weights = priorities if isinstance(priorities, np.ndarray) else read_priorities(priorities, system)
        if weights is None or weights.shape != (len(names),) or not (np.isfinite(weights) & (weights >= 0)).all():
            fix = "Give a table with the columns product and priority, and a number of at least 0 for each product."
            raise InputError(Problem("The priorities cannot be used.", fix))
        return weights.astype(float), (
            Notice("info", "Short stock goes by the priorities given, not by penalty.", "plan.priorities_given"),
        )
    penalty = system.products.penalty
    missing = np.isnan(penalty)
    if not missing.any():
        return penalty, ()
    if missing.all():
        text = "There are no penalties or priorities, so every late unit counts the same."
        return np.ones(len(names)), (Notice("assumption", text, "plan.equal_priorities"),)
    unpriced = name_some([names[j] for j in np.flatnonzero(missing)])
    text = f"Products with no penalty rank as the average product when stock is short: {unpriced}."
    return np.where(missing, penalty[~missing].mean(), penalty), (Notice("assumption", text, "plan.missing_penalties"),)
