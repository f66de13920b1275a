"""Files as people save them: CSV, TSV, workbooks, JSON and JSON Lines, long or wide.

The steps, in order: `formats` gives a grid of cells, `table` finds its header, `column_roles` says
which column holds what, and `gathering` reads the cells into arrays. `assembly` then names the
firms (`names`), settles repeats and totals, and puts the rows on the calendar (`timeline`).
"""

from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_SERIES
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions, parse_options
from firmtwin.feeds.files.reading import Source, read_bytes, read_feed, read_file
from firmtwin.feeds.files.understanding import FileFeed, Understanding

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_SERIES",
    "FileFeed",
    "OptionsNeededError",
    "ReadOptions",
    "Source",
    "Understanding",
    "parse_options",
    "read_bytes",
    "read_feed",
    "read_file",
]
