"""Prices as supplier lists give them: per so many, per box, in some currency, for some time and from some quantity."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Bools, Ints
from rato.model.messages import Choice, name_some
from rato.tables.findings import count
from rato.tables.meaning.units import Conversion, Measures, is_measure, stated_factor
from rato.tables.meaning.validity import NO_DAY, valid_rows
from rato.tables.parse.header import PER_MANY
from rato.tables.parse.rows import Rows, group_ids
from rato.tables.schema.items import PER_PACK, PER_PIECE, PURCHASE_PRICES, STOCK_PRICES
from rato.tables.schema.settings import Settings, rates
from rato.tables.values.amounts import currency_of, distinct_currencies, is_nothing, parse_number
from rato.tables.values.catalogue import Catalogue
from rato.tables.values.names import fold, spellings
from rato.tables.values.units import factor_between, header_unit, parse_unit
from rato.tables.values.words import mentions, words

_CONVERTED = "="  # in place of the currency of an amount that has been converted
LOTS = ("min_order", "pack_size")
# What a lookup hands over together with a cell of one of its columns.
FOLLOWERS = {
    "unit_cost": ("unit_cost_in", "unit_cost_factor", "currency", "break_quantity"),
    "penalty": ("currency",),
    "lead_time": ("in_working_days",),
    "purchase_unit": ("purchase_factor",),
    **{name: (f"{name}_in", f"{name}_factor") for name in LOTS},
}
_OF_PACK = re.compile(rf"(?<!base )(?<!best )(?<!worst )\b({'|'.join(PER_PACK)})\b(?! up)", re.IGNORECASE)
_PER_UNIT = Choice("It is the price of one stock unit", {"components.price_quantity.default": "1"})
_OF_STOCK = spellings("stock, base, inventory, stockkeeping, primary, default, BUn, Basismengeneinheit, Lagereinheit")


def with_currency(rows: Rows, settings: Settings) -> None:
    """Give each row the code of its currency, from its own column or from how the amounts are written."""
    codes, names = pd.factorize(rows.get("currency", ""))
    coded = ["" if is_nothing(name) or parse_number(name) else currency_of(name) or name.upper() for name in names]
    given = np.array(coded, object)[codes]
    rows.columns["currency"] = np.where(given == "", rows.get("shown_currency", ""), given)
    for currency, rate in rates(settings["exchange_rates"] or "").items():
        if (foreign := rows["currency"] == currency).any():
            for name in rows.columns.keys() & {"unit_cost", "holding_cost", "penalty"}:
                rows[name][foreign] *= rate
            rows["currency"][foreign] = _CONVERTED
            text = f"converted {count(foreign.sum(), 'row')} from {currency} at {rate:g}."
            rows.inform("cost.currency", text)


def price_list(rows: Rows, lookup: bool, settings: Settings) -> Rows:
    """The rows whose prices hold, each knowing the unit that its price and lot sizes are in."""
    if rows.has("unit_cost"):
        _price_each(rows)
        _ask_of_packs(rows, settings)
        firm = rows["second"] == ""
        rows = _giving_way(rows, ~firm, f"with {rows.named('second', ~firm)} (setting components.ignore)")
        rows = _without_breaks(_valid(rows, settings), lookup, settings)
    own, bought = rows.get("unit", ""), rows.get("purchase_unit", "")
    if lookup and not rows.has("purchase_unit") and not _names_stock_unit(rows.headers.get("unit", "unit")):
        own, bought = np.full(len(rows), "", object), own
        rows.columns["unit"], rows.empty["unit"] = own, np.ones(len(rows), bool)
    factor, sure = stated_factor(rows)
    factor = np.where((bought != "") | (sure and lookup) | (rows.get("price_unit", "") != ""), factor, np.nan)
    per_purchase = _per_purchase_unit(rows, lookup, own, bought, settings)
    usual = np.where(per_purchase & (bought != ""), bought, own if lookup else "")
    priced_in = rows.get("price_unit", "")
    priced_in = np.where(priced_in != "", priced_in, rows.get("shown_unit", ""))
    fits = [not (p and b) or factor_between(p, b) == 1 for p, b in zip(priced_in, bought, strict=True)]
    rows.columns["unit_cost_in"] = np.where(priced_in != "", priced_in, usual)
    rows.columns["unit_cost_factor"] = np.where(
        np.array(fits, bool) & (per_purchase | (priced_in != "")), factor, np.nan
    )
    for name in LOTS:
        follows = not rows.says(name, "in_stock_unit")
        rows.columns[f"{name}_in"] = usual if follows else np.full(len(rows), "", object)
        rows.columns[f"{name}_factor"] = factor if per_purchase and follows else factor * np.nan
    rows.columns["purchase_unit"], rows.empty["purchase_unit"] = bought, bought == ""
    rows.columns["purchase_factor"] = factor
    return rows


def _names_stock_unit(title: str) -> bool:
    return title == "unit" or mentions(title, _OF_STOCK)


def _per_purchase_unit(rows: Rows, lookup: bool, own: Any, bought: Any, settings: Settings) -> bool:
    """Whether prices and lot sizes are in the purchase unit, as they are in a supplier's list."""
    title = rows.headers.get("unit_cost", "")
    if mentions(title, PURCHASE_PRICES) or rows.says("unit_cost", "per_purchase_unit"):
        return True
    if mentions(title, STOCK_PRICES) or rows.says("unit_cost", "per_stock_unit"):
        return lookup and not (own != "").any()
    differs = [b for o, b in zip(own, bought, strict=True) if b and (not o or factor_between(b, o) != 1)]
    settled = lookup or rows.has("price_unit") or "components.price_quantity.default" in settings
    if title and not settled and not all(parse_unit(unit).each for unit in differs):
        message = f"It may be the price of one {name_some(list(dict.fromkeys(differs)))}."
        bought = Choice("It is the price of a purchase unit", {"components.price_unit": rows.headers["purchase_unit"]})
        rows.findings.ask("cost.price_unit", message, [bought, _PER_UNIT], rows.file, title)
    return lookup


