"""Writing files whole or not at all, and never over an input."""

import errno
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from rato.model.messages import InputError, Problem, RatoError

Inputs = Iterable[str | os.PathLike[str]]
Writer = Callable[[Path], object]
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class OutputError(RatoError):
    """A file could not be written where it was asked for."""


class SavedBesideError(OutputError):
    """Every file was written, but some under another name."""


def refuse_inputs(paths: Iterable[Path], inputs: Inputs) -> None:
    """Raise InputError for each path that is one of the inputs, under whatever name."""
    read = [Path(source) for source in inputs if Path(source).exists()]
    problems = [
        Problem("This file is an input, and writing the output would replace it.", "Write elsewhere.", str(path))
        for path in paths
        if (target := Path(os.path.realpath(path))).exists() and any(target.samefile(source) for source in read)
    ]
    if problems:
        raise InputError(problems)


def check_folder(folder: Path, names: Iterable[str], inputs: Inputs) -> None:
    """Raise InputError if these files could not, or must not, be written in the folder. Creates nothing."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink())
        if not existing.is_dir():
            raise InputError(Problem("This is not a folder.", "Name a folder for the output.", str(existing)))
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(Problem("You may not write in this folder.", "Choose another.", str(existing)))
        refuse_inputs([folder / name for name in names], inputs)
    except OSError as error:
        raise InputError(Problem(f"{error.strerror}.", "Choose another folder.", str(folder))) from error


def write_error(place: object, error: OSError) -> OutputError:
    fix = "Make room on that disk, or write elsewhere." if error.errno in _NO_ROOM else "Write elsewhere."
    return OutputError(f"{place} could not be written: {error.strerror or error}. {fix}")


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`. It keeps the suffix, by which some writers choose their format."""
    temporary = path.with_name(f".rato-{secrets.token_hex(6)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _sync(path: Path) -> None:
    """A network disk may report that it is full only now, and a crash must not find the name moved before the data."""
    try:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno in (*_NO_ROOM, errno.EIO):  # some file systems have no such call
            raise


def _put(temporary: Path, path: Path) -> str | None:
    """Move a finished file into place. If the place is locked, keep the file beside it and say so."""
    try:
        temporary.replace(path)
    except (PermissionError, IsADirectoryError):
        spares = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
        spare = temporary.replace(next(name for name in spares if not name.exists()))
        cause = "It is a folder" if path.is_dir() else "Excel or another program may be holding it open"
        return f"{path} could not be replaced. {cause}. The new file is saved beside it as {spare.name}."
    return None


def _put_all(ready: Mapping[Path, Path]) -> list[str]:
    complaints = (_put(temporary, path) for path, temporary in ready.items() if temporary.exists())
    return list(filter(None, complaints))


@contextmanager
def atomic(path: Path, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a temporary path to write, which becomes `path` only if the block succeeds."""
    check_folder(path.parent, [path.name], inputs)
    with _staged(path) as temporary:
        yield temporary
        _sync(temporary)
        complaint = _put(temporary, path)
    if complaint:
        raise SavedBesideError(complaint)


def write_together(folder: Path, writers: Mapping[str, Writer], inputs: Inputs = ()) -> list[Path]:
    """Write a set of files. None is replaced until all are ready, so that a failure leaves the old set whole."""
    check_folder(folder, writers, inputs)
    with ExitStack() as stack:
        ready = {}
        for name, write in writers.items():
            ready[folder / name] = stack.enter_context(_staged(folder / name))
            write(ready[folder / name])
            _sync(ready[folder / name])
        try:
            complaints = _put_all(ready)
        except KeyboardInterrupt:  # too late: a new plan must not be left beside an old report
            _put_all(ready)
            raise
    if complaints:
        raise SavedBesideError(" ".join([*complaints, "Everything else was written."]))
    return list(ready)
