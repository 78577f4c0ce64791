"""Section 4.2 on plain HiGHS, in both readings of its cuts.

The thesis does not say how the ( )+ of (3.9) enters T_s and h_s. With `through_empty_rows` they ignore it, so a row
with no stock passes its multiplier to the cut. Without, such a row has slope 0, as in `--method textbook`.
"""

import numpy as np
from scipy.optimize import linprog

from experiments.allocation import Stage
from rato.model.arrays import Floats

_MILLION = 1e6  # t and theta are counted in these, to keep the master well scaled
_LOWEST_THRESHOLD = -50.0  # (4.3)
_TOLERANCE = 1e-6
_MOST_ITERATIONS = 2_000


class MasterError(RuntimeError):
    """The master problem (4.3) has no optimum."""


def _cut(stage: Stage, point: Floats, weight: float, tail: float, through_empty_rows: bool) -> tuple[float, Floats]:
    """Step 3: the cut's height at the point (S, t), and its slope."""
    levels, threshold = point[:-1], point[-1]
    late, price = stage.allocate(levels)
    penalty, price = late @ stage.path.system.products.penalty / _MILLION, price / _MILLION
    deficit = (stage.claimed - levels[stage.component]).clip(min=0)
    if not through_empty_rows:
        price = price * (deficit == 0)
    in_tail = (penalty > threshold) * weight / tail
    emphasis = 1 - weight + in_tail
    height = np.mean(emphasis * (penalty + (price * deficit).sum(axis=1)) - in_tail * threshold)
    saving = np.bincount(stage.component, emphasis @ price / len(penalty), len(levels))
    return float(height), -np.append(saving, in_tail.mean())


def run_cuts(
    stage: Stage, floor: Floats, weight: float, tail: float, through_empty_rows: bool, least_theta: float | None = 0.0
) -> tuple[Floats, int]:
    """The levels at which the method stops, and its iterations. The thesis has no `least_theta`."""
    cost = np.append(stage.path.system.components.holding_cost / _MILLION, [weight, 1.0])
    point, theta = np.append(floor, _LOWEST_THRESHOLD), -np.inf
    bounds = [(low, None) for low in (*point, least_theta)]
    rows, limits = [], []
    for iteration in range(1, _MOST_ITERATIONS + 1):
        height, slope = _cut(stage, point, weight, tail, through_empty_rows)
        if height - theta <= _TOLERANCE * (cost @ np.append(point, height)):
            return point[:-1], iteration
        rows.append(np.append(slope, -1.0))
        limits.append(slope @ point - height)
        master = linprog(cost, np.array(rows), limits, bounds=bounds)
        if not master.success:
            raise MasterError(master.message)
        point, theta = master.x[:-1], master.x[-1]
    raise RuntimeError(f"The cuts did not settle in {_MOST_ITERATIONS:,} iterations.")
