"""The same tables, however they were saved."""

import io
import quopri
import re
import shutil
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from systems import CASES

from rato.system import load
from rato.tables import limits

SAMPLES = Path(__file__).parent / "samples"
TABLES = ("components", "products", "bom", "settings", "demand")


@pytest.mark.parametrize("name", ["erp-export", "german-excel", "wide-history"])
def test_the_messy_cases_are_the_clean_one(name, clean, assert_same):
    assert_same(load(CASES / "messy" / name), clean)


def test_the_clean_case_is_what_its_files_say(clean):
    assert clean.components.names == ("007", "Gehäuse", "SSD 1TB", "1E5")
    assert clean.components.unit_cost.tolist() == [1250.5, 13.75, 89.9, 4.25]
    assert clean.components.holding_cost[1] == pytest.approx(13.75 * 0.25 * 7 / 365)
    assert clean.bom.quantity.toarray().tolist() == [[1, 1], [1, 0], [0, 2], [4, 0.5]]
    assert clean.history.demand[:2].tolist() == [[25, 36], [11, 34]]


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def second_line(make):
    return lambda text: text.replace("\n", f"\n{make(text.splitlines()[0])}\n", 1)


FORMS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n"),
    "dos end mark": lambda text: text + "\x1a",
    "stray nul": lambda text: text.replace("\n", "\0\n", 1),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": each_line(lambda line: "| " + line.replace(",", " | ") + " |"),
    "aligned": each_line(lambda line: "".join(cell.ljust(14) for cell in line.split(","))),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "kept as text": lambda text: text.replace("007", '="007"'),
    "spaces": lambda text: text.replace(",", " ,\xa0"),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308").replace("ä", "a\u0308"),
    "capital headers": lambda text: re.sub(r"^.*", lambda line: line[0].upper().replace("_", " "), text),
    "full-width digits": lambda text: text.replace("13.75", "１３．７５"),
    "titles": lambda text: 'ACME, Inc.\n"Exported: 6 Oct, 2025"\n\n' + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 1) + ","),
    "trailing commas": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "repeated header": second_line(lambda header: header),
    "rule": second_line(lambda header: re.sub("[^,]", "-", header)),
    "fenced": lambda text: f"```csv\n{text}```\n",
    "footer": lambda text: text + "\nAll figures as of October\nPage 1 of 1\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_text_file_in_any_form(form, folder, clean, clean_text, assert_same):
    assert_same(load(folder(**{name: FORMS[form](clean_text[name]) for name in TABLES})), clean)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1252", "Câble réseau à 5°"),
        ("cp1252", "Zoë Öl-Façade"),
        ("cp1251", "Блок питания"),
        ("cp1250", "Łożysko główne"),
        ("cp1250", "Řídicí deska"),
        ("cp1254", "Işıklı tuş takımı"),
        ("cp1251", "Материнская плата большая"),
        ("cp932", "電源ユニットとケーブル"),
        ("gb18030", "电源适配器和主板的说明"),
    ],
)
def test_a_code_page_is_recognised_and_shown(encoding, word, folder, told):
    text = f"component,unit_cost,lead_time,description\nA,1,1,{word}\n"
    system = load(folder(components=text.encode(encoding), bom="product,component,quantity\nBüro,A,1\nPro,A,1"))
    assert system.components.descriptions == (word,)
    assert "components.encoding" in told(system)


def test_utf8_with_a_stray_byte_is_refused(folder, clean_text, refusal):
    text = refusal(folder(demand=clean_text["demand"].encode().replace("ü".encode(), b"\xfc", 1)))
    assert text.startswith("demand.csv") and "encoding" in text


@pytest.mark.parametrize("encoding", ["cp850", "mac_roman", "cp1250"])
def test_a_history_is_read_in_the_code_page_that_spells_its_products(encoding, folder, clean, clean_text, assert_same):
    assert_same(load(folder(demand=clean_text["demand"].encode(encoding))), clean)


def test_names_that_a_guess_misspells_are_refused_until_it_is_set(folder, clean, clean_text, assert_same, refusal):
    path = folder(**{name: clean_text[name].encode("mac_roman") for name in TABLES})
    assert "Gehäuse" in refusal(path)
    assert_same(load(path, encoding="mac_roman"), clean)


