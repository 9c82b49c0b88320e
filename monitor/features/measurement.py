"""A checksum of the settings that shape an asset's features."""

import zlib
from functools import lru_cache

import numpy as np

from adapters.messages import Acquisition, ReadingTable
from monitor.config.assets import AssetSettings, GateSettings
from monitor.features.pulses import gated_phases
from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled, step

# 2³² over the golden ratio, the usual multiplier for hashing.
_GOLDEN = np.uint32(0x9E3779B1)


def measured_with(message: Acquisition | ReadingTable, settings: AssetSettings) -> int:
    """Equal for settings that do the same to this message, and 0 for those that do nothing."""
    pc_per_mv = settings.pc_per_mv if message.q_unit == "mV" else None
    inverted = settings.polarity == "inverted"
    if isinstance(message, ReadingTable):
        return _checksum(pc_per_mv, inverted, None, 0.0, 0.0, ())
    return _checksum(
        pc_per_mv,
        inverted,
        settings.positive_from_deg if settings.polarity == "from-phase" else None,
        settings.phase_offset_deg or 0.0,
        settings.gate.min_q,
        settings.gate.exclude_phase_deg,
    )


@compiled
def digest(q: FloatArray, phase_deg: FloatArray, weights: FloatArray) -> int:
    """A checksum of the pulses in any order, in single precision, which every format can carry.

    Stores hold these numbers, so the sum must never change.
    """
    total = np.uint32(0)
    for i in range(len(q)):
        mixed = _mixed(_mixed(_mixed(np.uint32(1), q[i]), phase_deg[i]), weights[i])
        total = np.uint32(total + mixed)
    return int(total)


@step
def _mixed(state: np.uint32, value: float) -> np.uint32:
    bits = np.float32(value).view(np.uint32) if value else np.uint32(0)
    product = np.uint32((state ^ bits) * _GOLDEN)
    product = np.uint32((product ^ (product >> np.uint32(15))) * _GOLDEN)
    return np.uint32(product ^ (product >> np.uint32(16)))


@lru_cache(maxsize=4096)
def _checksum(
    pc_per_mv: float | None,
    inverted: bool,
    positive_from_deg: float | None,
    offset_deg: float,
    min_q: float,
    windows: tuple[tuple[float, float], ...],
) -> int:
    """Stores hold these numbers, so the text that is summed must never change."""
    effects = (
        f"calibration {pc_per_mv:.9g}" if pc_per_mv else "",
        "inverted" if inverted else "",
        "" if positive_from_deg is None else f"positive {_angle(positive_from_deg):.6f}",
        f"offset {_angle(offset_deg):.6f}" if _angle(offset_deg) else "",
        f"above {min_q:.9g}" if min_q else "",
        *(f"without {start:.6f} {end:.6f}" for start, end in _merged(windows)),
    )
    return zlib.crc32(";".join(filter(None, effects)).encode())


def _angle(degrees: float) -> float:
    return round(degrees, 6) % 360


def _merged(windows: tuple[tuple[float, float], ...]) -> FloatArray:
    """The same excluded phases as separate stretches of 0 to 360°, in order."""
    edges: FloatArray = np.unique(
        [0.0, 360.0, *(_angle(edge) for window in windows for edge in window)]
    )
    gated = gated_phases((edges[:-1] + edges[1:]) / 2, GateSettings(exclude_phase_deg=windows))
    return edges[np.diff(gated, prepend=False, append=False)].reshape(-1, 2)
