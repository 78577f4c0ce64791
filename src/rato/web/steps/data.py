"""Step 1: bring the data, and say which table each file is."""

import os
import shutil
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, abort, render_template, request, url_for
from pandas import DataFrame
from werkzeug import Response

import rato
from rato.api.starting import example_names
from rato.model.messages import InputError, Problem
from rato.report.outputs import write_csv
from rato.tables.files.opening import SUFFIXES
from rato.web.data import examples, matching, settings
from rato.web.data.drop import Drop
from rato.web.data.folder import MORNING, file_name
from rato.web.data.preview import Waiting, preview
from rato.web.data.sources import InputSheet
from rato.web.data.survey import MORNING_TABLES, ROLES, TABLES, Survey, file_setting, table_of
from rato.web.workspace import attachment, back, go, workspace

pages = Blueprint("data", __name__)
_ALIKE = 12  # files with the same headers that are shown at first
_FIRST_EXAMPLE = "pump-maker"  # it has a history, an order book and a morning's tables


@pages.get("/data")
def show() -> str:
    survey = workspace().survey()
    sources = [source for source in survey.sources if source.path.parent.name != MORNING]
    guesses, alike = matching.suggestions(survey), defaultdict[object, count](count)
    used = {use.source for use in survey.uses}
    page = render_template(
        "data.html",
        survey=survey,
        sources=sources,
        first=[one for one in sources if next(alike[one in used, *one.titles]) < _ALIKE],
        guesses=guesses,
        usual=matching.USUAL,
        roles=ROLES,
        morning=MORNING_TABLES,
        table_of=table_of,
        examples=sorted(example_names(), key=lambda name: name != _FIRST_EXAMPLE),
        suffixes=SUFFIXES,
    )
    if sources and not guesses:
        workspace().checked(0)  # it is read while the user looks at the matches
    return page


@pages.get("/data/template")
def template() -> Response:
    return attachment("my-firm.xlsx", rato.template)


@pages.post("/data/upload")
def upload() -> Response:
    space, morning = workspace(), "morning" in request.form
    with space.changing() as survey, ExitStack() as stack:
        _stop_waiting()
        scratch = TemporaryDirectory(dir=space.folder.path, prefix=".rato-")
        files = _received(Path(stack.enter_context(scratch)))
        if found := preview(survey, files, morning):
            stack.pop_all()
            space.waiting = Waiting(scratch, files, morning, found, survey.version)
            return go(url_for(".waiting", to=request.referrer))
        _take(Drop(survey, morning), files)
    return back()


def _received(scratch: Path) -> list[Path]:
    """Each file keeps the time at which it was saved, where the browser tells that."""
    files, times = [], request.form.get("saved", "").split()
    for at, file in enumerate(file for file in request.files.getlist("files") if file.filename):
        try:
            path = scratch / str(at) / file_name(file.filename or "")  # two may have one name
        except InputError as error:
            workspace().flash(str(error), "error")
            continue
        path.parent.mkdir()
        file.save(path)
        with suppress(IndexError, ValueError, OverflowError, OSError):
            os.utime(path, (saved := min(max(int(times[at]), 0), int(time.time())), saved))
        files.append(path)
    return files


def _take(drop: Drop, files: list[Path]) -> None:
    drop.take(files)
    for text, kind in drop.told:
        workspace().flash(text, kind)


def _stop_waiting() -> None:
    space = workspace()
    if space.waiting:
        space.waiting.scratch.cleanup()
    space.waiting = None


@pages.get("/data/waiting")
def waiting() -> str | Response:
    drop = workspace().waiting
    return render_template("waiting.html", waiting=drop) if drop else go(url_for(".show"))


@pages.post("/data/confirm")
def confirm() -> Response:
    space, way = workspace(), request.form["way"]
    with space.changing() as survey:
        try:
            if way != "cancel":
                if not (drop := space.waiting) or drop.version != survey.version:
                    raise InputError(Problem("The data has changed meanwhile.", "Drop the files again."))
                _take(Drop(survey, drop.morning, way == "replace"), drop.files)
        finally:
            _stop_waiting()
    return back(request.form.get("to") or request.host_url + "data")


@pages.post("/data/undo")
def undo() -> Response:
    space = workspace()
    with space.changing():
        if names := space.folder.last_change():
            space.folder.undo()
            space.flash(f"The last change is undone: {names}.")
    return back()


