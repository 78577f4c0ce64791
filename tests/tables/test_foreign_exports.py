"""Model-labelled exports that once gave a wrong figure without a question."""

from contextlib import suppress

import pytest
from tables.exports import figure, write

import rato
from rato.tables.build.books import read_books

LEDGER = "Item No.,Location Code,Entry Type,Document Type,Remaining Quantity | MOTOR,A,Purchase,Purchase Receipt,50"
MOVES = "Product,From Location,To Location,Quantity,State"
OUTPUTS = "Outputs/Product,Outputs/Quantity,Inputs/Product,Inputs/Quantity"


@pytest.mark.parametrize(
    ("table", "text", "expected"),
    [
        ("stock", "Produit;Emplacement;Quantité | MOTOR;WH/Stock;50 | MOTOR;Partenaires/Clients;9", (50, 0, 0)),
        ("stock", "PartNum,BinNum,OnhandQty,NonNettable | MOTOR,A,50,False | MOTOR,Z,20,True", (50, 0, 0)),
        ("stock", "Item,Qty,Serialised | MOTOR,50,Yes | SHELL,20,No", (70, 0, 0)),
        ("stock", f"{LEDGER} | MOTOR,T1,Transfer,Transfer Shipment,0", (50, 0, 0)),
        ("stock", f"{LEDGER} | MOTOR,T1,Transfer,Transfer Shipment,20", (50, 0, 20)),
        ("stock", "No.,Inventory,Qty. in Transit | MOTOR,70,20", (50, 0, 20)),
        ("stock", "Item No.,Location Code,Inventory,Qty. in Transit | MOTOR,A,70,20", (70, 0, 20)),
        ("stock", "Material,Plant,Unrestricted,Transit and Transfer,Blocked | MOTOR,1,50,5,8", (50, 0, 5)),
        ("stock", "product_id,location_id,location_id/usage,quantity | MOTOR,X7,transit,20", (0, 0, 20)),
        ("stock", "Item,Warehouse,Actual Qty | MOTOR,Stores - A,50 | MOTOR,Goods In Transit - A,20", (50, 0, 20)),
        ("stock", "Product,Location,Quantity | [MOTOR] Motor (1),,62 | [MOTOR] Motor,WH/Stock,62", (62, 0, 0)),
        ("stock", "Location,Product,Quantity | A (2),,9 | A,MOTOR,4 | A,SHELL,5 | B (1),,2 | B,MOTOR,2", (11, 0, 0)),
        ("stock", "Location,Product,Quantity | Shelf (1),MOTOR,4 | Yard,SHELL,5", (9, 0, 0)),
        ("stock", "Part IPN,Quantity,Customer ID,Building | MOTOR,40,,0 | MOTOR,6,4,0 | MOTOR,9,,1", (40, 0, 0)),
        ("stock", "Item  On Hand | MOTOR  5 | SHELL      2", (7, 0, 0)),
        ("stock", "component on_hand | MOTOR 5", (5, 0, 0)),
        ("receipts", f"{MOVES} | MOTOR,[SUP] Supplier,[IN] Input Zone,35,Draft | MOTOR,Supplier,Drop,9,Draft", 35),
        ("receipts", "Material,Quantity,System Status | MOTOR,35,REL PDLV PRC | MOTOR,20,TECO CNF PRC", 35),
        ("demand", "LFART,WADAT_IST,MATNR,LFIMG | LF,{d},FAN,10 | NL,{d},FAN,4", 10),
        ("bom", f"Name,{OUTPUTS} | Fan,FAN,2,MOTOR,2 | ,OFFCUT,5,RIVET,6", 3),
        ("components", "ID,Item Name,Valuation Rate,Lead Time in days | MOTOR,Drive,120,21", (120, 3, 0, 0)),
        ("receipts", "PartNum,RelQty,XRelQty,ReceivedQty | MOTOR,5,50,2", 30),
        ("bom", "Parent,Component,Qty,Per | FAN,RIVET,4,Unit | FAN,SHELL,1,Dozen", 4),
        ("demand", "Date,Customer,Cancelled,Item,Qty | {d},A,,FAN,4 | ,,,FAN,6 | {d},B,x,FAN,4 | ,,,FAN,6", 10),
        ("demand", "TranDate,PartNum,TranType,TranQty | {d},FAN,STK-CUS,10 | {d},FAN,MFG-STK,30", 10),
        ("demand", "Buchungsdatum;Postenart;Artikelnr.;Menge | {d};Verkauf;FAN;-10 | {d};Istmeldung;FAN;30", 10),
        ("components", "Part,Price,lead_time,Min Qty | MOTOR,120,3,1 | MOTOR,100,3,100", (120, 3, 0, 0)),
    ],
)
def test_what_is_plain_is_applied(fans, table, text, expected):
    assert figure(write(fans, table, text), table) == expected


