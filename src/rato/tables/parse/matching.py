"""Finds a table's header among the first rows, and which column each of its cells is."""

import re
from collections.abc import Container, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

from rato.model.messages import Choice, Problem, name_some
from rato.tables.files.grid import Grid, as_text
from rato.tables.findings import Findings
from rato.tables.limits import MAX_TITLE_ROWS
from rato.tables.parse.exports.vocabulary import days_of
from rato.tables.parse.header import NUMBERED, PER_MANY, Header, same, split_unit
from rato.tables.parse.profiled import apply_profile
from rato.tables.parse.wide import join_date_parts, lacks_year, match_wide, under_years
from rato.tables.schema.bills import CHILD, POSITIONS
from rato.tables.schema.columns import NUMERIC, Column, Table
from rato.tables.schema.items import SURE_PRICE_QUANTITIES
from rato.tables.schema.settings import FLAGS, Settings
from rato.tables.schema.system import SYSTEM_TABLES
from rato.tables.values.amounts import CURRENCY_CODES, parse_number
from rato.tables.values.names import nearest, quote, squash
from rato.tables.values.units import header_unit
from rato.tables.values.words import amount_rank, line_field, mentions, words

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MOST_SEARCHED = 20_000  # filled cells above a header
_FALLBACK = 3  # the tier of those headers
_LOOSEST = 4
_OF_LINE = ("component", "quantity")
_POSITION = re.compile(r"\d{1,3}(\.\d{1,3})*")
_OTHER_SUFFIX = re.compile(f"(?:in)?(?:{CURRENCY_CODES}|cents|pence|pcs|units|pct|percent)$")


def _forms(header: str) -> Iterator[str]:
    """A header as it stands, then without what it says of its unit."""
    yield squash(header)
    bare = _BRACKETS.sub("", header)
    yield squash(bare)
    yield _OTHER_SUFFIX.sub("", split_unit(bare)[0])
    yield squash(bare).removesuffix("s")


def _bag(header: str) -> str:
    """A header's words, in no order."""
    return " ".join(sorted(set(words(header)) - {"of", "sum"})) + " "


def _loose_forms(header: str, of_lines: bool) -> Iterator[str]:
    """A header with its abbreviations and the order of its words forgiven, and without "Order Lines/" before it."""
    own = line_field(header) if of_lines else ""
    for text in filter(None, (header, own)):
        yield from _forms(text)
        if len(words(bare := _BRACKETS.sub("", text))) > 1:
            yield _bag(bare)
        if unit := header_unit(text):
            yield from _forms(re.sub(rf"(?i)[\s_/]*(\b(per|in) )?{re.escape(unit)}$", "", text))


