"""Joins what the history shows, the firm's own forecast and what is stated into one forecast."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rato.estimate.forecast.delay import FollowingSales
from rato.estimate.forecast.errors import assumed_dispersion, common_shocks, measure_errors, noise_scale
from rato.estimate.forecast.firm import Vintages
from rato.estimate.forecast.fit import Fit, fit_series, recent, spans_for
from rato.estimate.forecast.smoothing import FEWEST_PERIODS, POWER, recency
from rato.estimate.patterns import moments
from rato.model.arrays import Bools, Floats, Ints, running_sums, share_of
from rato.model.calendar import period_of, start_of
from rato.model.forecast import Forecast
from rato.model.system import PERIODS_PER_YEAR
from rato.tables.build.dated.forecasts import ForecastLines
from rato.tables.build.dated.history import DAYS, Series

_FEWEST_ERRORS = 6  # of the firm's own forecast, for them to set its spread
_ASSUMED_DRIFT = 0.3  # what each period adds to the variance ratio, where nothing is known: a new product may flop
_LEAST_DUE = 0.01  # of the usual sales that fall due: a stray return must not make the share infinite
_CHANCE = 3.0  # deviations, within which a difference says nothing
Labels = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Wanted:
    """Series to forecast, with what is said of them. NaN where nothing is."""

    chosen: Bools  # (s,)
    history: Floats | None  # (periods, s)
    table: Floats | None  # (rows of the firm's forecast,)
    mean: Floats
    sd: Floats
    share: Floats | None = None  # (n, grades), where each product's series are parts of its line in the table
    lapsed: Bools | bool = False  # whose history stopped some time ago, and so says nothing of the level now
    following: FollowingSales | None = None  # of returns


@dataclass(frozen=True, eq=False)
class Basis:
    """What each series' forecast rests on. A ratio is 1 where it is not known, or within chance of that."""

    centre: Labels
    spread: Labels
    alone: Bools  # whether there is nothing to go by but the firm's forecast
    over_history: Floats  # the firm's forecast over the history's, in the periods that it covers
    over_sales: Floats  # its past ones over what was then sold
    flawless: Bools  # whether those never erred, though sales varied


