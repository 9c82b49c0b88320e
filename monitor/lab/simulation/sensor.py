"""What an analyser shows of a simulated cavity, and of the interference round it."""

import math

import numpy as np
from numpy.random import Generator

from adapters.messages import PulseArray
from monitor.lab.simulation.scenario import Scenario
from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.physics.cavity_discharges import simulate_discharges

_POOL_CYCLES = 2000
_MAGNITUDE_SCATTER = 0.08
_PHASE_JITTER_DEG = 2.0
_LEVELS_PER_MEAN_PULSE = 100
_THYRISTOR_SPACING_DEG = 60


class Sensor:
    """Draws pulses from one long run of the cavity model, which would be too slow to repeat."""

    def __init__(self, scenario: Scenario, rng: Generator) -> None:
        peak_kv = math.sqrt(2) * scenario.voltage_rms_kv
        pool = simulate_discharges(
            scenario.cavity,
            scenario.wall,
            voltage_peak_kv=peak_kv,
            frequency_hz=scenario.frequency_hz,
            cycles=_POOL_CYCLES,
            rng=rng,
        )
        self._by_polarity = np.flatnonzero(pool.q_pc > 0), np.flatnonzero(pool.q_pc < 0)
        if not all(members.size for members in self._by_polarity):
            raise ModelError(f"the cavity of {scenario.asset} hardly discharges; raise its voltage")
        self._pool = pool
        self._mean_pc = float(np.abs(pool.q_pc).mean())
        self._level_pc = 2.0 ** round(math.log2(self._mean_pc / _LEVELS_PER_MEAN_PULSE))
        self._interference_positive_share = rng.choice([0, 0.5, 1])
        self._interference_spread_deg = rng.choice([2, 360])
        self._interference_from_deg = rng.uniform(0, _THYRISTOR_SPACING_DEG)

        energy_j = pool.q_pc * peak_kv * np.sin(np.radians(pool.phase_deg)) * 1e-9
        self.pulse_energy_j = np.array([energy_j[members].mean() for members in self._by_polarity])
        self.pulses_per_cycle = pool.q_pc.size / _POOL_CYCLES

    def measure(
        self, counts: FloatArray, magnitudes: FloatArray, interference: float, rng: Generator
    ) -> tuple[PulseArray, PulseArray]:
        """Charges and phases of one window, in whole levels of the converter and whole degrees.

        `counts` are the expected pulses of each polarity, `magnitudes` their multiples of the
        cavity's own, and `interference` the expected pulses from outside.
        """
        chosen = np.concatenate(
            [
                members[rng.integers(members.size, size=count)]
                for members, count in zip(self._by_polarity, rng.poisson(counts), strict=True)
            ]
        )
        q_pc = self._pool.q_pc[chosen]
        q_pc *= np.where(q_pc > 0, *magnitudes)
        phase_deg = self._pool.phase_deg[chosen]
        if interference:
            foreign_pc, foreign_deg = self._interference(rng.poisson(interference), rng)
            q_pc, phase_deg = np.append(q_pc, foreign_pc), np.append(phase_deg, foreign_deg)

        order = rng.permutation(q_pc.size)
        gain, jitter = rng.standard_normal((2, q_pc.size))
        levels = np.rint(q_pc[order] * np.exp(_MAGNITUDE_SCATTER * gain) / self._level_pc)
        degrees = np.rint(phase_deg[order] + _PHASE_JITTER_DEG * jitter) % 360
        return (levels * self._level_pc).astype(np.float32), degrees.astype(np.float32)

    def _interference(self, count: int, rng: Generator) -> tuple[FloatArray, FloatArray]:
        """The six spikes of a thyristor bridge, or pulses at any phase."""
        sign = np.where(rng.random(count) < self._interference_positive_share, 1, -1)
        spike_deg = self._interference_from_deg + _THYRISTOR_SPACING_DEG * rng.integers(
            6, size=count
        )
        q_pc = sign * self._mean_pc * rng.lognormal(-0.5, 0.35, count)
        return q_pc, rng.normal(spike_deg, self._interference_spread_deg)
