"""The document for any record."""

from collections.abc import Callable
from typing import Any

from rato.model.operations import Allocation, Purchases, Simulation
from rato.model.results import Assessment, Frontier
from rato.report import daily, frontier, plan, simulation
from rato.report.document import Document
from rato.report.stored import Record

_DESCRIBERS: dict[type, Callable[[Any], Document]] = {
    Assessment: plan.describe,
    Frontier: frontier.describe,
    Allocation: daily.describe_allocation,
    Purchases: daily.describe_purchases,
    Simulation: simulation.describe,
}


def describe(record: Record) -> Document:
    return _DESCRIBERS[type(record)](record)
