"""Which constants of the energy law the lives can teach, and which must be assumed."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.lab.calibration.draft import LEAST_BREAKDOWNS, LEAST_FOR_A_SPREAD, Draft
from monitor.lab.calibration.energy_law import (
    Correction,
    at_constant_power,
    fit_correction,
    fit_energy_law,
)
from monitor.lab.calibration.life_line import MOST_SHAPE, PowerLawFit
from monitor.records.wording import counted, number
from prognosis.errors import ModelError

_LEAST_FOR_A_PARABOLA = 9
_LEAST_POWER_RATIO = 1.5
_LEAST_TEMPERATURE_SPAN_K = 20.0
_LEAST_SHAPE = 0.1
# Five whole lives, the fewest that may teach a shape, leave about 0.35.
_MOST_SHAPE_LOG_SD = 0.5
# An asset's power wanders about this far round its lifetime mean.
_RANGE_MARGIN = 1.2
# Di Lorenzo del Casale and Schifani's, for epoxy; the doubt is ours.
_FALLBACK_EXPONENT = 1.46
_FALLBACK_EXPONENT_SD = 0.7


def learn_energy_law(draft: Draft) -> None:
    """With the temperature parabola and the Weibull shape, which are fitted along with it."""
    powers_w = _powers_w(draft, 1.0, None)
    if unpowered := len(draft.failures) - len(powers_w):
        draft.notes.append(
            f"{counted(unpowered, 'failed asset')} had no discharge power, which needs charges "
            "in pC, a voltage and the right polarity."
        )
    try:
        _fit_energy_law(draft, powers_w)
    except ModelError as error:
        draft.notes.append(f"No energy law, and the Weibull shape is assumed: {error}.")


def _powers_w(draft: Draft, exponent: float, correction: Correction | None) -> list[float]:
    """Of the failed assets that had any."""
    lives = at_constant_power(draft.failures, exponent, correction)
    return [life.stress for life in lives if life.stress]


def _fit_energy_law(draft: Draft, powers_w: Sequence[float]) -> None:
    if len(powers_w) < LEAST_BREAKDOWNS:
        raise ModelError("too few failed assets have a power")
    configured = draft.known.energy and draft.known.energy.exponent
    assumed, power_ratio = configured or _FALLBACK_EXPONENT, max(powers_w) / min(powers_w)
    given_shape, doubt = _shape_to_assume(draft, len(powers_w), assumed), None
    if len(powers_w) < LEAST_FOR_A_SPREAD:
        doubt = "there are too few breakdowns"
    elif power_ratio < _LEAST_POWER_RATIO:
        doubt = f"the failed assets' powers are too alike, within {power_ratio:.2f} times"

    correction = _learn_correction(draft, assumed if doubt else None)
    if not doubt:
        line = fit_energy_law(draft.specimens, correction, exponent=None, shape=given_shape)
        doubt = _doubt_of_exponent(line, assumed)
    if doubt:
        line = fit_energy_law(draft.specimens, correction, exponent=assumed, shape=given_shape)
        source = "as configured" if configured else "published for one epoxy"
        draft.notes.append(
            f"The exponent {assumed:g} is assumed ({source}), not learned: {doubt}. "
            "Do not rely on the law outside range_w."
        )
    stresses = _powers_w(draft, line.exponent, correction)
    draft.settings["weibull_shape"] = max(line.shape, _LEAST_SHAPE)
    if line.shape == MOST_SHAPE:
        draft.notes.append(f"These lives hardly scatter; the shape is held at {MOST_SHAPE:g}.")
    draft.settings["energy"] = {
        "exponent": line.exponent,
        "exponent_sd": _FALLBACK_EXPONENT_SD if doubt else line.exponent_sd,
        "life_h": line.life_h,
        "life_log_sd": line.life_log_sd,
        "at_power_w": line.at_stress,
        "range_w": [min(stresses) / _RANGE_MARGIN, max(stresses) * _RANGE_MARGIN],
    }


def _shape_to_assume(draft: Draft, breakdowns: int, exponent: float) -> float | None:
    if breakdowns < LEAST_FOR_A_SPREAD:
        reason = f"that takes {LEAST_FOR_A_SPREAD} breakdowns"
    elif _shape_is_hidden(draft, exponent):
        reason = "too little of these lives was watched"
    else:
        return None
    draft.notes.append(
        f"The Weibull shape {draft.known.weibull_shape:g} is assumed, not learned: {reason}."
    )
    return draft.known.weibull_shape


def _shape_is_hidden(draft: Draft, exponent: float) -> bool:
    """A short watch of old assets shows their rate of failure, but not how it rises with age."""
    if not any(each.prior_shares.any() for each in draft.specimens):
        return False
    try:
        line = fit_energy_law(draft.specimens, None, exponent=exponent, shape=None)
    except ModelError:
        return True
    return line.shape_log_sd > _MOST_SHAPE_LOG_SD


def _learn_correction(draft: Draft, exponent: float | None) -> Correction | None:
    glass_c = draft.known.glass_transition_c
    measured = [
        (each.time_shares, each.temperature_c)
        for each in draft.failures
        if each.temperature_c is not None
    ]
    means_c = [float(shares @ temperatures_c) for shares, temperatures_c in measured]
    correction = None
    if glass_c is None:
        reason = "it needs the glass transition (--glass-transition-c)"
    elif len(means_c) < _LEAST_FOR_A_PARABOLA:
        reason = f"it needs {_LEAST_FOR_A_PARABOLA} breakdowns with a temperature"
    elif not _three_levels(means_c, glass_c):
        reason = (
            "it needs breakdowns at three temperatures between 0 °C and the glass transition, "
            f"spread over {_LEAST_TEMPERATURE_SPAN_K:g} K or more"
        )
    else:
        tested_c = min(means_c), max(means_c)
        correction = fit_correction(draft.specimens, glass_c, tested_c, exponent)
        reason = "temperature has no significant effect on these lives"
    if correction is None:
        draft.notes.append(f"No temperature parabola: {reason}.")
        return None
    all_c = np.concatenate([temperatures_c for _, temperatures_c in measured])
    draft.settings |= {
        "glass_transition_c": glass_c,
        "temperature_parabola": correction.parabola,
        "temperature_range_c": [math.floor(all_c.min()), math.ceil(all_c.max())],
    }
    return correction


def _doubt_of_exponent(line: PowerLawFit, assumed: float) -> str | None:
    """Raises ModelError if the lives rule out the assumed exponent as well."""
    margin = 2 * line.exponent_sd
    found = f"{number(line.exponent, 2)} ± {number(margin, 2)}"
    if line.exponent > margin:
        return None
    if line.exponent + margin < assumed:
        raise ModelError(f"life does not fall as power rises (exponent {found})")
    return f"the lives scatter too much for their spread of power, and give {found}"


def _three_levels(temperatures_c: Sequence[float], glass_transition_c: float) -> bool:
    clipped_c = np.clip(temperatures_c, 0, glass_transition_c)
    span_k = np.ptp(clipped_c)
    between = np.abs(clipped_c - clipped_c.min() - span_k / 2) < 0.3 * span_k
    return bool(span_k >= _LEAST_TEMPERATURE_SPAN_K and between.any())
