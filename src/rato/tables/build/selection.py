"""Which of the listed products and components take part in the plan, and what is said of the rest."""

from typing import Any

import numpy as np

from rato.model import limits
from rato.model.arrays import Bools
from rato.model.messages import Problem, name_some
from rato.model.system import Components
from rato.tables.build.bills.lines import convert_units
from rato.tables.build.bills.structure import Structure
from rato.tables.build.dated.history import Lines, tally
from rato.tables.build.dated.lifetimes import active_periods
from rato.tables.build.items import build_components, note_rounding, note_zeros, one_row_each
from rato.tables.findings import Findings, count
from rato.tables.meaning.prices import compare_currencies, note_packs, other_prices, purchase_units, to_stock_prices
from rato.tables.meaning.strangers import ask_of_strangers
from rato.tables.parse.rows import Rows
from rato.tables.schema.settings import Settings
from rato.tables.schema.system import BOM, COMPONENTS
from rato.tables.values.names import Names, quote

_FEW = 5  # so few products without demand are likelier an oversight than the rest of an export


class LeftOut:
    """Gathers what plays no part in the plan, for one notice."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._phrases: list[str] = []

    def add(self, names: Any, noun: str, why: str) -> None:
        if len(names):
            self._phrases.append(f"{count(len(names), noun)} {why} ({name_some(list(names), 3)})")

    def report(self) -> None:
        if self._phrases:
            self._findings.inform("table.left_out", f"These play no part in the plan: {'; '.join(self._phrases)}.")


def with_demand(
    goods: Rows, sales: Lines | None, foreseen: Bools, structure: Structure, settings: Settings, left_out: LeftOut
) -> Bools:
    """Which of the listed products have demand. `foreseen` are those of the forecast table."""
    stated, names, findings = ~goods.empty["demand_mean"] | foreseen, goods["product"], goods.findings
    buildable, service = structure.buildable(), Names(settings.services).locate(names) >= 0
    inner = np.isin(structure.stocked + np.arange(len(goods)), structure.child) & buildable
    if sales is None:
        aside = service | (inner & ~stated)
        aside &= not aside.all()
        fix = "Give its demand_mean, or add a demand history, a forecast or a scenarios table."
        goods.refuse(~stated & ~aside, "demand_mean", lambda at: f"{quote(names[at])} has no demand.", fix)
        return ~aside
    sold = sales.seen(len(goods))
    planned: Bools = (stated | sold) & ~service
    if not planned.any() and len(sales.day) and not (sales.product >= 0).any():
        message = "None of its products is in the products table."
        if not any(problem.code == "item.alike" for problem in findings.problems):
            findings.problems.append(Problem(message, "Use the same names in both.", sales.file, code="item.unknown"))
    elif not planned.any() and not any(problem.file == sales.file for problem in findings.problems):
        tally(sales, len(goods), settings, Findings())  # it may know a better reason
        findings.problems.append(Problem("No product has any demand.", "Check the quantities.", sales.file))
    if (sold & ~stated & ~buildable).any():  # a discontinued product may have lost its lines
        series = tally(sales.of_products(sold), int(sold.sum()), settings, Findings())
        ended = np.zeros(len(goods), bool)
        ended[sold] = active_periods(series, tuple(names[sold]), settings, Findings())[1]
        planned &= ~(ended & ~stated & ~buildable)
    idle = ~planned & ~inner & ~service
    if 0 < idle.sum() <= _FEW:
        findings.warn(
            "product.no_demand",
            f"Left out for want of any demand: {name_some(names[idle].tolist())}. "
            "Give a demand_mean to a product that has no history.",
        )
    else:
        left_out.add(names[idle], "product", "without demand")
    return planned


def can_plan(goods: Rows, planned: Bools, structure: Structure) -> bool:
    """Refuses the products that cannot be built. False if there are none to plan, or too many."""
    names = structure.products.names
    goods.refuse(
        planned & ~structure.buildable(),
        "product",
        lambda at: f"{quote(names[at])} has no lines in {structure.lines.file}, and is not a component.",
        lambda at: (
            Names(structure.strays(structure.reached(planned))).hint(names[at]) or "Add its lines, or leave it out."
        ),
    )
    if planned.sum() > limits.MAX_PRODUCTS:
        message = f"There are {planned.sum():,} products, past the limit of {limits.MAX_PRODUCTS:,}."
        goods.reject(message, "Pick some with products.where.")
    return bool(0 < planned.sum() <= limits.MAX_PRODUCTS)


def needed_nodes(structure: Structure, planned: Bools, settings: Settings, left_out: LeftOut) -> Bools:
    """What the planned products need. Their lines are checked, and given in stock units."""
    reached = structure.reached(planned)
    structure.check_lines(reached, settings)
    strays = structure.strays(reached)
    left_out.add(strays, "parent", "in the bill of materials that no product needs")
    ask_of_strangers(strays, structure.products, structure.lines, BOM, settings)
    convert_units(structure, reached, settings.catalogue)
    return reached


def kept_components(
    parts: Rows, goods: Rows, ahead: Structure, used: Bools, settings: Settings, left_out: LeftOut
) -> tuple[Rows, Components, Bools]:
    """The components that are kept, and which of the listed ones they are. `used` are those that the plan needs."""
    catalogue, places = settings.catalogue, ahead.components.locate(parts["component"])
    offers, repeated = used[places], np.bincount(places) > 1
    to_stock_prices(parts, offers, catalogue)
    other_prices(parts, offers, catalogue)
    compare_currencies(parts, offers, goods)
    parts = one_row_each(parts, used, settings)
    note_packs(parts, catalogue)
    note_zeros(parts, COMPONENTS, used)
    purchase_units(parts, catalogue)
    wanted = used | ahead.reached(np.ones(len(ahead.products), bool))[: ahead.stocked]
    left_out.add(parts["component"][~wanted], "component", "that no product uses")
    doubtful = parts.empty["unit_cost"] | parts.empty["lead_time"]
    doubtful |= repeated & ("components.duplicates" not in settings)
    choices = (used | ~doubtful, used | (wanted & ~doubtful))
    kept = next((some for some in choices if some.sum() <= limits.MAX_COMPONENTS), used)
    assemblies = set(parts["component"][ahead.has_lines()[: ahead.stocked]])
    parts = parts.take(kept)
    components = build_components(parts, settings, assemblies)
    note_rounding(parts, goods, settings)
    return parts, components, kept
