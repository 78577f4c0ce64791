"""The distribution of each lead time, from a stated deviation or from past deliveries. docs/model.md has the method."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from rato.model.arrays import Floats, Ints, sum_by
from rato.model.limits import MAX_LEAD_TIME
from rato.model.supply import DeliveryRecords, Supply
from rato.model.system import Components
from rato.tables.build.builder import Evidence
from rato.tables.build.dated.history import DAYS
from rato.tables.build.supply import OPEN, Deliveries, StatedSupply
from rato.tables.findings import Findings, count, each_of, some
from rato.tables.schema.settings import Settings

_RARE = 1e-6  # the chance beyond either end of a distribution, which is given to that end
_ROUNDING = 1e-7  # 21 days are 3 weeks, whatever the last bit says
_BORROWED, _ENOUGH = 10, 40  # shipments that the supplier's record counts for; and a part's own, at which it is 0
_STATED = 5  # shipments up to which a supplier's record is filled with the stated lead time
_TOP_SHARE, _TOP_COUNT = 0.1, 3  # the slowest deliveries, which show how far the tail goes on
_ABANDONED = 2.0  # an order that is open for so many times the slowest delivery will never come
_LEAST_SEEN, _ROUNDS = 0.1, 10  # the least chance of a delivery's being in the file; and rounds to find it
_FEWEST_OPEN = 0.25  # of the orders that should be under way: with fewer open lines, a file lists only arrivals
_ALIKE = 3.0  # times another part's stated lead time, up to which a delay of that part is scaled up for this one
_SLOWER = 1.1  # the actual lead time over the stated, from which it is worth a warning


@dataclass(frozen=True, eq=False)
class _Record:
    """Lead times as a multiple of the stated one, each counted from the day before. Weights sum to `shipments`."""

    ratio: Floats
    base: Floats  # the stated one
    weight: Floats
    shipments: int

    def days(self, stated: float) -> Floats:
        """For a part with this lead time. Two weeks' delay on a stated day must not make a month over a year."""
        scaled = np.where(stated + 1 > _ALIKE * self.base, self.base, stated + 1)
        return stated + (self.ratio - 1) * scaled


_NO_RECORD = _Record(np.zeros(0), np.zeros(0), np.zeros(0), 0)


def model_supply(
    evidence: Evidence, settings: Settings, findings: Findings, before: int | None
) -> tuple[Components, Supply | None]:
    """The components, with the median lead time where deliveries show it. No supply where there is nothing to say."""
    components, stated = evidence.components, evidence.supply
    lots = ((stated.min_order > 1) | (stated.pack_size > 1)) & evidence.used
    if not (lots.any() or stated.sd.any() or (stated.review > 1).any() or stated.deliveries or any(stated.suppliers)):
        return components, None
    if evidence.paths is not None:
        if (left_out := _estimate(stated, settings, Findings(), before).irregular & evidence.used).any():
            findings.warn(
                "supply.not_planned",
                f"Late deliveries, lots and order days are NOT PLANNED FOR {some(stated.names, left_out, 'part')}:"
                " your own scenarios do not reach back far enough for them. Give a history instead.",
            )
        return components, None
    supply = _estimate(stated, settings, findings, before)
    recorded = supply.records is not None and supply.records.of_supplier > 0
    return replace(components, lead_time=np.where(recorded, supply.quantile(0.5), components.lead_time)), supply


def _estimate(stated: StatedSupply, settings: Settings, findings: Findings, before: int | None) -> Supply:
    """With `before`, from the deliveries as they stood on that day."""
    days, m = DAYS[settings["period"]], len(stated.names)
    own, shared = ({}, {}) if stated.deliveries is None else _records(stated, stated.deliveries, days, findings, before)
    made: dict[tuple[float, ...], tuple[int, Floats]] = {}
    parts = []
    for i, (mean, sd, supplier) in enumerate(zip(stated.lead_time, stated.sd, stated.supplier.tolist(), strict=True)):
        key = (mean, sd, supplier if supplier in shared else -1, i if i in own else -1)
        if key not in made and supplier in shared:
            made[key] = _trimmed(_delivered(mean * days, sd * days, own.get(i, _NO_RECORD), shared[supplier], days))
        elif key not in made:
            made[key] = gamma_lead_time(mean, sd) if sd > 0 else (int(np.ceil(mean - _ROUNDING)), np.ones(1))
        parts.append(made[key])
    shipments = [
        np.array([records.get(key, _NO_RECORD).shipments for key in keys])
        for records, keys in ((own, range(m)), (shared, stated.supplier.tolist()))
    ]
    lots = (stated.min_order > 1) | (stated.pack_size > 1)
    supply = Supply(
        lead_time_matrix(parts),
        stated.suppliers,
        stated.review,
        stated.review_offset,
        stated.min_order * lots * (stated.min_order > stated.pack_size),
        stated.pack_size * lots,
        DeliveryRecords(stated.lead_time, *shipments),
    )
    _explain(stated, supply, settings, findings)
    return supply


