"""The sampled problem as one MILP.

A group's range of levels is cut at each prior demand. The column `above` holds
(S - cut)+, and a binary at each cut makes the stretches fill from the bottom. That is exact, needs no big M, and has at
most one binary for each scenario and row.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from rato.model.arrays import Floats, Ints, sum_by
from rato.recourse import highs
from rato.solve.problem import AMPLE, Limits, SaaProblem

_LARGEST_TRUSTED = 1e8  # with larger quantities, HiGHS's bound is not taken as proof
_OBJECTIVE_SIZE = 1e4  # HiGHS's tolerances are absolute, so the objective is scaled to about this
_LEAST_COST = 1e-6  # ten times that tolerance
_FEASIBLE = 2  # HiGHS's status of a solution

_NO_LIMITS = Limits()

Labels = tuple[str, dict[str, Ints]]
"""What a run of rows or columns is, and for each one its group, scenario, column and so on."""


@dataclass(eq=False)
class Milp:
    """Its first columns are the levels."""

    column_labels: list[Labels] = field(default_factory=list)
    row_labels: list[Labels] = field(default_factory=list)
    _columns: list[Floats] = field(default_factory=list)
    _rows: list[Floats] = field(default_factory=list)
    _terms: list[Floats] = field(default_factory=list)

    def columns(self, labels: Labels, cost: Any, low: Any, high: Any, whole: bool = False) -> Ints:
        self.column_labels.append(labels)
        return self._append(self._columns, labels, cost, low, high, whole)

    def rows(self, labels: Labels, low: Any, high: Any) -> Ints:
        self.row_labels.append(labels)
        return self._append(self._rows, labels, low, high)

    def terms(self, row: Any, column: Any, value: Any) -> None:
        self._terms.append(np.array(np.broadcast_arrays(row, column, value), float).reshape(3, -1))

    @staticmethod
    def _append(runs: list[Floats], labels: Labels, *values: Any) -> Ints:
        count, first = max(map(len, labels[1].values()), default=1), sum(run.shape[1] for run in runs)
        runs.append(np.array([np.broadcast_to(value, count) for value in values], float))
        return first + np.arange(count)

    def model(self) -> highs.Model:
        cost, low, high, whole = np.hstack(self._columns)
        row_low, row_high = np.hstack(self._rows)
        row, column, value = np.hstack(self._terms)
        matrix = sparse.coo_array((value, (row.astype(int), column.astype(int))), (len(row_low), len(cost)))
        return highs.Model(cost, low, high, matrix, row_low, row_high, whole > 0)


def size_within(problem: SaaProblem, low: Floats, high: Floats) -> tuple[int, int]:
    """The stock rows, and at most how many binaries, within these limits."""
    index = problem.index
    can_lack = index.requirement > low[index.group]
    undecided = (index.prior > low[index.group]) & (index.prior < high[index.group])
    return int(can_lack.sum()), int(undecided.sum())


def build_milp(problem: SaaProblem, low: Floats, high: Floats, limits: Limits = _NO_LIMITS) -> Milp:
    """Exact for levels between `low` and `high`, which must not be under the screening level."""
    stage, sample = problem.stage, problem.sample
    program, entries, scenarios = stage.program, sample.entries, sample.scenarios
    high = np.where(low >= AMPLE, np.maximum(np.ceil(sample.top), stage.least), high)
    low = np.minimum(low, high)
    milp = Milp()
    level = milp.columns(("level", {"group": np.arange(len(low))}), stage.holding, low, high, stage.whole)

    live = np.flatnonzero(entries.requirement > low[program.group[entries.row]])
    row, scenario, prior = entries.row[live], entries.scenario[live], entries.prior[live]
    group = program.group[row]
    stock, spare = _stock_columns(milp, level, low, high, group, prior)

    # Late units of each column that one of these rows touches.
    columns = len(program.twin)
    use = program.use.to_csr(columns)[row].tocoo()
    cell = scenario[use.row] * columns + use.col
    twinned = program.twin[use.col] >= 0
    cells = np.union1d(cell, (cell - use.col + program.twin[use.col])[twinned])
    cell_scenario, cell_column = np.divmod(cells, columns)
    units, twin = entries.units.ravel()[cells], program.twin[cell_column]
    # In the thesis a new build may stand in for a core: its lateness is then negative, by no more than its twin's.
    pair = np.flatnonzero(twin > cell_column)
    other = np.searchsorted(cells, cells[pair] - cell_column[pair] + twin[pair])
    least = np.zeros(len(cells))
    least[pair] = -units[other]
    penalty = program.penalty[cell_column]
    mean_weight = 1 - stage.risk.weight
    where = {"scenario": sample.index[cell_scenario], "column": cell_column}
    late = milp.columns(("late", where), mean_weight * penalty / scenarios, least, units)
    demand = milp.rows(("demand", {name: at[pair] for name, at in where.items()}), 0.0, np.inf)
    milp.terms(demand, late[pair], 1.0)
    milp.terms(demand, late[other], 1.0)

    need = sum_by(use.row, use.data * entries.units.ravel()[cell], len(row))
    kits = milp.rows(("stock", {"scenario": sample.index[scenario], "row": row}), need - spare, np.inf)
    milp.terms(kits[use.row], late[np.searchsorted(cells, cell)], use.data)
    milp.terms(kits[stock >= 0], stock[stock >= 0], 1.0)

    if limits.late is not None:
        aimed = np.isfinite(limits.late)
        rows = milp.rows(("fill_rate", {"target": np.flatnonzero(aimed)}), -np.inf, limits.late[aimed] * scenarios)
        for target in (stage.recourse.product[cell_column], np.full(len(cells), len(aimed) - 1)):
            milp.terms(rows[np.cumsum(aimed)[target[aimed[target]]] - 1], late[aimed[target]], 1.0)
    if limits.cvar is not None or stage.risk.weight > 0:
        costly, at = np.unique(cell_scenario, return_inverse=True)
        weight, each = 1 - mean_weight, 1 / (stage.risk.tail * scenarios)
        var = milp.columns(("var", {}), weight, 0.0, np.inf)
        excess = milp.columns(("overrun", {"scenario": sample.index[costly]}), weight * each, 0.0, np.inf)
        tail = milp.rows(("tail", {"scenario": sample.index[costly]}), 0.0, np.inf)
        milp.terms(tail, excess, 1.0)
        milp.terms(tail, var, 1.0)
        milp.terms(tail[at], late, -penalty)
        if limits.cvar is not None:
            cap = milp.rows(("cvar_limit", {}), -np.inf, limits.cvar)
            milp.terms(cap, var, 1.0)
            milp.terms(cap, excess, each)
    if limits.budget is not None:
        milp.terms(milp.rows(("budget", {}), -np.inf, limits.budget[1]), level, limits.budget[0])
    return milp


def _stock_columns(
    milp: Milp, level: Ints, low: Floats, high: Floats, group: Ints, prior: Floats
) -> tuple[Ints, Floats]:
    """For each row, the column (or -1) and the constant that add up to its stock, (S - prior)+."""
    inside = (prior > low[group]) & (prior < high[group])
    cuts, cut_of = np.unique(np.column_stack([group, prior])[inside], axis=0, return_inverse=True)
    owner, cut = cuts[:, 0].astype(np.int64), cuts[:, 1]
    first, last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    where = {"group": owner, "cut": np.arange(len(owner)) - np.searchsorted(owner, owner)}
    above = milp.columns(("above", where), 0.0, 0.0, high[owner] - cut)
    reaches = milp.columns(("reaches", where), 0.0, 0.0, 1.0, True)

    # The stretch under a cut is full if the level reaches the cut; the stretch over it is empty if not.
    full = milp.rows(("full_below", where), np.where(first, low[owner], 0.0), np.inf)
    milp.terms(full, np.where(first, level[owner], above - 1), 1.0)
    milp.terms(full, above, -1.0)
    milp.terms(full, reaches, np.where(first, low[owner], np.roll(cut, 1)) - cut)
    empty = milp.rows(("void_above", where), -np.inf, 0.0)
    milp.terms(empty, above, 1.0)
    milp.terms(empty[~last], above[~last] + 1, -1.0)
    milp.terms(empty, reaches, cut - np.where(last, high[owner], np.roll(cut, -1)))
    # Implied by those, but not within a solver's tolerance where two cuts differ only by rounding.
    order = milp.rows(("in_order", {name: at[~last] for name, at in where.items()}), 0.0, np.inf)
    milp.terms(order, reaches[~last], 1.0)
    milp.terms(order, reaches[~last] + 1, -1.0)

    always = prior <= low[group]
    column = np.where(always, level[group], -1)
    column[inside] = above[cut_of.ravel()]
    return column, np.where(always, -prior, 0.0)


def solve_milp(
    milp: Milp, gap: float, stop: Callable[[], bool], nodes: int | None = None
) -> tuple[Floats | None, float]:
    """The best levels found, if any, and a lower bound: minus infinity if HiGHS proves none, or finds no plan."""
    # Rows are scaled to a largest weight of one.
    model = milp.model()
    matrix, high = sparse.csr_array(model.matrix), np.asarray(model.high)
    size = np.where(np.isfinite(high), high, 0.0)
    weight = abs(matrix) @ sparse.diags_array(
        1.0 - (np.asarray(model.whole) & (high <= 1))
    )  # binaries carry lengths, not weights
    rows = weight.max(axis=1).toarray().ravel() if matrix.shape[0] else np.ones(0)
    rows[rows == 0] = 1.0
    money = float((model.cost * size).sum()) / _OBJECTIVE_SIZE or 1.0
    scaled = replace(
        model,
        cost=model.cost / money,
        matrix=sparse.diags_array(1 / rows) @ matrix,
        row_low=model.row_low / rows,
        row_high=model.row_high / rows,
    )
    solver = highs.load(scaled, mip_rel_gap=gap, mip_abs_gap=0.0, mip_max_nodes=nodes or 2**31 - 1)

    def look_at_clock(event: Any) -> None:
        if stop():
            event.interrupt()

    solver.cbMipInterrupt.subscribe(look_at_clock)
    solver.cbSimplexInterrupt.subscribe(look_at_clock)
    solver.run()
    status, info = highs.status(solver), solver.getInfo()
    groups = len(milp.column_labels[0][1]["group"])
    levels = np.array(solver.getSolution().col_value[:groups]) if info.primal_solution_status == _FEASIBLE else None
    # HiGHS takes a cost under its tolerance for none, and may then raise that column for free.
    unseen = float((model.cost * size)[scaled.cost < _LEAST_COST].sum())
    if size.max() > _LARGEST_TRUSTED:
        return levels, -np.inf
    if np.any(model.whole):
        return levels, money * info.mip_dual_bound - unseen if status in (
            "Optimal",
            "SolutionLimit",
            "Interrupt",
        ) else -np.inf
    return levels, money * info.objective_function_value - unseen if status == "Optimal" else -np.inf
