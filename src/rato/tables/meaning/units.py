"""Quantities in the unit in which their item is stocked, where the file or physics gives the factor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Floats, Ints
from rato.model.messages import Choice, name_some
from rato.tables.findings import MOST_ALIKE, count, question
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.columns import Table
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import quote, spellings
from rato.tables.values.units import factor_between, parse_unit
from rato.tables.values.words import mentions

_IN_STOCK_UNIT = spellings("base, SKU, stock UoM, stock unit, LagerME")
_MEASURES = ("mass", "length", "area", "volume", "gallon", "ton")
_SURE_FACTORS = spellings("conversion, UoM, unit, numerator, UMREZ, UMVKZ, Nmrtr, Umrechnungsfaktor")
_AS_GIVEN = Choice("Take the figures as they are given", {"item_units": "as_given"})


@dataclass(frozen=True)
class Measures:
    """What each row says of its unit. `factor` leads from `unit` to `stock_unit`, and is NaN where not given."""

    unit: Any
    stock_unit: Any
    factor: Floats
    sure: bool = False  # else the factor, such as a pack size, holds only for a unit that needs one


@dataclass(frozen=True)
class Conversion:
    """Finds how many stock units one of each row's unit is. `item` is each row's place in `names`, or -1 to skip it."""

    rows: Rows
    item: Ints
    names: Sequence[str]
    catalogue: Catalogue  # gains the unit of each item that has none
    column: str  # where a fault is reported
    setting: str  # that translates the unit
    strict: Bools | bool = True  # else the setting `item_units` may take a row that has no factor as it stands

    def multipliers(self, measures: Measures) -> Floats:
        codes = group_ids(self.item, measures.unit, measures.stock_unit, measures.factor > 0)
        first = np.flatnonzero(~pd.Series(codes).duplicated())
        cases = [
            _Case(self.names[at], measures.unit[row], measures.stock_unit[row], bool(measures.factor[row] > 0))
            if (at := self.item[row]) >= 0
            else _Case("", "", "", False)
            for row in first.tolist()
        ]
        self._adopt_units(cases, measures.sure)
        for case in cases:
            case.solve(self.catalogue)
        by_factor = np.array([case.by_factor for case in cases], bool)[codes]
        found: Floats = np.array([case.times for case in cases], float)[codes] * np.where(by_factor, measures.factor, 1)
        self._report(cases, codes, found)
        return np.where(np.isnan(found), 1.0, found)

    def _adopt_units(self, cases: list["_Case"], sure: bool) -> None:
        """An item with no unit is taken to be stocked in the one that these rows give, the likeliest if they differ."""
        known = self.catalogue.units
        adopted: dict[str, str] = {}
        for case in (case for case in cases if case.stock_unit):
            known.setdefault(case.item, case.stock_unit)
        for case in cases:
            needed = case.unit and (case.item in known or not parse_unit(case.unit).usual)
            case.by_factor &= bool(sure or needed)
        bare = [case for case in cases if case.unit and not case.by_factor and case.item not in known]
        for case in sorted(bare, key=lambda case: (not parse_unit(case.unit).each, not parse_unit(case.unit).usual)):
            adopted.setdefault(case.item, case.unit)
        known |= adopted
        doubted = {case.item for case in bare if (factor_between(case.unit, adopted[case.item]) or 1) != 1}
        doubted = {item for item in doubted if not parse_unit(adopted[item]).each}
        doubted |= {item for item, unit in adopted.items() if not parse_unit(unit).usual}
        file = self.rows.home(self.column, self.item >= 0).file
        if doubted and not self.catalogue.units_as_given:
            given = {item: unit for item, unit in adopted.items() if item in doubted}
            shown = name_some([f"{item} in {unit}" for item, unit in given.items()])
            message = f"No unit is stated for these items, and their costs may be for another than here: {shown}."
            choices = [_AS_GIVEN, self._read_as(next(iter(given.values())), "ea")]
            fix = "Add a unit column to the items' own table, or answer in the settings."
            self.rows.findings.problems.append(question("unit.unstated", message, choices, file, fix=fix))
        elif listed := [f"{item} in {unit}" for item, unit in adopted.items() if not parse_unit(unit).each]:
            text = f"with no unit of their own, these are stocked, priced and planned as given: {name_some(listed)}"
            self.rows.findings.assume("table.unit_assumed", f"{file}: {text}.")

    def _report(self, cases: list["_Case"], codes: Ints, found: Floats) -> None:
        def fault(at: int) -> str:
            case = cases[codes[at]]
            return f"{quote(case.given)} cannot be converted to {quote(case.wanted)}, the unit of {case.item}."

        lacking, home = np.isnan(found), self.rows.home(self.column, found != 1)
        excused = lacking & ~np.asarray(self.strict) & self.catalogue.units_as_given
        fix = "Add a column Conversion Factor, unless the factor is the same for every item."
        pairs = [(case.given, case.wanted) for case in cases]
        for given, wanted in dict.fromkeys(pairs[code] for code in pd.unique(codes[lacking & ~excused])[:MOST_ALIKE]):
            rows = ~excused & lacking & np.array([pair == (given, wanted) for pair in pairs], bool)[codes]
            choices = [_AS_GIVEN] * (not (rows & self.strict).any()) + [self._read_as(given, wanted)]
            self.rows.refuse(rows, self.column, fault, fix, "unit.unstated" if choices[1:] else "unit.factor", choices)
        if excused.any():
            text = f"{count(excused.sum(), 'row')} of {home.title(self.column)} were taken as they stand."
            self.rows.findings.assume("table.unit_unconverted", f"{home.file}: {text} {fault(int(excused.argmax()))}")
        if (changed := ~lacking & (found != 1)).any():
            shown = [cases[code].describe() for code in pd.unique(codes[changed])]
            text = f"converted {count(changed.sum(), 'row')} to the item's own unit: {name_some(shown)}."
            self.rows.findings.assume("table.units_converted", f"{home.file}: {text}")

    def _read_as(self, given: str, wanted: str) -> Choice:
        example = f"10 {wanted}" if parse_unit(wanted).convertible else wanted
        return Choice(f"Read “{given}” as", {f"{self.setting}.values": f"{given} = "}, blank=example)


@dataclass
class _Case:
    """Rows that are alike in their item, their units, and whether they have a factor."""

    item: str
    unit: str
    stock_unit: str
    by_factor: bool
    times: float = 1.0  # after any factor; NaN if nothing gives it
    given: str = ""
    wanted: str = ""

    def solve(self, catalogue: Catalogue) -> None:
        self.wanted = catalogue.units.get(self.item, "")
        if self.unit and self.wanted and factor_between(self.unit, self.wanted) is not None:
            self.by_factor = False
        self.given = self.stock_unit if self.by_factor else self.unit or self.stock_unit
        if self.given and self.wanted:
            pack = catalogue.packs.get((self.item, parse_unit(self.given)), np.nan)
            self.times = factor_between(self.given, self.wanted) or pack

    def describe(self) -> str:
        given = self.unit or self.given
        return f"{self.item} from {given}" + f" to {self.wanted}" * bool(self.wanted) if given else self.item


def is_measure(unit: str) -> bool:
    """Whether any fraction of a unit can be had, as of a kg, and not of a piece or a 25 kg bag."""
    return parse_unit(unit).kind in _MEASURES and not re.search(r"(?<![mnt^])\d", unit.lower())


def has_units(rows: Rows) -> bool:
    hints = ("shown_unit", "stock_unit", "conversion", "stock_quantity", "stock_ratio")
    return any(name in rows.columns for name in hints) or ("unit" in rows.columns and not rows.empty["unit"].all())


def row_units(rows: Rows) -> Any:
    """The unit that a quantity's own cell or header shows, else that of the unit column."""
    shown = rows.columns.get("shown_unit")
    return rows.get("unit", "") if shown is None else np.where(shown == "", rows.get("unit", ""), shown)


