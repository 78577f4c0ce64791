"""What a drop would do to a history or to a morning's tables. It is tried on a copy, ahead of any change."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pandas import DataFrame, Series, concat

from rato.web.data import examples, histories
from rato.web.data.drop import Drop
from rato.web.data.folder import Folder
from rato.web.data.survey import ADDING, Survey, table_of

_REST = "All the rest"


@dataclass(frozen=True)
class Preview:
    """`tables` have the units now, and then a column for each way: the rule's, or else the two that are asked about."""

    doubts: list[str]
    told: list[str]
    tables: dict[str, DataFrame]


@dataclass
class Waiting:
    """A drop that the user has yet to confirm. Its files are in `scratch`."""

    scratch: TemporaryDirectory[str]
    files: list[Path]
    morning: bool
    preview: Preview
    version: str  # of the data that it was tried on


def preview(survey: Survey, files: list[Path], morning: bool) -> Preview | None:
    """None where no history changes and there is nothing to ask."""
    if survey.escapes or not (survey.use("stock") if morning else Drop(survey, morning).continues(files)):
        return None
    drop, after = _tried(survey, files, morning, replace=False)
    if not after:
        return None
    ways = {"after": after}
    if drop.doubts:
        ways = {"if_replaced": _tried(survey, files, morning, replace=True)[1], "if_added": after}
    tables: dict[str, DataFrame] = {}
    for role in after:
        totals = {"now": _totals(survey, role)} | {way: found[role] for way, found in ways.items()}
        table = _changes(concat(totals, axis=1).fillna(0).sort_index())
        tables |= {role: table} if not morning or table.index[0] != _REST else {}
    return Preview(drop.doubts, [] if drop.doubts else [text for text, _ in drop.told], tables)


def _tried(survey: Survey, files: list[Path], morning: bool, replace: bool) -> tuple[Drop, dict[str, Series]]:
    with TemporaryDirectory(dir=survey.folder.path, prefix=".rato-") as scratch:
        survey.copy_to(Path(scratch), survey.folder.path, examples.note_of(survey))
        drop = Drop(Survey(Folder(Path(scratch)), survey.today), morning, replace)
        drop.take(files)
        roles = [role for role in ADDING if drop.doubts and survey.use(role)] if morning else sorted(drop.continued)
        return drop, {role: _totals(drop.survey, role) for role in roles}


def _totals(survey: Survey, role: str) -> Series:
    """A history's units by month, and a morning's by file."""
    if role in histories.NAMES:
        return histories.by_month(survey, role)
    read = {use.source.label: use.read() for use in survey.uses if use.role == role}
    return Series(
        {label: Series(rows[table_of(role).measure]).sum() for label, rows in read.items() if rows}, dtype=float
    )


def _changes(totals: DataFrame) -> DataFrame:
    same = totals.round(6).nunique(axis=1) == 1
    rows = [totals[~same], *[totals[same].sum().to_frame(_REST).T] * bool(same.any())]
    return concat([*rows, totals.sum().to_frame("In all").T])
