"""A run's own page, with its report, tables, charts and files; and the list of all runs."""

from datetime import timedelta
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from flask import Blueprint, Response, abort, render_template, request, send_file, url_for
from pandas import DataFrame

from rato.model.messages import InputError
from rato.model.operations import Morning
from rato.report import erp
from rato.report.contents.measures import priced_only
from rato.report.document import select
from rato.report.files import atomic
from rato.report.outputs import FILES
from rato.runtime.shared import RENDERING
from rato.web.paging import Links
from rato.web.runs.lists import Lists
from rato.web.runs.store import StoredRun
from rato.web.workspace import attachment, back, go, workspace

pages = Blueprint("results", __name__)
_PART = "/runs/<int:number>/<any(plan, forecast, backtest, morning, purchases, allocation):part>"
_PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
_FONT = "<style>text { font-family: system-ui, sans-serif !important }</style></svg>"


def run_of(number: int, part: str = "") -> StoredRun:
    run = workspace().runs.get(number)
    if not run or (part and not run.has(part)):
        abort(404)
    _ = run.outcome  # before its results are looked for, or one that ends meanwhile would seem to lack them
    return run


def tables_of(result: Any) -> dict[str, DataFrame]:
    """Every table of a result, without the columns that say nothing."""
    frames = {name: frame for name, frame in vars(result).items() if isinstance(frame, DataFrame) and len(frame)}
    return {name: select(priced_only(frame, getattr(result, "priced", True)), frame) for name, frame in frames.items()}


@pages.app_template_global()
def address_of(run: StoredRun) -> str:
    if run.kind == "morning":
        return url_for("lists.show", number=run.number)
    if run.kind == "what-if":
        return url_for("what_if.compare", first=run.request["base"], second=run.number)
    number = run.request["base"] if run.kind == "backtest" else run.number
    return url_for("results.show", number=number, tab="backtest" if run.kind == "backtest" else None)


@pages.app_template_global()
def parts_in(run: StoredRun) -> Links:
    """Leads from a component to why it has its level in this plan."""
    return {"component": (url_for("what_if.component", number=run.number), run.part("plan").result.base_stock)}


@pages.app_template_global()
def files_of(run: StoredRun, part: str) -> list[Path]:
    """The workbook first."""
    paths = {path for path in run.file(part).iterdir() if not path.name.startswith(".")} if run.has(part) else set()
    paths |= {run.file(part, name) for name in FILES[Morning] if paths and part == "morning"}
    return sorted(paths, key=lambda path: (path.suffix != ".xlsx", path.suffix == ".json", path.name))


@pages.get("/runs")
def history() -> str:
    runs = workspace().runs
    return render_template("runs.html", runs=runs.all(), plans=runs.plans())


@pages.get("/runs/<int:number>")
def show(number: int) -> Any:
    space, run = workspace(), run_of(number)
    if run.kind not in ("plan", "what-if"):
        return go(address_of(run))
    plan, survey = run.part("plan") if run.has("plan") else None, space.survey()
    return render_template(
        "run.html",
        run=run,
        plan=plan,
        survey=survey,
        tab=request.args.get("tab", "report"),
        tables=tables_of(plan.result) if plan else {},
        backtest=next((other for other in space.runs.all("backtest") if other.request["base"] == number), None),
    )


@pages.post("/runs/<int:number>/stop")
def stop(number: int) -> Any:
    if (run := run_of(number)).running:
        run.stop()
    return back()


@pages.get(f"{_PART}/files/<name>")
def download(number: int, part: str, name: str) -> Response:
    run = run_of(number, part)
    if name not in (path.name for path in files_of(run, part)):
        abort(404)
    if not run.file(part, name).exists():
        with RENDERING, atomic(run.file(part, name)) as temporary:
            FILES[Morning][name](run.part(part).result.record, temporary)
    return send_file(run.file(part, name), as_attachment=True, download_name=run.download_name(name))


@pages.app_template_global()
def imports_of(run: StoredRun, part: str) -> dict[str, Any]:
    """The ERP that is asked for, or else was last time, and its files. Once lines are accepted, only those go."""
    asked = request.args if "erp" in request.args else dict(parse_qsl(request.cookies.get("erp", "")))
    choice = {name: asked.get(name, "").strip() for name in ("erp", "warehouse")}
    accepted = Lists(run).chosen("purchases") if Lists(run).accepted("purchases") else None
    files, refusal = [], ""
    try:
        if choice["erp"]:
            files = erp.imports(run.part(part).result.record, choice["erp"], choice["warehouse"], accepted)
    except InputError as error:
        refusal = str(error)
    return {"systems": erp.systems(), "choice": choice, "files": files, "refusal": refusal}


@pages.get(f"{_PART}/erp/<name>")
def download_import(number: int, part: str, name: str) -> Response:
    found = imports_of(run := run_of(number, part), part)
    file = next((file for file in found["files"] if file.name == name), None) or abort(404)
    answer = attachment(run.download_name(name), file.write)
    answer.set_cookie("erp", urlencode(found["choice"]), timedelta(days=365), httponly=True, samesite="Strict")
    return answer


@pages.get(f"{_PART}/charts/<int:section>-<int:place>.svg")
def chart(number: int, part: str, section: int, place: int) -> Response:
    sections = run_of(number, part).part(part).document.sections
    charts = sections[section].charts if section < len(sections) else ()
    found = charts[place] if place < len(charts) else abort(404)
    return picture(found.draw(), found.title)


def picture(figure: Any, title: str) -> Response:
    from rato.report.figures.drawing import svg

    text = svg(figure, title).replace("<svg", _PICTURE, 1).replace("</svg>", _FONT)
    policy = "default-src 'none'; style-src 'unsafe-inline'; sandbox"
    headers = {"Content-Security-Policy": policy, "Cache-Control": "private, max-age=3600"}
    return Response(text, mimetype="image/svg+xml", headers=headers)
