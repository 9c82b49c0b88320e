"""The `cavity` table of an asset."""

from monitor.config.section import Section


class CavitySettings(Section):
    radius_mm: float
