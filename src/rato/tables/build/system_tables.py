"""Reads every table of a system. It goes on past a fault, so that all are reported at once."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rato.model.messages import Problem
from rato.tables.build.bills.files import named_after, read_bills
from rato.tables.build.lookups import read_items
from rato.tables.parse.locate import Home
from rato.tables.parse.reader import Reader, Source
from rato.tables.parse.rows import Rows
from rato.tables.schema import system as schema
from rato.tables.schema.columns import Table
from rato.tables.values.names import Names

Sources = Mapping[str, list[Source]]  # by table, and under "<table>.lookup"


@dataclass(frozen=True, eq=False)
class SystemTables:
    components: Rows
    products: Rows
    others: dict[str, list[Rows]]  # by table, the files that could be read
    demand_unknown: bool  # a table that may give the demand could not be read

    def single(self, table: str) -> Rows | None:
        """A table that has one file. A header alone is no table."""
        return next(filter(None, self.others[table]), None)


class _AnyName:
    def __contains__(self, name: Any) -> bool:
        return True


def read_system_tables(sources: Sources, reader: Reader, home: Home | None) -> SystemTables | None:
    """None if the items or their bills could not be read."""
    components, products = _items(sources, schema.COMPONENTS, reader), _items(sources, schema.PRODUCTS, reader)
    known: Container[str] = Names(products["product"]) if products else _AnyName()
    files = {"bom": _bills(sources, products, components, reader, home)} | {
        table.name: _files(sources.get(table.name, []), table, known, reader)
        for table in schema.SYSTEM_TABLES
        if table not in (schema.COMPONENTS, schema.PRODUCTS, schema.BOM, schema.SETTINGS)
    }
    read = {name: [rows for rows in found if rows is not None] for name, found in files.items()}
    failed = {name for name in files if len(read[name]) < len(files[name])}
    if components is None or products is None or not read["bom"] or "bom" in failed:
        return None
    return SystemTables(components, products, read, not failed.isdisjoint(("demand", "scenarios", "forecast")))


def _items(sources: Sources, table: Table, reader: Reader) -> Rows | None:
    lookup = next(iter(sources.get(f"{table.name}.lookup", [])), None)
    with reader.findings.reporting():
        for source in sources.get(table.name, []):
            return read_items(source, lookup, table, reader)
    return None


def _files(sources: list[Source], table: Table, known: Container[str], reader: Reader) -> list[Rows | None]:
    if len(sources) > 1:
        return reader.read_several(sources, table, known)
    return [reader.read(source, table, known) for source in sources]


def _bills(
    sources: Sources, products: Rows | None, components: Rows | None, reader: Reader, home: Home | None
) -> list[Rows | None]:
    """Spares need none: each is a component itself."""
    if "bom" not in sources and home:  # the search for it has failed, and has said why
        return []
    bills, findings = sources.get("bom", []), reader.findings
    goods = Names(products["product"] if products else ())
    if not bills and home and "bom.file" not in reader.settings:
        bills = named_after(home.unclaimed(), goods, reader)
    if bills:
        return read_bills(bills, goods, reader)
    absence = home and home.absence(schema.BOM)
    absence = absence or Problem("There is no bom table.", "Give a DataFrame or a path.")
    if not products or not components or (Names(components["component"]).locate(goods.names) < 0).all():
        findings.problems.append(absence)
        return []
    if home and "bom.file" not in reader.settings and home.near(schema.BOM):
        findings.problems.append(absence)
    findings.assume("bom.none", f"{absence.message} Each product was taken as the component of its name. {absence.fix}")
    rows = reader.complete(Rows("any bill of materials", np.zeros(0, np.int64), findings), schema.BOM)
    rows.columns |= {"counts": np.zeros(0, bool), "second": np.zeros(0, object)}
    return [rows]
