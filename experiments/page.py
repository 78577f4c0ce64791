"""Writes tables between the page's marks: `<!-- table NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

_MARKED = re.compile(r"(<!-- table ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_FINE_SHARES = ("As printed", "Used once", "Salvage for all", "With excess", "Hidden by double use")
_SHARES = ("Above optimum", "Extra cost", "Fill rate", "Gap", "Cores used", "Periods with an excess", "Valid draws")
_FORMATS = {
    "Risk weight": "{:g}",
    "Iterations": "{:,}",
    "Ledger": "{0[0]:.3%} ± {0[1]:.3%}",
    **dict.fromkeys((*_FINE_SHARES, "Late without excess", "Late with excess"), "{:z.3%}"),
    **dict.fromkeys((*_SHARES, "Least fill rate", "Greatest fill rate", "Widest gap"), "{:z.2%}"),
}


def _cell(column: str, value: Any) -> str:
    """A number whose column has no format is money."""
    if isinstance(value, str):
        return value
    if column in _FORMATS:
        return _FORMATS[column].format(value)
    return f"{value / 1e6:z,.{3 if abs(value) < 2e7 else 1}f}M"


def markdown(table: pd.DataFrame) -> str:
    rule = ["---" if isinstance(value, str) else "---:" for value in table.iloc[0]]
    body = [[_cell(*item) for item in row.items()] for row in table.to_dict("records")]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (list(table.columns), rule, *body))


def fill(page: str, tables: Mapping[str, pd.DataFrame]) -> str:
    """Refuses a page whose marks and the tables do not pair up, so that no figure goes stale unseen."""
    if unpaired := {name for _, name, _ in _MARKED.findall(page)} ^ set(tables):
        raise ValueError(f"These have a mark or a table, but not both: {', '.join(sorted(unpaired))}.")
    return _MARKED.sub(lambda mark: f"{mark[1]}\n{markdown(tables[mark[2]])}\n{mark[3]}", page)
