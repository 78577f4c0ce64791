"""A dask cluster that may fail at any moment.

Any call to dask can block for ever, so each is made on a thread of its own while the caller watches the clock.
"""

import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from rato.model.messages import InputError, Problem, silent
from rato.runtime.clock import Clock
from rato.runtime.shared import ignoring

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 30  # workers may have been started just before the run
_NEXT_WORKER_SECONDS = 10  # dask restarts a dead worker in two or three
_SILENT_SECONDS = 60  # longer than the 30 for which dask itself tries to reach a dead machine
_CHECK_SECONDS = 2.0  # a task that takes longer is a reason to look at the cluster and the clock
_CLOSE_SECONDS = 2.0  # a scheduler that is alive needs a few milliseconds
_TASKS_AHEAD = 4  # for each of the cluster's threads, so that none waits for the next
_NO_WORKER = "it has no worker left"
_WHY_WORKERS_DIE = "Its workers may lack memory or this version of rato: see their logs."
_SAME_VERSIONS = "Install the same versions on every machine."


class ClusterError(Exception):
    """Why the cluster is of no more use, and what to do about it."""

    def __init__(self, cause: str, fix: str = "See the logs of its scheduler and workers.") -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


class Cluster:
    """Whatever goes wrong with a task is raised as a ClusterError."""

    def __init__(self, client: Any) -> None:
        self.lost = False
        self.ahead = _TASKS_AHEAD
        self._client = client
        self._clock = Clock()
        self._warn: Callable[[str], None] = silent
        self._first_check = _aside(partial(self._check, _FIRST_WORKER_SECONDS))

    def await_worker(self) -> None:
        """Raises InputError if none comes. Any other trouble waits for the first task, so that the run goes on."""
        with suppress(TimeoutError):
            if getattr(self._first_check.exception(_SILENT_SECONDS), "cause", "") == _NO_WORKER:
                raise InputError(Problem("The scheduler has no workers.", "Start some with `dask worker ADDRESS`."))

    def watch(self, clock: Clock, warn: Callable[[str], None]) -> None:
        """Wait no longer than this clock allows, and tell `warn` if the cluster is given up."""
        self._clock, self._warn = clock, warn

    def give_up(self, error: ClusterError) -> None:
        self.lost = True
        self._warn(
            f"The cluster was given up, since {error.cause}. The rest of the work falls to this machine. {error.fix}"
        )

    def submitter(self, job: Callable[[Any], Any]) -> Callable[[Any], "_Task"]:
        """A function that starts the job on one item."""
        self.call(self._first_check.result)
        self.ahead = _TASKS_AHEAD * max(sum(self.call(self._client.nthreads).values()), 1)
        with ignoring("Sending large graph"):
            # A task, not scattered data: the scheduler can then send it again to replace a lost worker's copy.
            parcel = self._submit(_Parcel(job, _source_digest()).open)
        return lambda item: _Task(self, self._submit(_run, parcel, item))

    def _submit(self, *call: Any) -> Any:
        with _explained():
            return self._client.submit(*call, pure=False)

    def call(self, function: Callable[[], Any]) -> Any:
        """What the function returns, however long it takes, as long as the cluster is well and the run has time."""
        answer, check, asked = _aside(function), None, 0.0
        while not wait([answer], _CHECK_SECONDS).done:
            if check is None or check.done():
                if check is not None:
                    check.result()
                check, asked = _aside(partial(self._check, _NEXT_WORKER_SECONDS)), time.monotonic()
            elif time.monotonic() - asked > _SILENT_SECONDS:
                raise ClusterError(f"its scheduler or a worker has not answered for {_SILENT_SECONDS} seconds")
            if self._clock.overdue():
                fix = "Unless its tasks are simply long, see whether its workers are running."
                raise ClusterError("it had not answered when the run had to end", fix)
        return answer.result()

    def _check(self, patience: float) -> None:
        """Raise unless a worker is running within so many seconds, and all have our version of dask."""
        found = self._client.get_versions()
        ours = found["client"]["packages"]["distributed"]
        for name, versions in {"its scheduler": found["scheduler"], **found["workers"]}.items():
            if (theirs := versions["packages"]["distributed"]) != ours:
                raise ClusterError(f"{name} has dask {theirs} and this machine {ours}", _SAME_VERSIONS)
        try:
            self._client.wait_for_workers(1, timeout=patience)
        except TimeoutError:
            raise ClusterError(_NO_WORKER, _WHY_WORKERS_DIE) from None


@dataclass(frozen=True)
class _Task:
    cluster: Cluster
    future: Any

    def result(self) -> Any:
        return self.cluster.call(self.future.result)

    def cancel(self) -> None:
        _aside(self.future.cancel)


class _Parcel:
    """Hides a job from dask, which would otherwise search it for tasks and rebuild its tuples."""

    def __init__(self, job: Callable[..., Any], source: str) -> None:
        self.job, self.source = job, source

    def open(self) -> "_Parcel":
        return self


def _run(parcel: _Parcel, item: Any) -> Any:
    if parcel.source != _source_digest():  # it might run, and give other numbers
        raise ClusterError("a worker has another version of rato", _SAME_VERSIONS)
    return parcel.job(item)


@cache
def _source_digest() -> str:
    sources = sorted(file.read_text("utf-8") for file in Path(__file__).parent.parent.rglob("[a-z_]*.py"))
    return hashlib.sha256("".join(sources).encode()).hexdigest()


@contextmanager
def _explained() -> Iterator[None]:
    """Any failure as a ClusterError. Some of dask's are not of the class Exception."""
    try:
        yield
    except (ClusterError, KeyboardInterrupt):
        raise
    except BaseException as error:
        name = type(error).__name__
        if name == "KilledWorker":
            raise ClusterError("its workers kept dying", _WHY_WORKERS_DIE) from error
        if isinstance(error, OSError) or name.endswith(("CancelledError", "ClosedClientError")):
            raise ClusterError("the connection to its scheduler was lost") from error
        fix = "Every machine, the scheduler's too, needs the same versions of rato and its libraries."
        detail = str(error).partition("\n")[0]
        raise ClusterError(f"a task failed there ({name}: {detail})", fix) from error


def _aside(function: Callable[[], Any]) -> Future[Any]:
    """Call it on a thread that nothing waits for, not even the end of the program."""
    answer: Future[Any] = Future()

    def run() -> None:
        try:
            with _explained():
                answer.set_result(function())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fix = 'Install it from rato\'s folder with: pip install ".[cluster]" (the extra rato[cluster]).'
        raise InputError(Problem("--scheduler needs dask, which is not installed.", fix)) from None
    try:
        with ignoring("Mismatched versions"):  # we check those that matter
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        fix = "Start one with `dask scheduler`, of this machine's version of dask, and give the address that it prints."
        raise InputError(Problem(f"No dask scheduler answers at {address}.", fix)) from error


@contextmanager
def open_cluster(scheduler: Any) -> Iterator[Cluster]:
    """Waits for the first worker. `scheduler` is an address, or a dask Client, which is left open."""
    client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
    if not hasattr(client, "wait_for_workers") or not hasattr(client, "submit"):
        raise InputError(Problem(f"scheduler is {client!r}.", "It must be an address or a dask Client."))
    try:
        cluster = Cluster(client)
        cluster.await_worker()
        yield cluster
    finally:
        if client is not scheduler:
            wait([_aside(client.close)], _CLOSE_SECONDS)
