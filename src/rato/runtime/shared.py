"""What all the threads of a process share, and how to borrow it."""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

RENDERING = threading.RLock()
"""Held while a chart or a set of files is made. matplotlib has one set of settings for the whole process."""

if hasattr(os, "register_at_fork"):  # a child has no thread that could release it
    os.register_at_fork(before=RENDERING.acquire, after_in_parent=RENDERING.release, after_in_child=RENDERING.release)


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
