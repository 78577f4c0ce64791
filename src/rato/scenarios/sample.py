"""The recourse data of a sample, kept only where a row can be short at or above a screening level."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rato.model.arrays import Floats, Ints, order_by
from rato.scenarios import screening
from rato.scenarios.design import Design
from rato.scenarios.matrix import Matrix
from rato.scenarios.prior_demand import BlockPath
from rato.scenarios.recourse_matrix import RecourseMatrix

_CELLS_AT_ONCE = 24_000_000  # rows x scenarios; memory is taken only for those that are found
_RANKS = (2, 8)  # of 64: windows that slide are alike within a run, so fewer need a tally of their own
_SCENARIOS_AT_ONCE = (256, 2**16)  # enough to vectorise, and few enough for a radix sort


class Entries(NamedTuple):
    """The kept rows, scenario by scenario. Scenarios with none are left out."""

    start: Ints  # (kept + 1,)
    row: Ints
    prior: Floats  # taken by earlier periods: with this level or less, the row has no stock
    requirement: Floats  # with this level or more, the row is slack
    units: Floats  # (kept, columns), what period 0 asks for

    @property
    def scenario(self) -> Ints:
        """The kept scenario of each entry."""
        return np.repeat(np.arange(len(self.units)), np.diff(self.start))


@dataclass(frozen=True, eq=False)
class TallyRequest:
    """Asks for a summary of the rows that are not kept, which the bound needs under the screening level."""

    matrix: Matrix
    screen: Floats  # per row; 0 where none is wanted


@dataclass(frozen=True, eq=False)
class Sample:
    """Exact for all levels at or above `screen`."""

    scenarios: int
    screen: Floats  # (groups,)
    entries: Entries
    index: Ints  # (kept,), the number of each kept scenario in the whole sample
    top: Floats  # (groups,), a level at which the group is never short
    demand: Floats  # (blocks, n), period 0's demand summed over each block
    units: Floats  # (columns,), summed over all scenarios
    tally: Floats | None  # of the rows that were screened out; see screening.tally_screened

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self.entries)


def join(pieces: Iterable[Sample]) -> Sample:
    """Consecutive pieces of one sample, as one."""
    parts, tally = [], None
    for part in pieces:  # tallies are large, so each is added as it comes
        if part.tally is not None:
            tally = part.tally if tally is None else tally + part.tally
        parts.append(replace(part, tally=None))
    entries = [part.entries for part in parts]
    sizes = np.concatenate([[0], *(np.diff(piece.start) for piece in entries)])
    joined = Entries(np.cumsum(sizes), *(np.concatenate(arrays) for arrays in list(zip(*entries, strict=True))[1:]))
    return Sample(
        sum(part.scenarios for part in parts),
        parts[0].screen,
        joined,
        np.concatenate([part.index for part in parts]),
        np.max([part.top for part in parts], axis=0),
        np.concatenate([part.demand for part in parts]),
        np.sum([part.units for part in parts], axis=0),
        tally,
    )


@dataclass(frozen=True, eq=False)
class Drawing:
    """The job of drawing a sample. Call it with some blocks, on any worker."""

    design: Design
    recourse: RecourseMatrix
    screen: Floats
    tallied: TallyRequest | None = None

    def __call__(self, blocks: range) -> Sample:
        rows = self.recourse.rows.group
        tally = None if self.tallied is None else np.zeros((len(rows), 2, screening.BINS, 2))
        return replace(join(self.pieces(blocks, tally)), tally=tally)

    def pieces(self, blocks: range, tally: Floats | None = None) -> Iterator[Sample]:
        """The sample in pieces of bounded size, each within one block."""
        recourse, rows = self.recourse, len(self.recourse.rows.group)
        room, top = np.empty((5, rows * self._step())), np.zeros(rows)
        tallied = np.zeros(rows) if self.tallied is None or tally is None else self.tallied.screen
        rank, level = _RANKS[self.design.stride > 1], self.screen[recourse.rows.group]
        within = (recourse.leader < len(recourse.group_of))[recourse.rows.group] & (not recourse.thesis)
        screen = screening.Screening(recourse.use, recourse.reach, within, level, tallied, rank)
        for block in blocks:
            yield from self._pieces(block, screen, room, top, tally)

    def _step(self) -> int:
        fitting = _CELLS_AT_ONCE // max(len(self.recourse.rows.group), 1)
        return min(self.design.per_block, int(np.clip(fitting, *_SCENARIOS_AT_ONCE)))

    def _pieces(
        self, block: int, screen: screening.Screening, room: Floats, top: Floats, tally: Floats | None
    ) -> Iterator[Sample]:
        design, recourse, rows = self.design, self.recourse, self.recourse.rows
        path, size = BlockPath(design, recourse, block), design.size(block)
        demand, widest = path.demand.sum(axis=0, keepdims=True), int(np.diff(rows.pattern_start).max())
        for first in range(0, size, self._step()):
            count = min(self._step(), size - first)
            scenarios, asked, scratch = path.scenarios(first, count)
            runs = -(-count // screening.RUN)
            prior, least = (
                room[0, : widest * count].reshape(widest, count),
                room[1, : len(top) * runs].reshape(len(top), runs),
            )
            found = screening.Found(room[2].view(np.int64), room[3], room[4], least, top)
            listed = screening.find_short(scenarios, rows, asked, scratch, screen, prior, found)
            short = np.flatnonzero(found.requirement[:listed] > -np.inf)
            short = short[order_by(found.place[short] % count, count)]
            row, scenario = np.divmod(found.place[short], count)
            start = np.flatnonzero(np.diff(scenario, prepend=-1, append=count))
            kept = scenario[start[:-1]]
            entries = Entries(
                start, row, found.prior[short], found.requirement[short], np.ascontiguousarray(asked.T[kept])
            )
            index = kept + block * design.per_block + first
            block_demand = demand if first == 0 else demand[:0]
            group_top = np.zeros(recourse.groups)
            np.maximum.at(group_top, rows.group, top)
            yield Sample(count, self.screen, entries, index, group_top, block_demand, asked.sum(axis=1), None)
            if self.tallied is not None and tally is not None:
                screening.tally_screened(found, listed, asked.T.copy(), screen, self.tallied.matrix, tally)
