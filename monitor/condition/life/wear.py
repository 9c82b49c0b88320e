"""What one stress has done to an asset, and where it is heading."""

import math
from dataclasses import dataclass

import numpy as np

from adapters.columns import Table, column
from monitor.condition.decline import DeclineSeries
from monitor.condition.life.laws import Stress
from monitor.condition.series.quantities import stresses_of
from monitor.condition.timeline import FULL_VOLTAGE, Timeline
from prognosis.arrays import BoolArray, FloatArray, IntArray
from prognosis.life.miner import accumulated, ceiling
from prognosis.life.stress_ahead import rate_ahead
from prognosis.trend.baseline import PAUSE_DEPTH
from prognosis.trend.windows import changed, held, last_where, previous

# The hours before monitoring count at the mean stress of the first blocks, taken over a tenth as
# many hours and up to four weeks, so that it holds whole daily and weekly cycles.
_EARLY_BLOCKS, _EARLY_SHARE, _LONGEST_EARLY_H = 20, 0.1, 672.0
CALM_SHARE = 0.2
"""The stress before a decline is the mean over this last share of the time to its onset."""
# From this chance of a decline, a fall of the discharge power may be the decline, and no relief.
_HELD_FROM_CHANCE = 0.2
# Power that is this share of its mean is a pause in both the size and the rate of the pulses.
_VANISHED_SHARE = math.exp(-2 * PAUSE_DEPTH)


@dataclass
class Wear:
    """For each block: `dose` is the integral of the rate, in hours at the reference stress.

    `prior_dose` of it came before monitoring, and `log_stress` is its dose-weighted mean. A rate
    above `ceiling` is not yet believed, and `trusted` stands in. None counts as less than `floor`.
    Where the discharges have `vanished` at full voltage, they say nothing of the life.
    """

    stress: Stress
    known: BoolArray
    dose: FloatArray
    prior_dose: FloatArray
    log_stress: FloatArray
    ceiling: FloatArray
    trusted: FloatArray
    floor: FloatArray
    doubted: BoolArray
    vanished: BoolArray
    rate_ahead: FloatArray
    trend_per_h: FloatArray

    @property
    def level(self) -> FloatArray:
        """The steady stress that ages the asset as fast as its duty will."""
        return np.asarray(self.stress.reference * self.rate_ahead ** (1 / self.stress.exponent))

    @property
    def equivalent_h(self) -> FloatArray:
        """The hours at `log_stress` that give the dose. They hold for nearby exponents too."""
        return self.dose / np.maximum(self.stress.rate(np.exp(self.log_stress)), 1e-300)

    def dose_at(self, rows: Table, blocks: IntArray, added_h: FloatArray) -> FloatArray:
        """For acquisitions that follow these judged blocks, and add these hours each."""
        source = stresses_of(rows).get(self.stress.source, column(rows, ""))
        conditions = (column(rows, name) for name in ("temperature_c", "frequency_hz"))
        rate = self.stress.read(source, *conditions)
        rate = rate if self.stress.source == "energy" else self.stress.rate(rate)
        rate = np.where(np.abs(rate) <= self.ceiling[blocks], rate, self.trusted[blocks])
        rate = np.maximum(rate, self.floor[blocks])
        total = (added_h * (rate + previous(rate, 0.0)) / 2).cumsum()
        return np.asarray(self.dose[blocks] + total - held(total, added_h == 0, 0.0))


def is_early(blocks: IntArray, at_h: FloatArray, prior_age_h: float) -> BoolArray:
    """Whether the nth measurement is among those that stand for the hours before monitoring."""
    return (blocks < _EARLY_BLOCKS) | (at_h <= min(_EARLY_SHARE * prior_age_h, _LONGEST_EARLY_H))


