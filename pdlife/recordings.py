"""What `features`, `replay`, `diagnose` and `inception` say of recordings, as frames."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from adapters.messages import Message
from monitor import AlertChange, Assessment, Config, Features, assess
from monitor.lab.inception.voltages import Inception, find_inception
from monitor.lab.inception.windows import WINDOW_S
from monitor.report.recording_diagnosis import RecordingDiagnosis, diagnose_recordings
from pdlife.frames import frame_of, html
from pdlife.sources import Settings, Source, as_config, open_items, open_messages


@dataclass(frozen=True)
class Replay:
    """A row for each assessment and for each change of an alert, and what they came from."""

    assessments: pl.DataFrame
    alerts: pl.DataFrame
    source: Source = field(repr=False)
    config: Config = field(repr=False)
    options: Mapping[str, Any] = field(repr=False)

    def _repr_html_(self) -> str:
        return html({"alerts": self.alerts, "assessments": self.assessments})


def features(source: Source, config: Settings = None, **options: Any) -> pl.DataFrame:
    """A row for each acquisition or reading.

    `source` is paths, messages, pandas or polars frames, or a list of those. `config` is a
    `Config`, its file or a dictionary. `options` are the keys of `[files]`, such as `asset`.
    """
    with open_items(source, as_config(config), options) as items:
        return frame_of((item for item in items if isinstance(item, Features)), Features)


def replay(source: Source, config: Settings = None, **options: Any) -> Replay:
    """The frames `assessments` and `alerts`. Nothing is stored or sent."""
    config = as_config(config)
    with open_messages(source, config, options) as messages:
        return Replay(*_assessed(messages, config), source, config, options)


def diagnose(source: Source, config: Settings = None, **options: Any) -> pl.DataFrame:
    """A row for each asset: what is discharging, with the evidence, levels and noise floor."""
    config = as_config(config)
    with open_messages(source, config, options) as messages:
        return frame_of(diagnose_recordings(messages, config), RecordingDiagnosis)


def inception(
    source: Source,
    config: Settings = None,
    *,
    threshold: float,
    min_rate: float | None = None,
    **options: Any,
) -> pl.DataFrame:
    """A row for each asset, with `inception_kv`, `extinction_kv` and the `curve` of its test.

    Discharges are `min_rate` pulses a second, or else 10, of at least `threshold` in pC or mV.
    """
    return frame_of(voltage_tests(source, config, threshold, min_rate, options), Inception)


def voltage_tests(
    source: Source,
    config: Settings,
    threshold: float,
    min_rate: float | None,
    options: Mapping[str, Any],
) -> list[Inception]:
    config = as_config(config)
    with open_messages(source, config, {"window_s": WINDOW_S, **options}) as messages:
        return find_inception(messages, config, threshold, min_rate)


def _assessed(messages: Iterable[Message], config: Config) -> tuple[pl.DataFrame, pl.DataFrame]:
    changes: list[AlertChange] = []

    def assessments() -> Iterable[Assessment]:
        for result in assess(messages, config):
            if isinstance(result, AlertChange):
                changes.append(result)
            else:
                yield result

    return frame_of(assessments(), Assessment), frame_of(changes, AlertChange)
