"""What each kind of run asks of the public functions."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import rato
from rato.api import daily, options
from rato.model.messages import InputError, Notice, Progress
from rato.report.contents.proof import is_targeted
from rato.report.words import listed
from rato.web.data.folder import Folder
from rato.web.data.survey import Survey
from rato.web.runs import changes
from rato.web.runs.lists import BILLS
from rato.web.runs.store import Runs, StoredRun

Results = Iterator[tuple[str, Any]]  # each under the name of its folder, as soon as it is there


@dataclass
class _Job:
    survey: Survey
    run: StoredRun
    progress: Progress

    def load(self, **overrides: Any) -> "rato.System":
        return rato.load(self.survey.system(), **overrides)

    def as_planned(self, system: "rato.System", applicable: type) -> dict[str, Any]:
        """Keywords for a run with the options of the plan, whatever the settings have said since."""
        given = self.run.request["options"]
        taken = {name: given[name] for name in options.names_of(applicable) if name in given}
        return {"system": replace(system, defaults={}), "progress": self.progress, **taken}


def _plan(job: _Job) -> Results:
    system, last = job.load(), job.run.store.get(job.run.request.get("previous", 0))
    previous = last.part("plan").result if last and last.has("plan") else None
    parts = system.components.names
    if previous and (previous.run.period != system.period or previous.base_stock.keys().isdisjoint(parts)):
        previous = None  # its levels are another system's
    yield "plan", rato.optimize(system, previous=previous, progress=job.progress)
    job.progress("Making the forecast")
    with suppress(InputError):  # not every system has one
        yield "forecast", rato.forecast(system)


def _backtest(job: _Job) -> Results:
    yield "backtest", rato.backtest(**job.as_planned(job.load(), options.SolveOptions))


def _what_if(job: _Job) -> Results:
    asked, plan = job.run.request, job.run.base.part("plan").result
    overrides = changes.scaled_demand(job.survey, asked["demand"]) if "demand" in asked else {}
    system = changes.slowed(job.load(**overrides), plan, asked)
    if asked["again"]:
        result = rato.optimize(**job.as_planned(system, options.OptimizeOptions))
    else:
        levels = plan.floor_plan if asked.get("floor") else plan
        if "level" in asked:
            levels = changes.with_level(plan, asked["component"], asked["level"])
        keywords = job.as_planned(system, options.EvaluateOptions)
        if plan.validation:  # on the plan's own fresh scenarios, or chance would swamp a small change
            keywords["scenarios"] = plan.validation.scenarios
        result = rato.evaluate(plan=levels, priorities=_priorities(job.run.base), **keywords)
    yield "plan", _warned(result, "plan.what_if", f"This is a WHAT-IF, and not the plan: {job.run.story}.")


def _priorities(run: StoredRun) -> Any:
    """Levels that are kept keep those of the plan that chose them."""
    origin = run.origin.part("plan").result
    return origin if is_targeted(origin.record) else None


def _warned(result: Any, code: str, text: str) -> Any:
    """With what only the page knows, so that the workbook and the report say it too."""
    run = replace(result.run, notices=(Notice("warning", text, code), *result.notices))
    return type(result)(replace(result.record, run=run))


@lru_cache(maxsize=1)
def promises(path: Path, number: int, _version: str) -> Callable[..., "rato.PromiseResult"]:
    """Kept, since one promise follows another."""
    return daily.promises(**_morning_of(_stored(path, number)))


def _morning_of(run: StoredRun) -> dict[str, Any]:
    """The arguments of a run's morning, which its promises share."""
    plan = run.base.part("plan").result
    return {
        "system": rato.load(run.survey.system(), today=run.request["today"]),
        "plan": plan.floor_plan if plan.floor and run.request.get("floor") else plan,
        "priorities": _priorities(run.base),
        "whole_orders": run.request["whole_orders"],
    }


def _morning(job: _Job) -> Results:
    asked = _morning_of(job.run)
    job.progress("Making the lists")
    result, system = rato.morning(**asked, progress=job.progress), asked["system"]
    bills: dict[str, dict[str, float]] = {name: {} for name in system.products.names}
    lines = system.bom.quantity.tocoo()
    for part, product, each in zip(lines.row, lines.col, lines.data.tolist(), strict=True):
        bills[system.products.names[product]][system.components.names[part]] = each
    job.run.file(BILLS).write_text(json.dumps(bills))
    if old := [f"{label} is of {day}" for label, day in job.run.request["old_files"].items()]:
        result = _warned(result, "today.old_files", f"These lists rest on OLD FILES: {listed(old)}.")
    yield "morning", result


_JOBS: dict[str, Callable[[_Job], Results]] = {
    "plan": _plan,
    "backtest": _backtest,
    "what-if": _what_if,
    "morning": _morning,
}


def _stored(path: Path, number: int) -> StoredRun:
    run = Runs(Folder(path)).get(number)
    assert run is not None
    return run


def results_of(path: Path, number: int, progress: Progress) -> Results:
    run = _stored(path, number)
    return _JOBS[run.kind](_Job(run.survey, run, progress))
