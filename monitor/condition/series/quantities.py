"""What is read from each acquisition or reading, before they are summed into blocks."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from adapters.columns import Table, column, size
from monitor.records.height_distribution import BINS_PER_OCTAVE
from prognosis.arrays import BoolArray, FloatArray

# Each trended level: its name for people, and its unit, in which {} is that of the magnitudes.
LEVELS = {
    "activity": ("N_PD·α_q′", "{} a cycle"),
    "qm_pos": ("Qm of positive pulses", "{}"),
    "qm_neg": ("Qm of negative pulses", "{}"),
    "q_max": ("The largest magnitude", "{}"),
    "q_third": ("The third-largest pulse", "{}"),
    "nqn_pos": ("NQN of positive pulses", ""),
    "nqn_neg": ("NQN of negative pulses", ""),
    "discharge_current": ("The discharge current", "{} a second"),
    "power_w": ("The discharge power", "W"),
    "rate_hz": ("The pulse rate", "a second"),
}
SIDES = ("pos", "neg")
# Near 10 pulses a second, Qm is the smallest pulse or 0, and leaps with the rate alone.
_QM_TREND_RATE_HZ = 20.0


class PulseHeights(NamedTuple):
    """The defect's pulses by polarity, bin and row. Bin 0 begins at the edge `lowest`."""

    lowest: int
    counts: FloatArray

    @property
    def edges(self) -> FloatArray:
        """The lower edge of each bin, as a column."""
        return np.arange(self.counts.shape[1], dtype=np.float64)[:, None] + self.lowest

    @property
    def charges(self) -> FloatArray:
        """By bin and row, with each pulse taken in the middle of its bin."""
        return np.asarray(self.counts.sum(axis=0) * 2 ** ((self.edges + 0.5) / BINS_PER_OCTAVE))


def pulse_heights(rows: Table) -> PulseHeights:
    distributions = [each or (0, (), ()) for each in rows.get("distribution", ())]
    if not any(each[1] or each[2] for each in distributions):
        return PulseHeights(0, np.zeros((2, 0, size(rows))))
    starts, *sides = zip(*distributions, strict=True)
    firsts, lengths = np.array(starts), np.array([list(map(len, side)) for side in sides])
    lowest = int(firsts[lengths.any(axis=0)].min())
    bins = int((firsts + lengths)[lengths > 0].max()) - lowest
    counts = np.zeros((2, bins, len(distributions)))
    for own, side, length in zip(counts, sides, lengths, strict=True):
        reaching, row = np.fromiter(chain(*side), float), np.arange(len(side)).repeat(length)
        step = np.arange(len(row)) - (length.cumsum() - length)[row]
        beyond = np.where(step + 1 < length[row], np.roll(reaching, -1), 0)
        own[firsts[row] + step - lowest, row] = reaching - beyond
    return PulseHeights(lowest, counts)


def band_of(rows: Table) -> FloatArray:
    """The first bin above each acquisition's own noise, and NaN where it has none."""
    top = np.fmax(*(column(rows, f"noise_floor_{side}") for side in SIDES))
    return np.round(BINS_PER_OCTAVE * np.log2(np.where(top > 0, top, np.nan)))


def set_apart(rows: Table) -> FloatArray:
    """The share of the pulses that are corona or interference."""
    return column(rows, "corona_share", 0) + column(rows, "interference_share", 0)


def of_defect(rows: Table, name: str, otherwise: str | None = None) -> FloatArray:
    """A feature without corona and interference, where the row tells them apart."""
    own = column(rows, f"defect_{name}")
    return np.where(np.isnan(own), column(rows, otherwise or name), own)


def levels_of(rows: Table, heights: PulseHeights) -> Table:
    """Each of LEVELS that is there, and `clear_pulses`. A reading's activity is its main level."""
    pulsed = ~np.isnan(column(rows, "pulses"))
    levels: Table = {name: np.where(pulsed, np.nan, rows[name]) for name in LEVELS if name in rows}
    activity = np.fmax(column(rows, "qm_pos"), column(rows, "qm_neg"))
    for values in levels.values():
        activity = np.where(np.isnan(activity), values, activity)
    if pulsed.any():
        band, duration_s = band_of(rows), column(rows, "duration_s")
        clear = ~(heights.edges < band)
        counts = (heights.counts * clear).sum(axis=1)
        charge = (heights.charges * clear).sum(axis=0) / duration_s / column(rows, "frequency_hz")
        whole = np.isnan(band) & (set_apart(rows) == 0) & (column(rows, "npd_alpha") > 0)
        activity = np.where(pulsed, np.where(whole, column(rows, "npd_alpha"), charge), activity)
        levels["clear_pulses"] = np.where(pulsed, counts.sum(axis=0), np.nan)
        # A few large pulses move neither Qm nor the activity, and one or two may be strays.
        alone = (set_apart(rows) == 0) & ~(column(rows, "sources_in_doubt") > 0)
        levels["q_third"] = np.where(pulsed & alone, _third_largest(heights, clear), np.nan)
        for side, count in zip(SIDES, counts, strict=True):
            enough = pulsed & (count >= _QM_TREND_RATE_HZ * duration_s)
            name = f"qm_{side}"
            levels[name] = np.where(enough, of_defect(rows, name), levels.get(name, np.nan))
    return levels | {"activity": activity}


def _third_largest(heights: PulseHeights, clear: BoolArray) -> FloatArray:
    """The middle of its bin, where at least ten pulses are clear of the noise."""
    reaching = (heights.counts.sum(axis=0) * clear)[::-1].cumsum(axis=0)
    top = heights.lowest + (reaching >= 3).sum(axis=0) - 0.5
    return np.where((reaching >= 10).any(axis=0), 2 ** (top / BINS_PER_OCTAVE), np.nan)


def limited_level(rows: Table) -> FloatArray:
    """What the limits apply to: the larger Qm, or else `q_max`. NaN inside a band of noise."""
    disturbed = column(rows, "interference_share") > 0
    sides = []
    for side in SIDES:
        qm = np.where(disturbed, of_defect(rows, f"qm_{side}"), column(rows, f"qm_{side}"))
        sides.append(np.where(qm < column(rows, f"noise_floor_{side}"), np.nan, qm))
    has_no_qm = np.isnan(column(rows, "qm_pos")) & np.isnan(column(rows, "qm_neg"))
    return np.where(has_no_qm, column(rows, "q_max"), np.fmax(*sides))


def stresses_of(rows: Table) -> Table:
    """What ages the insulation. The power of all pulses, `energy`, is only reported."""
    clear = column(rows, "clear_power_w")
    power = of_defect(rows, "power_w", "clear_power_w")
    power = np.where(np.isnan(clear) & np.isnan(power), column(rows, "power_w"), power)
    stresses = {
        "energy": column(rows, "power_w"),
        "power": power,
        "npd_alpha": np.where(column(rows, "pulses") == 0, 0.0, column(rows, "npd_alpha")),
        "voltage": column(rows, "voltage_rms_kv"),
        "temperature": column(rows, "temperature_c"),
    }
    for side in SIDES:
        rate_hz = column(rows, f"dea_rate_{side}_hz")
        stresses[f"dea_{side}"] = rate_hz * column(rows, "defect_dea_share", 1)
    return {name: values for name, values in stresses.items() if not np.isnan(values).all()}
