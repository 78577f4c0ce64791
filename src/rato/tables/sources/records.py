"""What a profile holds. Each field is a key of its file, and docs/reference/profiles.md says what it means."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache

from rato.tables.values.names import fold, spellings, squash
from rato.tables.values.words import line_field, words

Names = tuple[str, ...]
Vocabulary = Mapping[str, Names]  # by state, the phrases that stand for it; an earlier state wins
TRAITS = spellings(
    "days, working_days, per_cent, signed, open, in_stock_unit, in_packs, for_top_item, with_reserved, with_unusable, "
    "usable_only, per_purchase_unit, per_stock_unit, names_bill"
)
TESTS = spellings(
    "anything, several, dates, ended, part, differs, repeats, flags, letters, percentages, hundreds, units, "
    "time units, currencies"
)
OTHERS = ("count", "ask", "ask beside known", "ask if several")


@lru_cache(maxsize=1 << 14)
def key(header: str) -> str:
    """A header as profiles compare it."""
    return squash(header.replace("%", "percent"))


@dataclass(frozen=True, eq=False)
class Status:
    """A column that says which rows count."""

    headers: Names = ()
    beside: Names = ()  # words that may stand beside one of those, or "*" for any
    means: Vocabulary = field(default_factory=dict)
    words: Vocabulary = field(default_factory=dict)  # a shared list, for what `means` does not have
    phrases: bool = False  # a phrase may stand among other words of a cell
    yes: str = ""  # the state of a row that is ticked
    no: str = ""
    other: str = "count"  # one of OTHERS, or a state
    codes: bool = False  # several short codes in it raise a question, whatever `other` says
    dated: bool = False  # its tick is a day that has passed
    asks: Names = ()  # states that it only suggests, or "*" for all
    stages: bool = False  # one deal may stand in it once at each stage
    shown: bool = False  # the values that count are listed with their quantities
    by: str = ""  # "series" or "sign": all that counts of a cell is the text before its digits, or its minus
    of_line: bool = False  # it never holds for the continuation lines below

    @cached_property
    def index(self) -> dict[tuple[str, ...], str]:
        pairs = [*self.means.items(), *self.words.items()]
        return {words(phrase): state for state, phrases in reversed(pairs) for phrase in phrases}


@dataclass(frozen=True, eq=False)
class Doubt:
    """Columns that are not read, and that could change a result."""

    says: str
    headers: Names = ()  # with none, any header but those with one of the words in `but`
    but: Names = ()
    holds: str = "anything"  # one of TESTS
    usual: Names = ()  # values that change nothing, as 0 and no never do
    unless: Names = ()  # our columns that settle it
    columns: Names = ()  # ours that it may be
    picks: bool = False  # it may pick the rows that count


@dataclass(frozen=True, eq=False)
class Instead:
    """A header that stands in for one of our columns: where `by` holds one of `values`, or else for an empty or 0."""

    column: str
    headers: Names
    by: Names = ()
    values: Names = ()


@dataclass(frozen=True, eq=False)
class Layout:
    """What headers mean in some tables, for files with one of the sets of headers in `when`, and none of `unless`."""

    tables: Names
    when: Names = ()
    unless: Names = ()
    columns: Mapping[str, Names] = field(default_factory=dict)
    ignore: Names = ()
    traits: Mapping[str, Names] = field(default_factory=dict)
    instead: tuple[Instead, ...] = ()
    status: tuple[Status, ...] = ()
    doubt: tuple[Doubt, ...] = ()


@dataclass(frozen=True, eq=False)
class Dialect:
    """Where a column holds one of the words `beside`, some others mean something else."""

    beside: Names
    means: Vocabulary


@dataclass(frozen=True, eq=False)
class Profile:
    """One system."""

    name: str
    references: Names = ()
    known_by: Names = ()
    units: Mapping[str, str] = field(default_factory=dict)
    layout: tuple[Layout, ...] = ()
    dialect: tuple[Dialect, ...] = ()
    words: Mapping[str, Vocabulary] = field(default_factory=dict)
    lists: Mapping[str, Names] = field(default_factory=dict)

    def layouts(self, table: str, titles: "Titles") -> list[Layout]:
        found = (one for one in self.layout if table in one.tables and not titles.count(one.unless))
        return [one for one in found if not one.when or titles.count(one.when)]


class Titles:
    """A file's headers, to be looked up by a profile's."""

    def __init__(self, titles: dict[int, str], lines_win: bool) -> None:
        """With `lines_win`, "Order Lines/Quantity" is the file's "Quantity"."""
        self._folded = [fold(title) for title in titles.values()]
        self.places = {key(title): at for at, title in reversed(titles.items())}
        if lines_win:
            self.places |= {key(own): at for at, title in reversed(titles.items()) if (own := line_field(title))}

    def find(self, headers: Names) -> list[int]:
        return list(dict.fromkeys(self.places[key(header)] for header in headers if key(header) in self.places))

    def count(self, sets: Names) -> int:
        """How many of some sets of headers, each written as "A + B", the file has whole."""
        return sum(all(map(self._has, headers.split("+"))) for headers in sets)

    def _has(self, header: str) -> bool:
        if "*" in header:
            return any(fnmatchcase(title, fold(header)) for title in self._folded)
        return key(header) in self.places
