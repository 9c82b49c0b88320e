"""What a notice says to people: one alert, or a burst of them in a summary."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from shlex import quote
from typing import Literal, NamedTuple, cast

from adapters.destinations.clients import Notice
from adapters.quantities.timestamps import format_time
from monitor.records import RANK
from monitor.records.alerts import Severity
from monitor.records.wording import counted, minute

_log = logging.getLogger(__name__)

# So many alerts can be read one by one; more are a burst.
FEW = 3


class News(NamedTuple):
    """How an alert stands, and the severity that the route last heard of it, if any."""

    asset: str
    rule: str
    firing: bool
    severity: str
    message: str
    time_ns: int
    simulated: bool
    told: str | None = None
    reminder: bool = False
    out_of_service: bool = False

    @property
    def level(self) -> Severity | Literal["resolved"]:
        return cast(Severity, self.severity) if self.firing else "resolved"

    @property
    def name(self) -> str:
        remarks = ["simulated"] * self.simulated + ["out of service"] * self.out_of_service
        return f"{self.asset} ({', '.join(remarks)})" if remarks else self.asset

    @property
    def headline(self) -> str:
        if self.reminder:
            return "Reminder, critical"
        if not self.firing or self.told is None:
            return self.level.capitalize()
        if self.told == self.severity:
            return f"Still {self.severity}"
        return f"{'Risen' if RANK[self.severity] > RANK[self.told] else 'Eased'} to {self.severity}"


@dataclass(frozen=True, slots=True)
class Author:
    """`link` gives an asset's page, or that of all alerts for None. `draw` gives its picture."""

    link: Callable[[str | None], str | None]
    draw: Callable[[str], bytes | None] | None = None

    def notice(self, told: Sequence[News], *, with_picture: bool) -> Notice:
        """How each alert stands at the end of this news. The picture is of the worst asset."""
        latest = sorted({(news.asset, news.rule): news for news in told}.values(), key=_urgency)
        asset = latest[0].asset if len({news.asset for news in latest}) == 1 else None
        title, text, details = _single(latest[0]) if len(latest) == 1 else _summary(latest)
        return Notice(
            title=title,
            text=text,
            link=self.link(asset),
            details=details,
            level=latest[0].level,
            key=f"{latest[0].rule} {asset}",
            picture_png=self._picture(latest[0].asset) if with_picture else None,
            changed=latest[0].firing and latest[0].told not in (None, latest[0].severity),
        )

    def _picture(self, asset: str) -> bytes | None:
        try:
            return self.draw(asset) if self.draw else None
        except Exception:  # noqa: BLE001 - the alert matters more than its picture
            _log.exception("a notice goes without its picture", extra={"asset": asset})
            return None


def _single(news: News) -> tuple[str, str, str]:
    """Title, text and details. The alert's message says what was seen and what to do."""
    details = [f"Asset: {news.name}", f"Time: {minute(format_time(news.time_ns))} UTC"]
    if news.level == "critical":
        command = f"pdlife acknowledge {quote(news.asset)} {news.rule}"
        details.append(f"Acknowledge it on the page, or with: {command}")
    return _heading([news]), news.message, "\n".join(details)


def _summary(latest: list[News]) -> tuple[str, str, str]:
    """The worst comes first, and the lists of assets last, as a chat may cut the end off."""
    groups = [list(group) for _, group in groupby(latest, lambda news: _urgency(news)[:3])]
    text, details = [], []
    for group in groups:
        if len(group) <= FEW:
            text += [f"{_heading([news])}. {news.message}" for news in group]
        else:
            text.append(f"{_heading(group)}. For example, {group[0].name}: {group[0].message}")
            details.append(f"{_heading(group)}: {', '.join(news.name for news in group)}")
    title = _heading(groups[0])
    if more := len(latest) - len(groups[0]):
        title += f", and {counted(more, 'other alert')}"
    return title, "\n\n".join(text), "\n\n".join(details)


def _heading(alike: list[News]) -> str:
    where = alike[0].name if len(alike) == 1 else counted(len(alike), "asset")
    return f"{alike[0].headline}: {alike[0].rule} on {where}"


def _urgency(news: News) -> tuple[int, str, str, str]:
    return -RANK[news.severity] if news.firing else 0, news.rule, news.headline, news.asset
