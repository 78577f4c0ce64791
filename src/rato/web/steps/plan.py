"""Step 3: choose what to aim at, and make the plan."""

import math
from typing import Any

import numpy as np
from flask import Blueprint, abort, render_template, request, url_for
from werkzeug import Response

from rato.model.messages import InputError, Problem
from rato.model.options import RULES, Options
from rato.report import words
from rato.tables.files.grid import as_text
from rato.tables.files.opening import SUFFIXES
from rato.tables.parse.matching import holds_numbers
from rato.web.data import settings
from rato.web.data.survey import Survey
from rato.web.steps import data, meaning, results
from rato.web.workspace import go, workspace

pages = Blueprint("plan", __name__)
_FINER = ("time_limit", "scenarios", "horizon")  # the options that a planner may want
NOT_NEGATIVE = -1e-9  # as the bound above which a number must lie


def number(field: str, what: str, low: float = 0, high: float = 1e15) -> float | None:
    """A form's field, which must lie above `low`. None if it is empty."""
    if not (text := request.values.get(field, "").strip()):
        return None
    value = request.values.get(field, math.nan, float)
    if not low < value <= high:
        most = f" and at most {high:g}" * (high < 1e15)
        least = f"above {low:g}" if low != NOT_NEGATIVE else "of at least 0"
        raise InputError(Problem(f"{what} is {text}.", f"It must be a number {least}{most}."))
    return value


def needed(field: str, what: str, high: float = 1e15) -> float:
    if (value := number(field, what, high=high)) is None:
        raise InputError(Problem(f"{what} is missing.", "Fill it in."))
    return value


def aim(options: dict[str, Any]) -> str:
    """What a run with these options aims at, in a few words."""
    service = f"ship {words.stated(options['fill_rate'])} on time" if "fill_rate" in options else ""
    floor = f"{words.stated(options['floor'])} of each product" if service and "floor" in options else ""
    money = f"stay within {words.amount(options['budget'])}" if "budget" in options else ""
    return words.listed([part for part in (service, floor, money) if part]) or "least cost"


@pages.get("/")
def start() -> str:
    """The step at which the work stands. It is no redirection, which would need the cookie."""
    space = workspace()
    return show() if space.runs.all("plan") and space.survey().files else data.show()


@pages.get("/plan")
def show() -> str:
    space = workspace()
    survey = space.survey()
    checked = space.checked() if survey.files else None
    latest = next(iter(space.runs.all("plan")), None)
    system = checked.result.system if checked and checked.result else None
    options, priced = survey.settings.options, bool(system and np.isfinite(system.products.penalty).all())
    stated = "budget" if "budget" in options else "service" if "fill_rate" in options else ""
    return render_template(
        "plan.html",
        survey=survey,
        checked=checked,
        latest=latest,
        options=options,
        usual_floor=Options(fill_rate=options.get("fill_rate")).product_floor,
        goal=stated or ("penalties" if priced else "service"),
        unpriced=int(np.isnan(system.products.penalty).sum()) if system else 0,
        prices=_prices(survey),
        window=system.products.window.max() if system and not _has_windows(survey) else None,
        doubts=meaning.unit_doubts(),
        suffixes=SUFFIXES,
        finer={name: RULES[name] for name in _FINER},
    )


def _has_windows(survey: Survey) -> bool:
    return any(use.table.name == "products" and "window" in use.header.places for use in survey.uses)


def _window_changes(survey: Survey) -> settings.Changes:
    """The field shows whole periods, so what was stated more finely stays unless it is changed."""
    if request.form.get("window") == request.form.get("window_shown"):
        return {}
    periods = number("window", "The time that customers wait", NOT_NEGATIVE)
    return {"products.window.default": f"{periods:g} {survey.settings['period']}s" if periods else None}


def _prices(survey: Survey) -> list[str]:
    """The headers of the products whose numbers might give a penalty, the likeliest first."""
    found = []
    for use in (use for use in survey.uses if use.table.name == "products"):
        for at, cell in enumerate(use.header.cells):
            sample = use.header.grid.sample(use.header.row, at)
            if cell not in ("", "penalty") and use.columns.get(at, "penalty") == "penalty" and holds_numbers(sample):
                found.append(as_text(cell))
    return sorted(dict.fromkeys(found), key=lambda title: "price" not in title.lower())


def _penalty_changes(survey: Survey) -> settings.Changes:
    way, name = request.form.get("penalty", "own"), "products.penalty"
    if way == "flat":
        return {f"{name}.default": f"{needed('flat', 'The cost of a late unit'):.12f}".rstrip("0").rstrip(".")}
    if way == "share":
        title = request.form["price"] if request.form["price"] in _prices(survey) else abort(400)
        return {name: title, f"{name}.factor": f"{needed('share', 'The share'):.12g}%"}
    return {}


def _goal_changes(survey: Survey) -> settings.Changes:
    goal = request.form["goal"]
    changes: dict[str, str | None] = {"fill_rate": None, "budget": None}
    changes |= {name: request.form[name] for name in _FINER if name in request.form}
    if goal == "service":
        floor = number("floor", "The share of each product", NOT_NEGATIVE, 99.9)
        changes["floor"] = None if floor is None else f"{floor:.12g}%"
        return changes | {"fill_rate": f"{needed('fill_rate', 'The service level', 100):.12g}%", "cvar_limit": None}
    if goal == "budget":
        changes["budget"] = f"{needed('budget', 'The budget'):.2f}".removesuffix(".00")
    weight = request.form.get("risk_weight", "")
    changes |= {"risk_weight": weight} if weight and (weight != "0.5" or survey.stated("risk_weight")) else {}
    return {**changes, **_penalty_changes(survey)}


@pages.post("/plan")
def make() -> Response:
    space = workspace()
    with space.changing() as survey:
        settings.save(survey, {**_goal_changes(survey), **_window_changes(survey)})
        survey = space.survey()
        options = survey.settings.options
        last = next((run.number for run in space.runs.plans("plan") if run.outcome["state"] != "stopped"), 0)
        run = space.runs.start(survey, "plan", aim(options), options=options, previous=last)
    return go(url_for("results.show", number=run.number))


@pages.post("/runs/<int:number>/backtest")
def backtest(number: int) -> Response:
    space, run = workspace(), results.run_of(number)
    with space.changing():
        space.runs.start(
            run.survey, "backtest", f"backtest of run {number}", base=number, options=run.request["options"]
        )
    return go(url_for("results.show", number=number, tab="backtest"))
