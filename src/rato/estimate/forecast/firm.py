"""The firm's own forecast: what it says of the coming periods, and how wrong it has been."""

from collections.abc import Iterator

import numpy as np
from pandas import Series

from rato.estimate.forecast.errors import noise_scale
from rato.model.arrays import Bools, Floats, Ints, running_sums, share_of
from rato.model.calendar import overlap, period_of, start_of
from rato.tables.build.dated.forecasts import ForecastLines

_COVERED = 0.5  # of a period's days, for a forecast to count for it
_FORTNIGHT = 14  # days: a weekday that has no row in so many is one on which the firm is closed


class Vintages:
    """One column of the table, by `unit`. Of several forecasts for one date, the latest holds."""

    def __init__(self, lines: ForecastLines, quantity: Floats, products: int, unit: str) -> None:
        given = np.isfinite(quantity)
        self._unit, self._grid = unit, unit if lines.covers == "day" else lines.covers
        stretch = period_of(lines.day[given], self._grid)
        self._first, self._products = int(stretch.min()) if given.any() else 0, products
        self._stretches = int((stretch - self._first).max(initial=0)) + 1
        self._day, self._product, made_on = lines.day[given], lines.product[given], lines.made_on[given]
        rows = Series(quantity[given]).groupby([self._product, made_on, self._day]).sum()
        product, made_on, day = (rows.index.get_level_values(k).to_numpy(np.int64) for k in range(3))
        following = (np.diff(day) == 1) & (np.diff(product) == 0) & (made_on[1:] == made_on[:-1])
        self._by_day = lines.covers == "day" and unit != "day" and bool(following.any())
        cell = (period_of(day, self._grid) - self._first) * products + product
        if self._by_day:  # a later forecast of one day leaves the rest of its period as it was
            changes = rows - rows.groupby([product, day]).shift(fill_value=0.0)
            totals = changes.groupby([made_on, cell]).sum().groupby(level=1).cumsum().clip(lower=0.0)
        else:
            totals = rows.groupby([made_on, cell]).sum()
        self._made_on, self._cell = (totals.index.get_level_values(k).to_numpy(np.int64) for k in range(2))
        self._quantity = totals.to_numpy(float)

    def in_force(self, firsts: Ints, count: int, days: Ints) -> Iterator[Floats]:
        """For `count` periods from each first one, as known on each of the rising days. NaN where it says nothing."""
        table, applied = np.full((self._stretches, self._products), np.nan), 0
        edges = start_of(self._first + np.arange(self._stretches + 1), self._grid)
        for first, known in zip(firsts, np.searchsorted(self._made_on, days, side="right"), strict=True):
            table.flat[self._cell[applied:known]], applied = self._quantity[applied:known], known  # the last write wins
            periods = start_of(first + np.arange(count + 1), self._unit)
            shared = overlap(periods, edges)
            used = np.unique(shared.indices)
            shared, daily = shared[:, used], table[used] / np.diff(edges)[used, None]
            covered = shared @ np.isfinite(daily) / np.diff(periods)[:, None]
            yield np.where(covered >= _COVERED, shared @ np.nan_to_num(daily) / np.maximum(covered, _COVERED), np.nan)

    def ahead(self, first: int, count: int) -> Floats:
        return next(self.in_force(np.array([first]), count, np.array([np.iinfo(np.int64).max])))

    def unreached(self, first: int, count: int) -> Floats:
        """Where rows are single days, the share of each period that lies before a product's first or after its last."""
        if not self._by_day:
            return np.zeros((count, self._products))
        edges = start_of(first + np.arange(count + 1), self._unit)
        open_ = np.isin(np.arange(edges[0], edges[-1]) % 7, self._day % 7) | (np.ptp(self._day) + 1 < _FORTNIGHT)
        begin, end = np.full(self._products, self._day.max()), np.full(self._products, self._day.min())
        np.minimum.at(begin, self._product, self._day)
        np.maximum.at(end, self._product, self._day + 1)
        days = running_sums(open_)
        reached = np.diff(days[np.clip(np.clip(edges[:, None], begin, end), edges[0], edges[-1]) - edges[0]], axis=0)
        return 1 - share_of(reached, np.diff(days[edges - edges[0]])[:, None])

    def past_errors(
        self, values: Floats, first: int, spans: Ints, usual: Floats
    ) -> tuple[list[tuple[Floats, Floats]], Bools]:
        """As `measure_errors` takes them, and by span and origin whether the forecast of that day reached so far.

        `values` are what then happened, from period `first` on. Where it did not reach, each period has the last
        forecast made for it, so that errors which run one way add up even if only that one was kept.
        """
        origins, beyond = first + np.arange(len(values)), np.full((spans[-1], values.shape[1]), np.nan)
        days = start_of(origins, self._unit)
        actual, last = np.vstack([values, beyond]), np.vstack([*self.in_force(origins, 1, days), beyond])
        error, scale = np.zeros((2, len(spans), *values.shape))
        reached = np.zeros(error.shape, bool)
        for t, forecast in enumerate(self.in_force(origins, spans[-1], days)):
            sold, whole = actual[t : t + spans[-1]], np.where(np.isnan(forecast), last[t : t + spans[-1]], forecast)
            reached[:, t] = np.isfinite(running_sums(sold - forecast)[spans])
            error[:, t] = running_sums(sold - whole)[spans]
            scale[:, t] = running_sums(noise_scale(whole, usual))[spans]
        return list(zip(np.nan_to_num(error), np.where(np.isfinite(error), scale, 0.0), strict=True)), reached
