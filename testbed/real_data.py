"""The real series. They are not part of the project, so their tests skip without them."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("FIRMTWIN_REAL_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"no {name}: set FIRMTWIN_REAL_DATA to the folder of real series")
    return path
