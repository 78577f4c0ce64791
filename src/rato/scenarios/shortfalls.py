"""How many units each stock row would lack at each of a range of levels. Every scenario counts, and none is stored."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rato.model.arrays import TINY, Floats
from rato.runtime.compiled import compiled_in_place
from rato.runtime.workers import Workers
from rato.scenarios.design import Design
from rato.scenarios.prior_demand import BlockPath
from rato.scenarios.recourse_matrix import RecourseMatrix

_LEVELS = 64
_SAFE = 1e-7  # relative, for the rounding of the sums


@dataclass(frozen=True, eq=False)
class Shortfalls:
    level: Floats  # (rows, levels), rising
    lacking: Floats  # (rows, levels), in a mean scenario

    @classmethod
    def of(
        cls, design: Design, recourse: RecourseMatrix, lowest: Floats, span: Floats, workers: Workers
    ) -> "Shortfalls":
        """Each group's levels are spread evenly over its `span`, from its `lowest`."""
        lowest, step = lowest[recourse.rows.group], np.maximum(span[recourse.rows.group] / _LEVELS, TINY)
        totals = sum(workers.here(partial(_totals, design, recourse, lowest, step), design.chunks()))
        count, height = np.cumsum(np.asarray(totals)[:, ::-1], axis=1)[:, ::-1].transpose(2, 0, 1)
        steps = np.arange(_LEVELS)
        return cls(lowest[:, None] + step[:, None] * steps, (height - count * steps) * step[:, None] / design.scenarios)

    def too_low(self, allowed: Floats) -> Floats:
        """By row, the highest level at which it lacks more than this. Minus infinity if there is none."""
        rounding = _SAFE * (self.lacking[:, 0] + self.level[:, -1])
        return np.where(self.lacking > (allowed + rounding)[:, None], self.level, -np.inf).max(axis=1)


def _totals(design: Design, recourse: RecourseMatrix, lowest: Floats, step: Floats, blocks: range) -> Floats:
    totals, matrix = np.zeros((len(lowest), _LEVELS, 2)), recourse.relaxed.to_csr(len(recourse.product))
    for block in blocks:
        prior, asked = BlockPath(design, recourse, block).priors()
        add_ramps(prior, np.ascontiguousarray(matrix @ asked), lowest, step, totals)
    return totals


@compiled_in_place
def add_ramps(prior: Floats, need: Floats, lowest: Floats, step: Floats, totals: Floats) -> None:
    """At level x a row lacks (prior + need - x)+ less (prior - x)+. Counts and sums both points, in steps."""
    for r in range(len(prior)):
        scale, last = 1 / step[r], totals.shape[1] - 1
        for s in range(prior.shape[1]):
            for sign, point in ((1.0, prior[r, s] + need[r, s]), (-1.0, prior[r, s])):
                height = (point - lowest[r]) * scale
                if height > 0 and need[r, s] > 0:
                    at = np.uint64(min(height, last))
                    totals[r, at, 0] += sign
                    totals[r, at, 1] += sign * height
