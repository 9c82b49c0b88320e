"""How fast the pulses of an acquisition wear the two walls of the asset's cavity."""

import numpy as np

from monitor.config.cavity import CavitySettings
from monitor.features.energy import UNCALIBRATED
from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet
from monitor.features.sources import Sources
from monitor.records import Features
from monitor.records.ladder import magnitude_of
from prognosis.arrays import FloatArray
from prognosis.physics.cavity import ZERO_CELSIUS_K
from prognosis.physics.dea import tabulated_pulse_damage
from prognosis.prpd.compiling import compiled

_NAMES = ("dea_rate_pos_hz", "dea_rate_neg_hz")


def add_dea(
    sheet: Sheet, pulses: Pulses, sources: Sources, duration_s: float, cavity: CavitySettings | None
) -> None:
    """Damage per second by the positive pulses and by the negative ones, and the defect's share."""
    if cavity is None:
        sheet.omit(*_NAMES, because="the asset has no cavity in the configuration")
    elif pulses.q_unit != "pC":
        sheet.omit(*_NAMES, because=UNCALIBRATED)
    else:
        temperature_c = sheet.values.get("temperature_c", cavity.temperature_c)
        damage = _damage(pulses.q, cavity, temperature_c)
        for name, total in zip(_NAMES, _by_polarity(damage, pulses.q, pulses.each()), strict=True):
            sheet.values[name] = total / duration_s
        if sources.pulses is not pulses:
            damage = _damage(sources.pulses.q, cavity, temperature_c)
        total, _, defect = sources.sums(damage)
        sheet.values["defect_dea_share"] = min(defect / total, 1.0) if total else 1.0


@compiled
def _by_polarity(values: FloatArray, q: FloatArray, weights: FloatArray) -> tuple[float, float]:
    positive, negative = 0.0, 0.0
    for i in range(len(q)):
        positive += values[i] * weights[i] * (q[i] > 0)
        negative += values[i] * weights[i] * (q[i] < 0)
    return positive, negative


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
