"""Lead times from a stated deviation, and from past purchase orders."""

import numpy as np
import pandas as pd
import pytest
from firms import firm, text_of

import rato

START = np.datetime64("2024-01-01")


def orders(days, took, today=None, **columns):
    """Those that have not arrived by `today` are open."""
    ordered, received = START + np.asarray(days), START + np.asarray(days) + np.asarray(took)
    if today is not None:
        received = np.where(received > START + today, np.datetime64("NaT"), received)
    return pd.DataFrame({"component": "C0", **columns, "ordered": ordered, "received": received})


def shown(system):
    return pd.DataFrame(rato.check(system).to_dict()["lead_times"]).set_index("component")


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"lead_time": 4, "lead_time_sd": 1}, {}),
        ({"lead_time": "28 days", "lead_time_sd": 7}, {}),
        ({"lead_time": 4, "lead_time_sd": "7 days"}, {}),
        ({"lead_time": 28, "lead_time_sd": 7, "lead_time_unit": "days"}, {}),
        ({"lead_time": 28, "lead_time_sd": 7}, {"components.lead_time.unit": "days"}),
        ({"Days (days)": 28, "lead_time_sd": 7}, {"components.lead_time": "Days (days)"}),
        ({"lead_time": 4, "Lead Time Std Dev (days)": 7}, {}),
    ],
)
def test_the_deviation_is_in_the_unit_of_the_lead_time(columns, settings):
    row = shown(firm(parts=columns, settings={"period": "week", **settings})).loc["C0"]
    assert (row["stated_lead_time"], row["mean_lead_time"]) == pytest.approx((4, 4.5), abs=0.01)
    assert row["lead_time_sd"] == pytest.approx((1 + 1 / 12) ** 0.5, abs=0.01)


def test_deliveries_replace_the_stated_lead_time_and_check_shows_both():
    took = np.random.default_rng(0).integers(10, 31, 300)
    system = firm(parts={"lead_time": 10}, deliveries=orders(np.arange(300) * 9, took))
    row = shown(system).loc["C0"]
    assert (row["stated_lead_time"], row["mean_lead_time"]) == pytest.approx((10, took.mean()), rel=0.02)
    assert row["lead_time_sd"] == pytest.approx(took.std(), rel=0.05)
    assert "C0" in text_of(system, "supply.slower_than_stated")
    assert "C0" in rato.check(system).summary()


@pytest.mark.parametrize(
    ("lists_open", "stray"),
    [
        (True, None),
        (False, None),
        (False, orders([20], [999], today=240)),  # a line that has lost its date
        (True, orders([100], [1100])),  # and mistyped years
        (False, orders([3650], [50])),
    ],
)
def test_orders_that_have_not_arrived_do_not_make_a_supplier_look_fast(lists_open, stray):
    rng = np.random.default_rng(1)
    days, took = rng.integers(0, 240, 1500), np.ceil(rng.gamma(4, 15, 1500)).astype(int)
    table = orders(days, took, today=240)
    assert took[days + took <= 240].mean() < 0.93 * took.mean()
    system = firm(parts={"lead_time": 60}, deliveries=pd.concat([table if lists_open else table.dropna(), stray]))
    assert bool(text_of(system, "supply.unseen_orders")) != lists_open
    assert shown(system).loc["C0", "mean_lead_time"] == pytest.approx(took.mean(), rel=0.03)


def test_lines_of_one_shipment_count_once():
    table = orders(np.arange(12) * 30, [8, 9, 10, 11] * 2 + [9, 10, 9, 40])
    repeated = pd.concat([table, *[table.tail(1)] * 50])
    pd.testing.assert_frame_equal(*(shown(firm(deliveries=lines)) for lines in (table, repeated)))


def test_a_part_with_few_deliveries_borrows_its_suppliers_lateness():
    table = orders(np.arange(60) * 20, np.tile([18, 20, 22], 20), supplier="Acme")
    parts = {"lead_time": [10, 30, 30], "supplier": ["Acme", "ACME", "Other"]}
    system = firm([[1], [1], [1]], parts=parts, deliveries=table)
    assert list(shown(system).index) == ["C0", "C1"]
    assert shown(system).loc["C1", "mean_lead_time"] == pytest.approx(58, abs=3)


def test_a_lead_time_that_was_never_set_does_not_multiply_the_suppliers_others():
    table = orders(np.arange(60) * 20, np.tile([18, 20, 22], 20))
    system = firm([[1], [1]], parts={"lead_time": [0, 30], "supplier": "Acme"}, deliveries=table)
    assert shown(system)["mean_lead_time"].tolist() == pytest.approx([20, 50], abs=0.5)


def test_what_is_left_out_or_doubtful_is_said():
    table = orders(np.arange(6) * 20, 9)
    undated = firm(deliveries=table.assign(ordered=table["ordered"].mask(table.index == 2)))
    assert "row 4" in text_of(undated, "supply.impossible_dates")
    assert text_of(firm(deliveries=orders([1, 2], 99, today=3)), "table.unusable")


def test_a_deviation_above_the_lead_time_is_asked_about():
    given = {"parts": {"lead_time": 2, "lead_time_sd": 3}}
    with pytest.raises(rato.InputError) as raised:
        firm(**given, settings={"period": "week"})
    (problem,) = raised.value.problems
    days, weeks = (firm(**given, settings={"period": "week", **choice.settings}) for choice in problem.choices)
    assert shown(days)["lead_time_sd"].item() < 1 < 2.5 < shown(weeks)["lead_time_sd"].item()


def test_dates_that_stand_for_none_or_are_impossible():
    table = orders(np.arange(20) * 20, np.tile([9, 11], 10)).astype(str)
    table.loc[3, "received"], table.loc[19, "received"] = "2020-01-01", "1900-01-01"
    system = firm(deliveries=table)
    assert text_of(system, "supply.impossible_dates")
    assert shown(system).loc["C0", "mean_lead_time"] == pytest.approx(10, abs=0.3)


def test_another_file_of_that_name_is_refused_until_it_is_set_aside(tmp_path):
    folder = rato.example("desktops", tmp_path / "system")
    (folder / "deliveries.csv").write_text("truck,route\n1,north\n")
    with pytest.raises(rato.InputError, match=r"deliveries\.file"):
        rato.load(folder)
    assert rato.load(folder, {"deliveries.file": "none"}).irregular_supply is None


def test_deliveries_count_by_quantity():
    days = np.repeat(np.arange(12) * 28, 2)
    table = orders(days, [21, 91] * 12, **{"Qty Received": [99, 1] * 12})
    closing = orders([0], [200], **{"Qty Received": 0})
    row = shown(firm(parts={"lead_time": 21}, deliveries=pd.concat([table, closing]))).loc["C0"]
    assert row["mean_lead_time"] == pytest.approx(21.7, abs=1)


@pytest.mark.parametrize("late", [0, 5])
def test_a_call_off_is_slow_only_by_what_it_is_late(late):
    days, notice = np.repeat(np.arange(8) * 91, 6), np.tile(21 + 14 * np.arange(6), 8)
    table = orders(days, notice + late, today=680, **{"Requested Delivery Date": START + days + notice})
    row = shown(firm(parts={"lead_time": 21}, deliveries=table)).loc["C0"]
    assert (row["mean_lead_time"], row["lead_time_sd"]) == pytest.approx((21 + late, 0), abs=0.01)
