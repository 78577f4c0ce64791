"""Standard output and error that never raise, so that a full or closed one cannot stop the work."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_STANDARD = 3  # input, output and error


class QuietStream(io.TextIOBase):
    """Passes text on until that fails, and then keeps the `failure`. None is a stream that was closed at the start."""

    def __init__(self, stream: TextIO | None) -> None:
        self.failure: OSError | None = None
        self._stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else self._stream.fileno()

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # which is how typer tells a text stream from a binary one
            raise TypeError("write() takes text")
        if self._stream is None and text:
            self.failure = OSError(errno.EBADF, "It is closed")
        self._try(lambda stream: stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._try(lambda stream: stream.flush())

    def close(self) -> None:
        """The stream is not ours to close."""

    def _try(self, action: Callable[[TextIO], Any]) -> None:
        if self._stream is None or self.failure:
            return
        try:
            action(self._stream)
        except OSError as error:
            self.failure = error
            # Python flushes once more as it exits, and would complain there.
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[QuietStream]:
    """Guards both for whoever writes to them, and yields standard output."""
    # The next file to be opened would take a closed stream's number, and get what a library prints.
    while (spare := os.open(os.devnull, os.O_RDWR)) < _STANDARD:
        pass
    os.close(spare)
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = out, err = QuietStream(sys.stdout), QuietStream(sys.stderr)
    try:
        yield out
    finally:
        out.flush()
        err.flush()
        sys.stdout, sys.stderr = before