def test_a_stated_code_page_is_used(folder):
    path = folder(
        components="component,unit_cost,lead_time\nč,1,1".encode("cp1250"),
        bom="product,component,qty\nBüro,č,1\nPro,č,1",
    )
    assert load(path, encoding="cp1250").components.names == ("č",)


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("components", "Total,1358.4,"),
        ("components", "Grand Total,1358.4,10"),
        ("components", ",1358.4,10"),
        ("products", "Summe,2300.5,1"),
        ("bom", "Total,,9.5"),
        ("bom", ",,9.5"),
        ("demand", "Total,,2255"),
        ("demand", ",Büro Total,860"),
    ],
)
def test_total_rows_are_skipped_and_named(table, row, folder, clean, clean_text, assert_same, told):
    system = load(folder(**{table: f"{clean_text[table]}{row}\n"}))
    assert_same(system, clean)
    assert "skipped as totals" in told(system)


@pytest.mark.parametrize("name", ["Total Seal", "SUM-100", "# 10 screw", "NA", "null", "Page 3"])
def test_a_part_may_have_a_name_like_a_total_or_a_note(name, folder, clean_text):
    system = load(folder(**{table: clean_text[table].replace("1E5", name) for table in ("components", "bom")}))
    assert system.components.names[3] == name
    assert system.bom.quantity[3, 0] == 4


def test_a_row_of_units_counts(folder, clean, assert_same):
    text = "component,unit_cost,lead_time\n,EUR,days\n007,1250.5,21\nGehäuse,13.75,14\nSSD 1TB,89.9,28\n1E5,4.25,7"
    assert_same(load(folder(components=text)), clean)


def test_case_and_spaces_in_names_are_forgiven(folder, clean, clean_text, assert_same):
    bom = clean_text["bom"].replace("Gehäuse", "GEHÄUSE").replace("SSD 1TB", "ssd  1tb").replace("Pro,0", "pro,0")
    assert_same(load(folder(bom=bom, demand=clean_text["demand"].replace("Pro", "Ｐｒｏ", 3))), clean)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("component,unit_cost,lead_time", "007,1,1\nGehäuse,13,75,2"),
        ("component,unit_cost,lead_time,", "007,1,1,\nGehäuse,13,75,2"),
        ("component,unit_cost,lead_time,description", "007,1,1,\nGehäuse,13,75,2,"),
    ],
)
def test_a_number_split_at_its_comma_is_refused(header, rows, folder, refusal):
    assert "components.csv, row 3: The row has more cells" in refusal(folder(components=f"{header}\n{rows}\n"))


def test_a_stray_quotation_mark_does_not_swallow_rows(folder, clean_text, refusal):
    demand = each_line(lambda line: line + ",note")(clean_text["demand"]).replace("11,note", '11,"big', 1)
    assert "demand.csv, row 4: A quotation mark" in refusal(folder(demand=demand))


def test_a_cell_may_hold_a_line_break(folder, clean_text):
    text = clean_text["components"].replace("time", "time,description").replace("13.75,2", '13.75,2,"Black,\r\nmatt"')
    assert load(folder(components=text)).components.descriptions[1] == "Black,\nmatt"


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook(suffix, clean, assert_same):
    assert_same(load(SAMPLES / f"clean.{suffix}"), clean)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_an_error_cell_is_no_zero(suffix, refusal):
    text = refusal(SAMPLES / f"broken.{suffix}")
    assert "sheet Products, row 5, column window: This cell holds the error #DIV/0!" in text
    assert "sheet Demand, row 6, column quantity: This cell holds the error #N/A" in text


@pytest.mark.parametrize("library", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_no_zero(library, folder, refusal):
    path = folder(products=None) / "products.xlsx"
    frame = pd.DataFrame({"product": ["Büro", "Pro"], "penalty": [900, 1400], "window": [0, "=0+1"]})
    frame.to_excel(path, index=False, engine=library)
    assert "row 3, column window: This formula has no stored value" in refusal(path.parent)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "TSV", "csv.txt"])
def test_one_file_for_each_table(suffix, folder, clean, assert_same):
    path = folder()
    for file in list(path.iterdir()):
        frame, target = pd.read_csv(file, dtype={"component": str}), path / f"{file.stem.title()}.{suffix}"
        file.unlink()
        write = {"xlsx": frame.to_excel, "parquet": frame.to_parquet}.get(suffix, frame.to_csv)
        write(target, index=False)
    (path / "~$Components.xlsx").write_bytes(b"lock")
    assert_same(load(path), clean)


