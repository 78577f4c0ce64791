"""Each product's demand: as stated, resampled from its history, or fitted to it."""

import math
from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Bools, Floats
from rato.model.messages import Problem, name_some
from rato.model.system import FROM_HISTORY, Demand
from rato.tables import patterns
from rato.tables.findings import Findings, count
from rato.tables.history import DAYS, Series
from rato.tables.matrices import locate_products, symmetric, valid_correlation
from rato.tables.names import Names, quote
from rato.tables.rows import Rows
from rato.tables.settings import Settings

_ENOUGH_PERIODS = 30


@dataclass(frozen=True, eq=False)
class StatedDemand:
    """What the user says of demand, shape (n,), with NaN or "" where nothing."""

    mean: Floats
    sd: Floats
    distribution: tuple[str, ...]
    correlation: Floats | None


def some(names: tuple[str, ...], mask: Bools) -> str:
    """'2 products (A, B)'."""
    chosen = [name for name, wanted in zip(names, mask, strict=True) if wanted]
    return f"{count(len(chosen), 'product')} ({name_some(chosen)})"


def stated_demand(
    products: Rows, listed: Names, correlations: Rows | None, covariances: Rows | None, sold: Bools
) -> StatedDemand:
    """`listed` has the products that are left out of the plan too, and `sold` marks those with a history."""
    mean, sd, shape = products["demand_mean"], products["demand_sd"].copy(), products["distribution"]
    correlation = None
    if correlations and covariances:
        message = "Both correlations and covariances are given."
        products.findings.problems.append(Problem(message, "Keep one of the two tables.", covariances.file))
    elif covariances:
        correlation = _from_covariances(_pairs(covariances, "covariance", products, listed), sd, products, covariances)
    elif correlations:
        matrix = _pairs(correlations, "correlation", products, listed)
        correlation = valid_correlation(matrix, products["product"], correlations)
    no_sd = np.isnan(sd) & products.empty["demand_sd"] & ~sold & (mean > 0) & ~np.isin(shape, ["", "poisson"])
    products.refuse(no_sd, "demand_sd", lambda at: f"A {shape[at]} demand needs a demand_sd.", "Give it; 0 is allowed.")
    products.refuse((mean == 0) & (sd > 0), "demand_sd", "Demand with a mean of 0 cannot vary.", "Check the mean.")
    products.refuse(
        (shape == "negative_binomial") & (sd > 0) & (sd**2 <= mean),
        "demand_sd",
        lambda at: (
            f"A negative_binomial demand needs a deviation above {math.sqrt(mean[at]):.4g}, the root of its mean."
        ),
        "Choose poisson or normal.",
    )
    return StatedDemand(mean, sd, tuple(shape), correlation)


def _pairs(rows: Rows, column: str, products: Rows, listed: Names) -> Floats:
    if rows.labels and (unknown := [name for name in rows.unread if listed.hint(name)]):
        message = f"The header {quote(unknown[0])} is not in the products table."
        rows.findings.problems.append(Problem(message, listed.hint(unknown[0]), rows.file))
    planned = np.append(Names(products["product"]).locate(listed.names), -1)
    one, other = (planned[locate_products(rows, name, listed)] for name in ("product", "other_product"))
    return symmetric(rows, one, other, column, len(products))


def _from_covariances(matrix: Floats, sd: Floats, products: Rows, rows: Rows) -> Floats:
    """The correlations. The diagonal fills the gaps in `sd`."""
    names, variance = products["product"], np.diag(matrix)
    root = np.sqrt(abs(variance))
    products.refuse(
        abs(sd - root) > 0.01 * root + 0.005,
        "demand_sd",
        lambda at: f"demand_sd is {sd[at]:g}, but the variance in {rows.file} makes it {root[at]:.6g}.",
        "Leave one of them out.",
    )
    sd[np.isnan(sd)] = root[np.isnan(sd)]
    linked = (np.nan_to_num(matrix) != 0).any(0)
    for mask, fault in ((variance < 0, "is negative"), (linked & ~(sd > 0), "is missing or 0")):
        if mask.any():
            message = f"The variance {fault} for {name_some(names[mask].tolist())}."
            rows.findings.problems.append(Problem(message, "Give it on the diagonal, or as demand_sd.", rows.file))
    scale = np.where(sd > 0, sd, np.inf)
    return valid_correlation(matrix / np.outer(scale, scale), names, rows)


def active_periods(
    series: Series, names: tuple[str, ...], settings: Settings, findings: Findings
) -> tuple[Floats, Bools]:
    """The history with NaN before each late launch and after each ending, and which products have ended."""
    values, starts = series.values[:, :, 0].copy(), series.starts
    lead_in, lead_out = patterns.silent_ends(values, max(3, math.ceil(21 / DAYS[series.unit])))
    lead_in *= settings["late_launch"] == "skip"
    lead_out *= settings["discontinued"] == "drop"
    time = np.arange(len(values))[:, None]
    values[(time < lead_in) | (time >= len(values) - lead_out) | ~(values > 0).any(0)] = np.nan
    if lead_in.any():
        dated = tuple(f"{name} on {starts[at]}" for name, at in zip(names, lead_in, strict=True))
        findings.assume(
            f"Launched late, so that only the {series.unit}s since count: {some(dated, lead_in > 0)}. "
            "Set late_launch to zero if the silence was lack of demand."
        )
    return values, lead_out > 0


