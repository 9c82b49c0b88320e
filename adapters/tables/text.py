"""From bytes to text, whichever program saved them."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError

HEAD_BYTES = 2**20
_BYTES_JUDGED = 4096

# With more candidates than these, chardet misreads a lone ° or µ.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp850", "mac-roman", "cp1251", "cp932", "cp949", "gb18030"),
)
# Rows of plain numbers read the same in each of them, and would drown the few letters that tell.
_IS_TELLING = bytes(not (32 <= byte < 127 or byte in b"\t\n\r") for byte in range(256))


def detect_encoding(head: bytes) -> str:
    """The codec of a text that starts with these bytes."""
    telling, sample, end = head.translate(_IS_TELLING), b"", 0
    while len(sample) < 2 * _BYTES_JUDGED and (at := telling.find(1, end)) >= 0:
        end = head.find(b"\n", at) + 1 or len(head)
        sample += head[head.rfind(b"\n", 0, at) + 1 : end]
    return _detected(sample[: 2 * _BYTES_JUDGED])


# The files of one folder mostly share their header.
@lru_cache
def _detected(sample: bytes) -> str:
    # chardet would say the same, after a tenth of a second for loading its models.
    text = sample.decode(errors="surrogateescape")
    if "".join(text.split()).isprintable():
        return "utf-8"
    import chardet

    found = chardet.detect(
        sample, max_bytes=_BYTES_JUDGED, include_encodings=_ENCODINGS, compat_names=False
    )
    if found["encoding"] is None:
        raise InputError(
            "this is binary data, not text, and in no format that pdlife reads; "
            "export it from the instrument's software as a table"
        )
    return found["encoding"].replace("ascii", "utf-8")


def decode_text(data: bytes) -> str:
    """The text of a whole file, with no byte-order mark and with plain line ends."""
    encoding = detect_encoding(data[:HEAD_BYTES])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not valid {encoding}; save the file again as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")


def listed_numbers(text: str, place: str) -> NDArray[np.float64]:
    """Numbers between blanks, with either decimal mark. `place` has {} for a wrong one's number."""
    words = text.replace(",", ".").split()
    values = np.full(len(words), np.nan)
    with suppress(ValueError):
        for index, word in enumerate(words):
            values[index] = float(word)
    if not (finite := np.isfinite(values)).all():
        index = int(finite.argmin())
        raise InputError(
            f"{place.format(index + 1)}: {words[index][:40]!r} is not a number; export it again"
        )
    return values
