"""Each kind of source as an expected pattern, with its shape drawn from wide ranges.

A pattern has a row for each phase bin, and holds the pulses that pass each of the `SIZES`. Typical
discharges have the size 1, and the busiest phase of a source has the rate 1.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from prognosis.arrays import FloatArray
from prognosis.prpd.grid import CENTRES_DEG, PHASES

SIZES = 2 ** np.linspace(-8, 6, 113)
EVEN = np.ones(PHASES)

# A distribution of size is the sizes that these shares of the pulses pass.
_PASSING = 1 / (1 + np.exp(np.linspace(-8, 16, 33)))
EXPONENTIAL = -np.log(_PASSING)
NORMAL = -np.array([NormalDist().inv_cdf(share) for share in _PASSING])


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def lobe(rate: FloatArray, size: FloatArray | float, distribution: FloatArray) -> FloatArray:
    """Pulses whose rate and typical size depend on the phase."""
    relative = SIZES / (np.reshape(size, (-1, 1)) + 1e-6)
    return np.asarray(rate[:, None] * np.interp(relative, distribution, _PASSING, right=0))


def hump(centre_deg: float, width_deg: float, power: float = 2, skew: float = 0) -> FloatArray:
    """A normal curve at the power 2, a triangle near 1, and a flat top from about 4."""
    off = _off(centre_deg)
    scaled = np.abs(off) / (width_deg * (1 + skew * np.sign(off)))
    return np.asarray(np.exp(-0.5 * scaled**power))


def like(rng: Generator, least: float, most: float) -> FloatArray:
    """Lognormal sizes, with a scatter in this range."""
    return np.asarray(np.exp(between(rng, least, most) * NORMAL))


def _off(centre_deg: float) -> FloatArray:
    return np.asarray((CENTRES_DEG - centre_deg + 180) % 360 - 180)


def _weibull(shape: float) -> FloatArray:
    return np.asarray(EXPONENTIAL ** (1 / shape))


def _humps(
    rng: Generator, sizes: FloatArray, following: float, gain: float, rate: float, unlike: float
) -> FloatArray:
    """Two clusters. `following` is how far their sizes follow the phase, from 0 to 1."""
    width, power, skew, lag = rng.uniform((13, 1.7, -0.35, -10), (44, 4, 0.35, 15))
    reach, crest = rng.uniform((0.6, 1.2), (1.5, 3))
    pattern = np.zeros((PHASES, SIZES.size))
    for centre, factor, share in ((0, 1, 1), (rng.normal(180, 25 * unlike), gain, rate)):
        wide = width * rng.lognormal(0, unlike)
        size = 1 - following + following * hump(centre + lag, reach * wide, crest, skew)
        shape = sizes ** rng.lognormal(0, unlike / 2)
        pattern += lobe(share * hump(centre, wide, power, skew), factor * size, shape)
    return pattern


def _fading(rng: Generator) -> float:
    """One polarity of an ageing cavity may lose most of its pulses, but keeps their size."""
    return between(rng, 0.13, 1) if rng.random() < 0.35 else rng.lognormal(0, 0.13)


def voids(rng: Generator) -> FloatArray:
    """Many cavities: two like clusters."""
    sizes = _weibull(between(rng, 1, 4)) if rng.random() < 0.75 else like(rng, 0.25, 0.7)
    following = rng.uniform(0, 0.6) * (rng.random() < 0.45)
    return _humps(rng, sizes, following, rng.lognormal(0, 0.09), _fading(rng), 0.06)


def cavity(rng: Generator) -> FloatArray:
    """One cavity: a band at its least size, and an arc of those that waited for an electron."""
    width, ears, height, wait = rng.uniform((25, 0.1, 1.5, 12), (50, 1.5, 7, 60))
    start = -width - rng.uniform(0, 25)
    since = np.maximum(_off(start + 90) + 90, 0)
    arc = 1 + height * np.sin(np.radians(np.minimum(since * rng.uniform(0.7, 1), 180)))
    waiting = since / wait * np.exp(1 - since / wait) * (since < rng.uniform(110, 190))
    least = (1 + between(rng, 0.08, 0.7) * EXPONENTIAL) * np.exp(0.05 * NORMAL)
    half = lobe(hump(0, width, rng.uniform(2, 6)), 0.4, least)
    half += lobe(ears * waiting, 0.4 * arc, like(rng, 0.07, 0.22))
    return half + _fading(rng) * np.roll(half, PHASES // 2, axis=0)


def winding(rng: Generator) -> FloatArray:
    """Countless cavities: broad clusters, over discharges at all phases and of the other phases."""
    sizes = _weibull(between(rng, 1, 4)) if rng.random() < 0.6 else like(rng, 0.2, 0.6)
    own = _humps(
        rng, sizes, rng.uniform(0.3, 0.9), rng.lognormal(0, 0.14), rng.lognormal(0, 0.2), 0.1
    )
    if rng.random() < 0.7:
        own += lobe(EVEN * between(rng, 0.05, 3), rng.uniform(0.1, 0.9), sizes)
    return with_cross_talk(rng, own, 0) if rng.random() < 0.5 else own


def crowded_winding(rng: Generator) -> FloatArray:
    """So many cavities that a peak detector is never idle, and draws a band that rises twice."""
    width, power, skew = rng.uniform((25, 2, -0.3), (58, 4, 0.3))
    first, second = (hump(centre, width, power, skew) for centre in (0, rng.normal(180, 3)))
    size = between(rng, 0.1, 1.5) + first + rng.lognormal(0, 0.12) * second
    tail = np.exp(between(rng, 0.06, 0.25) * NORMAL) * (1 + rng.uniform(0.03, 0.25) * EXPONENTIAL)
    return lobe(EVEN, size, tail)


def three_phases(rng: Generator) -> FloatArray:
    """Like cavities on all phases, seen by one sensor."""
    rate, sizes = hump(0, rng.uniform(8, 24)), like(rng, 0.3, 0.7)
    size = 1 + rng.uniform(0, 2) * rate * (rng.random() < 0.5)
    gains = np.tile(rng.lognormal(0, rng.uniform(0, 0.2), 3), 2)
    lobes = [lobe(rate, gain * size, sizes) for gain in gains]
    turned = [np.roll(each, step * PHASES // 6, axis=0) for step, each in enumerate(lobes)]
    return np.asarray(np.sum(turned, axis=0))


def with_cross_talk(rng: Generator, own: FloatArray, least: int) -> FloatArray:
    """With weaker copies from the other two phases. Eight steps of size are a factor of 2."""
    pattern, steps = own.copy(), rng.integers(least, 18)
    for third in (1, 2):
        weaker = steps + rng.integers(steps + 2)
        shifted = np.roll(own, third * PHASES // 3, axis=0)[:, weaker:]
        pattern[:, : shifted.shape[1]] += rng.uniform(0.4, 1.1) * shifted
    return pattern


def unequal_surface(rng: Generator) -> FloatArray:
    """Metal on one side only: widely spread sizes, of which one half-cycle has the larger."""
    sizes = _weibull(between(rng, 0.8, 2.2)) if rng.random() < 0.55 else like(rng, 0.45, 1)
    gain = between(rng, 1.45, 4.5) if rng.random() < 0.9 else between(rng, 4, 20)
    following = rng.uniform(0, 0.9) * (rng.random() < 0.6)
    rate = between(rng, 0.25, 3) * (rng.random() < 0.95)
    return _humps(rng, sizes, following, 1 / gain, rate, 0.2)


def creeping_surface(rng: Generator) -> FloatArray:
    """Along a dirty surface: mostly small pulses under two peaked envelopes, which may be alike."""
    sizes = np.minimum(_weibull(between(rng, 0.8, 1.7)), between(rng, 1.3, 5) + 0.12 * NORMAL)
    gain, rate = 1 / (1 + rng.random() ** 2), between(rng, 0.5, 1.3)
    return _humps(rng, np.maximum.accumulate(sizes), rng.uniform(0.7, 1), gain, rate, 0.15)


def _partly_caught(rng: Generator, pattern: FloatArray) -> FloatArray:
    """Some detectors catch a share of the pulses only in part, and show them too small."""
    share = between(rng, 0.02, 0.5) * (rng.random() < 0.25)
    return pattern + share * lobe(pattern[:, 0], 1, 1 - _PASSING)


def corona(rng: Generator) -> FloatArray:
    """Like pulses round one peak, in an arch or a bowl, and perhaps larger ones at the other."""
    width, power, skew = between(rng, 4, 28), rng.uniform(2, 5), rng.uniform(-0.3, 0.3)
    arch, crest = rng.uniform(-0.5, 0.7) * (rng.random() < 0.55), width * rng.uniform(0.6, 1.3)
    sizes = like(rng, 0.04, 0.33) if rng.random() < 0.85 else _weibull(rng.uniform(2.5, 6))
    size = 1 - arch + arch * hump(rng.normal(0, width / 5), crest)
    if width < 11 and rng.random() < 0.3:
        sizes = _weibull(rng.uniform(1.3, 3))
    pattern = _partly_caught(rng, lobe(hump(0, width, power, skew), size, sizes))
    if rng.random() < 0.45:
        streamers = hump(rng.normal(180, 5), min(width * rng.uniform(0.5, 1.1), 18))
        rate, gain = between(rng, 0.008, 0.6), between(rng, 2, 9)
        pattern += lobe(rate * streamers, gain, like(rng, 0.05, 0.28))
    return pattern


def crowded_corona(rng: Generator) -> FloatArray:
    """Pulses that follow faster than the detector's response add up, to a steep and thin arch."""
    width, power, skew, arch = rng.uniform((18, 2.5, -0.3, 0.7), (45, 6, 0.3, 0.95))
    crest = hump(rng.normal(0, width / 5), width * rng.uniform(0.45, 0.9))
    return lobe(hump(0, width, power, skew), 1.5 * (1 - arch + arch * crest), like(rng, 0.05, 0.2))


