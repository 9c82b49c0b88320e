"""What the sector statistics of each acquisition say of its pattern and of its measurement."""

import math

import numpy as np

from adapters.columns import Table, column
from monitor.condition.series.quantities import SIDES, of_defect
from monitor.features.sector_statistics import SECTORS, Sectors, sectors_of
from prognosis.arrays import FloatArray

# Each trait of a pattern, and the least change in it that is worth an engineer's time.
TRAITS = (
    *(("the phases of the pulses", 0.25 * math.sqrt(order)) for order in (1, 1, 2, 2, 3, 3)),
    *(("the phases of the largest pulses", 0.25),) * 2,
    ("the balance of the polarities", 0.6),
    ("the size of positive against negative pulses", 0.15),
    ("the spread of the magnitudes", 0.3),
    ("the size of the pulses", math.log(3)),
)
ENOUGH_PULSES = 20
# Keeps the spread of nearly equal magnitudes from swinging widely on a logarithmic scale.
_LEAST_SPREAD = 0.15
# Pulses have one sign if at most this share has the other. They have lost their sign if the sector
# opposite the fullest has the second share of its pulses, which one-sided corona never has.
_STRAY_SIGN_SHARE, _SECOND_CLUSTER_SHARE = 0.01, 0.08
_FEWEST_CLIPPED = 5


def sector_scores(rows: Table) -> Table:
    """Columns whose means over a block the rules read. NaN is no verdict.

    `agreement` is Σ v·q in standard deviations of what pulses at random phases would give.
    `unsigned` is 1 or -1 for pulses of that sign in both half-cycles, and otherwise 0.
    """
    found = sectors_of(rows)
    negative, positive, (sine_sum,) = found.negative, found.positive, found.sine_sum
    pulses, duration_s = column(rows, "pulses"), column(rows, "duration_s")
    clear = np.array([column(rows, f"clear_rate_{side}_hz", 0) for side in SIDES]) * duration_s
    enough = np.where(clear.sum(axis=0) >= ENOUGH_PULSES, 1.0, np.nan)

    sign = np.where(positive.sum(axis=0) > negative.sum(axis=0), 1, -1)
    sectors, each = np.where(sign > 0, positive, negative), np.arange(len(sign))
    fullest = sectors.argmax(axis=0)
    opposite = sectors[(fullest + SECTORS // 2) % SECTORS, each]
    both_halves = opposite >= np.maximum(1, _SECOND_CLUSTER_SHARE * sectors[fullest, each])
    counts = np.where(clear.all(axis=0), clear, [positive.sum(axis=0), negative.sum(axis=0)])
    one_sign = counts.min(axis=0) <= _STRAY_SIGN_SHARE * counts.sum(axis=0)

    with np.errstate(divide="ignore", invalid="ignore"):
        power_w = of_defect(rows, "power_w", "clear_power_w")
        drawn = 1e9 * power_w * duration_s / column(rows, "voltage_rms_kv")
        drawn = np.where(np.isfinite(drawn) & (drawn != 0), drawn, math.sqrt(2) * sine_sum)
        clipped = column(rows, "clipped_share")
        scores = {
            "agreement": drawn / np.sqrt(column(rows, "quadratic_rate") * duration_s) * enough,
            "unsigned": sign
            * (one_sign & both_halves)
            * np.where(pulses >= ENOUGH_PULSES, 1, np.nan),
            "clipped_share": np.where(clipped * pulses >= _FEWEST_CLIPPED, clipped, 0 * clipped),
            "largest_is_foreign": 1.0 * (of_defect(rows, "q_max") < 0.9 * column(rows, "q_max")),
            "noise_share": 1 - clear.sum(axis=0) / pulses,
        }
        traits = _traits(rows, found) * enough
    return scores | {f"trait_{index}": trait for index, trait in enumerate(traits)}


def _traits(rows: Table, found: Sectors) -> FloatArray:
    """Each of TRAITS in units of its tolerance. None depends on the rate of the pulses."""
    positive, charge = found.positive.sum(axis=0), found.charge.sum(axis=0)
    count = positive + found.negative.sum(axis=0)
    harmonics = found.harmonics / count
    charges = [column(rows, f"charge_per_cycle_{side}") for side in SIDES]
    traits = [
        *harmonics,
        *(found.charge_harmonics / charge - harmonics[2:4]),
        2 * positive / count - 1,
        charges[0] / (charges[0] + charges[1]) - positive / count,
        np.log(1 / column(rows, "q_shape", np.inf) + _LEAST_SPREAD),
        np.log(charge / count),
    ]
    return np.asarray(np.array(traits) / [[tolerance] for _, tolerance in TRAITS])
