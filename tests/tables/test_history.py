"""History, summed into periods, and resampled or fitted. tests/forecast has the default."""

import numpy as np
import pandas as pd
import pytest

from rato.model.messages import InputError
from rato.system import System, history_before, load

RNG = np.random.default_rng


def lines(start="2024-01-01", freq="7D", **sales):
    frame = pd.DataFrame(sales)
    frame.index = pd.date_range(start, periods=len(frame), freq=freq, name="date")
    return frame.reset_index().melt("date", var_name="product", value_name="quantity")


def system_of(demand, products=None, period="week", returns=None, **settings):
    products = pd.DataFrame({"product": ["A", "B"], "penalty": 1, **(products or {})})
    return System(
        pd.DataFrame({"component": ["x"], "unit_cost": 1, "lead_time": 1}),
        products,
        pd.DataFrame({"product": ["A", "B"], "component": "x", "quantity": 1}),
        demand=demand,
        returns=returns,
        settings={"period": period, "history": "resample", **settings},
    )


def steady(seed, periods=80, mean=30):
    return RNG(seed).poisson(mean, periods).astype(float)


@pytest.mark.parametrize("corner", ["product", "SKU", "Row Labels", ""])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%G-W%V"])
def test_a_column_for_each_date(corner, spelling, folder, clean, assert_same):
    wide = pd.DataFrame(
        clean.history.demand.T, ["Büro", "Pro"], pd.DatetimeIndex(clean.history.starts).strftime(spelling)
    )
    wide["Grand Total"] = wide.sum(axis=1)
    wide.loc["Grand Total"] = wide.sum()
    assert_same(load(folder(demand=wide.to_csv(index_label=corner))), clean)


REPORTS = {
    "year and week": lambda rows: rows.assign(Year=2025, Week=rows["date"].dt.isocalendar().week).drop(columns="date"),
    "week codes": lambda rows: rows.assign(date=rows["date"].dt.strftime("%G%V")),
    "week ranges": lambda rows: rows.assign(date=rows["date"].dt.to_period("W")),
    "week endings": lambda rows: rows.assign(date=rows["date"] + pd.Timedelta(days=6)),
}


@pytest.mark.parametrize("form", REPORTS)
def test_weekly_reports(form, folder, clean, assert_same):
    rows = pd.read_csv(folder() / "demand.csv", parse_dates=["date"])
    assert_same(load(folder(demand=REPORTS[form](rows).to_csv(index=False))), clean)


def test_the_header_tells_weeks_from_months():
    rows = pd.DataFrame({"product": "A", "qty": [4, 5, 6]})
    weeks = system_of(rows.assign(Week=["2025-02", "2025-03", "2025-04"])).history
    months = system_of(rows.assign(Year=2025, Month=["Feb", "3", "April"]), period="month").history
    assert (str(weeks.starts[1]), str(months.starts[1])) == ("2025-01-13", "2025-03-01")


def test_one_missing_date_is_not_filled_in(folder, clean_text, refusal):
    assert "row 3, column date" in refusal(folder(demand=clean_text["demand"].replace("2025-01-06,Pro", ",Pro")))


def test_a_frame_indexed_by_date(clean):
    wide = pd.DataFrame(clean.history.demand, pd.DatetimeIndex(clean.history.starts), ["A", "B"])
    for frame in (wide, wide.T, wide.to_period("W")):
        np.testing.assert_array_equal(system_of(frame).history.demand, clean.history.demand)


def test_a_bad_date_in_a_wide_header_is_not_passed_over(folder, refusal):
    assert "2025-13-20" in refusal(folder(demand="product,2025-01-06,2025-01-13,2025-13-20\nBüro,1,2,3\nPro,1,2,3"))


