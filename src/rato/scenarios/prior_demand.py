"""From a path to X, the *prior demand*: what the periods before 0 have used, less what has come in by the window's end.

A stock row holds (S - X)+, and X does not depend on the level S. That is all that the solver and its bound need, so
whatever changes how stock moves belongs here.
"""

from typing import NamedTuple

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.runtime.compiled import compiled_in_place, compiled_inner
from rato.scenarios.cores import split_demand, with_claims
from rato.scenarios.design import Design
from rato.scenarios.lots import after_ordering
from rato.scenarios.matrix import Matrix, combine
from rato.scenarios.recourse_matrix import RecourseMatrix
from rato.scenarios.stock_rows import GUIDES, StockRows

_NO_LIMIT = -1e30  # the prior demand where an order that is placed after period 0 arrives within the window


class BlockPath:
    """The scenarios of one block of a sample."""

    def __init__(self, design: Design, recourse: RecourseMatrix, block: int) -> None:
        self._design, self._recourse = design, recourse
        periods = design.path(block)
        self._seed = design.block_seed(block) if len(recourse.rows.supply.irregular) or design.stores else 0
        n = periods.demand.shape[1]
        units, salvaged = periods.demand.T, np.zeros((n, 0))
        if design.source.has_returns:
            new, remanufactured = split_demand(with_claims(design.stores, periods, self._seed))
            units = np.concatenate([new.T, remanufactured.T[recourse.product[n:]]])
            salvaged = periods.salvage.T if len(recourse.rows.pattern_salvage.value) else salvaged
        self._units, self._salvaged = (np.require(array, np.float64, ["C", "W"]) for array in (units, salvaged))
        self._orders, self._notice = np.zeros(0, np.int64), np.zeros((0, 0, 0), np.int16)
        if design.notice is not None:
            self._orders, rng = design.notice.orders(), np.random.default_rng(design.block_seed(block))
            cells = np.broadcast_to(np.arange(n)[:, None, None], (n, units.shape[1], self._orders.max()))
            self._orders, self._notice = (
                self._orders[recourse.product],
                design.notice.draw(cells, rng)[recourse.product],
            )
        self.demand = periods.demand[design.before :: design.stride][: design.size(block)]  # of each period 0

    def scenarios(self, first: int, count: int) -> tuple["Block", Floats, Floats]:
        """For `fill_pattern`: these scenarios, what their period 0 asks for by column, and room to work in."""
        design, units = self._design, self._units
        period = design.before + first * design.stride
        restart = design.stride if design.exhaustive else units.shape[1]
        block = Block(units, self._salvaged, period, design.stride, restart, self._seed, self._orders, self._notice)
        return block, units[:, period :: design.stride][:, :count].copy(), np.zeros((8, units.shape[1] + 1))

    def priors(self) -> tuple[Floats, Floats]:
        """Unscreened: the prior demand, shape (rows, scenarios), and what period 0 asks for by column."""
        rows = self._recourse.rows
        prior = np.empty((len(rows.group), len(self.demand)))
        block, asked, scratch = self.scenarios(0, len(self.demand))
        fill_rows(block, rows, asked, self._recourse.use, scratch, prior)
        return prior, asked

    def requirements(self) -> Floats:
        prior, asked = self.priors()
        return prior + self._recourse.use.to_csr(len(asked)) @ asked


class Block(NamedTuple):
    """A path and where its scenarios lie on it."""

    units: Floats  # (columns, periods)
    salvaged: Floats  # (products, periods), or with no periods where nothing is salvaged
    first: int
    stride: int
    restart: int  # the excess starts from zero every so many periods
    seed: int
    orders: Ints  # by column, how many equal ones a period's units come in; empty where nobody orders ahead
    notice: np.ndarray  # (columns, periods, orders)


