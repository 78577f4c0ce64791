"""Plans made through the history."""

import signal

import numpy as np
import pandas as pd
import pytest
from histories import codes, dates, firm, long, noisy, seasonal

import rato
from rato.operate import backtest

QUICK = {"periods": 20, "every": 6, "scenarios": 300}
SALES = noisy(seasonal(110, 3))


@pytest.fixture(scope="module")
def result():
    return rato.backtest(firm(SALES, components={"current_base_stock": 200}), **QUICK)


def test_the_future_does_not_reach_a_plan():
    def run(future):
        sales, cores = SALES.copy(), noisy(np.full((110, 1), 4.0))
        sales[99:] *= [future, 1, future == 1]
        cores[99:] *= future
        told = long(np.full((14, 1), 30.0 * future), first=96).assign(made_on=dates(101)[-1])
        return rato.backtest(firm(sales, returns=long(cores).assign(grade="as_new"), forecast=told), **QUICK)

    one, other = run(1), run(5)
    assert one.plans["date"][2] == str(dates(100)[-1].date())
    pd.testing.assert_frame_equal(one.plans[:3], other.plans[:3])
    assert other.plans["stock_value"][3] != one.plans["stock_value"][3]
    pd.testing.assert_frame_equal(one.trajectory[:9], other.trajectory[:9])


def test_what_was_delivered_agrees_with_plain_sums(monkeypatch):
    schedules, tally_of = {}, backtest.tally_of

    def keep(world, name, schedule, progress):
        schedules[name] = schedule.on(dates(110).to_numpy("datetime64[D]"))
        return tally_of(world, name, schedule, progress)

    monkeypatch.setattr(backtest, "tally_of", keep)
    result = rato.backtest(firm(SALES, products={"penalty": 1}), **QUICK)
    for row in result.comparison.query("plan != 'mrp'").itertuples():
        position = schedules[row.plan].copy()
        for t in range(1, 110):
            position[t] = np.maximum(position[t], position[t - 1] - SALES[t - 1])
        left = np.array([position[t - 3] - SALES[t - 3 : t + 1].sum(axis=0) for t in range(90, 110)])
        late = np.clip(-left, 0, SALES[90:]).sum()
        assert late > 0
        assert row.fill_rate == pytest.approx(1 - late / SALES[90:].sum())
        assert row.on_hand_value == pytest.approx(100 * left.clip(min=0).sum() / 20)


def test_it_stands_beside_the_rules_and_todays_levels(result):
    assert result.comparison["plan"].tolist() == ["rato", "erp_rule", "quantile_rule", "current", "mrp"]
    assert result.plot_service().axes[0].has_data() and result.plot_stock().axes[0].has_data()


def test_threads_do_not_change_it(result):
    again = rato.backtest(firm(SALES, components={"current_base_stock": 200}), threads=1, **QUICK)
    pd.testing.assert_frame_equal(again.comparison, result.comparison)


def test_a_short_history_is_refused_with_what_would_do():
    with pytest.raises(rato.InputError, match=r"--periods\D*11"):
        rato.backtest(firm(SALES[:20]), periods=15)
    with pytest.raises(rato.InputError, match="history"):
        rato.backtest(firm([[1]], demand=None, products={"demand_mean": 5, "demand_sd": 2}))


@pytest.mark.parametrize(("growth", "warned"), [(0, False), (1 / 30, True)])
def test_a_resampled_plan_warns_if_its_backtest_disagrees(growth, warned):
    sales = noisy(np.full(3, 40) * np.exp(growth * np.arange(110)[:, None]))
    plan = rato.optimize(firm(sales, settings={"history": "resample"}), scenarios=1_000)
    assert ("plan.backtest_disagrees" in codes(plan)) == warned
    assert plan.schedule is None


def test_a_forecast_keeps_its_promise_where_resampling_does_not():
    sales = noisy(np.full(3, 40) * (1 + np.arange(110)[:, None] / 30))
    asked = {"periods": 40, "every": 4, "scenarios": 300}
    ours, steady = (rato.backtest(firm(sales, settings={"history": way}), **asked) for way in ("forecast", "resample"))
    assert ours.fill_rate == pytest.approx(ours.promised_fill_rate, abs=0.01)
    assert steady.fill_rate < steady.promised_fill_rate - 0.03


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_the_result_is_written_documented_and_read_back(cli, refurbisher, request, command):
    quick = ("--periods", 8, "--every", 26, "--scenarios", 200) * (command == "backtest")
    answer = cli(command, refurbisher, "--out", "out", "--json", *quick).json
    assert rato.load_result("out").to_dict() == answer
    page = (request.config.rootpath / "docs/reference/results.md").read_text("utf-8")
    assert not {
        name
        for name in (*answer, *(c for table in answer["columns"].values() for c in table))
        if f"`{name}`" not in page
    }


def test_plans_further_apart_than_the_history_is_long_are_one_plan():
    result = rato.backtest(firm(noisy(np.full(60, 20.0))), periods=8, every=10**9, scenarios=100)
    assert (len(result.plans), result.every) == (1, 11)


def test_a_plan_that_was_cut_short_is_not_counted(result):
    def stop_at(number):
        return lambda line: f": {number} of" in line and signal.raise_signal(signal.SIGINT)

    system = firm(SALES, components={"current_base_stock": 200})
    cut = rato.backtest(system, progress=stop_at(3), **QUICK)
    pd.testing.assert_frame_equal(cut.plans, result.plans[:2])
    assert "sample.cut_short" in codes(cut) and 0 < cut.periods < result.periods
    with pytest.raises(rato.RatoError, match="cut short"):
        rato.backtest(system, progress=stop_at(1), **QUICK)


def test_a_plan_that_was_cut_short_gives_no_range_for_a_year():
    whole, cut = (rato.optimize(firm(SALES), scenarios=300, horizon=1, time_limit=limit) for limit in (None, 1e-9))
    assert "eight years" in whole.summary() and "eight years" not in cut.summary()
    assert cut.to_dict()["year_ahead"]["low"] is None and whole.year_ahead.low < whole.year_ahead.high
