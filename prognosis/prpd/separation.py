"""Tell a defect's discharges from the noise band, corona and interference, with no settings.

Nothing here needs a true phase reference or signs. Only the excess under a cluster or a line is
set apart, and what is in doubt stays with the defect. The limits of each source are tuned on
`benchmarks.separation`.
"""

from typing import NamedTuple

import numpy as np

from prognosis.arrays import FloatArray
from prognosis.prpd.converter_lines import take_lines
from prognosis.prpd.corona import take_corona
from prognosis.prpd.even_pulses import take_even
from prognosis.prpd.histogram import by_sector
from prognosis.prpd.noise_band import noise_levels

# One for each phase of the supply.
_MOST_CORONAS = 3


class Separation(NamedTuple):
    """The pulses of a histogram by source.

    `defect` holds the pulses without corona and interference, so with the noise band. `floors`
    says for each polarity how many of its lowest levels are that band, as `noise_levels` does.
    `lines` counts a converter's lines in a cycle. `in_doubt` says that the pattern hints at corona
    or interference which was left with the defect.
    """

    counts: FloatArray
    defect: FloatArray
    corona: FloatArray
    interference: FloatArray
    floors: tuple[int | None, int | None]
    lines: int
    any_apart: bool
    in_doubt: bool

    def share(self, pulses: FloatArray) -> FloatArray:
        """Each cell's share of one of the three sources."""
        return np.minimum(pulses / np.maximum(self.counts, 1e-300), 1)


def separate(counts: FloatArray, *, signed: bool = True) -> Separation:
    """The sources in a histogram of one acquisition or of many; see `prognosis.prpd.histogram`.

    Without `signed`, the polarities were assigned by phase and prove nothing.
    """
    defect = np.array(counts, np.float64, order="C")
    corona, interference = np.zeros(counts.shape), np.zeros(counts.shape)
    if not signed:
        defect[0] += defect[1]
        defect[1] = 0
    verdicts = [lines := take_lines(defect, interference)]
    sectors = by_sector(defect)
    for _ in range(_MOST_CORONAS):
        verdicts.append(take_corona(defect, sectors, corona))
        if verdicts[-1] <= 0:
            break
        sectors = by_sector(defect)
    verdicts.append(take_even(defect, sectors, interference))
    if verdicts[-1] > 0:
        sectors = by_sector(defect)
    floors = noise_levels(sectors, signed=signed)
    if not signed:
        sides = counts / np.maximum(counts[0] + counts[1], 1e-300)
        defect, corona, interference = (each[0] * sides for each in (defect, corona, interference))
    in_doubt = min(verdicts) < 0
    return Separation(
        counts, defect, corona, interference, floors, max(lines, 0), max(verdicts) > 0, in_doubt
    )
