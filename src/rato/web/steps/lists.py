"""The lists of one morning: a part and an order in them, a promise, and the lines that are accepted."""

from typing import Any

from flask import Blueprint, abort, render_template, request, url_for
from werkzeug import Response

from rato.model.messages import InputError
from rato.report.contents.describe import describe
from rato.report.outputs import write_csv
from rato.web.runs import jobs
from rato.web.runs.lists import BILLS, CHANGEABLE, Lists
from rato.web.runs.store import read_json
from rato.web.steps.morning import day_for
from rato.web.steps.plan import needed
from rato.web.steps.results import picture, run_of
from rato.web.workspace import attachment, back, workspace

pages = Blueprint("lists", __name__, url_prefix="/morning/<int:number>")
_CHANGEABLE = f"<any({', '.join(CHANGEABLE)}):name>"


def _lists(number: int, having: str = "") -> Lists:
    lists = Lists(run_of(number))
    return lists if lists.run.kind == "morning" and (not having or lists.size(having)) else abort(404)


def _render(template: str, lists: Lists, **values: Any) -> str:
    part, order = (url_for(f".{page}", number=lists.run.number) for page in ("part", "order"))
    parts = set(lists.tables["positions"]["component"]) if lists.size("positions") else set()
    links = dict.fromkeys(("component", "item", "blocked_by"), (part, parts))
    links |= {"order": (order, set(lists.tables["orders"]["order"]))} if lists.size("orders") else {}
    return render_template(template, run=lists.run, lists=lists, links=links, **values)


@pages.get("")
def show(number: int) -> str:
    lists, tab = _lists(number), request.args.get("tab", "first")
    return _render(
        "lists.html",
        lists,
        tab=tab,
        again=day_for(workspace().survey(), lists.run),
        products=list(read_json(lists.run.file(BILLS))) if tab in ("first", "promise") else [],
        **(_promise(lists) if tab == "promise" and "product" in request.args else {}),
    )


def _promise(lists: Lists) -> dict[str, Any]:
    try:
        quantity, due = needed("quantity", "The quantity"), request.args.get("due") or None
        quantity = int(quantity) if quantity.is_integer() else quantity
        promise = jobs.promises(workspace().folder.path, lists.run.number, lists.run.survey.version)
        answer = promise(request.args["product"].strip(), quantity, due)
    except InputError as error:
        return {"refusal": str(error)}
    return {"promise": answer, "said": describe(answer.record)}


@pages.get("/part")
def part(number: int) -> str:
    lists, name = _lists(number, "positions"), request.args.get("name", "")
    position = lists.shown("positions", component=name)
    return _render("part.html", lists, name=name, position=position.iloc[0] if len(position) else abort(404))


@pages.get("/part.svg")
def chart(number: int) -> Response:
    result, name = next(iter(_lists(number, "projection").parts.values())).result, request.args.get("name", "")
    return picture(result.plot_component(name), name)


@pages.get("/order")
def order(number: int) -> str:
    lists, name = _lists(number, "orders"), request.args.get("name", "")
    lines = lists.shown("orders", order=name)
    return _render("order.html", lists, name=name, lines=lines if len(lines) else abort(404))


@pages.post(f"/{_CHANGEABLE}")
def decide(number: int, name: str) -> Response:
    """One line, or all of one supplier, or all. To change a line is to accept it."""
    lists, form = _lists(number, name), request.form
    frame = lists.tables[name]
    frame = frame[frame["supplier"] == form["supplier"]] if "supplier" in form else frame
    frame = frame[frame.index == form.get("row", -1, int)] if "row" in form else frame
    typed = form.get("value") if form.get("value") != form.get("shown") else None
    with workspace().changing():
        lists.decide(name, frame.index.tolist(), "accept" in form or typed is not None, typed)
    return back()


@pages.get(f"/{_CHANGEABLE}.csv")
def accepted(number: int, name: str) -> Response:
    lists = _lists(number, name)
    return attachment(lists.run.download_name(f"accepted-{name}.csv"), lambda path: write_csv(path, lists.chosen(name)))
