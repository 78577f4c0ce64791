"""The compiled second stage: a bounded dual simplex on a scenario's short rows alone, and the loops that call it.

With z the late share of each column, the LP is  min c.z  s.t.  W z >= d,  0 <= z <= 1,  its rows scaled to sum to one.
Shipping everything (z = 0) is dual feasible, so the method starts there. Only the basic columns have rows in the
tableau; a constraint's row is built when it is found violated. Every answer is checked against its own duals, and
one that fails comes back as NaN, for HiGHS to solve.
"""

from typing import NamedTuple

import numpy as np

from rato.model.arrays import Bools, Floats, Ints
from rato.runtime.compiled import compiled, compiled_inner
from rato.scenarios.matrix import Matrix
from rato.scenarios.sample import Entries

_NOISE = 1e-11  # relative error of the running sums behind `requirement`
_FEASIBLE = 1e-11
_PIVOT = 1e-11
_PROVED = 1e-9
_FEW_ROWS = 6  # an LP with no more is not worth taking apart


class Program(NamedTuple):
    """What is the same in every scenario."""

    use: Matrix
    group: Ints  # per row
    penalty: Floats  # per column
    twin: Ints


class Moves(NamedTuple):
    """Trial changes of the levels: move k adds `step` to each `group` between `start[k]` and `start[k + 1]`."""

    start: Ints
    group: Ints
    step: Floats


class Landscape(NamedTuple):
    """The objective as `descend` sees it: CVaR's threshold is held still, which can only overstate the cost."""

    holding: Floats
    low: Floats
    high: Floats
    mean_weight: float
    tail_weight: float
    threshold: float
    group_start: Ints  # the entries of each group, by falling `requirement`
    group_scenario: Ints
    group_prior: Floats
    group_requirement: Floats


class _Scratch(NamedTuple):
    place: Ints  # the LP's number for each column, or -1
    column: Ints
    size: Floats
    cost: Floats
    late: Floats
    reduced: Floats
    pivot: Floats
    variable: Ints  # what each nonbasic slot holds: a column, or -1 - row for a row's slack
    where: Ints  # each column's slot, or -1 - its tableau row
    basic: Ints
    tableau: Floats
    entry: Ints
    scale: Floats
    deficit: Floats
    tight: Bools
    start: Ints
    member: Ints
    value: Floats
    starved: Bools


@compiled
def scratch(columns: int, rows: int, values: int) -> _Scratch:
    """Room for an LP of this size."""
    return _Scratch(
        np.full(columns, -1),
        np.empty(columns, np.int64),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns, np.int64),
        np.empty(columns, np.int64),
        np.empty(columns, np.int64),
        np.empty((min(rows, columns) + 1, columns)),
        np.empty(rows, np.int64),
        np.empty(rows),
        np.empty(rows),
        np.empty(rows, np.bool_),
        np.zeros(rows + 1, np.int64),
        np.empty(values, np.int64),
        np.empty(values),
        np.zeros(columns, np.bool_),
    )


@compiled
def _scratch(program: Program) -> _Scratch:
    columns = len(program.penalty)
    return scratch(columns, len(program.group) + columns, len(program.use.value) + 2 * columns)


