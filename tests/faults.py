"""Failures of the machine, for tests."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest


@contextmanager
def full_disk(room):
    """No file that this process writes can grow past so many bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        with patch("sys.dont_write_bytecode", True):  # Python 3.11 would keep a cut .pyc, and fail on it ever after
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
