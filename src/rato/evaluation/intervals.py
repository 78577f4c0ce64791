"""Figures and 95% intervals from an outcome. Blocks are independent, so each is one batch."""

import numpy as np
from scipy import special

from rato.evaluation.outcomes import Outcome
from rato.model.arrays import TINY, Floats, Ints, share_of, sum_by
from rato.model.results import Figures, Interval, Validation
from rato.recourse.risk import Risk

_UPPER = 0.975  # of a two-sided 95% interval
_LEAST_SKEW = 1e-6  # Hall's formula divides by it
_SHORTEST_SIDE = 0.75  # of Student's: a skewness from few batches is too rough to shorten a side by more


def ratio_error(total: Floats, size: Floats) -> Floats:
    """The standard error of sum(total) / sum(size), summed over the batches on the first axis."""
    return np.sqrt((_residuals(total, size) ** 2).sum(axis=0) * len(total) / max(len(total) - 1, 1))


def _residuals(total: Floats, size: Floats) -> Floats:
    whole = np.maximum(size.sum(axis=0), TINY)
    return (total - size * total.sum(axis=0) / whole) / whole


def ratio_interval(total: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Student's interval, bent by Hall's transformation: rare, large penalties make the batches skewed."""
    residuals, error = _residuals(total, size), ratio_error(total, size)
    centre = total.sum(axis=0) / np.maximum(size.sum(axis=0), TINY)
    skew = (share_of(residuals, error) ** 3).sum(axis=0)
    skew = np.where(np.abs(skew) < _LEAST_SKEW, _LEAST_SKEW, skew)
    quantile = special.stdtrit(max(len(total) - 1, 1), _UPPER)
    low, high = (centre - error * 3 / skew * (np.cbrt(1 + skew * (t - skew / 6)) - 1) for t in (quantile, -quantile))
    return np.minimum(low, centre - _SHORTEST_SIDE * quantile * error), np.maximum(high, centre)


def _per_block(outcome: Outcome, values: Floats) -> Floats:
    return sum_by(outcome.block, values, len(outcome.sizes))


def mean_interval(total: Floats, size: Floats, offset: float = 0.0) -> Interval:
    """Of a mean that cannot be negative, from its total and size in each batch."""
    low, high = ratio_interval(total, size.astype(float))
    return offset + max(float(low), 0.0), offset + float(high)


def _mean_interval(outcome: Outcome, values: Floats, offset: float = 0.0) -> Interval:
    return mean_interval(_per_block(outcome, values), outcome.sizes.astype(float), offset)


def _weighed(outcome: Outcome, risk: Risk, var: float) -> Floats:
    return (1 - risk.weight) * outcome.cost + risk.weight / risk.tail * np.maximum(outcome.cost - var, 0.0)


def objective_error(outcome: Outcome, risk: Risk) -> float:
    """The standard error of the objective. To first order, that of VaR adds nothing: CVaR is a minimum over it."""
    values = _weighed(outcome, risk, risk.var(outcome.cost, outcome.scenarios))
    return float(ratio_error(_per_block(outcome, values), outcome.sizes.astype(float)))


def demand_events(demand: Floats, sizes: Ints) -> Floats:
    """How many like orders the demand by block amounts to: one a scenario if it is steady, fewer if it is rare."""
    total = demand.sum(axis=0)
    scatter = ((demand - np.multiply.outer(sizes / sizes.sum(), total)) ** 2).sum(axis=0)
    return np.clip(total**2 / np.maximum(scatter, 1e-100), 1.0, sizes.sum())


def fill_rate_interval(late: Floats, demand: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """Where nothing was late, the lower end is by the rule of three."""
    low, high = ratio_interval(late, demand)
    high = np.where(late.sum(axis=0) > 0, high, 3 / demand_events(demand, sizes) * (demand.sum(axis=0) > 0))
    return np.clip(1 - high, 0.0, 1.0), np.clip(1 - low, 0.0, 1.0)


def figures_of(outcome: Outcome, holding: float, risk: Risk) -> Figures:
    cost, scenarios = outcome.cost, outcome.scenarios
    return Figures(
        scenarios,
        holding + risk.value(cost, scenarios),
        holding,
        float(cost.sum()) / scenarios,
        risk.var(cost, scenarios),
        risk.cvar(cost, scenarios),
        outcome.fill_rate,
    )


def validation_of(outcome: Outcome, holding: float, risk: Risk, cvar_limit: float | None = None) -> Validation:
    figures, cost, scenarios = figures_of(outcome, holding, risk), outcome.cost, outcome.scenarios
    var = figures.var
    # VaR lies between the quantiles at the tail, less and plus the error of the share of scenarios above it.
    error = float(ratio_error(_per_block(outcome, (cost > var).astype(float)), outcome.sizes.astype(float)))
    reach = special.stdtrit(max(len(outcome.sizes) - 1, 1), _UPPER) * error
    low, high = (Risk(1.0, max(risk.tail + side * reach, 0.0)).var(cost, scenarios) for side in (1, -1))
    fill = fill_rate_interval(outcome.late.sum(axis=1), outcome.demand.sum(axis=1), outcome.sizes)
    return Validation(
        **vars(figures),
        objective_interval=_mean_interval(outcome, _weighed(outcome, risk, var), holding + risk.weight * var),
        expected_penalty_interval=_mean_interval(outcome, cost),
        var_interval=(low, high),
        cvar_interval=_mean_interval(outcome, np.maximum(cost - var, 0.0) / risk.tail, var),
        fill_rate_interval=(float(fill[0]), float(fill[1])),
        limit_exceeded=None if cvar_limit is None else float(np.count_nonzero(cost > cvar_limit) / scenarios),
    )
