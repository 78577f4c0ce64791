"""What all the threads of a process share, and how to borrow it."""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


def fork_outside(lock: Any) -> None:
    """Makes a fork wait for this lock, since a child has no thread that could release it."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


RENDERING = threading.RLock()
"""Held while a chart or a set of files is made. matplotlib has one set of settings for the whole process."""
fork_outside(RENDERING)


@contextmanager
def ignoring(message: str) -> Iterator[None]:
    """Ignore the warnings that start with this pattern.

    `warnings.catch_warnings` puts back the whole list as it found it, with what another thread had added for a moment.
    """
    filters: Any = warnings.filters
    ours = ("ignore", re.compile(message), Warning, None, 0)
    filters.insert(0, ours)
    try:
        yield
    finally:
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(ours)
