"""What a dropped file displaces, and which table it becomes."""

import mimetypes
import os
import resource
from datetime import date, timedelta
from pathlib import Path

import pytest
from web import firm

import rato

CASES = Path(__file__).parent.parent / "cases" / "drops"
OWN = {
    "components.csv": "component,unit_cost,lead_time\nA,1,14\n",
    "products.csv": "product,penalty,demand_mean\nP,9,5\n",
    "bom.csv": "product,component,quantity\nP,A,1\n",
}
WEEK = "date,product,quantity\n2025-12-29,Desk,50\n"
STOCK, ORDERS = firm.MORNING.values()
RECEIPTS = "PO,Item Code,Qty,Due Date\nP1,0010,5,2025-05-05\n"


@pytest.fixture
def example(empty):
    empty.post("/data/example", name="refurbisher")
    empty.post("/settings", name="history", value="fit")
    return firm.Client(empty.folder)  # as after a restart


def text(client, name):
    return (client.folder / name).read_text()


def sold(client):
    """As a scheduled command would read it."""
    return rato.load(client.folder, history="fit", part_periods="keep").reading.histories[0].total


def total(table):
    return sum(int(line.rpartition(",")[2]) for line in table.splitlines()[1:])


@pytest.mark.parametrize("files", [OWN, firm.EXPORTS, {"components.csv": "Teil Nr 7,Wert\nA,1\n"}])
def test_ones_own_system_puts_the_whole_example_aside(example, files):
    there = {path.read_bytes() for path in example.folder.glob("*.*")}
    assert example.drop(files) == []
    assert {path.name for path in example.folder.glob("*.*")} - {"settings.csv"} == set(files)
    assert example.space.survey().settings["period"] == "day"
    assert there <= {path.read_bytes() for path in (example.folder / "replaced").iterdir()}


def test_the_example_takes_an_edited_file_and_further_tables(example):
    roles = example.roles
    example.drop({"components.csv": text(example, "components.csv") + "NEW,New part,1,2,,,\n"})
    example.drop({"forecast.csv": WEEK, "exceptions.csv": "from,to\n2024-01-01,2024-01-07\n"})
    assert example.roles == roles | {"forecast": ["forecast.csv"], "exceptions": ["exceptions.csv"]}
    assert example.space.survey().settings["period"] == "week"


def test_an_example_that_was_typed_over_is_the_users_own(example):
    firm.write(example.folder, OWN)
    example.drop({"bom.csv": OWN["bom.csv"].replace(",1", ",2")})
    assert text(example, "components.csv") == OWN["components.csv"]


@pytest.mark.parametrize("name", ["demand 2026-01.csv", "demand.csv", "sales.csv", "export.csv"])
def test_later_sales_are_added_under_any_name(example, name):
    history = text(example, "demand.csv")
    assert example.drop({name: WEEK}) == []
    assert example.drop({name: WEEK.replace("2025-12-29", "2026-01-05")}) == []
    assert sold(example) == total(history) + 100


@pytest.mark.parametrize("name", ["demand (1).csv", "demand.csv", "export.csv"])
def test_sales_for_the_same_dates_take_the_place_of_the_history(example, name):
    history = text(example, "demand.csv").replace(",Desk,", ",Desk,1") + WEEK.partition("\n")[2]
    assert example.drop({name: history}) == []
    assert (example.roles["demand"], sold(example)) == ([name], total(history))


def test_a_file_that_only_has_a_historys_name_does_not_displace_it(example):
    example.drop({"sales.csv": "Wann genau,Ding,Zahl 3\n2025-12-29,Desk,50\n"})
    assert example.roles["demand"] == ["demand.csv"]


def test_a_mistyped_year_does_not_cost_the_history(example):
    example.drop({"demand.csv": WEEK + "2015-12-29,Desk,1\n"})
    assert len(example.roles["demand"]) == 2


