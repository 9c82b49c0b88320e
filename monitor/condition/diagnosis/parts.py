"""A pooled pattern, divided among its sources by the separation that the trends use."""

from typing import NamedTuple

import numpy as np

from monitor.condition.diagnosis.pooling import Pool
from monitor.config.assets import AssetSettings
from monitor.features.pulses import gated_phases
from prognosis.arrays import BoolArray, FloatArray
from prognosis.prpd.grid import LEVELS, PHASES, sizes_reached
from prognosis.prpd.separation import separate

# A source with a smaller share of the pulses above the noise is not worth naming.
_LEAST_SHARE = 0.1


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
    corona, interference, noise = (
        whole * np.repeat(shares, LEVELS // shares.shape[1], axis=1).transpose(0, 2, 1)
        for shares in (found.corona, found.interference, found.noise)
    )
    rest = np.maximum(whole - corona - interference - noise, 0)
    even = interference * _even_levels(interference) if found.lines else interference
    # Even pulses that lie far under all others are, to the eye, the band of noise.
    if 2 * _large(even) < _large(whole - noise - even):
        noise, interference = noise + even, interference - even
    least = _LEAST_SHARE * (whole - noise).sum()
    for part in (corona, interference):
        if part.sum() < least and not (part is interference and found.lines):
            rest += part
            part *= 0
    gated = (
        gated_phases(np.linspace(0.5, 359.5, 360, dtype=np.float64), settings.gate)
        .reshape(PHASES, -1)
        .any(axis=1)
    )
    return Parts(whole, corona, interference, noise, rest, scale, found.lines, np.asarray(gated))


def _even_levels(grids: FloatArray) -> BoolArray:
    by_cell = grids.sum(axis=0)
    return np.asarray(np.median(by_cell, axis=0) > 0.6 * by_cell.mean(axis=0))


def _large(grids: FloatArray) -> float:
    by_level = grids.sum(axis=(0, 1))
    return float(sizes_reached(by_level, 0.1)) if by_level.sum() >= 1 else 0.0
