"""Reads the small TOML or JSON files that people write by hand."""

import codecs
import json
import tomllib
from pathlib import Path
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_JSON_BYTES


def read_table(path: Path) -> Any:
    """The file's content, in UTF-8 or with a byte-order mark. Errors name the file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_JSON_BYTES + 1)
        if len(data) > MAX_JSON_BYTES:
            raise InputError(f"larger than the limit of {MAX_JSON_BYTES // 2**20} MB")
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
        return json.loads(text) if path.suffix.lower() == ".json" else tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
