"""What `features`, `replay`, `diagnose` and `inception` say of recordings, as frames."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import polars as pl

from monitor import AlertChange, Config
from monitor.features.facts import table_in
from monitor.features.frames import published
from monitor.lab.inception.voltages import Inception, find_inception
from monitor.lab.inception.windows import WINDOW_S
from monitor.pipeline.reading import in_batches
from monitor.pipeline.replay import judged, runs_of
from monitor.report.recording_diagnosis import RecordingDiagnosis, diagnose_recordings
from pdlife.frames import assessments_frame, frame_of, html
from pdlife.sources import Settings, Source, as_config, open_messages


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
    config = as_config(config)
    with open_messages(source, config, options, tables=True) as inputs:
        return published(table_in(in_batches(inputs, config), config))


def replay(source: Source, config: Settings = None, **options: Any) -> Replay:
    """The frames `assessments` and `alerts`. Nothing is stored or sent."""
    config = as_config(config)
    with (
        open_messages(source, config, options, tables=True) as inputs,
        judged(inputs, config) as found,
    ):
        assessments = assessments_frame(chain.from_iterable(runs_of(*found)))
    changes = frame_of((change for each in found[0] for change in each.changes), AlertChange)
    return Replay(assessments, changes.sort("time", maintain_order=True), source, config, options)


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
