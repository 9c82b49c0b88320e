"""Pulse counts over phase and the logarithm of size, and the sums that are taken from them."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prognosis.arrays import BoolArray, FloatArray

PHASES = 72
HALF = PHASES // 2
BIN_DEG = 360 / PHASES
CENTRES_DEG = (np.arange(PHASES) + 0.5) * BIN_DEG
# Levels 12 % apart, over the range of a 12-bit converter. A grid's largest size is 1.
LEVELS = 72
EDGES = np.append(0.0, 2 ** (np.arange(1 - LEVELS, 1) / 6))

_REACHING = np.tri(LEVELS, LEVELS + 1)
# Real and imaginary parts by turns, since a real product takes a quarter of the time.
_WAVES = np.exp(1j * np.outer(np.radians(CENTRES_DEG), np.arange(HALF + 1))).view(np.float64)
_BINS_APART = np.abs((np.arange(PHASES)[:, None] - np.arange(PHASES) + HALF) % PHASES - HALF)


def grid_of(counts: FloatArray, largest: float = 1.0) -> FloatArray:
    """From counts in equal steps of size up to `largest`, each spread evenly over its step."""
    return counts @ _shares(counts.shape[-1], largest)


@lru_cache(maxsize=256)
def _shares(steps: int, largest: float) -> FloatArray:
    below: FloatArray = np.clip(EDGES * steps / largest - np.arange(steps)[:, None], 0, 1)
    return np.diff(below)


def reaching(counts: FloatArray) -> FloatArray:
    """The pulses that reach each of the `EDGES`."""
    return counts @ _REACHING


def cut_under(counts: FloatArray, size: float) -> FloatArray:
    """Without the pulses that are smaller than this."""
    return np.asarray(counts * np.clip((EDGES[1:] - size) / np.diff(EDGES), 0, 1))


def sizes_reached(by_level: FloatArray, shares: ArrayLike) -> FloatArray:
    """The sizes that these shares of the pulses reach."""
    above = reaching(by_level)
    return np.asarray(np.interp(-np.asarray(shares) * above[0], -above, EDGES))


def harmonics(values: FloatArray, highest: int = HALF) -> NDArray[np.complex128]:
    """Σ value·exp(ikφ) over the phase bins, with a row for each k from 0."""
    return np.asarray(values.T @ _WAVES[:, : 2 * highest + 2]).view(np.complex128).T


def smoothed(values: FloatArray, width_deg: float) -> FloatArray:
    """The mean round each phase bin, weighted by a normal curve of this standard deviation."""
    return _bell(width_deg) @ values


@cache
def _bell(width_deg: float) -> FloatArray:
    sigmas = _BINS_APART * BIN_DEG / width_deg
    weights = np.exp(-0.5 * sigmas**2) * (sigmas <= 3)
    return np.asarray(weights / weights[0].sum())


def bridged(counts: FloatArray, gaps: BoolArray) -> FloatArray:
    """With the phase bins in `gaps` filled from the nearest on either side."""
    weights = np.exp(-_BINS_APART / 2) * ~gaps
    filled = weights @ counts / weights.sum(axis=1, keepdims=True)
    return np.where(gaps[:, None], filled, counts)


def apart_deg(first_deg: float, second_deg: float, period_deg: float = 360) -> float:
    """The shorter way from one phase to another."""
    return abs((first_deg - second_deg + period_deg / 2) % period_deg - period_deg / 2)
