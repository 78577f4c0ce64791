"""Screening and its tally, against the same sliding sample worked out in full."""

import numpy as np
import pytest
from firms import firm, grades

from rato.model.options import Options
from rato.scenarios.design import ROUGH, Purpose, design_sample
from rato.scenarios.prior_demand import BlockPath
from rato.scenarios.sample import Drawing, join
from rato.scenarios.screening import DEPTHS
from rato.solve.bound.screened import Prices
from rato.solve.problem import build_first_stage

BOM = np.array([[1, 1], [2, 0], [0, 1]])
SUPPLY = {"lead_time_sd": [1.5, 0, 1], "pack_size": [60, 0, 10], "review_period": [1, 3, 1]}


@pytest.mark.parametrize("parts", [{}, SUPPLY])
@pytest.mark.parametrize("stride", [1, 2])
def test_the_short_rows_are_kept_and_the_rest_never_overstated(parts, stride):
    goods = {"window": [0, 3], "demand_sd": [4, 25], "returns": 5}
    system = firm(BOM, reman=BOM / 2, salvage=BOM, grades=grades(0.1, 0.2, 0.7, sd=0.3), parts=parts, goods=goods)
    stage = build_first_stage(system, Options())
    recourse, group = stage.recourse, stage.recourse.rows.group
    design = design_sample(system, 2_003, 0, Purpose.SOLVE, stride=stride, spacing=ROUGH)
    paths = [BlockPath(design, recourse, block) for block in range(design.blocks)]
    units = np.hstack([path.scenarios(0, len(path.demand))[1] for path in paths])
    use, requirement = recourse.use.to_csr(len(units)), np.hstack([path.requirements() for path in paths])
    prior, screen = requirement - use @ units, np.zeros(recourse.groups)
    np.maximum.at(screen, group, np.quantile(requirement, 0.97, axis=1) + 1e-6)
    assert (prior < 0).any()

    prices = Prices.near(system, stage, screen)
    sample = join(map(Drawing(design, recourse, screen, prices.request(stage, screen)), design.chunks()))
    kept = (requirement > screen[group, None]) & (use @ units > 0)
    assert np.array_equal(np.nonzero(kept.T), [sample.index[sample.entries.scenario], sample.entries.row])

    need = prices.matrix.to_csr(len(units)) @ (units * (use.T @ kept == 0))
    stock = np.maximum(np.outer(screen[group], 1 - DEPTHS)[:, None] - prior[:, :, None], 0)
    penalty = np.maximum(need[:, :, None] - stock, 0) * prices.price[:, None, None]
    tallied = prices.curves(stage, sample)
    exact = np.zeros_like(tallied)
    for half, among in enumerate([~kept.any(axis=0), kept.any(axis=0)]):
        np.add.at(exact[:, half], group, penalty[:, among].sum(axis=1))
    assert (tallied <= exact + 1e-6).all()
    assert tallied[:, 1].any() and tallied.sum() > 0.2 * exact.sum()  # a tally of nothing would pass the line above
