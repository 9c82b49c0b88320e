"""Decide what the lives can teach, learn that, and say what they cannot."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
import tomli_w

from monitor.config.insulation import InsulationSettings
from monitor.lab.calibration.draft import LEAST_BREAKDOWNS, LEAST_FOR_A_SPREAD, Draft
from monitor.lab.calibration.energy_choices import learn_energy_law
from monitor.lab.calibration.life_line import fit_line
from monitor.lab.calibration.specimen import Specimen
from monitor.lab.evaluation.lives import HOW_TO_RECORD_A_BREAKDOWN
from monitor.records.wording import counted, number
from prognosis.errors import ModelError
from prognosis.life.decline_onset import onset_window

_LEAST_FOR_CONFIDENCE = 10
_MOST_DEA_LOG_SD = 1.0
_ARRAY_OVER_LINES = re.compile(r"\[\n([^]]*),\n]")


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
        tables = _ARRAY_OVER_LINES.sub(
            lambda array: f"[{' '.join(array[1].split())}]",
            tomli_w.dumps({"insulation": {name: self.settings}}),
        )
        return "\n".join([*comments, "", tables])


def calibrate_class(specimens: Sequence[Specimen], known: InsulationSettings) -> Calibration:
    """`known` gives the glass transition, and the shape and exponent where none can be learned."""
    breakdowns = sum(each.failed for each in specimens)
    if breakdowns < LEAST_BREAKDOWNS:
        raise ModelError(
            f"too few breakdowns to calibrate: the recordings hold {breakdowns}, and at least "
            f"{LEAST_BREAKDOWNS} are needed. {HOW_TO_RECORD_A_BREAKDOWN}"
        )
    draft = Draft(specimens, known, {"weibull_shape": known.weibull_shape})
    if breakdowns < _LEAST_FOR_CONFIDENCE:
        draft.notes.append(
            f"{breakdowns} breakdowns are too few for more than a rough class; "
            f"calibrate again at {_LEAST_FOR_CONFIDENCE} or more."
        )
    learn_energy_law(draft)
    _learn_dea_factor(draft)
    _learn_onset(draft)
    _note_what_is_not_carried_over(draft)
    InsulationSettings.model_validate(settings := _rounded(draft.settings))
    return Calibration(
        breakdowns=breakdowns,
        survivors=len(specimens) - breakdowns,
        simulated=any(each.simulated for each in specimens),
        settings=settings,
        notes=draft.notes,
    )


def _learn_dea_factor(draft: Draft) -> None:
    """Scatter that the DEA rate leaves beyond the class's own widens the factor's doubt."""
    rates = [each.dea_rate_per_h for each in draft.failures if each.dea_rate_per_h is not None]
    if len(rates) < LEAST_BREAKDOWNS:
        draft.notes.append("No DEA factor: too few failed assets have a cavity table.")
        return
    if not all(rate.any() for rate in rates):
        draft.notes.append("No DEA factor: an asset broke down that the model calls undamaged.")
        return
    shape = draft.settings["weibull_shape"]
    lives = [each.equivalent(each.dea_rate_per_h, 1.0) for each in draft.specimens]
    try:
        line = fit_line(
            lives, exponent=1.0, shape=None if len(rates) >= LEAST_FOR_A_SPREAD else shape
        )
    except ModelError as error:
        draft.notes.append(f"No DEA factor: {error}.")
        return
    excess_variance = math.pi**2 / 6 * max(line.shape**-2 - shape**-2, 0)
    log_sd = math.sqrt(line.life_log_sd**2 + excess_variance)
    if log_sd > _MOST_DEA_LOG_SD:
        draft.notes.append(
            f"No DEA factor: it would differ by {number(math.exp(log_sd), 2)} times between "
            "assets, so the model does not explain these lives."
        )
        return
    same_mean_log_life = math.exp(np.euler_gamma * (1 / shape - 1 / line.shape))
    factor = line.life_h * line.at_stress * same_mean_log_life
    draft.settings["dea"] = {"factor": factor, "life_log_sd": log_sd}


def _learn_onset(draft: Draft) -> None:
    shares = [
        (each.onset_share, each.onset_share_sd) for each in draft.failures if each.onset_share
    ]
    seen = f"{len(shares)} of {len(draft.failures)} breakdowns followed a decline"
    steady = sum(each.stayed_steady for each in draft.failures)
    if unwatched := len(draft.failures) - len(shares) - steady:
        seen += f" ({unwatched} had too few acquisitions or pulses to show one)"
    if steady > len(shares) and steady >= LEAST_BREAKDOWNS:
        draft.settings["decline_onset"] = False
        draft.notes.append(f"Only {seen}, so the decline is left out of the remaining life.")
    elif len(shares) < LEAST_FOR_A_SPREAD:
        draft.settings["decline_onset"] = draft.known.decline_onset or False
        draft.notes.append(f"The onset window is assumed, not learned: only {seen}.")
    else:
        window = np.clip(onset_window(*np.array(shares).T), 0.01, 0.99)
        draft.settings["decline_onset"] = window.round(3).tolist()


def _note_what_is_not_carried_over(draft: Draft) -> None:
    given = draft.known.model_fields_set
    if kept := [key for key in ("horizon_h", "voltage", "model") if key in given]:
        draft.notes.append(
            f"Not calibrated, so copy from the configured class if still wanted: {', '.join(kept)}."
        )


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    return float(f"{value:.4g}") if isinstance(value, float) else value
