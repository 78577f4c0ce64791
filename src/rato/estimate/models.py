"""Demand, returns, history and lead times, from what is stated and what is recorded."""

from dataclasses import replace
from typing import Any

import numpy as np

from rato.estimate import patterns
from rato.estimate.bills import planned_bill
from rato.estimate.booking import deals, learn_booking
from rato.estimate.demand import model_demand
from rato.estimate.forecasting import add_forecast, forecast_in_force
from rato.estimate.lead_times import delayed, model_supply
from rato.estimate.returns import align, model_returns
from rato.model.arrays import Floats
from rato.model.calendar import period_of, period_start
from rato.model.forecast import Forecast
from rato.model.reading import HistoryReading
from rato.model.system import (
    FROM_FORECAST,
    FROM_HISTORY,
    GRADES,
    PERIODS_PER_YEAR,
    Demand,
    History,
    Paths,
    Returns,
    SystemData,
)
from rato.tables.build.builder import Evidence
from rato.tables.build.dated.forecasts import Exceptions
from rato.tables.build.dated.history import Lines, Series, tally
from rato.tables.build.dated.outliers import note_outliers
from rato.tables.findings import Findings, count, some
from rato.tables.schema.settings import Settings


def estimate_models(
    evidence: Evidence, settings: Settings, findings: Findings, end: int, before: int | None = None
) -> dict[str, Any]:
    """The fields of a system that are estimated, from the lines before the day `end`.

    With `before`, nothing else that is dated later is known either.
    """
    components, supply = model_supply(evidence, settings, findings, before)
    if evidence.delay is not None:
        components, supply = delayed(components, supply, evidence.delay)
    longest = int((components.lead_time if supply is None else supply.longest_wait)[evidence.used].max(initial=0)) + 1
    names, period, built = evidence.names, settings["period"], evidence.built
    assert built.bom and built.network and built.stocked
    longest += built.network.longest_build
    sales = _series(evidence.demand_lines, len(names), settings, findings, end)
    cores = _series(evidence.return_lines, len(names), settings, findings, end)
    sales = _without_exceptions(sales, evidence.exceptions, names, findings)
    told = Findings() if evidence.paths else findings  # with scenarios, the models below serve only the replay
    note_outliers(sales, names, told)
    lines, foreseen, coming_back = forecast_in_force(evidence, sales, period, told, before)
    demand, values = model_demand(evidence.demand, sales, foreseen, names, settings, told)
    history = aligned = None
    if sales and values is not None and sales.unit == period:
        aligned = align(cores, sales, told) if cores else None
        if aligned is not None:  # before its launch a product has no returns to speak of
            known = ~np.isnan(values)
            aligned[((known | (aligned > 0).any(2)).cumsum(0) == 0) & known.any(0)] = np.nan
        history = History(sales.starts, values, aligned, _block(values, demand, settings, told), sales.book)
    elif cores and cores.unit == period:
        aligned = cores.values
        history = History(cores.starts, np.full(aligned.shape[:2], np.nan), aligned)
    returns = model_returns(evidence.returns, cores, aligned, coming_back, names, settings, told)
    past = None if sales is None or values is None else replace(sales, values=values)
    booking, products, learnt = None, evidence.products, np.array(demand.distribution) == FROM_FORECAST
    if past is not None and (book := past.book) is not None and not evidence.paths:
        learnt &= np.isin(np.arange(len(names)), book.product)
        deal = deals(book, longest) & learnt[book.product] & (book.due >= 0) & (book.due < len(past.values))
        past = replace(past, values=past.values.copy())
        np.subtract.at(past.values, (book.due[deal], book.product[deal]), book.quantity[deal])
        np.maximum(past.values, 0.0, out=past.values)
        booking = learn_booking(book.take(~deal), past.values, learnt, longest, PERIODS_PER_YEAR[period])
        products = replace(products, window=products.window * ~learnt)  # the curve takes its place
    demand, returns, forecast = add_forecast(
        evidence, demand, returns, past, history, lines, coming_back, settings, longest, told
    )
    if evidence.paths:
        if sales or cores or evidence.forecast or not np.isnan([evidence.demand.mean, evidence.returns.cores]).all():
            findings.inform(
                "table.scenarios_used",
                "The scenarios table is used in place of the stated demand, returns and history.",
            )
        (demand, returns), forecast = _path_moments(evidence.paths), None
    if before is None and built.overrides is not None:
        fixed = some(components.names + built.stocked.names, np.isfinite(built.overrides.levels), "part")
        findings.assume("plan.overrides", f"Plans, and the points of a frontier, keep your overrides for {fixed}.")
    models = {"demand": demand, "returns": returns, "history": history, "forecast": forecast, "paths": evidence.paths}
    models |= {"components": components, "irregular_supply": supply, "products": products, "booking": booking}
    read = {"bom": built.bom, "stated_network": built.network, "core_rules": built.core_rules, "period": period}
    day = np.datetime64(before, "D") if before else np.datetime64(str(settings["bom.as_of"] or settings.today))
    return models | planned_bill(SystemData(**models, **read), built.stocked, day, findings)  # type: ignore[arg-type]


