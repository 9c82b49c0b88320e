"""The `cavity` table of an asset."""

from typing import Self

from pydantic import Field, model_validator

from monitor.config.section import Section
from prognosis.physics.cavity import Cavity


class CavitySettings(Section):
    """The cavity that is taken to be the source of the asset's pulses, for the DEA model.

    `temperature_c` serves for acquisitions that report none.
    """

    radius_mm: float = Field(ge=0.001)
    thickness_mm: float = Field(gt=0, le=1000)
    permittivity: float = Field(default=4.0, ge=1, le=1000)
    pressure_kpa: float = Field(default=100.0, ge=0.1, le=10_000)
    temperature_c: float = Field(default=20.0, gt=-273, le=1000)

    @model_validator(mode="after")
    def _fits_in_the_insulation(self) -> Self:
        if 2 * self.radius_mm >= self.thickness_mm:
            raise ValueError(
                f"a cavity of radius_mm = {self.radius_mm:g} does not fit in insulation of "
                f"thickness_mm = {self.thickness_mm:g}; the radius is half the cavity's width"
            )
        return self

    def as_cavity(self) -> Cavity:
        """The physical model that these settings describe."""
        return Cavity(**self.model_dump(exclude={"temperature_c"}))
