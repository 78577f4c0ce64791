"""Orders that are placed ahead: the curve, the levels, the morning and the backtest."""

import numpy as np
import pandas as pd
import pytest
from histories import codes, dates, firm, long, noisy

import rato
from rato.scenarios.use import lead_time_demand

WEEKS = 104
TODAY = dates(WEEKS + 1)[-1].date()
BOM = [[1, 1], [1, 0], [0, 2]]
PARTS = {"lead_time": [6, 3, 1], "unit_cost": [100, 40, 10]}


def book(notice, seed=0, weeks=WEEKS, rate=4, products=2):
    """Order lines that were placed in so many weeks; `notice` gives the chance of 0, 1, ... weeks of it."""
    rng = np.random.default_rng(seed)
    count = rng.poisson(rate * products * weeks)
    placed = dates(weeks)[rng.integers(weeks, size=count)]
    due = placed + pd.to_timedelta(7 * rng.choice(len(notice), count, p=notice), "D")
    lines = {"date": placed, "due_date": due, "product": rng.choice([f"P{j}" for j in range(products)], count)}
    return pd.DataFrame(lines | {"quantity": rng.integers(1, 12, count), "order": np.arange(count).astype(str)})


def system_of(lines, components=PARTS, **more):
    return firm(np.ones((2, 2)), bom=BOM, components=components, demand=lines, **more)


def test_the_curve_is_learnt_although_the_last_weeks_lack_their_rush_orders():
    result = rato.forecast(system_of(lines := book([0.3, 0, 0.2, 0, 0.5], rate=12)), horizon=6)
    curve = result.booking.query("product == ''")["booked_share"]
    assert curve.tolist() == pytest.approx([0.7, 0.7, 0.5, 0.5], abs=0.04)
    ahead = result.products.groupby("date")[["booked", "quantity"]].sum()
    assert ahead["booked"].sum() == lines["quantity"][lines["due_date"].dt.date >= TODAY].sum()
    assert (ahead["quantity"] >= ahead["booked"]).all()
    assert ahead["quantity"].mean() == pytest.approx(2 * 12 * 6, rel=0.15)


@pytest.mark.usefixtures("brief_validation")
def test_one_notice_for_all_is_a_window():
    lines = book([0, 0, 1])
    by_notice = rato.optimize(system_of(lines), scenarios=20_000)
    by_window = rato.optimize(system_of(lines.drop(columns="due_date"), products={"window": 2}), scenarios=20_000)
    assert by_notice.base_stock["C2"] == 0
    assert list(by_notice.base_stock.values()) == pytest.approx(list(by_window.base_stock.values()), rel=0.06)


@pytest.mark.parametrize(
    "parts",
    [{}, {"lead_time_sd": [1.5, 0, 0.5]}, {"pack_size": [50, 0, 100], "review_period": [1, 3, 1]}],
    ids=["plain", "late", "lots"],
)
def test_the_promise_holds_in_the_ledger(parts):
    system = system_of(book([0.3, 0.1, 0.1, 0.2, 0.1, 0.1, 0, 0, 0.1]), PARTS | parts)
    plan = rato.optimize(system, fill_rate=0.96, scenarios=10_000, horizon=8)
    run = rato.simulate(system, plan, periods=8_000)
    assert run.fill_rate == pytest.approx(plan.fill_rate, abs=0.02)
    assert run.on_hand_value == pytest.approx(plan.on_hand_value, rel=0.2)


def test_levels_cover_the_mean_of_what_is_not_booked():
    system = system_of(book([0.25, 0, 0, 0.75], rate=12))
    unbooked = system.forecast.mean[:7] * system.booking.shares(7)
    expected = [unbooked[: lead + 1].sum(axis=0) @ bill for lead, bill in zip(PARTS["lead_time"], BOM, strict=True)]
    assert lead_time_demand(system) == pytest.approx(expected, rel=0.02)
    assert system.booking.unbooked[2:].ravel() == pytest.approx([0.25, 0.25, 1, 1], abs=0.04)


@pytest.mark.parametrize(
    ("placed", "due", "units"), [(-20, [-3], 2_000), (-8, [-3], 2_000), (-30, range(-12, -2), 60)], ids=str
)
def test_a_past_deal_or_blanket_order_lifts_no_level(placed, due, units):
    lines, weeks = book([0.5, 0.5]), dates(WEEKS)
    deal = pd.DataFrame({"date": weeks[placed], "due_date": weeks[list(due)], "product": "P0", "quantity": units})
    with_it, without = (rato.forecast(system_of(each)).products for each in (pd.concat([lines, deal]), lines))
    assert with_it["quantity_high"].to_numpy() == pytest.approx(without["quantity_high"], rel=0.02)


