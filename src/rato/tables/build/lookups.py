"""Reads the components or the products, with what a second file adds to them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rato.model.arrays import Ints
from rato.model.messages import InputError, Problem, name_some
from rato.tables.findings import count
from rato.tables.meaning.prices import FOLLOWERS, note_offers, price_list, with_currency
from rato.tables.meaning.strangers import ask_of_strangers
from rato.tables.parse.matching import lacking_problems
from rato.tables.parse.reader import Reader, Source
from rato.tables.parse.rows import Rows, nothing_like
from rato.tables.schema.columns import NUMERIC, Table
from rato.tables.schema.items import COMPONENTS
from rato.tables.schema.settings import Settings
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import Names, fold


def read_items(source: Source, lookup: Source | None, table: Table, reader: Reader) -> Rows:
    """The table's rows that have a name, with what a second file adds to them."""
    key = table.columns[0]
    headers = [reader.header(one, table) for one in (source, lookup) if one is not None]
    for header in headers:  # both need the name; any other column may be in either
        elsewhere = {name for other in headers for name in (*other.places, *other.beside)} - {key.name}
        header.lacking = [column for column in header.lacking if column.name not in elsewhere]
    if lookup is not None:
        headers[0].partner, headers[1].partner = headers[1], headers[0]
    if problems := [problem for header in headers for problem in lacking_problems(header, table, reader.settings)]:
        raise InputError(problems)
    plain = replace(reader, settings=replace(reader.settings, catalogue=Catalogue()))  # these are the names as listed
    rows = _prepared(plain.rows(headers[0], table), False, table, reader.settings)
    _enter(rows, key.name, reader.settings.catalogue)
    if lookup is not None:
        extra = _prepared(reader.rows(headers[1], table), True, table, reader.settings)
        rows = _join(rows, extra, table, reader.settings)
    rows = reader.complete(rows, table)
    if (handled := rows.get("handling_time") > 0).any():
        rows["lead_time"][handled] += rows["handling_time"][handled]
        rows.columns["in_working_days"] = np.where(handled, 0, rows.get("in_working_days"))
        text = f"in {count(handled.sum(), 'row')}, {rows.title('handling_time')} was added to the lead time."
        rows.assume("supply.handling_time", text)
    if not len(rows):
        raise InputError(Problem("It has no rows.", f"List the {table.name} under the header.", rows.file))
    return rows.take(rows[key.name] != "")


def _prepared(rows: Rows, lookup: bool, table: Table, settings: Settings) -> Rows:
    with_currency(rows, settings)
    return price_list(rows, lookup, settings) if table is COMPONENTS else rows


def _enter(rows: Rows, key: str, catalogue: Catalogue) -> None:
    """List the items, with the other names by which they may go."""
    others = [rows[name] for name in (*rows.all_of("description"), *rows.all_of("other_name"))]
    catalogue.add(filter(None, rows[key]), (pair for names in others for pair in zip(rows[key], names, strict=True)))


def _pairs(main: Rows, extra: Rows, key: str) -> tuple[Ints, Ints]:
    """For each joined row, its place in the main table, and that in the lookup or -1."""
    item, items = pd.factorize(main[key])
    theirs = Names(list(items)).locate(extra[key])
    spare = Names(list(dict.fromkeys(extra[key][theirs < 0])))  # such as "Motor" for our "[M1] Motor"
    lone = {at: place for place, at in enumerate(spare.locate(items)) if at >= 0}
    theirs[theirs < 0] = [lone.get(at, -1) for at in spare.locate(extra[key][theirs < 0])]
    twins = {fold(items[at]): at for at in theirs[theirs >= 0]}
    matched = set(theirs.tolist())
    item = np.array([at if at in matched else twins.get(fold(name), at) for at, name in enumerate(items)], np.int64)[
        item
    ]
    ours = pd.DataFrame({"item": item, "main": np.arange(len(main))})
    others = pd.DataFrame({"item": theirs, "extra": np.arange(len(extra))})
    pairs = ours.drop_duplicates("item").merge(others, on="item")
    pairs = pd.concat([pairs, ours[~ours["main"].isin(pairs["main"])].merge(others.drop_duplicates("item"), "left")])
    pairs = pairs.sort_values(["main", "extra"]).fillna(-1).astype(np.int64)
    return pairs["main"].to_numpy(), pairs["extra"].to_numpy()


def _join(main: Rows, extra: Rows, table: Table, settings: Settings) -> Rows:
    key = table.columns[0].name
    own, other = _pairs(main, extra, key)
    joined, filled = replace(main.take(own), headers=dict(main.headers)), []
    for name in (
        name for name in (*table.names[1:], "purchase_unit", "handling_time") if name in extra.columns and len(extra)
    ):
        values = joined.columns[name] = joined.get(name, nothing_like(extra[name]))
        empty = joined.empty.get(name, np.ones(len(joined), bool))
        fill = (empty | (values == 0 if table[name].kind in NUMERIC else False)) & (other >= 0)
        fill &= ~extra.empty[name][other] & (empty | (extra[name][other] != 0))
        for column in (name, *FOLLOWERS.get(name, ())):
            if column in extra.columns or column in joined.columns:
                blank = nothing_like(extra[column] if column in extra.columns else joined[column])
                joined.columns[column] = np.where(fill, extra.get(column, blank)[other], joined.get(column, blank))
        joined.empty[name] = empty & ~fill
        if extra.has(name):
            joined.lent[name] = Rows(extra.file, np.where(fill, extra.numbers[other], 0), extra.findings, extra.headers)
            joined.headers.setdefault(name, extra.headers[name])
            joined.borrowed |= {name} - main.headers.keys()
            filled += [f"{name} for {len(set(joined[key][fill])):,}"] if fill.any() else []
    joined.traits = extra.traits | joined.traits
    note_offers(joined, extra, other)
    _note_matches(joined, extra, other, key, filled, table, settings)
    return joined


def _note_matches(
    joined: Rows, extra: Rows, other: Ints, key: str, filled: list[str], table: Table, settings: Settings
) -> None:
    items, found = dict.fromkeys(joined[key]), set(joined[key][other >= 0])
    text = (
        f"{extra.file}: {len(set(other[other >= 0].tolist())):,} of {count(len(extra), 'row')} matched {len(found):,} "
        "of the "
        f"{count(len(items), key)} in {joined.file}" + f", and gave {', '.join(filled)}" * bool(filled) + "."
    )
    lacking = [name for name in items if name not in found]
    listed = Names(list(items))
    strangers = list(dict.fromkeys(np.delete(extra[key], other[other >= 0])))
    if not ask_of_strangers(strangers, listed, extra, table, settings) and not found and len(extra):
        message = f"It has none of the {key}s of {joined.file}. Its names are such as {name_some(strangers, 3)}."
        fix = f"Name the {key}s alike in both files, or remove the setting {table.name}.lookup."
        joined.findings.problems.append(Problem(message, fix, extra.file, code="item.unknown"))
    joined.findings.inform("table.lookup", text + f" It has none for {name_some(lacking)}." * bool(lacking))
