"""The morning's books: any item, lots, priorities, lines for no item, and where the tables are found."""

import numpy as np
import pandas as pd
import pytest

import rato
from rato.tables.build.books import find_books, read_books
from rato.tables.findings import Findings
from rato.tables.parse.reader import read_table
from rato.tables.schema.histories import DEMAND
from rato.tables.schema.settings import Settings

FIRM = {
    "components": "component,unit_cost,lead_time,unit,Type\nSHELL,4,2,,\nRIVET,1,1,kg,\nMOTOR,9,3,,\nPAINT,,,,Service",
    "products": "product,penalty,demand_mean\nFAN,60,20\nMOTOR,9,1",
    "bom": "product,component,quantity\nFAN,SHELL,1\nFAN,DRIVE,1\nDRIVE,RIVET,4\nDRIVE,MOTOR,1",
}
SHELL, RIVET, MOTOR, FAN, SPARE_MOTOR, DRIVE = range(6)
ORDERS = "order,date,product,quantity"
SALES = "date,product,quantity\n" + "".join(f"2025-05-{day:02},FAN,5\n" for day in (5, 12, 19, 26))


@pytest.fixture
def read(fans):
    def books(settings=None, **tables):
        path = fans(**FIRM, **{name: text.replace(" | ", "\n") for name, text in tables.items()})
        system = rato.load(path, settings, today="2025-06-30")
        return read_books(system, **{"stock": None} | find_books(system), needs_stock=False)

    return books


def orders(*lines, more=""):
    return f"{ORDERS}{more}" + "".join(f" | S{at},2025-06-02,{line}" for at, line in enumerate(lines))


def test_any_item_may_be_named(read):
    books = read(
        stock="component,on_hand | FAN,3 | DRIVE,2 | MOTOR,1 | PAINT,0",
        receipts="component,quantity | DRIVE,5 | MOTOR,6",
        orders=orders("MOTOR,1", "RIVET,0.25", "DRIVE,2"),
    )
    assert (books.stock.item.tolist(), books.receipts.item.tolist()) == ([MOTOR, FAN, DRIVE], [MOTOR, DRIVE])
    assert (books.lines.item.tolist(), books.lines.quantity.tolist()) == ([SPARE_MOTOR, RIVET, DRIVE], [1, 0.25, 2])
    assert "today.unknown_items" not in {notice.code for notice in books.notices}


def test_lots_keep_their_last_days(read):
    text = "Item,Lot,Qty,Expiry Date | MOTOR,a,6,2025-07-30 | MOTOR,b,9,2025-06-29 | MOTOR,c,4, | MOTOR,d,1,"
    lots = read(stock=text).stock
    assert (lots.names, lots.quantity.tolist(), lots.expires.astype(str).tolist()) == (
        ("a", ""),
        [6, 5],
        ["2025-07-30", "NaT"],
    )


@pytest.mark.parametrize(
    ("cells", "ranks"),
    [
        (["Urgent", "High", "Normal", "", "Low"], [1, 2, np.nan, np.nan, 2000]),
        (["0", "1"], [np.nan, 1]),
        (["3", "P2", "4 - Low"], [3, 2, 2000]),
    ],
)
def test_priorities(read, cells, ranks):
    np.testing.assert_equal(
        read(orders=orders(*(f"FAN,1,{cell}" for cell in cells), more=",Priority")).lines.priority, ranks
    )


def test_an_unknown_priority_must_be_translated(read):
    text = orders("FAN,1,A", more=",Priority")
    with pytest.raises(rato.InputError) as raised:
        read(orders=text)
    assert [(problem.row, problem.column) for problem in raised.value.problems] == [(2, "Priority")]
    assert read({"orders.priority.values": "A = 1"}, orders=text).lines.priority.tolist() == [1]


@pytest.mark.parametrize("due", ["Required Date", "Requested Delivery Date", "Need By", "Delivery Date"])
def test_due_dates_and_reservations(read, due):
    lines = read(orders=orders("FAN,5,2,2025-07-09", "FAN,5,9,", "FAN,5,,", more=f",Reserved Qty,{due}")).lines
    assert (lines.reserved.tolist(), str(lines.due_date[0])) == ([2, 5, 0], "2025-07-09")


