"""The firm's own forecast."""

import numpy as np
import pandas as pd
import pytest
from histories import ahead, codes, dates, firm, long, noisy

import rato
from rato.scenarios.use_error import lead_time_sd

SALES = noisy(np.full((104, 2), 50.0))


def basis(system):
    return rato.forecast(system).basis[["centre", "spread"]].to_numpy().tolist()


@pytest.mark.usefixtures("brief_validation")
def test_it_sets_the_centre_where_it_reaches():
    plain, told = firm(SALES), firm(SALES, forecast=long([[120], [150]], first=106))
    expected = ahead(plain, 6)
    expected[2:4, 0] = 120, 150
    assert ahead(told, 6) == pytest.approx(expected)
    assert basis(told) == [["forecast", "history"], ["history", "history"]]
    levels = [rato.optimize(system, scenarios=1_000).base_stock for system in (plain, told)]
    assert 170 < levels[1]["C0"] - levels[0]["C0"] < 260
    assert levels[1]["C1"] == pytest.approx(levels[0]["C1"], abs=3)


def test_wide_tables_give_the_same():
    table = long(np.arange(8.0).reshape(4, 2) + 60, first=104)
    by_product = table.pivot(index="date", columns="product", values="quantity")
    for wide in (by_product.reset_index(), by_product.T.reset_index()):
        assert ahead(firm(SALES, forecast=wide), 4) == pytest.approx(np.arange(8.0).reshape(4, 2) + 60)


def test_months_are_spread_over_weeks():
    table = pd.DataFrame({"date": ["2024-01", "2024-02"], "product": "P0", "quantity": [310, 580]})
    assert ahead(firm(SALES, forecast=table), 6)[:, 0] == pytest.approx([70, 70, 70, 70, 3 * 10 + 4 * 20, 140])


def vintages(truth, noise):
    """Each week's forecast of the next six, wrong by this share."""
    rng, days = np.random.default_rng(0), dates(len(truth))
    rows = [
        (days[t + k], "P0", truth[t + k] * max(1 + noise * rng.normal(), 0), days[t])
        for t in range(len(truth) - 5)
        for k in range(6)
    ]
    return pd.DataFrame(rows, columns=["date", "product", "quantity", "made_on"])


@pytest.mark.usefixtures("brief_validation")
def test_its_own_past_errors_set_the_spread():
    truth = noisy(np.full(110, 100.0), cv=0.5)
    systems = [firm(truth[:104], forecast=vintages(truth, noise)) for noise in (0.03, 0.3)]
    systems.append(firm(truth[:104], forecast=long(truth[104:], first=104)))
    assert [basis(system)[0][1] for system in systems] == ["forecast_errors", "forecast_errors", "history"]
    good, poor, unknown = (rato.optimize(system, scenarios=1_000).plan["safety_stock"][0] for system in systems)
    assert 4 * good < poor < unknown


def test_the_latest_forecast_holds():
    table = long([[10], [10]], first=104).assign(made_on="2023-11-01")
    table = pd.concat([long([[90]], first=104).assign(made_on="2023-12-01"), table])
    assert ahead(firm(SALES, forecast=table), 2)[:, 0] == pytest.approx([90, 10])


@pytest.mark.parametrize(("sd", "spread"), [(4, "demand_sd"), (None, "assumed")])
@pytest.mark.usefixtures("brief_validation")
def test_a_launch_has_no_demand_before_its_first_row(sd, spread):
    table = long([[np.nan, 40], [np.nan, 40]], first=112)
    system = firm(SALES[:, :1], bom=np.eye(2), products={"demand_sd": [None, sd]}, forecast=table)
    assert basis(system)[1] == ["forecast", spread]
    assert ("forecast.spread_assumed" in codes(system)) == (sd is None)
    levels = rato.optimize(system, scenarios=500).schedule.query("component == 'C1'")["base_stock"].to_numpy()
    assert not levels[:5].any()
    assert levels[5] > 40
    assert 160 < levels[10] < (200 if sd else 500)


@pytest.mark.usefixtures("brief_validation")
def test_it_needs_no_history():
    system = firm([[1]], demand=None, products={"demand_sd": 5}, forecast=long([20, 30, 40, 50, 60], first=200))
    result = rato.optimize(system, scenarios=2_000, fill_rate=0.99)
    assert result.plan["lead_time_demand"][0] == pytest.approx(140)
    assert result.schedule["date"][0] == str(dates(201)[-1].date())


def test_it_gives_known_returns():
    table = long([[50], [50]], first=104).assign(returns=[30, 0])
    grades = pd.DataFrame({"grade": ["remanufacture", "scrap"], "share": [0.8, 0.2]})
    assert ahead(firm(SALES, forecast=table, grades=grades), 2, "returns")[:, 0] == pytest.approx([24, 0])


