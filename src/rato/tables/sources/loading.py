"""Reads profiles from their files: those of the package, and a user's own."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, fields
from functools import cache
from importlib.resources import files
from typing import Any

from rato.tables.sources.records import OTHERS, TESTS, TRAITS, Dialect, Doubt, Instead, Layout, Names, Profile, Status
from rato.tables.values.names import did_you_mean, spellings

Columns = Mapping[str, Collection[str]]  # by table, the names of ours


@cache
def common() -> Profile:
    """What holds for a file of any origin."""
    return parse_profile(files(__package__).joinpath("common.toml").read_text("utf-8"), None)


@cache
def systems() -> dict[str, Profile]:
    """The profiles of the package, by the value of the setting `source`."""
    paths = {path.name.removesuffix(".toml"): path for path in files(__package__).iterdir() if ".toml" in path.name}
    return {name: parse_profile(paths[name].read_text("utf-8"), common()) for name in sorted(paths.keys() - {"common"})}


def parse_profile(text: str, shared: Profile | None, columns: Columns | None = None) -> Profile:
    """Raises ValueError with what is wrong. The names of tables and columns are checked if `columns` is given."""
    data = tomllib.loads(text)
    lists = {**(shared.lists if shared else {}), **_vocabulary(data.get("lists", {}))}
    states = shared and (*shared.lists["states"], "")

    def names(value: Any) -> Names:
        """An entry such as @harmless stands for that list."""
        nested = (lists[_one_of(n[1:], lists, "list")] if n.startswith("@") else (n,) for n in _names(value))
        return tuple(name for some in nested for name in some)

    def state(value: Any, *also: str) -> str:
        return _one_of(value, (*states, *also), "state") if states else str(value)

    def means(value: Any) -> dict[str, Names]:
        return {state(name): names(phrases) for name, phrases in _table(value).items()}

    def several(kind: type, **ways: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
        return lambda value: tuple(_record(kind, one, names, ways) for one in _typed(value, list, "[[sections]]"))

    words = dict(shared.words if shared else {})
    words |= {name: means(one) for name, one in _table(data.get("words", {})).items()}
    status = several(
        Status,
        means=means,
        words=lambda name: words[_one_of(name, words, "list of words")],
        yes=state,
        no=state,
        by=lambda value: _one_of(value, ("series", "sign"), "part of a cell"),
        other=lambda value: state(value, *OTHERS),
    )
    layout = several(
        Layout,
        columns=_vocabulary,
        traits=lambda value: {_one_of(name, TRAITS, "trait"): names(some) for name, some in _table(value).items()},
        instead=several(Instead),
        status=status,
        doubt=several(Doubt, holds=lambda value: _one_of(value, TESTS, "test")),
    )
    ways: dict[str, Callable[[Any], Any]] = {
        "layout": layout,
        "dialect": several(Dialect, means=means),
        "units": lambda value: {name: _typed(unit, str, "text") for name, unit in _table(value).items()},
        "words": lambda _: words,
        "lists": lambda _: lists,
    }
    profile: Profile = _record(Profile, data, names, ways)
    for one in profile.layout if columns else ():
        _check_columns(one, columns or {})
    return profile


def _check_columns(layout: Layout, columns: Columns) -> None:
    known = {name for table in layout.tables for name in columns[_one_of(table, columns, "table")]}
    doubted = (name for doubt in layout.doubt for name in (*doubt.columns, *doubt.unless))
    for name in (*layout.columns, *(one.column for one in layout.instead), *doubted):
        _one_of(name, known, "column")


def _record(kind: type, data: Any, names: Callable[[Any], Names], ways: Mapping[str, Callable[[Any], Any]]) -> Any:
    """`ways` convert the fields that are not text, yes or no, or a list of names."""
    declared, values = {one.name: one for one in fields(kind)}, {}
    for name, value in _table(data).items():
        wanted = declared[_one_of(name, declared, "key")].type
        if name in ways:
            values[name] = ways[name](value)
        else:
            values[name] = names(value) if wanted == Names else _typed(value, wanted, f"one value for {name}")
    for one in declared.values():
        if one.name not in values and one.default is one.default_factory is MISSING:
            raise ValueError(f"A {kind.__name__.lower()} needs the key {one.name}.")
    return kind(**values)


def _typed(value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"It has {value!r:.60} in place of {wanted}.")
    return value


def _table(value: Any) -> dict[str, Any]:
    return dict(_typed(value, dict, "a table of keys"))


def _names(value: Any) -> Names:
    """From text with commas, or from an array for names that hold one."""
    given = spellings(value) if isinstance(value, str) else _typed(value, list, "names")
    return tuple(filter(None, (" ".join(str(name).split()) for name in given)))


def _vocabulary(value: Any) -> dict[str, Names]:
    return {name: _names(phrases) for name, phrases in _table(value).items()}


def _one_of(value: Any, known: Collection[str], what: str) -> str:
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"There is no {what} {value!r}. {did_you_mean(str(value), known)}".strip())
    return value
