"""The bill of materials."""

from rato.tables.schema import states
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.common import (
    COMPONENT_ALIASES,
    CONVERSION,
    ITEM_FALLBACK,
    PLAIN_UNITS,
    QUANTITY_ALIASES,
    amount,
    flag,
    of_units,
)
from rato.tables.values.names import spellings

QUANTITIES = ("quantity", "reman_quantity", "salvage_quantity")
CHILD = spellings("component, child, Komponente")  # a header with one of these is not the parent's
CUT = spellings("cut, cutting, Zuschnittlänge")  # a length under any other header may only describe the item
# A column of positions such as 1, 1.1 and 2 gives the levels of a drawing's parts list.
POSITIONS = spellings("Item, Item No, Item Number, Pos, Position, No., Find No, #")

_QUALIFIERS = (
    Column("stock_unit", "unit", "The unit in which the component is stocked.", cues=of_units("stock, inventory")),
    *CONVERSION,
    amount(
        "stock_quantity",
        "The line's quantity in that unit, which gives the factor.",
        "stock quantity, quantity in stock UoM",
        wary=False,
    ),
    Column(
        "batch_unit",
        "unit",
        "The unit of the parent, and of `batch_quantity`.",
        heads_group=True,
        cues=(*of_units("base, batch, parent, output"), "BUn", "Basismengeneinheit", *PLAIN_UNITS),
    ),
    Column(
        "yield",
        "share",
        "The share of the component that is good. The quantity is divided by it.",
        high=1,
        wary=True,
        cues=tuple(f"{whose}yield{how}" for whose in ("", "component ") for how in ("", " percent", " factor")),
    ),
    Column(
        "cut_length",
        "number",
        "The length of each piece of an item that is stocked by length. The quantity is multiplied by it where the "
        "settings name it, or its header says both *cut* and the unit.",
        own_unit=True,
        cues=spellings(
            "cut length, cutting length, Zuschnittlänge, length, length each, piece length, Länge, longueur"
        ),
    ),
    Column(
        "bill_version",
        "text",
        "Tells a parent's bills apart. Of those that have started, the latest counts.",
        heads_group=True,
        aliases=("Version Code",),
        cues=spellings("BOM version, BOM revision, parent revision, parent version, assembly revision, revision name"),
    ),
    Column(
        "bill",
        "text",
        "Tells a parent's bills apart.",
        heads_group=True,
        many=True,
        cues=spellings("alternative BOM, Stücklistenalternative, BOM usage, production version"),
    ),
    Column(
        "revision",
        "text",
        "Tells a parent's bills apart, where a component stands under two of its values.",
        heads_group=True,
        many=True,
        cues=spellings(
            "revision, version, revision number, version number, alternative, BOM, BOM ID, BOM number, BOM name, "
            "BOM reference, bill of materials, plant, site, company, WERKS, Werk"
        ),
    ),
)

