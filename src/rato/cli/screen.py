"""What a command shows. The answer goes to standard output; progress, notices and errors go to standard error."""

import json
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rato.cli.streams import QuietStream
from rato.model.messages import InputError, Notice, Progress, RatoError, TargetError
from rato.model.version import FORMAT
from rato.runtime.signals import Stop

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BETWEEN_LINES = 10


def _console(stderr: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


class Screen:
    """With `as_json`, standard output gets exactly one object, whatever happens."""

    def __init__(self, as_json: bool, stdout: QuietStream, stop: Stop) -> None:
        self.as_json = as_json
        self._stdout, self._stop = stdout, stop
        self._answered = False

    @cached_property
    def out(self) -> "Console":
        return _console(stderr=False)

    @cached_property
    def err(self) -> "Console":
        return _console(stderr=True)

    def say(self, line: str, style: str = "") -> None:
        """One line on standard error. It is not wrapped, so that a log can be searched."""
        from rato.report.terminal import inert

        self.err.print(inert(line, self.err), style=style, soft_wrap=True)

    def notify(self, notices: Iterable[Notice]) -> None:
        from rato.report.terminal import print_notices

        print_notices(self.err, list(notices))

    def answer(self, data: Callable[[], str]) -> None:
        """Print the JSON text that `data` makes, if JSON was asked for and none has been printed."""
        if self.as_json and not self._answered:
            text = data()
            self._answered = True
            print(text, flush=True)

    def answer_with(self, data: dict[str, Any]) -> None:
        self.answer(lambda: json.dumps(data, indent=2, default=_plain))

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """A status line on a terminal. Elsewhere, a line for each new stage, and now and then within a long one."""
        if not (self.err.is_interactive and sys.stderr.isatty()):
            yield self._sparse_lines()
            return
        from rato.report.terminal import inert

        with self.err.status("Reading", spinner="line") as status:
            yield lambda line: status.update(inert(line, self.err))

    def _sparse_lines(self) -> Progress:
        stages: set[str] = set()
        last = time.monotonic()

        def show(line: str) -> None:
            nonlocal last
            stage = re.split(r"\d", line, maxsplit=1)[0]
            if stage not in stages or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                stages.add(stage)
                last = time.monotonic()
                self.say(line)

        return show

    def run(self, job: Callable[..., Any], out: Path | None, **erp: str) -> None:
        """Do a job, save its result under `out`, and show it. A failure to save or to show does not stop the other."""
        with self.progress() as progress:
            result = job(progress=progress)
            self._stop.deferred = True
        try:
            written = [] if out is None else self._save(result, out, erp)
        finally:
            self._show(result)
        if written:
            self.say(f"Wrote {', '.join(path.name for path in written)} in {out}")
            if erp:
                from rato.report.erp import imports

                for one in imports(result.record, **erp):
                    self.say(f"{one.name}: {one.steps}")
        elif self._stdout.failure and not isinstance(self._stdout.failure, BrokenPipeError):  # a reader may leave
            self.say(self._rescue(result))

    def _save(self, result: Any, out: Path, erp: dict[str, str]) -> list[Path]:
        from rato.report.files import SavedBesideError

        try:
            with self.progress() as progress:
                progress("Writing the files")
                return result.save(out, **erp)
        except Exception as error:
            if not isinstance(error, SavedBesideError):
                error.add_note(self._rescue(result))
            raise

    def _rescue(self, result: Any) -> str:
        """Keep a result that could not go where it should, in a temporary folder or else on a stream. Says where."""
        from rato.report import outputs

        with suppress(OSError, RatoError, MemoryError):
            folder = Path(tempfile.mkdtemp(prefix="rato-"))
            try:
                written = outputs.save(result.record, folder, (), reports=False)
            finally:
                with suppress(OSError):
                    folder.rmdir()  # if it is empty
            return f"The result is not lost: {', '.join(path.name for path in written)} are in {folder}"
        self.as_json = True
        self.answer(result.to_json)
        if self._stdout.failure:
            print(result.to_json(), file=sys.stderr, flush=True)
        return "The result is not lost: it is printed in full, as JSON."

    def _show(self, result: Any) -> None:
        from rato.report.terminal import print_summary

        # The summary shows the warnings itself.
        self.notify(notice for notice in result.notices if self.as_json or notice.kind != "warning")
        if self.as_json:
            self.answer(result.to_json)
        else:
            print_summary(self.out, result.record)
        self._stdout.flush()

    def fail(self, kind: str, error: Exception) -> None:
        problems = error.problems if isinstance(error, InputError) else ()
        if kind == "interrupted":  # Ctrl-C may have cut an import short, and `say` would try it again
            print(error, file=sys.stderr)
        elif len(problems) > 1:
            self.say(f"Error: the input has {len(problems):,} problems.", "bold red")
            for problem in problems:
                self.say(f"- {problem}")
        else:
            self.say(f"Error: {error}", "red")
        for note in getattr(error, "__notes__", ()):
            self.say(note)
        details = {
            "kind": kind,
            "message": str(error),
            "problems": [asdict(problem) for problem in problems],
            "achievable": error.achievable if isinstance(error, TargetError) else {},
        }
        self.answer_with({"format": FORMAT, "kind": "error", "error": details})


def _plain(value: Any) -> Any:
    """numpy's numbers as Python's."""
    return value.item() if hasattr(value, "item") else str(value)
