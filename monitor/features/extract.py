"""From an acquisition or a reading to its features."""

from functools import lru_cache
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
    values = _conditions(acquisition, settings)
    _add_pulses(values, acquisition, settings)
    if acquisition.decibel_unit and values["q_unit"] == "mV":
        values["decibel_unit"] = acquisition.decibel_unit
    values["asset"], values["time_ns"] = acquisition.asset, acquisition.time_ns
    values["simulated"] = acquisition.simulated
    values["measured_with"] = measured_with(acquisition, settings)
    values["reasons"] = _reasons(tuple(values), values["q_unit"]).copy()
    return Features(**values)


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


def _add_pulses(values: dict[str, Any], acquisition: Acquisition, settings: AssetSettings) -> None:
    given = as_given(acquisition)
    pulses, duration_s = corrected(given, settings), acquisition.duration_s
    values["digest"] = digest(given.q, given.phase_deg, given.each())
    values["duration_s"], values["frequency_hz"] = duration_s, acquisition.frequency_hz
    values["q_unit"] = pulses.q_unit
    values["gated_share"] = pulses.gated / (pulses.gated + pulses.count()) if pulses.gated else 0.0
    logs = log2_sizes(pulses.q)
    largest = add_magnitudes(values, pulses, logs, duration_s, acquisition.frequency_hz)
    start_deg = settings.positive_from_deg
    binned = pulses
    if pulses.cell_deg is not None:
        binned = pulses.cut_in_phase((*_PHASE_EDGES_DEG, start_deg, start_deg + 180))
    add_phases(values, binned, largest, start_deg)
    if binned.cell_q and largest:
        binned = cut_at_bins(binned, largest)
    if binned is not pulses:
        logs = log2_sizes(binned.q)
    signed = settings.polarity != "from-phase"
    sources = add_sources(values, binned, logs, duration_s, signed=signed)
    if pulses.q_unit == "pC":
        add_energy(values, sources, duration_s)
        if settings.cavity:
            add_dea(values, pulses, sources, duration_s, settings.cavity)
