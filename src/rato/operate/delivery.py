"""The ledger as planning uses it: a plan's own periods, run as `simulate` runs them, at a cost that is counted."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame

from rato.evaluation.delivery import Delivery
from rato.evaluation.runner import Runner
from rato.model.arrays import Floats, share_of
from rato.model.calendar import iso
from rato.model.options import Options
from rato.model.schedule import Schedule, horizon_of
from rato.model.system import SystemData
from rato.operate.run import streams
from rato.operate.run.ledger import post
from rato.operate.run.orders import World
from rato.operate.run.replay import run
from rato.operate.run.stress import Stress
from rato.operate.run.tally import Tally
from rato.runtime import compiled

_FEWEST_BATCHES = 6
_LINE, _ITEM, _PERIOD, _RUN = 100, 250, 2_000, 300_000  # the work of an open order's part, an item, and overheads
_ORDERS = 8  # a period and product, where customers order ahead


class PlanLedger:
    last: Floats | None = None

    def __init__(self, system: SystemData, options: Options, plan: Schedule, priority: Floats, runner: Runner) -> None:
        self._system, self._options, self._priority, self._progress = system, options, priority, runner.progress
        self._wait = wait = int(system.supply.longest_wait.max()) + 1 + system.network.longest_build
        lines = system.bom.lines.tocoo()
        open_orders = 1.0 + np.minimum(system.products.window, wait) / 2
        if system.booking is not None:
            open_orders = _ORDERS * (open_orders + wait / 4)
        self.work = _LINE * float(open_orders[lines.col].sum()) + _ITEM * sum(lines.shape) + _PERIOD
        self._dates, self.fewest = None, _FEWEST_BATCHES * 2 * wait
        if system.forecast is not None or plan.moves:
            self._dates = dates = streams.dates_ahead(system, plan, horizon_of(system, options.horizon))
            self.work = (self.work * (len(dates) + 2 * wait) + _RUN) / len(dates)
            self.fewest = _FEWEST_BATCHES * len(dates)

    def __call__(self, schedule: Schedule, periods: int) -> Delivery:
        system, dates, seed = self._system, self._dates, self._options.seed
        if dates is None:
            stream = batched = streams.sampled(system, periods, self._wait, seed)
        else:  # batches of whole runs, so that a season is not taken for chance
            batches = min(periods // len(dates), streams.MOST_BATCHES)
            stream = streams.ahead(system, dates, periods - periods % (batches * len(dates)), self._wait, seed)
            batched = replace(stream, runs=batches)
            schedule = streams.led_up_to(system, schedule, dates[0], self._wait)
        world = World(system, stream, Stress(), self._priority, self._wait, not self._options.continuous, seed)
        tally = Tally(replace(world, stream=batched), schedule)
        compiled.announce_compile([post], self._progress)
        for rows in run(world, schedule, tally.accounts):
            tally.add(rows)
        path, table = np.array([tally.path["late"], tally.path["demand"]]), None
        if dates is not None:
            late, demand = path.reshape(2, -1, len(dates)).mean(axis=1)
            value, rate = tally.path["stock_value"].reshape(-1, len(dates)).mean(axis=0), 1 - share_of(late, demand)
            table = DataFrame({"date": iso(dates), "demand": demand, "stock_value": value, "fill_rate": rate})
        late, demand = (np.c_[tally.by_batch[name], tally.by_batch[name].sum(axis=1)] for name in ("late", "demand"))
        return Delivery(late, demand, tally.batch_periods.astype(np.int64), self._wait, path, tally.products(), table)
