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
_WESTERN_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_OTHER_CODE_PAGES = ("cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp866")
_WESTERN_SIGNS = frozenset("°µ±²³·×–—‘’“”„…€£§®©\xa0ßäöüÄÖÜéèêëàâçîïôùûñáíóúãõåøæÉØÅ")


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
    except UnicodeDecodeError:
        return Encoding(_code_page(head), guessed=True)
    return Encoding("utf-8")


def _code_page(head: bytes) -> str:
    """A few accents and unit signs are too little for statistics, so they are judged apart."""
    foreign = re.findall(rb"[\x80-\xff]+", head)
    if max(map(len, foreign)) > 2:
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in head.splitlines()[:-1] or [head] if not line.isascii())
        if best := from_bytes(words, cp_isolation=["cp1252", *_OTHER_CODE_PAGES]).best():
            return best.encoding

    def familiarity(code_page: str) -> int:
        text = head.decode(code_page, "replace")
        if "\ufffd" in text:
            return -1
        units = re.findall(r"°[CF\])]|[\[(_/]°|µ[sCVm]\b", text)
        return 2 * len(units) + sum(map(text.count, _WESTERN_SIGNS))

    return max(_WESTERN_CODE_PAGES, key=familiarity)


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
