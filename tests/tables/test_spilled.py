import io
import zipfile

import xlsxwriter


def test_one_of_excels_newer_errors_is_no_damaged_workbook(folder, refusal):
    content, path = io.BytesIO(), folder(products=None) / "products.xlsx"
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([("product", "penalty"), ("Büro", 900), ("Pro",)]):
            sheet.write_row(at, 0, row)
        sheet.write_formula(2, 1, "=1/0", None, "#DIV/0!")
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#DIV/0!", b"#SPILL!"))
    assert "row 3, column penalty: This cell holds the error #SPILL!" in refusal(path.parent)
