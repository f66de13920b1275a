"""The small file beside a feed that gives each firm's costs and capacity."""

from pathlib import Path
from typing import Any

from firmtwin.core.config_files import read_table
from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.formats import read_grids
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.labels import firm_name
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.reading import file_bytes
from firmtwin.feeds.files.table import Table, find_table
from firmtwin.feeds.files.vocabulary import BRACKETS, role_of, words_of
from firmtwin.runs.profiles import FirmSettings

AMOUNTS = tuple(name for name in FirmSettings.model_fields if name not in ("model", "options"))


def read_firm_settings(
    path: Path, options: ReadOptions, warnings: list[str]
) -> dict[str, dict[str, Any]]:
    """Settings by firm: a table for each in TOML or JSON, or a row for each in a spreadsheet."""
    if path.suffix.lower() in (".toml", ".json"):
        tables = read_table(path)
        if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
            raise InputError(f"{path}: give a table of settings under each firm's name")
        return {firm_name(name): own for name, own in tables.items()}
    try:
        return _read_rows(file_bytes(path), ReadOptions(decimal=options.decimal), warnings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_rows(data: bytes, options: ReadOptions, warnings: list[str]) -> dict[str, dict[str, Any]]:
    grid = read_grids(data, options, warnings)[0]
    table, _ = find_table(grid, options)
    columns = _columns(table)
    cells = {key: table.column(index) for key, index in columns.items()}

    def locate(key: str, cell: Cell) -> str:
        return table.place(cells[key].index(cell), columns[key])

    amounts = {key: dict.fromkeys(cells[key]) for key in AMOUNTS if key in cells}
    values = FigureReader(grid, options, locate, warnings).read(amounts)
    settings: dict[str, dict[str, Any]] = {}
    for row, cell in enumerate(cells["firm"]):
        if (name := firm_name(cell_text(cell))) in settings:
            raise InputError(f"{table.row_name(row)}: a second row for the firm {quoted(name)}")
        own: dict[str, Any] = {key: values[key][cells[key][row]] for key in values}
        own["model"] = cell_text(cells["model"][row]) or None if "model" in cells else None
        settings[name] = {key: value for key, value in own.items() if value is not None}
    return settings


def _columns(table: Table) -> dict[str, int]:
    """A column that is not understood is refused: a misspelt cost must not pass for no cost."""
    columns: dict[str, int] = {}
    for index, header in enumerate(table.headers):
        key = "_".join(words_of(BRACKETS.sub("", header)))
        key = {"entity": "firm", None: key}.get(role := role_of(header), role or "")
        if not table.sample(index):
            continue
        if key not in ("firm", "model", *AMOUNTS) or key in columns:
            raise InputError(
                f"{table.column_name(index)} is unknown or repeated; "
                f"the columns are firm, model, {', '.join(AMOUNTS)}"
            )
        columns[key] = index
    if "firm" not in columns:
        raise InputError("no firm column")
    return columns
