"""Works a bound out again from its multipliers, by Propositions 1 to 3 of docs/method.md.

It shares the sample with the search, and none of its code. Multipliers that break the conditions prove nothing.
"""

import numpy as np
from scipy import sparse

from rato.model.arrays import Floats
from rato.scenarios.screening import DEPTHS
from rato.solve.bound.audit import Bound, Dual
from rato.solve.problem import FirstStage, Limits

_SLACK = 1 + 1e-9


def recompute(stage: FirstStage, limits: Limits, bound: Bound) -> float:
    """What is proved of the objective of `stage`, under these constraints."""
    return max(min((_value(stage, limits, dual) for dual in bound.duals), default=0.0), bound.by_highs, 0.0)


def _value(stage: FirstStage, limits: Limits, dual: Dual) -> float:
    sample, recourse, scale = dual.problem.sample, stage.recourse, 1 + dual.cvar_price
    entries, holding, penalty, total = sample.entries, stage.holding, stage.penalty, 0.0
    if limits.budget is not None:
        holding = holding + scale * dual.budget_price * limits.budget[0]
        total -= scale * dual.budget_price * limits.budget[1]
    if limits.cvar is not None:
        total -= dual.cvar_price * limits.cvar
    if limits.late is not None and (prices := dual.target_prices) is not None:
        penalty = penalty + prices[:-1] + prices[-1]
        total -= float((prices * np.where(prices > 0, limits.late, 0.0)).sum())
    penalty, weight = penalty[recourse.product], scale * dual.weight

    # The weights must lie in the risk envelope.
    in_tail = stage.risk.weight + dual.cvar_price * (limits.cvar is not None)
    every = np.append(weight, np.full(sample.scenarios - len(weight), scale * dual.rest)) * sample.scenarios
    extra = np.maximum(every - (1 - stage.risk.weight) * _SLACK, 0.0)
    if extra.max() > in_tail / stage.risk.tail * _SLACK or extra.mean() > in_tail * _SLACK:
        return -np.inf

    # A row that can have no stock makes its units late, and the other rows split the penalties of the rest.
    use, group, scenario = recourse.relaxed.to_csr(len(penalty)), recourse.rows.group[entries.row], entries.scenario
    empty = np.flatnonzero(entries.prior >= dual.high[group])
    lacking = sparse.csr_array(
        (np.ones(len(empty)), (scenario[empty], entries.row[empty])), (len(weight), use.shape[0])
    )
    late = (lacking @ use).astype(bool).toarray() | (dual.abandoned is not None and dual.abandoned())
    total += float((weight * (late * entries.units * penalty).sum(axis=1)).sum())
    entry, column, share = dual.shares()
    pair = scenario[entry] * len(penalty) + column
    share = share.clip(0) * ~late.ravel()[pair] / np.maximum(np.bincount(pair, share.clip(0)), 1.0)[pair]
    order = np.argsort(group[entry], kind="stable")
    members = np.split(order, np.searchsorted(group[entry][order], np.arange(1, recourse.groups)))
    unkept, kept = dual.problem.screened_penalty.transpose(1, 0, 2)
    screened = scale * dual.rest * unkept + weight.min(initial=np.inf if len(weight) else 0.0) * kept

    def least_cost(g: int) -> float:
        e, c = entry[members[g]], column[members[g]]
        quantity = use[entries.row[e], c] if len(e) else np.zeros(0)
        worth = weight[scenario[e]] * share[members[g]] * penalty[c] / quantity
        served = np.lexsort((-worth, e))  # each row serves the dearest first
        e, worth, width = e[served], worth[served], (quantity * entries.units[scenario[e], c])[served]
        start = np.cumsum(width) - width
        start += entries.prior[e] - np.maximum.accumulate(np.where(np.diff(e, prepend=-1) != 0, start, 0.0))
        steps = sample.screen[g] * (1 - DEPTHS)
        level = np.sort(np.concatenate([start + width, steps, [dual.low[g], dual.high[g]]]))
        level = np.unique([np.floor(level), np.ceil(level)]) if stage.whole else level
        level = level.clip(dual.low[g], dual.high[g])
        depth = np.maximum(np.searchsorted(-steps, -level) - 1, 0)
        cost = _beyond(start + width, worth, level) - _beyond(start, worth, level) + screened[g, depth]
        return float((holding[g] * level + cost).min())

    return total + sum(dual.problem.workers.here(least_cost, range(recourse.groups)))


def _beyond(point: Floats, worth: Floats, level: Floats) -> Floats:
    """The sum of worth * (point - level)+ at each level."""
    order = np.argsort(-point)
    count = np.searchsorted(-point[order], -level)
    slope, height = (np.append(0.0, np.cumsum(terms[order]))[count] for terms in (worth, worth * point))
    return height - slope * level
