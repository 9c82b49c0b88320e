"""Old features as today's, so that the upgrade makes no step in an asset's levels.

Release 1.0.0 kept no pulse-height distribution, and that of 1.1.0 includes corona and interference.
Both are made from the pattern. A row that has lost its pattern takes those of the last with one.
"""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from adapters.columns import Table
from adapters.messages import Acquisition, MagnitudeUnit
from monitor.config.assets import AssetSettings
from monitor.features.columns import table_of
from monitor.features.measurement import measured_with
from monitor.features.pulses import Pulses
from monitor.features.sector_statistics import sector_values
from monitor.features.sources import add_sources, cut_at_bins
from monitor.records import Features
from monitor.records.height_distribution import BINS_PER_OCTAVE, HeightDistribution
from monitor.records.pattern import MAGNITUDE_BINS, PHASE_BINS, Pattern
from prognosis.prpd.histogram import log2_sizes

# If so many rows of 1.1.0, spread over a run, show nothing to set apart, its rows stay as they are.
_PROBED = 24
_BORROWED = (
    *("noise_floor_pos", "noise_floor_neg", "corona_share", "interference_share"),
    *("sources_in_doubt", "defect_qm_pos", "defect_qm_neg", "defect_q_max"),
)


def upgraded(features: list[Features], settings: AssetSettings) -> Table:
    """The table of one asset's rows, which are in order of time."""
    patterned = [each for each in features if each.pattern and each.pulses]
    probed = patterned[:: len(patterned) // _PROBED + 1]
    if any(_separated(each, settings) is not each for each in probed):
        features = _all_separated(features, settings)
    q_unit: MagnitudeUnit = "mV" if settings.pc_per_mv else "pC"
    none = np.empty(0)
    empty = Acquisition(
        asset="a", time_ns=0, duration_s=1, frequency_hz=50, q=none, phase_deg=none, q_unit=q_unit
    )
    known = (each.measured_with for each in features if each.pulses is not None)
    checksum = next((each for each in known if each is not None), measured_with(empty, settings))
    return table_of([_with_new_fields(each, checksum) for each in features])


def _with_new_fields(features: Features, checksum: int) -> Features:
    if features.pulses is None:
        return features
    per_kv = features.power_per_kv
    return replace(
        features,
        rate_hz=(features.rate_pos_hz or 0.0) + (features.rate_neg_hz or 0.0),
        measured_with=checksum if features.measured_with is None else features.measured_with,
        power_per_kv=per_kv and (per_kv[0], per_kv[1], per_kv[-1]),
        distribution=features.distribution or _one_bin(features),
    )


def _one_bin(features: Features) -> HeightDistribution | None:
    """All pulses at their mean size, for rows of which no pattern is left."""
    if not (features.pulses and features.discharge_current and features.duration_s):
        return None
    mean = features.discharge_current * features.duration_s / features.pulses
    counts = ((each,) if each else () for each in (features.pulses_pos, features.pulses_neg))
    return HeightDistribution(math.floor(BINS_PER_OCTAVE * math.log2(mean)), *counts)


def _all_separated(features: list[Features], settings: AssetSettings) -> list[Features]:
    own = {e.time_ns: _separated(e, settings) for e in features if e.pattern and e.pulses}
    donor, result = next(iter(own.values())), []
    for each in features:
        donor = own.get(each.time_ns, donor)
        borrows = each.pulses and not each.pattern and (not each.distribution or _has_apart(donor))
        result.append(_like(each, donor) if borrows else own.get(each.time_ns, each))
    return result


def _has_apart(features: Features) -> bool:
    return bool(features.corona_share or features.interference_share)


def _separated(features: Features, settings: AssetSettings) -> Features:
    """The same record if it has its own pulse heights, which are finer, and all the defect's."""
    assert features.pattern
    pulses = cut_at_bins(_cells_of(features.pattern, features), features.pattern.q_range)
    values = {name: getattr(features, name) for name in ("qm_pos", "qm_neg", "q_max")}
    signed = settings.polarity != "from-phase"
    duration_s = features.duration_s or 1.0
    sources = add_sources(values, pulses, log2_sizes(pulses.q), duration_s, signed=signed)
    found = replace(features, **values)
    if features.distribution and not _has_apart(found):
        return features
    total, clear, defect = sources.sums(pulses.q * np.sin(np.radians(pulses.phase_deg)))
    shares = np.clip(np.array([clear, defect]) / total, 0, 1).tolist() if total else [1.0, 1.0]
    sectors = features.sectors or _sectors(features.pattern)
    return replace(found, sectors=sectors, **_powers(features, *shares))


def _cells_of(pattern: Pattern, features: Features) -> Pulses:
    phase_bin, magnitude_bin = np.divmod(np.frombuffer(pattern.cells, "<u2"), MAGNITUDE_BINS)
    cell_q, cell_deg = 2 * pattern.q_range / MAGNITUDE_BINS, 360 / PHASE_BINS
    return Pulses(
        q=(magnitude_bin + 0.5) * cell_q - pattern.q_range,
        q_unit=features.q_unit,
        phase_deg=(phase_bin + 0.5) * cell_deg,
        v_kv=None,
        weights=np.frombuffer(pattern.counts, "<f4").astype(np.float64),
        gated=0.0,
        cell_deg=np.full(len(phase_bin), cell_deg),
        cell_q=cell_q,
    )


def _sectors(pattern: Pattern) -> bytes:
    cells = np.frombuffer(pattern.cells, "<u2").copy()
    counts, charge = (
        np.frombuffer(each, "<f4").copy() for each in (pattern.counts, pattern.phase_charge)
    )
    return bytes(sector_values(cells, counts, charge, pattern.q_range).tobytes())


def _powers(features: Features, clear_share: float, defect_share: float) -> dict[str, Any]:
    powers: dict[str, Any] = {}
    if (power_w := features.power_w) is not None:
        powers |= {"clear_power_w": clear_share * power_w, "defect_power_w": defect_share * power_w}
    if per_kv := features.power_per_kv:
        powers["power_per_kv"] = (per_kv[0], clear_share * per_kv[0], defect_share * per_kv[0])
    return powers


def _like(features: Features, donor: Features) -> Features:
    """With the donor's distributions, and its own number of pulses of each polarity."""
    assert donor.distribution
    found, steps = {name: getattr(donor, name) for name in _BORROWED}, []
    for side, reaching in (
        ("pos", donor.distribution.positive),
        ("neg", donor.distribution.negative),
    ):
        own, theirs = (getattr(each, f"pulses_{side}") for each in (features, donor))
        ratio = own / theirs if theirs else 0.0
        steps.append(tuple(round(ratio * each) for each in reaching if ratio * each > 0.5))
        clear_hz = getattr(donor, f"clear_rate_{side}_hz") * (donor.duration_s or 1.0) * ratio
        found[f"clear_rate_{side}_hz"] = clear_hz / (features.duration_s or 1.0)
    if not _has_apart(donor):
        found |= {f"defect_{name}": None for name in ("qm_pos", "qm_neg", "q_max")}
    powers = donor.power_per_kv or (donor.power_w, donor.clear_power_w, donor.defect_power_w)
    shares = [(each or 0.0) / powers[0] if powers[0] else 1.0 for each in powers[1:]]
    sectors = (
        np.frombuffer(donor.sectors or b"", "<f4") * (features.pulses or 0) / (donor.pulses or 1)
    )
    return replace(
        features,
        distribution=HeightDistribution(donor.distribution.lowest, *steps),
        sectors=features.sectors or sectors.astype("<f4").tobytes(),
        **found | _powers(features, *shares),
    )
