import numpy as np
import pytest
from pandas import Series

from rato.report import columns, words


@pytest.mark.parametrize(
    ("share", "shown"),
    [(1, "100.00%"), (0.999999, ">99.99%"), (0.9731, "97.31%"), (1e-7, "<0.01%"), (0, "0.00%"), (-1e-17, "0.00%")],
)
def test_a_rate_is_never_rounded_to_all_or_none(share, shown):
    assert words.rate(share) == shown


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1234567.8, "1,234,568"), (12.345678, "12.35"), (0.00123, "0.00123"), (3.0, "3"), (-1e-12, "0")],
)
def test_amounts(value, shown):
    assert words.amount(value) == shown


def test_text_cannot_act_on_a_screen():
    assert words.visible("a\r\nb\x1b[2J\x9b\u202e\udcff ş電") == r"a b\x1b[2J\x9b\u202e\udcff ş電"


def test_a_column_has_one_number_of_decimals():
    assert columns.cells(Series([1200.0, 3.0, np.nan], name="base_stock")) == ["1,200", "3", ""]
    assert columns.cells(Series([1200.0, 3.26], name="base_stock")) == ["1,200.0", "3.3"]
    assert columns.cells(Series([0.25, 180.0, 420.0], name="unit_cost")) == ["0.25", "180.00", "420.00"]


def test_an_interval_whose_ends_read_the_same_is_left_out():
    assert words.within((0.999991, 0.999999), as_rate=True) == ""
    assert words.within((0.9998, 0.999999), as_rate=True) == " (95% interval 99.98% to >99.99%)"
