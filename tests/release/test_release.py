"""What users rely on: the programs in a released manual still run, and what a release stored still opens, whole."""

import json
import re
import shutil
from pathlib import Path

import manual
import pytest
from release.programs import stored_programs
from web import firm

import rato
from rato.model.results import EXPECTED
from rato.report.stored import KINDS

HERE = Path(__file__).parent
PROGRAMS = {
    f"{file.parent.name}/{page}": program
    for file in sorted(HERE.glob("*/manual.txt"))
    for page, program in stored_programs(file).items()
}
RESULTS = sorted(HERE.glob("*/**/result.json"))
PLANS = {  # each with its system
    "0.1.0/results/optimize": "refurbisher",
    "0.1.0/results/fill-rate": "desktops",
    "0.1.0-f786ce1/results/optimize": "template.xlsx",
    "0.1.0-f786ce1/results/fill-rate": "remanufacturer",
}


def name_of(path):
    return path.relative_to(HERE).as_posix()


def changed_programs():
    """Those that today's manual does not run already, whole or as the start of a page."""
    today = [manual.program_of(manual.read(page)) for page in manual.PAGES]
    return [name for name, old in PROGRAMS.items() if not any(new[: len(old)] == old for new in today)]


@pytest.mark.parametrize("name", changed_programs())
@pytest.mark.usefixtures("brief_validation")
def test_a_program_of_a_released_manual_runs(name, cli, monkeypatch):
    manual.run(PROGRAMS[name], cli, monkeypatch)


def lost(old, new, path="result"):
    """The places where `new` lacks or changes something of `old`."""
    if isinstance(old, dict):
        return [p for key in old for p in (lost(old[key], new[key], f"{path}.{key}") if key in new else [key])]
    if isinstance(old, list) and len(old) == len(new):
        return [place for pair in zip(old, new, strict=True) for place in lost(*pair, f"{path}[]")]
    return [] if old == new else [path]


def upgraded(data):
    """Stored data, with each figure where the changelog says that it is now."""
    if data.pop("format") > 1:
        return data
    if data["kind"] == "plan":
        data.pop("measured_on", None)
        data["in_sample"] = {name: data[name] for name in EXPECTED}
        data |= {name: (data["validation"] or data)[name] for name in EXPECTED}
    for point in data.get("points", []):
        point |= {f"in_sample_{name}": point[name] for name in EXPECTED}
        point |= {name: point.get(f"fresh_{name}") for name in EXPECTED}
    return data


def test_every_kind_of_result_is_stored():
    unreleased = {"morning", "promise"}
    assert {json.loads(file.read_text())["kind"] for file in RESULTS} == set(KINDS) - unreleased


@pytest.mark.parametrize("file", RESULTS, ids=name_of)
def test_a_stored_result_opens_whole(file, tmp_path):
    result = rato.load_result(file)
    result.save(tmp_path)
    old, new = (json.loads(path.read_text()) for path in (file, tmp_path / "result.json"))
    assert lost(upgraded(old), new) == []
    assert rato.load_result(tmp_path).summary() == result.summary()


@pytest.mark.parametrize("system", sorted(HERE.glob("*/systems/*")), ids=name_of)
def test_a_stored_system_opens(system):
    checked = rato.check(system)
    assert checked.system.bom.quantity.nnz
    assert [notice.code for notice in checked.notices if notice.kind == "warning" and notice.topic == "table"] == []


@pytest.mark.parametrize("form", ["", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize(("plan", "system"), PLANS.items())
def test_a_stored_plan_runs_with_its_levels_and_priorities(plan, system, form):
    folder = HERE / plan
    result = rato.simulate(folder.parent.parent / "systems" / system, folder / form, periods=1)
    stored = json.loads((folder / "result.json").read_text())["base_stock"]
    assert dict(zip(result.components["component"], result.components["base_stock"], strict=True)) == stored
    assert any(notice.code == "plan.priorities" for notice in result.notices) == (folder.name == "fill-rate")


@pytest.mark.parametrize("folder", sorted(HERE.glob("*/page")), ids=name_of)
def test_a_stored_page_opens_with_its_runs(folder, tmp_path):
    page = firm.Client(shutil.copytree(folder, tmp_path / "firm"))
    assert page.checked.result.system.components.names == ("0010", "0020", "0030")
    runs = {run.number: (run.kind, run.outcome["state"]) for run in page.space.runs.all()}
    assert runs == {1: ("plan", "done"), 2: ("what-if", "done"), 3: ("backtest", "done"), 4: ("morning", "done")}
    for address, part, figure in [
        ("/runs/1", "0001/plan", "stock_value"),
        ("/compare?first=1&second=2", "0002/plan", "stock_value"),
        ("/runs/1?tab=backtest", "0003/backtest", "on_hand_value"),
        ("/morning/4", "0004/purchases", "value"),
    ]:
        stored = json.loads((folder / "runs" / part / "result.json").read_text())
        assert f"{stored[figure]:,.0f}" in page.get(address), address
    for address in ("/runs/1?tab=forecast", "/runs/1?tab=tables", "/runs/1/component?name=0030", "/what-if?plan=1"):
        assert "0030" in page.get(address), address
    for address in ("?tab=purchases", "?tab=orders", "?tab=stock", "/part?name=0030", "/order?name=N2"):
        assert "0030" in page.get(f"/morning/4{address}"), address
    assert "Make it again" in page.get("/morning/4?tab=erp&erp=odoo")
    assert "odoo-levels.xlsx" in page.get("/runs/1?tab=erp&erp=odoo")
    assert re.findall(r'value="(\d+)" selected', page.get("/morning")) == ["1"]
