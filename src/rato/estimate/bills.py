"""The one-level bill that a plan is made on, from the bills at every level and on every day.

A stocked subassembly has a row, and so have its parts, whose levels then count what is built into it: echelon levels
(Rosling, 1989). Each part is planned on the bill that holds when its purchase would arrive.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pandas import DataFrame, concat
from scipy import sparse

from rato.estimate.lead_times import lead_time_matrix
from rato.model.arrays import Bools, Ints, joined, share_of, sum_by
from rato.model.messages import Problem
from rato.model.network import BillChanges, BuildTimes
from rato.model.supply import DeliveryRecords, Supply
from rato.model.system import Bom, Components, SystemData
from rato.tables.findings import Findings, some
from rato.tables.values.amounts import DAYS_IN

_MOST_CHANGES = 100  # days; the last bill is taken to hold from then on


def planned_bill(system: SystemData, stocked: Components, day: np.datetime64, findings: Findings) -> dict[str, Any]:
    """The fields that change. `system` has the bill of `day` down to bought parts, and lacks the `stocked` items."""
    system = _with_stocked(system, stocked) if stocked.names else system
    network, kits, (m, n) = system.network, system.bom, system.bom.quantity.shape
    bill, built = network.lines, network.built[:m]
    ours = network.terms.bought | built
    returned = sum_by(system.cores.store, system.returns.cores + system.returns.from_history, n) > 0
    remade = returned[system.cores.store] & system.cores.draws
    pooled = np.isin(np.arange(m), bill.child[bill.stands_for[bill.stands_for >= 0]])
    timed, dated = network.longest_build > 0, not np.isnat([bill.valid_from, bill.valid_to]).all()
    needs = _exploded(system) if timed or dated or (built | pooled).any() else DataFrame()
    changes, new, reman, times = _changes(needs, ours, n) if dated else None, kits.quantity, kits.reman_quantity, None
    if (redone := (built | pooled)[:, None]).any():  # the bill of `day` knows neither, if an alternate is bought
        new = _where(redone, _on(needs, day.astype(np.int64), (m, n)), new)
        reman = _where(pooled[:, None] & ~remade, new, reman)
    if changes is not None:
        stretch = bill_after(changes, day.astype(np.int64), system.components.lead_time, system.period)
        rows = sparse.vstack([changes.bills[s][[at]] for at, s in enumerate(stretch)], format="csr")
        moved = np.isin(np.arange(m), changes.parts)[:, None]
        new = _where(moved, sparse.eye_array(m, format="csr")[:, changes.parts] @ rows, new)
        reman = _where(moved & ~remade, new, reman)
    if timed:
        system = _with_time_to_build(system)
        times, instead = _times(system, needs, built, remade, findings)
        reman = _where(instead > 0, reman.multiply(1 - instead) + new.multiply(instead), reman)
    if (provided := ~ours & kits.used).any():
        text = f"Not bought, so the plan has no level for {some(system.components.names, provided, 'part')}. The plan"
        findings.assume("plan.not_bought", text + " and a simulation take them to be there; the morning counts them.")
    bom = _own_part(system, Bom(new, reman, kits.salvage_quantity), ours)
    if (
        system.paths is not None
        and times
        and replace(system, bom=bom, times=times).longest_wait > -system.paths.first_period
    ):
        message = "The scenarios do not reach back over the longest lead time and the build times."
        findings.problems.append(Problem(message, "Add earlier periods, or give a history instead."))
    fields = {name: getattr(system, name) for name in ("components", "products", "irregular_supply")}
    return fields | {"bom": bom, "stated_bom": kits, "times": times, "changes": changes}


def bill_after(changes: BillChanges, day: Any, periods: Any, period: str) -> Ints:
    """For each changing part, which bill holds so many periods after a day. `periods` is by component."""
    return np.searchsorted(changes.days, day + (periods[changes.parts] * DAYS_IN[period]).round(6), "right")


def _where(mask: Any, one: Any, other: Any) -> sparse.csr_array:
    matrix = sparse.csr_array(sparse.csr_array(one).multiply(mask) + sparse.csr_array(other).multiply(~mask))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _with_stocked(system: SystemData, stocked: Components) -> SystemData:
    parts = Components(*map(joined, vars(system.components).values(), vars(stocked).values()))
    blank = sparse.csr_array((len(stocked.names), len(system.products.names)))
    bom = Bom(*(sparse.vstack([matrix, blank], format="csr") for matrix in vars(system.bom).values()))
    if (supply := system.irregular_supply) is not None:
        more, records, none = Supply.punctual(stocked.lead_time), supply.records, 0 * stocked.lead_time
        chances = [
            (first, chance)
            for each in (supply, more)
            for first, chance in zip(
                each.shortest, np.split(each.lead_times.data, each.lead_times.indptr[1:-1]), strict=True
            )
        ]
        terms = ("suppliers", "review", "review_offset", "min_order", "pack_size")
        supply = replace(
            supply,
            lead_times=lead_time_matrix(chances),
            records=records and DeliveryRecords(*map(joined, vars(records).values(), (stocked.lead_time, none, none))),
            **{name: joined(getattr(supply, name), getattr(more, name)) for name in terms},
        )
    return replace(system, components=parts, bom=bom, irregular_supply=supply)


def _exploded(system: SystemData) -> DataFrame:
    """The `quantity` of each component (`item`) that a new unit of a `product` takes so many periods `before` its end,
    where the day on which it takes it is from `first` to `last`."""
    network, bill, m = system.network, system.network.lines, len(system.components.names)
    ends = (bill.valid_from, -np.inf), (bill.valid_to, np.inf)
    first, last = (np.where(np.isnat(days), end, days.astype(np.int64)) for days, end in ends)
    lines = DataFrame({"item": bill.parent, "child": bill.child, "each": bill.quantity, "start": first, "end": last})
    days = np.rint(network.assembly_time * DAYS_IN[system.period])
    lines = lines.assign(time=network.build_periods[bill.parent], days=days[bill.parent])[bill.stands_for < 0]
    product, keys = np.flatnonzero(system.cores.build_new), ["item", "product", "before", "first", "last"]
    level = DataFrame(dict(zip(keys, (m + product, product, 0, -np.inf, np.inf), strict=True))).assign(quantity=1.0)
    found: list[DataFrame] = []
    while not found or len(level):
        level = level.merge(lines, on="item")
        level = level.assign(
            item=level["child"],
            quantity=level["quantity"] * level["each"],
            before=level["before"] + level["time"],
            first=np.maximum(level["first"] - level["days"], level["start"]),
            last=np.minimum(level["last"] - level["days"], level["end"]),
        )
        level = level[level["first"] <= level["last"]].groupby(keys, as_index=False)["quantity"].sum()
        found.append(level[level["item"] < m])
    return concat(found)


def _on(needs: DataFrame, day: Any, shape: tuple[int, int]) -> sparse.csr_array:
    needs = needs[(needs["first"] <= day) & (day <= needs["last"])]
    return sparse.csr_array((needs["quantity"], (needs["item"], needs["product"])), shape)


def _changes(needs: DataFrame, ours: Bools, n: int) -> BillChanges | None:
    days = np.unique(np.append(needs["first"], needs["last"] + 1))
    days = days[np.isfinite(days)][:_MOST_CHANGES].astype(np.int64)
    bills = [_on(needs, day, (len(ours), n)) for day in np.append(days[:1] - 1, days)]
    parts = np.flatnonzero(ours & (sum(abs(each - bills[0]).sum(axis=1) for each in bills) > 1e-12))
    return BillChanges(parts, days, tuple(each[parts] for each in bills)) if len(parts) else None


def _with_time_to_build(system: SystemData) -> SystemData:
    """Rounding must not make a build too slow for a window that it fits."""
    network, (m, n), window = system.network, system.bom.quantity.shape, system.products.window
    stated = np.ones(n, bool) if system.booking is None else ~system.booking.learnt
    chains = network.chain(network.assembly_time), network.chain(network.build_periods)
    for exact, periods in (chains, (network.reman_time, network.reman_periods)):
        window = np.maximum(window, (periods * (exact <= network.window + 1e-7))[m : m + n] * stated)
    return replace(system, products=replace(system.products, window=window))


def _times(
    system: SystemData, needs: DataFrame, built: Bools, remade: Bools, findings: Findings
) -> tuple[BuildTimes, Any]:
    """And the share of each product's cores that would take too long, so that it is built new instead."""
    network, rules, (m, n) = system.network, system.cores, system.bom.quantity.shape
    needs = needs.groupby(["item", "product", "before"], as_index=False)["quantity"].sum()
    kit = system.bom.reman_quantity.tocoo()
    slow = network.reman_periods[m : m + n]
    new, reman = system.too_soon(network.chain(network.build_periods)[m : m + n]), system.too_soon(slow) * remade
    kits = DataFrame({"item": kit.row, "product": kit.col, "before": slow[kit.col]})[(remade & (reman < 1))[kit.col]]
    share = (needs["quantity"] / needs.groupby(["item", "product"])["quantity"].transform("sum")).fillna(0).to_numpy()
    part, product, before = np.array(concat([needs[kits.columns], kits]), np.int64).T
    before -= built[part]  # a build starts on the day of the order that it replaces, and a purchase on the next
    if system.booking is not None:  # booked orders count against a part from one day on, whatever their product
        learnt, most = system.booking.learnt[product], np.full(m, -1)
        np.maximum.at(most, part[learnt], before[learnt])
        before[learnt] = most[part[learnt]]
    instead = np.maximum(reman - new, 0.0) * rules.build_new
    late = np.array([new * rules.build_new, reman - instead])
    names = system.products.names
    if late.any():
        findings.warn(
            "plan.too_slow",
            f"Building takes longer than customers wait for {some(names, late.max(axis=0))}, so up to"
            f" {late.max():.0%} of the orders are LATE whatever parts are in stock. Set stocked to yes for the product"
            " or for its slowest subassemblies, or give it a longer window.",
        )
    if instead.any():
        text = f"Remanufacturing takes longer than customers wait for {some(names, instead)}, so such orders are"
        findings.warn("plan.slow_remanufacture", text + " planned as new builds. Give it a longer window.")
    longest = (
        DataFrame({"part": part, "product": product, "before": before})
        .groupby(["part", "product"], as_index=False)
        .max()
    )
    matrix = sparse.csr_array((longest["before"], (longest["part"], longest["product"])), (m, n))
    return BuildTimes(matrix, (part[: len(share)], product[: len(share)], before[: len(share)], share), late), instead


def _own_part(system: SystemData, bom: Bom, ours: Bools) -> Bom:
    """Without what is not bought. Where some product may hold no used parts, and salvage yields more than the others
    take, the level is for that product alone."""
    (m, n), returns = bom.quantity.shape, system.returns
    allowed = system.network.used_parts[m : m + n]
    cores = returns.cores * share_of(returns.weight_mean.T, returns.weight_mean.sum(axis=1))
    net = np.maximum(system.demand.mean - cores[0], 0.0) * allowed
    taken = bom.quantity @ np.maximum(net - cores[1], 0.0) + bom.reman_quantity @ np.minimum(net, cores[1])
    ample = (bom.salvage_quantity @ cores[2] > taken) & (bom.lines @ ~allowed > 0) if not allowed.all() else ~ours
    if ours.all() and not ample.any():
        return bom
    kept = ours[:, None] & ~(ample[:, None] & allowed)
    masks = (kept, kept, (ours & ~ample)[:, None])
    return Bom(*(_where(mask, matrix, 0 * matrix) for mask, matrix in zip(masks, vars(bom).values(), strict=True)))
