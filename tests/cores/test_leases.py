"""Returns that follow sales."""

import re

import numpy as np
import pytest
from firms import firm, grades, text_of
from histories import ahead, long

import rato
from rato.estimate.forecast.delay import follow_sales


def leases(seed, delay, spread, weeks=208, products=3, share=0.7):
    """Sales that wander, and each unit's return. The firm is older than its history."""
    rng, before = np.random.default_rng(seed), 150
    swing = np.zeros((before + weeks, products))
    for t in range(1, len(swing)):
        swing[t] = 0.9 * swing[t - 1] + 0.18 * rng.standard_normal(products)
    sales, back = rng.poisson(30 * np.exp(swing)), np.zeros((len(swing) + 900, products))
    for j in range(products):
        sold = np.repeat(np.arange(len(sales)), rng.binomial(sales[:, j], share))
        np.add.at(
            back[:, j], sold + np.rint(rng.gamma((delay / spread) ** 2, spread**2 / delay, len(sold))).astype(int), 1
        )
    return sales[before:] * 1.0, back[before:]


def lessor(sales, back, **settings):
    tables = {"demand": long(sales), "returns": long(back[: len(sales)]).assign(grade="remanufacture")}
    settings = {"period": "week", "keep_cores": "yes", **settings}
    return firm(np.eye(sales.shape[1]), parts={"lead_time": 10, "holding_cost": 0.5}, settings=settings, **tables)


@pytest.mark.parametrize(("seed", "delay", "spread"), [(10, 52, 0.3), (11, 26, 8), (12, 104, 3), (13, 6, 4)])
def test_the_delay_and_the_share_are_found(seed, delay, spread):
    sales, back = leases(seed, delay, spread)
    found = follow_sales(sales, back[: len(sales)], 11)
    assert found.delay.mean == pytest.approx(delay, abs=0.5 + 0.2 * spread)
    assert found.delay.sd == pytest.approx(spread, rel=0.35)
    assert found.share == pytest.approx(0.7, abs=0.02)


def test_returns_of_other_sales_and_a_few_lumps_are_not_followed():
    for seed in range(20, 26):
        assert follow_sales(leases(seed, 30, 3)[0], leases(seed + 50, 30, 3)[1][:208], 11) is None
    rng, sales = np.random.default_rng(0), leases(0, 30, 3)[0]
    back = rng.poisson(0.1, sales.shape) * rng.integers(1, 20, sales.shape) * 1.0
    sales[[90, 150]], back[[93, 153]] = 5000, 5000
    assert follow_sales(sales, back, 11) is None


def test_the_forecast_sees_the_leases_end_and_the_plan_costs_less():
    sales, back = leases(30, 52, 2)
    systems = [lessor(sales, back, returns_follow_sales=choice) for choice in ("yes", "no")]
    assert re.search(r"\b(51\.9|52\.)", text_of(systems[0], "returns.follow_sales"))
    ours, steady = (abs(ahead(system, 40, "returns") - back[208:248]).mean() for system in systems)
    assert ours < 0.6 * steady
    ours, steady = (rato.backtest(system, periods=52, every=9, risk_weight=0).cost for system in systems)
    assert ours < steady


def test_known_ends_of_leases_come_from_the_forecast_table():
    ends = long(np.tile([0.0, 0, 0, 40], 5), column="returns").assign(quantity=20)
    system = firm(goods={"demand_mean": None}, settings={"period": "week"}, forecast=ends, grades=grades(0, 0.75))
    assert ahead(system, 8, "returns").ravel() == pytest.approx([0, 0, 0, 30] * 2)


def block_of_leases(week, kept="yes"):
    """Demand of 20 a week, a lead time of four, and 200 cores in one week."""
    ends = long(np.full(30, 20.0)).assign(returns=200.0 * (np.arange(30) == week))
    goods, settings = {"demand_mean": None, "max_cores": 500}, {"period": "week", "keep_cores": kept}
    return firm(goods=goods, settings=settings, forecast=ends, grades=grades(0, 1), parts={"holding_cost": 0.3})


@pytest.mark.parametrize(("week", "kept", "weeks"), [(1, "yes", 10), (6, "yes", 10), (6, "no", 1)])
def test_a_block_of_leases_spares_parts_for_as_long_as_its_cores_last(week, kept, weeks):
    use = rato.forecast(block_of_leases(week, kept), horizon=20).components["quantity"]
    assert use.to_numpy() == pytest.approx(20 * ~np.isin(np.arange(20), week + np.arange(weeks)), abs=0.5)


def test_the_schedule_falls_with_a_block_of_leases_and_rises_before_its_cores_run_out():
    later, soon = (rato.optimize(block_of_leases(week), scenarios=2000, horizon=20) for week in (6, 1))
    levels = later.schedule["base_stock"].to_numpy()
    assert levels.max() == levels[0] == levels[-1]
    assert levels[0] - levels[7:12] == pytest.approx([100] * 5, abs=1)  # a lead time's demand
    assert "20%" in text_of(later, "forecast.returns_spread")
    # Cores outrun demand over the first lead time, but not for ever.
    levels = soon.schedule["base_stock"].to_numpy()
    assert (levels[7:] > np.minimum(20 * np.arange(1, 14), 100)).all()
    assert rato.simulate(block_of_leases(1), soon, periods=400).cores_waiting < 100


@pytest.mark.parametrize(("returns", "options"), [(30, {}), (29, {"fill_rate": 0.98})])
def test_returns_that_match_demand_for_a_while_fill_no_store(returns, options):
    """The history leaves the store empty, and the returns fall back after twelve weeks."""
    rng = np.random.default_rng(0)
    ends = long(np.full(30, 30.0), first=104).assign(returns=np.where(np.arange(30) < 12, returns, 10))
    system = firm(
        parts={"lead_time": 8, "holding_cost": 0.5},
        settings={"period": "week", "keep_cores": "yes"},
        demand=long(rng.poisson(30, 104)),
        returns=long(rng.poisson(10, 104)).assign(grade="remanufacture"),
        forecast=ends,
    )
    result = rato.optimize(system, scenarios=4000, **options)
    assert "P0" in text_of(result, "cores.today")
    assert not text_of(result, "cores.store_full")
    shipped = rato.simulate(system, result, periods=5000).fill_rate
    assert shipped == pytest.approx(result.year_ahead.fill_rate, abs=0.015)
