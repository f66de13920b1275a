"""Small made-up tables, and ways to save them."""

import csv
import io
import json

import openpyxl
import pytest

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import parse_options, read_bytes

HEADER = "period,firm,sales,price\n"
CLEAN = HEADER + "9,Acme,1200,10.5\n9,Café,30,10.5\n10,Acme,1400,11.25\n10,Café,40,11.25\n"
ROWS = [
    ("9", "Acme", 1200, 10.5),
    ("9", "Café", 30, 10.5),
    ("10", "Acme", 1400, 11.25),
    ("10", "Café", 40, 11.25),
]


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, parse_options(options))


def rows(content, **options):
    """Each row's values, without the figures at its end that are unobserved."""
    found = []
    for period in read(content, **options).periods:
        for row in period.rows:
            values = list(vars(row).values())[:7]
            while len(values) > 4 and values[-1] is None:
                values.pop()
            found.append(tuple(values))
    return found


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return str(caught.value)


def warnings(content, **options):
    return "\n".join(read(content, **options).understanding.warnings)


def as_csv(table, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(table)
    return text.getvalue()


def as_records(table):
    return [dict(zip(map(str, table[0]), row, strict=True)) for row in table[1:]]


def as_xlsx(*tables, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, table in enumerate(tables, start=1):
        sheet = book.create_sheet(f"S{number}")
        for row in table:
            sheet.append(row)
    if edit:
        edit(book)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


SAVERS = {
    "csv": as_csv,
    "tsv": lambda table: as_csv(table, "\t"),
    "json": lambda table: json.dumps(as_records(table), default=str),
    "jsonl": lambda table: "\n".join(json.dumps(r, default=str) for r in as_records(table)),
    "xlsx": as_xlsx,
}
