"""The whole configuration, and which of its settings apply to an asset."""

from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, Self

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

    @cached_property
    def _by_matches(self) -> dict[tuple[str, ...], AssetSettings]:
        return {}

    @cached_property
    def _by_asset(self) -> dict[str, AssetSettings]:
        return {}

    def settings_for(self, asset: str) -> AssetSettings:
        """The settings of an asset: for each key, the most specific section that gives it."""
        if asset not in self._by_asset:
            if len(self._by_asset) >= _MOST_REMEMBERED:
                self._by_asset.clear()
            matches = tuple(
                sorted(
                    (name for name in self.assets if name == asset or fnmatchcase(asset, name)),
                    key=lambda name: (name == asset, _specificity(name)),
                )
            )
            if matches not in self._by_matches:
                merged = AssetSettings()
                for name in matches:
                    merged = _overlay(merged, self.assets[name])
                self._by_matches[matches] = merged
            self._by_asset[asset] = self._by_matches[matches]
        return self._by_asset[asset]

    def insulation_for(self, asset: str) -> InsulationSettings | None:
        """The asset's insulation class, if it has one."""
        name = self.settings_for(asset).insulation
        return self.insulation[name] if name else None


def _specificity(pattern: str) -> tuple[int, int]:
    """More fixed characters are more specific, and then fewer stars."""
    fixed, one_of = 0, 0
    in_brackets = False
    for character in pattern:
        if in_brackets:
            in_brackets = character != "]"
        elif character in "[?":
            in_brackets = character == "["
            one_of += 2 if in_brackets else 1
        elif character != "*":
            fixed += 1
    return fixed, one_of - pattern.count("*")


def _overlay(below: Any, above: Any) -> Any:
    if not (isinstance(below, Section) and isinstance(above, Section)):
        return above
    given = {
        key: _overlay(getattr(below, key), getattr(above, key)) for key in above.model_fields_set
    }
    return below.model_copy(update=given)