def floating(rng: Generator) -> FloatArray:
    """A gap that sparks at one voltage, and so with one size, on both flanks."""
    width, power, slope = rng.uniform((15, 2.5, -0.002), (65, 12, 0.002))
    sizes, pattern = like(rng, 0.015, 0.14), np.zeros((PHASES, SIZES.size))
    second = (rng.normal(180, 4), rng.lognormal(0, 0.22), rng.lognormal(0, 0.25))
    for centre, gain, rate in ((0, 1, 1), second):
        pattern += lobe(rate * hump(centre, width, power), gain + slope * _off(centre), sizes)
    return _partly_caught(rng, pattern)


def one_way_floating(rng: Generator) -> FloatArray:
    """A gap that sparks more easily one way: a long band, perhaps with stray larger sparks."""
    band = hump(0, rng.uniform(50, 105), rng.uniform(3, 10))
    pattern = lobe(band, 1, like(rng, 0.05, 0.22))
    for _ in range(rng.integers(4)):
        rate = between(rng, 0.02, 0.7) * hump(rng.uniform(0, 360), rng.uniform(15, 50), 3)
        pattern += lobe(rate, between(rng, 0.5, 1.4), like(rng, 0.08, 0.3))
    return pattern


def particle(rng: Generator) -> FloatArray:
    """Impacts at any phase, with a charge up to one that follows the voltage."""
    base, least, bias, lag = rng.uniform((0, -0.1, -0.2, 0), (0.3, 0.72, 0.2, 180))
    sine = np.abs(np.sin(np.radians(CENTRES_DEG)) + bias * rng.random())
    rate = 1 + rng.uniform(0, 0.25) * np.cos(np.radians(2 * (CENTRES_DEG - lag)))
    sizes = (1 - (1 - max(least, 0)) * _PASSING) * np.exp(rng.uniform(0.005, 0.06) * NORMAL)
    return lobe(rate, 1.5 * (base + (1 - base) * sine), sizes)


