"""The `alerts` table of an asset."""

from pydantic import PositiveFloat

from monitor.config.section import Section


class AlertSettings(Section):
    """Thresholds of the alert rules."""

    silent_after_s: PositiveFloat | None = None
