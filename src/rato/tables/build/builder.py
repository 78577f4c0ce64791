"""From the tables to a system. Each step goes on past a fault where it can, so that all are reported at once."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pandas import DataFrame

from rato.model import limits
from rato.model.arrays import Bools
from rato.model.cores import CoreRules
from rato.model.messages import InputError, Problem, name_some
from rato.model.system import Bom, Components, Paths, Products
from rato.tables.build.bills.files import named_after, read_bills
from rato.tables.build.bills.lines import convert_units, plain_lines
from rato.tables.build.bills.structure import Structure
from rato.tables.build.dated.forecasts import Exceptions, ForecastLines, exceptions_of, forecast_lines
from rato.tables.build.dated.history import Lines, collect, tally
from rato.tables.build.dated.lifetimes import active_periods
from rato.tables.build.items import (
    build_components,
    build_products,
    note_rounding,
    note_zeros,
    one_row_each,
    refuse_repeats,
    unify_spellings,
)
from rato.tables.build.lookups import read_items
from rato.tables.build.markets import check_bills, core_rules, core_stores
from rato.tables.build.paths import build_paths
from rato.tables.build.stated import StatedDemand, StatedReturns, stated_demand, stated_returns
from rato.tables.build.supply import StatedSupply, stated_supply
from rato.tables.findings import Findings, count
from rato.tables.meaning.open_lines import take_off
from rato.tables.meaning.prices import compare_currencies, note_packs, to_stock_prices
from rato.tables.meaning.units import has_units, to_stock_units
from rato.tables.parse.locate import Home
from rato.tables.parse.matching import lacking_problems
from rato.tables.parse.reader import Reader, Source
from rato.tables.parse.rows import Rows
from rato.tables.schema import system as schema
from rato.tables.schema.columns import Table
from rato.tables.values.names import Names, quote

Sources = Mapping[str, list[Source]]  # by table, and under "<table>.lookup"
_FEW = 5  # so few unknown names are likelier slips than the rest of an export


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that is estimated from, kept so that the estimates can be made again from less history."""

    names: tuple[str, ...]
    demand: StatedDemand
    returns: StatedReturns
    demand_lines: Lines | None
    return_lines: Lines | None
    paths: Paths | None
    forecast: ForecastLines | None
    exceptions: Exceptions | None
    components: Components  # with their lead times as stated
    used: Bools
    supply: StatedSupply


@dataclass(frozen=True, eq=False)
class Built:
    core_rules: CoreRules | None
    products: Products
    bom: Bom | None  # None where problems have been reported
    evidence: Evidence


class _AnyName:
    def __contains__(self, name: Any) -> bool:
        return True


