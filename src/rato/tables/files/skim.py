"""Looks through the columns that are not read, in the same pass as those that are."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

_MOST_REMEMBERED = 100_000  # values of one column, so that free text does not fill the memory


class Skim:
    """Finds the columns that have a `telling` value. A distinct value is tested once, and no row is kept."""

    def __init__(self, places: Sequence[int], telling: Callable[[Any], bool]) -> None:
        self.found: list[int] = []
        self._telling = telling
        self._seen: dict[int, set[Any]] = {place: set() for place in places}

    def see(self, column: Callable[[int], Iterable[Any]]) -> None:
        """`column` gives a place's cells in some further rows."""
        for place, seen in list(self._seen.items()):
            fresh = set(column(place)) - seen
            if any(map(self._telling, fresh)):
                self.found.append(place)
                del self._seen[place]
            elif len(seen) < _MOST_REMEMBERED:
                seen |= fresh
