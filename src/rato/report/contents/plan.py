"""What is said of an optimized or evaluated plan."""

import math
from functools import partial

from pandas import DataFrame

from rato.model.results import Assessment, Interval, YearAhead
from rato.report.contents import cores, floor, measures, proof, supply
from rato.report.document import Chart, Document, Fact, Section, Table, excerpt, findings, ranked, select
from rato.report.figures import charts, timelines
from rato.report.words import amount, counted, each, listed, percent, rate, stated, worst

_LEVELS = ["component", "base_stock", "lead_time_demand", "safety_stock", "current_base_stock", "stock_value"]
_SHORT = ["shortage_probability", "shortage_share"]
_UNTYPICAL = 2  # times the first period's stock value


def _interval(result: Assessment, name: str) -> Interval | None:
    return getattr(result.validation, f"{name}_interval", None)


def _basis(result: Assessment) -> str:
    if result.validation:
        return counted(result.validation.scenarios, "fresh scenario")
    return f"the {'solved ' if result.certificate else ''}sample of {counted(result.figures.scenarios, 'scenario')}"


def _service_basis(result: Assessment) -> str:
    run = result.delivered
    return counted(run.periods, f"simulated {result.run.period}") if run and run.leads else _basis(result)


def _headline(result: Assessment) -> str:
    stocked, count = int((result.plan["base_stock"] > 0).sum()), len(result.plan)
    service, lots = f"{rate(result.expected.fill_rate)} of demand on time", amount(result.lot_value)
    if not stocked and result.schedule is not None and result.schedule["base_stock"].any():
        first = result.schedule["date"][result.schedule["base_stock"] > 0].min()
        return f"This plan has no base stock until {first}, and ships {service}."
    if not stocked and result.lot_value:
        return f"This plan holds only what minimum orders and packs leave, worth {lots}, and ships {service}."
    if not stocked:
        return f"This plan stocks nothing, and ships {service}."
    where = counted(count, "component") if stocked == count else f"{stocked:,} of {count:,} components"
    held = f"base stock worth {amount(result.stock_value)} in {where}"
    if result.lot_value:
        held = f"stock worth {amount(result.stock_value + result.lot_value)} ({lots} of it from lots) in {where}"
    if ahead := _year(result):
        return (
            f"Expect to ship {percent(ahead.fill_rate)} of demand on time ({percent(ahead.low)} to "
            f"{percent(ahead.high)} in eight years out of ten), with {held}{_later(result)}."
        )
    return f"Hold {held}, to ship {service}." if result.certificate else f"This plan holds {held}, and ships {service}."


def _later(result: Assessment) -> str:
    most = 0.0 if result.schedule is None else _schedule_values(result)["stock_value"].max()
    return f" at first, and up to {amount(most + result.lot_value)} later" * bool(
        most > _UNTYPICAL * result.stock_value
    )


def _stock(result: Assessment) -> str:
    if result.stock_value <= 0:
        return ""
    safety = float(charts.safety_values(result.plan).sum())
    text = (
        f"Of the {amount(result.stock_value)} (at unit cost, on hand or on order), "
        f"{amount(result.stock_value - safety)} covers average demand during lead times and {amount(safety)} is "
        "safety stock."
    )
    text += f" Minimum orders and packs add {amount(result.lot_value)}." * bool(result.lot_value)
    budget = result.run.options.get("budget")
    return text if budget is None else f"{text} The budget is {amount(budget)}."


def _service(result: Assessment) -> str:
    products = result.products
    interval = run.fill_rate_interval if (run := result.delivered) and run.leads else _interval(result, "fill_rate")
    text = measures.service(result.expected.fill_rate, None if result.year_ahead else interval, products)
    if (target := result.run.options.get("fill_rate")) is not None:
        text += f" The target is {stated(target)}."
    if targets := int(products["fill_rate_target"].notna().sum()):
        missed = int((products["fill_rate"] < products["fill_rate_target"] - 1e-9).sum())
        text += f" Products that reach their own target: {targets - missed:,} of {targets:,}."
    return text


