"""Step 1: bring the data, and say which table each file is."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, abort, render_template, request, send_file, url_for
from pandas import DataFrame
from werkzeug import Response
from werkzeug.datastructures import FileStorage

import rato
from rato.api.starting import example_names
from rato.model.messages import InputError, Problem, name_some
from rato.report.outputs import write_csv
from rato.tables.files.opening import SUFFIXES, stem
from rato.tables.parse.locate import holds_system
from rato.tables.parse.reader import named_like
from rato.tables.schema.system import SETTINGS
from rato.web.data import matching, settings
from rato.web.data.folder import MORNING, REPLACED, file_name
from rato.web.data.sources import InputSheet, Shelf
from rato.web.data.survey import MORNING_TABLES, ROLES, TABLES, Survey, file_setting, table_of
from rato.web.workspace import back, go, workspace

pages = Blueprint("data", __name__)
_FIRST_EXAMPLE = "refurbisher"  # it alone has a history and a morning's tables
_TEMPLATE = "my-firm.xlsx"


@pages.get("/data")
def show() -> str:
    survey = workspace().survey()
    sources = [source for source in survey.sources if source.path.parent.name != MORNING]
    guesses = matching.suggestions(survey)
    page = render_template(
        "data.html",
        survey=survey,
        sources=sources,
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
    with TemporaryDirectory(dir=workspace().folder.path, prefix=".rato-") as scratch:
        workbook = BytesIO(rato.template(Path(scratch, _TEMPLATE)).read_bytes())
    return send_file(workbook, as_attachment=True, download_name=_TEMPLATE)


@pages.post("/data/upload")
def upload() -> Response:
    space, morning, stored = workspace(), "morning" in request.form, []
    files = [file for file in request.files.getlist("files") if file.filename]
    with space.changing() as survey:
        for file in files:
            try:
                name = file_name(file.filename or "")
                is_settings = not morning and named_like(SETTINGS, [stem(Path(name))])
                if is_settings:
                    _check_settings(survey, file, name)
                path = (space.folder.path if is_settings else survey.home.folder / (MORNING * morning)) / name
                if kept := space.folder.put(path, file.save):
                    space.flash(f"{name} is replaced. The old one is kept in the folder {REPLACED}, as {kept.name}.")
                _set_aside(other for other in survey.settings_files if is_settings and other != path)
                stored.append(path)
            except InputError as error:
                space.flash(str(error), "error")
        for path in [] if morning else stored:
            _make_way(survey, path, stored)
        _match(space.survey(), stored, morning)
        used = {*(after := space.survey()).settings_files, *(use.source.path for use in after.uses)}
        if (unused := [path.name for path in stored if path not in used]) and not morning:
            space.flash(f"Not used: {name_some(unused)}. In step 1 you can say which table it is.")
    return back()


def _check_settings(survey: Survey, file: FileStorage, name: str) -> None:
    """A file that only has the name must not take the place of every choice made so far."""
    with TemporaryDirectory(dir=survey.folder.path, prefix=".rato-") as scratch:
        file.save(path := Path(scratch, name))
        file.stream.seek(0)
        if not (sources := Shelf(survey.folder).sources(path, None)):
            raise InputError(Problem("It is empty.", file=name))
        settings.header_of(sources[0])


def _set_aside(paths: Iterable[Path]) -> None:
    space = workspace()
    if names := [path.name for path in dict.fromkeys(paths) if path.exists() and space.folder.set_aside(path)]:
        space.flash(f"Moved to the folder {REPLACED}: {name_some(names)}.")


def _make_way(survey: Survey, path: Path, stored: list[Path]) -> None:
    """A file that is a table by its name takes the place of an earlier one. `survey` is from before it came."""
    whole = False
    with suppress(InputError):
        whole = holds_system(path, survey.reader)
    if not whole:
        roles = [name for name, table in TABLES.items() if named_like(table, [stem(path)])]
        earlier = [old for role in roles if f"{role}.file" not in survey.settings for old in survey.paths.get(role, [])]
        earlier = [old for old in earlier if old != survey.home.book]
    elif survey.home.book:  # a later version of the workbook, for which the choices hold
        earlier = [survey.home.book]
    elif survey.paths.get("components"):  # another system, with which it must not mix
        earlier = [*survey.settings_files, *(old for paths in survey.paths.values() for old in paths)]
    else:
        earlier = []
    _set_aside(old for old in earlier if old not in stored)


def _match(survey: Survey, paths: list[Path], morning: bool) -> None:
    sources = [source for path in paths for source in survey.sources_of(path)]
    found = matching.guess(survey, sources, new=True, morning=morning)
    for role in (role for role in found if survey.use(role) and not morning):
        workspace().flash(f"The {role} table is now read from {name_some([one.label for one in found[role]])}.")
    settings.save(survey, matching.role_changes(survey, found))
    for path in (path for path in paths if morning and path in survey.unreadable):
        workspace().flash(str(survey.unreadable[path]), "error")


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
        settings.save(survey, matching.role_changes(survey, {role: [_source(survey)]}))
    return back()


@pages.post("/data/no-role")
def take_role() -> Response:
    role = request.form["role"] if request.form["role"] in ROLES else abort(400)
    with workspace().changing() as survey:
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
        settings.save(survey, dict.fromkeys(names - survey.fixed.keys()))
        _set_aside([path or abort(404)])
    return back()


@pages.post("/data/clear")
def clear() -> Response:
    with workspace().changing() as survey:
        _set_aside([*survey.files, *survey.settings_files])
    return back()


@pages.post("/data/example")
def example() -> Response:
    with workspace().changing() as survey:
        if survey.files or survey.escapes:
            raise InputError(Problem("An example would mix with the files that are here.", "Start again first."))
        _set_aside([*survey.settings_files, survey.folder.path / "README.md"])
        rato.example(request.form["name"], survey.folder.path)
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
