"""Units of measure, and the factors between them that physics gives."""

import re
from functools import lru_cache
from typing import NamedTuple

from rato.tables.values.names import spellings, squash

EACH = spellings(
    "each, ea, x, pc, pcs, pce, piece, pieces, unit, units, un, und, unidad, unite, u, no, nos, number, item, st, stk, "
    "stck, stuck, stuks, pz, szt, ks, adet, c62, h87, 个, 個, 件, unidades, ud, uds, pieza, pza, pezzo, pezzi, "
    "unita, unidade, einheit, einheiten, eenheid"
)
# Under any header these are units, where M may be a size, IN a country and Kit a kind of item.
UNMISTAKABLE = spellings(
    "each, ea, pcs, pce, pieces, nos, stk, stck, stuck, stuks, pz, szt, adet, g, kg, ml, mm, cm, mtr"
)
_LONGEST_CODE = 3  # letters; among other words, a unit so short may be any abbreviation
_PLAIN = (*UNMISTAKABLE, *spellings("kgs, lb, lbs, oz, ft, ltr"))
_POUND, _INCH, _GALLON = 0.45359237, 0.0254, 3.785411784
# Left out because they differ by country or system: ton, gallon, pint, MT, and M or C for a thousand or a hundred.
_SIZES: dict[str, dict[str, float]] = {
    "count": {
        ", ".join(EACH): 1,
        "pair, pr, paar, paa": 2,
        "dozen, doz, dz, dzn, dutzend": 12,
        "hundred": 100,
        "gross, gro": 144,
        "thousand, th, ths, tsd, kpcs": 1000,
    },
    "mass": {
        "mg, milligram": 1e-6,
        "g, gr, gm, grm, gram, gramm, gramme, gramo, grammi": 1e-3,
        "kg, kgm, kilo, kilogram, kilogramm, kilogramme, kilogramo": 1,
        "t, to, tne, tonne, metric ton": 1000,
        "oz, ounce": _POUND / 16,
        "lb, lbr, pound": _POUND,
    },
    "length": {
        "mm, mmt, millimeter, millimetre": 1e-3,
        "cm, cmt, centimeter, centimetre": 1e-2,
        "dm": 0.1,
        "m, mtr, meter, metre, metro, lfm": 1,
        "km, kilometer, kilometre": 1000,
        "in, inch, inches": _INCH,
        "ft, foot, feet": 12 * _INCH,
        "yd, yard": 36 * _INCH,
    },
    "area": {
        "mm2": 1e-6,
        "cm2, square centimeter": 1e-4,
        "m2, sqm, qm, mtk, square meter, square metre": 1,
        "in2, sq in, square inch": _INCH**2,
        "ft2, sq ft, square foot, square feet": (12 * _INCH) ** 2,
    },
    "volume": {
        "ml, mlt, cc, ccm, cm3, milliliter, millilitre": 1e-3,
        "cl": 1e-2,
        "dl": 0.1,
        "l, lt, ltr, liter, litre, litro, dm3": 1,
        "hl": 100,
        "m3, cbm, cubic meter, cubic metre": 1000,
        "fl oz (US)": _GALLON / 128,
        "qt (US)": _GALLON / 4,
        "gal (US), US gallon, gallon liquid (US)": _GALLON,
        "gal (UK), gallon (UK), imperial gallon": 4.54609,
    },
}
_PACKS = (
    "box, boxes, bx, caja, boite, scatola, doos, kutu, caixa; vpe, ve; colis, koli; "
    "carton, ctn, ct, kar, karton; case, cs, cas; pack, pk, pak, pac, pkg, package, packet, packung; "
    "pallet, pal, plt, palette; bag, bg, sack, beutel; roll, rl, rol, rolle; reel; spool; tube; tray; drum; can; "
    "bottle, btl; bundle; crate; sheet; set; kit; gallon, gal; ton"
)
_SIZED = re.compile(r"([^\d]*?)[\s(\-_/]*(?:\bx ?)?(\d+(?:\.\d+)?)\s*([^\W\d]\w*)?[\s)/]*([^\W\d]*)")


class Unit(NamedTuple):
    """Units of one `kind` convert by their sizes. A pack of unknown size, or an unknown word, is a kind of its own."""

    kind: str
    size: float = 1.0
    known: bool = True

    @property
    def each(self) -> bool:
        return self.kind == "count" and self.size == 1

    @property
    def convertible(self) -> bool:
        return self.kind in _SIZES

    @property
    def usual(self) -> bool:
        """Whether items are commonly stocked and priced in it, as they are in kg and not in g or pallets."""
        return not self.known or (self.size == 1 and self.kind in (*_SIZES, "set", "kit", "sheet"))


_UNITS = {
    squash(word): Unit(kind, size)
    for kind, sizes in _SIZES.items()
    for names, size in sizes.items()
    for word in spellings(names)
} | {word: Unit(spellings(names)[0]) for names in _PACKS.split(";") for word in spellings(names)}


def _named(text: str) -> Unit | None:
    word = squash(text)
    return _UNITS.get(word) or (_UNITS.get(word.removesuffix("s")) if len(word) > 2 else None)


@lru_cache(maxsize=1 << 12)
def parse_unit(text: str) -> Unit:
    """A unit such as "Kg", "Nos", "Box of 100" or "25 kg bag"."""
    if unit := _named(text):
        return unit
    if many := re.fullmatch(r"(?:per|pro|/) ?(10+)", text.lower()):
        return Unit("count", float(many[1]))
    if (found := _SIZED.fullmatch(text.lower().strip()[:40])) and float(found[2]) > 0:
        named = [_named(word) for word in (found[1].strip().removesuffix(" of"), found[3], found[4]) if word]
        measures = [unit for unit in named if unit and unit.kind in _SIZES]
        if named and all(named) and len(measures) < 2:
            measure = measures[0] if measures else Unit("count")
            return Unit(measure.kind, measure.size * float(found[2]))
    return Unit(squash(text), known=False)


def factor_between(given: str, wanted: str) -> float | None:
    """How many of the wanted unit one of the given unit is, where that is the same for every item."""
    one, other = parse_unit(given), parse_unit(wanted)
    return float(f"{one.size / other.size:.12g}") if one.kind == other.kind else None


def header_unit(header: str) -> str:
    """The weight, length, area or volume in a header such as "Qty (kg)" or "Price per m"; else ""."""
    found = re.search(r"(?:[(\[/_]|\b(?:per|in) )\s*(\w+)\s*[)\]]?$", header)
    unit = _named(found[1]) if found and found[1].lower() not in ("in", "to", "t", "gr", "lt") else None
    return found[1] if found and unit and unit.kind in _SIZES and unit.kind != "count" else ""


def quantity_unit(header: str) -> str:
    """As `header_unit`, but a quantity's header may have the unit anywhere, as "Grams" or "kg per unit" does."""
    spelt = (word for word in re.findall(r"[^\W_]+", header) if len(word) > _LONGEST_CODE or word.lower() in _PLAIN)
    found = [word for word in spelt if (unit := _named(word)) and unit.convertible and unit.kind != "count"]
    return header_unit(header) or (found[0] if len(found) == 1 else "")
