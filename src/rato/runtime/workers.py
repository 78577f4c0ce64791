"""Where tasks run: on this machine's threads, or on a dask cluster. Results come back in order either way."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from rato.runtime.cluster import Cluster, ClusterError, open_cluster

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Workers:
    """With no pool and no cluster, everything runs in the caller's thread."""

    def __init__(
        self, threads: int = 1, pool: ThreadPoolExecutor | None = None, cluster: Cluster | None = None
    ) -> None:
        self.threads = threads
        self.cluster = cluster
        self._pool = pool

    def here(self, job: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Runs on this machine, for jobs that share memory."""
        items = list(items)
        if self._pool is None or len(items) < 2:
            return map(job, items)
        pool = self._pool
        return _in_order(lambda item: pool.submit(job, item), items, 2 * self.threads)

    def anywhere(
        self,
        job: Callable[[Item], Outcome],
        items: Iterable[Item],
        locally: Callable[[list[Item]], Iterable[Outcome]] | None = None,
    ) -> Iterator[Outcome]:
        """Runs on the cluster while there is one. The job must pickle, and carry seeds rather than samples.

        The items that are left go to `locally`, or else to `here`. A fault of the job's own is raised from there.
        """
        left = deque(items)
        if self.cluster is not None and not self.cluster.lost:
            try:
                with closing(_in_order(self.cluster.submitter(job), list(left), self.cluster.ahead)) as outcomes:
                    for outcome in outcomes:
                        left.popleft()
                        yield outcome
            except ClusterError as error:
                self.cluster.give_up(error)
        yield from (locally or partial(self.here, job))(list(left))


def _in_order(submit: Callable[[Item], Any], items: Iterable[Item], ahead: int) -> Generator[Any, None, None]:
    """Keeps only a few tasks ahead of the reader, so that results do not pile up."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) > ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(threads: int | None = None, scheduler: Any = None) -> Iterator[Workers]:
    """`scheduler` is an address or a dask Client. A Client is left open."""
    threads = threads or cores()
    with ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(open_cluster(scheduler))
        pool = stack.enter_context(ThreadPoolExecutor(threads)) if threads > 1 else None
        yield Workers(threads, pool, cluster)
