"""The model written out plainly for HiGHS, sharing no code with the package: the yardstick for kernel and solvers."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


class Programme:
    def __init__(self):
        self.cost, self.high, self.whole, self.rows = [], [], [], []

    def variable(self, cost=0.0, high=np.inf, whole=False):
        self.cost.append(cost), self.high.append(high), self.whole.append(whole)
        return len(self.cost) - 1

    def at_most(self, terms, limit):
        self.rows.append((terms, limit))

    def solve(self):
        matrix = np.zeros((len(self.rows), len(self.cost)))
        for r, (terms, _) in enumerate(self.rows):
            for variable, weight in terms:
                matrix[r, variable] += weight
        limits = LinearConstraint(matrix, ub=[limit for _, limit in self.rows])
        found = milp(
            self.cost,
            constraints=limits,
            integrality=self.whole,
            bounds=Bounds(0, self.high),
            options={"mip_rel_gap": 0},
        )
        return found.fun if found.status == 0 else np.inf


def _claims(system, s):
    """Demand less the as-new cores that it takes, and the cores that it takes to remanufacture."""
    given, rules = system.paths.periods, system.cores
    net, cores, shelf = given.demand[s].copy(), np.zeros(given.demand[s].shape), np.zeros((len(rules.store), 2))
    for t in range(len(net)):
        np.add.at(shelf, rules.store, np.column_stack([given.as_new[s, t], given.remanufacture[s, t]]))
        for j in rules.order[rules.draws[rules.order]]:
            taken = np.diff(np.minimum(shelf[rules.store[j]].cumsum(), net[t, j]), prepend=0)
            shelf[rules.store[j]] -= taken
            net[t, j], cores[t, j] = net[t, j] - taken[0], taken[1]
        shelf = np.diff(np.minimum(shelf.cumsum(axis=1), rules.max_cores[:, None] if rules.kept else 0), prepend=0)
    return net, cores


def _scenario(lp, system, s, thesis, stock):
    """Adds one scenario, with a variable for every period of each window. Returns the late units by product.

    `stock(i, claimed)` gives (S_i - claimed)+ as terms and a constant.
    """
    given, now = system.paths.periods, -system.paths.first_period
    b, b2, b3 = (m.toarray() for m in (system.bom.quantity, system.bom.reman_quantity, system.bom.salvage_quantity))
    window = system.products.window
    net, cores = _claims(system, s)
    used, gained = cores @ b2.T + (net - cores) @ b.T, given.salvage[s] @ b3.T
    excess = np.zeros((len(used) + 1, len(b)))
    for t in range(len(used)):
        excess[t + 1] = np.maximum(excess[t] + gained[t] - used[t], 0)

    remade = [[lp.variable() for _ in range(w + 1)] for w in window]
    built = [[lp.variable() for _ in range(w + 1)] for w in window]
    late = [lp.variable() for _ in window]
    for j in range(len(window)):
        lp.at_most([(x, -1) for x in [*remade[j], *built[j], late[j]]], -net[now, j])
        lp.at_most([(x, 1) for x in remade[j]], cores[now, j])
        lp.at_most([(x, 1) for x in remade[j] + built[j]], net[now, j])
        if not system.cores.build_new[j] or (b2[:, j] > b[:, j]).any():  # demand keeps to the cores that it claimed
            lp.at_most([(x, 1) for x in built[j]], (net - cores)[now, j] * system.cores.build_new[j])
    for i, lead_time in enumerate(system.components.lead_time):
        for k in range(min(window.max(), lead_time) + 1):
            oldest = now + k - lead_time
            taken, salvage = used[oldest:now, i].sum(), gained[oldest : now + k + 1, i].sum()
            for_cores = [(x, b2[i, j]) for j in range(len(window)) for x in remade[j][: k + 1]]
            for_new = [(x, b[i, j]) for j in range(len(window)) for x in built[j][: k + 1]]
            rows = [(for_cores, taken - salvage), (for_new, taken)]
            for terms, claimed in rows if thesis else [(for_cores + for_new, taken - salvage - excess[oldest, i])]:
                variables, constant = stock(i, claimed)
                lp.at_most(terms + [(x, -1) for x in variables], constant)
    return late


def penalty(system, s, levels, thesis=False):
    """Q(S) in one of the system's own scenarios."""
    lp = Programme()
    late = _scenario(lp, system, s, thesis, lambda i, claimed: ([], max(levels[i] - claimed, 0)))
    for x, q in zip(late, system.products.penalty, strict=True):
        lp.cost[x] = q
    return lp.solve()


def optimum(system, weight, tail, whole=False, thesis=False, budget=None, cvar_limit=None, fill_rate=None, big=400):
    """The first stage as a big-M MILP. Under a CVaR limit or a fill rate, give a weight of 0."""
    lp, parts, count = Programme(), system.components, len(system.paths.periods.demand)
    level = [lp.variable(h, min(most, big), whole) for h, most in zip(parts.holding_cost, parts.max_stock, strict=True)]
    for x, least in zip(level, parts.min_stock, strict=True):
        lp.at_most([(x, -1)], -least)

    def stock(i, claimed):
        if claimed <= 0:
            return [level[i]], -claimed
        amount, any_left = lp.variable(), lp.variable(high=1, whole=True)
        lp.at_most([(amount, 1), (any_left, -big)], 0)
        lp.at_most([(amount, 1), (level[i], -1), (any_left, claimed)], 0)
        return [amount], 0

    threshold = lp.variable(weight)
    cvar, by_product = [(threshold, 1)], []
    for s in range(count):
        late, over = _scenario(lp, system, s, thesis, stock), lp.variable(weight / (tail * count))
        cvar.append((over, 1 / (tail * count)))
        by_product.append([(x, 1) for x in late])
        lp.at_most([*zip(late, system.products.penalty, strict=True), (threshold, -1), (over, -1)], 0)
        for x, q in zip(late, system.products.penalty, strict=True):
            lp.cost[x] = 0 if fill_rate else (1 - weight) * q / count
    if budget is not None:
        lp.at_most(list(zip(level, parts.unit_cost, strict=True)), budget)
    if cvar_limit is not None:
        lp.at_most(cvar, cvar_limit)
    if fill_rate is not None:
        demand = system.paths.periods.demand[:, -system.paths.first_period].sum(axis=0)
        lp.at_most([term for late in by_product for term in late], (1 - fill_rate) * demand.sum())
        for j in np.flatnonzero(np.isfinite(own := system.products.fill_rate_target)):
            lp.at_most([late[j] for late in by_product], (1 - own[j]) * demand[j])
    return lp.solve()


def check_bound(result, best):
    """A bound above the plan's cost shows as a withdrawn certificate, and any other wrong one is above `best`."""
    assert result.certificate.status != "uncertified", "withdrawn"
    assert result.certificate.lower_bound <= best * (1 + 1e-6) + 1e-6, "above the optimum"
