"""The firm's own forecast, and the exceptions to its history."""

from dataclasses import dataclass, replace

import numpy as np

from rato.model.arrays import Bools, Floats, Ints
from rato.model.calendar import period_of
from rato.model.messages import Choice
from rato.tables import limits
from rato.tables.build.dated.history import DAYS, Series, covers_of
from rato.tables.build.matrices import locate_products
from rato.tables.findings import count, units
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.settings import Settings
from rato.tables.values.names import Names

UNDATED = np.iinfo(np.int64).max  # the `made_on` of a row that gives none: it is the latest


@dataclass(frozen=True, eq=False)
class ForecastLines:
    """Days are numbers. A quantity that is not given is NaN."""

    file: str
    covers: str
    day: Ints
    product: Ints
    made_on: Ints
    quantity: Floats
    returns: Floats

    def take(self, rows: Bools) -> "ForecastLines":
        arrays = ("day", "product", "made_on", "quantity", "returns")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def of_products(self, kept: Bools) -> "ForecastLines":
        lines = self.take(kept[self.product])
        return replace(lines, product=(np.cumsum(kept) - 1)[lines.product])

    def gives(self, column: Floats, products: int) -> Bools:
        return np.isin(np.arange(products), self.product[np.isfinite(column)])


def _firm(rows: Rows) -> Rows:
    """Without the drafts and budgets for which the same product and date have a firm forecast."""
    if not (second := rows["second"] != "").any():
        return rows
    product, cell = group_ids(rows["product"]), group_ids(rows["product"], rows["date"])
    firm = ~second & ~np.isnan(rows["quantity"])
    out = second & (np.bincount(cell, firm)[cell] > 0)
    mixed = (np.bincount(product, firm)[product] > 0) | (len(set(rows["second"][second])) > 1)
    if (beside := second & ~out & mixed).any():
        statuses, total = "; ".join(dict.fromkeys(rows["second"][beside])), float(np.nansum(rows["quantity"][~out]))
        again = float(np.nansum(rows["quantity"][out & np.isin(rows["second"], rows["second"][beside])]))
        choices = [
            Choice("Count all such rows", {"forecast.keep": statuses}, total + again),
            Choice("Leave them out", {"forecast.drop": statuses}, total - float(np.nansum(rows["quantity"][beside]))),
        ]
        message = f"{count(beside.sum(), 'row')} with {statuses} stand beside others, on dates with no firm forecast."
        rows.findings.ask("status.unknown", message, choices, rows.file)
    for lines, done in ((out, "left out, beside a firm forecast"), (second & ~out & ~mixed, "counted, with no other")):
        if lines.any():
            listed = f"{count(lines.sum(), 'row')} ({units(np.nansum(rows['quantity'][lines]))})"
            rows.assume("table.forecast_status", f"{done}: {listed} with {rows.named('second', lines)}.")
    return rows.take(~out)


def forecast_lines(rows: Rows, products: Names, settings: Settings) -> tuple[ForecastLines, list[str]]:
    """With the names in it that are no products."""
    rows = _firm(rows)
    product, day = products.locate(rows["product"]), rows["date"].astype(np.int64)
    unknown = [*dict.fromkeys(rows["product"][product < 0]), *(rows.unread if rows.headers["product"] == "" else ())]
    sound = (product >= 0) & ~np.isnat(rows["date"])
    covers = "day"
    if sound.any():
        far = sound & (abs(day - np.median(day[sound])) > limits.MAX_HISTORY_YEARS * 365 / 2)
        rows.refuse(far, "date", lambda at: f"{rows['date'][at]} is decades away from the other dates.", "Correct it.")
        sound &= ~far
        dated = day[~np.isnat(rows["date"])]  # the rows of other items show the spacing too
        covers = covers_of("forecast", rows.file, rows.covers, dated, settings, rows.findings)
        unit = settings["period"] if covers == "day" else covers
        too_many = np.ptp(day[sound]) / DAYS[unit] * len(products) > limits.MAX_HISTORY_CELLS
        message = f"The forecast is past the limit of {limits.MAX_HISTORY_CELLS:,} periods times products."
        rows.refuse(too_many & (day == day[sound].max()), "date", message, "Leave out the most distant dates.")
    made_on = np.where(np.isnat(rows["made_on"]), UNDATED, rows["made_on"].astype(np.int64))
    given = sound & (rows["quantity"] > 0)
    if given.any() and (shared := int((np.bincount(group_ids(product, day, made_on)[given]) > 1).sum())):
        rows.assume("table.rows_added", f"in {count(shared, 'case')}, rows for one product and date were added up.")
    lines = ForecastLines(rows.file, covers, day, product, made_on, rows["quantity"], rows["returns"])
    return lines.take(sound), [name for name in unknown if name]


@dataclass(frozen=True, eq=False)
class Exceptions:
    file: str
    first: Ints
    last: Ints
    product: Ints  # -1 for all

    def mask(self, series: Series) -> Bools:
        """Which periods of which products they touch."""
        periods, products = series.values.shape[:2]
        first, last = (period_of(day, series.unit) - series.first for day in (self.first, self.last))
        change = np.zeros((periods + 1, products + 1), np.int64)
        np.add.at(change, (np.clip(first, 0, periods), self.product), 1)
        np.add.at(change, (np.clip(last + 1, 0, periods), self.product), -1)
        touched = change.cumsum(axis=0)[:-1] > 0
        return touched[:, :-1] | touched[:, -1:]


def exceptions_of(rows: Rows, listed: Names, planned: Bools) -> Exceptions:
    product = locate_products(rows, "product", listed)
    last = np.where(np.isnat(rows["to"]), rows.columns.get("from_end", rows["from"]), rows["to"])
    rows.refuse(last < rows["from"], "to", "The stretch ends before it begins.", "Swap the dates.")
    kept = ~np.isnat(rows["from"]) & np.where(product < 0, rows["product"] == "", planned[product])
    product = np.append(np.cumsum(planned) - 1, -1)[product]
    return Exceptions(rows.file, rows["from"][kept].astype(np.int64), last[kept].astype(np.int64), product[kept])