def delayed(components: Components, supply: Supply | None, delay: Ints) -> tuple[Components, Supply | None]:
    """Each lead time is moved, and keeps its spread as far as it stays above 0."""
    if supply is not None:
        chances, records = np.split(supply.lead_times.data, supply.lead_times.indptr[1:-1]), supply.records
        parts: list[tuple[int, Floats]] = []
        for first, chance in zip((supply.shortest + delay).tolist(), chances, strict=True):
            under = max(-first, 0)
            parts.append((first + under, np.append(chance[: under + 1].sum(), chance[under + 1 :])))
        records = records and replace(records, stated=np.maximum(records.stated + delay, 0))
        supply = replace(supply, lead_times=lead_time_matrix(parts), records=records)
    return replace(components, lead_time=components.lead_time + delay), supply


def lead_time_matrix(parts: list[tuple[int, Floats]]) -> sparse.csr_array:
    """From each part's shortest lead time, and the chance of each from there on."""
    periods = np.concatenate([first + np.arange(len(chance)) for first, chance in parts])
    start = np.cumsum([0, *(len(chance) for _, chance in parts)])
    chances = np.concatenate([chance for _, chance in parts])
    return sparse.csr_array((chances, periods, start), (len(parts), periods.max() + 1))


def gamma_lead_time(mean: float, sd: float) -> tuple[int, Floats]:
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    longest = min(int(scale * special.gammainccinv(shape, _RARE)) + 1, max(MAX_LEAD_TIME, int(mean) + 1))
    return _trimmed(special.gammainc(shape, np.arange(longest + 1) / scale))


def _trimmed(cumulative: Floats) -> tuple[int, Floats]:
    """The shortest lead time, and the chance of each from there on."""
    cumulative = np.append(cumulative[:-1][cumulative[:-1] < 1 - _RARE], 1.0)
    first = int(np.searchsorted(cumulative, _RARE))
    chance = np.maximum(np.diff(cumulative[first:], prepend=0.0), _RARE**2)
    return first, chance / chance.sum()


def _delivered(stated: float, sd: float, own: _Record, shared: _Record, days: float) -> Floats:
    """The chance of so many periods or fewer. Between the days seen, and beyond the longest, lies one shipment each."""
    trust = max(1 - own.shipments / _ENOUGH, 0.0) * (shared.shipments > own.shipments)
    borrowed = min(_BORROWED * trust, shared.shipments - own.shipments)
    shape, assumed = (stated / sd) ** 2 if sd else 0, max(_STATED - shared.shipments, 0)
    told = stated / shape * special.gammaincinv(shape, (np.arange(10) + 0.5) / 10) if sd else np.array([stated])
    values = np.concatenate([own.days(stated), shared.days(stated), told])
    weight = np.concatenate([own.weight, shared.weight * borrowed / shared.shipments, 0 * told + assumed / len(told)])
    weight = np.bincount(np.rint(values.clip(0, MAX_LEAD_TIME * days)).astype(np.int64), weight / weight.sum())
    values = np.flatnonzero(weight)
    weight, seen = weight[values], own.shipments + trust * (shared.shipments - own.shipments) + assumed

    top = min(max(_TOP_SHARE, _TOP_COUNT / seen), 1.0)
    threshold = values[np.searchsorted(weight.cumsum(), 1 - top + 1e-9)]
    reach = float((weight * np.maximum(values - threshold, 0)).sum()) / top
    last = min(weight[-1] * seen, 1.0)  # beyond a few late pieces lie only a few more
    between = np.minimum(np.minimum(weight[:-1], weight[1:]), 1 / seen) * (np.diff(values) > 1)
    weight = weight - (np.append(between, 0) + np.append(0, between)) / 2
    longest = min(int((values[-1] - reach * np.log(_RARE)) / days) + 1, MAX_LEAD_TIME)
    ends = np.arange(longest + 1) * days + _ROUNDING
    cumulative = np.append(0, weight.cumsum())[np.searchsorted(values, ends)]
    cumulative += np.interp(ends, values, np.append(0, between.cumsum()))
    if not reach:
        return cumulative
    return (seen * cumulative - last * np.expm1(-np.maximum(ends - values[-1], 0) / reach)) / (seen + last)


