"""How many pulses reach each of a fixed series of magnitudes."""

import math

import msgspec

from prognosis.prpd.histogram import LEVELS_PER_OCTAVE

# Neighbouring rungs differ by 26 %, which is about the ordinary scatter of a discharge level.
RUNGS_PER_OCTAVE = LEVELS_PER_OCTAVE


def magnitude_of(rung: float) -> float:
    """Rung 0 is a magnitude of 1, in the unit of the features."""
    return float(2 ** (rung / RUNGS_PER_OCTAVE))


def rung_of(magnitude: float) -> int:
    """The nearest rung. A noise floor above 0 is always at one."""
    return round(RUNGS_PER_OCTAVE * math.log2(magnitude))


class Ladder(msgspec.Struct, frozen=True, array_like=True):
    """`positive[i]` and `negative[i]` count the pulses that reach or pass rung `lowest + i`.

    The first entry counts every pulse of its polarity, and none reaches the rung after the last.
    At most 1 % of a polarity's pulses lie below `lowest`. One without pulses has no entries.
    The rungs are the same for all acquisitions, so a history can be read again above any floor.
    """

    lowest: int
    positive: tuple[int, ...]
    negative: tuple[int, ...]

    def reaching(self, rung: int) -> tuple[int, int]:
        """The positive and the negative pulses that reach or pass a rung."""
        step = max(0, rung - self.lowest)
        return sum(self.positive[step : step + 1]), sum(self.negative[step : step + 1])
