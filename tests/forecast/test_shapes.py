"""Shapes that a planner sees at a glance, against the means that the history was drawn from."""

import numpy as np
import pandas as pd
import pytest
from histories import ahead, codes, dates, firm, long, noisy

import rato

TIME = np.arange(200.0)[:, None]
SIZES = np.linspace(1, 2, 5)


def summer(count, period="week"):
    return 100.0 * np.isin(dates(count, period).month, (5, 6, 7, 8))[:, None]


@pytest.mark.parametrize(
    ("mean", "length", "period"),
    [
        pytest.param(100 + 2 * TIME, 52, "week", id="a year of growth"),
        pytest.param(50 * 1.03**TIME, 56, "week", id="growth by shares"),
        pytest.param(100 + 8 * TIME, 12, "month", id="growth by month"),
        pytest.param(100 + 100 * (TIME >= 26), 52, "week", id="a step up"),
        pytest.param(200 - 120 * (TIME >= 30), 60, "week", id="a step down"),
        pytest.param(1_000 * 0.95**TIME, 52, "week", id="a year of decline"),
        pytest.param(1_000 * 0.95 ** np.maximum(TIME - 62, 0), 104, "week", id="a late decline"),
        pytest.param(400 - 6 * TIME.clip(max=60), 52, "week", id="a straight decline"),
        pytest.param(100.0 * (TIME % 52 < 13), 104, "week", id="the third season begins"),
        pytest.param(20 + 100.0 * (TIME % 52 < 6), 104, "week", id="the third rush begins"),
        pytest.param(summer(200), 175, "week", id="nothing out of season"),
        pytest.param(summer(60, "month"), 40, "month", id="nothing out of season, by month"),
    ],
)
def test_the_next_periods_are_forecast(mean, length, period):
    for sales, truth in ((mean, mean), (noisy(mean * SIZES, cv=0.1), mean * SIZES)):
        forecast = ahead(firm(sales[:length], period), 3)
        assert forecast.sum() == pytest.approx(truth[length : length + 3].sum(), rel=0.12)


def test_each_product_keeps_its_own_way():
    mean = np.hstack([100 + 2 * TIME, 200 - 2 * TIME, 100 + 0 * TIME])
    assert ahead(firm(mean[:52]), 4) == pytest.approx(mean[52:56], rel=0.1)


def test_a_season_beside_a_steady_product_keeps_its_height():
    mean = np.hstack([summer(200), 50 + 0 * TIME])
    assert ahead(firm(mean[:173]), 12)[2:] == pytest.approx(mean[175:185], rel=0.1)


def test_the_range_narrows_as_sales_fall():
    system = firm(noisy(1_000 * 0.95 ** np.maximum(TIME[:104] - 62, 0) * SIZES))
    assert (ahead(system, 1, "quantity_high") < 1.6 * ahead(system, 1)).all()


@pytest.mark.parametrize("weeks", [1, 3, 6])
@pytest.mark.parametrize("products", [1, 5])
def test_a_closure_is_not_the_end_of_the_firm(weeks, products):
    sales = noisy(100 * SIZES[:products] + 0 * TIME[:104])
    sales[-weeks:] = 0
    system = firm(sales, forecast=long([100], first=105).assign(product="P0"))
    assert ahead(system, 8).mean() == pytest.approx(100 * SIZES[:products].mean(), rel=0.1)
    assert "history.closure" in codes(system)
    assert not codes(system) & {"product.discontinued", "forecast.carried_on"}


@pytest.mark.parametrize("end", [[2, 0, 3], [0, 0, 0, 100], [1, 0, 0, 0, 100, 100]], ids=str)
def test_a_closure_may_have_stray_sales_or_be_over(end):
    sales = np.append(noisy(np.full(80, 100.0)), end)
    assert ahead(firm(sales), 4).mean() == pytest.approx(100, rel=0.1)


def test_one_product_that_stops_is_no_closure():
    sales = noisy(100 * SIZES + 0 * TIME[:104])
    sales[-4:, 0] = 0
    assert codes(firm(sales)) & {"product.discontinued", "history.closure"} == {"product.discontinued"}


@pytest.mark.parametrize(("header", "days"), [("Week Starting", -1), ("Week Commencing", -2), ("Week Ending", 6)])
def test_a_week_is_the_one_that_holds_most_of_its_days(header, days):
    def written(table):
        return table.assign(date=table["date"] + pd.Timedelta(days=days)).rename(columns={"date": header})

    system = firm([[1]], demand=written(long(np.full(52, 50))), forecast=written(long([90], first=54)))
    products = rato.forecast(system, horizon=4).products
    assert list(pd.to_datetime(products["date"])) == list(dates(56)[52:])
    assert products["quantity"].tolist() == pytest.approx([50, 50, 90, 50])


def test_orders_at_each_months_end_leave_the_forecast_still():
    days = pd.date_range(dates(1)[0], periods=7 * 170)
    mean = (20 + 300 * days.is_month_end.reshape(-1, 7).sum(axis=1))[:, None] * SIZES
    sales = noisy(mean)
    plans = np.array([ahead(firm(sales[:now]), 170 - now)[-9:].sum() for now in range(150, 161)])
    assert plans == pytest.approx(mean[-9:].sum(), rel=0.12)
    assert abs(np.diff(plans)).max() < 0.06 * plans.mean()
