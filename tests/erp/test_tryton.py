"""The round trip through a real Tryton. `make tryton` installs it and runs this."""

import csv
from datetime import timedelta

import openpyxl
import pytest

import rato

pytestmark = [pytest.mark.tryton, pytest.mark.filterwarnings("ignore")]  # Tryton's own
SETTINGS = """setting,value
period,week
components.lookup,suppliers.csv
components.lead_time.unit,seconds
fill_rate,95%
receipts.file,moves.csv | drafts.csv
"""


def rows_of(folder, name):
    """The text of a CSV file, or of a workbook that is saved as one."""
    (path,) = folder.glob(f"tryton-{name}.*")
    if path.suffix == ".csv":
        return list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    return [["" if cell is None else str(cell) for cell in row] for row in openpyxl.load_workbook(path).active.values]


def test_tryton_asks_for_what_rato_would_and_nothing_is_bought_twice(tmp_path):
    from erp.tryton_firm import TODAY, Firm, make

    firm, out = Firm(), tmp_path / "out"
    (tmp_path / "settings.csv").write_text(SETTINGS)
    firm.export_system(tmp_path)
    plan = rato.optimize(tmp_path, scenarios=500)
    firm.sell(TODAY, RACE=4)
    firm.build("RACE", 4)

    def morning(days=0):
        firm.export_morning(tmp_path)
        return rato.morning(tmp_path, plan=plan, today=TODAY + timedelta(days))

    first = morning()
    first.save(out, for_erp="tryton")
    wanted = dict(zip(first.purchases["component"], first.purchases["purchase_quantity"], strict=True))
    assert set(wanted) == {"FRAME", "-X9", "0042", "PAINT"}
    assert first.positions.set_index("component")["backlog"]["-X9"] == 8
    assert firm.take("stock.order_point", rows_of(out, "levels")) == 5
    assert firm.requests() == pytest.approx(wanted, abs=0.01)

    assert firm.take("purchase.purchase", rows_of(out, "purchases")) == 2
    ours = firm.purchases()
    lines = {line.product.code: line for purchase in ours for line in purchase.lines}
    assert {code: line.quantity for code, line in lines.items()} == pytest.approx(wanted, abs=0.01)
    assert (lines["0042"].unit.name, lines["0042"].unit_price) == ("Box of 50", 20)
    assert {str(line.delivery_date) for line in lines.values()} == set(first.purchases["arrival_date"])

    # Somebody else's draft is no promise of goods.
    other = make("purchase.purchase", party=firm.parties["Northway"])
    other.lines.new(product=firm.items["FRAME"], quantity=500)
    other.save()
    drafted = morning(1)
    assert drafted.purchases.empty
    assert drafted.positions["on_order"].tolist() == pytest.approx(first.positions["quantity"].tolist(), abs=0.01)

    for purchase in ours:
        purchase.invoice_address = purchase.party.addresses[0]
        purchase.click("quote")
        purchase.click("confirm")
    confirmed = morning(1)
    assert confirmed.purchases.empty and confirmed.positions["on_order"].equals(drafted.positions["on_order"])
    assert firm.requests() == {}
