"""One cavity through the five ageing phases of Rodríguez-Serna and Albarracín-Sánchez (2021).

Geometry, stress and spans are those of their first case study. Phase A follows from what they
print. They give no parameters for phases B to E, so those here are fitted to their table 2.
"""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from adapters.fields import about
from adapters.messages import Acquisition
from adapters.quantities.timestamps import NS_PER_S, parse_time
from monitor.config.cavity import CavitySettings
from prognosis.physics.cavity_discharges import Wall, simulate_discharges

ASSET = "cavity"
_START_NS = parse_time("2025-01-01T00:00:00Z")


@dataclass(frozen=True, slots=True)
class Phase:
    """A stretch of life in which the gas and the walls stay as they are."""

    span_h: float
    pressure_kpa: float
    wall: Wall

    @property
    def cavity(self) -> CavitySettings:
        """The cavity in this phase, as an asset's settings would give it."""
        return CavitySettings(
            radius_mm=1.25, thickness_mm=3.5, pressure_kpa=self.pressure_kpa, temperature_c=26.85
        )


PHASES = {
    "A": Phase(0.17, 65, Wall(volume_rate_hz=1e9)),
    "B": Phase(
        35, 57, Wall(volume_rate_hz=50, emission_rate_hz=8e3, reversed_share=0.5, detrapping_s=0.01)
    ),
    "C": Phase(150, 6.6, Wall(volume_rate_hz=4e5)),
    "D": Phase(1049.83, 2, Wall(volume_rate_hz=3.1)),
    "E": Phase(50, 2, Wall(volume_rate_hz=285, charge_decay_s=0.01)),
}


class CavityTest(BaseModel, frozen=True, allow_inf_nan=False, title="One cavity"):
    """The phases to simulate, and the stress on the cavity."""

    phase: list[str] = about("An ageing phase from A to E, or all. Repeatable.", "NAME", [])
    voltage_rms_kv: float = about("The voltage; else 13.6.", "KV", 19.25 / 2**0.5, ge=0, le=1000)
    frequency_hz: float = about("The frequency; else 50.", "HZ", 50.0, ge=0.01, le=10_000)
    window_s: float = about("Of each acquisition; else 10.", "SECONDS", 10.0, ge=0, le=3600)


def simulate_phases(test: CavityTest, count: int, seed: int = 0) -> dict[str, list[Acquisition]]:
    """So many acquisitions of each phase, spread over its span. No breakdown is simulated."""
    cycles = max(1, round(test.window_s * test.frequency_hz))
    duration_s = cycles / test.frequency_hz
    time_ns, names = _START_NS, {name.upper() for name in test.phase}
    recordings: dict[str, list[Acquisition]] = {
        name: [] for name in PHASES if {name, "ALL"} & names
    }
    for name, acquisitions in recordings.items():
        phase = PHASES[name]
        for index in range(count):
            pulses = simulate_discharges(
                phase.cavity.as_cavity(),
                phase.wall,
                voltage_peak_kv=math.sqrt(2) * test.voltage_rms_kv,
                frequency_hz=test.frequency_hz,
                cycles=cycles,
                rng=np.random.default_rng([seed, ord(name), index]),
            )
            acquisitions.append(
                Acquisition(
                    asset=ASSET,
                    time_ns=time_ns,
                    duration_s=duration_s,
                    frequency_hz=test.frequency_hz,
                    q=pulses.q_pc.round(2),
                    phase_deg=pulses.phase_deg.round(2) % 360,
                    voltage_rms_kv=test.voltage_rms_kv,
                    temperature_c=phase.cavity.temperature_c,
                    simulated=True,
                )
            )
            time_ns += math.ceil(max(phase.span_h * 3600 / count, duration_s)) * NS_PER_S
    return recordings
