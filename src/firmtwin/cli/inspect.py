"""`firmtwin inspect`: how a file is understood."""

from pathlib import Path

from firmtwin.feeds.files import read_file


def inspect(file: Path) -> None:
    """Show how a file is understood, without running the twin."""
    print(read_file(file).understanding.model_dump_json())
