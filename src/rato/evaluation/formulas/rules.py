"""The simple rules that a plan is compared with. Each has one setting for all components, on the scale of a z score."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from rato.evaluation.formulas.requirement import Requirement
from rato.evaluation.limits import stock_limits
from rato.model.arrays import Floats
from rato.model.options import Options
from rato.model.system import SystemData
from rato.scenarios.flows import component_flows
from rato.scenarios.use import mean_use
from rato.scenarios.use_error import use_error

_FARTHEST_Z = 200.0  # lumpy demand needs tens of deviations
_FARTHEST_SCORE = 8.0  # beyond it a quantile rounds to 0 or 1
_CLOSEST_Z = 0.002
_TRIALS = 12
_FINEST_STEP = 0.02  # share of z: near its least, the cost hardly changes over so little
_NEAR_AN_END = 0.1  # share of the bracket within which false position would crawl


@dataclass(frozen=True, eq=False)
class RivalRule:
    name: str
    usual_z: float  # a little above what a high fill rate mostly needs
    levels: Callable[[float], Floats]  # per component, within its stock limits

    def starts(self, z: float) -> list[float]:
        """From this z up to the usual one, since the cost can have a minimum at poor service too."""
        return np.linspace(z, max(z, self.usual_z), int(np.clip(self.usual_z - z, 1, _TRIALS))).tolist()

    def setting(self, z: float) -> dict[str, float]:
        """As the comparison shows it."""
        return {"z": z} if self.name == "erp_rule" else {"quantile": float(special.ndtr(z))}

    def z_of(self, row: dict[str, float]) -> float:
        return row["z"] if self.name == "erp_rule" else float(special.ndtri(row["quantile"]))


def rival_rules(system: SystemData, whole: bool) -> list[RivalRule]:
    least, most = stock_limits(system, Options(continuous=not whole))

    def limited(levels: Callable[[float], Floats], z: float) -> Floats:
        return np.clip(np.ceil(levels(z) - 1e-9) if whole else levels(z), least, most) + 0.0

    return [
        RivalRule("erp_rule", 4.0, partial(limited, _erp_rule(system))),
        RivalRule("quantile_rule", 3.0, partial(limited, _quantile_rule(system))),
    ]


def _erp_rule(system: SystemData) -> Callable[[float], Floats]:
    """Mean use and z deviations over the lead time and one period, less the shortest window of its products."""
    needed = ~component_flows(system).self_supplied
    mean, deviation = mean_use(system).protected() * needed, use_error(system).deviation() * needed
    return lambda z: mean + z * deviation


def _quantile_rule(system: SystemData) -> Callable[[float], Floats]:
    """One quantile of each component's own requirement."""
    requirement = Requirement.of(system)
    return lambda z: requirement.level(special.ndtr(-np.clip(z, -_FARTHEST_SCORE, _FARTHEST_SCORE)))


def tune_z(late_at: Callable[[float], float], late: float, start: float, step: float, tolerance: float) -> float:
    """The z at which the share of late units is `late`, within this relative tolerance if whole units allow it.

    It climbs from `start` where it can, since higher levels are cheaper to measure.
    """
    small = max(late * 1e-3, 1e-9)  # keeps the logarithm finite where nothing is late

    def excess(z: float) -> float:
        return float(np.log((late_at(z) + small) / (late + small)))

    low = high = start
    at_low = at_high = excess(start)
    while at_high > 0 and high < _FARTHEST_Z:
        low, at_low, high, step = high, at_high, high + step, 2 * step
        at_high = excess(high)
    while at_low <= 0 and low > -_FARTHEST_Z and not (late > 0 and abs(at_low) <= tolerance):
        high, at_high, low, step = low, at_low, low - step, 2 * step
        at_low = excess(low)
    if at_high > 0 or at_low <= 0:
        return high if at_high > 0 else low
    for _ in range(_TRIALS):
        if (late > 0 and min(at_low, -at_high) <= tolerance) or high - low < _CLOSEST_Z:
            break
        share = float(np.clip(at_low / (at_low - at_high), _NEAR_AN_END, 1 - _NEAR_AN_END)) if late > 0 else 0.5
        z = low + (high - low) * share
        at = excess(z)
        low, at_low, high, at_high = (z, at, high, at_high) if at > 0 else (low, at_low, z, at)
    return low if at_low < -at_high else high


def cheapest_z(
    cost_at: Callable[[float], float], starts: Iterable[float], step: float, least: float = -np.inf
) -> float:
    """By pattern search from the best of `starts`, not under `least`. `step` is a share of z."""
    costs = {z: cost_at(z) for z in starts}
    best = min(costs, key=costs.__getitem__)
    step *= max(abs(best), 2.0)
    for _ in range(_TRIALS):
        for z in (best + step, max(best - step, least)):
            if z not in costs:
                costs[z] = cost_at(z)
            if costs[z] < costs[best]:
                best = z
                break
        else:
            step /= 2
            if step < _FINEST_STEP * max(abs(best), 2.0):
                break
    return best