def _records(
    stated: StatedSupply, lines: Deliveries, days: float, findings: Findings, before: int | None
) -> tuple[dict[int, _Record], dict[int, _Record]]:
    """By component and by supplier. Lines that were ordered and received together count once."""
    table = pd.DataFrame({name: values for name, values in vars(lines).items() if name != "file"})
    cut_short = False
    today = int(max(lines.ordered.max(), lines.received[lines.received != OPEN].max(initial=0)))
    if before is not None and before <= today:
        today, cut_short = before - 1, True
        table = table[table["ordered"] < before].assign(
            received=lambda t: t["received"].mask(t["received"] > today, OPEN)
        )
    m, known = len(stated.names), table["component"].to_numpy()
    usual = sum_by(stated.supplier, stated.lead_time, m) / np.maximum(np.bincount(stated.supplier, minlength=m), 1)
    base = np.where(known >= 0, stated.lead_time[known], usual[table["supplier"].to_numpy()]) * days + 1
    # A call-off's lead time begins one stated lead time before the day asked for.
    called = np.minimum(table["requested"], table["received"]) - (base - 1 + _ROUNDING).astype(np.int64)
    table = table.assign(ordered=np.maximum(table["ordered"], called), base=base)
    table = table[table["ordered"] <= today]
    table = table.assign(
        ratio=(np.minimum(table["received"], today) - table["ordered"] + 1) / table["base"],
        age=(today - table["ordered"] + 1) / table["base"],
        open=table["received"] == OPEN,
    )
    slowest = table["ratio"].mask(table["open"]).groupby(table["supplier"]).transform("max").fillna(1).clip(lower=1)
    if (abandoned := table["open"] & (table["ratio"] > _ABANDONED * slowest)).any():
        findings.assume(
            "supply.stale_orders",
            f"{lines.file}: left out {count(int(abandoned.sum()), 'line')} that never arrived, and are over twice as"
            " old as the supplier's slowest delivery. They are taken as cancelled.",
        )
    table = table[~abandoned]
    if not (lists_open := cut_short or _lists_open_orders(table)):
        table = table[~table["open"]]
        text = f"{lines.file} lists few or no open orders, so recent slow deliveries count for those still to come."
        findings.assume("supply.unseen_orders", text)
    own: dict[int, _Record] = {}
    shared: dict[int, _Record] = {}
    for supplier, orders in table.groupby("supplier"):
        size = orders.groupby(["ordered", "received"])["size"].transform("mean")
        once = orders.assign(size=size).drop_duplicates(["ordered", "received"])
        ratio, age, waiting = (once[name].to_numpy() for name in ("ratio", "age", "open"))
        weight = _with_open_orders(ratio, waiting) if lists_open else _with_unseen_orders(ratio, age)
        orders = orders.merge(once[["ordered", "received"]].assign(weight=weight)).drop_duplicates(
            ["component", "ordered", "received"]
        )
        records = {i: _record(part) for i, part in orders[orders["component"] >= 0].groupby("component")}
        own |= {i: record for i, record in records.items() if record.shipments}
        if (record := _record(once.assign(weight=weight))).shipments:
            shared[supplier] = record
    return own, shared


def _lists_open_orders(table: pd.DataFrame) -> bool:
    """A few lines that have lost their date do not make a file of arrivals complete."""
    once = table.drop_duplicates(["supplier", "ordered", "received"])
    if not (listed := int(once["open"].sum())):
        return False
    arrivals = (orders for _, orders in once[~once["open"]].groupby("supplier"))
    unseen = sum((_with_unseen_orders(each["ratio"].to_numpy(), each["age"].to_numpy()) - 1).sum() for each in arrivals)
    return bool(listed >= _FEWEST_OPEN * unseen)


