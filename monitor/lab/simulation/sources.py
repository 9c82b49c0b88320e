"""Simulated pulses of each kind of source, and of mixtures.

These draw the textbook picture of a source, with its position, width and sizes taken at random.
They are no physical models; `prognosis.physics.cavity_discharges` is one, for a cavity.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.random import Generator

from prognosis.arrays import FloatArray

# Signed magnitudes, of the order of 1 for discharges, and phases in degrees.
Drawn = tuple[FloatArray, FloatArray]
# Draws so many pulses of one source, whose shape stays the same from call to call.
Emitter = Callable[[int, Generator], Drawn]


def _internal(shape: Generator) -> Emitter:
    """Both rising flanks, with like halves."""
    centre, spread, weibull = shape.uniform((20, 14, 1.2), (55, 28, 2.8))
    share, gain = shape.uniform((0.44, 0.9), (0.56, 1.1))

    def emit(count: int, rng: Generator) -> Drawn:
        negative = rng.random(count) < share
        q = rng.weibull(weibull, count) * np.where(negative, -gain, 1)
        return q, rng.normal(centre, spread, count) + 180 * negative

    return emit


def _surface(shape: Generator) -> Emitter:
    """Late on both rising flanks, with a wide spread of size, and one half much the larger."""
    centre, spread, scatter = shape.uniform((45, 14, 0.5), (75, 26, 0.9))
    share, gain = shape.uniform((0.3, 2), (0.75, 4))
    gains = shape.permutation([1, 1 / gain])

    def emit(count: int, rng: Generator) -> Drawn:
        negative = rng.random(count) < share
        q = rng.lognormal(0.3, scatter, count) * np.where(negative, -gains[0], gains[1])
        return q, rng.normal(centre, spread, count) + 180 * negative

    return emit


def _corona(shape: Generator) -> Emitter:
    """Like pulses at one peak, and for half of the sources a few large ones at the other."""
    spread, scatter, gain = shape.uniform((5, 0.05, 3), (18, 0.22, 8))
    streamers = shape.choice([0, shape.uniform(0.01, 0.08)])
    sign = shape.choice([-1, 1])

    def emit(count: int, rng: Generator) -> Drawn:
        opposite = rng.random(count) < streamers
        signs = np.where(opposite, -sign, sign)
        q = signs * rng.lognormal(0, scatter, count) * np.where(opposite, gain, 1)
        return q, rng.normal(180 - 90 * signs, spread)

    return emit


def _floating(shape: Generator) -> Emitter:
    """Large pulses of one size, over both rising flanks."""
    start, width, scatter, gain = shape.uniform((-25, 50, 0.02, 0.85), (20, 100, 0.12, 1.15))

    def emit(count: int, rng: Generator) -> Drawn:
        negative = rng.random(count) < 0.5
        q = 5 * rng.lognormal(0, scatter, count) * np.where(negative, -gain, 1)
        return q, start + width * rng.random(count) + 180 * negative

    return emit


def _particle(shape: Generator) -> Emitter:
    """Impacts at any phase, with a charge up to one that follows the voltage."""
    base, least = shape.uniform((0, 0), (0.25, 0.7))

    def emit(count: int, rng: Generator) -> Drawn:
        phase_deg = rng.uniform(0, 360, count)
        sine = np.sin(np.radians(phase_deg))
        envelope = np.copysign(base + (1 - base) * np.abs(sine), sine)
        return 2 * envelope * rng.uniform(least, 1, count), phase_deg

    return emit


def _converter(shape: Generator) -> Emitter:
    """Six or twelve lines, which differ in size and in number of pulses."""
    lines = shape.choice([6, 12])
    first, spread, scatter = shape.uniform((0, 0.3, 0.05), (60, 3, 0.35))
    sizes = shape.choice([-1, 1], lines) * shape.lognormal(0, 0.15, lines)
    shares = shape.dirichlet(np.full(lines, 20))

    def emit(count: int, rng: Generator) -> Drawn:
        line = rng.choice(lines, count, p=shares)
        q = sizes[line] * rng.lognormal(0, scatter, count)
        return q, rng.normal(first + 360 / lines * line, spread)

    return emit


def _noise(shape: Generator) -> Emitter:
    """The tail of the amplifier's noise above a threshold, at any phase and of either sign."""
    threshold, tail = shape.uniform((0.08, 0.1), (0.2, 0.5))

    def emit(count: int, rng: Generator) -> Drawn:
        q = rng.choice([-threshold, threshold], count) * (1 + rng.exponential(tail, count))
        return q, rng.uniform(0, 360, count)

    return emit


SOURCES: dict[str, Callable[[Generator], Emitter]] = {
    "internal": _internal,
    "surface": _surface,
    "corona": _corona,
    "floating": _floating,
    "particle": _particle,
    "converter": _converter,
    "noise": _noise,
}


class Mixture:
    """Sources by their names in `SOURCES`, each with its mean number of pulses in a window."""

    def __init__(self, pulses: Mapping[str, float], rng: Generator, size: float = 100.0) -> None:
        self._parts = [(SOURCES[name](rng), count) for name, count in pulses.items()]
        self._size = size

    def draw(self, rng: Generator) -> Drawn:
        """The signed magnitudes and the phases of one window. Discharges are about `size` large."""
        drawn = [emit(rng.poisson(count), rng) for emit, count in self._parts]
        q, phase_deg = (np.concatenate(each) for each in zip(*drawn, strict=True))
        order = rng.permutation(q.size)
        return self._size * q[order], phase_deg[order] % 360
