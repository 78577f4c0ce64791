"""Solves the allocation's MILP within a fixed amount of work. Limits on nodes and size, not time, keep it repeatable."""

from dataclasses import replace
from typing import Any

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.recourse import highs

CORE = 100  # of the hard columns, how many HiGHS can search well in a second or two
LEAST_NODES = 50
_MOST_TO_PROVE = 1_500  # entries of the hard columns; with more, even the root of the full search takes many seconds
_PROOF_ONLY = {  # a good solution is at hand, so the work goes to the bound
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
_CLOSED = 1e-6


def pack(model: highs.Model, hard: Ints, node_limit: int) -> tuple[Floats, float]:
    """A solution, and the most by which its cost can exceed the least. All zeros must be feasible.

    The `hard` columns are orders of several units that ship whole: many of them make a knapsack with no quick proof.
    Then all but the closest calls are fixed as the LP has them, rounded down, and the LP gives the bound.
    With no nodes to spend, no proof is sought beyond that.
    """
    if len(hard) <= CORE:
        values, bound = _search(model, node_limit)
    else:
        relaxed, duals = highs.solve_lp(replace(model, whole=None))
        values, _ = _search(_core(model, hard, relaxed, duals), LEAST_NODES)
        bound = float((model.cost * relaxed).sum())
        if node_limit and model.matrix[:, hard].nnz <= _MOST_TO_PROVE + len(hard):
            values, searched = _search(model, node_limit * CORE // len(hard), values, **_PROOF_ONLY)
            bound = max(bound, searched)
    gap = float((model.cost * values).sum()) - bound
    return values, gap if gap > _CLOSED else 0.0


def _core(model: highs.Model, hard: Ints, relaxed: Floats, duals: Floats) -> highs.Model:
    floor = np.floor(relaxed + _CLOSED)
    price = np.abs(model.cost - model.matrix.T @ duals).round(6)
    scattered = hard * 0.618 % 1  # so that ties are drawn from all over the order book
    fixed = hard[np.lexsort((scattered, price[hard], (relaxed - floor)[hard] < _CLOSED))[CORE:]]
    low, high = np.zeros(len(floor)), np.array(model.high, float)
    low[fixed] = high[fixed] = floor[fixed]
    return replace(model, low=low, high=high)


def _search(model: highs.Model, nodes: int, start: Floats | None = None, **options: Any) -> tuple[Floats, float]:
    """The best solution found, and a lower bound on the cost."""
    solver = highs.load(model, mip_rel_gap=0.0, mip_max_nodes=max(nodes, LEAST_NODES), **options)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    solver.run()
    status, found = highs.status(solver), solver.getSolution()
    if status not in ("Optimal", "SolutionLimit"):
        raise highs.failure(status)
    fallback = np.zeros(len(model.cost)) if start is None else start
    values = np.rint(found.col_value) if found.value_valid else fallback
    return values, float((model.cost * values).sum()) if status == "Optimal" else solver.getInfo().mip_dual_bound
