"""Bills of materials, and the components that they use."""

import numpy as np
import pandas as pd
import pytest

from rato.model.messages import InputError
from rato.system import System, load
from rato.tables.build.bills import structure

ODOO = """Product,Quantity,BoM Type,BoM Lines/Component,BoM Lines/Quantity
[Büro] Office PC,10,Manufacture,[007] Board,10
,,,[Gehäuse] Case,10
,,,[1E5] Screw,40
[Pro] Workstation,2,Manufacture,[007] Board,2
,,,[SSD 1TB] Drive,4
,,,[1E5] Screw,1
"""
ERPNEXT = """ID,Item,Quantity,Is Active,Is Default,Item Code (Items),Qty (Items),Rate (Items)
BOM-1,Büro,1,1,0,007,5,1250.5
,,,,,Gehäuse,5,13.75
BOM-2,Büro,2,1,1,007,2,1250.5
,,,,,Gehäuse,2,13.75
,,,,,1E5,8,4.25
BOM-3,Pro,1,1,1,007,1,1250.5
,,,,,SSD 1TB,2,89.9
,,,,,1E5,0.5,4.25
"""
DATED = """Assembly,Component,Qty Per,Start Date,End Date
,Büro,1,2020-01-01,
,Pro,1,2020-01-01,
Büro,007,1,2020-01-01,9999-12-31
Büro,Old case,1,2020-01-01,2021-05-31
Büro,Gehäuse,1,2021-06-01,
Büro,1E5,4,,
Pro,007,1,,
Pro,SSD 1TB,2,,
Pro,SSD 1TB,2,2999-01-01,
Pro,1E5,0.5,,
"""


def system_of(lines, components, products=("P",), **more):
    return System(
        pd.DataFrame({"component": components, "unit_cost": 1, "lead_time": 1}),
        pd.DataFrame({"product": products, "penalty": 1, "demand_mean": 1, "demand_sd": 1}),
        pd.DataFrame(
            lines, columns=["product", "component", "quantity", "reman_quantity", "salvage_quantity"][: len(lines[0])]
        ),
        **more,
    )


@pytest.mark.parametrize("text", [ODOO, ERPNEXT, DATED], ids=["odoo", "erpnext", "dated"])
def test_exports(text, folder, clean, assert_same):
    assert_same(load(folder(bom=text)), clean)


def test_lines_are_those_of_the_day_asked_for(folder, refusal):
    assert '"Old case" is unknown' in refusal(folder(bom=DATED), **{"bom.as_of": "2021-05-31"})


def test_two_bills_for_one_parent_need_a_rule(folder, clean, assert_same, refusal):
    path = folder(bom=ERPNEXT.replace("Is Default", "Flag"))
    assert "row 4, column Item" in refusal(path)
    assert_same(load(path, **{"bom.versions": "last"}), clean)
    assert_same(load(path, **{"bom.where": "Flag = yes"}), clean)


def test_a_filter_on_lines_keeps_their_parent(folder):
    system = load(folder(bom=ERPNEXT), **{"bom.where": "Rate (Items) < 1000"})
    assert system.bom.quantity.toarray().tolist() == [[0, 0], [1, 0], [0, 2], [4, 0.5]]


def test_one_missing_parent_is_not_guessed(folder, clean, clean_text, refusal, assert_same):
    path = folder(bom=clean_text["bom"].replace("Büro,1E5", ",1E5"))
    assert "row 4, column product: This line has no parent" in refusal(path)
    assert_same(load(path, **{"bom.blank_parent": "above"}), clean)


@pytest.mark.parametrize("seed", range(5))
def test_the_explosion_is_that_of_a_recursion(seed):
    rng = np.random.default_rng(seed)
    names = ["P", "Q", *(f"S{at}" for at in range(6)), *"abcd"]
    lines = [
        (names[parent], names[child], quantity, rng.integers(quantity + 1), rng.integers(quantity + 1))
        for parent in range(8)
        for child, quantity in zip(rng.integers(parent + 1, 12, 3), rng.integers(1, 4, 3), strict=True)
    ]

    def need(item, part, column):
        if item in "abcd":
            return float(item == part and column == 2)
        own = [line for line in lines if line[0] == item]
        return sum(n[column] * need(n[1], part, 2) + (n[2] - n[column]) * need(n[1], part, column) for n in own)

    exploded = system_of(lines, list("abcd"), ("P", "Q")).bom
    for column, matrix in enumerate(vars(exploded).values(), 2):
        assert matrix.toarray().tolist() == [[need(product, part, column) for product in "PQ"] for part in "abcd"]
        assert matrix.data.all()


def test_a_deep_bill_with_ever_more_paths():
    depth = 1500
    lines = [(f"{side}{at}", f"{below}{at + 1}", 0.5) for at in range(depth) for side in "LR" for below in "LR"]
    assert system_of(lines, [f"L{depth}", f"R{depth}"], ["L0"]).bom.quantity.toarray().tolist() == [[0.5], [0.5]]


