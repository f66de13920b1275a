"""Files as people save them: CSV, TSV, workbooks, JSON and JSON Lines, long or wide.

The steps, in order: `formats` gives a grid of cells, `table` finds its header, `plan` says which
column holds what, `data_rows` drops notes and totals, `labels` and `figures` read the cells, and
`assembly` gathers the rows into periods.
"""

from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_SERIES
from firmtwin.feeds.files.options import ReadOptions, parse_options
from firmtwin.feeds.files.reading import Source, read_bytes, read_feed, read_file
from firmtwin.feeds.files.understanding import FileFeed, Understanding

__all__ = [
    "MAX_FILE_BYTES",
    "MAX_SERIES",
    "FileFeed",
    "ReadOptions",
    "Source",
    "Understanding",
    "parse_options",
    "read_bytes",
    "read_feed",
    "read_file",
]
