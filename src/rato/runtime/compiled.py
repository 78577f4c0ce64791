"""How hot loops are compiled, and their machine code kept from one run to the next."""

import hashlib
import inspect
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import is_jitted

from rato.model.messages import Progress
from rato.runtime.shared import fork_outside

Function = TypeVar("Function", bound=Callable[..., Any])
_DIGITS = 16  # of a digest
_ROOM = 800_000  # bytes, a little more than the largest kernel takes with any numba that we allow

fork_outside(global_compiler_lock)


def compiled(function: Function) -> Function:
    """Compile on first call, serial and without the GIL, so that a thread pool can run it safely."""
    return _jit(function)


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for a function that allocates no array. It counts no references, which is several times faster."""
    return _jit(function, _nrt=False)


def compiled_inner(function: Function) -> Function:
    """As `compiled_in_place`, for a function that only kernels call. A way in from Python is slow to compile."""
    return _jit(function, _nrt=False, no_cpython_wrapper=True)


def announce_compile(kernels: Iterable[Any], progress: Progress) -> bool:
    """Says so, and is true, if no earlier call or run seems to have compiled all of these."""
    empty = [kernel for kernel in kernels if not (kernel.signatures or ((files := _files(kernel)) and files.filled()))]
    if not empty:
        return False
    if all(map(can_keep, empty)):
        progress("Compiling for this machine. This happens once, and takes up to half a minute")
    else:
        progress(
            "Compiling for this machine, which takes up to half a minute. This happens in every run, since the cache"
            " is read-only or full: set NUMBA_CACHE_DIR to a folder that you can write in"
        )
    return True


def can_keep(kernel: Any) -> bool:
    """Whether its machine code could be saved for other processes."""
    files = _files(kernel)
    return files is not None and files.has_room()


def _files(kernel: Any) -> "_Files | None":
    return getattr(kernel._cache, "files", None)


def _jit(function: Function, **settings: Any) -> Function:
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **settings)(function)
    # numba would compile a callee again for each argument that starts out as a constant.
    template = kernel.get_call_template
    kernel.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
    if settings.get("no_cpython_wrapper"):
        return cast(Function, kernel)
    with suppress(Exception):  # numba's cache has changed: compile in every run
        kernel._cache = _Cache(function)
    return cast(Function, kernel)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_DIGITS]


@cache
def _source_key(module: str) -> str:
    """A digest of a module's source, and of every module whose kernels or named tuples it has imported."""
    things = vars(sys.modules[module]).values()
    used = {thing.__module__ for thing in things if is_jitted(thing) or hasattr(thing, "_field_defaults")}
    source = Path(inspect.getfile(sys.modules[module])).read_bytes() + Path(__file__).read_bytes()
    return _digest(source + "".join(map(_source_key, sorted(used - {module}))).encode())


class _Files:
    """A file for each signature and processor, named after them and sealed with a checksum.

    numba numbers its files in an index, which after a failed save or a race can name another signature's code.
    They are read from any of `folders`, and written to the first.
    """

    def __init__(self, folders: list[Path], kernel: str, source: str) -> None:
        self._folders, self._folder, self._kernel, self._source = folders, folders[0], kernel, source
        self._stem = f"{kernel}-{source}.{_digest(f'{sys.version_info[:2]} {numba.__version__}'.encode())}"

    def _name(self, key: Any) -> str:
        return f"{self._stem}.{_digest(repr(key).encode())}.nbc"

    def filled(self) -> bool:
        try:
            return any(_unsealed(file) for folder in self._folders for file in folder.glob(f"{self._stem}.*.nbc"))
        except OSError:
            return False

    def has_room(self) -> bool:
        try:
            with tempfile.TemporaryFile(dir=self._folder) as probe:
                probe.write(bytes(_ROOM))
        except OSError:
            return False
        return True

    def load(self, key: Any) -> Any:
        found = filter(None, (_unsealed(folder / self._name(key)) for folder in self._folders))
        saved_key, code = pickle.loads(next(found, b""))
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        for file in self._folder.glob(f"{self._kernel}-*.nb[ic]"):
            if self._source not in file.name:
                with suppress(OSError):
                    file.unlink()
        data = dumps((key, code))
        (self._folder / self._name(key)).write_bytes(_digest(data).encode() + data)  # if cut, it fails its checksum


def _unsealed(file: Path) -> bytes:
    """Nothing, if the file is missing or damaged. Damaged machine code would crash the process."""
    try:
        content = file.read_bytes()
    except OSError:
        return b""
    seal, data = content[:_DIGITS], content[_DIGITS:]
    return data if seal == _digest(data).encode() else b""


@dataclass(frozen=True)
class _ReadOnlyLocator:
    """The last resort: the folder beside the source. numba would not even read a cache that it cannot write."""

    source: str

    @classmethod
    def from_function(cls, _: object, source: str) -> "_ReadOnlyLocator":
        return cls(source)

    def get_cache_path(self) -> str:
        return str(Path(self.source).with_name("__pycache__"))

    def get_source_stamp(self) -> str:
        return ""

    get_disambiguator = ensure_cache_path = get_source_stamp  # our files have no use for any of these


class _Cache(FunctionCache):
    """numba's cache, with files of our own. Any failure to load or to save is a miss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        usual = FunctionCache._impl_class
        self._impl_class = type("Impl", (usual,), {"_locator_classes": [*usual._locator_classes, _ReadOnlyLocator]})
        super().__init__(function)
        kernel = self._impl.filename_base.rpartition("-")[0]
        folders = [Path(self._cache_path)]
        if not numba.config.CACHE_DIR:  # a read-only image may hold a warm cache, and start each run with a new home
            folders.append(Path(inspect.getfile(function)).with_name("__pycache__"))
        self.files = self._cache_file = _Files(folders, kernel, _source_key(function.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            # numba would first import all that it can compile, which takes longer than loading every kernel.
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, code)
