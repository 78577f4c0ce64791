"""Cut lists, whose lines give so many pieces of some length."""

from typing import Any

import numpy as np

from rato.model.arrays import Bools
from rato.model.messages import Choice, name_some
from rato.tables.findings import count
from rato.tables.meaning.units import row_units
from rato.tables.parse.rows import Rows
from rato.tables.schema.bills import CUT, QUANTITIES
from rato.tables.values.units import factor_between, parse_unit
from rato.tables.values.words import mentions


def apply_cuts(lines: Rows, counts: Bools, stocked_in: Any) -> None:
    """Make pieces a length. Beside an item that is stocked by the piece, a length only describes it."""
    length, unit, given = lines["cut_length"], lines.get("cut_length_in", ""), row_units(lines)
    title, stated = lines.headers.get("cut_length", "cut_length"), "cut_length" in lines.stated
    says_cut = mentions(title, CUT)
    by_length = _are_lengths(np.where(stocked_in == "", given, stocked_in))
    unknown = (stocked_in == "") & (given == "") & (stated or says_cut)
    open_lines = counts & ~lines.empty["cut_length"] & (length != 0) & (by_length | unknown)
    plain = says_cut & by_length & _are_lengths(unit) & ~_are_lengths(given)
    cut = open_lines & (length > 0) & (stated | plain)
    if cut.any():
        lines.columns |= {name: np.where(cut, lines[name] * length, lines[name]) for name in QUANTITIES}
        pieces = np.where(_are_lengths(given), given, stocked_in)
        lines.columns["shown_unit"] = np.where(cut, np.where(unit != "", unit, pieces), lines.get("shown_unit", ""))
        lines.assume(
            "bom.cut_length",
            f"in {count(cut.sum(), 'line')}, the quantity was multiplied by {lines.title('cut_length')}.",
        )
    doubtful = np.flatnonzero(open_lines & ~cut & np.isnan(lines.get("stock_ratio")))
    # A line may give its length twice: as its quantity, and under this header.
    sizes = (length[at] * (factor_between(unit[at], given[at] or stocked_in[at]) or 1) for at in doubtful)
    if odd := [at for at, size in zip(doubtful, sizes, strict=True) if not np.isclose(size, lines["quantity"][at])]:
        shown = [f"{length[at]:g} for {lines['component'][at]}".removeprefix("nan ") for at in odd]
        choices = [
            Choice("The quantity counts pieces of that length, in the line's unit", {"bom.cut_length": title}),
            Choice("Likewise, in thousandths of it", {"bom.cut_length": title, "bom.cut_length.factor": "0.001"}),
            Choice("The quantity is the whole length", {"bom.ignore": title}),
        ]
        message = f"It gives a length beside the quantity: {name_some(shown)}."
        lines.findings.ask("bom.cut_length", message, choices, lines.file, title)


def _are_lengths(units: Any) -> Bools:
    return np.array([parse_unit(unit).kind == "length" for unit in units], bool)