def _past(result: Assessment) -> str:
    if result.year_ahead is None:
        return ""
    past, period = result.year_ahead.track_record, result.run.period
    if past is not None:
        return (
            f"Plans with these safety margins, made {each(past.every, period)} from the history before them, shipped "
            f"{percent(past.fill_rate)} of your demand on time in the {counted(past.periods, period)} from "
            f"{past.start}.{' The first had too little history to know a season.' * (not past.seasonal)}"
        )
    if result.certificate is None:
        return ""
    if result.certificate.status in ("time_limit", "interrupted"):
        return "The run was cut short before such plans were tried on your history."
    return (
        f"There is too little history by the {period} to know how such plans do, so the range may be too narrow. "
        "If its rows are for longer periods, planning by those lets rato try them."
    )


def _schedule_values(result: Assessment) -> DataFrame:
    assert result.schedule is not None
    cost = result.schedule["component"].map(result.plan.set_index("component")["unit_cost"])
    return (
        result.schedule.assign(stock_value=result.schedule["base_stock"] * cost)
        .groupby("date", as_index=False)["stock_value"]
        .sum()
    )


def _ahead(result: Assessment) -> str:
    period, sentences = result.run.period, []
    if result.schedule is not None and len(values := _schedule_values(result)) > 1:
        low, high = (values.loc[at] for at in (values["stock_value"].idxmin(), values["stock_value"].idxmax()))
        worth = f"from {amount(low['stock_value'])} ({low['date']}) to {amount(high['stock_value'])} ({high['date']})"
        worth = "the same throughout" if low["stock_value"] == high["stock_value"] else worth
        sentences.append(
            f"Over the {counted(len(values), period)} from {values['date'][0]}, the levels are worth {worth}."
        )
    if result.periods is not None and len(periods := result.periods) > 1:
        worst = periods.loc[periods["fill_rate"].idxmin()]
        sentences.append(
            f"Costs are for the first {period}. Of the {len(periods)} {period}s simulated, the orders of "
            f"{worst['date']} are served worst, at about {percent(worst['fill_rate'])}."
        )
    return " ".join(sentences)


def schedule_chart(result: Assessment) -> "charts.Figure":
    if result.schedule is None:
        return charts.nothing("The levels are the same in every period.")
    return timelines.schedule(_schedule_values(result))


def _cost(result: Assessment) -> str:
    shown, period = result.expected, result.run.period
    if not result.priced:
        return f"Holding the stock costs {amount(shown.holding_cost)} a {period}. Penalties play no part."
    interval = _interval(result, "expected_penalty")
    text = measures.average_cost(shown.holding_cost, shown.expected_penalty, interval, period)
    if proof.objective_name(result) == measures.RISK_ADJUSTED:
        made_of = measures.risk_adjusted(result.run.options["risk_weight"])
        text += f" The risk-adjusted cost is {amount(shown.objective)}: {made_of}."
    return text


def _bad_period(result: Assessment) -> str:
    if not result.priced:
        return ""
    shown, run = result.expected, result.run
    penalized = float(result.penalties["share"].iloc[1:].sum())
    text = measures.bad_period(shown, penalized, _interval(result, "cvar"), run)
    if (limit := run.options.get("cvar_limit")) is not None:
        text += f" The limit on CVaR is {amount(limit)}."
        if result.validation and result.validation.limit_exceeded is not None:
            text += f" Single {run.period}s exceed it {rate(result.validation.limit_exceeded)} of the time."
    return text


def _shortages(result: Assessment) -> str:
    short = ranked(result.plan[result.plan["shortage_share"] > 0], "shortage_share")
    no_core = measures.late_for_cores(result.products)
    if short.empty:
        return f"{no_core} No component made a unit late."
    named = [f"{row.component} ({percent(row.shortage_share)})" for row in short.head(3).itertuples()]
    rest = [counted(len(short) - 3, "other component")] if len(short) > 3 else []
    return f"{no_core} {'The others' if no_core else 'Late units'} are due to {listed(named + rest)}."


