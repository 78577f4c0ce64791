"""The recourse data of a sample, kept only where a row can be short at or above a floor on the levels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rato.model.arrays import Floats, Ints
from rato.scenarios import scan
from rato.scenarios.design import Design
from rato.scenarios.layout import Layout, Matrix
from rato.scenarios.periods import split_demand

_CELLS_AT_ONCE = 4_000_000  # rows x scenarios held densely


class Entries(NamedTuple):
    """The kept rows, scenario by scenario. Scenarios with none are left out."""

    start: Ints  # (kept + 1,)
    row: Ints
    claimed: Floats  # taken by earlier periods: with this level or less, the row has no stock
    enough: Floats  # with this level or more, the row is slack
    units: Floats  # (kept, columns), what period 0 asks for

    @property
    def scenario(self) -> Ints:
        """The kept scenario of each entry."""
        return np.repeat(np.arange(len(self.units)), np.diff(self.start))


@dataclass(frozen=True, eq=False)
class Background:
    """Asks for a summary of the rows that are not kept, which the lower bound needs for levels under the floor."""

    matrix: Matrix
    floor: Floats  # per row; 0 where none is wanted


@dataclass(frozen=True, eq=False)
class Sample:
    """Exact for all levels at or above `floor`."""

    scenarios: int
    floor: Floats  # (groups,)
    entries: Entries
    index: Ints  # (kept,), the number of each kept scenario in the whole sample
    top: Floats  # (groups,), a level at which the group is never short
    demand: Floats  # (blocks, n), period 0's demand summed over each block
    units: Floats  # (columns,), summed over all scenarios
    background: Floats | None  # see scan.tally_background

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self.entries)


def join(pieces: Iterable[Sample]) -> Sample:
    """Consecutive pieces of one sample, as one."""
    parts, tally = [], None
    for part in pieces:  # tallies are large, so each is added as it comes
        if part.background is not None:
            tally = part.background if tally is None else tally + part.background
        parts.append(replace(part, background=None))
    entries = [part.entries for part in parts]
    sizes = np.concatenate([[0], *(np.diff(piece.start) for piece in entries)])
    joined = Entries(np.cumsum(sizes), *(np.concatenate(arrays) for arrays in list(zip(*entries, strict=True))[1:]))
    return Sample(
        sum(part.scenarios for part in parts),
        parts[0].floor,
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
    layout: Layout
    floor: Floats
    background: Background | None = None

    def __call__(self, blocks: range) -> Sample:
        rows = self.layout.rows.group
        tally = None if self.background is None else np.zeros((len(rows), 2, scan.BINS, 2))
        return replace(join(self.pieces(blocks, tally)), background=tally)

    def pieces(self, blocks: range, tally: Floats | None = None) -> Iterator[Sample]:
        """The sample in pieces of bounded size, each within one block."""
        rows = len(self.layout.rows.group)
        room, top = np.empty((3, rows * self._step())), np.zeros(rows)
        for block in blocks:
            yield from self._pieces(block, room, top, tally)

    def _step(self) -> int:
        return min(self.design.per_block, max(_CELLS_AT_ONCE // max(len(self.layout.rows.group), 1), 256), 2**16)

    def _pieces(self, block: int, room: Floats, top: Floats, tally: Floats | None) -> Iterator[Sample]:
        design, layout = self.design, self.layout
        periods = design.path(block)
        n = periods.demand.shape[1]
        if design.has_returns:
            new, remanufactured = split_demand(periods)
            units = np.concatenate([new.T, remanufactured.T[layout.product[n:]]])
        else:
            units = periods.demand.T
        units = np.require(units, np.float64, ["C", "W"])
        salvages = design.has_returns and len(layout.rows.pattern_salvage.value)
        salvaged = np.require(periods.salvage.T, np.float64, ["C", "W"]) if salvages else np.zeros((n, 0))
        restart = design.stride if design.given else units.shape[1]
        size, floor = design.size(block), self.floor[layout.rows.group]
        demand = periods.demand[design.before :: design.stride][:size].sum(axis=0, keepdims=True)
        for first in range(0, size, self._step()):
            count = min(self._step(), size - first)
            period = design.before + first * design.stride
            claimed = room[0, : len(floor) * count].reshape(len(floor), count)
            scan.claims(scan.Block(units, salvaged, period, design.stride, restart), layout.rows, claimed)
            asked = units[:, period :: design.stride][:, :count].copy()
            places, found = room[1].view(np.int64), room[2]
            places = places[: scan.find_short(claimed, asked, layout.reach, floor, top, places, found)]
            order = np.argsort((places % count).astype(np.uint16), kind="stable")  # 16 bits get a radix sort
            row, scenario = np.divmod(places[order], count)
            taken, enough = claimed[row, scenario], found[order]
            start = np.flatnonzero(np.diff(scenario, prepend=-1, append=count))
            kept = scenario[start[:-1]]
            entries = Entries(start, row, taken, enough, np.ascontiguousarray(asked.T[kept]))
            index = kept + block * design.per_block + first
            block_demand = demand if first == 0 else demand[:0]
            group_top = np.zeros(layout.groups)
            np.maximum.at(group_top, layout.rows.group, top)
            yield Sample(count, self.floor, entries, index, group_top, block_demand, asked.sum(axis=1), None)
            if self.background is not None and tally is not None:
                wanted = self.background
                flat = tally.reshape(len(floor), 4 * scan.BINS)
                scan.tally_background(claimed, asked, scenario, row, layout.reach, wanted.matrix, wanted.floor, flat)
