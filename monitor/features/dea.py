"""How fast the pulses of an acquisition wear the two walls of the asset's cavity."""

from typing import Any

from monitor.config.cavity import CavitySettings
from monitor.features.pulses import Pulses
from monitor.features.sources import Sources
from prognosis.physics.cavity import ZERO_CELSIUS_K
from prognosis.physics.dea import tabulated_pulse_damage


def add_dea(
    values: dict[str, Any],
    pulses: Pulses,
    sources: Sources,
    duration_s: float,
    cavity: CavitySettings,
) -> None:
    """Damage per second by the positive pulses and by the negative ones, and the defect's share."""
    temperature_k = values.get("temperature_c", cavity.temperature_c) + ZERO_CELSIUS_K
    damage = tabulated_pulse_damage(pulses.q, cavity.as_cavity(), temperature_k)
    weighted = damage * pulses.weights
    values["dea_rate_pos_hz"] = float(weighted @ (pulses.q > 0)) / duration_s
    values["dea_rate_neg_hz"] = float(weighted @ (pulses.q < 0)) / duration_s
    if sources.pulses is not pulses:
        damage = tabulated_pulse_damage(sources.pulses.q, cavity.as_cavity(), temperature_k)
    total, _, defect = sources.sums(damage)
    values["defect_dea_share"] = min(defect / total, 1.0) if total else 1.0
