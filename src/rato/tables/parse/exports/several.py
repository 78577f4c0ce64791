"""Lines that stand twice, in one file or in two, and reading several files as one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, name_some
from rato.tables.files.grid import FILE, Body, Cells, as_text, stacked
from rato.tables.findings import Findings, count, units
from rato.tables.parse.convert.context import date_orders, decimal_signs
from rato.tables.parse.header import Header, names_weeks
from rato.tables.parse.rows import group_ids
from rato.tables.schema.columns import Table
from rato.tables.schema.common import LINE_HEADERS, SITE_HEADERS
from rato.tables.values.amounts import parse_number
from rato.tables.values.dates import parse_column, possible_orders, without_time
from rato.tables.values.names import fold, squash
from rato.tables.values.words import mentions

# Shares of a file's lines, on the days that a later file has too, that stand in that file as well.
_A_COPY = 0.8  # two plants do not sell so much alike
_BY_CHANCE = 0.4  # but slow movers may, one piece at a time
_MOST_COMPARED = 100  # unread columns
_OURS = ("product", "grade", "quantity")
_SITES = {squash(title) for title in SITE_HEADERS}
_SITES_AND_LINES = _SITES | {squash(title) for title in LINE_HEADERS}


@dataclass
class Part:
    """One file's header and rows."""

    header: Header
    body: Body


def by_layout(parts: Sequence[Part], table: Table) -> list[list[Part]]:
    """The files that can be read as one. Where they prove different date orders or decimal signs, each is alone."""
    dates = (part.body.columns.get(part.header.place("date", table)) or part.body.blanks() for part in parts)
    apart = len({orders[0] for cells in dates if len(orders := date_orders(cells.values)) == 1}) > 1
    amounts = (part.body.columns.get(part.header.place(table.measure, table)) for part in parts)
    apart |= len({signs for cells in amounts if cells and len(signs := decimal_signs(cells.values)) == 1}) > 1
    layouts: dict[Any, list[Part]] = {}
    for at, (header, part) in enumerate((part.header, part) for part in parts):
        texts = tuple(map(header.text, range(len(header.cells))))
        layouts.setdefault((at * apart, texts, header.grid.separator, *header.places.values()), []).append(part)
    return list(layouts.values())


def merged(parts: Sequence[Part]) -> Body:
    """The rows of files of one layout, each of which remembers its file."""
    if len(parts) == 1:
        return parts[0].body
    bodies = [part.body for part in parts]
    places = {at for body in bodies for at in body.columns}  # the cells of one file may have made a column suspect
    own = [
        p.body.columns | p.header.grid.more(p.header.row, p.body, sorted(places - set(p.body.columns))) for p in parts
    ]
    columns = {at: stacked([cells[at] for cells in own]) for at in sorted(places)}
    sizes = [len(body.numbers) for body in bodies]
    columns[FILE] = Cells([body.file for body in bodies], np.repeat(np.arange(len(bodies), dtype=np.int32), sizes))
    return Body(name_some(columns[FILE].values, 2), np.concatenate([body.numbers for body in bodies]), columns)


def _days(part: Part, table: Table) -> Cells:
    """The dates in one spelling. Where their order is in doubt, the likeliest serves to compare them."""
    header, cells = part.header, part.body.columns[part.header.place("date", table)]
    bare = [without_time(value) for value in cells.values]
    known = parse_column(bare, weeks="date" in header.places and names_weeks(header.text(header.places["date"])))
    orders = ["", *possible_orders(list(known.values()))]
    days = [next((str(known[value][o].date) for o in orders if o in known[value]), as_text(value)) for value in bare]
    if "year" not in header.places:
        return Cells(days, cells.codes)
    years = part.body.columns[header.places["year"]]
    return Cells(days, cells.codes).paired(years, lambda day, year: f"{as_text(year)} {day:0>2}")


def _lines(part: Part, table: Table, days: Cells, numbered: bool) -> pd.DataFrame:
    """What tells a file's lines apart: our columns, and by their headers the others but statuses."""
    header, body = part.header, part.body
    places = {squash(header.text(at)): at for at in header.unused[:_MOST_COMPARED] if at not in header.ignored}
    if numbered and header.document is not None:
        places = {title: at for title, at in places.items() if title in _SITES_AND_LINES} | {"#": header.document}
    places = {title: at for title, at in places.items() if not mentions(header.text(at), ("status", "state"))}
    read = header.grid.more(header.row, body, list(places.values()), fill=[places.get("#", -1)])
    columns = {title: read[at] for title, at in places.items()}
    columns |= {f"our {name}": body.columns.get(header.place(name, table)) or body.blanks() for name in _OURS}
    plain = {}
    for name, cells in columns.items():  # 007 and 7 are one quantity, and two products
        numbers = [name != "our product" and parse_number(value) for value in cells.values]
        values = [n.either if n else fold(as_text(value)) for n, value in zip(numbers, cells.values, strict=True)]
        plain[name] = np.array(values, object)[cells.codes]
    return pd.DataFrame(plain | {"our day": np.array(days.values, object)[days.codes]})


