"""Ordinary exports of the known systems need no answer. The expected figures are model-labelled."""

from importlib.resources import files

import pytest
from tables.exports import figure, write

import rato
from rato.tables.schema.daily import OPERATING_TABLES
from rato.tables.schema.system import SYSTEM_TABLES
from rato.tables.sources.loading import common, parse_profile, systems

DAY = "2025-07-07"
EXPORTS = {
    "Odoo": [
        (
            "receipts",
            "Product,Demand,Source Location,Destination Location,Status | MOTOR,10,Partners/Vendors,WH/Input,Available"
            " | MOTOR,10,WH/Input,WH/Stock,Available | MOTOR,7,WH/Stock,Partners/Customers,Available",
            10,
        ),
        ("receipts", "Product,Demand,Operation Type | MOTOR,10,Co: Receipts | MOTOR,7,Co: Delivery Orders", 10),
        (
            "demand",
            "Date,Reference,Product,From,To,Quantity | {d},A,FAN,WH/Stock,Partners/Customers,10"
            " | {d},B,FAN,Virtual Locations/Production,WH/Stock,30",
            10,
        ),
        (
            "components",
            "Vendor,Product Template,Quantity,Unit Price,Discount (%),Lead Time | A,MOTOR,1,200,10,21",
            (180, 3, 0, 0),
        ),
        (
            "components",
            "Internal Reference,Name,Sales Price,Cost,Vendors/Price,Vendors/Delivery Lead Time | MOTOR,M,9,0,120,14",
            (120, 2, 0, 0),
        ),
        (
            "receipts",
            "Order Reference,Product,Quantity,Unit of Measure,Total Quantity,Received Qty,Billed Qty,"
            f"Expected Arrival,Status | P1,MOTOR,4,Box,20,1,0,{DAY},Locked | P2,MOTOR,9,Units,9,0,0,{DAY},"
            "To Approve",
            15,
        ),
        (
            "receipts",
            f"product_id,product_uom_qty,qty_received,product_uom,date_planned,state | MOTOR,24,1,Dozens,{DAY},"
            "purchase",
            12,
        ),
        (
            "receipts",
            f"Date Scheduled,Product,Demand,Quantity,Status | {DAY},MOTOR,10,4,Partially Available | {DAY},MOTOR,"
            f"5,0,New | {DAY},MOTOR,3,0,Waiting Another Move",
            13,
        ),
        (
            "orders",
            "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Quantity,"
            "Order Lines/Delivery Quantity | S1,2025-06-02,Sales Order,FAN,9,4 | S2,2025-06-02,Quotation Sent,"
            "FAN,9,0",
            5,
        ),
        (
            "stock",
            "Location,Product,Lot/Serial Number,Inventoried Quantity,Reserved Quantity,Counted Quantity,"
            "Removal Date | WH/Stock,MOTOR,a,10,2,7, | WH/Stock,MOTOR,b,5,0,0,2025-01-01 | WH/Quality Control,"
            "MOTOR,c,4,0,0, | Partners/Vendors,MOTOR,,-19,0,0,",
            (10, 2, 4),
        ),
        (
            "demand",
            "Invoice/Bill Date,Type,Status,Payment Status,Invoice lines/Product,Invoice lines/Quantity | {d},"
            "Customer Invoice,Posted,Paid,FAN,10 | {d},Customer Invoice,Posted,Reversed,FAN,7 | {d},"
            "Customer Credit Note,Posted,Paid,FAN,7",
            10,
        ),
        (
            "bom",
            "Product,Quantity,BoM Type,BoM Lines/Component,BoM Lines/Quantity,"
            "BoM Lines/Product Unit of Measure | FAN,10,Manufacture this product,SHELL,10,Units | ,,,RIVET,500,g",
            0.05,
        ),
    ],
    "ERPNext": [
        (
            "components",
            "Item Code,Default Unit of Measure,Valuation Rate,Last Purchase Rate,Standard Selling Rate,"
            "Lead Time in days,Minimum Order Qty,Disabled,End of Life | MOTOR,Nos,0,120,200,21,10,0,2099-12-31",
            (120, 3, 10, 0),
        ),
        (
            "receipts",
            "Date,Required By,Purchase Order,Status,Item Code,Qty,Received Qty,Pending Qty,Billed Qty,"
            f"Qty to Bill | 2025-06-01,{DAY},P1,To Receive and Bill,MOTOR,10,4,6,0,10",
            6,
        ),
        (
            "stock",
            "Item Code,Warehouse,UOM,Actual Qty,Planned Qty,Requested Qty,Ordered Qty,Reserved Qty,"
            "Reserved for Production,Projected Qty | MOTOR,Stores,Nos,50,9,8,20,5,3,79",
            (50, 8, 20),
        ),
        (
            "demand",
            "Date,Item,In Qty,Out Qty,Balance Qty,Voucher Type | {d},FAN,0,-10,5,Delivery Note | {d},FAN,30,0,35,"
            "Stock Entry",
            10,
        ),
        ("bom", "Item Code,BOM,Qty,UOM,BOM Level,Scrap | FAN,B0,1,Nos,0, | KIT,B1,2,Nos,1, | RIVET,,8,Kg,2,0", 8),
    ],
    "Business Central": [
        (
            "components",
            "No.,Base Unit of Measure,Unit Cost,Unit Price,Lead Time Calculation,Safety Lead Time,"
            "Minimum Order Quantity,Order Multiple,Replenishment System | MOTOR,PCS,120,200,3W,1D,20,5,Purchase",
            (120, 3, 20, 5),
        ),
        (
            "receipts",
            "Document Type,Document No.,Type,No.,Quantity,Unit of Measure Code,Qty. per Unit of Measure,"
            "Qty. to Receive,Outstanding Quantity,Qty. to Invoice,Expected Receipt Date | Order,1,Item,MOTOR,4,"
            f"BOX,5,0,3,1,{DAY} | Return Order,2,Item,MOTOR,9,PCS,1,0,9,0,{DAY}",
            15,
        ),
        (
            "orders",
            "Document No.,Order Date,Type,No.,Quantity,Qty. to Ship,Quantity Shipped,Shipment Date | 1,"
            f"2025-06-02,Item,FAN,9,0,4,{DAY}",
            5,
        ),
        (
            "stock",
            "Posting Date,Entry Type,Item No.,Quantity,Remaining Quantity,Unit of Measure Code,"
            "Qty. per Unit of Measure | 2025-01-01,Purchase,MOTOR,50,20,BOX,5 | 2025-02-01,Sale,MOTOR,-30,0,PCS,1",
            (20, 0, 0),
        ),
        (
            "demand",
            "Posting Date,Entry Type,Item No.,Quantity,Unit of Measure Code | {d},Sale,FAN,-12,BOX | {d},Sale,"
            "FAN,2,PCS | {d},Consumption,FAN,-5,PCS | {d},Output,FAN,40,PCS",
            10,
        ),
        (
            "bom",
            "Production BOM No.,Type,No.,Quantity per,Quantity,Unit of Measure Code,Scrap % | FAN,Item,RIVET,4,4,"
            "KG,0.25",
            4.01,
        ),
        ("bom", "Production BOM No.,No.,Quantity per,Quantity,Calculation Formula,Length | FAN,RIVET,2,6,Length,3", 6),
    ],
    "NetSuite": [
        (
            "components",
            "Internal ID,Name,Type,Purchase Price,Purchase Lead Time,Reorder Multiple,Preferred Vendor | 7,MOTOR,"
            "Inventory Item,120,21,5,A",
            (120, 3, 0, 5),
        ),
        (
            "receipts",
            "Document Number,Main Line,Status,Item,Quantity,Units,Quantity in Transaction Units,"
            "Quantity Fulfilled/Received | P1,*,Pending Receipt,,,,, | P1,,"
            "Approved by Supervisor/Pending Receipt,MOTOR,24,Dozen,2,12 | P2,,Pending Bill,MOTOR,5,Ea,5,3",
            12,
        ),
        (
            "orders",
            "Document Number,Date,Status,Item,Quantity,Quantity Fulfilled/Received,Quantity Committed | S1,"
            "2025-06-02,Partially Fulfilled,FAN,9,4,2 | S2,2025-06-02,Pending Approval,FAN,9,0,0",
            5,
        ),
        (
            "stock",
            "Name,Inventory Location,On Hand,Location On Hand,Location Committed,Location On Order | MOTOR,A,30,"
            "10,2,5 | MOTOR,B,30,20,,",
            (30, 2, 5),
        ),
        ("demand", "Date,Type,Document Number,Item,Quantity | {d},Invoice,I,FAN,13 | {d},Credit Memo,C,FAN,-3", 10),
        ("bom", "Assembly,Item,Quantity,Component Yield,Item Source | FAN,RIVET,5,80%,Stock", 5),
        ("bom", "Name,Member Item,Member Quantity | FAN,RIVET,4", 4),
    ],
    "SAP": [
        (
            "components",
            "MATNR,MEINS,VPRSV,VERPR,STPRS,PEINH,PLIFZ,WEBAZ,BSTMI,BSTRF,BSTFE | MOTOR,ST,V,6000,4000,50,14,5,10,0,25",
            (120, 3, 10, 25),
        ),
        (
            "receipts",
            "EBELN,EBELP,MATNR,MENGE,MEINS,UMREZ,UMREN,WEMNG,EINDT,LOEKZ,ELIKZ,RETPO,PSTYP | 1,10,MOTOR,4,KAR,5,"
            f"1,1,{DAY},,,,0 | 1,20,MOTOR,4,ST,1,1,0,{DAY},L,,,0 | 1,30,MOTOR,4,ST,1,1,0,{DAY},,X,,0 | 1,40,MOTOR,"
            f"4,ST,1,1,0,{DAY},,,X,0 | 1,50,MOTOR,4,ST,1,1,0,{DAY},,,,5",
            15,
        ),
        (
            "orders",
            "VBELN,POSNR,AUDAT,AUART,MATNR,KWMENG,VRKME,UMVKZ,UMVKN,MEINS,ABGRU | 1,10,20250602,OR,FAN,2,KAR,6,1,"
            "ST, | 1,20,20250602,OR,FAN,2,ST,1,1,ST,03",
            12,
        ),
        ("stock", "MATNR,WERKS,LGORT,LABST,INSME,SPEME,EINME | MOTOR,1000,1,20,50,5,1", (20, 0, 50)),
        (
            "demand",
            "Material,Movement Type,Posting Date,Qty in unit of entry,Unit of Entry | FAN,601,{d},17-,PC | FAN,"
            "602,{d},7,PC | FAN,101,{d},90,PC",
            10,
        ),
        ("demand", "VBELN,FKDAT,FKART,MATNR,FKIMG,FKSTO | 1,{d},F2,FAN,10, | 2,{d},F2,FAN,7,X | 3,{d},S1,FAN,7,", 10),
        (
            "demand",
            "Billing Date,Billing Type,Material,Billed Quantity | {d},F2,FAN,17 | {d},S1,FAN,7 | {d},F5,FAN,4",
            10,
        ),
        (
            "bom",
            "MATNR,STLAL,BMENG,POSNR,POSTP,IDNRK,MENGE,MEINS,AUSCH,EWAHR | FAN,1,100,10,L,RIVET,400,G,1,0 | FAN,"
            "1,100,20,T,,1,ST,0,0",
            0.00404,
        ),
    ],
    "InvenTree": [
        (
            "receipts",
            f"Order,Order Status,Part,Quantity,Received,Pack Quantity,Target Date | P1,20,MOTOR,3,1,5,{DAY} | P2,"
            f"10,MOTOR,3,0,5,{DAY}",
            10,
        ),
        (
            "orders",
            f"Order,Date,Order Status,Part,Quantity,Shipped,Target Date | S1,2025-06-02,Pending,FAN,9,4,{DAY}",
            5,
        ),
        (
            "stock",
            "Part,Quantity,Status,Is Building,Expiry Date | MOTOR,10,50,False, | MOTOR,5,75,False, | MOTOR,7,10,"
            "True, | MOTOR,3,10,False,2025-01-01",
            (10, 0, 0),
        ),
        (
            "bom",
            "Assembly,Component,Quantity,Attrition,Setup Quantity,Optional,Consumable,Gets inherited | FAN,RIVET,"
            "100,0.5,0,False,True,True",
            100.5,
        ),
    ],
    "Tryton": [
        (
            "receipts",
            "Product,Quantity,From Location,To Location,State | MOTOR,10,Supplier,Input Zone,Draft"
            " | MOTOR,10,Input Zone,Storage Zone,Draft",
            10,
        ),
        (
            "stock",
            "Product,Location,Quantity | MOTOR,Storage Zone,20 | MOTOR,Supplier,-27 | MOTOR,Customer,4"
            " | MOTOR,Production,2 | MOTOR,Lost and Found,1",
            (20, 0, 0),
        ),
        (
            "demand",
            "Invoice/Invoice Date,Invoice/Type,Invoice/State,Product/Code,Quantity | {d},Customer,Posted,FAN,10"
            " | {d},Supplier,Posted,FAN,40 | {d},Customer,Cancelled,FAN,4",
            10,
        ),
        ("components", "Code,Cost Price,List Price,Default UoM,Lead Time | MOTOR,120,200,Unit,2w 3d", (120, 3, 0, 0)),
        (
            "receipts",
            f"Product/Code,Quantity,Unit,Internal Quantity,Planned Date,State | MOTOR,2,Box,10,{DAY},Draft | "
            f"MOTOR,5,Unit,5,{DAY},Done",
            10,
        ),
        (
            "receipts",
            f"Purchase,Type,Product,Quantity,Delivery Date,Purchase State | 1,Line,MOTOR,10,{DAY},Processing | 2,"
            f"Line,MOTOR,5,{DAY},Quotation",
            10,
        ),
        (
            "bom",
            "Name,Outputs/Product,Outputs/Quantity,Inputs/Product,Inputs/Quantity,Inputs/Unit | Fan,FAN,2,SHELL,"
            "2,Unit | ,,,RIVET,500,Gram",
            0.25,
        ),
    ],
}