def _margins(result: Assessment) -> str:
    period, objective = result.run.period, proof.objective_name(result)
    sentences = {
        "fill_rate_point": f"one more point of service costs about {{}} a {period} in holding",
        "fill_rate_tenth": f"a tenth of a point more service costs about {{}} a {period} in holding",
        "floor": f"keeping every product above its floor costs about {{}} a {period}",
        "floor_point": f"a floor that is one point lower saves about {{}} a {period}",
        "budget_unit": f"one more unit of budget lowers the {objective} by about {{}} a {period}",
        "cvar_limit_unit": f"one more unit of limit lowers the {objective} by about {{}} a {period}",
    }
    values = result.marginal_values
    known = [
        text.format(amount(values[key])) for key, text in sentences.items() if math.isfinite(values.get(key, math.nan))
    ]
    return f"On the solved sample, {listed(known)}." if known else ""


def _notice(result: Assessment) -> str:
    most = ranked(result.products[result.products["notice_saving"] > 0], "notice_saving").head(3)
    named = [f"{amount(row.notice_saving)} for {row.product}" for row in most.itertuples()]
    return f"A week more of promised delivery time would free stock worth about {listed(named)}." if named else ""


def _year(result: Assessment) -> YearAhead | None:
    """A plan that was cut short has not met its later periods or the history, so its range would be too narrow."""
    cut_short = result.certificate and result.certificate.status in ("time_limit", "interrupted")
    return None if cut_short else result.year_ahead


def _facts(result: Assessment, objective: str) -> tuple[Fact, ...]:
    shown, period, ahead = result.expected, result.run.period, _year(result)
    over = f"{percent(ahead.low)} to {percent(ahead.high)} over a year" if ahead else "of demand ships on time"
    facts = [Fact("Fill rate", shown.fill_rate, "rate", over)]
    if result.on_hand_value:
        facts.append(Fact("On the shelf", result.on_hand_value, note="estimated, without what is on order"))
    held = f"base stock{' and lots' * bool(result.lot_value)} at unit cost"
    facts.append(Fact("Stock value", result.stock_value + result.lot_value, note=held))
    if result.priced:
        facts.append(Fact(f"Bad-{period} penalty", shown.cvar, note=worst(result.run.options["tail"])))
    else:
        facts.append(Fact("Holding cost", shown.holding_cost, note=f"a {period}"))
    facts += measures.saving(result.comparison, objective, period)
    return tuple(facts)


def products(result: Assessment) -> DataFrame:
    """Priorities go with a plan only if it needs them. Otherwise they are penalties, which may have changed since."""
    return (
        result.products if proof.is_targeted(result) or not result.priced else result.products.drop(columns="priority")
    )


def _lead_time_demand(period: str) -> str:
    return f"Lead-time demand is the average over the lead time plus one {period}, net of windows and returns."


def _levels(result: Assessment) -> list[Table]:
    if not result.plan["base_stock"].any():
        return []
    frame = select(ranked(result.plan, "stock_value"), _LEVELS)
    table = excerpt("What to stock, in units", frame, 12, "{} that hold the most money", "plan.csv")
    return [Table(table.title, table.frame, f"{_lead_time_demand(result.run.period)} {table.note}".strip())]


def penalty_chart(result: Assessment) -> "charts.Figure":
    shown = result.expected
    return charts.penalties(result.penalties, shown.var, shown.cvar, result.run.options["tail"])


