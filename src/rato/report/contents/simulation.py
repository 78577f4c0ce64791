"""What is said of a simulation."""

from functools import partial

from rato.model.operations import Simulation
from rato.report.contents import cores, measures
from rato.report.document import Chart, Document, Fact, Section, excerpt, findings, ranked, select
from rato.report.figures import charts
from rato.report.words import amount, counted, listed, rate, worst

_COMPONENTS = ["component", "base_stock", "mean_on_hand", "min_on_hand", "on_hand_value", "shortage_probability"]


def step(result: Simulation) -> str:
    """What a row of the trajectory stands for."""
    return "scenario" if result.source == "scenarios" else result.run.period


def _basis(result: Simulation) -> str:
    period, dates = result.run.period, result.trajectory["date"]
    if result.source == "scenarios":
        return f"period 0 of your {counted(result.periods, 'scenario')}"
    if result.source == "sampled":
        return counted(result.periods, f"sampled {period}")
    return f"{counted(result.periods, period)} of history" + (f" from {dates.iloc[0]}" if len(dates) else "")


def _objective(result: Simulation) -> str:
    return measures.OBJECTIVES[result.objective_kind]


def _lateness(result: Simulation) -> str:
    if result.fill_rate >= 1:
        return ""
    period = result.run.period
    return (
        f"A late unit misses its window by {counted(result.mean_lateness, period)} on average, and by "
        f"{result.max_lateness:,} at worst. The mean backlog, late or still within its window, is "
        f"{counted(result.mean_backlog, 'unit')}."
    )


def _stock(result: Simulation) -> str:
    return (
        f"The base stock is worth {amount(result.stock_value)}. On average {amount(result.on_hand_value)} is on the "
        f"shelves, which costs {amount(result.on_hand_holding_cost)} a {result.run.period} to hold. "
        f"Purchases average {amount(result.purchase_value)} a {result.run.period}."
    )


def _costs(result: Simulation) -> list[tuple[str, str]]:
    run = result.run
    if not result.priced:
        return [("Cost", f"Holding the base stock costs {amount(result.holding_cost)} a {run.period}.")]
    interval = result.expected_penalty_interval
    cost = measures.average_cost(result.holding_cost, result.expected_penalty, interval, run.period)
    if _objective(result) == measures.RISK_ADJUSTED:
        made_of = measures.risk_adjusted(run.options["risk_weight"])
        cost += f" The risk-adjusted cost is {amount(result.objective)}: {made_of}."
    penalized = float((result.trajectory["penalty"] > 0).mean())
    return [
        ("Cost", cost),
        (f"A bad {run.period}", measures.bad_period(result, penalized, None, run)),
    ]


def _shortages(result: Simulation) -> str:
    short = ranked(result.components[result.components["shortage_probability"] > 0], "shortage_probability")
    named = [f"{row.component} ({rate(row.shortage_probability)})" for row in short.head(3).itertuples()]
    if not named:
        return "No component ran short."
    return f"Short in the largest share of {result.run.period}s: {listed(named)}."


def _stress(result: Simulation) -> str:
    changed = [f"{name.replace('_', ' ')} {value:g}" for name, value in result.stress.items()]
    return f"This is a stress test, with {listed(changed)}." if changed else ""


def _sections(result: Simulation) -> tuple[Section, ...]:
    period, basis, components = result.run.period, _basis(result), result.components

    def over_time(title: str, caption: str, name: str) -> Chart:
        return Chart(title, caption, partial(charts.over_time, result.trajectory, (name,), step(result)))

    short = partial(charts.shortages, components, "shortage_probability")
    return (
        Section(
            "Stock and backlog over time",
            f"At the end of each {period}, on {basis}.",
            (
                over_time("Stock on hand", "All components, at unit cost.", "on_hand_value"),
                over_time("Backlog", "Ordered units that have not shipped, late or not yet due.", "backlog"),
            ),
        ),
        measures.service_section(result.products, result.priced, period, basis),
        Section(
            "Components",
            f"Measured on {basis}. {_shortages(result)}",
            (
                Chart("Those that run short", f"Share of {period}s whose demand finds too little.", short),
                Chart("Those that hold the money", "Mean value on the shelves.", partial(charts.shelves, components)),
            ),
            select(ranked(components, "on_hand_value"), components.columns),
        ),
        *measures.comparison_section(result.comparison, _objective(result), period, basis),
    )


def describe(result: Simulation) -> Document:
    run, period, basis = result.run, result.run.period, _basis(result)
    facts = [
        Fact("Fill rate", result.fill_rate, "rate", "of demand ships on time"),
        Fact("Stock value", result.stock_value, note="base stock at unit cost"),
        Fact("Value on hand", result.on_hand_value, note="on the shelves, on average"),
        *[Fact(f"Bad-{period} penalty", result.cvar, note=worst(run.options["tail"]))] * result.priced,
        *measures.saving(result.comparison, _objective(result), period),
    ]
    figures = [
        Fact("Periods", result.periods, "count"),
        Fact("Holding cost", result.holding_cost, note=f"of the base stock, a {period}"),
        *[Fact("Average penalty", result.expected_penalty, note=f"a {period}")] * result.priced,
        *[Fact(_objective(result).capitalize(), result.objective, note=f"a {period}")] * result.priced,
        Fact("Purchases", result.purchase_value, note=f"a {period}"),
        Fact("Mean backlog", result.mean_backlog, note="units"),
    ]
    split = f" The plan was made from the history before {result.split} alone." if result.split else ""
    stock = select(ranked(result.components, "on_hand_value"), _COMPONENTS)
    return Document(
        title="Simulation",
        run=run,
        headline=(
            f"{'Under stress, this' if result.stress else 'This'} plan ships {rate(result.fill_rate)} of demand on "
            f"time, with stock worth {amount(result.on_hand_value)} on the shelves on average."
        ),
        basis=f"Figures are measured on {basis}.{split}",
        facts=tuple(facts),
        findings=findings(
            ("Stress", _stress(result)),
            ("Service", measures.service(result.fill_rate, result.fill_rate_interval, result.products)),
            ("Lateness", _lateness(result)),
            ("Stock", _stock(result)),
            *_costs(result),
            *measures.against(result.comparison, _objective(result), period),
            ("Shortages", _shortages(result)),
            ("Returns", f"{measures.met_by_returns(result.products)} {cores.in_a_run(result)}".strip()),
        ),
        brief=(
            excerpt("Stock by component", stock, 8, "{} that hold the most money", "simulation.xlsx"),
            measures.service_brief(result.products, "simulation.xlsx"),
            *measures.comparison_brief(result.comparison, _objective(result), period),
        ),
        sections=_sections(result),
        figures=tuple(figures),
    )
