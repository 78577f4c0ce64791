"""Compiles the kernels before the clock starts, by solving a toy problem."""

import numpy as np
from scipy.sparse import csr_array

from rato.model.compiled import is_compiled
from rato.model.messages import Progress
from rato.model.options import Options
from rato.model.system import Bom, Components, Demand, Products, Returns, SystemData
from rato.recourse import simplex
from rato.scenarios import scan
from rato.scenarios.design import Stream, design_sample
from rato.scenarios.workers import Workers
from rato.solve import knapsacks
from rato.solve.sampled import SampledProblem, first_guess
from rato.solve.search import Effort
from rato.solve.stage import build_stage


def _toy() -> SystemData:
    one, none, whole = np.ones(1), np.zeros(1), np.ones(1, np.int64)
    return SystemData(
        Components(("part",), ("",), one, one, whole, none, one * np.inf, one * np.nan, none, none),
        Products(("product",), 50 * one, 0 * whole, one * np.nan),
        Bom(csr_array(np.ones((1, 1))), csr_array((1, 1)), csr_array((1, 1))),
        Demand(10 * one, 3 * one, ("gamma",), np.ones((1, 1))),
        Returns(none, np.ones((1, 4)), np.zeros((1, 4, 4)), np.zeros(1, bool)),
    )


def precompile(progress: Progress, solving: bool) -> None:
    """Without `solving`, it only announces the compile: measuring a plan needs but half of the kernels."""
    needed = [scan.claims, simplex.allocate_all] + ([knapsacks.respond, simplex.descend] if solving else [])
    if all(map(is_compiled, needed)):
        return
    progress("Compiling for this machine. This happens once, and takes about half a minute")
    if solving:
        system, workers = _toy(), Workers()
        stage = build_stage(system, Options(continuous=True))
        guess = first_guess(system, stage, 0, 50, workers)
        problem = SampledProblem(system, design_sample(system, 50, 0, Stream.SOLVE), guess, workers)
        problem.solve(stage, Effort(0.0, rounds=1))
