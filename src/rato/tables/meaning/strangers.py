"""Names that are not listed. An export may hold many other items, but one that is nearly ours may be ours."""

from collections.abc import Sequence

from rato.model.messages import Choice, name_some
from rato.tables.parse.rows import Rows
from rato.tables.schema.columns import Table
from rato.tables.schema.settings import Settings
from rato.tables.values.names import Names, fold, nearest, quote

_FEW = 5  # so few unknown names are likelier slips than the rest of an export
_NEAR = 0.8


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, fold(name)))


def ask_of_strangers(strangers: Sequence[str], listed: Names, rows: Rows, table: Table, settings: Settings) -> bool:
    """Ask of those that are a listed name but for zeros, punctuation or a slip, or that are its description."""
    column = next(column.name for column in table.columns if column.name in ("component", "product"))
    setting, catalogue = f"{table.name}.{column}.values", settings.catalogue
    answered = {fold(pair.partition("=")[0]) for pair in (settings[setting] or "").split(";")}
    zeros, by_name = (name not in settings for name in ("leading_zeros", "match_names"))
    names = [name for name in strangers if fold(name) not in answered and not set("=;") & set(name)]
    alike = {name: spelt for name in names if (spelt := catalogue.spelt(name, zeros, by_name)) in listed}
    choices = catalogue.choices(alike, listed)
    alike = {name: ours for name, ours in listed.alike(names).items() if zeros or not name.isdigit()} | alike
    for name in names if len(names) <= _FEW else ():  # the next number of a series is another item, and no slip
        if (near := nearest(name, listed.names, _NEAR)) and _letters(near) != _letters(name):
            alike.setdefault(name, near)
    if not alike:
        return False
    if choices:
        apart = {name: settings[name] for choice in choices for name in choice.settings}
    else:
        choices = [
            Choice("They are the same", {setting: "; ".join(f"{name} = {ours}" for name, ours in alike.items())})
        ]
        apart = {setting: "; ".join(f"{name} = {name}" for name in alike)}
    message = (
        f"These are not listed, but nearly: {name_some([f'{quote(a)} is like {quote(b)}' for a, b in alike.items()])}."
    )
    choices.append(Choice("They are other items", apart))
    rows.findings.ask("item.alike", message, choices, rows.file, rows.headers.get(column) or None)
    return True
