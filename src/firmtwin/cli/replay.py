"""`firmtwin replay`: the twin on a file of real data."""

import json
from pathlib import Path
from typing import Annotated

import typer

import firmtwin


def replay(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json")] = False,
    model: str = "adaptive",
    seed: int = 0,
) -> None:
    """Shadow the firms in a file, and advise on the coming period."""
    for record in firmtwin.replay(file, model=model, seed=seed):
        print(json.dumps(record))
