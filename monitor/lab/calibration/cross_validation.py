"""Forecast each asset with a class that was calibrated without it."""

from collections.abc import Sequence

from monitor.config.insulation import InsulationSettings
from monitor.config.root import Config
from monitor.lab.calibration.calibrating import calibrate_class
from monitor.lab.evaluation.histories import Item
from monitor.lab.evaluation.lives import RecordedLife, follow_lives
from prognosis.errors import ModelError

_CLASS = "calibrated"


def follow_leaving_one_out(items: Sequence[Item], config: Config) -> list[RecordedLife]:
    """Like `follow_lives`, but an asset that failed is replayed under what its classmates teach."""
    lives = follow_lives(items, config)
    failed = {life.asset for life in lives if life.failed}
    followed = [life for life in lives if life.asset not in failed]
    for asset in sorted(failed):
        own = (item for item in items if item.asset == asset)
        followed += follow_lives(own, _calibrated_without(asset, lives, config))
    return sorted(followed, key=lambda life: life.asset)


def _calibrated_without(asset: str, lives: list[RecordedLife], config: Config) -> Config:
    settings = config.settings_for(asset)
    classmates = [
        life
        for life in lives
        if life.asset != asset and config.settings_for(life.asset).insulation == settings.insulation
    ]
    try:
        learned = calibrate_class(classmates, config.insulation_for(asset) or InsulationSettings())
    except ModelError as error:
        raise ModelError(f"with {asset} left out: {error}") from error
    return Config(
        insulation={_CLASS: InsulationSettings.model_validate(learned.settings)},
        assets={"*": settings.model_copy(update={"insulation": _CLASS})},
    )
