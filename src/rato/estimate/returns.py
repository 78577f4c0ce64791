"""Each product's returns: stated cores and grade weights, or a graded history."""

import numpy as np

from rato.estimate import patterns
from rato.model.arrays import Bools, Floats
from rato.model.system import GRADES, Returns
from rato.tables.build.dated.history import DAYS, Series
from rato.tables.build.dated.lifetimes import silent_ends
from rato.tables.build.stated import StatedReturns
from rato.tables.findings import Findings, some
from rato.tables.schema.settings import Settings


def align(returns: Series, demand: Series, findings: Findings) -> Floats | None:
    """The returns in the periods of the demand history, or None if the two have too little in common."""
    shift, length = returns.first - demand.first, len(demand.values)
    first, end = max(shift, 0), min(shift + len(returns.values), length)
    if returns.unit != demand.unit or 2 * (end - first) < len(returns.values) or end <= first:
        return None
    values = np.zeros((length, *returns.values.shape[1:]))
    values[first:end] = returns.values[first - shift : end - shift]
    # Where returns are rare, a period without any is to be expected. Otherwise the record had not begun.
    (lead_in,), (lead_out,) = silent_ends(np.nansum(values, (1, 2))[:, None], 1)
    values[: min(lead_in, first)] = np.nan
    values[max(length - lead_out, end) :] = np.nan
    if (known := int((~np.isnan(values)).any((1, 2)).sum())) < length or end - first < len(returns.values):
        findings.assume(
            "history.spans_differ",
            f"The two histories differ in span: returns are taken from the {known:,} {demand.unit}s in both.",
        )
    return values


def model_returns(
    stated: StatedReturns,
    series: Series | None,
    aligned: Floats | None,
    foreseen: Bools,
    names: tuple[str, ...],
    settings: Settings,
    findings: Findings,
) -> Returns:
    """`aligned` is the history in the periods of demand, if it has them. The forecast table gives `foreseen`."""
    past = np.zeros((len(names), len(GRADES)))
    if aligned is not None:
        past = patterns.moments(aligned)[0]
    elif series:
        past = patterns.moments(series.values)[0] * DAYS[settings["period"]] / DAYS[series.unit]
    total = past.sum(1)
    seen, graded = total > 0, ~np.isnan(stated.weight_mean[:, 0])
    recorded: Bools = seen & np.isnan(stated.cores)
    resampled = recorded & (aligned is not None and settings["history"] != "fit")
    cores = np.where(recorded, total, np.nan_to_num(stated.cores))
    shares = np.where(seen[:, None], past / np.where(seen, total, 1)[:, None], 1 / len(GRADES))
    graded &= ~recorded
    use = "forecast" if settings["history"] == "forecast" else "resampled, with the demand of the same periods,"
    for mask, text in (
        (resampled, f"The returns history is {use} for {{}}."),
        (recorded & ~resampled, "Returns are steady, at the mean and grade shares of their history, for {}."),
        (seen & ~recorded, "The stated returns override the returns history for {}."),
    ):
        if mask.any():
            findings.assume("distribution.returns_use", text.replace("{}", some(names, mask)))
    if (guessed := ((cores > 0) | foreseen) & ~seen & ~graded).any():
        findings.assume(
            "returns.no_grades",
            f"No grades table covers {some(names, guessed)}, so each grade gets a quarter of the returns.",
        )
    if (idle := graded & np.isnan(stated.cores) & ~foreseen).all():
        findings.inform(
            "returns.grades_unused", f"Grades are given for {some(names, idle)}, but no returns, so none are planned."
        )
    weights = np.where(graded[:, None], stated.weight_mean, shares)
    return Returns(cores, weights, stated.weight_covariance * graded[:, None, None], resampled)
