"""Each product's demand: as stated, forecast, resampled from its history, or fitted to it."""

import math

import numpy as np

from rato.estimate import patterns
from rato.model.arrays import Bools, Floats
from rato.model.system import FROM_FORECAST, FROM_HISTORY, Demand
from rato.tables.build.dated.history import DAYS, Series
from rato.tables.build.dated.lifetimes import active_periods
from rato.tables.build.stated import StatedDemand
from rato.tables.findings import Findings, some
from rato.tables.schema.settings import Settings

_ENOUGH_PERIODS = 30


def model_demand(
    stated: StatedDemand,
    series: Series | None,
    foreseen: Bools,
    names: tuple[str, ...],
    settings: Settings,
    findings: Findings,
) -> tuple[Demand, Floats | None]:
    """The demand, and the history's usable values. `foreseen` marks the products in the firm's own forecast."""
    period, nothing = settings["period"], np.zeros(len(names))
    values, ended = active_periods(series, names, settings, findings) if series else (None, nothing > 0)
    past_mean, past_sd = (nothing, nothing) if values is None else patterns.moments(values)
    coarse, forecasting = series is not None and series.unit != period, settings["history"] == "forecast"
    if series and coarse:
        past_mean, past_sd = (
            past_mean * DAYS[period] / DAYS[series.unit],
            past_sd * math.sqrt(DAYS[period] / DAYS[series.unit]),
        )
        how = "Its forecast was spread over the days" if forecasting else "Distributions were fitted"
        findings.assume(
            "history.coarse",
            f"The history is by {series.unit} and the period is a {period}, so it cannot be resampled or replayed. "
            f"{how}, taking the {period}s within a {series.unit} as independent.",
        )
    unstated = np.isnan(stated.mean)
    if (ended := ended & unstated & ~foreseen).any():
        findings.warn(
            "product.discontinued",
            f"No demand is planned for {some(names, ended)}, whose sales have stopped. "
            "If they will sell again, give a demand_mean, or set discontinued to keep.",
        )
    mean = np.where(unstated, past_mean * ~ended, stated.mean)
    from_past = (past_mean > 0) & (mean > 0)
    sd = np.where(np.isnan(stated.sd) & from_past, past_sd * mean / np.where(from_past, past_mean, 1), stated.sd)
    resampled = from_past & np.isnan(stated.sd) & (np.array(stated.distribution) == "")
    forecast = foreseen | (resampled & forecasting)
    resampled &= ~forecast & (not coarse and settings["history"] == "resample")
    from_past &= ~forecast
    shapes, sd = _distributions(mean * ~forecast, np.where(forecast, 0.0, sd), stated, resampled, names, findings)
    shapes = tuple(np.where(forecast, FROM_FORECAST, shapes).tolist())
    if series and values is not None:
        _note_uses(names, resampled, from_past & ~unstated, from_past & np.isnan(stated.sd), findings)
        _check_steady(values, series, from_past & (unstated | np.isnan(stated.sd)), names, findings)
    correlation = _correlation(stated, values, from_past & ~resampled, resampled | forecast, names, findings)
    return Demand(mean, sd, shapes, correlation), values


def _choose(mean: float, sd: float) -> str:
    if math.isnan(sd):
        return "poisson"
    if sd <= mean / 3:  # the cut at zero is three deviations away
        return "normal"
    if mean < 10 and sd**2 >= 0.9 * mean:  # slow movers sell in whole units
        return "poisson" if sd**2 <= 1.1 * mean else "negative_binomial"
    return "gamma"


