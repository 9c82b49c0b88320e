"""How far a replay has come in each recording, so that an interrupted one can resume."""

import hashlib
import sys
from dataclasses import dataclass
from importlib.metadata import version

from adapters.files import Recording

_FINISHED = sys.maxsize


@dataclass(slots=True)
class Bookmark:
    """The piece that is being read, and how many of its messages have been handed on."""

    piece: int = 0
    taken: int = 0

    @property
    def finished(self) -> bool:
        """Whether the whole recording has been handed on."""
        return self.piece == _FINISHED

    def finish(self) -> None:
        """Move past the end."""
        self.piece, self.taken = _FINISHED, 0

    def encode(self) -> str:
        """The form in which the store keeps it."""
        return f"{self.piece} {self.taken}"

    @classmethod
    def decode(cls, text: str | None) -> "Bookmark":
        """The stored bookmark, or the start where there is none."""
        return cls(*map(int, text.split())) if text else cls()


def bookmark_keys(recordings: list[Recording]) -> list[str]:
    """A name for each recording that changes whenever its pieces could.

    A recording that has changed is read from its start, and its repeats are dropped.
    """
    release = version("pdlife")
    keys = []
    for recording in recordings:
        files = [
            (str(path.resolve()), (status := path.stat()).st_size, status.st_mtime_ns)
            for path in recording.paths
        ]
        identity = ascii((release, files, recording.options.model_dump())).encode()
        keys.append("replay." + hashlib.sha256(identity).hexdigest())
    return keys
