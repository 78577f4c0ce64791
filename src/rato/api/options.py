"""Which options each command takes, typed for checkers and editors. Their meaning is declared in `model.options`."""

import inspect
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, Literal, TypedDict, TypeVar

from rato.model.options import RULES, Options, Rule

Function = TypeVar("Function", bound=Callable[..., Any])


class ReadOptions(TypedDict, total=False):
    settings: Any
    overrides: Mapping[str, Any] | None


class DayOption(TypedDict, total=False):
    """The morning's functions name it among their own arguments."""

    today: date | str | None


class ReplenishOptions(ReadOptions, total=False):
    continuous: bool | None


class ForecastOptions(ReadOptions, DayOption, total=False):
    horizon: int | None


class ReplayOptions(ReplenishOptions, DayOption, total=False):
    risk_weight: float | None
    tail: float | None
    seed: int | None
    threads: int | None


class SampleOptions(ReplayOptions, total=False):
    scenarios: int | None
    formulation: Literal["pooled", "thesis"] | None
    cvar_limit: float | None


class EvaluateOptions(SampleOptions, ForecastOptions, total=False):
    time_limit: float | None
    scheduler: Any


class ExportOptions(SampleOptions, total=False):
    safety_floor: bool | None
    fill_rate: float | None
    floor: float | None
    budget: float | None


class SolveOptions(ExportOptions, total=False):
    time_limit: float | None
    scheduler: Any
    method: Literal["auto", "lshaped", "exact", "textbook"] | None
    gap: float | None


class SearchOptions(SolveOptions, ForecastOptions, total=False):
    pass


class SimulateOptions(ReplayOptions, ForecastOptions, total=False):
    pass


class OptimizeOptions(SearchOptions, total=False):
    replications: int | None
    information_values: bool | None


READ_HELP = {
    "settings": "A settings table, laid over the system's own.",
    "overrides": "Single settings, laid over both.",
    "today": "Today's date, on which bills and prices must be valid. Left out, the computer's.",
}


def names_of(options: type) -> list[str]:
    """The run options among those of a command, in the order of their declaration."""
    return [name for name in RULES if name in options.__annotations__]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def number_hint(rule: Rule, value: object) -> str:
    """How to write a number that came as text, such as 1,000 or $5 or 0,5. With its leading space."""
    mistyped = rule.kind in (int, float) and isinstance(value, str) and any(map(str.isdigit, value))
    return " Write it with no unit or thousands separator, and any decimals after a point." if mistyped else ""


def describe(name: str) -> str:
    """An option's meaning and default."""
    default = getattr(Options(), name)
    return RULES[name].help + ("" if default is None or default is False else f" Default: {default}.")


def documented(options: type) -> Callable[[Function], Function]:
    """End a function's docstring with its options."""

    def extend(function: Function) -> Function:
        meanings = {name: describe(name) for name in names_of(options)}
        meanings |= {name: meaning for name, meaning in READ_HELP.items() if name in options.__annotations__}
        lines = "".join(f"\n    {name}: {meaning}" for name, meaning in meanings.items())
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:{lines}"
        return function

    return extend
