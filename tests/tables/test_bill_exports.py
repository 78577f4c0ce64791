"""Bills of materials as ERP systems and CAD tools export them."""

import io

import pandas as pd
import pytest

from rato.system import System, load

PARTS = (
    "component,unit_cost,lead_time,unit\nSHELL,40,2,ea\nRIVET,0.5,1,ea\nMOTOR,120,3,ea\nOTHER,9,1,ea\nRESIN,18,1,kg\n"
)
PLAIN = {"SHELL": 1, "RIVET": 4}


def needs(system):
    return {
        name: pytest.approx(n)
        for name, n in zip(system.components.names, system.bom.quantity.toarray()[:, 0], strict=True)
        if n
    }


def bill(header, *extra):
    """A shell, four rivets and a motor, with more cells for each."""
    lines = ("FAN,SHELL,1", "FAN,RIVET,4", "FAN,MOTOR,1")
    return "\n".join([f"Parent,Component,Qty,{header}", *map(",".join, zip(lines, extra, strict=True))])


BILLS = {
    "dnp": (bill("DNP", "", "", "DNP"), PLAIN),
    "excluded": (bill("Exclude from BOM", "", "", "Excluded from BOM"), PLAIN),
    "fitted": (bill("Fitted", "Fitted", "Fitted", "Not Fitted"), PLAIN),
    "populate": (bill("Populate", "yes", "yes", "no"), PLAIN),
    "reference": (bill("BOM Structure", "Normal", "Purchased", "Reference"), PLAIN),
    "substitute": (bill("Is Substitute", "0", "0", "1"), PLAIN),
    "alternate for": (bill("Alternate For", "", "", "SHELL"), PLAIN),
    "a substitute's name": (bill("Substitute", "", "", "OTHER"), PLAIN | {"MOTOR": 1}),
    "text item": (bill("ICt", "L", "L", "T"), PLAIN),
    "ending date": (bill("Ending Date", "", "1900-01-01", "2020-01-31"), PLAIN),
    "priority": (bill("Alternative Group,Priority", "A,1", ",", "A,2"), PLAIN),
    "sap shares": (bill("AltItemGroup,Usage prob.", "A,70", ",0", "A,30"), {"SHELL": 0.7, "RIVET": 4, "MOTOR": 0.3}),
    "our share": (bill("usage_share", "", "0.5", "0"), {"SHELL": 1, "RIVET": 2}),
    "our scrap": (bill("scrap_rate", "0.1", "25%", ""), {"SHELL": 1.1, "RIVET": 5, "MOTOR": 1}),
    "sap scrap": (bill("Component scrap (%)", "0.5", "25", "0"), {"SHELL": 1.005, "RIVET": 5, "MOTOR": 1}),
    "attrition": (bill("Attrition", "0", "25", "0"), {"SHELL": 1, "RIVET": 5, "MOTOR": 1}),
    "overage": (bill("Overage", "", "25%", ""), {"SHELL": 1, "RIVET": 5, "MOTOR": 1}),
    "yield": (bill("Component Yield", "100", "80", "0"), {"SHELL": 1, "RIVET": 5, "MOTOR": 1}),
    "netsuite": ("Assembly,Item,BOM Quantity,Component Yield,Quantity,Units\nFAN,RIVET,4,80%,5,Ea", {"RIVET": 5}),
    "parts' revisions": (bill("Rev", "A", "C", "A"), PLAIN | {"MOTOR": 1}),
    "numbered lines": (bill("BOM ID", "1", "2", "3") + "\nFAN,RIVET,2,4", {"SHELL": 1, "RIVET": 6, "MOTOR": 1}),
    "all drafts": (bill("Status", "Draft", "Draft", "Draft"), PLAIN | {"MOTOR": 1}),
    "business central": (
        "Production BOM No.,Version Code,Status,Starting Date,Type,No.,Quantity per,Unit of Measure Code,Scrap %\n"
        "FAN,,Certified,,Item,RIVET,9,PCS,0\nFAN,V1,Certified,2020-01-01,Item,RIVET,4,PCS,0\n"
        "FAN,V1,Certified,2020-01-01,Item,SHELL,1,PCS,0\nFAN,V2,Under Development,2021-01-01,Item,MOTOR,1,PCS,0",
        PLAIN,
    ),
    "status alone": (bill("BOM Status", "Released", "Released", "Obsolete") + "\nFAN,RIVET,6,Obsolete", PLAIN),
    "erpnext": (
        "ID,Item,Quantity,Item UOM,Is Active,Is Default,Item Code (Items),Qty (Items),UOM (Items),BOM No (Items)\n"
        "B1,FAN,2,Nos,1,1,SHELL,2,Nos,\n,,,,,,RESIN,500,Gram,\n,,,,,,KIT,2,Nos,B2\nB2,KIT,1,Nos,1,1,RIVET,4,Nos,",
        PLAIN | {"RESIN": 0.25},
    ),
    "stock quantity": ("Item,Item Code (Items),Stock Qty (Items),UOM (Items)\nFAN,RESIN,0.25,Gram", {"RESIN": 0.25}),
    "odoo": (
        "Product,Quantity,Unit of Measure,BoM Lines/Component,BoM Lines/Quantity\nFAN,1,Units,RESIN,2\n,,,SHELL,1",
        {"RESIN": 2, "SHELL": 1},
    ),
    "made by weight": (
        "Product,Quantity,Unit of Measure,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Product Unit of Measure\n"
        "FAN,1,Units,MIX,500,g\nMIX,10,kg,RESIN,5,kg",
        {"RESIN": 0.25},
    ),
    "sap units": (
        "Material,Base quantity,Base Unit of Measure,Component,Component quantity,Component unit\n"
        "FAN,100,PC,RESIN,50,LB\nFAN,100,PC,SHELL,100,ST",
        {"RESIN": 0.226796185, "SHELL": 1},
    ),
    "unit in the cell": ("Parent,Component,Qty\nFAN,RESIN,250 g\nFAN,SHELL,1", {"RESIN": 0.25, "SHELL": 1}),
    "unit in the header": ("Parent,Component,Qty (g)\nFAN,RESIN,250", {"RESIN": 0.25}),
    "per hundred": ("Parent,Component,Qty per 100\nFAN,RIVET,400", {"RIVET": 4}),
    "usage per cent": (bill("Usage %", "100", "50", "0"), {"SHELL": 1, "RIVET": 2}),
    "parts' versions": (bill("Version", "1", "7", "1"), PLAIN | {"MOTOR": 1}),
    "words for a priority": (bill("priority", "high", "low", ""), PLAIN | {"MOTOR": 1}),
    "a row of units": ("Parent,Component,Qty,Scrap\n-,-,g,%\nFAN,RESIN,200,25", {"RESIN": 0.25}),
    "a row of dashes": ("Parent,Component,Qty\n,,-\nFAN,RIVET,4", {"RIVET": 4}),
    "a factor": ("Parent,Component,Qty,UOM,Conversion Factor\nFAN,RIVET,0.04,Box,100", {"RIVET": 4}),
    "a dropped subassembly": ("Level,Item,Qty,DNP\n0,FAN,,\n1,SHELL,1,\n1,KIT,1,x\n2,MOTOR,1,\n1,RIVET,4,", PLAIN),
    "a head's dates": (
        "Parent,Valid To,Batch Size,Component,Qty\nFAN,2020-01-01,1,SHELL,2\n,,,MOTOR,1\nFAN,,1,SHELL,1\n,,,RIVET,4",
        PLAIN,
    ),
    "a first line's scrap": ("Parent,Component,Qty,Scrap %\nFAN,RIVET,4,25\n,SHELL,1,", {"RIVET": 5, "SHELL": 1}),
}


