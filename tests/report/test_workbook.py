from datetime import datetime

import openpyxl
import pytest
from report import records

from rato.report import outputs


def workbook(record, name, tmp_path):
    outputs.FILES[type(record)][name](record, tmp_path / name)
    return openpyxl.load_workbook(tmp_path / name)


def test_the_plan_has_real_numbers_formats_frozen_headers_and_filters(tmp_path):
    book = workbook(records.assessment(), "plan.xlsx", tmp_path)
    assert book.sheetnames == ["summary", "plan", "products", "comparison", "assumptions"]
    plan = book["plan"]
    assert [[cell.value for cell in row[:2]] for row in plan[1:2]] == [["component", "base_stock"], ["frame", 100]]
    assert (plan["B2"].number_format, plan["A2"].number_format) == ("#,##0", "@")
    assert (plan.freeze_panes, plan.auto_filter.ref) == ("B2", "A1:L4")
    assert plan["L2"].value is None
    assert (book["products"]["C2"].value, book["products"]["C2"].number_format) == (0.99, "0.00%")
    assert ("Stock value", 14_000) in [row[:2] for row in book["summary"].values]
    assert ("setting", "seed", 2012) in list(book["assumptions"].values)


def test_penalties_do_not_travel_with_a_plan_as_priorities(tmp_path):
    assert "priority" not in next(workbook(records.assessment(), "plan.xlsx", tmp_path)["products"].values)


def test_dates_are_real_dates(tmp_path):
    sheet = workbook(records.purchases(), "purchases.xlsx", tmp_path)["purchases"]
    assert (sheet["G1"].value, sheet["G2"].value) == ("arrival_date", datetime(2025, 3, 24))


@pytest.mark.parametrize(
    ("make", "name"),
    list(zip(records.MAKERS, ["plan", "frontier", "allocation", "purchases", "simulation"], strict=True)),
)
def test_text_is_never_a_formula_or_a_link(make, name, tmp_path):
    book = workbook(make(records.HOSTILE), f"{name}.xlsx", tmp_path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    # openpyxl leaves the format's _xHHHH_ escapes, which the last two names need, as they are.
    assert {cell.value for cell in cells} >= set(records.HOSTILE[:-2])