def _record(orders: pd.DataFrame) -> _Record:
    weight = (orders["weight"] * orders["size"]).to_numpy()
    # An order that is open and not yet due says nothing.
    counted = (weight > 0) & ~(orders["open"] & (orders["ratio"] <= 1)).to_numpy()
    shipments, weight = len(np.unique(orders["received"].to_numpy()[counted])), weight[counted]
    ratio, base = (orders[name].to_numpy()[counted] for name in ("ratio", "base"))
    return _Record(ratio, base, weight * shipments / (weight.sum() or 1), shipments)


def _with_open_orders(ratio: Floats, waiting: np.ndarray) -> Floats:
    """Kaplan and Meier's weights: an open order hands its own to those that took longer. The oldest keep theirs."""
    handed = waiting & (ratio <= ratio[~waiting].max(initial=0))
    order = np.lexsort((~waiting, ratio))  # an order that is open on a day takes at least as long as that
    left = np.arange(len(ratio), 0, -1)
    weight = np.empty(len(ratio))
    weight[order] = np.cumprod(np.where(handed[order], left / np.maximum(left - 1, 1), 1.0))
    return weight * ~handed


def _with_unseen_orders(ratio: Floats, age: Floats) -> Floats:
    """Lynden-Bell's weights, for a file of arrivals alone: each stands for like orders too recent to have arrived."""
    by_ratio, by_age = np.argsort(ratio, kind="stable"), np.argsort(age, kind="stable")
    arrived: Ints = np.searchsorted(ratio[by_ratio], age, side="right")
    too_young: Ints = np.searchsorted(age[by_age], ratio, side="left")
    weight = np.ones(len(ratio))
    for _ in range(_ROUNDS):
        placed = 1 / np.maximum(np.append(0, weight[by_ratio].cumsum())[arrived] / weight.sum(), _LEAST_SEEN)
        weight = 1 / np.maximum(1 - np.append(0, placed[by_age].cumsum())[too_young] / placed.sum(), _LEAST_SEEN)
    return weight


def _explain(stated: StatedSupply, supply: Supply, settings: Settings, findings: Findings) -> None:
    names, records = stated.names, supply.records
    assert records is not None
    recorded = records.of_supplier > 0
    if (told := (stated.sd > 0) & ~recorded).any():
        text = (
            f"The lead time of {some(names, told, 'part')} is a gamma with its stated mean and deviation, rounded up."
        )
        findings.assume("supply.lead_time_sd", text)
    unit, period = "components.lead_time_sd.unit", settings["period"]
    if (wide := told & (stated.sd > stated.lead_time)).any() and period != "day" and unit not in settings:
        text = f"The lead_time_sd of {some(names, wide, 'part')} is above the lead time itself. What is its unit?"
        choices = each_of(unit, {each: each.capitalize() for each in ("days", f"{period}s")})
        findings.ask("supply.wide_deviation", text, choices, None)
    if stated.deliveries is not None and not recorded.any():
        findings.warn("table.unusable", f"{stated.deliveries.file} was NOT USED: none of its orders has arrived.")
    elif stated.deliveries is not None:
        few = recorded & (records.own < _BORROWED) & (records.of_supplier > records.own)
        findings.assume(
            "supply.deliveries",
            f"{stated.deliveries.file} sets the lead time of {some(names, recorded, 'part')}."
            + f" {count(int(few.sum()), 'part')} with few deliveries took the supplier's lateness." * bool(few.any()),
        )
    if (slow := recorded & (supply.cumulants[0] > _SLOWER * np.ceil(stated.lead_time - _ROUNDING) + 0.5)).any():
        text = f"Deliveries take longer than stated for {some(names, slow, 'part')}. `rato check` shows both."
        findings.warn("supply.slower_than_stated", text)
    if (alone := supply.varies & (np.array(stated.suppliers) == "")).sum() > 1:
        text = f"No supplier is named for {some(names, alone, 'part')}, so each is late independently of the others."
        findings.assume("supply.independent", text)
