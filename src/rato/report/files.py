"""Writing files whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from rato.model.messages import InputError, Problem, RatoError

Inputs = Iterable[str | os.PathLike[str]]
Writer = Callable[[Path], object]


class OutputError(RatoError):
    """A file could not be written where it was asked for."""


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


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`. It keeps the suffix, by which some writers choose their format."""
    temporary = path.with_name(f".rato-{secrets.token_hex(6)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
    except OSError as error:
        raise OutputError(f"{path} could not be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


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


@contextmanager
def atomic(path: Path, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a temporary path to write, which becomes `path` only if the block succeeds."""
    check_folder(path.parent, [path.name], inputs)
    with _staged(path) as temporary:
        yield temporary
        complaint = _put(temporary, path)
    if complaint:
        raise OutputError(complaint)


def write_together(folder: Path, writers: Mapping[str, Writer], inputs: Inputs = ()) -> list[Path]:
    """Write a set of files. None is replaced until all are ready, so that a failure leaves the old set whole."""
    check_folder(folder, writers, inputs)
    with ExitStack() as stack:
        ready = {}
        for name, write in writers.items():
            ready[folder / name] = stack.enter_context(_staged(folder / name))
            write(ready[folder / name])
        complaints = [complaint for path, temporary in ready.items() if (complaint := _put(temporary, path))]
    if complaints:
        raise OutputError(" ".join([*complaints, "Everything else was written."]))
    return list(ready)
