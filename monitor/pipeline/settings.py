"""A store's own settings, and what it does when it is given others."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec

from adapters.errors import InputError
from adapters.store import assets, values
from adapters.store.database import Database, format_of
from monitor.condition.life.class_model import ClassModel
from monitor.config.root import Config
from monitor.records.wording import counted
from monitor.store.opening import open_to_read
from monitor.store.settings import Routes, keep_settings, stored_routes, stored_settings
from monitor.store.status import decode_status

_NAMES_SHOWN = 3
_WHOLE = "so their whole history is reassessed"
_MEASURING = (
    "which applies from now on. Their baselines are learned anew; age, damage, a confirmed "
    "decline and alerts carry over"
)
_OTHER = "which applies from now on"
# Those that shape the features cannot apply to the past, whose pulses are gone.
_EFFECTS = dict.fromkeys(("insulation", "prior_age_h"), _WHOLE) | dict.fromkeys(
    ("gate", "polarity", "positive_from_deg", "pc_per_mv", "phase_offset_deg"), _MEASURING
)

_Changes = dict[tuple[str, str], list[str]]
"""The assets that each changed key touches, by the key and its effect."""


def own_config(folder: Path) -> Config:
    """The settings that a store was last written under, or the defaults if there is none."""
    if not format_of(folder):
        return Config()
    with open_to_read(folder) as database:
        return stored_settings(database)


def own_routes(folder: Path) -> Routes:
    """The routes of a store's last writer, if there is a store."""
    if not format_of(folder):
        return Routes((), ())
    with open_to_read(folder) as database:
        return stored_routes(database)


def foresee(config: Config, folder: Path) -> list[str]:
    """In sentences, what a store would do under this configuration. Nothing is changed."""
    if not format_of(folder):
        return []
    with open_to_read(folder) as database:
        return _sentences(_compare(stored_settings(database), config, assets.load_all(database)))


def adopt(database: Database, config: Config) -> list[str]:
    """Make these the store's settings, and say what that does. Call it inside a transaction."""
    old, known = stored_settings(database), assets.load_all(database)
    changes = _compare(old, config, known)
    for (key, effect), names in changes.items():
        for asset in map(known.__getitem__, names):
            asset.mark(
                0 if effect == _WHOLE else (asset.last_time_ns or 0) + 1, changed=effect == _WHOLE
            )
            asset.insulation = config.settings_for(asset.name).insulation or None
            assets.save(database, [asset])
            if key == "alerts":
                _check_limits(asset.name, assets.concluded(database, asset, "status"), config)
    moved = [name for (_, effect), names in changes.items() if effect == _WHOLE for name in names]
    touched = {each.settings_for(name).insulation for each in (old, config) for name in moved}
    described = values.get_all(database, "class")
    for name in {*described, *config.insulation}:
        if name in touched or name not in described or _laws(old, name) != _laws(config, name):
            _start_learning(database, config, name)
    keep_settings(database, config)
    return _sentences(changes)


def _start_learning(database: Database, config: Config, name: str) -> None:
    """Until it has learned again, a class is described as configured."""
    model = (
        ClassModel.configured(name, config.insulation[name]) if name in config.insulation else None
    )
    values.put(database, "posteriors", {name: None})
    values.put(database, "learning", {name: "" if model and model.laws else None})
    described = msgspec.json.encode(model.learn([])[1]).decode() if model else None
    values.put(database, "class", {name: described})


def _check_limits(name: str, status: bytes | None, config: Config) -> None:
    if features := status and decode_status(status).features:
        units = features["q_unit"], features.get("decibel_unit")
        if doubt := config.settings_for(name).alerts.limit_in_doubt(*units):
            raise InputError(f"{name}: {doubt}")


def _compare(old: Config, new: Config, names: Iterable[str]) -> _Changes:
    """Order, spelling and the section in which a value is given make no difference."""
    changes: _Changes = defaultdict(list)
    amended = {name for name in new.insulation if _laws(old, name) != _laws(new, name)}
    for name in sorted(names):
        before, after = old.settings_for(name), new.settings_for(name)
        for key, value in after:
            if getattr(before, key) != value and not _same(getattr(before, key), value):
                changes[key, _EFFECTS.get(key, _OTHER)].append(name)
        if after.insulation == before.insulation and after.insulation in amended:
            changes[f"[insulation.{after.insulation}]", _WHOLE].append(name)
    return changes


def _same(one: Any, other: Any) -> bool:
    """Sections are equal only if the same keys were given, which does not matter here."""
    return (
        hasattr(one, "model_dump") and other is not None and one.model_dump() == other.model_dump()
    )


def _laws(config: Config, name: str) -> dict[str, Any] | None:
    settings = config.insulation.get(name)
    return settings.model_dump(exclude={"preset"}) if settings else None


def _sentences(changes: _Changes) -> list[str]:
    return [
        f"The configuration changes {key} for {counted(len(names), 'asset')} "
        f"({', '.join(names[:_NAMES_SHOWN])}{', …' * (len(names) > _NAMES_SHOWN)}), {effect}."
        for (key, effect), names in changes.items()
    ]
