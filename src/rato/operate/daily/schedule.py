"""Giving every open order a source and a ship date.

Periods are taken oldest first. Each promises what it can ship on time for the last day allowed, which leaves the most
for those after it, and the rest as early as it can. Then every shipment moves as early as the free stock allows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rato.model.arrays import Dates, Floats, Ints
from rato.model.calendar import period_start
from rato.model.messages import Progress
from rato.model.operations import OrderLines
from rato.model.system import SystemData
from rato.operate.daily.choice import Candidate, choose
from rato.operate.daily.supply import Availability

NODES = 2_000  # of branch and bound, shared among the periods
NO_CORE, NEVER = 3, -1  # the source and the day of units that cannot be built new, and find no core
_CLOSED = 1e-10  # a relative gap that is rounding error


@dataclass(frozen=True, eq=False)
class Shipment:
    """`copies` of one indivisible piece: a single unit, or a whole order."""

    parcels: tuple[tuple[int, int, int], ...]  # line, source and units, in one copy
    components: Ints
    amounts: Floats  # in one copy
    copies: int
    release: int  # the first day it may ship
    day: int = 0
    blocker: int = -1  # the component that keeps it from shipping sooner


@dataclass(eq=False)
class _Job:
    """What is left to promise of a line, unit by unit, or of an order that ships whole."""

    lines: tuple[tuple[int, int], ...]  # line and units, in one copy
    copies: int
    release: int


class Scheduler:
    """Promises `supply` and each period's `claims` to order lines. `gap` sums what the choices may have missed."""

    def __init__(
        self,
        system: SystemData,
        lines: OrderLines,
        due: Dates,
        supply: Availability,
        claims: list[dict[int, list[int]]],
        weights: Floats,
    ) -> None:
        self.system, self.lines, self.supply, self.claims = system, lines, supply, claims
        self.left = np.zeros((len(system.products.names), 3), np.int64)  # of this period's claims
        self.strict = ~system.cores.build_new | ((system.bom.reman_quantity > system.bom.quantity).sum(axis=0) > 0)
        self.product: list[int] = lines.product.tolist()
        self.weight: list[float] = weights[lines.product].tolist()
        self.release = np.maximum(supply.index(lines.date), 0)
        self.due: list[int] = np.where(due < lines.date, -1, supply.index(due)).tolist()
        self.kits = (system.bom.reman_quantity.tocsc(), system.bom.quantity.tocsc())
        self.gap = 0.0

    def run(self, whole_orders: bool, progress: Progress) -> list[Shipment]:
        periods = self._jobs_by_period(whole_orders)
        nodes = 1 + NODES // max(len(periods), 1)
        promised: list[Shipment] = []
        for number, (jobs, claims) in enumerate(zip(periods, self.claims, strict=True), 1):
            self.left[list(claims)] = list(claims.values())
            self.left[~self.system.cores.build_new, 2] = 0
            progress(f"Allocating the orders of period {number:,} of {len(periods):,}")
            on_time, bound = self._choose({job: self._on_time_gains(job) for job in jobs}, nodes)
            overdue, _ = self._choose({job: self._overdue_gains(job) for job in jobs}, 0)
            shipments = on_time + overdue
            for job in sorted(jobs, key=lambda job: -max(self.weight[line] for line, _ in job.lines)):
                for shipment in self._source(job, job.copies):
                    shipments += self._promise_earliest(shipment)
            missed = bound - sum(map(self._gained, shipments))
            self.gap += missed if missed > _CLOSED * bound else 0.0
            promised += shipments
        return [part for shipment in promised for part in self._bring_forward(shipment)]

    def _jobs_by_period(self, whole_orders: bool) -> list[list[_Job]]:
        lines = self.lines
        together = defaultdict(list)
        for line in np.argsort(lines.date, kind="stable").tolist():
            together[(lines.orders[line], lines.date[line]) if whole_orders else line].append(line)
        starts = period_start(lines.date, self.system.period)
        periods = defaultdict(list)
        for members in together.values():
            first = members[0]
            if whole_orders:
                job = _Job(tuple((line, int(lines.quantity[line])) for line in members), 1, int(self.release[first]))
            else:
                job = _Job(((first, 1),), int(lines.quantity[first]), int(self.release[first]))
            periods[starts[first]].append(job)
        return list(periods.values())

    def _gain(self, job: _Job, due_from: int) -> float:
        return sum(self.weight[line] * units for line, units in job.lines if self.due[line] >= due_from)

    def _gained(self, shipment: Shipment) -> float:
        in_time = (
            self.weight[line] * units for line, _, units in shipment.parcels if 0 <= shipment.day <= self.due[line]
        )
        return shipment.copies * sum(in_time)

    def _on_time_gains(self, job: _Job) -> list[tuple[int, float]]:
        days = sorted({self.due[line] for line, _ in job.lines if self.due[line] >= 0})
        return [(day, self._gain(job, day)) for day in days]

    def _overdue_gains(self, job: _Job) -> list[tuple[int, float]]:
        """Orders that are late already lose nothing more, but the dearest of them should still ship now."""
        overdue = any(self.due[line] < 0 for line, _ in job.lines)
        return [(job.release, self._gain(job, -1))] if overdue else []

    def _choose(self, gains: dict[_Job, list[tuple[int, float]]], nodes: int) -> tuple[list[Shipment], float]:
        """Promise the jobs that gain most, and bound that gain. Jobs that are alike are served in order."""
        alike = defaultdict(list)
        for job, by_day in gains.items():
            if job.copies and (worthwhile := tuple((day, gain) for day, gain in by_day if gain > 0)):
                units = tuple(sorted((self.product[line], units) for line, units in job.lines))
                alike[Candidate(units, worthwhile)].append(job)
        if not alike:
            return [], 0.0
        copies = np.array([sum(job.copies for job in jobs) for jobs in alike.values()])
        choice = choose(list(alike), copies, self.system.bom, self.supply, self.left, self.strict, nodes)
        wanted = [
            (day, count, jobs)
            for (candidate, jobs), counts in zip(alike.items(), choice.counts, strict=True)
            for (day, _), count in zip(candidate.gains, counts.tolist(), strict=True)
        ]
        promised = []
        for day, count, jobs in sorted(wanted, key=lambda entry: entry[0]):  # the earliest need the cores most
            for job in jobs:
                taken = min(count, job.copies)
                count -= taken
                for shipment in self._source(job, taken, day, choice.sources):
                    promised += self._promise_earliest(shipment, day)
        return promised, choice.bound

    def _source(
        self, job: _Job, copies: int, day: int = 0, chosen: dict[tuple[int, int], list[int]] | None = None
    ) -> Iterator[Shipment]:
        """Take copies off a job, with the cores that they use: best first, or as they were chosen for that day."""
        job.copies -= copies
        parcels = [
            parcel
            for line, units in job.lines
            for parcel in self._take(line, units * copies, (chosen or {}).get((self.product[line], day)))
        ]
        if copies == 1:
            yield self._shipment(tuple(parcels), 1, job.release)
        else:
            yield from (self._shipment(((line, source, 1),), units, job.release) for line, source, units in parcels)

    def _take(self, line: int, units: int, chosen: list[int] | None) -> Iterator[tuple[int, int, int]]:
        left, chosen = self.left[self.product[line]], chosen or [units] * 3
        for source in range(3):
            if taken := min(units, int(left[source]), chosen[source]):
                left[source] -= taken
                chosen[source] -= taken
                units -= taken
                yield line, source, taken
        if units:
            yield line, NO_CORE, units

    def _shipment(self, parcels: tuple[tuple[int, int, int], ...], copies: int, release: int) -> Shipment:
        components, amounts = [np.empty(0, np.int64)], [np.empty(0)]
        if any(source == NO_CORE for _, source, _ in parcels):
            return Shipment(parcels, components[0], amounts[0], copies, release, NEVER)
        for line, source, units in parcels:
            if source:
                kit, j = self.kits[source - 1], self.product[line]
                span = slice(kit.indptr[j], kit.indptr[j + 1])
                components.append(kit.indices[span])
                amounts.append(kit.data[span] * units)
        distinct, where = np.unique(np.concatenate(components), return_inverse=True)
        return Shipment(parcels, distinct, np.bincount(where, np.concatenate(amounts)).astype(float), copies, release)

    def _promise_earliest(self, shipment: Shipment, not_before: int = 0) -> list[Shipment]:
        """Promise each copy for the first day that has its kit."""
        if shipment.day == NEVER:
            return [shipment]
        start = max(shipment.release, not_before)
        covered = self.supply.promisable(shipment.components)[:, start:] / shipment.amounts[:, None]
        ready = np.floor(covered.min(axis=0, initial=shipment.copies)).clip(min=0)
        ready[-1] = shipment.copies  # by the last day all that was missing has been bought
        more = np.diff(ready, prepend=0)
        parts = []
        for step in np.flatnonzero(more).tolist():
            blocker = int(shipment.components[covered[:, step - 1].argmin()]) if step else -1
            parts.append(replace(shipment, copies=int(more[step]), day=start + step, blocker=blocker))
            self.supply.promise(shipment.components, shipment.amounts * more[step], start + step)
        return parts

    def _bring_forward(self, shipment: Shipment) -> list[Shipment]:
        if shipment.day in (shipment.release, NEVER):
            return [shipment]
        self.supply.promise(shipment.components, -shipment.amounts * shipment.copies, shipment.day)
        return self._promise_earliest(shipment)
