import numpy as np
import pytest
from firms import firm, plan_of, small_validation  # noqa: F401
from scipy import stats
from systems import build

import rato
from rato.evaluation.formulas.rules import rival_rules
from rato.model.options import Options
from rato.report.contents.measures import RISK_ADJUSTED, saving
from rato.scenarios.requirements import requirement_cumulants
from rato.scenarios.sources.marginals import cumulants
from rato.solve.planning import optimize


def test_the_erp_rule_covers_only_the_periods_that_the_window_leaves():
    erp, _ = rival_rules(build([[2], [1]], lead_time=[11, 2], window=3), whole=False)
    assert erp.levels(1.5) == pytest.approx([2 * (9 * 10 + 1.5 * 4 * 3), 0])


def test_the_quantile_rule_is_the_quantile_of_a_sum_of_gammas():
    _, rule = rival_rules(build([[1]], lead_time=11, window=3, sd=40), whole=False)
    assert rule.levels(2.5)[0] == pytest.approx(stats.gamma.ppf(stats.norm.cdf(2.5), 9 / 16, scale=160))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("gamma", stats.gamma(4 / 9, scale=9)),
        ("lognormal", stats.lognorm(np.sqrt(np.log(3.25)), scale=4 / np.sqrt(3.25))),
        ("poisson", stats.poisson(4)),
        ("negative_binomial", stats.nbinom(0.5, 1 / 9)),
    ],
)
def test_cumulants_match_scipy(name, law):
    mean, variance, skewness = law.stats("mvs")
    assert cumulants(name, 4, 6) == pytest.approx((mean, variance, skewness * variance**1.5))


def test_the_pilot_agrees_with_the_closed_form():
    given = {"lead_time": [5, 2], "window": [1, 2], "mean": [3, 10], "sd": [6, 8], "distribution": ["normal", "gamma"]}
    closed = requirement_cumulants(build([[1, 2], [0, 1]], **given))
    measured = requirement_cumulants(build([[1, 2], [0, 1]], correlation=np.eye(2), **given))
    assert measured[:2] == pytest.approx(closed[:2], rel=0.04) and measured[2] == pytest.approx(closed[2], rel=0.15)


def test_there_is_nothing_to_save_on_one_component_with_a_window():
    rows = optimize(build([[1]], lead_time=9, window=6), Options(scenarios=20_000, continuous=True)).comparison
    assert rows["stock_value"].to_numpy() == pytest.approx(rows["stock_value"][0], rel=0.002)


def test_a_saving_in_cost_is_against_the_rule_at_its_cheapest():
    """The plan rightly abandons the cheap product, and a rule at that fill rate would starve the dear one too."""
    system = firm(np.eye(2), goods={"penalty": [200, 2]})
    result = rato.optimize(system, scenarios=20_000)
    rows, rule = result.comparison.set_index("plan"), rival_rules(system, whole=True)[0]
    scanned = min(
        rato.evaluate(system, plan_of(rule.levels(z)), scenarios=20_000).validation.objective for z in (2.5, 3, 3.5, 4)
    )
    assert rows["cheapest_objective"]["erp_rule"] == pytest.approx(scanned, rel=0.02)
    assert rows["objective"]["erp_rule"] > 5 * scanned
    (fact,) = saving(result.comparison, RISK_ADJUSTED, "day")
    assert fact.value == pytest.approx(rows["cheapest_objective"].min() - rows["objective"]["rato"])
