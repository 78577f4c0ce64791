"""The typed options and the public names keep in step with their declarations."""

import ast
import inspect
from pathlib import Path
from typing import Any, Literal, get_type_hints

import pytest

import rato
from rato.api.options import READ_HELP, OptimizeOptions
from rato.model.options import RULES, Options
from rato.model.stress import STRESS_RULES


def test_the_typed_options_are_the_declared_ones():
    declared = {
        name: Any if hint is Any else (Literal[RULES[name].choices] if RULES[name].choices else hint) | None
        for name, hint in get_type_hints(Options).items()
    }
    assert {name: hint for name, hint in get_type_hints(OptimizeOptions).items() if name not in READ_HELP} == declared


def test_simulate_takes_every_stress():
    assert STRESS_RULES.keys() <= inspect.signature(rato.simulate).parameters.keys()


def test_checkers_and_python_see_the_same_public_names():
    imports = [
        node for node in ast.walk(ast.parse(Path(rato.__file__).read_text())) if isinstance(node, ast.ImportFrom)
    ]
    assert {alias.name for node in imports for alias in node.names} == set(rato.__all__) == set(dir(rato))
    assert all(getattr(rato, name).__doc__ for name in rato.__all__)
    with pytest.raises(AttributeError):
        rato.optimise  # noqa: B018
