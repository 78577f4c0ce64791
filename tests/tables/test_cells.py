"""Numbers, durations and dates."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rato.model.messages import InputError
from rato.tables.findings import Findings
from rato.tables.parse.reader import read_table
from rato.tables.schema.columns import Column, Table
from rato.tables.schema.settings import Entry, check_settings
from rato.tables.values.amounts import parse_number
from rato.tables.values.dates import parse_date
from rato.tables.values.guard import guard, unguard


@pytest.fixture
def read(tmp_path):
    """Reads cells as one column of a file, beside a column that is not ours."""

    def run(kind, cells, separator=";", header="value", other="x", **given):
        table = Table("stock", "", (Column("value", kind, "", required=True, low=-1e12),))
        source = tmp_path / "t.csv"
        source.write_text(
            "".join(f'"{a}"{separator}"{b}"\n' for a, b in [(header, "other"), *((c, other) for c in cells)]), "utf-8"
        )
        findings = Findings()
        stated = check_settings(
            {name: Entry(name, value) for name, value in given.items()}, findings, np.datetime64("2026-01-01")
        )
        rows = read_table(source if separator else pd.DataFrame({header: cells}), table, stated, findings)
        findings.raise_problems()
        return rows["value"].tolist()

    return run


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["13,75"], [13.75]),
        (["13,75", "1,250", "1.250"], [13.75, 1.25, 1250]),
        (["13.75", "1,250", "1.250"], [13.75, 1250, 1.25]),
        (["1.250,50", "1.000.000"], [1250.5, 1e6]),
        (["1 250,5", "1\u202f250", "1'250"], [1250.5, 1250, 1250]),
        (["12,34,567.50", "1’250.5"], [1234567.5, 1250.5]),
        (["0,125", "1234,567"], [0.125, 1234.567]),
        (["€ 1.250,50", "13,75 €", "EUR 4", "12,-", "€ -"], [1250.5, 13.75, 4, 12, 0]),
        (["$1,250.50", "-$3", "($4.50)", "5-", "−6", "+7"], [1250.5, -3, -4.5, -5, -6, 7]),
        (["1E5", "2.5e-3", ".5", "4 pcs"], [1e5, 0.0025, 0.5, 4]),
    ],
)
def test_numbers(cells, values, read):
    assert read("number", cells) == values


@pytest.mark.parametrize(
    "cell", ["abc", "nan", "inf", "1e999", "1,2,3", "12.34.56", "1 2", "3-5", "1/2", "10²", "5k", "5%", "1€2", "#N/A"]
)
def test_what_is_no_number(cell, read):
    with pytest.raises(InputError, match=r"t\.csv, row 3, column value"):
        read("number", ["1", cell])


@pytest.mark.parametrize(("cell", "separator"), [("1,250", ";"), ("1.250", ";"), ("1,250", ","), ("1.250", "\t")])
def test_an_ambiguous_number_names_its_setting(cell, separator, read):
    with pytest.raises(InputError, match=r"row 3.*ambiguous.*setting decimal"):
        read("number", ["7", cell], separator)
    point, comma = (read("number", [cell], separator, decimal=sign)[0] for sign in ("point", "comma"))
    assert (point, comma) == ((1250, 1.25) if "," in cell else (1.25, 1250))


def test_the_file_settles_a_column(read):
    assert read("number", ["1.250"], other="13,75") == [1250]
    assert read("number", ["1.250"], ",") == read("number", ["1.250"], "") == [1.25]


def test_no_setting_makes_thousands_of_a_decimal(read):
    assert read("number", ["13,75"], decimal="point") == [13.75]
    with pytest.raises(InputError, match="does not fit the decimal point"):
        read("number", ["13,75"], **{"stock.decimal": "point"})


@pytest.mark.parametrize(
    ("cells", "header", "fault"),
    [
        (["13,75", "2.5", "1,5"], "value", "row 3.*decimal comma"),
        (["€5", "$4"], "value", "mixes currencies"),
        (["5"], "value (k€)", "factor"),
    ],
)
def test_a_column_that_would_be_misread(cells, header, fault, read):
    with pytest.raises(InputError, match=fault):
        read("number", cells, header=header)


def test_shares(read):
    assert read("share", ["97%", "0,5", "12,5 %"]) == [0.97, 0.5, 0.125]
    assert read("share", ["97", "1"], header="Value (%)") == [0.97, 0.01]


def test_durations(read):
    cells = ["2", "3 weeks", "14d", "10 working days", "1,5 Wochen", "1 month"]
    assert read("duration", cells, period="week") == pytest.approx([2, 3, 2, 2, 1.5, 365 / 84])
    assert read("duration", [pd.Timedelta(days=14)], "", period="week") == pytest.approx([2])


@pytest.mark.parametrize(
    ("header", "periods"),
    [
        ("value_days", 2),
        ("Value (Days)", 2),
        ("ValueInDays", 2),
        ("VALUEDAYS", 2),
        ("value [d]", 2),
        ("Value (wk)", 14),
    ],
)
def test_a_unit_in_the_header(header, periods, read):
    assert read("duration", ["14"], header=header, period="week") == pytest.approx([periods])


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-03-17", "2025/3/17", "17.03.2025", "17/03/2025", "3/17/2025", "3/17/25", "17-03-2025", "20250317"),
        *("17-Mar-25", "17 March 2025", "March 17th, 2025", "Mon, 17 Mar 2025", "17. März 2025", "17MAR2025"),
        *("2025-03-17T23:30:00-05:00", "2025-03-17 00:00:00.000", "3/17/2025 4:05 PM", "45733", "45733.6"),
        *("2025-W12", "KW 12/2025", "2025年3月17日", "17 de marzo de 2025"),
    ],
)
def test_dates(cell, read):
    assert read("date", [cell]) == [date(2025, 3, 17)]


@pytest.mark.parametrize("cell", ["2025-04", "04/2025", "Apr-25", "April 2025", "202504", "2025M04", "Q2 2025"])
def test_months_and_quarters(cell, read):
    assert read("date", [cell]) == [date(2025, 4, 1)]


@pytest.mark.parametrize("cell", ["2025-02-30", "soon", "17", "6-Jan", "13/13/2025"])
def test_what_is_no_date(cell, read):
    with pytest.raises(InputError, match="is not a date"):
        read("date", [cell])


def test_the_order_of_a_date(read):
    april, march = date(2025, 4, 3), date(2025, 3, 4)
    with pytest.raises(InputError, match=r"03/04/2025.*ambiguous.*date_order"):
        read("date", ["03/04/2025"])
    assert read("date", ["03/04/2025"], date_order="mdy") == [march]
    assert read("date", ["03/04/2025", "13/04/2025"])[0] == april
    assert read("date", ["03/04/2025"], other="04/13/2025") == [march]
    assert read("date", ["03.04.2025"]) == [april]
    with pytest.raises(InputError, match="not a date with the day first"):
        read("date", ["13/04/2025", "14/04/2025", "04/15/2025"])


def test_two_digit_years_in_front_are_not_taken_for_days(read):
    cells = ["25-01-06", "25-01-13", "25-01-20"]
    with pytest.raises(InputError, match="year first"):
        read("date", cells)
    assert read("date", cells, date_order="ymd")[1] == date(2025, 1, 13)


def test_dates_that_a_spreadsheet_half_converted(read):
    with pytest.raises(InputError, match="may have been swapped"):
        read("date", [datetime(2025, 6, 1), "13/01/2025"], "")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_a_formatted_number_has_one_reading(cents, marks, grouped):
    text = f"{cents / 100:{',' * grouped}.2f}".translate(str.maketrans(",.", marks))
    assert set(parse_number(text)[:2]) == {cents / 100, None}


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.text("0123456789.,-+eE%€ '/:WQ²٣=@\t()", max_size=12))
def test_any_text_is_parsed_or_not_and_survives_the_guard(text):
    number = parse_number(text)
    assert number is None or number[:2] != (None, None)
    assert all(isinstance(day.date, date) for day in parse_date(text).values())
    assert unguard(guard(text)) == text
    assert not guard(text).startswith(("=", "+", "-", "@", "\t"))