def test_lines_for_no_item_are_listed(read):
    books = read(
        orders=orders("FAN,1", "Freight charges,", "DISCOUNT,-1", "PAINT,0.5", "Shipping box,2", "FANN,3", "OLD,0")
    )
    assert [(line.name, line.may_be_demand) for line in books.uncovered] == [
        *((name, False) for name in ("Freight charges", "DISCOUNT", "PAINT")),
        *((name, True) for name in ("Shipping box", "FANN")),
    ]
    assert books.lines.quantity.tolist() == [1]
    with pytest.raises(rato.InputError):
        read(orders=orders("FANN,3"))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("receipt,supplier,component,quantity | P7,Acme,RIVET,50", "P7"),
        ("PO Number,PO Line,Vendor,Item,Order Qty,Open Qty | P7,2,Acme,RIVET,80,50", "P7/2"),
        *(
            (
                "component,description,quantity,unit_cost,value,supplier,unit,purchase_quantity,purchase_unit,price,"
                f"needed_date,order_date,arrival_date,reason | RIVET,,50,1,50,Acme,{unit},2,Bag,25,2025-07-01,"
                "2025-06-30,2025-07-07,Returns",
                "",
            )
            for unit in ("kg", "")
        ),
    ],
)
def test_receipts_are_named(read, text, name):
    books = read(receipts=text)
    due = books.receipts
    assert (due.names, due.suppliers, due.quantity.tolist(), books.notices) == ((name,), ("Acme",), [50], ())
    assert str(due.date[0]) == ("NaT" if name else "2025-07-07")


@pytest.mark.parametrize(
    "text",
    [
        "product,grade,quantity,date | FAN,reman,2, | FAN,reman,3,2025-07-09",
        "product,Expected Date,remanufacture,salvage | FAN,,2,0 | FAN,2025-07-09,3,0",
    ],
)
def test_cores_may_be_expected(read, text):
    cores = read(cores=text).cores
    assert dict(zip(cores.date.astype(str), cores.quantity, strict=True)) == {"NaT": 2, "2025-07-09": 3}


def test_the_order_of_rows_decides_nothing(read):
    tables = {
        "stock": "component,on_hand,Expiry | RIVET,0.1, | RIVET,0.2, | RIVET,0.3, | MOTOR,1,2026-01-01",
        "orders": orders("FAN,1", "MOTOR,2", "X,1", "Y,1") + " | S0,2025-06-02,FAN,4",
        "receipts": "component,quantity | MOTOR,1 | SHELL,2 | MOTOR,3",
        "cores": "product,grade,quantity | FAN,1,1 | FAN,2,2",
    }
    turned = {name: " | ".join([(rows := text.split(" | "))[0], *rows[:0:-1]]) for name, text in tables.items()}
    one, other = read(**tables), read(**turned)
    assert one.uncovered == other.uncovered
    for part in ("stock", "lines", "receipts", "cores"):
        np.testing.assert_equal(vars(getattr(one, part)), vars(getattr(other, part)))


def test_the_tables_are_found_but_no_history_and_no_result(fans):
    files = {"Inventory.csv": "x", "purchases.csv": "x", "sales orders.csv": SALES, "later/c.csv": "x"}
    files["orders.csv"] = f"{ORDERS},ship_date,blocked_by\n"
    system = rato.load(fans(files), {"demand.file": "sales orders.csv", "cores.file": "later/c.csv"})
    assert {name: path.name for name, path in find_books(system).items()} == {
        "stock": "Inventory.csv",
        "cores": "c.csv",
    }
    assert list(find_books(system, given=["stock"])) == ["cores"]


def test_the_tables_of_a_workbook(fans, tmp_path):
    path = fans(stock="component,on_hand\nMOTOR,4", orders=SALES, purchases="component,quantity\nMOTOR,1")
    frames = {file.stem: pd.read_csv(file) for file in path.iterdir()}
    with pd.ExcelWriter(tmp_path / "firm.xlsx", engine="xlsxwriter") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    system = rato.load(tmp_path / "firm.xlsx", {"demand.sheet": "orders"})
    assert list(found := find_books(system)) == ["stock"]
    assert read_books(system, **found).stock.quantity.tolist() == [4]
    assert find_books(rato.System(frames["components"], frames["products"], frames["bom"])) == {}


@pytest.mark.parametrize(
    ("headers", "date", "due"),
    [
        ("date,due_date", 0, 1),
        ("Delivery Date,Order Date", 1, 0),
        ("OrderDate,DueDate", 0, 1),
        ("Order Date,Required Date", 0, 1),
        ("Delivery Date", 0, None),
        ("Invoice Date,Due Date", 0, None),
        ("Date,Due Date,Invoice No", 0, None),
    ],
)
def test_a_sale_has_a_due_date_beside_the_day_of_its_order(headers, date, due):
    cells = ["2025-06-02", "2025-06-09", "7"]
    frame = pd.DataFrame([{"product": "FAN", "quantity": 1} | dict(zip(headers.split(","), cells, strict=False))])
    rows = read_table(frame, DEMAND, Settings(), Findings())
    assert (str(rows["date"][0]), str(rows["due_date"][0])) == (cells[date], "NaT" if due is None else cells[due])