def stated_factor(rows: Rows) -> tuple[Floats, bool]:
    """The factor that a column gives, and whether its header is sure to mean the row's own unit."""
    divisor = rows.get("divisor")
    sure = "conversion" in rows.stated or mentions(rows.headers.get("conversion", "conversion"), _SURE_FACTORS)
    sure |= rows.says("quantity", "in_packs")
    return rows.get("conversion") / np.where(divisor > 0, divisor, 1), sure and "conversion" in rows.columns


def note_stock_ratio(rows: Rows, table: Table) -> None:
    """Keep the quantity in stock units as a ratio to the row's own, before anything changes that."""
    given = rows.columns.pop("stock_quantity", None)
    if given is not None and ("ordered" in rows.columns or not rows.says(table.measure, "open")):
        whole = rows.columns.get("ordered", rows[table.measure])
        rows.columns["stock_ratio"] = given / np.where(whole != 0, whole, np.nan)


def to_stock_units(
    rows: Rows, item: Ints, names: Sequence[str], columns: Sequence[str], table: Table, catalogue: Catalogue
) -> None:
    """Convert these columns, where the rows have them."""
    if not has_units(rows):
        return
    factor, sure = stated_factor(rows)
    note_stock_ratio(rows, table)
    if "stock_ratio" in rows.columns:
        factor = np.where(factor > 0, factor, rows["stock_ratio"])
        sure |= mentions(rows.headers.get("stock_quantity", ""), _IN_STOCK_UNIT)
        sure |= rows.says("stock_quantity", "in_stock_unit")
    unit, stock_unit = row_units(rows), rows.get("stock_unit", "")
    if table.name == "stock":  # where a factor beside no unit is that of the purchase unit
        factor = np.where(unit == "", np.nan, factor)
    signs = (*_IN_STOCK_UNIT, *["stock"] * (table.name != "stock"))
    given = [name for name in columns if name in rows.columns and (rows.has(name) or name == table.measure)]
    done = [name for name in given if mentions(rows.headers.get(name, ""), signs) or rows.says(name, "in_stock_unit")]
    for some, measures, column in (
        (done, Measures(stock_unit, stock_unit, factor * np.nan), "stock_unit"),
        ([name for name in given if name not in done], Measures(unit, stock_unit, factor, sure), "unit"),
    ):
        if some:
            column = next((name for name in (column, "stock_unit") if rows.has(name)), table.measure)
            setting = f"{table.name}.{column if column != table.measure else 'unit'}"
            counted = np.where(np.any([np.nan_to_num(rows[name]) != 0 for name in some], axis=0), item, -1)
            times = Conversion(rows, counted, names, catalogue, column, setting).multipliers(measures)
            if table.measure in some:
                rows.adjust("conversion to stock units", rows[table.measure] * (times - 1))
            for name in some:
                rows.columns[name] = _tidy(rows[name], times)


def _tidy(values: Floats, times: Floats) -> Floats:
    """The products, with 3 for 2.9999999999999996."""
    product: Floats = values * times
    return np.where((times != 1) & np.isclose(product, product.round(), 1e-12, 0), product.round(), product)
