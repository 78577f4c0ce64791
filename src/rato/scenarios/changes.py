"""Levels and use while the bill changes. A plan is made on one bill, and is carried to the others by formula."""

import numpy as np

from rato.estimate.bills import bill_after
from rato.model.arrays import Bools, Floats, Ints, share_of
from rato.model.system import SystemData
from rato.scenarios.flows import component_flows
from rato.scenarios.use import mean_use
from rato.tables.values.amounts import DAYS_IN

_USUAL_Z = 2.0  # where no part has a buffer to go by


def _on_arrival(system: SystemData, days: Ints) -> tuple[Floats, Ints]:
    """Each changing part's mean use by each bill, and the bill that its purchase on each of these days is for."""
    changes, supply, flows = system.changes, system.supply, component_flows(system)
    assert changes is not None
    parts = changes.parts
    rate = (
        np.array([bill @ flows.new for bill in changes.bills]) + system.bom.reman_quantity[parts] @ flows.remanufactured
    )
    waits = system.components.lead_time, supply.usual_wait + 1 - 1 / DAYS_IN[system.period]
    one, other = (bill_after(changes, days[:, None], wait, system.period) for wait in waits)
    each = np.arange(len(parts))
    return rate, np.where(rate[other, each] > rate[one, each], other, one)


def carried(system: SystemData, levels: Floats, days: Ints) -> Floats:
    """The plan's levels on some days, (days, m), for the bill on which each purchase arrives. A buffer keeps its
    number of deviations, and a part that had none gets that of the others."""
    if (changes := system.changes) is None or not levels.any():
        return levels
    parts, variance, use = changes.parts, system.demand.sd**2, mean_use(system)
    (rate, bill), each = _on_arrival(system, days), np.arange(len(parts))
    lines, span = sum(changes.bills[1:], changes.bills[0]).tocoo(), use.span.copy()
    reach = system.supply.usual_wait[parts[lines.row]] + 1 - system.window_of(parts[lines.row], lines.col)
    np.maximum.at(span, parts[lines.row], reach)
    mean, deviation = (
        span * component_flows(system).demand_mean,
        np.sqrt(span * (system.bom.quantity.power(2) @ variance)),
    )
    z, known = share_of(levels - mean, deviation), (levels > 0) & (deviation > 0)
    # A plan that is older than the change has no level for the new part.
    new = (mean[parts] == 0) | ((levels[:, parts] == 0) & (rate[0] == 0))
    z = np.where(new, np.median(z[known]) if known.any() else _USUAL_Z, z[:, parts])
    spread = np.sqrt(span[parts] * np.array([one.power(2) @ variance for one in changes.bills]))
    moved = span[parts] * rate[bill, each] + z * spread[bill, each]
    kept = ~new & ((levels[:, parts] == 0) | np.isclose(span[parts] * rate[bill, each], mean[parts]))
    return _with(system, levels, np.where(kept, levels[:, parts], moved))


def in_force(system: SystemData, levels: Floats, days: Ints) -> tuple[Floats, Bools]:
    """Levels that are for the bill on arrival, moved by what the bills until then take more or less; and where a
    purchase would arrive on no bill."""
    idle = np.zeros(levels.shape, bool)
    if (changes := system.changes) is None or not levels.any():
        return levels, idle
    parts, (rate, bill) = changes.parts, _on_arrival(system, days)
    periods, then = system.supply.usual_wait[parts] + 1, rate[bill, np.arange(len(parts))]
    ends = days[:, None] + periods * DAYS_IN[system.period]
    until = sum(share * use for share, use in zip(changes.shares(days[:, None], ends), rate, strict=True))
    idle[:, parts] = then == 0
    return _with(system, levels, levels[:, parts] + periods * (until - then)), idle


def _with(system: SystemData, levels: Floats, changed: Floats) -> Floats:
    assert system.changes is not None
    parts, levels = system.changes.parts, levels.copy()
    whole = system.network.whole[parts] & (levels[:, parts] % 1 == 0)
    most = np.maximum(system.components.max_stock[parts], levels[:, parts])
    levels[:, parts] = np.where(whole, np.rint(changed), changed).clip(0, most)
    return levels