@compiled_inner
def least_late(w: _Scratch, rows: int, columns: int) -> float:
    """The least cost, or NaN. Leaves the late shares in `w.late` and the rows' duals in `w.deficit`."""
    late, reduced, pivot, tableau = w.late, w.reduced, w.pivot, w.tableau
    variable, where, basic, tight = w.variable, w.where, w.basic, w.tight
    start, member, value, deficit, cost = w.start, w.member, w.value, w.deficit, w.cost
    for c in range(columns):
        late[c], reduced[c], variable[c], where[c] = 0.0, cost[c], c, c
    for r in range(rows):
        tight[r] = False
    basics, solved = 0, False
    for _ in range(50 + 10 * (rows + columns)):  # the limit ends any cycling
        violation, sign, leaving, leaving_row = _FEASIBLE, 1.0, -1, -1
        for b in range(basics):
            z = late[basic[b]]
            if max(-z, z - 1) > violation:
                violation, sign, leaving = max(-z, z - 1), (1.0 if z < 0 else -1.0), b
        for r in range(rows if leaving < 0 else 0):
            if not tight[r]:
                lack = deficit[r]
                for k in range(start[r], start[r + 1]):
                    lack -= value[k] * late[member[k]]
                if lack > violation:
                    violation, leaving_row = lack, r
        if leaving < 0 and leaving_row < 0:
            solved = True
            break

        for nonzero in range(columns):
            pivot[nonzero] = tableau[leaving, nonzero] if leaving >= 0 else 0.0
        if leaving_row >= 0:
            for k in range(start[leaving_row], start[leaving_row + 1]):
                at = where[member[k]]
                if at >= 0:
                    pivot[at] += value[k]
                else:
                    for nonzero in range(columns):
                        pivot[nonzero] += value[k] * tableau[-1 - at, nonzero]

        # The long-step ratio test: a column that cannot mend the violation alone flips to its other bound.
        while True:
            entering, best = -1, np.inf
            for nonzero in range(columns):
                at_top = variable[nonzero] >= 0 and late[variable[nonzero]] == 1.0
                gain = -sign * pivot[nonzero] if at_top else sign * pivot[nonzero]
                if gain > _PIVOT and abs(reduced[nonzero]) < best * gain:
                    entering, best = nonzero, abs(reduced[nonzero]) / gain
            if entering < 0:
                return np.nan
            arriving, gain = variable[entering], abs(pivot[entering])
            flips = arriving >= 0 and gain < violation - 100 * _FEASIBLE
            step = (1.0 if sign * pivot[entering] > 0 else -1.0) * (1.0 if flips else violation / gain)
            for b in range(basics):
                late[basic[b]] += step * tableau[b, entering]
            if arriving >= 0:
                late[arriving] += step
            if not flips:
                break
            violation -= gain

        # Solve the pivot row for the entering variable, and put that into the costs and the other rows.
        inverse = 1 / pivot[entering]
        for nonzero in range(columns):
            pivot[nonzero] *= -inverse
        pivot[entering] = inverse
        factor, reduced[entering] = reduced[entering], 0.0
        for nonzero in range(columns):
            reduced[nonzero] += factor * pivot[nonzero]
        for b in range(basics):
            factor, tableau[b, entering] = tableau[b, entering], 0.0
            if factor != 0:
                for nonzero in range(columns):
                    tableau[b, nonzero] += factor * pivot[nonzero]
        if leaving >= 0:
            c = basic[leaving]
            late[c], variable[entering], where[c] = (0.0 if sign > 0 else 1.0), c, entering
            basics -= 1
            basic[leaving] = basic[basics]
            if leaving < basics:
                where[basic[leaving]] = -1 - leaving
                for nonzero in range(columns):
                    tableau[leaving, nonzero] = tableau[basics, nonzero]
        else:
            tight[leaving_row], variable[entering] = True, -1 - leaving_row
        if arriving >= 0:
            basic[basics], where[arriving] = arriving, -1 - basics
            for nonzero in range(columns):
                tableau[basics, nonzero] = pivot[nonzero]
            basics += 1
        else:
            tight[-1 - arriving] = False
    return _checked(w, rows, columns) if solved else np.nan


@compiled_inner
def _checked(w: _Scratch, rows: int, columns: int) -> float:
    """The cost if the solution is feasible and its duals prove it, else NaN."""
    paid, start, member, value, late = w.pivot, w.start, w.member, w.value, w.late
    primal = dual = size = 0.0
    for c in range(columns):
        late[c] = min(max(late[c], 0.0), 1.0)
        primal += w.cost[c] * late[c]
        size += w.cost[c]
        paid[c] = 0.0
    for nonzero in range(columns):
        if w.variable[nonzero] < 0:
            r = -1 - w.variable[nonzero]
            price, lack = max(w.reduced[nonzero], 0.0), w.deficit[r]
            dual += price * lack
            for k in range(start[r], start[r + 1]):
                paid[member[k]] += price * value[k]
                lack -= value[k] * late[member[k]]
            if lack > _PROVED:
                return np.nan
            w.deficit[r] = price
    for r in range(rows):
        if not w.tight[r]:
            w.deficit[r] = 0.0
    for c in range(columns):
        dual -= max(paid[c] - w.cost[c], 0.0)
    return primal if abs(primal - dual) <= _PROVED * primal + 1e-13 * size else np.nan


