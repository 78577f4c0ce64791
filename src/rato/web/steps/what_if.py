"""Step 4: change something and see the result beside the plan; compare two runs; look into one component."""

from typing import Any

import numpy as np
from flask import Blueprint, abort, render_template, request, url_for
from pandas import DataFrame
from werkzeug import Response

from rato.model.limits import MAX_LEAD_TIME
from rato.model.messages import InputError, Problem
from rato.report import columns, words
from rato.report.document import select
from rato.web.runs import comparing
from rato.web.runs.store import StoredRun
from rato.web.steps.plan import NOT_NEGATIVE, aim, number
from rato.web.steps.results import run_of, tables_of
from rato.web.workspace import go, workspace

pages = Blueprint("what_if", __name__)
_FIELDS = ("component", "level", "lead_time", "supplier", "delay", "demand", "fill_rate", "budget", "again")


def _named(result: Any, text: str) -> str:
    """The component that a form shows as this text."""
    return text if text in result.base_stock else next((n for n in result.base_stock if words.visible(n) == text), text)


@pages.get("/what-if")
def show() -> str:
    runs = workspace().runs
    plans = sorted(runs.plans(), key=lambda run: run.kind != "plan")
    base = next((run for run in plans if run.number == request.args.get("plan", 0, int)), next(iter(plans), None))
    checked = workspace().checked() if base else None
    like = runs.get(request.args.get("like", 0, int))
    typed = like.request.get("typed", {}) if like else {}
    chosen = request.args.get("component", typed.get("component", ""))
    if chosen != typed.get("component"):
        typed = {name: text for name, text in typed.items() if name not in ("level", "lead_time")}
    result = base.part("plan").result if base else None
    chosen = _named(result, chosen) if result else ""
    rows = result.plan.sort_values("stock_value", ascending=False).to_dict("records") if result else []
    return render_template(
        "what_if.html",
        plans=plans,
        base=base,
        result=result,
        rows=rows,
        suppliers=sorted({*checked.result.system.supply.suppliers} - {""}) if checked and checked.result else [],
        reading=base and not checked,
        like=like.number if like else 0,
        typed={name: typed.get(name, "") for name in _FIELDS},
        row=next((row for row in rows if row["component"] == chosen), next(iter(rows), None)),
        tried=[run for run in runs.all("what-if") if base and run.request["base"] == base.number],
    )


def _changes(base: StoredRun) -> tuple[dict[str, Any], list[str]]:
    """What the form asks for, and the same in words."""
    result, options = base.part("plan").result, dict(base.request["options"])
    asked: dict[str, Any] = {"options": options, "again": request.form.get("again") == "yes"}
    component, told = _named(result, request.form.get("component", "")), []
    if (level := number("level", "The level", NOT_NEGATIVE)) is not None:
        asked |= {"component": component, "level": level, "again": False}
        told.append(f"{component} at {words.amount(level)}")
    if lead_time := number("lead_time", "The lead time", high=MAX_LEAD_TIME):
        asked |= {"component": component, "lead_time": lead_time}
        told.append(f"{component} takes {words.counted(lead_time, result.run.period)}")
    if delay := number("delay", "The delay", high=MAX_LEAD_TIME):
        asked |= {"supplier": request.form["supplier"], "delay": delay}
        told.append(f"{asked['supplier']} takes {words.counted(delay, result.run.period)} longer")
    if "demand" in base.request:
        asked["demand"] = base.request["demand"]
    if demand := number("demand", "The change in demand", -100, 10_000):
        asked["demand"] = asked.get("demand", 1) * (1 + demand / 100)
        told.append(f"{abs(demand):g}% {'more' if demand > 0 else 'less'} demand")
    service, budget = number("fill_rate", "The service level", high=100), number("budget", "The budget")
    if target := ({"fill_rate": service / 100} if service else {}) | ({"budget": budget} if budget else {}):
        if "level" in asked:
            raise InputError(Problem("A new target sets every level anew.", "Try the level and the target apart."))
        kept = {name: value for name, value in options.items() if name not in ("fill_rate", "budget", "cvar_limit")}
        asked |= {"options": kept | target, "again": True}
        told.append(aim(target))
    if not told:
        raise InputError(Problem("Nothing is changed.", "Fill in at least one of the fields."))
    if "component" in asked and component not in result.base_stock:
        raise InputError(Problem("That component is not in the plan.", "Choose one from the list."))
    if lead_time or delay or demand:
        told.append("planned again" if asked["again"] else "other levels kept" if "level" in asked else "levels kept")
    return asked, told


