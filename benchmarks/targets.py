"""Runs under a budget or a fill-rate target, each beside the run without one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measures import Row, command, default_command

_SHARES = (0.9, 0.7, 0.5)  # of the best plan's stock value
_FILL_RATE = 0.95


def cases(folders: list[Path]) -> list[tuple[str, Callable[[], Row]]]:
    return [
        *((f"{f.name}, {share:.0%} of the value", partial(_budget, f, share)) for f in folders for share in _SHARES),
        *((f"{f.name}, fill rate {_FILL_RATE:.0%}", partial(_run, f, "--fill-rate", _FILL_RATE)) for f in folders),
    ]


def _budget(folder: Path, share: float) -> Row:
    return _run(folder, "--budget", round(share * default_command(folder)[2]["stock_value"]))


def _run(folder: Path, *flags: object) -> Row:
    seconds, _, result = command(folder, *flags)
    fresh, floor = result["validation"], result["floor"]
    price = "" if floor is None else f"{floor['extra_budget']:+,.0f} of budget, {floor['extra_cost']:+,.0f} a period"
    return {
        "seconds": f"{seconds:.1f}",
        "in default runs": f"{seconds / default_command(folder)[0]:.1f}",
        "scenarios": f"{result['scenarios']:,}",
        "proven gap": f"{result['gap']:.2%}",
        "in sample": f"{result['objective']:,.0f}",
        "out of sample": f"{fresh['objective']:,.0f}",
        "fill rate out of sample": f"{fresh['fill_rate']:.2%}",
        "price of a floor": price,
    }
