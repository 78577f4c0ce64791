"""Of a parent's several bills the one that counts, and of a group of alternatives each at its share."""

from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, name_some
from rato.tables.findings import count, each_of, question
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.settings import Settings
from rato.tables.values.names import quote
from rato.tables.values.words import mentions

_VERSION = ("version", "revision")
_VERSIONS = each_of("bom.versions", {"first": "Take the first", "last": "Take the last", "sum": "Add them up"})


def _of_group(values: Any, group: Ints, how: str) -> Any:
    return pd.Series(values).groupby(group).transform(how).to_numpy()


def _differs(values: Any, group: Ints) -> Bools:
    """For each line, whether the values of its group are not all the same."""
    differs: Bools = _of_group(group_ids(values), group, "nunique") > 1
    return differs


def _parents(rows: Rows, lines: Bools) -> str:
    return rows.named("product", lines)


def one_bill_each(rows: Rows, settings: Settings) -> Rows:
    """To add a parent's bills up would double its parts. Where no rule picks one, `doubt` holds the question."""
    rows.columns["doubt"] = np.full(len(rows), "", object)
    keys = _keys(rows) if len(rows) else {}
    rows.columns |= {"bill": group_ids(rows["product"], rows["head"], *keys.values())} | {
        f"key {title}": values for title, values in keys.items()
    }
    rows = _without_seconds(rows)
    rule, parent = settings["bom.versions"], group_ids(rows["product"])
    if rule is None and (replaced := _replaced(rows, parent, list(keys))).any():
        rows.assume(
            "bom.versions",
            f"the version that started last by {rows.title('valid_from')} was taken for "
            f"{_parents(rows, replaced)} (setting bom.versions).",
        )
        rows, parent = rows.take(~replaced), parent[~replaced]
    other = rows["bill"] != _of_group(rows["bill"], parent, "max" if rule == "last" else "min")
    if rule in ("first", "last") and other.any():
        rows.inform("bom.versions", f"took the {rule} of the bills of {_parents(rows, other)}.")
        rows = rows.take(~other)
    elif rule is None and other.any():
        _report_bills(rows, parent, other, list(keys))
    overlap = settings["bom.overlap"] or ("add" if rule == "sum" else None)
    return rows if overlap == "add" or not len(rows) else _without_copies(rows, overlap)


def _keys(rows: Rows) -> dict[str, Any]:
    """By header, the columns that tell bills apart."""
    keys = {rows.title(name): rows[name] for name in (*rows.all_of("bill_version"), *rows.all_of("bill"))}
    keys |= {"the file": rows.files.codes} if rows.files else {}
    for name in rows.all_of("revision"):
        values, parent, line = rows[name], group_ids(rows["product"]), group_ids(rows["product"], rows["component"])
        numbers_lines = len(set(values)) == len(rows) and _differs(rows["component"], parent).any()
        if numbers_lines and not mentions(rows.title(name), _VERSION):
            continue
        repeats = _of_group(_differs(values, line), parent, "any")
        keys[rows.title(name)] = np.where(repeats, values, "")
        if (mixed := _differs(values, parent) & ~repeats).any():
            rows.assume(
                "bom.one_bill",
                f"the lines of {_parents(rows, mixed)} differ in {rows.title(name)} but share no "
                f"component, so were read as one bill. If they are several, set bom.bill to {rows.headers[name]}.",
            )
    return keys


def _without_seconds(rows: Rows) -> Rows:
    """A draft or obsolete bill gives way to a firm one. On single lines, such a status may be that of the part."""
    second = rows["second"] != ""
    if not second.any():
        return rows
    parent, line = group_ids(rows["product"]), group_ids(rows["product"], rows["component"])
    has_firm = _of_group(~second, parent, "any")
    out = (
        second & has_firm & (_of_group(second, rows["bill"], "all") | _of_group(_differs(second, line), parent, "any"))
    )
    for lines, text in (
        (out, "left out {lines} with {why}, since {parents} has a firm bill"),
        (second & ~has_firm, "counted {lines} with {why}, since {parents} has no other bill"),
    ):
        if lines.any():
            why = rows.named("second", lines)
            told = text.format(lines=count(lines.sum(), "line"), why=why, parents=_parents(rows, lines))
            rows.assume("bom.status", f"{told} (setting bom.keep).")
    if (single := second & has_firm & ~out).any():
        why = "; ".join(dict.fromkeys(rows["second"][single]))
        choices = [Choice("Count them", {"bom.keep": why}), Choice("Leave them out", {"bom.drop": why})]
        rows["doubt"][single] = question("status.unknown", f"A firm bill has lines with {why}.", choices, None)
    return rows.take(~out)


def _replaced(rows: Rows, parent: Ints, titles: list[str]) -> Bools:
    """The lines of versions that a later one has replaced, where each version has a starting date of its own."""
    others = [rows[f"key {title}"] for title in titles if not mentions(title, _VERSION)]
    if len(others) == len(titles) or not len(rows):
        return np.zeros(len(rows), bool)
    family, start = group_ids(parent, *others), rows["valid_from"].astype(np.int64)
    latest = start == _of_group(start, family, "max")
    dated = ~_of_group(_differs(start, rows["bill"]), family, "any")
    replaced: Bools = dated & ~latest
    return replaced