@pages.post("/what-if")
def ask() -> Response:
    space, base = workspace(), run_of(request.form.get("plan", 0, int), "plan")
    asked, told = _changes(base)
    typed = {name: request.form.get(name, "") for name in _FIELDS}
    with space.changing():
        run = space.runs.start(base.survey, "what-if", ", ".join(told), base=base.number, typed=typed, **asked)
    return go(url_for(".compare", first=base.number, second=run.number))


@pages.post("/runs/<int:number>/floor")
def try_floor(number: int) -> Response:
    """Make a run of the plan that abandons no product, so that it can be compared, downloaded and bought by."""
    space, base = workspace(), run_of(number, "plan")
    floor = base.part("plan").result.floor or abort(404)
    title = f"at least {words.stated(floor.target)} of every product on time"
    # The floor of a what-if holds under that what-if's changes.
    kept = {name: base.request[name] for name in ("options", "demand") if name in base.request}
    with space.changing():
        run = space.runs.start(base.survey, "what-if", title, base=number, again=False, floor=True, **kept)
    return go(url_for(".compare", first=number, second=run.number))


@pages.get("/compare")
def compare() -> str:
    first, second = run_of(request.args.get("first", 0, int), "plan"), run_of(request.args.get("second", 0, int))
    found = {}
    if second.has("plan"):
        old, new = (run.part("plan").result for run in (first, second))
        found = {
            "lines": comparing.figures(old, new)[: None if old.run.period == new.run.period else 2],
            "levels": comparing.moved_levels(old, new),
            "service": comparing.moved_service(old, new),
            "warnings": [
                n.text for n in new.notices if n.kind == "warning" and n not in old.notices and n.code != "plan.what_if"
            ],
        }
    plans = workspace().runs.plans()
    return render_template("compare.html", first=first, second=second, plans=plans, **found)


def _users(run: StoredRun, name: str) -> DataFrame | None:
    """The products that use a component, if the data is still that of the run."""
    space = workspace()
    checked = space.checked(0) if run.request["version"] == space.survey().version else None
    if not checked or not checked.result or name not in (system := checked.result.system).components.names:
        return None
    each = system.bom.quantity[[system.components.names.index(name)]].toarray()[0]
    frame = DataFrame({"product": system.products.names, "needs_each": each})[each > 0]
    frame = frame.merge(run.part("plan").result.products[["product", "demand", "fill_rate"]])
    use = frame["needs_each"] * frame["demand"]
    return frame.assign(**{"share_of_use_(%)": 100 * use / (use.sum() or 1)}).iloc[np.argsort(-use.to_numpy())]


@pages.get("/runs/<int:number>/component")
def component(number: int) -> str:
    run, name = run_of(number, "plan"), request.args.get("name", "")
    result = run.part("plan").result
    own = select(result.plan[result.plan["component"] == name], result.plan)
    row = result.plan.loc[own.index[0]] if len(own) else abort(404)
    tables = {key: frame for key, frame in tables_of(result).items() if key != "plan" and "component" in frame}
    tables = {key: frame[frame["component"] == name].drop(columns="component") for key, frame in tables.items()}
    space = workspace()
    return render_template(
        "component.html",
        run=run,
        row=row,
        period=result.run.period,
        shares=comparing.shares(row),
        reasons=comparing.reasons(result, row),
        figures=[(columns.column(own[key]), columns.cells(own[key])[0]) for key in own.columns[1:]],
        users=_users(run, name),
        reading=space.checked(0) is None,
        tables={key: frame for key, frame in tables.items() if len(frame)},
    )
