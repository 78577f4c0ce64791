"""The bound from screened rows: a least penalty for levels under the screening level.

Each product's penalty is split among its components in fixed shares, by what they cost to hold. A row then pays one
price for each unit that it is short, so sampling need only tally shortfalls by depth.
"""

from dataclasses import dataclass

import numpy as np

from rato.model.arrays import TINY, Floats, sum_by
from rato.model.system import SystemData
from rato.scenarios.flows import component_flows
from rato.scenarios.matrix import Matrix
from rato.scenarios.sample import Sample, TallyRequest
from rato.scenarios.screening import DEPTHS
from rato.solve.problem import FirstStage


@dataclass(frozen=True, eq=False)
class Prices:
    price: Floats  # per row and unit short
    matrix: Matrix  # the need that pays this price: all of a column's, or less if its share is cheaper
    penalty: Floats  # per column, the penalties that were split

    @classmethod
    def _split(cls, stage: FirstStage, cost_of_need: Floats, units: Floats) -> "Prices":
        """`cost_of_need` is the holding cost per unit that each group is asked for; `units` the mean per column."""
        recourse, penalty = stage.recourse, stage.program.penalty
        matrix = recourse.relaxed
        row, column = matrix.row, matrix.column
        group = recourse.rows.group[row]
        # A column is in several rows of a group only with several windows, and binds most in the earliest.
        first = np.zeros(len(row))
        first[np.unique(group * len(penalty) + column, return_index=True)[1]] = 1.0
        claim = first * cost_of_need[group] * matrix.value
        own = penalty[column] * claim / np.maximum(sum_by(column, claim, len(penalty)), TINY)[column]
        need = matrix.value * units[column] * (claim > 0)
        rows = len(recourse.rows.group)
        price = sum_by(row, own * units[column], rows) / np.maximum(sum_by(row, need, rows), TINY)
        paying = np.where(price[row] > 0, np.minimum(matrix.value, own / np.maximum(price[row], TINY)), 0.0)
        return cls(price, Matrix(matrix.start, column, paying), penalty)

    @classmethod
    def near(cls, system: SystemData, stage: FirstStage, levels: Floats) -> "Prices":
        """With the split that suits plans near this one."""
        flows, recourse = component_flows(system), stage.recourse
        demand = recourse.by_group(flows.demand_mean)
        cover = np.maximum(np.where(stage.holding > 0, levels, 0.0), demand) / np.maximum(demand, TINY)
        remanufactured = flows.remanufactured[recourse.product[len(flows.new) :]]
        return cls._split(stage, stage.holding * cover, np.append(flows.new, remanufactured))

    def request(self, stage: FirstStage, screen: Floats) -> TallyRequest:
        wanted = np.where((screen > stage.least) & (stage.holding > 0), screen, 0.0)
        return TallyRequest(self.matrix, wanted[stage.recourse.rows.group] * (self.price > 0))

    def curves(self, stage: FirstStage, sample: Sample) -> Floats:
        """Shape (groups, 2, depths): the penalty at each of DEPTHS, summed over the scenarios not kept, and kept.

        The stage's penalties may have changed since the draw: each row's price then scales by its least change.
        """
        recourse = stage.recourse
        curves = np.zeros((recourse.groups, 2, len(DEPTHS)))
        if sample.tally is None:
            return curves
        before, now = self.penalty[self.matrix.column], stage.program.penalty[self.matrix.column]
        change = np.where(self.matrix.value > 0, now / np.maximum(before, TINY), np.inf)
        scale = np.where(self.price > 0, -self.matrix.row_max(-change), 0.0)
        count, depth = np.cumsum(sample.tally, axis=2)[:, :, :-1].transpose(3, 0, 1, 2)
        screen = np.where(self.price > 0, sample.screen[recourse.rows.group], 0.0)
        short = np.maximum(count * DEPTHS[1:] - depth, 0.0)
        np.add.at(curves[:, :, 1:], recourse.rows.group, short * (screen * self.price * scale)[:, None, None])
        return curves