@pytest.mark.parametrize(
    ("table", "text", "expected"),
    [
        ("stock", "Item No.,Location Code,Entry Type,Quantity | MOTOR,A,Purchase,50 | MOTOR,T1,Transfer,9", (50, 0, 0)),
        ("stock", "part,bin,label,quantity | 7,A,MOTOR,50", (50, 0, 0)),
        ("orders", "Order,Item,Qty,Due Date | 1,FAN,14,2025-07-02", 14),
        ("receipts", "PartNum,XRelQty,ReceivedQty | MOTOR,50,20", 30),
        ("receipts", "tranid,item,quantity,status | P1,MOTOR,30,B | P2,MOTOR,9,D", 30),
        ("stock", "Item,Lot,Qty,Locked | MOTOR,1,50,No | MOTOR,2,20,Yes", (50, 0, 0)),
        ("receipts", "PO,Type,Item,Qty | 1,PO,MOTOR,30 | 2,RT,MOTOR,9", 30),
        ("demand", "Date,Type,Stock Code,Quantity | {d},GO,FAN,10 | {d},GI,FAN,30", 10),
        ("demand", "Date,Product,To,Quantity | {d},FAN,Partners/Customers,10 | {d},FAN,WH/Stock,30", 10),
        ("components", "Part,Cost,lead_time,Minimum Qty | MOTOR,120,3,25", (120, 3, 25, 0)),
        ("components", "Item,Price,Last Cost,lead_time | MOTOR,200,120,3", (120, 3, 0, 0)),
    ],
)
def test_what_is_not_is_asked_and_a_choice_settles_it(fans, table, text, expected):
    path = write(fans, table, text)
    with pytest.raises(rato.InputError) as raised:
        figure(path, table)
    (problem,) = raised.value.problems
    found = []
    for choice in problem.choices:
        with suppress(rato.InputError):  # a wrong one may leave no sales
            found.append(figure(path, table, choice.settings))
    assert expected in found


def test_the_locations_that_count_are_shown(fans):
    path = write(fans, "stock", "Item,Location,Qty | MOTOR,A,50 | MOTOR,T1,20")
    notices = read_books(rato.load(path), path / "stock.csv").notices
    assert "T1" in next(notice.text for notice in notices if notice.code == "today.locations")
    assert figure(path, "stock", {"stock.drop": "Location = T1"}) == (50, 0, 0)


def test_an_empty_cell_among_blanks_shifts_no_other(fans):
    path = write(fans, "stock", "component  on_hand  backlog | MOTOR  5  1 | SHELL        2")
    with pytest.raises(rato.InputError, match=r"row 3.*fewer cells"):
        figure(path, "stock")


def test_each_file_of_a_history_has_its_own_decimal_sign(fans):
    files = {"a.csv": "date;product;quantity\n2025-03-03;FAN;1,5", "b.csv": "date;product;quantity\n2025-03-10;FAN;2.5"}
    system = rato.load(fans(files), {"demand.file": "?.csv", "history": "fit"})
    assert system.history.demand.ravel().tolist() == [1.5, 2.5]
