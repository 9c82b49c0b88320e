"""The whole configuration, and which of its settings apply to an asset."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from typing import Any, Self
from unicodedata import normalize

from pydantic import model_validator

from monitor.config.assets import AssetSettings
from monitor.config.destinations import Destinations
from monitor.config.files import FileSettings, FolderSettings
from monitor.config.insulation import InsulationSettings
from monitor.config.modbus import ModbusSettings, check_one_source_each
from monitor.config.mqtt import MqttSettings
from monitor.config.section import Section
from monitor.config.store import StoreSettings
from monitor.config.web import WebSettings

# A faulty publisher can send a new name in every message.
_MOST_REMEMBERED = 100_000
_WILDCARD = re.compile(r"[*?[]")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_SEPARATORS = re.compile(r"(?:[^\w*?[\]!]|_)+(?![^[]*\])")
_NUMERAL = re.compile("[ivx]+")
# Shorter words are labels, which differ by one letter on purpose: ct and cvt, hv and lv.
_SHORTEST_WORD = 4


class Config(Destinations):
    """Every section is optional: `Config()` is a valid configuration."""

    store: StoreSettings | None = None
    mqtt: MqttSettings = MqttSettings()
    modbus: dict[str, ModbusSettings] = {}
    web: WebSettings = WebSettings()
    files: FileSettings = FileSettings()
    folders: dict[str, FolderSettings] = {}
    insulation: dict[str, InsulationSettings] = {}
    assets: dict[str, AssetSettings] = {}

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        for pattern, settings in self.assets.items():
            if settings.insulation and settings.insulation not in self.insulation:
                known = ", ".join(self.insulation) or "none"
                raise ValueError(
                    f'[assets."{pattern}"] names the insulation class "{settings.insulation}", '
                    f"which is not defined (defined: {known}); "
                    f"add an [insulation.{settings.insulation}] section"
                )
        check_one_source_each(self.modbus)
        return self

    @property
    def uses_broker(self) -> bool:
        """The default broker is assumed unless there are devices or folders, and no `[mqtt]`."""
        return "mqtt" in self.model_fields_set or not (self.modbus or self.folders)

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

    def unmatched_assets(self, assets: Iterable[str]) -> list[str]:
        """The names in `[assets]`, other than globs, and in `[modbus]` that are not among these."""
        names = {normalize("NFC", asset) for asset in assets}
        named = [section for section in self.assets if not _WILDCARD.search(section)]
        named += [name for device in self.modbus.values() for name in device.assets]
        return [name for name in dict.fromkeys(named) if normalize("NFC", name) not in names]

    def near_misses(self, assets: Iterable[str]) -> list[str]:
        """A note for each `[assets]` section that nearly matches one of these assets.

        Give all the assets that are known: a section that fits one of them is no slip of the pen.
        """
        names = {normalize("NFC", asset) for asset in assets}
        sections = [normalize("NFC", section) for section in self.assets]
        return [
            f'[assets."{section}"] does not apply to the asset "{asset}", whose name is nearly '
            "the same; if it is meant to, spell the section as the asset is spelt"
            for section, asset in _near_misses(sections, names)
        ]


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


def _near_misses(sections: list[str], assets: set[str]) -> Iterator[tuple[str, str]]:
    """Names with other numbers are never near: they are the members of a fleet."""
    by_numbers: dict[tuple[str, ...], list[str]] = {}
    for asset in sorted(assets.difference(sections)):
        by_numbers.setdefault(_numbers(asset), []).append(asset)
    for section in sections:
        if not _WILDCARD.search(section):
            near = (
                asset
                for asset in by_numbers.get(_numbers(section), ())
                if _letters(section) == _letters(asset)
                or (section not in assets and _is_typo(_words(section), _words(asset)))
            )
        elif section in assets or any(fnmatchcase(asset, section) for asset in assets):
            continue
        else:
            near = (asset for asset in sorted(assets) if _fits_loosely(asset, section))
        if (found := next(near, None)) is not None:
            yield section, found


def _words(name: str) -> list[str]:
    """Runs of letters and of digits, without case, accents and leading zeros."""
    plain = re.sub("[\u0300-\u036f]", "", normalize("NFKD", name).casefold())
    return [word.lstrip("0") or "0" for word in _WORD.findall(plain)]


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(filter(str.isdigit, _words(name)))


def _letters(name: str) -> str:
    return "".join(_words(name))


def _is_typo(written: list[str], meant: list[str]) -> bool:
    """Whether one word has a letter too many, too few or wrong, or two letters swapped."""
    differing = [pair for pair in zip(written, meant, strict=False) if pair[0] != pair[1]]
    if len(written) != len(meant) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    same = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    left, right = short[same:], long[same:]
    if len(long) > 2 and left[:2] == right[1::-1] and left[2:] == right[2:]:
        return True
    if len(long) < _SHORTEST_WORD or _NUMERAL.fullmatch(long):
        return False
    # Another last letter is a label too: busbarA and busbarB.
    return left == right[1:] or (len(left) > 1 and left[1:] == right[1:])


def _fits_loosely(asset: str, glob: str) -> bool:
    pattern = _SEPARATORS.sub("-", glob.strip().casefold())
    spellings = (_SEPARATORS.sub("-", asset.casefold()), "-".join(_words(asset)), _letters(asset))
    return any(fnmatchcase(spelling, pattern) for spelling in spellings)
