"""Rows that stand twice in one file, as when a forecast is pasted under itself."""

import numpy as np
import pandas as pd

from rato.model.messages import name_some
from rato.tables.files.grid import Body
from rato.tables.findings import Findings, count
from rato.tables.parse.header import Header
from rato.tables.parse.rows import group_ids
from rato.tables.schema.columns import Table
from rato.tables.values.amounts import parse_number

_MOST_COMPARED = 100  # unread columns


def without_copies(body: Body, header: Header, table: Table, rule: str | None, findings: Findings) -> Body:
    """Rows that differ in nothing but their quantity add up, with a warning, unless the setting `overlap` decides."""
    measure = header.place(table.measure, table)
    if rule == "add" or measure not in body.columns:
        return body
    given = body.columns[measure].test(lambda cell: (number := parse_number(cell)) and (number.either or rule))
    keys = [cells.codes for at, cells in body.columns.items() if at != measure and at not in header.ignored]
    if not pd.Series(group_ids(given, *keys)[given]).duplicated().any():
        return body
    unread = [at for at in header.unused[:_MOST_COMPARED] if at not in body.columns and at not in header.ignored]
    keys += [cells.codes for cells in header.grid.more(header.row, body, unread).values()]
    earlier = given & pd.Series(group_ids(given, *keys)).duplicated(keep="last").to_numpy()
    if not earlier.any():
        return body
    numbers, setting = [str(number) for number in np.unique(body.numbers[earlier])], f"{table.name}.overlap"
    rows = f"{count(len(numbers), 'row')} ({name_some(numbers)})"
    found = f"{body.file}: for {rows}, a later one has the same product and date"
    if rule == "once":
        findings.inform("history.overlap", f"{found}, and took its place (setting {setting}).")
        return body.take(~earlier)
    findings.warn(
        "history.overlap_added",
        f"{found}, and no other column tells them apart. They were added up. If that is right, set {setting} to add. "
        "If only the later counts, set it to once.",
    )
    return body
