"""Command-line flags, made from the declarations of the options.

Values arrive as text. One that makes no sense is passed on as it is, so that it is reported with every other problem.
"""

import inspect
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any

import typer

from rato.api.options import Function, describe, flag, names_of
from rato.model.messages import InputError, Problem
from rato.model.options import RULES, Rule

_METAVARS = {"time_limit": "SECONDS", "budget": "MONEY", "cvar_limit": "MONEY", "scheduler": "ADDRESS"}


def parse(text: Any, rule: Rule | None = None) -> Any:
    """A flag's value as a number, unless its rule wants text. A share may be given as a percentage."""
    if not isinstance(text, str) or (rule and rule.kind is str):
        return text
    try:
        if rule and text.endswith("%") and rule.high <= 1:
            return float(Decimal(text[:-1]) / 100)
        return int(text) if re.fullmatch(r"-?\d{1,18}", text) else float(text)
    except (ValueError, ArithmeticError):
        return text


def parse_all(given: Mapping[str, Any], rules: Mapping[str, Rule]) -> dict[str, Any]:
    """Those of the flags given that have one of these rules."""
    return {name: parse(given[name], rule) for name, rule in rules.items() if given.get(name) is not None}


def parse_list(given: Mapping[str, Any], name: str) -> list[Any]:
    """The comma-separated values of the flag that is the plural of the option `name`."""
    text = given[f"{name}s"]
    if "," in (given[name] or ""):
        raise InputError(Problem(f"{flag(name)} takes one value.", f"For a list, use {flag(name)}s."))
    if text is None:
        return []
    if re.search(r",0\d", text):  # 100,000 is not the two values 100 and 0
        return [text]
    return [parse(item.strip(), RULES[name]) for item in text.split(",")]


def parse_settings(pairs: list[str] | None) -> dict[str, str]:
    parts = [pair.partition("=") for pair in pairs or ()]
    fix = "Give NAME=VALUE, such as period=week."
    if problems := [Problem(f"--set is {name!r}.", fix) for name, equals, _ in parts if not equals]:
        raise InputError(problems)
    return {name.strip(): value.strip() for name, _, value in parts}


def keyword(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def parameter(name: str, rule: Rule, meaning: str, hidden: bool = False) -> inspect.Parameter:
    """The flag of one option. Left out, it is None, so that the settings can decide."""
    shown: dict[str, Any] = {"help": meaning, "hidden": hidden, "show_default": False}
    annotation: Any
    if rule.kind is bool:
        annotation = Annotated[bool | None, typer.Option(f"{flag(name)}/--no-{flag(name)[2:]}", **shown)]
    else:
        metavar = "|".join(rule.choices) or _METAVARS.get(name, "N" if rule.kind is int else "X")
        annotation = Annotated[str | None, typer.Option(flag(name), metavar=metavar, **shown)]
    return keyword(name, annotation)


def option_flags(applicable: type, with_split: type | None = None) -> list[inspect.Parameter]:
    """Every option is taken, so that one set serves all commands, but only those that apply are shown."""
    notes = dict.fromkeys(names_of(with_split) if with_split else (), " Only with --split.")
    notes |= dict.fromkeys(names_of(applicable), "")
    return [
        parameter(name, rule, describe(name) + notes.get(name, ""), hidden=name not in notes)
        for name, rule in RULES.items()
    ]


def with_flags(command: Function, flags: list[inspect.Parameter]) -> Function:
    """Show typer these flags in place of the command's `**` parameter, which then receives them."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    command.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
    return command
