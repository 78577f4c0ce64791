"""Small exports after the fashion of real ones. Each folder's expected.json says what must come of it."""

import json
import re

import pytest
from systems import CASES

import rato


def said(case):
    try:
        return "\n".join(notice.text for notice in rato.check(case).notices)
    except rato.InputError as error:
        return str(error)


@pytest.mark.parametrize("case", sorted((CASES / "exports").iterdir()), ids=lambda path: path.name)
def test_an_export_is_read_as_it_is_meant(case):
    expected = json.loads((case / "expected.json").read_text("utf-8"))
    if "message_names" in expected:
        assert expected.pop("message_names") in said(case)
        assert not expected
        return
    system = rato.load(case)
    names = system.components.names
    found = {
        "per_unit": dict(zip(names, system.bom.quantity.toarray()[:, 0], strict=True)),
        "lead_time": dict(zip(names, system.components.lead_time, strict=True)),
        "demand_mean": system.history.demand.mean(axis=0) if system.history else system.demand.mean,
    }
    if "buy" in expected:
        tables = {name: case / file for name, file in re.findall(r"--(\w+) (\S+)", expected.pop("replenish"))}
        bought = rato.replenish(system, case / "plan.csv", case / "stock.csv", today="2025-06-30", **tables).purchases
        found["buy"] = dict(zip(bought["component"], bought["quantity"], strict=True))
    ((key, wanted),) = expected.items()
    given = {name: found[key][name] for name in wanted} if key in ("per_unit", "lead_time") else found[key]
    assert given == pytest.approx(wanted)
