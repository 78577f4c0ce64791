"""Choosing another period."""

import pytest
from web import firm

import rato

FILES = {
    "components.csv": "component,unit_cost,lead_time,lead_time_sd,review_period\nA,1,14,7,14\nB,1,,,\n",
    "products.csv": "product,demand_mean,demand_sd,window\nP,5,2,7\n",
    "bom.csv": "product,component,quantity\nP,A,1\nP,B,1\n",
    "settings.csv": "setting,value\nperiod,day\ncomponents.lead_time.default,21\n",
}
QUESTION = "counted for one day now count for one week"


def after_a_restart(client):
    fresh = firm.Client(client.folder)
    assert fresh.checked.result
    return [fresh.get(step) for step in ("/meaning", "/plan")]


def test_durations_keep_their_unit(empty):
    empty.drop(FILES)
    assert empty.post("/settings", name="period", value="week") == []
    system = rato.load(empty.folder)
    assert (system.components.lead_time.tolist(), system.products.window.tolist()) == ([2, 3], [1])
    assert system.supply.cumulants[1, 0] ** 0.5 == pytest.approx(1, abs=0.1)
    assert system.settings["components.review_period.unit"] == "days"
    assert not any("has no unit" in page for page in after_a_restart(empty))


def test_a_header_keeps_its_own_unit(ready):
    ready.post("/settings", name="period", value="month")
    assert (ready.folder / "settings.csv").read_text() == firm.SETTINGS.replace("week", "month")


def test_the_unit_of_a_period_that_nobody_chose_is_asked_for(empty):
    empty.drop(
        {"components.csv": "component,unit_cost,lead_time\nP,1,14\n", "products.csv": "product,demand_mean\nP,5"}
    )
    empty.post("/settings", name="period", value="week")
    assert rato.load(empty.folder).components.lead_time.tolist() == [2]
    assert all("It is read in days" in page for page in after_a_restart(empty))
    empty.post("/settings", name="components.lead_time.unit", value="days")
    assert not any("It is read in" in page for page in after_a_restart(empty))


@pytest.mark.parametrize(
    ("address", "form", "mean"),
    [
        ("/meaning/period", {"figure": "products.demand_mean", "convert": "yes"}, 35),
        ("/meaning/period", {"figure": "products.demand_mean"}, 5),
        ("/settings", {"name": "period", "value": "day"}, 5),
    ],
)
def test_an_amount_of_one_period_is_asked_about_until_the_user_answers(empty, address, form, mean):
    empty.drop(FILES)
    for period in ("month", "week"):
        empty.post("/settings", name="period", value=period)
    assert all(QUESTION in page for page in after_a_restart(empty))
    assert empty.post(address, **form) == []
    assert rato.load(empty.folder).demand.mean == pytest.approx([mean], rel=0.01)
    assert not any("now count for" in page for page in after_a_restart(empty))
    assert "#" not in (empty.folder / "settings.csv").read_text()


def test_what_cannot_be_converted_is_warned_of(empty):
    empty.drop(FILES | {"products.csv": "product,demand_mean,window\nP,5,2 periods\n"})
    empty.post("/settings", name="period", value="week")
    empty.post("/meaning/period", figure="products.demand_mean", convert="yes")
    assert all(QUESTION in page and "convert them" not in page for page in after_a_restart(empty))
