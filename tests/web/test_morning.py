"""The morning's screens."""

import io
import json
import os
import re
from datetime import date
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest
from web import firm

import rato
from rato.web.runs.lists import Lists

pytestmark = pytest.mark.usefixtures("brief_validation")
DAY = "2025-04-28"
RECEIPTS = {"export3.csv": "PO,Item Code,Qty,Due Date\nP1,0030,40,2025-09-01\nP2,0020,900,2025-05-05\n"}


@pytest.fixture
def plan(ready, run):
    found = run("/plan", goal="penalties", penalty="flat", flat="50", scenarios="50")
    ready.drop(firm.MORNING, morning="yes")
    return found


def downloaded(client, address):
    with client.http.get(address) as answer:
        return answer.headers["Content-Disposition"].rpartition("=")[2], pd.read_csv(io.BytesIO(answer.data), dtype=str)


def test_the_lists_are_those_of_the_command_and_every_screen_shows(ready, run, plan):
    ready.drop(RECEIPTS, morning="yes")
    made = run("/morning", plan=1, today=DAY, whole_orders="on")
    assert made.to_dict() == rato.morning(ready.folder, plan=plan, today=DAY, whole_orders=True).to_dict()
    first = ready.get("/morning/2")
    assert first.index("expedite") < first.index("/morning/2/order?name=N2") and "No order is late" not in first
    for tab in re.findall(r'href="(/morning/2\?tab=\w+)"', first):
        assert not re.search(r" --[a-z]|<img src=x", ready.get(tab)), tab
    with ready.http.get("/runs/2/morning/files/morning.xlsx") as book:  # made as it is asked for
        assert "purchases" in openpyxl.load_workbook(io.BytesIO(book.data)).sheetnames
    assert "P1" in ready.get("/morning/2/part?name=0030") and "<svg" in ready.get("/morning/2/part.svg?name=0030")
    needs = Lists(ready.space.runs.get(2)).parts_of("N2")
    assert needs[["component", "needed"]].to_numpy().tolist() == [["0030", 8], ["0010", 4]]
    assert [ready.http.get(f"/morning/2/{page}?name=no").status_code for page in ("part", "order")] == [404, 404]
    for address in ("/data", "/meaning?table=orders", "/runs/1", "/runs/1?tab=downloads"):
        assert not re.search(r" --[a-z]", ready.get(address)), address
    assert 'name="whole_orders" checked' in ready.get("/morning")


def test_a_promise_rests_on_the_files_of_its_morning(ready, run, plan):
    run("/morning", plan=1, today=DAY)
    answer = rato.promise(ready.folder, "PC-1", 30, plan=plan, today=DAY)
    (ready.folder / "morning/export1.csv").write_text("Item Code,On Hand\n0010,999\n0020,999\n")
    address = "/morning/2?tab=promise&product="
    assert answer.ship_date > DAY and f"can ship by {answer.ship_date}" in ready.get(f"{address}PC-1&quantity=30")
    for query in ("PC-9&quantity=1", "PC-1&quantity=1.5", "PC-1&quantity=x", "PC-1&quantity=1&due=9999-01-01"):
        assert 'id="refusal"' in ready.get(address + query)


def test_lines_are_accepted_or_changed_before_they_are_downloaded(ready, run, plan):
    ready.drop(RECEIPTS, morning="yes")
    ready.drop({"export1.csv": "Item Code,On Hand\n0010,0\n0020,0\n0030,0\n"}, morning="yes")
    made = run("/morning", plan=1, today=DAY)
    assert ready.post("/morning/2/purchases", row=0, shown="1", value="-3")
    assert downloaded(ready, "/morning/2/purchases.csv")[1].empty
    ready.post("/morning/2/purchases", row=0, shown="1", value="3")
    ready.post("/morning/2/purchases", accept="all")
    lines = downloaded(firm.Client(ready.folder), "/morning/2/purchases.csv")[1]
    assert lines["quantity"].astype(float).tolist() == [3, *made.purchases["quantity"][1:]]
    assert (lines["component"][0], lines["purchase_quantity"][0], lines["value"][0]) == ("0010", "3", "630")
    ready.post("/morning/2/purchases", row=0, shown="3", value="3")
    assert "0010" not in downloaded(ready, "/morning/2/purchases.csv")[1]["component"].tolist()

    ready.post("/morning/2/actions", row=0, shown=made.actions["needed_date"][0], value="2025-05-20")
    calls = downloaded(ready, "/morning/2/actions.csv")[1]
    assert calls[["receipt", "needed_date"]].to_numpy().tolist() == [["P1", "2025-05-20"]]
    assert ready.post("/morning/2/actions", row=0, shown="", accept="on") == []  # a cancellation has no date


