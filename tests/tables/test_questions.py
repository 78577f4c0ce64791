"""What could change a result and is not plain stops the run, and a setting answers it."""

import json
from dataclasses import asdict

import pytest
from tables.exports import figure, write

import rato
from rato.model.messages import Problem

ORDER = "Order,Date,Item,Qty"
BILL = "Parent,Component,Qty"
# The export, the code of its one question, and what each choice that needs no typing makes of it.
QUESTIONS = [
    ("receipts", "Item,Qty,Status | MOTOR,6,Open | MOTOR,4,Z7", "status.unknown", [10, 6, 10]),
    ("receipts", "Item,Qty,Status | MOTOR,6,Z1 | MOTOR,4,Z2", "status.unknown", [10, 0, 6, 4, 10]),
    ("receipts", "Item,Qty,Status | MOTOR,6,Open | MOTOR,4,On Hold", "status.unknown", [10, 6, 10]),
    ("receipts", "Item,Qty,Status | MOTOR,40,Partly received", "status.unknown", [40, 0, 40]),
    ("receipts", "Item,Qty,Approval Status | MOTOR,1, | MOTOR,9,Complete", "status.unknown", [10, 1, 10]),
    ("receipts", "Item,Qty,Phase | MOTOR,10,Open | MOTOR,50,Annullata", "status.unknown", [60, 10, 60]),
    ("receipts", "Item,Qty,Notes | MOTOR,10,call Ann | MOTOR,50,received; 6=June", "status.unknown", [60, 10, 60]),
    ("receipts", "Item,Qty,Memo" + " | MOTOR,1," * 900 + " | MOTOR,50,STORNIERT", "status.unknown", [950, 900, 950]),
    ("receipts", "Item,Qty,Type | MOTOR,10,Order | MOTOR,30,Invoice", "status.unknown", [40, 10, 40]),
    ("receipts", "Item,Qty,Status | SHELL,3,Open | SHELL,3,Void | MOTOR,40,", "status.empty", [3, 43]),
    ("receipts", "Item,Qty,Toimitettu | MOTOR,40,30", "column.unread", [30, 10, 40]),
    ("receipts", "Item,Qty,% Received | MOTOR,6,50", "column.unread", [6]),
    ("receipts", "No.,Quantity,Qty. to Receive | MOTOR,10,4", "column.unread", [4, 10]),
    ("receipts", "Item,Qty,Pack Quantity | MOTOR,2,5", "quantity.packs", [10, 2]),
    ("receipts", "Item,Qty | MOTOR,2 | MOTOR.,3", "item.alike", [5, 2]),
    ("orders", f"{ORDER},Status | A,2025-06-02,FAN,5,Open | B,2025-06-02,FAN,9,Sent", "status.unknown", [14, 5, 14]),
    ("orders", f"{ORDER},Ship Date | A,2025-06-02,FAN,5,2025-08-20", "column.unread", [5, 5]),
    ("stock", "Item,Location,Qty | MOTOR,A,6 | MOTOR,B,4 | MOTOR,,10", "stock.subtotals", [(10, 0, 0), (20, 0, 0)]),
    ("stock", "Item,On Hand,Damaged | MOTOR,60,5", "stock.blocked", [(55, 0, 0), (60, 0, 0)]),
    ("stock", "Item,On Hand,In inspection | MOTOR,60,5", "stock.blocked", [(55, 0, 5), (60, 0, 5)]),
    ("stock", "Item,On Hand,Reserved,Available | MOTOR,60,5,50", "stock.available", [(55, 5, 0), (60, 5, 0)]),
    ("stock", "Item,Qty,Reserved for Kits | MOTOR,60,5", "column.unread", [(60, 5, 0), (60, 0, 0)]),
    ("stock", "Item,Month,Qty | MOTOR,May,6 | MOTOR,June,4", "column.unread", [(6, 0, 0), (4, 0, 0), (10, 0, 0)]),
    ("demand", "Date,Item,Qty,Status | {d},FAN,10,Draft", "status.unknown", [10, None, None, 10]),
    ("demand", "Date,Item,Qty,Type | {d},FAN,10,Sale | {d},FAN,3,Loan", "status.unknown", [13, 10, 7, 13]),
    ("demand", "Date,Item,Qty,Type | {d},FAN,10,Sales Order | {d},FAN,9,Invoice", "status.unknown", [19, 10, 1, 19]),
    ("demand", "Date,Item,Qty,Invoice | {d},FAN,10,INV-{d} | {d},FAN,3,CN-{d}", "status.unknown", [13, 10, 7, 13]),
    ("demand", "Date,Item,Qty,Amount | {d},FAN,10,500 | {d},FAN,3,(150.00)", "status.unknown", [13, 10, 7, 13]),
    ("stock", "Item,Qty,Disp | MOTOR,6,A | MOTOR,4,X", "column.unread", [(6, 0, 0), (4, 0, 0), (10, 0, 0)]),
    ("stock", "Item,Qty,Counted Qty | MOTOR,64,62", "column.unread", [(62, 0, 0), (64, 0, 0)]),
    ("receipts", "item,quantity,statuscode | MOTOR,6,open | MOTOR,4,Z7", "status.unknown", [10, 6, 10]),
    ("receipts", "Item,Qty,Pcs/Carton | MOTOR,7,10", "column.unread", [70, 10, 7]),
    ("demand", "Date,Item,Qty | {d},FAN,-10 | {d},FAN,2", "history.negative", [8]),
    ("forecast", "Date,Item,Qty | {d},FAN,10 | {d},FAN,12", "history.overlap", [None, None]),
    ("forecast", "Date,Item,Qty,Type | {d},FAN,10,Budget | {d},FAN,12,Target", "status.unknown", [None, None]),
    ("forecast", "date,product,quantity | 2026-06-01,FAN,300", "history.spacing", [None, None]),
    ("forecast", "date,product,quantity | {d},CHAIR,300", "item.unknown", [None]),
    ("bom", f"{BILL} | FAN,SHELL,1 | FAN,RIVET,4 | FAN,SHELL,1 | FAN,RIVET,6", "bom.copies", [6, 10]),
    ("bom", f"{BILL},Valid From | FAN,RIVET,4,2020-01-01 | FAN,RIVET,6,2021-01-01", "bom.copies", [6, 10]),
    ("bom", f"{BILL},Valid From | FAN,RIVET,4,2020-01-01 | FAN,RIVET,6,2025-09-01", "bom.copies", [4, 4]),
    ("bom", f"{BILL},Variant | FAN,RIVET,1, | FAN,RIVET,4,110V | FAN,RIVET,6,230V", "column.unread", [1, 5, 7, 11]),
    ("bom", f"{BILL},Loppu | FAN,RIVET,4, | FAN,RIVET,6,2020-01-01", "column.unread", [4, None, 10]),
    ("bom", f"{BILL},Lifecycle | FAN,SHELL,1,Active | FAN,RIVET,4,Obsolete", "status.unknown", [4, 0]),
    ("bom", f"{BILL},Scrap % | FAN,RIVET,100,0.05", "number.per_cent", [100.05, 105]),
    ("bom", f"{BILL},Lisä | FAN,RIVET,100,25%", "column.unread", [125, 25, 400, 100]),
    ("bom", f"{BILL},Yksikkö | FAN,RIVET,250,g", "column.unread", [0.25, 250]),
    ("bom", "Level,Item,Qty | 0,FAN,1 | 1,SUB,6 | 2,RIVET,24 | 2,SHELL,6 | 2,MOTOR,6", "bom.quantities_per", [144, 24]),
    ("components", "Item,Cost,Lead Time | MOTOR,9,21", "number.time_unit", [(9, n, 0, 0) for n in (3, 5, 21, 92)]),
    (
        "components",
        "component,unit_cost,lead_time | MOTOR,9,14 | X,1,21 days",
        "number.time_unit",
        [(9, n, 0, 0) for n in (2, 3, 14, 61)],
    ),
    (
        "components",
        "Item,Price,Pack Qty,lead_time | MOTOR,600,5,3",
        "cost.price_unit",
        [(120, 3, 0, 5), (600, 3, 0, 5)],
    ),
    ("components", "Item,Price,Per,lead_time | MOTOR,600,50,3", "column.unread", [(12, 3, 0, 0), (600, 3, 0, 0)]),
    ("components", "Item,Price,Discount,lead_time | MOTOR,200,10,3", "column.unread", [(180, 3, 0, 0), (200, 3, 0, 0)]),
    (
        "components",
        "Item,Price,Price Per,lead_time | MOTOR,9,C,3",
        "number.per",
        [(9 / n, 3, 0, 0) for n in (1, 100, 1000)],
    ),
    ("components", "sku,cost_cents,lead_time | MOTOR,900,3", "number.scale", [(9, 3, 0, 0), (900_000, 3, 0, 0)]),
    ("bom", f"{BILL} | FAN,SHELL,1 | FANN,RIVET,4", "item.alike", [4, 0]),
    ("receipts", "Item,Qty | MOTOR,2 | MOTR,3", "item.alike", [5, 2]),
    ("demand", "Date,Item,Qty | {d},FAN,10 | ,FAN,2", "cell.missing", [12]),
    ("components", "Item,Cost,lead_time,min_ordr | MOTOR,9,3,50", "column.misspelt", [(9, 3, 50, 0), (9, 3, 0, 0)]),
]


