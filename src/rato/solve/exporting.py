"""The sampled problem as a MILP file for another solver."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rato.evaluation.assumptions import explain_sampling
from rato.model.messages import InputError, Notice, Problem
from rato.model.options import Options
from rato.model.system import SystemData
from rato.runtime.workers import open_workers
from rato.scenarios.recourse_matrix import RecourseMatrix, build_recourse_matrix
from rato.solve.formats import write_model
from rato.solve.goals import choose_goal
from rato.solve.problem import cycle_cost
from rato.solve.sample.screening import Guess
from rato.solve.sample.solver import SaaSolver
from rato.solve.search.milp import Labels, build_milp
from rato.solve.solution import SolveJob

DEFAULT_SCENARIOS = 200
_MOST_COEFFICIENTS = 5_000_000  # a file of about half a gigabyte
_NAME_LENGTH = 24  # so that a whole name stays under the 100 characters that solvers take


def _tags(letter: str, names: tuple[str, ...]) -> list[str]:
    """The item's place in its table, which is unique, then what is safe of its name."""
    return [
        f"{letter}{k}_{re.sub('[^A-Za-z0-9]+', '_', name)[:_NAME_LENGTH]}".rstrip("_")
        for k, name in enumerate(names, 1)
    ]


def _names(runs: list[Labels], system: SystemData, recourse: RecourseMatrix, targets: list[str]) -> list[str]:
    components, products, rows = _tags("c", system.components.names), _tags("p", system.products.names), recourse.rows
    components.append("missing_cores")
    kinds = ["_new", "_reman"] if recourse.thesis else ["", ""]
    words = {
        "group": lambda g: components[g],
        "scenario": lambda s: f"s{s + 1}",
        "column": lambda c: f"{products[recourse.product[c]]}_{'new' if c < len(products) else 'reman'}",
        "row": lambda r: f"{components[rows.group[r]]}_w{rows.window[r]}{kinds[int(rows.salvaged[r])]}".replace(
            "-", "m"
        ),
        "cut": lambda k: f"k{k + 1}",
        "target": lambda t: targets[t],
    }
    names = []
    for kind, keys in runs:
        parts = [map(words[key], values.tolist()) for key, values in keys.items()]
        names += ["_".join([kind, *words_of]) for words_of in zip(*parts, strict=True)] if keys else [kind]
    return names


def export(system: SystemData, options: Options, path: Path) -> tuple[int, tuple[Notice, ...]]:
    """Writes MPS or LP, by the suffix, and returns the number of scenarios in it and what was assumed."""
    job = SolveJob(system, options)
    size = job.fixed_size or DEFAULT_SCENARIOS
    # Every component keeps a variable of its own, so that a solution can be read by name.
    recourse = build_recourse_matrix(
        system, options.formulation, [np.arange(len(system.components.names), dtype=float)]
    )
    most = _MOST_COEFFICIENTS // max(len(recourse.reach.value), 1)
    if size > most:
        message = f"With {size:,} scenarios the file would have over {_MOST_COEFFICIENTS:,} coefficients."
        raise InputError(Problem(message, f"Use at most {most:,} scenarios."))
    with open_workers(options.threads) as workers:
        goal = choose_goal(replace(job, runner=replace(job.runner, workers=workers)), recourse)
        solver = SaaSolver(goal.job, job.design(size), goal.stage, Guess(goal.stage.low, goal.stage.low))
        problem = solver.problem(goal.stage)
        limits = goal.limits(solver)
        milp = build_milp(problem, problem.low, problem.high, limits)
    if limits.late is not None and not job.listed:
        text = (
            "The file holds the fill-rate targets as stated. `optimize` adjusts them for sampling error,"
            " so its cost and its bound differ from this problem's optimum."
        )
        job.runner.notices.add("info", "target.unadjusted", text)
    if cycle := cycle_cost(system, goal.stage):  # not every solver reads a constant in the objective
        milp.columns(("cycle_stock", {}), np.array([cycle]), 1.0, 1.0)
    targets = [*_tags("p", system.products.names), "overall"]
    names = (_names(runs, system, recourse, targets) for runs in (milp.column_labels, milp.row_labels))
    write_model(path, milp.model(), *names)
    explain_sampling(system, options, solver.design, job.runner.notices)
    return size, tuple(job.runner.notices)
