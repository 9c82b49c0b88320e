"""The `[store]` section."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveInt

from monitor.config.section import ConfigPath, Section

_DEFAULT_FOLDER = Path("state")

Days = Annotated[float, Field(gt=0, le=36_500)]


class StoreSettings(Section):
    """Where the store is, and what bounds it. Without `archive_days` no raw archive is kept."""

    path: ConfigPath = Field(default=_DEFAULT_FOLDER, validate_default=True)
    retention_days: Days = 365.0
    pattern_days: Days = 7.0
    archive_days: Days | None = None
    max_assets: PositiveInt = 10_000


def store_folder(given: Path | None, settings: StoreSettings | None, config: Path | None) -> Path:
    """The folder given, or the configured one, or `state` beside the configuration file."""
    if given:
        return given
    return settings.path if settings else (config.parent if config else Path()) / _DEFAULT_FOLDER
