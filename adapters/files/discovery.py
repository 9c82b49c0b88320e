"""From files and folders to recordings."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from adapters.codec.messagepack import MAP_CODES
from adapters.errors import InputError
from adapters.files import column_files, omicron
from adapters.files.asset_names import asset_in, suggested_pattern
from adapters.files.capture import start_ns
from adapters.files.merging import merge_by_time
from adapters.files.message_files import Archive, JsonDocument, JsonLines, MessagePackStream
from adapters.files.options import ReadOptions
from adapters.files.recording import Recording, log
from adapters.messages import OPERATING_KEYS, READING_KEYS, Message
from adapters.streams import naming, plain_name, plain_suffix, read_head
from adapters.tables.reading import TABLE_SUFFIXES

Paths = str | Path | Iterable[str | Path]
_SetsByMember = dict[str, tuple[type[Recording], str, tuple[Path, ...]]]

_SETS: dict[type[Recording], re.Pattern[str]] = {
    omicron.OmicronSet: omicron.MEMBER,
    column_files.ColumnFiles: column_files.MEMBER,
}
_FIRST_LINE = re.compile(rb"\{[^\n]*(\}\s*\n|\Z)")
_TELLING_KEYS = ("duration_s", "event", "q_pc", "q_mv", "counts", *READING_KEYS, *OPERATING_KEYS)
_MESSAGE_KEY = re.compile(f'"({"|".join(_TELLING_KEYS)})"'.encode())
_ARCHIVED = re.compile(r"archive-\d{6}\.msgpack\.gz")
_LEADING_TAGS = ("PD", "Q", "A")
_MESSAGE_FILES: dict[str, type[Recording]] = {
    ".jsonl": JsonLines,
    ".ndjson": JsonLines,
    ".msgpack": MessagePackStream,
}
_HIDDEN = (".", "~$", "__MACOSX")
_NEVER_RECORDINGS = re.compile(
    r"(readme|licen[cs]e|thumbs\.db|desktop\.ini).*"
    r"|.*\.(toml|md|rst|ya?ml|ini|py|sh|html?|pdf|docx?|png|jpe?g|svg)",
    re.IGNORECASE,
)


def read(paths: Paths, options: ReadOptions | None = None) -> Iterator[Message]:
    """Stream the messages of files and folders, merged by time."""
    return merge_by_time(open_recordings(paths, options))


def open_recordings(paths: Paths, options: ReadOptions | None = None) -> list[Recording]:
    """The recordings in these files and folders, with sets and numbered parts grouped.

    Files in a folder that are not recordings are passed over, with a warning where they might be.
    """
    options = options or ReadOptions()
    named = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    files = _files(named)
    sets_in = cache(_sets_in)
    recordings: list[Recording] = []
    captures: dict[tuple[Path, ...], Recording] = {}
    archives, tables = defaultdict(list), {}
    for path, was_named in files.items():
        if (found := sets_in(path.parent).get(path.name)) and _is_set(*found):
            kind, stem, members = found
            captures[members] = kind(stem, members, options)
        elif _ARCHIVED.fullmatch(path.name):
            archives[path.parent].append(path)
        elif not path.stat().st_size:
            if was_named:
                raise InputError(f"{path}: the file is empty; check that it was saved whole")
            log.warning("%s: skipped, as it is empty", path)
        elif own := _self_describing_kind(path, was_named):
            recordings.append(own(plain_name(path).stem, (path,), options))
        elif was_named or plain_suffix(path) in TABLE_SUFFIXES:
            tables[path] = was_named
        else:
            log.warning("%s: skipped, as it is not a known kind of recording", path)
    recordings += captures.values()
    recordings += (Archive("archive", (*sorted(parts),), options) for parts in archives.values())
    if tables:
        from adapters.files.table_files import table_recordings

        recordings += table_recordings(tables, options)
    if not recordings:
        raise InputError(
            f"{', '.join(map(str, named))}: there is no recording here; "
            "name a file to learn why it is not read as one"
        )
    order = {path: place for place, path in enumerate(files)}
    recordings.sort(key=lambda one: min(order.get(at, len(order)) for at in one.paths))
    recordings = [
        replace(one, named=asset_in(one.path, options.asset_pattern)) for one in recordings
    ]
    bare = [one for one in recordings if one.is_capture]
    _warn_of_same_starts(bare, options)
    _suggest_pattern(bare, options)
    return [one.among(recordings) for one in recordings]


def may_be_recording(name: str) -> bool:
    """False for the name of a hidden file, a document or a picture."""
    return not (name.startswith(_HIDDEN) or _NEVER_RECORDINGS.fullmatch(name))


def set_of(name: str) -> object | None:
    """What the names of a set's files have in common, if this may be one of them."""
    found = ((kind, pattern.fullmatch(name)) for kind, pattern in _SETS.items())
    return next(((kind, match["stem"]) for kind, match in found if match), None)