def test_each_plants_file_is_replaced_by_its_own(ready):
    north = firm.EXPORTS["Sales 2025.csv"]
    south = north.replace("\nA", "\nX").replace("\nB", "\nY")
    ready.drop({"North.csv": north, "South.csv": south})
    assert sold(ready) == 480
    ready.drop({"South.csv": south + "Z,2025-04-28,PC-1,7,Shop\n"})
    assert sold(ready) == 487


def test_a_history_does_not_take_in_another_table_of_a_like_name(example):
    example.drop({"sales.csv": WEEK})
    example.drop({"demand forecast.csv": WEEK.replace("2025-12-29", "2026-01-05")})
    assert len(example.roles["demand"]) == 2 and example.roles["forecast"] == ["demand forecast.csv"]


def test_sales_are_added_to_those_of_a_workbook(empty):
    empty.drop({"firm.xlsx": empty.http.get("/data/template").data})
    system = rato.load(empty.folder, history="fit", part_periods="keep")
    history = system.reading.histories[0]
    empty.drop({"sales.csv": f"date,product,quantity\n{history.last},{system.products.names[0]},1000\n"}, "add")
    assert sold(empty) == history.total + 1000


def test_the_mornings_files_are_told_by_their_headers_each_day(ready):
    def roles():
        return [ready.roles.get(role) for role in ("stock", "orders", "receipts")]

    a, b, c = "export.csv", "export (1).csv", "export (2).csv"
    ready.drop({a: STOCK, b: ORDERS, c: RECEIPTS}, morning="yes")
    ready.drop({a: ORDERS, b: RECEIPTS, c: STOCK}, morning="yes")
    assert roles() == [[c], [a], [b]]
    ready.drop({b: "Item Code,On Hand,Bin\n0010,12,A\n"}, "replace", morning="yes")
    assert roles() == [["export (1) (2).csv"], [a], [b]]
    ready.drop({b: "Thing,Count of it\n0010,12\n"}, morning="yes")
    assert roles() == [["export (1) (2).csv"], [a], [b]]
    ready.post("/data/role", file="morning/export.csv", role="receipts", instead_of="orders")
    assert roles()[1:] == [None, [a]]


def test_two_exports_that_swap_their_names_keep_their_tables(ready):
    bom, sales = "Structures.csv", "Sales 2025.csv"
    assert ready.drop({bom: firm.EXPORTS[sales], sales: firm.EXPORTS[bom]}) == []
    assert (ready.roles["bom"], ready.roles["demand"], sold(ready)) == ([sales], [bom], 240)


def test_one_products_sales_or_another_plants_displace_nothing(example):
    lines = text(example, "demand.csv").splitlines()
    example.drop({"sales north w1.csv": WEEK})
    example.drop({"sales south w1.csv": WEEK.replace(",50", ",70")}, "add")
    assert len(example.roles["demand"]) == 3
    example.drop({"one.csv": "\n".join([lines[0], *(line for line in lines if ",Barista," in line)])}, "add")
    assert len(example.roles["demand"]) == 4


def case(name, pattern="*.*"):
    return {path.name: path.read_bytes() for path in (CASES / name).glob(pattern)}


def units(client):
    return rato.load(client.folder, today="2027-01-01", history="fit", part_periods="keep").reading.histories[0].total


@pytest.mark.parametrize(
    ("first", "then", "expected"),
    [
        ("base", "corrected-line", 11_873),
        ("base", "moved-line", 11_560),
        ("base", "deleted-line", 11_558),
        ("base", "one-more-column", 11_560),
        ("base", "rolling-year", 12_005),
        ("two-plants/north", "two-plants/south", 14_649),
        ("us-dates/first", "us-dates/then", 11_771),
    ],
)
def test_a_newer_history_is_shown_taken_in_and_undone(empty, first, then, expected):
    empty.drop(case("base") | case(first))
    files, before = empty.files, units(empty)
    empty.drop(case(then), way=None)
    assert empty.space.waiting.preview.tables["demand"].loc["In all"].tolist() == [before, expected]
    empty.post("/data/confirm", way="cancel")
    assert empty.files == files and not list(empty.folder.glob(".*"))
    for _ in range(2):  # the same file again changes nothing
        assert empty.drop(case(then)) == []
        assert units(empty) == expected
    restarted = firm.Client(empty.folder)
    while restarted.files != files:
        assert 'id="undo"' in restarted.get("/runs") and restarted.post("/data/undo") == []


