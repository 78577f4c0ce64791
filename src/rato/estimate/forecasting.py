"""Which products are forecast and from what, and what the user is told of it."""

from dataclasses import replace

import numpy as np

from rato.estimate.forecast.combine import Basis, Forecaster, Wanted
from rato.estimate.forecast.delay import follow_sales
from rato.estimate.forecast.errors import FORETOLD_CV
from rato.estimate.forecast.fit import recent
from rato.model.arrays import Bools, Floats, share_of, sum_by
from rato.model.calendar import overlap, period_of, start_of
from rato.model.forecast import Forecast
from rato.model.system import FROM_FORECAST, Demand, History, Returns
from rato.tables.build.builder import Evidence
from rato.tables.build.dated.forecasts import UNDATED, ForecastLines
from rato.tables.build.dated.history import DAYS, Series, tally
from rato.tables.build.dated.lifetimes import LONGEST_CLOSURE
from rato.tables.findings import Findings, each_of, some
from rato.tables.schema.settings import Settings

_SHORT = 13  # periods of history, under which the errors are mostly assumed
_SILENT = 3  # periods, the fewest that the history takes for an ending
_JUST_LAUNCHED = 4  # periods: the history takes a longer run of sales for a launch
_FAR, _BIASED = 2.0, 1.15  # ratios of the firm's forecast, to the history's and to past sales, that are worth a warning
_CENTRES = {
    "history": "from the history for {}",
    "forecast": "from your forecast table for {}",
    "demand_mean": "at the stated demand_mean for {}",
}
_SPREADS = {
    "forecast_errors": "your forecast's own past errors for {}",
    "history": "the history for {}",
    "demand_sd": "demand_sd for {}",
    "assumed": "an assumption for {}",
}


def forecast_in_force(
    evidence: Evidence, sales: Series | None, period: str, findings: Findings, before: int | None
) -> tuple[ForecastLines | None, Bools, Bools]:
    """The firm's forecast as it stood on that day, and the products whose coming demand and returns it gives."""
    lines, n = evidence.forecast, len(evidence.names)
    if lines is not None and before is not None:
        if (lines.made_on == UNDATED).any():
            text = f"{lines.file}: rows without made_on may hold hindsight, so plans for the past do without them."
            findings.assume("forecast.undated", text)
        lines = lines.take(lines.made_on <= before)
    if lines is None or not len(lines.day):
        return None, np.zeros(n, bool), np.zeros(n, bool)
    coming = lines
    if sales is not None:
        today = start_of(np.array(sales.first + len(sales.values)), sales.unit)
        unit = period if lines.covers == "day" else lines.covers
        coming = lines.take(start_of(period_of(lines.day, unit) + 1, unit) > today)
        if not len(coming.day) and before is None:
            text = f"{lines.file} says nothing of the time after the history, from {today.astype('datetime64[D]')} on."
            findings.assume("forecast.past", text)
    return lines, coming.gives(coming.quantity, n), coming.gives(coming.returns, n)


