"""From the tables to a system. Each step goes on past a fault where it can, so that all are reported at once."""

from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Bools, Ints
from rato.model.cores import CoreRules
from rato.model.messages import Choice, name_some
from rato.model.network import Network
from rato.model.system import Bom, Components, Overrides, Paths, Products
from rato.tables.build.bills.changes import bills_ahead
from rato.tables.build.bills.lines import live_lines, plain_lines
from rato.tables.build.bills.services import without_services
from rato.tables.build.bills.structure import Structure
from rato.tables.build.dated.forecasts import Exceptions, ForecastLines, exceptions_of, forecast_lines
from rato.tables.build.dated.history import Lines, collect
from rato.tables.build.items import build_products, note_zeros, refuse_repeats, unify_spellings
from rato.tables.build.markets import check_bills, core_rules, core_stores
from rato.tables.build.network import Listing, build_network
from rato.tables.build.paths import build_paths
from rato.tables.build.plans import overrides_of
from rato.tables.build.selection import LeftOut, can_plan, kept_components, needed_nodes, with_demand
from rato.tables.build.stated import StatedDemand, StatedReturns, stated_demand, stated_returns
from rato.tables.build.supply import StatedSupply, stated_supply
from rato.tables.build.system_tables import SystemTables
from rato.tables.findings import Findings
from rato.tables.meaning.open_lines import take_off
from rato.tables.meaning.strangers import ask_of_strangers
from rato.tables.meaning.units import has_units, to_stock_units
from rato.tables.parse.rows import Rows
from rato.tables.schema import system as schema
from rato.tables.schema.settings import Settings
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import Names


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
    products: Products  # with their windows as stated
    components: Components  # with their lead times as stated
    used: Bools
    supply: StatedSupply
    built: "Built"
    delay: Ints | None = None  # periods that a what-if adds to each lead time, stated or recorded


@dataclass(frozen=True, eq=False)
class Built:
    core_rules: CoreRules | None
    bom: Bom | None  # None where problems have been reported
    network: Network | None  # likewise
    stocked: Components | None  # the items that are built ahead, which follow the components in the network
    overrides: Overrides | None


def build_system(tables: SystemTables, settings: Settings, findings: Findings) -> Evidence | None:
    """None if a problem leaves nothing to estimate from."""
    parts, single, bills = tables.components, tables.single, tables.others["bom"]
    left_out = LeftOut(findings)
    unify_spellings(parts, "component", {name for bom in bills for name in bom["component"]})
    unify_spellings(tables.products, "product", {name for bom in bills for name in bom["product"]})
    goods = refuse_repeats(tables.products, "product", "Keep one row.")
    listed = Names(goods["product"].tolist())
    _convert(parts, goods, tables.others, listed, settings.catalogue)
    sales, cores = (_history(tables.others[name], name, listed, settings, left_out) for name in ("demand", "returns"))
    parts, lines = without_services(parts, goods, live_lines(bills, listed, settings), settings)
    now, built_ahead = plain_lines(lines.take(lines["now"]), settings), goods["product"][goods["stocked"] == 1].tolist()
    parts, made, structure = _structure(parts, now, listed, built_ahead, settings)
    ahead = _forecast(single("forecast"), listed, settings, left_out)

    sold = sales.seen(len(listed)) if sales else np.zeros(len(listed), bool)
    foreseen = ahead.gives(ahead.quantity, len(listed)) if ahead else np.zeros(len(listed), bool)
    store, draws = core_stores(goods, listed)
    structure.borrow_bills(store)
    if single("scenarios") is not None or tables.demand_unknown:
        planned = np.ones(len(listed), bool)
    else:
        # What is no longer sold may still come back, for another product's use.
        idle = (np.bincount(store, minlength=len(store))[store] > 1) & goods.empty["demand_mean"] & ~sold & ~foreseen
        goods["demand_mean"][idle], goods.empty["demand_mean"][idle] = 0.0, False
        planned = with_demand(goods, sales, foreseen, structure, settings, left_out)
        planned[store[planned]] = True
    if not can_plan(goods, planned, structure):
        return None

    listing, goods = Listing(goods, planned, draws, made), goods.take(planned)
    foretold = ahead is not None and ahead.gives(ahead.returns, len(listed)).any()
    returning = bool(cores or foretold or (goods["returns"] > 0).any()) and single("scenarios") is None
    rules = core_rules(goods, (planned.cumsum() - 1)[store[planned]], draws[planned], settings, returning)
    needed = needed_nodes(structure, planned, settings, left_out)
    later = bills_ahead(structure, lines, needed, settings)
    parts, components, kept = kept_components(parts, goods, later, needed[: structure.stocked], settings, left_out)
    used, matrices, network = needed[: structure.stocked][kept], _exploded(structure, planned, kept), None
    stocked = None
    if matrices:
        check_bills(goods, matrices)
        network, stocked = build_network(parts, components, kept, listing, structure, later, settings)
    if matrices and rules and not rules.build_new.all():
        matrices = matrices.without_new(~rules.build_new)
        used = matrices.used
    note_zeros(goods, schema.PRODUCTS)
    products = build_products(goods, settings)
    exceptions = single("exceptions")
    planned_names = components.names + (stocked.names if stocked else ())
    overrides = overrides_of(fixed, planned_names) if (fixed := single("overrides")) else None
    evidence = Evidence(
        products.names,
        stated_demand(goods, listed, single("correlations"), single("covariances"), (sold | foreseen)[planned]),
        stated_returns(goods, listed, single("grades"), single("grade_correlations")),
        sales and sales.of_products(planned).within_windows(products.window, settings["period"]),
        cores and cores.of_products(planned),
        _paths(single("scenarios"), listed, components, used, products),
        ahead.of_products(planned) if ahead else None,
        exceptions_of(exceptions, listed, planned) if exceptions else None,
        products,
        components,
        used,
        stated_supply(parts, single("deliveries"), settings),
        Built(rules, matrices, network, stocked, overrides),
    )
    left_out.report()
    return None if tables.demand_unknown else evidence


