"""The flags that spread a command's work."""

from contextlib import AbstractContextManager

from adapters.cluster import Engine, open_engine
from adapters.fields import about
from monitor.cli.flags import Flags


class Spread(Flags, frozen=True):
    workers: int | None = about("Spread the work over so many processes.", "N", ge=1)
    cluster: str | None = about("Spread the work over a Dask cluster.", "ADDRESS")

    def engine(self) -> AbstractContextManager[Engine]:
        return open_engine(self.workers, self.cluster)
