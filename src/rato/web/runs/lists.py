"""A morning's lists as the page shows them, and the lines of them that the buyer has accepted."""

import json
import math
from dataclasses import dataclass
from functools import cached_property

from pandas import DataFrame

from rato.model.calendar import parse_day
from rato.model.messages import InputError, Notice, Problem
from rato.report.contents.daily import late_orders
from rato.report.document import ranked, select
from rato.report.files import atomic
from rato.web.runs.store import StoredResult, StoredRun, read_json

PARTS = ("morning", "purchases", "allocation")  # the first release stored a morning as the last two
BILLS, _ACCEPTED = "bills.json", "accepted.json"
CHANGEABLE = {"purchases": "quantity", "actions": "needed_date"}
_COLUMNS = {
    "purchases": "supplier component description quantity unit value needed_date arrival_date reason",
    "actions": "action receipt supplier component quantity due_date needed_date value orders",
    "positions": "component base_stock level on_hand on_order salvage backlog position shortfall min_order pack_size"
    " quantity next_order_date",
    "late": "order product quantity due_date ship_date days_late blocked_by waits_for",
    "orders": "order product quantity due_date ship_date status source blocked_by waits_for",
}


@dataclass
class Lists:
    run: StoredRun

    @cached_property
    def parts(self) -> dict[str, StoredResult]:
        return {name: self.run.part(name) for name in PARTS if self.run.has(name)}

    @cached_property
    def tables(self) -> dict[str, DataFrame]:
        """Those that have rows."""
        found = {name: value for part in self.parts.values() for name, value in vars(part.result).items()}
        found = {name: frame for name, frame in found.items() if isinstance(frame, DataFrame) and len(frame)}
        for part in (part for part in self.parts.values() if hasattr(part.result, "orders")):
            late = late_orders(part.result)
            found["late"] = late.assign(days_late=late["days_late"].mask(late["ship_date"] == ""))  # none in sight
        return {name: frame for name, frame in found.items() if len(frame)}

    def size(self, name: str) -> int:
        return len(self.tables.get(name, ()))

    def shown(self, name: str, **wanted: str) -> DataFrame:
        """A list's rows that have these values, without the columns that say nothing."""
        frame = self._rows(name, **wanted)
        names = _COLUMNS[name].split() if name in _COLUMNS else list(frame)
        if name == "purchases" and len(frame) and (frame["purchase_unit"] != frame["unit"]).any():
            names[5:5] = ["purchase_quantity", "purchase_unit"]
        return select(frame, [column for column in names if column not in wanted])

    def _rows(self, name: str, **wanted: str) -> DataFrame:
        frame = self.tables.get(name, DataFrame(columns=list(wanted)))
        for column, value in wanted.items():
            frame = frame[frame[column] == value]
        return frame

    @property
    def headline(self) -> str:
        return " ".join(part.document.headline for part in self.parts.values())

    @property
    def warnings(self) -> list[Notice]:
        notices = dict.fromkeys(notice for part in self.parts.values() for notice in part.result.notices)
        return [notice for notice in notices if notice.kind == "warning" or notice.code == "today.nothing_on_order"]

    @property
    def urgent(self) -> DataFrame:
        """The open purchase orders on which customers' orders may hang."""
        actions = self.shown("actions")
        return actions[actions["action"].isin(["expedite", "confirm"])] if len(actions) else actions

    @property
    def suppliers(self) -> DataFrame:
        """By supplier: today's `lines`, how many are `accepted`, and their `value` as they now stand."""
        lines = self.changed("purchases")
        lines = lines.assign(lines=1, accepted=lines.index.isin(list(self.accepted("purchases"))))
        return ranked(lines.groupby("supplier", as_index=False)[["lines", "accepted", "value"]].sum(), "value")

    def parts_of(self, order: str) -> DataFrame:
        """What an order takes if all of it is built new, those parts first that it waits for."""
        lines, bills, needs = self._rows("orders", order=order), read_json(self.run.file(BILLS)), dict[str, float]()
        for product, quantity in zip(lines["product"], lines["quantity"], strict=True):
            for part, each in bills.get(product, {product: 1}).items():
                needs[part] = needs.get(part, 0) + each * quantity
        waits = dict(zip(lines["blocked_by"], lines["waits_for"], strict=True))
        frame = self.tables["positions"][["component", "on_hand", "on_order", "quantity"]]
        frame = frame[frame["component"].isin(list(needs))].rename(columns={"quantity": "to_buy"})
        frame.insert(1, "needed", frame["component"].map(needs))
        frame["waits_for"] = [waits.get(part, "") for part in frame["component"]]
        return select(ranked(frame, "waits_for"), frame)

    def accepted(self, name: str) -> dict[int, float | str]:
        """By row of the list, the value that was accepted for its changeable column."""
        return {int(row): value for row, value in read_json(self.run.file(_ACCEPTED)).get(name, {}).items()}

    def changed(self, name: str) -> DataFrame:
        """The whole list with the buyer's changes."""
        frame, column, accepted = self.tables[name].copy(), CHANGEABLE[name], self.accepted(name)
        frame[column] = [accepted.get(row, value) for row, value in zip(frame.index, frame[column], strict=True)]
        if column == "quantity":
            for follower in ("purchase_quantity", "value"):
                frame[follower] = (frame[follower] * (frame[column] / self.tables[name][column])).round(9)
        return frame

    def chosen(self, name: str) -> DataFrame:
        return self.changed(name).loc[sorted(self.accepted(name))]

    def decide(self, name: str, rows: list[int], accept: bool, typed: str | None = None) -> None:
        """Accept lines, as they stand or with the `typed` value; or take them back to what was advised."""
        advised, accepted = self.tables[name][CHANGEABLE[name]].to_dict(), self.accepted(name)
        for row in rows:
            value = accepted.pop(row, advised[row])
            if typed is not None and typed != str(value):
                value = _quantity(typed) if name == "purchases" else str(parse_day(typed, "date"))
            if accept:
                accepted[row] = value
        with atomic(self.run.file(_ACCEPTED)) as temporary:
            temporary.write_text(json.dumps(read_json(self.run.file(_ACCEPTED)) | {name: accepted}))


def _quantity(text: str) -> float:
    try:
        quantity = float(text)
    except ValueError:
        quantity = math.nan
    if not 0 < quantity < 1e12:
        raise InputError(Problem(f"The quantity is {text or 'empty'}.", "Give one above 0, or untick the line."))
    return quantity