def _sections(result: Assessment) -> list[Section]:
    plan, run, basis = result.plan, result.run, _basis(result)
    names = ["component", "description", *_LEVELS[1:-1], "lead_time", "unit_cost", "stock_value", *_SHORT]
    held = plan["stock_value"].nlargest(charts.MOST_BARS).sum() / (result.stock_value or 1)
    many = len(plan) > charts.MOST_BARS
    money = f"These hold {percent(held)} of the stock value." if many and held else "Base stock at unit cost."
    sections = [
        Section(
            "What to stock",
            f"Each {run.period}, order what brings stock on hand and on order, less backlog, up to the base stock. "
            f"Lead times are in {run.period}s. {_lead_time_demand(run.period)} Shortages are measured on {basis}.",
            table=select(ranked(plan, "stock_value"), names),
        ),
        measures.service_section(products(result), result.priced, run.period, _service_basis(result)),
        Section(
            "The components that matter",
            charts=(
                Chart(
                    "Those that cause shortages", f"Measured on {basis}.", partial(charts.shortages, plan, _SHORT[1])
                ),
                Chart("Those that hold the money", money, partial(charts.stock_values, plan)),
            ),
        ),
    ]
    if result.schedule is not None or result.periods is not None:
        chart = Chart(
            "Base stock by period", "schedule.csv has each component's level.", partial(schedule_chart, result)
        )
        sections.insert(
            1, Section("The periods ahead", _ahead(result), (chart,) * (result.schedule is not None), result.periods)
        )
    sections[:0] = supply.steering(result)
    sections += [*supply.sections(result), *cores.sections(result), *floor.sections(result)]
    if result.priced and len(result.penalties):
        none = f"{rate(result.penalties['share'].iloc[0])} of {run.period}s have no penalty, and are left out."
        odds = partial(charts.penalty_odds, result.penalties)
        drawn = (
            Chart(f"The penalty of a {run.period}", none, partial(penalty_chart, result)),
            Chart("How often it is worse", f"The odds that a {run.period}'s penalty is above an amount.", odds),
        )
        sections.append(Section(f"Good and bad {run.period}s", f"{_bad_period(result)} Measured on {basis}.", drawn))
    sections += measures.comparison_section(result.comparison, proof.objective_name(result), run.period, basis)
    if result.iterations is not None:
        sections.append(Section(proof.ITERATIONS, "On the solved sample.", table=result.iterations))
    return [*sections, proof.certificate(result)]


def describe(result: Assessment) -> Document:
    period, objective = result.run.period, proof.objective_name(result)
    brief = [
        *_levels(result),
        measures.service_brief(result.products, "plan.xlsx"),
        *measures.comparison_brief(result.comparison, objective, period),
    ]
    if result.iterations is not None:
        brief.append(excerpt(proof.ITERATIONS, result.iterations, 20, "first {}", "report.html"))
    fresh = ", which played no part in choosing the plan" if result.validation and result.certificate else ""
    sampling = (
        " A 95% interval covers their sampling error alone." if result.year_ahead or result.schedule is not None else ""
    )
    if result.delivered and result.delivered.leads:
        sampling = f" Service is measured on {_service_basis(result)}.{sampling}"
    return Document(
        title="Base-stock plan" if result.certificate else "Evaluation of a plan",
        run=result.run,
        headline=_headline(result),
        basis=f"Unless marked otherwise, figures are measured on {_basis(result)}{fresh}.{sampling}",
        facts=_facts(result, objective),
        findings=findings(
            ("Service", _service(result)),
            ("On the shelf", supply.shelf(result)),
            ("What changed", supply.changed(result)),
            ("Change first", supply.exceptions(result)),
            ("Overrides", supply.overridden(result)),
            (floor.TITLE, floor.offer(result)),
            ("For the buyer", supply.for_the_buyer(result)),
            ("For sales", _notice(result)),
            ("Shortages", _shortages(result)),
            ("On your past", _past(result)),
            ("Ahead", _ahead(result)),
            ("Stock", _stock(result)),
            ("Cost", _cost(result)),
            (f"A bad {period}", _bad_period(result)),
            *measures.against(result.comparison, objective, period),
            ("Returns", cores.returns(result)),
            ("Cores", cores.store(result)),
            ("At the margin", _margins(result)),
            ("Information", proof.information(result)),
            ("How sure", proof.how_sure(result)),
        ),
        brief=tuple(brief),
        sections=tuple(_sections(result)),
        figures=proof.figures(result),
    )