BOM = Table(
    "bom",
    "The bill of materials, on any number of levels, as lines or as a matrix. Repeated lines add up.",
    (
        Column(
            "product",
            "id",
            "The product or subassembly. It may stand on the first of its lines alone.",
            required=True,
            gaps=True,
            heads_group=True,
            preferred=spellings("Parent, Parent Item, Parent Item Code, Parent Part, Parent Part Number, Parent SKU"),
            aliases=spellings(
                "Parent ID, Parent Code, Parent Item Number, Parent Material, Product/Internal Reference, "
                "Product Assembly ID, Assembly, Assembly ID, Assembly Item, Finished Good, "
                "Production Item, End Item, Product ID, Product Code, Produkt, Baugruppe, Item, Item Code, SKU"
            ),
            fallback=spellings(
                "Parent Part Name, Parent Name, Manufactured Item Number, Parent Item No, Parent Part No, Parent "
                "IPN, Production BOM No, Header Material, Assembly Number, Assembly Part Number, Manufactured Item, "
                "Product Template, Material, Part Number, Item Number, Part, Produit, Producto, Prodotto"
            ),
            if_absent=("The whole file is the bill of", ""),
        ),
        Column(
            "component",
            "id",
            "A component, or a subassembly with lines of its own.",
            required=True,
            gaps=True,
            preferred=("Components/Component",),
            aliases=spellings(
                "Component Item, Component Item Code, Component SKU, Component Part, Component Part Number, Child, "
                "Child Item, Child Part, Child Part Number, Child SKU, Child ID, Raw Material"
            )
            + COMPONENT_ALIASES,
            fallback=(
                *spellings("Component No, BOM Component, Sub Part, Composant, Componente"),
                *ITEM_FALLBACK,
                *spellings("MPN, Manufacturer Part Number, Manufacturer Part Number 1"),
            ),
        ),
        Column(
            "quantity",
            "number",
            "How many go into one new unit, or into one batch.",
            "units",
            required=True,
            gaps=True,
            preferred=spellings("Components/Quantity, Component Quantity, Component Qty"),
            aliases=spellings("Qty Per, Quantity Per, Per Assembly Qty, Qty Per Assembly, Qty Per Unit, Usage")
            + QUANTITY_ALIASES,
            fallback=spellings(
                "Qty Each, BOM Quantity, Required Qty, Item QTY, Qty Per PCB, Total Qty, Extended Qty, Ext Qty, "
                "Cumulative Qty, Qty per Top Item"
            ),
        ),
        Column(
            "reman_quantity",
            "number",
            "How many are fitted when a core is remanufactured. For a part that new units lack, `quantity` is 0.",
            "units",
            default=0.0,
        ),
        Column("salvage_quantity", "number", "How many are recovered from a salvaged core.", "units", default=0.0),
        Column(
            "batch_quantity",
            "number",
            "How many of the parent the quantities make; 1 if left empty.",
            "units",
            heads_group=True,
            per=True,
            aliases=spellings("Batch Size, Batch Qty, Base Quantity, Base Qty, Basismenge, product_qty, Quantity"),
            fallback=spellings("Per Series, Per, Quantity Denominator"),
        ),
        Column(
            "valid_from",
            "date",
            "First day on which the line holds.",
            aliases=spellings("Start Date, Effective From, Effective Date, From Date, Gültig ab"),
            fallback=spellings(
                "Starting Date, Effective Start Date, Effectivity Date, Date In, Effective In, Valid From Date"
            ),
        ),
        Column(
            "valid_to",
            "date",
            "Last day on which the line holds.",
            bound="last",
            aliases=spellings(
                "End Date, Valid Until, Effective To, Expiry Date, Expiration Date, Expiry, Expires, To Date, "
                "Obsolete Date, Gültig bis"
            ),
            fallback=spellings(
                "Ending Date, Effective End Date, Valid Till, Valid Upto, Disable Date, Date Out, Effective Out, "
                "Valid To Date, Valid Through, Effective Until, Effective End, Inactive Date, "
                "Ineffective Date, Geldig tot"
            ),
        ),
        Column(
            "active",
            "flag",
            "Lines marked no are left out.",
            heads_group=True,
            aliases=spellings("Is Default, Is Active"),
        ),
        Column(
            "level",
            "text",
            "The line's depth in an indented bill, which then needs no `product`.",
            aliases=spellings("BOM Level, Lvl, Explosion Level, Indent Level, Stufe, Ebene"),
        ),
        Column(
            "unit",
            "unit",
            "The unit of the quantities, such as g. They are converted to the component's own.",
            cues=(
                *of_units("component, child, BOM, usage, issue, consumption"),
                *PLAIN_UNITS,
                *of_units("base"),
            ),
        ),
        Column(
            "scrap_rate",
            "share",
            "What is lost, as a share of the quantity: with 25%, a line of 4 takes 5.",
            high=1,
            wary=True,
            cues=(
                *(
                    f"{loss} {how}"
                    for loss in spellings("scrap, component scrap, variable scrap, waste, wastage, attrition, loss")
                    for how in ("rate", "percent", "", "factor")
                ),
                *spellings(
                    "overage percent, shrinkage, shrink factor, scrap allowance, Komponentenausschuss, "
                    "fire percent, fire rate, allowance percent, waste allowance"
                ),
            ),
        ),
        Column(
            "usage_share",
            "share",
            "The share of units that take this line, as for an option or an alternative; 1 if left empty.",
            high=1,
            wary=True,
            cues=tuple(
                f"{name}{sign}"
                for name in spellings(
                    "usage share, usage probability, probability, usage percent, planning percent, attach rate, take "
                    "rate, Einsatzwahrscheinlichkeit"
                )
                for sign in ("", " percent")
            ),
        ),
        Column(
            "alternate_group",
            "text",
            "A parent's lines in one group stand in for each other, unless they have a `usage_share`.",
            cues=spellings(
                "alternative group, alternative group number, substitute group, substitution group, "
                "Alternativpositionsgruppe"
            ),
        ),
        Column(
            "preference",
            "number",
            "In such a group, 1 is used first, and is the one that is planned and bought.",
            cues=spellings("priority, alternative priority, rank, ranking order"),
        ),
        flag("phantom", "`yes` if the line's subassembly is never built by itself.", "blow through"),
    ),
    required=True,
    aliases=spellings("boms, bill of materials, bills of materials, bill of material, mrp.bom, Stückliste"),
    qualifiers=_QUALIFIERS,
    states=states.BILLS,
    measure="quantity",
    across=("component", "product"),
    head="product",
)
