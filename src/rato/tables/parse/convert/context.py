"""The decimal sign and date order that a file and the settings give to all of its columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rato.tables.files.grid import Cells
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.settings import Settings
from rato.tables.values.amounts import parse_number
from rato.tables.values.dates import parse_date, possible_orders, without_time

_PRICE = re.compile(r"\D*[\d.,]*\d[.,]\d\d\D*")


@dataclass
class Context:
    """What a file tells of the formats in all its columns."""

    table: Table
    settings: Settings
    usual_sign: str = ""  # see Grid
    signs: frozenset[str] = frozenset()  # decimal signs that its cells prove
    orders: frozenset[str] = frozenset()  # date orders likewise

    def learn(self, numbers: Iterable[Any], dates: Sequence[Cells], unread: Sequence[Sequence[Any]]) -> None:
        """`unread` are the first cells of the columns that are not ours, which count where ours prove nothing."""
        self.signs = decimal_signs(
            value for value in numbers if isinstance(value, str) and ("." in value or "," in value)
        )
        if not self.signs:
            signs = decimal_signs(
                v for column in unread for v in column if isinstance(v, str) and _PRICE.fullmatch(v[:40])
            )
            self.signs = signs & {self.usual_sign} if self.usual_sign else signs
        proofs = [date_orders(column) for column in (*(cells.values for cells in dates), *unread)]
        self.orders = frozenset(orders[0] for orders in proofs if len(orders) == 1)

    def stated(self, column: Column, name: str) -> Any:
        """A setting of the column, else of its table."""
        return self.settings[f"{self.table.name}.{column.name}.{name}"] or self.settings[f"{self.table.name}.{name}"]

    def decimal(self, column: Column, own: frozenset[str]) -> str | None:
        """The decimal sign for the cells that do not show it."""
        proved = own or self.signs
        if self.table.exported and self.usual_sign == "point" and "comma" not in proved:
            return self.stated(column, "decimal") or "point"
        return self.stated(column, "decimal") or only(proved) or self.settings["decimal"]


def only(found: frozenset[str]) -> str | None:
    return next(iter(found)) if len(found) == 1 else None


def decimal_signs(values: Iterable[Any]) -> frozenset[str]:
    return frozenset(sign for value in values if (number := parse_number(value)) and (sign := number.sign))


def date_orders(values: Iterable[Any]) -> list[str]:
    slashed = {without_time(v) for v in values if isinstance(v, str) and re.match(r"\d\d?[/.-]\d\d?[/.-]\d\d", v)}
    return possible_orders([parse_date(value) for value in slashed])