def _files(named: Iterable[Path]) -> dict[Path, bool]:
    """Each file once, and whether it was named itself."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in named:
        with naming(path):
            if path.is_dir():
                for found in _walk(path):
                    files.setdefault(found.resolve(), (found, False))
            elif path.is_file():
                files[path.resolve()] = (path, True)
            elif path.exists():
                raise InputError("this is a pipe or a device; save its data to a file first")
            else:
                raise InputError("there is no such file or folder; check the path")
    return dict(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(_HIDDEN):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _walk(path)
        elif not path.is_file():
            log.warning("%s: skipped, as it is a link or a device; name it to read it", path)
        elif not _NEVER_RECORDINGS.fullmatch(path.name):
            yield path


def _sets_in(folder: Path) -> _SetsByMember:
    """For each member of a set in this folder: the set's kind, its stem and its files."""
    members = defaultdict(list)
    with naming(folder):
        for name in sorted(path.name for path in folder.iterdir()):
            for kind, pattern in _SETS.items():
                if (found := pattern.fullmatch(name)) and (folder / name).is_file():
                    follows = found["tag"].upper() not in _LEADING_TAGS
                    members[kind, found["stem"]].append((follows, folder / name))
    sets: _SetsByMember = {}
    for (kind, stem), ranked in members.items():
        paths = tuple(path for _, path in sorted(ranked))
        sets |= {path.name: (kind, stem, paths) for path in paths}
    return sets


def _is_set(kind: type[Recording], _stem: str, paths: tuple[Path, ...]) -> bool:
    """Alone, `cell-A.txt` is more likely a table than what is left of a set."""
    if kind is omicron.OmicronSet or len(paths) > 1:
        return True
    with naming(paths[0]):
        return b"\n" not in read_head(paths[0], 4096).strip()


def _self_describing_kind(path: Path, was_named: bool) -> type[Recording] | None:
    """Messages or a detector's XML: by the first bytes where they tell, or else by the suffix."""
    with naming(path):
        head = read_head(path, 4096)
    if head and head[0] in MAP_CODES and b"\xa4time" in head:
        return MessagePackStream
    # As ASCII would have it, whichever form of Unicode it is in.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    starts = (
        (b"<",) if plain_suffix(path) == ".xml" else (b"<?xml", b"<!DOCTYPE", b"<time ", b"<time>")
    )
    # Any XML that was named is tried, so that the error says what it lacks.
    if text.startswith(starts) and (was_named or b"sweep_rate" in text or b"<times>" in text):
        from adapters.files.detector_xml import DetectorXml

        return DetectorXml
    by_suffix = _MESSAGE_FILES.get(plain_suffix(path))
    is_message = _MESSAGE_KEY.search(text)
    if re.match(rb'(\[\s*)?\{\s*"', text) and (was_named or is_message):
        is_document = re.match(rb"\[|\{\s*\n", text) or not (by_suffix or _FIRST_LINE.match(text))
        return JsonDocument if is_document else JsonLines
    return by_suffix or (JsonDocument if was_named and plain_suffix(path) == ".json" else None)


def _suggest_pattern(captures: list[Recording], options: ReadOptions) -> None:
    if options.asset or options.asset_pattern:
        return
    if pattern := suggested_pattern([capture.path for capture in captures]):
        log.warning(
            "%s captures are named after their files, which makes %s assets. If several are of one "
            "asset, join them, as with --asset-pattern '%s', which finds %r in %s",
            len(captures),
            len({capture.stem for capture in captures}),
            pattern,
            asset_in(captures[0].path, pattern),
            captures[0].path,
        )


def _warn_of_same_starts(captures: Iterable[Recording], options: ReadOptions) -> None:
    first_with: dict[tuple[str, int], Recording] = {}
    for capture in captures:
        key = (options.asset or capture.named or capture.stem, start_ns(capture.stem, options))
        if (first := first_with.setdefault(key, capture)) is not capture:
            log.warning(
                "%s: has the asset and the start of %s. Where their own times agree too, one "
                "counts as a repeat; put each file's date and time in its name",
                capture.path,
                first.path,
            )