def test_newer_sales_replace_those_days_of_a_workbook(empty):
    book = case("sales-over-workbook", "*.xlsx")
    empty.drop(book)
    empty.post("/settings", name="components.lead_time.unit", value="weeks")
    assert empty.drop(case("sales-over-workbook", "*.csv")) == []
    assert units(empty) == 1_350 and empty.files["my-firm.xlsx"] == book["my-firm.xlsx"]


def test_a_parts_list_over_a_workbook_keeps_its_settings(empty):
    empty.drop(case("parts-over-workbook", "*.xlsx"))
    for cost in (b"99", b"98"):
        assert empty.drop({"parts.csv": case("parts-over-workbook")["parts.csv"].replace(b"99", cost)}) == []
        system = rato.load(empty.folder, today="2027-01-01")
        assert (system.period, system.components.unit_cost[0]) == ("week", int(cost))
    assert system.demand.mean.sum() == pytest.approx(128, abs=1)


def test_where_some_lines_match_it_asks(ready):
    some = (
        "Order,Date,SKU,Qty,Channel\nA15,2025-04-21,PC-1,12,Shop\nX,2025-04-21,PC-1,5,Shop\nY,2025-04-21,PC-2,1,Web\n"
    )
    ready.drop({"more.csv": some}, way=None)
    assert ready.space.waiting.preview.tables["demand"].loc["In all"].tolist() == [240, 239, 246]
    for way, expected in (("replace", 239), ("add", 246)):
        ready.drop({"more.csv": some}, way)
        assert sold(ready) == expected
        ready.post("/data/undo")


def test_a_history_with_a_column_for_each_week_loses_only_those_weeks(empty):
    weeks = [str(date(2025, 1, 6) + timedelta(weeks=week)) for week in range(14)]
    empty.drop(OWN | {"demand.csv": f"product,{','.join(weeks[:12])}\nP{',5' * 12}\n"})
    assert empty.drop({"demand.csv": f"product,{','.join(weeks[9:])}\nP,5,5,7,1,1\n"}) == []
    assert sold(empty) == 45 + 19


@pytest.mark.parametrize("name", ["Sales 2025.csv", "Structures.csv", "ItemMaster.csv", "export1.csv"])
@pytest.mark.parametrize("kind", ["empty", "header", "damaged", "other"])
def test_a_bad_file_never_displaces_a_good_one(ready, name, kind):
    ready.drop(firm.MORNING, morning="yes")
    files, roles = ready.files, ready.roles
    header = next(line for line in (firm.EXPORTS | firm.MORNING)[name].splitlines() if "as of" not in line)
    bad = {"empty": "", "header": header + "\n", "damaged": b"PK\x03\x04" + bytes(99), "other": "Who,Phone\nAnna,12\n"}
    ready.drop({name: bad[kind]}, **{"morning": "yes"} if name in firm.MORNING else {})
    assert ready.roles == roles and ready.files.items() >= files.items()


@pytest.mark.parametrize("address", ["/data/remove", "/data/no-role"])
def test_taking_one_file_away_leaves_the_rest_of_the_history(ready, address):
    ready.drop({"May.csv": "Order,Date,SKU,Qty,Channel\nD,2025-04-28,PC-1,7,Shop\n"})
    assert sold(ready) == 247
    ready.post(address, file="May.csv", role="demand")
    assert sold(ready) == 240


def test_settings_and_starting_again_are_undone(ready):
    files = ready.files
    ready.post("/settings", name="history", value="fit")
    ready.post("/data/clear")
    ready.post("/data/example", name="desktops")
    for _ in range(3):
        ready.post("/data/undo")
    assert ready.files == files and 'id="undo"' not in ready.get("/runs")


