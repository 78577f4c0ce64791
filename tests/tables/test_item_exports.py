"""Item masters and supplier lists: lookups, prices, durations, zeros and names."""

import io
from datetime import timedelta
from pathlib import Path

import pytest
import xlsxwriter

import rato
from rato.system import load
from rato.tables.values.durations import parse_days
from rato.tables.values.units import factor_between

MASTER = "Item Code,Standard Cost,Lead Time (Days),Stock UOM\nSHELL,40,14,Nos\nRIVET,0.5,7,Nos\nMOTOR,0,0,{}\n"
LOOKUP = {"components.lookup": "sup.csv", "components.duplicates": "cheapest"}

SUPPLIERS = {
    "expired": "Item,Price,Lead Time (Days),Valid Upto\nMOTOR,90,7,2020-12-31\nMOTOR,120,21,",
    "not begun": "Item,Price,Lead Time (Days),Start Date\nMOTOR,90,7,2999-01-01\nMOTOR,120,21,2020-01-01",
    "replaced": "Item,Vendor,Price,Lead Time (Days),Starting Date\nMOTOR,A,90,7,2019-01-01\nMOTOR,A,120,21,2020-01-01",
    "breaks": "Item,Vendor,Quantity,Price,Lead Time (Days)\nMOTOR,A,1,120,21\nMOTOR,A,500,90,21\nMOTOR,B,1000,80,70",
    "minimum orders": "Item,Supplier,MOQ,Price,Lead Time (Days)\nMOTOR,A,5,120,21\nMOTOR,A,500,90,28\nMOTOR,B,1,130,7",
    "a factor": "Item,Price,UOM,Conversion Factor,Lead Time (Days)\nMOTOR,600,Box,5,21\nMOTOR,125,Nos,1,7",
    "a dozen": "Item,Price,Purchase Unit,Lead Time (Days)\nMOTOR,1440,Dozen,21",
    "a named pack": "Item,Price,Unit,Lead Time (Days)\nMOTOR,480,Box of 4,21",
    "sap": "Material,Net Price,Per,Order Price Unit,Planned Deliv. Time\nMOTOR,12000,100,PC,21",
    "odoo": "Product,Price,Lead Time (Days)\n[MOTOR] Motor,120,21",
}


@pytest.mark.parametrize("name", SUPPLIERS)
def test_the_price_that_holds_for_one_stock_unit(name, fans, told):
    system = load(fans(components=MASTER.format("Nos"), sup=SUPPLIERS[name]), LOOKUP)
    parts = system.components
    assert (parts.unit_cost[2], parts.lead_time[2], told(system, "warning")) == (120, 3, "")
    assert "matched 1 of the 3 components" in told(system)


def test_lot_sizes_are_converted_with_the_price(fans):
    sup = "Item,Price,UOM,MOQ,Lead Time (Days)\nMOTOR,0.12,g,5000,21"
    parts = load(fans(components=MASTER.format("kg"), sup=sup), LOOKUP).components
    assert (parts.unit_cost[2], parts.min_order[2]) == pytest.approx((120, 5))


def test_a_price_in_a_unit_that_nothing_converts(fans, refusal):
    sup = "Item,Price,UOM,Lead Time (Days)\nMOTOR,600,Carton,21"
    text = refusal(fans(components=MASTER.format("Nos"), sup=sup), LOOKUP)
    assert text.startswith('sup.csv, row 2, column Price: "Carton" cannot be converted to "Nos"')
    unstated = MASTER.replace("Stock UOM", "Note")
    bom = "product,component,quantity,unit\nFAN,MOTOR,1,EA"
    assert '"Carton" cannot be converted to "EA"' in refusal(fans(components=unstated, sup=sup, bom=bom), LOOKUP)


