"""The whole configuration, and which of its settings apply to an asset."""

import re
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from typing import Any, Self
from unicodedata import normalize

from pydantic import model_validator

from monitor.config.assets import AssetSettings
from monitor.config.destinations import InfluxSettings, WebhookSettings
from monitor.config.files import FileSettings
from monitor.config.insulation import InsulationSettings
from monitor.config.mqtt import MqttSettings
from monitor.config.section import Section
from monitor.config.store import StoreSettings
from monitor.config.web import WebSettings

# A faulty publisher can send a new name in every message.
_MOST_REMEMBERED = 100_000
_WILDCARD = re.compile(r"[*?[]")


class Config(Section):
    """Every section is optional: `Config()` is a valid configuration."""

    store: StoreSettings | None = None
    mqtt: MqttSettings = MqttSettings()
    influxdb: InfluxSettings | None = None
    webhook: WebhookSettings | None = None
    web: WebSettings = WebSettings()
    files: FileSettings = FileSettings()
    insulation: dict[str, InsulationSettings] = {}
    assets: dict[str, AssetSettings] = {}

    @model_validator(mode="after")
    def _classes_exist(self) -> Self:
        for pattern, settings in self.assets.items():
            if settings.insulation and settings.insulation not in self.insulation:
                known = ", ".join(self.insulation) or "none"
                raise ValueError(
                    f'[assets."{pattern}"] names the insulation class "{settings.insulation}", '
                    f"which is not defined (defined: {known}); "
                    f"add an [insulation.{settings.insulation}] section"
                )
        return self

    def settings_for(self, asset: str) -> AssetSettings:
        """The settings of an asset: for each key, the most specific section that gives it."""
        if self._resolver.sections is not self.assets:  # after model_copy
            del self.__dict__["_resolver"]
        return self._resolver.settings_for(asset)

    @cached_property
    def _resolver(self) -> "_Resolver":
        return _Resolver(self.assets)

    def insulation_for(self, asset: str) -> InsulationSettings | None:
        """The asset's insulation class, if it has one."""
        name = self.settings_for(asset).insulation
        return self.insulation[name] if name else None


class _Resolver:
    """Remembers its answers, and gives assets that match the same sections one object."""

    def __init__(self, sections: dict[str, AssetSettings]) -> None:
        self.sections = sections
        # macOS saves an accent apart from its letter, and the name looks the same.
        self._by_name = {normalize("NFC", name): section for name, section in sections.items()}
        self._globs = sorted(filter(_WILDCARD.search, self._by_name), key=_specificity)
        self._by_asset: dict[str, AssetSettings] = {}
        self._by_matches: dict[tuple[str, ...], AssetSettings] = {}

    def settings_for(self, asset: str) -> AssetSettings:
        if asset not in self._by_asset:
            if len(self._by_asset) >= _MOST_REMEMBERED:
                self._by_asset.clear()
            name = normalize("NFC", asset)
            matches = [pattern for pattern in self._globs if fnmatchcase(name, pattern)]
            own = [name] if name in self._by_name else []
            self._by_asset[asset] = self._merged((*matches, *own))
        return self._by_asset[asset]

    def _merged(self, names: tuple[str, ...]) -> AssetSettings:
        if names not in self._by_matches:
            sections = (self._by_name[name] for name in names)
            self._by_matches[names] = reduce(_overlay, sections, AssetSettings())
        return self._by_matches[names]


def _specificity(pattern: str) -> tuple[int, int]:
    """More fixed characters are more specific, then more wildcards for one character each."""
    fixed, single = re.subn(r"\?|\[.+?\]", "", pattern)
    return len(fixed.replace("*", "")), single


def _overlay(below: Any, above: Any) -> Any:
    if not (isinstance(below, Section) and isinstance(above, Section)):
        return above
    given = {
        key: _overlay(getattr(below, key), getattr(above, key)) for key in above.model_fields_set
    }
    return below.model_copy(update=given)
