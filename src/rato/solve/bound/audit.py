"""A lower bound with what it rests on. Each is held against the plans that it is for, and none is lowered to fit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from rato.model.arrays import Bools, Floats, Ints
from rato.solve.problem import SaaProblem

_ROUNDING = 1e-6  # relative: the tolerance of HiGHS, whose bounds are among those checked
_NEXT_TO_NOTHING = 1e-9  # absolute, for a plan that costs nothing


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers that bound the plans between `low` and `high`."""

    problem: SaaProblem
    low: Floats
    high: Floats
    shares: Callable[[], tuple[Ints, Ints, Floats]]  # entry, column, and the share of that penalty which the row takes
    weight: Floats  # per kept scenario
    rest: float  # of each other one
    budget_price: float = 0.0
    cvar_price: float = 0.0  # the others are then in units of one plus this
    target_prices: Floats | None = None  # by product, and the overall one last
    abandoned: Callable[[], Bools] | None = None  # (kept, columns): the units that are late in all these plans


@dataclass(frozen=True, order=True)
class Bound:
    """The least of what its duals prove; or of `by_highs`, the bound of a MILP, which has none."""

    value: float = 0.0
    duals: tuple[Dual, ...] = field(default=(), compare=False)
    by_highs: float = field(default=0.0, compare=False)

    @classmethod
    def least(cls, parts: Iterable["Bound"]) -> "Bound":
        """For the plans of all these together."""
        parts = list(parts)
        return cls(min(parts).value, tuple(dict.fromkeys(dual for part in parts for dual in part.duals)))


def relative_gap(objective: float, bound: float) -> float:
    return max(objective - bound, 0.0) / objective if objective > 0 else 0.0


@dataclass
class BoundAudit:
    """One refuted bound discredits all of a run's, since the same code made them."""

    refuted: bool = False

    def checked(self, bound: float, most: float) -> float:
        """The bound, or 0 if this or any earlier one was above what it can be, such as the cost of a plan."""
        self.refuted |= not bound <= most + _ROUNDING * abs(most) + _NEXT_TO_NOTHING
        return 0.0 if self.refuted else bound
