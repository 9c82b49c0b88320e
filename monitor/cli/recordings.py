"""The recordings that are named on a command line."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from adapters.files import ReadOptions, Recording, open_recordings
from adapters.messages import Event, Message
from adapters.streams import Progress
from monitor.cli.flags import Flags
from monitor.cli.options import ConfigOption, FilesArgument
from monitor.cli.output import print_notes
from monitor.cli.progress import progress_bar
from monitor.cli.reading import printed_notes
from monitor.cli.spread import Spread

if TYPE_CHECKING:
    from monitor.config.root import Config
    from monitor.features.facts import Facts
    from monitor.records import Features

_Item = TypeVar("_Item", bound="Message | Facts")


class Recordings(Flags, frozen=True):
    """While they are read there is a progress bar, and afterwards the readers' notes."""

    files: FilesArgument
    config: ConfigOption = None
    reading: ReadOptions

    @cached_property
    def settings(self) -> "Config":
        """Its models take as long to import as polars takes to read a large log."""
        from monitor.config.loading import load_config

        return load_config(self.config)

    def found(self) -> list[Recording]:
        return open_recordings(
            self.files, self.reading.over(self.settings.files) if self.config else self.reading
        )

    @contextmanager
    def opened(self) -> Iterator[tuple[list[Recording], Progress]]:
        with printed_notes():
            recordings = self.found()
            with progress_bar("Reading", sum(each.size_bytes for each in recordings)) as advance:
                yield recordings, advance

    @contextmanager
    def messages(self) -> Iterator[Iterator[Message]]:
        """One recording after another."""
        with self.opened() as (recordings, advance):
            yield self._noting_near_misses(m for each in recordings for m in each.messages(advance))

    def facts(self, spread: Spread | None = None) -> Iterator["Facts"]:
        """The faults of recordings that cannot be read are raised after the others' facts."""
        from monitor.pipeline.reading import read_facts

        with self.opened() as (recordings, advance), (spread or Spread()).engine() as engine:
            facts = read_facts(recordings, self.settings, engine, advance)
            yield from self._noting_near_misses(facts)

    def features(self, spread: Spread | None = None) -> "list[Features | Event]":
        """In order of time, with their conditions filled in, and with the events."""
        from monitor.features.facts import items_in

        return items_in(self.facts(spread), self.settings)

    def _noting_near_misses(self, items: Iterable[_Item]) -> Iterator[_Item]:
        assets = set()
        for item in items:
            assets.add(item.asset)
            yield item
        print_notes(*self.settings.near_misses(assets))
