"""From an acquisition or a reading to its features."""

from adapters.columns import empty
from adapters.messages import OPERATING_KEYS, Acquisition, Reading
from monitor.config.assets import AssetSettings
from monitor.features.columns import NOT_REPORTED, features_of
from monitor.features.completion import completed, is_energised
from monitor.features.dea import add_dea
from monitor.features.energy import add_energy, measured_rms_kv
from monitor.features.magnitudes import add_magnitudes
from monitor.features.measurement import digest, measured_with
from monitor.features.phases import add_phases
from monitor.features.pulses import as_given, corrected
from monitor.features.readings import extract_readings, tables_of
from monitor.features.sheet import Sheet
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
    sheet = Sheet()
    _add_pulses(sheet, acquisition, settings)
    if acquisition.decibel_unit is None:
        sheet.reasons["decibel_unit"] = "the magnitudes were not given in decibels"
    elif sheet.values["q_unit"] != "mV":
        sheet.reasons["decibel_unit"] = "the magnitudes are calibrated in pC"
    else:
        sheet.values["decibel_unit"] = acquisition.decibel_unit
    values = sheet.values
    values["asset"], values["time_ns"] = acquisition.asset, acquisition.time_ns
    values["simulated"], values["reasons"] = acquisition.simulated, sheet.reasons
    values["measured_with"] = measured_with(acquisition, settings)
    return Features(**values)


def _add_conditions(sheet: Sheet, acquisition: Acquisition, settings: AssetSettings) -> None:
    """With the configured voltage where none is measured."""
    rms_kv = measured_rms_kv(acquisition, settings)
    sheet.values["energised"] = is_energised(rms_kv, acquisition.load_pct, settings)
    sheet.values["nominal_voltage"] = rms_kv is None and settings.voltage_rms_kv is not None
    for name in OPERATING_KEYS:
        value = getattr(acquisition, name)
        if name == "voltage_rms_kv":
            value = settings.voltage_rms_kv if rms_kv is None else rms_kv
        if value is None:
            sheet.reasons[name] = NOT_REPORTED
        else:
            sheet.values[name] = value


def _add_pulses(sheet: Sheet, acquisition: Acquisition, settings: AssetSettings) -> None:
    given, values = as_given(acquisition), sheet.values
    _add_conditions(sheet, acquisition, settings)
    pulses, duration_s = corrected(given, settings), acquisition.duration_s
    values["digest"] = digest(given.q, given.phase_deg, given.each())
    values["duration_s"], values["frequency_hz"] = duration_s, acquisition.frequency_hz
    values["q_unit"] = pulses.q_unit
    values["gated_share"] = pulses.gated / (pulses.gated + pulses.count()) if pulses.gated else 0.0
    sheet.reasons["nqn_pos"] = sheet.reasons["nqn_neg"] = NOT_REPORTED
    logs = log2_sizes(pulses.q)
    largest = add_magnitudes(sheet, pulses, logs, duration_s, acquisition.frequency_hz)
    start_deg = settings.positive_from_deg
    binned = pulses
    if pulses.cell_deg is not None:
        binned = pulses.cut_in_phase((*_PHASE_EDGES_DEG, start_deg, start_deg + 180))
    add_phases(sheet, binned, largest, start_deg)
    if binned.cell_q and largest:
        binned = cut_at_bins(binned, largest)
    if binned is not pulses:
        logs = log2_sizes(binned.q)
    sources = add_sources(sheet, binned, logs, duration_s, signed=settings.polarity != "from-phase")
    add_energy(sheet, sources, duration_s)
    add_dea(sheet, pulses, sources, duration_s, settings.cavity)