@pytest.mark.parametrize(
    ("table", "text", "wanted"),
    [pytest.param(*row, id=f"{name} {row[0]} {at}") for name, rows in EXPORTS.items() for at, row in enumerate(rows)],
)
def test_an_ordinary_export_needs_no_answer(table, text, wanted, fans):
    assert figure(write(fans, table, text), table) == pytest.approx(wanted)


@pytest.mark.parametrize("name", [*systems(), "common"])
def test_a_profile_names_our_columns_and_its_references(name):
    text = files("rato.tables.sources").joinpath(f"{name}.toml").read_text("utf-8")
    profile = parse_profile(
        text,
        None if name == "common" else common(),
        {table.name: table.every for table in (*SYSTEM_TABLES, *OPERATING_TABLES)},
    )
    assert profile.references or name == "common"


def test_the_setting_names_a_system_that_the_headers_do_not(fans):
    path = write(fans, "components", "Item,Cost,Lead Time | MOTOR,9,21")
    assert figure(path, "components", {"source": "Odoo"})[1] == 3
    assert rato.load(path, {"components.source": "odoo"}).reading.tables[1].source == "Odoo"
    assert rato.load(fans(), source="odoo").components.lead_time.tolist() == [2, 1, 3]


OWN = """
name = "Acme"

[[layout]]
tables = "receipts"
columns = { component = "ARTNO", quantity = "QORD", delivered = "QREC" }
status = [{ headers = "ST", means = { open = "20", closed = "90" }, other = "ask" }]
"""


