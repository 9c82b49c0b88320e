"""Voltage, and the energy that the discharges draw from it."""

import math

import numpy as np

from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features.noise import clear_of_noise
from monitor.features.pulses import Pulses, corrected_phases
from monitor.features.sheet import Sheet
from prognosis.arrays import FloatArray

_JOULES_PER_KV_PC = 1e-9
# Pulses that all lie at the zero crossings say nothing of the wave's height.
_LEAST_SINE_SQUARES = 0.1

ENERGY_NAMES = ("energy_j", "power_w", "clear_power_w", "voltage_source")
UNCALIBRATED = "magnitudes are in mV; set the asset's pc_per_mv"


def measured_rms_kv(acquisition: Acquisition, settings: AssetSettings) -> float | None:
    """As reported; else from the pulses' own voltages."""
    if acquisition.voltage_rms_kv is None and acquisition.v_kv is not None:
        v_kv = np.asarray(acquisition.v_kv, dtype=np.float64)
        sine = _sine(corrected_phases(acquisition, settings))
        if (sine_squares := float(sine @ sine)) >= _LEAST_SINE_SQUARES:
            return math.sqrt(float(v_kv @ v_kv) / (2 * sine_squares))
    return acquisition.voltage_rms_kv


def add_energy(sheet: Sheet, pulses: Pulses, duration_s: float) -> None:
    """W = Σ v·q with signs kept, and W / T; Di Lorenzo del Casale and Schifani, eqs. 2 and 3.

    The sheet must hold the conditions and the noise floors.
    """
    if pulses.q_unit != "pC":
        sheet.omit(*ENERGY_NAMES, because=UNCALIBRATED)
        return
    all_j, clear = _energy_j(pulses), clear_of_noise(sheet, pulses)
    clear_j = all_j if clear is None else _energy_j(clear)
    powers = all_j / duration_s, clear_j / duration_s, clear_j / duration_s
    if pulses.v_kv is not None:
        sheet.put(
            energy_j=all_j, power_w=powers[0], clear_power_w=powers[1], voltage_source="measured"
        )
        sheet.put(defect_power_w=powers[2])
        return
    rms_kv = sheet.values.get("voltage_rms_kv")
    if rms_kv is None or sheet.values["nominal_voltage"]:
        sheet.put(power_per_kv=powers)
    if rms_kv is None:
        sheet.omit(*ENERGY_NAMES, because="no voltage; give v_kv or voltage_rms_kv")
    else:
        add_derived_energy(sheet, powers, rms_kv, duration_s)


def add_derived_energy(
    sheet: Sheet, power_per_kv: tuple[float, ...], rms_kv: float, duration_s: float
) -> None:
    """The energy under a sine wave, from the power of all and of the clear pulses at 1 kV."""
    power_w = rms_kv * power_per_kv[0]
    sheet.put(
        energy_j=power_w * duration_s,
        power_w=power_w,
        clear_power_w=rms_kv * power_per_kv[1],
        defect_power_w=rms_kv * power_per_kv[-1],
        voltage_source="derived",
    )


def _energy_j(pulses: Pulses) -> float:
    """At the measured voltages; else under a sine wave of 1 kV, averaged over each matrix cell."""
    v_kv = pulses.v_kv
    if v_kv is None:
        v_kv = math.sqrt(2) * _sine(pulses.phase_deg)
        if pulses.cell_deg is not None:
            v_kv *= np.sinc(pulses.cell_deg / 360)
    return float(v_kv.dot(pulses.weighted(pulses.q))) * _JOULES_PER_KV_PC


def _sine(phase_deg: FloatArray) -> FloatArray:
    """By the tangent of the half angle, which numpy vectorises in double precision; sine not."""
    tangent: FloatArray = np.tan(phase_deg * (math.pi / 360))
    tangent /= 0.5 + 0.5 * tangent * tangent
    return tangent