def _set_aside(paths: Iterable[Path]) -> None:
    if text := workspace().folder.set_all_aside(paths):
        workspace().flash(text)


@pages.post("/data/accept")
def accept() -> Response:
    with workspace().changing() as survey:
        settings.save(survey, matching.role_changes(survey, matching.suggestions(survey)))
    return go(url_for("meaning.show"))


def _source(survey: Survey) -> InputSheet:
    wanted = request.form["file"], request.form.get("sheet", "")
    every = (*survey.sources, *survey.morning_sources)
    return next((one for one in every if (survey.address(one.path), one.sheet) == wanted), None) or abort(404)


@pages.post("/data/role")
def give_role() -> Response:
    role = request.form["role"] if request.form["role"] in ROLES else abort(400)
    with workspace().changing() as survey:
        source, old = _source(survey), request.form.get("instead_of", "")
        rest = [path for path in survey.paths.get(old, []) if path != source.path]
        left = (
            (settings.naming(survey, old, rest) if rest else {f"{old}.file": "none"}) if old in MORNING_TABLES else {}
        )
        more = "too" in request.form or (role in matching.HISTORIES and survey.use(role))
        beside = settings.naming(survey, role, [*survey.paths.get(role, []), source.path])
        settings.save(survey, {**left, **(beside if more else matching.role_changes(survey, {role: [source]}))})
    return back()


@pages.post("/data/no-role")
def take_role() -> Response:
    role = request.form["role"] if request.form["role"] in ROLES else abort(400)
    with workspace().changing() as survey:
        paths = survey.paths.get(role, [])
        if "file" in request.form and len(paths) > 1:
            settings.save(survey, settings.naming(survey, role, [p for p in paths if p != _source(survey).path]))
            return back()
        optional = role in TABLES and (role == "bom" or not TABLES[role].required)
        if not optional and file_setting(role) not in survey.settings:
            raise InputError(Problem(f"This is the {role} table by its name.", "Use another file as that table."))
        sheet = {f"{role}.sheet": None} if role in TABLES else {}
        settings.save(survey, {file_setting(role): "none" if optional else None, **sheet})
    return back()


@pages.post("/data/remove")
def remove() -> Response:
    with workspace().changing() as survey:
        path = next((path for path in survey.files if survey.address(path) == request.form["file"]), None)
        roles = [role for role, paths in survey.paths.items() if paths == [path]]
        names = {name for role in roles for name in (file_setting(role), f"{role}.sheet")}
        changes: dict[str, str | None] = dict.fromkeys(names - survey.fixed.keys())
        _set_aside([path or abort(404)])
        for role, paths in survey.paths.items():
            if path in paths and len(paths) > 1:
                changes |= settings.naming(survey, role, [other for other in paths if other != path])
        settings.save(survey, changes)
    return back()


@pages.post("/data/clear")
def clear() -> Response:
    with workspace().changing() as survey:
        _set_aside([*survey.files, *survey.settings_files, *examples.note_of(survey)])
    return back()


@pages.post("/data/example")
def example() -> Response:
    with workspace().changing() as survey:
        if survey.files or survey.escapes:
            raise InputError(Problem("An example would mix with the files that are here.", "Start again first."))
        _set_aside([*survey.settings_files, survey.folder.path / "README.md"])
        with TemporaryDirectory(dir=survey.folder.path, prefix=".rato-") as scratch:
            for file in sorted(rato.example(request.form["name"], scratch).iterdir()):
                survey.folder.put(survey.folder.path / file.name, partial(shutil.copyfile, file))
    return back()


@pages.post("/data/products")
def list_products() -> Response:
    """For a firm whose exports have no list of products."""
    with workspace().changing() as survey:
        uses = [use for use in survey.uses if use.role == "demand" and "product" in use.header.places]
        names = {name for use in uses for name in use.source.values(use.header, use.header.places["product"])}
        if not (names := names - {""}):
            raise InputError(Problem("The sales history has no column of products.", "Name it in step 2."))
        frame = DataFrame({"product": sorted(names)})
        survey.folder.put(survey.home.folder / "products.csv", partial(write_csv, frame=frame))
        workspace().flash(f"Wrote products.csv with the {len(names):,} products sold so far. Add any new one to it.")
    return back()
