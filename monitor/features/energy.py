"""Voltage, and the energy that the discharges draw from it."""

import math

import numpy as np

from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet

_JOULES_PER_KV_PC = 1e-9
# Pulses that all lie at the zero crossings say nothing of the wave's height.
_LEAST_SINE_SQUARES = 0.1

UNCALIBRATED = "magnitudes are in mV; set the asset's pc_per_mv"


def voltage_rms_kv(acquisition: Acquisition, settings: AssetSettings) -> float | None:
    """As reported; else from the pulses' own voltages; else as configured."""
    if acquisition.voltage_rms_kv is not None:
        return acquisition.voltage_rms_kv
    if acquisition.v_kv is not None:
        v_kv = np.asarray(acquisition.v_kv, dtype=np.float64)
        sine = np.sin(np.radians(acquisition.phase_deg, dtype=np.float32)).astype(np.float64)
        if (sine_squares := float(sine @ sine)) >= _LEAST_SINE_SQUARES:
            return math.sqrt(float(v_kv @ v_kv) / (2 * sine_squares))
    return settings.voltage_rms_kv


def add_energy(sheet: Sheet, pulses: Pulses, rms_kv: float | None, duration_s: float) -> None:
    """W = Σ v·q with signs kept, and W / T; Di Lorenzo del Casale and Schifani, eqs. 2 and 3."""
    names = ("energy_j", "power_w", "voltage_source")
    if pulses.q_unit != "pC":
        sheet.omit(*names, because=UNCALIBRATED)
        return
    if pulses.v_kv is not None:
        v_kv, source = pulses.v_kv, "measured"
    elif rms_kv is not None:
        v_kv, source = math.sqrt(2) * rms_kv * np.sin(np.radians(pulses.phase_deg)), "derived"
    else:
        sheet.omit(*names, because="no voltage; give v_kv or voltage_rms_kv")
        return
    energy_j = float(v_kv @ pulses.weighted(pulses.q)) * _JOULES_PER_KV_PC
    sheet.put(energy_j=energy_j, power_w=energy_j / duration_s, voltage_source=source)
