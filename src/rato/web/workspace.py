"""What one server holds between requests. Nothing that the user gave is only here, but for a `waiting` drop."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from flask import current_app, redirect, request, send_file
from werkzeug import Response

from rato.model.system import computer_day
from rato.web.data.checking import Checked, Checker
from rato.web.data.folder import MORNING, Folder, stamp, table_files
from rato.web.data.preview import Waiting
from rato.web.data.sources import Shelf
from rato.web.data.survey import Survey
from rato.web.runs.store import Runs

_PATIENCE = 0.6  # seconds that a page waits for the check, before it is shown without


class Workspace:
    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.runs, self.checker = Runs(self.folder), Checker()
        self._shelf, self._lock = Shelf(self.folder), threading.RLock()
        self._messages: list[tuple[str, str]] = []
        self._survey: Survey | None = None
        self._seen: object = None
        self.waiting: Waiting | None = None

    def survey(self) -> Survey:
        """The folder as it is now, since other programs write there too. This is where the page learns the day."""
        with self._lock:
            today = computer_day().astype(date)
            if self._survey is None or self._survey.today != today or self._listing() != self._seen:
                self._shelf.forget_missing()
                before, self._survey = self._listing(), Survey(self.folder, today, self._shelf)
                _ = self._survey.sources, self._survey.uses, self._survey.version
                self._seen = before | self._listing() | before  # a file that changed meanwhile is read again
            return self._survey

    def _listing(self) -> dict[Path, object]:
        folders = {self.folder.path}
        if survey := self._survey:
            folders |= {survey.home.folder, survey.home.folder / MORNING, *(path.parent for path in survey.files)}
        return {path: stamp(path) for folder in folders if self.folder.holds(folder) for path in table_files(folder)}

    @contextmanager
    def changing(self) -> Iterator[Survey]:
        """One change at a time, each to the folder as the one before left it."""
        with self._lock, self.folder.change():
            yield self.survey()

    def checked(self, patience: float = _PATIENCE) -> Checked | None:
        """None while the folder is being read."""
        return self.checker.current(self.survey(), patience)

    def flash(self, text: str, kind: str = "done") -> None:
        """Leave a message for the next page."""
        self._messages.append((kind, text))

    def take_messages(self) -> list[tuple[str, str]]:
        taken, self._messages = self._messages, []
        return taken


def workspace() -> Workspace:
    return current_app.extensions["workspace"]


def attachment(name: str, write: Callable[[Path], object]) -> Any:
    """A file that is made for one download."""
    with TemporaryDirectory(dir=workspace().folder.path, prefix=".rato-") as scratch:
        write(path := Path(scratch, name))
        return send_file(BytesIO(path.read_bytes()), as_attachment=True, download_name=name)


def go(address: str) -> Response:
    return redirect(address, 303)


def back(earlier: str = "") -> Response:
    """To an `earlier` page, or else to the one that the form was on."""
    earlier = earlier or request.referrer or ""
    return go(earlier if earlier.startswith(request.host_url) else "/")
