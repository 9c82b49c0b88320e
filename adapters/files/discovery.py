from collections.abc import Iterable, Iterator
from pathlib import Path

from adapters.errors import InputError
from adapters.files.merging import merge_by_time
from adapters.files.message_files import JsonLines, MessagePackStream
from adapters.files.options import ReadOptions
from adapters.files.recording import Recording
from adapters.messages import Message
from adapters.streams import plain_suffix


def open_recordings(
    paths: Iterable[str | Path], options: ReadOptions | None = None
) -> list[Recording]:
    """The recordings in these files and folders."""
    kinds = {".jsonl": JsonLines, ".msgpack": MessagePackStream}
    files = [f for p in map(Path, paths) for f in (sorted(p.rglob("*")) if p.is_dir() else [p])]
    for file in files:
        if not file.exists():
            raise InputError(f"{file}: there is no such file or folder; check the path")
    return [
        kinds[plain_suffix(f)]((f,), options or ReadOptions())
        for f in files
        if plain_suffix(f) in kinds
    ]


def read(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Iterator[Message]:
    """Stream the messages of files and folders, merged by time."""
    return merge_by_time(open_recordings(paths, options))
