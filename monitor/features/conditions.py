"""The conditions under which an asset was measured, and the features that depend on them."""

from msgspec.structs import replace

from adapters.messages import OPERATING_KEYS, Acquisition, Conditions, Reading
from monitor.config.assets import AssetSettings
from monitor.features.dea import add_dea_at_temperature
from monitor.features.energy import add_derived_energy
from monitor.features.sheet import Sheet
from monitor.records import Features

NOT_REPORTED = "not reported"


def add_conditions(
    sheet: Sheet, message: Acquisition | Reading, rms_kv: float | None, settings: AssetSettings
) -> None:
    """The message's conditions, with the configured voltage where `rms_kv` is None."""
    nominal = rms_kv is None and settings.voltage_rms_kv is not None
    if nominal:
        rms_kv = settings.voltage_rms_kv
    for name in OPERATING_KEYS:
        value = rms_kv if name == "voltage_rms_kv" else getattr(message, name)
        if value is None:
            sheet.reasons[name] = NOT_REPORTED
        else:
            sheet.values[name] = value
    sheet.values["nominal_voltage"] = nominal
    sheet.values["energised"] = _is_energised(rms_kv, settings)


def fill_conditions(
    features: Features, conditions: Conditions, settings: AssetSettings
) -> Features:
    """The features with the conditions that they lack, and with all that depends on those.

    A configured voltage counts as lacking. Whether `conditions` are recent enough is for the
    caller to judge.
    """
    sheet = Sheet()
    for name in OPERATING_KEYS:
        nominal = name == "voltage_rms_kv" and features.nominal_voltage
        value = getattr(conditions, name)
        if value is not None and (nominal or getattr(features, name) is None):
            sheet.values[name] = value
    if not sheet.values:
        return features
    if (rms_kv := sheet.values.get("voltage_rms_kv")) is not None:
        energised = _is_energised(rms_kv, settings)
        sheet.put(nominal_voltage=False, power_per_kv=None, energised=energised)
        if features.power_per_kv is not None and features.duration_s:
            add_derived_energy(sheet, features.power_per_kv, rms_kv, features.duration_s)
    if "temperature_c" in sheet.values and settings.cavity is not None:
        add_dea_at_temperature(sheet, features, sheet.values["temperature_c"], settings.cavity)
    reasons = {name: why for name, why in features.reasons.items() if name not in sheet.values}
    return replace(features, reasons=reasons, **sheet.values)


def _is_energised(rms_kv: float | None, settings: AssetSettings) -> bool:
    return rms_kv is None or rms_kv > settings.energised_above_kv