def drop_repeats(parts: list[Part], table: Table, rule: str | None, findings: Findings) -> None:
    """Take out of each file the lines that a later one has too. The later holds, as its status may have changed."""
    days = [_days(part, table) for part in parts]
    holders = Counter(day for cells in days for day in set(cells.values))
    order = sorted(range(len(parts)), key=lambda at: max(days[at].values, default=""))
    masks = {at: mask for at in order if (mask := days[at].test(lambda day: holders[day] > 1)).any()}
    if not masks:
        return
    shared = [Part(parts[at].header, parts[at].body.take(mask)) for at, mask in masks.items()]
    numbered = all(part.header.document is not None for part in shared)
    frames = [_lines(part, table, days[at].take(masks[at]), numbered) for at, part in zip(masks, shared, strict=True)]
    file = np.repeat(np.arange(len(shared)), [len(frame) for frame in frames])
    lines = pd.DataFrame({name: group_ids(cells) for name, cells in pd.concat(frames, join="inner").items()})
    repeated, doubtful = _repeated(lines, file, numbered, rule)
    amounts, setting = np.concatenate([_amounts(part, table) for part in shared]), f"{table.name}.overlap"
    for number, (at, mask) in enumerate(masks.items()):
        kept = ~mask
        kept[mask] = ~repeated[file == number]
        parts[at].body = parts[at].body.take(kept)

    def describe(lines: Bools) -> str:
        files = name_some([shared[at].body.file for at in np.unique(file[lines])], 2)
        return f"{files}: {count(lines.sum(), 'line')} ({units(amounts[lines].sum())})"

    if repeated.any():
        text = f"{describe(repeated)} stand in a later file too, and count once (setting {setting})."
        findings.assume("history.overlap", text)
    if doubtful.any():
        alike = "number, date and product" if numbered else "date, product and quantity"
        message = f"{describe(doubtful)} have their {alike} in a later file too, but the files differ otherwise."
        choices = _add_or_not(setting, sum(_amounts(part, table).sum() for part in parts), amounts[doubtful].sum())
        findings.ask("history.overlap", message, choices, parts[-1].body.file)


def _repeated(lines: pd.DataFrame, file: Ints, numbered: bool, rule: str | None) -> tuple[Bools, Bools]:
    """The lines to take out, and those that may be repeats. `file` counts from the earliest to the latest."""

    def later(names: Iterable[str]) -> Bools:
        """Like lines are paired off one by one, so that two of them within one file stay two."""
        like = group_ids(*(lines[name] for name in names))
        nth = pd.Series(like).groupby([file, like]).cumcount()
        return np.asarray(pd.Series(group_ids(like, nth)).duplicated(keep="last"))

    def share(found: Bools, among: Bools) -> Floats:
        return (np.bincount(file, found) / np.maximum(np.bincount(file, among), 1))[file]

    same, keys = later(lines), [name for name in lines if name != "our quantity"]
    if numbered:  # a later export changes a few quantities; where most differ, the files may share numbers alone
        found = later(keys)
        copied = (share(same, found) >= _BY_CHANCE) | (rule == "once")
        return found & copied, found & ~copied
    compared = file < pd.Series(file).groupby(lines["our day"]).transform("max").to_numpy()
    copied = (share(same, compared) >= _A_COPY) | (rule == "once")
    # Files that agree in all but another column may differ only in a row number, or the time of their export.
    alike = later(name for name in lines if name.startswith("our ") or name in _SITES)
    doubtful = (same & (share(same, compared) >= _BY_CHANCE)) | (alike & (share(alike, compared) >= _A_COPY))
    doubtful &= ~(copied & same.any())
    if not lines[keys].assign(_file=file).duplicated().any():  # totals, of which the later is the more complete
        same = later(keys)
    return (same & copied) | (doubtful & (rule == "once")), doubtful & (rule != "once")


def _amounts(part: Part, table: Table) -> Floats:
    cells = part.body.columns.get(part.header.place(table.measure, table))
    return cells.numbers() if cells else np.ones(len(part.body.numbers))


def _add_or_not(setting: str, total: float, earlier: float) -> list[Choice]:
    return [
        Choice("Add them up", {setting: "add"}, float(total)),
        Choice("Count only the later", {setting: "once"}, float(total - earlier)),
    ]


def without_copies(body: Body, header: Header, table: Table, rule: str | None, findings: Findings) -> Body:
    """Of one file's rows that differ in nothing but their quantity, as when a forecast is pasted under itself."""
    measure = header.place(table.measure, table)
    if rule == "add" or measure not in body.columns:
        return body
    given = body.columns[measure].test(lambda cell: (number := parse_number(cell)) and (number.either or rule))
    keys = [cells.codes for at, cells in body.columns.items() if at != measure and at not in header.ignored]
    if not pd.Series(group_ids(given, *keys)[given]).duplicated().any():
        return body
    unread = [at for at in header.unused[:_MOST_COMPARED] if at not in body.columns and at not in header.ignored]
    keys += [cells.codes for cells in header.grid.more(header.row, body, unread).values()]
    if not (earlier := given & pd.Series(group_ids(given, *keys)).duplicated(keep="last").to_numpy()).any():
        return body
    numbers, setting = [str(number) for number in np.unique(body.numbers[earlier])], f"{table.name}.overlap"
    found = f"For {count(len(numbers), 'row')} ({name_some(numbers)}), a later one has the same product and date"
    if rule == "once":
        findings.inform("history.overlap", f"{body.file}: {found}, and took its place (setting {setting}).")
    else:
        amounts = body.columns[measure].numbers()
        choices = _add_or_not(setting, amounts.sum(), amounts[earlier].sum())
        findings.ask("history.overlap", f"{found}, and no other column tells them apart.", choices, body.file)
    return body.take(~earlier)
