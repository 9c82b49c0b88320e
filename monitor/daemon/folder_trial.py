"""Read the newest files of a watched folder as the daemon would, and store nothing."""

import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from adapters.errors import ServiceError
from adapters.files.options import as_keys
from adapters.files.summary import Summary
from adapters.messages import Message, ReadingTable
from adapters.quantities.timestamps import format_time
from monitor.config.root import Config
from monitor.daemon.watching import watched
from monitor.pipeline.future import in_the_future
from monitor.records.wording import counted

if TYPE_CHECKING:
    from adapters.files.watching import Step

_MOST_TRIED = 20


class FileRow(NamedTuple):
    """How a file would be read. `rows` counts acquisitions, readings, conditions and events."""

    file: str
    format: str | None
    assets: list[str]
    rows: int
    start: str | None
    end: str | None
    columns: list[dict[str, str | None]]
    doubts: list[str]
    error: str | None


def try_folder(name: str, config: Config, store: Path) -> tuple[bool, str, list[FileRow]]:
    """Whether the folder would give data, what was found, and how its newest files are read."""
    from adapters.files.growing import Rest
    from adapters.files.watching import recordings_of

    folder, rows = watched(name, config, store, {}), []
    try:
        files = folder.listing()
        recordings = recordings_of([name for name in files if files[name].size_bytes], files)
        for names in recordings[-_MOST_TRIED:]:
            steps = folder.read(names, files, Rest.FINISHED, partial(_sum, summary := Summary()))
            rows.append(_row(names[0], list(steps), summary))
    except (ServiceError, OSError) as error:
        return False, str(error), rows
    if folder.unreadable:
        return False, "; ".join(folder.unreadable.values()), rows
    detail, bad = (
        f"{folder.path} has {counted(len(files), 'file')}",
        sum(bool(r.error) for r in rows),
    )
    if len(rows) < len(recordings):
        detail += f", of which the newest {len(rows)} were tried"
    if bad:
        detail += f"; {bad} would be set aside"
    return not bad or any(row.rows for row in rows), detail, rows


def _sum(summary: Summary, batches: Iterable[Message | ReadingTable]) -> None:
    for batch in batches:
        summary.add(batch)


def _row(name: str, steps: list["Step[None]"], summary: Summary) -> FileRow:
    described = next((s.news.description for s in steps if s.news and s.news.description), None)
    errors = [reason for step in steps if not step.news for _, reason in step.set_aside]
    doubts = [*map(as_keys, described.doubts)] if described else []
    doubts += [f"set aside: {why}" for step in steps if step.news for _, why in step.set_aside]
    start_ns, end_ns = (summary.start_ns, summary.end_ns) if summary.assets else (None, None)
    if end_ns and not summary.simulated:
        doubts += filter(None, [in_the_future(end_ns, time.time_ns())])
    return FileRow(
        name.encode(errors="backslashreplace").decode(),
        described.format if described else None,
        list(summary.assets),
        summary.counts.total(),
        None if start_ns is None else format_time(start_ns),
        None if end_ns is None else format_time(end_ns),
        [use._asdict() for use in described.columns] if described else [],
        doubts,
        next(iter(errors), None),
    )