def _price_each(rows: Rows) -> None:
    """Make the price of a hundred or a thousand that of one, less any discount."""
    if (discounted := rows.get("discount_rate") > 0).any():
        rows["unit_cost"][discounted] *= 1 - rows["discount_rate"][discounted]
        text = f"in {count(discounted.sum(), 'row')}, {rows.title('discount_rate')} was taken off the price."
        rows.assume("cost.discount", text)
    several = rows.get("price_quantity") > 1
    if several.any():
        rows["unit_cost"][several] /= rows["price_quantity"][several]
        rows.assume(
            "table.price_quantity",
            f"in {count(several.sum(), 'row')}, {rows.title('unit_cost')} was taken as the price "
            f"of as many units as {rows.title('price_quantity')} gives.",
        )


def _ask_of_packs(rows: Rows, settings: Settings) -> None:
    """Suppliers quote by the piece and by the pack alike, and a bare "Price" does not say which."""
    title = rows.headers["unit_cost"]
    settled = any(f"components.{name}" in settings for name in ("price_quantity.default", "unit_cost.factor"))
    converted = rows.has("purchase_unit") and mentions(title, PURCHASE_PRICES)
    if settled or converted or rows.has("price_unit") or PER_MANY.search(title) or header_unit(title):
        return
    size = "pack_size" if rows.has("pack_size") else "conversion"
    pack = rows.headers.get(size, "")
    doubtful = (rows["unit_cost"] > 0) & ~(rows.get("price_quantity") > 0)
    if named := _OF_PACK.search(" ".join(words(title))):
        doubtful &= np.array([parse_unit(unit) != parse_unit(named[1]) for unit in rows.get("unit", "")], bool)
    else:
        plain = mentions(title, PER_PIECE) or mentions(title, STOCK_PRICES) or rows.has("purchase_unit")
        doubtful &= (rows.get(size) > 1) & (not plain and pack != "pack_size" and mentions(pack, PER_PACK))
    if doubtful.any():
        message = f"It may be the price of a pack, for {rows.named('component', doubtful)}."
        choice = Choice("It is the price of a pack", {"components.price_quantity": pack}, blank="header" * (not pack))
        rows.findings.ask("cost.price_unit", message, [choice, _PER_UNIT], rows.file, title)


def _groups(rows: Rows, *others: Any) -> Ints:
    """A number for each part, or for each part and whatever else is given."""
    return group_ids(np.array([fold(name) for name in rows["component"]], object), *others)