def _report_bills(rows: Rows, parent: Ints, other: Bools, titles: list[str]) -> None:
    differing = {title: _differs(rows[f"key {title}"], parent) for title in titles}
    starts = np.unique(rows["bill"], return_index=True)[1]
    for at in starts[other[starts]].tolist():
        title = next((title for title, lines in differing.items() if lines[at] and title != "the file"), None)
        how = f", with {quote(rows[f'key {title}'][at])} under {title}" if title else ""
        message = f"{quote(rows['product'][at])} has a second bill of materials here{how}."
        rows["doubt"][at] = question("bom.versions", message, _VERSIONS, None, fix="Or pick one with bom.where.")


def _without_copies(rows: Rows, rule: str | None) -> Rows:
    """A bill that repeats all its lines may stand twice, and a line that starts later may replace its like."""
    live = (rows["alternate_group"] == "") & ~(rows["usage_share"] < 1) & (rows["quantity"] > 0)
    bill = group_ids(rows["bill"], live)
    line, start = group_ids(bill, rows["component"]), rows["valid_from"].astype(np.int64)
    size, copies = np.bincount(line)[line], np.zeros(bill.max() + 1, np.int64)
    if size.max() == 1:
        return rows
    np.gcd.at(copies, bill, size)
    copied = live & (copies[bill] > 1) & _differs(line, bill)
    copied &= pd.Series(line).groupby(line).cumcount(ascending=False).to_numpy() >= size // copies[bill]
    replaced = live & (start < _of_group(start, line, "max"))
    earlier = np.where(_of_group(replaced, line, "any"), replaced, copied)
    if rule == "once":
        if earlier.any():
            text = f"later lines took the place of {count(earlier.sum(), 'line')} (setting bom.overlap)."
            rows.inform("bom.versions", text)
        return rows.take(~earlier)
    total = float(np.nansum(rows["quantity"]))
    choices = [
        Choice("Count only the later", {"bom.overlap": "once"}, total - float(rows["quantity"][earlier].sum())),
        Choice("Add them up", {"bom.overlap": "add"}, total),
    ]
    message = "The whole bill stands again further down, or a like line starts on a later day."
    rows["doubt"][earlier & (rows["doubt"] == "")] = question("bom.copies", message, choices, None)
    return rows


def usage_shares(rows: Rows) -> Floats:
    """The share of the parent's units that take each line.

    Lines that stand in for each other get a `group`, which is otherwise -1, and in it a `rank` from 0.
    """
    share, names = rows["usage_share"].copy(), rows["alternate_group"]
    grouped, group = (names != "") & (names != "0"), group_ids(rows["product"], names)
    title = rows.headers.get("usage_share", "usage_share")
    unset, has_groups = (share == 0) & ~grouped, rows.has("alternate_group")  # as SAP writes outside groups
    if title != "usage_share" and unset.any() and (has_groups or rows.says("usage_share", "per_cent")):
        share[unset] = np.nan
        text = f"a 0 under {quote(title)} was taken as not set in {count(unset.sum(), 'line')} outside any group"
        rows.inform("bom.usage_share", f"{text}.")
    elif title != "usage_share" and unset.any() and not (share == 1).any() and "usage_share" not in rows.stated:
        choices = [
            Choice("No unit takes such a line", {"bom.usage_share": title}),
            Choice("It is not set", {"bom.usage_share.values": "0 = 100%; 0% = 100%; 0.0 = 100%; 0.00 = 100%"}),
        ]
        rows.findings.ask("bom.usage_share", "A 0 may mean never, or not set.", choices, rows.file, title)
    shared = _of_group(share > 0, group, "any") if grouped.any() else grouped
    share[grouped & shared & np.isnan(share)] = 0
    open_choice = grouped & ~shared
    rows.columns |= {"group": np.where(open_choice, group, -1), "rank": np.zeros(len(rows), np.int64)}
    if open_choice.any():
        preference = np.where(rows["preference"] > 0, rows["preference"], np.inf)
        rank = pd.Series(preference).groupby(group).rank(method="first").to_numpy(np.int64) - 1
        rows["rank"][open_choice], share[open_choice] = rank[open_choice], rank[open_choice] == 0
        if (tied := (rows["rank"] > 0) & (preference == _of_group(preference, group, "min"))).any():
            rows.assume(
                "bom.alternatives",
                f"nothing says which line of a group under {rows.title('alternate_group')} is used, so "
                f"the first was taken, and not {rows.named('component', tied)}. Give a preference.",
            )
    share = np.nan_to_num(share, nan=1.0)
    if (part := share < 1).any():
        shown = [
            f"{name} at {value:.4g}%" for name, value in zip(rows["component"][part], 100 * share[part], strict=True)
        ]
        by = rows.title("usage_share" if rows.has("usage_share") else "alternate_group")
        rows.assume("bom.usage_share", f"by {by}, lines count at a share: {name_some(shown)}.")
    return share
