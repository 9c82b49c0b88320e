"""Series of acquisitions resampled from the measured recordings in `external_data`."""

from dataclasses import replace
from functools import cache

import numpy as np

from adapters import read

# Name: the files, and the magnitudes in mV below which positive and negative pulses are the band.
RECORDINGS = {
    "motor": ("AC Motor*Ch1*", 0, 7),
    "corona-1": ("AC Corona*Ch1*", 0, 7),
    "corona-2": ("AC Corona*Ch2*", 100, 100),
}


@cache
def recording(external_data, name):
    """The one acquisition of a measured recording."""
    (acquisition,) = read(sorted((external_data / "lab-pulses").glob(RECORDINGS[name][0])))
    return acquisition


def resampled(external_data, count, *, negative=1, noise=1, pulses=2000):
    """Hourly windows of the motor, with `negative` times its negative discharges and `noise` times
    its band."""
    measured, rng = recording(external_data, "motor"), np.random.default_rng(0)
    q, share = measured.q, pulses / measured.q.size
    rate = share * np.select([q > 0, q > -RECORDINGS["motor"][2]], [1, noise], negative)
    return [
        replace(
            measured,
            time_ns=measured.time_ns + hour * 3600 * 10**9,
            duration_s=measured.duration_s * share,
            q=q.repeat(times),
            phase_deg=measured.phase_deg.repeat(times),
            offset_s=None,
        )
        for hour, times in enumerate(rng.poisson(rate, (count, q.size)))
    ]