@pytest.mark.parametrize(("header", "cost"), [("Purchase Price", 120), ("Average Cost", 600)])
def test_whether_a_masters_price_is_for_the_purchase_unit(header, cost, fans, told):
    text = f"Item,{header},lead_time,Stock Unit,Purchase Unit,Conversion Factor\nMOTOR,600,3,ea,Box,5"
    path = fans(components=text, bom="product,component,quantity\nFAN,MOTOR,1")
    system = load(path)
    assert (system.components.unit_cost[0], told(system, "warning")) == (cost, "")
    assert load(path, {"components.price_unit": "Purchase Unit"}).components.unit_cost[0] == 120


def test_a_price_per_kilogram_for_a_bill_in_grams(fans):
    path = fans(components="Item,Price per kg,lead_time\nRESIN,18,1", bom="Parent,Item,Qty,Unit\nFAN,RESIN,250,g")
    system = load(path, item_units="as_given")
    assert system.components.unit_cost[0] * system.bom.quantity[0, 0] == pytest.approx(4.5)


@pytest.mark.parametrize(("cost", "price"), [("Cost (EUR)", "120 €"), ("Cost (USD)", "$120"), ("Cost", "£9")])
def test_currencies_are_compared_across_files(cost, price, fans, told):
    master = MASTER.format("Nos").replace("Standard Cost", cost)
    system = load(fans(components=master, sup=f"Item,Price,Lead Time (Days)\nMOTOR,{price},21"), LOOKUP)
    assert not told(system, "warning")


def test_a_zero_that_means_not_set(fans, told):
    text = "component,unit_cost,{},{}\nSHELL,40,2,0\nRIVET,0.5,0,900\nMOTOR,120,3,\n"
    exported, ours = (
        load(fans(components=text.format(*names)))
        for names in (("Lead Time (weeks)", "Max Stock"), ("lead_time", "max_stock"))
    )
    assert (exported.components.max_stock[0], ours.components.max_stock[0]) == (float("inf"), 0)
    assert '"Lead Time (weeks)" is 0 for RIVET' in told(exported, "warning")
    assert "RIVET" not in told(ours, "warning")


def test_leading_zeros_and_names_match_as_an_option(fans, refusal, told):
    path = fans(
        components="Material,Description,Cost,lead_time\n000000000000004711,Motor,120,3\n815,Shell,40,2",
        products="SKU,Product Name,penalty\n0100,Desk fan,60",
        bom="product,component,quantity\n100,0055,2\n55,4711,1\n100,shell,1",
        demand="date,product,quantity\n2025-01-06,Desk Fan,4\n2025-01-13,100,6",
        stock="Item,Qty\nMotor,7\n00815,9",
    )
    assert "set match_names to yes" in refusal(path, leading_zeros="ignore")
    assert "leading_zeros" in refusal(path, match_names="yes")
    system = load(path, leading_zeros="ignore", match_names="yes")
    assert (system.bom.quantity.toarray().tolist(), system.history.demand.tolist()) == ([[2], [1]], [[4], [6]])
    bought = rato.replenish(system, {"4711": 10, "Shell": 10}, path / "stock.csv").purchases
    assert bought["quantity"].tolist() == [3, 1]


def test_a_name_of_two_items_matches_neither(fans, refusal):
    components = "component,description,unit_cost,lead_time\nA,Screw,1,1\nB,Screw,1,1"
    path = fans(components=components, bom="product,component,quantity\nFAN,Screw,1")
    assert '"Screw" is unknown' in refusal(path, match_names="yes")


def formatted(value, number_format, header="lead_time", table=(("component", "unit_cost"), ("MOTOR", 1))):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, (*table[0], header))
        sheet.write_row(1, 0, table[1])
        sheet.write(1, len(table[1]), value, book.add_format({"num_format": number_format}))
    return content.getvalue()


MOTORS = "product,component,quantity\nFAN,MOTOR,1"


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        *(
            (21, code)
            for code in ('0 "d"', r"0\ \d", '[=1]0" day";0" days"', '#,##0.0" Tage";[Red]-0;"-"', '"jours" 0')
        ),
        *((21, code) for code in ('0"日"', '0_ "gün"', "[h]:mm:ss", 'd "days"', "d hh:mm")),
        (3, 'General" wk."'),
        (timedelta(days=20, hours=6), "[h]:mm"),
    ],
)
def test_a_number_format_that_shows_a_unit(value, number_format, fans):
    path = fans(components=formatted(value, number_format), bom=MOTORS)
    assert load(path).components.lead_time.tolist() == [3]


