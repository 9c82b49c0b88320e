"""Sentences about a pattern that an engineer can check against its picture."""

from collections.abc import Iterator

from monitor.condition.diagnosis.parts import Parts
from monitor.condition.diagnosis.pooling import Pool
from monitor.config.assets import AssetSettings
from monitor.records.diagnosis import HARMFUL, Source
from monitor.records.wording import magnitude, number
from prognosis.arrays import FloatArray
from prognosis.prpd.clusters import Cluster, find_clusters
from prognosis.prpd.grid import apart_deg, cut_under, sizes_reached

# Where a source lies under a known phase, and how far from there it may be. At a peak, the voltage
# is within a fifth of it. A flank includes the early start that charge on a cavity's walls gives.
_AT_PEAK, _ON_FLANK = (90, 35, "at a peak"), (30, 60, "on the rising flanks")
_PLACES = {"corona": _AT_PEAK, "particle": _AT_PEAK, "internal": _ON_FLANK, "surface": _ON_FLANK}
# As for the `data_quality` alert.
_CLIPPED_SHARE = 0.01
_STRAY_SIGN_SHARE = 0.01


class Picture:
    """With `referenced`, 0° is the voltage's rising zero crossing."""

    def __init__(self, parts: Parts, pool: Pool, *, referenced: bool) -> None:
        self._parts, self._pool, self._referenced = parts, pool, referenced
        self._floor = (pool.noise_floor() or 0.0) / parts.scale

    def describe(self, source: Source) -> Iterator[str]:
        """The pulses of this source, and then those of the others."""
        parts = self._parts
        if source == "none" or (source == "interference" and not parts.lines):
            yield f"Most pulses are of {self._range(parts.whole)}."
        elif source != "interference" and (clusters := self._clusters(source)):
            yield from self._of_clusters(clusters)
        if parts.corona.any() and source not in ("corona", "none"):
            for spot in self._clusters("corona"):
                yield f"A cluster of like pulses looks like corona: {self._of(spot)}."
        if parts.lines:
            yield (
                f"{parts.lines} narrow lines a cycle, of {self._range(parts.interference)}, repeat "
                "at equal spacing, as when a converter switches."
            )
        elif parts.interference.any() and source not in ("interference", "none"):
            yield f"Pulses of {self._range(parts.interference)} lie evenly round the cycle."

    def misplaced(self, source: Source) -> str:
        """Why the known phase of the voltage speaks against this source, or ""."""
        if not self._referenced or source not in _PLACES:
            return ""
        centre_deg, reach_deg, place = _PLACES[source]
        off = [apart_deg(each.phase_deg, centre_deg, 180) for each in self._clusters(source)]
        if min(off, default=0) <= reach_deg:
            return ""
        return (
            f"But that source lies {place} of the voltage, and these pulses do not. They may come "
            "from another phase, or phase_offset_deg may be wrong."
        )

    def _clusters(self, source: Source) -> list[Cluster]:
        parts = self._parts
        if source == "corona" and parts.corona.any():
            return find_clusters(parts.corona.sum(axis=0))
        # The higher floor holds for both polarities, so that the halves compare.
        counts = cut_under(parts.rest.sum(axis=0), self._floor)
        if source == "particle":
            # Its small pulses are missing at the crests, so only the larger half shows them.
            counts = cut_under(counts, float(sizes_reached(counts.sum(axis=0), 0.5)))
        return find_clusters(counts) or find_clusters(parts.whole.sum(axis=0))

    def _of_clusters(self, clusters: list[Cluster]) -> Iterator[str]:
        if len(clusters) == 1:
            yield f"One cluster stands above the background: {self._of(clusters[0])}."
            return
        first, second = clusters
        yield f"Two clusters stand above the background: {self._of(first)}, and {self._of(second)}."
        sizes, counts = first.sizes[2] / second.sizes[2], first.pulses / second.pulses
        yield (
            f"They differ by a factor of {number(max(sizes, 1 / sizes), 2)} in their large pulses "
            f"and of {number(max(counts, 1 / counts), 2)} in number, and lie "
            f"{apart_deg(first.phase_deg, second.phase_deg):.0f}° apart."
        )

    def _of(self, cluster: Cluster) -> str:
        place = f"{5 * round(cluster.phase_deg / 5) % 360}°"
        if self._referenced:
            # Discharges begin before the zero crossing, and belong to the half-cycle after it.
            half = "positive" if (cluster.phase_deg + 45) % 360 < 180 else "negative"
            place += f" ({half} half-cycle)"
        pulses, sizes = round(float(f"{cluster.pulses:.2g}")), self._sizes(*cluster.sizes[[0, 2]])
        return f"about {pulses:,} pulses round {place}, mostly of {sizes}"

    def _range(self, grids: FloatArray) -> str:
        return self._sizes(*sizes_reached(grids.sum(axis=(0, 1)), (0.9, 0.1)))

    def _sizes(self, low: float, high: float) -> str:
        units = self._pool.q_unit, self._pool.decibel_unit
        first, last = (magnitude(each * self._parts.scale, *units, 2) for each in (low, high))
        return f"{first.partition(' ')[0]} to {last}"


def has_signs(grids: FloatArray) -> bool:
    """Whether more than a few strays have the rarer sign."""
    return bool(grids.sum(axis=(1, 2)).min() > _STRAY_SIGN_SHARE * grids.sum())


def measuring_notes(
    pool: Pool, parts: Parts, settings: AssetSettings, source: Source
) -> Iterator[str]:
    """What the instrument has done to the pulses."""
    if source in HARMFUL and settings.polarity != "from-phase" and not has_signs(parts.whole):
        yield (
            "The magnitudes all have one sign, so the levels of each polarity and the power are "
            'not right. If the instrument drops the sign, set polarity = "from-phase".'
        )
    if pool.clipped_share() >= _CLIPPED_SHARE:
        yield (
            f"{pool.clipped_share() * 100:.0f} % of the pulses are clipped, which can look like a "
            "band of constant size. Lower the gain, and measure again."
        )
