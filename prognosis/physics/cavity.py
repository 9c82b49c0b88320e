"""A spherical, air-filled cavity in a slab between plane electrodes.

The field in a sphere is uniform, so charges and fields have closed forms. Inception and
extinction follow Niemeyer's streamer model with the usual constants for air.
"""

import math
from dataclasses import dataclass

VACUUM_PERMITTIVITY_F_PER_M = 8.8541878e-12
ZERO_CELSIUS_K = 273.15

_CRITICAL_FIELD_V_PER_PA_M = 24.2
_STREAMER_CONSTANT_SQRT_PA_M = 8.6
_EXTINCTION_SHARE = 0.35


@dataclass(frozen=True, slots=True, kw_only=True)
class Cavity:
    """`thickness_mm` and the relative `permittivity` are those of the solid round the cavity."""

    radius_mm: float
    thickness_mm: float
    permittivity: float
    pressure_kpa: float

    @property
    def field_per_voltage_per_mm(self) -> float:
        """The field in the uncharged cavity, in kV/mm for each kV across the slab."""
        return 3 * self.permittivity / (2 * self.permittivity + 1) / self.thickness_mm

    @property
    def inception_field_kv_per_mm(self) -> float:
        """The least field at which an electron starts a streamer."""
        pressure_times_gap_pa_m = self.pressure_kpa * 2 * self.radius_mm
        excess = _STREAMER_CONSTANT_SQRT_PA_M / math.sqrt(pressure_times_gap_pa_m)
        return self._critical_field_kv_per_mm * (1 + excess)

    @property
    def extinction_field_kv_per_mm(self) -> float:
        """The field that a discharge leaves behind."""
        return _EXTINCTION_SHARE * self._critical_field_kv_per_mm

    @property
    def apparent_pc_per_kv_per_mm(self) -> float:
        """The apparent charge of a discharge that lowers the field by 1 kV/mm."""
        volume_over_gap_m2 = 4 * math.pi * self.radius_mm**3 / self.thickness_mm * 1e-6
        return volume_over_gap_m2 * VACUUM_PERMITTIVITY_F_PER_M * self.permittivity * 1e18

    @property
    def real_per_apparent_charge(self) -> float:
        """The charge that crosses the cavity, for each unit seen at the electrodes."""
        shielding = (1 + 2 * self.permittivity) / (4 * self.permittivity)
        return shielding * self.thickness_mm / self.radius_mm

    @property
    def _critical_field_kv_per_mm(self) -> float:
        return _CRITICAL_FIELD_V_PER_PA_M * self.pressure_kpa * 1e-3
