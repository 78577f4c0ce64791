"""A sparse matrix in the form that compiled code takes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rato.model.arrays import Floats, Ints
from rato.runtime.compiled import compiled_inner


class Matrix(NamedTuple):
    """Compressed rows."""

    start: Ints
    column: Ints
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Matrix":
        matrix = sparse.csr_array(matrix, copy=True)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.float64))

    def to_csr(self, columns: int) -> sparse.csr_array:
        return sparse.csr_array((self.value, self.column, self.start), (len(self.start) - 1, columns))

    @property
    def row(self) -> Ints:
        """The row of each stored value."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def row_max(self, values: Floats) -> Floats:
        """The largest in each row of `values`, which has one number for each stored value."""
        return np.maximum.reduceat(values, self.start[:-1]) if len(values) else np.zeros(0)


@compiled_inner
def combine(matrix: Matrix, row: int, series: Floats, out: Floats) -> None:
    """One row of matrix @ series, four terms to a pass."""
    column, value, k, end = matrix.column, matrix.value, matrix.start[row], matrix.start[row + 1]
    clear(out)
    while k + 4 <= end:
        a, b, c, d = series[column[k]], series[column[k + 1]], series[column[k + 2]], series[column[k + 3]]
        wa, wb, wc, wd = value[k], value[k + 1], value[k + 2], value[k + 3]
        for t in range(len(out)):
            out[t] += wa * a[t] + wb * b[t] + wc * c[t] + wd * d[t]
        k += 4
    while k < end:
        a, wa = series[column[k]], value[k]
        for t in range(len(out)):
            out[t] += wa * a[t]
        k += 1


@compiled_inner
def clear(out: Floats) -> None:
    for t in range(len(out)):
        out[t] = 0.0