def _giving_way(rows: Rows, worse: Bools, why: str) -> Rows:
    """Without these prices, where the part has another."""
    if not worse.any():
        return rows
    part = _groups(rows)
    if (out := worse & (np.bincount(part, ~worse)[part] > 0)).any():
        text = f"left out {count(out.sum(), 'price')} {why}, since there is another for {rows.named('component', out)}."
        rows.assume("cost.prices_left_out", text)
    return rows.take(~out)


def _valid(rows: Rows, settings: Settings) -> Rows:
    """Without the prices that have expired, have not begun or have been replaced, where the part has another."""
    if not (rows.has("valid_from") or rows.has("valid_to")):
        return rows
    valid, day = valid_rows(rows, settings["components.as_of"], settings.today)
    if rows.has("supplier"):
        offer = _groups(rows, rows["supplier"], rows.get("break_quantity"), rows.get("min_order"), rows["currency"])
        began = pd.Series(np.where(valid, rows.get("valid_from", NO_DAY), NO_DAY).astype(np.int64))
        valid &= (began == began.groupby(offer).transform("max")).to_numpy()
    part = _groups(rows)
    if (last_resort := ~np.isin(part, part[valid])).any():
        text = f"no price is valid on {day} for {rows.named('component', last_resort)}, so one that is not was used."
        rows.assume("cost.no_valid_price", text)
    return _giving_way(rows, ~valid, f"not valid on {day} (setting components.as_of)")


def _without_breaks(rows: Rows, lookup: bool, settings: Settings) -> Rows:
    """Of one supplier's prices for a part, that for the smallest quantity."""
    if not lookup and words(rows.headers.get("break_quantity", "")) == ("quantity",):  # the stock, in an item list
        del rows.columns["break_quantity"]
    name = next((name for name in ("break_quantity", "min_order") if name in rows.columns), None)
    if name is None or settings["components.duplicates"] in ("first", "last"):
        return rows
    offer = _groups(rows, rows["supplier"] if rows.has("supplier") else rows.get("lead_time"))
    least = pd.Series(np.where(rows["unit_cost"] > 0, np.nan_to_num(rows[name]), np.nan))
    higher = (least > least.groupby(offer).transform("min")).to_numpy()
    return _giving_way(rows, higher, f"for a larger {rows.title(name)} than the same offer's smallest")


def to_stock_prices(
    rows: Rows, used: Bools, catalogue: Catalogue, columns: tuple[str, ...] = ("unit_cost", *LOTS)
) -> None:
    """Make prices and lot sizes those of one stock unit. `used` is by row."""
    item, names = pd.factorize(rows["component"])
    said: set[str] = set()
    for name in columns:
        counted = used & (rows[name] > 0)
        unit, factor = rows[f"{name}_in"], rows[f"{name}_factor"]
        if not (counted & ((unit != "") | (factor > 0))).any():
            continue
        column = next((key for key in ("price_unit", "purchase_unit") if rows.has(key)), "unit")
        told = replace(rows.findings, notices=[], problems=[])
        pieces = {part: "each" for part, given in zip(rows["component"], unit, strict=True) if _is_per_many(given)}
        conversion = Conversion(
            replace(rows, findings=told),
            np.where(counted, item, -1),
            list(names),
            replace(catalogue, units=pieces | catalogue.units),
            name,
            f"components.{column}",
            strict=rows["unit"] != "",
        )
        times = conversion.multipliers(Measures(unit, np.full(len(rows), "", object), factor, sure=True))
        rows.columns[name] = rows[name] * times if name in LOTS else rows[name] / times
        # What has been said of the price's unit need not be said again of the lot sizes.
        rows.findings.notices += [notice for notice in told.notices if notice.code not in said]
        rows.findings.problems += [problem for problem in told.problems if problem.code not in said]
        said |= {notice.code for notice in told.notices} | {problem.code for problem in told.problems}


def _is_per_many(unit: str) -> bool:
    """Nothing is stocked in "100 PC"."""
    return parse_unit(unit).kind == "count" and "100" in unit


def other_prices(rows: Rows, used: Bools, catalogue: Catalogue) -> None:
    """Convert what the plan does not need, where a fault stops nothing.

    An unused part whose price cannot be converted has none. `offer` is the supplier's price, where a lookup gives one.
    """
    if not used.all():
        trial = rows.tolerant()
        to_stock_prices(trial, ~used, catalogue)
        rows.columns |= {name: trial[name] for name in ("unit_cost", *LOTS)}
        rows.empty["unit_cost"] = rows.empty["unit_cost"] | trial["refused"]
    if "offer" in rows.columns:
        trial = rows.tolerant()
        to_stock_prices(trial, np.ones(len(rows), bool), catalogue, ("offer",))
        rows.columns["offer"] = np.where(trial["refused"], np.nan, trial["offer"])


