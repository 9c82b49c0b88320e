"""What an analyser shows of a simulated asset, and of the interference round it."""

import math

import numpy as np
from numpy.random import Generator

from adapters.messages import PulseArray
from monitor.lab.simulation.scenario import Scenario
from monitor.lab.simulation.sources import SOURCES, Drawn, Mixture
from prognosis.arrays import FloatArray
from prognosis.errors import ModelError
from prognosis.physics.cavity_discharges import simulate_discharges

_POOL_CYCLES = 2000
_POOL_PULSES = 20_000
_MAGNITUDE_SCATTER = 0.08
_PHASE_JITTER_DEG = 2.0
_LEVELS_PER_MEAN_PULSE = 100
_THYRISTOR_SPACING_DEG = 60


class Sensor:
    """Draws pulses from one long run of the asset's sources, which would be too slow to repeat.

    `shares` are those of the two polarities, and `duration_s` is the measuring window.
    """

    def __init__(self, scenario: Scenario, rng: Generator) -> None:
        peak_kv, hz = math.sqrt(2) * scenario.voltage_rms_kv, scenario.frequency_hz
        if scenario.cavity and scenario.wall:
            pool = simulate_discharges(
                scenario.cavity,
                scenario.wall,
                voltage_peak_kv=peak_kv,
                frequency_hz=hz,
                cycles=_POOL_CYCLES,
                rng=rng,
            )
            q, phase_deg = pool.q_pc, pool.phase_deg
            if not q.min(initial=0) < 0 < q.max(initial=0):
                raise ModelError(f"the cavity of {scenario.asset} needs a higher voltage")
            self.shares = np.array([0.5, 0.5])
            self.duration_s = max(1, round(scenario.pulses / (q.size / _POOL_CYCLES))) / hz
            energy_j = q * peak_kv * np.sin(np.radians(phase_deg)) * 1e-9
            self.pulse_energy_j = np.array([energy_j[q > 0].mean(), energy_j[q < 0].mean()])
        else:
            mixture = Mixture(dict.fromkeys(scenario.sources, _POOL_PULSES), rng, scenario.size)
            q, phase_deg = mixture.draw(rng)
            self.shares, self.duration_s = np.array([np.mean(q > 0), np.mean(q < 0)]), 1.0
        self._q, self._phase_deg = q, phase_deg
        self._by_polarity = np.flatnonzero(q > 0), np.flatnonzero(q < 0)
        self._mean = float(np.abs(q).mean())
        self._level = 2.0 ** round(math.log2(self._mean / _LEVELS_PER_MEAN_PULSE))
        self._band = SOURCES["noise"](np.random.default_rng([scenario.seed, 2]))
        self._interference_positive_share = rng.choice([0, 0.5, 1])
        self._interference_spread_deg = rng.choice([2, 360])
        self._interference_from_deg = rng.uniform(0, _THYRISTOR_SPACING_DEG)

    def measure(
        self, counts: FloatArray, sizes: FloatArray, foreign: float, noise: float, rng: Generator
    ) -> tuple[PulseArray, PulseArray]:
        """Magnitudes and phases of one window, in whole levels of the converter and whole degrees.

        `counts` are the expected discharges of each polarity, and `sizes` their multiples of the
        source's own. `foreign` and `noise` are the expected pulses of interference and of the band.
        """
        chosen = np.concatenate(
            [
                members[rng.integers(members.size, size=count)]
                for members, count in zip(self._by_polarity, rng.poisson(counts), strict=True)
            ]
        )
        q = self._q[chosen]
        parts = [(q * np.where(q > 0, *sizes), self._phase_deg[chosen])]
        if foreign:
            parts.append(self._interference(rng.poisson(foreign), rng))
        if noise:
            q, phase_deg = self._band(rng.poisson(noise), rng)
            parts.append((self._mean * q, phase_deg))
        q, phase_deg = np.concatenate(parts, axis=1)

        order = rng.permutation(q.size)
        gain, jitter = rng.standard_normal((2, q.size))
        levels = np.rint(q[order] * np.exp(_MAGNITUDE_SCATTER * gain) / self._level)
        degrees = np.rint(phase_deg[order] + _PHASE_JITTER_DEG * jitter) % 360
        return (levels * self._level).astype(np.float32), degrees.astype(np.float32)

    def _interference(self, count: int, rng: Generator) -> Drawn:
        """The six spikes of a thyristor bridge, or pulses at any phase."""
        sign = np.where(rng.random(count) < self._interference_positive_share, 1, -1)
        spike_deg = self._interference_from_deg + _THYRISTOR_SPACING_DEG * rng.integers(
            6, size=count
        )
        q = sign * self._mean * rng.lognormal(-0.5, 0.35, count)
        return q, rng.normal(spike_deg, self._interference_spread_deg)
