"""What the configuration expects and has never come. A granted subscription proves no access."""

import json
import logging
import time
from collections.abc import Collection, Mapping
from pathlib import Path

from adapters.messages import Event
from adapters.mqtt.topics import TopicPattern, kind_on
from adapters.quantities.timestamps import NS_PER_S, format_time
from adapters.store import assets, values
from monitor.config.destinations import NoticeDestination
from monitor.config.mqtt import MqttSettings
from monitor.config.root import Config
from monitor.daemon.vitals import Vitals
from monitor.pipeline import Pipeline
from monitor.records.wording import counted
from monitor.store.opening import open_to_read

# For each filter, since when it has been waited for, or None once it has delivered.
Waits = dict[str, int | None]

_WAITS = "mqtt.waits"
_GRACE_S = 60.0
_REMINDER_S = 86_400.0
_MOST_NAMES = 10

logger = logging.getLogger(__name__)


def read_heard(folder: Path) -> tuple[Waits, set[str]]:
    """What a store knows of its topics, and the assets that have been measured."""
    with open_to_read(folder) as database:
        waits = json.loads(values.get(database, "checkpoint", _WAITS) or "{}")
        return waits, {name for name, row in assets.load_all(database).items() if row.acquisitions}


def never_heard(config: Config, waits: Mapping[str, int | None], known: set[str]) -> list[str]:
    """Warnings of topics that deliver nothing, and of assets and routes that wait in vain.

    Only a `known` asset has been measured: conditions and events alone leave one unwatched.
    """
    warnings = []
    for group in _expected_filters(config.mqtt) if config.uses_broker else ():
        since = [waits[name] for name in group if name in waits]
        if since and None not in since:
            warnings.append(
                f"nothing has arrived on {' or '.join(group)} since we subscribed at "
                f"{format_time(min(filter(None, since)))}; check the analysers' topics, and that "
                "the broker's access rules let pdlife read them"
            )
    if unknown := config.unmatched_assets(known):
        warnings.append(
            f"no measurement has ever come from {counted(len(unknown), 'asset')} named in the "
            f"configuration ({_listed(unknown)}); check the name and the source of the data"
        )
    for name, route in config.destinations().items() if known else ():
        if isinstance(route, NoticeDestination) and (idle := route.unmatched_patterns(known)):
            warnings.append(
                f"[{name}] is for {_listed(idle)}, which no measured asset matches; "
                "check the spelling and the capitals in its assets"
            )
    return warnings


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + ", …" * (len(names) > _MOST_NAMES)


def _expected_filters(settings: MqttSettings) -> list[list[str]]:
    """Groups, of which one filter each should deliver. Events may take years.

    A site uses only some of the default topics, and none of them if it has mappings.
    """
    if "topics" in settings.model_fields_set:
        named = settings.filters()
    elif settings.mappings:
        named = [TopicPattern(topic).filter for topic in settings.mappings]
    else:
        return [[name for name in settings.filters() if kind_on(name) is not Event]]
    return [[name] for name in named if kind_on(name) is not Event]


class Hearing:
    """Keeps that account in a running daemon. Use it on the writer's thread."""

    def __init__(self, config: Config, pipeline: Pipeline, vitals: Vitals) -> None:
        self._pipeline = pipeline
        self._vitals = vitals
        self._waits: Waits = json.loads(pipeline.checkpoint(_WAITS) or "{}")
        self._known: set[str] = set()
        self._noted: set[str] = set()
        self.follow(config)

    def follow(self, config: Config) -> None:
        """Begin with a configuration, whose sources get a moment to speak."""
        self._config = config
        self._filters = config.mqtt.filters()
        self._unheard = [TopicPattern(name) for name in self._filters]
        self._warnings: list[str] | None = None
        self._quiet_until_s = self._remind_s = time.monotonic() + _GRACE_S

    def hear(self, topics: Collection[str]) -> None:
        """Messages have come on these topics."""
        self._unheard = [p for p in self._unheard if not any(map(p.matches, topics))]

    def review(self) -> None:
        """Save what is new, and warn of what is missing."""
        self._save_waits()
        self._learn_assets()
        if self._warnings is None:
            self._warnings = never_heard(self._config, self._waits, self._known)
            for note in self._config.near_misses(self._known):
                if note not in self._noted:
                    self._noted.add(note)
                    logger.warning(note)
        now_s = time.monotonic()
        if self._vitals.has_broker and not self._vitals.connected:
            self._quiet_until_s = now_s + _GRACE_S
        if now_s <= self._quiet_until_s:
            self._vitals.warnings = []
            return
        self._vitals.warnings = self._warnings
        if now_s >= self._remind_s:
            self._remind_s = now_s + _REMINDER_S
            for warning in self._vitals.warnings:
                logger.warning(warning)

    def _learn_assets(self) -> None:
        if len(self._known) == self._pipeline.asset_count:
            return
        if (known := self._pipeline.asset_names(measured=True)) != self._known:
            self._known, self._warnings = known, None

    def _save_waits(self) -> None:
        if not self._vitals.connected:
            return
        now_ns = time.time_ns() // NS_PER_S * NS_PER_S
        unheard = {pattern.filter for pattern in self._unheard}
        waits = {
            name: self._waits.get(name, now_ns) if name in unheard else None
            for name in self._filters
        }
        if waits != self._waits:
            self._pipeline.process([], checkpoint={_WAITS: json.dumps(waits)})
            self._waits, self._warnings = waits, None
