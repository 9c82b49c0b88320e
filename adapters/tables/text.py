"""Find the encoding of text, whichever program saved it."""

import codecs
import re
from typing import NamedTuple

from adapters.errors import InputError

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNIT_SIGNS = re.compile(r"°[CF\])]|[\[(_/]°|[µμ][sCVm]\b")
_FOR_FEW_SIGNS = ["cp1252", "cp850", "mac_roman", "cp932", "gb18030"]
_FOR_WORDS = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp866"]
_WESTERN_SIGNS = "°µ±²³·×–—‘’“”„…€£§®©\xa0ßäöüÄÖÜéèêëàâçîïôùûñáíóúãõåøæÉØÅ"


class Encoding(NamedTuple):
    """A codec's name, and whether the bytes left a doubt about it."""

    name: str
    guessed: bool = False


def detect_encoding(head: bytes) -> Encoding:
    """The encoding of a text that starts with these bytes."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return Encoding(name)
    if b"\0" in head[:4096]:
        even, odd = head[0:4096:2], head[1:4096:2]
        for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
                return Encoding(name)
        raise InputError("this is binary data, not text; check the file and its suffix")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError as error:
        # By chance, text in a code page is valid UTF-8 here and there, but not for the most part.
        text = head.decode(errors="replace")
        if 3 * text.count("\ufffd") <= len(re.findall("[^\0-\x7f]", text)):
            line = head.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} has a byte that does not belong in this UTF-8 text; "
                "retype the line's special characters"
            ) from None
        return Encoding(_code_page(head), guessed=True)
    return Encoding("utf-8")


def _code_page(head: bytes) -> str:
    """Unit signs that make sense decide, then statistics for whole words, or common accents."""
    lines = b"\n".join(
        line for line in head[: head.rfind(b"\n")].splitlines() if not line.isascii()
    )
    candidates, signs = _FOR_FEW_SIGNS, _WESTERN_SIGNS
    if re.search(rb"[\x80-\xff]{3}", lines):
        from charset_normalizer import from_bytes

        likely = [match.encoding for match in from_bytes(lines, cp_isolation=_FOR_WORDS)]
        candidates, signs = [*likely, *_FOR_WORDS], ""

    def sense(code_page: str) -> int:
        text = lines.decode(code_page, "replace")
        if "\ufffd" in text:
            return -1
        return 2 * len(_UNIT_SIGNS.findall(text)) + sum(map(text.count, signs))

    return max(candidates, key=sense)


def decode_text(data: bytes) -> str:
    """The text of a whole file, with no byte-order mark and with plain line ends."""
    encoding = detect_encoding(data + b"\n").name
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not valid {encoding}; save the file again as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
