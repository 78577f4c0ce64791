"""Correlation and covariance matrices, from their pairs."""

from collections.abc import Sequence

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.model.messages import name_some
from rato.tables.parse.rows import Rows
from rato.tables.values.names import Names, quote

_ROUNDING = 0.005  # of a correlation printed to two places


def locate_products(rows: Rows, column: str, products: Names) -> Ints:
    """The place of each row's product, with a problem for each that is unknown. -1 for those and for none."""
    places, names = products.locate(rows[column]), rows[column]
    rows.refuse(
        (places < 0) & (names != ""),
        column,
        lambda at: f"{quote(names[at])} is not in the products table.",
        lambda at: products.hint(names[at]) or "Add it there, or remove the row.",
    )
    return places


def symmetric(rows: Rows, one: Ints, other: Ints, column: str, size: int) -> Floats:
    """The matrix of the pairs given, with NaN for the rest. A place of -1 passes a row over."""
    values, matrix = rows[column], np.full((size, size), np.nan)
    sound = (one >= 0) & (other >= 0) & ~np.isnan(values)
    low, high = np.minimum(one, other), np.maximum(one, other)
    matrix[low[sound][::-1], high[sound][::-1]] = values[sound][::-1]  # the first mention is written last
    rows.refuse(
        sound & ~np.isclose(matrix[low, high], values, rtol=1e-6, atol=1e-9),
        column,
        lambda at: f"This pair has two {column}s: {matrix[low[at], high[at]]:g} and {values[at]:g}.",
        "The matrix must be symmetric. Give each pair once, or twice alike.",
    )
    if column == "correlation":
        wrong = sound & (one == other) & (abs(values - 1) > 1e-9)
        rows.refuse(wrong, column, "The correlation of an item with itself must be 1.", "Write 1, or leave it out.")
    return np.where(np.isnan(matrix), matrix.T, matrix)


def valid_correlation(matrix: Floats, names: Sequence[str], rows: Rows) -> Floats:
    """The matrix with its gaps filled. One that no data could have is reported, unless rounding explains it."""
    matrix = np.nan_to_num(matrix)
    np.fill_diagonal(matrix, 1)
    linked = np.flatnonzero((matrix != 0).sum(0) > 1)
    if not len(linked):
        return matrix
    values, vectors = np.linalg.eigh(matrix[np.ix_(linked, linked)])
    if values[0] < -_ROUNDING:
        weights = abs(vectors[:, 0])
        culprits = [names[linked[at]] for at in np.argsort(-weights) if weights[at] > 0.3 * weights.max()]
        message = (
            f"These correlations cannot all hold: the matrix is not positive semidefinite (eigenvalue {values[0]:.3g})."
        )
        rows.reject(message, f"Weaken those between {name_some(culprits)}.")
    elif values[0] < -1e-10:
        mended = (vectors * values.clip(0)) @ vectors.T
        scale = np.sqrt(np.diag(mended))
        mended /= np.outer(scale, scale)
        change = abs(mended - matrix[np.ix_(linked, linked)]).max()
        matrix[np.ix_(linked, linked)] = (mended + mended.T) / 2
        rows.assume(
            "table.correlations_mended", f"correlations were moved by at most {change:.1g}, to make a valid matrix."
        )
    return matrix
