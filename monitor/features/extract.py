"""From an acquisition or a reading to its features."""

from adapters.messages import Acquisition, Conditions, Event, Reading
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features.conditions import NOT_REPORTED, add_conditions
from monitor.features.dea import add_dea
from monitor.features.energy import add_energy, measured_rms_kv
from monitor.features.magnitudes import add_magnitudes
from monitor.features.measurement import digest, measured_with
from monitor.features.noise import add_noise
from monitor.features.phases import add_phases
from monitor.features.pulses import prepare_pulses
from monitor.features.readings import add_reading
from monitor.features.sheet import Sheet
from monitor.records import Features
from monitor.records.pattern import PHASE_BINS

_DEFAULT_SETTINGS = AssetSettings()
_PHASE_EDGES_DEG = range(0, 360, 360 // PHASE_BINS)


def extract(
    acquisition: Acquisition | Reading, settings: AssetSettings = _DEFAULT_SETTINGS
) -> Features:
    """The features of an acquisition or a reading, under its asset's settings."""
    sheet = Sheet()
    if isinstance(acquisition, Reading):
        add_conditions(sheet, acquisition, acquisition.voltage_rms_kv, settings)
        add_reading(sheet, acquisition, settings)
    else:
        add_conditions(sheet, acquisition, measured_rms_kv(acquisition, settings), settings)
        _add_pulses(sheet, acquisition, settings)
    sheet.reasons["decibel_unit"] = "the magnitudes were not given in decibels"
    return Features(
        asset=acquisition.asset,
        time_ns=acquisition.time_ns,
        simulated=acquisition.simulated,
        measured_with=measured_with(acquisition, settings),
        reasons=sheet.reasons,
        **sheet.values,
    )


def extract_message(
    message: Acquisition | Reading | Event | Conditions, config: Config
) -> Features | Event | Conditions:
    """A measurement's features under its configured settings. Other messages pass through."""
    if isinstance(message, Event | Conditions):
        return message
    return extract(message, config.settings_for(message.asset))


def _add_pulses(sheet: Sheet, acquisition: Acquisition, settings: AssetSettings) -> None:
    pulses, duration_s = prepare_pulses(acquisition, settings), acquisition.duration_s
    sheet.put(
        duration_s=duration_s,
        frequency_hz=acquisition.frequency_hz,
        q_unit=pulses.q_unit,
        gated_share=pulses.gated / (pulses.gated + pulses.count()) if pulses.gated else 0.0,
    )
    sheet.omit("nqn_pos", "nqn_neg", because=NOT_REPORTED)
    add_magnitudes(sheet, pulses, duration_s, acquisition.frequency_hz)
    sheet.put(
        digest=digest(acquisition),
        corona_share=0.0,
        interference_share=0.0,
        **{f"defect_{name}": sheet.values.get(name) for name in ("qm_pos", "qm_neg", "q_max")},
    )
    start_deg = settings.positive_from_deg
    binned = pulses
    if pulses.cell_deg is not None:
        binned = pulses.cut_in_phase((*_PHASE_EDGES_DEG, start_deg, start_deg + 180))
    add_phases(sheet, binned, start_deg)
    add_noise(sheet, binned, duration_s, signed=settings.polarity != "from-phase")
    add_energy(sheet, pulses, duration_s)
    add_dea(sheet, pulses, duration_s, settings.cavity)