def problems(path, table, settings=None):
    try:
        figure(path, table, settings)
    except rato.InputError as error:
        return error.problems
    return ()


@pytest.mark.parametrize(("table", "text", "code", "figures"), QUESTIONS, ids=lambda value: str(value)[:50])
def test_each_choice_settles_its_question(table, text, code, figures, fans):
    path = write(fans, table, text)
    (problem,) = problems(path, table)
    assert problem.code == code
    for choice, wanted in zip([choice for choice in problem.choices if not choice.blank], figures, strict=True):
        if wanted is None:
            assert problem not in problems(path, table, choice.settings)
            continue
        assert figure(path, table, choice.settings) == pytest.approx(wanted)
        if choice.total is not None and table in ("receipts", "orders"):
            assert choice.total == wanted


def test_questions_come_at_once_and_a_new_word_asks_again(fans):
    text = "Item,Qty,Status,Dock Qty | MOTOR,6,Z1,2 | MOTOR,4,Z2,0"
    assert len(problems(write(fans, "receipts", text), "receipts")) == 2
    answers = {"receipts.keep": "Status = Z1", "receipts.drop": "Status = Z2", "receipts.ignore": "Dock Qty"}
    assert figure(write(fans, "receipts", text), "receipts", answers) == 6
    path = write(fans, "receipts", f"{text} | MOTOR,1,Z3,0")
    (problem,) = problems(path, "receipts", answers)
    assert figure(path, "receipts", answers | problem.choices[0].settings) == 7


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("receipts", "Item,Qty,Status | MOTOR,6,Open | CHAIR,4,Z7"),
        ("receipts", "Item,Qty,Dock Qty,Buyer | MOTOR,6,0,Ann"),
        ("demand", "Date,Item,Qty,Type | {d},FAN,4,Retail | {d},FAN,6,Trade"),
        ("bom", f"{BILL} | FAN,RIVET,4 | DESK,A,1 | DESK,B,1 | DESK,A,1 | DESK,B,1"),
    ],
)
def test_what_cannot_change_a_result_is_passed_over(table, text, fans):
    assert not problems(write(fans, table, text), table)


