"""The features and events of the files named on a command line."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from adapters.cluster import Engine, open_engine
from adapters.files import ReadOptions, open_recordings
from adapters.messages import Event
from monitor.cli.progress import progress_bar
from monitor.cli.reading import note_near_misses
from monitor.config.root import Config
from monitor.pipeline.reading import Reading
from monitor.records import Features


@contextmanager
def extracted(
    files: Sequence[Path],
    config: Config,
    reading: ReadOptions,
    workers: int | None,
    cluster: str | None,
) -> Iterator[tuple[Iterator[Features | Event], Engine]]:
    """Gives them in order of time with their conditions filled in, and the workers' engine."""
    recordings = open_recordings(files, reading.over(config.files))
    size_bytes = sum(recording.size_bytes for recording in recordings)
    with open_engine(workers, cluster) as engine, progress_bar("Replaying", size_bytes) as advance:
        items = Reading(config, engine, advance).features(recordings)
        yield _noting_near_misses(items, config), engine


def _noting_near_misses(
    items: Iterator[Features | Event], config: Config
) -> Iterator[Features | Event]:
    assets = set()
    for item in items:
        assets.add(item.asset)
        yield item
    note_near_misses(config, assets)