def test_a_user_adds_a_profile_without_python(fans):
    path = write(fans, "receipts", "ARTNO,QORD,QREC,ST | MOTOR,10,4,20 | MOTOR,9,0,90")
    (path / "acme.toml").write_text(OWN)
    assert figure(path, "receipts", {"source": "acme.toml"}) == 6


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("name =", "name"),
        ("delivered", "delivred"),
        ("closed =", "shut ="),
        ('"receipts"', "3"),
        ("headers", "header"),
        ('name = "Acme"', ""),
    ],
)
def test_a_faulty_profile_is_refused(old, new, fans):
    with pytest.raises(rato.InputError) as raised:
        rato.load(fans({"acme.toml": OWN.replace(old, new)}), source="acme.toml")
    assert [(problem.code, problem.file) for problem in raised.value.problems] == [("profile.invalid", "acme.toml")]


def test_a_lead_time_in_seconds_is_one_question(fans):
    path = write(fans, "components", "Code,Cost Price,Default UoM,Lead Time | MOTOR,120,Unit,1814400.0")
    with pytest.raises(rato.InputError) as raised:
        rato.load(path)
    (problem,) = raised.value.problems
    assert figure(path, "components", dict(problem.choices[-1].settings))[1] == 3


@pytest.mark.parametrize("others", ["A,1,2 weeks", "A,1,2 weeks | B,1,10 days"])
def test_a_bare_lead_time_beside_whole_periods_is_in_periods(others, fans):
    path = write(fans, "components", f"component,unit_cost,lead_time | MOTOR,9,3 | {others}")
    assert figure(path, "components", {})[1] == 3
