"""The `[insulation.NAME]` sections."""

from monitor.config.section import Section


class InsulationSettings(Section):
    weibull_shape: float = 2.0