def test_a_deal_on_the_books_is_bought_for_once_and_when_it_is_due():
    lines = book([0.5, 0.5])
    system, levels = system_of(lines), {"C0": 400, "C1": 150, "C2": 100}
    stock = pd.DataFrame({"component": list(levels), "on_hand": list(levels.values())})
    deal = lines[:1].assign(product="P0", date=str(TODAY), due_date=dates(WEEKS + 6)[-1], quantity=2_000)
    with_it, without = (
        rato.replenish(system, levels, stock, orders=each, today=TODAY).positions["quantity"]
        for each in (deal, deal.assign(quantity=0))
    )
    assert (with_it - without).tolist() == pytest.approx([2_000, 0, 0], abs=10)


def test_without_a_table_of_orders_the_historys_open_lines_stand_in():
    lines, levels = book([0, 0, 0, 1]), {"C0": 100, "C1": 30, "C2": 0}
    stock, still_open = pd.DataFrame({"component": ["C0"], "on_hand": 0}), lines[lines["due_date"].dt.date >= TODAY]
    given, found = (
        rato.replenish(system_of(lines), levels, stock, orders=each, today=TODAY) for each in (still_open, None)
    )
    assert found.value == given.value > 100 * 100 + 30 * 40
    assert "today.orders_from_history" in codes(found) - codes(given)


def test_without_order_dates_booked_orders_consume_the_forecast():
    system, stock = firm(noisy(np.full(WEEKS, 100.0))), pd.DataFrame({"component": ["C0"], "on_hand": [500]})

    def bought(units):
        line = {"order": ["A"], "product": "P0", "quantity": units, "date": TODAY, "due_date": dates(WEEKS + 3)[-1]}
        return rato.replenish(system, {"C0": 500}, stock, orders=pd.DataFrame(line), today=TODAY).value / 100

    assert bought(60) == 0
    assert bought(300) == pytest.approx(200, abs=15)


@pytest.mark.parametrize("year", [2002, 2021, 2025, 2052])
def test_one_mistyped_year_leaves_the_forecast_as_it_is(year):
    sales = long(noisy(np.full(WEEKS, 50.0)))
    stray = sales[:1].assign(date=pd.Timestamp(year, 6, 2))
    with_it, without = (rato.forecast(firm(np.ones(2), demand=each)) for each in (pd.concat([sales, stray]), sales))
    pd.testing.assert_frame_equal(with_it.products, without.products)
    assert codes(with_it) & {"history.stray_dates", "history.later_lines"}


def test_several_mistyped_years_leave_a_short_history_as_it_is():
    sales = long(noisy(np.full(15, 50.0)))
    strays = sales[:2].assign(date=sales["date"][:2] - pd.Timedelta(weeks=520))
    with_it, without = (rato.forecast(firm(np.ones(2), demand=each)) for each in (pd.concat([sales, strays]), sales))
    pd.testing.assert_frame_equal(with_it.products, without.products)


@pytest.mark.parametrize("weeks", [-30, 0, 9])
def test_a_forecast_starts_on_the_day_that_is_given(weeks):
    system, day = firm(noisy(np.full(WEEKS, 50.0))), str(dates(WEEKS + weeks + 1)[-1].date())
    result = rato.forecast(system, today=day, horizon=2)
    assert result.start == day
    assert result.products["quantity"].mean() == pytest.approx(50, rel=0.15)


@pytest.mark.usefixtures("brief_validation")
def test_a_week_more_of_notice_frees_what_planning_again_does():
    lines, parts = book([0, 1], products=1).drop(columns="due_date"), {"lead_time": [6, 4, 5]}
    now, then = (
        rato.optimize(
            firm(np.ones(2), bom=[[1], [2], [1]], components=parts, products={"window": w}, demand=lines),
            scenarios=20_000,
            fill_rate=0.98,  # the saving is at the same service
        )
        for w in (0, 1)
    )
    buffers = [(plan.plan["safety_stock"] * plan.plan["unit_cost"]).sum() for plan in (now, then)]
    assert now.products["notice_saving"][0] == pytest.approx(buffers[0] - buffers[1], rel=0.3)


def test_a_backtest_knows_nothing_of_later_orders():
    lines, cut = book([0.3, 0.2, 0.2, 0.3], weeks=60), dates(60)[52]
    changed = lines.assign(quantity=lines["quantity"] * np.where(lines["date"] >= cut, 3, 1))
    first, second = (rato.backtest(system_of(each), periods=16, every=6, scenarios=500) for each in (lines, changed))
    early = first.trajectory["date"] < str(cut.date())
    assert 0 < early.sum() < 16
    pd.testing.assert_frame_equal(first.trajectory[early], second.trajectory[early])
    assert not first.trajectory.equals(second.trajectory)
    assert "mrp" in first.comparison["plan"].tolist()
    measured = lines["due_date"].between(first.start, first.trajectory["date"].iloc[-1])
    assert first.trajectory["demand"].sum() == lines["quantity"][measured].sum()
