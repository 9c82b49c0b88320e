from .codec import decode, encode
from .errors import InputError
from .files import ReadOptions, read, write_recording
from .messages import Acquisition, Conditions, Event, Reading

__all__ = [
    "Acquisition",
    "Conditions",
    "Event",
    "InputError",
    "ReadOptions",
    "Reading",
    "decode",
    "encode",
    "read",
    "write_recording",
]
