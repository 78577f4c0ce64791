"""What has been released keeps working. Each folder beside this file is a release's own work: never edit it."""

import json
from pathlib import Path

import pytest
from release import surface

import rato

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
STORED = [folder for release in RELEASES for folder in sorted((release / "results").iterdir())]


def lost(old, new, path="result"):
    """The places where `new` lacks or changes something of `old`."""
    if isinstance(old, dict):
        return [p for key in old for p in (lost(old[key], new[key], f"{path}.{key}") if key in new else [key])]
    if isinstance(old, list) and len(old) == len(new):
        return [place for pair in zip(old, new, strict=True) for place in lost(*pair, f"{path}[]")]
    return [] if old == new else [path]


def test_the_first_release_is_pinned():
    assert RELEASES[0].name == "0.1.0" and len(STORED) >= 10


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.usefixtures("brief_validation")
def test_every_name_argument_flag_key_and_column_is_still_there(release, tmp_path):
    systems = release / "systems"
    today = surface.facts(systems, surface.run_everything(systems), tmp_path)
    assert [fact for fact in (release / "surface.txt").read_text().splitlines() if fact not in today] == []


@pytest.mark.parametrize("folder", STORED, ids=lambda path: f"{path.parent.parent.name}-{path.name}")
def test_a_stored_result_opens_whole(folder, tmp_path):
    result = rato.load_result(folder)
    result.save(tmp_path)
    old, new = (json.loads((place / "result.json").read_text()) for place in (folder, tmp_path))
    assert lost(old, new) == [] and result.summary()


@pytest.mark.parametrize("form", ["", "plan.csv", "plan.xlsx"])
@pytest.mark.parametrize(("name", "system"), [("optimize", "refurbisher"), ("fill-rate", "desktops")])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_stored_plan_runs_with_its_levels_and_priorities(release, name, system, form):
    folder = release / "results" / name
    result = rato.simulate(release / "systems" / system, folder / form, periods=10)
    stored = json.loads((folder / "result.json").read_text())["base_stock"]
    assert dict(zip(result.components["component"], result.components["base_stock"], strict=True)) == stored
    assert any("priorities" in notice.text for notice in result.notices) == (name == "fill-rate")
