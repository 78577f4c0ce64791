"""The MILP that chooses which of one period's orders ship by their day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rato.model.arrays import Bools, Floats, Ints
from rato.model.system import Bom
from rato.operate.daily.packing import pack
from rato.operate.daily.supply import Availability
from rato.recourse.highs import Model


@dataclass(frozen=True)
class Candidate:
    """Something that ships in one piece: units of products, and what shipping it by each day would gain."""

    units: tuple[tuple[int, int], ...]  # product, quantity
    gains: tuple[tuple[int, float], ...]  # day, gain; earliest and best first


@dataclass(frozen=True)
class Choice:
    """How many copies of each candidate ship by each of its days, and the most that any choice could gain."""

    counts: list[Ints]
    bound: float
    sources: dict[tuple[int, int], list[int]]  # by product and day, where cores first may not be best: units of each


def choose(
    candidates: Sequence[Candidate],
    copies: Ints,
    bom: Bom,
    supply: Availability,
    claims: Ints,
    strict: Bools,
    node_limit: int,
) -> Choice:
    """The choice with the most gain. `claims`, shape (n, 3), limits each source.

    The limit on new builds matters only for the `strict` products, whose cores cannot always stand in for one.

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
    counts = copies[owner] * first
    bound = float((gain * counts).sum())
    products, of_product = _members(product)
    limited, sources = strict[products], {}

    if len(room) or (limited & (of_product @ most > claims[products].sum(axis=1))).any():
        same = sparse.eye_array(len(slots))
        matrix = sparse.block_array(
            [
                [units, -same, -same, -same],
                [_members(owner)[1], None, None, None],
                [None, of_product, None, None],
                [None, None, of_product, None],
                [None, None, None, of_product[limited]],
                [None, None, reman_use, new_use],
            ],
            format="csc",
        )
        matrix.eliminate_zeros()
        limit = np.concatenate(
            [np.zeros(len(slots)), copies, *claims[products, :2].T, claims[products[limited], 2], room]
        )
        upper = np.concatenate([copies[owner], most, most, most])
        scale = max(gain.min(), gain.max() * 1e-9)  # HiGHS's tolerances are absolute
        cost = np.pad(-gain / scale, (0, 3 * len(slots)))
        model = Model(cost, 0.0, upper, matrix, -np.inf, limit.astype(float), np.ones(len(cost), bool))
        values, least = pack(model, len(options), node_limit)
        counts, bound = values[: len(options)].astype(np.int64), min(bound, -least * scale)
        by_slot = zip(slots.tolist(), values[len(options) :].reshape(3, -1).T.astype(np.int64).tolist(), strict=True)
        sources = {(j, last): units for (j, last), units in by_slot if strict[j]}
    return Choice(np.split(counts, np.flatnonzero(first)[1:]), bound, sources)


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
    bom: Bom, supply: Availability, product: Ints, day: Ints, most: Floats
) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """A row for each component and day that would be short if everything shipped, from its dearest source."""
    reman, new = bom.reman_quantity[:, product], bom.quantity[:, product]
    either = new.maximum(reman)
    used = np.flatnonzero(np.diff(either.indptr))
    free = supply.promisable(used)
    reman_rows, new_rows, room = [], [], []
    for last in np.unique(day):
        due = day <= last
        short = (either @ (most * due))[used] > free[:, last]
        reman_rows.append(reman[used[short]] * due)
        new_rows.append(new[used[short]] * due)
        room.append(np.maximum(free[short, last], 0))
    return sparse.vstack(reman_rows), sparse.vstack(new_rows), np.concatenate(room)