@pytest.mark.parametrize("name", BILLS)
def test_only_the_lines_that_apply_count(name, fans, told):
    system = load(fans(components=PARTS, bom=BILLS[name][0]))
    assert (needs(system), told(system, "warning")) == (BILLS[name][1], "")


@pytest.mark.parametrize("header", ["Alternative BOM", "BOM Version", "Revision", "Plant", "BOM No"])
def test_two_bills_in_a_flat_list_need_a_rule(header, fans, refusal):
    path = fans(bom=bill(header, "1", "1", "2") + "\nFAN,RIVET,6,2\nCHAIR,LEG,4,1\nCHAIR,LEG,3,2")
    assert refusal(path).count("second bill") == 1
    assert f'row 4, column Parent: "FAN" has a second bill of materials here, with "2" under "{header}"' in refusal(
        path
    )
    assert needs(load(path, {"bom.versions": "first"})) == needs(load(path, {"bom.where": f"{header} = 1"})) == PLAIN
    assert needs(load(path, {"bom.versions": "last"})) == {"RIVET": 6, "MOTOR": 1}


def test_a_variant_is_picked_by_where(fans, told):
    system = load(fans(bom=bill("Variant", "", "110V", "230V")), {"bom.where": "Variant = | 110V"})
    assert (needs(system), told(system, "warning")) == (PLAIN, "")


