"""The `alerts` table of an asset."""

from monitor.config.section import Section


class AlertSettings(Section):
    """Thresholds of the alert rules."""