@compiled_inner
def _root(parent: Ints, c: int) -> int:
    while parent[c] != c:
        parent[c] = parent[parent[c]]
        c = parent[c]
    return c


@compiled_inner
def _least_late_by_parts(w: _Scratch, part: _Scratch, rows: int, columns: int) -> float:
    """As `least_late`. Rows that no column joins are solved apart, since a pivot costs as much as its LP is wide."""
    parent, first, following, local, total = part.place, w.variable, part.entry, w.where, 0.0
    for c in range(columns):
        parent[c], first[c], local[c], w.late[c] = c, -1, -1, 0.0
    for r in range(rows):
        root = _root(parent, w.member[w.start[r]])
        for k in range(w.start[r] + 1, w.start[r + 1]):
            parent[_root(parent, w.member[k])] = root
    for r in range(rows - 1, -1, -1):
        root = _root(parent, w.member[w.start[r]])
        following[r], first[root] = first[root], r
    for root in range(columns):
        r, height, width, values = first[root], 0, 0, 0
        while r >= 0:
            for k in range(w.start[r], w.start[r + 1]):
                c = w.member[k]
                if local[c] < 0:
                    local[c], part.column[width], part.cost[width] = width, c, w.cost[c]
                    width += 1
                part.member[values], part.value[values] = local[c], w.value[k]
                values += 1
            part.deficit[height], part.start[height + 1] = w.deficit[r], values
            r, height = following[r], height + 1
        total += least_late(part, height, width) if height else 0.0
        for at in range(width):
            w.late[part.column[at]] = part.late[at]
        r = first[root]
        for at in range(height):
            w.deficit[r], r = part.deficit[at], following[r]
    return total


@compiled_inner
def _allocate(
    program: Program, entries: Entries, s: int, levels: Floats, w: _Scratch, part: _Scratch, late: Floats, dual: Floats
) -> float:
    """One scenario's penalty, or NaN. If they are not empty, fills `late` by column and `dual` by entry."""
    first, column_of, weight = program.use
    twin, penalty, group = program.twin, program.penalty, program.group
    units, prior, requirement, row = entries.units, entries.prior, entries.requirement, entries.row
    place, column, size, starved = w.place, w.column, w.size, w.starved
    entry, start, member, value = w.entry, w.start, w.member, w.value

    short = columns = 0
    for e in range(entries.start[s], entries.start[s + 1]):
        level = levels[group[row[e]]]
        if requirement[e] - level > _NOISE * level:
            empty = level <= prior[e]
            if not empty:
                entry[short] = e
                short += 1
            for k in range(first[row[e]], first[row[e] + 1]):
                c = column_of[k]
                starved[c] |= empty
                while c >= 0 and place[c] < 0:
                    place[c], column[columns] = columns, c
                    columns += 1
                    c = twin[c]
    if columns == 0:
        return 0.0

    total = 0.0
    for at in range(columns):
        c = column[at]
        # A new build, the lower-numbered twin, may also stand in for the other's units.
        size[at] = 0.0 if starved[c] else units[s, c] + (units[s, twin[c]] if twin[c] > c else 0.0)
        w.cost[at] = penalty[c] * size[at]
    rows = values = 0
    for position in range(short):
        e = entry[position]
        need = 0.0
        for k in range(first[row[e]], first[row[e] + 1]):
            at = place[column_of[k]]
            if size[at] > 0:
                member[values], value[values] = at, weight[k] * size[at]
                need += value[values]
                values += 1
        lack = need - (levels[group[row[e]]] - prior[e])
        if lack > 0:
            entry[rows], w.scale[rows], w.deficit[rows] = e, need, lack / need
            rows += 1
            start[rows] = values
        values = start[rows]
    stock_rows = rows
    for at in range(columns):
        c = column[at]
        if twin[c] > c and size[at] > 0 and size[place[twin[c]]] > 0:  # together they ship no more than the demand
            other = place[twin[c]]
            member[values], value[values], member[values + 1], value[values + 1] = at, size[at], other, size[other]
            w.scale[rows], w.deficit[rows] = size[at] + size[other], size[other] / (size[at] + size[other])
            rows, values = rows + 1, values + 2
            start[rows] = values
    for r in range(rows):
        inverse = 1 / w.scale[r]
        for k in range(start[r], start[r + 1]):
            value[k] *= inverse

    failed = np.isnan(
        _least_late_by_parts(w, part, rows, columns) if rows > _FEW_ROWS else least_late(w, rows, columns)
    )
    for at in range(columns):
        c = column[at]
        if not 0 <= twin[c] < c:
            missed = (units[s, c] if twin[c] < 0 else units[s, c] + units[s, twin[c]]) - size[at]
            missed += size[at] * w.late[at]
            if twin[c] > c:
                other = place[twin[c]]
                missed -= size[other] * (1 - w.late[other])
                missed = missed if missed > _PROVED * size[other] else 0.0
            total += penalty[c] * missed
            if len(late) and not failed:
                late[c] = missed
    for at in range(columns):
        place[column[at]], starved[column[at]] = -1, False
    for r in range(stock_rows if len(dual) and not failed else 0):
        dual[entry[r]] = w.deficit[r] / w.scale[r]
    return np.nan if failed else total