def _convert(parts: Rows, goods: Rows, others: dict[str, list[Rows]], listed: Names, catalogue: Catalogue) -> None:
    """Note the items' own units, and give sales and forecasts in them."""
    for rows, key in ((goods, "product"), (parts, "component")):
        catalogue.units |= {name: unit for name, unit in zip(rows[key], rows.get("unit", ""), strict=True) if unit}
    for table in (schema.DEMAND, schema.FORECAST):
        for rows in others[table.name]:
            if has_units(rows):
                item = listed.locate(rows["product"])
                to_stock_units(rows, item, listed.names, ("quantity", "cancelled"), table, catalogue)
            take_off(rows, "cancelled")


def _history(files: list[Rows], table: str, listed: Names, settings: Settings, left_out: LeftOut) -> Lines | None:
    if not any(files):  # a sheet with its header alone
        return None
    lines, unknown = collect(files, table, listed, settings)
    ask_of_strangers(unknown, listed, files[0], schema.DEMAND if table == "demand" else schema.RETURNS, settings)
    left_out.add(unknown, "item", f"in the {table} history but not among the products")
    return lines


def _forecast(rows: Rows | None, listed: Names, settings: Settings, left_out: LeftOut) -> ForecastLines | None:
    if rows is None:
        return None
    lines, unknown = forecast_lines(rows, listed, settings)
    asked = ask_of_strangers(unknown, listed, rows, schema.FORECAST, settings)
    if not asked and (listed.locate(rows["product"]) < 0).all():
        message = f"It names none of the products, but {name_some(unknown, 3)}."
        rows.findings.ask("item.unknown", message, [Choice("Do without it", {"forecast.file": "none"})], rows.file)
    left_out.add(unknown, "item", "in the forecast but not among the products")
    return lines


def _structure(
    parts: Rows, lines: Rows, listed: Names, ahead: list[str], settings: Settings
) -> tuple[Rows, Rows, Structure]:
    """The rows of the parts that are stocked, those of the subassemblies that are exploded, and the bill."""
    names = Names(list(dict.fromkeys(parts["component"])))
    structure, at = Structure(lines, names, listed), names.locate(parts["component"])
    phantom = np.isin(at, at[parts["phantom"] == 1]) | np.isin(at, structure.child[lines["phantom"] == 1])
    built = np.isin(at, at[~np.isnan(parts["stocked"])]) | (Names(ahead).locate(parts["component"]) >= 0)
    made = structure.has_lines()[at] & (phantom | built | (settings["components.assemblies"] == "explode"))
    timeless = structure.has_lines()[at] & ~np.isin(at, at[~parts.empty["lead_time"]]) & ~made
    if timeless.any() and "components.assemblies" not in settings:
        shown = parts.named("component", timeless)
        text = f"With lines of their own and no lead time, these are built from their parts: {shown}."
        parts.findings.assume("bom.exploded", text)
        made |= timeless
    if made.any():
        structure = Structure(lines, Names(list(dict.fromkeys(parts["component"][~made]))), listed)
    return parts.take(~made), parts.take(made), structure


def _exploded(structure: Structure, planned: Bools, kept: Bools) -> Bom | None:
    findings = structure.lines.findings
    with findings.reporting():
        return structure.explode(planned, kept) if structure.check_order(planned) and not findings.problems else None
    return None


def _paths(rows: Rows | None, listed: Names, components: Components, used: Bools, products: Products) -> Paths | None:
    if rows is None:
        return None
    longest = int(components.lead_time[used].max(initial=0))
    with rows.findings.reporting():
        return build_paths(rows, listed, components.lead_time, longest, int(products.window.max()))
    return None
