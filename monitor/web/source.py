"""What the routes draw on: a store, and the daemon if there is one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request

from monitor.report.fleet import read_asset
from monitor.store.views import Json, Views, open_views
from monitor.web.ranking import RankingCache

Health = Callable[[], dict[str, Any]]
Metrics = Callable[[], bytes]


@dataclass(frozen=True)
class Source:
    """The store in `folder`. A daemon also gives its health and its metrics."""

    folder: Path
    health: Health | None
    metrics: Metrics | None
    has_token: bool = False
    ranking: RankingCache = field(default_factory=RankingCache)

    def views(self) -> AbstractContextManager[Views]:
        """The store as it is now."""
        return open_views(self.folder)

    def asset(self, views: Views, name: str) -> Json:
        """One asset as it is now, among its peers as they were last ranked."""
        return read_asset(views, name, lambda views: self.ranking.get(views).assets)

    @contextmanager
    def changing(self) -> Iterator[Path]:
        """The folder, for a change that the next request must see."""
        yield self.folder
        self.ranking.forget()


async def _source_of(request: Request) -> Source:
    source: Source = request.app.state.source
    return source


SourceDependency = Annotated[Source, Depends(_source_of)]
