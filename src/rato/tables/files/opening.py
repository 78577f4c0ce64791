"""Opens a file by what it holds, whatever its name says."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.files.grid import FrameGrid
from rato.tables.files.markup import is_markup
from rato.tables.files.workbook import XLS_MARK, ZIP_MARK, Workbook
from rato.tables.values.names import did_you_mean

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".prn", ".parquet", *WORKBOOK_SUFFIXES)


@dataclass
class Files:
    """Opens files, and each workbook only once."""

    workbooks: dict[Path, Workbook] = field(default_factory=dict)

    def open(self, path: Path) -> Workbook | FrameGrid | bytes:
        """A workbook, a Parquet table, or the bytes of what must be text."""
        if path in self.workbooks:
            return self.workbooks[path]
        data = _read(path)
        if data.startswith((ZIP_MARK, XLS_MARK)) or is_markup(data):
            self.workbooks[path] = Workbook(data, path.name)
            return self.workbooks[path]
        return _parquet(data, path.name) if data.startswith(b"PAR1") and data.endswith(b"PAR1") else data


def stem(path: Path) -> str:
    """A file's name without its suffix, also where Windows has doubled it."""
    name, _, suffix = path.stem.rpartition(".")
    return name if name and f".{suffix.lower()}" in SUFFIXES else path.stem


def is_table_file(path: Path) -> bool:
    """Whether a file found in a folder may hold a table. Hidden files and Excel's lock files do not."""
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(("~$", ".")) and path.is_file()


def missing(path: Path) -> Problem:
    try:
        beside = [other.name for other in path.parent.iterdir()]
    except OSError:
        beside = []
    return Problem("There is no such file or folder.", did_you_mean(path.name, beside) or "Check the path.", str(path))


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(Problem("This is a folder, not a file.", "Name the file in it.", str(path)))
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size  # 0 for a pipe
            data = b"" if size > limits.MAX_FILE_BYTES else stream.read(size or limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(missing(path)) from None
    except OSError as error:
        fix = "Check that you may read it, and close any program that holds it."
        raise InputError(Problem(f"It cannot be opened: {error.strerror}.", fix, str(path))) from None
    if max(size, len(data)) > limits.MAX_FILE_BYTES:
        message = f"It is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes."
        raise InputError(Problem(message, "Export fewer columns or a shorter history.", path.name))
    return data


def _parquet(data: bytes, file: str) -> FrameGrid:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        fix = 'Install it with: pip install ".[parquet]"'
        raise InputError(Problem("Reading Parquet needs the pyarrow library.", fix, file)) from None
    try:
        source = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        if source.metadata.num_rows > limits.MAX_ROWS:
            raise FrameGrid(pd.DataFrame(), file).too_many(limits.MAX_ROWS, "rows")
        return FrameGrid(source.read(use_threads=False).to_pandas(use_threads=False), file)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(Problem("This Parquet file is damaged.", "Export it again.", file)) from error
