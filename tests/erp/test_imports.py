"""What is written for each ERP, held against that system's own rule as its source or manual gives it."""

import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from web.firm import write

import rato
from rato.report.erp import imports

DAY = "2025-06-30"
FIRM = {
    "components.csv": """component,unit_cost,lead_time,supplier,unit,pack_size,min_order,buy
-X9,5,2,Acme,Units,,,
0042,1,2,Acme,Units,50,,
PAINT,9,2,Brush,kg,,,
BOLT,1,2,Brush,Units,,30,
RARE,90,2,Brush,Units,,,
OLD,1,2,,Units,,,no
""",
    "products.csv": "product,demand_mean,demand_sd,penalty\nKit,10,3,100\n",
    "bom.csv": "product,component,quantity\nKit,-X9,1\nKit,0042,1\nKit,PAINT,0.5\nKit,BOLT,1\nKit,RARE,1\nKit,OLD,1\n",
    "plan.csv": "component,base_stock\n'-X9,30\n0042,30\nPAINT,12.5\nBOLT,30\nRARE,0\nOLD,4\n",
    "stock.csv": "component,on_hand\n'-X9,20\n0042,20\nPAINT,2\nBOLT,20\nOLD,500\n",
}


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    return write(tmp_path_factory.mktemp("erp") / "firm", FIRM)


@pytest.fixture(scope="module")
def morning(firm):
    return rato.morning(firm, today=DAY)


def levels(result, erp):
    return imports(result.record, erp, "Main")[0].table.set_index(result.positions["component"][:5])


def odoo_18(rule, position):
    if position >= rule["product_min_qty"]:
        return 0
    wanted = rule["product_max_qty"] - position
    return wanted - wanted % rule["qty_multiple"] if rule["qty_multiple"] else wanted


def business_central(rule, position):
    if position > rule["Reorder Point"]:
        return 0
    wanted, multiple = max(rule["Maximum Inventory"] - position, rule["Minimum Order Quantity"]), rule["Order Multiple"]
    return math.ceil(wanted / multiple) * multiple if multiple else wanted


def erpnext(rule, position):
    lacking = rule["reorder_levels.warehouse_reorder_level"] - position
    return max(lacking, rule["reorder_levels.warehouse_reorder_qty"]) if lacking >= 0 else 0


@pytest.mark.parametrize(("erp", "asks"), [("odoo", odoo_18), ("business-central", business_central)])
def test_each_rule_buys_what_rato_would(morning, erp, asks):
    rules = levels(morning, erp)
    for position in range(-60, 40):
        lacking = max(30 - position, 0)
        assert asks(rules.loc["-X9"], position) == lacking
        assert asks(rules.loc["0042"], position) == 50 * math.ceil(lacking / 50)
        assert asks(rules.loc["PAINT"], position / 2) == pytest.approx(max(12.5 - position / 2, 0))


def test_erpnext_orders_under_the_level_and_keeps_no_lot_of_a_part_without_one(morning):
    rules = levels(morning, "erpnext")
    assert [erpnext(rules.loc["BOLT"], position) for position in (30, 29, 20)] == [0, 30, 30]
    assert [erpnext(rules.loc["PAINT"], position) > 0 for position in (12.5, 12.49)] == [False, True]
    assert erpnext(rules.loc["RARE"], 0) == 0


def service(rule):
    """Of a part that is sold 10 a week and takes two weeks, under Odoo's rule."""
    demand, net, coming, shipped = np.random.default_rng(0).poisson(10, 2000), 30, [0, 0], 0
    for units in demand:
        coming.append(odoo_18(rule, net + sum(coming)))
        net += coming.pop(0)
        shipped, net = shipped + min(units, max(net, 0)), net - units
    return shipped / demand.sum()


def test_odoo_would_starve_a_part_whose_maximum_is_its_minimum(morning):
    rule = levels(morning, "odoo").loc["0042"].to_dict()
    assert service(rule) > 0.95 and service(rule | {"product_max_qty": 30}) < 0.15


def test_the_level_does_not_hold_booked_orders(firm, morning):
    orders = pd.DataFrame({"order": ["A"], "product": "Kit", "quantity": 200, "date": DAY, "due_date": DAY})
    busy = rato.morning(firm, orders=orders, today=DAY)
    assert busy.value > 10 * morning.value and levels(busy, "tryton").equals(levels(morning, "tryton"))


