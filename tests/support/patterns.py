"""Patterns with a known source, for the tests and the benchmark of the diagnosis."""

from dataclasses import replace

import numpy as np

import adapters
from adapters.messages import Acquisition
from monitor.config.assets import AssetSettings
from monitor.features import extract
from monitor.lab.simulation.sources import Mixture
from monitor.report.recording_diagnosis import PulsePool

# Drawn by lot, and never looked at while the simulator and the descriptors were written.
HELD_OUT = {"corona-02", "surface-04", "surface-05"} | {
    f"internal-{number:02}" for number in (2, 4, 7, 8, 16, 18)
}


def acquisition(q, phase_deg, **more):
    fields = {"asset": "a", "time_ns": 0, "duration_s": 1.0, "frequency_hz": 50.0} | more
    return Acquisition(q=q, phase_deg=phase_deg, **fields)


def simulated(rng, **pulses):
    return acquisition(*Mixture(pulses, rng).draw(rng), simulated=True)


def diagnosed(measured, **settings):
    pool = PulsePool(measured.asset, settings := AssetSettings(**settings))
    pool.add(extract(measured, settings))
    return pool.diagnosis()


def turned(measured, degrees, gain=1.0):
    return replace(
        measured,
        q=measured.q * gain,
        phase_deg=(measured.phase_deg + degrees) % 360,
        cell_q=measured.cell_q and measured.cell_q * gain,
    )


def at_random(measured, rng):
    """Under any rotation, and a gain from 0.01 to 100."""
    return turned(measured, rng.uniform(0, 360), 10 ** rng.uniform(-2, 2))


def unsigned(measured):
    return replace(measured, q=np.abs(measured.q))


def as_matrix(measured, bins=64):
    """Unsigned counts in a square matrix."""
    size = np.abs(measured.q)
    cell_deg, cell_q = 360 / bins, float(size.max()) * 1.01 / bins
    cells = np.column_stack([measured.phase_deg // cell_deg, size // cell_q])
    cells, counts = np.unique(cells, axis=0, return_counts=True)
    phase_deg, q = ((cells + 0.5) * (cell_deg, cell_q)).T
    return acquisition(q, phase_deg, weights=counts * 1.0, cell_deg=cell_deg, cell_q=cell_q)


def as_peak_detector(measured, rng, cycles=60, slots=120, noise=12.0):
    """The largest pulse in each phase slot of each cycle, or else the noise."""
    peaks = rng.normal(noise, noise / 8, (cycles, slots))
    slot = (measured.phase_deg * slots / 360).astype(int)
    np.maximum.at(peaks, (rng.integers(cycles, size=slot.size), slot), np.abs(measured.q))
    phase_deg = np.tile((np.arange(slots) + 0.5) * 360 / slots, cycles)
    return acquisition(peaks.ravel(), phase_deg, weights=np.ones(peaks.size), cell_deg=360 / slots)


def resampled(measured, rng):
    """As many pulses again, drawn from these."""
    if measured.weights is None:
        chosen = rng.integers(measured.q.size, size=measured.q.size)
        return replace(measured, q=measured.q[chosen], phase_deg=measured.phase_deg[chosen])
    return replace(measured, weights=rng.poisson(measured.weights) * 1.0)


def labelled(external_data, *, held_out=False):
    """The measured patterns that were used in development, or the others, with their labels."""
    paths = [
        path
        for path in sorted(external_data.glob("*patterns/*.xml"))
        if held_out == (path.stem in HELD_OUT or path.parent.name == "more-patterns")
    ]
    return [(path.stem.split("-")[0], *adapters.read(path)) for path in paths]
