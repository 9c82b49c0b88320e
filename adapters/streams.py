"""Open a file for reading, gzip or not, and name it in every error."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from adapters.errors import InputError

Progress = Callable[[int], object]

_GZIP_MAGIC = b"\x1f\x8b"
_BUFFER_BYTES = 2**17


class _ReopenedFile(io.RawIOBase):
    """Holds no descriptor between reads, so that thousands of files can be read side by side."""

    def __init__(self, path: Path, start: int, progress: Progress | None) -> None:
        self._path, self._position, self._progress = path, start, progress

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb", buffering=0) as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        if self._progress:
            self._progress(count)
        return count


@contextmanager
def naming(place: object, *others: object) -> Iterator[None]:
    """Turn whatever goes wrong with a file into an InputError that starts with `place`.

    An error that starts with it already, or with one of the `others`, is left as it is.
    """
    try:
        yield
    except InputError as error:
        if str(error).startswith(tuple(map(str, (place, *others)))):
            raise
        raise type(error)(f"{place}: {error}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{place}: the gzip data is truncated or damaged ({error}); copy the file again"
        ) from None
    except OSError as error:
        raise InputError(f"{place}: {error.strerror or error}; check the path") from error


def open_binary(
    path: Path, *, start: int = 0, progress: Progress | None = None
) -> "io.BufferedReader[Any] | gzip.GzipFile":
    """The bytes of a file, unpacked if it is gzip. `progress` counts the bytes on disk."""
    stream = io.BufferedReader(_ReopenedFile(path, start, progress), _BUFFER_BYTES)
    return gzip.GzipFile(fileobj=stream) if is_gzip(path) else stream


def is_gzip(path: Path) -> bool:
    """Judged by the content, whatever the name says."""
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


def read_head(path: Path, size_bytes: int) -> bytes:
    """The first bytes of a file, unpacked. A truncated end is left for the reader to report."""
    head = b""
    with open_binary(path) as stream, suppress(EOFError):
        while more := stream.read1(size_bytes - len(head)):
            head += more
    return head


def plain_name(path: Path) -> Path:
    """The file's name without a closing `.gz`."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def plain_suffix(path: Path) -> str:
    """The suffix that tells the format, in lower case."""
    return plain_name(path).suffix.lower()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    if not path.parent.is_dir() or path.is_dir():
        problem = "this is a folder" if path.is_dir() else "its folder does not exist"
        raise InputError(f"{path}: {problem}; name a file in an existing folder")
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
