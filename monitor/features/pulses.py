"""An acquisition's pulses after phase correction, calibration, polarity and gating."""

from collections.abc import Iterable
from typing import Any, Self

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.messages import Acquisition, MagnitudeUnit
from monitor.config.assets import AssetSettings, GateSettings
from monitor.features.areas import MAGNITUDE_STRIDE, PHASE_STRIDE, cut
from prognosis.arrays import BoolArray, FloatArray

_ONES = np.ones(2**16)


class Pulses(msgspec.Struct, frozen=True, gc=False):
    """Signed magnitudes, phases in [0°, 360°), and the number of pulses gated away.

    `weights` is the number of pulses that each entry stands for, and is 1 throughout in a list.
    The entries of a matrix are the centres of areas, each `cell_deg` wide and `cell_q` high.
    """

    q: FloatArray
    q_unit: MagnitudeUnit
    phase_deg: FloatArray
    v_kv: FloatArray | None
    weights: FloatArray
    gated: float
    cell_deg: FloatArray | None = None
    cell_q: float | None = None

    def cut_in_phase(self, edges_deg: Iterable[float]) -> Self:
        """With matrix cells cut so that none lies across one of these phases."""
        if self.cell_deg is None:
            return self
        edges = np.add.outer([-360, 0, 360], np.unique(np.fromiter(edges_deg, float) % 360))
        pieces = cut(self.phase_deg, self.cell_deg, edges.ravel(), PHASE_STRIDE)
        taken = self.taken(pieces.cell)
        return replace(
            taken,
            phase_deg=_within_cycle(pieces.centre),
            cell_deg=pieces.width,
            weights=taken.weights * pieces.share,
        )

    def cut_in_magnitude(self, edges: FloatArray) -> Self:
        """With matrix cells cut at these rising, signed magnitudes, into pieces of no height."""
        if not self.cell_q:
            return self
        # The pulses of a cell that lies across 0 keep the sign of its centre.
        pieces = cut(self.q, np.minimum(self.cell_q, 2 * np.abs(self.q)), edges, MAGNITUDE_STRIDE)
        taken = self.taken(pieces.cell)
        return replace(taken, q=pieces.centre, cell_q=None, weights=taken.weights * pieces.share)

    def taken(self, entries: NDArray[np.intp]) -> Self:
        """Those entries alone."""
        arrays: dict[str, Any] = {
            name: values[entries]
            for name in ("q", "phase_deg", "v_kv", "weights", "cell_deg")
            if (values := getattr(self, name)) is not None
        }
        return replace(self, **arrays)


def prepare_pulses(acquisition: Acquisition, settings: AssetSettings) -> Pulses:
    """An acquisition's pulses under the asset's phase offset, calibration, polarity and gate."""
    return corrected(as_given(acquisition), settings)


def as_given(acquisition: Acquisition) -> Pulses:
    """Before any setting, so a phase may still be 360°.

    The arrays are copies: read-only or strided ones would have the loops compiled again.
    """
    v_kv, weights = acquisition.v_kv, acquisition.weights
    return Pulses(
        acquisition.q.astype(np.float64),
        acquisition.q_unit,
        acquisition.phase_deg.astype(np.float64),
        None if v_kv is None else v_kv.astype(np.float64),
        _ones(acquisition.q.size) if weights is None else weights.astype(np.float64),
        0.0,
        np.full(acquisition.q.size, acquisition.cell_deg) if acquisition.cell_deg else None,
        acquisition.cell_q,
    )


def corrected(pulses: Pulses, settings: AssetSettings) -> Pulses:
    """Apply the asset's phase offset, calibration, polarity and gate."""
    if pulses.q_unit == "mV" and (gain := settings.pc_per_mv) is not None:
        cell_q = pulses.cell_q and pulses.cell_q * gain
        pulses = replace(pulses, q=pulses.q * gain, q_unit="pC", cell_q=cell_q)
    if settings.polarity == "inverted":
        pulses = replace(pulses, q=-pulses.q)
    pulses = replace(pulses, phase_deg=corrected_phases(pulses, settings))
    if settings.polarity == "from-phase":
        start_deg = settings.positive_from_deg
        pulses = pulses.cut_in_phase((start_deg, start_deg + 180))
        positive = in_phase_window(pulses.phase_deg, start_deg, 180)
        pulses = replace(pulses, q=np.copysign(pulses.q, positive - 0.5))
    if settings.gate.min_q or settings.gate.exclude_phase_deg:
        return _gate(pulses, settings.gate)
    return pulses


def corrected_phases(pulses: Pulses, settings: AssetSettings) -> FloatArray:
    """The measured phases plus the asset's offset, in [0°, 360°)."""
    phase_deg = pulses.phase_deg
    if settings.phase_offset_deg:
        phase_deg = phase_deg + settings.phase_offset_deg % 360
    if phase_deg.size and phase_deg.item(phase_deg.argmax()) >= 360:
        return _within_cycle(phase_deg)
    return phase_deg


def in_phase_window(phase_deg: FloatArray, start_deg: float, width_deg: float) -> BoolArray:
    """Which phases lie in a window that includes its start and may wrap past 360°."""
    start_deg %= 360
    end_deg = start_deg + width_deg
    if end_deg <= 360:
        return (phase_deg >= start_deg) & (phase_deg < end_deg)
    return (phase_deg >= start_deg) | (phase_deg < end_deg - 360)


def gated_phases(phase_deg: FloatArray, gate: GateSettings) -> BoolArray:
    """Which phases lie in one of the gate's windows."""
    gated = np.zeros(phase_deg.size, bool)
    for start_deg, end_deg in gate.exclude_phase_deg:
        width_deg = end_deg - start_deg if end_deg >= start_deg else (end_deg - start_deg) % 360
        gated |= in_phase_window(phase_deg, start_deg, width_deg)
    return gated


def _within_cycle(phase_deg: FloatArray) -> FloatArray:
    wrapped: FloatArray = phase_deg - 360 * np.floor(phase_deg / 360)
    wrapped[(wrapped >= 360) | (wrapped < 0)] = 0  # rounding, a hair from a whole cycle
    return wrapped


def _ones(count: int) -> FloatArray:
    return _ONES[:count] if count <= _ONES.size else np.ones(count)


def _gate(pulses: Pulses, gate: GateSettings) -> Pulses:
    if gate.exclude_phase_deg:
        pulses = pulses.cut_in_phase(edge for window in gate.exclude_phase_deg for edge in window)
    gated = (np.abs(pulses.q) < gate.min_q) | gated_phases(pulses.phase_deg, gate)
    return replace(pulses.taken(np.flatnonzero(~gated)), gated=float(pulses.weights @ gated))


def one_unit(asset: str, so_far: MagnitudeUnit | None, unit: MagnitudeUnit) -> MagnitudeUnit:
    """The unit of a sum of pulses. Millivolts and picocoulombs cannot be summed."""
    if so_far not in (None, unit):
        raise InputError(
            f"{asset!r} has magnitudes in both pC and mV; "
            "set its pc_per_mv, or give the recordings one at a time"
        )
    return unit
