"""A pulse-height distribution: how many pulses reach each of a fixed series of magnitudes."""

from typing import NamedTuple

from prognosis.prpd.histogram import LEVELS_PER_OCTAVE

# Neighbouring bins differ by 26 %, which is about the ordinary scatter of a discharge level.
BINS_PER_OCTAVE = LEVELS_PER_OCTAVE


def magnitude_of(edge: float) -> float:
    """The edge of bin 0 is a magnitude of 1, in the unit of the features."""
    return float(2 ** (edge / BINS_PER_OCTAVE))


class HeightDistribution(NamedTuple):
    """`positive[i]` and `negative[i]` count the pulses that reach or pass bin `lowest + i`.

    The first entry counts every pulse of its polarity, and none reaches the bin after the last.
    At most 1 % of a polarity's pulses lie below `lowest`. One without pulses has no entries.
    The bins are the same for all acquisitions, so a history can be read again above any floor.
    """

    lowest: int
    positive: tuple[int, ...]
    negative: tuple[int, ...]
