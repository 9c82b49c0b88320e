"""A folder into which a monitor writes: which files have changed, and how far each was read.

It is polled, since a network share tells of no change, and nothing in it is ever written.
"""

import json
import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Generic, NamedTuple, TypeVar
from urllib.parse import quote_from_bytes, unquote_to_bytes

from polars.exceptions import PanicException

from adapters.errors import InputError, ServiceError
from adapters.files.asset_names import DATE_IN_NAME, without_part, without_rotation
from adapters.files.discovery import may_be_recording, set_of
from adapters.files.excerpts import fingerprint
from adapters.files.growing import GrowingFile, News, Position, Rest
from adapters.files.options import ReadOptions
from adapters.files.recording import Batch

Result = TypeVar("Result")
Digest = Callable[[Iterable[Batch]], Result]

RESTING_S, FINISHED_S = 3.0, 600.0
# A file that is so much older than our clock is finished, even if the share's clock is slow.
_OLD_S = 3600.0
_PASSED_OVER = re.compile(
    r".*(\.(te?mp|part|partial|filepart|crdownload|lock|swp)|~)"
    r"|lost\+found|system volume information|[$#]recycle(\.bin)?|@eadir",
    re.IGNORECASE,
)
# Beside gen.csv, gen.1.csv is an older part of that log.
_NUMBERED_COPY = re.compile(r"\.\d+(?=\.[a-z]+$)", re.IGNORECASE)
_SAMPLE_BYTES = 4096
# The key of the folder's own mark, which no file can have.
_FOLDER = "."


class Stamp(NamedTuple):
    size_bytes: int
    modified_ns: int


class Mark(NamedTuple):
    """`origin` is a file's first name. It has a `stamp` once all that it held is dealt with."""

    origin: str
    position: Position = Position()
    stamp: Stamp | None = None
    error: str | None = None


class Step(NamedTuple, Generic[Result]):
    """Store `result` and `checkpoint` together before asking for the next step.

    `set_aside` has what is at fault, or the start of it, and the reason.
    """

    path: Path
    checkpoint: dict[str, str | None]
    result: Result | None = None
    news: News | None = None
    set_aside: tuple[tuple[bytes, str], ...] = ()


