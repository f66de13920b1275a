"""The small file beside a feed that gives each firm's costs and capacity."""

from math import isnan
from pathlib import Path
from typing import Any

from firmtwin.core.config_files import read_table
from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.column_kinds import kind_of
from firmtwin.feeds.files.column_settings import DURATIONS, time_unit
from firmtwin.feeds.files.decoding import Opener
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.formats import read_grids
from firmtwin.feeds.files.grid import cell_text
from firmtwin.feeds.files.names import firm_name
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.reading import opener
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
        return _read_rows(opener(path), ReadOptions(decimal=options.decimal), warnings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_rows(
    open_: Opener, options: ReadOptions, warnings: list[str]
) -> dict[str, dict[str, Any]]:
    grid = read_grids(open_, options, warnings)[0].whole()
    table, _ = find_table(grid, options)
    columns = _columns(table)
    figures = FigureReader(grid, options)

    def read(key: str) -> list[float]:
        cells = table.column(columns[key])
        if key == "service_level":
            cells = [cell_text(cell).removesuffix("%") for cell in cells]
        values = figures.read(key, cells, lambda row: table.place(row, columns[key]))
        if key == "service_level":
            values[values > 1] /= 100
        return list(values.tolist())

    values = {key: read(key) for key in AMOUNTS if key in columns}
    if not figures.settle(warnings):
        values = {key: read(key) for key in values}
    models = table.texts(columns["model"]) if "model" in columns else [""] * len(table.rows)
    settings: dict[str, dict[str, Any]] = {}
    for row, text in enumerate(table.texts(columns["firm"])):
        if (name := firm_name(text)) in settings:
            raise InputError(f"{table.row_name(row)}: a second row for the firm {quoted(name)}")
        settings[name] = {key: own[row] for key, own in values.items() if not isnan(own[row])}
        settings[name] |= {"model": models[row]} if models[row] else {}
    return settings


def _columns(table: Table) -> dict[str, int]:
    """A column that is not understood is refused: a misspelt cost must not pass for no cost."""
    columns: dict[str, int] = {}
    for index, header in enumerate(table.headers):
        key = "_".join(words_of(BRACKETS.sub("", header)))
        key = {"entity": "firm", None: key}.get(role := role_of(header), role or "")
        key = {"code": "firm", "product": "firm", "min_lot": "min_lot", "lot_size": "lot_size"}.get(
            kind_of(header) or "", key
        )
        if key in DURATIONS and time_unit(header, []):
            raise InputError(
                f"{table.column_name(index)}: give it in the feed's periods, with no unit"
            )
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
