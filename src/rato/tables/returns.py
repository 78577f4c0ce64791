"""Each product's returns: stated cores and grade weights, or a graded history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.system import GRADES, Returns
from rato.tables import patterns
from rato.tables.demand import some
from rato.tables.findings import Findings
from rato.tables.history import DAYS, Series
from rato.tables.matrices import locate_products, symmetric, valid_correlation
from rato.tables.names import Names
from rato.tables.rows import Rows
from rato.tables.settings import Settings

_SCRAP = GRADES.index("scrap")


@dataclass(frozen=True, eq=False)
class StatedReturns:
    """What the user says of returns, with NaN where nothing."""

    cores: Floats  # (n,)
    weight_mean: Floats  # (n, 4)
    weight_covariance: Floats  # (n, 4, 4)


def stated_returns(products: Rows, listed: Names, grades: Rows | None, correlations: Rows | None) -> StatedReturns:
    mean, covariance = np.full((len(products), len(GRADES)), np.nan), np.zeros((len(products), *2 * [len(GRADES)]))
    weights = {owner: _weights(rows) for owner, rows in _by_product(grades, listed).items()}
    links = {owner: _correlation(rows) for owner, rows in _by_product(correlations, listed).items()}
    for place, owner in enumerate(listed.locate(products["product"]).tolist()):
        if found := weights.get(owner, weights.get(-1)):
            mean[place] = found[0]
            covariance[place] = links.get(owner, links.get(-1, np.eye(len(GRADES)))) * np.outer(found[1], found[1])
    if correlations and not covariance.any():
        products.findings.warn(f"{correlations.file} has no effect, since no grade has a share_sd.")
    return StatedReturns(products["returns"], mean, covariance)


def _by_product(rows: Rows | None, listed: Names) -> dict[int, Rows]:
    """The rows of each product, and under -1 those for all."""
    if not rows:
        return {}
    owners = locate_products(rows, "product", listed)
    owners[(owners < 0) & (rows["product"] != "")] = -2
    return {int(owner): rows.take(places) for owner, places in pd.Series(owners).groupby(owners).indices.items()}


def _grade(rows: Rows, column: str) -> Ints:
    places: Ints = pd.Index(GRADES).get_indexer(rows[column])
    return places


def _weights(rows: Rows) -> tuple[Floats, Floats]:
    grade, (mean, sd) = _grade(rows, "grade"), np.zeros((2, len(GRADES)))
    again = pd.Series(grade).duplicated().to_numpy() & (grade >= 0)
    rows.refuse(again, "grade", "This grade is a duplicate for this product.", "Keep one row.")
    mean[grade], sd[grade] = np.nan_to_num(rows["share"]), np.nan_to_num(rows["share_sd"])
    total, whose = mean.sum(), f"{rows.file}: the shares of {rows['product'][0] or 'the products'}"
    if total < 0.995 and _SCRAP not in grade and not sd.any():
        mean[_SCRAP] = 1 - total
        rows.findings.assume(f"{whose} sum to {total:.3g}, so the rest is scrap.")
    elif total == 0 and not np.isnan(rows["share"]).any():
        rows.refuse(np.arange(len(rows)) == 0, "share", "Every share of this product is 0.", "They should sum to 1.")
    elif abs(total - 1) > 0.005 and abs(total - 100) > 0.5 and not sd.any():
        rows.findings.warn(f"{whose} sum to {total:.3g}, and were scaled to sum to 1.")
    return (mean if sd.any() else mean / (mean.sum() or 1)), sd


def _correlation(rows: Rows) -> Floats:
    matrix = symmetric(rows, _grade(rows, "grade"), _grade(rows, "other_grade"), "correlation", len(GRADES))
    return valid_correlation(matrix, GRADES, rows)


def align(returns: Series, demand: Series, findings: Findings) -> Floats | None:
    """The returns in the periods of the demand history, or None if the two have too little in common."""
    shift, length = returns.first - demand.first, len(demand.values)
    first, end = max(shift, 0), min(shift + len(returns.values), length)
    if returns.unit != demand.unit or 2 * (end - first) < len(returns.values) or end <= first:
        return None
    values = np.zeros((length, *returns.values.shape[1:]))
    values[first:end] = returns.values[first - shift : end - shift]
    # Where returns are rare, a period without any is to be expected. Otherwise the record had not begun.
    (lead_in,), (lead_out,) = patterns.silent_ends(np.nansum(values, (1, 2))[:, None], 1)
    values[: min(lead_in, first)] = np.nan
    values[max(length - lead_out, end) :] = np.nan
    if (known := int((~np.isnan(values)).any((1, 2)).sum())) < length or end - first < len(returns.values):
        findings.assume(
            f"The two histories differ in span: returns are taken from the {known:,} {demand.unit}s in both."
        )
    return values


def model_returns(
    stated: StatedReturns,
    series: Series | None,
    aligned: Floats | None,
    names: tuple[str, ...],
    settings: Settings,
    findings: Findings,
) -> Returns:
    """`aligned` is the history as it can be resampled, if it can."""
    past = np.zeros((len(names), len(GRADES)))
    if aligned is not None:
        past = patterns.moments(aligned)[0]
    elif series:
        past = patterns.moments(series.values)[0] * DAYS[settings["period"]] / DAYS[series.unit]
    total = past.sum(1)
    seen, graded = total > 0, ~np.isnan(stated.weight_mean[:, 0])
    recorded: Bools = seen & np.isnan(stated.cores)
    resampled = recorded & (aligned is not None and settings["history"] == "resample")
    cores = np.where(recorded, total, np.nan_to_num(stated.cores))
    shares = np.where(seen[:, None], past / np.where(seen, total, 1)[:, None], 1 / len(GRADES))
    graded &= ~recorded
    for mask, text in (
        (resampled, "The returns history is resampled, with the demand of the same periods, for {}."),
        (recorded & ~resampled, "Returns are steady, at the mean and grade shares of their history, for {}."),
        (seen & ~recorded, "The stated returns override the returns history for {}."),
    ):
        if mask.any():
            findings.assume(text.replace("{}", some(names, mask)))
    if (guessed := (cores > 0) & ~seen & ~graded).any():
        findings.warn(f"No grades table covers {some(names, guessed)}, so each grade gets a quarter of the returns.")
    if (idle := graded & np.isnan(stated.cores)).all():
        findings.warn(f"Grades are given for {some(names, idle)}, but no returns, so none are planned.")
    weights = np.where(graded[:, None], stated.weight_mean, shares)
    return Returns(cores, weights, stated.weight_covariance * graded[:, None, None], resampled)
