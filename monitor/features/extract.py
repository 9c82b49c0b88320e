"""From an acquisition or a reading to its features."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import starmap
from typing import Any

from adapters.columns import empty
from adapters.messages import OPERATING_KEYS, Acquisition, Reading
from monitor.config.assets import AssetSettings
from monitor.features.columns import NULLABLE, features_of
from monitor.features.completion import completed, is_energised
from monitor.features.dea import add_dea
from monitor.features.energy import add_energy, measured_rms_kv
from monitor.features.magnitudes import add_magnitudes
from monitor.features.measurement import digest, measured_with
from monitor.features.phases import add_phases
from monitor.features.pulses import as_given, corrected
from monitor.features.readings import extract_readings, tables_of
from monitor.features.reasons import why_null
from monitor.features.sources import add_sources, cut_at_bins
from monitor.records import Features
from monitor.records.pattern import PHASE_BINS
from prognosis.prpd.histogram import log2_sizes

_DEFAULT_SETTINGS = AssetSettings()
_PHASE_EDGES_DEG = range(0, 360, 360 // PHASE_BINS)


def extract(
    acquisition: Acquisition | Reading, settings: AssetSettings = _DEFAULT_SETTINGS
) -> Features:
    """The features of an acquisition or a reading, under its asset's settings."""
    if isinstance(acquisition, Reading):
        rows, _ = extract_readings(next(tables_of([acquisition])), settings)
        return features_of(acquisition.asset, completed(rows, empty(), settings))[0]
    return extract_together([(acquisition, settings)])[0]


def extract_together(acquisitions: Iterable[tuple[Acquisition, AssetSettings]]) -> list[Features]:
    """They take less time so, as each stage's code stays in the processor's cache."""
    stages = zip(*starmap(_in_stages, acquisitions), strict=True)
    return [features for stage in stages for features in stage if features]


def _in_stages(acquisition: Acquisition, settings: AssetSettings) -> Iterator[Features | None]:
    given, values = as_given(acquisition), _conditions(acquisition, settings)
    pulses, duration_s = corrected(given, settings), acquisition.duration_s
    values["asset"], values["time_ns"] = acquisition.asset, acquisition.time_ns
    values["duration_s"], values["frequency_hz"] = duration_s, acquisition.frequency_hz
    values["simulated"], values["q_unit"] = acquisition.simulated, pulses.q_unit
    if acquisition.decibel_unit and pulses.q_unit == "mV":
        values["decibel_unit"] = acquisition.decibel_unit
    values["measured_with"] = measured_with(acquisition, settings)
    values["digest"] = digest(given.q, given.phase_deg, given.weights)
    yield None
    logs = log2_sizes(pulses.q)
    largest = add_magnitudes(values, pulses, logs, duration_s, acquisition.frequency_hz)
    yield None
    start_deg, binned = settings.positive_from_deg, pulses
    if pulses.cell_deg is not None:
        binned = pulses.cut_in_phase((*_PHASE_EDGES_DEG, start_deg, start_deg + 180))
    is_list = acquisition.weights is None and pulses.cell_deg is None
    add_phases(values, binned, largest, start_deg, is_list=is_list)
    yield None
    if binned.cell_q and largest:
        binned = cut_at_bins(binned, largest)
    if binned is not pulses:
        logs = log2_sizes(binned.q)
    signed = settings.polarity != "from-phase"
    sources = add_sources(values, binned, logs, duration_s, signed=signed)
    yield None
    if pulses.q_unit == "pC":
        add_energy(values, sources, duration_s)
        if settings.cavity:
            add_dea(values, pulses, sources, duration_s, settings.cavity)
    values["reasons"] = _reasons(tuple(values), pulses.q_unit).copy()
    yield Features(**values)


@lru_cache(maxsize=1024)
def _reasons(given: tuple[str, ...], q_unit: str) -> dict[str, str]:
    """A feature that cannot be computed is never among the values."""
    return why_null(tuple(name for name in NULLABLE if name not in given), q_unit)


def _conditions(acquisition: Acquisition, settings: AssetSettings) -> dict[str, Any]:
    """With the configured voltage where none is measured."""
    values = {name: v for name in OPERATING_KEYS if (v := getattr(acquisition, name)) is not None}
    rms_kv = measured_rms_kv(acquisition, settings)
    values["energised"] = is_energised(rms_kv, acquisition.load_pct, settings)
    if rms_kv is not None:
        values["voltage_rms_kv"] = rms_kv
    elif settings.voltage_rms_kv is not None:
        values["voltage_rms_kv"], values["nominal_voltage"] = settings.voltage_rms_kv, True
    return values
