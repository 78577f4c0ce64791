"""The second stage on plain HiGHS, with a switch for each way in which (3.9) and `pooled` differ."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from experiments.path import LongPath, sums_before
from rato.model.arrays import Floats, Ints

_BATCH = 500  # scenarios in one LP


@dataclass(frozen=True)
class Rules:
    shared: bool  # new builds also count against (3.9a), so that no unit is used twice
    salvage_for_new: bool  # (3.9b) is dropped; needs `shared`
    excess: bool


THESIS = Rules(shared=False, salvage_for_new=False, excess=False)
USED_ONCE = Rules(shared=True, salvage_for_new=False, excess=False)
NO_EXCESS = Rules(shared=True, salvage_for_new=True, excess=False)
POOLED = Rules(shared=True, salvage_for_new=True, excess=True)


@dataclass(frozen=True, eq=False)
class Stage:
    """In scenario s:  use @ (remanufactured, new)  <=  (levels[component] - claimed[s])+."""

    path: LongPath
    component: Ints  # (rows,)
    use: Floats  # (rows, 2 n)
    claimed: Floats  # (scenarios, rows)

    @classmethod
    def of(cls, path: LongPath, rules: Rules) -> "Stage":
        """Every unit ships in the last period of its window, which is never worse."""
        system, now = path.system, path.now
        new, remade, window = system.bom.quantity.toarray(), system.bom.reman_quantity.toarray(), system.products.window
        used, salvaged = sums_before(path.used), sums_before(path.salvaged)
        rows = []
        for i, lead_time in enumerate(system.components.lead_time):
            for k in range(window.max() + 1):
                first, due = now + k - lead_time, np.tile(window <= k, 2)
                earlier = used[now, i] - used[first, i]
                gained = salvaged[now + k + 1, i] - salvaged[first, i] + rules.excess * path.excess[first, i]
                rows.append((i, due * np.append(remade[i], rules.shared * new[i]), earlier - gained))
                if not rules.salvage_for_new:
                    rows.append((i, due * np.append(0 * remade[i], new[i]), earlier))
        component, use, claimed = zip(*(row for row in rows if row[1].any()), strict=True)
        return cls(path, np.array(component), np.array(use), np.column_stack(claimed))

    def allocate(self, levels: Floats) -> tuple[Floats, Floats]:
        """Late units (scenarios, n), and the penalty that one more unit in each row would save (scenarios, rows)."""
        stock = (levels[self.component] - self.claimed).clip(min=0)
        net, remade = self.path.net[self.path.now], self.path.remanufactured[self.path.now]
        short = np.flatnonzero((np.hstack([remade, net - remade]) @ self.use.T > stock).any(axis=1))
        late, price = np.zeros(net.shape), np.zeros(stock.shape)
        for first in range(0, len(short), _BATCH):
            at = short[first : first + _BATCH]
            late[at], price[at] = self._solve(stock[at], net[at], remade[at])
        return late, price

    def _solve(self, stock: Floats, net: Floats, remade: Floats) -> tuple[Floats, Floats]:
        count, n = net.shape
        most = np.hstack([remade, net])
        can_bind = most @ self.use.T > stock
        each = sparse.eye_array(count)
        stock_rows = sparse.kron(each, sparse.csr_array(self.use), format="csr")[can_bind.ravel()]
        demand_rows = sparse.kron(each, sparse.csr_array(np.tile(np.eye(n), 2)), format="csr")
        solved = linprog(
            -np.tile(self.path.system.products.penalty, 2 * count),
            sparse.vstack([stock_rows, demand_rows]),
            np.append(stock[can_bind], net),
            bounds=np.column_stack([np.zeros(most.size), most.ravel()]),
        )
        if not solved.success:
            raise RuntimeError(f"HiGHS failed on an allocation: {solved.message}")
        price = np.zeros(stock.shape)
        price[can_bind] = -solved.ineqlin.marginals[: can_bind.sum()]
        return net - solved.x.reshape(count, 2, n).sum(axis=1), price

    def late_share(self, levels: Floats) -> float:
        return float(self.allocate(levels)[0].sum() / self.path.demand[self.path.now].sum())
