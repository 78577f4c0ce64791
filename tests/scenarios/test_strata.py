"""The draws of a large sample, against scipy's distributions and a case with a known answer."""

import newsvendor
import numpy as np
import pytest
from scipy import stats
from systems import build

from rato.evaluation.intervals import validation_of
from rato.evaluation.outcomes import Policy, Scenarios
from rato.recourse.risk import Risk
from rato.runtime.workers import Workers
from rato.scenarios.design import Purpose, design_sample
from rato.scenarios.recourse_matrix import build_recourse_matrix


def periods(system, seed=0, count=400_000):
    design = design_sample(system, count, seed, Purpose.SOLVE, stride=1)
    assert design.strata is not None
    return np.concatenate([design.path(block).demand for block in range(design.blocks)])


@pytest.mark.parametrize(
    ("name", "mean", "sd", "law"),
    [
        ("normal", 100, 10, stats.norm(100, 10)),
        ("gamma", 8, 56, stats.gamma(1 / 49, scale=392)),
        ("lognormal", 10, 20, stats.lognorm(np.sqrt(np.log(5)), scale=10 / np.sqrt(5))),
        ("poisson", 0.002, 0, stats.poisson(0.002)),
        ("poisson", 5000, 0, stats.poisson(5000)),
        ("negative_binomial", 4, 6, stats.nbinom(0.5, 1 / 9)),
    ],
)
def test_each_period_keeps_its_distribution_and_the_rarest_come_as_often_as_they_should(name, mean, sd, law):
    demand = periods(build(np.ones((1, 2)), mean=mean, sd=sd, distribution=name))
    count = len(demand)
    assert demand.mean() == pytest.approx(law.mean(), abs=3 * law.std() / count**0.5)
    assert demand.std() == pytest.approx(law.std(), rel=0.03)
    for point in law.ppf([0.6, 0.9, 0.98]):
        assert (demand > point).mean() == pytest.approx(law.sf(point), abs=0.002)
    for point in law.isf([5e-3, 1e-3, 1e-4]):  # independent draws would be off by the root of the count
        assert (demand > point).sum(axis=0) == pytest.approx([count * law.sf(point)] * 2, abs=2.5)


def test_a_fixed_demand_is_exact_in_the_tail_too():
    assert (periods(build(np.ones((1, 3)), mean=[10, 7.3, 0], sd=0), count=20_000) == [10, 7.3, 0]).all()


def test_products_and_periods_are_independent_in_the_tail_too():
    demand = periods(build(np.ones((1, 2))))
    for share in (0.5, 0.01):
        high = demand > np.quantile(demand, 1 - share)
        expected = len(high) * share**2
        for together in (high[:, 0] & high[:, 1], high[1:, 0] & high[:-1, 0], high[1:, 0] & high[:-1, 1]):
            assert together.sum() == pytest.approx(expected, abs=4 * expected**0.5)


def test_a_small_sample_or_a_copula_is_drawn_plainly():
    joined = build(np.ones((1, 2)), correlation=np.array([[1, 0.5], [0.5, 1]]))
    assert design_sample(joined, 100_000, 0, Purpose.SOLVE).strata is None
    assert design_sample(newsvendor.SYSTEM, 1_000, 0, Purpose.SOLVE).strata is None


def test_intervals_cover_a_rare_shortage_although_the_blocks_share_out_the_tail():
    level, runs, system, hits = 75.0, 100, newsvendor.SYSTEM, 0
    recourse, policy = build_recourse_matrix(system), Policy(np.array([level]), np.array([30.0]))
    truth = 30 * newsvendor.late_beyond(level, 0)
    penalties = []
    for seed in range(runs):
        design = design_sample(system, 40_000, seed, Purpose.VALIDATE, stride=1)
        assert design.strata is not None
        measured = validation_of(Scenarios(design, recourse, Workers()).measure(policy), level, Risk(0.5, 0.1))
        low, high = measured.expected_penalty_interval
        hits += low <= truth <= high
        penalties.append(measured.expected_penalty)
    assert hits >= 0.9 * runs
    assert np.mean(penalties) == pytest.approx(truth, abs=3 * stats.sem(penalties))
