"""The histogram in which sources are told apart: `counts[polarity, level, phase]`.

Polarity 0 is positive. Level i begins at a magnitude of 2^((lowest + i) / `LEVELS_PER_OCTAVE`).
"""

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.compiling import compiled

PHASES = 72
SECTORS = 12
LEVELS_PER_OCTAVE = 3
# The range of a 20-bit converter. The lowest level takes all that is smaller.
MOST_LEVELS = 60


@compiled
def by_sector(counts: FloatArray) -> FloatArray:
    """The same histogram with `SECTORS` phase bins."""
    sectors = np.empty((2, counts.shape[1], SECTORS))
    width = PHASES // SECTORS
    for side in range(2):
        for level in range(counts.shape[1]):
            for sector in range(SECTORS):
                count = 0.0
                for place in range(width):
                    count += counts[side, level, width * sector + place]
                sectors[side, level, sector] = count
    return sectors
