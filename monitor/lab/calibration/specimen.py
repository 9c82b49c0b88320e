"""A recorded life as a specimen of a life test, whose stress was not constant."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.condition.life.wear import CALM_SHARE, is_early
from monitor.lab.evaluation.lives import RecordedLife
from prognosis.arrays import FloatArray
from prognosis.life.decline_onset import find_onset_h
from prognosis.life.miner import ceiling
from prognosis.physics.dea import dea_life_h
from prognosis.trend.windows import held

_FEWEST_FOR_A_DECLINE = 60


class Equivalent(NamedTuple):
    """A life under one constant stress. `entry_h` of it were survived before the recording."""

    age_h: float
    failed: bool
    stress: float = 0.0
    entry_h: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Specimen:
    """`time_shares` is the share of `age_h` that each acquisition stands for.

    `prior_shares` is the part of that which lies before the recording. A quantity that the asset
    never reported is None. `dea_rate_per_h` is the uncalibrated ageing rate of the worse wall.
    `stayed_steady` says that a decline could show but did not.
    """

    asset: str
    simulated: bool
    age_h: float
    failed: bool
    time_shares: FloatArray
    prior_shares: FloatArray
    power_w: FloatArray | None
    temperature_c: FloatArray | None
    dea_rate_per_h: FloatArray | None
    onset_share: float | None
    onset_share_sd: float
    stayed_steady: bool

    def equivalent(self, stress: FloatArray | None, exponent: float) -> Equivalent:
        """What gives the same Miner's sum under an inverse power law."""
        if stress is None or (highest := stress.max()) <= 0:
            return Equivalent(self.age_h, self.failed)
        rates = (stress / highest) ** exponent
        dose = float(self.time_shares @ rates)
        entry_h = self.age_h * min(float(self.prior_shares @ rates) / dose, 1.0)
        return Equivalent(self.age_h, self.failed, float(highest * dose ** (1 / exponent)), entry_h)


def as_specimen(life: RecordedLife) -> Specimen:
    """Spikes, the decline and the hours before the recording count as they do in the monitor."""
    age_h = life.column("age_h")
    onset_age_h, onset_sd_h = None, 0.0
    negative, positive = life.column("pulses_neg"), life.column("pulses_pos")
    # Readings have no counts of pulses.
    if life.warned and np.isfinite(negative + positive).all():
        onset_age_h, onset_sd_h = find_onset_h(age_h, negative, positive)
    prior_h = float(age_h[0])
    hours = np.diff([prior_h, *(age_h[1:] + age_h[:-1]) / 2, life.age_h])
    early = is_early(np.arange(age_h.size), age_h - prior_h, prior_h)
    prior_shares = early / early.sum() * prior_h / life.age_h
    time_shares = hours / life.age_h + prior_shares

    def stress(name: str) -> FloatArray | None:
        readings = _filled(life.column(name), age_h)
        if readings is None:
            return None
        readings = np.maximum(readings, 0)
        believed = readings <= ceiling(readings, age_h - prior_h)[-1]
        trusted = held(readings, believed, readings[believed][0])
        return _held(trusted, age_h, onset_age_h)

    walls = [stress("dea_rate_pos_hz"), stress("dea_rate_neg_hz")]
    worse = max((w for w in walls if w is not None), key=time_shares.dot, default=None)
    return Specimen(
        asset=life.asset,
        simulated=life.simulated,
        age_h=life.age_h,
        failed=life.failed,
        time_shares=time_shares,
        prior_shares=prior_shares,
        power_w=stress("power_w"),
        temperature_c=_filled(life.column("temperature_c"), age_h),
        dea_rate_per_h=None if worse is None else worse / dea_life_h(1.0),
        onset_share=None if onset_age_h is None else onset_age_h / life.age_h,
        onset_share_sd=onset_sd_h / life.age_h,
        stayed_steady=not life.warned and life.steady and age_h.size >= _FEWEST_FOR_A_DECLINE,
    )


def _filled(readings: FloatArray, age_h: FloatArray) -> FloatArray | None:
    known = ~np.isnan(readings)
    return np.interp(age_h, age_h[known], readings[known]) if known.any() else None


def _held(stress: FloatArray, age_h: FloatArray, onset_age_h: float | None) -> FloatArray:
    """The stress does not fade with the negative discharges: its mean stays as it was."""
    if onset_age_h is None:
        return stress
    declining = age_h > onset_age_h
    calm = stress[~declining & (age_h >= (1 - CALM_SHARE) * onset_age_h)]
    if not calm.size or not declining.any() or stress[declining].mean() >= calm.mean():
        return stress
    steady = stress.copy()
    steady[declining] = np.resize(calm, declining.sum())
    return steady