def note_offers(joined: Rows, extra: Rows, other: Ints) -> None:
    """Keep a supplier's price beside the item's own cost, if it is that of the row's supplier, in the same currency."""
    if not len(extra) or not extra.has("unit_cost"):
        return
    if extra.has("supplier") or mentions(extra.headers["unit_cost"], PURCHASE_PRICES):
        theirs, same = extra.take(other), other >= 0
        for name in ("supplier", "currency"):
            one, two = (np.array([fold(text) for text in rows.get(name, "")], object) for rows in (joined, theirs))
            same &= (
                (one == two) | (two == "") | (two == _CONVERTED) | ((one == "") & (len(set(extra.get(name, ""))) == 1))
            )
        joined.columns |= {f"offer{part}": theirs[f"unit_cost{part}"] for part in ("_in", "_factor")}
        joined.columns["offer"] = np.where(same, theirs["unit_cost"], np.nan)


def purchase_units(rows: Rows, catalogue: Catalogue) -> None:
    """Settle each part's purchase unit and its factor. What is bought by the bag comes in whole bags."""
    for at in np.flatnonzero(rows["purchase_unit"] != "").tolist():
        bought, own = rows["purchase_unit"][at], catalogue.units.get(rows["component"][at], "")
        factor = (own and factor_between(bought, own)) or rows["purchase_factor"][at]
        rows["purchase_factor"][at] = factor
        if not factor > 0 or (factor == 1 and is_measure(bought) == is_measure(own)):
            rows["purchase_unit"][at] = ""
        elif not is_measure(bought) and not rows["pack_size"][at] > 0 and (factor > 1 or is_measure(own)):
            rows["pack_size"][at] = factor
    rows["purchase_factor"][rows["purchase_unit"] == ""] = 1


def note_packs(rows: Rows, catalogue: Catalogue) -> None:
    """Remember how many stock units each part's purchase unit holds, for the orders that are in that unit."""
    known = (rows["purchase_unit"] != "") & (rows["purchase_factor"] > 0)
    packs = zip(rows["component"][known], rows["purchase_unit"][known], rows["purchase_factor"][known], strict=True)
    catalogue.packs |= {(name, parse_unit(unit)): float(factor) for name, unit, factor in packs}


def compare_currencies(parts: Rows, used: Bools, goods: Rows) -> None:
    """Ask for rates where the costs that compete or count, and the penalties, are not all in one currency."""
    found: dict[str, dict[str, None]] = {}
    for rows, name, counted in ((parts, "unit_cost", used), (goods, "penalty", True)):
        lender, priced = rows.lent.get(name), counted & (rows[name] > 0)
        files = np.where(lender.numbers > 0, lender.file, rows.file) if lender is not None else [rows.file] * len(rows)
        for currency, file in zip(rows["currency"][priced], np.array(files, object)[priced], strict=True):
            found.setdefault(currency, {})[str(file)] = None
    found.pop(_CONVERTED, None)
    named = distinct_currencies(found)
    shown = [f"{currency} ({', '.join(found[currency])})" for currency in named]
    if len(shown) > 1:
        message = f"Amounts are in {name_some(shown)}. Give the rate of each that is not your own."
        parts.findings.ask("cost.currencies", message, map(_rate, named), parts.file)
    elif shown and (silent := list(found.get("", ()))):
        if partly := [file for file in silent if any(file in files for name, files in found.items() if name)]:
            # ERP systems leave their own currency empty.
            table = "products" if partly[0] == goods.file != parts.file else "components"
            alike = Choice(f"Empty is {named[0]}", {f"{table}.currency.default": named[0]})
            message = f"Some amounts are in {named[0]}, and others have an empty currency."
            parts.findings.ask("cost.currencies", message, [_rate(named[0]), alike], partly[0])
        elif "unit_cost" in parts.lent:
            text = f"Amounts in {name_some(silent)} were taken to be in {shown[0]} too."
            parts.findings.assume("cost.currency", text)


def _rate(currency: str) -> Choice:
    return Choice(f"One {currency} in your currency is", {"exchange_rates": f"{currency} = "}, blank="rate")