def from_today(forecast: Forecast | None, today: np.datetime64, period: Any) -> Forecast | None:
    """The periods between the history's end and today are unknown, not empty."""
    if forecast is None or today < forecast.start:
        return forecast
    then, now = period_of(np.array([forecast.start, today]).astype(np.int64), period)
    return forecast.moved(int(now - then), np.datetime64(str(period_start(today, period)))) if now > then else forecast


def _without_exceptions(
    sales: Series | None, exceptions: Exceptions | None, names: tuple[str, ...], findings: Findings
) -> Series | None:
    if exceptions is None:
        return sales
    if sales is None or not (left_out := exceptions.mask(sales)).any():
        findings.inform("history.exceptions_unused", f"{exceptions.file} touches no period of the demand history.")
        return sales
    periods = count(int(left_out.any(1).sum()), sales.unit)
    findings.inform(
        "history.exceptions",
        f"{exceptions.file}: {np.nansum(sales.values[left_out]):,.6g} units in {periods}"
        f" are left out of the history of {some(names, left_out.sum(0) > 0)}.",
    )
    if (lost := ((sold := sales.values[:, :, 0] > 0).sum(0) > 0) & ((sold & ~left_out).sum(0) == 0)).any():
        findings.warn("product.no_demand", f"{exceptions.file} leaves no demand at all for {some(names, lost)}.")
    return replace(sales, values=np.where(left_out[:, :, None], np.nan, sales.values))


def _series(lines: Lines | None, products: int, settings: Settings, findings: Findings, end: int) -> Series | None:
    if lines is None or (lines.table == "returns" and not (len(lines.day) and lines.day[0] < end)):
        return None
    if (later := np.unique(lines.day[lines.day >= end]).astype("datetime64[D]")).size:
        text = f"{lines.file}: the lines from {later[0]} to {later[-1]} are not yet history, and were left out of it."
        findings.inform("history.later_lines", text)
    series = tally(lines, products, settings, findings, end)
    if not len(series.values):
        return None
    totals = np.nansum(series.values, (0, 2))
    first, last = map(str, series.starts[[0, -1]])
    findings.histories.append(
        HistoryReading(
            lines.table, first, last, len(series.values), series.unit, int((totals > 0).sum()), float(totals.sum())
        )
    )
    return series


def _block(values: Floats, demand: Demand, settings: Settings, findings: Findings) -> int:
    resampled = np.array(demand.distribution) == FROM_HISTORY
    if "history_block" in settings:
        block = int(settings["history_block"])
        if block > len(values):
            message = f"history_block is {block:,}, but the history has {len(values):,} periods."
            findings.problems.append(settings.problem("history_block", message, "Make it shorter."))
        return block
    block = patterns.block_length(values[:, resampled], settings["period"]) if resampled.any() else 1
    if block > 1:
        findings.assume(
            "distribution.blocks",
            f"Demand is autocorrelated, so it is resampled in blocks of {block} {settings['period']}s "
            "(setting history_block).",
        )
    return block


def _path_moments(paths: Paths) -> tuple[Demand, Returns]:
    """Demand and returns with the moments of the paths, for whatever wants a mean."""
    periods = paths.periods
    demand = Demand(periods.demand.mean((0, 1)), periods.demand.std((0, 1)), ("gamma",) * periods.demand.shape[2])
    graded = (periods.as_new, periods.remanufacture, periods.salvage, np.zeros((1, 1, len(demand.mean))))
    means = np.column_stack([grade.mean((0, 1)) for grade in graded])
    cores = means.sum(1)
    shares = np.where(cores[:, None] > 0, means / np.where(cores > 0, cores, 1)[:, None], 1 / len(GRADES))
    return demand, Returns(cores, shares, np.zeros((len(cores), len(GRADES), len(GRADES))), np.zeros(len(cores), bool))
