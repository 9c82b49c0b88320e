"""From a pattern to its source: take away converter lines, then corona, and name what is left.

A harmless source is named only when nothing that is left follows the phase of the voltage.
"""

import math

import numpy as np
from msgspec.structs import replace

from monitor.condition.diagnosis.broad import Doubt
from monitor.condition.diagnosis.corona import name_beside_corona
from monitor.condition.diagnosis.finding import NO_OTHERS, Axes, Finding
from monitor.condition.diagnosis.phrases import advice, several
from monitor.condition.diagnosis.pooling import Pool, overall_floor
from monitor.config.assets import AssetSettings, GateSettings
from monitor.features.pulses import gated_phases
from monitor.records.diagnosis import HARMFUL, Diagnosis, Source
from monitor.records.wording import counted
from prognosis.arrays import BoolArray, FloatArray
from prognosis.signature.clusters import (
    PEAK_DETECTOR_SCATTER,
    scatter,
)
from prognosis.signature.grid import (
    LEVELS_PER_OCTAVE,
    PHASES,
    Grid,
    level_reached_by,
    reaching,
    size_ratio,
)
from prognosis.signature.lines import bridged, find_lines, without_lines

# Among fewer pulses, the envelope of a particle could be missed.
ENOUGH_PULSES = 200
MOST_GATED = 0.75
# The share of a converter's pulses that may lie beside its lines.
_LEFT_OF_LINES = 0.04
_FEWEST_OUTSTANDING = 5
# As for the `data_quality` alert.
_CLIPPED_SHARE = 0.01


def diagnose_pool(pool: Pool, settings: AssetSettings) -> Diagnosis:
    """The source of the pooled pulses, with the notes on how they were measured."""
    if pool.switched_off and not pool.acquisitions:
        return Diagnosis(
            source="unknown",
            evidence=["The asset was switched off in every acquisition."],
            advice="If it was energised, check the voltage's unit and energised_above_kv.",
        )
    if not pool.acquisitions:
        return Diagnosis(
            source="unknown",
            evidence=["There are only readings, which have no pattern of pulses."],
            advice="Record pulses or a PRPD matrix.",
        )
    positive, negative = pool.grids()
    floor = overall_floor(*pool.noise_floors())
    found = diagnose(positive.plus(negative), pool.q_unit, settings, noise_floor=floor)
    if pool.clipped_share() < _CLIPPED_SHARE:
        return found
    note = (
        f"{pool.clipped_share() * 100:.0f} % of the pulses are clipped, which can look like a "
        "band of constant size. Lower the gain, and measure again."
    )
    return replace(found, evidence=[*found.evidence, note])


def diagnose(
    grid: Grid,
    unit: str,
    settings: AssetSettings,
    *,
    noise_floor: float | None = None,
    held: Source | None = None,
) -> Diagnosis:
    """The source of a pattern of unsigned sizes in `unit`, measured under these settings.

    A harmful source that was `held` so far keeps its name if the halves make it a close rival.
    """
    cut = grid.level(settings.gate.min_q) if settings.gate.min_q else -math.inf
    axes = Axes(grid, unit, settings.phase_offset_deg is not None, noise_floor or 0.0, cut)
    finding = _find(grid.counts, axes, _gated_bins(settings.gate))
    source, evidence = finding.source, finding.evidence
    if held in HARMFUL and source in ("internal", "surface") and held in finding.rivals:
        source = held
        evidence = [*evidence, f"The earlier diagnosis, {held}, fits nearly as well and is kept."]
    others = [each for each in dict.fromkeys(finding.others) if each != source]
    if others:
        evidence = [*evidence, several(source, others)]
    named = dict.fromkeys([finding.source, *finding.rivals, *others])
    return Diagnosis(
        source=source,
        evidence=evidence,
        alternatives=[each for each in named if each not in (source, "unknown")],
        also_present=others,
        noise_floor=noise_floor,
        advice=advice(source, others),
    )


def _gated_bins(gate: GateSettings) -> BoolArray:
    """The phase bins of which the gate takes a part."""
    within_deg = np.linspace(0.5, 359.5, 360, dtype=np.float64)
    return np.asarray(gated_phases(within_deg, gate).reshape(PHASES, -1).any(axis=1))


def _find(counts: FloatArray, axes: Axes, gated: BoolArray) -> Finding:
    if gated.mean() > MOST_GATED:
        return Finding("unknown", ["The gate leaves too little of the cycle to show a pattern."])
    if not counts.any():
        return Finding("none", ["There are no pulses."])
    doubt = Doubt(measured_share=1 - float(gated.mean()))
    if gated.any():
        counts = bridged(counts, gated)
    lines = find_lines(counts)
    if lines is None:
        return name_beside_corona(counts, axes, doubt) or _even(counts, axes)
    seen = (
        f"{lines.per_cycle} narrow lines a cycle, one of them at {lines.phase_deg:.0f}°, repeat at "
        "equal spacing, as when a converter switches."
    )
    left = without_lines(counts, lines)
    if not lines.crowded:
        stray = _LEFT_OF_LINES * reaching(np.maximum(counts - left, 0).sum(axis=0))
        doubt = Doubt(4, 1 - float((lines.covered | gated).mean()), stray)
    rest = name_beside_corona(left, axes, doubt)
    if rest is None:
        return Finding("interference", [seen, NO_OTHERS])
    return rest if lines.crowded else rest.beside(seen, "interference")


def _even(counts: FloatArray, axes: Axes) -> Finding:
    by_level = counts.sum(axis=0)
    pulses = round(by_level.sum())
    if pulses < ENOUGH_PULSES:
        why = f"No pattern shows in {counted(pulses, 'pulse')}, but so few cannot rule one out."
        return Finding("unknown", [why], ["none", "interference"])
    low, quartile, median, high, top = (
        level_reached_by(by_level, share) for share in (0.95, 0.75, 0.5, 0.05, 0.01)
    )
    seen = f"The pulses, mostly of {axes.sizes(low, high)}, lie evenly round the cycle."
    # A group of their own lies two octaves above the rest, and outnumbers the octave under it.
    gap = math.ceil(high) + 2 * LEVELS_PER_OCTAVE
    apart = round(by_level[gap:].sum())
    if apart < max(_FEWEST_OUTSTANDING, by_level[gap - LEVELS_PER_OCTAVE : gap].sum()):
        apart = 0
    if 0 < apart < ENOUGH_PULSES / 4:
        why = f"But {apart} pulses above {axes.size(gap)} stand apart, too few to show a pattern."
        return Finding("unknown", [seen, why], ["interference", "floating", "particle"])
    # Normal noise with no threshold, the widest band there is, has the ratios 3.8 and 2.1.
    if not apart and size_ratio(top - median) <= 4.5 and size_ratio(median - quartile) <= 2.5:
        why = "They form one band of noise, and no discharges stand above it."
        return Finding("none", [seen, why], ["interference"])
    why = "Their sizes spread too widely for a band of noise."
    if scatter(counts)[0] < PEAK_DETECTOR_SCATTER:
        hidden = "A peak detector shows dense discharges on all three phases in the same way."
        return Finding("unknown", [seen, why, hidden], ["interference", "internal"])
    return Finding("interference", [seen, why], ["none"])