def test_the_command_writes_names_as_text_cells_and_an_order_for_each_supplier(cli, firm, tmp_path):
    said = cli("morning", firm, "--today", DAY, "--for", "odoo", "--out", "out").err
    rows = list(openpyxl.load_workbook(tmp_path / "out/odoo-purchases.xlsx").active.rows)
    acme, brush = rows[1][1].value, rows[3][1].value
    assert acme != brush and re.fullmatch(r"RATO-20250630-\w{6}", acme)  # Business Central's keys hold 20 characters
    assert [[cell.value for cell in row[:5]] for row in rows[1:]] == [
        ["Acme", acme, "-X9", 10, "Units"],
        [None, None, "0042", 50, "Units"],
        ["Brush", brush, "BOLT", 30, "Units"],
        [None, None, "PAINT", 10.5, "kg"],
    ]
    assert rows[1][2].data_type == "s" and not rows[1][2].quotePrefix and "Source Document" in said
    cli("morning", firm, "--for", "sap", "--out", "out", status=2)
    cli("morning", firm, "--for", "odoo", status=2)


def test_a_second_list_of_the_day_takes_no_name_of_the_first(firm, morning):
    def keys(result, lines=None):
        table = imports(result.record, "business-central", lines=lines)[2].table
        return table[["Document No.", "Line No."]].to_numpy().tolist()

    later = rato.morning(firm, stock=pd.DataFrame({"component": ["-X9", "0042"], "on_hand": 99}), today=DAY)
    assert not {name for name, _ in keys(later)} & {name for name, _ in keys(morning)}
    assert keys(morning, morning.purchases[3:]) == keys(morning)[3:]


def test_a_plan_writes_the_levels_of_what_is_bought_and_says_what_is_missing(firm):
    plan = rato.evaluate(firm, firm / "plan.csv", scenarios=50, today=DAY)
    (file,) = imports(plan.record, "erpnext")
    assert file.table["ID"].tolist() == ["-X9", "0042", "PAINT", "BOLT", "RARE"]
    assert file.table["reorder_levels.warehouse_reorder_level"].tolist() == [29, 29, 12, 29, 0]
    assert file.steps.startswith("FIRST fill in") and "FIRST" not in imports(plan.record, "erpnext", "Main")[0].steps


def test_tryton_gets_csv_unless_a_name_would_need_an_apostrophe(firm, morning, tmp_path):
    stock = pd.DataFrame({"component": ["-X9"], "on_hand": [99]})
    rato.morning(firm, stock=stock, today=DAY).save(tmp_path, "tryton")
    assert ",2025-06-30,WH,0042,50,Units,1,1," in (tmp_path / "tryton-purchases.csv").read_text()
    morning.save(tmp_path, "tryton")
    assert (tmp_path / "tryton-purchases.xlsx").exists() and not (tmp_path / "tryton-purchases.csv").read_text()


@pytest.mark.parametrize(
    "export",
    [
        "Order Reference,Source Document,Status,Order Lines/Product,Order Lines/Quantity\n"
        "P1,RATO-20250630-1,RFQ,BOLT,30\n,,,0042,50\nP2,,RFQ,BOLT,7\n,,,0042,7\nP3,RATO-20250629-1,Cancelled,BOLT,9\n",
        "ID,Title,Status,Item Code (Items),Quantity (Items)\n"
        "P1,RATO-20250630-1,Draft,BOLT,30\n,,,0042,50\nP2,Brush,Draft,BOLT,7\n,,,0042,7\n",
        "Document Type,Document No.,Status,No.,Outstanding Quantity\n"
        "Order,RATO-20250630-1,Open,BOLT,30\nOrder,RATO-20250630-1,Open,0042,50\n",
    ],
    ids=["odoo", "erpnext", "business-central"],
)
def test_our_own_drafts_are_not_bought_again(firm, tmp_path, export):
    (tmp_path / "open.csv").write_text(export)
    result = rato.morning(firm, receipts=tmp_path / "open.csv", today="2025-07-01")
    assert result.positions["on_order"].tolist() == [0, 50, 0, 30, 0, 0]
    assert result.purchases["component"].tolist() == ["-X9", "PAINT"]
