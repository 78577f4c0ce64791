import signal
import sys

import numba
import pytest
from numba.core.registry import cpu_target

from rato.runtime.signals import listening


def test_ctrl_c_in_a_callback_of_the_compiler_is_not_dropped(monkeypatch):
    """Python next runs in this callback after LLVM's long native steps, so that is where a signal is apt to land."""
    engine = cpu_target.target_context.codegen()._engine._ee
    notify, finished = engine._object_cache_notify, []

    def signalled(*arguments):
        if not finished:
            stop(signal.SIGINT, sys._getframe())
        finished.append(notify(*arguments))

    monkeypatch.setattr(engine, "_object_cache_notify", signalled)
    with listening() as stop, pytest.raises(KeyboardInterrupt):
        numba.njit(lambda x: x + 1)(1)
    assert finished and sys.getprofile() is None
