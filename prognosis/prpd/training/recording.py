"""What an instrument records of simulated sources: with noise, compression, clipping and steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from prognosis.arrays import FloatArray
from prognosis.prpd.grid import CENTRES_DEG, PHASES, bridged, grid_of, smoothed
from prognosis.prpd.training import sources
from prognosis.prpd.training.sources import EVEN, SIZES, between, hump, like, lobe


class _Kind(NamedTuple):
    """`peak_share` of the cases are seen by a peak detector, with `crowding` pulses in a slot."""

    source: str
    draw: Callable[[Generator], FloatArray] | None
    weight: float
    peak_share: float = 0.4
    crowding: tuple[float, float] = (0.05, 5)
    noise_size: tuple[float, float] = (0.03, 0.9)


_KINDS = (
    _Kind("internal", sources.voids, 15, 0.27, (0.04, 3)),
    _Kind("internal", sources.cavity, 7, 0.2, (0.03, 1)),
    _Kind("internal", sources.winding, 14, 0.85, (0.8, 40), (0.08, 1.5)),
    _Kind("internal", sources.crowded_winding, 3, 1, (2, 10), (0.03, 0.3)),
    _Kind("internal", sources.three_phases, 1.5, 0.4, (0.3, 10)),
    _Kind("surface", sources.unequal_surface, 13, 0.35, (0.05, 4)),
    _Kind("surface", sources.creeping_surface, 7, 0.95, (0.3, 4), (0.04, 0.4)),
    _Kind("corona", sources.corona, 13, 0.4, (0.1, 15)),
    _Kind("corona", sources.crowded_corona, 4, 0.15, (0.3, 15)),
    _Kind("floating", sources.floating, 9),
    _Kind("floating", sources.one_way_floating, 3.5, 0.95, (0.5, 15)),
    _Kind("particle", sources.particle, 7, 0.2, (0.02, 0.5), (0.03, 0.35)),
    _Kind("interference", sources.converter, 8, 0.3),
    _Kind("interference", sources.unsynchronised, 2.5, 0.3, (0.02, 0.7)),
    _Kind("none", None, 7),
    _Kind("unknown", sources.bursts, 2),
    _Kind("unknown", sources.blots, 1.5, 0.2),
    _Kind("unknown", sources.carrier, 1.5, 0),
)
_CHANCES = np.array([kind.weight for kind in _KINDS]) / sum(kind.weight for kind in _KINDS)
# A source shows if it makes the pulses above some size uneven by so many standard deviations.
_SHOWN_SIGMAS = 4.5


def draw_case(rng: Generator) -> tuple[str, FloatArray]:
    """The source that matters most in a simulated pattern, and the pattern's grid."""
    kind = _KINDS[rng.choice(len(_KINDS), p=_CHANCES)]
    peaks = rng.random() < kind.peak_share
    while (expected := _expected(rng, kind, peaks=peaks)) is None:
        pass
    return kind.source, _recorded(rng, expected, peaks=peaks)


def _expected(rng: Generator, kind: _Kind, *, peaks: bool) -> FloatArray | None:
    """The pulses that should pass each size, or None if the source would not show."""
    own = kind.draw(rng) if kind.draw else np.zeros((PHASES, SIZES.size))
    if kind.source in ("internal", "surface") and rng.random() < 0.12:
        own = sources.with_cross_talk(rng, own, 8)
    if kind.draw:
        own *= np.exp(rng.uniform(0, 0.3) * smoothed(rng.normal(size=PHASES), 6))[:, None]
    amount = own[:, 0].sum() or PHASES
    others = _others(rng, kind.source, amount)
    noise_size = between(rng, *kind.noise_size)
    if peaks:
        # The largest of a Poisson number of pulses, or else the noise.
        crowding, slots = between(rng, *kind.crowding), between(rng, 30, 900)
        ripple = sources.mains_ripple(rng, rng.uniform(0, 0.06))
        quiet = 1 - lobe(EVEN, noise_size * ripple, sources.noise_sizes(rng))
        quiet *= np.exp(-crowding * others)
        rest, both = slots * (1 - quiet), slots * (1 - quiet * np.exp(-crowding * own))
    else:
        if rng.random() < 0.75 or not kind.draw:
            noise = _noise(rng, noise_size * 0.6, switched=kind.source not in ("none", "particle"))
            others += noise * amount / noise[:, 0].sum() * between(rng, 0.1, 30)
        rest = others * between(rng, 30, 20_000) / amount
        both = rest + own * (rest.sum() / others.sum() if others.any() else between(rng, 1, 400))
    if not kind.draw:
        return both if both[:, 0].sum() > 100 else None
    added, total = (each.reshape(12, -1, SIZES.size).sum(axis=1) for each in (both - rest, both))
    if kind.source != "interference":
        added = added - added.mean(axis=0)
    shown = (added**2 / (total + 1 + 0.002 * total**2)).sum(axis=0).max() > _SHOWN_SIGMAS**2
    return _turned(rng, both) if shown else None


