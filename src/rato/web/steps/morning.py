"""Step 5: bring today's stock, orders and receipts, and make the lists."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from flask import Blueprint, render_template, request, url_for
from werkzeug import Response

from rato.model.calendar import parse_day
from rato.model.messages import InputError, Problem
from rato.tables.files.opening import SUFFIXES
from rato.tables.values.dates import parse_date
from rato.web.data import examples
from rato.web.data.survey import ADDING, MORNING_TABLES, Survey, Use
from rato.web.runs.store import StoredRun
from rato.web.steps.results import run_of
from rato.web.workspace import go, workspace

pages = Blueprint("morning", __name__)
_OLD_DAYS = 30  # without an order


@pages.get("/morning")
def show() -> str:
    space = workspace()
    survey, plans, earlier = space.survey(), space.runs.plans(), space.runs.all("morning")
    today = day_for(survey, next(iter(earlier), None))
    return render_template(
        "morning.html",
        survey=survey,
        plans=sorted(plans, key=lambda run: run.kind != "plan"),
        chosen=_chosen(plans),
        uses={name: [use for use in survey.uses if use.role == name] for name in MORNING_TABLES},
        spare=[source for source in survey.morning_sources if _arrived(source.path) >= survey.today],
        adding=ADDING,
        today=today,
        old_orders=_old_orders(survey.use("orders"), today),
        earlier=earlier[:5],
        floor=bool(earlier and earlier[0].request.get("floor")),
        suffixes=SUFFIXES,
    )


def day_for(survey: Survey, last: StoredRun | None) -> date:
    """The day of the next lists. One that was set by hand holds until midnight."""
    if last and last.request["started"].startswith(str(survey.today)):
        return date.fromisoformat(last.request["today"])
    return examples.morning_of(survey) or survey.today


def _arrived(path: Path) -> date:
    status = path.stat()
    return date.fromtimestamp(max(status.st_mtime, status.st_ctime))


def _chosen(plans: list[StoredRun]) -> StoredRun | None:
    """The levels asked for; else those of the last morning, until a new plan is made."""
    latest = next(iter(workspace().runs.all("morning")), None)
    made = next((run for run in plans if run.kind == "plan"), next(iter(plans), None))
    kept = latest.request["base"] if latest and made and latest.number > made.number else 0
    return next((run for run in plans if run.number == request.args.get("plan", kept, int)), made)


def _old_orders(use: Use | None, today: date) -> date | None:
    """The date of the latest order, if it is so long ago that the files may be of another day."""
    with suppress(InputError):
        if use and "date" in use.header.places:
            readings = map(parse_date, use.source.values(use.header, use.header.places["date"]))
            latest = max((day.date for days in readings for day in days.values()), default=today)
            return latest if (today - latest).days > _OLD_DAYS else None
    return None


@pages.post("/morning")
def make() -> Response:
    space, base = workspace(), run_of(request.form.get("plan", 0, int), "plan")
    today, whole = str(parse_day(request.form["today"], "today")), "whole_orders" in request.form
    with space.changing() as survey:
        if not survey.use("stock"):
            raise InputError(Problem("There is no stock table.", "Drop today's stock on this page."))
        due = min(date.fromisoformat(today), survey.today)  # tomorrow's lists may be made tonight
        sources = [use.source for use in survey.uses if use.role in MORNING_TABLES]
        old = {source.label: str(source.saved) for source in sources if source.saved < due}
        floor = "floor" in request.form or bool(base.request.get("floor"))
        asked = {"base": base.number, "today": today, "whole_orders": whole, "floor": floor, "old_files": old}
        run = space.runs.start(survey, "morning", f"lists for {today}", **asked)
    return go(url_for("lists.show", number=run.number))
