"""Reading a pulse-height distribution."""

import math


def bin_of(magnitude):
    """The nearest edge of a bin, of which there are three to an octave."""
    return round(3 * math.log2(magnitude))


def reaching(distribution, edge):
    """The positive and the negative pulses that reach or pass a bin."""
    step = max(0, edge - distribution.lowest)
    return sum(distribution.positive[step : step + 1]), sum(distribution.negative[step : step + 1])