def _turned(rng: Generator, pattern: FloatArray) -> FloatArray:
    whole, part = divmod(rng.uniform(0, PHASES), 1)
    turned = np.roll(pattern, int(whole), axis=0)
    return turned + (part > 0.7) * 0.5 * (np.roll(turned, 1, axis=0) - turned)


def _others(rng: Generator, source: str, amount: float) -> FloatArray:
    """Sources that matter less than this one, and a few stray pulses."""
    pattern = np.zeros((PHASES, SIZES.size))
    harmful = source in ("internal", "surface", "floating", "particle")
    beside = harmful or source == "corona"
    for draw, chance, least, most in (
        (sources.corona, 0.27 * harmful, 0.03, 12),
        (sources.converter, 0.22 * beside, 0.05, 12),
        (sources.carrier, 0.04 * harmful + 0.35 * (source == "corona"), 0.05, 1),
        (sources.carrier, 0.25 * (source == "corona"), 0.03, 1),
        (sources.carrier, 0.2 * (source == "corona"), 0.01, 0.5),
        (sources.patch, 0.2 * harmful + 0.1 * (source == "corona"), 0.003, 0.06),
        (sources.voids, 0.1 * (source == "floating"), 0.2, 3),
        (sources.voids, 0.25 * (source == "corona"), 0.01, 0.15),
        (sources.bursts, 0.1 * beside, 0.003, 0.06),
        (sources.unsynchronised, 0.35 * (source != "none"), 0.002, 0.15),
        (sources.unsynchronised, 0.3 * (source == "none"), 0.0001, 0.002),
    ):
        if rng.random() < chance:
            other = np.roll(draw(rng), rng.integers(PHASES), axis=0)
            octaves = rng.uniform(-3, -1.2) if draw is sources.voids else rng.uniform(-2.4, 1.7)
            other = other[:, (np.arange(SIZES.size) - round(8 * octaves)).clip(0, SIZES.size - 1)]
            pattern += other * amount / other[:, 0].sum() * between(rng, least, most)
    if harmful and rng.random() < 0.06:
        saturating = lobe(
            hump(rng.uniform(0, 360), rng.choice([12, 1e3]), 4), 9, like(rng, 0.02, 0.1)
        )
        pattern += saturating * amount / saturating[:, 0].sum() * between(rng, 0.001, 0.02)
    return pattern


def _noise(rng: Generator, size: float, *, switched: bool) -> FloatArray:
    """A band whose rate may follow the mains, or that a rectifier switches on and off."""
    if switched and rng.random() < 0.12:
        rate = hump(rng.uniform(0, 360), rng.uniform(35, 70), 12)
        return lobe(rate + np.roll(rate, PHASES // 2), size, 1 + 0.1 * sources.EXPONENTIAL)
    rate = sources.mains_ripple(rng, rng.uniform(0, 0.6) * (rng.random() < 0.3))
    return lobe(rate, size, sources.noise_sizes(rng))


def _recorded(rng: Generator, expected: FloatArray, *, peaks: bool) -> FloatArray:
    """Counts in equal steps up to the largest pulse, as a stored pattern has them."""
    passing = expected.sum(axis=0)
    clipped = passing[0] * between(rng, 0.002, 0.08) * (rng.random() < 0.15)
    largest = np.interp(-max(rng.exponential(), clipped, 0.02), -passing, SIZES)
    steps = int(rng.integers(48, 65) if rng.random() < 0.8 else rng.integers(20, 48))
    compression = rng.uniform(0.6, 1) if rng.random() < 0.3 else 1
    edges = largest * np.linspace(0, 1, steps + 1)[:-1] ** (1 / compression)
    place = np.interp(edges, SIZES, np.arange(SIZES.size))
    above = expected @ np.maximum(1 - np.abs(np.arange(SIZES.size)[:, None] - place), 0)
    counts = rng.poisson(np.maximum(-np.diff(above, append=0), 0)).astype(np.float64)
    if peaks:
        counts *= above[:, :1] / (counts.sum(axis=1, keepdims=True) + 1e-9)
        # A display with persistence stops counting in its fullest cells.
        if rng.random() < 0.5:
            counts = np.minimum(counts, above[0, 0] * between(rng, 0.06, 0.8))
    return grid_of(_flawed(rng, counts), rng.uniform(0.75, 1))


def _flawed(rng: Generator, counts: FloatArray) -> FloatArray:
    """Sometimes with a gate, or with phases in coarse steps."""
    flaw = rng.random()
    if flaw < 0.04:
        period = rng.choice([60, 180, 360])
        gate = (CENTRES_DEG + rng.uniform(0, 360)) % period < min(0.45 * period, 80) * rng.random()
        return bridged(counts, gate)
    if flaw < 0.08:
        step_deg = 360 / rng.choice([24, 32, 36, 48, 64, 100, 128])
        fine_deg = np.arange(360) + 0.5
        moved = ((fine_deg // step_deg + 0.5) * step_deg // 5).astype(np.intp)
        coarse = np.zeros_like(counts)
        np.add.at(coarse, moved, np.repeat(counts, 5, axis=0) / 5)
        return coarse
    return counts
