"""Plans and allocation priorities, as users hand them back."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import InputError, Notice, Problem, name_some
from rato.model.schedule import Schedule
from rato.model.system import Overrides, SystemData
from rato.tables.build.items import refuse_repeats
from rato.tables.files.workbook import Workbook
from rato.tables.findings import Findings, count
from rato.tables.limits import MAX_HISTORY_CELLS
from rato.tables.parse.reader import Reader, Source, read_table
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import Table
from rato.tables.schema.plans import PLAN, PRIORITIES, SCHEDULE
from rato.tables.schema.settings import settings_of
from rato.tables.values.names import Names

Levels: TypeAlias = Source | pd.Series | Mapping[Any, float]
_MOST_NEW = 0.9  # of the parts; a plan that lacks more is that of another system


def read_plan(source: Levels, system: SystemData, *, complete: bool = True) -> tuple[Schedule, tuple[Notice, ...]]:
    """The base stock of each of the system's components, and what was assumed.

    An unused one may be left out. Unless the plan must be `complete`, so may a new one, whose level is then 0.
    """
    findings, components = Findings(), system.components
    used, dated = system.bom.used, _has_dates(source, system)
    plan = _schedule(source, used, system, findings, complete) if dated else None
    if plan is None or dated == "beside":
        levels, rows = _by_item(source, PLAN, components.names, used, system, findings, complete)
        days = np.unique(rows["planned_for"][~np.isnat(rows["planned_for"])])[:1]
        if plan is not None and not np.array_equal(levels, plan.levels[0]):
            text = f"{rows.file} differs from the first period of the schedule sheet, so its levels hold throughout."
            findings.warn("plan.schedule_unused", f"{text} To follow a schedule, make the two agree.")
            plan = None
        plan = plan or Schedule(levels[None], days if len(days) else None)
    outside = ((plan.levels < components.min_stock) | (plan.levels > components.max_stock)).any(axis=0)
    if outside.any():
        names = name_some([components.names[at] for at in np.flatnonzero(outside)])
        text = f"The plan is outside min_stock or max_stock for {names}. It is taken as it stands."
        findings.warn("plan.outside_limits", text)
    return plan, tuple(findings.notices)


def _has_dates(source: Levels, system: SystemData) -> Literal["", "alone", "beside"]:
    """Whether the source is a schedule, or a workbook with one beside its plan. One row for each part is a plan."""
    if isinstance(source, pd.Series | Mapping):
        return ""
    reader = Reader(settings_of(system), Findings())
    with suppress(InputError):  # reading it as a plan will say what is wrong
        book = None if isinstance(source, pd.DataFrame) else reader.files.open(Path(source).expanduser())
        if isinstance(book, Workbook) and reader.named_sheet(book, PLAN):
            fits = reader.named_sheet(book, SCHEDULE) and not reader.header(source, SCHEDULE).lacking
            return "beside" if fits else ""
        if not (header := reader.header(source, SCHEDULE)).lacking:
            rows = reader.rows(header, SCHEDULE)
            one_day = not rows.unread and len(set(rows["date"])) == 1
            return "alone" if one_day or len(set(rows["component"])) < len(rows) else ""
    return ""


def _schedule(source: Levels, used: Bools, system: SystemData, findings: Findings, complete: bool) -> Schedule:
    names = system.components.names
    rows, places, unknown = _known(source, SCHEDULE, names, system, findings)
    findings.raise_problems()
    dates, at = np.unique(rows["date"], return_inverse=True)
    again = pd.Series(at * len(names) + places).duplicated().to_numpy()
    rows.refuse(again, "component", "This component has another row for this date.", "Keep one row.")
    _check_cover(names, used, places[at == 0], unknown, "component", rows, complete)
    if len(dates) * len(names) > MAX_HISTORY_CELLS:
        findings.problems.append(Problem(f"It has {len(dates):,} dates.", "Give fewer.", rows.file))
    findings.raise_problems()
    levels = np.full((len(dates), len(names)), np.nan)
    levels[at, places] = rows["base_stock"]
    return Schedule(pd.DataFrame(levels).ffill().fillna(0).to_numpy(), dates)


def overrides_of(rows: Rows, names: tuple[str, ...]) -> Overrides:
    places, m = Names(names).locate(rows["component"]), len(names)
    if (places < 0).any():
        text = f"ignored what is not planned: {name_some(rows['component'][places < 0].tolist())}."
        rows.warn("plan.unknown_items", text)
    rows, places = rows.take(places >= 0), places[places >= 0]
    rows.refuse(pd.Series(places).duplicated().to_numpy(), "component", "It has another row.", "Keep one row.")
    levels, until, notes = np.full(m, np.nan), np.full(m, "NaT", "datetime64[D]"), np.full(m, "", object)
    levels[places], until[places], notes[places] = rows["base_stock"], rows["until"], rows["note"]
    return Overrides(levels, until, tuple(notes))


def read_priorities(source: Levels, system: SystemData) -> Floats | None:
    """The priority of each product, or None if the source has no such table."""
    if not isinstance(source, pd.Series | Mapping) and not _has_priorities(source, system):
        return None
    names = system.products.names
    return _by_item(source, PRIORITIES, names, np.ones(len(names), bool), system, Findings())[0]


def _has_priorities(source: Source, system: SystemData) -> bool:
    reader = Reader(settings_of(system), Findings())
    book = None if isinstance(source, pd.DataFrame) else reader.files.open(Path(source).expanduser())
    if isinstance(book, Workbook) and len(book.sheets) > 1 and not reader.named_sheet(book, PRIORITIES):
        return False
    header = reader.header(source, PRIORITIES)
    return not header.lacking and not reader.rows(header, PRIORITIES).empty["priority"].all()


def _by_item(
    source: Levels,
    table: Table,
    names: tuple[str, ...],
    needed: Bools,
    system: SystemData,
    findings: Findings,
    complete: bool = True,
) -> tuple[Floats, Rows]:
    key, column, *_ = table.names
    if isinstance(source, pd.Series | Mapping):
        source = pd.DataFrame(list(source.items()), columns=[key, column], dtype=object)
    rows, places, unknown = _known(source, table, names, system, findings)
    values = np.zeros(len(names))
    values[places], rows.columns[key] = rows[column], np.array(names, object)[places]
    refuse_repeats(rows, key, "Keep one row.")
    _check_cover(names, needed, places, unknown, key, rows, complete)
    findings.raise_problems()
    return values, rows


def _known(
    source: Levels, table: Table, names: tuple[str, ...], system: SystemData, findings: Findings
) -> tuple[Rows, Ints, list[str]]:
    """The rows of these items, their places, and the other names."""
    if (rows := read_table(source, table, settings_of(system), findings)) is None:
        raise InputError(findings.problems)
    given = rows[table.names[0]]
    places = Names(names).locate(given)
    return rows.take(places >= 0), places[places >= 0], list(filter(None, dict.fromkeys(given[places < 0])))


def _check_cover(
    names: tuple[str, ...], needed: Bools, given: Ints, unknown: list[str], noun: str, rows: Rows, complete: bool
) -> None:
    lacking = [names[at] for at in np.setdiff1d(np.flatnonzero(needed), given)]
    if lacking and not complete and len(lacking) <= _MOST_NEW * needed.sum():
        rows.findings.warn(
            "plan.new_parts",
            f"{rows.file} has no level for {count(len(lacking), noun)}, so only what orders need is bought: "
            f"{name_some(lacking)}. Make a new plan, or add a row for each.",
        )
        lacking = []
    if lacking:
        hints = [f"It has the unknown {name}. {hint}" for name in unknown[:5] if (hint := Names(lacking).hint(name))]
        fix = (
            " ".join(hints)
            or f"Add a row for each; 0 is allowed.{f' Unknown are: {name_some(unknown)}.' * bool(unknown)}"
        )
        message = f"It has no row for {count(len(lacking), noun)}: {name_some(lacking)}."
        rows.reject(message, fix)
    elif unknown:
        rows.warn(
            "plan.unknown_items", f"ignored {count(len(unknown), noun)} that the system lacks: {name_some(unknown)}."
        )
