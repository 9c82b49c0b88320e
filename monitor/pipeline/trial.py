"""When other settings would have alerted over the stored history, beside what did alert."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.fields import complaint
from adapters.quantities.timestamps import format_time
from adapters.store import alerts, assets
from adapters.store.alerts import HistoryRow
from adapters.store.backup import back_up
from adapters.store.database import Database
from monitor.config.alerts import AlertSettings
from monitor.config.root import Config
from monitor.pipeline import desk, silence
from monitor.pipeline.reassessing import mark_all
from monitor.pipeline.writer import open_pipeline
from monitor.records import AlertChange
from monitor.store.history import equipment_of, judge
from monitor.store.opening import open_to_read
from monitor.store.settings import Routes, stored_settings
from monitor.store.views import Json, Views

LIMITS = ("qm_warning", "qm_critical", "life_warning_h", "life_critical_h", "doubling_time_h")
# Neither the series nor what a class has learned depends on these.
_READ_ONLY_BY_RULES = {"alerts", "equipment", "phase", "peer_group"}


def try_settings(folder: Path, choices: Sequence[str], config: Config | None) -> Json:
    """For these assets or all, the `alerts` that a configuration gives, and those `recorded`."""
    with open_to_read(folder) as database:
        stored, known = stored_settings(database), assets.load_all(database)
        chosen = (each.name for choice in choices for each in desk.chosen_assets(database, choice))
        names, config = sorted(set(chosen) or known), config or stored
        recorded = [each for name in names for each in _periods(alerts.findings(database, name))]
        if _foundation(config, known) == _foundation(stored, known):
            tried = _tried(database, config, names)
            return {"assets": names, "alerts": tried, "recorded": recorded}
    with TemporaryDirectory(prefix="pdlife-") as copy:
        back_up(folder, Path(copy))
        with open_pipeline(config, Path(copy), Routes((), ())) as pipeline:
            mark_all(pipeline.database, names)
            pipeline.finish()
            tried = _tried(pipeline.database, config, names)
    return {"assets": names, "alerts": tried, "recorded": recorded}


def try_limits(folder: Path, name: str, typed: Mapping[str, str]) -> Json:
    """The same for one asset under limits as they were typed. An empty one is taken away."""
    with open_to_read(folder) as database:
        config = stored_settings(database)
        own = config.settings_for(name)
        before, after = own.alerts, _with_limits(own.alerts, typed)
        decibel_unit = _checked_units(database, name, after)
        sections = config.assets | {name: own.model_copy(update={"alerts": after})}
        tried = _tried(database, config.model_copy(update={"assets": sections}), [name])
        recorded = _periods(alerts.findings(database, name))
    lines = (None if math.isnan(each) else each for each in after.limits(decibel_unit))
    return {
        "asset": name,
        "tried": tried,
        "recorded": recorded,
        "limits": after.model_dump(include=set(LIMITS)),
        "qm_lines": dict(zip(("warning", "critical"), lines, strict=True)),
        "toml": _toml(name, before, after),
    }


def _foundation(config: Config, names: Iterable[str]) -> list[object]:
    """The settings on which the stored series and the classes' learning rest."""
    own = [config.settings_for(name).model_dump(exclude=_READ_ONLY_BY_RULES) for name in names]
    return [*own, {name: each.model_dump() for name, each in config.insulation.items()}]


def _tried(database: Database, config: Config, names: Sequence[str]) -> list[Json]:
    changes: dict[str, list[AlertChange]] = {}
    for name in names:
        _checked_units(database, name, config.settings_for(name).alerts)
        if name not in changes:
            members = equipment_of(database, config, desk.known_asset(database, name))
            changes |= {each.asset: each.changes for each in judge(database, config, members)}
    return [each for name in names for each in _periods(changes[name])]


def _periods(changes: Iterable[AlertChange | HistoryRow]) -> list[Json]:
    """One for each stretch of a rule at one severity. Silence is no matter of the data."""
    periods: list[Json] = []
    running: dict[str, Json] = {}
    for change in changes:
        before, firing = running.get(change.rule), change.state == "firing"
        if change.rule == silence.RULE or (
            firing and before and before["severity"] == change.severity
        ):
            continue
        if before:
            running.pop(change.rule)["end"] = format_time(change.time_ns)
        if firing:
            running[change.rule] = {
                "asset": change.asset,
                "rule": change.rule,
                "severity": change.severity,
                "start": format_time(change.time_ns),
                "end": None,
                "message": change.message,
            }
            periods.append(running[change.rule])
    return periods


def _with_limits(settings: AlertSettings, typed: Mapping[str, str]) -> AlertSettings:
    given = settings.model_dump() | {key: _number(text) for key, text in typed.items()}
    try:
        defaults = AlertSettings().model_dump()
        return AlertSettings.model_validate(
            {k: defaults[k] if v == "" else v for k, v in given.items()}
        )
    except ValidationError as error:
        keys, cause = complaint(error)
        raise InputError(": ".join([*keys[:1], cause])) from None


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _checked_units(database: Database, name: str, limits: AlertSettings) -> str | None:
    """The asset's decibel unit, if it has one. A limit that does not fit its units is refused."""
    features = Views(database).known_asset(name)["features"] or {}
    decibel_unit: str | None = features.get("decibel_unit")
    if features and (doubt := limits.limit_in_doubt(features["q_unit"], decibel_unit)):
        raise InputError(f"{name}: {doubt}")
    return decibel_unit


def _toml(name: str, before: AlertSettings, after: AlertSettings) -> str:
    changed = {key: new for key in LIMITS if (new := getattr(after, key)) != getattr(before, key)}
    given = {key: value for key, value in changed.items() if value is not None}
    text = tomli_w.dumps({"assets": {name: {"alerts": given}}}) if given else ""
    return text + "".join(f"# Remove {key}.\n" for key in changed if key not in given)