def wear_of(life: Timeline, stress: Stress, decline: DeclineSeries | None) -> Wear | None:
    """None if the stress was never measured. Hours without it count at its last known value."""
    if stress.from_pulses and f"mean_{stress.source}" not in life.blocks:
        return None
    rate, last, log_stress = _rates(life, stress)
    measured = life.on & ~np.isnan(rate)
    if stress.source in ("energy", "power", "voltage"):
        measured &= ~life.dead_voltage
    if not measured.any():
        return None
    first, blocks = int(measured.argmax()), np.arange(life.size)
    last = np.where(np.isnan(last), rate, last)
    rate, last, log_stress = (
        held(each, measured, each[first]) for each in (rate, last, log_stress)
    )

    limit = np.full(life.size, np.inf)
    limit[measured] = ceiling(np.abs(rate[measured]), life.at_h[measured])
    limit = held(limit, measured, np.inf)
    rising = np.maximum.accumulate(np.where(np.isinf(limit), -1.0, limit))
    # The first measurement adds no hours until the second, so that can still put it in doubt.
    begins = measured & (life.at_h == 0)
    believed_at = np.where(
        np.abs(rate) > np.where(begins, np.append(limit[1:], np.inf), limit),
        np.maximum(rising.searchsorted(np.abs(rate)), blocks + 1),
        blocks,
    )
    believed_at = np.minimum(believed_at, life.size)
    trusted = held(rate, (believed_at == blocks) | begins, 0.0)

    def integral(own: FloatArray, ending: FloatArray) -> FloatArray:
        return accumulated(own, ending, life.hours, life.lead_h, believed_at)

    dose = integral(rate, last)
    # The energy of all pulses is only reported, and never forecast.
    ahead, trend_per_h = (
        (trusted, np.zeros(life.size))
        if stress.source == "energy"
        else rate_ahead(dose, trusted, life.at_h, life.epoch)
    )
    floor = np.full(life.size, -np.inf)
    if decline and stress.from_pulses and (holds := decline.chance >= _HELD_FROM_CHANCE).any():
        onset_h = decline.onset_h[holds]
        before, calm = (
            np.interp(share * onset_h, life.at_h, dose) for share in (1 - CALM_SHARE, 1)
        )
        floor[holds] = (calm - before) / np.maximum(CALM_SHARE * onset_h, 1e-9)
        floor = np.where(ahead < floor, floor, -np.inf)
        calm_log = np.log(np.maximum(floor, 1e-300)) / stress.exponent + np.log(stress.reference)
        rate, last = (np.where(floor > 0, floor, each) for each in (rate, last))
        log_stress = np.where(floor > 0, calm_log, log_stress)
        dose, ahead = integral(rate, last), np.maximum(ahead, floor)
    moment = integral(rate * log_stress, last * log_stress)
    early = is_early(measured.cumsum() - 1, life.at_h, life.prior_age_h)
    prior_dose, prior_moment = (
        life.prior_age_h
        * held(np.where(life.at_h > 0, total / np.maximum(life.at_h, 1e-300), now), early)
        for total, now in ((dose, rate), (moment, rate * log_stress))
    )
    dose = dose + prior_dose
    return Wear(
        stress,
        blocks >= first,
        dose,
        prior_dose,
        np.where(dose > 0, (moment + prior_moment) / np.where(dose > 0, dose, 1.0), log_stress),
        limit,
        trusted,
        floor,
        (np.maximum.accumulate(believed_at) > blocks) & ~begins,
        _vanished(life, stress, dose - prior_dose, ahead),
        ahead,
        trend_per_h,
    )


def _vanished(life: Timeline, stress: Stress, dose: FloatArray, ahead: FloatArray) -> BoolArray:
    """The stress is a tiny share of its mean so far, and no lower voltage explains that."""
    start = last_where(changed(life.epoch))
    mean = (dose - dose[start]) / np.maximum(life.at_h - life.at_h[start], 1e-300)
    low = (ahead < _VANISHED_SHARE**stress.exponent * mean) & stress.from_pulses
    if not low.any():
        return np.asarray(low)
    voltage_kv = held(life["voltage_rms_kv"], life.on)
    lowered = voltage_kv < FULL_VOLTAGE * life.so_far(voltage_kv)
    return np.asarray(low & ~lowered)


def _rates(life: Timeline, stress: Stress) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each block's mean rate, that of its last row, and its dose-weighted mean of ln stress."""
    source, frequency_hz = stress.source, life["frequency_hz"]
    if source == "energy":
        return life["mean_energy"], life["last_energy"], np.zeros(life.size)
    rate, moment = np.zeros((2, life.size))
    for value, share in _points(life, source):
        for heat_c, heat_share in _points(life, "temperature"):
            each = stress.read(value, heat_c, frequency_hz)
            part = np.where(share * heat_share > 0, share * heat_share * stress.rate(each), 0.0)
            rate, moment = rate + part, moment + part * np.log(np.where(each > 0, each, 1.0))
    last = stress.rate(stress.read(life[f"last_{source}"], life["last_temperature"], frequency_hz))
    return rate, last, moment / np.where(rate > 0, rate, 1.0)


def _points(life: Timeline, source: str) -> list[tuple[FloatArray, FloatArray]]:
    """The values that stand for each block's rows, with their shares of its time."""
    mean = life[f"mean_{source}"]
    low_share, high_share = life[f"low_share_{source}"], life[f"high_share_{source}"]
    spread = (life["rows"] > 1) & (low_share + high_share > 0)
    if not spread.any():
        return [(mean, np.ones(life.size))]
    low, high = life[f"low_{source}"], life[f"high_{source}"]
    if source != "temperature":
        low, high = np.exp(low), np.exp(high)
    return [
        (np.where(spread, low, mean), np.where(spread, low_share, 0.0)),
        (np.where(spread, high, mean), np.where(spread, high_share, 1.0)),
    ]
