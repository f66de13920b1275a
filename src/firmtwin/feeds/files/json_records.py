"""JSON and JSON Lines: records, columns, or records with the firms nested in them."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.bounds import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_count
from firmtwin.feeds.files.frames import as_cell
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.vocabulary import DRIVER, FIGURE_ROLES, role_of

# Space, code fences and comment lines may stand around the values.
_FILLER = re.compile(r"(?:[\s\x1e]++|(?:```|//|#)[^\r\n]*+)*+")
_START = re.compile(r'\{\s*["}\']|\[\s*[\[{\]]')
_Record = dict[str, Any]


def is_json(text: str) -> bool:
    """Whether the text opens like JSON. A title such as [NewRun] does not."""
    return bool(_START.match(text, _skip(text, 0)))


def json_grid(text: str, encoding: str) -> Grid:
    """The records as rows under their keys."""
    check_count(text.count(","), MAX_CELLS, "values")
    check_count(text.count("{") + text.count("["), 2 * MAX_ROWS, "JSON objects")
    values = list(_values(text))
    if len(values) == 1:
        return records_grid(values[0], "json", encoding)
    return records_grid(values, "jsonl", encoding)


def records_grid(value: Any, format: str, encoding: str | None = None) -> Grid:
    """The rows in a JSON value, or in the like of it from Python."""
    items = _items(value)
    check_count(len(items), MAX_ROWS, "rows")
    if items and all(isinstance(item, list | tuple) for item in items):
        check_count(max(map(len, items)), MAX_COLUMNS, "columns")
        return Grid(format, [tuple(map(as_cell, item)) for item in items], encoding=encoding)
    records = list(_flattened(items))
    keys = tuple(dict.fromkeys(key for record in records for key in record))
    check_count(len(keys), MAX_COLUMNS, "keys")
    check_count(len(keys) * len(records), MAX_CELLS, "cells")
    rows = [tuple(map(as_cell, map(record.get, keys))) for record in records]
    return Grid(format, [tuple(map(as_cell, keys)), *rows], encoding=encoding, keyed=True)


def _skip(text: str, position: int) -> int:
    filler = _FILLER.match(text, position)
    return filler.end() if filler else position


def _without_repeats(pairs: list[tuple[str, Any]]) -> _Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, value in pairs:
            if record[key] != value:
                raise InputError(f"a JSON object gives the key {quoted(key)} twice")
    return record


def _values(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    position = _skip(text, 0)
    while position < len(text):
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            comma = text[max(0, error.pos - 200) : error.pos + 1].rstrip("]}").rstrip()[-1:] == ","
            cause = "a comma with nothing after it" if comma else error.msg
            raise InputError(
                f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
            ) from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply") from None
        except InputError:
            raise
        except ValueError:
            raise InputError("the JSON holds a number with thousands of digits") from None
        yield value
        position = _skip(text, position + text.startswith(",", position))


def _items(value: Any) -> list[Any]:
    """The rows of one JSON value, in the shapes that APIs and pandas write."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if isinstance(value.get("columns"), list) and _holds(value.get("data"), list):
        rows = [value["columns"], *value["data"]]
        index = value.get("index")
        if isinstance(index, list) and len(index) == len(rows) - 1:
            return [[label, *row] for label, row in zip(["", *index], rows, strict=True)]
        return rows
    lists = [key for key, inner in value.items() if _holds(inner, dict)]
    if not lists and any(value.get(key) == [] for key in ("data", "rows", "results", "items")):
        return []
    if lists:
        return _listed_records(value, lists)
    parts = list(value.values())
    if _holds(parts, list):
        if len(set(map(len, parts))) > 1:
            raise InputError(f"the JSON lists {listed(value)} differ in length")
        return [list(value), *map(list, zip(*parts, strict=True))]
    if not _holds(parts, dict):
        wrapped = [part for part in parts if isinstance(part, dict)]
        is_wrapper = len(wrapped) == 1 and any(_holds(v, dict) for v in wrapped[0].values())
        return _items(wrapped[0]) if is_wrapper else [value]
    if any(role_of(key) in FIGURE_ROLES for key in value):
        labels = dict.fromkeys(label for part in parts for label in part)
        check_count(len(labels) * len(parts), MAX_CELLS, "cells")
        return [{"": label} | {key: value[key].get(label) for key in value} for label in labels]
    inner = [part for part in parts if any(_holds(v, dict) for v in part.values())]
    if len(inner) == 1:
        return _items(inner[0])
    return [{"": key} | part for key, part in value.items()]


def _listed_records(wrapper: _Record, lists: list[str]) -> list[_Record]:
    """The list of rows in a wrapper, or a list under each firm's name."""
    lists = [key for key in lists if _has_figures(wrapper[key][0])] or lists[:1]
    if len(lists) > 1:
        if any(role_of(key) == "firm" for name in lists for key in wrapper[name][0]):
            raise InputError(f"the JSON holds several lists of rows, {listed(lists)}; keep one")
        return [{"firm": name} | record for name in lists for record in wrapper[name]]
    rows = wrapper[lists[0]]
    own = {role_of(key) for key in rows[0]}
    shared = {key: value for key, value in wrapper.items() if role_of(key) not in {None, *own}}
    shared.pop(lists[0], None)
    return [shared | record for record in rows]


def _holds(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _has_figures(record: _Record) -> bool:
    return any(role_of(str(key)) in FIGURE_ROLES for key in record)


def _flattened(items: Iterable[Any]) -> Iterator[_Record]:
    for number, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise InputError(f"record {number}: expected a JSON object, got {quoted(item)}")
        if {dict, list}.isdisjoint(map(type, item.values())):
            yield item
        else:
            yield from _unnested(item)


def _unnested(record: _Record) -> list[_Record]:
    """A row for each nested firm; {"sales": {"a": 1}} becomes the column "sales a"."""
    flat: _Record = {}
    firms: list[_Record] = []
    for key, value in record.items():
        if key == "drivers" and isinstance(value, dict):
            flat |= {f"{DRIVER}{name}": inner for name, inner in value.items()}
        elif isinstance(value, dict) and _holds(list(value.values()), dict):
            firms += [{"firm": name} | own for name, own in value.items() if _has_figures(own)]
        elif _holds(value, dict) and _has_figures(value[0]):
            firms += value
        elif isinstance(value, dict) and (role_of(key) in FIGURE_ROLES or _has_figures(value)):
            flat |= {f"{key} {name}": inner for name, inner in value.items()}
        else:
            flat[key] = value
    return [flat | firm for firm in firms] or [flat]
