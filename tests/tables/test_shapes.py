"""Tables that are laid out otherwise than ours."""

import io
import tracemalloc
from pathlib import Path
from zipfile import ZipFile

import pytest
import xlsxwriter
from tables.exports import figure, write

import rato
from rato.tables.build.books import read_books


@pytest.mark.parametrize(
    "text",
    [
        "Product,SHELL,RIVET,MOTOR,Total | FAN,1,4,,5",
        "Item,Description,SHELL,RIVET | FAN,Desk fan,1,4",
        "Component,FAN | SHELL,1 | RIVET,4 | MOTOR,0",
        "Parent,Part 1,Qty 1,UoM 1,Part 2,Qty 2,UoM 2,Part 3,Qty 3,UoM 3 | FAN,SHELL,1,ea,RIVET,4000,g,NA,NA,",
    ],
)
def test_a_bill_as_a_matrix_or_in_numbered_columns(text, fans):
    assert figure(write(fans, "bom", text), "bom") == 4


def test_a_misspelt_part_of_a_matrix_is_not_passed_over(fans, refusal):
    assert '"RIVVET" is unknown' in refusal(write(fans, "bom", "Product,SHELL,RIVVET,MOTOR | FAN,1,4,1"))


@pytest.mark.parametrize(("header", "month"), [("Year,Month,Day", "3"), ("Jahr,Monat,Tag", "März")])
def test_a_date_in_three_columns(header, month, fans):
    rows = "".join(f" | 2025,{month},{day},FAN,2" for day in range(3, 31))
    assert figure(write(fans, "demand", f"{header},Item,Qty{rows}"), "demand") == 14


def test_stock_in_inspection_is_due_tomorrow(fans):
    path = fans(stock="Item,Qty,Status\nMOTOR,20,OK\nMOTOR,50,In inspection")
    due = read_books(rato.load(path, today="2025-06-30"), path / "stock.csv").receipts
    assert (due.quantity.tolist(), due.date.astype(str).tolist()) == ([50], ["2025-07-01"])


def test_an_item_with_lines_and_no_lead_time_is_built_from_them(fans):
    parts = "component,unit_cost,lead_time\nKIT,5,\nRIVET,1,1"
    system = rato.load(fans(components=parts, bom="product,component,quantity\nFAN,KIT,2\nKIT,RIVET,3"))
    assert (system.components.names, system.bom.quantity.sum()) == (("RIVET",), 6)


def test_a_stray_cell_far_down_takes_little_memory(fans, refusal):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for row, cells in {
            1: ("component", "unit_cost", "lead_time"),
            2: ("MOTOR", 9, 3),
            70_000: ("A", "x", 1),
        }.items():
            sheet.write_row(row, 0, cells)
        sheet.write(200_000, 100, "x")
    path = fans(components=content.getvalue(), bom="product,component,quantity\nFAN,MOTOR,1")
    tracemalloc.start()
    text, peak = refusal(path), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "row 70001, column unit_cost" in text
    assert peak < 60e6  # every cell would take 160e6


@pytest.mark.parametrize("above", ["", "A title"])
def test_a_header_too_far_down_names_the_limit(above, fans, refusal):
    assert "200 rows" in refusal(fans(components=f"{above}\n" * 250 + "component,unit_cost,lead_time\nMOTOR,1,1"))


def test_a_stray_cell_far_down_an_ods_sheet_is_named(tmp_path, refusal):
    empty = '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
    cells = '<table:table-cell table:number-columns-repeated="30"/><table:table-cell office:value-type="string"/>'
    stray = f"{empty}<table:table-row>{cells}</table:table-row></table:table>".encode()
    with ZipFile(Path(__file__).parent / "samples" / "clean.ods") as book, ZipFile(tmp_path / "far.ods", "w") as copy:
        for name in book.namelist():
            copy.writestr(name, book.read(name).replace(b"</table:table>", stray, 1))
    assert "and column 31" in refusal(tmp_path / "far.ods")
