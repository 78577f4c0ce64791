"""A MILP as text, in the LP and free MPS formats.

HiGHS could write both, but it reports no failure to write, and CBC takes its short names of LP sections for columns.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

from rato.recourse.highs import Model

_NOISE = 1e-12  # a smaller coefficient is the rounding error between two cuts, and only upsets a solver's scaling
_TERMS_A_LINE = 4  # CPLEX reads 510 characters of a line
_OBJECTIVE = "cost"


def write_model(path: Path, model: Model, columns: list[str], rows: list[str]) -> None:
    """MPS or LP, by the suffix. The model has no offset, and each of its rows has one side."""
    text = _Text(model, columns, rows)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in (text.lp() if path.suffix == ".lp" else text.mps()))


def _number(value: float, sign: str = "") -> str:
    """The shortest text that reads back as the same number."""
    return f"{value:{sign}z}".removesuffix(".0")


def _entries(matrix: sparse.sparray, names: list[str]) -> Iterator[list[tuple[str, float]]]:
    """The names and values in each row of a CSR matrix, or in each column of a CSC one."""
    for part in map(slice, matrix.indptr[:-1], matrix.indptr[1:]):
        yield list(zip([names[at] for at in matrix.indices[part].tolist()], matrix.data[part].tolist(), strict=True))


def _sum(label: str, terms: Iterable[tuple[str, float]]) -> str:
    words = (f"{_number(value, '+')} {name}" for name, value in terms)
    return f" {label}: " + "\n  ".join(iter(lambda: " ".join(islice(words, _TERMS_A_LINE)), ""))


class _Text:
    def __init__(self, model: Model, columns: list[str], rows: list[str]) -> None:
        row_low, row_high = (np.full(len(rows), side, float) for side in (model.row_low, model.row_high))
        at_least = np.isfinite(row_low)
        assert not model.offset and (at_least != np.isfinite(row_high)).all()
        self.columns, self.rows, self.cost = columns, rows, model.cost.tolist()
        self.at_least, self.sides = at_least.tolist(), np.where(at_least, row_low, row_high).tolist()
        self.low, self.high = (np.full(len(columns), bound, float).tolist() for bound in (model.low, model.high))
        self.whole = [False] * len(columns) if model.whole is None else model.whole.tolist()
        self.matrix = sparse.csr_array(model.matrix, copy=True)
        self.matrix.data[np.abs(self.matrix.data) < _NOISE] = 0
        self.matrix.eliminate_zeros()

    def lp(self) -> Iterator[str]:
        nothing = [(self.columns[0], 0.0)]  # the format has no empty sum, and no empty list of rows
        yield "minimize"
        # Every column is named here, so that all of them exist and keep their order.
        yield _sum(_OBJECTIVE, zip(self.columns, self.cost, strict=True))
        yield "subject to"
        for name, terms, at_least, side in zip(
            self.rows, _entries(self.matrix, self.columns), self.at_least, self.sides, strict=True
        ):
            yield f"{_sum(name, terms or nothing)} {'>=' if at_least else '<='} {_number(side)}"
        if not self.rows:
            yield f"{_sum('none', nothing)} >= 0"
        yield "bounds"
        integers: dict[str, list[str]] = {}
        for name, low, high, whole in zip(self.columns, self.low, self.high, self.whole, strict=True):
            binary = whole and (low, high) == (0, 1)
            if whole:
                integers.setdefault("binary" if binary else "general", []).append(f" {name}")
            if not binary:
                yield f" {_number(low)} <= {name}" + (f" <= {_number(high)}" if high < np.inf else "")
        for section, names in integers.items():
            yield from (section, *names)
        yield "end"

    def mps(self) -> Iterator[str]:
        # Without the word FREE, CBC guesses line by line whether the fields have fixed places.
        yield from ("NAME rato FREE", "ROWS", f" N {_OBJECTIVE}")
        yield from (
            f" {'G' if at_least else 'L'} {row}" for row, at_least in zip(self.rows, self.at_least, strict=True)
        )
        yield "COLUMNS"
        marked = False
        for at, terms in enumerate(_entries(self.matrix.tocsc(), self.rows)):
            if self.whole[at] != marked:
                marked = self.whole[at]
                yield f" marker{at} 'MARKER' '{'INTORG' if marked else 'INTEND'}'"
            cost = [(_OBJECTIVE, self.cost[at])] if self.cost[at] or not terms else []
            yield from (f" {self.columns[at]} {row} {_number(value)}" for row, value in cost + terms)
        if marked:
            yield " marker 'MARKER' 'INTEND'"
        yield "RHS"
        yield from (f" rhs {row} {_number(side)}" for row, side in zip(self.rows, self.sides, strict=True) if side)
        yield "BOUNDS"
        for name, low, high in zip(self.columns, self.low, self.high, strict=True):
            if low:
                yield f" LO bound {name} {_number(low)}"
            # An integer column with no upper bound stated is a binary to some solvers.
            yield f" UP bound {name} {_number(high)}" if high < np.inf else f" PL bound {name}"
        yield "ENDATA"
