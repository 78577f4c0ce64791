"""Requests to stop. One ends the program while there is nothing to lose, and after that only the search."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_thread = threading.local()


@dataclass
class Stop:
    """`signal` is the first one that came. Once `deferred` is set, only a further Ctrl-C raises KeyboardInterrupt."""

    signal: int | None = None
    deferred: bool = False
    raised: bool = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        first, self.signal = self.signal is None, self.signal or number
        # A second SIGTERM is no impatience: `timeout` sends one to the process, and one to its group.
        if not self.deferred if first else number == signal.SIGINT:
            self.raised = True
            _interrupt(frame)


def _interrupt(frame: FrameType | None, *_: object) -> None:
    """Raise KeyboardInterrupt, now or at the first call or return outside numba's llvmlite.

    In there it would be printed and dropped by a callback from C, or leave LLVM's memory to be freed twice.
    """
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("llvmlite.binding"):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt  # which also ends the profiling
    sys.setprofile(_interrupt)


@contextmanager
def listening(own_process: bool = False) -> Iterator[Stop]:
    """Take over the signals that would raise KeyboardInterrupt. An inner block shares the outer block's `Stop`.

    Those that would kill are taken only in our own process: a pool, for one, counts on SIGTERM to end its workers.
    """
    if hasattr(_thread, "stop"):
        yield _thread.stop
        return
    usual = (signal.default_int_handler, signal.SIG_DFL) if own_process else (signal.default_int_handler,)
    heard = _STOPS if threading.current_thread() is threading.main_thread() else []
    before = {number: handler for number in heard if (handler := signal.getsignal(number)) in usual}
    try:
        _thread.stop = Stop()
        for number in before:
            signal.signal(number, _thread.stop)
        yield _thread.stop
    finally:
        del _thread.stop
        for number, handler in before.items():
            signal.signal(number, handler)