def test_units_that_nothing_converts_are_named(fans, refusal):
    path = fans(components=PARTS, bom="Parent,Component,Qty,UOM\nFAN,RESIN,2,Litre\nCHAIR,RESIN,2,m")
    assert refusal(path).startswith(
        'bom.csv, row 2, column UOM: "Litre" cannot be converted to "kg", the unit of RESIN'
    )
    assert "row 3" not in refusal(path)
    assert needs(load(path, {"bom.unit.values": "Litre = 1.2 kg"})) == {"RESIN": 2.4}


def test_scrap_is_lost_in_remanufacturing_and_not_salvaged(fans):
    text = "product,component,quantity,reman_quantity,salvage_quantity,scrap_rate,usage_share\nFAN,RIVET,8,4,2,0.25,0.5"
    assert [matrix[1, 0] for matrix in vars(load(fans(bom=text)).bom).values()] == [5, 2.5, 1]


def test_a_list_without_its_top_item(fans):
    text = "Explosion level,Component number,{}\n.1,SHELL,1\n.1,DRIVE,2\n..2,RIVET,4"
    default = {"bom.product.default": "FAN"}
    assert needs(load(fans(bom=text.format("Qty")), default)) == {"SHELL": 1, "RIVET": 8}
    assert needs(load(fans(bom=text.format("Qty")), default | {"bom.quantities_per": "top"})) == PLAIN
    system = load(fans(bom=text.format("Comp. Qty (CUn)")), default)
    assert needs(system) == PLAIN


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, text in sheets.items():
            pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name=name, index=False)
    return content.getvalue()


FAN, KIT = "Item Code,Item Name,Qty\nSHELL,Shell,1\nKIT,Kit,2", "Item Code,Item Name,Qty\nRIVET,Rivet,2"


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({"boms/FAN.csv": FAN, "boms/KIT.csv": KIT}, {}),
        ({"FAN_BOM.csv": FAN, "BOM-KIT.csv": KIT, "notes.txt": "KIT"}, {}),
        ({"cad/FAN.csv": FAN, "cad/KIT.csv": KIT}, {"bom.file": "cad/*.csv"}),
        ({"bom.xlsx": workbook(FAN=FAN, KIT=KIT, Notes="Note\nnone")}, {}),
        ({"FAN.xlsx": workbook(Sheet1=FAN), "KIT.xlsx": workbook(Sheet1=KIT)}, {}),
        ({"FAN.csv": "ITEM NO.,PART NUMBER,QTY.\n1,SHELL,1\n2,KIT,2\n2.1,RIVET,2"}, {}),
        ({"FAN.csv": "Item,Part Number,BOM Structure,QTY\n1,SHELL,Normal,1\n2,RIVET,Purchased,4"}, {}),
        ({"boms/a.csv": "Parent,Child,Qty\nFAN,SHELL,1\nFAN,KIT,2", "boms/b.csv": "Parent,Child,Qty\nKIT,RIVET,2"}, {}),
    ],
    ids=["folder", "loose", "pattern", "sheets", "workbooks", "solidworks", "inventor", "with parents"],
)
def test_one_bill_to_a_file_or_sheet(files, settings, fans, told):
    system = load(fans(files, bom=None), settings)
    assert (needs(system), told(system, "warning")) == (PLAIN, "")


def test_a_fault_in_one_of_several_bills_names_its_file(fans, refusal):
    files = {"boms/FAN.csv": FAN, "boms/KIT.csv": KIT + "\nNUT,Nut,1"}
    assert refusal(fans(files, bom=None)).startswith('KIT.csv, row 3, column Item Code: "NUT" is unknown')
    twice = dict.fromkeys(("boms/a.csv", "boms/b.csv"), "Parent,Child,Qty\nFAN,SHELL,1")
    assert refusal(fans(twice, bom=None)).startswith('b.csv, row 2, column Parent: "FAN" has a second bill')


def test_spares_need_no_bill(fans, refusal):
    path = fans(bom=None, products="product,penalty,demand_mean\nMOTOR,9,2")
    assert needs(load(path)) == needs(System(path / "components.csv", path / "products.csv", None)) == {"MOTOR": 1}
    assert "There is no bom table" in refusal(fans(bom=None))
    assert '"FAN" has no lines' in refusal(fans(bom=None, products="product,demand_mean\nMOTOR,2\nFAN,1"))
