"""A process that reads a workbook from standard input and prints its sheets as JSON Lines.

A workbook of a few kilobytes can ask for gigabytes, and the parser then aborts its process. So it
runs here, under a limit on memory, and imports nothing of firmtwin, which keeps it quick to start.
"""

import contextlib
import html
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

MEMORY_BYTES = 2 * 2**30

# Some writers put a prefix on every tag, as in <x:c>, and the attributes may come in any order.
_X = rb"(?:\w++:)?"
_CELL = rb"<" + _X + rb'c(?=[^<>]*? r="([A-Z]{1,3})(\d+)")'
_FORMULA = rb"<" + _X + rb"f[^<>]*+(?:/>|>[^<]*+</" + _X + rb"f>|(?<=/)>)"
_ERROR = re.compile(
    _CELL + rb'[^<>]*? t="e"[^<>]*+>\s*+(?:' + _FORMULA + rb")?\s*+<" + _X + rb"v>([^<]*)"
)
_NO_VALUE = rb"(?:<" + _X + rb"v ?/>|<" + _X + rb"v></" + _X + rb"v>)?</" + _X + rb"c>"
_UNSAVED = re.compile(
    _CELL + rb'(?![^<>]*t="str")[^<>]*+><' + _X + rb"f>([^<]*)</" + _X + rb"f>" + _NO_VALUE
)
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|Err:\d+")


def _sheet_parts(data: bytes) -> dict[str, str]:
    """The part of an xlsx file that holds each sheet; none for the other formats."""
    with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(data)) as z:
        links = ElementTree.fromstring(z.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        return {
            sheet.get("name", ""): "xl/" + targets[link].lstrip("/").removeprefix("xl/")
            for sheet in ElementTree.fromstring(z.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
    return {}


def _faults(data: bytes, part: str) -> Iterator[tuple[int, int, str]]:
    """Errors such as #REF!, and formulas with no saved value: calamine gives both as empty."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        xml = archive.read(part)
    for pattern, clue, prefix in ((_ERROR, b't="e"', ""), (_UNSAVED, b"f>", "=")):
        for letters, row, text in pattern.findall(xml) if clue in xml else ():
            column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            yield int(row) - 1, column - 1, prefix + html.unescape(text.decode())


def _ods_faults(data: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """The same by sheet for ods, which stores an error as an empty value with the text beside."""
    faults: dict[str, list[tuple[int, int, str]]] = {}
    with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(data)) as z:
        xml = z.read("content.xml")
        if not re.search(rb">(?:#[A-Z]|Err:)", xml):
            return faults
        row, column, found = 0, 0, list[tuple[int, int, str]]()
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            tag = element.tag.rpartition("}")[2]
            own = {key.rpartition("}")[2]: value for key, value in element.items()}
            if tag in ("table-cell", "covered-table-cell"):
                text = "".join(element.itertext()).strip()
                width = int(own.get("number-columns-repeated", 1))
                if _ODS_ERROR.fullmatch(text):
                    found += [(row, column + i, text) for i in range(min(width, 100))]
                column += width
            elif tag == "table-row":
                row, column = row + int(own.get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag == "table":
                faults[own.get("name", "")], row, found = found, 0, []
    return faults


def _sheets(data: bytes, wanted: str, max_cells: int) -> Iterator[dict[str, Any]]:
    parts, in_ods = _sheet_parts(data), _ods_faults(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    yield {"names": names}
    if wanted:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for i, name in enumerate(names, start=1) if str(i) == wanted]
    else:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for name in chosen:
        faults = list(_faults(data, parts[name])) if name in parts else in_ods.get(name, [])
        sheet = book.get_sheet_by_name(name)
        bottom, right = sheet.end or (0, 0)
        max_cells -= (bottom + 1) * (right + 1)
        if max_cells < 0:
            raise MemoryError
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for row, column, text in faults:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        yield {"name": name, "rows": rows, "merged": sheet.merged_cell_ranges or []}


def main() -> None:
    """Arguments: the most cells, and the sheet as a JSON string (empty for every visible one)."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    try:
        for message in _sheets(sys.stdin.buffer.read(), json.loads(sys.argv[2]), int(sys.argv[1])):
            print(json.dumps(message, default=str))  # Dates become ISO text.
    except MemoryError:
        sys.exit("memory allocation failed")
    except Exception as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
