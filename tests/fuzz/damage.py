"""Seeded ways to damage bytes, tables and JSON data."""

import copy
import io
import zipfile

NUMBERS = [0, -1, 1, 2, 0.5, -0.0, 1e-320, 1e-12, 1e6, 1e12, 1e15, 1e308, -1e308, 2**31, 2**63, 10**400]
TEXTS = [
    *("", " ", "-", "x", "0", "1,000", "1.000,5", "(5)", "5-", "12%", "1e999", "nan", "inf", "-inf", "٣", "²", "½"),
    *("1 week", "3 fortnights", "9999999 days", "$5", "TRUE", "#N/A", "#SPILL!", "=1+1", "'", '"', ",", ";", "\t"),
    *("2025-02-30", "0001-01-01", "9999-12-31", "1899-12-30", "2025-W53", "2025-13", "03/04/05", "2025-Q5", "45000"),
    *("2025-01-06T25:00+99", "\x00", "\r", "a\nb", "\x1b[2J", "\u202e", "\ufeff", "\uffff", "電源", "😀", "$x^{$"),
    *("<r></r>", "{}", "%s", "*", "[", "..", "a = b; c", "a > 1", "total", "none", "9" * 5_000, "x" * 40_000),
]
_ENCODINGS = ("utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1252", "shift_jis")


def damage_bytes(rng, data):
    at = rng.randrange(len(data) + 1)
    end = at + rng.choice([1, 2, 8, 100])
    return rng.choice(
        [
            data[:at],
            data[:at] + data[end:],
            data[:at] + rng.randbytes(end - at) + data[end:],
            data[:at] + data[at:end] * rng.choice([2, 1_000]) + data[end:],
            data[:at] + str(rng.choice(TEXTS + NUMBERS)).encode() + data[end:],
            data.decode("utf-8", "replace").encode(rng.choice(_ENCODINGS), "replace"),
        ]
    )


def damage_archive(rng, data):
    """A workbook that still unpacks, with one of its parts damaged."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damage_bytes(rng, old.read(name)) if name == victim else old.read(name))
    return packed.getvalue()


def damage_rows(rng, rows, headers):
    """In place. The first row is the header, and `headers` are the columns that the table may have."""
    row, at = rng.choice(rows), rng.randrange(len(rows[0]) or 1)
    odd = str(rng.choice(rng.choice([TEXTS, NUMBERS])))
    match rng.randrange(10):
        case 0:
            del rows[rng.randint(1, len(rows)) :]
        case 1:
            rows.insert(rng.randrange(len(rows) + 1), rng.choice([list(row), [], [odd]]))
        case 2:
            for cells in rows:
                del cells[at : at + 1]
        case 3:
            for cells in rows[1:]:
                cells[at : at + 1] = [odd]
        case 4 | 5:
            rows[0].append(rng.choice(headers))
            for cells in rows[1:]:
                cells.append(odd if rng.random() < 0.5 else rng.choice(["", "0", "1", "2"]))
        case 6:
            row[at : at + 1] = [rng.choice(rng.choice(rows) or [""])]
        case _:
            row[at : at + 1] = [odd]


def damage_data(rng, data):
    """In place, somewhere in nested lists and dicts. Half of the changes keep the type, so as to get further."""
    parent, key = data, rng.choice(list(data))
    while isinstance(child := parent[key], dict | list) and child and rng.random() < 0.8:
        outer, parent, key = parent, child, rng.choice(list(child) if isinstance(child, dict) else range(len(child)))
    old = parent[key]
    any_value = rng.choice([*NUMBERS, *TEXTS[:8], None, None, True, [], {}, [[]], [1, 2, 3], {"a": 1}, float("nan")])
    if isinstance(old, str):
        like = rng.choice([*TEXTS, "\ud800", "text", "number", "integer", "plan", "rato", "current"])
    elif isinstance(old, list):
        like = rng.choice([[], old[:1], old[1:], old[::-1], copy.deepcopy(old) + old])
    else:
        like = {} if isinstance(old, dict) else rng.choice([*NUMBERS, None])
    match rng.randrange(6):
        case 0:
            del parent[key]
        case 1:
            parent[key] = any_value
        case 2 if parent is not data and isinstance(outer, list) and isinstance(parent, dict):
            for row in outer:  # a whole column
                row[key] = like
        case _:
            parent[key] = like
