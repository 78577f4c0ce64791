"""Says when to stop: at the time limit, or at Ctrl-C."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from rato.runtime.signals import Stop, listening

_SEARCH_SHARE = 0.8  # the rest of a time limit is for validation
_OVERTIME_SHARE = 0.1  # of a time limit, which validation gets even when none is left


class Clock:
    """Call it to learn whether the search must stop."""

    def __init__(self, limit: float | None = None, stop: Stop | None = None) -> None:
        self._started = time.monotonic()
        self._limit = math.inf if limit is None else limit
        self._stop = stop or Stop()
        self._timed_out = False

    def __call__(self) -> bool:
        self._timed_out = time.monotonic() - self._started > _SEARCH_SHARE * self._limit
        return self.reason is not None

    @property
    def reason(self) -> Literal["time_limit", "interrupted"] | None:
        """The time limit counts only once a call has seen it pass, since until then it has cut nothing short."""
        return "interrupted" if self._stop.signal else "time_limit" if self._timed_out else None

    def seconds_left(self) -> float:
        """For validation."""
        if self.reason == "interrupted":
            return 0.5
        return max(self._limit - (time.monotonic() - self._started), _OVERTIME_SHARE * self._limit)

    def overdue(self) -> bool:
        """Whether the whole run should have ended by now."""
        return self.reason == "interrupted" or time.monotonic() - self._started > (1 + _OVERTIME_SHARE) * self._limit


@contextmanager
def running_clock(limit: float | None) -> Iterator[Clock]:
    """From here on there is a plan to lose, so the first Ctrl-C ends the search and the second the program."""
    with listening() as stop:
        stop.deferred = True
        yield Clock(limit, stop)
