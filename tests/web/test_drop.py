"""What a dropped file displaces, and which table it becomes."""

import pytest
from web import firm

import rato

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
    empty.drop({"sales.csv": f"date,product,quantity\n{history.last},{system.products.names[0]},1000\n"})
    assert sold(empty) == history.total + 1000


def test_the_mornings_files_are_told_by_their_headers_each_day(ready):
    def roles():
        return [ready.roles.get(role) for role in ("stock", "orders", "receipts")]

    a, b, c = "export.csv", "export (1).csv", "export (2).csv"
    ready.drop({a: STOCK, b: ORDERS, c: RECEIPTS}, morning="yes")
    ready.drop({a: ORDERS, b: RECEIPTS, c: STOCK}, morning="yes")
    assert roles() == [[c], [a], [b]]
    ready.drop({b: "Item Code,On Hand,Bin\n0010,12,A\n"}, morning="yes")
    assert roles() == [[b], [a], None]
    ready.drop({b: "Thing,Count of it\n0010,12\n"}, morning="yes")
    assert roles() == [[b], [a], None]
    ready.post("/data/role", file="morning/export.csv", role="receipts", instead_of="orders")
    assert roles() == [[b], None, [a]]


def test_two_exports_that_swap_their_names_keep_their_tables(ready):
    bom, sales = "Structures.csv", "Sales 2025.csv"
    assert ready.drop({bom: firm.EXPORTS[sales], sales: firm.EXPORTS[bom]}) == []
    assert (ready.roles["bom"], ready.roles["demand"], sold(ready)) == ([sales], [bom], 240)


def test_one_products_sales_or_another_plants_displace_nothing(example):
    lines = text(example, "demand.csv").splitlines()
    example.drop({"sales north w1.csv": WEEK})
    example.drop({"sales south w1.csv": WEEK.replace(",50", ",70")})
    assert len(example.roles["demand"]) == 3
    example.drop({"one.csv": "\n".join([lines[0], *(line for line in lines if ",Barista," in line)])})
    assert len(example.roles["demand"]) == 4