def add_forecast(
    evidence: Evidence,
    demand: Demand,
    returns: Returns,
    past: Series | None,
    history: History | None,
    lines: ForecastLines | None,
    coming_back: Bools,
    settings: Settings,
    longest: int,
    findings: Findings,
) -> tuple[Demand, Returns, Forecast | None]:
    """The forecast, if any product has one, and the demand and returns with the moments of its first periods."""
    n, chosen = len(evidence.names), np.array(demand.distribution) == FROM_FORECAST
    period, forecasting = settings["period"], settings["history"] == "forecast"
    returning = coming_back | (returns.from_history & forecasting)
    if not (chosen.any() or returning.any()):
        return demand, returns, None
    cores = None if history is None or history.returns is None else history.returns[:, :, :3].reshape(-1, 3 * n)
    if past is None and history is not None:
        past = Series(period, int(period_of(history.starts[0].astype(np.int64), period)), history.demand)
    share = share_of(returns.weight_mean, returns.weight_mean.sum(axis=1, keepdims=True))[:, :3]
    steady = np.where(~returns.from_history & (returns.cores > 0), returns.cores, np.nan)[:, None] * share
    known = None if lines is None or not coming_back.any() else lines.returns
    following = None
    if history is not None and cores is not None and forecasting and settings["returns_follow_sales"] == "yes":
        usable = np.where(returns.from_history, cores.reshape(-1, n, 3).sum(axis=2), np.nan)
        following = follow_sales(recent(history.demand, period), recent(usable, period), longest)
    if following is not None:
        findings.assume(
            "returns.follow_sales",
            f"Returns follow sales for {some(evidence.names, following.follows)}: {following.share:.0%} come back in a"
            f" usable state, after {following.delay.mean:.1f} {period}s give or take {following.delay.sd:.1f}. On your"
            " history that forecasts better than a rate (setting returns_follow_sales).",
        )
    forecast, basis = Forecaster(past, lines, period, longest).forecast(
        Wanted(
            chosen,
            past.values if past else None,
            lines.quantity if lines else None,
            evidence.demand.mean,
            evidence.demand.sd,
            lapsed=past is not None and _lapsed(past, evidence),
        ),
        Wanted(
            (returning[:, None] & (share > 0)).ravel(),
            cores,
            known,
            steady.ravel(),
            np.full(3 * n, np.nan),
            share,
            following=following,
        ),
    )
    _explain(forecast, past, evidence.names, period, findings)
    if lines is not None:
        _check_table(forecast, basis, lines, evidence.names, settings, findings)

    sold, mean = forecast.stream == 0, forecast.mean[:longest].mean(axis=0)
    sd = np.sqrt(forecast.noise[:longest].mean(axis=0))

    def by_product(values: Floats, series: Bools) -> Floats:
        return sum_by(forecast.product[series], values[series], n)

    demand = replace(
        demand,
        mean=np.where(chosen, by_product(mean, sold), demand.mean),
        sd=np.where(chosen, by_product(sd, sold), demand.sd),
    )
    expected = np.where(returning, share_of(by_product(mean, ~sold), share.sum(axis=1)), returns.cores)
    return demand, replace(returns, cores=expected, from_history=returns.from_history | returning), forecast


def spread_history(evidence: Evidence, settings: Settings) -> History | None:
    """A demand history that is coarser than the period, spread evenly over its days. It is only for showing."""
    if evidence.demand_lines is None:
        return None
    sales, period = (
        tally(evidence.demand_lines, len(evidence.names), settings, Findings(), int(settings.today.astype(np.int64))),
        settings["period"],
    )
    values, edges = sales.values[:, :, 0], start_of(sales.first + np.arange(len(sales.values) + 1), sales.unit)
    if evidence.exceptions is not None:
        values = np.where(evidence.exceptions.mask(sales), np.nan, values)
    first, end = period_of(np.array([edges[0] - 1, edges[-1]]), period)
    starts = start_of(np.arange(first + 1, end + 1), period)
    return History(starts[:-1].astype("datetime64[D]"), overlap(starts, edges) @ (values / np.diff(edges)[:, None]))


def _lapsed(past: Series, evidence: Evidence) -> Bools:
    """Whose sales had stopped: the last periods are unknown, and no exception or closure says why."""
    unknown = np.isnan(past.values[::-1]).cumprod(axis=0)[::-1] > 0
    if evidence.exceptions is not None:
        unknown &= ~evidence.exceptions.mask(past)
    closed = unknown.all(axis=1).sum()
    return unknown.sum(axis=0) - closed * (closed * DAYS[past.unit] <= LONGEST_CLOSURE) >= _SILENT


