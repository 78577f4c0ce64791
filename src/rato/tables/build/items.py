"""The components and products tables: their zeros, repeated rows and rounding."""

from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

from rato.model import limits
from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, Problem, name_some
from rato.model.system import PERIODS_PER_YEAR, Components, Products
from rato.tables.findings import count, each_of
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import Table
from rato.tables.schema.settings import PER_TABLE, Settings
from rato.tables.values.names import fold, quote

_PICKS = {
    "cheapest": ("unit_cost", 1, "lead_time"),
    "dearest": ("unit_cost", -1, "lead_time"),
    "fastest": ("lead_time", 1, "unit_cost"),
    "slowest": ("lead_time", -1, "unit_cost"),
}
_ROUNDING = 1e-7  # 21 days are 3 weeks, whatever the last bit says


def note_zeros(rows: Rows, table: Table, counted: Bools | bool = True) -> None:
    """ERP systems write 0 in a field that was never set. Under our own name for the column, a 0 is meant."""
    for column in (column for column in table.columns if column.zero and rows.has(column.name)):
        name, ours = column.name, rows.headers[column.name] == column.name
        zero = rows[name] == 0
        text = f"{rows.title(name)} is 0 for {rows.named(table.names[0], zero & counted)}."
        if column.zero == "unset" and not ours:
            rows[name][zero] = column.default
        if not (zero & counted).any():
            continue
        if column.zero == "unset" and not ours:
            rows.assume("table.zero", f"{text} That was taken as not set. Under the header {name}, a 0 counts.")
        elif column.zero == "unset":
            rows.warn("table.zero", f"{text} That keeps them out of stock. Leave the cell empty for no limit.")
        elif not ours:
            rows.warn("table.zero", f"{text} It counts as 0. Give the true one, or set {table.name}.lookup.")


def unify_spellings(rows: Rows, column: str, used: Container[str]) -> None:
    """Names that differ in case or spacing alone are one item, unless the bill of materials uses each of them."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(rows[column]):
        groups.setdefault(fold(name), []).append(name)
    first = {name: group[0] for group in groups.values() if not all(n in used for n in group) for name in group}
    rows.columns[column] = np.array([first.get(name, name) for name in rows[column]], object)


def refuse_repeats(
    rows: Rows, column: str, fix: str, among: Bools | bool = True, choices: Iterable[Choice] = ()
) -> Rows:
    """Report each row that names an item again, and keep the first."""
    codes, _ = pd.factorize(rows[column])
    first = np.unique(codes, return_index=True)[1]
    again = first[codes] != np.arange(len(rows))

    def message(at: int) -> str:
        earlier = rows.numbers[first[codes[at]]]
        where = f"see row {earlier}"
        if earlier == rows.numbers[at]:
            lent = [(one.file, one.numbers[at]) for one in rows.lent.values() if one.numbers[at]]
            where = "the lookup file has several rows for it" + "".join(f" ({f}, row {n})" for f, n in lent[:1])
        return f"{quote(rows[column][at])} is a duplicate: {where}."

    rows.refuse(again & among, column, message, fix, "item.duplicate", choices)
    return rows.take(first)


def one_row_each(rows: Rows, used: Bools, settings: Settings) -> Rows:
    """One row for each component, in order of first mention, by the user's rule. `used` is by component."""
    codes, _ = pd.factorize(rows["component"])
    several = np.bincount(codes) > 1
    rule = settings["components.duplicates"]
    if rule is None or not several.any():
        choices = each_of("components.duplicates", {way: way.capitalize() for way in PER_TABLE["duplicates"].choices})
        return refuse_repeats(rows, "component", "Keep one row, or say which counts.", used[codes], choices)
    order = np.arange(len(rows)) * (-1 if rule == "last" else 1)
    ranks = [order]
    if rule in _PICKS:
        by, direction, tie = _PICKS[rule]
        unpriced = rule == "cheapest" and rows["unit_cost"] == 0  # an export's way of saying that no price is known
        incomplete = np.isnan(rows[by] + rows[tie])
        bulk = np.fmax(rows.get("break_quantity"), 1) * (rule == "cheapest")  # a price for many is not the part's price
        ranks += [rows[tie], direction * rows[by], bulk, 2 * incomplete + unpriced]
    ranked = np.lexsort([*ranks, codes])
    chosen = rows.take(ranked[np.unique(codes[ranked], return_index=True)[1]])
    for name in ("unit_cost", "lead_time") if rule == "mean" else ():
        chosen.columns[name] = pd.Series(rows[name]).groupby(codes).mean().to_numpy(copy=True)
        chosen.empty[name] &= np.isnan(chosen[name])
    rows.findings.inform(
        "table.duplicates",
        f"{count(several.sum(), 'component')} with several rows took the {rule}: {chosen.named('component', several)}.",
    )
    return chosen


