"""The part of a growing file that is new and whole, as a file that the usual readers take."""

import re
import zlib
from pathlib import Path
from typing import BinaryIO

from adapters.limits import MAX_MESSAGE_BYTES

# Any message fits, and nearly any log that arrives whole is read in one piece.
STRIDE_BYTES = max(32_000_000, MAX_MESSAGE_BYTES + 2)

_HEAD_BYTES, _TAIL_BYTES = 2**16, 2**12
# An hour of rows at one a second, which tell the two passes through the end of summer time apart.
_OVERLAP_BYTES = 2**18
_SAMPLES = 64
_LINES_COMPARED = 20
_LINE_NUMBER = re.compile(r"(?<=\bline )\d+")


def fingerprint(file: BinaryIO, offset: int) -> int:
    """A checksum of both ends of the bytes before `offset`. Appending leaves it as it is."""
    head = _bytes(file, 0, min(offset, _HEAD_BYTES))
    return zlib.crc32(head + _bytes(file, max(offset - _TAIL_BYTES, 0), offset))


class Excerpt:
    """The `new` lines of a text, which follow so many `lines_before`, and an unended `rest`.

    The `context` is a part of what precedes them, from which a reader learns what it would from
    the whole: the header, the assets, the decimal mark and the order of day and month.
    """

    def __init__(self, file: BinaryIO, offset: int, lines_before: int, *, with_context: bool):
        self.line_end, self.lines_before = _line_end(_bytes(file, 0, _HEAD_BYTES)), lines_before
        *self.new, rest = _bytes(file, offset, offset + STRIDE_BYTES).split(self.line_end)
        # A share may show zeros where the data have yet to arrive.
        self.rest = rest if rest.strip(b"\0\x1a \t\r") else b""
        self.context = _context(file, offset, self.line_end) if with_context else []
        # The number of the first new line in what `write` writes.
        self.first_new = len(self.context) + 1
        self._blanked: set[int] = set()

    def size_bytes(self, lines: int) -> int:
        """Of so many of the new lines."""
        return sum(map(len, self.new[:lines])) + lines * len(self.line_end)

    def rest_is_whole(self) -> bool:
        """JSON shows its own end, and so does a row if all end in the same word or decimals."""
        if (line := self.rest.strip()).startswith(b"{"):
            return line.endswith(b"}") and line.count(b"{") == line.count(b"}")
        before = self.context[-_LINES_COMPARED:] + self.new[-_LINES_COMPARED:]
        rows, shape = [each for each in before[1:] if each.strip()], _shape(line)
        return len(rows) > 1 and not shape.endswith(b"9") and {*map(_shape, rows)} == {shape}

    def write(self, path: Path) -> None:
        lines = [*self.context, *self.new, b""]
        for number in self._blanked:
            lines[number - 1] = b""
        path.write_bytes(self.line_end.join(lines))

    def leave_out(self, error: str) -> bytes | None:
        """Blank the line that an error names, and give it if it is new.

        Raises LookupError if it names none.
        """
        found = _LINE_NUMBER.search(error)
        if not found or (number := int(found[0])) in self._blanked:
            raise LookupError(error)
        self._blanked.add(number)
        if number >= self.first_new:
            return self.new[number - self.first_new]
        # Old bad lines go together, or a logger's daily banner would cost a pass each.
        shapes = [*map(_shape, self.context)]
        if 2 * shapes.count(bad := shapes[number - 1]) < len(shapes):
            self._blanked |= {at for at, shape in enumerate(shapes[1:], 2) if shape == bad}
        return None

    def renumbered(self, text: str) -> str:
        """With the numbers that the new lines have in the file itself."""
        shift = self.lines_before - len(self.context)
        return _LINE_NUMBER.sub(
            lambda n: str(int(n[0]) + shift * (int(n[0]) >= self.first_new)), text
        )


def _shape(line: bytes) -> bytes:
    """Each number as a 9, but for closing decimals, of which each is a #."""
    line = line.replace(b"\0", b"").strip()
    mark = rb"[.,]" if re.search(rb"[;\t]", line) else rb"\."
    line = re.sub(rb"(?<=\d%b)\d+$" % mark, lambda decimals: b"#" * len(decimals[0]), line)
    return re.sub(rb"-?\d+", b"9", line)


def _line_end(head: bytes) -> bytes:
    end = "\r" if b"\r" in head[:-2] and b"\n" not in head else "\n"
    if head.startswith(b"\xfe\xff") or head[:1] == b"\0":
        return end.encode("utf-16-be")
    is_wide = head.startswith(b"\xff\xfe") or head[1:2] == b"\0"
    return end.encode("utf-16-le" if is_wide else "ascii")


def _context(file: BinaryIO, offset: int, end: bytes) -> list[bytes]:
    overlap = offset - _OVERLAP_BYTES
    if overlap <= _HEAD_BYTES + _SAMPLES * _TAIL_BYTES:
        return _bytes(file, 0, offset).split(end)[:-1]
    lines = _bytes(file, 0, _HEAD_BYTES).split(end)[:-1]
    for start in range(_HEAD_BYTES, overlap - _TAIL_BYTES, (overlap - _HEAD_BYTES) // _SAMPLES):
        lines += _bytes(file, start, start + _TAIL_BYTES).split(end)[1:-1][:1]
    return lines + _bytes(file, overlap, offset).split(end)[1:-1]


def _bytes(file: BinaryIO, start: int, end: int) -> bytes:
    file.seek(start)
    return file.read(end - start)