def test_parquet_without_its_library(folder, refusal, monkeypatch):
    path = folder(bom=b"PAR1 PAR1")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert ".[parquet]" in refusal(path)


def test_a_folder_with_one_workbook_and_our_results(tmp_path, clean, assert_same):
    shutil.copy(SAMPLES / "clean.xlsx", tmp_path)
    with pd.ExcelWriter(tmp_path / "simulation.xlsx") as book:
        for sheet in ("components", "products"):
            pd.DataFrame({"component": ["x"]}).to_excel(book, sheet_name=sheet)
    assert_same(load(tmp_path), clean)


def test_two_files_for_one_table_are_not_guessed_between(folder, refusal):
    path = folder()
    shutil.copy(path / "bom.csv", path / "bom.txt")
    assert "bom.file" in refusal(path)


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04 cut short", b"\xd0\xcf\x11\xe0" * 200, b"<html><table>", bytes(range(256)) * 9]
)
def test_a_file_that_is_no_table(content, folder, refusal):
    assert refusal(folder(bom=content)).startswith("bom.csv")


def test_a_stray_cell_far_away_is_refused_before_it_is_loaded(tmp_path, refusal):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        book.add_worksheet("bom")
        sheet = book.add_worksheet("components")
        sheet.write("A1", "component")
        sheet.write("XFD1048576", "x")
    assert "past the limit" in refusal(tmp_path / "far.xlsx")


def test_an_ods_row_repeated_without_end_is_refused(tmp_path, refusal):
    with zipfile.ZipFile(SAMPLES / "clean.ods") as source, zipfile.ZipFile(tmp_path / "big.ods", "w") as target:
        for name in source.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000000" '
            target.writestr(name, source.read(name).replace(b"<table:table-row ", repeated, 1))
    assert "past the limit" in refusal(tmp_path / "big.ods")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_BOM_LINES", "MAX_HISTORY_CELLS"])
def test_limits_on_size(limit, folder, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    assert "the limit of 2" in refusal(folder())


def test_the_limit_on_unpacked_size(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more than" in refusal(SAMPLES / "clean.xlsx")


def test_a_name_that_the_spreadsheet_made_a_date_of(folder, refusal):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["component", "unit_cost", "lead_time"], [pd.Timestamp("2025-01-02"), 1, 1]):
        book.active.append(row)
    book.save(content)
    assert "made a date of this name" in refusal(folder(components=content.getvalue()))


def as_html(text):
    rows = ("".join(f"<td><b>{cell}</b>&nbsp;" for cell in line.split(",")) for line in text.splitlines())
    title = '<table><tr><th colspan="3" rowspan="2">Export<tr></table>'
    return f"<html><meta charset=windows-1252><style>td {{}}</style>{title}<table><tr>{'<tr>'.join(rows)}</table>"


def as_web_archive(text):
    page = quopri.encodestring(as_html(text).encode("cp1252")).decode()
    return f"MIME-Version: 1.0\nContent-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n{page}"


def as_spreadsheet_xml(text):
    def cell(at, value):
        kind = "Number" if re.fullmatch(r"\d+\.\d+", value) else "String"
        note = "<Comment><ss:Data>checked</ss:Data></Comment>"
        return f'<Cell ss:Index="{2 * at + 1}"><Data ss:Type="{kind}">{value}</Data>{note}</Cell>'

    rows = ("".join(cell(*pair) for pair in enumerate(line.split(","))) for line in text.splitlines())
    return (
        '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<Worksheet ss:Name="Results"><Table><Row>{"</Row><Row>".join(rows)}</Row></Table></Worksheet></Workbook>'
    )


@pytest.mark.parametrize(
    ("form", "encoding"),
    [(as_html, "cp1252"), (as_html, "utf-16"), (as_web_archive, "ascii"), (as_spreadsheet_xml, "utf-8-sig")],
)
def test_markup_that_is_saved_as_a_workbook(form, encoding, folder, clean, clean_text, assert_same):
    assert_same(load(folder(**{name: form(clean_text[name]).encode(encoding) for name in TABLES})), clean)


@pytest.mark.parametrize(
    "text",
    [
        '<table><tr><td colspan="999999999">a<td>b',
        '<?xml version="1.0"?><Workbook><Worksheet><Row Index="999999999"><Cell><Data>a</Data></Cell></Row>'
        "</Worksheet></Workbook>",
    ],
)
def test_markup_that_reaches_without_end_is_refused(text, folder, refusal):
    assert "past the limit" in refusal(folder(bom=text))
