"""Name the source of the pulses in some acquisitions."""

from collections.abc import Sequence

from monitor.condition.diagnosis.pooling import Pool
from monitor.condition.diagnosis.reasoning import diagnose_pool
from monitor.config.assets import AssetSettings
from monitor.records import Features
from monitor.records.diagnosis import Diagnosis

__all__ = ["diagnose_features"]


def diagnose_features(features: Sequence[Features], settings: AssetSettings) -> Diagnosis:
    """The diagnosis of these acquisitions' patterns, pooled, as measured under these settings.

    Readings and times without voltage are left out, and so is any unit but that of the last.
    """
    pool = Pool()
    for each in features:
        if each.q_unit == features[-1].q_unit:
            pool.add(each)
    return diagnose_pool(pool, settings)
