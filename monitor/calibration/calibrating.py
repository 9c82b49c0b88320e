"""Decide what the lives can teach, learn that, and say what they cannot."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
import tomli_w

from monitor.calibration.energy_law import Correction, fit_correction, fit_energy_law, stresses_w
from monitor.calibration.life_line import MOST_SHAPE, Line, fit_line
from monitor.calibration.specimen import Specimen, as_specimen
from monitor.config.insulation import InsulationSettings
from monitor.evaluation.lives import HOW_TO_RECORD_A_BREAKDOWN, Life
from monitor.wording import counted, number
from prognosis.errors import ModelError

LEAST_BREAKDOWNS = 3
_LEAST_FOR_A_SPREAD = 5
_LEAST_FOR_A_PARABOLA = 9
_LEAST_FOR_CONFIDENCE = 10
_LEAST_POWER_RATIO = 1.5
_LEAST_TEMPERATURE_SPAN_K = 20.0
_LEAST_ONSET_WIDTH = 0.04
_LEAST_SHAPE = 0.1
_MOST_DEA_LOG_SD = 1.0
# An asset's power wanders about this far round its lifetime mean.
_RANGE_MARGIN = 1.2
# Di Lorenzo del Casale and Schifani's, for epoxy; the doubt is ours.
_FALLBACK_EXPONENT = 1.46
_FALLBACK_EXPONENT_SD = 0.7


class Calibration(msgspec.Struct, frozen=True, kw_only=True):
    """`settings` is the class's table. `notes` say what was assumed or left out, and why."""

    breakdowns: int
    survivors: int
    simulated: bool
    settings: dict[str, Any]
    notes: list[str]

    def as_toml(self, name: str) -> str:
        """The class as a section of a configuration, under its notes."""
        source = "simulated recordings" if self.simulated else "recordings"
        counts = (
            f"{counted(self.breakdowns, 'breakdown')} and {counted(self.survivors, 'survivor')}"
        )
        comments = [
            textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="#   ")
            for text in (f"Calibrated on {source} of {counts}.", *self.notes)
        ]
        return "\n".join([*comments, "", tomli_w.dumps({"insulation": {name: self.settings}})])


def calibrate_class(lives: Sequence[Life], known: InsulationSettings) -> Calibration:
    """`known` gives the glass transition, and the shape and exponent where none can be learned."""
    specimens = [as_specimen(life) for life in lives]
    breakdowns = sum(each.failed for each in specimens)
    if breakdowns < LEAST_BREAKDOWNS:
        raise ModelError(
            f"too few breakdowns to calibrate: the recordings hold {breakdowns}, and at least "
            f"{LEAST_BREAKDOWNS} are needed. {HOW_TO_RECORD_A_BREAKDOWN}"
        )
    draft = _Draft(specimens, known)
    if breakdowns < _LEAST_FOR_CONFIDENCE:
        draft.notes.append(
            f"{breakdowns} breakdowns are too few for more than a rough class; "
            f"calibrate again at {_LEAST_FOR_CONFIDENCE} or more."
        )
    draft.learn_energy_law()
    draft.learn_dea_factor()
    draft.learn_onset()
    InsulationSettings.model_validate(settings := _rounded(draft.settings))
    return Calibration(
        breakdowns=breakdowns,
        survivors=len(specimens) - breakdowns,
        simulated=any(life.simulated for life in lives),
        settings=settings,
        notes=draft.notes,
    )