@lru_cache(maxsize=1 << 12)
def _all_forms(header: str, of_lines: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Close and loose. Kept, since every column asks about the same header."""
    return tuple(_forms(header)), tuple(_loose_forms(header, of_lines))


@cache
def _ranks(column: Column) -> dict[str, tuple[int, int]]:
    """Each header of a column with its rank. Preferred headers and our own name are given out before any alias."""
    ranks: dict[str, tuple[int, int]] = {}
    for tier, names in enumerate((column.preferred, (column.name,), column.aliases, column.fallback)):
        for place, name in enumerate(names):
            ranks.setdefault(squash(name), (tier, place))
            ranks.setdefault(_bag(name), (tier, place))
    return ranks


@lru_cache(maxsize=1 << 14)
def _rank(column: Column, header: str, of_lines: bool) -> tuple[int, int, int] | None:
    """The tier of a header for a column, its place in the tier, and how loosely it fits."""
    ranks = _ranks(column)
    if column.unit == "units" and "percent" in words(header):
        return None
    header = PER_MANY.sub("", header) if column.name in ("quantity", "unit_cost") else header
    close, loose = _all_forms(header, of_lines)
    for looseness, form in enumerate(close):
        if form in ranks:
            return (*ranks[form], looseness)
    tier, place = min((ranks[form] for form in loose if form in ranks), default=(-1, 0))
    # Any header that fits closely comes first, save that a preferred one stays preferred.
    return None if tier < 0 else (tier and _FALLBACK + 1, tier * len(ranks) + place, _LOOSEST)


def is_open(title: str, column: Column) -> bool:
    """Whether the header of an order line's quantity says that it is the open one."""
    return any(amount_rank(form, column.cues) is not None for form in (title, _BRACKETS.sub("", title)))


def columns_read(header: Header, table: Table) -> set[str]:
    """The columns that a file has. An open quantity stands for those by which it would be worked out."""
    at = header.places.get(table.measure)
    is_net = at is not None and ("open" in header.traits(at) or is_open(header.text(at), table[table.measure]))
    return {*header.places, *header.beside, *(("delivered", "cancelled", "to_come") if is_net else ())}


def holds_numbers(values: Sequence[Any]) -> bool:
    return 2 * sum(parse_number(value) is not None for value in values) > len(values)


def only_ticks(values: Sequence[Any]) -> bool:
    return all(value == "" or as_text(value).lower() in FLAGS for value in values)


def is_known(title: str, column: Column) -> bool:
    return _rank(column, title, True) is not None


def find_header(grids: list[Grid], table: Table, settings: Settings, known: Container[str]) -> Header | None:
    """The row that best fits the table, in the best of the ways to split the file. None if all are empty."""
    best = None
    for grid in grids:
        searched = 0
        for row, cells in enumerate(grid.head):
            if searched > _MOST_SEARCHED:
                break
            if filled := sum(cell != "" for cell in cells):
                searched += filled
                cells = ("date" in table.across and under_years(grid.head[max(row - 2, 0) : row], cells)) or cells
                header = _match(Header(grid, row, cells), table, settings, known)
                if best and not header.labels and _is_data(cells, settings):
                    continue
                if best is None or header.score > best.score:
                    best = header
                if not header.lacking and len(header.places) + len(header.labels) > 1:
                    break
    return best


def _is_data(cells: Sequence[Any], settings: Settings) -> bool:
    """A row with an item and a number is no header, though it may hold such words as Inventory and Parts."""
    return any(as_text(cell) in settings.catalogue.listed for cell in cells) and any(map(parse_number, cells))


def _match(header: Header, table: Table, settings: Settings, known: Container[str]) -> Header:
    if table.head == "product":
        _fold_numbered(header, table)
    _match_stated(header, table, settings)
    apply_profile(header, table, settings)
    join_date_parts(header, table)
    taken = {*header.places.values(), *header.beside.values(), *header.ignored}
    texts = {
        at: cell
        for at, cell in enumerate(header.cells)
        if isinstance(cell, str) and cell[:1] and not cell[0].isdigit() and len(cell) < 100 and at not in taken
    }
    is_bill = table.head == "product"
    one_product = is_bill and f"{table.name}.product.default" in settings
    offers = [
        (tier, looseness > 0, order, place, looseness, at, column.name)
        for order, column in enumerate(table.columns)
        if not column.by_cells and column.name not in (*header.stated, *header.places)
        for at, text in texts.items()
        if (rank := _open_rank(header, at, column) or _rank(column, text, not (is_bill and column.heads_group)))
        for tier, place, looseness in [rank]
    ]
    given = set(header.places)
    if is_bill:  # a field that is marked as the line's wins over its like, which is the head's
        offers = [(0, *o[1:]) if o[-1] in _OF_LINE and line_field(texts[o[-2]]) else o for o in offers]
        offers = _without_false_parents(offers, texts, one_product)
    for tier, *_, at, name in sorted(offers):
        if at in header.places.values():
            continue
        if name not in header.places:
            header.places[name] = at
        elif tier < _FALLBACK or table[name].kind in NUMERIC:
            header.rivals.setdefault(name, []).append(at)
    if is_bill and header.labels_lines(table):
        _take_head_quantity(header)
    if "batch_quantity" in header.places and same(header.text(header.places["batch_quantity"]), "quantity"):
        _keep_line_quantity(header)
    if "price_quantity" in header.places.keys() - given:
        _doubt_price_unit(header)
    elif (per := header.places.get("price_quantity")) is not None and is_known(header.text(per), table["pack_size"]):
        header.places.setdefault("pack_size", per)  # what is priced by the pack is still bought by it
    if is_bill and "level" not in header.places and "product" not in header.stated:
        _find_positions(header, one_product)
    match_wide(header, table, known)
    given = {*header.places, *header.beside, *((header.across, table.measure) if header.across else ())}
    if "level" in given and len(given & {"product", "component"}) == 1:  # an indented bill names one item a line
        header.places["component"] = header.places.pop("product" if "product" in given else "component")
        given |= {"product", "component"}
    header.lacking = [
        column
        for column in table.every.values()
        if column.name not in given
        and (column.required or column.name in header.stated)
        and f"{table.name}.{column.name}.default" not in settings
    ]
    return header


def _without_false_parents(offers: list[Any], texts: dict[int, str], one_product: bool) -> list[Any]:
    """In a bill, "Item Code" or "Material" may be the parent or the part, or what the part is made of."""
    named = any(mentions(text, CHILD) for text in texts.values())
    parts = {at for *_, at, name in offers if name == "component"}
    sure = named and not one_product and all(name != "level" for *_, name in offers)
    least = _FALLBACK if named or not one_product else 0  # the best tier of a parent that is in doubt
    return [o for o in offers if sure or o[-1] != "product" or o[-2] not in parts or o[0] < least]


def _match_stated(header: Header, table: Table, settings: Settings) -> None:
    names = (settings[f"{table.name}.ignore"] or "").split("|")
    header.ignored |= {at for name in names if name.strip() and (at := header.find(name)) is not None}
    found: dict[str, int] = {}
    for name in table.every:
        if stated := settings[f"{table.name}.{name}"]:
            header.stated.add(name)
            places = [at for option in (stated, *stated.split("|")) if (at := header.find(option)) is not None]
            keys = [name, *(f"{name} {n}" for n in range(2, len(places) + 1) if table[name].many)]
            found |= dict(zip(keys, dict.fromkeys(places), strict=False))
    for name, at in found.items():
        (header.beside if table[name].by_cells else header.places)[name] = at


def _fold_numbered(header: Header, table: Table) -> None:
    """A bill may have one row for each parent, with Part 1, Qty 1, Part 2, Qty 2 and so on."""
    groups: dict[str, dict[int, int]] = {}
    for at, cell in enumerate(header.cells):
        if isinstance(cell, str) and (found := NUMBERED.fullmatch(cell[:100])):
            groups.setdefault(found[1], {})[int(found[2])] = at
    numbers = [sorted(group) for name in _OF_LINE for title, group in groups.items() if is_known(title, table[name])]
    if len(numbers) < 2 or len(numbers[0]) < 2 or numbers[0] != numbers[-1]:
        return
    header.cells = list(header.cells)
    for title, group in groups.items():
        if sorted(group) == numbers[0]:
            first, *rest = places = [group[number] for number in numbers[0]]
            header.repeats[first], header.cells[first] = places, title
            header.ignored.update(rest)


def _open_rank(header: Header, at: int, column: Column) -> tuple[int, int, int] | None:
    """An open quantity comes after the preferred headers. A bare "Open" may hold ticks instead."""
    title = header.cells[at]
    if not column.cues or (squash(title) in _ranks(column) and "%" not in title) or not is_open(title, column):
        return None
    sample = header.grid.sample(header.row, at)
    counts = "quantity" in words(title) or (holds_numbers(sample) and not only_ticks(sample))
    return (0, len(column.preferred), "base" in words(title)) if counts else None


def _find_positions(header: Header, one_product: bool) -> None:
    """A drawing's parts list numbers its lines 1, 1.1, 1.2, 2, under a header that an item might have too."""
    for at in (at for title in POSITIONS if (at := header.find(title)) is not None):
        cells = [as_text(cell) for cell in header.grid.sample(header.row, at)]
        if cells[:1] != ["1"] or not all(_POSITION.fullmatch(cell) for cell in cells) or at in header.ignored:
            continue
        nested, parent = any("." in cell for cell in cells), header.places.get("product", at)
        if parent == at and (nested or one_product) and header.places.get("component", at) != at:
            header.places.pop("product", None)
            header.places |= {"level": at} if nested else {}
            return


def _take_head_quantity(header: Header) -> None:
    for at in header.unused:
        if (
            words(header.text(at)) == ("quantity",)
            and at not in header.ignored
            and "batch_quantity" not in header.stated
        ):
            header.places.setdefault("batch_quantity", at)


def _keep_line_quantity(header: Header) -> None:
    """Two headers that both say "Quantity" are a fault to report, not a line and its batch."""
    if "quantity" in header.places and same(header.text(header.places["quantity"]), "quantity"):
        header.rivals.setdefault("quantity", []).append(header.places.pop("batch_quantity"))


def _doubt_price_unit(header: Header) -> None:
    """A "Price Unit" that is not 1, 10, 100, 1000, C or E may be a price or a unit, so it is left to a question."""
    place = header.places["price_quantity"]
    if not any(same(header.text(place), name) for name in SURE_PRICE_QUANTITIES):
        tens = [bool(re.fullmatch(r"1[0.,' ]*|[CE]", as_text(cell))) for cell in header.grid.sample(header.row, place)]
        if "/" in header.text(place) or not all(tens):
            del header.places["price_quantity"]


def too_far(grid: Grid) -> str:
    """A further fix, where the header may lie below the rows that were searched."""
    fix = f" The header must stand within the limit of {MAX_TITLE_ROWS} rows from the top."
    return fix if len(grid.head) == MAX_TITLE_ROWS else ""


def lacking_problems(header: Header, table: Table, settings: Settings) -> list[Problem]:
    unused = [header.text(at) for at in header.unused]
    seen = name_some([quote(cell) for cell in header.cells if cell != ""], 8)
    yearless = [quote(text) for text in unused if lacks_year(text)]
    if len(yearless) > 2 and "date" in table.across and table["date"] in header.lacking:
        fix = "Write them like Jan 2025 or 2025-W12" + ", or add a Year column" * ("year" in table.names) + "."
        return [Problem(f"The headers {name_some(yearless, 3)} name no year.", fix, header.grid.label, header.row + 1)]
    if len(header.cells) == 1 and len(header.lacking) > 1 and header.grid.separator and " " in header.text(0):
        message, fix = f"Its header {seen} is one cell.", "Part the columns by commas, semicolons, tabs or bars."
        return [Problem(message, fix + too_far(header.grid), header.grid.label, header.row + 1, code="column.missing")]
    problems: list[Problem] = []
    for column in header.lacking:
        setting = f"{table.name}.{column.name}"
        wanted = settings[setting] or column.name
        dated = [header.text(at) for at in header.unused if any(map(days_of, header.grid.sample(header.row, at)[:5]))]
        near = nearest(wanted, dated if column.kind == "date" else unused, 0.6)
        choices = [Choice(f"Read it from {near}", {setting: near})] if near else []
        choices += [Choice(f"The header that holds the {column.name.replace('_', ' ')}", {setting: ""}, blank="header")]
        if column.if_absent:
            label, default = column.if_absent
            choices += [Choice(label, {f"{setting}.default": default}, blank="name" * (not default))]
        if table in SYSTEM_TABLES and not (table.required or header.places or problems):
            choices += [Choice(f"This is no {table.name} table", {f"{table.name}.file": "none"})]
        message, fix = f"There is no column {wanted}.", f"The headers are {seen}."
        fix += too_far(header.grid) * (len(header.lacking) > 1)
        problems.append(
            Problem(message, fix, header.grid.label, header.row + 1, None, "column.missing", tuple(choices))
        )
    return problems


def review_header(header: Header, table: Table, findings: Findings) -> None:
    """Report headers that stand twice, rivals that lost, and ones that look misspelt."""
    file, unused = header.grid.label, [at for at in header.unused if at not in header.ignored]
    twice = []
    for name, rivals in header.rivals.items():
        if name not in header.places:
            continue
        chosen = header.text(header.places[name])
        others = [header.text(at) for at in rivals if at in unused]
        if any(same(other, chosen) for other in others):
            twice.append(chosen)
        elif (
            others
            and not table.exported
            and table[name].kind != "text"
            and (table[name].kind in NUMERIC or not same(chosen, name))
        ):
            findings.assume(
                "table.header_chosen",
                f"{file}: {name} was read from {quote(chosen)}, not from {name_some([quote(o) for o in others])}. "
                f"The setting {table.name}.{name} chooses another.",
            )
    seen: set[str] = set()
    for label in map(header.text, sorted({*header.places.values(), *header.labels})):
        twice += [label] if label in seen else []
        seen.add(label)
    for text in twice:
        message = f"The header {quote(text)} stands twice."
        findings.problems.append(Problem(message, "Rename or remove one.", file, header.row + 1, code="column.twice"))
    given = (*header.places, header.across, table.measure)
    absent = [c.name for c in table.columns if c.name not in given and not c.by_cells and c.kind != "text"]
    for at in unused if absent and not (table.exported or header.profile) else ():
        if at not in header.statuses and (near := nearest(header.text(at).replace(" ", "_"), absent, 0.85)):
            choices = [
                Choice(f"Read it as {near}", {f"{table.name}.{near}": header.spelt(at)}),
                ignoring(header, at, table),
            ]
            findings.ask("column.misspelt", f"It may be meant for {near}.", choices, file, header.text(at))


def ignoring(header: Header, at: int, table: Table, total: float | None = None) -> Choice:
    return Choice("Ignore the column", {f"{table.name}.ignore": header.spelt(at)}, total)
