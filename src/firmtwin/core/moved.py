"""Keeps the module names of earlier releases importable, as aliases of where each now lives."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    f"firmtwin.{old}": f"firmtwin.{new}"
    for old, new in {
        "changes": "runs.forks",
        "config_files": "core.config_files",
        "errors": "core.errors",
        "feeds.replay": "runs.replay",
        "feeds.settings": "runs.firm_settings",
        "feeds.settlement": "market.recorded",
        "limits": "core.limits",
        "local": "runs.local",
        "profiles": "runs.profiles",
        "randomness": "core.randomness",
        "records": "runs.records",
        "scenario": "market.scenarios.schema",
        "scenarios": "market.scenarios",
        "scorecard": "runs.scorecard",
        "spreadsheet": "runs.csv_export",
        "statistics": "core.statistics",
        "values": "core.fields",
        "views": "web.schemas",
    }.items()
}


class MovedModules:
    """An import hook. The old name gives the very same module, so its classes are the same too."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