def test_each_warehouse_has_its_stock_file(ready):
    def on_hand():
        lists = rato.morning(ready.folder, plan={"0010": 200, "0020": 0, "0030": 0}, today="2025-04-28")
        return lists.positions["on_hand"][0]

    def stock(units):
        return f"Item Code,On Hand\n0010,{units}\n"

    ready.drop({"north.csv": stock(1), "south.csv": stock(20), "south - Copy.csv": stock(20)}, morning="yes")
    assert on_hand() == 21
    ready.drop({"north.csv": stock(2)}, morning="yes")
    assert on_hand() == 22
    ready.drop({"east.csv": stock(100)}, "add", morning="yes")
    assert on_hand() == 122
    ready.drop({"all.csv": stock(123)}, "replace", morning="yes")
    assert on_hand() == 123
    os.utime(ready.folder / "morning/all.csv", (1.7e9, 1.7e9))
    ready.drop({"today.csv": stock(5)}, morning="yes")
    assert on_hand() == 5


def test_an_old_file_stays_old_however_it_is_dropped(ready):
    ready.drop(firm.MORNING, morning="yes", saved="1700000000 1700000000")
    ready.drop({"stock.csv": STOCK, "export2.csv": ORDERS}, morning="yes")
    assert [ready.space.survey().use(role).source.saved.year for role in ("stock", "orders")] == [2023, 2023]


def test_a_file_that_excel_holds_open_gets_no_twin(ready, monkeypatch):
    def as_on_windows(path, target):
        if ready.folder / "Sales 2025.csv" in (path, target):
            raise PermissionError
        return path.rename(target)

    files = ready.files
    monkeypatch.setattr(Path, "replace", as_on_windows)
    for more in ({}, {"Structures.csv": "Parent Item,Component,Qty\nPC-1,0010,1\n"}):
        later = firm.EXPORTS["Sales 2025.csv"].replace("A0,2025-01-06,PC-1,8", "A0,2025-01-06,PC-1,9")
        assert "holding it open" in ready.drop(more | {"Sales 2025.csv": later})[0]
        assert ready.files == files


def test_a_second_copy_of_the_settings_is_the_settings(ready):
    ready.drop({"settings (2).csv": firm.SETTINGS + "holding_rate,40%\n"})
    assert rato.load(ready.folder).settings["holding_rate"] == 0.4


def test_no_two_files_differ_in_case_alone(ready):
    ready.drop({"Stock.csv": STOCK, "stock.csv": ORDERS}, morning="yes")
    ready.drop({"STOCK.CSV": STOCK.replace("12", "13")}, morning="yes")
    assert len({name.casefold() for name in ready.files}) == len(ready.files)
    assert "13" in text(ready, f"morning/{ready.roles['stock'][0]}") and "orders" in ready.roles


def test_over_a_thousand_files_are_received_with_few_open(empty, monkeypatch):
    received = []
    monkeypatch.setattr("rato.web.data.drop.Drop.take", lambda _, files: received.extend(files))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        assert empty.drop({f"sales {day}.csv": WEEK for day in range(1_100)}) == []
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert len(received) == 1_100


def test_many_files_of_one_export_all_count_and_few_are_shown(ready):
    lines = {f"day {n}.csv": f"Order,Date,SKU,Qty,Channel\nD{n},2025-04-21,PC-1,1,Shop\n" for n in range(14)}
    ready.drop(lines, way=None)
    ready.post("/data/confirm", way="add")
    assert sold(ready) == 254 and "3 more files" in ready.get("/data") and "day 9.csv" in ready.get("/data?all=1")


def test_the_script_is_served_as_one_whatever_the_registry_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    with firm.Client(tmp_path).http.get("/static/page.js") as answer:
        assert answer.mimetype == "text/javascript"


def test_sales_of_an_unknown_product_are_shown(ready):
    ready.drop({"May.csv": "Order,Date,SKU,Qty,Channel\nD,2025-04-28,PC-9,70,Shop\n"}, way=None)
    assert "PC-9 (70)" in ready.get("/data/waiting")
    ready.post("/data/confirm", way="cancel")
