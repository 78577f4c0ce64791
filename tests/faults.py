"""Failures of the machine, for tests."""

import multiprocessing
import threading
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


def exit_code_of_fork(work, while_in):
    """Of a child that does this work, forked while another thread is in that context."""
    entered, forked = threading.Event(), threading.Event()

    def hold():
        with while_in:
            entered.set()
            forked.wait(0.2)

    thread = threading.Thread(target=hold)
    thread.start()
    entered.wait()
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    forked.set()
    thread.join()
    child.join(60)
    child.kill()
    return child.exitcode