def test_one_that_is_all_in_the_past_is_named():
    assert "forecast.past" in codes(firm(SALES, forecast=long([[10], [10]], first=50)))


def days(first, last, quantity, freq="D", **columns):
    return pd.DataFrame(
        {"date": pd.date_range(first, last, freq=freq), "product": "P0", "quantity": quantity, **columns}
    )


def test_its_errors_say_nothing_of_the_periods_that_it_leaves_out():
    exact = long(np.vstack([SALES[:, :1] + np.tile([[1], [-1]], (52, 1)), [[50]]])).assign(made_on=dates(105))
    plain, old, short = (ahead(firm(SALES, forecast=t), 3, "quantity_high")[:, 0] for t in (None, exact[:-1], exact))
    assert old == pytest.approx(plain)
    assert short[0] < 53
    assert short[1:] == pytest.approx(plain[1:], rel=0.03)


def test_errors_that_run_one_way_add_up_where_only_the_last_forecast_was_kept():
    low = long(np.full((120, 1), 40.0))
    whole, last = (
        firm(SALES, forecast=low.assign(made_on=on)) for on in (dates(1)[0], low["date"].clip(upper=dates(105)[-1]))
    )
    assert lead_time_sd(last) == pytest.approx(lead_time_sd(whole), rel=0.05)
    assert "forecast.biased" in codes(last)
    assert "forecast.biased" not in codes(firm(SALES, forecast=low.assign(quantity=50, made_on=dates(1)[0])))


@pytest.mark.parametrize(("day", "quantity", "warned"), [(15, 60, False), (1, 220, False), (1, 60, True)])
def test_a_forecast_far_from_the_history_is_queried(day, quantity, warned):
    """Two rows on the 15th are read as their weeks' totals, and two on the 1st as their months'."""
    system = firm(SALES, forecast=days(f"2024-01-{day}", f"2024-02-{day}", quantity, "31D"))
    assert ("forecast.far_from_history" in codes(system)) == warned


def test_rows_a_month_apart_that_are_too_large_for_a_week_are_asked_about():
    table = days("2024-01-15", "2024-02-15", 220, "31D")
    with pytest.raises(rato.InputError) as raised:
        firm(SALES, forecast=table)
    answered = [firm(SALES, forecast=table, settings=choice.settings) for choice in raised.value.problems[0].choices]
    assert [ahead(system, 3)[2, 0] for system in answered] == pytest.approx([220 * 7 / 31, 220])


def test_single_days_count_for_their_part_of_a_week():
    plain, first = ahead(firm(SALES), 3)[:, 0], days("2024-01-01", "2024-01-15", 10, made_on="2023-12-01")
    revised = pd.concat([days("2024-01-10", "2024-01-10", 40, made_on="2023-12-20"), first])
    assert ahead(firm(SALES, forecast=revised), 3)[:, 0] == pytest.approx([70, 100, 10 + plain[2] * 6 / 7])
    assert ahead(firm(SALES, forecast=days("2024-01-01", "2024-01-19", 10, "B")), 3)[:, 0] == pytest.approx(50)


def test_without_a_history_a_period_with_no_row_has_no_demand():
    table = days("2024-01-01", "2024-01-12", 14, "B", made_on="2025-01-01")
    week = [14] * 5 + [0, 0]
    system = firm([[1]], "day", demand=None, forecast=table)
    assert ahead(system, 14)[:, 0] == pytest.approx([*week, *week[:5], 10, 10])
    assert "forecast.carried_on" in codes(system)


def test_a_product_that_has_ended_comes_back_only_as_foretold():
    sales, table = SALES.copy(), long([[90], [0]], first=106)
    sales[-30:, 0] = 0
    assert ahead(firm(sales, forecast=table), 6)[:, 0] == pytest.approx([0, 0, 90, 0, 0, 0])
    stock_out = pd.DataFrame({"from": dates(104)[[-30]], "to": dates(104)[-1], "product": "P0"})
    assert ahead(firm(sales, forecast=table, exceptions=stock_out), 1)[0, 0] == pytest.approx(50, rel=0.2)


def test_known_returns_do_not_go_on_after_the_table():
    table, grades = long([[50]], first=105).assign(returns=30), pd.DataFrame({"grade": ["as_new"], "share": [1]})
    assert ahead(firm(SALES, forecast=table, grades=grades), 3, "returns")[:, 0] == pytest.approx([0, 30, 0])


def test_old_forecasts_that_were_overwritten_with_the_sales_are_not_believed():
    sales = noisy(np.full(104, 50.0))
    told = long(np.append(sales, [50.0] * 26))
    result = rato.forecast(firm(sales, forecast=told.assign(made_on=dates(1)[0])), horizon=4)
    assert "forecast.equals_sales" in codes(result)
    assert (result.products["quantity_high"] > 58).all()
