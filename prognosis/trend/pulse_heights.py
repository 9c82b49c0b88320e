"""Pulses above a noise floor that moves, on one scale.

A higher floor hides the smaller discharges too. Their share is known from the times when the
floor was lower, as in a Kaplan–Meier estimate with delayed entry, so it can be put back.
"""

import numpy as np

from prognosis.arrays import FloatArray, IntArray


def above_floor(heights: FloatArray, floor: IntArray) -> tuple[FloatArray, FloatArray]:
    """What reaches each row's floor, and which share that is of what reaches the lowest so far.

    `heights` has a row for each bin of magnitude, from the smallest, and a column for each time.
    `floor` is the first bin that is clear of noise.
    """
    times = np.arange(heights.shape[1])
    reaching = np.vstack([heights[::-1].cumsum(axis=0)[::-1], np.zeros(len(times))])
    bins = np.arange(len(heights))[:, None]
    clear = bins >= floor
    at_risk, passed = ((each * clear).cumsum(axis=1) for each in (reaching[:-1], reaching[1:]))
    passing = np.divide(passed, at_risk, out=np.ones(heights.shape), where=at_risk > 0)
    return reaching[floor, times], np.where(clear, 1.0, passing).prod(axis=0)
