"""Tables as people and programs save them. Polars is imported only when a table is opened."""

from adapters.tables.export import open_export
from adapters.tables.options import TableOptions
from adapters.tables.reading import read_table
from adapters.tables.text import decode_text

__all__ = ["TableOptions", "decode_text", "open_export", "read_table"]