class _Draft:
    """The class so far. Each `learn_` method adds settings, or a note on why it cannot."""

    def __init__(self, specimens: Sequence[Specimen], known: InsulationSettings) -> None:
        self.settings: dict[str, Any] = {"weibull_shape": known.weibull_shape}
        self.notes: list[str] = []
        self._specimens, self._known = specimens, known
        self._failures = [each for each in specimens if each.failed]

    def learn_energy_law(self) -> None:
        """With the temperature parabola and the Weibull shape, which are fitted along with it."""
        powers_w = [power for power in stresses_w(self._failures, 1.0, None) if power]
        if unpowered := len(self._failures) - len(powers_w):
            self.notes.append(
                f"{counted(unpowered, 'failed asset')} had no discharge power, which needs charges "
                "in pC, a voltage and the right polarity."
            )
        if len(powers_w) < LEAST_BREAKDOWNS:
            self._without_energy_law("too few failed assets have a power")
            return
        try:
            self._fit_energy_law(powers_w)
        except ModelError as error:
            self._without_energy_law(str(error))

    def learn_dea_factor(self) -> None:
        """Scatter that the DEA rate leaves beyond the class's own widens the factor's doubt."""
        rates = [each.dea_rate_per_h for each in self._failures if each.dea_rate_per_h is not None]
        if len(rates) < LEAST_BREAKDOWNS:
            self.notes.append("No DEA factor: too few failed assets have a cavity table.")
            return
        if not all(rates):
            self.notes.append("No DEA factor: an asset broke down that the model calls undamaged.")
            return
        shape = self.settings["weibull_shape"]
        line = fit_line(
            self._specimens,
            [each.dea_rate_per_h or 0.0 for each in self._specimens],
            exponent=1.0,
            shape=None if len(rates) >= _LEAST_FOR_A_SPREAD else shape,
        )
        excess_variance = math.pi**2 / 6 * max(line.shape**-2 - shape**-2, 0)
        log_sd = math.sqrt(line.life_log_sd**2 + excess_variance)
        if log_sd > _MOST_DEA_LOG_SD:
            self.notes.append(
                f"No DEA factor: it would differ by {number(math.exp(log_sd), 2)} times between "
                "assets, so the model does not explain these lives."
            )
            return
        same_mean_log_life = math.exp(np.euler_gamma * (1 / shape - 1 / line.shape))
        factor = line.life_h * line.at_stress * same_mean_log_life
        self.settings["dea"] = {"factor": factor, "life_log_sd": log_sd}

    def learn_onset(self) -> None:
        """The uniform window with the quartiles of the onsets, which a stray one cannot move."""
        shares = [each.onset_share for each in self._failures if each.onset_share is not None]
        seen = f"{len(shares)} of {len(self._failures)} breakdowns followed a decline"
        if 2 * len(shares) < len(self._failures):
            self.settings["decline_onset"] = False
            self.notes.append(f"Only {seen}, so the decline is left out of the remaining life.")
        elif len(shares) < _LEAST_FOR_A_SPREAD:
            self.settings["decline_onset"] = self._known.decline_onset or False
            self.notes.append(f"The onset window is assumed, not learned: only {seen}.")
        else:
            low, high = np.quantile(shares, [0.25, 0.75], method="weibull")
            margin = max(high - low, _LEAST_ONSET_WIDTH / 2) / 2
            window = np.clip([low - margin, high + margin], 0.01, 0.99)
            self.settings["decline_onset"] = window.round(3).tolist()

    def _fit_energy_law(self, powers_w: Sequence[float]) -> None:
        given_shape = self._shape_to_assume(len(powers_w))
        configured = self._known.energy and self._known.energy.exponent
        assumed, power_ratio = configured or _FALLBACK_EXPONENT, max(powers_w) / min(powers_w)
        doubt = None
        if given_shape:
            doubt = "there are too few breakdowns"
        elif power_ratio < _LEAST_POWER_RATIO:
            doubt = f"the failed assets' powers are too alike, within {power_ratio:.2f} times"

        correction = self._learn_correction(assumed if doubt else None)
        if not doubt:
            line = fit_energy_law(self._specimens, correction, exponent=None, shape=None)
            doubt = _doubt_of_exponent(line, assumed)
        if doubt:
            line = fit_energy_law(self._specimens, correction, exponent=assumed, shape=given_shape)
            source = "as configured" if configured else "published for one epoxy"
            self.notes.append(
                f"The exponent {assumed:g} is assumed ({source}), not learned: {doubt}. "
                "Do not rely on the law outside range_w."
            )
        stresses = [w for w in stresses_w(self._failures, line.exponent, correction) if w]
        self.settings["weibull_shape"] = max(line.shape, _LEAST_SHAPE)
        if line.shape == MOST_SHAPE:
            self.notes.append(f"These lives hardly scatter; the shape is held at {MOST_SHAPE:g}.")
        self.settings["energy"] = {
            "exponent": line.exponent,
            "exponent_sd": _FALLBACK_EXPONENT_SD if doubt else line.exponent_sd,
            "life_h": line.life_h,
            "life_log_sd": line.life_log_sd,
            "at_power_w": line.at_stress,
            "range_w": [min(stresses) / _RANGE_MARGIN, max(stresses) * _RANGE_MARGIN],
        }

    def _without_energy_law(self, reason: str) -> None:
        self.notes.append(f"No energy law, and the Weibull shape is assumed: {reason}.")

    def _shape_to_assume(self, breakdowns: int) -> float | None:
        if breakdowns >= _LEAST_FOR_A_SPREAD:
            return None
        self.notes.append(
            f"The Weibull shape {self._known.weibull_shape:g} is assumed, not learned: "
            f"that takes {_LEAST_FOR_A_SPREAD} breakdowns."
        )
        return self._known.weibull_shape

    def _learn_correction(self, exponent: float | None) -> Correction | None:
        glass_c = self._known.glass_transition_c
        measured = [
            (each.time_shares, each.temperature_c)
            for each in self._failures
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
            correction = fit_correction(self._specimens, glass_c, tested_c, exponent)
            reason = "temperature has no significant effect on these lives"
        if correction is None:
            self.notes.append(f"No temperature parabola: {reason}.")
            return None
        all_c = np.concatenate([temperatures_c for _, temperatures_c in measured])
        self.settings |= {
            "glass_transition_c": glass_c,
            "temperature_parabola": correction.parabola,
            "temperature_range_c": [math.floor(all_c.min()), math.ceil(all_c.max())],
        }
        return correction


def _doubt_of_exponent(line: Line, assumed: float) -> str | None:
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


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value