@compiled_inner
def _accumulate(
    block: Block, rows: StockRows, pattern: int, each: Floats, used: Floats, gained: Floats, excess: Floats
) -> bool:
    """Each period's demand; its running total and salvage's, and the excess, at its start. True if any is salvaged."""
    combine(rows.pattern_use, pattern, block.units, each)
    salvage = rows.pattern_salvage
    salvaged = block.salvaged.shape[1] > 0 and salvage.start[pattern + 1] > salvage.start[pattern]
    if salvaged:
        combine(salvage, pattern, block.salvaged, gained[1:])
        if rows.carries_excess[pattern]:
            for first in range(0, len(used) - 1, block.restart):
                level = 0.0
                for t in range(first, first + block.restart):
                    excess[t] = level
                    level = max(level + gained[t + 1] - each[t], 0.0)
        total = 0.0
        for t in range(len(gained)):
            total += gained[t]
            gained[t] = total
    total = 0.0
    for t in range(len(each)):
        total += each[t]
        used[t + 1] = total
    return salvaged


@compiled_inner
def _set_difference(more: Floats, less: Floats, stride: int, out: Floats) -> None:
    if stride == 1:  # the usual case, which vectorises
        for s in range(len(out)):
            out[s] = more[s] - less[s]
    else:
        for s in range(len(out)):
            out[s] = more[np.uint64(s * stride)] - less[np.uint64(s * stride)]


@compiled_inner
def _add_difference(more: Floats, less: Floats, stride: int, out: Floats) -> None:
    if stride == 1:
        for s in range(len(out)):
            out[s] += more[s] - less[s]
    else:
        for s in range(len(out)):
            out[s] += more[np.uint64(s * stride)] - less[np.uint64(s * stride)]


