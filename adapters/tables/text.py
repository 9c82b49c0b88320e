"""From bytes to text, whichever program saved them."""

import re
from contextlib import suppress
from functools import lru_cache
from itertools import filterfalse, islice

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError

HEAD_BYTES = 2**20
_BYTES_JUDGED, _LINES_JUDGED = 4096, 500

# With more candidates than these, chardet misreads a lone ° or µ, which cp949 reads as Korean.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp850", "mac-roman", "cp1251", "cp932", "euc-kr", "gb18030"),
)


def detect_encoding(head: bytes) -> str:
    """The codec that chardet finds for a text which starts with these bytes.

    Numbers would drown the few letters that tell, so it is shown the cells that are not ASCII,
    each once. With zero bytes, cells cannot be told apart.
    """
    whole = head if len(head) < HEAD_BYTES else head[: head.rfind(b"\n")]
    lines = islice(filterfalse(bytes.isascii, whole.split(b"\n")), _LINES_JUDGED)
    cells = dict.fromkeys(filterfalse(bytes.isascii, re.split(rb'[,;\t"\r]', b",".join(lines))))
    sample = head if b"\0" in head[:_BYTES_JUDGED] else b"\n".join([*cells, b""])
    return _detected(sample[: 2 * _BYTES_JUDGED])


# The files of one folder mostly share their header.
@lru_cache
def _detected(sample: bytes) -> str:
    import chardet

    found = chardet.detect(
        sample, max_bytes=_BYTES_JUDGED, include_encodings=_ENCODINGS, compat_names=False
    )
    if found["encoding"] is None:
        raise InputError(
            "this is binary data, not text, and in no format that pdlife reads; "
            "export it from the instrument's software as a table"
        )
    return found["encoding"].replace("euc_kr", "cp949")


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
    """Numbers between blanks, with either decimal mark. An error begins with `place`."""
    words = text.replace(",", ".").split()
    values = np.full(len(words), np.nan)
    with suppress(ValueError):
        for index, word in enumerate(words):
            values[index] = float(word)
    if not (finite := np.isfinite(values)).all():
        index = int(finite.argmin())
        raise InputError(
            f"{place} {index + 1}: {words[index][:40]!r} is not a number; export it again"
        )
    return values
