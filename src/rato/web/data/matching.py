"""Guesses which table a file is, from its name, its headers and the items that it lists."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatch

from rato.model.messages import InputError, Problem
from rato.tables.parse.header import Header
from rato.tables.parse.reader import named_like
from rato.tables.schema.columns import Table
from rato.tables.values.names import Names, squash
from rato.tables.values.words import words
from rato.web.data.folder import table_files
from rato.web.data.settings import Changes
from rato.web.data.sources import InputSheet
from rato.web.data.survey import MORNING_TABLES, TABLES, Survey, Use, file_setting, table_of

Matches = dict[str, list[InputSheet]]  # by role
USUAL = ("components", "products", "bom", "demand")
_ITEMS = ("components", "products")  # nearly any file has their one column, so they are told by their items
HISTORIES = ("demand", "returns")  # a later file adds to these, and takes the place of any other table
_TELLING = 3  # required columns that identify a table under any name
SHARED_START = 4  # letters with which two names must begin alike to be of one export


def name_score(source: InputSheet, table: Table) -> float:
    """2 for the table's own name, 1.5 for a name that ends in it, 1 for one that holds it."""
    if named_like(table, [source.name]):
        return 2
    own = [word.removesuffix("s") for word in words(source.name) if not word.isdigit()]
    names = [[word.removesuffix("s") for word in words(name)] for name in (table.name, *table.aliases)]
    return max((1 + (name[-1] == own[-1]) / 2 for name in names if set(name) <= set(own)), default=0)


def shared_start(names: list[str]) -> str:
    return os.path.commonprefix(names)  # noqa: RUF071 (letters are meant, not folders)


def _bare(source: InputSheet) -> str:
    return re.sub(r"\d", "", squash(source.name))


def same_name(one: InputSheet, other: InputSheet) -> bool:
    """But for a date or a number, or what was put before the name of the `other` to make it part of a history."""
    return _bare(other).endswith(_bare(one)) if _bare(one) else not _bare(other)


def like_name(one: InputSheet, other: InputSheet) -> bool:
    return _bare(one) == _bare(other) or len(shared_start([_bare(one), _bare(other)])) >= SHARED_START


def _akin(one: InputSheet, other: InputSheet) -> bool:
    """Whether two files are the same export, made at different times."""
    return like_name(one, other) and one.path != other.path and one.titles == other.titles


def may_still_be(use: Use, later: InputSheet) -> bool:
    """Whether a file that has replaced one of its name can be taken for the same table."""
    titles = use.source.titles
    if later.titles == titles:
        return True
    # The morning's tables share too many headers to be told by some of them.
    if use.role in MORNING_TABLES or any(other.source.titles == later.titles for other in use.survey.uses):
        return False
    fits = use.header.lacking or not later.likely_header(use.table, use.survey.settings).lacking
    return bool(fits) and 2 * len(set(titles) & set(later.titles)) > len(titles)


