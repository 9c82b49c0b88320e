"""How fast the pulses of an acquisition wear the two walls of the asset's cavity."""

from monitor.config.cavity import CavitySettings
from monitor.features.energy import UNCALIBRATED
from monitor.features.pulses import Pulses
from monitor.features.sheet import Sheet
from monitor.features.sources import Sources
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


def _damage(q_pc: FloatArray, cavity: CavitySettings, temperature_c: float) -> FloatArray:
    return tabulated_pulse_damage(q_pc, cavity.as_cavity(), temperature_c + ZERO_CELSIUS_K)
