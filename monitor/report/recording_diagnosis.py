"""The diagnosis of a whole recording, with its levels and the settings that it calls for."""

import statistics
from collections.abc import Iterable

import msgspec
import numpy as np

from adapters.errors import InputError
from adapters.messages import Acquisition, MagnitudeUnit, Message, Reading
from monitor.condition.diagnosis.pooling import grid_of_pulses, overall_floor
from monitor.condition.diagnosis.reasoning import diagnose
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features import extract, prepare_pulses
from monitor.records.diagnosis import Diagnosis
from monitor.report.diagnosis_settings import settings_toml
from monitor.report.pulse_sum import one_unit
from prognosis.prpd.noise_band import noise_floors
from prognosis.signature.grid import Grid

# As for the `data_quality` alert.
_CLIPPED_SHARE = 0.01


class RecordingDiagnosis(Diagnosis, frozen=True, kw_only=True):
    """Qm is the median over the acquisitions. `settings` is TOML, or "" if none is called for."""

    asset: str
    q_unit: MagnitudeUnit | None = None
    acquisitions: int = 0
    pulses: int = 0
    duration_s: float = 0.0
    qm_pos: float | None = None
    qm_neg: float | None = None
    q_max: float | None = None
    noise_floor_pos: float | None = None
    noise_floor_neg: float | None = None
    clipped_share: float | None = None
    settings: str = ""
    simulated: bool = False


class PulsePool:
    """The pulses of one asset while it was energised, by polarity."""

    def __init__(self, asset: str, settings: AssetSettings) -> None:
        self._asset, self._settings = asset, settings
        self._positive = self._negative = Grid.empty()
        self._q_unit: MagnitudeUnit | None = None
        self._qm: list[tuple[float, float]] = []
        self._pulses = self._switched_off = 0
        self._duration_s = self._q_max = self._clipped = 0.0
        self._simulated = False

    def add(self, acquisition: Acquisition) -> None:
        features = extract(acquisition, self._settings)
        self._simulated |= features.simulated
        self._q_unit = one_unit(self._asset, self._q_unit, features.q_unit)
        if not features.energised:
            self._switched_off += 1
            return
        positive, negative = grid_of_pulses(prepare_pulses(acquisition, self._settings))
        self._positive, self._negative = (
            self._positive.plus(positive),
            self._negative.plus(negative),
        )
        self._qm.append((features.qm_pos or 0.0, features.qm_neg or 0.0))
        self._pulses += features.pulses or 0
        self._clipped += (features.pulses or 0) * (features.clipped_share or 0.0)
        self._duration_s += acquisition.duration_s
        self._q_max = max(self._q_max, features.q_max or 0.0)

    def diagnosis(self) -> RecordingDiagnosis:
        if not self._qm or self._q_unit is None:
            return self._without_pattern()
        both = self._positive.plus(self._negative)
        positive, negative = (part.on_levels_of(both) for part in (self._positive, self._negative))
        floors: tuple[float | None, float | None] = 0.0, 0.0
        if both.counts.size:
            # The column across 0 is empty.
            counts = np.hstack([negative[:, ::-1], np.zeros((len(negative), 1)), positive])
            edges = np.concatenate([-both.edges()[::-1], both.edges()])
            floors = noise_floors(counts, edges, signed=self._settings.polarity != "from-phase")
        found = diagnose(both, self._q_unit, self._settings, noise_floor=overall_floor(*floors))
        clipped_share = self._clipped / self._pulses if self._pulses else 0.0
        fields = msgspec.structs.asdict(found)
        if clipped_share >= _CLIPPED_SHARE:
            fields["evidence"] = [
                *found.evidence,
                f"{clipped_share * 100:.0f} % of the pulses are clipped, which can look like a "
                "band of constant size. Lower the gain, and measure again.",
            ]
        return RecordingDiagnosis(
            asset=self._asset,
            q_unit=self._q_unit,
            acquisitions=len(self._qm),
            pulses=self._pulses,
            duration_s=self._duration_s,
            qm_pos=statistics.median(each for each, _ in self._qm),
            qm_neg=statistics.median(each for _, each in self._qm),
            q_max=self._q_max or None,
            noise_floor_pos=floors[0],
            noise_floor_neg=floors[1],
            clipped_share=clipped_share,
            settings=settings_toml(self._asset, self._settings, found, both, positive - negative),
            simulated=self._simulated,
            **fields,
        )

    def _without_pattern(self) -> RecordingDiagnosis:
        if self._switched_off:
            why = "The asset was switched off in every acquisition."
            advice = "If it was energised, check the voltage's unit and energised_above_kv."
        else:
            why = "The recordings hold only readings, which have no pattern of pulses."
            advice = "Record pulses or a PRPD matrix."
        return RecordingDiagnosis(
            asset=self._asset,
            source="unknown",
            evidence=[why],
            advice=advice,
            simulated=self._simulated,
        )


def diagnose_recordings(messages: Iterable[Message], config: Config) -> list[RecordingDiagnosis]:
    """One diagnosis for each asset that was measured, in the order of their names."""
    pools: dict[str, PulsePool] = {}
    for message in messages:
        if not isinstance(message, Acquisition | Reading):
            continue
        if message.asset not in pools:
            pools[message.asset] = PulsePool(message.asset, config.settings_for(message.asset))
        if isinstance(message, Acquisition):
            pools[message.asset].add(message)
    if not pools:
        raise InputError(
            "the recordings hold no acquisition; `pdlife inspect` shows what they hold"
        )
    return [pools[asset].diagnosis() for asset in sorted(pools)]
