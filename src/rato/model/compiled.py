"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call, serial and without the GIL, so that a thread pool can run it safely.

    numba's cache does not notice a change in another file, so a compiled function calls only those of its own file.
    """
    return _jit(function)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for a function that allocates no array. It counts no references, which is several times faster."""
    return _jit(function, _nrt=False)


def _jit(function: Function, **settings: Any) -> Function:
    settings |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # no folder is writable: compile afresh in every run
        return cast(Function, numba.njit(**settings)(function))


def is_compiled(function: Any) -> bool:
    """Whether an earlier call or run seems to have compiled this function. Good for a message, no more."""
    try:
        return bool(function.signatures or function._cache._cache_file._load_index())
    except AttributeError:  # no cache, or numba has changed its private layout
        return False
