"""Names for the array types, and a grouped sum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def sum_by(index: Ints, values: NDArray[Any], size: int) -> Floats:
    """The sum of the values at each index below `size`. Unlike bincount's, it is of floats even with no values."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
