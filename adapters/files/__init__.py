"""Recordings on disk, in every format, behind one `read`."""

from adapters.files.discovery import open_recordings, read
from adapters.files.merging import merge_by_time
from adapters.files.options import ReadOptions
from adapters.files.recording import Recording
from adapters.files.writing import write_recording

__all__ = [
    "ReadOptions",
    "Recording",
    "merge_by_time",
    "open_recordings",
    "read",
    "write_recording",
]