def test_limits(monkeypatch):
    with pytest.raises(InputError, match="2,001 levels"):
        system_of([(f"N{at}", f"N{at + 1}", 1) for at in range(2001)], ["N2001"], ["N0"])
    with pytest.raises(InputError, match="multiply to a quantity past"):
        system_of([(f"N{at}", f"N{at + 1}", 1e9) for at in range(50)], ["N50"], ["N0"])
    monkeypatch.setattr(structure, "MAX_BOM_PAIRS", 1)
    with pytest.raises(InputError, match="explodes to more"):
        system_of([("P", "a", 1), ("P", "b", 1)], ["a", "b"])


@pytest.mark.parametrize(
    ("lines", "cycle"),
    [
        ([("P", "A", 1), ("A", "B", 1), ("B", "A", 1), ("B", "x", 1)], "(A -> B -> A|B -> A -> B)"),
        ([("P", "P", 1)], "P -> P"),
    ],
)
def test_a_cycle_is_named(lines, cycle):
    with pytest.raises(InputError, match=f"cycle: {cycle}"):
        system_of([*lines, ("P", "x", 1)], ["x"])


def test_a_listed_subassembly_is_stocked_unless_told_otherwise():
    lines = [("P", "kit", 2), ("kit", "a", 3)]
    assert system_of(lines, ["kit", "a"]).bom.quantity.toarray().tolist() == [[2], [0]]
    exploded = system_of(lines, ["P", "kit", "a"], settings={"components.assemblies": "explode"})
    assert (exploded.components.names, exploded.bom.quantity.toarray().tolist()) == (("a",), [[6]])


def test_a_component_sold_on_its_own():
    assert system_of([("P", "a", 2)], ["a"], ["P", "a"]).bom.quantity.toarray().tolist() == [[2, 1]]
    own_line = system_of([("a", "a", 1, 0.5)], ["a"], ["a"]).bom
    assert (own_line.quantity[0, 0], own_line.reman_quantity[0, 0]) == (1, 0.5)


def test_names_that_differ_in_case_alone():
    assert system_of([("A", "a", 2)], ["a"], ["A"]).bom.quantity[0, 0] == 2
    assert system_of([("P", "m", 1), ("P", "M", 2)], ["m", "M"]).bom.quantity.toarray().tolist() == [[1], [2]]
    with pytest.raises(InputError, match="duplicate"):
        system_of([("P", "m", 1)], ["m", "M"])


def test_7_is_not_007(folder, clean_text, refusal):
    assert "Did you mean 007?" in refusal(folder(bom=clean_text["bom"].replace("007", "7")))


@pytest.mark.parametrize(
    ("rule", "cost", "lead_time"),
    [
        ("first", 4.25, 1),
        ("last", 6, 4),
        ("cheapest", 2, 4),
        ("dearest", 6, 4),
        ("fastest", 4.25, 1),
        ("slowest", 2, 4),
        ("mean", 49 / 12, 3),
    ],
)
def test_several_suppliers_by_a_stated_rule(rule, cost, lead_time, folder, clean_text, refusal, told):
    path = folder(components=clean_text["components"] + "1E5,2,4\n1E5,6,4\n")
    assert "components.duplicates" in refusal(path)
    system = load(path, **{"components.duplicates": rule})
    assert (system.components.unit_cost[3], system.components.lead_time[3]) == (pytest.approx(cost), lead_time)
    assert f"took the {rule}" in told(system)


def test_a_lookup_fills_what_the_item_master_lacks(folder, clean, assert_same, refusal):
    path = folder(
        components="SKU,Standard Cost\n007,1250.5\nGehäuse,0\nSSD 1TB,\n1E5,4.25\nGlue,1\n",
        vendors="SKU;Price;Lead Time (Days)\n1E5;9;7\n007;1;21\nGehäuse;13,75;14\nGehäuse;15;7\nSSD 1TB;89,9;28\n",
    )
    assert "lookup file has several rows" in refusal(path, **{"components.lookup": "vendors.csv"})
    assert_same(load(path, {"components.lookup": "vendors.csv", "components.duplicates": "cheapest"}), clean)
    assert_same(load(path, {"components.lookup": "vendors.csv", "components.where": "Price != 15"}), clean)


def test_the_rest_of_an_export_is_counted_in_one_notice(folder, clean_text):
    system = load(
        folder(
            components=clean_text["components"] + "Tape,1,1\nGlue,,\nInk,1,1\nInk,2,1\n",
            bom=clean_text["bom"] + "Chair,Leg,4\n",
            demand=clean_text["demand"] + "2025-01-06,Freight,1\n",
        )
    )
    (notice,) = (notice.text for notice in system.notices if "play no part" in notice.text)
    assert all(name in notice for name in ("3 components", "Chair", "Freight"))
    assert system.components.names[4:] == ("Tape",)