def test_durations_in_an_xls_file(fans):
    content = (Path(__file__).parent / "samples" / "durations.xls").read_bytes()
    assert load(fans(components=content)).components.lead_time.tolist() == [2, 1, 3]


@pytest.mark.parametrize(("value", "number_format"), [(0.005, "0.0%"), (0.5, '0.0"%"')])
def test_a_percentage_counts_as_it_is_shown(value, number_format, fans, told):
    bom = formatted(value, number_format, "Scrap %", (("Parent", "Item", "Qty"), ("FAN", "MOTOR", 200)))
    system = load(fans(bom=bom))
    assert (system.bom.quantity[2, 0], told(system, "warning")) == (pytest.approx(201), "")


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("2W+3D", 17),
        ("<2W>", 14),
        ("P1W2DT12H", 9.5),
        ("14 days 12:00:00", 14.5),
        ("14 days, 6:00:00", 14.25),
        ("14.12:00:00", 14.5),
        ("336:00", 14),
        ("1d 11h 60m", 1.5),
        ("1209600 s", 14),
        ("2 weeks and 1 day", 15),
        ("2S", None),
        ("1J", None),
        ("CM+1D", None),
        ("2-3 weeks", None),
    ],
)
def test_durations_of_several_parts(text, days):
    assert parse_days(text) == (days and pytest.approx(days))


@pytest.mark.parametrize(
    "text",
    [
        "Item,Cost,Lead Time (seconds)\nMOTOR,1,1814400",
        "Item,Cost,Lead Time\nMOTOR,1,21 days 00:00:00",
        "Item,Cost,Lead Time,Unit\nMOTOR,1,21,days",
        "Item,Cost,Planned Deliv. Time\nMOTOR,1,21",
        "Item,Cost,Lead Time\n,net,from order\n,,\n,[EUR],in calendar days\nMOTOR,1,21",
    ],
)
def test_where_the_unit_of_a_lead_time_may_stand(text, fans):
    assert load(fans(components=text, bom=MOTORS)).components.lead_time.tolist() == [3]


@pytest.mark.parametrize(
    ("given", "wanted", "factor"),
    [
        ("Grams", "KG", 0.001),
        ("ft", "Inch", 12),
        ("m²", "cm2", 10_000),
        ("ml", "Litre", 0.001),
        ("Unit(s)", "Stück", 1),
        ("BOX100", "pcs", 100),
        ("25 kg bag", "t", 0.025),
        ("Bag (25kg)", "kg", 25),
        ("CTN", "Cartons", 1),
        ("Box", "ea", None),
        ("kg", "l", None),
        ("M", "ea", None),
        ("gal", "l", None),
    ],
)
def test_the_factors_that_physics_gives(given, wanted, factor):
    assert factor_between(given, wanted) == factor


@pytest.mark.parametrize(
    ("price", "pack", "settings", "cost"),
    [
        ("Price", "Pack Quantity", {"components.price_quantity": "Pack Quantity"}, 120),
        ("Price", "Pack Quantity", {"components.price_quantity.default": 1}, 600),
        ("Unit Price", "Pack Quantity", {}, 600),
        ("Standard Cost", "Pack Size", {}, 600),
        ("Price", "Order Multiple", {}, 600),
        ("Price", "pack_size", {}, 600),
    ],
)
def test_a_price_that_may_be_a_packs(price, pack, settings, cost, fans, told):
    parts = f"Item,{price},{pack},lead_time\nSHELL,40,1,2\nRIVET,0.5,,1\nMOTOR,600,5,3"
    system = load(fans(components=parts), settings)
    assert (system.components.unit_cost.tolist(), system.components.pack_size[2]) == ([40, 0.5, cost], 5)
    assert not told(system, "warning")
