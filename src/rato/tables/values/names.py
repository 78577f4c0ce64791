"""Matching names as people write them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from rato.model.arrays import Ints

_CODED = re.compile(r"\[(.+?)\] (.+)")  # Odoo shows an item as "[code] name"
HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII
# Turkish pairs its dotted and dotless i otherwise than casefold does, and word processors curl quotes and dashes.
_SAME_LETTERS = HALF_WIDTH | str.maketrans("İı‘’“”‐‑–—", "ii''\"\"----")
_MOST_HINTS = 40  # each is a search through every name


def fold(name: str) -> str:
    """An identifier without its letter case and repeated spaces."""
    return " ".join((name if name.isascii() else name.translate(_SAME_LETTERS)).casefold().split())


@lru_cache(maxsize=1 << 14)
def squash(header: str) -> str:
    """A header or keyword as letters and digits alone."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", fold(header))))


def quote(value: Any) -> str:
    """A cell for a message, cut short where it is long."""
    text = f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def nearest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known name that `word` most looks like, if one is close."""
    folded = {fold(name)[:80]: name for name in known}
    match = difflib.get_close_matches(fold(word)[:80], folded, n=1, cutoff=cutoff)
    return folded[match[0]] if match else None


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.75) -> str:
    near = nearest(word, known, cutoff)
    return f"Did you mean {near}?" if near else ""


class Names:
    """A list of identifiers. An exact match comes first; else case and spaces are forgiven, where that is unique."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: place for place, name in enumerate(names)}
        self._folded: dict[str, int] = {}
        self._hints: dict[str, str] = {}
        for name, place in self._exact.items():
            self._folded[fold(name)] = -1 if fold(name) in self._folded else place
        for name, place in self._exact.items():
            if coded := _CODED.fullmatch(name):
                self._folded.setdefault(fold(coded[1]), place)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        return self.find(str(name)) >= 0

    def find(self, name: str) -> int:
        """The place of a name, or -1."""
        if name in self._exact:
            return self._exact[name]
        coded = _CODED.fullmatch(name)
        leaf = name.rpartition(" : ")[2]  # NetSuite puts an item's parents before it
        forms = map(fold, (name, *coded.groups()) if coded else (name, leaf))
        return next((self._folded[form] for form in forms if form in self._folded), -1)

    def locate(self, names: Any) -> Ints:
        """The place of each of an array of names, or -1."""
        codes, distinct = pd.factorize(np.asarray(names, object))
        return np.array([self.find(name) for name in distinct], np.int64)[codes]

    def hint(self, name: str) -> str:
        """A sentence that suggests what an unknown name should have been, or ""."""
        if name not in self._hints and len(self._hints) < _MOST_HINTS:
            self._hints[name] = did_you_mean(self.alike([name]).get(name, name), self.names)
        return self._hints.get(name, "")

    def alike(self, names: Iterable[str]) -> dict[str, str]:
        """For some unknown names, a known one that differs in punctuation, accents or leading zeros alone."""
        known = {squash(name).lstrip("0"): name for name in self.names}
        return {name: known[form] for name in names if (form := squash(name).lstrip("0")) and form in known}


def spellings(text: str) -> tuple[str, ...]:
    """The items of a comma-separated list."""
    return tuple(item.strip() for item in text.split(","))