class Builder:
    def __init__(self, sources: Sources, reader: Reader, home: Home | None = None) -> None:
        self.sources, self.reader, self.home = sources, reader, home
        self.settings, self.findings = reader.settings, reader.findings
        self.left_out: list[str] = []  # what plays no part in the plan

    def build(self) -> Built | None:
        """None if a table could not be read."""
        components, products = self._items(schema.COMPONENTS), self._items(schema.PRODUCTS)
        known: Container[str] = Names(products["product"]) if products else _AnyName()
        parts = {"bom": self._bills(products, components)} | {
            table.name: self._all(table, known)
            for table in schema.SYSTEM_TABLES
            if table not in (schema.COMPONENTS, schema.PRODUCTS, schema.BOM, schema.SETTINGS)
        }
        read = {name: [rows for rows in found if rows is not None] for name, found in parts.items()}
        if components is None or products is None or not read["bom"] or len(read["bom"]) < len(parts["bom"]):
            return None
        unreadable = any(len(read[name]) < len(parts[name]) for name in ("demand", "scenarios"))
        unreadable |= bool(self.findings.problems) and len(read["forecast"]) < len(parts["forecast"])
        built = self._assemble(components, products, read, unreadable)
        return None if unreadable else built

    def _bills(self, products: Rows | None, components: Rows | None) -> list[Rows | None]:
        """Spares need none: each is a component itself."""
        if "bom" not in self.sources and self.home:  # the search for it has failed, and has said why
            return []
        sources, home = self.sources.get("bom", []), self.home
        goods = Names(products["product"] if products else ())
        if not sources and home and "bom.file" not in self.settings:
            sources = named_after(home.unclaimed(), goods, self.reader)
        if sources:
            return read_bills(sources, goods, self.reader)
        absence = home and home.absence(schema.BOM)
        absence = absence or Problem("There is no bom table.", "Give a DataFrame or a path.")
        if not products or not components or (Names(components["component"]).locate(goods.names) < 0).all():
            self.findings.problems.append(absence)
            return []
        tell = self.findings.warn if home and home.near(schema.BOM) else self.findings.assume
        tell("bom.none", f"{absence.message} Each product was taken as the component of its name. {absence.fix}")
        rows = self.reader.complete(Rows("any bill of materials", np.zeros(0, np.int64), self.findings), schema.BOM)
        rows.columns |= {"counts": np.zeros(0, bool), "second": np.zeros(0, object)}
        return [rows]

    def _all(self, table: Table, known: Container[str]) -> list[Rows | None]:
        sources = self.sources.get(table.name, [])
        if len(sources) > 1:
            return self.reader.read_several(sources, table, known)
        return [self._read(source, table, known) for source in sources]

    def _read(self, source: Source, table: Table, known: Container[str]) -> Rows | None:
        named = isinstance(source, DataFrame) or any(name.startswith(f"{table.name}.") for name in self.settings.values)
        if not table.lenient or named:
            return self.reader.read(source, table, known)
        aside = replace(self.reader, findings=Findings())
        try:
            problems = lacking_problems(aside.header(source, table, known), table, self.settings)
        except InputError as error:
            problems = list(error.problems)
        if not problems:
            return self.reader.read(source, table, known)
        self.findings.warn("table.unusable", f"The {table.name} table was NOT USED. {problems[0]}")
        return None

    def _items(self, table: Any) -> Rows | None:
        with self.reader.reporting():
            for source in self.sources.get(table.name, []):
                return read_items(
                    source, next(iter(self.sources.get(f"{table.name}.lookup", [])), None), table, self.reader
                )
        return None

    def _assemble(self, parts: Rows, goods: Rows, read: dict[str, list[Rows]], unreadable: bool) -> Built | None:
        single = {name: next(filter(None, found), None) for name, found in read.items()}  # a header alone is no table
        unify_spellings(parts, "component", {name for bom in read["bom"] for name in bom["component"]})
        unify_spellings(goods, "product", {name for bom in read["bom"] for name in bom["product"]})
        goods = refuse_repeats(goods, "product", "Keep one row.")
        listed = Names(goods["product"].tolist())
        self._convert(parts, goods, read, listed)
        sales, cores = (self._lines(read[name], name, listed) for name in ("demand", "returns"))
        bom = plain_lines(read["bom"], listed, self.settings)
        parts, structure = self._structure(parts, bom, listed)
        sold = sales.seen(len(listed)) if sales else np.zeros(len(listed), bool)
        ahead = single["forecast"] and self._forecast(single["forecast"], listed)
        foreseen = ahead.gives(ahead.quantity, len(listed)) if ahead else np.zeros(len(listed), bool)
        store, draws = core_stores(goods, listed)
        structure.borrow_bills(store)
        if single["scenarios"] is not None or unreadable:
            planned = np.ones(len(listed), bool)
        else:
            # What is no longer sold may still come back, for another product's use.
            idle = (
                (np.bincount(store, minlength=len(store))[store] > 1) & goods.empty["demand_mean"] & ~sold & ~foreseen
            )
            goods["demand_mean"][idle], goods.empty["demand_mean"][idle] = 0.0, False
            planned = self._planned(goods, sales, sold, foreseen, structure)
            planned[store[planned]] = True
        goods.refuse(
            planned & ~structure.buildable(),
            "product",
            lambda at: f"{quote(listed.names[at])} has no lines in {bom.file}, and is not a component.",
            lambda at: (
                Names(structure.strays(structure.reached(planned))).hint(listed.names[at])
                or "Add its lines, or leave it out."
            ),
        )
        if not 0 < planned.sum() <= limits.MAX_PRODUCTS:
            if planned.any():
                message = f"There are {planned.sum():,} products, past the limit of {limits.MAX_PRODUCTS:,}."
                self.findings.problems.append(Problem(message, "Pick some with products.where.", goods.file))
            return None
        goods = goods.take(planned)
        rules = core_rules(goods, (planned.cumsum() - 1)[store[planned]], draws[planned], self.settings)
        parts, components, used, matrices = self._components(parts, goods, structure, planned)
        if matrices:
            check_bills(goods, matrices)
        if matrices and rules and not rules.build_new.all():
            matrices = matrices.without_new(~rules.build_new)
            used = matrices.used
        note_zeros(goods, schema.PRODUCTS)
        products = build_products(goods, self.settings)
        evidence = Evidence(
            products.names,
            stated_demand(goods, listed, single["correlations"], single["covariances"], (sold | foreseen)[planned]),
            stated_returns(goods, listed, single["grades"], single["grade_correlations"]),
            sales and sales.of_products(planned),
            cores and cores.of_products(planned),
            self._paths(single["scenarios"], listed, components, used, products),
            ahead.of_products(planned) if ahead else None,
            exceptions_of(single["exceptions"], listed, planned) if single["exceptions"] else None,
            components,
            used,
            stated_supply(parts, single["deliveries"], self.settings),
        )
        if self.left_out:
            self.findings.inform("table.left_out", f"These play no part in the plan: {'; '.join(self.left_out)}.")
        return Built(rules, products, matrices, evidence)

    def _convert(self, parts: Rows, goods: Rows, read: dict[str, list[Rows]], listed: Names) -> None:
        """Note the items' own units, and give sales and forecasts in them."""
        catalogue = self.settings.catalogue
        for rows, key in ((goods, "product"), (parts, "component")):
            catalogue.units |= {name: unit for name, unit in zip(rows[key], rows.get("unit", ""), strict=True) if unit}
        for table in (schema.DEMAND, schema.FORECAST):
            for rows in read[table.name]:
                if has_units(rows):
                    item = listed.locate(rows["product"])
                    to_stock_units(rows, item, listed.names, ("quantity", "cancelled"), table, catalogue)
                take_off(rows, "cancelled")

    def _leave_out(self, names: Any, noun: str, why: str) -> None:
        if len(names):
            self.left_out.append(f"{count(len(names), noun)} {why} ({name_some(list(names), 3)})")

    def _suggest(self, unknown: list[str], products: Names, file: str, what: str) -> None:
        catalogue = self.settings.catalogue
        alike = products.alike(unknown) + [name for name in unknown if catalogue.spelt(name, True, True) in products]
        for name in unknown if len(unknown) <= _FEW else list(dict.fromkeys(alike))[:_FEW]:
            if hint := catalogue.hint(name, products):
                self.findings.warn(
                    "product.unknown", f"{file}: {quote(name)} is not a product, so its {what} were left out. {hint}"
                )

    def _lines(self, parts: list[Rows], table: str, listed: Names) -> Lines | None:
        if not any(parts):  # a sheet with its header alone
            return None
        lines, unknown = collect(parts, table, listed, self.settings)
        self._leave_out(unknown, "item", f"in the {table} history but not among the products")
        self._suggest(unknown, listed, lines.file, "rows")
        return lines

    def _forecast(self, rows: Rows, listed: Names) -> ForecastLines:
        lines, unknown = forecast_lines(rows, listed, self.settings)
        self._leave_out(unknown, "item", "in the forecast but not among the products")
        self._suggest(unknown, listed, lines.file, "rows")
        return lines

    def _structure(self, parts: Rows, lines: Rows, listed: Names) -> tuple[Rows, Structure]:
        names = Names(list(dict.fromkeys(parts["component"])))
        structure = Structure(lines, names, listed)
        if self.settings["components.assemblies"] == "explode":
            parts = parts.take(~structure.has_lines()[names.locate(parts["component"])])
            structure = Structure(lines, Names(list(dict.fromkeys(parts["component"]))), listed)
        return parts, structure

    def _planned(self, goods: Rows, sales: Lines | None, sold: Bools, foreseen: Bools, structure: Structure) -> Bools:
        """Which of the listed products have demand."""
        stated, names = ~goods.empty["demand_mean"] | foreseen, goods["product"]
        if sales is None:
            fix = "Give its demand_mean, or add a demand history, a forecast or a scenarios table."
            goods.refuse(~stated, "demand_mean", lambda at: f"{quote(names[at])} has no demand.", fix)
            return np.ones(len(goods), bool)
        planned: Bools = stated | sold
        if not planned.any() and len(sales.day) and not (sales.product >= 0).any():
            message = "None of its products is in the products table."
            fix = "Check that both use the same names, or set leading_zeros to ignore or match_names to yes."
            self.findings.problems.append(Problem(message, fix, sales.file))
        elif not planned.any() and not any(problem.file == sales.file for problem in self.findings.problems):
            tally(sales, len(goods), self.settings, Findings())  # it may know a better reason
            self.findings.problems.append(Problem("No product has any demand.", "Check the quantities.", sales.file))
        if (sold & ~stated & ~structure.buildable()).any():  # a discontinued product may have lost its lines
            series = tally(sales.of_products(sold), int(sold.sum()), self.settings, Findings())
            ended = np.zeros(len(goods), bool)
            ended[sold] = active_periods(series, tuple(names[sold]), self.settings, Findings())[1]
            planned &= ~(ended & ~stated & ~structure.buildable())
        if 0 < (~planned).sum() <= _FEW:
            self.findings.warn(
                "product.no_demand",
                f"Left out for want of any demand: {name_some(names[~planned].tolist())}. "
                "Give a demand_mean to a product that has no history.",
            )
        else:
            self._leave_out(names[~planned], "product", "without demand")
        return planned

    def _components(
        self, parts: Rows, goods: Rows, structure: Structure, planned: Bools
    ) -> tuple[Rows, Components, Bools, Bom | None]:
        """The components that are kept, which of them a product uses, and the exploded bill of materials."""
        reached = structure.reached(planned)
        catalogue = self.settings.catalogue
        structure.check_lines(reached, catalogue)
        strays = structure.strays(reached)
        self._leave_out(strays, "parent", "in the bill of materials that no product needs")
        self._suggest(strays, structure.products, structure.lines.file, "lines")
        used, repeated = reached[: structure.stocked], np.bincount(structure.components.locate(parts["component"])) > 1
        offers = used[structure.components.locate(parts["component"])]
        convert_units(structure, reached, catalogue)
        to_stock_prices(parts, offers, catalogue)
        compare_currencies(parts, offers, goods)
        parts = one_row_each(parts, used, self.settings)
        note_packs(parts, catalogue)
        note_zeros(parts, schema.COMPONENTS, used)
        self._leave_out(parts["component"][~used], "component", "that no product uses")
        doubtful = parts.empty["unit_cost"] | parts.empty["lead_time"]
        doubtful |= repeated & ("components.duplicates" not in self.settings)
        kept = used | (~doubtful & (len(parts) <= limits.MAX_COMPONENTS))
        assemblies = set(parts["component"][structure.has_lines()[: structure.stocked]])
        parts, matrices = parts.take(kept), None
        components = build_components(parts, self.settings, assemblies)
        note_rounding(parts, goods, self.settings)
        if structure.check_order() and not self.findings.problems:
            with self.reader.reporting():
                matrices = structure.explode(planned, kept)
        return parts, components, used[kept], matrices

    def _paths(
        self, rows: Rows | None, listed: Names, components: Components, used: Bools, products: Products
    ) -> Paths | None:
        if rows is not None:
            with self.reader.reporting():
                longest = int(components.lead_time[used].max(initial=0))
                return build_paths(rows, listed, components.lead_time, longest, int(products.window.max()))
        return None
