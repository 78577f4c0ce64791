"""Estimates for the planner and the buyer, from each component's own requirement: no scenario is solved for them."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame, concat

from rato.evaluation.formulas.requirement import CHANCES, Requirement
from rato.model.arrays import TINY, Floats, share_of, sum_by
from rato.model.supply import smallest_order
from rato.model.system import SystemData
from rato.scenarios.flows import component_flows
from rato.scenarios.lots import lot_stock, review_stock
from rato.scenarios.requirements import requirement_cumulants
from rato.scenarios.use import lead_time_demand, mean_use
from rato.scenarios.use_error import lead_time_sd

_SHORTER, _SMALLER = 0.25, 0.5  # shares by which a lead time, and a lot or a review period, are cut
_LISTED = 10  # parts for each change
_JUST_UNDER = 0.001  # a level, where the position need not be whole


def stock_columns(system: SystemData, levels: Floats, continuous: bool) -> dict[str, Floats]:
    """What is on the shelf, what the buffer is there for, and the same rule in an ERP's terms."""
    supply, bom, requirement = system.supply, system.bom, Requirement.of(system)
    cycle = lot_stock(system) + review_stock(system)
    chance = np.clip(requirement.chance_above(levels), *CHANCES)
    late = replace(requirement, width=0 * cycle)
    punctual = replace(late, variance=requirement_cumulants(system)[1], third=requirement_cumulants(system)[2])
    # What demand may do while an order day is awaited is put down to the order days.
    kept = np.maximum(1 - share_of(supply.review - 1, mean_use(system).span), 0.0)
    daily = replace(punctual, variance=kept * punctual.variance, third=kept * punctual.third)
    for_lots = cycle + requirement.level(chance) - late.level(chance) + punctual.level(chance) - daily.level(chance)
    for_deliveries = late.level(chance) - punctual.level(chance)
    parts = system.components
    multiple = np.where(parts.pack_size > 0, parts.pack_size, 0.0 if continuous else 1.0)
    whole = (levels % 1 == 0) & (multiple % 1 == 0) & (multiple > 0)
    for lines in (bill.tocoo() for bill in vars(bom).values()):
        whole[lines.row[lines.data % 1 != 0]] = False
    return {
        "on_hand": _on_hand(system, levels, requirement),
        "cycle_stock": cycle,
        "buffer_demand": levels - lead_time_demand(system) + cycle - for_lots - for_deliveries,
        "buffer_deliveries": for_deliveries,
        "buffer_lots": for_lots,
        "reorder_point": levels - np.where(whole, 1, _JUST_UNDER),
        "order_quantity": smallest_order(parts.min_order, multiple),
        "order_multiple": multiple,
        "minimum": np.where(system.network.terms.bought, levels, np.nan),
        "maximum": levels,
        "review_period": supply.review,
    }


def _on_hand(system: SystemData, levels: Floats, requirement: Requirement) -> Floats:
    """The mean at the end of a period: the position, less what is on order, plus the parts of units that wait.

    A unit is taken to wait as long as it does, on average, for the worst of its parts.
    """
    use, flows, supply, bom = mean_use(system), component_flows(system), system.supply, system.bom
    units = use.builds.units(0, int(np.median(supply.usual_wait)) + 1).mean(axis=1)
    bills = [(bill.tocoo(), each) for bill, each in zip((bom.quantity, bom.reman_quantity), units, strict=False)]
    # The requirement falls short of the mean use by salvage's excess, and by the period's orders that are due later.
    surplus, shortest = use.protected() - requirement.mean, supply.usual_wait + 1 - use.span
    for lines, each in bills:
        later = system.window_of(lines.row, lines.col) > shortest[lines.row]
        surplus -= sum_by(lines.row, lines.data * each[lines.col] * later, len(levels))
    surplus = np.maximum(surplus, 0) * (flows.salvage_mean > 0) * (use.span > 0)
    built = system.network.built[: len(levels)]  # and so started a period sooner
    needed = use.rate() * (supply.cumulants[0] + supply.review - built) - use.booked() - surplus
    deviation = lead_time_sd(system)
    skew = share_of(requirement.third, requirement.variance**1.5)
    owed = Requirement(needed, deviation**2, skew * deviation**3, requirement.width).excess_over(levels)
    wait, waiting = share_of(owed, flows.demand_mean), np.zeros(len(levels))
    for lines, each in bills:
        longest = np.zeros(len(each))
        np.maximum.at(longest, lines.col, wait[lines.row])
        waiting += sum_by(lines.row, lines.data * (each * longest)[lines.col], len(levels))
    on_hand = levels + requirement.width / 2 - needed + np.maximum(waiting, owed) - _built_in(system, levels)
    return np.where(flows.self_supplied, np.nan, np.maximum(on_hand, 0.0))


