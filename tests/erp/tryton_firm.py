"""A small firm in a real Tryton, and what its users do in the client: export, import, run the supply, confirm."""

import csv
import os
from datetime import date, timedelta
from decimal import Decimal

os.environ.update(TRYTOND_DATABASE__URI="sqlite://", DB_NAME=":memory:")

from proteus import Model, Wizard
from trytond.modules.account.tests.tools import create_chart, get_accounts
from trytond.modules.company.tests.tools import create_company
from trytond.tests.tools import activate_modules

TODAY = date.today()
# code: unit, purchase unit, cost, supplier, days, on hand
PARTS = {
    "FRAME": ("Unit", "Unit", "80", "Northway", 14, 9),
    "-X9": ("Unit", "Unit", "12.5", "Northway", 7, 11),
    "0042": ("Unit", "Box of 50", "0.4", "Eastgate", 21, 130),
    "PAINT": ("Kilogram", "Kilogram", "9", "Eastgate", 7, 2.25),
    "BELL": ("Unit", "Unit", "2", "Eastgate", 7, 900),
}
BILLS = {
    "CITY": {"FRAME": 1, "0042": 8, "PAINT": 0.25, "BELL": 1},
    "RACE": {"FRAME": 1, "-X9": 2, "0042": 6, "PAINT": 0.5},
}
MOVES = "product/code quantity unit/name planned_date from_location/name to_location/name state"


def make(model, **values):
    record = Model.get(model)()
    for name, value in values.items():
        setattr(record, name, value)
    record.save()
    return record


def one(model, **values):
    (record,) = Model.get(model).find([(name, "=", value) for name, value in values.items()])
    return record


class Firm:
    def __init__(self):
        self.config = activate_modules(["sale", "production", "stock_supply"], create_company, create_chart)
        accounts, piece = get_accounts(), one("product.uom", name="Unit")
        self.category = make(
            "product.category",
            name="Goods",
            accounting=True,
            account_expense=accounts["expense"],
            account_revenue=accounts["revenue"],
        )
        box = {"factor": 50, "rounding": 1, "digits": 0}
        make("product.uom", name="Box of 50", symbol="b50", category=piece.category, **box)
        self.parties = {name: make("party.party", name=name) for name in ("Northway", "Eastgate", "Shop")}
        self.items = {}
        for code, terms in PARTS.items():
            self._part(code, *terms)
        for code, lines in BILLS.items():
            self._product(code, lines)
        for week in range(1, 21):
            self.sell(TODAY - timedelta(weeks=week), CITY=6 + week * 7 % 5, RACE=2 + week * 3 % 4)

    def _item(self, code, unit, **more):
        unit = one("product.uom", name=unit)
        template = make(
            "product.template", name=f"The {code}", code=code, default_uom=unit, account_category=self.category, **more
        )
        self.items[code] = template.products[0]
        return template

    def _part(self, code, unit, bought_in, cost, supplier, days, on_hand):
        template = self._item(code, unit, purchasable=True, purchase_uom=one("product.uom", name=bought_in))
        item, party = self.items[code], self.parties[supplier]
        item.cost_price = Decimal(cost)
        item.save()
        offer = make("purchase.product_supplier", template=template, party=party, lead_time=timedelta(days))
        offer.prices.new(quantity=0).unit_price = Decimal(cost) * int(template.purchase_uom.factor)
        offer.save()
        places = {
            "from_location": one("stock.location", type="lost_found"),
            "to_location": one("stock.location", code="STO"),
        }
        make("stock.move", product=item, quantity=on_hand, **places).click("do")

    def _product(self, code, lines):
        self._item(code, "Unit", salable=True, producible=True)
        bill = Model.get("production.bom")(name=code)
        bill.outputs.new(product=self.items[code], quantity=1)
        for part, quantity in lines.items():
            bill.inputs.new(product=self.items[part], quantity=quantity)
        bill.save()

    def sell(self, day, **quantities):
        sale = Model.get("sale.sale")(party=self.parties["Shop"], sale_date=day)
        sale.invoice_method, sale.shipment_method = "manual", "order" if day == TODAY else "manual"
        for code, quantity in quantities.items():
            sale.lines.new(product=self.items[code], quantity=quantity).unit_price = Decimal(600)
        sale.click("quote")
        sale.click("confirm")

    def build(self, code, quantity):
        """Tryton nets the parts of an order once there is a production for it."""
        order = Model.get("production")(planned_date=TODAY, planned_start_date=TODAY, product=self.items[code])
        order.bom = one("production.bom", name=code)
        order.quantity = quantity
        order.click("wait")

    def export(self, path, model, fields, domain=(), **context):
        """With the headers that the client writes."""
        proxy, context = self.config.get_proxy(model), self.config.context | context
        rows = proxy.export_data_domain(list(domain), fields.split(), 0, None, None, True, context)
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [cell.total_seconds() if isinstance(cell, timedelta) else cell for cell in row] for row in rows
            )

    def export_system(self, folder):
        bought = [("purchasable", "=", True)]
        fields = "code name default_uom/name purchase_uom/name cost_price"
        self.export(folder / "components.csv", "product.product", fields, bought)
        self.export(folder / "suppliers.csv", "purchase.product_supplier", "template/code party/name lead_time")
        self.export(folder / "products.csv", "product.product", "code name", [("salable", "=", True)])
        fields = "outputs/product/code outputs/quantity inputs/product/code inputs/quantity inputs/unit/name"
        self.export(folder / "bom.csv", "production.bom", fields)
        fields = "sale/number sale/sale_date product/code quantity sale_state"
        self.export(folder / "demand.csv", "sale.line", fields, [("sale.sale_date", "<", TODAY)])

    def export_morning(self, folder):
        here = {"locations": [one("stock.location", code="WH").id], "stock_date_end": TODAY}
        self.export(folder / "stock.csv", "product.product", "code quantity default_uom/name", **here)
        fields = "sale/number sale/sale_date product/code quantity shipping_date sale_state"
        self.export(folder / "orders.csv", "sale.line", fields, [("sale.sale_date", "=", TODAY)])
        self.export(folder / "moves.csv", "stock.move", MOVES, [("from_location.type", "=", "supplier")])
        fields = "purchase/description product/code quantity unit/name delivery_date purchase_state"
        self.export(folder / "drafts.csv", "purchase.line", fields, [("purchase.state", "in", ["draft", "quotation"])])

    def take(self, model, rows):
        """As the client's import does, without the locale format."""
        return self.config.get_proxy(model).import_data(rows[0], rows[1:], self.config.context)

    def requests(self):
        """What the supply run asks for, in purchase units."""
        Wizard("stock.supply").execute("create_")
        return {line.product.code: line.quantity for line in Model.get("purchase.request").find([])}

    def purchases(self):
        return Model.get("purchase.purchase").find([])
