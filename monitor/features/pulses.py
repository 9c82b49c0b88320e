"""An acquisition's pulses after calibration, polarity and gating."""

from dataclasses import dataclass

import numpy as np

from adapters.messages import Acquisition, MagnitudeUnit, PulseArray
from monitor.config.assets import AssetSettings, GateSettings
from prognosis.arrays import BoolArray, FloatArray


@dataclass(frozen=True, slots=True)
class Pulses:
    """Signed magnitudes, phases in [0°, 360°), and the number of pulses gated away."""

    q: FloatArray
    q_unit: MagnitudeUnit
    phase_deg: FloatArray
    v_kv: FloatArray | None
    weights: FloatArray | None
    gated: float

    def count(self, chosen: BoolArray | None = None) -> float:
        """How many pulses there are, in all or among the chosen entries."""
        if self.weights is None:
            return self.q.size if chosen is None else int(np.count_nonzero(chosen))
        return float(self.weights.sum() if chosen is None else self.weights[chosen].sum())

    def weighted(self, values: FloatArray) -> FloatArray:
        """Each entry's value, times the number of pulses that it stands for."""
        return values if self.weights is None else values * self.weights


def prepare_pulses(acquisition: Acquisition, settings: AssetSettings) -> Pulses:
    """Apply the asset's calibration, polarity and gate."""
    q, q_unit = np.asarray(acquisition.q, dtype=np.float64), acquisition.q_unit
    phase_deg = _within_cycle(np.asarray(acquisition.phase_deg, dtype=np.float64))
    if q_unit == "mV" and settings.pc_per_mv is not None:
        q, q_unit = q * settings.pc_per_mv, "pC"
    if settings.polarity == "inverted":
        q = -q
    elif settings.polarity == "from-phase":
        positive = in_phase_window(phase_deg, settings.positive_from_deg, 180)
        q = np.copysign(q, positive - 0.5)
    v_kv, weights = _optional(acquisition.v_kv), _optional(acquisition.weights)
    pulses = Pulses(q, q_unit, phase_deg, v_kv, weights, gated=0)
    if settings.gate.min_q or settings.gate.exclude_phase_deg:
        return _gate(pulses, settings.gate)
    return pulses


def in_phase_window(phase_deg: FloatArray, start_deg: float, width_deg: float) -> BoolArray:
    """Which phases lie in a window that includes its start and may wrap past 360°."""
    start_deg %= 360
    end_deg = start_deg + width_deg
    if end_deg <= 360:
        return (phase_deg >= start_deg) & (phase_deg < end_deg)
    return (phase_deg >= start_deg) | (phase_deg < end_deg - 360)


def _within_cycle(phase_deg: FloatArray) -> FloatArray:
    if phase_deg.size == 0 or (phase_deg.min() >= 0 and phase_deg.max() < 360):
        return phase_deg
    wrapped: FloatArray = phase_deg - 360 * np.floor(phase_deg / 360)
    wrapped[(wrapped >= 360) | (wrapped < 0)] = 0  # rounding, a hair from a whole cycle
    return wrapped


def _optional(values: PulseArray | None) -> FloatArray | None:
    return None if values is None else np.asarray(values, dtype=np.float64)


def _gate(pulses: Pulses, gate: GateSettings) -> Pulses:
    gated = np.abs(pulses.q) < gate.min_q
    for start_deg, end_deg in gate.exclude_phase_deg:
        width_deg = end_deg - start_deg if end_deg >= start_deg else (end_deg - start_deg) % 360
        gated |= in_phase_window(pulses.phase_deg, start_deg, width_deg)
    kept = np.flatnonzero(~gated)
    return Pulses(
        pulses.q[kept],
        pulses.q_unit,
        pulses.phase_deg[kept],
        None if pulses.v_kv is None else pulses.v_kv[kept],
        None if pulses.weights is None else pulses.weights[kept],
        gated=pulses.count(gated),
    )
