"""Past a limit a file is refused for that reason, and no file crashes the reader."""

import contextlib
import gzip
import io
import random
import struct
import zipfile

import pytest

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.feeds.files import MAX_FILE_BYTES, read_file
from firmtwin.feeds.files.bounds import MAX_COLUMNS, MAX_ROWS
from tests.feeds import test_layouts, test_text_files
from tests.feeds.samples import HEADER, ROWS, as_xlsx, read, refusal, rows
from tests.feeds.test_layouts import LONG

SHEET = "xl/worksheets/sheet1.xml"


def edited(workbook, old, new):
    """The workbook with some of its sheet's XML replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file, "w") as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, data.replace(old, new) if name == SHEET else data)
    return file.getvalue()


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_file(tmp_path / "huge.csv")


def test_too_many_rows_columns_or_firms():
    assert "too many rows" in refusal(HEADER + "1,a,1,1\n" * (MAX_ROWS + 2000))
    assert "too many columns" in refusal("a," * MAX_COLUMNS + "a\n" + "1,1\n")
    firms = [f"1,f{i},1,1\n" for i in range(MAX_FIRMS + 1)]
    assert "too many firms" in refusal(HEADER + "".join(firms))
    assert len(read(HEADER + "".join(firms[1:])).firms) == MAX_FIRMS


def test_a_sum_past_the_limit_on_a_figure_is_refused():
    assert "once worked out" in refusal(HEADER + "1,a,1e15,1\n" * 2, repeats="sum")


def test_a_workbook_that_unpacks_to_gigabytes_is_refused_unopened():
    workbook = bytearray(as_xlsx(LONG))
    entry = workbook.rindex(b"PK\x01\x02", 0, workbook.rindex(SHEET.encode()))
    struct.pack_into("<I", workbook, entry + 24, 3 * 2**30)
    assert "unpacks to more than the limit" in refusal(bytes(workbook))


def test_a_workbook_that_understates_its_size_is_refused():
    workbook = bytearray(as_xlsx(LONG))
    entry = workbook.rindex(b"PK\x01\x02", 0, workbook.rindex(SHEET.encode()))
    struct.pack_into("<I", workbook, entry + 24, 100)
    assert "damaged" in refusal(bytes(workbook))


def test_a_gzip_bomb_is_refused():
    assert "unpacks to more than the limit" in refusal(gzip.compress(b"0" * 2**20) * 3000)


def test_a_huge_declared_range_is_harmless():
    assert rows(edited(as_xlsx(LONG), b'ref="A1:D5"', b'ref="A1:XFD1048576"')) == ROWS


def test_a_stray_cell_in_the_far_corner_is_refused():
    stray = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    assert "stray cells" in refusal(edited(as_xlsx(LONG), b"</sheetData>", stray))


def test_a_damaged_workbook_is_refused():
    assert "damaged" in refusal(edited(as_xlsx(LONG), b"</sheetData>", b"<"))
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_mangled_files_are_read_or_refused_and_never_crash():
    rng = random.Random(0)
    samples = [*test_text_files.SAME.values(), *test_layouts.SAME.values()]
    samples += [
        '[{"period": 1, "firms": {"a": {"sales": 1}}, "price": 2}]',
        '{"a": [1], "price": [2]}',
    ]
    pieces = [*',;\t\n"()[]{}-.:#0 é²\x00', "Total", "price", "year", "9" * 30, "2024-13", "\ud800"]
    for _ in range(1500):
        sample = rng.choice(samples)
        data = bytearray(sample.encode() if isinstance(sample, str) else sample)
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            piece = rng.choice([*pieces, "", "", ""]).encode(errors="surrogatepass")
            data[start : start + rng.choice([0, 0, 1, 3, 8])] = piece
        with contextlib.suppress(InputError):
            assert read(bytes(data)).periods
