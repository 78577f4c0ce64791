"""The network of a system: its items at every level, their lines, and the terms on which parts are bought."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rato.model.arrays import Bools, Floats, joined
from rato.model.limits import MAX_LEAD_TIME
from rato.model.messages import name_some
from rato.model.network import VALUE_ADDED, BillLines, Network, Terms
from rato.model.system import PERIODS_PER_YEAR, Components
from rato.tables.build.bills.graph import descendants
from rato.tables.build.bills.levels import bill_lines, past_phantoms, sound_lines
from rato.tables.build.bills.structure import Structure
from rato.tables.build.items import whole_periods
from rato.tables.meaning.units import is_measure
from rato.tables.parse.rows import Rows, nothing_like
from rato.tables.schema.settings import Settings
from rato.tables.values.amounts import periods_in
from rato.tables.values.names import Names


@dataclass(frozen=True, eq=False)
class Listing:
    """The rows of what is built here."""

    goods: Rows  # every listed product
    planned: Bools
    draws: Bools  # whether it takes cores
    made: Rows  # the subassemblies of the components table that are exploded


def build_network(
    parts: Rows,
    components: Components,
    kept: Bools,
    listing: Listing,
    today: Structure,
    ahead: Structure,
    settings: Settings,
) -> tuple[Network, Components]:
    """And the items that are built ahead. `parts` are the rows of the components that are `kept`."""
    goods, made, size = listing.goods, listing.made, len(ahead.names)
    for rows, name in ((goods, "assembly_time"), (goods, "reman_time"), (made, "assembly_time")):
        whole_periods(rows, name, rows[name], settings)
    product, row = ahead.stocked + np.arange(len(goods)), Names(made["component"].tolist()).locate(ahead.names)

    def by_node(values: Any, default: Any, column: str = "") -> Any:
        """From the products table, else from a column of the components table."""
        found = np.full(size, default, values.dtype)
        if column:
            found = np.append(made[column], nothing_like(values))[row].astype(values.dtype)
            found[np.flatnonzero(kept)] = parts[column] if column == "description" else default
        found[product] = np.where(_given(values), values, found[product])
        return np.where(_given(found), found, default)

    phantom = by_node(goods["phantom"], 0, "phantom") == 1
    lines = past_phantoms(sound_lines(today, ahead, listing.planned, kept), phantom, ahead.stocked)
    parent, child = lines["parent"].to_numpy(), lines["child"].to_numpy()
    sold = listing.planned | (np.isin(product, parent) & (goods["build_new"] != 0) & ~phantom[product])
    others = descendants(parent, child, product[sold], size)
    others[: ahead.stocked] = others[product[listing.planned]] = False
    last = np.array(sorted(np.flatnonzero(others).tolist(), key=ahead.names.__getitem__), np.int64)
    nodes = np.append(product[listing.planned], last)
    stocked = nodes[(by_node(goods["stocked"], 0, "stocked")[nodes] == 1) & np.isin(nodes, parent)]
    # An ERP has one lead time for what is bought and what is built.
    lead_time = by_node(np.full(len(goods), np.nan), 0, "lead_time").clip(max=MAX_LEAD_TIME)
    assembly_time = by_node(goods["assembly_time"], np.nan, "assembly_time")
    assembly_time = np.where(np.isnan(assembly_time), lead_time * np.isin(np.arange(size), stocked), assembly_time)
    if len(stocked):  # whoever came first would take the builds under way for all, and leave a level short
        users = np.bincount(np.unique([parent, child], axis=1)[1], minlength=size)
        users[product[listing.planned]] += 1
        slow = descendants(child, parent, np.flatnonzero(assembly_time > 0), size)
        shared = nodes[
            (descendants(parent, child, stocked, size) & slow & (users > 1))[nodes] & ~np.isin(nodes, stocked)
        ]
        if len(shared):
            text = "These take time to build, and go into a stocked item and into another, so they get a level too: "
            parts.findings.assume("bom.shared_assemblies", text + name_some([ahead.names[at] for at in shared]) + ".")
        stocked = np.append(stocked, shared)
    nodes = np.concatenate([np.flatnonzero(kept), stocked, product[listing.planned], last[~np.isin(last, stocked)]])
    item, (distinct, first) = np.full(size, -1), np.unique(nodes, return_index=True)
    item[distinct] = first
    # A stocked product stands twice, and is sold from its own stock.
    twin = np.flatnonzero(item[nodes] != np.arange(len(nodes)))
    terms, none = _terms(parts, settings), np.zeros(len(stocked))
    always, bill = np.full(len(twin), "NaT", "datetime64[D]"), _to_be_had(bill_lines(lines, item), terms.bought)
    more = (twin, item[nodes[twin]], np.ones(len(twin)), always, always, np.full(len(twin), -1))
    built = replace(Terms.plain(none.astype(np.int64), none), bought=none > 0)
    names = tuple(ahead.names[node] for node in nodes)
    units = tuple(settings.catalogue.units.get(name, "") for name in names)
    measures = set(filter(is_measure, set(units)))
    network = Network(
        names,
        tuple(by_node(goods["description"], "", "description")[nodes]),
        units,
        np.array([unit not in measures for unit in units], bool),
        by_node(goods["window"], 0)[nodes].clip(max=MAX_LEAD_TIME),
        by_node(goods["penalty"], np.nan)[nodes],
        assembly_time[nodes] * (item[nodes] == np.arange(len(nodes))),
        by_node(goods["reman_time"], 0)[nodes],
        by_node(np.where(np.isnan(goods["used_parts"]), listing.draws, goods["used_parts"]), 1)[nodes] == 1,
        BillLines(*map(np.append, vars(bill).values(), more)),
        Terms(*map(joined, vars(terms).values(), vars(built).values())),
    )
    unknown = np.full(len(goods), np.nan)
    defaults = {"unit_cost": 0, "min_stock": 0, "max_stock": np.inf, "current_base_stock": np.nan}
    given = {name: by_node(unknown, default, name)[stocked] for name, default in defaults.items()}
    return network, _stocked(network, components, given, settings)


def _to_be_had(bill: BillLines, bought: Bools) -> BillLines:
    """Where the preferred part is not bought, the first alternate that is takes its place."""
    unbought, order = np.flatnonzero(~bought), np.arange(len(bill.child))
    others = np.flatnonzero((bill.stands_for >= 0) & ~np.isin(bill.child, unbought) & (bill.child < len(bought)))
    others = others[np.isin(bill.child[bill.stands_for[others]], unbought)]
    preferred, first = np.unique(bill.stands_for[others], return_index=True)
    order[preferred], order[others[first]] = others[first], preferred
    return replace(bill, child=bill.child[order], quantity=bill.quantity[order])


def _stocked(network: Network, parts: Components, given: dict[str, Floats], settings: Settings) -> Components:
    """Each costs what building it adds, since the levels of its parts count what is in it. Sets its full price."""
    bill, at = network.lines, slice(len(parts.names), len(network.terms.bought))
    holds = bill.on(settings.today) & (bill.stands_for < 0)
    value, added = np.zeros(len(network.names)), np.zeros(at.stop - at.start)
    while len(added):
        inside = np.bincount(bill.parent[holds], (bill.quantity * value[bill.child])[holds], len(value)).astype(float)
        added = np.where(given["unit_cost"] > inside[at], given["unit_cost"] - inside[at], VALUE_ADDED * inside[at])
        inside[: at.stop] += np.append(parts.unit_cost, added)
        if np.array_equal(inside, value):
            break
        value = inside
    network.terms.price[at], lead_time = value[at], network.chain(network.build_periods)[at]
    holding = added * settings["holding_rate"] / PERIODS_PER_YEAR[settings["period"]]
    limits = (given[name] for name in ("min_stock", "max_stock", "current_base_stock"))
    return Components(
        network.names[at], network.descriptions[at], added, holding, lead_time, *limits, 0 * added, 0 * added
    )  # type: ignore[call-arg]


def _given(values: Any) -> Any:
    return values != "" if values.dtype == object else ~np.isnan(values)


def _terms(parts: Rows, settings: Settings) -> Terms:
    bought, lead_time, factor = parts["buy"] != 0, parts["lead_time"], parts["purchase_factor"]
    if not bought.all() and not parts.has("buy"):
        names = name_some(parts["component"][~bought].tolist())
        parts.assume("supply.not_bought", f"obsolete, so not bought: {names} (column buy).")
    days = (lead_time / periods_in("working days", settings["period"])).round(9)
    working_days = np.where(parts.get("in_working_days") == 1, days, np.nan)
    price = np.where(parts.get("offer") > 0, parts.get("offer"), parts["unit_cost"]) * factor
    return Terms(bought, lead_time, working_days, tuple(parts["purchase_unit"]), factor, price)
