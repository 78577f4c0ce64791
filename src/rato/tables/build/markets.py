"""What the products table says of cores: who draws on whose returns, and in which order."""

import numpy as np

from rato.model.arrays import Bools, Ints, sum_by
from rato.model.cores import CoreRules
from rato.model.messages import name_some
from rato.model.system import Bom
from rato.tables.parse.rows import Rows
from rato.tables.schema.settings import Settings
from rato.tables.values.names import Names, fold, quote

_NO_CORES = ("none", "no", "-")
_NAMED = 8


def core_stores(goods: Rows, listed: Names) -> tuple[Ints, Bools]:
    """The product at the end of each one's chain of `cores_from`, and whether it takes cores at all."""
    named, own = goods["cores_from"], np.arange(len(goods))
    lender = listed.locate(named)
    draws = (lender >= 0) | ~np.isin([fold(name) for name in named], _NO_CORES)
    goods.refuse(
        (lender < 0) & (named != "") & draws,
        "cores_from",
        lambda at: f"{quote(named[at])} is not a product.",
        lambda at: listed.hint(named[at]) or "Add it to the products table; it needs no demand. Or write none.",
    )
    message = "It takes no cores and cannot be built new, so it cannot be made at all."
    goods.refuse(~draws & (goods["build_new"] == 0), "build_new", message, "Change build_new or cores_from.")
    lender = store = np.where(lender >= 0, lender, own)
    for _ in range(len(goods).bit_length()):
        store = store[store]
    circular = lender[store] != store
    fix = "Let one of them use its own returns. The others then share them, and their own too."
    goods.refuse(circular, "cores_from", "These products take their cores from each other, in a circle.", fix)
    return np.where(circular, own, store), draws


def check_bills(goods: Rows, bom: Bom) -> None:
    """Quantities in the wrong one of the two columns would make a product out of nothing."""
    new, remade, only = bom.quantity.sum(axis=0) > 0, bom.reman_quantity.sum(axis=0) > 0, goods["build_new"] == 0
    goods.refuse(
        ~only & ~new & remade,
        "build_new",
        lambda at: f"{quote(goods['product'][at])} has a reman_quantity alone, so a new unit would need no parts.",
        "Set build_new to no, or give its lines a quantity.",
    )
    if (bare := only & new & ~remade).any():
        text = (
            f"No part is stocked for {goods.named('product', bare)}: with build_new = no only"
            " reman_quantity counts, and the bill of materials gives none. Put there what goes into a core."
        )
        goods.findings.warn("cores.no_parts", text)


def core_rules(goods: Rows, store: Ints, draws: Bools, settings: Settings, sampled: bool) -> CoreRules | None:
    """None for the thesis's. Cores are kept without a word from the user only where returns are `sampled`."""
    n, findings, names = len(goods), goods.findings, goods["product"]
    build_new, given = goods["build_new"] != 0, ~np.isnan(goods["max_cores"])
    limit = sum_by(store, np.nan_to_num(goods["max_cores"]), n)
    order = np.lexsort((build_new, np.nan_to_num(goods["core_priority"], nan=np.inf)))
    limit[np.bincount(store, given, n) == 0] = np.nan
    kept = settings["keep_cores"] == "yes" and (sampled or given.any() or "keep_cores" in settings)
    rules = CoreRules(bool(kept), store, draws, order, build_new, limit)
    shared = [
        f"{names[at]} ({', then '.join(names[order[(store[order] == at) & draws[order]]][:_NAMED])})"
        for at in np.flatnonzero(np.bincount(store) > 1)
    ]
    if shared:
        text = f"Cores are shared in this order, which core_priority can change: those of {name_some(shared, 3)}."
        findings.assume("cores.shared", text)
    if not build_new.all():
        text = (
            f"Demand that finds no core is late, and is not served later, for {name_some(names[~build_new].tolist())}."
        )
        findings.assume("cores.only", text)
    return None if rules.is_plain else rules