def _lines(rng: Generator, phases_deg: FloatArray, unlike: float) -> FloatArray:
    width = between(rng, 1, 4.5)
    rates, sizes = rng.lognormal(0, [[2 * unlike], [unlike]], (2, phases_deg.size))
    lines = np.array([hump(each, width) for each in phases_deg]) + 1e-12
    lines *= (rates / lines.sum(axis=1))[:, None]
    return lobe(lines.sum(axis=0), sizes @ lines / lines.sum(axis=0), like(rng, 0.04, 0.45))


def converter(rng: Generator) -> FloatArray:
    """Narrow lines at equal spacing."""
    count = int(rng.choice([3, 4, 6, 6, 6, 6, 8, 12, 12, 18, 24]))
    return _lines(rng, rng.uniform(0, 5) + np.arange(count) * 360 / count, rng.uniform(0, 0.3))


def unsynchronised(rng: Generator) -> FloatArray:
    """Pulses of any size that ignore the phase."""
    return lobe(EVEN, 1, like(rng, 0.75, 1.4))


def carrier(rng: Generator) -> FloatArray:
    """A flat band over part of the cycle, as from a switched supply."""
    rate = hump(0, rng.uniform(35, 90), 10)
    if rng.random() < 0.4:
        rate *= 1 + 0.9 * np.cos(np.radians(CENTRES_DEG) * rng.uniform(15, 36))
    return lobe(rate, 1, like(rng, 0.04, 0.15))


def bursts(rng: Generator) -> FloatArray:
    """Bursts at chance phases, which fit no source."""
    return _lines(rng, rng.uniform(0, 360, round(between(rng, 3, 40))), rng.uniform(0.1, 0.6))


def patch(rng: Generator) -> FloatArray:
    """A narrow cluster of any sizes, as from a burst or from a neighbouring phase."""
    return lobe(hump(0, between(rng, 3, 14)), 1, _weibull(between(rng, 1, 3)))


def blots(rng: Generator) -> FloatArray:
    """Clusters where no source has them."""
    count = rng.integers(2, 6)
    step = rng.uniform(55, 125) if count < 4 else 360 / 5
    rates = [hump(each * step, between(rng, 5, 12)) for each in range(count)]
    lobes = [lobe(rate, between(rng, 0.6, 1.6), like(rng, 0.05, 0.4)) for rate in rates]
    return np.asarray(np.sum(lobes, axis=0))


def noise_sizes(rng: Generator) -> FloatArray:
    """The tail above a threshold, a peak detector's band, or normal noise with no threshold."""
    kind = rng.random()
    if kind < 0.45:
        return np.asarray(1 + between(rng, 0.03, 0.55) * EXPONENTIAL)
    return like(rng, 0.03, 0.35) if kind < 0.85 else _weibull(rng.uniform(1.25, 2.5))


def mains_ripple(rng: Generator, depth: float) -> FloatArray:
    """A factor that swings once or twice a cycle."""
    angle = np.radians(CENTRES_DEG) * rng.integers(1, 3) + rng.uniform(0, math.tau)
    return np.asarray(1 + depth * np.cos(angle))