def test_old_files_are_said_to_be_old_in_the_downloads_too(ready, run, plan):
    os.utime(ready.folder / "morning/export2.csv", (1.7e9, 1.7e9))
    page = ready.get("/morning")
    assert "export1.csv, saved today" in page and "export2.csv, of 2023" in page
    made = run("/morning", plan=1, today=str(date.today()))
    assert made.notices[0].code == "today.old_files" and "export2.csv" in made.notices[0].text
    assert "export2.csv is of 2023" in (page := ready.get("/morning/2")) and "export1.csv is of" not in page
    assert downloaded(ready, "/runs/2/morning/files/purchases.csv")[0] == "old-data-purchases.csv"


def test_lists_of_an_earlier_day_are_made_again_for_today(ready, run, plan):
    run("/morning", plan=1, today=DAY)
    assert f'name="today" value="{DAY}"' in ready.get("/morning/2")
    request = ready.folder / "runs/0002/request.json"
    request.write_text(json.dumps(json.loads(request.read_text()) | {"started": f"{DAY}T07:00:00"}))
    assert f'name="today" value="{date.today()}"' in ready.get("/morning/2")


def test_a_stopped_morning_does_not_say_that_all_is_well(ready, run, plan):
    assert ready.post("/morning", plan=1, today="9999-12-31")
    ready.post("/morning", plan=1, today=DAY)
    (ready.folder / "runs/0002/outcome.json").write_text('{"state": "stopped"}')
    assert "There are no lists" in (page := ready.get("/morning/2")) and "No order is late" not in page


def test_the_mornings_files_do_not_outdate_a_plan(empty):
    empty.post("/data/example", name="pump-maker")
    version = empty.space.survey().version
    empty.drop({"stock.csv": "component,on_hand\nMTR-075,1\n", "notes.csv": "a,b\n1,2\n"}, morning="yes")
    assert empty.space.survey().version == version


def test_an_order_without_a_core_says_so(tmp_path):
    folder = rato.example("remanufacturer", tmp_path / "firm")
    tables = {name: folder / f"{name}.csv" for name in ("stock", "orders", "cores")}
    part = SimpleNamespace(result=rato.allocate(folder, today="2026-01-05", **tables))
    late = Lists(SimpleNamespace(has="allocation".__eq__, part=lambda _: part)).shown("late")
    waiting = late[late["blocked_by"] == "a core"]
    assert len(waiting) and waiting["days_late"].isna().all() and late["days_late"].max() > 0


def test_the_erps_files_are_the_commands_and_hold_the_accepted_lines(ready, run, plan, tmp_path):
    ready.drop({"export1.csv": "Item Code,On Hand\n0010,0\n0020,0\n0030,0\n"}, morning="yes")
    run("/morning", plan=1, today=DAY).save(tmp_path / "out", "tryton", "W2")
    address = "/runs/2/morning/erp/tryton-purchases.csv?erp=tryton&warehouse=W2"
    assert ready.get(address) == (tmp_path / "out/tryton-purchases.csv").read_bytes().decode()
    ready.post("/morning/2/purchases", row=1, shown="1", value="3")
    assert downloaded(ready, address)[1][["lines/product", "lines/quantity"]].to_numpy().tolist() == [["0020", "3"]]
    assert "tryton-levels.csv" in (page := ready.get("/runs/1?tab=erp")) and 'value="W2"' in page  # it is kept


def test_orders_and_receipts_may_each_have_two_files(ready, run, plan):
    more = {"north.csv": RECEIPTS["export3.csv"], "south.csv": "PO,Item Code,Qty,Due Date\nS1,0030,2,2025-05-05\n"}
    ready.drop(more, morning="yes")
    ready.drop({"web.csv": "Order,Date,SKU,Qty\nW1,2025-04-28,PC-1,1\n"}, "add", morning="yes")
    made = run("/morning", plan=1, today=DAY)
    assert (made.units, made.positions["on_order"].tolist()) == (10, [0, 900, 42])
    ready.drop({"south.csv": "PO,Item Code,Qty,Due Date\nS2,0030,5,2025-05-05\n"}, morning="yes")
    assert run("/morning", plan=1, today=DAY).positions["on_order"].tolist() == [0, 900, 45]
