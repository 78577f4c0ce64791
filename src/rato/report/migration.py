"""Brings a stored result up to today's records as it is loaded, so that no other code knows of earlier releases.

A new figure needs only a default in its record. A new table or column needs a line in `_ADDED`. A figure that changes
its name or meaning needs a new `FORMAT`, and a step in `_STEPS`.
"""

from collections.abc import Callable
from math import nan
from typing import Any

from pandas import DataFrame, Series

from rato.model.results import EXPECTED
from rato.model.version import FORMAT

Parts = dict[str, Any]  # a result.json, with its tables as DataFrames


def _blank(columns: str) -> dict[str, float | str]:
    """Text, and numbers where marked with #."""
    return {name.lstrip("#"): nan if name.startswith("#") else "" for name in columns.split()}


_UNCOVERED = _blank("order item #quantity reason")
_SHELF = ("on_hand", "cycle_stock", "buffer_demand", "buffer_deliveries", "buffer_lots")
_ERP_RULE = ("reorder_point", "order_quantity", "order_multiple", "minimum", "maximum", "review_period")
# By kind of result and table: each column that a file may lack, and the value that stands in for it.
# A table that a file lacks is made with these columns and no rows.
_ADDED: dict[str, dict[str, dict[str, float | str]]] = {
    "plan": {
        "plan": dict.fromkeys(_SHELF + _ERP_RULE, nan),
        "products": {"in_sample_fill_rate": nan, "late_no_core": 0.0, "notice_saving": nan},
        "comparison": {"quantile": nan, "cheapest_z": nan, "cheapest_objective": nan},
    },
    "forecast": {"products": {"booked": nan}, "booking": _blank("product #periods_ahead #booked_share")},
    "frontier": {"points": {"controllable_gap": nan}},
    "allocation": {"orders": {"waits_for": ""}, "uncovered": _UNCOVERED},
    "purchases": {
        "purchases": _blank("supplier unit #purchase_quantity purchase_unit #price needed_date reason"),
        "positions": _blank("next_order_date #level #minimum #order_quantity #order_multiple"),
        "actions": _blank("action receipt component description supplier #quantity due_date needed_date #value orders"),
        "projection": _blank("component date #booked #forecast #receipts #purchases #expired #on_hand #value"),
        "builds": _blank("item operation #quantity start_date due_date"),
        "spending": _blank("month supplier #on_order_value #purchase_value"),
        "excess": _blank("component description lot reason #quantity #value expiry_date"),
        "uncovered": _UNCOVERED,
    },
    "simulation": {
        "products": {"late_no_core": 0.0},
        "trajectory": {"stock_value": nan},
        "comparison": {"quantile": nan},
    },
}


def _objective_kind(parts: Parts) -> str:
    options, targets = parts["run"]["options"], parts["products"].get("fill_rate_target", Series())
    limited = options.get("fill_rate") is not None or options.get("cvar_limit") is not None or targets.notna().any()
    return "holding" if not parts["priced"] else "average" if limited and "status" in parts else "risk_adjusted"


def _to_format_2(parts: Parts) -> None:
    """In format 1 the plain names were those of the solved sample, and the objective's kind may be left out."""
    if parts["kind"] in ("plan", "simulation") and "objective_kind" not in parts:
        parts["objective_kind"] = _objective_kind(parts)
    if parts["kind"] == "plan":
        parts["in_sample"] = {name: parts[name] for name in ("scenarios", "objective", "holding_cost", *EXPECTED)}
    if parts["kind"] == "frontier":
        points = parts["points"]
        for name in EXPECTED:
            points[f"in_sample_{name}"] = points[name]
            if parts["fresh_scenarios"]:
                points[name] = points.get(f"fresh_{name}", nan)


_STEPS: dict[int, Callable[[Parts], None]] = {2: _to_format_2}  # each by the format that it leads to


def migrate(parts: Parts) -> None:
    """Changes the parts in place."""
    for step in range(parts["format"] + 1, FORMAT + 1):
        _STEPS[step](parts)
    for name, columns in _ADDED.get(parts["kind"], {}).items():
        if (table := parts.get(name, DataFrame())) is not None:
            parts[name] = table.assign(**{key: value for key, value in columns.items() if key not in table})
