"""Installs the example of docs/models.md as pip would: a module and a dist-info folder."""

import re
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

from firmtwin.firm import registry

NAME = "moving-average"
_PAGE = Path(__file__).parents[2] / "docs" / "models.md"


def _block(language):
    return re.search(rf"```{language}\n(.*?)```", _PAGE.read_text(), re.DOTALL)[1]


@contextmanager
def installed(folder, extra_entry_points=""):
    project = tomllib.loads(_block("toml"))["project"]
    [(group, points)] = project["entry-points"].items()
    (folder / "moving_average.py").write_text(_block("python"))
    info = folder / f"moving_average-{project['version']}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join([*lines, extra_entry_points]))
    sys.path.insert(0, str(folder))
    registry._models.cache_clear()
    try:
        yield folder
    finally:
        sys.path.remove(str(folder))
        sys.modules.pop("moving_average", None)
        registry._models.cache_clear()