def model_demand(
    stated: StatedDemand, series: Series | None, names: tuple[str, ...], settings: Settings, findings: Findings
) -> tuple[Demand, Floats | None]:
    """The demand, and the history's values as they are to be resampled."""
    period, nothing = settings["period"], np.zeros(len(names))
    values, ended = active_periods(series, names, settings, findings) if series else (None, nothing > 0)
    past_mean, past_sd = (nothing, nothing) if values is None else patterns.moments(values)
    coarse = series is not None and series.unit != period
    if series and coarse:
        past_mean, past_sd = (
            past_mean * DAYS[period] / DAYS[series.unit],
            past_sd * math.sqrt(DAYS[period] / DAYS[series.unit]),
        )
        findings.assume(
            f"The history is by {series.unit} and the period is a {period}, so it cannot be resampled or replayed. "
            f"Distributions were fitted, taking the {period}s within a {series.unit} as independent."
        )
    unstated = np.isnan(stated.mean)
    if (ended := ended & unstated).any():
        findings.warn(
            f"No demand is planned for {some(names, ended)}, whose sales have stopped. "
            "If they will sell again, give a demand_mean, or set discontinued to keep."
        )
    mean = np.where(unstated, past_mean * ~ended, stated.mean)
    from_past = (past_mean > 0) & (mean > 0)
    sd = np.where(np.isnan(stated.sd) & from_past, past_sd * mean / np.where(from_past, past_mean, 1), stated.sd)
    resampled = from_past & np.isnan(stated.sd) & (np.array(stated.distribution) == "")
    resampled &= not coarse and settings["history"] == "resample"
    shapes, sd = _distributions(mean, sd, stated, resampled, names, findings)
    if series and values is not None:
        _note_uses(names, resampled, from_past & ~unstated, from_past & np.isnan(stated.sd), findings)
        _check_steady(values, series, from_past & (unstated | np.isnan(stated.sd)), names, findings)
    correlation = _correlation(stated, values, from_past & ~resampled, resampled, names, findings)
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
        findings.assume(f"The history of {some(names, narrow)} varies too little for negative_binomial: poisson it is.")
    shapes[narrow], shapes[resampled], shapes[~(mean > 0)] = "poisson", FROM_HISTORY, "normal"
    chosen = (asked == "") & ~resampled & (mean > 0)
    if chosen.any():
        groups = [f"{shape} for {some(names, chosen & (shapes == shape))}" for shape in dict.fromkeys(shapes[chosen])]
        findings.assume(f"Distributions chosen from the mean and deviation: {'; '.join(groups)}.")
    if (bare := chosen & np.isnan(sd)).any():
        findings.warn(f"No demand_sd is given for {some(names, bare)}. Real demand mostly varies more than poisson.")
    poisson, root = shapes == "poisson", np.sqrt(mean)
    if (other := poisson & ~chosen & (abs(stated.sd - root) > 0.05 * root)).any():
        findings.warn(f"demand_sd was ignored for {some(names, other)}: a poisson deviation is the root of the mean.")
    if (cut := (shapes == "normal") & (sd > 0.6 * mean) & (mean > 0)).any():
        findings.warn(f"Cutting the normal off at zero raises the mean of {some(names, cut)}. Consider gamma.")
    return tuple(shapes), np.where(poisson, root, np.where(mean > 0, np.nan_to_num(sd), 0))


def _note_uses(names: tuple[str, ...], resampled: Bools, has_mean: Bools, past_sd: Bools, findings: Findings) -> None:
    uses = {
        "resampled in whole periods for": resampled & ~has_mean,
        "rescaled to the stated mean and resampled for": resampled & has_mean,
        "fitted by a distribution for": past_sd & ~resampled,
        "overridden by the stated mean and deviation for": has_mean & ~past_sd,
    }
    if parts := [f"{use} {some(names, mask)}" for use, mask in uses.items() if mask.any()]:
        findings.assume(f"The demand history is {'; '.join(parts)}.")


def _check_steady(values: Floats, series: Series, used: Bools, names: tuple[str, ...], findings: Findings) -> None:
    if not used.any():
        return
    short = used & ((~np.isnan(values)).sum(0) < _ENOUGH_PERIODS)
    if short.any():
        findings.warn(
            f"There are fewer than {_ENOUGH_PERIODS} {series.unit}s of history for {some(names, short)}. So few rarely "
            "hold the peaks that cause shortages: give more, or state demand_mean and demand_sd."
        )
    mean = patterns.moments(values)[0]
    total = np.where(np.isnan(values), mean, values)[:, used].sum(1)
    columns = np.column_stack([values, total])
    change, residuals = patterns.trend(columns)
    season = patterns.seasonal(residuals, np.append(mean, total.mean()), series.starts)
    year = round(365 / DAYS[series.unit])
    recent = series.starts[-year if len(values) > 1.5 * year else len(values) // 2]
    advice = {
        "trend": f"To plan on recent demand, set history_from to {recent}, or give a forecast as demand_mean.",
        "season": "Set history_from and history_to to a stretch like the one ahead, or give a forecast as demand_mean.",
    }
    for pattern, found in (("trend", change != 0), ("season", season)):
        where = ["in total"] * bool(found[-1] and used.sum() > 1)
        where += [f"for {some(names, found[:-1] & used)}"] * bool((found[:-1] & used).any())
        if where:
            what = "a trend" if pattern == "trend" else "a season, or shifts in level,"
            findings.warn(
                f"Demand shows {what} {' and '.join(where)}, but the plan assumes it is steady. {advice[pattern]}"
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
            findings.warn(
                f"The stated correlations do not apply to {some(names, ignored)}, whose history is resampled. "
                "Set history to fit to use them."
            )
        return stated.correlation
    if values is None or fitted.sum() < 2:
        if values is None and len(names) > 1:
            findings.assume("The products' demands are independent, since no correlations are given.")
        return None
    findings.assume(f"The correlations between {some(names, fitted)} were estimated from the history.")
    scores = patterns.standardized(values) * fitted
    matrix: Floats = scores.T @ scores
    np.fill_diagonal(matrix, 1)
    return matrix.clip(-1, 1)
