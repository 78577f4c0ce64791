"""Two plans side by side, and why one component has its level."""

import math
from dataclasses import dataclass, replace
from typing import Any

from pandas import DataFrame, Series

from rato.report import words
from rato.report.document import select

# What a base stock is made of, with the reason for each part. The three buffers split the safety stock.
_SHARES = {
    "lead_time_demand": ("Average use", "while an order is on its way"),
    "safety_stock": ("Safety stock", "for the periods in which use is above average"),
    "buffer_demand": ("Buffer for demand", "since use and returns swing"),
    "buffer_deliveries": ("Buffer for deliveries", "since lead times swing"),
    "buffer_lots": ("Buffer for lots", "since orders come in lots, or on set days"),
    "uncovered": ("Not covered", "since the level is below that"),
    "cycle_stock": ("Held by lots anyway", "which lowers the level that is needed"),
}


@dataclass(frozen=True)
class Line:
    """One figure of both plans."""

    label: str
    first: str
    second: str
    change: str
    note: str = ""


def _basis(result: Any) -> str:
    if result.validation:
        return f"On {words.counted(result.validation.scenarios, 'fresh scenario')}"
    return f"On your own {words.counted(result.scenarios, 'scenario')}"


def figures(first: Any, second: Any) -> list[Line]:
    both, period = (first, second), second.run.period
    measured = [result.validation or result for result in both]
    # Each figure is that of the plan's own headline.
    served = [one.delivered if one.delivered and one.delivered.leads else one.validation or one for one in both]

    def line(label: str, name: str, owners: Any) -> Line:
        old, new = (getattr(owner, name) + (owner.lot_value if name == "stock_value" else 0) for owner in owners)
        spans = [getattr(owner, f"{name}_interval", None) for owner in owners]
        shown = words.rate if name == "fill_rate" else words.amount
        if shown(old) == shown(new):
            return Line(label, shown(old), shown(new), "same")
        overlap = all(spans) and max(s[0] for s in spans if s) <= min(s[1] for s in spans if s)
        note = "may be chance: the 95% intervals overlap" * bool(overlap)
        size = f"{abs(new - old) * 100:.2f} points" if name == "fill_rate" else words.amount(abs(new - old))
        return Line(label, shown(old), shown(new), ("+" if new > old else "−") + size, note)

    lines = [
        line("Demand shipped on time", "fill_rate", served),
        line("Stock value", "stock_value", both),
    ]
    if all(getattr(result, "on_hand_value", None) is not None for result in both):
        shelves = line("Value on the shelves, estimated", "on_hand_value", both)
        stranded = second.stock_value <= first.stock_value and second.fill_rate < first.fill_rate
        if stranded and shelves.change.startswith("+"):
            shelves = replace(shelves, note="other parts wait for those that are short")
        lines.append(shelves)
    lines.append(line(f"Holding cost a {period}", "holding_cost", measured))
    if first.priced and second.priced:
        lines.append(line(f"Penalties in an average {period}", "expected_penalty", measured))
        lines.append(line(f"Penalties in a bad {period}", "cvar", measured))
    return lines


def moved_levels(first: Any, second: Any) -> DataFrame:
    """The components whose level differs, by the money that moves."""
    old, new = (result.plan.set_index("component") for result in (first, second))
    about = new[["description", "unit_cost"]].combine_first(old[["description", "unit_cost"]])
    frame = about.assign(level_before=old["base_stock"], level_after=new["base_stock"])
    frame["level_change"] = frame["level_after"].fillna(0) - frame["level_before"].fillna(0)
    frame["value"] = frame["level_change"] * frame.pop("unit_cost")
    frame = frame[frame["level_change"] != 0].sort_values("value", key=abs, ascending=False).reset_index()
    return select(frame, frame)


def moved_service(first: Any, second: Any) -> DataFrame:
    """Each product's fill rate under both plans, in per cent."""
    old, new = (100 * result.products.set_index("product")["fill_rate"] for result in (first, second))
    frame = DataFrame({"on_time_before_(%)": old, "on_time_after_(%)": new, "change_in_points": new - old}).dropna()
    return frame.sort_values("change_in_points", key=abs, ascending=False).rename_axis("product").reset_index()


def shares(row: Series) -> list[tuple[str, float, str]]:
    """The parts that add up to a base stock: a label, units and the reason."""
    parts = {name: float(row[name]) for name in _SHARES if name in row and math.isfinite(row[name])}
    if "buffer_demand" in parts:
        del parts["safety_stock"]
        parts["cycle_stock"] = -parts.get("cycle_stock", 0)
    if min(parts.get("safety_stock", 0), parts.get("buffer_demand", 0)) < 0 and row["safety_stock"] < 0:
        parts = {"lead_time_demand": parts["lead_time_demand"], "uncovered": float(row["safety_stock"])}
    parts = {name: units for name, units in parts.items() if abs(units) > 1e-6 or name == "lead_time_demand"}
    return [(_SHARES[name][0], units, _SHARES[name][1]) for name, units in parts.items()]


def reasons(result: Any, row: Series) -> list[str]:
    """What sets this component apart, in sentences."""
    plan, period = result.plan, result.run.period
    cheaper = int((plan["unit_cost"] < row["unit_cost"]).sum())
    found = [
        f"It takes {words.counted(row['lead_time'], period)} to arrive. The level must last that long, and until the "
        "next order.",
        f"It costs {words.amount(row['unit_cost'])}, more than {cheaper:,} of the {len(plan):,} components. "
        "The cheaper a part, the less it costs to be safe from running out of it.",
    ]
    if result.schedule is not None:
        ahead = result.schedule.loc[result.schedule["component"] == row["component"], "base_stock"]
        if ahead.nunique() > 1:
            span = f"{words.amount(ahead.min())} and {words.amount(ahead.max())}"
            found.append(f"This level is for the first {period}. It follows the forecast, between {span}.")
    if result.floor:
        level = result.floor_plan.set_index("component")["base_stock"][row["component"]]
        found.append(f"The budget gives up on some products. In the plan that does not, it has {words.amount(level)}.")
    if row["shortage_probability"] > 0:
        often, blame = words.rate(row["shortage_probability"]), words.percent(row["shortage_share"])
        return [*found, f"{_basis(result)}, it is short in {often} of {period}s, and causes {blame} of late units."]
    return [*found, f"{_basis(result)}, it is never short."]