def test_order_lines_in_several_files_sum_to_their_weeks(folder, clean, assert_same):
    rng, rows = RNG(0), []
    for start, totals in zip(pd.DatetimeIndex(clean.history.starts), clean.history.demand, strict=True):
        for product, total in zip(clean.products.names, totals, strict=True):
            for part in (total // 2, total - total // 2):
                rows.append((start + pd.Timedelta(minutes=int(rng.integers(5 * 1440))), product, part, "Open"))
        rows.append((start, "Pro", 99, "Cancelled"))
    frame = pd.DataFrame(rows, columns=["Order Date", "SKU", "Qty", "Status"]).sample(frac=1, random_state=1)
    path = folder(demand=None, **{"sales-1": frame[:90].to_csv(), "sales-2": frame[90:].to_csv(sep=";")})
    assert_same(load(path, {"demand.file": "sales-*.csv", "demand.where": "Status != cancelled"}), clean)


def test_a_period_without_rows_is_zero(told):
    system = system_of(lines(A=[5, 6, 7, 8]).drop(2))
    assert system.history.demand[:, 0].tolist() == [5, 6, 0, 8]
    assert "1 of 4 weeks had no rows" in told(system)
    assert "fewer than 30 weeks" in told(system, "warning")


def test_part_periods_are_dropped_but_weekends_are_not_missed(told):
    days = lines("2024-01-03", "B", A=[1] * 54)  # Wednesday to a Monday
    system = system_of(days)
    assert system.history.demand[:, 0].tolist() == [5] * 10
    assert "week of 2024-01-01 and of 2024-03-18" in told(system)
    assert system_of(days, part_periods="keep").history.demand[[0, -1], 0].tolist() == [3, 1]
    assert len(system_of(days[3:-1]).history.demand) == 10


def test_a_range_of_dates():
    system = system_of(lines(A=np.arange(1, 21)), history_from="2024-01-15", history_to="11.02.2024")
    assert system.history.demand[:, 0].tolist() == [3, 4, 5, 6]


def test_cancellations_come_off_the_orders_before_them(told):
    demand = pd.concat([lines(A=[5, 6, 7, 8]), lines(A=[0, -1, -9, 0])])
    system = system_of(demand)
    assert system.history.demand[:, 0].tolist() == [5, 3, 0, 8]
    assert "2 negative lines" in told(system)
    with pytest.raises(InputError, match="factor to -1"):
        system_of(lines(A=[-5, -6, -7]))


def test_empty_cells(told):
    demand = lines(A=[4, np.nan, 8])
    assert system_of(demand).demand.mean[0] == 4
    assert "1 empty cell taken as zero" in told(system_of(demand))
    assert system_of(demand, empty_cells="unknown").demand.mean[0] == 6


def test_a_late_launch_and_an_ending(told):
    new, old = steady(1), steady(2)
    new[:30] = old[60:] = 0
    system = system_of(lines(A=new, B=old))
    assert system.demand.mean.tolist() == [new[30:].mean(), 0]
    assert np.isnan(system.history.demand[:30, 0]).all()
    assert "A on 2024-07-29" in told(system)
    assert "(B), whose sales have stopped" in told(system, "warning")
    as_sold = system_of(lines(A=new, B=old), late_launch="zero", discontinued="keep")
    assert as_sold.demand.mean.tolist() == [new.mean(), old.mean()]


def test_steady_and_lumpy_demand_raise_few_false_alarms(told):
    alarms = 0
    for seed in range(40):
        rng = RNG(seed)
        system = system_of(lines(A=rng.gamma(2, 10, 104), B=rng.poisson(20, 104) * (rng.random(104) < 0.2)))
        alarms += bool(told(system, "warning") or "Launched" in told(system) or system.history.block > 1)
    assert alarms <= 2


def test_autocorrelation_gives_blocks():
    noise, level = RNG(3).normal(size=300), [0.0]
    for shock in noise:
        level.append(0.7 * level[-1] + shock)
    assert 6 <= system_of(lines(A=50 + 5 * np.array(level))).history.block <= 20
    weekdays = steady(1, 210) * (np.arange(210) % 7 < 5)
    assert system_of(lines(freq="D", A=weekdays), period="day").history.block % 7 == 0
    assert system_of(lines(A=steady(1)), history_block=5).history.block == 5


def test_trend_and_season_are_warned_of(told):
    weeks = np.arange(156)
    text = told(
        system_of(lines(A=steady(1, 156) + weeks / 3, B=steady(2, 156) + 12 * np.sin(weeks / 52 * 6.283))), "warning"
    )
    trend, season = text.splitlines()
    assert "a trend" in trend and "(A)" in trend and "history_from to 2025-12-29" in trend
    assert "a season" in season and "(B)" in season


def test_what_is_stated_overrides_history_product_by_product():
    a, b = steady(1), steady(2)
    system = system_of(lines(A=a, B=b), {"demand_mean": [60, 50], "demand_sd": [None, 5]})
    assert system.demand.distribution == ("history", "normal")
    assert system.demand.mean.tolist() == [60, 50]
    assert system.demand.sd == pytest.approx([a.std(ddof=1) * 60 / a.mean(), 5])
    np.testing.assert_array_equal(system.history.demand, np.column_stack([a, b]))


def test_a_fit_keeps_the_correlation_and_the_history():
    a = RNG(1).gamma(2, 20, 80)
    b = a + RNG(2).gamma(2, 20, 80)
    system = system_of(lines(A=a, B=b), history="fit")
    assert system.demand.distribution == ("gamma", "gamma")
    assert system.demand.correlation == pytest.approx(np.corrcoef(a, b))
    assert len(system.history.demand) == 80
    assert system_of(lines(A=a, B=b), {"distribution": ["lognormal", None]}).demand.distribution == (
        "lognormal",
        "history",
    )


@pytest.mark.parametrize("freq", ["MS", "ME", "BMS"])
def test_history_coarser_than_the_period_is_fitted(freq, told):
    months = steady(1, 36, 300)
    system = system_of(lines(freq=freq, A=months))
    assert system.demand.mean[0] == pytest.approx(months.mean() * 84 / 365)
    assert system.demand.sd[0] == pytest.approx(months.std(ddof=1) * (84 / 365) ** 0.5)
    assert system.history is None
    assert "cannot be resampled" in told(system)


def test_weeks_are_spread_over_months():
    system = system_of(lines(A=[7] * 20), period="month")
    assert system.history.demand[:, 0] == pytest.approx([31, 29, 31, 30])


def test_a_date_far_off():
    demand = lines(A=steady(1))
    demand.loc[0, "date"] = pd.Timestamp("1900-01-01")
    with pytest.raises(InputError, match=r"row 2.*limit of 50 years"):
        system_of(demand)
    demand.loc[0, "date"] = pd.Timestamp("2014-01-06")
    assert "history.stray_dates" in {notice.code for notice in system_of(demand).notices}


def graded(start="2024-01-01", periods=80):
    wide = {"product": "A", "Reman": steady(3, periods, 6), "Salvage": steady(4, periods, 2)}
    return pd.DataFrame({"date": pd.date_range(start, periods=periods, freq="7D"), **wide})


def test_returns_are_resampled_with_the_demand_of_their_periods():
    wide = graded("2024-05-20", 60)
    long = wide.melt(["date", "product"], var_name="grade", value_name="quantity").replace({"Reman": "B"})
    for returns in (wide, long):
        system = system_of(lines(A=steady(1), B=steady(2)), returns=returns, **{"returns.grade.values": "B = 2"})
        assert system.returns.from_history.tolist() == [True, False]
        assert np.isnan(system.history.returns[:20]).all()
        np.testing.assert_array_equal(system.history.returns[20:, 0, 1:3], wide[["Reman", "Salvage"]])
        assert system.returns.cores[0] == pytest.approx((wide["Reman"] + wide["Salvage"]).mean())


def test_returns_that_cannot_be_resampled_keep_their_shares():
    wide = graded("2020-01-06")
    apart, stated = (
        system_of(lines(A=steady(1)), returns=wide),
        system_of(lines(A=steady(1)), {"returns": 3}, returns=graded()),
    )
    total = wide["Reman"].sum() + wide["Salvage"].sum()
    for system, cores in ((apart, total / 80), (stated, 3)):
        assert not system.returns.from_history.any()
        assert system.returns.cores[0] == pytest.approx(cores)
        assert system.returns.weight_mean[0, 1] == pytest.approx(wide["Reman"].sum() / total)


@pytest.mark.parametrize("history", ["resample", "fit"])
def test_the_history_before_a_date_knows_nothing_of_what_came_after(history, assert_same):
    a, b = steady(1, 500, 5), steady(2, 500, 5)
    a[300:] *= np.linspace(2, 9, 200)
    a[310], b[290:] = -400, 0
    demand, returns, split = lines(freq="D", A=a, B=b), graded(), pd.Timestamp("2024-10-21")
    before = history_before(system_of(demand, returns=returns, history=history), split.date())
    cut = system_of(demand[demand["date"] < split], returns=returns[returns["date"] < split], history=history)
    assert_same(before, cut)


def test_a_total_that_runs_past_the_split_is_not_used():
    system = system_of(lines(A=[1, 2, 3, 4, 5]))
    assert history_before(system, "2024-01-24").history.demand[:, 0].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="at least 2"):
        history_before(system, "2023-01-01")
