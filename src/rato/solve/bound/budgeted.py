"""The Lagrangian bound with a budget among the relaxed constraints, within the limits of one node of a tree.

The budget's price is one more multiplier. It is set after each response, so that the smoothed levels just spend it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from rato.model.arrays import TINY, Bools, Floats, Ints, running_sums, sum_by
from rato.solve.bound import knapsacks
from rato.solve.bound.knapsacks import LevelGrid, Nonzeros
from rato.solve.bound.lagrangian import Multipliers, Proof, Relaxation, by_group, list_nonzeros, shares_of
from rato.solve.problem import AMPLE, FirstStage, SaaProblem

_ROUNDING = 1e-12  # relative, of a sum
_OVER_ITS_SHARE, _FEWEST_ROWS = 15, 20  # a group keeps so many times its share of its rows, and these besides
_NEARLY_SHORT = 5  # times the shortages that a newsvendor with that share would allow are all kept
_RAREST = 0.004  # and so is this share of the scenarios, in which other groups are often short too
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over any stretch of ranks
_FRESH = 0.005  # of a penalty is split anew in each node, so that a multiplier near 0 can soon recover
_RATE, _WEIGHT_RATE = 4.0, 0.5  # as in the plain ascent, but bolder: a node has few steps
_GRID = 0.15 * np.sinh(np.arange(-40, 41) * 0.15)  # trial levels in spreads
_CENTRE, _ENDS = 0.9, 0.02  # quantiles: the stocked one of a group's two choices, and the ends of its range
_TORN_SPREAD = 0.15  # of that range stands for the spread, where it is more: a torn level reacts sharply
_NEWTON_STEPS, _PRICE_STEP, _SPENT = 12, 1.5, 1e-4  # the most steps, the greatest factor in one, and the tolerance
_PRICES = (0.9, 0.97, 0.99, 1.0, 1.01, 1.03, 1.1)  # times the smoothed price, tried for the exact bound


@dataclass(frozen=True, eq=False)
class BudgetLimit:
    value: Floats  # of a unit of each group
    amount: float

    def left(self, levels: Floats) -> float:
        return self.amount - float((self.value * levels).sum())

    def covers(self, levels: Floats) -> bool:
        """With room for the rounding of a sum in another order, unless nothing but whole numbers is summed."""
        left = self.left(levels)
        return left >= _ROUNDING * self.amount or (left >= 0 and not (self.value * levels % 1).any())

    def most(self, low: Floats, high: Floats, whole: bool) -> Floats:
        """No one group can take more than all that is left."""
        most = low + (self.left(low) + _ROUNDING * self.amount) / np.maximum(self.value, 1e-100)
        return np.minimum(high, np.where(self.value > 0, np.floor(most + 1e-9) if whole else most, np.inf))


def _claims(stage: FirstStage, units: Floats, money: Floats) -> tuple[Floats, Floats, Floats]:
    """Per group: its part of its products' mean penalties, split by each group's money; the whole; its mean use."""
    matrix, groups = stage.recourse.relaxed, stage.recourse.groups
    group, need = stage.recourse.rows.group[matrix.row], matrix.value * units[matrix.column]
    use, penalty = sum_by(group, need, groups), (stage.program.penalty * units)[matrix.column]
    tied_up = money[group] * need / np.maximum(use, TINY)[group]
    share = tied_up / np.maximum(sum_by(matrix.column, tied_up, len(units)), TINY)[matrix.column]
    return sum_by(group, share * penalty, groups), sum_by(group, penalty, groups), use


class TreeRows:
    """The rows that a tree's bounds draw on.

    A cheap group needs little of its products' penalties to keep it from running down. So it keeps the rows that are
    nearest to short, and an even selection of the rest. The bound holds whichever rows are left out.
    """

    def __init__(self, problem: SaaProblem, budget_limit: BudgetLimit) -> None:
        self.problem, self.budget_limit = problem, budget_limit
        stage, index, sample = problem.stage, problem.index, problem.sample
        units, count = sample.units / sample.scenarios, np.diff(index.start)
        (held, whole, use), (bought, _, _) = (
            _claims(stage, units, cost * sample.top) for cost in (stage.holding, budget_limit.value)
        )
        share = _OVER_ITS_SHARE * np.maximum(held, bought) / np.maximum(whole, TINY)
        near = share * np.minimum(_NEARLY_SHORT * use / np.maximum(sample.top, TINY), 1.0) * sample.scenarios
        near = (near + _RAREST * sample.scenarios).astype(np.int64) + _FEWEST_ROWS // 4
        rank = np.arange(len(index.group)) - index.start[index.group]
        chosen = (rank + index.group) * _GOLDEN % 1 < (share + _FEWEST_ROWS / np.maximum(count, 1))[index.group]
        kept = chosen | (rank < near[index.group])
        # Between these levels a group's rows are too few to say where it should be.
        ranked = np.append(index.requirement, 0.0)
        blind = (share < 1) & (near < count / 2)
        self._blind = [np.where(blind, ranked[index.start[:-1] + at * blind], 0.0) for at in (count // 2, near)]
        self.order = order = by_group(problem, np.sort(index.entry[kept]))
        self._group, self._requirement = index.group[kept], sample.entries.requirement[order]
        self.nonzeros = nonzeros = list_nonzeros(problem, order)
        self._lengths = np.diff(nonzeros.start)
        self._pair = np.empty(len(nonzeros.width), np.int32)
        self._pair[nonzeros.pair_nonzeros] = np.repeat(
            np.arange(len(nonzeros.pair_scenario)), np.diff(nonzeros.pair_start)
        )
        # At first a penalty is split by the money in each group, for each unit that its rows ask for.
        group = np.repeat(self._group, self._lengths)
        money = sample.top * sum(
            cost / max(float((cost * sample.top).sum()), TINY) for cost in (stage.holding, budget_limit.value)
        )
        self.first = (money / np.maximum(sum_by(group, nonzeros.width, len(count)), TINY) + 1e-30)[
            group
        ] / nonzeros.worth
        matrix = stage.recourse.relaxed.to_csr(len(units))
        self._touches = sparse.csr_array(matrix > 0, dtype=np.float32)
        # Either all of a column's rows are above their least prior demand, or one is always empty and it is abandoned.
        entries, group = sample.entries, stage.recourse.rows.group
        lowest = np.full(len(group), np.inf)
        np.minimum.at(lowest, entries.row, entries.prior)
        deciding = np.isfinite(lowest) & (lowest > stage.low[group]) & (sample.screen <= stage.low)[group]
        self.served = np.where(deciding, np.floor(lowest) + 1 if stage.whole else lowest, 0.0)
        count = deciding @ self._touches
        self._abandoned = (self._touched(np.flatnonzero(deciding[entries.row])) == count) & (count > 0)

    def _touched(self, chosen: Ints) -> Floats:
        """Shape (kept, columns): how many of these entries contain each."""
        entries = self.problem.sample.entries
        places, shape = (entries.scenario[chosen], entries.row[chosen]), (len(entries.units), self._touches.shape[0])
        return (sparse.csr_array((np.ones(len(chosen), np.float32), places), shape) @ self._touches).toarray()

    def abandoned(self, columns: Bools) -> Bools:
        """The units that are late if these columns are abandoned."""
        return self._abandoned & columns

    def serving(self, column: int, low: Floats) -> Floats:
        """The lower limits of the plans that do not abandon this column."""
        rows, low = self._touches[:, [column]].tocoo().row, low.copy()
        np.maximum.at(low, self.problem.stage.recourse.rows.group[rows], self.served[rows])
        return low

    def mended(self, levels: Floats) -> Floats:
        """A plan of the relaxation, with its stocked levels raised to where no row was left out.

        Nothing is held for columns that another row makes late in any case.
        """
        stage, group = self.problem.stage, self.problem.stage.recourse.rows.group
        levels = np.where(levels > self._blind[0], np.maximum(levels, self._blind[1]), levels)
        served = (levels[group] < self.served) @ self._touches == 0
        return np.where(sum_by(group, self._touches @ served, len(levels)) > 0, levels, stage.low)

    def within(self, low: Floats, high: Floats, out: Bools) -> tuple[Nonzeros, Bools, Floats]:
        """The nonzeros that these limits leave open, which they are, and the penalty that each scenario must pay.

        A row that cannot be short is dropped. One that cannot have stock makes its columns late in any case.
        """
        problem, old, index = self.problem, self.nonzeros, self.problem.index
        entries = problem.sample.entries
        late = (self._touched(index.entry[index.prior >= high[index.group]]) > 0) | self.abandoned(out)
        lost = (late * entries.units * problem.stage.program.penalty).sum(axis=1)
        kept = np.repeat(self._requirement > low[self._group], self._lengths)
        kept &= ~late[old.pair_scenario, old.pair_column][self._pair]
        place, in_pair = _running(kept), kept[old.pair_nonzeros]
        start, pair_start, size = place[old.start], _running(in_pair)[old.pair_start], int(place[-1])
        entry, pair = np.flatnonzero(np.diff(start)), np.flatnonzero(np.diff(pair_start))
        nonzeros = Nonzeros(
            np.searchsorted(entry, old.group_start), old.prior[entry], old.scenario[entry],
            np.append(start[entry], size), old.width[kept], old.worth[kept],
            np.arange(size, dtype=np.int32), np.zeros(size, np.int32),
            np.append(pair_start[pair], size), place[old.pair_nonzeros[in_pair]].astype(np.int32),
            old.pair_scenario[pair], old.pair_column[pair], old.pair_penalty[pair], old.columns,
        )  # fmt: skip
        return nonzeros, kept, lost


def _running(marks: Bools) -> Ints:
    """How many are marked before each place, and in all."""
    return np.concatenate([[0], np.cumsum(marks)])


@dataclass(frozen=True, eq=False)
class Inheritance:
    """What a node hands to those within its limits."""

    kept: Bools  # of the nonzeros of `TreeRows`
    multipliers: Multipliers
    price: float
    centre: Floats
    width: Floats


class BudgetRelaxation(Relaxation):
    def __init__(
        self, rows: TreeRows, low: Floats, high: Floats, out: Bools, parent: Inheritance | None, price: float = 0.0
    ) -> None:
        """`out` are the columns that are abandoned."""
        self.problem, self.budget_limit, self.low, self.high = rows.problem, rows.budget_limit, low, high
        problem, risk, scenarios = rows.problem, rows.problem.stage.risk, rows.problem.sample.scenarios
        nonzeros, self._kept, self._lost = rows.within(low, high, out)
        self._shares, self._abandoned = (
            partial(shares_of, rows.order, rows.nonzeros, kept=self._kept),
            partial(rows.abandoned, out),
        )
        self._take(nonzeros)
        self._weights_move = risk.weight > 0 and len(self._lost) > risk.tail * scenarios
        multiplier = rows.first[self._kept]
        knapsacks.normalise(nonzeros, multiplier)
        if parent is None:
            all_late = (problem.sample.entries.units * problem.stage.program.penalty).sum(axis=1)
            self.multipliers = Multipliers(multiplier, *risk.worst_weights(all_late, scenarios), risk)
            self.price, self._centre, self._width = price, high - problem.index.spread, high - low
        else:
            inherited = parent.multipliers.multiplier[self._kept[parent.kept]]
            knapsacks.normalise(nonzeros, inherited)
            self.multipliers = replace(parent.multipliers, multiplier=inherited + _FRESH * (multiplier - inherited))
            self.price, self._centre = parent.price, np.clip(parent.centre, low, high)
            self._width = np.minimum(parent.width, high - low)
        self.estimate = 0.0  # of the bound, from the last step's grid

    @property
    def priced(self) -> Floats:
        """The holding cost with the price of the money that a unit ties up."""
        return self.problem.stage.holding + self.price * self.budget_limit.value

    def inheritance(self) -> Inheritance:
        return Inheritance(self._kept, self.multipliers, self.price, self._centre, self._width)

    def ascend(self, steps: int, temperature: float, stop: Callable[[], bool]) -> None:
        spread, now = self.problem.index.spread, self.multipliers
        scale = temperature * np.maximum(spread, _TORN_SPREAD * self._width)
        pricing, paid = self._pricing(list(self._centre[:, None] + spread[:, None] * _GRID))
        grid = pricing(now)
        group = np.repeat(np.arange(len(spread)), np.diff(grid.start))
        money, total, taken = self.budget_limit.value[group] * paid, np.zeros(len(paid)), 0
        for step in range(steps + 1):  # the first only sets the price
            grid, charge = pricing(now), self.price * money
            value, _ = self._respond(now, grid._replace(base=grid.base + charge), np.maximum(self.priced * scale, TINY))
            self.estimate = self._total(np.minimum.reduceat(value, grid.start[:-1]), self.price, now)
            probability = self._reprice(value - charge, money, group, grid.start[:-1], scale)
            if step:
                now, total, taken = (
                    self._step(now, _RATE * temperature, _WEIGHT_RATE, self._lost),
                    total + probability,
                    step,
                )
                if stop():
                    break
        # The last response may lean either way, so the distribution is that of them all.
        self.multipliers, self._grid, self._probability = now, grid._replace(level=paid), total / taken
        self._centre, self._width = self.quantile(_CENTRE), self.quantile(1 - _ENDS) - self.quantile(_ENDS)

    def _reprice(self, cost: Floats, money: Floats, group: Ints, first: Ints, scale: Floats) -> Floats:
        """Newton's method on what the smoothed levels spend. Returns their distribution."""
        budget, smoothing = self.budget_limit.amount, np.maximum(self.priced * scale, TINY)[group]
        usual = float(self.problem.stage.holding.sum()) / max(float(self.budget_limit.value.sum()), TINY)
        low, high = 0.0, np.inf
        for _ in range(_NEWTON_STEPS):
            priced = cost + self.price * money
            odds = np.exp(np.maximum((np.minimum.reduceat(priced, first)[group] - priced) / smoothing, -50.0))
            odds /= np.add.reduceat(odds, first)[group]
            spent = np.add.reduceat(odds * money, first)
            over = float(spent.sum()) - budget
            if abs(over) <= _SPENT * budget or (over < 0 and self.price == 0):
                break
            low, high = (self.price, high) if over > 0 else (low, self.price)
            slope, reach = float((odds * (money - spent[group]) ** 2 / smoothing).sum()), self.price + usual
            step = np.clip(over / max(slope, 1e-100), reach / _PRICE_STEP - reach, reach * _PRICE_STEP - reach)
            price = max(self.price + float(step), 0.0)
            self.price = price if low <= price < high else (low + high) / 2
        return odds

    def _total(self, least: Floats, price: float, multipliers: Multipliers) -> float:
        cost = float(least.sum() + (multipliers.weight * self._lost).sum())
        return cost * (1 - _ROUNDING) - price * self.budget_limit.amount * (1 + _ROUNDING)

    def wavering(self) -> Floats:
        """Each level's mean distance from its mean."""
        (start, level, _), probability = self._grid, self._probability
        level = level - np.repeat(self.low, np.diff(start))
        mean = np.repeat(np.add.reduceat(probability * level, start[:-1]), np.diff(start))
        return np.add.reduceat(probability * np.abs(level - mean), start[:-1])

    def share_under(self, group: Ints, level: Floats) -> Floats:
        """The smoothed chance that each of these groups is under its level."""
        (start, levels, _), running = self._grid, running_sums(self._probability)
        span = 2 * max(float(levels[levels < AMPLE].max(initial=0)), float(level.max(initial=0))) + 1
        key = np.repeat(np.arange(len(self.low)), np.diff(start)) * span + np.minimum(levels, span / 2)
        return running[np.searchsorted(key, group * span + level)] - running[start[group]]

    def prove(self) -> Proof:
        start, paid, cost = self._curves(self._corners())
        group = np.repeat(np.arange(len(self.low)), np.diff(start))
        proofs = []
        for price in np.multiply(_PRICES, self.price).tolist():
            priced = cost + price * self.budget_limit.value[group] * paid
            least = np.minimum.reduceat(priced, start[:-1])
            bound = self._total(least, price, self.multipliers)
            seen = np.minimum.reduceat(np.where(paid < self.problem.sample.screen[group], np.inf, priced), start[:-1])
            dual = replace(self._dual(), budget_price=price, abandoned=self._abandoned)
            proofs.append(Proof(bound, seen - least, LevelGrid(start, paid, priced - least[group]), dual))
        return max(proofs, key=lambda proof: proof.bound)