class Forecaster:
    def __init__(self, past: Series | None, lines: ForecastLines | None, period: str, longest: int) -> None:
        """`longest` is the most periods that one order must cover."""
        self._lines, self._period, self._year = lines, period, round(PERIODS_PER_YEAR[period])
        self._unit, self._count = past.unit if past else period, longest + self._year
        if past is None:
            assert lines is not None
            dated = lines.made_on[lines.made_on <= lines.day.max()]  # a later one would leave nothing to plan for
            self._today, self._periods = int(period_of(np.maximum(lines.day.min(), dated.max(initial=0)), period)), 0
        else:
            self._today, self._periods = past.first + len(past.values), len(recent(past.values, past.unit))
        self.first = int(period_of(start_of(np.array(self._today), self._unit), period))
        self._times = DAYS[self._unit] / DAYS[period]
        self._spans = spans_for(self._periods, math.ceil(longest / self._times))

    def forecast(self, demand: Wanted, returns: Wanted) -> tuple[Forecast, Basis]:
        """The returns have three series for each product."""
        parts, coming = [], np.full((self._count + 1, len(demand.chosen)), np.nan)
        if demand.chosen.any():
            parts.append(self._fit(demand, coming))
            coming[:-1, demand.chosen] = parts[0][0].mean
        if returns.chosen.any():
            parts.append(self._fit(returns, coming))
        fit, basis = map(_joined, zip(*parts, strict=True))
        product, grade = np.divmod(np.flatnonzero(returns.chosen), 3)
        spans = np.rint(self._spans * self._times).astype(np.int64)
        coarse = int(spans[0] > 1)
        forecast = Forecast(
            start=np.datetime64(int(start_of(np.array(self.first), self._period)), "D"),
            year=self._year,
            product=np.concatenate([np.flatnonzero(demand.chosen), product]),
            stream=np.concatenate([np.zeros(demand.chosen.sum(), np.int64), grade + 1]),
            mean=fit.mean,
            noise=fit.dispersion * noise_scale(fit.mean, fit.usual * fit.season),
            season_sd=fit.season_sd,
            spans=np.append(np.ones(coarse, np.int64), spans),
            variance_ratio=np.vstack([fit.variance_ratio[:coarse], fit.variance_ratio]),
            response=fit.response,
            occurrence=fit.occurrence,
            usual=fit.usual,
            whole=fit.whole,
            loadings=common_shocks(fit.scores),
            evidence=float(np.median(fit.evidence)),
            centre=tuple(basis.centre.tolist()),
            spread=tuple(basis.spread.tolist()),
        )
        return forecast, basis

    def _fit(self, wanted: Wanted, coming_sales: Floats) -> tuple[Fit, Basis]:
        chosen = wanted.chosen
        history = np.full((max(self._periods, 1), len(chosen)), np.nan) if wanted.history is None else wanted.history
        values = recent(history, self._unit)[:, chosen]
        if wanted.following is None:
            fit = fit_series(values, self._unit, self._today, self._spans, math.ceil(self._count / self._times) + 1)
        else:
            fit = self._following(wanted.following, values, np.flatnonzero(chosen) // 3, coming_sales)
        sold = (np.isfinite(values).sum(axis=0) >= FEWEST_PERIODS) & (fit.usual > 0)
        table, unreached = self._table(wanted)
        covered = np.isfinite(table)
        told, judged, over_sales = fit, np.zeros_like(sold), np.ones(len(sold))
        if wanted.share is None and (sold & covered.any(axis=0)).any():
            told, judged, over_sales = self._judged(wanted, values, fit, covered & sold)
        flawless = judged & (told.dispersion == 0) & (fit.dispersion > 0)
        if flawless.any():
            told, judged, over_sales = self._judged(wanted, values, fit, covered & sold & ~flawless)
        fit, told = self._by_period(fit), self._by_period(told)
        # The firm's errors say nothing of the periods that are left to the history.
        fit = replace(told, dispersion=np.where(covered, told.dispersion, fit.dispersion))
        ours, theirs, noise = (
            np.where(covered & sold, x[: self._count], 0.0).sum(axis=0)
            for x in (fit.mean[: self._count] * (1 - unreached), table, noise_scale(fit.mean, fit.usual))
        )
        over_history = _ratio(theirs, ours, noise * fit.dispersion.max(axis=0))

        flat, stated_sd = np.isfinite(wanted.mean[chosen]), np.isfinite(wanted.sd[chosen])
        alone = ~flat & (~sold | np.broadcast_to(wanted.lapsed, chosen.shape)[chosen] & covered.any(axis=0))
        centre = np.select([covered.any(axis=0), flat], ["forecast", "demand_mean"], "history")
        spread = np.select([judged, sold, stated_sd], ["forecast_errors", "history", "demand_sd"], "assumed")
        basis = Basis(
            centre, spread, alone & covered.any(axis=0), np.where(alone, 1.0, over_history), over_sales, flawless
        )
        return self._centred(fit, wanted, table, unreached, sold, alone), basis

    def _following(self, following: FollowingSales, values: Floats, product: Ints, coming_sales: Floats) -> Fit:
        """Cores as a share of the sales that fall due. Those from sales before the history say nothing of it."""
        follows, shrinkage = following.follows[product], following.shrinkage[product]
        due, due_sd = (x[-len(values) - len(coming_sales) :, product] for x in following.due(coming_sales))
        explained = following.delay.explains(following.periods)[-len(values) :]
        usual = np.where(follows, (due[: len(values)] * explained).sum(axis=0) / explained.sum(), np.nan)
        driver = np.maximum(due / usual, _LEAST_DUE), due_sd / usual
        values = np.where(follows & ~explained, np.nan, values)
        fit = fit_series(values, self._unit, self._today, self._spans, len(coming_sales), driver)
        return replace(fit, mean=fit.mean * np.where(follows, shrinkage, 1.0))

    def _table(self, wanted: Wanted) -> tuple[Floats, Floats]:
        """The firm's forecast of the coming periods, and the share of each that it leaves out."""
        if wanted.table is None:
            return np.full((self._count, wanted.chosen.sum()), np.nan), np.zeros((self._count, wanted.chosen.sum()))
        vintages = self._vintages(wanted, self._period)
        table, unreached = vintages.ahead(self.first, self._count), vintages.unreached(self.first, self._count)
        if wanted.share is not None:
            table = (table[:, :, None] * wanted.share).reshape(self._count, -1)
            unreached = np.repeat(unreached, wanted.share.shape[1], axis=1)
        return table[:, wanted.chosen], unreached[:, wanted.chosen]

    def _judged(self, wanted: Wanted, values: Floats, fit: Fit, covered: Bools) -> tuple[Fit, Bools, Floats]:
        """With the past errors of the firm's forecast where there are enough, which those are, and `over_sales`."""
        history, chosen = wanted.history, wanted.chosen
        assert history is not None
        errors, reached = self._vintages(wanted, self._unit).past_errors(
            recent(history, self._unit), self._today - len(values), self._spans, moments(history)[0]
        )
        weight, sales = recency(len(values), DAYS["month"] * 12 / DAYS[self._unit]), (values > 0).sum(axis=0)
        sums = [(error[:, chosen], scale[:, chosen]) for error, scale in errors]
        measured = measure_errors(sums, self._spans, weight, fit.usual, sales, 0 * fit.usual)
        # Further ahead than it has been tried, its errors persist at least as the history's do.
        tried = reached.sum(axis=1)[:, chosen] >= _FEWEST_ERRORS
        ratio = np.maximum(measured.variance_ratio, fit.variance_ratio * ~tried)
        # Where it now ends within a span, each of the two counts by its part of the variance.
        ends = np.minimum(np.rint(self._spans * self._times).astype(np.int64), self._count)
        theirs, ours = running_sums(covered)[ends] * measured.dispersion, running_sums(~covered)[ends] * fit.dispersion
        ratio = np.maximum.accumulate(ratio + share_of(ours, theirs + ours) * (fit.variance_ratio - ratio), axis=0)
        error, known = sums[0][0], sums[0][1] > 0
        judged, counted = (known.sum(axis=0) >= _FEWEST_ERRORS) & covered.any(axis=0), weight * known
        sold, missed = ((counted * x).sum(axis=0) for x in (np.nan_to_num(values), error))
        scatter = ((counted * (error - share_of(missed, counted.sum(axis=0)))) ** 2).sum(axis=0)
        over_sales = np.where(judged, _ratio(sold - missed, sold, scatter), 1.0)
        return fit.with_errors(replace(measured, variance_ratio=ratio), judged), judged, over_sales

    def _by_period(self, fit: Fit) -> Fit:
        if self._unit == self._period:
            return fit
        edges = start_of(self._today + np.arange(len(fit.mean) + 1), self._unit)
        return fit.finer(edges, start_of(self.first + np.arange(self._count + 1), self._period))

    def _vintages(self, wanted: Wanted, unit: str) -> Vintages:
        assert self._lines is not None and wanted.table is not None
        return Vintages(self._lines, wanted.table, len(wanted.chosen if wanted.share is None else wanted.share), unit)

    def _centred(self, fit: Fit, wanted: Wanted, table: Floats, unreached: Floats, sold: Bools, alone: Bools) -> Fit:
        """The firm's forecast holds where there is one, then a stated mean, then the history's."""
        count, stated, sd = self._count, wanted.mean[wanted.chosen], wanted.sd[wanted.chosen]
        covered, flat = np.isfinite(table), np.isfinite(stated)
        # Cores that nobody has foretold must not be counted on.
        after = _carried_on(np.where(covered, share_of(table, 1 - unreached), np.nan), self._period)
        rest = np.where(flat, stated, np.where(alone, after * (wanted.share is None), fit.mean[:count]))
        mean, own = np.where(covered, table + unreached * rest, rest), ~covered & ~flat & ~alone

        usual = np.select(
            [sold, flat & (stated > 0)], [fit.usual, stated], moments(np.where(mean > 0, mean, np.nan))[0]
        )
        told = ~sold & np.isfinite(sd)
        assumed = assumed_dispersion(usual, (covered.sum(axis=0) > 0) & (wanted.share is not None))
        dispersion = np.where(sold, fit.dispersion, np.where(told, share_of(sd**2, usual**POWER), assumed))
        return replace(
            fit,
            mean=mean,
            season_sd=fit.season_sd[:count] * own,
            season=np.where(own, fit.season[:count], share_of(mean, usual)),
            dispersion=dispersion,
            variance_ratio=np.where(
                sold, fit.variance_ratio, np.where(told, 1.0, 1 + (self._spans[:, None] - 1) * _ASSUMED_DRIFT)
            ),
            response=fit.response * sold,
            occurrence=np.where(sold, fit.occurrence, -np.expm1(-usual)),
            usual=usual,
            whole=fit.whole & sold,
        )


def _joined(parts: tuple[Any, ...]) -> Any:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return type(parts[0])(*(np.concatenate(column, axis=-1) for column in columns))


def _ratio(theirs: Floats, ours: Floats, variance: Floats) -> Floats:
    return np.where((ours > 0) & ((theirs - ours) ** 2 > _CHANCE**2 * variance), share_of(theirs, ours), 1.0)


def _carried_on(table: Floats, period: str) -> Floats:
    """From each series' last figure on, that figure; by day, its last week's mean. Nothing before."""
    given = np.isfinite(table)
    later, since = given[::-1].cumsum(axis=0)[::-1] > given, given.cumsum(axis=0) > 0
    last = since & (later[::-1].cumsum(axis=0)[::-1] < (7 if period == "day" else 1)) & (later | given)
    return moments(np.where(last, np.nan_to_num(table), np.nan))[0] * ~later
