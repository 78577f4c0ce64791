"""What each run asks of the public functions. The jobs run in this process."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pandas import Series
from web import firm

import rato
from rato.model.messages import silent
from rato.model.results import Delivered
from rato.web.runs import changes, comparing
from rato.web.runs.jobs import results_of
from rato.web.runs.store import StoredRun


@pytest.mark.usefixtures("brief_validation")
def test_goals_what_ifs_and_the_backtest(ready, run):
    plan = run("/plan", goal="budget", budget="90000", penalty="share", share="20", price="List Price", scenarios="50")
    assert rato.load(ready.folder).products.penalty.tolist() == [380, 560]

    # The plan's own options hold, whatever has been chosen since.
    ready.post("/settings", name="fill_rate", value="50%")
    settings = (ready.folder / "settings.csv").read_bytes()
    again = run("/what-if", plan=1, component="0030", lead_time=4, demand=50, again="yes")
    assert (again.run.options["budget"], again.run.options["fill_rate"]) == (90_000, None)
    assert again.plan["lead_time"].tolist() == [3, 2, 4]
    assert again.products["demand"].to_numpy() == pytest.approx(1.5 * plan.products["demand"].to_numpy(), rel=0.03)
    assert (ready.folder / "settings.csv").read_bytes() == settings
    assert "apart" in ready.post("/what-if", plan=1, component="0030", level=1, fill_rate=90)[0]
    assert "Nothing is changed" in ready.post("/what-if", plan=1)[0]

    assert f"{again.stock_value:,.0f}" in ready.get("/compare?first=1&second=2")
    for _, row in plan.plan.iterrows():
        assert sum(units for _, units, _ in comparing.shares(row)) == pytest.approx(row["base_stock"])
    page = ready.get("/runs/1?tab=tables&plan.search=a&plan.order=-component")
    assert "0030" not in page and page.index(">0020<") < page.index(">0010<")

    past = run("/runs/1/backtest")
    assert past.run.options["budget"] == 90_000 and f"{past.fill_rate:.1%}" in ready.get("/runs/1?tab=backtest")


@pytest.mark.usefixtures("brief_validation")
def test_a_what_if_that_changes_nothing_shows_no_change(ready, run):
    plan = run("/plan", goal="penalties", penalty="flat", flat="50", scenarios="2500")
    request = ready.folder / "runs/0001/request.json"
    request.write_text(json.dumps(json.loads(request.read_text()) | {"options": {}}))  # as if it chose its own sample
    same = run("/what-if", plan=1, component="0010", level=plan.base_stock["0010"])
    assert same.validation.fill_rate == pytest.approx(plan.validation.fill_rate, abs=1e-9)
    led = rato.Result(replace(plan.record, delivered=Delivered(99, 0.5, (0.4, 0.6), True), lot_value=1e6))
    shown = [line.first for line in comparing.figures(led, same)[:2]]
    assert shown == ["50.00%", f"{plan.stock_value + 1e6:,.0f}"]  # as in its headline


def test_the_floor_of_a_service_level_is_shown_and_lowered(ready, run):
    for typed, options in (("0", {"floor": 0}), ("55", {"floor": 0.55}), ("", {})):
        assert ready.post("/plan", goal="service", fill_rate="85", floor=typed) == []
        assert ready.space.runs.all()[0].request["options"] == {"fill_rate": 0.85} | options
        assert ready.checked and f'value="{typed}" placeholder="72"' in ready.get("/plan")


@pytest.mark.usefixtures("brief_validation")
def test_the_floor_of_a_tight_budget_is_offered_and_bought_by(ready, run):
    ready.drop(firm.MORNING, morning="yes")
    run("/plan", goal="penalties", penalty="share", share="20", price="List Price", scenarios="50")
    assert 'id="floor"' not in ready.get("/runs/1") and ready.http.post("/runs/1/floor").status_code == 404

    tight = run("/what-if", plan=1, demand=50, budget=14_000)
    offered = dict(tight.floor_plan.to_numpy())
    for address in ("/runs/2", "/compare?first=1&second=2"):
        assert f"{tight.floor.extra_budget:,.0f} more budget" in ready.get(address)
        assert "--out" not in ready.get(address)
    assert f"it has {offered['0030']}." in ready.get("/runs/2/component?name=0030")

    floor = run("/runs/2/floor")
    assert floor.base_stock == offered != tight.base_stock
    assert floor.validation.fill_rate == pytest.approx(tight.floor.fill_rate, abs=0.02)  # under the same demand
    assert "/morning?plan=3" in ready.get("/compare?first=2&second=3")

    # The levels that one morning bought by are those of the next, until there is a new plan.
    assert 'value="1" selected' in ready.get("/morning") and 'value="3" selected' in ready.get("/morning?plan=3")
    bought = run("/morning", plan=3, today="2025-04-28")
    assert dict(bought.positions[["component", "base_stock"]].to_numpy()) == offered
    assert 'value="3" selected' in ready.get("/morning")
    run("/plan", goal="penalties", scenarios="50")
    assert 'value="5" selected' in ready.get("/morning") and 'name="floor" checked' in ready.get("/morning")
    later = run("/plan", goal="budget", budget="9000", scenarios="50")
    bought = run("/morning", plan=6, today="2025-04-28", floor="on")
    assert bought.positions["base_stock"].tolist() == later.floor_plan["base_stock"].tolist()


@pytest.mark.usefixtures("brief_validation")
def test_a_plan_follows_the_last_real_one_and_shows_what_changed(ready, run):
    first = run("/plan", goal="penalties", penalty="flat", flat="50", scenarios="50")
    run("/what-if", plan=1, demand=50, again="yes")
    firm.write(ready.folder, {"Suppliers.csv": firm.EXPORTS["Suppliers.csv"].replace(",21", ",42")})
    second = run("/plan", goal="penalties", scenarios="50")
    assert second.changes.equals(rato.optimize(ready.folder, previous=first).changes) and first.changes is None
    assert second.changes.loc[0, ["component", "cause"]].tolist() == ["0010", "lead_time"]
    assert f"0010 from {first.base_stock['0010']} to {second.base_stock['0010']} (lead time)" in ready.get("/runs/3")


def test_a_level_below_average_use_has_no_negative_buffer():
    row = Series({"lead_time_demand": 260, "safety_stock": -260, "buffer_demand": -260, "cycle_stock": 0})
    assert [share[:2] for share in comparing.shares(row)] == [("Average use", 260), ("Not covered", -260)]


def test_the_time_that_customers_wait_is_kept_unless_it_is_changed(ready, run):
    ready.post("/settings", name="products.window.default", value="10 days")
    assert ready.checked.result and 'name="window_shown" value="1"' in ready.get("/plan")
    for window, stated in (("1", "10 days"), ("2", "2 weeks"), ("0", "")):
        assert ready.post("/plan", goal="service", fill_rate="90", window_shown="1", window=window) == []
        assert ready.space.survey().stated("products.window.default") == stated


def test_a_run_that_ends_while_its_page_is_made_is_asked_for_again(ready, run, monkeypatch):
    ready.post("/plan", goal="service", fill_rate="90")
    ready.space.runs.processes[1] = SimpleNamespace(poll=lambda: None)

    def ends_just_after(self, part):
        self.file("outcome.json").write_text('{"state": "done"}')
        return False

    monkeypatch.setattr(StoredRun, "has", ends_just_after)
    assert "data-poll" in ready.get("/runs/1")


def test_a_run_that_died_says_so_and_the_choices_stay(ready, run):
    assert ready.post("/plan", goal="service", fill_rate="97.5") == []
    assert "ended before it could finish" in ready.get("/runs/1")
    assert ready.checked.result and 'value="97.5"' in ready.get("/plan")


def test_a_lead_time_moves_alone_and_keeps_its_spread(tmp_path):
    files = {
        "components.csv": "component,unit_cost,lead_time,lead_time_sd\nA,1,28 days,14 days\nB,1,14 days,\n",
        "products.csv": "product,demand_mean\nA,5\nB,5\n",
        "settings.csv": "setting,value\nperiod,week\n",
        "deliveries.csv": "component,ordered,received\nA,2025-01-01,2025-02-01\n",
    }
    system = rato.load(firm.write(tmp_path / "firm", files))
    plan = SimpleNamespace(plan={"component": [], "lead_time": []})
    slower, sooner = (changes.slowed(system, plan, {"component": "A", "lead_time": weeks}) for weeks in (9, 1))
    assert slower.with_lead_times({"B": 5}).components.lead_time.tolist() == [9, 5]
    for bad in ({"C": 1}, {"A": -1}, {"A": 1.5}):
        with pytest.raises(rato.InputError, match="cannot take"):
            system.with_lead_times(bad)
    moved = (slower.supply.cumulants - system.supply.cumulants)[:2]
    assert moved.ravel() == pytest.approx([9 - system.components.lead_time[0], 0, 0, 0], abs=1e-9)
    assert sooner.supply.quantile(0.5).tolist() == [1, 2] and sooner.supply.lead_times.sum() == pytest.approx(2)


@pytest.mark.usefixtures("brief_validation")
def test_what_ifs_stack_on_the_data_of_their_plan_and_are_marked(ready, run):
    vendors = "Item Code,Price,Days,Supplier\n0010,190.00,21,Acme\n0020,14.10,10,Best\n0030,97.50,7,Acme\n"
    firm.write(ready.folder, {"Suppliers.csv": vendors})
    plan = run("/plan", goal="service", fill_rate="90", scenarios="50")
    assert ready.checked.result and 'value="Acme"' in ready.get("/what-if")
    firm.write(ready.folder, {"Suppliers.csv": vendors.replace(",10,", ",70,")})
    slow = run("/what-if", plan=1, supplier="Acme", delay=2, demand=100)
    assert slow.plan["lead_time"].tolist() == [5, 2, 3] and slow.base_stock == plan.base_stock
    both = run("/what-if", plan=2, component="0020", lead_time=4, demand=50)
    assert both.plan["lead_time"].tolist() == [5, 4, 3]
    assert both.products["demand"].to_numpy() == pytest.approx(3 * plan.products["demand"].to_numpy(), rel=0.03)
    assert both.products["priority"].tolist() == plan.products["priority"].tolist()
    assert both.notices[0].code == "plan.what_if" and "Acme" in both.notices[0].text
    with ready.http.get("/runs/3/plan/files/plan.csv") as answer:
        assert "what-if-3-plan.csv" in answer.headers["Content-Disposition"]


@pytest.mark.usefixtures("brief_validation")
def test_the_next_what_if_starts_from_the_last(ready, run):
    run("/plan", goal="penalties", penalty="flat", flat="50", scenarios="50")
    ready.post("/what-if", plan=1, component="0020", lead_time=14, demand=10, again="yes")
    assert "/what-if?plan=1&amp;like=2" in ready.get("/compare?first=1&second=2")
    page, other = (ready.get(f"/what-if?plan=1&like=2{more}") for more in ("", "&component=0010"))
    assert all(text in page for text in ('"0020" selected', '"lead_time" value="14"', '"yes" selected'))
    assert '"lead_time" value=""' in other and '"demand" value="10"' in other


@pytest.mark.usefixtures("brief_validation")
def test_a_run_reads_the_data_and_settings_that_it_was_started_with(ready, run):
    ready.post("/plan", goal="service", fill_rate="80", scenarios="50")
    ready.post("/plan", goal="service", fill_rate="99")
    (ready.folder / "Structures.csv").write_text("Parent Item,Component,Qty\nPC-1,0010,1\nPC-2,0010,1\n")
    plan = next(results_of(ready.folder, 1, silent))[1]
    assert (plan.run.options["fill_rate"], plan.run.system) == (0.8, "firm") and plan.base_stock["0030"] > 0
    first, second = (ready.space.runs.get(number).input / "Sales 2025.csv" for number in (1, 2))
    assert first.samefile(second) and not first.samefile(ready.folder / "Sales 2025.csv")
