"""The site: its steps, what their templates may call, and what becomes of an error."""

import mimetypes
import re
import tempfile
from typing import IO, Any

import jinja2
from flask import Flask, Request, render_template, request
from markupsafe import Markup
from werkzeug.exceptions import HTTPException

from rato.model.messages import RatoError
from rato.model.options import RULES
from rato.report import words
from rato.web import guards, paging
from rato.web.data import fixes, periods
from rato.web.steps import data, lists, meaning, morning, plan, results, what_if
from rato.web.workspace import Workspace, back

_IN_MEMORY = 5_000_000  # bytes. Only a larger upload holds a file open, and a Mac allows a program 256
_NAMES = {
    "bom": "Bill of materials",
    "demand": "Sales history",
    "returns": "Returns history",
    "forecast": "Your forecast",
    "deliveries": "Past deliveries",
    "exceptions": "Unusual periods",
    "components.lookup": "More on components",
    "products.lookup": "More on products",
    "stock": "Stock on hand",
    "orders": "Open orders",
    "receipts": "Receipts due",
    "cores": "Cores on hand",
}
# Advice that names a flag, as the page would give it.
_ON_THE_PAGE = {
    "use --fill-rate": "aim at a service level",
    "give --receipts": "drop the receipts",
    "give --orders": "drop the open orders",
    "Give --orders": "Drop the open orders",
    "Run `rato backtest`": "Run the backtest",
    "dates in --receipts": "dates in the receipts",
    "--out writes its levels to floor_plan.csv": "Its levels are in floor_plan.csv, under Downloads",
    "--scenarios": "Scenarios (under More options)",
    "--horizon": "Horizon (under More options)",
    " --today sets another day.": "",
    ", or give --plan the folder that holds its schedule.csv": "",
    "--out writes all to": "Downloads has all in",
}
_FLAGS = "|".join(name.replace("_", "-") for name in RULES)


def _advice(text: str) -> str:
    for flag, wording in _ON_THE_PAGE.items():
        text = text.replace(flag, wording)
    text = re.sub(r" \(--[a-z-]+\)", "", text)  # a flag after its option's name
    return re.sub(rf"(?<!\S)--({_FLAGS})(?![\w-])", lambda flag: f"the setting {flag[1].replace('-', '_')}", text)


def _plain(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _finalize(value: Any) -> Any:
    return words.visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def make_site(workspace: Workspace, token: str) -> Flask:
    class InFolder(Request):
        def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:  # an upload is not spooled elsewhere
            return tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=str(workspace.folder.path), prefix=".rato-")

    site = Flask(__package__)
    site.request_class, site.extensions["workspace"] = InFolder, workspace
    for suffix, kind in {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}.items():
        mimetypes.add_type(kind, suffix)  # Windows takes them from its registry, where they may be wrong
    site.jinja_options = {
        "undefined": jinja2.StrictUndefined,
        "finalize": _finalize,
        "trim_blocks": True,
        "lstrip_blocks": True,
    }
    site.jinja_env.globals.update(
        workspace=workspace,
        here=paging.here,
        link=paging.link,
        page_of=paging.page_of,
        notice_choices=fixes.notice_choices,
        headers_for=fixes.headers_for,
        issues_of=fixes.issues_of,
        period_questions=periods.questions,
        most_bytes=guards.MAX_UPLOAD_BYTES,
    )
    site.jinja_env.filters.update(
        amount=words.amount,
        counted=words.counted,
        listed=words.listed,
        rate=words.rate,
        stated=words.stated,
        advice=_advice,
        plain=_plain,
        role=lambda name: _NAMES.get(name) or _plain(name),
        prose=lambda text: re.sub(r", as `--\w+` takes them|`", "", text),
    )
    site.jinja_env.tests.update(holds=lambda items, item: item in items)
    guards.protect(site, token)
    for step in (data, meaning, plan, what_if, morning, lists, results):
        site.register_blueprint(step.pages)

    @site.errorhandler(RatoError)
    @site.errorhandler(OSError)
    def explain(error: Exception) -> Any:
        if request.method != "POST":
            return render_template("error.html", title="This cannot be shown", text=_advice(str(error)))
        workspace.flash(_advice(str(error)), "error")
        return back()

    @site.errorhandler(HTTPException)
    def apologize(error: HTTPException) -> Any:
        text = {404: "There is no such page or run.", 500: "rato failed. Your files are as they were."}
        return render_template("error.html", title=error.name, text=text.get(error.code or 0, "")), error.code

    return site
