"""A pooled pattern, divided among its sources by the separation that the trends use."""

from typing import NamedTuple

import numpy as np

from monitor.condition.diagnosis.pooling import Pool
from monitor.config.assets import AssetSettings
from monitor.features.pulses import gated_phases
from prognosis.arrays import BoolArray, FloatArray
from prognosis.prpd.grid import EDGES, PHASES, cut_under, sizes_reached
from prognosis.prpd.separation import separate

# A source with a smaller share of the pulses above the noise is not worth naming.
_LEAST_SHARE = 0.1
_DEGREES = np.linspace(0.5, 359.5, 360, dtype=np.float64)


class Parts(NamedTuple):
    """Grids by polarity, which add up to `whole`. Their size 1 is the magnitude `scale`.

    `lines` counts a converter's lines in a cycle. The gate takes a part of the `gated` phase bins.
    """

    whole: FloatArray
    corona: FloatArray
    interference: FloatArray
    noise: FloatArray
    rest: FloatArray
    scale: float
    lines: int
    gated: BoolArray


def parts_of(pool: Pool, settings: AssetSettings) -> Parts:
    whole, scale = pool.grids()
    histogram = (whole[..., ::2] + whole[..., 1::2]).transpose(0, 2, 1)
    found = separate(np.ascontiguousarray(histogram), signed=settings.polarity != "from-phase")

    def share_of(pulses: FloatArray) -> FloatArray:
        return whole * np.repeat(found.share(pulses), 2, axis=1).transpose(0, 2, 1)

    corona, interference, left = np.zeros(whole.shape), np.zeros(whole.shape), whole
    if found.any_apart:
        corona, interference = share_of(found.corona), share_of(found.interference)
        left = np.maximum(whole - corona - interference, 0)
    # A pool of sparse acquisitions may show a band that none of them does, and the other way round.
    tops = [
        max(EDGES[2 * (levels or 0)], (floor or 0.0) / scale)
        for levels, floor in zip(found.floors, pool.noise_floors(), strict=True)
    ]
    rest = np.stack([cut_under(each, top) for each, top in zip(left, tops, strict=True)])
    gated = gated_phases(_DEGREES, settings.gate).reshape(PHASES, -1).any(axis=1)
    parts = Parts(
        whole, corona, interference, left - rest, rest, scale, found.lines, np.asarray(gated)
    )
    return _as_seen(parts) if found.any_apart else parts


def _as_seen(parts: Parts) -> Parts:
    """Even pulses far under all others are noise to the eye, and a faint source goes unnamed."""
    corona, interference, noise, rest = parts.corona, parts.interference, parts.noise, parts.rest
    even = interference * _even_levels(interference) if parts.lines else interference
    if 2 * _large(even) < _large(parts.whole - noise - even):
        noise, interference = noise + even, interference - even
    least = _LEAST_SHARE * (parts.whole - noise).sum()
    if corona.sum() < least:
        rest, corona = rest + corona, 0 * corona
    if interference.sum() < least and not parts.lines:
        rest, interference = rest + interference, 0 * interference
    return parts._replace(corona=corona, interference=interference, noise=noise, rest=rest)


def _even_levels(grids: FloatArray) -> BoolArray:
    by_cell = grids.sum(axis=0)
    return np.asarray(np.median(by_cell, axis=0) > 0.6 * by_cell.mean(axis=0))


def _large(grids: FloatArray) -> float:
    by_level = grids.sum(axis=(0, 1))
    return float(sizes_reached(by_level, 0.1)) if by_level.sum() >= 1 else 0.0
