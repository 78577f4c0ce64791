"""Runs one plan through a stream of periods, holding only those whose units may still be waiting."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rato.model.arrays import Floats
from rato.model.calendar import period_of, period_start
from rato.model.schedule import Schedule
from rato.model.system import Periods, SystemData
from rato.operate.ledger import CoreBook, Events, OrderRule, Stock, post, post_cores
from rato.operate.run.shipping import Account, Shipping
from rato.operate.run.streams import Stream, Stretch, generator, stacked
from rato.operate.run.stress import Stress
from rato.operate.run.suppliers import Suppliers
from rato.scenarios.cores import cores_today, cut_down, store_limits, stores_of
from rato.scenarios.lots import smallest_move

PeriodArrays = dict[str, np.ndarray]
"""Arrays whose first axis is the same run of periods."""


@dataclass(frozen=True, eq=False)
class World:
    """Everything of a simulation but the plan."""

    system: SystemData
    stream: Stream
    stress: Stress
    weights: Floats
    horizon: int  # the next review orders all that a period lacks, so it has the longest wait and one more
    whole: bool
    seed: int


def run(world: World, schedule: Schedule) -> Iterator[PeriodArrays]:
    """The measured periods, in order.

    By product: demand, remanufactured, new, late, late_remanufactured, no_core, lateness.
    By component: level, short, ordered, on_hand, on_order, cycle.
    One number a period: shipped, backlog, longest (lateness), rounding, cores_waiting, cores_scrapped.
    """
    shipping = Shipping(world.system, world.weights, world.horizon, world.whole)
    unsettled: list[PeriodArrays] = []
    backlog = 0.0
    for rows in _posted(world, schedule, shipping):
        unsettled.append(rows)
        count = sum(len(part["measured"]) for part in unsettled) - world.horizon
        if count >= world.horizon:
            book = {name: np.concatenate([part[name] for part in unsettled]) for name in rows}
            settled = _settled(book, count, shipping, backlog)
            backlog = float(settled["backlog"][-1])
            unsettled = [{name: array[count:] for name, array in book.items()}]
            measured = book["measured"][:count]
            if measured.all():
                yield settled
            elif measured.any():
                yield {name: array[measured] for name, array in settled.items()}


def _stretches(world: World) -> Iterator[Stretch]:
    """The stream under stress, then enough idle periods to settle all of it."""
    n = len(world.system.products.names)
    carried = np.full((4, 1, n), 0.5)
    for stretch in world.stream.stretches():
        values = stacked(world.stress.apply(Periods(*stretch.values)))
        if world.whole:  # fractions are carried to the next period, which keeps every total
            whole = np.floor(values)
            fractions = carried + (values - whole).cumsum(axis=1)
            values, carried = whole + np.diff(np.floor(fractions), axis=1, prepend=0), fractions[:, -1:] % 1
            if world.stream.source == "sampled" and not stretch.measured.any():
                carried = np.full_like(carried, 0.5)  # so that a longer warm-up leaves the measured periods as they are
        yield replace(stretch, values=values)
    idle = np.zeros(2 * world.horizon, bool)
    dates = np.repeat(stretch.dates[-1], len(idle))
    dates = dates if np.isnat(dates[0]) else period_start(dates, world.system.period, np.arange(len(idle)) + 1)
    yield Stretch(np.zeros((4, len(idle), n)), idle, idle, dates)


def _posted(world: World, schedule: Schedule, shipping: Shipping) -> Iterator[PeriodArrays]:
    parts, supply, m = world.system.components, world.system.supply, schedule.levels.shape[1]
    lots = parts if world.whole else supply  # in whole units they act even if the plan has left them out
    rule = OrderRule(lots.min_order * 1.0, lots.pack_size * 1.0, world.whole, supply.review, supply.review_offset)
    stock = Stock(np.zeros(m), np.zeros(m), np.zeros((world.horizon, m)), np.zeros(m, np.int64), np.zeros(m))
    rng, phases, first = generator(world.seed, "lead_times"), generator(world.seed, "lots"), 0
    suppliers = Suppliers(supply, generator(world.seed, "suppliers"))
    in_lots = (supply.lot > 0) & (world.stream.source == "sampled")
    move = np.maximum(smallest_move(world.system), world.whole)
    rules, fills, limit = world.system.cores, generator(world.seed, "cores"), store_limits(world.system)
    takers = rules.order[rules.draws[rules.order]].astype(np.int64)
    cores = CoreBook(rules.store, takers, np.floor(limit) if world.whole else limit, np.zeros((len(limit), 2)))
    for stretch in _stretches(world):
        periods, count = Periods(*stretch.values), len(stretch.measured)
        restart = stretch.restart | (np.arange(first, first + count) == 0)
        values = np.require(stretch.values, np.float64, ["C", "W"])
        units, stored, scrapped = post_cores(cores, values, restart, _opening_cores(world, int(restart.sum()), fills))
        no_core = units[:, : len(rules.store)] * ~rules.build_new
        units[:, : len(rules.store)] -= no_core
        claim = np.ascontiguousarray(units @ shipping.kit.T)
        salvage = np.ascontiguousarray(periods.salvage @ world.system.bom.salvage_quantity.T)
        levels = np.array(schedule.on(stretch.dates), order="C")
        opening = phases.random((int(restart.sum()), m)) * supply.lot * in_lots
        calendar = period_of(stretch.dates.astype(np.int64), world.system.period)
        events = Events(
            np.arange(first, first + count) if np.isnat(stretch.dates[0]) else calendar,
            restart,
            np.where(move > 0, opening - opening % np.maximum(move, 1), opening),
            world.stream.runs > 1,
            world.stress.draw_lead_times(supply, count, rng),
            suppliers.delays(restart),
            salvage,
            claim,
        )
        postings = post(rule, levels, stock, first, events)
        first += count
        demand = {"demand": periods.demand, "units": units, "claim": claim, "waiting": np.zeros(units.shape)}
        demand |= {"no_core": no_core, "cores_waiting": stored, "cores_scrapped": scrapped}
        yield {"measured": stretch.measured, "level": levels, **demand, **postings._asdict()}


def _opening_cores(world: World, restarts: int, rng: np.random.Generator) -> Floats:
    """Sampled runs start from the stores' steady state, or today's if that is far off. A history starts from none."""
    stores, opening = stores_of(world.system), np.zeros((restarts, 2, len(world.system.products.names)))
    if stores is not None and world.stream.source == "sampled":
        for run, draw in enumerate(rng.integers(2**31, size=restarts)):
            opening[run] = np.where(cut_down(world.system), cores_today(world.system), stores.opening(draw))
    return np.floor(opening + 0.5) if world.whole else opening


def _settled(book: PeriodArrays, count: int, shipping: Shipping, backlog_before: float) -> PeriodArrays:
    shipped, short = shipping.settle(
        Account(book["units"], book["claim"], book["cover"], book["arrived"]), count, book["waiting"]
    )
    kept = ("demand", "level", "ordered", "on_order", "cycle", "no_core", "cores_waiting", "cores_scrapped")
    rows = {name: book[name][:count] for name in kept}
    waiting, n = book["waiting"][:count], rows["demand"].shape[1]
    backlog = waiting.sum(axis=1)
    # What waiting units have claimed is still on the shelves, as far as it is there at all.
    on_hand = book["cover"][:count] - book["claim"][:count]
    on_hand[backlog > 0] += waiting[backlog > 0] @ shipping.kit.T
    return rows | {
        "new": book["units"][:count, :n] + rows["no_core"],
        "remanufactured": book["units"][:count, n:],
        "late": shipped.late[:, :n] + shipped.late[:, n:] + rows["no_core"],
        "late_remanufactured": shipped.late[:, n:],
        "lateness": shipped.lateness[:, :n] + shipped.lateness[:, n:],
        "longest": shipped.longest,
        "rounding": shipped.rounding,
        "short": short,
        "on_hand": on_hand,
        "backlog": backlog,
        "shipped": (rows["demand"] - rows["no_core"]).sum(axis=1) - np.diff(backlog, prepend=backlog_before),
    }
