"""From files and folders to recordings."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from adapters.codec.messagepack import MAP_CODES
from adapters.errors import InputError
from adapters.files import archive
from adapters.files.asset_names import asset_in, suggested_pattern
from adapters.files.capture import Capture, start_of
from adapters.files.column_files import ColumnFiles
from adapters.files.merging import merge_by_time
from adapters.files.message_files import JsonDocument, JsonLines, MessagePackStream
from adapters.files.omicron import OmicronSet
from adapters.files.options import ReadOptions
from adapters.files.recording import Recording, log
from adapters.messages import OPERATING_KEYS, READING_KEYS, Message
from adapters.streams import naming, plain_name, plain_suffix, read_head
from adapters.tables.reading import TABLE_SUFFIXES

Paths = str | Path | Iterable[str | Path]

# The names of a set's files. The file with the magnitudes stands for the set.
_SETS: dict[type[Capture], re.Pattern[str]] = {
    OmicronSet: re.compile(r"(?i)(.+)\.(PD|Q|PH|AC|V|TM)"),
    ColumnFiles: re.compile(r"(?i)(.+)-(A|P|Ti|SG)\.txt"),
}
_MAGNITUDES = (".pd", ".q", "-a.txt")
_FIRST_LINE = re.compile(rb"\{[^\n]*(\}\s*\n|\Z)")
_TELLING_KEYS = ("duration_s", "event", "q_pc", "q_mv", "counts", *READING_KEYS, *OPERATING_KEYS)
_MESSAGE_KEY = re.compile(f'"({"|".join(_TELLING_KEYS)})"'.encode())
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
    sets_in, recordings = cache(_sets_in), list[Recording]()
    sets, archives, tables = {}, defaultdict(list), {}
    for path, was_named in files.items():
        if (found := set_of(path.name)) and _is_set(members := sets_in(path.parent)[found]):
            sets[members] = found[0](found[1], members, options)
        elif archive.NAME.fullmatch(path.name):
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
    recordings += sets.values()
    for parts in archives.values():
        recordings.append(MessagePackStream("archive", (*sorted(parts),), options))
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
    _warn_of_names([one for one in recordings if isinstance(one, Capture)], options)
    return [one.among(recordings) for one in recordings]


def may_be_recording(name: str) -> bool:
    """False for the name of a hidden file, a document or a picture."""
    return not (name.startswith(_HIDDEN) or _NEVER_RECORDINGS.fullmatch(name))


def set_of(name: str) -> tuple[type[Capture], str] | None:
    """The kind and the stem of the set to which a file with this name may belong."""
    found = ((kind, pattern.fullmatch(name)) for kind, pattern in _SETS.items())
    return next(((kind, match[1]) for kind, match in found if match), None)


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


def _sets_in(folder: Path) -> dict[object, tuple[Path, ...]]:
    sets: dict[object, tuple[Path, ...]] = defaultdict(tuple)
    with naming(folder):
        for path in sorted(folder.iterdir()):
            if (found := set_of(path.name)) and path.is_file():
                leads = path.name.lower().endswith(_MAGNITUDES)
                sets[found] = (path, *sets[found]) if leads else (*sets[found], path)
    return sets


def _is_set(paths: tuple[Path, ...]) -> bool:
    """Alone, `cell-A.txt` is more likely a table than what is left of a set."""
    if len(paths) != 1 or plain_suffix(paths[0]) != ".txt":
        return bool(paths)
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


def _warn_of_names(captures: list[Capture], options: ReadOptions) -> None:
    """Captures take their asset and start from their names, which may join or part them wrongly."""
    first_with: dict[tuple[str, str], Path] = {}
    for capture in captures:
        key = (options.asset or capture.named or capture.stem, start_of(capture.stem, options))
        if (first := first_with.setdefault(key, capture.path)) != capture.path:
            log.warning(
                f"{capture.path}: has the asset and the start of {first}. Where their own times "
                "agree too, one counts as a repeat; put each file's date and time in its name"
            )
    paths, assets = [one.path for one in captures], {one.stem for one in captures}
    if not (options.asset or options.asset_pattern) and (pattern := suggested_pattern(paths)):
        log.warning(
            f"{len(paths)} captures are named after their files, which makes {len(assets)} assets. "
            f"If several are of one asset, join them, as with --asset-pattern '{pattern}', "
            f"which finds {asset_in(paths[0], pattern)!r} in {paths[0]}"
        )