class WatchedFolder:
    """`checkpoint` is what earlier steps gave. Files that were set aside are tried once more."""

    def __init__(
        self, path: Path, options: ReadOptions, checkpoint: Mapping[str, str], skip: Path | None
    ) -> None:
        self.path, self._options, self._skip = path, options, skip
        self.unreadable: dict[str, str] = {}
        self._identity = checkpoint.get(_FOLDER)
        self._marks = {
            os.fsdecode(unquote_to_bytes(key)): _decoded(text)
            for key, text in checkpoint.items()
            if key != _FOLDER
        }
        self._since: dict[str, tuple[Stamp, float]] = {}
        self._tried: dict[str, tuple[list[Stamp], Rest]] = {}

    @property
    def errors(self) -> list[str]:
        """Why each file that is still there has been set aside."""
        return list(dict.fromkeys(mark.error for mark in self._marks.values() if mark.error))

    def listing(self) -> dict[str, Stamp]:
        """The files by their relative paths. Raises ServiceError if the folder is not there."""
        self.unreadable = {}
        try:
            files = dict(self._walk(self.path, ""))
            if not files and self._identity not in (None, _identity(self.path)):
                raise ServiceError(
                    f"{self.path} is empty, and is not the folder that held the files; if it is "
                    "on a network share, mount that again"
                )
        except OSError as error:
            raise ServiceError(
                f"{self.path}: {error.strerror}; check the path, the permissions and the share"
            ) from None
        return files

    def steps(self, files: dict[str, Stamp], digest: Digest[Result]) -> Iterator[Step[Result]]:
        """What is new in the files of a listing, the oldest first, as `digest` makes it."""
        now_s = time.monotonic()
        self._since = {
            name: old if (old := self._since.get(name)) and old[0] == stamp else (stamp, now_s)
            for name, stamp in files.items()
        }
        changed = [
            name
            for name, stamp in files.items()
            if name not in self._marks or self._marks[name].stamp != stamp
        ]
        yield from self._follow_moves(files, changed)
        for names in recordings_of(changed, files):
            state = [files[name] for name in names], min(map(self._rest, names))
            if self._tried.get(names[0]) == state or not any(size for size, _ in state[0]):
                continue
            try:
                yield from self.read(names, files, state[1], digest)
            except FileNotFoundError:
                continue
            except OSError as error:
                self.unreadable[names[0]] = f"{self.path / names[0]}: {error.strerror}"
            else:
                self._tried[names[0]] = state

    def read(
        self, names: list[str], files: dict[str, Stamp], rest: Rest, digest: Digest[Result]
    ) -> Iterator[Step[Result]]:
        """What is new in the files of one recording."""
        paths, more = [self.path / name for name in names], True
        while more:
            with paths[0].open("rb") as file, TemporaryDirectory(prefix="pdlife-") as scratch:
                mark = self._marks.get(names[0])
                if mark is None or not _continues(file, mark):
                    current = _NUMBERED_COPY.sub("", names[0])
                    mark = Mark(current if current in files else names[0])
                origin = self.path / without_rotation(mark.origin)
                copy = Path(scratch, origin.name)
                growing = GrowingFile(paths, file, origin, copy, self._options, mark.position, rest)
                try:
                    news = growing.news()
                    result = digest(news.batches)
                except (OSError, ServiceError):
                    raise
                except (Exception, PanicException) as error:  # noqa: BLE001 - no file may hold up the others
                    if rest == Rest.CHANGING or not _unchanged(paths, names, files):
                        return
                    file.seek(mark.position.offset)
                    fault = f"{paths[0]}: fault in pdlife: {error!r}"
                    reason = growing.placed(str(error)) if isinstance(error, InputError) else fault
                    marks = {n: mark._replace(stamp=files[n], error=reason) for n in names}
                    bad = ((file.read(_SAMPLE_BYTES), reason),)
                    yield Step(paths[0], self._noted(marks), set_aside=bad)
                    return
            if news.is_whole and not _unchanged(paths, names, files):
                return
            more = news.more
            is_done = not more and (rest == Rest.FINISHED or not news.waits)
            marks = {
                name: Mark(mark.origin, news.position, files[name] if is_done else None)
                for name in names
            }
            if any(self._marks.get(name) != marks[name] for name in names) or news.batches:
                yield Step(paths[0], self._noted(marks), result, news, tuple(news.bad_lines))

    def _walk(self, folder: Path, prefix: str) -> Iterator[tuple[str, Stamp]]:
        with os.scandir(folder) as listing:
            entries = list(listing)
        for entry in entries:
            name = prefix + entry.name
            if not may_be_recording(entry.name) or _PASSED_OVER.fullmatch(entry.name):
                continue
            try:
                if entry.is_dir(follow_symlinks=False) and Path(entry).resolve() != self._skip:
                    yield from self._walk(Path(entry), f"{name}/")
                elif entry.is_file():
                    found = entry.stat()
                    yield name, Stamp(found.st_size, found.st_mtime_ns)
            except FileNotFoundError:
                continue
            except OSError as error:
                self.unreadable[name] = f"{entry.path}: {error.strerror}"

    def _rest(self, name: str) -> Rest:
        stamp, since_s = self._since[name]
        if (unchanged_s := time.monotonic() - since_s) < RESTING_S:
            return Rest.CHANGING
        is_old = time.time() - stamp.modified_ns / 1e9 > _OLD_S
        return Rest.FINISHED if is_old or unchanged_s >= FINISHED_S else Rest.RESTING

    def _follow_moves(self, files: dict[str, Stamp], changed: list[str]) -> Iterator[Step[Result]]:
        """A log that was renamed or copied away by rotation keeps its asset and its position."""
        marks, checkpoint = self._marks, dict[str, str | None]()
        gone = [] if self.unreadable else [name for name in marks if name not in files]
        strange = [n for n in changed if n not in marks or not self._holds(n, marks[n])]
        left = [marks[name] for name in (*gone, *strange) if name in marks]
        moved: dict[str, Mark | None] = dict.fromkeys(gone)
        by_size = defaultdict(list)
        for mark in left:
            by_size[mark.stamp].append(mark)
        # Of thousands of files that were moved, each is found by its size and time.
        grown = sorted(left, key=lambda mark: -(mark.stamp or Stamp(0, 2**63)).modified_ns)[:100]
        for name in strange if left else ():
            for mark in (*by_size[files[name]], *grown):
                if mark.position.lines != 1 and mark.position.offset and self._holds(name, mark):
                    moved[name] = mark
                    break
        for name in gone:
            self._tried.pop(name, None)
        if files and self._identity != (identity := _identity(self.path)):
            self._identity = checkpoint[_FOLDER] = identity
        if checkpoint := checkpoint | self._noted(moved):
            yield Step(self.path, checkpoint)

    def _holds(self, name: str, mark: Mark) -> bool:
        with suppress(OSError), (self.path / name).open("rb") as file:
            return _continues(file, mark)
        return False

    def _noted(self, marks: Mapping[str, Mark | None]) -> dict[str, str | None]:
        for name, mark in marks.items():
            if mark:
                self._marks[name] = mark
            else:
                del self._marks[name]
        return {
            quote_from_bytes(os.fsencode(name)): json.dumps(mark) if mark else None
            for name, mark in marks.items()
        }


def recordings_of(changed: list[str], files: dict[str, Stamp]) -> list[list[str]]:
    """The changed files, each with the others of its set or its capture, and the oldest first."""

    def age(names: list[str]) -> tuple[str, int, str]:
        dated = DATE_IN_NAME.search(names[0])
        day = "".join(dated.group(1, 3, 4)) if dated else "9"
        return day, 0 if dated else files[names[0]].modified_ns, names[0]

    wanted = {_family(name): list[str]() for name in changed}
    for name in sorted(files) if wanted else ():
        wanted.get(_family(name), []).append(name)
    return sorted(wanted.values(), key=age)


@lru_cache(2**17)
def _family(name: str) -> object:
    folder, _, own = name.rpartition("/")
    stem, _, suffix = own.rpartition(".")
    whole = without_part(stem)
    return folder, set_of(own) or (own if whole == stem else (whole, suffix))


def _continues(file: BinaryIO, mark: Mark) -> bool:
    offset = mark.position.offset
    return file.seek(0, 2) >= offset and fingerprint(file, offset) == mark.position.fingerprint


def _unchanged(paths: list[Path], names: list[str], files: dict[str, Stamp]) -> bool:
    found = map(Path.stat, paths)
    return [(each.st_size, each.st_mtime_ns) for each in found] == [files[name] for name in names]


def _identity(folder: Path) -> str:
    """What differs between a share and the empty folder on which it is mounted."""
    found = folder.stat()
    return f"{found.st_dev}:{found.st_ino}"


def _decoded(text: str) -> Mark:
    origin, position, stamp, error = json.loads(text)
    return Mark(origin, Position(*position), Stamp(*stamp) if stamp and not error else None)
