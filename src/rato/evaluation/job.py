"""What every step of one run shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rato.model.messages import Notice, NoticeKind, Progress
from rato.model.options import Options
from rato.model.results import Run
from rato.model.system import SystemData
from rato.runtime.clock import Clock, running_clock
from rato.runtime.workers import Workers, open_workers
from rato.scenarios.design import Design, Purpose, design_sample
from rato.scenarios.sources import source_of


@dataclass(frozen=True, eq=False)
class Job:
    system: SystemData
    options: Options
    workers: Workers
    clock: Clock
    progress: Progress
    notices: list[Notice] = field(default_factory=list)

    @property
    def listed(self) -> int | None:
        """How many scenarios there are, if they are all there is. Nothing is then out of sample."""
        listing = source_of(self.system).listing
        return None if listing is None else listing.scenarios

    @property
    def fixed_size(self) -> int | None:
        """Of the solved sample, unless it chooses its own."""
        return self.listed or self.options.scenarios

    @property
    def wants_fill_rate(self) -> bool:
        return self.options.fill_rate is not None or bool(np.isfinite(self.system.products.fill_rate_target).any())

    @property
    def run(self) -> Run:
        return Run.of(self.system, self.options, tuple(self.notices))

    def note(self, kind: NoticeKind, code: str, text: str) -> None:
        if Notice(kind, text, code) not in self.notices:
            self.notices.append(Notice(kind, text, code))

    def design(self, scenarios: int, purpose: Purpose = Purpose.SOLVE, index: int = 0) -> Design:
        return design_sample(self.system, scenarios, self.options.seed, purpose, index)

    def stop_drawing(self) -> bool:
        """Listed scenarios are the problem itself, so they are all read whatever the clock says."""
        return not self.listed and self.clock()


@contextmanager
def start_job(
    system: SystemData, options: Options, progress: Progress, compile_kernels: Callable[[Progress], None]
) -> Iterator[Job]:
    """The time limit runs from the end of the one-off compile."""
    with open_workers(options.threads, options.scheduler) as workers:
        compile_kernels(progress)
        with running_clock(options.time_limit) as clock:
            job = Job(system, options, workers, clock, progress)
            if workers.cluster is not None:
                workers.cluster.watch(clock, partial(_lose_cluster, job))
            yield job


def _lose_cluster(job: Job, text: str) -> None:
    job.progress(text)  # at once, since the run will now take longer
    job.note("warning", "cluster.lost", text)
