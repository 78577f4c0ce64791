"""The one place that hands a matrix to HiGHS."""

import os
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from rato.model.arrays import Bools, Floats
from rato.model.messages import RatoError


@dataclass(frozen=True, eq=False)
class Model:
    """min cost.x + offset  s.t.  row_low <= matrix x <= row_high,  low <= x <= high.  A scalar stands for all."""

    cost: Floats
    low: Floats | float
    high: Floats | float
    matrix: sparse.sparray
    row_low: Floats | float
    row_high: Floats | float
    whole: Bools | None = None
    offset: float = 0.0


@cache
def _highspy() -> Any:
    import highspy

    # HiGHS keeps helper threads for each thread that has called it. A forked child would wait for them for ever.
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=partial(highspy.Highs.resetGlobalScheduler, True))
    return highspy


def load(model: Model, **options: Any) -> Any:
    """A quiet instance that holds the model. Its thread count is left alone: HiGHS refuses a second value."""
    highspy = _highspy()
    matrix = sparse.csc_array(model.matrix)
    rows, columns = matrix.shape
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = rows, columns
    lp.col_cost_, lp.offset_ = model.cost, model.offset
    lp.col_lower_, lp.col_upper_ = np.full(columns, model.low, float), np.full(columns, model.high, float)
    lp.row_lower_, lp.row_upper_ = np.full(rows, model.row_low, float), np.full(rows, model.row_high, float)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if model.whole is not None and model.whole.any():
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        lp.integrality_ = [kinds[whole] for whole in model.whole.tolist()]
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RatoError(
                f"HiGHS {highs.version()} rejects the option {name}={value!r}, which rato needs."
                " Upgrade it with: pip install --upgrade highspy"
            )
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise failure("the model was refused")
    return highs


def status(highs: Any) -> str:
    """Such as Optimal, Infeasible or TimeLimit."""
    return str(highs.getModelStatus().name).removeprefix("k")


def failure(what: str) -> RatoError:
    return RatoError(
        f"HiGHS could not solve a linear programme ({what}). The likely cause is numbers of very different sizes:"
        " try units in which quantities, costs and penalties lie within a billion of each other."
    )


def solve_lp(model: Model, **options: Any) -> tuple[Floats, Floats]:
    """The optimal columns and the rows' duals."""
    highs = load(model, **options)
    highs.run()
    if status(highs) != "Optimal":
        raise failure(status(highs))
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)