class _Guess:
    def __init__(self, survey: Survey, sources: Sequence[InputSheet], morning: bool) -> None:
        self.survey, self.morning, self.free = survey, morning, list(sources)
        self.found: Matches = {}
        self.known: Names | tuple[()] = ()
        self.headers: dict[object, Header] = {}

    def header(self, source: InputSheet, name: str) -> Header:
        """Files of one layout share it, since there may be one for each day."""
        if (key := (name, source.top, source.grids[0].separator, *source.titles)) not in self.headers:
            self.headers[key] = source.likely_header(TABLES[name], self.survey.settings, self.known)
        return self.headers[key]

    def holder(self, role: str) -> InputSheet | None:
        use = None if self.morning else self.survey.use(role)
        return self.found[role][0] if role in self.found else use.source if use else None

    def is_open(self, role: str) -> bool:
        return not self.holder(role) and (self.morning or self.survey.stated(file_setting(role)) != "none")

    def give(self, role: str, source: InputSheet) -> None:
        self.found[role] = [source]
        if role in HISTORIES:
            self.found[role] += [other for other in self.free if _akin(source, other)]
        self.free = [other for other in self.free if other not in self.found[role]]

    def successors(self, earlier: Sequence[Use]) -> None:
        """A file with the headers of an earlier one takes its role. If two tables have them, the name must fit too."""
        taken = []
        earlier = [use for use in earlier if use.role in MORNING_TABLES or not self.morning]
        for use in (use for use in earlier if use.role not in self.found):
            twins = {other.source for other in earlier if other.source.titles == use.source.titles}
            vacant = use not in self.survey.uses
            if use.role in HISTORIES and not vacant:  # its dates have decided
                continue
            telling = len(twins) == 1 and (self.morning or vacant)
            later = [one for one in self.free if _akin(one, use.source)]
            if later := later or [one for one in self.free if telling and one.titles == use.source.titles]:
                self.found[use.role] = later[-1:]
                taken += later
        self.free = [source for source in self.free if source not in taken]

    def score(self, source: InputSheet, name: str) -> float:
        table, header = TABLES[name], self.header(source, name)
        named, required = name_score(source, table), sum(column.required for column in table.columns)
        if header.lacking:
            fits = named >= 1 and len(header.lacking) == 1 and len(header.places) > 1
        else:
            telling = required >= _TELLING and name in USUAL
            fits = named >= 1 or telling or self.morning or (required > _TELLING and name not in MORNING_TABLES)
        usual = (name in USUAL) - (name in MORNING_TABLES)
        return fits * (2 + named + usual + 2 * (not header.lacking) + 0.3 * required + 0.02 * len(header.places))

    def by_headers(self) -> None:
        names = MORNING_TABLES if self.morning else [name for name in TABLES if name not in _ITEMS]
        offers = [(self.score(one, name), name, one) for name in names if self.is_open(name) for one in self.free]
        for score, name, source in sorted(offers, key=lambda offer: (-offer[0], -offer[2].path.stat().st_size)):
            # With the headers of a file that has its role, and no name of its own, it is more of that table.
            alike = any(source.titles == found[0].titles for found in self.found.values())
            more = self.morning and alike and name_score(source, TABLES[name]) < 1
            if score and source in self.free and self.is_open(name) and not more:
                self.give(name, source)

    def items(self, source: InputSheet | None, name: str, column: str) -> set[str]:
        with suppress(InputError):
            if source and column in (header := self.header(source, name)).places:
                return set(source.values(header, header.places[column])) - {""}
        return set()

    def components(self) -> None:
        def has(source: InputSheet) -> set[str]:
            return set(self.header(source, "components").places)

        def rank(source: InputSheet) -> tuple[float, ...]:
            return len(has(source) & required), name_score(source, table), len(has(source))

        table, products = TABLES["components"], self.holder("products")
        required = {column.name for column in table.columns if column.required}
        listing = [one for one in (*self.free, *filter(None, [products])) if "component" in has(one)]
        main = self.holder("components")
        if self.is_open("components") and listing and rank(best := max(listing, key=rank)) >= (1, 1):
            # A supplier list may have every column, but only the item master has every item and its name.
            parts = self.items(best, "components", "component")
            masters = [one for one in listing if "description" in has(one) - has(best)]
            masters = [
                one for one in masters if 2 * len(parts & self.items(one, "components", "component")) > len(parts)
            ]
            self.give("components", main := [*masters, best][0])
        if main and self.is_open("components.lookup"):
            # A price list may hold what is lacking under a header that rato does not know.
            lacking = required - has(main)
            helpers = [one for one in listing if one in self.free and lacking and has(one) & {*lacking, "unit_cost"}]
            helpers = [one for one in helpers if not one.sheet or one.path != main.path]
            if helpers:
                self.give("components.lookup", max(helpers, key=rank))

    def products(self) -> None:
        def rank(source: InputSheet) -> tuple[float, ...]:
            header, named = self.header(source, "products"), name_score(source, TABLES["products"])
            listed = self.items(source, "products", "product")
            fits = 2 * len(sold & listed) > len(sold) if sold else named > 0 or "demand_mean" in header.places
            once = bool(listed) and max(source.values(header, header.places["product"])[name] for name in listed) == 1
            return bool(listed) and fits, once, named, source is not parts, len(header.places)

        parts = self.holder("components")
        made, used = (self.items(self.holder("bom"), "bom", column) for column in ("product", "component"))
        sold = self.items(self.holder("demand"), "demand", "product") or made - used
        offers = [*self.free, *filter(None, [parts])] if self.is_open("products") else []
        if offers and rank(best := max(offers, key=rank))[0]:
            self.give("products", best)


def guess(
    survey: Survey, sources: Iterable[InputSheet], *, earlier: Sequence[Use] = (), morning: bool = False
) -> Matches:
    """Roles for those of these sources that have none. They may take over from the `earlier` files."""
    used = {(use.source.path, use.source.sheet) for use in survey.uses}
    state = _Guess(survey, [source for source in sources if (source.path, source.sheet) not in used], morning)
    state.successors(earlier)
    if state.free:
        state.by_headers()
    if not morning and any(map(state.is_open, (*_ITEMS, "components.lookup"))):
        state.components()
        state.products()
        if state.free and state.is_open("demand"):  # it may have a column for each product
            state.known = Names(sorted(state.items(state.holder("products"), "products", "product")))
            state.headers.clear()
            state.by_headers()
    return state.found


def suggestions(survey: Survey) -> Matches:
    """For files that were in the folder already. A system that has its tables is left as it is."""
    whole = all(survey.use(name) or survey.stated(f"{name}.file") == "none" for name, t in TABLES.items() if t.required)
    return {} if whole else guess(survey, survey.sources)


def role_changes(survey: Survey, matches: Matches) -> Changes:
    """The settings that give these sources their roles."""
    changes: dict[str, str | None] = {}
    for role, sources in matches.items():
        source, sheet = sources[-1], f"{table_of(role).name}.sheet"
        changes[file_setting(role)] = _pattern(survey, sources) or survey.relative(source.path)
        if role in TABLES:
            changes[sheet] = source.sheet
        elif source.sheet and changes.get(sheet, survey.stated(sheet)) not in ("", source.sheet):
            message = "The main list and the one that fills it in cannot be two sheets of different names."
            raise InputError(Problem(message, "Save this sheet as a CSV file, and drop that.", source.label))
    return changes


def _pattern(survey: Survey, sources: list[InputSheet]) -> str | None:
    """A pattern for several files that takes in later ones too, if one fits no other file."""
    paths = {source.path for source in sources}
    first = sources[0].path
    start = shared_start([path.name for path in paths]).rstrip("0123456789")
    pattern = f"{start.replace('[', '[[]')}*{first.suffix}"
    fitting = {path for path in table_files(first.parent) if fnmatch(path.name.lower(), pattern.lower())}
    return survey.relative(first.with_name(pattern)) if len(paths) > 1 and fitting == paths else None
