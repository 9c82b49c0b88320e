"""The raw archive: every accepted message, in numbered recordings that `replay` reads.

Each batch is a gzip member of its own, so a file is whole after every write. A member torn by a
crash was never acknowledged, and is cut off when the archive is next opened.
"""

import gzip
import os
import re
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec
import numpy as np

from adapters.codec import encode
from adapters.errors import InputError, ServiceError
from adapters.limits import MAX_MESSAGE_BYTES
from adapters.messages import Acquisition, Message

ROTATE_BYTES = 64_000_000
_S_PER_DAY = 86_400
NAME = re.compile(r"archive-(\d{6,})\.msgpack\.gz")
_GZIP_WINDOW = 31
_READ_BYTES = 16_384


class Archive:
    """Keeps each file in a folder for `days` after its last write.

    It starts a new file when it is made, on each new day in UTC, and after `ROTATE_BYTES`.
    """

    def __init__(self, folder: Path, days: float) -> None:
        self._folder, self._days = folder, days
        self._path, self._day, self._size_bytes = folder, -1, 0
        with _explained(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if files := self._files():
                _cut(newest := files[max(files)], _whole_bytes(newest))

    def append(self, messages: Sequence[Message]) -> None:
        """Put messages on the disk. After a ServiceError none of them is there."""
        if not messages:
            return
        member = gzip.compress(b"".join(map(_encoded, messages)), compresslevel=1, mtime=0)
        with _explained(self._folder):
            if self._day != time.time() // _S_PER_DAY or self._size_bytes >= ROTATE_BYTES:
                self._start_file()
            try:
                with self._path.open("ab") as file:
                    file.write(member)
                    file.flush()
                    os.fsync(file)
                if not self._size_bytes and os.name == "posix":
                    _sync_folder(self._folder)
            except OSError:
                self._day = -1
                with suppress(OSError):
                    _cut(self._path, self._size_bytes)
                raise
        self._size_bytes += len(member)

    def _files(self) -> dict[int, Path]:
        matches = ((NAME.fullmatch(path.name), path) for path in self._folder.iterdir())
        return {int(match[1]): path for match, path in matches if match}

    def _start_file(self) -> None:
        for old in (files := self._files()).values():
            if time.time() - old.stat().st_mtime > self._days * _S_PER_DAY:
                old.unlink()
        self._path = self._folder / f"archive-{max(files, default=0) + 1:06d}.msgpack.gz"
        self._day, self._size_bytes = int(time.time() // _S_PER_DAY), 0


def _cut(path: Path, size_bytes: int) -> None:
    if not size_bytes:
        path.unlink()
    elif size_bytes < path.stat().st_size:
        os.truncate(path, size_bytes)


def _encoded(message: Message) -> bytes:
    """MessagePack that gives the message back exactly: the compact form would round float64."""
    if isinstance(message, Acquisition) and any(
        array is not None and array.dtype != np.float32
        for array in (message.q, message.phase_deg, message.v_kv, message.weights)
    ):
        with suppress(InputError):
            exact = msgspec.msgpack.encode(msgspec.json.decode(encode(message)))
            if len(exact) <= MAX_MESSAGE_BYTES:
                return exact
    return encode(message, compact=True)


def _whole_bytes(path: Path) -> int:
    """Where the last whole gzip member ends."""
    end = 0
    inflater = zlib.decompressobj(_GZIP_WINDOW)
    with path.open("rb") as file, suppress(zlib.error):
        while data := inflater.unused_data or file.read(_READ_BYTES):
            if inflater.eof:
                inflater = zlib.decompressobj(_GZIP_WINDOW)
            inflater.decompress(data)
            if inflater.eof:
                end = file.tell() - len(inflater.unused_data)
    return end


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ServiceError(
            f"archive {folder}: {error.strerror}; check the disk and its free space"
        ) from error
