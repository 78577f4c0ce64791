"""What a plan means for the planner and the buyer: the shelf, the buffers, the ERP's rule, and two short lists."""

from pandas import DataFrame

from rato.model.results import Assessment
from rato.report.document import Section, ranked, select
from rato.report.words import amount, listed

_CAUSES = {
    "buffer_demand": "uncertain demand",
    "buffer_deliveries": "late deliveries",
    "buffer_lots": "lots and order days",
}
_CHANGES = {
    "shorter_lead_time": "a shorter lead time",
    "punctual": "punctual deliveries",
    "smaller_lot": "a smaller lot",
    "order_oftener": "ordering more often",
    "build_ahead": "building ahead",
}
_NAMED, _WORTH_NAMING = 3, 0.02  # parts in a sentence, and the share of the best saving that earns a place


def shelf(result: Assessment) -> str:
    if result.on_hand_value is None or result.stock_value + result.lot_value <= 0:
        return ""
    text = f"Expect about {amount(result.on_hand_value)} on the shelves."
    if result.plan["on_hand"].isna().any():
        text += " That leaves out the parts that pile up from salvage."
    values = {cause: float((result.plan[name] * result.plan["unit_cost"]).sum()) for name, cause in _CAUSES.items()}
    shares = [f"{amount(value)} is for {cause}" for cause, value in values.items() if value > 1e-6 * result.stock_value]
    return (
        f"{text} Of the stock beyond lead-time demand, on hand or on order, about {listed(shares)}."
        if len(shares) > 1
        else text
    )


def for_the_buyer(result: Assessment) -> str:
    if result.savings is None or not (result.savings["saving"] > 0).any():
        return ""
    best = [
        f"{amount(row.saving)} from {_CHANGES[row.change]} for {row.component}"
        + f" ({amount(round(row.before, 1))} to {amount(round(row.after, 1))})" * (row.change != "punctual")
        for row in result.savings.drop_duplicates("change").head(_NAMED).itertuples()
        if row.saving >= _WORTH_NAMING * result.savings["saving"].max()
    ]
    return f"Estimated savings a {result.run.period}: {listed(best)}."


def exceptions(result: Assessment) -> str:
    if (table := result.level_exceptions) is None:
        return ""
    low, high = (table[table["finding"] == kind].head(_NAMED) for kind in ("too_low", "too_high"))
    late = [f"{row.component} ({amount(row.current_late)} late a {result.run.period})" for row in low.itertuples()]
    over = [f"{row.component} ({amount(row.excess_value)} too much)" for row in high.itertuples()]
    return " ".join(f"{verb} {listed(parts)}." for verb, parts in (("Raise", late), ("Lower", over)) if parts)


def changed(result: Assessment) -> str:
    if (table := result.changes) is None:
        return ""
    if table.empty:
        return "No level has moved since the last plan."
    most = [
        f"{row.component} from {amount(row.previous_base_stock)} to {amount(row.base_stock)}"
        + f" ({row.cause.replace('_', ' ')})" * (row.cause not in ("unknown", "other"))
        for row in table.head(_NAMED).itertuples()
    ]
    net = float(table["value_change"].sum())
    return (
        f"Levels that move: {len(table):,} of {len(result.plan):,}, for {amount(abs(net))}"
        f" {'more' if net > 0 else 'less'} in stock. Most of all {listed(most)}."
    )


def overridden(result: Assessment) -> str:
    if (table := result.overrides) is None:
        return ""
    dearest = [
        f"{amount(row.extra_cost)} for {row.component}"
        f" ({amount(row.base_stock)}, where {amount(row.best_base_stock)} is best)"
        for row in ranked(table[table["extra_cost"] > 0], "extra_cost").head(_NAMED).itertuples()
    ]
    costs = f" While it holds, each alone costs about {listed(dearest)} a {result.run.period}." if dearest else ""
    ends = [day for day in table["until"] if day and result.schedule is None]
    again = f" The first ends on {min(ends)}: plan again then." if ends else ""
    return f"Levels that you have fixed: {len(table):,}.{costs}{again}"


def steering(result: Assessment) -> list[Section]:
    tables = (("What changed", changed(result), result.changes), ("Overrides", overridden(result), result.overrides))
    return [Section(title, text, table=select(t, t.columns)) for title, text, t in tables if t is not None and len(t)]


def _in_words(frame: DataFrame, column: str) -> DataFrame:
    return frame.assign(**{column: frame[column].replace(_CHANGES).str.replace("_", " ")})


def sections(result: Assessment) -> list[Section]:
    if result.on_hand_value is None:
        return []
    plan, period, found = ranked(result.plan, "stock_value"), result.run.period, []
    if result.level_exceptions is not None and len(result.level_exceptions):
        text = "The parts whose level today makes most units late, and those where it ties up most beyond the plan's."
        frame = _in_words(result.level_exceptions, "finding")
        found.append(Section("Levels to change first", text, table=select(frame, ["finding", *frame.columns[:-1]])))
    causes = [name for name in ("cycle_stock", *_CAUSES) if plan[name].any()]
    text = (
        "Estimates from each part's own demand; a simulation measures the shelf. An ERP orders as rato would if it"
        " orders at or under the reorder point, at least the order quantity and in its multiples, until it is above"
        " that point. A min-max rule takes the base stock for both its minimum and its maximum."
    )
    names = ["component", "on_hand", *causes, "reorder_point", "order_quantity", "order_multiple"]
    found.append(Section("On the shelf, and in your ERP", text, table=select(plan, names)))
    if result.savings is not None and len(result.savings):
        text = f"What each change alone would save a {period}, with the level planned again. These are estimates."
        frame = _in_words(result.savings, "change")
        found.append(Section("For the buyer", text, table=select(frame, frame.columns)))
    return found