def _check_table(
    forecast: Forecast,
    basis: Basis,
    lines: ForecastLines,
    names: tuple[str, ...],
    settings: Settings,
    findings: Findings,
) -> None:
    def named(series: Bools, ratios: Floats | None = None) -> str:
        at = forecast.product[series]
        notes = {} if ratios is None else {j: f" at {r:.0%}" for j, r in zip(at, ratios[series], strict=True)}
        return some(tuple(name + notes.get(j, "") for j, name in enumerate(names)), np.isin(np.arange(len(names)), at))

    period, gaps, ratio = settings["period"], np.diff(np.unique(lines.day)), basis.over_history
    sold, row = forecast.stream == 0, period if lines.covers == "day" else lines.covers
    far = sold & (ratio > 0) & (ratio.clip(1 / _FAR, _FAR) != ratio)
    text = f"{lines.file} is far from what the history points to, for {named(far, ratio)}."
    monthly = len(gaps) and np.isin(gaps, range(28, 32)).all() and DAYS[row] < DAYS["month"]
    if monthly and (ratio[far] > 1).any() and "forecast.covers" not in settings:
        choices = each_of("forecast.covers", {"month": "For the month", period: f"For one {period}"})
        findings.ask("history.spacing", f"{text} What is each row for?", choices, lines.file)
    elif far.any():
        findings.warn("forecast.far_from_history", f"{text} It is used as it stands, each {row}'s rows as its total.")
    if (biased := basis.over_sales.clip(1 / _BIASED, _BIASED) != basis.over_sales).any():
        findings.warn(
            "forecast.biased",
            f"{lines.file}: past forecasts ran steadily above or below sales, for {named(biased, basis.over_sales)}."
            " That counts as error, and raises the safety stock. Correct the forecast to need less.",
        )
    if basis.flawless.any():
        findings.assume(
            "forecast.equals_sales",
            f"{lines.file}: past forecasts equal the sales exactly, for {named(basis.flawless)}. They were taken as"
            " overwritten with the sales, so the spread comes from the history. Keep old forecasts as they were made.",
        )
    if (alone := sold & basis.alone).any():
        findings.assume(
            "forecast.carried_on",
            f"Only {lines.file} tells of the demand for {named(alone)}: a {row} without a row has none,"
            " but after the last row its figure is carried on. End with a 0 if it stops.",
        )
    if (alone := ~sold & basis.alone).any():
        text = f"Only {lines.file} tells of the returns of {named(alone)}: none are expected where it gives none."
        findings.assume("forecast.returns_end", text)
    if (guessed := ~sold & (basis.centre == "forecast") & (basis.spread == "assumed")).any():
        findings.assume(
            "forecast.returns_spread",
            f"No history shows how sure the returns of {named(guessed)} are, so each {period}'s error is taken as"
            f" {FORETOLD_CV:.0%} of them or more, and as lasting.",
        )


def _explain(forecast: Forecast, past: Series | None, names: tuple[str, ...], period: str, findings: Findings) -> None:
    def products(labels: tuple[str, ...], label: str) -> Bools:
        return np.isin(np.arange(len(names)), forecast.product[(forecast.stream == 0) & (np.array(labels) == label)])

    def said(labels: tuple[str, ...], wording: dict[str, str]) -> str:
        masks = {text: products(labels, label) for label, text in wording.items()}
        whose = {text: "all" if mask.all() else some(names, mask) for text, mask in masks.items() if mask.any()}
        return "; ".join(text.format(which) for text, which in whose.items()).removesuffix(" for all")

    if not (forecast.stream == 0).any():
        return
    findings.assume(
        "forecast.basis",
        f"Demand is forecast from the {period} of {forecast.start} on, {said(forecast.centre, _CENTRES)}. "
        f"Its spread comes from {said(forecast.spread, _SPREADS)}.",
    )
    if (guessed := products(forecast.spread, "assumed")).any():
        findings.warn(
            "forecast.spread_assumed",
            f"Nothing shows how wrong the forecast of {some(names, guessed)} may be, so each {period}'s error is taken "
            "as half of it or more, and as lasting. Give a demand_sd.",
        )
    if past is None or not (used := products(forecast.spread, "history")).any():
        return
    periods = np.isfinite(past.values).sum(axis=0)
    if (short := used & (periods < _SHORT)).any():
        text = (
            f"There are fewer than {_SHORT} {past.unit}s of history for {some(names, short)}, so the spread is a guess."
        )
        findings.warn("demand.short_history", text)
    sales = past.values > 0
    new = products(forecast.centre, "history") & (periods >= _SHORT) & sales[-1]
    if (new := new & ~sales[:-_JUST_LAUNCHED].any(axis=0)).any():
        findings.warn(
            "forecast.just_launched",
            f"Sales of {some(names, new)} began too lately to tell a launch from a one-off, so little demand is"
            " expected. If they will go on, give a forecast table or a demand_mean.",
        )
    if periods.max() * DAYS[past.unit] < 364:
        findings.assume("forecast.no_season", "The history is shorter than a year, so no season is known beyond it.")