@compiled_inner
def _uniform(seed: int, stream: int, count: int) -> float:
    """A draw that depends on its three numbers alone, by the finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    x = np.uint64(seed) + np.uint64((stream << 32) + count) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(x >> np.uint64(11))) * 2.0**-53


@compiled_inner
def _book(block: Block, use: Matrix, pattern: int, counted: int, more: Floats) -> None:
    """By how much the booked use that counts against a part has grown as each period starts."""
    for t in range(len(more)):
        more[t] = 0.0
    for k in range(use.start[pattern], use.start[pattern + 1]):
        column = use.column[k]
        units, notice, most = block.units[column], block.notice[column], block.orders[column]
        for t in range(len(units)):
            if units[t] > 0:
                orders = most if units[t] >= most else max(int(units[t]), 1)
                size = use.value[k] * units[t] / orders
                more[t + 1] -= size * orders
                for order in range(orders):
                    more[max(t + 1 - min(notice[t, order], counted + 1), 0)] += size


@compiled_inner
def _follow_orders(
    block: Block, rows: StockRows, r: int, carries: bool, used: Floats, gained: Floats, more: Floats, out: Floats
) -> None:
    """How far the position after ordering stands above the level for a mean forecast, in the path's own scale.

    That is what was bought for booked orders, the forecast's revision, what lots add, and the excess that
    salvage or a falling level leaves behind.
    """
    forecast, supply, g = rows.forecast, rows.supply, rows.group[r]
    response = span = mean = min_order = pack_size = position = surprise = excess = 0.0
    scale, review, order_day = 1.0, 1, 0
    if len(forecast.scale):
        response, span, mean, scale = forecast.response[r], forecast.span[r], forecast.use[r], forecast.scale[r]
    if len(supply.irregular):
        min_order, pack_size, review = supply.min_order[g], supply.pack_size[g], supply.review[g]
        order_day = (supply.review_offset[g] + block.seed) % review
        position = supply.lot[g] * _uniform(block.seed, -1, supply.component[g])
        position = supply.move[g] * np.floor(position / supply.move[g]) if supply.move[g] else position
    lots, shrink, booked = min_order + pack_size > 0, 1 / scale, 0.0
    for t in range(len(used) - 1):
        if t == order_day:
            order_day, excess = t + review, max(excess, 0.0)
            position = after_ordering(position, min_order, pack_size) if lots else excess
        booked += more[t]
        out[t] = booked + span * surprise + (position if carries else position - excess) * shrink
        net = used[t + 1] - used[t] - gained[t + 1] + gained[t]
        change = response * (net - mean - surprise)
        surprise += change
        fall = net + more[t + 1] + scale * span * change
        position, excess = position - fall, excess - fall


@compiled_inner
def _wait_for_orders(
    block: Block, rows: StockRows, r: int, used: Floats, gained: Floats, above: Floats, out: Floats
) -> None:
    """X, where each scenario has a lead time of its own, and reaches back to the order day before it."""
    supply, g, window, by_wait = rows.supply, rows.group[r], rows.window[r], rows.forecast.by_wait
    cumulative, guide = supply.cumulative[supply.start[g] : supply.start[g + 1]], supply.guide[g]
    review, source, reach = supply.review[g], supply.source[g], window - supply.shortest[g]
    shift = review - (supply.review_offset[g] + block.seed) % review
    for s in range(len(out)):
        now, later = block.first + s * block.stride, 0
        if len(cumulative) > 1:
            chance = _uniform(block.seed, source, now)
            later = guide[np.uint64(chance * GUIDES)]
            while cumulative[np.uint64(later)] <= chance:
                later += 1
        ordered = now + reach - later
        if review > 1:
            ordered -= np.uint32(ordered + shift) % np.uint32(review)
        if ordered > now:
            out[s] = _NO_LIMIT
            continue
        t, then = np.uint64(now), np.uint64(ordered)
        out[s] = used[t] - used[then] + gained[then] - gained[np.uint64(now + window + 1)] - above[then]
        if len(by_wait):
            out[s] += by_wait[g, now - ordered]


@compiled_inner
def fill_pattern(
    block: Block, rows: StockRows, pattern: int, asked: Floats, use: Matrix, scratch: Floats, prior: Floats
) -> None:
    """Fills the first rows of `prior` with this pattern's, and leaves each period's use in the last of `scratch`."""
    supply, forecast = rows.supply, len(rows.forecast.scale) > 0
    used, gained, nothing, excess, position = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    first, end, carries = rows.pattern_start[pattern], rows.pattern_start[pattern + 1], rows.carries_excess[pattern]
    salvaged = end > first and _accumulate(block, rows, pattern, scratch[7, :-1], used, gained, excess)
    for r in range(first, end):
        g, out = rows.group[r], prior[r - first]
        irregular = len(supply.irregular) > 0 and supply.irregular[g]
        followed = forecast or (irregular and (supply.lot[g] > 0 or (salvaged and supply.review[g] > 1)))
        if followed and (r == first or g != rows.group[r - 1]):
            if len(block.orders):
                _book(block, rows.pattern_use, pattern, rows.forecast.counted[r], scratch[6])
            _follow_orders(block, rows, r, carries, used, gained if salvaged else nothing, scratch[6], position)
        above = position if followed else excess if salvaged and carries else nothing
        if irregular:
            _wait_for_orders(block, rows, r, used, gained if salvaged and rows.salvaged[r] else nothing, above, out)
        else:
            oldest = block.first + rows.window[r] - rows.lead_time[r]
            _set_difference(used[block.first :], used[oldest:], block.stride, out)
            if salvaged and rows.salvaged[r]:
                _add_difference(gained[oldest:], gained[block.first + rows.window[r] + 1 :], block.stride, out)
            if followed or (salvaged and carries):
                _add_difference(nothing, above[oldest:], block.stride, out)
        for k in range(rows.not_yet.start[r], rows.not_yet.start[r + 1]):
            back, column = divmod(rows.not_yet.column[k], len(block.units))
            for s in range(len(out)):
                out[s] -= rows.not_yet.value[k] * block.units[column, block.first - back + s * block.stride]
        if forecast:  # from the path's forecast and errors to today's; the error in period 0's own use is scaled too
            need, offset, scale = scratch[5, : len(out)], rows.forecast.offset[r], rows.forecast.scale[r]
            combine(use, r, asked, need)
            for s in range(len(need)):
                out[s] = offset + scale * out[s] + (scale - 1) * need[s]


@compiled_in_place
def fill_rows(block: Block, rows: StockRows, asked: Floats, use: Matrix, scratch: Floats, prior: Floats) -> None:
    for pattern in range(len(rows.pattern_start) - 1):
        fill_pattern(block, rows, pattern, asked, use, scratch, prior[rows.pattern_start[pattern] :])
