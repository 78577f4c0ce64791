"""What the user states of demand and returns: means, deviations, correlations and grades."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Problem, name_some
from rato.model.system import GRADES
from rato.tables.build.matrices import locate_products, symmetric, valid_correlation
from rato.tables.parse.rows import Rows
from rato.tables.values.names import Names, quote

_SCRAP = GRADES.index("scrap")


@dataclass(frozen=True, eq=False)
class StatedDemand:
    """What the user says of demand, shape (n,), with NaN or "" where nothing."""

    mean: Floats
    sd: Floats
    distribution: tuple[str, ...]
    correlation: Floats | None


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
        rows.reject(message, listed.hint(unknown[0]))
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
            rows.reject(message, "Give it on the diagonal, or as demand_sd.")
    scale = np.where(sd > 0, sd, np.inf)
    return valid_correlation(matrix / np.outer(scale, scale), names, rows)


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
        rows.findings.assume("table.rest_is_scrap", f"{whose} sum to {total:.3g}, so the rest is scrap.")
    elif total == 0 and not np.isnan(rows["share"]).any():
        rows.refuse(np.arange(len(rows)) == 0, "share", "Every share of this product is 0.", "They should sum to 1.")
    elif abs(total - 1) > 0.005 and abs(total - 100) > 0.5 and not sd.any():
        rows.findings.assume("table.shares_scaled", f"{whose} sum to {total:.3g}, and were scaled to sum to 1.")
    return (mean if sd.any() else mean / (mean.sum() or 1)), sd


def _correlation(rows: Rows) -> Floats:
    matrix = symmetric(rows, _grade(rows, "grade"), _grade(rows, "other_grade"), "correlation", len(GRADES))
    return valid_correlation(matrix, GRADES, rows)
