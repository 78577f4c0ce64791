"""When each product of a history was on sale: late launches, and sales that have stopped."""

import math

import numpy as np

from rato.model.arrays import Bools, Floats, Ints
from rato.tables.build.dated.history import DAYS, Series
from rato.tables.findings import Findings, some
from rato.tables.schema.settings import Settings

_UNLIKELY = 1e-3
_FEWEST_SALES = 5  # periods with sales, before a silence can mean anything


def silent_ends(values: Floats, shortest: int) -> tuple[Ints, Ints]:
    """For each column, how many periods at its start and at its end are too long a silence to be chance."""
    lead_in, lead_out = np.zeros((2, values.shape[1]), np.int64)
    for column, whole in enumerate(values.T):
        known = np.flatnonzero(np.isfinite(whole))  # a period of which nothing is known is no silence
        series = whole[known]
        sold = np.flatnonzero(series > 0)
        if len(sold) >= _FEWEST_SALES:
            pause = max(shortest, 2 * int(np.diff(sold).max()) - 1)
            starting = (lead_in, sold[0], known[sold[0]])
            for ends, silence, periods in (
                starting,
                (lead_out, len(series) - 1 - sold[-1], len(whole) - 1 - known[sold[-1]]),
            ):
                if silence >= pause and _chance_of_silence(len(sold), sold[-1] - sold[0] + 1, silence) < _UNLIKELY:
                    ends[column] = periods
    return lead_in, lead_out


def _chance_of_silence(sales: int, periods: int, silence: int) -> float:
    """By Laplace's rule of succession, so that a short record proves little."""
    quiet = periods - sales + 1
    log = (
        math.lgamma(quiet + silence)
        - math.lgamma(quiet)
        + math.lgamma(periods + 2)
        - math.lgamma(periods + 2 + silence)
    )
    return math.exp(log)


def active_periods(
    series: Series, names: tuple[str, ...], settings: Settings, findings: Findings
) -> tuple[Floats, Bools]:
    """The history with NaN before each late launch and after each ending, and which products have ended."""
    values, starts = series.values[:, :, 0].copy(), series.starts
    lead_in, lead_out = silent_ends(values, max(3, math.ceil(21 / DAYS[series.unit])))
    lead_in *= settings["late_launch"] == "skip"
    lead_out *= settings["discontinued"] == "drop"
    time = np.arange(len(values))[:, None]
    values[(time < lead_in) | (time >= len(values) - lead_out) | ~(values > 0).any(0)] = np.nan
    if lead_in.any():
        dated = tuple(f"{name} on {starts[at]}" for name, at in zip(names, lead_in, strict=True))
        findings.assume(
            "product.late_launch",
            f"Launched late, so that only the {series.unit}s since count: {some(dated, lead_in > 0)}. "
            "Set late_launch to zero if the silence was lack of demand.",
        )
    return values, lead_out > 0
