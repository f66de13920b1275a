"""How the time and memory of reading grow with a file, and how soon one past a limit is refused.

Run: python benchmarks/reading.py [--formats csv,european,wide,jsonl] [--parts rows,lines]
"""

import argparse
import gzip
import io
import json
import multiprocessing
import random
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import read_bytes, read_feed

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


def order_lines(count):
    """A till's lines of 200 products over a year, so the totals are the same for any count."""
    rng = random.Random(0)
    yield "Receipt,Created at,Item,Quantity,Price"
    for line in range(count):
        day, item = date(2024, 1, 1) + timedelta(line * 365 // count), rng.randrange(200)
        clock = f"{rng.randrange(8, 20)}:{rng.randrange(60):02}:{rng.randrange(60):02}"
        yield f"R{line // 2},{day} {clock},item-{item},{rng.randint(1, 4)},{1 + item / 20:.2f}"


def catalogue(series, weeks):
    rng = random.Random(0)
    yield "unique_id,ds,y,sell_price"
    days = [str(date(2024, 1, 1) + timedelta(weeks=week)) for week in range(weeks)]
    for item in range(series):
        yield from (f"item-{item},{day},{rng.randrange(200)},{1 + item % 90 / 10}" for day in days)


def peak_megabytes():
    """Of this process alone: `getrusage` would start from the peak of the one that spawned it."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def measured_reading(path):
    before, start = peak_megabytes(), time.process_time()
    feed = read_feed(path)
    return time.process_time() - start, peak_megabytes() - before, feed.understanding.rows


def measure(lines):
    """As a user meets it: from a file, in a new process. Seconds of CPU, added MB, and rows."""
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{line}\n" for line in lines)
        file.flush()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(measured_reading, file.name).result()


def compare(name, small, large):
    for label, (seconds, megabytes, rows) in (small, large):
        print(f"{name}, {label}: {seconds:.1f} s of CPU, {megabytes:.0f} MB, {rows:,} rows")
    time_ratio, memory_ratio = (large[1][i] / small[1][i] for i in (0, 1))
    print(f"  ratios: time {time_ratio:.1f}, memory {memory_ratio:.1f}", flush=True)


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
    yield "100,000 firms, for a run", header + b"".join(b"1,f%d,1,1\n" % i for i in range(100_000))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", default="csv", help=f"some of {','.join(FORMATS)}")
    parser.add_argument("--parts", default="rows,lines,series,limits")
    arguments = parser.parse_args()
    parts = arguments.parts.split(",")
    for format in arguments.formats.split(",") if "rows" in parts else ():
        sizes = (100_000, 1_000_000)
        compare(
            format, *((f"{n:,} rows", measure(FORMATS[format](made_up_rows(n)))) for n in sizes)
        )
    if "lines" in parts:
        sizes = (200_000, 2_000_000)
        compare("order lines", *((f"{n:,}", measure(order_lines(n))) for n in sizes))
    if "series" in parts:
        sizes = (5_000, 50_000)
        compare("52 weeks", *((f"{n:,} series", measure(catalogue(n, 52))) for n in sizes))
    for name, data in refusals() if "limits" in parts else ():
        start = time.process_time()
        try:
            read_bytes(data)
        except InputError as error:
            print(f"{name}: refused in {time.process_time() - start:.2f} s: {error}")
        else:
            raise SystemExit(f"{name} was not refused")


if __name__ == "__main__":
    main()
