"""What a user can say about recordings that do not describe themselves."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from adapters.codec.cell_arrays import MatrixCells, MatrixRows
from adapters.fields import about
from adapters.messages import CONDITION_KEYS, check_asset_name, checked_number
from adapters.quantities.timestamps import parse_time
from adapters.quantities.units import Quantity, parse_unit
from adapters.quantities.zones import ZoneName, in_zone
from adapters.tables.options import TableOptions


def _unit_of(quantity: Quantity) -> AfterValidator:
    return AfterValidator(lambda spelling: parse_unit(quantity, spelling).symbol)


class ReadOptions(TableOptions):
    """Each option overrides a guess. A message takes only the values that it lacks."""

    asset: str | None = about("The asset's name; else the file's name.")
    asset_pattern: str | None = about(
        "A regular expression whose group (?P<asset>...) finds the asset in a file's path.", "REGEX"
    )
    start: str | None = about("When the capture began; else a date in the file's name, or 1970.")
    time_zone: ZoneName | None = about("The zone of times without an offset; else UTC.")
    window_s: float = about("Seconds in each acquisition; else 10.", "SECONDS", 10.0)
    duration_s: float | None = about("Seconds that the whole capture lasted.", "SECONDS")
    frequency_hz: float | None = about("The test voltage's frequency in Hz.")
    voltage_rms_kv: float | None = about("The test voltage in kV rms.")
    temperature_c: float | None = about("The insulation's temperature in °C.")

    time_column: str | None = about("The column of times, by name or number.")
    q_column: str | None = about("The column of magnitudes.")
    phase_column: str | None = about("The column of phases, or none.")
    v_column: str | None = about("The column of voltages, or none.")
    time_unit: Annotated[str, _unit_of("time")] | None = about("s, ms, us, ns, min or h.")
    q_unit: Annotated[str, _unit_of("magnitude")] | None = about("pC, nC, mV, V, dBm and so on.")
    phase_unit: Annotated[str, _unit_of("phase")] | None = about("deg, rad or cycles.")
    v_unit: Annotated[str, _unit_of("voltage")] | None = about("kV or V.")
    date_order: Literal["dmy", "mdy"] | None = about("How to read 01/02/2026: dmy or mdy.")

    asset_column: str | None = about("The column that names each row's asset, or none.")
    valid_status: str | None = about(
        "The statuses of a trend log's valid rows, like 0,4.", "VALUES"
    )
    rated_load: Annotated[float, Field(ge=1e-6, le=1e12)] | None = about(
        "The full load, in the unit of a trend log's load."
    )

    q_range: tuple[float, float] | None = about(
        "FIRST:LAST, the outer edges of a PRPD matrix's magnitude bins.", "FIRST:LAST"
    )
    matrix_cells: MatrixCells | None = about(
        "What a matrix holds: counts per phase and magnitude, or amplitudes per cycle and phase."
    )
    matrix_rows: MatrixRows | None = about("What each row is: phase, magnitude or cycle.")
    matrix_floor: float | None = about(
        "Amplitudes up to this are no pulses; else the noise level.", "LEVEL"
    )

    def conditions(self) -> dict[str, float]:
        """The frequency, voltage and temperature, as far as they are given."""
        return self.model_dump(include={*CONDITION_KEYS}, exclude_none=True)

    @field_validator("start", mode="before")
    @classmethod
    def _is_a_time(cls, start: object) -> object:
        start = start.isoformat() if isinstance(start, date) else start
        if start is not None:
            parse_time(in_zone(str(start), "UTC"))
        return start

    @field_validator("q_range", mode="before")
    @classmethod
    def _edges_from_text(cls, edges: object) -> object:
        if isinstance(edges, str) and edges.count(":") != 1:
            raise ValueError("should be two numbers with a colon between them, like 0:500")
        return edges.split(":") if isinstance(edges, str) else edges

    @field_validator("window_s", "duration_s", "frequency_hz", "voltage_rms_kv", "temperature_c")
    @classmethod
    def _is_plausible(cls, value: float | None, info: ValidationInfo) -> float | None:
        name = "duration_s" if info.field_name == "window_s" else str(info.field_name)
        return None if value is None else checked_number(name, value)

    @field_validator("asset_pattern")
    @classmethod
    def _finds_an_asset(cls, pattern: str | None) -> str | None:
        example = "as in '(?P<asset>[^/]+)/[^/]+$' for the name of the file's folder"
        try:
            if pattern is not None and "asset" not in re.compile(pattern).groupindex:
                raise ValueError(f"should have a group named asset, {example}")
        except (re.error, OverflowError) as error:
            raise ValueError(f"is no regular expression ({error}); write it {example}") from None
        return pattern

    @field_validator("asset")
    @classmethod
    def _is_a_name(cls, asset: str | None) -> str | None:
        if asset is not None:
            check_asset_name(asset)
        return asset


def as_keys(text: str) -> str:
    """A message with the keys of `[files]` in place of the flags that it advises."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        spellings = (name, f"{name}_s", f"{name}_hz")
        return next((one for one in spellings if one in ReadOptions.model_fields), flag[0])

    return re.sub(r"(?<!\S)--([a-z-]+)", key, text)