def _distributions(
    mean: Floats, sd: Floats, stated: StatedDemand, resampled: Bools, names: tuple[str, ...], findings: Findings
) -> tuple[tuple[str, ...], Floats]:
    asked = np.array(stated.distribution, object)
    shapes = np.array([given or _choose(*pair) for given, *pair in zip(asked, mean, sd, strict=True)], object)
    if (narrow := (shapes == "negative_binomial") & (sd > 0) & (sd**2 <= mean)).any():
        findings.assume(
            "distribution.too_narrow",
            f"The history of {some(names, narrow)} varies too little for negative_binomial: poisson it is.",
        )
    shapes[narrow], shapes[resampled], shapes[~(mean > 0)] = "poisson", FROM_HISTORY, "normal"
    chosen = (asked == "") & ~resampled & (mean > 0)
    if chosen.any():
        groups = [f"{shape} for {some(names, chosen & (shapes == shape))}" for shape in dict.fromkeys(shapes[chosen])]
        findings.assume(
            "distribution.chosen", f"Distributions chosen from the mean and deviation: {'; '.join(groups)}."
        )
    if (bare := chosen & np.isnan(sd)).any():
        findings.warn(
            "distribution.no_deviation",
            f"No demand_sd is given for {some(names, bare)}. Real demand mostly varies more than poisson.",
        )
    poisson, root = shapes == "poisson", np.sqrt(mean)
    if (other := poisson & ~chosen & (mean > 0) & (abs(stated.sd - root) > 0.05 * root)).any():
        findings.assume(
            "distribution.deviation_ignored",
            f"demand_sd was ignored for {some(names, other)}: a poisson deviation is the root of the mean.",
        )
    if (cut := (shapes == "normal") & (sd > 0.6 * mean) & (mean > 0)).any():
        findings.warn(
            "distribution.cut_normal",
            f"Cutting the normal off at zero raises the mean of {some(names, cut)}. Consider gamma.",
        )
    return tuple(shapes), np.where(poisson, root, np.where(mean > 0, np.nan_to_num(sd), 0))


def _note_uses(names: tuple[str, ...], resampled: Bools, has_mean: Bools, past_sd: Bools, findings: Findings) -> None:
    uses = {
        "resampled in whole periods for": resampled & ~has_mean,
        "rescaled to the stated mean and resampled for": resampled & has_mean,
        "fitted by a distribution for": past_sd & ~resampled,
        "overridden by the stated mean and deviation for": has_mean & ~past_sd,
    }
    if parts := [f"{use} {some(names, mask)}" for use, mask in uses.items() if mask.any()]:
        findings.assume("distribution.history_use", f"The demand history is {'; '.join(parts)}.")


def _check_steady(values: Floats, series: Series, used: Bools, names: tuple[str, ...], findings: Findings) -> None:
    if not used.any():
        return
    short = used & ((~np.isnan(values)).sum(0) < _ENOUGH_PERIODS)
    if short.any():
        findings.warn(
            "demand.short_history",
            f"There are fewer than {_ENOUGH_PERIODS} {series.unit}s of history for {some(names, short)}. So few rarely "
            "hold the peaks that cause shortages: give more, or state demand_mean and demand_sd.",
        )
    mean = patterns.moments(values)[0]
    total = np.where(np.isnan(values), mean, values)[:, used].sum(1)
    columns = np.column_stack([values, total])
    change, residuals = patterns.trend(columns)
    season = patterns.seasonal(residuals, np.append(mean, total.mean()), series.starts)
    year = round(365 / DAYS[series.unit])
    recent = series.starts[-year if len(values) > 1.5 * year else len(values) // 2]
    advice = {
        "trend": f"Set history to forecast, or to plan on recent demand, set history_from to {recent}.",
        "season": "Set history to forecast, or history_from and history_to to a stretch like the one ahead.",
    }
    for pattern, found in (("trend", change != 0), ("season", season)):
        where = ["in total"] * bool(found[-1] and used.sum() > 1)
        where += [f"for {some(names, found[:-1] & used)}"] * bool((found[:-1] & used).any())
        if where:
            what = "a trend" if pattern == "trend" else "a season, or shifts in level,"
            findings.warn(
                "demand.not_steady",
                f"Demand shows {what} {' and '.join(where)}, but the plan assumes it is steady. {advice[pattern]}",
            )


def _correlation(
    stated: StatedDemand,
    values: Floats | None,
    fitted: Bools,
    resampled: Bools,
    names: tuple[str, ...],
    findings: Findings,
) -> Floats | None:
    if stated.correlation is not None:
        if (ignored := resampled & ((stated.correlation != 0).sum(0) > 1)).any():
            findings.assume(
                "distribution.correlations_ignored",
                f"The stated correlations do not apply to {some(names, ignored)}, whose own errors are used. "
                "Set history to fit to use them.",
            )
        return stated.correlation
    if values is None or fitted.sum() < 2:
        if values is None and (~resampled).sum() > 1:
            findings.assume(
                "distribution.independent", "The products' demands are independent, since no correlations are given."
            )
        return None
    findings.assume(
        "distribution.correlations_estimated",
        f"The correlations between {some(names, fitted)} were estimated from the history.",
    )
    scores = patterns.standardized(values) * fitted
    matrix: Floats = scores.T @ scores
    np.fill_diagonal(matrix, 1)
    return matrix.clip(-1, 1)