@compiled
def allocate_all(
    program: Program, entries: Entries, levels: Floats, first: int, last: int, cost: Floats, late: Floats, dual: Floats
) -> None:
    """Solves the kept scenarios from `first` up to `last`. `late` has a row for each scenario, or no columns."""
    w, part = _scratch(program), _scratch(program)
    for s in range(first, last):
        cost[s] = _allocate(program, entries, s, levels, w, part, late[s], dual)


@compiled
def descend(program: Program, entries: Entries, land: Landscape, moves: Moves, levels: Floats, cost: Floats) -> Ints:
    """Makes each move that lowers the objective, and again at twice the size while that pays.

    Changes `levels` and `cost` in place, and returns how often each move was made.
    """
    w, part, nothing = _scratch(program), _scratch(program), np.empty(0)
    made = np.zeros(len(moves.start) - 1, np.int64)
    seen, touched, trial = np.full(len(cost), -1), np.empty(len(cost), np.int64), np.empty(len(cost))
    before, noise = levels.copy(), 1e-12 * land.holding.max()
    attempt = 0
    for move in range(len(moves.start) - 1):
        stretch = 1.0
        while True:
            attempt += 1
            change, count, most_saved, rising = 0.0, 0, 0.0, False
            for k in range(moves.start[move], moves.start[move + 1]):
                g = moves.group[k]
                levels[g] = min(max(before[g] + stretch * moves.step[k], land.low[g]), land.high[g])
                change += land.holding[g] * (levels[g] - before[g])
                lower, upper = min(levels[g], before[g]), max(levels[g], before[g])
                rising |= levels[g] > before[g]
                for e in range(land.group_start[g], land.group_start[g + 1] if upper > lower else 0):
                    if land.group_requirement[e] <= lower:
                        break
                    s = land.group_scenario[e]
                    if land.group_prior[e] < upper and seen[s] != attempt:
                        seen[s], touched[count] = attempt, s
                        most_saved += _weighed(land, cost[s])
                        count += 1
            for at in range(count):
                if not change - (most_saved if rising else 0.0) < 0:  # also ends on NaN
                    change = np.inf
                    break
                s = touched[at]
                trial[at] = _allocate(program, entries, s, levels, w, part, nothing, nothing)
                change += _weighed(land, trial[at]) - _weighed(land, cost[s])
                most_saved -= _weighed(land, cost[s])
            better = change < -noise
            for k in range(moves.start[move], moves.start[move + 1]):
                g = moves.group[k]
                levels[g] = before[g] = levels[g] if better else before[g]
            if not better:
                break
            for at in range(count):
                cost[touched[at]] = trial[at]
            made[move] += 1
            stretch *= 2
    return made


@compiled_inner
def _weighed(land: Landscape, cost: float) -> float:
    return land.mean_weight * cost + land.tail_weight * max(cost - land.threshold, 0.0)
