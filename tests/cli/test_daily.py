"""The commands that run a plan hand every flag on."""

import pandas as pd
import pytest


@pytest.fixture
def files(refurbisher):
    return lambda *names: [part for name in names for part in (f"--{name}", refurbisher / f"{name}.csv")]


def test_allocate(cli, refurbisher, files):
    given = files("stock", "orders", "receipts", "cores")
    answer = cli(
        "allocate", refurbisher, *given, "--whole-orders", "--today", "2025-12-30", "--json", "--out", "o"
    ).json
    assert (answer["today"], answer["whole_orders"]) == ("2025-12-30", True)
    assert {row["source"] for row in answer["orders"]} == {"as_new", "remanufactured", "new"}
    assert any(row["on_order"] for row in answer["shortages"])
    assert (
        pd.read_csv("o/allocation.csv")["quantity"].sum() == pd.read_csv(refurbisher / "orders.csv")["quantity"].sum()
    )


def test_replenish(cli, refurbisher, files):
    given = files("plan", "stock", "orders", "receipts", "cores")
    answer = cli("replenish", refurbisher, *given, "--today", "2025-12-29", "--json").json
    positions = pd.DataFrame(answer["positions"])
    assert answer["today"] == "2025-12-29"
    assert positions[["on_hand", "on_order", "salvage", "backlog", "quantity"]].any().all()
    assert (positions["position"] + positions["quantity"] >= positions["base_stock"] - 1e-6).all()


def test_simulate_under_stress(cli, refurbisher, files):
    given = (refurbisher, *files("plan"), "--periods", "1e3", "--json")
    stress = {"demand_scale": 1.2, "extra_lead_time": 1, "lead_time_cv": 0.2, "returns_scale": 0.5, "downgrade": 0.3}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in stress.items()]
    calm, stressed = cli("simulate", *given).json, cli("simulate", *given, *flags).json
    assert (calm["periods"], calm["stress"], stressed["stress"]) == (1000, {}, stress)
    assert stressed["fill_rate"] < calm["fill_rate"]
    assert stressed["expected_penalty"] > calm["expected_penalty"]


def test_simulate_plans_before_a_split(cli, refurbisher):
    answer = cli("simulate", refurbisher, "--split", "2025-01-06", "--scenarios", 500, "--gap", 0.01, "--json").json
    assert (answer["source"], answer["split"]) == ("history", "2025-01-06")
    assert answer["run"]["options"]["scenarios"] == 500
