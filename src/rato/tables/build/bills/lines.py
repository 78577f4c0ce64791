"""The lines of a bill of materials as ERP systems export them, made plain: a parent on each, and per unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Ints
from rato.model.messages import InputError, Problem
from rato.tables import limits
from rato.tables.build.bills.cuts import apply_cuts
from rato.tables.build.bills.indented import with_parents
from rato.tables.build.bills.structure import Structure
from rato.tables.build.bills.versions import one_bill_each, usage_shares
from rato.tables.findings import count, each_of
from rato.tables.meaning.units import Conversion, Measures, note_stock_ratio, to_stock_units
from rato.tables.meaning.validity import valid_rows
from rato.tables.parse.rows import Rows
from rato.tables.schema.bills import BOM, QUANTITIES
from rato.tables.schema.settings import Settings
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import Names, quote


def live_lines(files: Sequence[Rows], products: Names, settings: Settings) -> Rows:
    """The lines of any date. `now` marks those of the day for which the plan is made."""
    if (lines := sum(map(len, files))) > limits.MAX_BOM_LINES:
        message = f"It has {lines:,} lines, past the limit of {limits.MAX_BOM_LINES:,}."
        raise InputError(Problem(message, "Export the bills of the products that are planned.", files[0].file))
    with files[0].findings.condensing(len(files)):
        return Rows.joined([_live_lines(rows, products, settings) for rows in files])


def plain_lines(rows: Rows, settings: Settings, alternates: bool = False) -> Rows:
    """Of the lines of one day those that apply, at their share and with scrap added."""
    rows = one_bill_each(rows, settings)
    share = usage_shares(rows)
    share[rows["rank"] > 0] = alternates
    rows.columns |= {name: rows[name] * share for name in QUANTITIES}
    rows = rows.take(share > 0)
    _add_scrap(rows)
    return rows


def _live_lines(rows: Rows, products: Names, settings: Settings) -> Rows:
    note_stock_ratio(rows, BOM)
    rows = with_parents(rows, products, settings)
    heads = _fill_parents(rows, products, settings)
    _check_cores(rows)
    rows.refuse(rows["batch_quantity"] == 0, "batch_quantity", "The batch quantity is 0.", "It must be above 0.")
    if (rows["batch_quantity"] > 0).any() and np.nanmax(abs(rows["batch_quantity"] - 1)) > 0:
        header = rows.headers.get("batch_quantity", "batch_quantity")
        rows.inform("bom.batch_size", f"the quantities were divided by the batch size in {quote(header)}.")
    for name in QUANTITIES:
        rows.columns[name] = rows[name] / np.where(rows["batch_quantity"] > 0, rows["batch_quantity"], 1)
    text = rows.empty["component"] & (rows.empty["quantity"] | (rows["quantity"] == 0))
    rows.columns["now"] = _valid(rows, settings)
    live = (rows["product"] != "") & ~text & (rows["active"] != 0)
    rows.columns["head"] = np.zeros(len(rows), np.int64) if heads is None else heads
    return rows.take(live & rows["counts"])


def _check_cores(rows: Rows) -> None:
    """A line may be for remanufacturing alone, such as a seal kit."""
    alone = rows.empty["quantity"] & (rows["reman_quantity"] > 0)
    rows.columns["quantity"], rows.empty["quantity"] = (
        np.where(alone, 0.0, rows["quantity"]),
        rows.empty["quantity"] & ~alone,
    )
    new, salvaged = rows["quantity"], rows["salvage_quantity"]
    rows.refuse(
        salvaged > new,
        "salvage_quantity",
        lambda at: f"salvage_quantity {salvaged[at]:g} is above the quantity {new[at]:g}.",
        "A core cannot yield more of a part than a new unit has.",
    )
    if (more := (rows["reman_quantity"] > new) & (new > 0)).any():
        names = rows.named("component", more)
        text = f"a remanufactured unit takes more than a new one of {names}. Check their reman_quantity."
        rows.warn("bom.reman_above_new", text)


def _fill_parents(rows: Rows, products: Names, settings: Settings) -> Ints | None:
    """Give each line its parent. Where parents stand on first lines alone, return the first line of each."""
    blank = rows.empty["product"]
    if not blank.any():
        return None
    rule = settings["bom.blank_parent"] or _guess_blank_parent(rows, products)
    if rule is None:
        choices = each_of("bom.blank_parent", {"above": "Take the parent of the line above", "skip": "Skip such lines"})
        message = "This line has no parent, though most lines do."
        rows.refuse(blank, "product", message, "Fill it in, or answer in the settings.", "bom.blank_parent", choices)
        return None
    tell = rows.findings.inform if "bom.blank_parent" in settings else rows.findings.assume
    meaning = "the parent of the line above was taken" if rule == "above" else "they mark top items, and were skipped"
    tell(
        "bom.blank_parent",
        f"{rows.file} has {count(blank.sum(), 'line')} with no parent: {meaning} (setting bom.blank_parent).",
    )
    if rule == "skip":
        return None
    heads: Ints = np.maximum.accumulate(np.where(blank, 0, np.arange(len(rows))))
    rows.refuse(blank[heads], "product", "This line has no parent, and none stands above it.", "Fill it in.")
    for name in ("product", "batch_quantity", "active"):
        rows.columns[name] = np.where(blank & rows.empty[name], rows[name][heads], rows[name])
    # Where most lines name their parent, one that does so begins no new bill.
    return heads if _guess_blank_parent(rows, products) == "above" else None


def _guess_blank_parent(rows: Rows, products: Names) -> str | None:
    blank = rows.empty["product"]
    parents = set(rows["product"][~blank])
    if (~blank).sum() <= 1.5 * len(parents) or (
        rows.has("batch_quantity") and rows.empty["batch_quantity"][blank].all()
    ):
        return "above"
    tops = set(rows["component"][blank])
    if any(top in products for top in tops) and all(top in parents or top in products for top in tops):
        return "skip"
    return None


def _valid(rows: Rows, settings: Settings) -> Bools:
    dated, day = valid_rows(rows, settings["bom.as_of"], settings.today)
    if not dated.all():
        rows.assume(
            "bom.not_valid", f"left out {count((~dated).sum(), 'line')} not valid on {day} (setting bom.as_of)."
        )
    if (off := rows["active"] == 0).any():
        rows.inform("bom.inactive", f"left out {count(off.sum(), 'line')} by {quote(rows.headers['active'])}.")
    return dated


def _add_scrap(rows: Rows) -> None:
    """New parts are lost in remanufacturing as in assembly. What is salvaged is not."""
    times = (1 + np.nan_to_num(rows["scrap_rate"])) / np.where(rows.get("yield") > 0, rows.get("yield"), 1)
    if (lossy := times != 1).any():
        by = " and ".join(rows.title(name) for name in ("scrap_rate", "yield") if np.nan_to_num(rows.get(name)).any())
        rows.assume(
            "bom.scrap",
            f"by {by}, {count(lossy.sum(), 'line')} took up to {100 * (times.max() - 1):.4g}% more for scrap.",
        )
        for name in QUANTITIES[:2]:
            rows.columns[name] = rows[name] * times


def convert_units(structure: Structure, reached: Bools, catalogue: Catalogue) -> None:
    """Give the lines that count in their component's own unit, for one of the parent's own unit."""
    lines, counts = structure.lines, structure.counts(reached)
    if "batch_unit" in lines.columns:
        units = pd.Series(lines["batch_unit"]).groupby([structure.parent, lines["bill"]])
        if (units.transform("nunique") == 1).all():
            parents = np.where(counts, structure.parent, -1)
            conversion = Conversion(lines, parents, structure.names, catalogue, "batch_unit", "bom.batch_unit", False)
            made = conversion.multipliers(Measures(lines["batch_unit"], lines.get("", ""), lines.get("")))
            lines.columns |= {name: lines[name] / made for name in QUANTITIES}
        elif not lines.has("unit"):  # it differs from line to line, so it is the component's
            lines.columns["unit"], lines.empty["unit"] = lines["batch_unit"], lines.empty["batch_unit"]
            lines.headers["unit"] = lines.headers.get("batch_unit", "unit")
    if "cut_length" in lines.columns:
        stocked_in = np.array([catalogue.units.get(name, "") for name in structure.names], object)
        apply_cuts(lines, counts, stocked_in[structure.child])
    to_stock_units(lines, np.where(counts, structure.child, -1), structure.names, QUANTITIES, BOM, catalogue)
