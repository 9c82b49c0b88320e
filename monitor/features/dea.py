"""How fast the pulses of an acquisition wear the two walls of the asset's cavity."""

import numpy as np

from monitor.config.cavity import CavitySettings
from monitor.features.energy import UNCALIBRATED
from monitor.features.noise import clear_of_noise
from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet
from monitor.records import Features
from monitor.records.ladder import magnitude_of
from prognosis.arrays import FloatArray
from prognosis.dea import tabulated_pulse_damage
from prognosis.physics.cavity import ZERO_CELSIUS_K

_NAMES = ("dea_rate_pos_hz", "dea_rate_neg_hz")


def add_dea(sheet: Sheet, pulses: Pulses, duration_s: float, cavity: CavitySettings | None) -> None:
    """Damage per second by the positive pulses, and by the negative ones."""
    if cavity is None:
        sheet.omit(*_NAMES, because="the asset has no cavity in the configuration")
    elif pulses.q_unit != "pC":
        sheet.omit(*_NAMES, because=UNCALIBRATED)
    else:
        temperature_c = sheet.values.get("temperature_c", cavity.temperature_c)
        damage = pulses.weighted(_damage(pulses.q, cavity, temperature_c))
        for name, side in zip(_NAMES, (pulses.q > 0, pulses.q < 0), strict=True):
            sheet.values[name] = float(damage @ side) / duration_s
        clear = clear_of_noise(sheet, pulses) or pulses
        left = float(clear.weighted(_damage(clear.q, cavity, temperature_c)).sum())
        sheet.put(defect_dea_share=min(left / float(damage.sum()), 1.0) if left else 0.0)


def add_dea_at_temperature(
    sheet: Sheet, features: Features, temperature_c: float, cavity: CavitySettings
) -> None:
    """Carry rates from the cavity's configured temperature to a reported one.

    The pulses are gone by then, so the rates change as those of the ladder's magnitudes do.
    """
    ladder = features.ladder
    if ladder is None:
        return
    for name, steps in zip(_NAMES, (ladder.positive, ladder.negative), strict=True):
        if rate_hz := getattr(features, name):
            q_pc = np.array(
                [magnitude_of(ladder.lowest + step + 0.5) for step in range(len(steps))]
            )
            pulses = -np.diff(steps, append=0)
            if before := float(_damage(q_pc, cavity, cavity.temperature_c) @ pulses):
                after = float(_damage(q_pc, cavity, temperature_c) @ pulses)
                sheet.values[name] = rate_hz * after / before


def _damage(q_pc: FloatArray, cavity: CavitySettings, temperature_c: float) -> FloatArray:
    return tabulated_pulse_damage(q_pc, cavity.as_cavity(), temperature_c + ZERO_CELSIUS_K)
