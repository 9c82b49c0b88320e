"""From an acquisition to its features."""

from adapters.messages import Acquisition, Event, Message
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features.dea import dea_rates
from monitor.features.energy import UNCALIBRATED, add_energy, voltage_rms_kv
from monitor.features.magnitudes import add_magnitudes
from monitor.features.phases import add_phases
from monitor.features.pulses import Pulses, prepare_pulses
from monitor.features.sheet import Sheet
from monitor.records import Features

_DEFAULT_SETTINGS = AssetSettings()


def extract(acquisition: Acquisition, settings: AssetSettings = _DEFAULT_SETTINGS) -> Features:
    """The features of one acquisition, under its asset's calibration, polarity and gate."""
    pulses = prepare_pulses(acquisition, settings)
    rms_kv = voltage_rms_kv(acquisition, settings)
    sheet = Sheet()
    add_magnitudes(sheet, pulses, acquisition.duration_s, acquisition.frequency_hz)
    add_phases(sheet, pulses, settings.positive_from_deg)
    add_energy(sheet, pulses, rms_kv, acquisition.duration_s)
    _add_dea(sheet, pulses, acquisition, settings)
    if rms_kv is None:
        sheet.omit("voltage_rms_kv", because="not reported")
    if acquisition.temperature_c is None:
        sheet.omit("temperature_c", because="not reported")
    return Features(
        asset=acquisition.asset,
        time_ns=acquisition.time_ns,
        duration_s=acquisition.duration_s,
        frequency_hz=acquisition.frequency_hz,
        voltage_rms_kv=rms_kv,
        temperature_c=acquisition.temperature_c,
        energised=rms_kv is None or rms_kv > settings.energised_above_kv,
        simulated=acquisition.simulated,
        q_unit=pulses.q_unit,
        gated_share=pulses.gated / (pulses.gated + pulses.count()) if pulses.gated else 0.0,
        reasons=sheet.reasons,
        **sheet.values,
    )


def extract_message(message: Message, config: Config) -> Features | Event:
    """An acquisition's features under its configured settings. An event passes through."""
    if isinstance(message, Event):
        return message
    return extract(message, config.settings_for(message.asset))


def _add_dea(
    sheet: Sheet, pulses: Pulses, acquisition: Acquisition, settings: AssetSettings
) -> None:
    names = ("dea_rate_pos_hz", "dea_rate_neg_hz")
    if settings.cavity is None:
        sheet.omit(*names, because="the asset has no cavity in the configuration")
    elif pulses.q_unit != "pC":
        sheet.omit(*names, because=UNCALIBRATED)
    else:
        duration_s, temperature_c = acquisition.duration_s, acquisition.temperature_c
        rates = dea_rates(pulses.q, pulses.weights, duration_s, temperature_c, settings.cavity)
        sheet.values.update(zip(names, rates, strict=True))
