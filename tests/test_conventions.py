"""Rules that hold across the source."""

import ast
import doctest
import inspect
import re
import typing
from pathlib import Path

import numpy as np
import pytest
from report import records

import rato
from rato.model.arrays import order_by

SOURCE = Path(rato.__file__).parent
FUNCTIONS = [name for name in rato.__all__ if inspect.isfunction(getattr(rato, name))]


def notice_codes():
    for file in SOURCE.rglob("*.py"):
        text = file.read_text("utf-8")
        for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)):
            name = getattr(call.func, "attr", getattr(call.func, "id", ""))
            place = {"warn": 0, "assume": 0, "inform": 0, "tell": 0, "note": 1, "Notice": 2}.get(name)
            if place is not None and getattr(code := [*call.args, None, None][place], "id", "") != "code":
                named = re.search(rf'^{getattr(code, "id", "-")} = "(.*?)"', text, re.MULTILINE)
                yield f"{file.name}:{call.lineno}", named[1] if named else getattr(code, "value", None)


def test_every_notice_has_a_code_on_a_documented_topic():
    page = (SOURCE.parent.parent / "docs/reference/results.md").read_text("utf-8")
    topics = "|".join(re.findall(r"`(\w+)\.`", page))
    codes = dict(notice_codes())
    assert len(codes) > 100
    assert {at: code for at, code in codes.items() if not re.fullmatch(rf"({topics})\.[a-z_]+", str(code))} == {}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.usefixtures("brief_validation")
def test_a_public_function_says_what_it_returns_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(rato, name))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {"rato": rato}, name, None, 0))
    assert "Returns:" in text and outcome.attempted and not outcome.failed


@pytest.mark.parametrize("make", records.MAKERS)
def test_a_result_declares_every_attribute(make):
    record = make()
    kinds = (getattr(rato, name) for name in rato.__all__ if name.endswith("Result"))
    kind = next(kind for kind in kinds if getattr(kind, "_kind", None) is type(record))
    assert set(vars(kind(record))) - {"record", "_inputs"} == set(typing.get_type_hints(kind)) - {"_kind"}


def test_indices_past_sixteen_bits_sort():
    index = np.random.default_rng(0).integers(200_000, size=1_000)
    assert np.array_equal(order_by(index, 200_000), np.argsort(index, kind="stable"))
