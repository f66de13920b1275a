"""How reading time grows with a file's rows, and how soon a file past a limit is refused.

Run: python benchmarks/reading.py [--formats csv,european,wide,jsonl]
"""

import argparse
import gzip
import io
import json
import random
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import read_bytes

FIRMS = [f"firm-{number}" for number in range(50)]
FIELDS = ("period", "firm", "sales", "price", "production", "stock")


def made_up_rows(count):
    rng = random.Random(0)
    for period in range(count // len(FIRMS)):
        day, price = date(1970, 1, 1) + timedelta(period), round(rng.uniform(5, 50), 2)
        for firm in FIRMS:
            sales, production, stock = (rng.randrange(50_000) for _ in range(3))
            yield day, firm, sales, price, production, stock


def as_csv(rows):
    return [",".join(FIELDS), *(",".join(map(str, row)) for row in rows)]


def as_european(rows):
    swap = str.maketrans(",.", ".,")
    return [
        "Datum;Firma;Menge;Preis;Produktion;Bestand",
        *(
            f"{day:%d.%m.%Y};{firm};" + ";".join(f"{n:,}" for n in figures).translate(swap)
            for day, firm, *figures in rows
        ),
    ]


def as_wide(rows):
    periods = {}
    for day, _, sales, price, *_ in rows:
        periods.setdefault(day, [day, price]).append(sales)
    lines = (",".join(map(str, cells)) for cells in periods.values())
    return [",".join(["period", "price", *FIRMS]), *lines]


def as_jsonl(rows):
    return [json.dumps(dict(zip(FIELDS, row, strict=True)), default=str) for row in rows]


FORMATS = {"csv": as_csv, "european": as_european, "wide": as_wide, "jsonl": as_jsonl}


def seconds_to_read(format, count):
    data = "\n".join(FORMATS[format](made_up_rows(count))).encode()
    start = time.process_time()
    feed = read_bytes(data)
    seconds = time.process_time() - start
    assert feed.understanding.rows == count
    return seconds


def in_a_new_process(*arguments):
    """As a user meets it: no warm cache, and no heap left by an earlier reading."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(seconds_to_read, *arguments).result()


def workbook_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet:
            for _ in range(2048):
                sheet.write(b" " * 2**20)
    return file.getvalue()


def refusals():
    header = b"period,firm,sales,price\n"
    yield "a workbook that unpacks to 2 GB", workbook_bomb()
    yield "a gzip file that unpacks to 3 GB", gzip.compress(b"0" * 2**20) * 3072
    yield "3,000,000 rows", header + b"1,a,1,1\n" * 3_000_000
    yield "100,000 firms", header + b"".join(b"1,f%d,1,1\n" % i for i in range(100_000))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", default="csv", help=f"some of {','.join(FORMATS)}")
    for format in parser.parse_args().formats.split(","):
        small = sorted(in_a_new_process(format, 100_000) for _ in range(3))[1]
        large = in_a_new_process(format, 1_000_000)
        print(
            f"{format}: 100,000 rows {small:.2f} s of CPU, 1,000,000 rows {large:.2f} s, "
            f"ratio {large / small:.1f} (target: at most 12)",
            flush=True,
        )
    for name, data in refusals():
        start = time.perf_counter()
        try:
            read_bytes(data)
        except InputError as error:
            print(f"{name}: refused in {time.perf_counter() - start:.2f} s: {error}")
        else:
            raise SystemExit(f"{name} was not refused")


if __name__ == "__main__":
    main()
