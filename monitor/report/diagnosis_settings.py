"""The asset settings that a diagnosed recording calls for, as TOML."""

import json
import math

import numpy as np

from monitor.condition.diagnosis.evidence import has_signs
from monitor.condition.diagnosis.parts import Parts
from monitor.condition.diagnosis.reasoning import FEWEST_PULSES, MOST_GATED
from monitor.config.assets import AssetSettings
from monitor.records.diagnosis import HARMFUL, Diagnosis
from monitor.records.wording import magnitude
from prognosis.arrays import BoolArray
from prognosis.prpd.classifier import classify
from prognosis.prpd.clusters import outline
from prognosis.prpd.grid import BIN_DEG, CENTRES_DEG, EDGES, apart_deg, cut_under, harmonics

_FLANK_DEG, _FLANK_REACH_DEG = 45, 40
# A gate must remove this share of the foreign pulses, and keep this share of the others.
_LEAST_REMOVED, _LEAST_KEPT = 0.8, 0.3


def settings_toml(
    asset: str, settings: AssetSettings, found: Diagnosis, parts: Parts, decibel_unit: str | None
) -> str:
    """A section for this asset, or "" if none is called for."""
    offset_deg, lines = 0, []
    if found.source in ("internal", "surface", "floating"):
        centre_deg, signed = _positive_centre(parts), has_signs(parts.whole)
        # A floating part may spark at any phase, and moving the phases would move a gate.
        free = settings.phase_offset_deg is None and not settings.gate.exclude_phase_deg
        if free and found.source != "floating":
            offset_deg = _offset_deg(centre_deg)
        if offset_deg:
            why = "An estimate that moves the clusters to the rising flanks. Check it."
            lines += [f"# {why}", f"phase_offset_deg = {offset_deg}"]
        lines += _polarity(settings, centre_deg + offset_deg, signed=signed)
    lines += _noise_gate(settings, found, parts, decibel_unit)
    lines += _phase_gate(settings, found, parts, offset_deg)
    section = f"[assets.{json.dumps(asset, ensure_ascii=False)}]"
    return "\n".join([section, *lines, ""]) if lines else ""


def _positive_centre(parts: Parts) -> float:
    """The phase of one of two clusters. Where they have signs, it is that of the positive one."""
    own = parts.rest if parts.rest.any() else parts.whole
    centre_deg = math.degrees(np.angle(harmonics(outline(own.sum(axis=0)))[2])) / 2
    charge = (own[0] - own[1]) @ EDGES[1:]
    opposed = has_signs(own) and charge @ np.cos(np.radians(CENTRES_DEG - centre_deg)) < 0
    return centre_deg + 180 * bool(opposed)


def _offset_deg(centre_deg: float) -> int:
    """0 where the clusters are on the rising flanks already."""
    if apart_deg(centre_deg, _FLANK_DEG, 180) <= _FLANK_REACH_DEG:
        return 0
    return 5 * round(((_FLANK_DEG - centre_deg + 180) % 360 - 180) / 5)


def _polarity(settings: AssetSettings, centre_deg: float, *, signed: bool) -> list[str]:
    if settings.polarity == "from-phase":
        return []
    if not signed:
        why = "The magnitudes have no sign, so it is taken from the phase."
        return [f"# {why}", 'polarity = "from-phase"']
    if apart_deg(centre_deg, _FLANK_DEG + 180) > _FLANK_REACH_DEG + 10:
        return []
    other = "as-measured" if settings.polarity == "inverted" else "inverted"
    return ["# The signs of the pulses oppose the voltage.", f'polarity = "{other}"']


def _noise_gate(
    settings: AssetSettings, found: Diagnosis, parts: Parts, decibel_unit: str | None
) -> list[str]:
    """Where most pulses are noise, and the same source still shows without them."""
    floor = found.noise_floor
    if not floor or floor <= settings.gate.min_q or found.source in ("none", "unknown"):
        return []
    clear = cut_under(parts.whole.sum(axis=0), floor / parts.scale)
    share = 1 - clear.sum() / parts.whole.sum()
    if share < 0.5 or clear.sum() < FEWEST_PULSES or classify(clear)[found.source] < 0.5:
        return []
    why = f"Leaves out the noise under the floor, about {share * 100:.0f} % of the pulses."
    if decibel_unit:
        why += f" This is {magnitude(floor, 'mV', decibel_unit)}, as a linear magnitude."
    return [f"# {why}", f"gate.min_q = {float(f'{floor:.3g}')}"]


def _phase_gate(
    settings: AssetSettings, found: Diagnosis, parts: Parts, offset_deg: int
) -> list[str]:
    """Closes the phases of a converter's lines, and those of corona beside a harmful source."""
    foreign = {"the converter's lines": parts.interference} if parts.lines else {}
    if found.source in HARMFUL and parts.corona.any():
        foreign["the corona"] = parts.corona
    if not foreign:
        return []
    unwanted = np.sum(list(foreign.values()), axis=(0, 1, 3))
    unwanted = np.maximum(unwanted - 2 * unwanted.min(), 0)
    own = parts.rest.sum(axis=(0, 2)) * (found.source in HARMFUL)
    closed = (unwanted > own / 2) & (unwanted > 0.02 * unwanted.max())
    closed |= np.roll(closed, 1) & np.roll(closed, -1)
    if (
        not closed.any()
        or (closed | parts.gated).mean() > MOST_GATED
        or unwanted @ closed < _LEAST_REMOVED * unwanted.sum()
        or own @ ~closed < _LEAST_KEPT * own.sum()
    ):
        return []
    why = f"Leaves out {' and '.join(foreign)}, as long as the phases stay the same."
    if own.any():
        why += f" Keeps {own @ ~closed / own.sum() * 100:.0f} % of the other pulses."
    windows = [*map(list, settings.gate.exclude_phase_deg), *_windows(closed, offset_deg)]
    return [f"# {why}", f"gate.exclude_phase_deg = {windows}"]


def _windows(covered: BoolArray, offset_deg: int) -> list[list[int]]:
    starts = np.flatnonzero(covered & ~np.roll(covered, 1))
    ends = np.flatnonzero(~covered & np.roll(covered, 1))
    if ends[0] < starts[0]:
        ends = np.roll(ends, -1)
    return sorted(
        [round(edge * BIN_DEG + offset_deg) % 360 for edge in window]
        for window in zip(starts, ends, strict=True)
    )