def test_currencies_need_a_rate(fans):
    path = fans(components="component,unit_cost,currency,lead_time\nSHELL,40,EUR,2\nRIVET,1,EUR,1\nMOTOR,20000,JPY,3")
    (problem,) = problems(path, "components")
    assert (problem.code, problem.choices[1].settings) == ("cost.currencies", {"exchange_rates": "JPY = "})
    assert rato.load(path, exchange_rates="JPY = 0.006").components.unit_cost.tolist() == [40, 1, 120]
    assert problems(path, "components", {"exchange_rates": "JPY = much"})[0].code == "setting.invalid"


def test_one_cause_is_one_problem_that_survives_json(fans):
    rows = "".join(f"\nFAN,X{number},1" for number in range(22))
    (problem,) = problems(fans(bom="product,component,quantity" + rows), "bom")
    assert (problem.code, problem.count, problem.rows[:2]) == ("item.unknown", 22, (2, 3))
    (asked,) = problems(write(fans, *QUESTIONS[0][:2]), "receipts")
    assert Problem.from_dict(json.loads(json.dumps(asdict(asked)))) == asked


@pytest.mark.parametrize(
    ("table", "text", "counted"),
    [
        ("demand", "Date,Item,Qty,Amount | {d},FAN,10,-500 | {d},FAN,3,-150", 13),
        ("demand", "Date,Item,Qty,Invoice,Amount | {d},FAN,10,I1,500 | {d},FAN,-3,CN1,-150", 7),
        ("demand", "trandate,Item,Qty,Created From | {d},FAN,10,Sales Order #1 | {d},FAN,3,Transfer Order #TO2", 10),
        ("stock", "Item,Qty,ABC | MOTOR,6,A | MOTOR,4,A | SHELL,1,C", (11, 0, 0)),
        ("stock", "Item No.,Qty. (Calculated),Qty. (Phys. Inventory),Quantity | MOTOR,64,62,2", (62, 0, 0)),
        ("receipts", "No.,Quantity,Unit of Measure Code,Outstanding Qty. (Base) | MOTOR,9,BOX,70", 70),
        ("receipts", "tranid,statusref,item,quantity | 1,pendingReceipt,MOTOR,6 | 2,pendingSupApproval,MOTOR,4", 6),
        ("receipts", "Material,MRP element,Rec./reqd qty | MOTOR,POitem,6 | MOTOR,DepReq,2- | MOTOR,PurRqs,9", 6),
    ],
)
def test_what_is_plain_is_not_asked(table, text, counted, fans):
    assert figure(write(fans, table, text), table) == counted


def test_a_credit_note_is_asked_about_once(fans):
    path = write(fans, "demand", "Date,Item,Qty,Number,Amount | {d},FAN,9,I1,45 | {d},FAN,3,CM1,-15")
    assert figure(path, "demand", {"demand.subtract": "Number = CM"}) == 6


def test_a_row_of_data_is_never_the_header(fans):
    with pytest.raises(rato.InputError, match="There is no column"):
        figure(write(fans, "stock", "Tunnus,Laji,Luokka,Saldo | MOTOR,Inventory,Parts,62"), "stock")


def test_currencies_in_the_cells_are_converted_at_the_rates_given(fans):
    parts = "component,unit_cost,lead_time | MOTOR,¥1000,2 | SHELL,€40,2"
    path = write(fans, "components", parts, bom="product,component,quantity\nFAN,MOTOR,1\nFAN,SHELL,1")
    with pytest.raises(rato.InputError) as error:
        rato.load(path)
    assert [(problem.code, len(problem.choices)) for problem in error.value.problems] == [("cost.currencies", 2)]
    assert rato.load(path, {"exchange_rates": "¥ = 0.006"}).components.unit_cost.tolist() == [6, 40]
