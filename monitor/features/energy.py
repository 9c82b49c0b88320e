"""Voltage, and the energy that the discharges draw from it."""

import math
from typing import Any

import numpy as np

from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features.pulses import as_given, corrected_phases
from monitor.features.sources import Sources
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled

_JOULES_PER_KV_PC = 1e-9
# Pulses that all lie at the zero crossings say nothing of the wave's height.
_LEAST_SINE_SQUARES = 0.1


def measured_rms_kv(acquisition: Acquisition, settings: AssetSettings) -> float | None:
    """As reported; else from the pulses' own voltages."""
    if acquisition.voltage_rms_kv is None and acquisition.v_kv is not None:
        v_kv = np.asarray(acquisition.v_kv, dtype=np.float64)
        sine = _sine(corrected_phases(as_given(acquisition), settings))
        if (sine_squares := float(sine @ sine)) >= _LEAST_SINE_SQUARES:
            return math.sqrt(float(v_kv @ v_kv) / (2 * sine_squares))
    return acquisition.voltage_rms_kv


def add_energy(values: dict[str, Any], sources: Sources, duration_s: float) -> None:
    """W = Σ v·q with signs kept, and W / T; Di Lorenzo del Casale and Schifani, eqs. 2 and 3.

    Without measured voltages it is first taken under a sine wave of 1 kV, averaged over each
    matrix cell. The pulses must be in pC, and `values` must hold the conditions.
    """
    pulses = sources.pulses
    v_kv, scale = pulses.v_kv, _JOULES_PER_KV_PC / duration_s
    if v_kv is None:
        v_kv, scale = _sine(pulses.phase_deg), scale * math.sqrt(2)
        if pulses.cell_deg is not None:
            v_kv *= np.sinc(pulses.cell_deg / 360)
    total, clear, defect = sources.sums(v_kv * pulses.q)
    powers = scale * total, scale * clear, scale * defect
    if pulses.v_kv is None:
        rms_kv = values.get("voltage_rms_kv")
        if rms_kv is None or "nominal_voltage" in values:
            values["power_per_kv"] = powers
        if rms_kv is None:
            return
        powers = rms_kv * powers[0], rms_kv * powers[1], rms_kv * powers[2]
    values["power_w"], values["clear_power_w"], values["defect_power_w"] = powers
    values["energy_j"] = powers[0] * duration_s
    values["voltage_source"] = "derived" if pulses.v_kv is None else "measured"


@compiled
def _sine(phase_deg: FloatArray) -> FloatArray:
    """For 0° to 360°, by the Taylor series of a quarter cycle, which unlike `sin` vectorises."""
    sine = np.empty(len(phase_deg))
    for i in range(len(phase_deg)):
        turned = 180 - phase_deg[i]
        x = math.copysign(90 - abs(90 - abs(turned)), turned) * (math.pi / 180)
        y = x * x
        series = 1 - y * (1 / 110) * (1 - y * (1 / 156) * (1 - y * (1 / 210)))
        series = 1 - y * (1 / 20) * (1 - y * (1 / 42) * (1 - y * (1 / 72) * series))
        sine[i] = x * (1 - y * (1 / 6) * series)
    return sine
