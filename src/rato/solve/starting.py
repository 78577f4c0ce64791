"""Starts a run that solves. The kernels are compiled before the clock starts, by solving a toy problem."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from rato.evaluation.runner import start_runner
from rato.model.messages import Progress
from rato.model.options import Options
from rato.model.system import Bom, Components, Demand, Products, Returns, SystemData
from rato.recourse import simplex
from rato.runtime.compiled import announce_compile, can_keep
from rato.runtime.workers import Workers, cores
from rato.scenarios.sample import Entries, Sample
from rato.scenarios.screening import DEPTHS, find_short
from rato.scenarios.shortfalls import Shortfalls
from rato.solve.bound import knapsacks
from rato.solve.bound.lagrangian import Multipliers, Relaxation
from rato.solve.problem import GroupIndex, SaaProblem, build_first_stage
from rato.solve.sample.screening import Guess
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.local import FIRST_STEP, polish
from rato.solve.solution import SolveJob

_TOY_SCENARIOS = 50
_TOY_OPTIONS = Options(continuous=True, gap=0.0)
_PATIENCE = 60  # seconds that the second process may take after the first has done its part


@contextmanager
def start_solving(system: SystemData, options: Options, progress: Progress) -> Iterator[SolveJob]:
    with start_runner(options, progress, partial(_compile, options.threads or cores())) as runner:
        yield SolveJob(system, options, runner)


def _compile(threads: int, progress: Progress) -> None:
    if not announce_compile([find_short, simplex.allocate_all, simplex.descend, knapsacks.respond], progress):
        return
    with _second_stage_beside(threads > 1 and can_keep(simplex.descend)):
        job, problem = SolveJob(_toy(), _TOY_OPTIONS), _toy_problem()
        stage, one = problem.stage, np.ones(1)
        SaaSolver(job, job.design(_TOY_SCENARIOS), stage, Guess(one, one))
        Shortfalls.of(job.design(_TOY_SCENARIOS), stage.recourse, one, one, Workers())
        relaxation = Relaxation(problem, one, Multipliers(one.copy(), one, 1.0, stage.risk))
        relaxation.ascend(1, 1.0, job.runner.clock)
        relaxation.prove()
    compile_second_stage()
    Relaxation(problem, one)


def compile_second_stage() -> None:
    polish(_toy_problem(), np.ones(1), FIRST_STEP, 0.0, lambda: False)


@contextmanager
def _second_stage_beside(wanted: bool) -> Iterator[None]:
    """numba compiles on one thread, so another process fills half of the cache. If it fails, we only lose that help."""
    process = None
    if wanted and Path(sys.executable or "").name.lower().startswith("python"):  # else it is some host program
        words = [sys.executable, "-P", "-c", f"import {__name__} as module; module.compile_second_stage()"]
        variables, none = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}, subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(words, env=variables, stdin=none, stdout=none, stderr=none)
    try:
        yield
        if process is not None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE)
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _toy_problem() -> SaaProblem:
    """One scenario, which takes no kernel to draw."""
    stage, one, first = build_first_stage(_toy(), _TOY_OPTIONS), np.ones(1), np.zeros(1, np.int64)
    entries = Entries(np.arange(2), first, one, 2 * one, np.ones((1, 1)))
    sample = Sample(1, 0 * one, entries, first, 2 * one, entries.units, one, None)
    return SaaProblem(
        stage, sample, GroupIndex.of(stage.recourse, sample, one), lambda _: np.zeros((1, 2, len(DEPTHS))), Workers()
    )


def _toy() -> SystemData:
    one, none, whole = np.ones(1), np.zeros(1), np.ones(1, np.int64)
    return SystemData(
        Components(("part",), ("",), one, one, whole, none, one * np.inf, one * np.nan, none, none),
        Products(("product",), 50 * one, 0 * whole, one * np.nan),
        Bom(csr_array(np.ones((1, 1))), csr_array((1, 1)), csr_array((1, 1))),
        Demand(10 * one, 3 * one, ("gamma",), None),
        Returns(none, np.ones((1, 4)), np.zeros((1, 4, 4)), np.zeros(1, bool)),
    )