def _built_in(system: SystemData, levels: Floats) -> Floats:
    """The part of each level that is in the stocked items next above it."""
    bill, m, k = system.network.lines, len(levels), len(system.network.names)
    each = bill.quantity * (bill.on(system.today) & (bill.stands_for < 0))
    held, inside = np.pad(levels, (0, k - m)), np.zeros(m)
    while held.any():
        held = sum_by(bill.child, each * held[bill.parent], k)
        inside, held[:m] = inside + held[:m], 0.0
    return inside


def savings(system: SystemData, levels: Floats) -> DataFrame:
    """What a change to one part's supply would save a period, if its level were set to be short as often as now.

    At the best level, a part's share of the penalties is about what it costs to hold its mean shortfall when short.
    """
    supply, parts, flows, use = system.supply, system.components, component_flows(system), mean_use(system)
    now, rate, mean = Requirement.of(system), np.maximum(use.rate(), 0.0), supply.cumulants[0]
    lots, reviews, fixed = lot_stock(system), review_stock(system), requirement_cumulants(system)
    chance = now.chance_above(levels)
    balanced = (chance < CHANCES[1]) & (levels > parts.min_stock) & (levels < parts.max_stock)
    chance = np.clip(chance, *CHANCES)

    def cost(requirement: Requirement, above: Floats) -> Floats:
        level = np.maximum(requirement.level(chance), parts.min_stock)
        shortfall = requirement.excess_over(level) / np.maximum(chance, TINY)
        return parts.holding_cost * (level + above + shortfall)

    def sooner(periods: Floats, of: Requirement) -> Requirement:
        kept = np.maximum(1 - share_of(periods, use.span), 0.0)
        variance, third = np.array([of.variance, of.third]) - (1 - kept) * fixed[1:]
        return Requirement(of.mean - periods * rate, np.maximum(variance, 0.0), third, of.width)

    cut = np.minimum(np.maximum(np.rint(_SHORTER * mean), 1), supply.shortest + supply.varies * np.floor(mean / 2))
    stated = parts.lead_time if supply.records is None else np.ceil(supply.records.stated - 1e-7)
    # A gamma that keeps its deviation is the more skewed, the lower its mean.
    gamma = supply.varies & (supply.records is None or supply.records.of_supplier == 0)
    skewed = replace(now, third=now.third + gamma * supply.cumulants[2] * rate**3 * share_of(cut, mean - cut))
    promised = np.minimum(stated, np.ceil(mean - 1e-7))
    punctual = replace(now, variance=fixed[1], third=fixed[2])
    lot, review = np.ceil(supply.lot * _SMALLER), np.ceil(supply.review * _SMALLER)
    smaller = lots * share_of(lot - 1, supply.lot - 1)
    oftener = reviews * share_of(review - 1, supply.review - 1.0)
    lots_then = lots
    if ((supply.review > 1) & (supply.min_order > supply.pack_size)).any():  # a minimum order then binds more often
        days = review.astype(np.int64)
        lots_then = lot_stock(
            replace(system, irregular_supply=replace(supply, review=days, review_offset=supply.review_offset % days))
        )
    changes = {
        "shorter_lead_time": (mean, mean - cut, sooner(cut, skewed), lots - reviews),
        "punctual": (mean, promised, sooner(mean - promised, punctual), lots - reviews),
        "smaller_lot": (supply.lot, lot, replace(now, width=2 * (smaller + reviews)), smaller - reviews),
        "order_oftener": (
            supply.review,
            review,
            sooner(supply.review - review, replace(now, width=2 * (lots_then + oftener))),
            lots_then - oftener,
        ),
    }
    today, tables = cost(now, lots - reviews), []
    for change, (before, after, requirement, above) in changes.items():
        saving = (today - cost(requirement, above)) * (balanced | (change == "smaller_lot")) * (flows.net_mean > 0)
        table = {"component": parts.names, "supplier": supply.suppliers, "change": change}
        table |= {"before": before * 1.0, "after": after * 1.0, "saving": saving}  # type: ignore[dict-item]
        tables.append(DataFrame(table)[saving > 1e-9 * today.sum()].nlargest(_LISTED, "saving"))
    return concat(tables).sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def level_exceptions(plan: DataFrame, short: Floats, late: Floats) -> DataFrame:
    """The parts whose level today ties up most beyond the plan's, and those under it that make most units late."""
    table = plan[["component", "description", "current_base_stock", "base_stock"]].assign(
        excess_value=(plan["current_base_stock"] - plan["base_stock"]) * plan["unit_cost"],
        current_shortage_probability=short,
        current_late=late,
    )
    over = table[table["excess_value"] > 0].nlargest(_LISTED, "excess_value")
    under = table[(table["current_base_stock"] < table["base_stock"]) & (late > 0)].nlargest(_LISTED, "current_late")
    return concat([under.assign(finding="too_low"), over.assign(finding="too_high")], ignore_index=True)
