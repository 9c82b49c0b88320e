"""The rate, Qm and power of each source in a pooled pattern."""

import math

import msgspec
import numpy as np

from monitor.condition.diagnosis.parts import Parts
from monitor.features.magnitudes import QM_RATE_HZ
from monitor.records.diagnosis import HARMFUL, Diagnosis, Source
from prognosis.arrays import FloatArray
from prognosis.prpd.grid import CENTRES_DEG, EDGES, sizes_reached

_WATTS_PER_KV_PC_HZ = 1e-9


class SourceLevels(msgspec.Struct, frozen=True):
    """Read from the pattern's cells. The power needs picocoulombs and a voltage."""

    source: Source
    rate_hz: float
    qm_pos: float
    qm_neg: float
    power_w: float | None


def by_source(parts: Parts, found: Diagnosis) -> dict[Source, FloatArray]:
    """The pulses above the noise of each source that was named. `unknown` has any others."""
    named = found.source, *found.also_present
    if found.source == "none":
        return {}
    grids: dict[Source, FloatArray] = dict.fromkeys(named, 0 * parts.rest)
    rest = "unknown" if "unknown" in named and found.source not in HARMFUL else found.source
    owners: tuple[Source, ...] = "corona", "interference", rest
    for source, part in zip(owners, (parts.corona, parts.interference, parts.rest), strict=True):
        owner = source if source in named else rest
        grids[owner] = grids[owner] + part
    return {source: part for source, part in grids.items() if part.sum() >= 1}


def source_levels(
    source: Source,
    grids: FloatArray,
    scale: float,
    duration_s: float,
    q_max: float,
    rms_kv: float | None,
) -> SourceLevels:
    """`rms_kv` is None where no power can be given."""
    qm_pos, qm_neg = (min(_qm(each.sum(axis=0), duration_s) * scale, q_max) for each in grids)
    charge = (grids[0] - grids[1]) @ (EDGES[1:] + EDGES[:-1]) / 2 * scale
    per_kv = math.sqrt(2) * float(charge @ np.sin(np.radians(CENTRES_DEG))) / duration_s
    power_w = None if rms_kv is None else rms_kv * per_kv * _WATTS_PER_KV_PC_HZ
    return SourceLevels(source, float(grids.sum()) / duration_s, qm_pos, qm_neg, power_w)


def _qm(by_level: FloatArray, duration_s: float) -> float:
    rank = max(1, QM_RATE_HZ * duration_s)
    return float(sizes_reached(by_level, rank / by_level.sum())) if by_level.sum() >= rank else 0.0
