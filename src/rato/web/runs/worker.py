"""The process of one run: `python -m rato.web.runs.worker FOLDER NUMBER`. It speaks to the page through files."""

import _thread
import gc
import json
import os
import re
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn

from rato.model.messages import InputError, Problem, RatoError
from rato.report.files import atomic
from rato.runtime.signals import Stop, listening

RUNS = "runs"
REQUEST, OUTCOME, PROGRESS, STOP, LOG = "request.json", "outcome.json", "progress.txt", "stop.txt", "log.txt"
_BEAT = 0.2  # seconds


class _Link:
    """Tells the page how the run goes, and hears its requests to stop."""

    def __init__(self, folder: Path, stop: Stop) -> None:
        self.folder, self.stop = folder, stop
        self.lines = ["Reading your data"]
        self.headline = ""  # of the first result, for the list of runs
        self._ending = threading.Lock()

    def progress(self, line: str) -> None:
        """A line takes the place of the one before, if only its numbers differ."""
        stage = re.split(r"\d", line, maxsplit=1)[0]
        self.lines = [*self.lines[: -1 if stage and self.lines[-1].startswith(stage) else None], line]

    def watch(self) -> None:
        told, heard, path = self.lines, 0, self.folder / PROGRESS
        while True:
            with suppress(OSError):
                if told is not (told := self.lines):
                    path.with_suffix(".new").write_text("\n".join(told), "utf-8", "replace")
                    path.with_suffix(".new").replace(path)
                path.touch()
            with suppress(OSError):
                asked = (self.folder / STOP).stat().st_size
                if asked > 1 or (asked > heard and not self.stop.deferred):
                    self.end("stopped")
                if asked > heard and self.stop.signal is None:
                    _thread.interrupt_main()
                heard = asked
            time.sleep(_BEAT)

    def end(self, state: str, *problems: Problem) -> NoReturn:
        self._ending.acquire()  # for good: the first ending stands
        outcome = {"state": state, "headline": self.headline, "problems": list(map(asdict, problems))}
        with suppress(RatoError), atomic(self.folder / OUTCOME) as temporary:
            temporary.write_text(json.dumps(outcome, indent=2))
        sys.stderr.flush()
        os._exit(0)  # from any thread, and without waiting for the others


def main(folder: Path, number: int) -> NoReturn:
    gc.set_threshold(200_000)  # searching the libraries' objects for cycles as they load is slow
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a server in the background hands it on as ignored
    with listening(own_process=True) as stop:
        link = _Link(folder / RUNS / f"{number:04d}", stop)
        threading.Thread(target=link.watch, daemon=True).start()
        try:
            from rato.report.contents.describe import describe
            from rato.report.outputs import save
            from rato.web.runs.jobs import results_of

            for name, result in results_of(folder, number, link.progress):
                stop.deferred = True
                link.progress(f"Saving the {name}")
                # A morning's workbook takes as long as its lists, so it is made when it is downloaded.
                save(result.record, link.folder / name, (), reports=name != "morning")
                link.headline = link.headline or describe(result.record).headline
                if stop.signal and name != "plan":  # a plan that was cut short still gets its forecast
                    break
                stop.deferred = stop.signal is not None
        except KeyboardInterrupt:
            link.end("stopped")
        except InputError as error:
            link.end("failed", *error.problems)
        except (RatoError, OSError) as error:
            link.end("failed", Problem(str(error)))
        except MemoryError:
            link.end("failed", Problem("This machine ran out of memory.", "Try fewer scenarios."))
        except Exception as error:
            traceback.print_exc()
            fix = f"Please report it, with the file {LOG} from this run's folder."
            link.end("failed", Problem(f"rato failed: {error!r}.", fix))
        link.end("stopped" if stop.signal else "done")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
