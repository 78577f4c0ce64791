"""The MILP that chooses which of one period's orders ship by their day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rato.model.arrays import Floats, Ints
from rato.model.system import Bom
from rato.operate.supply import Supply
from rato.recourse import highs


@dataclass(frozen=True)
class Candidate:
    """Something that ships in one piece: units of products, and what shipping it by each day would gain."""

    units: tuple[tuple[int, int], ...]  # product, quantity
    gains: tuple[tuple[int, float], ...]  # day, gain; earliest and best first


@dataclass(frozen=True)
class Choice:
    """How many copies of each candidate ship by each of its days, and the most that a better choice could gain."""

    counts: list[Ints]
    gap: float


def choose(
    candidates: Sequence[Candidate], copies: Ints, bom: Bom, supply: Supply, cores: Ints, node_limit: int
) -> Choice:
    """The choice with the most gain. `cores` has shape (n, 2). A limit on nodes, not time, keeps it repeatable.

    Columns: a count for each candidate and day; then, for each product and day, units as new, remanufactured and new.
    """
    options = [(c, day, gain) for c, candidate in enumerate(candidates) for day, gain in candidate.gains]
    owner = np.array([c for c, _, _ in options])
    gain = np.array([gain for _, _, gain in options])
    first = np.diff(owner, prepend=-1) > 0
    slots, units = _units_by_slot(candidates, options)
    product, day = slots.T
    most = units @ copies[owner]
    reman_use, new_use, room = _scarce_rows(bom, supply, product, day, most)
    counts, gap = copies[owner] * first, 0.0

    if len(room):
        same = sparse.eye_array(len(slots))
        products, of_product = _members(product)
        matrix = sparse.block_array(
            [
                [units, -same, -same, -same],
                [_members(owner)[1], None, None, None],
                [None, of_product, None, None],
                [None, None, of_product, None],
                [None, None, reman_use, new_use],
            ],
            format="csc",
        )
        limit = np.concatenate([np.zeros(len(slots)), copies, cores[products, 0], cores[products, 1], room])
        upper = np.concatenate([copies[owner], most, most, most])
        values, gap = _maximise(np.pad(gain, (0, 3 * len(slots))), matrix, limit, upper, node_limit)
        counts = values[: len(options)]
        gap = min(gap, float(gain @ (copies[owner] * first - counts)))
    return Choice(np.split(counts, np.flatnonzero(first)[1:]), gap)


def _units_by_slot(
    candidates: Sequence[Candidate], options: Sequence[tuple[int, int, float]]
) -> tuple[Ints, sparse.csr_array]:
    """The distinct (product, day) pairs, and the units that each option ships in each."""
    entries = np.array(
        [
            (j, day, column, quantity)
            for column, (c, day, _) in enumerate(options)
            for j, quantity in candidates[c].units
        ]
    )
    slots, slot = np.unique(entries[:, :2], axis=0, return_inverse=True)
    return slots, sparse.csr_array((entries[:, 3].astype(float), (slot.ravel(), entries[:, 2])))


def _members(labels: Ints) -> tuple[Ints, sparse.csr_array]:
    """The distinct labels, and a row for each that sums its columns."""
    distinct, row = np.unique(labels, return_inverse=True)
    return distinct, sparse.csr_array((np.ones(len(labels)), (row, np.arange(len(labels)))))


def _scarce_rows(
    bom: Bom, supply: Supply, product: Ints, day: Ints, most: Floats
) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """A row for each component and day that would be short if everything shipped, built new."""
    reman, new = bom.reman_quantity[:, product], bom.quantity[:, product]
    used = np.flatnonzero(np.diff(new.indptr))
    free = supply.promisable(used)
    reman_rows, new_rows, room = [], [], []
    for last in np.unique(day):
        due = day <= last
        short = (new @ (most * due))[used] > free[:, last]
        reman_rows.append(reman[used[short]] * due)
        new_rows.append(new[used[short]] * due)
        room.append(np.maximum(free[short, last], 0))
    return sparse.vstack(reman_rows), sparse.vstack(new_rows), np.concatenate(room)


def _maximise(
    gain: Floats, matrix: sparse.csc_array, limit: Floats, upper: Floats, node_limit: int
) -> tuple[Ints, float]:
    """Whole numbers from 0 to `upper` with `matrix @ x <= limit`, and how far their gain may be from the most."""
    matrix.eliminate_zeros()
    scale = max(gain[gain > 0].min(), gain.max() * 1e-9)
    model = highs.Model(-gain / scale, 0.0, upper, matrix, -np.inf, limit, np.ones(len(gain), bool))
    solver = highs.load(model, mip_rel_gap=0.0, mip_max_nodes=node_limit)
    solver.run()
    status, found = highs.status(solver), solver.getSolution()
    if status not in ("Optimal", "SolutionLimit"):
        raise highs.failure(status)
    values = np.rint(found.col_value if found.value_valid else np.zeros(len(gain))).astype(np.int64)
    most = -solver.getInfo().mip_dual_bound * scale
    return values, 0.0 if status == "Optimal" else max(0.0, most - float(gain @ values))