def build_components(rows: Rows, settings: Settings, assemblies: Container[str]) -> Components:
    findings, names = rows.findings, rows["component"]
    made = np.array([name in assemblies for name in names], bool)
    explode = Choice("Plan their parts instead", {"components.assemblies": "explode"})
    for name in ("unit_cost", "lead_time"):
        label = f"Where the {name.replace('_', ' ')} is missing, take"
        default = Choice(label, {f"components.{name}.default": ""}, blank="3 weeks" if name == "lead_time" else "10")
        rows[name][rows.empty[name] & (rows["buy"] == 0)] = 0.0
        for among, choice in ((made, explode), (~made, default)):
            rows.refuse(
                rows.empty[name] & among & (rows["buy"] != 0),
                name,
                lambda at, name=name: f"{quote(names[at])} has no {name}.",  # type: ignore[misc]
                "Fill it in, or answer in the settings.",
                "cell.missing",
                [choice],
            )
    rows.refuse(rows["min_stock"] > rows["max_stock"], "min_stock", "min_stock is above max_stock.", "Change either.")
    if len(rows) > limits.MAX_COMPONENTS:
        message = f"There are {len(rows):,} components, past the limit of {limits.MAX_COMPONENTS:,}."
        findings.problems.append(Problem(message, "Plan the product families one by one.", rows.file))
    holding, by_rate = rows["holding_cost"], np.isnan(rows["holding_cost"])
    if by_rate.any() and "holding_rate" not in settings:
        findings.assume(
            "cost.holding_rate",
            f"Holding stock costs {settings['holding_rate']:.0%} of its value a year (setting holding_rate).",
        )
    rate = settings["holding_rate"] / PERIODS_PER_YEAR[settings["period"]]
    holding = np.where(by_rate, rows["unit_cost"] * rate, holding)
    if (free := (holding == 0) & (rows["buy"] != 0)).any():
        findings.warn(
            "cost.free_to_hold",
            f"Holding costs nothing for {count(free.sum(), 'component')}: {name_some(names[free].tolist())}.",
        )
    return Components(
        tuple(names),
        tuple(rows["description"]),
        rows["unit_cost"],
        holding,
        whole_periods(rows, "lead_time", np.ceil(rows["lead_time"] - _ROUNDING), settings),
        *(rows[name] for name in ("min_stock", "max_stock", "current_base_stock", "min_order", "pack_size")),
    )


def build_products(rows: Rows, settings: Settings) -> Products:
    unpriced = np.isnan(rows["penalty"]) & np.isnan(rows["fill_rate_target"])
    if unpriced.any() and "fill_rate" not in settings.options:
        rows.findings.inform(
            "cost.no_penalty",
            f"No penalty is given for {count(unpriced.sum(), 'product')} "
            f"({rows.named('product', unpriced)}), so a plan needs a fill-rate target.",
        )
    window = whole_periods(rows, "window", windows(rows), settings)
    return Products(tuple(rows["product"]), rows["penalty"], window, rows["fill_rate_target"])


def windows(rows: Rows) -> Floats:
    rounded: Floats = np.floor(rows["window"] + _ROUNDING)
    return rounded


def whole_periods(rows: Rows, column: str, rounded: Floats, settings: Settings) -> Ints:
    period, too_long = settings["period"], rounded > limits.MAX_LEAD_TIME
    rows.refuse(
        too_long,
        column,
        lambda at: f"{rows[column][at]:,.15g} {period}s is past the limit of {limits.MAX_LEAD_TIME:,} periods.",
        "Check its unit, or plan by a longer period.",
    )
    return np.nan_to_num(np.where(too_long, 0, rounded)).astype(np.int64)


def note_rounding(components: Rows, products: Rows, settings: Settings) -> None:
    changes = [
        f"{count(changed, noun)} {way}"
        for values, noun, way in ((components["lead_time"], "lead time", "up"), (products["window"], "window", "down"))
        if (changed := int((abs(values - np.round(values)) > _ROUNDING).sum()))
    ]
    if changes:
        components.findings.assume(
            "table.durations_rounded", f"Rounded to whole {settings['period']}s: {' and '.join(changes)}."
        )
