import datetime

import numpy as np
import pandas as pd
import pytest
from systems import build

from rato.operate import replenish
from rato.operate.ledger import order_quantity


def table(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("level", "position", "min_order", "pack_size", "whole", "quantity"),
    [
        (10, 10, 50, 12, True, 0),
        (10, 15, 0, 0, True, 0),
        (10, -3, 0, 0, True, 13),
        (10, 9, 50, 12, True, 60),
        (100, 4, 50, 12, True, 96),
        (10, 7.5, 0, 0, True, 3),
        (10, 7.5, 0, 0, False, 2.5),
        (0.1 + 0.2, 0.3, 50, 0, True, 0),
        (0.1 + 0.2, 0, 0, 0.1, True, 0.3),
    ],
)
def test_lot_sizes(level, position, min_order, pack_size, whole, quantity):
    assert order_quantity(level, position, min_order, pack_size, whole) == pytest.approx(quantity)


def test_position_counts_receipts_salvage_and_backlog_net_of_cores():
    system = build([[2], [1]], reman=[[1], [0]], salvage=[[1], [0]], pack_size=[10, 0], unit_cost=[3, 5], period="week")
    result = replenish(
        system,
        np.array([40.0, 5.0]),
        table(component=["C0", "C1"], on_hand=[12, 30]),
        receipts=table(component=["C0"], quantity=[7]),
        orders=table(order=["A"], product=["P0"], quantity=[9], date=["2026-03-01"]),
        cores=table(product=["P0"], as_new=[1], remanufacture=[3], salvage=[4]),
        today="2026-03-04",
    )
    assert result.positions["position"].tolist() == [12 + 7 + 4 - (3 * 1 + 5 * 2), 30 - 5]
    bought = result.purchases[["component", "quantity", "value", "arrival_date"]]
    assert bought.to_numpy().tolist() == [["C0", 30, 90, "2026-03-18"]]
    assert result.value == 90


def test_the_stock_table_alone_is_enough():
    stock = table(component=["C0"], on_hand=[4], on_order=[3], backlog=[2], salvage=[1])
    result = replenish(build([[1]], min_order=6), np.array([10.0]), stock)
    assert (result.purchases["quantity"][0], result.lot_size_value) == (6, 200)
    assert any(f"Today is {result.today}" in notice.text for notice in result.run.notices)


def test_a_month_from_the_31st_ends_with_the_next_month():
    system = build([[1]], lead_time=1, period="month")
    result = replenish(system, np.ones(1), table(component=["C0"], on_hand=[0]), today=datetime.date(2026, 1, 31))
    assert result.purchases["arrival_date"][0] == "2026-02-28"


def test_buying_the_list_leaves_nothing_to_buy():
    system, levels = build([[1], [1]], pack_size=[4, 0]), np.array([10.0, 6.5])
    stock = table(component=["C0", "C1"], on_hand=[1, 2])
    first = replenish(system, levels, stock, today="2026-03-04")
    assert first.purchases["quantity"].tolist() == [12, 5]
    assert replenish(system, levels, stock, receipts=first.purchases, today="2026-03-04").purchases.empty
