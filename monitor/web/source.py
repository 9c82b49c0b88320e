"""What the routes draw on: a store, and the daemon if there is one."""

from collections.abc import Callable, Iterator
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

    def asset(self, views: Views, name: str) -> Json:
        """One asset as it is now, among its peers as they were last ranked."""
        return read_asset(views, name, lambda views: self.ranking.get(views).assets)


async def _source_of(request: Request) -> Source:
    source: Source = request.app.state.source
    return source


SourceDependency = Annotated[Source, Depends(_source_of)]


def _views(source: SourceDependency) -> Iterator[Views]:
    with open_views(source.folder) as views:
        yield views


def _changing(source: SourceDependency) -> Iterator[Path]:
    yield source.folder
    source.ranking.forget()


Viewing = Annotated[Views, Depends(_views, scope="function")]
"""The store as it is now."""
Changing = Annotated[Path, Depends(_changing, scope="function")]
"""The store's folder, for a change that the next request must see."""
