"""From the probabilities of the sources to an answer that is safe to act on."""

import numpy as np

from monitor.condition.diagnosis.evidence import Picture, measuring_notes
from monitor.condition.diagnosis.parts import Parts, parts_of
from monitor.condition.diagnosis.phrases import advice, several, weighing
from monitor.condition.diagnosis.pooling import Pool
from monitor.config.assets import AssetSettings
from monitor.records.diagnosis import HARMFUL, SOURCE_NAMES, Diagnosis, Probabilities, Source
from monitor.records.wording import counted
from prognosis.arrays import FloatArray
from prognosis.prpd.classifier import classify
from prognosis.prpd.clusters import locking
from prognosis.prpd.grid import EDGES, bridged, sizes_reached

# The simulated sources have 30 pulses or more. Among fewer than 200, a particle could be missed.
FEWEST_PULSES, _ENOUGH_PULSES = 30, 200
MOST_GATED = 0.75
# A harmless answer needs more certainty than a harmful one, since a mistake costs more.
_MOST_HARM_IF_HARMLESS, _LEAST_HARM_IF_HARMFUL = 0.2, 0.7
_ALTERNATIVE, _SURE = 0.1, 0.75
_FEWEST_OUTSTANDING = 5
# Random phases pass this value of Rayleigh's statistic in about 1 of 3,000 patterns.
_LOCKED = 12.0


def diagnose_pool(pool: Pool, settings: AssetSettings, parts: Parts | None = None) -> Diagnosis:
    """The source of the pooled pulses, with the notes on how they were measured."""
    if not pool.acquisitions:
        return _without_pattern(pool)
    parts = parts or parts_of(pool, settings)
    if parts.gated.mean() > MOST_GATED:
        return _plain("unknown", "The gate leaves too little of the cycle to show a pattern.", pool)
    if not parts.whole.any():
        return _plain("none", "There are no pulses.", pool)
    if parts.whole.sum() < FEWEST_PULSES:
        return _plain("unknown", f"No pattern shows in {counted(pool.pulses, 'pulse')}.", pool)
    chances = _probabilities(parts)
    likeliest = next(iter(chances))
    picture = Picture(parts, pool, referenced=settings.phase_offset_deg is not None)
    objection = _objection(chances, parts, pool) or picture.misplaced(likeliest)
    source: Source = "unknown" if objection else likeliest
    others = [each for each in _beside(source, parts) if each != likeliest]
    named = (source, "unknown", *others)
    rivals = [each for each in chances if chances[each] >= _ALTERNATIVE and each not in named]
    close = [each for each in rivals if 2 * chances[each] >= chances[likeliest]]
    evidence = [
        *picture.describe(likeliest),
        weighing(chances, [likeliest, *rivals]),
        objection,
        several(source, others),
        *measuring_notes(pool, parts, settings, source),
    ]
    return Diagnosis(
        source=source,
        probabilities=Probabilities(**{each: round(chances[each], 2) for each in chances}),
        evidence=[sentence for sentence in evidence if sentence],
        alternatives=rivals,
        also_present=others,
        noise_floor=pool.noise_floor(),
        advice=advice(source, close, others),
    )


def _plain(source: Source, why: str, pool: Pool) -> Diagnosis:
    return Diagnosis(
        source=source, evidence=[why], noise_floor=pool.noise_floor(), advice=advice(source, [], [])
    )


def _without_pattern(pool: Pool) -> Diagnosis:
    if pool.switched_off:
        why = "The asset was switched off in every acquisition."
        cure = "If it was energised, check the voltage's unit and energised_above_kv."
    else:
        why = "There are only readings, which have no pattern of pulses."
        cure = "Record pulses or a PRPD matrix."
    return Diagnosis(source="unknown", evidence=[why], advice=cure)


def _probabilities(parts: Parts) -> dict[Source, float]:
    """Of being the source that matters most, the likeliest first.

    Corona and interference can hide a defect, and taking them out can deform one. So a pattern
    with lines, or a mixed one that leaves doubt, is read again without. Both readings count alike.
    """
    chances = _classified(parts.whole, parts)
    mixed = parts.corona.any() or parts.interference.any()
    sure = any(chances[each] >= _SURE for each in chances if each != "unknown")
    if parts.lines or (mixed and not sure):
        left = _classified(parts.rest + parts.noise, parts)
        harm = sum(left[each] for each in HARMFUL)
        left = {each: left[each] * (each in HARMFUL) for each in left}
        corona = parts.corona.any() and chances["corona"] > chances["interference"]
        left["corona" if corona else "interference"] = 1 - harm
        chances = {each: (chances[each] + left[each]) / 2 for each in chances}
    return dict(sorted(chances.items(), key=lambda item: -item[1]))


def _classified(grids: FloatArray, parts: Parts) -> dict[Source, float]:
    counts = grids.sum(axis=0)
    if counts.sum() < FEWEST_PULSES:
        return {source: float(source == "unknown") for source in SOURCE_NAMES}
    found = classify(bridged(counts, parts.gated) if parts.gated.any() else counts)
    return {source: found[source] for source in SOURCE_NAMES}


def _objection(chances: dict[Source, float], parts: Parts, pool: Pool) -> str:
    """Why the likeliest source is not the answer, or ""."""
    likeliest, harm = next(iter(chances)), sum(chances[each] for each in HARMFUL)
    by_level = parts.whole.sum(axis=(0, 1))
    if pool.flattened():
        return "A few pulses far larger than the others squeeze the pattern too flat to read."
    if likeliest == "unknown":
        return "The pattern is unlike that of any known source."
    if likeliest in HARMFUL:
        clear = harm >= _LEAST_HARM_IF_HARMFUL and locking(parts.whole.sum(axis=0)) >= _LOCKED
        return "" if clear else "The pattern is too unclear to name."
    if harm > _MOST_HARM_IF_HARMLESS:
        return "A harmful source cannot be ruled out."
    if likeliest != "corona" and not parts.lines and by_level.sum() < _ENOUGH_PULSES:
        return "So few pulses cannot rule discharges out."
    outstanding = by_level[EDGES[:-1] > 4 * sizes_reached(by_level, 0.05)].sum()
    if likeliest == "none" and np.round(outstanding) >= _FEWEST_OUTSTANDING:
        return f"But {outstanding:.0f} pulses stand far above the rest, too few to show a pattern."
    return ""


def _beside(source: Source, parts: Parts) -> list[Source]:
    """The other sources that are present. Beside corona, a large rest is unexplained."""
    present: dict[Source, bool] = {
        "corona": source != "none" and bool(parts.corona.any()),
        "interference": source != "none" and bool(parts.interference.any()),
        "unknown": source == "corona" and 0 < parts.corona.sum() < 3 * parts.rest.sum(),
    }
    return [each for each in present if present[each] and each != source]
