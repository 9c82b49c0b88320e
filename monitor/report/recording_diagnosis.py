"""The diagnosis of a whole recording, with its levels and the settings that it calls for."""

import statistics
from collections.abc import Iterable

import msgspec

from adapters.errors import InputError
from adapters.messages import MagnitudeUnit, Message, Reading
from monitor.condition.diagnosis.parts import Parts, parts_of
from monitor.condition.diagnosis.pooling import Pool
from monitor.condition.diagnosis.reasoning import diagnose_pool
from monitor.config.assets import AssetSettings
from monitor.config.root import Config
from monitor.features.facts import all_extracted
from monitor.features.pulses import one_unit
from monitor.records import Features
from monitor.records.diagnosis import Diagnosis
from monitor.records.wording import NO_ACQUISITION
from monitor.report.diagnosis_settings import settings_toml
from monitor.report.source_levels import SourceLevels, by_source, source_levels


class RecordingDiagnosis(Diagnosis, frozen=True, kw_only=True):
    """Qm is the median over the acquisitions. `settings` is TOML, or "" if none is called for."""

    asset: str
    q_unit: MagnitudeUnit | None = None
    decibel_unit: str | None = None
    acquisitions: int = 0
    pulses: int = 0
    duration_s: float = 0.0
    qm_pos: float | None = None
    qm_neg: float | None = None
    q_max: float | None = None
    noise_floor_pos: float | None = None
    noise_floor_neg: float | None = None
    clipped_share: float | None = None
    sources: list[SourceLevels] = []
    settings: str = ""
    simulated: bool = False


class PulsePool:
    """The pulses of one asset while it was energised."""

    def __init__(self, asset: str, settings: AssetSettings) -> None:
        self._asset, self._settings = asset, settings
        self._pool = Pool()
        self._q_unit: MagnitudeUnit | None = None
        self._qm: list[tuple[float, float]] = []
        self._voltages_kv: list[float] = []
        self._q_max = 0.0
        self._simulated = False

    def add(self, features: Features) -> None:
        self._simulated |= features.simulated
        self._q_unit = one_unit(self._asset, self._q_unit, features.q_unit)
        self._pool.add(features)
        if features.energised:
            self._qm.append((features.qm_pos or 0.0, features.qm_neg or 0.0))
            self._q_max = max(self._q_max, features.q_max or 0.0)
            if features.power_w is not None and features.voltage_rms_kv:
                self._voltages_kv.append(features.voltage_rms_kv)

    def parts(self) -> Parts:
        return parts_of(self._pool, self._settings)

    def diagnosis(self) -> RecordingDiagnosis:
        pool, parts = self._pool, self.parts()
        found = diagnose_pool(pool, self._settings, parts)
        fields = msgspec.structs.asdict(found)
        fields["simulated"] = self._simulated
        if not pool.acquisitions:
            return RecordingDiagnosis(asset=self._asset, **fields)
        floors = pool.noise_floors()
        rms_kv = statistics.mean(self._voltages_kv) if self._voltages_kv else None
        return RecordingDiagnosis(
            asset=self._asset,
            q_unit=self._q_unit,
            decibel_unit=pool.decibel_unit,
            acquisitions=pool.acquisitions,
            pulses=pool.pulses,
            duration_s=pool.duration_s,
            qm_pos=statistics.median(each for each, _ in self._qm),
            qm_neg=statistics.median(each for _, each in self._qm),
            q_max=self._q_max or None,
            noise_floor_pos=floors[0],
            noise_floor_neg=floors[1],
            clipped_share=pool.clipped_share(),
            sources=[
                source_levels(source, grids, parts.scale, pool.duration_s, self._q_max, rms_kv)
                for source, grids in by_source(parts, found).items()
            ],
            settings=settings_toml(self._asset, self._settings, found, parts, pool.decibel_unit),
            **fields,
        )


def diagnose_recordings(messages: Iterable[Message], config: Config) -> list[RecordingDiagnosis]:
    """One diagnosis for each asset that was measured, in the order of their names."""
    pools: dict[str, PulsePool] = {}
    for message in all_extracted(messages, config):
        if not isinstance(message, Features | Reading):
            continue
        if message.asset not in pools:
            pools[message.asset] = PulsePool(message.asset, config.settings_for(message.asset))
        if isinstance(message, Features):
            pools[message.asset].add(message)
    if not pools:
        raise InputError(NO_ACQUISITION)
    return [pools[asset].diagnosis() for asset in sorted(pools)]
